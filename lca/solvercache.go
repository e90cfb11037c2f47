package lca

import (
	"context"
	"sync"
)

// maxPlans bounds the plans that a session remembers. A service may see a new seed in every call.
const maxPlans = 1024

// solverCache remembers the solver of each query, so that a search is made once.
type solverCache struct {
	mu      sync.RWMutex
	solvers map[planKey]*once[*solver]
}

type planKey struct {
	draft       Plan
	vertexCount uint64
}

func (p *solverCache) entry(key planKey) *once[*solver] {
	p.mu.RLock()
	entry := p.solvers[key]
	p.mu.RUnlock()
	if entry != nil {
		return entry
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.solvers == nil || len(p.solvers) >= maxPlans {
		p.solvers = map[planKey]*once[*solver]{}
	}
	if p.solvers[key] == nil {
		p.solvers[key] = new(once[*solver])
	}
	return p.solvers[key]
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
