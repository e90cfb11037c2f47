package lca

import (
	"context"
	"sync"

	"github.com/nearsight/nearsight/internal/base/cachepart"
)

const (
	// maxPlans bounds the plans that a session remembers. A service may see a new seed in every call.
	maxPlans = 1024
	// planBytes is about what one of them takes, without the tables that its questions fill.
	planBytes = 1152
)

// solverCache remembers the solver of each query, so that a search is made once.
type solverCache struct {
	mu    sync.RWMutex // guards the map in known
	known cachepart.Slot[map[planKey]*once[*solver]]
}

type planKey struct {
	draft       Plan
	vertexCount uint64
}

func (p *solverCache) entry(key planKey) (entry *once[*solver]) {
	p.mu.RLock()
	if known := p.known.Load(); known != nil {
		entry = (*known)[key]
	}
	p.mu.RUnlock()
	if entry != nil {
		return entry
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	known := p.known.Load()
	if known == nil || len(*known) >= maxPlans {
		known = &map[planKey]*once[*solver]{}
	}
	if entry = (*known)[key]; entry == nil {
		entry = new(once[*solver])
		(*known)[key] = entry
		p.known.Store(known, len(*known)*planBytes)
	}
	return entry
}

// solver returns the solver of a query, after finding what its plan lacks.
func (s *driver) solver(ctx context.Context, query Query) (*solver, error) {
	draft, err := s.draft(query)
	if err != nil {
		return nil, err
	}
	key := planKey{draft, query.VertexCount}
	entry := s.solvers.entry(key)
	if found := entry.value.Load(); found != nil {
		return *found, nil
	}
	return s.findSolver(ctx, key, entry)
}

func (s *driver) findSolver(ctx context.Context, key planKey, entry *once[*solver]) (*solver, error) {
	return whileOpen(ctx, s, func(ctx context.Context) (*solver, error) {
		return entry.get(ctx, func(ctx context.Context) (*solver, error) {
			plan, err := s.complete(ctx, key.draft, key.vertexCount)
			if err != nil {
				return nil, withRemedy(err, key.draft)
			}
			return newSolver(plan), nil
		})
	})
}
