// Package mis holds the local algorithms for independent sets.
package mis

import (
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/order"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// Greedy is the paper's LS-MIS: the maximal independent set that a pass over the vertices in order
// would choose. In random order it makes at most 1 + m/n calls on average (Yoshida, Yamamoto, Ito).
type Greedy struct {
	order order.Vertices
	in    *engine.Predicate
}

// NewGreedy returns the set for an order.
func NewGreedy(order order.Vertices) *Greedy {
	g := &Greedy{order: order}
	g.in = engine.NewPredicate(func(t *engine.Task, v uint64) bool {
		t.Count()
		return g.Pivot(t, v) == v
	})
	return g
}

// In reports whether v is in the set.
func (g *Greedy) In(t *engine.Task, v uint64) bool { return g.in.Call(t, v) }

// Pivot returns the earliest neighbour of v that is in the set, or v if it is in the set itself.
func (g *Greedy) Pivot(t *engine.Task, v uint64) uint64 { return g.firstIn(t, g.Earlier(t, v), v) }

// firstIn returns the first of the candidates that is in the set, or else none.
func (g *Greedy) firstIn(t *engine.Task, candidates []rank.Key, none uint64) uint64 {
	for i, u := range candidates {
		t.AheadWith(g, candidates[i+1:])
		if g.In(t, u.Vertex) {
			return u.Vertex
		}
	}
	return none
}

// Earlier returns the neighbours that precede v, the earliest first.
func (g *Greedy) Earlier(t *engine.Task, v uint64) []rank.Key {
	own, neighbors := g.order(t, v)
	return rank.Earlier(neighbors, own)
}

// Rivals implements [engine.Guide].
func (g *Greedy) Rivals(t *engine.Task, v rank.Key) []rank.Key { return g.Earlier(t, v.Vertex) }
