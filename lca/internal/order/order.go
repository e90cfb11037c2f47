// Package order holds the orders in which the greedy algorithms take vertices and edges. Each is the
// random order with a class put in front of the rank, and docs/specification.md defines them all.
// The local algorithms, the pass and the repair all take their classes from here.
package order

import (
	"math/bits"
	"slices"

	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// Order is an order of vertices, of edges, or of either.
type Order uint8

// The orders.
const (
	Random       Order = iota // by rank alone
	LowDegree                 // for edges, by the degrees of both ends
	HighDegree                // vertices only
	HighPriority              // vertices only
	BestWeight                // edges only
)

// VertexClass returns the class of a vertex. It uses only the argument that the order is named for.
func (o Order) VertexClass(degree int, priority float64) uint64 {
	switch o {
	case LowDegree:
		return uint64(degree)
	case HighDegree:
		return ^uint64(degree)
	case HighPriority:
		return rank.Descending(priority)
	}
	return 0
}

// DegreeClass returns the class in [LowDegree] order of an edge whose ends have these degrees.
func DegreeClass(u, v int) uint64 {
	a, b := CeilLog2(u), CeilLog2(v)
	return min(a, b)<<8 | max(a, b)
}

// WeightClass returns the class of an edge in [BestWeight] order. Sign is -1 for a distance.
func WeightClass(sign, weight float64) uint64 { return rank.Descending(sign * weight) }

// EdgeKey returns the key in [Random] order of the edge from v to u. Its vertex is the other end,
// which among edges that meet breaks ties as the pair of their ends does.
func EdgeKey(ranks rank.Ranks, v, u uint64) rank.Key {
	return rank.Key{Rank: ranks.Of2(min(u, v), max(u, v)), Vertex: u}
}

// Vertices returns the key of v, and those of its neighbours in the order of its list. It reads no
// other list.
type Vertices func(t *engine.Task, v uint64) (own rank.Key, neighbors []rank.Key)

// Edges returns the keys of the pairs at v that may be matched, and reads no other list.
type Edges func(t *engine.Task, v uint64) []rank.Key

// Vertices returns the order for a local algorithm.
func (o Order) Vertices(source rank.Source) Vertices {
	ranks := source.In(rank.Vertex)
	return func(t *engine.Task, v uint64) (rank.Key, []rank.Key) {
		neighbors := t.Neighbors(v)
		own, keys := rank.Key{Rank: ranks.Of1(v), Vertex: v}, t.Keys(len(neighbors))
		for _, u := range neighbors {
			keys = append(keys, rank.Key{Rank: ranks.Of1(u), Vertex: u})
		}
		switch o {
		case HighPriority:
			data, around := t.Data(v, neighbors)
			own.Class = o.VertexClass(0, data.Priority)
			for i, priority := range around.Priorities {
				keys[i].Class = o.VertexClass(0, priority)
			}
		case LowDegree, HighDegree:
			t.NeedDegreesAround(v)
			own.Class = o.VertexClass(len(keys), 0)
			for i, u := range keys {
				keys[i].Class = o.VertexClass(t.Degree(u.Vertex), 0)
			}
		}
		return own, keys
	}
}

// Edges returns the order for a local algorithm.
func (o Order) Edges(source rank.Source) Edges {
	ranks := source.In(rank.Edge)
	return func(t *engine.Task, v uint64) []rank.Key {
		neighbors := t.Neighbors(v)
		keys := t.Keys(len(neighbors))
		for _, u := range neighbors {
			keys = append(keys, EdgeKey(ranks, v, u))
		}
		switch o {
		case BestWeight:
			sign := t.Scoring().Sign
			for i, weight := range t.Weights(v) {
				keys[i].Class = WeightClass(sign, weight)
			}
		case LowDegree:
			t.NeedDegreesAround(v)
			for i, u := range keys {
				keys[i].Class = DegreeClass(len(keys), t.Degree(u.Vertex))
			}
		}
		if t.Scoring().Decisions {
			return withDecisions(t, ranks, v, keys)
		}
		return keys
	}
}

// withDecisions puts the pairs that are marked same before every edge, and drops those marked different.
func withDecisions(t *engine.Task, ranks rank.Ranks, v uint64, edges []rank.Key) []rank.Key {
	holds := func(ends []uint64, u uint64) bool { _, found := slices.BinarySearch(ends, u); return found }
	decided := t.Decided(v)
	keys := t.Keys(len(edges) + len(decided.Same))
	for _, u := range decided.Same {
		keys = append(keys, EdgeKey(ranks, v, u))
	}
	for _, edge := range edges {
		if edge.Class++; !holds(decided.Same, edge.Vertex) {
			keys = append(keys, edge)
		}
	}
	return slices.DeleteFunc(keys, func(k rank.Key) bool { return holds(decided.Different, k.Vertex) })
}

// CeilLog2 returns ⌈log₂ n⌉.
func CeilLog2(n int) uint64 { return uint64(bits.Len(uint(n - 1))) }
