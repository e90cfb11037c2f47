package engine

import (
	"slices"

	"github.com/nearsight/nearsight/internal/base/graph"
)

// Scoring says which scores the graph has.
func (t *Task) Scoring() graph.Scoring { return t.engine.Graph.Scoring }

// Weights returns the weight or distance of each edge in the list of v, which the caller has read.
// The result must not be modified, and is valid until the next call of Weights.
func (t *Task) Weights(v uint64) []float64 {
	if t.resident == nil {
		return t.listAgain(v).Weights
	}
	var err error
	if t.scores.Weights, err = t.engine.Graph.ResidentScores.AppendWeights(t.scores.Weights[:0], v); err != nil {
		t.Fail(err)
	}
	return t.scores.Weights
}

// Weight returns the weight or distance of the edge between the neighbours u and v. It reads the list of v.
func (t *Task) Weight(v, u uint64) (weight float64) {
	t.Scope(func() {
		i, _ := slices.BinarySearch(t.Neighbors(v), u)
		weight = t.Weights(v)[i]
	})
	return weight
}

// Data returns the data of v and of its neighbours, given its list, in a graph that has any. The
// result must not be modified, and is valid until the next call of Data.
func (t *Task) Data(v uint64, list []uint64) (own graph.Data, around *graph.Columns) {
	if t.resident == nil {
		scores := t.listAgain(v).Scores
		return scores.Own, &scores.Around
	}
	t.scores.Around.Reset()
	own, err := t.Scoring().ReadData(t.engine.Graph.ResidentScores, v, list, &t.scores.Around)
	if err != nil {
		t.Fail(err)
	}
	return own, &t.scores.Around
}
