package memory

import (
	"cmp"
	"context"
	"math/bits"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/nearsight/nearsight/lca"
)

// buckets holds the ends of the edges, grouped by runs of consecutive slots.
//
// Writing each end of an edge straight to its list would miss the processor's cache every time. So an end
// first becomes a key, which holds the slot's place in the bucket above the neighbour's slot. A bucket then fits
// in the cache, and sorting its keys forms its lists, orders them and brings repeats together, all at once.
type buckets struct {
	placeBits, slotBits uint
	keys                []uint32
	// weights has one for each key, or is nil.
	weights []float64
	kind    lca.EdgeScore
	// starts has where each bucket starts, and where the last ends.
	starts []uint32
}

// buildLists fills in the neighbour lists from pairs of slots. If the edges have weights, each chunk of pairs
// has a chunk of those, and a repeated edge gets the best.
func (g *Graph) buildLists(ctx context.Context, pairs [][]uint32, weights [][]float64) error {
	const maxPlaceBits = 12
	b := buckets{slotBits: uint(bits.Len64(g.slots.span)), kind: g.info.Weights.Kind}
	b.placeBits = min(32-b.slotBits, maxPlaceBits)
	count := int(g.slots.span>>b.placeBits) + 1
	if err := b.fill(ctx, count, pairs, weights); err != nil {
		return err
	}
	g.offsets = make([]uint32, g.slots.span+1)
	sizes := make([]uint32, count)
	err := inParallel(ctx, count, func() func(int) {
		var s sorter
		return func(i int) {
			start, end, degrees := b.starts[i], b.starts[i+1], g.offsets[min(uint64(i)<<b.placeBits, g.slots.span)+1:]
			if b.kind == "" {
				sizes[i] = s.sort(&b, b.keys[start:end], degrees)
			} else {
				sizes[i] = s.sortWeighted(&b, b.keys[start:end], b.weights[start:end], degrees)
			}
		}
	})
	if err != nil {
		return err
	}
	for s := range g.slots.span {
		g.info.MaxDegree = max(g.info.MaxDegree, int(g.offsets[s+1]))
		g.offsets[s+1] += g.offsets[s]
	}
	if g.targets = closeGaps(b.keys, b.starts, sizes); b.kind != "" {
		g.weights = closeGaps(b.weights, b.starts, sizes)
	}
	return nil
}

// closeGaps moves together what is left of each bucket.
func closeGaps[T uint32 | float64](items []T, starts, sizes []uint32) []T {
	var kept uint32
	for i, size := range sizes {
		if kept < starts[i] {
			copy(items[kept:], items[starts[i]:][:size])
		}
		kept += size
	}
	if int(kept) < len(items)/4*3 {
		return slices.Clone(items[:kept])
	}
	return items[:kept]
}

// fill groups the ends. Each core takes a share of the chunks, and has a part of its own in each bucket.
func (b *buckets) fill(ctx context.Context, count int, pairs [][]uint32, weights [][]float64) error {
	const chunksPerShare = 16
	placeBits, slotBits := b.placeBits&31, b.slotBits&31 // spares each shift a range check
	next := make([][]uint32, min(runtime.GOMAXPROCS(0), len(pairs)/chunksPerShare+1))
	eachChunk := func(f func(next []uint32, chunk int)) error {
		return inParallel(ctx, len(next), stateless(func(share int) {
			for chunk := share; chunk < len(pairs) && ctx.Err() == nil; chunk += len(next) {
				f(next[share], chunk)
			}
		}))
	}
	for share := range next {
		next[share] = make([]uint32, count)
	}
	err := eachChunk(func(sizes []uint32, chunk int) {
		for _, slot := range pairs[chunk] {
			sizes[slot>>placeBits]++
		}
	})
	if err != nil {
		return err
	}
	b.starts = make([]uint32, count+1)
	for i := range count {
		b.starts[i+1] = b.starts[i]
		for _, share := range next {
			share[i], b.starts[i+1] = b.starts[i+1], b.starts[i+1]+share[i]
		}
	}
	if b.keys = make([]uint32, b.starts[count]); b.kind != "" {
		b.weights = make([]float64, len(b.keys))
	}
	return eachChunk(func(next []uint32, chunk int) {
		keys, ends, place := b.keys, pairs[chunk], uint32(1)<<placeBits-1
		for i := 1; i < len(ends); i += 2 {
			u, v := ends[i-1], ends[i]
			atU := next[u>>placeBits]
			next[u>>placeBits]++
			atV := next[v>>placeBits]
			next[v>>placeBits]++
			if keys[atU], keys[atV] = u&place<<slotBits|v, v&place<<slotBits|u; b.weights != nil {
				b.weights[atU], b.weights[atV] = weights[chunk][i/2], weights[chunk][i/2]
			}
		}
	})
}

