// Package rank turns a seed into the orders and coin flips that fix every answer. Nothing here may
// ever give another value: replicas of different releases must agree.
package rank

import (
	"github.com/nearsight/nearsight/internal/base/graph"
)

// Domain keeps the values for one purpose independent of those for another.
type Domain uint64

// The domains, with the parts that each ranks. docs/specification.md defines their use.
const (
	Vertex            Domain = 1  // v
	Edge              Domain = 2  // u < v
	Color             Domain = 3  // v, c
	WeakVertex        Domain = 4  // v, iteration, stage
	WeakEdge          Domain = 5  // u < v, iteration, stage
	WeakColor         Domain = 6  // v, c, iteration, stage
	Proposal          Domain = 7  // round, proposer, neighbour
	Side              Domain = 8  // round, v
	Path              Domain = 9  // the vertices of an augmenting path, from its smaller end
	Attempt           Domain = 10 // attempt
	CutoffSample      Domain = 11 // draw
	CertificateSample Domain = 12 // draw
	EstimateSample    Domain = 13 // draw
)

// Source is a seed and the way to expand it.
type Source struct {
	Seed uint64
	// Independence is the k of k-wise independent values. Zero selects the hash.
	Independence int
}

// Attempt returns the source of the given attempt at a good order. Attempt 0 is s itself.
func (s Source) Attempt(attempt int) Source {
	if attempt != 0 {
		s.Seed = Source{Seed: s.Seed}.In(Attempt).Of1(uint64(attempt))
	}
	return s
}

// Ranks gives the ranks of one domain: values spread evenly over the range of a uint64.
type Ranks struct {
	state uint64
	kwise *polynomial // nil for the hash
}

// In returns the ranks of a domain.
func (s Source) In(domain Domain) Ranks {
	r := Ranks{state: graph.Mix(graph.Mix(s.Seed) ^ uint64(domain))}
	if s.Independence != 0 {
		r.kwise = newPolynomial(r, s.Independence)
	}
	return r
}

// Of returns the rank of the item with these parts.
func (r Ranks) Of(parts ...uint64) uint64 {
	if r.kwise != nil {
		return r.kwise.rank(parts)
	}
	for _, part := range parts {
		r.state = graph.Mix(r.state ^ part)
	}
	return r.state
}

// Of1 is Of for one part, without the loop.
func (r Ranks) Of1(a uint64) uint64 {
	if r.kwise != nil {
		return r.kwise.rank([]uint64{a})
	}
	return graph.Mix(r.state ^ a)
}

// Of2 is Of for two parts, without the loop.
func (r Ranks) Of2(a, b uint64) uint64 {
	if r.kwise != nil {
		return r.kwise.rank([]uint64{a, b})
	}
	return graph.Mix(graph.Mix(r.state^a) ^ b)
}

// Prefixed gives the ranks of the items of two parts that share the first.
type Prefixed struct {
	kwise *polynomial
	// state is the first part itself for k-wise ranks.
	state uint64
}

// After returns the ranks of the items whose first part is a. The hash does half of its work here, once.
func (r Ranks) After(a uint64) Prefixed {
	if r.kwise != nil {
		return Prefixed{r.kwise, a}
	}
	return Prefixed{state: graph.Mix(r.state ^ a)}
}

// Of returns the rank of the item whose second part is b.
func (p Prefixed) Of(b uint64) uint64 {
	if p.kwise != nil {
		return p.kwise.rank([]uint64{p.state, b})
	}
	return graph.Mix(p.state ^ b)
}

// Hash is the state of the hash after some of an item's parts, and after the last one its rank. Its
// method is inlined, unlike those of [Ranks], which matters in a loop over all the edges.
type Hash uint64

// Hash returns the state before any part. It reports false for k-wise ranks.
func (r Ranks) Hash() (Hash, bool) { return Hash(r.state), r.kwise == nil }

// With returns the state after one more part.
func (h Hash) With(part uint64) Hash { return Hash(graph.Mix(uint64(h) ^ part)) }
