package memory

import (
	"context"
	"math"

	"github.com/nearsight/nearsight/lca"
)

// Scores implements [lca.ScoreReader].
func (g *Graph) Scores() lca.Scores {
	return lca.Scores{Edges: g.info.Weights.Kind, Priorities: g.info.Priorities}
}

// ScoredNeighbors implements [lca.ScoreReader].
func (g *Graph) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	return each(ctx, vertices, func(v lca.Vertex) (scored lca.ScoredList, err error) {
		s, list, err := g.list(v)
		if err != nil {
			return scored, err
		}
		if g.weights != nil {
			scored.Weights = append(scored.Weights, g.weightsOf(s)...)
		}
		if g.priorities != nil {
			scored.Priority, scored.Priorities = g.priorities[s], make([]float64, len(list))
			for i, t := range list {
				scored.Priorities[i] = g.priorities[t]
			}
		}
		scored.Neighbors, err = g.AppendNeighbors(nil, v)
		return scored, err
	})
}

// AppendWeights implements [lca.ResidentScores]. A graph without weights appends nothing.
func (g *Graph) AppendWeights(dst []float64, v lca.Vertex) ([]float64, error) {
	s, _, err := g.list(v)
	if err != nil || g.weights == nil {
		return dst, err
	}
	return append(dst, g.weightsOf(s)...), nil
}

// Priority implements [lca.ResidentScores].
func (g *Graph) Priority(v lca.Vertex) (float64, error) {
	s, _, err := g.list(v)
	if err != nil || g.priorities == nil {
		return lca.NoPriority(), err
	}
	return g.priorities[s], nil
}

func (g *Graph) weightsOf(slot uint64) []float64 {
	return g.weights[g.offsets[slot]:g.offsets[slot+1]]
}

// hashScores returns a checksum of the scores of one vertex. Its weights are chained in the order of
// its list, which the neighbours' ids fix.
func (g *Graph) hashScores(slot uint64) uint64 {
	h := mix(^g.slots.id(slot))
	if g.priorities != nil {
		h = mix(h ^ math.Float64bits(g.priorities[slot]))
	}
	if g.weights != nil {
		for _, weight := range g.weightsOf(slot) {
			h = mix(h ^ math.Float64bits(weight))
		}
	}
	return h
}
