package whole

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
)

// item is a vertex u, an edge u < v, or a vertex u with a colour v. Its key is its class if the order
// has classes, and else its rank.
type item struct {
	key  uint64
	u, v uint32
}

// ItemBytes is the working memory that a pass takes for each item of a slice.
const ItemBytes = 40

// limit is a place in an order.
type limit struct{ class, rank uint64 }

var noLimit = limit{math.MaxUint64, math.MaxUint64}

// pass takes items greedily in the order of class, rank, u and v.
//
// Sorting all the items would be most of the work, and most are ruled out long before their turn. So
// it goes slice by slice: it scans in parallel for the undecided items up to a limit, sorts only those,
// and takes them. After a slice, a scan must find no item up to its limit, or the pass would not advance.
// The limits come from a sample. They steer the time and the memory, and never the result.
type pass struct {
	// places is the length of the range that scan takes parts of. It holds total items.
	places, total int
	// scan appends the undecided items at the places from start to end that are not past the limit. It
	// runs beside other scans, and never beside take.
	scan func(dst []item, start, end int, to limit) []item
	// rank is nil if the keys are the ranks.
	rank func(u, v uint32) uint64
	take func(sorted []item)
}

const (
	sampleSize = 1 << 12
	// scanChunk is the number of places that a worker takes at a time, and takeChunk the number of
	// items between looks at the context.
	scanChunk, takeChunk = 1 << 13, 1 << 14
	// blockSize is the number of items in a block of a scan's results.
	blockSize = 8 * scanChunk
)

