package changes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca/internal/answer"
	"github.com/nearsight/nearsight/lca/internal/order"
	"github.com/nearsight/nearsight/lca/internal/plan"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// matchRepair turns a stored greedy matching into that of an edited graph. Where [search] works
// each answer out from nothing, it starts from the stored partners, and so reads far fewer lists.
//
// An edge blocks a matching if it is earlier than the matched edges at both of its ends. The greedy
// matching is the only one that no edge blocks. An edge with an untouched end has the key that it had,
// which rules out degree order. It did not block, so it can only do so if one of its ends is worse off.
// The invariant is that every blocking edge has an end in unsettled that is worse off, or else joins two
// touched vertices of which one is unsettled. Matching a blocking edge is worse only for the partners that
// its ends leave, which become unsettled. It also makes the matching lexicographically earlier, so the
// repair ends.
type matchRepair struct {
	version Version
	stored  Lookup
	ranks   rank.Ranks
	sign    float64 // of a good weight, or 0 if the order is random

	touched, removed vertexSet
	nodes            map[uint64]*matchNode
	// leftBy holds, for a vertex that is not yet in nodes, the partner that has left it.
	leftBy    map[uint64]uint64
	unsettled []uint64
}

// matchNode is a vertex whose list and stored answer have been read.
type matchNode struct {
	graph.List
	old     *answer.Answer
	partner answer.Partner
	edge    rank.Key // to the partner, or rank.Last
	// worseOff says that edge may be later than the one to the stored partner was.
	worseOff bool
	// window is how many neighbours to read at once. It doubles, so a hub takes few rounds and few lists.
	window int
}

const (
	firstWindow = 4
	// maxRepairRounds ends a long chain of changes, which a search follows in fewer requests.
	maxRepairRounds = 100
)

// errNoRepair means that the changes have to be found by a search. That also overwrites stored answers
// that do not fit the graph, and reports lists that do not fit each other.
var errNoRepair = errors.New("the stored matching cannot be repaired")

func repairMatching(ctx context.Context, p plan.Plan, stored Lookup, version Version, touched, removed []uint64) ([]Change, error) {
	if p.Problem != problem.Match || p.Algorithm != problem.Greedy || p.Order == problem.DegreeOrder || version.Scoring().Decisions {
		return nil, errNoRepair
	}
	r := matchRepair{
		version: version, stored: stored, ranks: p.Source().In(rank.Edge),
		touched: vertexSet{}, removed: vertexSet{}, nodes: map[uint64]*matchNode{}, leftBy: map[uint64]uint64{},
	}
	if p.Order == problem.WeightOrder {
		r.sign = version.Scoring().Sign
	}
	r.removed.add(removed)
	r.unsettled = r.touched.add(slices.Concat(touched, removed))
	wanted := slices.Clone(r.unsettled)
	for round := 0; len(r.unsettled) > 0; round++ {
		if round == maxRepairRounds {
			return nil, errNoRepair
		}
		if err := r.read(ctx, wanted); err != nil {
			return nil, err
		}
		turn := r.unsettled
		r.unsettled, wanted = nil, nil
		for _, v := range (vertexSet{}).add(turn) {
			missing, err := r.settle(v)
			if err != nil {
				return nil, err
			}
			wanted = append(wanted, missing...)
		}
		wanted = append(wanted, r.unsettled...)
	}
	return r.changes(), nil
}

// read adds the vertices to nodes.
func (r *matchRepair) read(ctx context.Context, vertices []uint64) error {
	vertices = slices.DeleteFunc(vertexSet{}.add(vertices), func(v uint64) bool { return r.nodes[v] != nil })
	for batch := range slices.Chunk(vertices, changeBatch) {
		var old []*answer.Answer
		var lists []graph.List
		err := both(ctx, func(ctx context.Context) (err error) {
			old, err = r.stored(ctx, batch)
			return err
		}, func(ctx context.Context) (err error) {
			if present := slices.DeleteFunc(slices.Clone(batch), func(v uint64) bool { return r.removed[v] }); len(present) > 0 {
				lists, err = r.version.Lists(ctx, present)
			}
			return err
		})
		if err != nil {
			return withRemovedHint(err)
		}
		for i, v := range batch {
			n := &matchNode{old: old[i], edge: rank.Last, window: firstWindow}
			if !r.removed[v] {
				n.List, lists = lists[0], lists[1:]
			}
			if r.nodes[v] = n; !r.adopt(v, n) {
				return errNoRepair
			}
		}
	}
	return nil
}

