package lca

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"sync"

	"github.com/nearsight/nearsight/internal/base/cachepart"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca/internal/engine"
)

// provider is the [LCAProvider] that answers in this process.
type provider struct {
	open Opener

	cache
	work engine.WorkMemory
	// copying and passing each let one session at a time read, or solve, a whole graph.
	copying, passing chan struct{}

	mu       sync.Mutex
	sessions map[*driver]struct{} // nil once closed
}

// NewProvider returns a provider that answers in this process. Without [WithOpener], each session
// must be given its graph as [Config].Oracle.
func NewProvider(options ...ProviderOption) LCAProvider {
	p := &provider{cache: cache{cacheSize: DefaultCacheSize}, sessions: map[*driver]struct{}{}}
	p.work.Limit, p.copying, p.passing = DefaultWorkMemory, make(chan struct{}, 1), make(chan struct{}, 1)
	for _, option := range options {
		option(p)
	}
	p.divide()
	return p
}

func (p *provider) Open(ctx context.Context, config Config) (*Session, error) {
	config.Budget = cmp.Or(config.Budget, DefaultBudget)
	config.Timeout = cmp.Or(config.Timeout, DefaultTimeout)
	oracle, err := p.oracle(ctx, config)
	if err != nil {
		return nil, err
	}
	s := newDriver(p, oracle, config)
	if closer, ok := oracle.(io.Closer); ok && config.Oracle == nil {
		s.owned = closer
	}

	if _, known := signs[s.scores.Edges]; !known {
		return nil, errors.Join(fmt.Errorf("%w: the oracle's edges have a score of the unknown kind %q", ErrUnsupported, s.scores.Edges), s.Close())
	}

	p.mu.Lock()
	open := p.sessions != nil
	if open {
		p.sessions[s] = struct{}{}
	}
	p.mu.Unlock()
	if !open {
		return nil, errors.Join(fmt.Errorf("the provider is %w", ErrClosed), s.Close())
	}
	return &Session{Driver: s}, nil
}

func (p *provider) oracle(ctx context.Context, config Config) (Oracle, error) {
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case config.Timeout < 0:
		return nil, invalid("the timeout cannot be negative")
	case !slices.Contains([]Strategy{"", Auto, Local, Whole}, config.Strategy):
		return nil, invalid("no strategy is called %q; choose auto, local or whole", config.Strategy)
	case (config.Graph == "") == (config.Oracle == nil):
		return nil, invalid("set either Config.Graph or Config.Oracle")
	case config.Oracle != nil:
		if config.Snapshot != "" && config.Snapshot != snapshotOf(config.Oracle) {
			return nil, fmt.Errorf("%w: the oracle is not at the snapshot that was asked for", ErrSnapshotExpired)
		}
		return config.Oracle, nil
	case p.open == nil:
		return nil, invalid("this provider cannot open Config.Graph; make it with lca.WithOpener(adapters.Open)")
	}
	open := func(ctx context.Context) (Oracle, error) {
		return p.open(cachepart.WithLabels(ctx, p.labels), config.Graph, config.Snapshot)
	}
	if graphname.IsFile(config.Graph) {
		return open(ctx) // A file takes as long as it is large.
	}
	return retry.Until(ctx, config.Timeout, open)
}

func snapshotOf(oracle Oracle) string {
	if s, ok := oracle.(Snapshotter); ok {
		return s.Snapshot()
	}
	return ""
}

func (p *provider) Close() error {
	p.mu.Lock()
	sessions := slices.Collect(maps.Keys(p.sessions))
	p.sessions = nil
	p.mu.Unlock()
	var err error
	for _, s := range sessions {
		err = errors.Join(err, s.Close())
	}
	return err
}

func (p *provider) forget(s *driver) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.sessions, s)
}