func (s *Solver) run(ctx context.Context, p pass) error {
	found := make([]blocks, runtime.GOMAXPROCS(0))
	var sorted []item
	for first, to := true, (limit{}); to != noLimit; first = false {
		to = p.nextLimit(first, s.MaxItems)
		inParallel(ctx, p.places, scanChunk, func(worker, start, end int) {
			block := found[worker].withRoom(end-start, min(blockSize, p.places))
			*block = p.scan(*block, start, end, to)
		})
		var parts [][]item
		for worker := range found {
			parts = append(parts, found[worker].drain()...)
		}
		sorted = p.sortParts(ctx, sorted, parts)
		for run := range slices.Chunk(sorted, takeChunk) {
			if ctx.Err() == nil {
				p.take(run)
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// blocks holds what one worker's scans have found. It grows without copying, and is used again for each slice.
type blocks struct {
	all  [][]item
	used int
}

// withRoom returns a block with room for n more items. A new one has room for size.
func (b *blocks) withRoom(n, size int) *[]item {
	if b.used == 0 || cap(b.all[b.used-1])-len(b.all[b.used-1]) < n {
		if b.used == len(b.all) {
			b.all = append(b.all, make([]item, 0, size))
		}
		b.all[b.used] = b.all[b.used][:0]
		b.used++
	}
	return &b.all[b.used-1]
}

// drain returns the blocks in use, which last until the next call of withRoom.
func (b *blocks) drain() [][]item {
	used := b.all[:b.used]
	b.used = 0
	return used
}

// nextLimit returns the end of the next slice.
func (p pass) nextLimit(first bool, maxItems int) limit {
	stride := p.places/sampleSize + 1
	var sample []item
	for place := 0; place < p.places; place += stride {
		sample = p.scan(sample, place, place+1, noLimit)
	}
	left := len(sample) * stride
	wanted := max(left/3, p.total/16, sampleSize)
	if first {
		wanted = max(p.total/8, sampleSize)
	}
	if wanted = min(wanted, maxItems); left <= wanted+wanted/4 {
		return noLimit
	}
	limits := make([]limit, len(sample))
	for i, it := range sample {
		if limits[i] = (limit{0, it.key}); p.rank != nil {
			limits[i] = limit{it.key, p.rank(it.u, it.v)}
		}
	}
	slices.SortFunc(limits, func(a, b limit) int { return cmp.Or(cmp.Compare(a.class, b.class), cmp.Compare(a.rank, b.rank)) })
	return limits[wanted/stride]
}

// inParallel calls work for each chunk of the range from 0 to n, until the context ends.
func inParallel(ctx context.Context, n, chunk int, work func(worker, start, end int)) {
	var taken atomic.Int64
	var workers sync.WaitGroup
	for worker := range min(runtime.GOMAXPROCS(0), n/chunk+1) {
		workers.Go(func() {
			for ctx.Err() == nil {
				start := int(taken.Add(int64(chunk))) - chunk
				if start >= n {
					return
				}
				work(worker, start, min(start+chunk, n))
			}
		})
	}
	workers.Wait()
}

const (
	// bucketBits keeps the places that a distribution writes to within the processor's cache.
	bucketBits = 10
	// fewItems are sorted by insertion.
	fewItems = 16
)

// sortParts returns the items of all the parts in order, in the memory of dst.
func (p pass) sortParts(ctx context.Context, dst []item, parts [][]item) []item {
	n := 0
	for _, part := range parts {
		n += len(part)
	}
	dst = slices.Grow(dst[:0], n)[:n]
	var ends [1 << bucketBits]uint32
	distribute(dst, ends[:], parts...)
	scratch := make([][]item, runtime.GOMAXPROCS(0))
	inParallel(ctx, len(ends), 8, func(worker, first, last int) {
		for bucket := first; bucket < last; bucket++ {
			var start uint32
			if bucket > 0 {
				start = ends[bucket-1]
			}
			run := dst[start:ends[bucket]]
			scratch[worker] = slices.Grow(scratch[worker], len(run))
			sortItems(run, scratch[worker][:len(run)], p.rank)
		}
	})
	return dst
}

// distribute is a counting sort of the parts into len(ends) buckets of equal width, a power of two, that
// span their keys. It fills ends with where each bucket ends, and reports whether the keys differ.
func distribute(dst []item, ends []uint32, parts ...[]item) bool {
	least, most := uint64(math.MaxUint64), uint64(0)
	for _, part := range parts {
		for _, it := range part {
			least, most = min(least, it.key), max(most, it.key)
		}
	}
	shift := max(0, bits.Len64(most-least)-bits.Len(uint(len(ends)-1))) & 63
	for _, part := range parts {
		for _, it := range part {
			ends[(it.key-least)>>shift]++
		}
	}
	var sum uint32
	for i, n := range ends {
		ends[i], sum = sum, sum+n
	}
	for _, part := range parts {
		for _, it := range part {
			next := &ends[(it.key-least)>>shift]
			dst[*next] = it
			*next++
		}
	}
	return least < most
}

// sortItems sorts by key, then by rank unless that is nil, then by u and v. It may overwrite the keys.
func sortItems(items, scratch []item, rank func(u, v uint32) uint64) {
	if len(items) <= fewItems {
		insertionSort(items, rank)
		return
	}
	var counts [1 << bucketBits]uint32
	ends := counts[:1<<min(bucketBits, bits.Len(uint(len(items))))]
	copy(scratch, items)
	switch differ := distribute(items, ends, scratch[:len(items)]); {
	case differ:
		start := uint32(0)
		for _, end := range ends {
			if end-start > fewItems {
				sortItems(items[start:end], scratch, rank)
			} else if end-start > 1 {
				insertionSort(items[start:end], rank)
			}
			start = end
		}
	case rank != nil:
		for i, it := range items {
			items[i].key = rank(it.u, it.v)
		}
		sortItems(items, scratch, nil)
	default:
		slices.SortFunc(items, func(a, b item) int { return compareTied(a, b, nil) })
	}
}

func insertionSort(items []item, rank func(u, v uint32) uint64) {
	for i := 1; i < len(items); i++ {
		it, j := items[i], i
		for ; j > 0 && (it.key < items[j-1].key || it.key == items[j-1].key && compareTied(it, items[j-1], rank) < 0); j-- {
			items[j] = items[j-1]
		}
		items[j] = it
	}
}

func compareTied(a, b item, rank func(u, v uint32) uint64) int {
	byRank := 0
	if rank != nil {
		byRank = cmp.Compare(rank(a.u, a.v), rank(b.u, b.v))
	}
	return cmp.Or(byRank, cmp.Compare(a.u, b.u), cmp.Compare(a.v, b.v))
}

// bitset has a bit for each slot. Unlike the solution itself, it stays in the processor's cache.
type bitset []uint64

func newBitset(n int) bitset         { return make(bitset, n/64+1) }
func (s bitset) has(i uint32) bool   { return s.bit(i) != 0 }
func (s bitset) bit(i uint32) uint64 { return s[i/64] >> (i % 64) & 1 }
func (s bitset) add(i uint32)        { s[i/64] |= 1 << (i % 64) }
