// Package whole solves the greedy problems on a whole graph in one pass. A pass gives exactly the
// answers of the local algorithms, and is quicker once a few per cent of them are wanted.
package whole

import (
	"context"
	"math"
	"math/bits"
	"slices"
	"sort"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/order"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// Solver solves problems on one graph. A solution has a number for each slot. Where that names a slot,
// it is one more than the slot, or None.
type Solver struct {
	*graph.Arrays
	Source rank.Source
	// Sign is -1 if the weights are distances, and else 1.
	Sign float64
	// MaxItems bounds a slice of a pass, and so its working memory.
	MaxItems int
}

// None stands in a solution for no partner, or for a vertex outside the set.
const None = 0

func (s *Solver) vertexClass(o order.Order, u uint32) uint64 {
	if o == order.HighPriority {
		return o.VertexClass(0, s.Columns.Priorities[u])
	}
	return o.VertexClass(len(s.List(u)), 0)
}

// edgeClass returns the class of the edge from slot u to Targets[i].
func (s *Solver) edgeClass(o order.Order, u uint32, i int) uint64 {
	if o == order.BestWeight {
		return order.WeightClass(s.Sign, s.Weights[i])
	}
	return order.DegreeClass(len(s.List(u)), len(s.List(s.Targets[i])))
}

// vertexPass returns a pass over the vertices that are not decided.
func (s *Solver) vertexPass(o order.Order, decided bitset, take func([]item)) pass {
	ranks := s.Source.In(rank.Vertex)
	p := pass{places: s.Slots(), total: s.Slots(), take: take}
	if o != order.Random {
		p.rank = func(u, _ uint32) uint64 { return ranks.Of1(s.ID(u)) }
	}
	p.scan = func(dst []item, start, end int, to limit) []item {
		for u := uint32(start); u < uint32(end); u++ {
			switch {
			case decided.has(u):
			case o == order.Random:
				if r := ranks.Of1(s.ID(u)); r <= to.rank {
					dst = append(dst, item{r, u, 0})
				}
			default:
				if c := s.vertexClass(o, u); c < to.class || c == to.class && ranks.Of1(s.ID(u)) <= to.rank {
					dst = append(dst, item{c, u, 0})
				}
			}
		}
		return dst
	}
	return p
}

// Set returns the greedy independent set. A member's number is its turn among the members, from 1.
func (s *Solver) Set(ctx context.Context, o order.Order) ([]uint32, error) {
	turns, decided, turn := make([]uint32, s.Slots()), newBitset(s.Slots()), uint32(0)
	err := s.run(ctx, s.vertexPass(o, decided, func(sorted []item) {
		for batch := range slices.Chunk(sorted, prefetchBatch) {
			s.prefetch(batch, decided)
			for _, it := range batch {
				if !decided.has(it.u) {
					turn++
					turns[it.u] = turn
					decided.add(it.u)
					for _, v := range s.List(it.u) {
						decided.add(v)
					}
				}
			}
		}
	}))
	return turns, err
}

const prefetchBatch = 64

// prefetch brings the lists of a batch into the processor's cache. Taking the items waits for one miss
// after another, whereas the misses of these loops overlap.
func (s *Solver) prefetch(batch []item, decided bitset) {
	var starts [prefetchBatch]uint32
	for i, it := range batch {
		starts[i] = s.Offsets[it.u&uint32(decided.bit(it.u)-1)]
	}
	var sum uint32
	for _, start := range starts[:len(batch)] {
		if int(start)+8 < len(s.Targets) {
			sum += s.Targets[start] + s.Targets[start+8]
		}
	}
	use(sum)
}

// use keeps the compiler from dropping loads that only warm the cache.
//
//go:noinline
func use(uint32) {}

// Pivots returns the pivot of each slot: itself, or its earliest or strongest neighbour in the set.
func (s *Solver) Pivots(ctx context.Context, o order.Order, strongest bool) ([]uint32, error) {
	turns, err := s.Set(ctx, o)
	if err != nil {
		return nil, err
	}
	pivots := make([]uint32, s.Slots())
	inParallel(ctx, s.Slots(), scanChunk, func(_, start, end int) {
		for u := uint32(start); u < uint32(end); u++ {
			pivot, best, turn := u, math.Inf(-1), uint32(math.MaxUint32)
			for i := s.Offsets[u]; i < s.Offsets[u+1] && turns[u] == None; i++ {
				v, weight := s.Targets[i], 0.0
				if strongest {
					weight = s.Sign * s.Weights[i]
				}
				if turns[v] != None && (weight > best || weight == best && turns[v] < turn) {
					pivot, best, turn = v, weight, turns[v]
				}
			}
			pivots[u] = pivot + 1
		}
	})
	return pivots, ctx.Err()
}

// Partners returns the greedy matching.
func (s *Solver) Partners(ctx context.Context, o order.Order) ([]uint32, error) {
	ranks, partners, matched := s.Source.In(rank.Edge), make([]uint32, s.Slots()), newBitset(s.Slots())
	take := func(sorted []item) {
		for _, e := range sorted {
			if matched.bit(e.u)|matched.bit(e.v) == 0 {
				matched.add(e.u)
				matched.add(e.v)
				partners[e.u], partners[e.v] = e.v+1, e.u+1
			}
		}
	}
	take(s.samePairs(ranks))
	s = s.withoutDifferent()
	p := pass{places: len(s.Targets), total: len(s.Targets) / 2, take: take}
	if o != order.Random {
		p.rank = func(u, v uint32) uint64 { return ranks.Of2(s.ID(u), s.ID(v)) }
	}
	p.scan = func(dst []item, start, end int, to limit) []item {
		for u := s.owner(start); int(u) < s.Slots() && int(s.Offsets[u]) < end; u++ {
			if matched.has(u) {
				continue
			}
			from := ranks.After(s.ID(u))
			for i, first := min(end, int(s.Offsets[u+1]))-1, max(start, int(s.Offsets[u])); i >= first && s.Targets[i] > u; i-- {
				switch v := s.Targets[i]; {
				case matched.has(v):
				case o == order.Random:
					if r := from.Of(s.ID(v)); r <= to.rank {
						dst = append(dst, item{r, u, v})
					}
				default:
					if c := s.edgeClass(o, u, i); c < to.class || c == to.class && from.Of(s.ID(v)) <= to.rank {
						dst = append(dst, item{c, u, v})
					}
				}
			}
		}
		return dst
	}
	if hash, ok := ranks.Hash(); ok && o == order.Random {
		p.scan = func(dst []item, start, end int, to limit) []item {
			dst = slices.Grow(dst, end-start)
			edges := s.freeEdges(dst[len(dst):cap(dst)], start, end, matched, hash)
			return dst[:len(dst)+s.keepRanked(edges, to.rank)]
		}
	}
	return partners, s.run(ctx, p)
}

// owner returns the slot whose list has Targets[i].
func (s *Solver) owner(i int) uint32 {
	return uint32(sort.Search(s.Slots(), func(u int) bool { return int(s.Offsets[u+1]) > i }))
}

// freeEdges and keepRanked are the scan for the random order of edges. Whether an edge is free, and
// whether it is within the limit, cannot be predicted. So they write every item and count only those that
// stay, which takes no branch.
//
// freeEdges fills dst with the edges u < v at Targets[start:end] whose ends are both unmatched. The key
// of each is the hash of u.
func (s *Solver) freeEdges(dst []item, start, end int, matched bitset, hash rank.Hash) []item {
	n := 0
	for u := s.owner(start); start < end; u++ {
		list := s.Targets[start:min(end, int(s.Offsets[u+1]))]
		if start += len(list); matched.has(u) {
			continue
		}
		key := uint64(hash.With(s.ID(u)))
		for i := len(list) - 1; i >= 0 && list[i] > u; i-- {
			dst[n] = item{key, u, list[i]}
			n += int(1 - matched.bit(list[i]))
		}
	}
	return dst[:n]
}

// keepRanked makes each key the edge's rank, moves the edges up to a rank to the front, and counts them.
func (s *Solver) keepRanked(edges []item, most uint64) (kept int) {
	ids, first := s.IDs, s.First
	if ids != nil { // In a loop of its own, the misses of the cache overlap.
		for i, e := range edges {
			edges[i].key ^= ids[e.v]
		}
	}
	for _, e := range edges {
		var rest uint64
		if ids == nil {
			rest = first + uint64(e.v)
		}
		e.key = uint64(rank.Hash(e.key).With(rest))
		_, past := bits.Sub64(most, e.key, 0)
		edges[kept] = e
		kept += int(1 - past)
	}
	return kept
}

// ProductColors returns the colouring by pairs of a vertex and a colour. A number is the colour plus 1.
func (s *Solver) ProductColors(ctx context.Context, tiered bool) ([]uint32, error) {
	ranks, colors := s.Source.In(rank.Color), make([]uint32, s.Slots())
	p := pass{places: len(s.Targets) + s.Slots(), total: len(s.Targets) + s.Slots()}
	if tiered {
		p.rank = func(u, c uint32) uint64 { return ranks.Of2(s.ID(u), uint64(c)) }
	}
	place := func(u int) int { return int(s.Offsets[u]) + u } // of the pair (u, 0)
	tierOf := func(c int) uint64 {
		if tiered {
			return uint64(bits.Len(uint(c) >> 3))
		}
		return 0
	}
	// A pair that was refused leaves its vertex uncoloured, so only its place shows that it is decided.
	var next limit
	p.scan = func(dst []item, start, end int, to limit) []item {
		for u := sort.Search(s.Slots(), func(u int) bool { return place(u+1) > start }); u < s.Slots() && place(u) < end; u++ {
			if colors[u] != None {
				continue
			}
			from := ranks.After(s.ID(uint32(u)))
			for c, last := max(0, start-place(u)), min(end, place(u+1))-place(u); c < last; c++ {
				switch tier := tierOf(c); {
				case tier < next.class || tier > to.class:
				case tiered && tier != next.class && tier != to.class:
					dst = append(dst, item{tier, uint32(u), uint32(c)})
				default:
					if key := from.Of(uint64(c)); (tier < to.class || key <= to.rank) && (tier > next.class || key >= next.rank) {
						if tiered {
							key = tier
						}
						dst = append(dst, item{key, uint32(u), uint32(c)})
					}
				}
			}
		}
		return dst
	}
	colored := newBitset(s.Slots())
	p.take = func(sorted []item) {
		for batch := range slices.Chunk(sorted, prefetchBatch) {
			s.prefetch(batch, colored)
			for _, pair := range batch {
				if !colored.has(pair.u) && !slices.ContainsFunc(s.List(pair.u), func(v uint32) bool { return colors[v] == pair.v+1 }) {
					colors[pair.u] = pair.v + 1
					colored.add(pair.u)
				}
			}
		}
		last := sorted[len(sorted)-1]
		after, carry := bits.Add64(ranks.Of2(s.ID(last.u), uint64(last.v)), 1, 0)
		next = limit{tierOf(int(last.v)) + carry, after}
	}
	return colors, s.run(ctx, p)
}

// FirstFitColors returns the colouring in which high degrees go first. A number is the colour plus 1.
func (s *Solver) FirstFitColors(ctx context.Context) ([]uint32, error) {
	colors, colored := make([]uint32, s.Slots()), newBitset(s.Slots())
	var heldNear []uint32 // for each number, 1 + the last slot that had a neighbour with it
	err := s.run(ctx, s.vertexPass(order.HighDegree, colored, func(sorted []item) {
		for batch := range slices.Chunk(sorted, prefetchBatch) {
			s.prefetch(batch, colored)
			for _, it := range batch {
				if heldNear == nil { // The first vertex has the largest degree.
					heldNear = make([]uint32, len(s.List(it.u))+2)
				}
				for _, v := range s.List(it.u) {
					heldNear[colors[v]] = it.u + 1
				}
				color := uint32(1)
				for heldNear[color] == it.u+1 {
					color++
				}
				colors[it.u] = color
				colored.add(it.u)
			}
		}
	}))
	return colors, err
}
