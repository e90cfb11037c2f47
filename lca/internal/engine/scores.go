package engine

import (
	"slices"

	"github.com/nearsight/nearsight/lca/internal/reader"
)

// ResidentScores gives the scores of a [Resident] graph.
type ResidentScores interface {
	AppendWeights(dst []float64, v uint64) ([]float64, error)
	Priority(v uint64) (float64, error)
}

// Scoring says which scores the graph has.
func (t *Task) Scoring() reader.Scoring { return t.engine.Reader.Scoring }

// Weights returns the weight or distance of each edge in the list of v, which the caller has read.
// The result must not be modified, and is valid until the next call of Weights or Priorities.
func (t *Task) Weights(v uint64) []float64 {
	if t.resident == nil {
		return t.listAgain(v).Scores.Weights
	}
	var err error
	if t.scores, err = t.engine.Scores.AppendWeights(t.scores[:0], v); err != nil {
		t.Fail(err)
	}
	return t.scores
}

// Weight returns the weight or distance of the edge between the neighbours u and v. It reads the list of v.
func (t *Task) Weight(v, u uint64) (weight float64) {
	t.Scope(func() {
		i, _ := slices.BinarySearch(t.Neighbors(v), u)
		weight = t.Weights(v)[i]
	})
	return weight
}

// Priorities returns the priority of v and those of its neighbours, given its list. The result must
// not be modified, and is valid until the next call of Weights or Priorities.
func (t *Task) Priorities(v uint64, list []uint64) (own float64, neighbors []float64) {
	if t.resident == nil {
		scores := t.listAgain(v).Scores
		return scores.Priority, scores.Priorities
	}
	var err error
	if own, t.scores, err = t.engine.residentPriorities(t.scores[:0], v, list); err != nil {
		t.Fail(err)
	}
	return own, t.scores
}

func (e *Engine) residentPriorities(dst []float64, v uint64, list []uint64) (own float64, neighbors []float64, err error) {
	for _, u := range list {
		priority, err := e.Scores.Priority(u)
		if err != nil {
			return 0, nil, err
		}
		dst = append(dst, priority)
	}
	own, err = e.Scores.Priority(v)
	return own, dst, err
}
