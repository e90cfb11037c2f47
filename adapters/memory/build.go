package memory

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"strconv"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// Build returns the graph and empties the Builder. Two labels with one id, or two priorities of one
// vertex, are an [lca.ErrInconsistent]. An empty label, a score that is not finite, or a graph past
// the size limits, is an [lca.ErrBadGraph]. Calls that do not fit [Builder.SetScores] are an
// [lca.ErrInvalidOptions].
func (b *Builder) Build(ctx context.Context) (*Graph, error) {
	defer func() { *b = Builder{} }()
	b.flush()
	edges := b.ends.len() / 2
	if edges > maxSize || len(b.table.ids) > maxSize {
		return nil, errTooLarge
	}
	b.checkScoreCalls()
	if b.smallNames != nil {
		b.eachChunk(ctx, b.checkSmallNames)
	}
	g := &Graph{}
	var dense bool
	if g.slots, dense = b.denseSlots(ctx); !dense {
		g.slots = b.sparseSlots(ctx)
	}
	if b.err != nil {
		return nil, b.err
	}
	b.refsToSlots(ctx, g)
	if b.err != nil {
		return nil, b.err
	}
	b.table, b.labels = interner{}, nil
	g.info.Weights.Kind = b.scores.Edges
	if err := g.buildLists(ctx, b.ends.chunks(), b.weights.chunks()); err != nil {
		return nil, err
	}
	g.info.Vertices = g.slots.span - uint64(len(g.slots.holes))
	g.info.SelfLoops = b.selfLoops
	g.info.RepeatedEdges = uint64(edges - len(g.targets)/2)
	if err := cmp.Or(b.buildScores(g), b.buildEntities(g)); err != nil {
		return nil, err
	}
	g.info.Edges = uint64(len(g.targets) / 2)
	return g, nil
}

var errTooLarge = fmt.Errorf("%w: a graph in memory holds at most %d vertices and as many edges; keep this one in a database", lca.ErrBadGraph, maxSize)

func (b *Builder) refs() [][]uint32 {
	return slices.Concat(b.ends.chunks(), b.added.chunks(), b.prioritized.chunks(), b.sourced.chunks(), b.same.chunks(), b.different.chunks())
}

// eachChunk passes every ref to f, unless the build has failed or the context ends.
func (b *Builder) eachChunk(ctx context.Context, f func(chunk []uint32)) {
	for _, chunk := range b.refs() {
		if b.fail(ctx.Err()); b.err != nil {
			return
		}
		f(chunk)
	}
}

func (b *Builder) checkSmallNames(chunk []uint32) {
	for _, ref := range chunk {
		if name, ok := b.smallNames[ref]; ok {
			b.fail(graph.Collision(name, strconv.Itoa(int(ref)), lca.Vertex(ref)))
		}
	}
}

// denseSlots numbers the vertices by their distance from the least, if that leaves few holes.
func (b *Builder) denseSlots(ctx context.Context) (slots, bool) {
	low, high := lca.Vertex(math.MaxUint64), lca.Vertex(0)
	for _, v := range b.table.ids {
		low, high = min(low, v), max(high, v)
	}
	b.eachChunk(ctx, func(chunk []uint32) {
		// As an int32, a ref to the table is negative, so it is neither least nor greatest.
		least, greatest := uint32(firstTableRef), int32(-1)
		for _, ref := range chunk {
			least, greatest = min(least, ref), max(greatest, int32(ref))
		}
		if greatest >= 0 {
			low, high = min(low, lca.Vertex(least)), max(high, lca.Vertex(greatest))
		}
	})
	if b.err != nil || low > high {
		return slots{}, true
	}
	var refs uint64
	b.eachChunk(ctx, func(chunk []uint32) { refs += uint64(len(chunk)) })
	if high-low >= min(maxSize, maxSlotsPerVertex*refs) {
		return slots{}, false
	}

	m := slots{base: low, span: high - low + 1}
	used := make([]uint64, m.span/64+1)
	for _, v := range b.table.ids {
		used[(v-low)/64] |= 1 << ((v - low) % 64)
	}
	b.eachChunk(ctx, func(chunk []uint32) {
		used, low := used, uint32(low)
		for _, ref := range chunk {
			if ref < firstTableRef {
				used[(ref-low)/64] |= 1 << ((ref - low) % 64)
			}
		}
	})
	var vertices uint64
	for _, word := range used {
		vertices += uint64(bits.OnesCount64(word))
	}
	if m.span > maxSlotsPerVertex*vertices {
		return slots{}, false
	}
	m.holes = make([]uint32, 0, m.span-vertices)
	for s := range m.span {
		if used[s/64]&(1<<(s%64)) == 0 {
			m.holes = append(m.holes, uint32(s))
		}
	}
	return m, true
}

// sparseSlots moves every vertex into the table, and numbers them by rank.
func (b *Builder) sparseSlots(ctx context.Context) slots {
	b.eachChunk(ctx, func(chunk []uint32) {
		var ids [batchSize]lca.Vertex
		for batch := range slices.Chunk(chunk, batchSize) {
			direct := ids[:0]
			for _, ref := range batch {
				if ref < firstTableRef {
					direct = append(direct, lca.Vertex(ref))
				}
			}
			b.table.prefetch(direct)
			for i, ref := range batch {
				if ref < firstTableRef {
					c, _ := b.table.add(lca.Vertex(ref))
					batch[i] = firstTableRef | (c.number - 1)
				}
			}
		}
		if len(b.table.ids) > maxSize {
			b.fail(errTooLarge)
		}
	})
	if b.err != nil {
		return slots{}
	}
	b.table.cells = nil
	sorted := sortedIDs(b.table.ids)
	return slots{span: uint64(len(sorted)), sparse: newTable(sorted)}
}

// sortedIDs returns a sorted copy. Ids are mostly spread evenly, so their leading bits nearly sort them.
func sortedIDs(ids []lca.Vertex) []lca.Vertex {
	shift := uint(max(0, bits.Len64(slices.Max(ids))-32))
	keys := make([]uint64, 2*len(ids))
	for i, v := range ids {
		keys[i] = uint64(i)<<32 | v>>shift
	}
	sorted, run := make([]lca.Vertex, len(ids)), 0
	for i, key := range sortKeys(keys[:len(ids)], keys[len(ids):]) {
		sorted[i] = ids[key>>32]
	}
	for i := 1; i <= len(sorted); i++ {
		if i == len(sorted) || sorted[i]>>shift != sorted[run]>>shift {
			if i-run > 1 {
				slices.Sort(sorted[run:i])
			}
			run = i
		}
	}
	return sorted
}

// refsToSlots rewrites each ref as its slot, and hands the labels to g.
func (b *Builder) refsToSlots(ctx context.Context, g *Graph) {
	slotOf := make([]uint32, 0, len(b.table.ids))
	for batch := range slices.Chunk(b.table.ids, batchSize) {
		g.slots.prefetch(batch)
		for _, v := range batch {
			slotOf = append(slotOf, uint32(g.slotOf(v)))
		}
	}
	if b.labels != nil {
		g.labels = make([]string, g.slots.span)
		for i, label := range b.labels {
			g.labels[slotOf[i]] = label
		}
	}
	if len(slotOf) == 0 && g.slots.base == 0 {
		return
	}
	chunks := b.refs()
	b.fail(inParallel(ctx, len(chunks), stateless(func(task int) {
		chunk, base := chunks[task], uint32(g.slots.base)
		for i, ref := range chunk {
			if ref < firstTableRef {
				chunk[i] = ref - base
			} else {
				chunk[i] = slotOf[ref-firstTableRef]
			}
		}
	})))
}
