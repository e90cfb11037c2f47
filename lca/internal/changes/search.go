package changes

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca/internal/answer"
	"github.com/nearsight/nearsight/lca/internal/plan"
)

// search finds the answers that edits have changed, by a breadth-first search from the touched
// vertices that goes on only through changed answers.
//
// It misses none. A greedy solution takes items (vertices, edges, or pairs of a vertex and a colour)
// in an order, each unless an earlier one that conflicts with it was taken. Consider a connected set of
// changed vertices, as large as possible, of which none is touched. Their items have the same keys
// and conflicts in both graphs, even in degree order. The earliest of them that only one solution
// takes is blocked, in the other, by an earlier item that only that one takes. Its vertex is changed
// and adjacent, so it is in the set: a contradiction. An edge that only the old graph has joins two
// touched vertices, so the search needs only the new graph's lists.
//
// A vertex's pivot also depends on which of its neighbours are pivots, and on their order. So the
// search goes on through a touched pivot whose key may have moved, and, for members, through the old
// and the new cluster of each changed vertex.
//
// A linkage needs no neighbours at all. Removing whole clusters from a graph leaves the rest as they were,
// so the search takes in only the old and the new cluster of each changed vertex. A matching with
// decisions is followed in the same way.
type search struct {
	// asked is the problem whose changes are wanted. That of plan may show more.
	asked      string
	byClusters bool

	version Version
	plan    plan.Plan
	old     Lookup
	// removed holds the touched vertices that the session's graph lacks. It has all others that are met.
	removed vertexSet
}

func newSearch(p plan.Plan, version Version, hadDecisions bool) *search {
	s := &search{asked: p.Problem, version: version, plan: p, removed: vertexSet{}}
	switch s.byClusters = p.IsLinkage() || hadDecisions || version.Scoring().Decisions; {
	case p.Problem == problem.Cover:
		s.plan.Problem = problem.Match // A cover hides a change of partner.
	case p.IsLinkage():
		s.plan.Problem = problem.Members
	}
	return s
}

// changeBatch bounds the answers and lists that a search holds at once.
const changeBatch = 1 << 16

func (s *search) run(ctx context.Context, touched []uint64) ([]Change, error) {
	var changes []Change
	seen := vertexSet{}
	keysMoved := s.plan.Order == problem.DegreeOrder || s.plan.Order == problem.PriorityOrder
	for wave := seen.add(touched); len(wave) > 0; keysMoved = false {
		var next []uint64
		for batch := range slices.Chunk(wave, changeBatch) {
			compared, err := s.compare(ctx, batch)
			if err != nil {
				return nil, err
			}
			var spreading []uint64
			for _, c := range compared {
				if c.differs() {
					changes = append(changes, c)
					next = append(next, seen.add(s.cluster(c.Old))...)
					next = append(next, seen.add(s.cluster(c.New))...)
				}
				if s.spreads(c, keysMoved) {
					spreading = append(spreading, c.Vertex)
				}
			}
			if len(spreading) == 0 {
				continue
			}
			lists, err := s.version.Lists(ctx, spreading)
			if err != nil {
				return nil, err
			}
			for _, list := range lists {
				next = append(next, seen.add(list.Neighbors)...)
			}
		}
		wave = next
	}
	slices.SortFunc(changes, func(a, b Change) int { return cmp.Compare(a.Vertex, b.Vertex) })
	if s.asked != s.plan.Problem {
		changes = narrow(changes, s.asked)
	}
	return changes, nil
}

// compare returns the old and the new answer of each vertex, whether or not they differ.
func (s *search) compare(ctx context.Context, vertices []uint64) ([]Change, error) {
	var old, now []*answer.Answer
	err := both(ctx, func(ctx context.Context) (err error) {
		old, err = s.old(ctx, vertices)
		return err
	}, func(ctx context.Context) (err error) {
		now, err = askExcept(ctx, s.version, s.plan, vertices, s.removed)
		return err
	})
	if err != nil {
		return nil, err
	}
	compared := make([]Change, len(vertices))
	for i, v := range vertices {
		if s.plan.IsLinkage() && old[i] != nil && len(old[i].Cluster) == 0 {
			return nil, fmt.Errorf("%w: the changes of %s need each stored answer's whole cluster, in Answer.Cluster", fault.ErrUnsupported, s.plan.Algorithm)
		}
		compared[i] = Change{v, old[i], now[i]}
	}
	return compared, nil
}

// spreads reports whether the neighbours of a vertex have to be compared. keyMoved says that its place
// in the order may have changed.
func (s *search) spreads(c Change, keyMoved bool) bool {
	switch {
	case s.byClusters:
		return false
	case c.New == nil:
		return false // Its neighbours are touched.
	case c.Old == nil || s.plan.Problem != problem.Cluster && s.plan.Problem != problem.Members:
		return c.differs()
	}
	// Which pivot a vertex joins matters to no other, unless that is the vertex itself.
	isPivot := func(a *answer.Answer) bool {
		if s.plan.Problem == problem.Members {
			return len(a.Cluster) > 0 && a.Cluster[0] == c.Vertex
		}
		return a.Pivot == c.Vertex
	}
	return isPivot(c.Old) != isPivot(c.New) || keyMoved && isPivot(c.New)
}

// cluster returns the vertices that an answer joins its own to, as far as the search follows them.
func (s *search) cluster(a *answer.Answer) []uint64 {
	switch {
	case a == nil:
		return nil
	case s.byClusters && a.Partner.Matched:
		return []uint64{a.Partner.Vertex}
	}
	return a.Cluster
}

type vertexSet map[uint64]bool

// add adds vertices, and returns those that were not in the set.
func (set vertexSet) add(vertices []uint64) (added []uint64) {
	for _, v := range vertices {
		if !set[v] {
			set[v], added = true, append(added, v)
		}
	}
	return added
}
