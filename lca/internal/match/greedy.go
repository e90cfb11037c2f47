// Package match holds the local algorithms for matchings.
package match

import (
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/order"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// Matching is a matching that can be asked about one vertex at a time.
type Matching interface {
	// Partner returns the vertex that v is matched with, or v itself if there is none.
	Partner(t *engine.Task, v uint64) uint64
}

// Greedy is LS-MIS on the line graph: the maximal matching that a pass over the edges in order would
// choose. It asks about vertices rather than edges, so that each list is read and sorted once.
type Greedy struct {
	order   order.Edges
	partner *engine.Hinted[uint64, rank.Key, uint64]
}

// NewGreedy returns the matching for an order.
func NewGreedy(order order.Edges) *Greedy {
	g := &Greedy{order: order}
	g.partner = engine.NewHinted(g.choose)
	return g
}

// Partner implements [Matching].
func (g *Greedy) Partner(t *engine.Task, v uint64) uint64 {
	noOffer := rank.Last
	noOffer.Vertex = v
	return g.partner.Call(t, v, noOffer)
}

// choose returns the partner of v, given an offer: an edge whose other end is still free when that
// edge's turn comes. So v takes the offer unless it takes an earlier edge. It finds that out by
// making an offer along each of them in turn.
func (g *Greedy) choose(t *engine.Task, v uint64, offer rank.Key) uint64 {
	earlier := g.EdgesBefore(t, v, offer)
	for i, edge := range earlier {
		t.AheadWith(g, earlier[i+1:])
		u := edge.Vertex
		edge.Vertex = v
		if g.partner.Call(t, u, edge) == v {
			return u
		}
	}
	return offer.Vertex
}

// EdgesBefore returns the edges at v that precede limit, the earliest first.
func (g *Greedy) EdgesBefore(t *engine.Task, v uint64, limit rank.Key) []rank.Key {
	return rank.Earlier(g.order(t, v), limit)
}

// Rivals implements [engine.Guide].
func (g *Greedy) Rivals(t *engine.Task, edge rank.Key) []rank.Key {
	return g.EdgesBefore(t, edge.Vertex, rank.Key{Class: edge.Class, Rank: edge.Rank})
}
