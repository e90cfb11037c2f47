package linkage

import (
	"cmp"
	"slices"
	"sync"

	"github.com/nearsight/nearsight/lca/internal/engine"
)

const (
	// linkBytes is about what a link and its share of the vertices take while a question is open.
	linkBytes = 256
	// memberBytes is what a member of a settled cluster takes.
	memberBytes = 80
	// maxScanned bounds the links of a group that are looked at to fetch ahead.
	maxScanned = 256
)

// Clusters answers for one vertex at a time, and remembers the clusters that it has finished.
type Clusters struct {
	rule Rule

	mu      sync.RWMutex
	settled map[uint64]Member
}

// Member is what is known of a vertex whose cluster is finished.
type Member struct {
	// Cluster has the representative, then the others ascending. It must not be modified.
	Cluster []uint64
	// Step is nil for the least member.
	Step *Step
}

// New returns the clusters of a rule.
func New(rule Rule) *Clusters { return &Clusters{rule: rule, settled: map[uint64]Member{}} }

// Of returns the cluster of v.
func (c *Clusters) Of(t *engine.Task, v uint64) Member {
	if member, ok := c.lookUp(v); ok {
		return member
	}
	s := c.newSearch(t)
	s.finish(s.node(v))
	s.settle()
	member, _ := c.lookUp(v)
	return member
}

func (c *Clusters) lookUp(v uint64) (Member, bool) {
	c.mu.RLock()
	defer c.mu.RUnlock()
	member, ok := c.settled[v]
	return member, ok
}

// search is the [terrain] of one question.
type search struct {
	*forest
	clusters   *Clusters
	task       *engine.Task
	nodes      map[uint64]node
	priorities map[node]float64
}

func (c *Clusters) newSearch(t *engine.Task) *search {
	s := &search{clusters: c, task: t, nodes: map[uint64]node{}, priorities: map[node]float64{}}
	s.forest = newForest(&c.rule, s)
	return s
}

func (s *search) node(v uint64) node {
	n, known := s.nodes[v]
	if !known {
		n = s.add(v)
		s.nodes[v] = n
	}
	return n
}

func (s *search) read(n node) {
	s.task.Scope(func() {
		v := s.vertices[n].id
		if !s.task.AtHand(v) {
			s.expect()
		}
		list := s.task.List(v)
		s.spend(1 + len(list.Neighbors) + len(list.Same) + len(list.Different))
		s.priorities[n] = list.Own.Priority
		s.setSource(n, list.Own.Source)
		for i := range list.Neighbors {
			e := list.Entry(i)
			if err := s.Check(v, e.Vertex, e.Weight); err != nil {
				s.task.Fail(err)
			}
			if u := s.node(e.Vertex); !s.vertices[u].read {
				s.setSource(u, e.Data.Source)
				s.connect(n, u, s.edge(v, e.Vertex, e.Weight))
			}
		}
		s.decide(n, list.Same, same)
		s.decide(n, list.Different, different)
	})
}

func (s *search) decide(n node, others []uint64, b bond) {
	for _, other := range others {
		if u := s.node(other); !s.vertices[u].read {
			s.connect(n, u, s.decision(s.vertices[n].id, other, b))
		}
	}
}

// expect asks ahead for lists that the chain will likely need. Nearly all that the question's own group is
// linked to strongly get read, so it asks for many. The group that chose the last one may belong to
// another cluster, and asks only in a search that has grown long.
func (s *search) expect() {
	if s.task.NoGuesses(); len(s.chain) >= 2 {
		read := len(s.priorities)
		s.expectAround(s.chain[0], max(16, 2*read))
		s.expectAround(s.chain[len(s.chain)-2], read/64)
	}
}

// expectAround expects up to so many vertices to which a group has a link that passes the cut by at least a
// third as much as its best does.
func (s *search) expectAround(member node, most int) {
	group := &s.vertices[s.find(member)]
	lead := func(o option) float64 { return s.Sign * (s.score(o.link, group.size, o.size) - s.Cut) }
	for _, o := range group.options[:min(len(group.options), maxScanned)] {
		if most > 0 && !s.vertices[o.group].read && (o.bond == same || lead(o) >= lead(group.options[0])/3) {
			s.task.Expect(s.vertices[o.group].id)
			most--
		}
	}
}

func (s *search) settled(n node) bool {
	_, ok := s.clusters.lookUp(s.vertices[n].id)
	return ok
}

func (s *search) spend(links int) {
	s.task.Scratch(links * linkBytes)
	s.task.Spend(1)
}

// settle remembers each group that has no allowed link, so that no other question walks its chain again.
func (s *search) settle() {
	groups := map[node][]node{}
	for n := range node(len(s.vertices)) {
		if s.vertices[n].read {
			groups[s.find(n)] = append(groups[s.find(n)], n)
		}
	}
	steps := map[node]*Step{}
	s.steps(func(v, into node, score float64) { steps[v] = &Step{s.vertices[into].id, score} })
	for root, members := range groups {
		// It is asked second whether the group is settled, as a link to a settled one is no choice.
		if _, open := s.firstChoice(root); open || s.settled(root) {
			continue
		}
		cluster := s.ordered(members)
		s.task.Hold(memberBytes * len(members))
		s.clusters.mu.Lock()
		for _, n := range members {
			s.clusters.settled[s.vertices[n].id] = Member{cluster, steps[n]}
		}
		s.clusters.mu.Unlock()
	}
}

// ordered returns a cluster with its representative first: the highest priority, and then the least id.
func (s *search) ordered(members []node) []uint64 {
	slices.SortFunc(members, func(a, b node) int { return cmp.Compare(s.vertices[a].id, s.vertices[b].id) })
	first := slices.MaxFunc(members, func(a, b node) int { return cmp.Compare(s.priorities[a], s.priorities[b]) })
	cluster := append(make([]uint64, 0, len(members)), s.vertices[first].id)
	for _, n := range members {
		if n != first {
			cluster = append(cluster, s.vertices[n].id)
		}
	}
	return cluster
}
