// Package solver turns a plan into algorithms, and answers with them: locally, or from a pass over the
// whole graph.
package solver

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/nearsight/nearsight/internal/base/cachepart"
	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca/internal/answer"
	"github.com/nearsight/nearsight/lca/internal/plan"
	"github.com/nearsight/nearsight/lca/internal/store"
)

// Session answers the plans of one session. It is safe for concurrent use.
type Session struct {
	*store.Store
	// WholeQueries counts the questions that a pass answered.
	WholeQueries atomic.Uint64

	solvers solverCache
}

// NewSession returns a session on a store.
func NewSession(s *store.Store) *Session {
	session := &Session{Store: s}
	session.solvers.known.Part = s.PlanPart
	return session
}

// Free is that of the store, and forgets the plans too.
func (s *Session) Free() {
	s.Store.Free()
	s.solvers.known.Clear()
}

// Draft is a plan that may lack what only the graph can tell, and the number of vertices if it was given.
type Draft struct {
	plan.Plan
	VertexCount uint64
}

// Ask answers for each vertex. It makes no context of its own, which would be a warm question's main cost.
func (s *Session) Ask(ctx context.Context, draft Draft, vertices []uint64) (answer.Answers, error) {
	if s.Engine.Life.Err() != nil {
		return answer.Answers{}, store.ErrClosed
	}
	solver, err := s.solver(ctx, draft)
	if err != nil {
		return answer.Answers{}, err
	}
	answers, answered, err := s.askWhole(ctx, solver, vertices)
	if !answered && err == nil {
		answers, err = solver.ask(ctx, &s.Engine, vertices, &s.Questions)
	}
	if err != nil {
		return answer.Answers{}, solver.plan.withRemedy(err)
	}
	s.Queries.Add(uint64(len(vertices)))
	return answers, nil
}

// Plan finds what a draft lacks.
func (s *Session) Plan(ctx context.Context, draft Draft) (plan.Plan, error) {
	solver, err := s.solver(ctx, draft)
	if err != nil {
		return plan.Plan{}, err
	}
	return solver.plan.Plan, nil
}

func (s *Session) recipe(draft Draft) recipe { return recipe{draft.Plan, s.Engine.Graph.Sign} }

// withRemedy adds to an exhausted budget what can be done about it.
func (p recipe) withRemedy(err error) error {
	if !errors.Is(err, fault.ErrBudget) {
		return err
	}
	var cheaper string
	switch {
	case p.Algorithm == problem.Augment && p.Phases > 1 && p.Epsilon == 0:
		cheaper = ", or use fewer phases"
	case p.Problem == problem.Match && p.Epsilon != 0:
		cheaper = ", or use a larger epsilon or the cheaper algorithm greedy"
	case p.Problem == problem.Color && p.Algorithm != problem.Product:
		cheaper = ", or use the cheaper algorithm product"
	case p.IsLinkage():
		cheaper = ", or use a stricter `cut` or a `max-size`"
	case p.Problem != problem.Color && p.Algorithm != problem.Greedy:
		cheaper = ", or use the cheaper algorithm greedy"
	}
	limit := "`budget`"
	if errors.Is(err, fault.ErrWorkMemory) {
		limit = "that"
	}
	return fmt.Errorf("%w; raise %s%s", err, limit, cheaper)
}

// solverCache remembers the solver of each query, so that a search is made once.
type solverCache struct {
	mu    sync.RWMutex // guards the map in known
	known cachepart.Slot[map[Draft]*store.Once[*solver]]
}

func (p *solverCache) entry(key Draft) (entry *store.Once[*solver]) {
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
	if known == nil || len(*known) >= store.MaxPlans {
		known = &map[Draft]*store.Once[*solver]{}
	}
	if entry = (*known)[key]; entry == nil {
		entry = new(store.Once[*solver])
		(*known)[key] = entry
		p.known.Store(known, len(*known)*store.PlanBytes)
	}
	return entry
}

// solver returns the solver of a draft, after finding what that lacks.
func (s *Session) solver(ctx context.Context, draft Draft) (*solver, error) {
	entry := s.solvers.entry(draft)
	if found := entry.Load(); found != nil {
		return *found, nil
	}
	return s.findSolver(ctx, draft, entry)
}

func (s *Session) findSolver(ctx context.Context, draft Draft, entry *store.Once[*solver]) (*solver, error) {
	return store.WhileOpen(ctx, s.Store, func(ctx context.Context) (*solver, error) {
		return entry.Get(ctx, func(ctx context.Context) (*solver, error) {
			p, err := s.complete(ctx, s.recipe(draft), draft.VertexCount)
			if err != nil {
				return nil, s.recipe(draft).withRemedy(err)
			}
			return newSolver(p), nil
		})
	})
}
