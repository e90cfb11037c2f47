package lca

import (
	"context"

	"github.com/nearsight/nearsight/lca/internal/color"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/match"
	"github.com/nearsight/nearsight/lca/internal/mis"
	"github.com/nearsight/nearsight/lca/internal/order"
	"github.com/nearsight/nearsight/lca/internal/rank"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// solver answers the questions of one complete plan. This file maps plans to algorithms.
type solver struct {
	plan Plan
	*problem
	ask asker
}

// asker answers a batch of questions.
type asker func(ctx context.Context, e *engine.Engine, vertices []Vertex, tally *reader.Tally) (Answers, error)

// answer is an algorithm, ready to be asked.
type answer[A any] = func(*engine.Task, Vertex) A

func newSolver(p Plan) *solver {
	spec, _ := p.Problem.spec()
	return &solver{p, spec, spec.solve(p)}
}

func program[A any](p Plan, build func(*engine.Memo) answer[A]) *engine.Program[A] {
	return &engine.Program[A]{Build: build, MaxDegree: p.MaxDegree}
}

// askerOf returns the asker that runs an algorithm and packs its results.
func askerOf[A any](p Plan, build func(Plan, *engine.Memo) answer[A], pack func([]A) Answers) asker {
	program := program(p, func(memo *engine.Memo) answer[A] { return build(p, memo) })
	return func(ctx context.Context, e *engine.Engine, vertices []Vertex, tally *reader.Tally) (Answers, error) {
		results, err := program.Run(ctx, e, vertices, tally)
		return pack(results), err
	}
}

func solveFlags(build func(Plan, *engine.Memo) answer[bool]) func(Plan) asker {
	return func(p Plan) asker { return askerOf(p, build, func(in []bool) Answers { return Answers{Members: in} }) }
}

func (p Plan) solveMatch() asker {
	return askerOf(p, Plan.partner, func(partners []Partner) Answers { return Answers{Partners: partners} })
}

func (p Plan) solveColor() asker {
	return askerOf(p, Plan.coloring, func(colors []int) Answers { return Answers{Colors: colors} })
}

func (p Plan) solveCluster() asker {
	return askerOf(p, Plan.pivot, func(pivots []Vertex) Answers { return Answers{Pivots: pivots} })
}

var (
	vertexKeys = map[Order]func(rank.Source) order.Vertices{RandomOrder: order.RandomVertices, DegreeOrder: order.LowDegreeVertices}
	edgeKeys   = map[Order]func(rank.Source) order.Edges{RandomOrder: order.RandomEdges, DegreeOrder: order.LowDegreeEdges}
)

func (p Plan) source() rank.Source {
	return rank.Source{Seed: p.Seed, Independence: p.Independence}.Attempt(p.Attempt)
}

func (p Plan) greedySet() *mis.Greedy { return mis.NewGreedy(vertexKeys[p.Order](p.source())) }

func (p Plan) greedyMatching() *match.Greedy { return match.NewGreedy(edgeKeys[p.Order](p.source())) }

func (p Plan) pivot(*engine.Memo) answer[Vertex] { return p.greedySet().Pivot }

func (p Plan) independentSet(*engine.Memo) answer[bool] {
	switch p.Algorithm {
	case Weak:
		return mis.NewWeakSet(p.source(), p.MaxDegree).In
	case Bounded:
		return p.boundedSet().In
	default:
		return p.greedySet().In
	}
}

func (p Plan) boundedSet() mis.Bounded {
	return mis.Bounded{Greedy: p.greedySet(), Cutoff: p.Cutoff}
}

func (p Plan) matching(memo *engine.Memo) match.Matching {
	switch p.Algorithm {
	case Weak:
		return match.NewWeak(p.source(), p.MaxDegree)
	case IsraeliItai:
		return match.NewIsraeliItai(p.source(), p.MaxDegree)
	case Augment:
		return p.afterPhase(memo, p.Phases)
	case Bounded:
		return p.boundedMatching(memo).CutAt(p.Cutoff)
	default:
		return p.greedyMatching()
	}
}

// phases is all that a matching by phases depends on. Plans that agree in it share their results, so
// that a search builds on its earlier trials, and the questions on the search.
type phases struct {
	algorithm        Algorithm
	source           rank.Source
	order            Order
	count, maxDegree int
}

func (p Plan) phases(count int) phases {
	return phases{p.Algorithm, p.source(), p.Order, count, p.MaxDegree}
}

func (p Plan) afterPhase(memo *engine.Memo, number int) match.Matching {
	return engine.Shared(memo, p.phases(number), func() match.Matching {
		if number == 1 {
			return p.greedyMatching()
		}
		return match.NewPhase(p.source(), number, p.afterPhase(memo, number-1))
	})
}

func (p Plan) boundedMatching(memo *engine.Memo) *match.Bounded {
	return engine.Shared(memo, p.phases(p.Phases), func() *match.Bounded { return match.NewBounded(p.source(), p.Phases) })
}

func (p Plan) partner(memo *engine.Memo) answer[Partner] {
	m := p.matching(memo)
	return func(t *engine.Task, v Vertex) Partner {
		if u := m.Partner(t, v); u != v {
			return Partner{Vertex: u, Matched: true}
		}
		return Partner{}
	}
}

func (p Plan) cover(memo *engine.Memo) answer[bool] {
	m := p.matching(memo)
	return func(t *engine.Task, v Vertex) bool { return m.Partner(t, v) != v }
}

func (p Plan) greedyColoring() color.Greedy {
	if p.Algorithm == FirstFit {
		return color.NewFirstFit(p.source())
	}
	return color.NewProduct(p.source(), p.Algorithm == Tiered)
}

func (p Plan) coloring(*engine.Memo) answer[int] {
	if p.Algorithm == Weak {
		return color.NewWeak(p.source(), p.MaxDegree).Color
	}
	return p.greedyColoring().Color
}
