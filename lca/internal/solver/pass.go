package solver

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca/internal/answer"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/linkage"
	"github.com/nearsight/nearsight/lca/internal/store"
	"github.com/nearsight/nearsight/lca/internal/whole"
)

// entriesPerQuestion is the number of vertices and list entries that a pass gets through in the time
// of one cold question in memory. A first-fit question reads far more than the others.
const entriesPerQuestion, entriesPerFirstFit = 650, 20_000

// wholePass solves a problem on the whole graph, and reads answers off that solution.
type wholePass struct {
	solve   func(recipe, context.Context, *whole.Solver) (outcome, error)
	answers func(solution, []uint64) answer.Answers
}

// outcome is what a pass finds: a number for each slot, as package whole describes it. A linkage adds
// the thread through each cluster, or else has the steps of [linkage.Solution] as numbers and scores.
type outcome struct {
	numbers, next []uint32
	scores        []float64
}

func numbered(numbers []uint32, err error) (outcome, error) { return outcome{numbers: numbers}, err }

// solution is an outcome with its graph.
type solution struct {
	*graph.Arrays
	outcome
	weighted bool
}

// passState is kept in the cache for each plan. If it is dropped, the next pass has to be earned again.
type passState struct {
	asked   atomic.Uint64
	outcome store.Once[outcome]
}

// askWhole answers from a pass over the whole graph, if there is one or it is time for one.
func (s *Session) askWhole(ctx context.Context, solver *solver, vertices []uint64) (a answer.Answers, answered bool, err error) {
	if !solver.plan.IsGreedy() || len(vertices) == 0 {
		return a, false, nil
	}
	copied, err := s.CopyFor(ctx, len(vertices), 0)
	if copied == nil {
		return a, false, err
	}
	memo := copied.Engine.Memo()
	state := engine.Shared(memo, solver, func() *passState { return new(passState) })
	found := state.outcome.Load()
	if found == nil {
		entries, each := uint64(copied.Slots()+len(copied.Targets)), uint64(entriesPerQuestion)
		if solver.plan.Algorithm == problem.FirstFit {
			each = entriesPerFirstFit
		}
		earned := state.asked.Add(uint64(len(vertices)))*each >= entries && len(vertices) >= store.MinBatch
		if !earned && !s.Whole || 8*int64(copied.Slots()) > s.Engine.Cache.Room() {
			return a, false, nil
		}
		patience, cancel := store.HalfOfTime(ctx)
		defer cancel()
		if found, err = s.runPass(patience, solver, copied, state, memo); errors.Is(err, context.DeadlineExceeded) {
			state.asked.Store(0) // The caller goes on locally, and the next pass has to be earned again.
			return a, false, nil
		} else if err != nil {
			return a, false, err
		}
	}
	if err := ctx.Err(); err != nil {
		return a, false, err
	}
	if err := s.CheckAbsent(ctx, copied, vertices); err != nil {
		return a, false, err
	}
	s.WholeQueries.Add(uint64(len(vertices)))
	return solver.pass.answers(solution{copied.Arrays, *found, s.Engine.Graph.Sign != 0}, vertices), true, nil
}

func (s *Session) runPass(ctx context.Context, solver *solver, copied *store.Copy, state *passState, memo *engine.Memo) (*outcome, error) {
	found, err := store.WhileOpen(ctx, s.Store, func(ctx context.Context) (outcome, error) {
		return state.outcome.Get(ctx, func(ctx context.Context) (outcome, error) {
			// A pass keeps every processor busy, so taking turns loses nothing, and bounds their memory.
			select {
			case s.Passing <- struct{}{}:
				defer func() { <-s.Passing }()
			case <-ctx.Done():
				return outcome{}, ctx.Err()
			}
			room := min(s.Engine.Cache.Room(), s.Engine.Work.Limit) / 2
			found, err := solver.pass.solve(solver.plan, ctx, &whole.Solver{
				Arrays: copied.Arrays, Source: solver.plan.Source(), Sign: s.Engine.Graph.Sign,
				MaxItems: max(int(room/whole.ItemBytes), len(copied.Targets)/256, runtime.GOMAXPROCS(0)),
			})
			if err == nil {
				memo.Grow(4*(len(found.numbers)+len(found.next)) + 8*len(found.scores))
			}
			return found, err
		})
	})
	return &found, s.Engine.Label(ctx, err)
}

func (p recipe) wholeSet(ctx context.Context, s *whole.Solver) (outcome, error) {
	return numbered(s.Set(ctx, orders[p.Order]))
}

