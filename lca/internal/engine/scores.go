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

// Weight returns the weight or distance of the edge between u and v, or zero if they have none. It
// reads the list of v.
func (t *Task) Weight(v, u uint64) (weight float64) {
	t.Scope(func() {
		if i, found := slices.BinarySearch(t.Neighbors(v), u); found {
			weight = t.Weights(v)[i]
		}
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

// Decided returns the decisions of v, whose list the caller has read. They must not be modified.
func (t *Task) Decided(v uint64) (decided graph.Decided) {
	var err error
	switch {
	case !t.Scoring().Decisions:
	case t.resident == nil:
		decided = t.listAgain(v).Decided
	default:
		decided, err = t.engine.Graph.ResidentScores.Decided(v)
	}
	if err != nil {
		t.Fail(err)
	}
	t.Spend(len(decided.Same) + len(decided.Different))
	return decided
}

// List returns the list of v with all its scores, in a graph with weights. It must not be modified, and
// is valid until the next call of List, Weights or Data.
func (t *Task) List(v uint64) graph.List {
	neighbors := t.Neighbors(v)
	if t.resident == nil {
		return *t.listAgain(v)
	}
	t.Weights(v)
	t.scores.Around.Reset()
	if t.scores.Own, t.scores.Decided = graph.NoData, t.Decided(v); t.Scoring().HasData() {
		t.scores.Own, _ = t.Data(v, neighbors)
	}
	return graph.List{Neighbors: neighbors, Scores: &t.scores}
}
