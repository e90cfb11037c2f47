package verify

import (
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

// problem is all that this package knows of one problem. A test checks that each of [lca.Problems]
// has every part.
type problem struct {
	// one and many name what size counts.
	one, many string
	size      func(*solution) int
	// rules are checked in this order at each vertex, so a rule may rely on those before it.
	rules []rule
}

var problems = map[lca.Problem]problem{
	lca.MIS: {"vertex in the independent set", "vertices in the independent set", countMembers, []rule{
		{"independent", always, (*solution).independent},
		{"maximal", ifMaximal, (*solution).maximalSet},
	}},
	lca.Match: {"edge in the matching", "edges in the matching", countPairs, []rule{
		{"partners are mutual neighbours", always, (*solution).mutualNeighbors},
		{"maximal", ifMaximal, (*solution).maximalMatching},
	}},
	lca.Color: {"colour", "colours", countColors, []rule{
		{"proper", always, (*solution).proper},
		{"no colour above its vertex's degree", ifOurs, (*solution).withinDegree},
	}},
	lca.Cluster: {"cluster", "clusters", countPivots, []rule{
		{"each vertex is a pivot or next to its own", always, (*solution).nextToPivot},
		{"pivots are independent", always, (*solution).pivotsApart},
	}},
	lca.Cover: {"vertex in the cover", "vertices in the cover", countMembers, []rule{
		{"every edge is covered", always, (*solution).covered},
		{"at most twice the least", ifOurs, (*solution).endsOfMatching},
	}},
}

// DescribeSize says what a solution of the given size is, as in "3 edges in the matching".
func DescribeSize(p lca.Problem, size int) string {
	if size == 1 {
		return "1 " + problems[p].one
	}
	return fmt.Sprintf("%d %s", size, problems[p].many)
}

func always(*solution) bool      { return true }
func ifOurs(s *solution) bool    { return s.ours }
func ifMaximal(s *solution) bool { return s.maximal }

func countMembers(s *solution) int { return len(s.Members) - count(s.Members, false) }
func countPairs(s *solution) int   { return (len(s.Partners) - count(s.Partners, lca.Partner{})) / 2 }
func countColors(s *solution) int  { return distinct(s.Colors) }
func countPivots(s *solution) int  { return distinct(s.Pivots) }

func distinct[T int | lca.Vertex](items []T) int {
	return len(slices.Compact(slices.Sorted(slices.Values(items))))
}

func count[T comparable](items []T, value T) (n int) {
	for _, item := range items {
		if item == value {
			n++
		}
	}
	return n
}
