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
	"github.com/nearsight/nearsight/lca/internal/plan"
	"github.com/nearsight/nearsight/lca/internal/store"
)

// provider is the [LCAProvider] that answers in this process.
type provider struct {
	open                  Opener
	cacheSize, workMemory int64
	shared                *store.Shared

	mu       sync.Mutex
	sessions map[*driver]struct{} // nil once closed
}

// NewProvider returns a provider that answers in this process. Without [WithOpener], each session
// must be given its graph as [Config].Oracle.
func NewProvider(options ...ProviderOption) LCAProvider {
	p := &provider{cacheSize: DefaultCacheSize, sessions: map[*driver]struct{}{}}
	for _, option := range options {
		option(p)
	}
	p.shared = store.NewShared(p.cacheSize)
	p.shared.Work.Limit, p.shared.Work.Strict = cmp.Or(p.workMemory, DefaultWorkMemory), p.workMemory != 0
	return p
}

func (p *provider) Open(ctx context.Context, config Config) (*Session, error) {
	config.Budget = cmp.Or(config.Budget, DefaultBudget)
	config.Timeout = cmp.Or(config.Timeout, DefaultTimeout)
	oracle, err := p.oracle(ctx, config)
	if err != nil {
		return nil, err
	}
	return p.start(oracle, config)
}

func closeOracle(oracle Oracle) error {
	if closer, ok := oracle.(io.Closer); ok {
		return closer.Close()
	}
	return nil
}

// start returns a session on an oracle, which it closes in the end unless the config has lent it.
func (p *provider) start(oracle Oracle, config Config) (*Session, error) {
	release := func() error { return nil }
	if config.Oracle == nil {
		release = func() error { return closeOracle(oracle) }
	}
	g, err := NewGraph(oracle)
	if err == nil && config.Oracle != nil && config.Snapshot != "" && config.Snapshot != g.Snapshot() {
		err = fmt.Errorf("%w: the oracle is not at the snapshot that was asked for", ErrSnapshotExpired)
	}
	if err != nil {
		return nil, errors.Join(err, release())
	}
	s := newDriver(p, g.can(), config, store.Options{
		Budget: config.Budget, Timeout: config.Timeout, Local: config.Strategy == Local, Whole: config.Strategy == Whole,
	}, release)
	s.oracle = oracle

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
		return nil, plan.Invalid("the timeout cannot be negative")
	case !slices.Contains([]Strategy{"", Auto, Local, Whole}, config.Strategy):
		return nil, plan.Invalid("no strategy is called %q; choose auto, local or whole", config.Strategy)
	case (config.Graph == "") == (config.Oracle == nil):
		return nil, plan.Invalid("set either Config.Graph or Config.Oracle")
	case config.Oracle != nil:
		return config.Oracle, nil
	case p.open == nil:
		return nil, plan.Invalid("this provider cannot open Config.Graph; make it with lca.WithOpener(adapters.Open)")
	}
	open := func(ctx context.Context) (Oracle, error) {
		return p.open(p.lendCache(ctx), config.Graph, config.Snapshot)
	}
	if graphname.IsFile(config.Graph) {
		return open(ctx) // A file takes as long as it is large.
	}
	return retry.Until(ctx, config.Timeout, open)
}

// lendCache returns the context in which an adapter finds its part of the cache.
func (p *provider) lendCache(ctx context.Context) context.Context {
	return cachepart.WithLabels(ctx, p.shared.LabelPart)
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
