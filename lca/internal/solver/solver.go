package solver

import (
	"context"
	"slices"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca/internal/answer"
	"github.com/nearsight/nearsight/lca/internal/color"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/explain"
	"github.com/nearsight/nearsight/lca/internal/linkage"
	"github.com/nearsight/nearsight/lca/internal/match"
	"github.com/nearsight/nearsight/lca/internal/mis"
	"github.com/nearsight/nearsight/lca/internal/order"
	"github.com/nearsight/nearsight/lca/internal/plan"
	"github.com/nearsight/nearsight/lca/internal/rank"
	"github.com/nearsight/nearsight/lca/internal/reader"
	"github.com/nearsight/nearsight/lca/internal/sample"
)

// recipe is a plan, and the sign of the graph's weights. Its methods make the plan's algorithms.
type recipe struct {
	plan.Plan
	sign float64
}

// solver answers the questions of one complete plan.
type solver struct {
	plan recipe
	methods
	ask asker
}

// methods is all that differs from one problem to the next.
type methods struct {
	solve    func(recipe) asker
	pass     wholePass
	reasoner func(recipe) explain.Reasoner
	// evidence tells whether a vertex counts towards the size. It is nil unless a sample can tell that.
	evidence func(p recipe, memo *engine.Memo, rounds int) local[sample.Evidence]
}

// The fields have no names here, so that a problem that lacks one does not compile.
var problems = map[string]methods{
	problem.MIS: {
		solveFlags(recipe.independentSet), wholePass{recipe.wholeSet, solution.inSet},
		recipe.setReasoner, countFlags(recipe.independentSet),
	},
	problem.Match: {
		recipe.solveMatch, wholePass{recipe.wholePartners, solution.partners},
		recipe.matchingReasoner, recipe.matchingEvidence,
	},
	problem.Color: {
		recipe.solveColor, wholePass{recipe.wholeColors, solution.colors},
		recipe.coloringReasoner, nil,
	},
	problem.Cluster: {
		recipe.solveCluster, wholePass{recipe.wholePivots, solution.pivots},
		recipe.clusterReasoner, countFlags(recipe.isPivot),
	},
	problem.Members: {
		recipe.solveMembers, wholePass{recipe.wholePivots, solution.clusters},
		recipe.clusterReasoner, countFlags(recipe.isPivot),
	},
	problem.Merges: {
		recipe.solveMerges, wholePass{recipe.wholePivots, solution.steps},
		recipe.clusterReasoner, nil,
	},
	problem.Cover: {
		solveFlags(recipe.cover), wholePass{recipe.wholePartners, solution.inCover},
		recipe.matchingReasoner, countFlags(recipe.cover),
	},
}

// asker answers a batch of questions.
type asker func(ctx context.Context, e *engine.Engine, vertices []uint64, tally *reader.Tally) (answer.Answers, error)

// local is an algorithm, ready to be asked.
type local[A any] = func(*engine.Task, uint64) A

func newSolver(p recipe) *solver {
	m := problems[p.Problem]
	return &solver{p, m, m.solve(p)}
}

func program[A any](p recipe, build func(*engine.Memo) local[A]) *engine.Program[A] {
	// K-wise ranks have a polynomial for each phase, or for each of up to two domains.
	return &engine.Program[A]{Build: build, MaxDegree: p.MaxDegree, Bytes: 8 * p.Independence * max(2, p.Phases)}
}

// askerOf returns the asker that runs an algorithm and packs its results.
func askerOf[A any](p recipe, build func(recipe, *engine.Memo) local[A], pack func([]A) answer.Answers) asker {
	program := program(p, func(memo *engine.Memo) local[A] { return build(p, memo) })
	return func(ctx context.Context, e *engine.Engine, vertices []uint64, tally *reader.Tally) (answer.Answers, error) {
		results, err := program.Run(ctx, e, vertices, tally)
		return pack(results), err
	}
}

func solveFlags(build func(recipe, *engine.Memo) local[bool]) func(recipe) asker {
	return func(p recipe) asker {
		return askerOf(p, build, func(in []bool) answer.Answers { return answer.Answers{Members: in} })
	}
}

func (p recipe) solveMatch() asker {
	plain := askerOf(p, recipe.partner, func(partners []answer.Partner) answer.Answers { return answer.Answers{Partners: partners} })
	if p.sign == 0 {
		return plain
	}
	return askerOf(p, recipe.weightedPartner, packWeighted)
}

func packWeighted(pairs []weightedPartner) answer.Answers {
	return answer.Answers{
		Partners: graph.Each(pairs, func(p weightedPartner) answer.Partner { return p.Partner }),
		Weights:  graph.Each(pairs, func(p weightedPartner) float64 { return p.weight }),
	}
}

func (p recipe) solveMerges() asker { return askerOf(p, recipe.step, packWeighted) }

func (p recipe) solveColor() asker {
	return askerOf(p, recipe.coloring, func(colors []int) answer.Answers { return answer.Answers{Colors: colors} })
}

func (p recipe) solveCluster() asker {
	return askerOf(p, recipe.pivot, func(pivots []uint64) answer.Answers { return answer.Answers{Pivots: pivots} })
}

func (p recipe) solveMembers() asker {
	return askerOf(p, recipe.members, func(clusters [][]uint64) answer.Answers {
		// The caller gets a copy of what the cache holds, and only one, as a hub's cluster may be asked for by all its vertices.
		copies := map[uint64][]uint64{}
		for i, cluster := range clusters {
			if copies[cluster[0]] == nil {
				copies[cluster[0]] = slices.Clip(slices.Clone(cluster))
			}
			clusters[i] = copies[cluster[0]]
		}
		return answer.Answers{Clusters: clusters}
	})
}

