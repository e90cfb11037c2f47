package memory

import (
	"context"
	"math/bits"
	"slices"
)

// buildLists fills in the neighbour lists from pairs of slots.
//
// Writing each end of an edge straight to its list would miss the processor's cache every time.
// So ends are first grouped into buckets of consecutive slots, as keys that hold the slot's place in
// the bucket above the neighbour's slot. A bucket then fits in the cache, and sorting its keys
// forms its lists, orders them and brings repeats together, all at once.
func (g *Graph) buildLists(ctx context.Context, pairs [][]uint32) error {
	const maxPlaceBits = 12
	slotBits := uint(bits.Len64(g.slots.span))
	placeBits := min(32-slotBits, maxPlaceBits)
	keys, ends, err := groupByBucket(ctx, pairs, int(g.slots.span>>placeBits)+1, placeBits, slotBits)
	if err != nil {
		return err
	}

	g.offsets = make([]uint32, g.slots.span+1)
	var start, kept uint32
	var scratch []uint32
	for bucket, end := range ends {
		if err := ctx.Err(); err != nil {
			return err
		}
		scratch = slices.Grow(scratch[:0], int(end-start))[:end-start]
		degrees := g.offsets[min(uint64(bucket)<<placeBits, g.slots.span)+1:]
		previous := int64(-1)
		for _, key := range sortKeys(keys[start:end], scratch) {
			if int64(key) != previous {
				previous = int64(key)
				degrees[key>>(slotBits&31)]++
				keys[kept] = key & (1<<(slotBits&31) - 1)
				kept++
			}
		}
		start = end
	}
	for s := range g.slots.span {
		g.info.MaxDegree = max(g.info.MaxDegree, int(g.offsets[s+1]))
		g.offsets[s+1] += g.offsets[s]
	}
	g.targets = keys[:kept]
	if len(g.targets) < len(keys)/4*3 {
		g.targets = slices.Clone(g.targets)
	}
	return nil
}

// groupByBucket returns the keys grouped by bucket, and where each bucket ends.
func groupByBucket(ctx context.Context, pairs [][]uint32, buckets int, placeBits, slotBits uint) (keys, ends []uint32, err error) {
	placeBits, slotBits = placeBits&31, slotBits&31 // spares each shift a range check
	next := make([]uint32, buckets)
	for _, chunk := range pairs {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		for _, slot := range chunk {
			next[slot>>placeBits]++
		}
	}
	var total uint32
	for bucket, size := range next {
		next[bucket], total = total, total+size
	}
	keys = make([]uint32, total)
	place := uint32(1)<<placeBits - 1
	for _, chunk := range pairs {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		for i := 1; i < len(chunk); i += 2 {
			u, v := chunk[i-1], chunk[i]
			keys[next[u>>placeBits]] = u&place<<slotBits | v
			next[u>>placeBits]++
			keys[next[v>>placeBits]] = v&place<<slotBits | u
			next[v>>placeBits]++
		}
	}
	return keys, next, nil
}

// sortKeys returns the keys in ascending order, in one of the two slices, which are equally long.
func sortKeys(keys, scratch []uint32) []uint32 {
	const digitBits, digits = 11, 1 << 11
	if len(keys) < digits/8 { // Clearing the counts would cost more than it saves.
		slices.Sort(keys)
		return keys
	}
	var counts [3][digits]uint32
	for _, key := range keys {
		counts[0][key%digits]++
		counts[1][key>>digitBits%digits]++
		counts[2][key>>(2*digitBits)]++
	}
	for pass := range counts {
		next, shift := &counts[pass], uint(pass*digitBits)&31
		var total uint32
		for digit, count := range next {
			next[digit], total = total, total+count
		}
		for _, key := range keys {
			digit := key >> shift % digits
			scratch[next[digit]] = key
			next[digit]++
		}
		keys, scratch = scratch, keys
	}
	return keys
}