func (p recipe) wholePivots(ctx context.Context, s *whole.Solver) (outcome, error) {
	if p.IsLinkage() {
		return p.wholeLinkage(ctx, s)
	}
	return numbered(s.Pivots(ctx, orders[p.Order], p.Join == problem.Strongest))
}

func (p recipe) wholeLinkage(ctx context.Context, s *whole.Solver) (outcome, error) {
	found, err := linkage.Solve(ctx, p.Rule(p.sign), s.Arrays, p.Problem == problem.Merges)
	switch {
	case err != nil:
		return outcome{}, err
	case p.Problem == problem.Merges:
		return outcome{numbers: found.Into, scores: found.Scores}, nil
	}
	return outcome{numbers: found.Representatives, next: found.Next}, nil
}

func (p recipe) wholePartners(ctx context.Context, s *whole.Solver) (outcome, error) {
	return numbered(s.Partners(ctx, orders[p.Order]))
}

func (p recipe) wholeColors(ctx context.Context, s *whole.Solver) (outcome, error) {
	if p.Algorithm == problem.FirstFit {
		return numbered(s.FirstFitColors(ctx))
	}
	return numbered(s.ProductColors(ctx, p.Algorithm == problem.Tiered))
}

// read returns an answer for each vertex: from its slot, or that of an isolated vertex if it has none.
func read[A any](s solution, vertices []uint64, isolated func(uint64) A, ofSlot func(slot, number uint32) A) []A {
	answers := make([]A, len(vertices))
	var slot uint32
	for i, v := range vertices {
		var ok bool
		if slot, ok = s.Find(v, slot+1); ok {
			answers[i] = ofSlot(slot, s.numbers[slot])
		} else {
			answers[i] = isolated(v)
		}
	}
	return answers
}

func always[A any](value A) func(uint64) A { return func(uint64) A { return value } }

func hasNumber(_, number uint32) bool { return number != whole.None }

func (s solution) inSet(vertices []uint64) answer.Answers {
	return answer.Answers{Members: read(s, vertices, always(true), hasNumber)}
}

func (s solution) inCover(vertices []uint64) answer.Answers {
	return answer.Answers{Members: read(s, vertices, always(false), hasNumber)}
}

func (s solution) partners(vertices []uint64) (a answer.Answers) {
	a.Partners = read(s, vertices, always(answer.Partner{}), func(_, partner uint32) answer.Partner {
		if partner == whole.None {
			return answer.Partner{}
		}
		return answer.Partner{Vertex: s.ID(partner - 1), Matched: true}
	})
	if s.weighted {
		a.Weights = read(s, vertices, always(0.0), func(slot, partner uint32) float64 {
			if partner == whole.None {
				return 0
			}
			return s.Weight(slot, partner-1)
		})
	}
	return a
}

func (s solution) steps(vertices []uint64) answer.Answers {
	s.weighted = false
	a := s.partners(vertices)
	a.Weights = read(s, vertices, always(0.0), func(slot, _ uint32) float64 { return s.scores[slot] })
	return a
}

func (s solution) colors(vertices []uint64) answer.Answers {
	return answer.Answers{Colors: read(s, vertices, always(0), func(_, color uint32) int { return int(color) - 1 })}
}

func (s solution) pivots(vertices []uint64) answer.Answers {
	return answer.Answers{Pivots: read(s, vertices, func(v uint64) uint64 { return v }, func(_, pivot uint32) uint64 { return s.ID(pivot - 1) })}
}

func (s solution) clusters(vertices []uint64) answer.Answers {
	made := map[uint32][]uint64{}
	return answer.Answers{Clusters: read(s, vertices, func(v uint64) []uint64 { return []uint64{v} }, func(_, pivot uint32) []uint64 {
		if made[pivot] == nil {
			made[pivot] = slices.Clip(s.cluster(pivot))
		}
		return made[pivot]
	})}
}

// cluster returns the members of the cluster that has this number.
func (s solution) cluster(pivot uint32) []uint64 {
	cluster := []uint64{s.ID(pivot - 1)}
	if s.next != nil {
		for member := s.next[pivot-1]; member != whole.None; member = s.next[member-1] {
			cluster = append(cluster, s.ID(member-1))
		}
		return cluster
	}
	for _, u := range s.List(pivot - 1) {
		if s.numbers[u] == pivot {
			cluster = append(cluster, s.ID(u))
		}
	}
	return cluster
}
