package host_test

import (
	"context"
	"slices"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

type hides3 struct{ *memory.Graph }

func (h hides3) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	lists, err := h.Graph.Neighbors(ctx, vertices)
	for i, list := range lists {
		lists[i] = slices.DeleteFunc(list, func(u lca.Vertex) bool { return u == 3 || vertices[i] == 3 })
	}
	return lists, err
}

func TestOverridesAndViewsHoldThroughThePlugin(t *testing.T) {
	t.Parallel()
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights})
	b.AddWeightedEdge(1, 3, 0.9)
	b.AddWeightedEdge(1, 2, 0.5)
	ctx, provider := t.Context(), launch(t)
	stored := must(b.Build(ctx))
	graph := must(lca.NewGraph(stored))
	edited, _, err := graph.Overlay(ctx, lca.SetWeightedEdge(1, 3, 0.1))
	if err != nil {
		t.Fatal(err)
	}
	filtered := graph.Filter(lca.Filter{Vertex: func(v lca.Vertex) bool { return v != 3 }})
	for name, oracle := range map[string]lca.Oracle{"override": hides3{stored}, "filter": filtered, "overlay": edited} {
		for _, strategy := range []lca.Strategy{lca.Local, lca.Whole} {
			session := open(t, provider, lca.Config{Oracle: oracle, Strategy: strategy})
			if partner := must(session.Match(ctx, []lca.Vertex{1}))[0]; partner.Vertex != 2 {
				t.Errorf("%s under %s: %+v", name, strategy, partner)
			}
		}
	}
}
