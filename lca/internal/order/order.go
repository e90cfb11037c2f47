// Package order holds the orders in which the greedy algorithms take vertices and edges. An order is
// a function that gives keys. Each is the random order with a class put in front of the rank, and
// docs/specification.md defines them all.
package order

import (
	"math/bits"

	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// Vertices returns the key of v, and those of its neighbours in the order of its list. It reads no
// other list.
type Vertices func(t *engine.Task, v uint64) (own rank.Key, neighbors []rank.Key)

// Edges returns the keys of the edges at v, in the order of its list, and reads no other list. The
// vertex of a key is the edge's other end, which among edges that meet breaks ties as the pair of
// their ends does.
type Edges func(t *engine.Task, v uint64) []rank.Key

// RandomVertices orders vertices by rank alone.
func RandomVertices(source rank.Source) Vertices {
	ranks := source.In(rank.Vertex)
	return func(t *engine.Task, v uint64) (rank.Key, []rank.Key) {
		return rankVertices(t, ranks, v, t.Neighbors(v))
	}
}

func rankVertices(t *engine.Task, ranks rank.Ranks, v uint64, neighbors []uint64) (rank.Key, []rank.Key) {
	keys := t.Keys(len(neighbors))
	for _, u := range neighbors {
		keys = append(keys, rank.Key{Rank: ranks.Of1(u), Vertex: u})
	}
	return rank.Key{Rank: ranks.Of1(v), Vertex: v}, keys
}

// HighPriorityVertices puts high priorities first.
func HighPriorityVertices(source rank.Source) Vertices {
	ranks := source.In(rank.Vertex)
	return func(t *engine.Task, v uint64) (rank.Key, []rank.Key) {
		neighbors := t.Neighbors(v)
		own, keys := rankVertices(t, ranks, v, neighbors)
		priority, priorities := t.Priorities(v, neighbors)
		own.Class = rank.Descending(priority)
		for i := range keys {
			keys[i].Class = rank.Descending(priorities[i])
		}
		return own, keys
	}
}

// LowDegreeVertices puts low degrees first.
func LowDegreeVertices(source rank.Source) Vertices { return byDegree(source, 0) }

// HighDegreeVertices puts high degrees first.
func HighDegreeVertices(source rank.Source) Vertices { return byDegree(source, ^uint64(0)) }

func byDegree(source rank.Source, flip uint64) Vertices {
	random := RandomVertices(source)
	return func(t *engine.Task, v uint64) (rank.Key, []rank.Key) {
		own, keys := random(t, v)
		t.NeedDegreesAround(v)
		own.Class = uint64(len(keys)) ^ flip
		for i, u := range keys {
			keys[i].Class = uint64(t.Degree(u.Vertex)) ^ flip
		}
		return own, keys
	}
}

// RandomEdges orders edges by rank alone.
func RandomEdges(source rank.Source) Edges {
	ranks := source.In(rank.Edge)
	return func(t *engine.Task, v uint64) []rank.Key {
		neighbors := t.Neighbors(v)
		keys := t.Keys(len(neighbors))
		for _, u := range neighbors {
			keys = append(keys, rank.Key{Rank: ranks.Of2(min(u, v), max(u, v)), Vertex: u})
		}
		return keys
	}
}

// LowDegreeEdges puts the edges whose ends have low degrees first.
func LowDegreeEdges(source rank.Source) Edges {
	random := RandomEdges(source)
	return func(t *engine.Task, v uint64) []rank.Key {
		keys := random(t, v)
		t.NeedDegreesAround(v)
		for i, u := range keys {
			keys[i].Class = DegreeClass(len(keys), t.Degree(u.Vertex))
		}
		return keys
	}
}

// DegreeClass returns the class of an edge whose ends have these degrees.
func DegreeClass(u, v int) uint64 {
	a, b := CeilLog2(u), CeilLog2(v)
	return min(a, b)<<8 | max(a, b)
}

// BestEdges puts high weights, or low distances, first.
func BestEdges(source rank.Source) Edges {
	random := RandomEdges(source)
	return func(t *engine.Task, v uint64) []rank.Key {
		keys, sign := random(t, v), t.Scoring().Sign
		for i, weight := range t.Weights(v) {
			keys[i].Class = rank.Descending(sign * weight)
		}
		return keys
	}
}

// CeilLog2 returns ⌈log₂ n⌉.
func CeilLog2(n int) uint64 { return uint64(bits.Len(uint(n - 1))) }
