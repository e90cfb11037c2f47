package memory

import (
	"context"

	"github.com/nearsight/nearsight/lca"
)

// Scores implements [lca.ScoreReader].
func (g *Graph) Scores() lca.Scores {
	return lca.Scores{Edges: g.info.Weights.Kind, Priorities: g.info.Priorities}
}

// ScoredNeighbors implements [lca.ScoreReader].
func (g *Graph) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	return each(ctx, vertices, func(v lca.Vertex) (scored lca.ScoredList, err error) {
		if scored.Neighbors, err = g.AppendNeighbors(nil, v); err != nil {
			return scored, err
		}
		// The graph has v and its neighbours, so none of these fails.
		scored.Weights, _ = g.AppendWeights(nil, v)
		if g.info.Priorities {
			scored.Priority, _ = g.Priority(v)
			scored.Priorities = g.prioritiesAround(v, scored.Neighbors)
		}
		return scored, nil
	})
}

func (g *Graph) prioritiesAround(v lca.Vertex, neighbors []lca.Vertex) []float64 {
	priorities := make([]float64, len(neighbors))
	if g.overlay != nil {
		for i, u := range neighbors {
			priorities[i], _ = g.Priority(u)
		}
		return priorities
	}
	_, list, _ := g.list(v) // The slots spare a look-up for each neighbour.
	for i, s := range list {
		priorities[i] = g.priorities[s]
	}
	return priorities
}

// AppendWeights implements [lca.ResidentScores]. A graph without weights appends nothing.
func (g *Graph) AppendWeights(dst []float64, v lca.Vertex) ([]float64, error) {
	r, g := g.locate(v)
	if r != nil {
		return append(dst, r.weights...), g.check(r)
	}
	s, _, err := g.list(v)
	if err != nil {
		return dst, err
	}
	return append(dst, g.weightsOf(s)...), nil
}

// Priority implements [lca.ResidentScores].
func (g *Graph) Priority(v lca.Vertex) (float64, error) {
	r, g := g.locate(v)
	if r != nil {
		return r.priority, g.check(r)
	}
	s, _, err := g.list(v)
	if err != nil {
		return lca.NoPriority(), err
	}
	return g.priorityOf(s), nil
}

func (g *Graph) weightsOf(slot uint64) []float64 {
	if g.weights == nil {
		return nil
	}
	return g.weights[g.offsets[slot]:g.offsets[slot+1]]
}

func (g *Graph) priorityOf(slot uint64) float64 {
	if g.priorities == nil {
		return lca.NoPriority()
	}
	return g.priorities[slot]
}
