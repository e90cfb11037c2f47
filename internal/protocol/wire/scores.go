package wire

import (
	"fmt"

	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

var encodeScores, decodeScores = twins[lca.Scores, wirepb.Scores]()

// EncodeScores returns nil for a graph without scores.
func EncodeScores(s lca.Scores) *wirepb.Scores {
	if s == (lca.Scores{}) {
		return nil
	}
	return encodeScores(s)
}

// DecodeScores undoes [EncodeScores], and refuses a kind of score that it does not know.
func DecodeScores(m *wirepb.Scores) (lca.Scores, error) {
	s := decodeScores(m)
	if s.Edges != "" && s.Edges != lca.Weights && s.Edges != lca.Distances {
		return s, fmt.Errorf("%w: the graph's edges have scores of the kind %.40q; this release knows %q and %q",
			lca.ErrUnsupported, s.Edges, lca.Weights, lca.Distances)
	}
	return s, RefuseUnknown(m)
}

// EncodeScoredLists lays the lists end to end, with the scores that the graph has. It refuses a list
// with too few or too many, which would shift those of the lists after it.
func EncodeScoredLists(lists []lca.ScoredList, has lca.Scores) (*wirepb.Lists, error) {
	m := EncodeLists(each(lists, func(list lca.ScoredList) []lca.Vertex { return list.Neighbors }))
	if has.Edges != "" {
		m.Weights = make([]float64, 0, len(m.Neighbors))
	}
	if has.Priorities {
		m.Priorities, m.OwnPriorities = make([]float64, 0, len(m.Neighbors)), make([]float64, 0, len(lists))
	}
	for _, list := range lists {
		if err := checkScores(has, len(list.Neighbors), len(list.Weights), len(list.Priorities)); err != nil {
			return nil, err
		}
		if has.Edges != "" {
			m.Weights = append(m.Weights, list.Weights...)
		}
		if has.Priorities {
			m.Priorities, m.OwnPriorities = append(m.Priorities, list.Priorities...), append(m.OwnPriorities, list.Priority)
		}
	}
	return m, nil
}

// DecodeScoredLists undoes [EncodeScoredLists]. The lists share their arrays.
func DecodeScoredLists(m *wirepb.Lists, has lca.Scores) ([]lca.ScoredList, error) {
	neighbors, err := DecodeLists(m)
	if err != nil {
		return nil, err
	}
	if err := checkScores(has, len(m.GetNeighbors()), len(m.GetWeights()), len(m.GetPriorities())); err != nil {
		return nil, err
	}
	if got := len(m.GetOwnPriorities()); has.Priorities && got != len(neighbors) {
		return nil, fmt.Errorf("%w: %d lists came with %d priorities of their own vertices", lca.ErrInconsistent, len(neighbors), got)
	}
	lists, start := make([]lca.ScoredList, len(neighbors)), 0
	for i, list := range neighbors {
		end := start + len(list)
		lists[i].Neighbors = list
		if has.Edges != "" {
			lists[i].Weights = m.Weights[start:end:end]
		}
		if has.Priorities {
			lists[i].Priorities, lists[i].Priority = m.Priorities[start:end:end], m.OwnPriorities[i]
		}
		start = end
	}
	return lists, nil
}

func checkScores(has lca.Scores, neighbors, weights, priorities int) error {
	switch {
	case has.Edges != "" && weights != neighbors:
		return fmt.Errorf("%w: %d neighbours came with %d weights; give one for each", lca.ErrInconsistent, neighbors, weights)
	case has.Priorities && priorities != neighbors:
		return fmt.Errorf("%w: %d neighbours came with %d priorities; give one for each", lca.ErrInconsistent, neighbors, priorities)
	}
	return nil
}
