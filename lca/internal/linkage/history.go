package linkage

import (
	"slices"

	"github.com/nearsight/nearsight/lca/internal/engine"
)

// History tells how a cluster came about.
type History struct {
	Representative uint64
	Size           int
	// Last is the merge that completed the cluster. It is nil for a vertex that is alone.
	Last *Event
	// Refused is the best link to another cluster, if there is any. Its first side is this cluster.
	Refused *Event
}

// Event is a link between two groups that was taken or refused.
type Event struct {
	// Ends is a pair that the link holds, with one end in each group: a decision if Decided is set.
	Ends    [2]uint64
	Sizes   [2]int
	Score   float64
	Decided bool
	// Parts holds the merge that completed each group, or nil for one vertex. A refused link has none.
	Parts [2]*Event
	// Veto is the reason of a refused link, and Source the one that both its groups have.
	Veto   Veto
	Source string
}

// Retrace works out the cluster of v anew, with its history.
func (c *Clusters) Retrace(t *engine.Task, v uint64) History {
	s := New(c.rule).newSearch(t)
	start := s.node(v)
	s.finish(start)
	root := s.find(start)
	var members []node
	for n := range node(len(s.vertices)) {
		if s.find(n) == root {
			members = append(members, n)
		}
	}
	h := History{Representative: s.ordered(members)[0], Size: len(members), Refused: s.bestRefused(root)}
	if last := s.vertices[root].last; last != 0 {
		h.Last = s.events()[last-1]
	}
	return h
}

// events replays the merges, to tell which end of each link was in which group.
func (s *search) events() []*Event {
	replay := forest{}
	for _, v := range s.vertices {
		replay.add(v.id)
	}
	events := make([]*Event, len(s.merges))
	for i, m := range s.merges {
		first, second := replay.find(m.least[0]), replay.find(m.least[1])
		events[i] = s.event(m.link, m.sizes, replay.find(s.nodes[m.turn.u]) == first)
		replay.vertices[second].parent = first
		for side, part := range m.parts {
			if part != 0 {
				events[i].Parts[side] = events[part-1]
			}
		}
	}
	return events
}

// event describes a link. inOrder says that the lesser end of its turn is in the first group.
func (s *search) event(l link, sizes [2]uint32, inOrder bool) *Event {
	e := &Event{
		Ends: [2]uint64{l.turn.u, l.turn.v}, Sizes: [2]int{int(sizes[0]), int(sizes[1])},
		Score: s.score(l, sizes[0], sizes[1]), Decided: l.bond != scored,
	}
	if !inOrder {
		slices.Reverse(e.Ends[:])
	}
	return e
}

// bestRefused returns the link with the best score from a cluster to another. It finishes the other
// groups best first, since that can only make their links worse.
func (s *search) bestRefused(cluster node) *Event {
	for {
		var best option
		s.task.Spend(len(s.vertices[cluster].peers))
		for _, peer := range s.vertices[cluster].peers {
			if o, ok := s.option(cluster, peer); ok && (best.size == 0 || s.compareScores(&o.link, o.size, &best.link, best.size) > 0) {
				best = o
			}
		}
		if best.size == 0 {
			return nil
		}
		s.finish(best.group)
		if now, _ := s.option(cluster, best.group); s.compareScores(&now.link, now.size, &best.link, best.size) >= 0 {
			e := s.event(now.link, [2]uint32{s.vertices[cluster].size, now.size}, s.find(s.nodes[now.turn.u]) == cluster)
			e.Veto, e.Source = s.judge(cluster, &now)
			return e
		}
	}
}
