package lca

import (
	"cmp"
	"context"
	"iter"
	"slices"

	"github.com/nearsight/nearsight/internal/base/paging"
)

// changeSearch finds the answers that edits have changed, by a breadth-first search from the touched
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
// search goes on through a touched pivot whose key may have moved, and, for [Members], through the old
// and the new cluster of each changed vertex.
type changeSearch struct {
	session *Session
	plan    Plan
	old     Lookup
	// removed holds the touched vertices that the session's graph lacks. It has all others that are met.
	removed vertexSet
}

// changeBatch bounds the answers and lists that a search holds at once.
const changeBatch = 1 << 16

func (s *changeSearch) query() Query { return Query{Plan: &s.plan, Seed: &s.plan.Seed} }

func (s *changeSearch) run(ctx context.Context, touched []Vertex) ([]Change, error) {
	var changes []Change
	seen := vertexSet{}
	keysMoved := s.plan.Order == DegreeOrder || s.plan.Order == PriorityOrder
	for wave := seen.add(touched); len(wave) > 0; keysMoved = false {
		var next []Vertex
		for batch := range slices.Chunk(wave, changeBatch) {
			compared, err := s.compare(ctx, batch)
			if err != nil {
				return nil, err
			}
			var spreading []Vertex
			for _, c := range compared {
				if c.differs() {
					changes = append(changes, c)
					next = append(next, seen.addCluster(c.Old)...)
					next = append(next, seen.addCluster(c.New)...)
				}
				if s.spreads(c, keysMoved) {
					spreading = append(spreading, c.Vertex)
				}
			}
			if len(spreading) == 0 {
				continue
			}
			lists, err := s.session.Neighbors(ctx, spreading)
			if err != nil {
				return nil, err
			}
			for _, list := range lists {
				next = append(next, seen.add(list)...)
			}
		}
		wave = next
	}
	slices.SortFunc(changes, func(a, b Change) int { return cmp.Compare(a.Vertex, b.Vertex) })
	return changes, nil
}

// compare returns the old and the new answer of each vertex, whether or not they differ.
func (s *changeSearch) compare(ctx context.Context, vertices []Vertex) ([]Change, error) {
	var old, now []*Answer
	err := both(ctx, func(ctx context.Context) (err error) {
		old, err = s.old(ctx, vertices)
		return err
	}, func(ctx context.Context) (err error) {
		now, err = s.session.askExcept(ctx, s.query(), vertices, s.removed)
		return err
	})
	if err != nil {
		return nil, err
	}
	compared := make([]Change, len(vertices))
	for i, v := range vertices {
		compared[i] = Change{v, old[i], now[i]}
	}
	return compared, nil
}

// spreads reports whether the neighbours of a vertex have to be compared. keyMoved says that its place
// in the order may have changed.
func (s *changeSearch) spreads(c Change, keyMoved bool) bool {
	switch {
	case c.New == nil:
		return false // Its neighbours are touched.
	case c.Old == nil || s.plan.Problem != Cluster && s.plan.Problem != Members:
		return c.differs()
	}
	// Which pivot a vertex joins matters to no other, unless that is the vertex itself.
	isPivot := func(a *Answer) bool {
		if s.plan.Problem == Members {
			return at(a.Cluster, 0) == c.Vertex
		}
		return a.Pivot == c.Vertex
	}
	return isPivot(c.Old) != isPivot(c.New) || keyMoved && isPivot(c.New)
}

type vertexSet map[Vertex]bool

// add adds vertices, and returns those that were not in the set.
func (set vertexSet) add(vertices []Vertex) (added []Vertex) {
	for _, v := range vertices {
		if !set[v] {
			set[v], added = true, append(added, v)
		}
	}
	return added
}

// addCluster is add for the members of an answer's cluster, if it has one.
func (set vertexSet) addCluster(a *Answer) []Vertex {
	if a == nil {
		return nil
	}
	return set.add(a.Cluster)
}

// solutionCursor reads a whole solution in ascending order of id. The vertices at hand are page[next:],
// and answers is parallel to page. After fill, there is one at hand unless ended is set.
type solutionCursor struct {
	session *Session
	query   Query
	pull    func() ([]Vertex, error, bool)
	stop    func()

	page    []Vertex
	answers Answers
	next    int
	ended   bool
}

func newSolutionCursor(ctx context.Context, session *Session, query Query) *solutionCursor {
	c := &solutionCursor{session: session, query: query}
	c.pull, c.stop = iter.Pull2(paging.Vertices(ctx, session))
	return c
}

func (c *solutionCursor) atHand() bool { return c.next < len(c.page) }

func (c *solutionCursor) fill(ctx context.Context) error {
	if c.atHand() || c.ended {
		return nil
	}
	page, err, more := c.pull()
	if c.page, c.next, c.ended = page, 0, !more; err == nil {
		c.answers, err = c.session.Ask(ctx, c.query, page) // Even an empty graph checks the query.
	}
	return err
}

// take moves past v and returns its answer, in room, if v is next. Otherwise the graph lacks it.
func (c *solutionCursor) take(v Vertex, room *Answer) *Answer {
	if !c.atHand() || c.page[c.next] != v {
		return nil
	}
	*room = c.answers.At(c.next)
	c.next++
	return room
}

// mergeChanges compares two solutions until one of them needs its next page.
func mergeChanges(old, now *solutionCursor) (changes []Change) {
	room := new([2]Answer)
	for (old.atHand() || old.ended) && (now.atHand() || now.ended) && (old.atHand() || now.atHand()) {
		least := now
		if now.ended || !old.ended && old.page[old.next] < now.page[now.next] {
			least = old
		}
		v := least.page[least.next]
		if c := (Change{v, old.take(v, &room[0]), now.take(v, &room[1])}); c.differs() {
			changes, room = append(changes, c), new([2]Answer)
		}
	}
	return changes
}
