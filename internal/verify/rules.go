package verify

import (
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

// solution holds an answer for every vertex, and what is promised of them. Rules name a vertex by
// its position, which is the same in vertices and in each field of Answers that the problem fills.
type solution struct {
	problem
	plan lca.Plan
	// ours says that the answers are the solver's own, and maximal that they must be maximal.
	ours, maximal bool
	vertices      []lca.Vertex // ascending
	lca.Answers
}

func (s *solution) position(v lca.Vertex) (int, bool) {
	if len(s.vertices) > 0 { // Most graphs number their vertices without gaps.
		if i := v - s.vertices[0]; i < uint64(len(s.vertices)) && s.vertices[i] == v {
			return int(i), true
		}
	}
	return slices.BinarySearch(s.vertices, v)
}

// rule is a property that holds for a solution if it holds at every vertex.
type rule struct {
	name    string
	applies func(*solution) bool
	check   func(s *solution, v int, neighbors []int) *offence
}

// offence is a sentence with a %q for each vertex: at its position, or by a label that has none.
type offence struct {
	format    string
	positions []int
	labels    []string
}

func offend(format string, positions ...int) *offence {
	return &offence{format: format, positions: positions}
}

func (s *solution) independent(v int, neighbors []int) *offence {
	for _, u := range neighbors {
		if s.Members[v] && s.Members[u] {
			return offend("not independent: the neighbours %q and %q are both in the set", v, u)
		}
	}
	return nil
}

func (s *solution) maximalSet(v int, neighbors []int) *offence {
	if s.Members[v] || slices.ContainsFunc(neighbors, func(u int) bool { return s.Members[u] }) {
		return nil
	}
	return offend("not maximal: neither %q nor any neighbour of it is in the set", v)
}

func (s *solution) mutualNeighbors(v int, neighbors []int) *offence {
	if !s.Partners[v].Matched {
		return nil
	}
	switch u, known := s.position(s.Partners[v].Vertex); {
	case !known:
		return offend("the partner of %q is not in the graph", v)
	case u == v:
		return offend("%q is its own partner", v)
	case !slices.Contains(neighbors, u):
		return offend("%q has the partner %q, which is not its neighbour", v, u)
	case s.Partners[u] != lca.Partner{Vertex: s.vertices[v], Matched: true}:
		return offend("%q has the partner %q, but not the other way round", v, u)
	}
	return nil
}

func (s *solution) maximalMatching(v int, neighbors []int) *offence {
	for _, u := range neighbors {
		if !s.Partners[v].Matched && !s.Partners[u].Matched {
			return offend("not maximal: the neighbours %q and %q are both unmatched", v, u)
		}
	}
	return nil
}

func (s *solution) proper(v int, neighbors []int) *offence {
	for _, u := range neighbors {
		if s.Colors[v] == s.Colors[u] {
			return offend(fmt.Sprintf("not proper: the neighbours %%q and %%q both have colour %d", s.Colors[v]), v, u)
		}
	}
	return nil
}

func (s *solution) withinDegree(v int, neighbors []int) *offence {
	if color := s.Colors[v]; color < 0 || color > len(neighbors) {
		return offend(fmt.Sprintf("%%q has colour %d, which is not from 0 to its degree, %d", color, len(neighbors)), v)
	}
	return nil
}

func (s *solution) isPivot(v int) bool { return s.Pivots[v] == s.vertices[v] }

func (s *solution) nextToPivot(v int, neighbors []int) *offence {
	switch u, known := s.position(s.Pivots[v]); {
	case !known:
		return offend("the pivot of %q is not in the graph", v)
	case u != v && !slices.Contains(neighbors, u):
		return offend("%q has the pivot %q, which is not its neighbour", v, u)
	case !s.isPivot(u):
		return offend("%q has the pivot %q, which is in another cluster", v, u)
	}
	return nil
}

func (s *solution) pivotsApart(v int, neighbors []int) *offence {
	for _, u := range neighbors {
		if s.isPivot(v) && s.isPivot(u) {
			return offend("the neighbours %q and %q are both pivots", v, u)
		}
	}
	return nil
}

func (s *solution) covered(v int, neighbors []int) *offence {
	for _, u := range neighbors {
		if !s.Members[v] && !s.Members[u] {
			return offend("not a cover: it has neither end of the edge between %q and %q", v, u)
		}
	}
	return nil
}

// endsOfMatching certifies a cover's size: every cover holds an end of each edge of a matching.
func (s *solution) endsOfMatching(v int, neighbors []int) *offence {
	if s.Members[v] && !s.Partners[v].Matched {
		return offend("%q is in the cover, but not in the matching that bounds its size", v)
	}
	return s.mutualNeighbors(v, neighbors)
}
