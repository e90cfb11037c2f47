package verify

import (
	"slices"

	"github.com/nearsight/nearsight/lca"
)

func ifDecisions(s *solution) bool { return s.scores.Decisions }

func ifOurDecisions(s *solution) bool { return s.ours && s.scores.Decisions }

// pin makes a list what a matching sees: a pair marked same is an edge, and one marked different is none.
func (l *list) pin() {
	neighbors, weights := slices.Clone(l.neighbors), l.weights
	l.neighbors, l.weights = l.neighbors[:0], nil
	for k, u := range slices.Concat(neighbors, l.same) {
		isRepeat := k >= len(neighbors) && slices.Contains(neighbors, u)
		if isRepeat || slices.Contains(l.different, u) {
			continue
		}
		if l.neighbors, l.weights = append(l.neighbors, u), append(l.weights, 0); k < len(weights) {
			l.weights[len(l.weights)-1] = weights[k]
		}
	}
}

func (s *solution) partnerAmong(v int, positions []int) bool {
	u, _ := s.position(s.Partners[v].Vertex)
	return s.Partners[v].Matched && slices.Contains(positions, u)
}

// sameFirst checks each pair marked same at its later end: only another such pair may take one of its ends.
func (s *solution) sameFirst(v int, l *list) *offence {
	sized(s, &s.pinned)[v] = s.partnerAmong(v, l.same)
	for _, u := range l.same {
		if u < v && !s.pinned[u] && !s.pinned[v] && !slices.Contains(l.different, u) {
			return offend("%q and %q are marked same, yet are not partners, and no other decision stands in the way", u, v)
		}
	}
	return nil
}

// noteUnkept remembers the pairs marked same, at their later end, that the solution has apart.
func (s *solution) noteUnkept(v int, l *list) {
	for _, u := range l.same {
		if u < v && (s.Pivots != nil && s.Pivots[u] != s.Pivots[v] || s.Partners != nil && !s.partnerAmong(v, []int{u})) {
			s.unkept = append(s.unkept, []lca.Vertex{s.vertices[u], s.vertices[v]}...)
		}
	}
}