// adopt gives a new node its stored partner, unless that is lost. It reports whether the stored answer fits.
func (r *matchRepair) adopt(v uint64, n *matchNode) bool {
	leaver, left := r.leftBy[v]
	// A store may have lost the row of a removed vertex, or references to it, as through a foreign key.
	n.worseOff = left || r.touched[v] && (n.old == nil || !n.old.Partner.Matched || r.touched[n.old.Partner.Vertex])
	switch {
	case n.old == nil:
		return !left && r.touched[v]
	case left:
		return n.old.Partner == answer.Partner{Vertex: leaver, Matched: true}
	case !n.old.Partner.Matched:
		return true
	}
	edge, remains := r.edgeTo(v, n.old.Partner.Vertex)
	if remains {
		n.partner, n.edge = n.old.Partner, edge
	}
	return remains || n.worseOff
}

// key returns the key of the edge at position i of the list of v.
func (r *matchRepair) key(v uint64, list *graph.List, i int) rank.Key {
	key := order.EdgeKey(r.ranks, v, list.Neighbors[i])
	if r.sign != 0 {
		key.Class = order.WeightClass(r.sign, list.Weights[i])
	}
	return key
}

func (r *matchRepair) edgeTo(v, u uint64) (key rank.Key, found bool) {
	list := &r.nodes[v].List
	i, found := list.Find(u)
	if found {
		key = r.key(v, list, i)
	}
	return key, found
}

// settle matches v along its earliest blocking edge, if it has one. If that takes vertices that have not
// been read, it returns them and leaves v unsettled.
func (r *matchRepair) settle(v uint64) (missing []uint64, err error) {
	n := r.nodes[v]
	var edges []rank.Key
	for i, u := range n.Neighbors {
		if n.worseOff || r.touched[u] {
			edges = append(edges, r.key(v, &n.List, i))
		}
	}
	edges = rank.Earlier(edges, n.edge)
	for i, edge := range edges {
		u := edge.Vertex
		other := r.nodes[u]
		if other == nil {
			missing = graph.Each(edges[i:min(i+n.window, len(edges))], func(k rank.Key) uint64 { return k.Vertex })
			r.unsettled, n.window = append(r.unsettled, v), min(2*n.window, changeBatch)
			return missing, nil
		}
		back, found := r.edgeTo(u, v)
		if !found || back.Class != edge.Class || back == other.edge {
			return nil, errNoRepair
		}
		if back.Before(other.edge) {
			return nil, cmp.Or(r.pair(v, edge), r.pair(u, back))
		}
	}
	return nil, nil
}

// pair matches v along an edge, and frees its partner.
func (r *matchRepair) pair(v uint64, edge rank.Key) error {
	n := r.nodes[v]
	if u := n.partner.Vertex; n.partner.Matched {
		switch _, left := r.leftBy[u]; {
		case r.nodes[u] == nil && !left:
			r.leftBy[u] = v
		case r.nodes[u] != nil && r.nodes[u].partner == answer.Partner{Vertex: v, Matched: true}:
			r.nodes[u].partner, r.nodes[u].edge, r.nodes[u].worseOff = answer.Partner{}, rank.Last, true
		default:
			return errNoRepair
		}
		r.unsettled = append(r.unsettled, u)
	}
	n.partner, n.edge = answer.Partner{Vertex: edge.Vertex, Matched: true}, edge
	return nil
}

func (r *matchRepair) changes() (changes []Change) {
	for _, v := range slices.Sorted(maps.Keys(r.nodes)) {
		n := r.nodes[v]
		c := Change{Vertex: v, Old: n.old}
		if !r.removed[v] {
			c.New = &answer.Answer{Partner: n.partner}
		}
		if i, found := n.Find(n.partner.Vertex); found && n.partner.Matched {
			c.New.Weight = n.Entry(i).Weight
		}
		if c.differs() {
			changes = append(changes, c)
		}
	}
	return changes
}

// remembering returns a Lookup that asks stored about no vertex twice.
func remembering(stored Lookup) Lookup {
	known := map[uint64]*answer.Answer{}
	return func(ctx context.Context, vertices []uint64) ([]*answer.Answer, error) {
		missing := slices.DeleteFunc(slices.Clone(vertices), func(v uint64) bool { _, ok := known[v]; return ok })
		if len(missing) > 0 {
			answers, err := stored(ctx, missing)
			if err != nil {
				return nil, err
			}
			if len(answers) != len(missing) {
				return nil, fmt.Errorf("%w: %d stored answers came for %d vertices", fault.ErrInconsistent, len(answers), len(missing))
			}
			for i, v := range missing {
				known[v] = answers[i]
			}
		}
		return graph.Each(vertices, func(v uint64) *answer.Answer { return known[v] }), nil
	}
}