// sorter is the memory in which one goroutine sorts buckets. Its methods leave a bucket's lists at the start of
// its keys, count them in degrees, and return their total length.
type sorter struct {
	keys    []uint32
	indexed []uint64 // a key, and above it the index of its weight
	weights []float64
}

func (s *sorter) sort(b *buckets, keys, degrees []uint32) (kept uint32) {
	s.keys = slices.Grow(s.keys[:0], len(keys))[:len(keys)]
	previous, slotBits := int64(-1), b.slotBits&31
	for _, key := range sortKeys(keys, s.keys) {
		if int64(key) != previous {
			previous = int64(key)
			degrees[key>>slotBits]++
			keys[kept] = key & (1<<slotBits - 1)
			kept++
		}
	}
	return kept
}

func (s *sorter) sortWeighted(b *buckets, keys []uint32, weights []float64, degrees []uint32) (kept uint32) {
	s.indexed, s.weights = slices.Grow(s.indexed[:0], 2*len(keys))[:2*len(keys)], append(s.weights[:0], weights...)
	for i, key := range keys {
		s.indexed[i] = uint64(i)<<32 | uint64(key)
	}
	previous, slotBits := int64(-1), b.slotBits&31
	for _, item := range sortKeys(s.indexed[:len(keys)], s.indexed[len(keys):]) {
		if key, weight := uint32(item), s.weights[item>>32]; int64(key) != previous {
			previous = int64(key)
			degrees[key>>slotBits]++
			keys[kept], weights[kept] = key&(1<<slotBits-1), weight
			kept++
		} else if b.kind.Better(weight, weights[kept-1]) {
			weights[kept-1] = weight
		}
	}
	return kept
}

// sortKeys returns the keys in ascending order of their low 32 bits, in one of the two slices, which are equally long.
func sortKeys[T uint32 | uint64](keys, scratch []T) []T {
	const digitBits, digits = 11, 1 << 11
	if len(keys) < digits/8 { // Clearing the counts would cost more than it saves.
		slices.SortFunc(keys, func(a, b T) int { return cmp.Compare(uint32(a), uint32(b)) })
		return keys
	}
	var counts [3][digits]uint32
	for _, key := range keys {
		counts[0][key%digits]++
		counts[1][key>>digitBits%digits]++
		counts[2][uint32(key)>>(2*digitBits)]++
	}
	for pass := range counts {
		next, shift := &counts[pass], uint(pass*digitBits)&31
		var total uint32
		for digit, count := range next {
			next[digit], total = total, total+count
		}
		for _, key := range keys {
			digit := uint32(key) >> shift % digits
			scratch[next[digit]] = key
			next[digit]++
		}
		keys, scratch = scratch, keys
	}
	return keys
}

// inParallel does the tasks from 0 to count on all cores. Each goroutine gets its own worker from start.
func inParallel(ctx context.Context, count int, start func() (worker func(task int))) error {
	var taken atomic.Int64
	run := func() {
		worker := start()
		for task := int(taken.Add(1)); task <= count && ctx.Err() == nil; task = int(taken.Add(1)) {
			worker(task - 1)
		}
	}
	var others sync.WaitGroup
	for range min(runtime.GOMAXPROCS(0), count) - 1 {
		others.Go(run)
	}
	run()
	others.Wait()
	return ctx.Err()
}

// stateless is the start of [inParallel] for a worker that needs no memory of its own.
func stateless(worker func(task int)) func() func(int) {
	return func() func(int) { return worker }
}
