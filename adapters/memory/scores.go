package memory

import (
	"context"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// Scores implements [lca.ScoreReader].
func (g *Graph) Scores() lca.Scores {
	return lca.Scores{Edges: g.info.Weights.Kind, Priorities: g.info.Priorities, Sources: g.info.Sources, Decisions: g.info.Decisions}
}

func (g *Graph) scoring() graph.Scoring {
	return graph.Scoring{Sign: graph.SignOf(g.info.Weights.Kind), Priorities: g.info.Priorities, Sources: g.info.Sources, Decisions: g.info.Decisions}
}

// ScoredNeighbors implements [lca.ScoreReader].
func (g *Graph) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	return each(ctx, vertices, func(v lca.Vertex) (scored lca.ScoredList, err error) {
		if scored.Neighbors, err = g.AppendNeighbors(nil, v); err != nil {
			return scored, err
		}
		// The graph has v and its neighbours, so none of these fails.
		scored.Weights, _ = g.AppendWeights(nil, v)
		if g.scoring().HasData() {
			own, _ := g.dataOf(v)
			around := g.dataAround(v, scored.Neighbors)
			scored.Priority, scored.Priorities, scored.Source, scored.Sources = own.Priority, around.Priorities, own.Source, around.Sources
		}
		scored.Same, scored.Different, _ = g.Decisions(v)
		return scored, nil
	})
}

func (g *Graph) dataAround(v lca.Vertex, neighbors []lca.Vertex) (around graph.Columns) {
	scoring := g.scoring()
	if g.overlay != nil {
		for _, u := range neighbors {
			data, _ := g.dataOf(u)
			around.Append(scoring, data)
		}
		return around
	}
	_, list, _ := g.list(v) // The slots spare a look-up for each neighbour.
	for _, s := range list {
		around.Append(scoring, g.data.At(int(s)))
	}
	return around
}

// AppendWeights implements [lca.ResidentScores]. A graph without weights appends nothing.
func (g *Graph) AppendWeights(dst []float64, v lca.Vertex) ([]float64, error) {
	r, g := g.locate(v)
	if r != nil {
		return append(dst, r.Weights...), g.check(r)
	}
	s, _, err := g.list(v)
	if err != nil {
		return dst, err
	}
	return append(dst, g.weightsOf(s)...), nil
}

// Priority implements [lca.ResidentScores].
func (g *Graph) Priority(v lca.Vertex) (float64, error) {
	data, err := g.dataOf(v)
	return data.Priority, err
}

func (g *Graph) dataOf(v lca.Vertex) (graph.Data, error) {
	r, g := g.locate(v)
	if r != nil {
		return r.Data, g.check(r)
	}
	s, _, err := g.list(v)
	if err != nil {
		return graph.NoData, err
	}
	return g.data.At(int(s)), nil
}

func (g *Graph) weightsOf(slot uint64) []float64 {
	if g.weights == nil {
		return nil
	}
	return g.weights[g.offsets[slot]:g.offsets[slot+1]]
}
