package lca

import (
	"context"
	"slices"

	"github.com/nearsight/nearsight/lca/internal/color"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/match"
	"github.com/nearsight/nearsight/lca/internal/mis"
	"github.com/nearsight/nearsight/lca/internal/order"
	"github.com/nearsight/nearsight/lca/internal/rank"
	"github.com/nearsight/nearsight/lca/internal/reader"
	"github.com/nearsight/nearsight/lca/internal/whole"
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
	// K-wise ranks have a polynomial for each phase, or for each of up to two domains.
	return &engine.Program[A]{Build: build, MaxDegree: p.MaxDegree, Bytes: 8 * p.Independence * max(2, p.Phases)}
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
	plain := askerOf(p, Plan.partner, func(partners []Partner) Answers { return Answers{Partners: partners} })
	weighted := askerOf(p, Plan.weightedPartner, func(pairs []weightedPartner) Answers {
		return Answers{
			Partners: convertEach(pairs, func(p weightedPartner) Partner { return p.Partner }),
			Weights:  convertEach(pairs, func(p weightedPartner) float64 { return p.weight }),
		}
	})
	return func(ctx context.Context, e *engine.Engine, vertices []Vertex, tally *reader.Tally) (Answers, error) {
		if e.Reader.Scoring.Sign != 0 {
			return weighted(ctx, e, vertices, tally)
		}
		return plain(ctx, e, vertices, tally)
	}
}

func (p Plan) solveColor() asker {
	return askerOf(p, Plan.coloring, func(colors []int) Answers { return Answers{Colors: colors} })
}

func (p Plan) solveCluster() asker {
	return askerOf(p, Plan.pivot, func(pivots []Vertex) Answers { return Answers{Pivots: pivots} })
}

func (p Plan) solveMembers() asker {
	return askerOf(p, Plan.members, func(clusters [][]Vertex) Answers {
		// The caller gets a copy of what the cache holds, and only one, as a hub's cluster may be asked for by all its vertices.
		copies := map[Vertex][]Vertex{}
		for i, cluster := range clusters {
			if copies[cluster[0]] == nil {
				copies[cluster[0]] = slices.Clip(slices.Clone(cluster))
			}
			clusters[i] = copies[cluster[0]]
		}
		return Answers{Clusters: clusters}
	})
}

// vertexKeys and edgeKeys have each order twice: for the local algorithms, and for a whole pass.
var (
	vertexKeys = map[Order]struct {
		local func(rank.Source) order.Vertices
		whole whole.VertexClass
	}{
		RandomOrder:   {order.RandomVertices, nil},
		DegreeOrder:   {order.LowDegreeVertices, whole.LowDegreeVertices},
		PriorityOrder: {order.HighPriorityVertices, whole.HighPriorityVertices},
	}
	edgeKeys = map[Order]struct {
		local func(rank.Source) order.Edges
		whole whole.EdgeClass
	}{
		RandomOrder: {order.RandomEdges, nil},
		DegreeOrder: {order.LowDegreeEdges, whole.LowDegreeEdges},
		WeightOrder: {order.BestEdges, whole.BestEdges},
	}
)

func (p Plan) source() rank.Source {
	return rank.Source{Seed: p.Seed, Independence: p.Independence}.Attempt(p.Attempt)
}

func (p Plan) greedySet() *mis.Greedy { return mis.NewGreedy(vertexKeys[p.Order].local(p.source())) }

func (p Plan) greedyMatching() *match.Greedy {
	return match.NewGreedy(edgeKeys[p.Order].local(p.source()))
}

func (p Plan) clustering(set *mis.Greedy) mis.Clustering {
	if p.Join == Strongest {
		return mis.Strongest{Set: set}
	}
	return set
}

func (p Plan) pivot(*engine.Memo) answer[Vertex] { return p.clustering(p.greedySet()).Pivot }

func (p Plan) members(*engine.Memo) answer[[]Vertex] {
	return mis.NewMembers(p.clustering(p.greedySet())).Of
}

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

type weightedPartner struct {
	Partner
	weight float64
}

func (p Plan) weightedPartner(memo *engine.Memo) answer[weightedPartner] {
	partner := p.partner(memo)
	return func(t *engine.Task, v Vertex) weightedPartner {
		if u := partner(t, v); u.Matched {
			return weightedPartner{u, t.Weight(v, u.Vertex)}
		}
		return weightedPartner{}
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
