package verify

import (
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// solution holds an answer for every vertex, and what is promised of them. Rules name a vertex by
// its position, which is the same in vertices and in each field of Answers that the problem fills.
type solution struct {
	checks
	plan   lca.Plan
	scores lca.Scores
	// ours says that the answers are the solver's own, and maximal that they must be maximal.
	ours, maximal bool
	vertices      []lca.Vertex // ascending
	lca.Answers
	// clusterOf holds the first cluster seen of each pivot. Equal clusters share its memory.
	clusterOf map[lca.Vertex][]lca.Vertex
	// pairWeights holds the weight of the pair of each matched vertex that the check has reached.
	pairWeights []float64
	// pinned says of each vertex that the check has reached whether it is matched by a decision.
	pinned []bool
	// unkept holds, in pairs, the vertices that are marked same and are apart.
	unkept []lca.Vertex
	clustering
}

// list is the neighbour list of the vertex being checked, by positions, with the scores that the
// graph has.
type list struct {
	neighbors, same, different []int
	weights, priorities        []float64
	priority                   float64
	source                     string
}

func (s *solution) position(v lca.Vertex) (int, bool) {
	if len(s.vertices) > 0 { // Most graphs number their vertices without gaps.
		if i := v - s.vertices[0]; i < uint64(len(s.vertices)) && s.vertices[i] == v {
			return int(i), true
		}
	}
	return slices.BinarySearch(s.vertices, v)
}

// set keeps the answer of the vertex at position i.
func (s *solution) set(i int, kind problem.Kind, a lca.Answer) {
	switch kind {
	case problem.MemberAnswer:
		sized(s, &s.Members)[i] = a.Member
	case problem.PartnerAnswer:
		sized(s, &s.Partners)[i] = a.Partner
	case problem.ColorAnswer:
		sized(s, &s.Colors)[i] = a.Color
	case problem.PivotAnswer:
		sized(s, &s.Pivots)[i] = a.Pivot
	case problem.ClusterAnswer:
		s.setCluster(i, a.Cluster)
	}
}

// setCluster keeps the cluster of the vertex at position i, and so its pivot.
func (s *solution) setCluster(i int, cluster []lca.Vertex) {
	if pivots := sized(s, &s.Pivots); len(cluster) > 0 {
		pivots[i] = cluster[0]
		if first, seen := s.clusterOf[cluster[0]]; !seen {
			s.clusterOf[cluster[0]] = cluster
		} else if slices.Equal(first, cluster) {
			cluster = first
		}
	}
	sized(s, &s.Clusters)[i] = cluster
}

// sized returns a field of the solution, after giving it a place for each vertex if it had none.
func sized[T any](s *solution, field *[]T) []T {
	if *field == nil {
		*field = make([]T, len(s.vertices))
	}
	return *field
}

// rule is a property that holds for a solution if it holds at every vertex.
type rule struct {
	name    string
	applies func(*solution) bool
	check   func(s *solution, v int, l *list) *offence
}

// offence is a sentence with a %q for each vertex: at its position, or by a label that has none.
type offence struct {
	format    string
	positions []int
	labels    []string
	// waiver is the option that turns the rule off, if one does.
	waiver string
}

func offend(format string, positions ...int) *offence {
	return &offence{format: format, positions: positions}
}

func (s *solution) independent(v int, l *list) *offence {
	for _, u := range l.neighbors {
		if s.Members[v] && s.Members[u] {
			return offend("not independent: the neighbours %q and %q are both in the set", v, u)
		}
	}
	return nil
}

func (s *solution) maximalSet(v int, l *list) *offence {
	if s.Members[v] || slices.ContainsFunc(l.neighbors, func(u int) bool { return s.Members[u] }) {
		return nil
	}
	return offend("not maximal: neither %q nor any neighbour of it is in the set", v)
}

func (s *solution) mutualNeighbors(v int, l *list) *offence {
	if !s.Partners[v].Matched {
		return nil
	}
	switch u, known := s.position(s.Partners[v].Vertex); {
	case !known:
		return offend("the partner of %q is not in the graph", v)
	case u == v:
		return offend("%q is its own partner", v)
	case !slices.Contains(l.neighbors, u):
		return offend("%q has the partner %q, which is not its neighbour", v, u)
	case s.Partners[u] != lca.Partner{Vertex: s.vertices[v], Matched: true}:
		return offend("%q has the partner %q, but not the other way round", v, u)
	}
	return nil
}

func (s *solution) maximalMatching(v int, l *list) *offence {
	for _, u := range l.neighbors {
		if !s.Partners[v].Matched && !s.Partners[u].Matched {
			return offend("not maximal: the neighbours %q and %q are both unmatched", v, u)
		}
	}
	return nil
}

func (s *solution) proper(v int, l *list) *offence {
	for _, u := range l.neighbors {
		if s.Colors[v] == s.Colors[u] {
			return offend(fmt.Sprintf("not proper: the neighbours %%q and %%q both have colour %d", s.Colors[v]), v, u)
		}
	}
	return nil
}

func (s *solution) withinDegree(v int, l *list) *offence {
	if color := s.Colors[v]; color < 0 || color > len(l.neighbors) {
		return offend(fmt.Sprintf("%%q has colour %d, which is not from 0 to its degree, %d", color, len(l.neighbors)), v)
	}
	return nil
}

func (s *solution) isPivot(v int) bool { return s.Pivots[v] == s.vertices[v] }

func (s *solution) nextToPivot(v int, l *list) *offence {
	switch u, known := s.position(s.Pivots[v]); {
	case !known:
		return offend("the pivot of %q is not in the graph", v)
	case u != v && !slices.Contains(l.neighbors, u):
		return offend("%q has the pivot %q, which is not its neighbour", v, u)
	case !s.isPivot(u):
		return offend("%q has the pivot %q, which is in another cluster", v, u)
	}
	return nil
}

func (s *solution) pivotsApart(v int, l *list) *offence {
	for _, u := range l.neighbors {
		if s.isPivot(v) && s.isPivot(u) {
			return offend("the neighbours %q and %q are both pivots", v, u)
		}
	}
	return nil
}

// wholeCluster checks that each vertex is in its own list, that its pivot has the same list, and
// that a pivot's list is in order and holds only vertices that have this pivot.
func (s *solution) wholeCluster(v int, _ *list) *offence {
	cluster := s.Clusters[v]
	if len(cluster) == 0 {
		return offend("the cluster of %q is empty", v)
	}
	pivot, known := s.position(cluster[0])
	switch {
	case !known:
		return offend("the pivot of %q is not in the graph", v)
	case !slices.Contains(cluster, s.vertices[v]):
		return offend("the cluster of %q does not hold it", v)
	case !slices.Equal(cluster, s.Clusters[pivot]):
		return offend("%q and its pivot %q list different clusters", v, pivot)
	case pivot != v:
		return nil
	}
	for k, member := range cluster[1:] {
		switch u, known := s.position(member); {
		case !known:
			return offend("a member of the cluster of %q is not in the graph", v)
		case u == v || k > 0 && member == cluster[k]:
			return offend("the cluster of %q lists %q twice", v, u)
		case k > 0 && member < cluster[k]:
			return offend("the cluster of %q is out of order at %q: after the pivot, ids must ascend", v, u)
		case len(s.Clusters[u]) == 0 || s.Pivots[u] != cluster[0]:
			return offend("the cluster of %q lists %q, which is in another", v, u)
		}
	}
	return nil
}

func (s *solution) covered(v int, l *list) *offence {
	for _, u := range l.neighbors {
		if !s.Members[v] && !s.Members[u] {
			return offend("not a cover: it has neither end of the edge between %q and %q", v, u)
		}
	}
	return nil
}

// endsOfMatching certifies a cover's size: every cover holds an end of each edge of a matching.
func (s *solution) endsOfMatching(v int, l *list) *offence {
	if s.Members[v] && !s.Partners[v].Matched {
		return offend("%q is in the cover, but not in the matching that bounds its size", v)
	}
	return s.mutualNeighbors(v, l)
}