var orders = map[string]order.Order{
	problem.RandomOrder:   order.Random,
	problem.DegreeOrder:   order.LowDegree,
	problem.WeightOrder:   order.BestWeight,
	problem.PriorityOrder: order.HighPriority,
}

func (p recipe) greedySet() *mis.Greedy { return mis.NewGreedy(orders[p.Order].Vertices(p.Source())) }

func (p recipe) greedyMatching() *match.Greedy {
	return match.NewGreedy(orders[p.Order].Edges(p.Source()))
}

func (p recipe) clustering(set *mis.Greedy) mis.Clustering {
	if p.Join == problem.Strongest {
		return mis.Strongest{Set: set}
	}
	return set
}

// linkage returns the clusters that all the problems of one rule share.
func (p recipe) linkage(memo *engine.Memo) *linkage.Clusters {
	p.Problem = ""
	return engine.Shared(memo, p, func() *linkage.Clusters { return linkage.New(p.Rule(p.sign)) })
}

func (p recipe) pivot(memo *engine.Memo) local[uint64] {
	if !p.IsLinkage() {
		return p.clustering(p.greedySet()).Pivot
	}
	members := p.members(memo)
	return func(t *engine.Task, v uint64) uint64 { return members(t, v)[0] }
}

func (p recipe) isPivot(memo *engine.Memo) local[bool] {
	if !p.IsLinkage() {
		return p.greedySet().In
	}
	pivot := p.pivot(memo)
	return func(t *engine.Task, v uint64) bool { return pivot(t, v) == v }
}

func (p recipe) members(memo *engine.Memo) local[[]uint64] {
	if !p.IsLinkage() {
		return mis.NewMembers(p.clustering(p.greedySet())).Of
	}
	clusters := p.linkage(memo)
	return func(t *engine.Task, v uint64) []uint64 { return clusters.Of(t, v).Cluster }
}

func (p recipe) step(memo *engine.Memo) local[weightedPartner] {
	clusters := p.linkage(memo)
	return func(t *engine.Task, v uint64) weightedPartner {
		if step := clusters.Of(t, v).Step; step != nil {
			return weightedPartner{answer.Partner{Vertex: step.Into, Matched: true}, step.Score}
		}
		return weightedPartner{}
	}
}

func (p recipe) independentSet(*engine.Memo) local[bool] {
	switch p.Algorithm {
	case problem.Weak:
		return mis.NewWeakSet(p.Source(), p.MaxDegree).In
	case problem.Bounded:
		return p.boundedSet().In
	default:
		return p.greedySet().In
	}
}

func (p recipe) boundedSet() mis.Bounded {
	return mis.Bounded{Greedy: p.greedySet(), Cutoff: p.Cutoff}
}

func (p recipe) matching(memo *engine.Memo) match.Matching {
	switch p.Algorithm {
	case problem.Weak:
		return match.NewWeak(p.Source(), p.MaxDegree)
	case problem.IsraeliItai:
		return match.NewIsraeliItai(p.Source(), p.MaxDegree)
	case problem.Augment:
		return p.afterPhase(memo, p.Phases)
	case problem.Bounded:
		return p.boundedMatching(memo).CutAt(p.Cutoff)
	default:
		return p.greedyMatching()
	}
}

// phases is all that a matching by phases depends on. Plans that agree in it share their results, so
// that a search builds on its earlier trials, and the questions on the search.
type phases struct {
	algorithm        string
	source           rank.Source
	order            string
	count, maxDegree int
}

func (p recipe) phases(count int) phases {
	return phases{p.Algorithm, p.Source(), p.Order, count, p.MaxDegree}
}

func (p recipe) afterPhase(memo *engine.Memo, number int) match.Matching {
	return engine.Shared(memo, p.phases(number), func() match.Matching {
		if number == 1 {
			return p.greedyMatching()
		}
		return match.NewPhase(p.Source(), number, p.afterPhase(memo, number-1))
	})
}

func (p recipe) boundedMatching(memo *engine.Memo) *match.Bounded {
	return engine.Shared(memo, p.phases(p.Phases), func() *match.Bounded { return match.NewBounded(p.Source(), p.Phases) })
}

func (p recipe) partner(memo *engine.Memo) local[answer.Partner] {
	m := p.matching(memo)
	return func(t *engine.Task, v uint64) answer.Partner {
		if u := m.Partner(t, v); u != v {
			return answer.Partner{Vertex: u, Matched: true}
		}
		return answer.Partner{}
	}
}

type weightedPartner struct {
	answer.Partner
	weight float64
}

func (p recipe) weightedPartner(memo *engine.Memo) local[weightedPartner] {
	partner := p.partner(memo)
	return func(t *engine.Task, v uint64) weightedPartner {
		if u := partner(t, v); u.Matched {
			return weightedPartner{u, t.Weight(v, u.Vertex)}
		}
		return weightedPartner{}
	}
}

func (p recipe) cover(memo *engine.Memo) local[bool] {
	m := p.matching(memo)
	return func(t *engine.Task, v uint64) bool { return m.Partner(t, v) != v }
}

func (p recipe) greedyColoring() color.Greedy {
	if p.Algorithm == problem.FirstFit {
		return color.NewFirstFit(p.Source())
	}
	return color.NewProduct(p.Source(), p.Algorithm == problem.Tiered)
}

func (p recipe) coloring(*engine.Memo) local[int] {
	if p.Algorithm == problem.Weak {
		return color.NewWeak(p.Source(), p.MaxDegree).Color
	}
	return p.greedyColoring().Color
}
