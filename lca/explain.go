package lca

import (
	"cmp"
	"context"
	"fmt"

	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/explain"
)

var claims = [...]Claim{
	explain.InSet: InSet, explain.NotInSet: NotInSet, explain.HasPivot: HasPivot,
	explain.EdgeTaken: EdgeTaken, explain.EdgeSkipped: EdgeSkipped, explain.Unmatched: Unmatched,
	explain.HasColor: HasColor, explain.LacksColor: LacksColor,
}

func (s *driver) Explain(ctx context.Context, query Query, v Vertex, limit int) (Explanation, error) {
	return during(ctx, s, func(ctx context.Context) (Explanation, error) {
		// The algorithms that can be explained search for nothing, so the draft is their whole plan.
		p, err := s.draft(query)
		switch {
		case err != nil:
			return Explanation{}, err
		case limit < 0:
			return Explanation{}, invalid("the limit on facts cannot be negative")
		case !p.isGreedy():
			return Explanation{}, fmt.Errorf("%w: %s %s cannot be explained; greedy can, and for color tiered, product and first-fit",
				ErrUnsupported, p.Problem, p.Algorithm)
		}
		spec, _ := p.Problem.spec()
		cold := engine.Program[explain.Explanation]{Cold: true, Build: func(*engine.Memo) answer[explain.Explanation] {
			return func(t *engine.Task, v Vertex) explain.Explanation {
				return explain.Explain(t, spec.reasoner(p), v, cmp.Or(limit, DefaultFacts))
			}
		}}
		found, err := cold.Run(ctx, &s.engine, []Vertex{v}, &s.questions)
		if err != nil {
			return Explanation{}, withRemedy(err, p)
		}
		s.queries.Add(1)
		return exportExplanation(found[0]), nil
	})
}

func (p Plan) setReasoner() explain.Reasoner { return explain.Set{Greedy: p.greedySet()} }
func (p Plan) matchingReasoner() explain.Reasoner {
	return explain.Matching{Greedy: p.greedyMatching()}
}
func (p Plan) coloringReasoner() explain.Reasoner {
	return explain.Coloring{Greedy: p.greedyColoring()}
}
func (p Plan) clusterReasoner() explain.Reasoner {
	set := p.greedySet()
	return explain.Clusters{Set: explain.Set{Greedy: set}, Clustering: p.clustering(set)}
}

func exportExplanation(e explain.Explanation) Explanation {
	facts := make([]Fact, len(e.Facts))
	for i, f := range e.Facts {
		facts[i] = Fact{Claim: claims[f.Claim], Vertex: f.Vertex, Other: f.Other, Color: f.Color, Weight: f.Weight, Priority: f.Priority,
			Because: f.Because, Cut: f.Cut}
	}
	return Explanation{Facts: facts, Read: e.Read, Edges: e.Edges, Weights: e.Weights, Cut: e.Cut}
}
