// Package host launches the Nearsight plugin as a subprocess and keeps it running.
//
// A [Provider] gives the answers that lca.NewProvider would give, from a process with its own
// memory and its own crashes. The program that imports this package links no database driver and no
// file parser. A program that starts its plugins itself uses [Handshake] and [Plugins] instead.
// docs/plugin.md says what happens when the plugin dies or freezes.
package host

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/lca"
)

// Option configures [Launch].
type Option func(*launcher)

// WithPath names the plugin's binary, which is run with the one argument "plugin". A name without
// a directory is looked up on PATH. The default is "nearsight".
func WithPath(path string) Option {
	return func(l *launcher) { l.path, l.self = path, false }
}

// WithSelf makes this program its own plugin. Its main function must begin with plugin.Serve.
func WithSelf() Option {
	return func(l *launcher) { l.self = true }
}

// WithChecksum refuses to start, or restart, a binary that does not have this SHA-256 sum.
func WithChecksum(sha256 []byte) Option {
	return func(l *launcher) { l.checksum = append([]byte{}, sha256...) }
}

// WithLogger receives the plugin's log and word of each restart. The default is the logger of the
// context given to [Launch], as [hclog.FromContext] finds it.
func WithLogger(logger hclog.Logger) Option {
	return func(l *launcher) { l.logger = logger }
}

// WithCacheSize bounds the plugin's cache as [lca.WithCacheSize] does. Zero keeps nothing between
// questions. The default is [lca.DefaultCacheSize].
func WithCacheSize(bytes int64) Option {
	return func(l *launcher) { l.cacheSize = bytes }
}

// WithWorkMemory bounds what the plugin's questions in progress hold, as [lca.WithWorkMemory] does.
func WithWorkMemory(bytes int64) Option {
	return func(l *launcher) { l.workMemory = bytes }
}

// Provider is an [lca.LCAProvider] that answers in a plugin subprocess. It is safe for concurrent
// use. If the plugin dies, the next call starts another and reopens its session at its snapshot.
type Provider struct {
	lender   lender
	launcher *launcher // nil if the provider was dispensed
	process  restarter[process]
	ctx      context.Context // ends when no further process may start
	cancel   context.CancelFunc
	closing  sync.Once
	restarts atomic.Uint64
	pause    time.Duration // Only restart uses it, and its calls never overlap.

	mu       sync.Mutex
	sessions map[*session]struct{} // nil once closed
}

var _ lca.LCAProvider = (*Provider)(nil)

var errProviderClosed = fmt.Errorf("%w: the provider has been closed", lca.ErrClosed)

// Launch starts the plugin. The context covers only the starting: the plugin runs until
// [Provider.Close], or until this process ends. It gets this process's environment.
func Launch(ctx context.Context, options ...Option) (*Provider, error) {
	l, err := newLauncher(ctx, options)
	if err != nil {
		return nil, err
	}
	first, err := l.start(ctx)
	if err != nil {
		return nil, err
	}
	return newProvider(l, first), nil
}

func newProvider(l *launcher, first *process) *Provider {
	p := &Provider{launcher: l, sessions: map[*session]struct{}{}}
	if l != nil {
		p.lender.limit = l.cacheSize
	}
	p.ctx, p.cancel = context.WithCancel(context.Background())
	p.process.alive, p.process.renew = (*process).alive, p.restart
	p.process.current.Store(first)
	return p
}

// The pause before a restart doubles with each plugin that dies within shortLife, and is zero after any other.
const (
	shortLife = time.Second
	minPause  = 20 * time.Millisecond
	maxPause  = time.Second
)

func (p *Provider) restart(dead *process) (*process, error) {
	if p.launcher == nil {
		return nil, dead.cause()
	}
	dead.wait()
	if dead.lasted.Swap(false) { // Once, so that starts that fail are paused too.
		p.pause = 0
	}
	p.launcher.logger.Warn("restarting the plugin", "pid", dead.child.pid, "cause", dead.cause())
	select {
	case <-time.After(p.pause):
	case <-p.ctx.Done():
		return nil, errProviderClosed
	}
	p.pause = min(max(2*p.pause, minPause), maxPause)
	p.restarts.Add(1)
	return p.launcher.start(p.ctx)
}

// Restarts returns how many times the provider has tried to start a plugin in place of a dead one.
func (p *Provider) Restarts() uint64 { return p.restarts.Load() }

// PID returns the id of the plugin's process, which changes with each restart. It is zero while no
// plugin runs: after Close, and from a plugin's death to the next call.
func (p *Provider) PID() int {
	if current := p.process.current.Load(); current.alive() && current.child != nil {
		return current.child.pid
	}
	return 0
}

// Open starts a session in the plugin. A [lca.Config].Oracle stays in this process, and the plugin
// calls it back in batches.
func (p *Provider) Open(ctx context.Context, config lca.Config) (*lca.Session, error) {
	logger := hclog.FromContext(ctx)
	if p.launcher != nil {
		logger = p.launcher.logger
	}
	return p.start(ctx, newSession(p, config, logger))
}

func (p *Provider) start(ctx context.Context, s *session) (*lca.Session, error) {
	p.mu.Lock()
	closed := p.sessions == nil
	if !closed {
		p.sessions[s] = struct{}{}
	}
	p.mu.Unlock()
	if closed {
		s.cancel()
		return nil, errProviderClosed
	}
	if err := s.open(ctx); err != nil {
		_ = s.Close() // The first error says more.
		return nil, err
	}
	return &lca.Session{Driver: s}, nil
}

func (p *Provider) forget(s *session) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.sessions, s)
}

// Close ends the sessions and the plugin. It kills a plugin that does not exit within a few seconds.
func (p *Provider) Close() (err error) {
	p.closing.Do(func() {
		p.mu.Lock()
		sessions := p.sessions
		p.sessions = nil
		p.mu.Unlock()

		// All at once, so that a frozen plugin costs one wait and not one for each session.
		results := make(chan error)
		for s := range sessions {
			go func() { results <- s.Close() }()
		}
		for range sessions {
			err = errors.Join(err, <-results)
		}
		p.cancel()
		last := p.process.stop()
		last.end(errProviderClosed)
		last.wait()
		p.lender.close()
	})
	return err
}
