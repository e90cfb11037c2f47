package verify

import (
	"slices"

	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/lca"
)

// checks is all that this package knows of one problem. A test checks that each of the problems
// has every part.
type checks struct {
	// one and many name what size counts.
	one, many string
	size      func(*solution) int
	// weigh returns a vertex's part of the total weight, once it has passed the rules. It is nil if a
	// solution chooses no edges.
	weigh func(s *solution, v int, l *list) float64
	// rules are checked in this order at each vertex, so a rule may rely on those before it.
	rules []rule
}

var problems = map[lca.Problem]checks{
	lca.MIS: {"vertex in the independent set", "vertices in the independent set", countMembers, nil, []rule{
		{"independent", always, (*solution).independent},
		{"maximal", ifMaximal, (*solution).maximalSet},
		{"the set follows the priorities", ifPriorityOrder, (*solution).setByPriority},
	}},
	lca.Match: {"edge in the matching", "edges in the matching", countPairs, (*solution).pairWeight, []rule{
		{"partners are mutual neighbours", always, (*solution).mutualNeighbors},
		{"pairs marked same go first", ifDecisions, (*solution).sameFirst},
		{"maximal", ifMaximal, (*solution).maximalMatching},
		{"stable", ifWeightOrder, (*solution).stable},
		{"each pair has the score of its edge", ifOurWeights, (*solution).statedWeight},
	}},
	lca.Color: {"colour", "colours", countColors, nil, []rule{
		{"proper", always, (*solution).proper},
		{"no colour above its vertex's degree", ifOurs, (*solution).withinDegree},
	}},
	lca.Cluster: {"cluster", "clusters", countPivots, (*solution).pivotWeight, clusterRules},
	lca.Members: {"cluster", "clusters", countPivots, (*solution).pivotWeight, append([]rule{listsAgree}, clusterRules...)},
	lca.Cover: {"vertex in the cover", "vertices in the cover", countMembers, nil, []rule{
		{"every edge is covered", always, (*solution).covered},
		{"at most twice the least", ifOurs, (*solution).endsOfMatching},
		{"pairs marked same go first", ifOurDecisions, (*solution).sameFirst},
		{"its matching is stable", ifOurWeightOrder, (*solution).stable},
	}},
}

var listsAgree = rule{"members list the same cluster, in order", always, (*solution).wholeCluster}

var clusterRules = []rule{
	{"each vertex is a pivot or next to its own", always, (*solution).nextToPivot},
	{"pivots are independent", always, (*solution).pivotsApart},
	{"pivots follow the priorities", ifPriorityOrder, (*solution).pivotsByPriority},
	{"each vertex joins its strongest pivot", ifStrongest, (*solution).bestPivot},
	{"each vertex joins its pivot of highest priority", ifJoinByPriority, (*solution).bestPivot},
}

// DescribeSize says what a solution of the given size is, as in "3 edges in the matching".
func DescribeSize(p lca.Problem, size int) string {
	return render.Plural(size, problems[p].one, problems[p].many)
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
