package lca

import (
	"context"
	"errors"
	"runtime"
	"sync/atomic"

	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/whole"
)

// entriesPerQuestion is the number of vertices and list entries that a pass gets through in the time
// of one cold question in memory. A first-fit question reads far more than the others.
const entriesPerQuestion, entriesPerFirstFit = 650, 20_000

// wholePass solves a problem on the whole graph, and reads answers off that solution.
type wholePass struct {
	solve   func(Plan, context.Context, *whole.Solver) ([]uint32, error)
	answers func(solution, []Vertex) Answers
}

// solution is the outcome of a pass, as package whole describes it.
type solution struct {
	*whole.Graph
	numbers  []uint32
	weighted bool
}

// passState is kept in the cache for each plan. If it is dropped, the next pass has to be earned again.
type passState struct {
	asked   atomic.Uint64
	numbers once[[]uint32]
}

// askWhole answers from a pass over the whole graph, if there is one or it is time for one.
func (s *driver) askWhole(ctx context.Context, solver *solver, vertices []Vertex) (a Answers, answered bool, err error) {
	if !solver.plan.isGreedy() || len(vertices) == 0 {
		return a, false, nil
	}
	copied, err := s.copyFor(ctx, len(vertices), 0, s.demand(len(vertices)))
	if copied == nil {
		return a, false, err
	}
	memo := copied.engine.Memo()
	state := engine.Shared(memo, solver, func() *passState { return new(passState) })
	numbers := state.numbers.value.Load()
	if numbers == nil {
		entries, each := uint64(copied.Slots()+len(copied.Targets)), uint64(entriesPerQuestion)
		if solver.plan.Algorithm == FirstFit {
			each = entriesPerFirstFit
		}
		earned := state.asked.Add(uint64(len(vertices)))*each >= entries && len(vertices) >= minBatch
		if !earned && s.strategy != Whole || 8*int64(copied.Slots()) > s.engine.Cache.Room() {
			return a, false, nil
		}
		patience, cancel := halfOfTime(ctx)
		defer cancel()
		if numbers, err = s.runPass(patience, solver, copied, state, memo); errors.Is(err, context.DeadlineExceeded) {
			state.asked.Store(0) // The caller goes on locally, and the next pass has to be earned again.
			return a, false, nil
		} else if err != nil {
			return a, false, err
		}
	}
	if err := ctx.Err(); err != nil {
		return a, false, err
	}
	if err := s.checkAbsent(ctx, copied, vertices); err != nil {
		return a, false, err
	}
	s.wholeQueries.Add(uint64(len(vertices)))
	return solver.pass.answers(solution{copied.Graph, *numbers, s.scores.Edges != ""}, vertices), true, nil
}

func (s *driver) runPass(ctx context.Context, solver *solver, copied *graphCopy, state *passState, memo *engine.Memo) (*[]uint32, error) {
	numbers, err := whileOpen(ctx, s, func(ctx context.Context) ([]uint32, error) {
		return state.numbers.get(ctx, func(ctx context.Context) ([]uint32, error) {
			// A pass keeps every processor busy, so taking turns loses nothing, and bounds their memory.
			select {
			case s.provider.passing <- struct{}{}:
				defer func() { <-s.provider.passing }()
			case <-ctx.Done():
				return nil, ctx.Err()
			}
			room := min(s.engine.Cache.Room(), s.engine.Work.Limit) / 2
			numbers, err := solver.pass.solve(solver.plan, ctx, &whole.Solver{
				Graph: copied.Graph, Source: solver.plan.source(), Sign: s.engine.Reader.Scoring.Sign,
				MaxItems: max(int(room/whole.ItemBytes), len(copied.Targets)/256, runtime.GOMAXPROCS(0)),
			})
			if err == nil {
				memo.Grow(4 * len(numbers))
			}
			return numbers, err
		})
	})
	return &numbers, err
}

// isGreedy reports whether the answers are those of one pass in a fixed order.
func (p Plan) isGreedy() bool {
	return p.Algorithm == Greedy || p.Algorithm == Tiered || p.Algorithm == Product || p.Algorithm == FirstFit
}

func (p Plan) wholeSet(ctx context.Context, s *whole.Solver) ([]uint32, error) {
	return s.Set(ctx, vertexKeys[p.Order].whole)
}

func (p Plan) wholePivots(ctx context.Context, s *whole.Solver) ([]uint32, error) {
	return s.Pivots(ctx, vertexKeys[p.Order].whole, p.Join == Strongest)
}

func (p Plan) wholePartners(ctx context.Context, s *whole.Solver) ([]uint32, error) {
	return s.Partners(ctx, edgeKeys[p.Order].whole)
}

func (p Plan) wholeColors(ctx context.Context, s *whole.Solver) ([]uint32, error) {
	if p.Algorithm == FirstFit {
		return s.FirstFitColors(ctx)
	}
	return s.ProductColors(ctx, p.Algorithm == Tiered)
}

// read returns an answer for each vertex: from its slot, or that of an isolated vertex if it has none.
func read[A any](s solution, vertices []Vertex, isolated func(Vertex) A, answer func(slot, number uint32) A) []A {
	answers := make([]A, len(vertices))
	var slot uint32
	for i, v := range vertices {
		var ok bool
		if slot, ok = s.Find(v, slot+1); ok {
			answers[i] = answer(slot, s.numbers[slot])
		} else {
			answers[i] = isolated(v)
		}
	}
	return answers
}

func always[A any](answer A) func(Vertex) A { return func(Vertex) A { return answer } }

func hasNumber(_, number uint32) bool { return number != whole.None }

func (s solution) inSet(vertices []Vertex) Answers {
	return Answers{Members: read(s, vertices, always(true), hasNumber)}
}

func (s solution) inCover(vertices []Vertex) Answers {
	return Answers{Members: read(s, vertices, always(false), hasNumber)}
}

func (s solution) partners(vertices []Vertex) (a Answers) {
	a.Partners = read(s, vertices, always(Partner{}), func(_, partner uint32) Partner {
		if partner == whole.None {
			return Partner{}
		}
		return Partner{Vertex: s.ID(partner - 1), Matched: true}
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

func (s solution) colors(vertices []Vertex) Answers {
	return Answers{Colors: read(s, vertices, always(0), func(_, color uint32) int { return int(color) - 1 })}
}

func (s solution) pivots(vertices []Vertex) Answers {
	return Answers{Pivots: read(s, vertices, func(v Vertex) Vertex { return v }, func(_, pivot uint32) Vertex { return s.ID(pivot - 1) })}
}

func (s solution) clusters(vertices []Vertex) Answers {
	made := map[uint32][]Vertex{}
	return Answers{Clusters: read(s, vertices, func(v Vertex) []Vertex { return []Vertex{v} }, func(_, pivot uint32) []Vertex {
		if made[pivot] == nil {
			cluster := []Vertex{s.ID(pivot - 1)}
			for _, u := range s.List(pivot - 1) {
				if s.numbers[u] == pivot {
					cluster = append(cluster, s.ID(u))
				}
			}
			made[pivot] = cluster[:len(cluster):len(cluster)]
		}
		return made[pivot]
	})}
}
