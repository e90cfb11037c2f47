package solver

import (
	"context"
	"fmt"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/explain"
	"github.com/nearsight/nearsight/lca/internal/linkage"
	"github.com/nearsight/nearsight/lca/internal/plan"
)

// Explain says why v gets its answer, in at most limit facts. The algorithms that can be explained search
// for nothing, so the draft is their whole plan.
func (s *Session) Explain(ctx context.Context, draft Draft, v uint64, limit int) (explain.Explanation, error) {
	p := s.recipe(draft)
	switch {
	case limit < 0:
		return explain.Explanation{}, plan.Invalid("the limit on facts cannot be negative")
	case !p.IsGreedy():
		return explain.Explanation{}, fmt.Errorf("%w: %s %s cannot be explained; greedy, average and single can, and for color tiered, product and first-fit",
			fault.ErrUnsupported, p.Problem, p.Algorithm)
	}
	cold := engine.Program[explain.Explanation]{Cold: true, Build: func(*engine.Memo) local[explain.Explanation] {
		return func(t *engine.Task, v uint64) explain.Explanation {
			return explain.Explain(t, problems[p.Problem].reasoner(p), v, limit)
		}
	}}
	found, err := cold.Run(ctx, &s.Engine, []uint64{v}, &s.Questions)
	if err != nil {
		return explain.Explanation{}, p.withRemedy(err)
	}
	s.Queries.Add(1)
	return found[0], nil
}

func (p recipe) setReasoner() explain.Reasoner { return explain.Set{Greedy: p.greedySet()} }
func (p recipe) matchingReasoner() explain.Reasoner {
	return explain.Matching{Greedy: p.greedyMatching()}
}
func (p recipe) coloringReasoner() explain.Reasoner {
	return explain.Coloring{Greedy: p.greedyColoring()}
}
func (p recipe) clusterReasoner() explain.Reasoner {
	if p.IsLinkage() {
		return &explain.Linkage{Clusters: linkage.New(p.Rule(p.sign))}
	}
	set := p.greedySet()
	return explain.Clusters{Set: explain.Set{Greedy: set}, Clustering: p.clustering(set)}
}
