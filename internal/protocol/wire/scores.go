package wire

import (
	"cmp"
	"fmt"
	"slices"
	"unique"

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

// EncodeOpened sets the fields that tell a host of a session's scores.
func EncodeOpened(m *wirepb.Opened, s lca.Scores) *wirepb.Opened {
	m.Scores, m.Sources, m.Decisions = EncodeScores(lca.Scores{Edges: s.Edges, Priorities: s.Priorities}), s.Sources, s.Decisions
	return m
}

// DecodeOpened undoes [EncodeOpened].
func DecodeOpened(m *wirepb.Opened) (lca.Scores, error) {
	s, err := DecodeScores(m.Scores)
	s.Sources, s.Decisions = m.Sources, m.Decisions
	return s, err
}

// EncodeScoredLists lays the lists end to end, with the scores that the graph has. It refuses a list
// with too few or too many, which would shift those of the lists after it.
func EncodeScoredLists(lists []lca.ScoredList, has lca.Scores) (*wirepb.Lists, error) {
	type list = lca.ScoredList
	for _, l := range lists {
		if err := checkScores(has, len(l.Neighbors), len(l.Weights), len(l.Priorities), len(l.Sources)); err != nil {
			return nil, err
		}
	}
	m := EncodeLists(each(lists, func(l list) []lca.Vertex { return l.Neighbors }))
	if has.Edges != "" {
		m.Weights = slices.Concat(each(lists, func(l list) []float64 { return l.Weights })...)
	}
	if has.Priorities {
		m.Priorities = slices.Concat(each(lists, func(l list) []float64 { return l.Priorities })...)
		m.OwnPriorities = each(lists, func(l list) float64 { return l.Priority })
	}
	if has.Sources {
		m.Sources = EncodeLabels(slices.Concat(each(lists, func(l list) []string { return l.Sources })...))
		m.OwnSources = EncodeLabels(each(lists, func(l list) string { return l.Source }))
	}
	if has.Decisions {
		m.Same = EncodeLists(each(lists, func(l list) []lca.Vertex { return l.Same }))
		m.Different = EncodeLists(each(lists, func(l list) []lca.Vertex { return l.Different }))
	}
	return m, nil
}

// DecodeScoredLists undoes [EncodeScoredLists]. The lists share their arrays.
func DecodeScoredLists(m *wirepb.Lists, has lca.Scores) ([]lca.ScoredList, error) {
	neighbors, err := DecodeLists(m)
	same, sameErr := DecodeLists(m.GetSame())
	different, differentErr := DecodeLists(m.GetDifferent())
	scoresErr := checkScores(has, len(m.GetNeighbors()), len(m.GetWeights()), len(m.GetPriorities()), len(m.GetSources()))
	if err := cmp.Or(err, sameErr, differentErr, scoresErr); err != nil {
		return nil, err
	}
	if n := len(neighbors); has.Priorities && len(m.GetOwnPriorities()) != n || has.Sources && len(m.GetOwnSources()) != n ||
		has.Decisions && (len(same) != n || len(different) != n) {
		return nil, fmt.Errorf("%w: %d lists did not come with as many priorities, sources or decisions of their own vertices", lca.ErrInconsistent, n)
	}
	sources, ownSources := decodeSources(m.GetSources()), decodeSources(m.GetOwnSources())
	lists, start := make([]lca.ScoredList, len(neighbors)), 0
	for i := range lists {
		l, end := &lists[i], start+len(neighbors[i])
		if l.Neighbors = neighbors[i]; has.Edges != "" {
			l.Weights = m.Weights[start:end:end]
		}
		if has.Priorities {
			l.Priorities, l.Priority = m.Priorities[start:end:end], m.OwnPriorities[i]
		}
		if has.Sources {
			l.Sources, l.Source = sources[start:end:end], ownSources[i]
		}
		if has.Decisions {
			l.Same, l.Different = same[i], different[i]
		}
		start = end
	}
	return lists, nil
}

// decodeSources keeps one copy of each source, since they are few and lists are cached for long.
func decodeSources(sources [][]byte) []string {
	return each(sources, func(source []byte) string { return unique.Make(string(source)).Value() })
}

func checkScores(has lca.Scores, neighbors, weights, priorities, sources int) error {
	mismatch := func(n int, what string) error {
		return fmt.Errorf("%w: %d neighbours came with %d %s; give one for each", lca.ErrInconsistent, neighbors, n, what)
	}
	switch {
	case has.Edges != "" && weights != neighbors:
		return mismatch(weights, "weights")
	case has.Priorities && priorities != neighbors:
		return mismatch(priorities, "priorities")
	case has.Sources && sources != neighbors:
		return mismatch(sources, "sources")
	}
	return nil
}
