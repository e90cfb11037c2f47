package nsx

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// bulkChunk is the number of vertices that a bulk read takes under one lock of the mapping.
const bulkChunk = 1 << 12

// BulkCost implements [lca.BulkReader]. Rows that are read in order cost about half of those looked up.
func (g *Graph) BulkCost(ctx context.Context, _ uint64) (uint64, error) {
	return g.file.header.Vertices / 2, ctx.Err()
}

// ReadAll implements [lca.BulkReader]. Besides the checks of a single list, it checks that the vertices
// ascend, that the header counts the edges, and that each edge stands at both its ends with one weight.
func (g *Graph) ReadAll(ctx context.Context, request lca.BulkRequest) (*lca.Arrays, error) {
	h, scores := &g.file.header, g.Scores()
	if h.Vertices >= math.MaxUint32 || h.Edges > math.MaxUint32/2 {
		return nil, fmt.Errorf("%w: %q has too many vertices or edges to be read whole", lca.ErrTooLarge, g.file.path)
	}
	var weights, priorities uint64
	if scores.Edges != "" {
		weights = 2 * h.Edges
	}
	if scores.Priorities {
		priorities = h.Vertices
	}
	first, consecutive, err := g.idRange()
	if err != nil {
		return nil, err
	}
	size := int64(4*(h.Vertices+1+2*h.Edges) + 8*(weights+priorities) + 16*g.file.sources.rows)
	if !consecutive {
		size += int64(8 * h.Vertices)
	}
	if size > request.MaxBytes {
		return nil, fmt.Errorf("%w: %q takes %d bytes when read whole", lca.ErrTooLarge, g.file.path, size)
	}

	b := &bulkRead{Arrays: &lca.Arrays{First: first, Offsets: make([]uint32, h.Vertices+1), Bytes: size}}
	if !consecutive {
		b.Vertices = make([]lca.Vertex, h.Vertices)
	}
	if err := g.eachChunk(ctx, request, 1, b.readRows); err != nil {
		return nil, err
	}
	if uint64(b.Offsets[h.Vertices]) != 2*h.Edges {
		return nil, g.damaged(0)
	}
	b.Targets, b.Weights, b.Priorities = make([]uint32, 2*h.Edges), makeScores(weights), makeScores(priorities)
	if b.indexVertices(); scores.Sources {
		b.Sources = make([]string, h.Vertices)
	}
	if scores.Decisions {
		if err := g.eachChunk(ctx, request, 1, b.readDecisions); err != nil {
			return nil, err
		}
	}
	if err := g.eachChunk(ctx, request, runtime.GOMAXPROCS(0), b.readLists); err != nil {
		return nil, err
	}
	if b.imbalance.Load() != 0 {
		return nil, fmt.Errorf("%w: %q has an edge whose ends disagree, and %w", lca.ErrBadGraph, g.file.path, errDamaged)
	}
	return b.Arrays, ctx.Err()
}

func makeScores(n uint64) []float64 {
	if n == 0 {
		return nil
	}
	return make([]float64, n)
}

func (g *Graph) damaged(at uint64) error {
	return g.file.read(func(c *cursor) error { return c.damaged(at) })
}

// idRange returns the first vertex, and whether the last is as far from it as consecutive ids would be.
func (g *Graph) idRange() (first lca.Vertex, consecutive bool, err error) {
	err = g.file.read(func(c *cursor) error {
		if consecutive = true; c.vertices.rows == 0 {
			return nil
		}
		low, err := c.row(c.vertices, 0)
		if err != nil {
			return err
		}
		high, err := c.row(c.vertices, c.vertices.rows-1)
		first, consecutive = low.key, low.key <= high.key && high.key-low.key == c.vertices.rows-1
		return err
	})
	return first, consecutive, err
}

// eachChunk calls read for each run of positions. One worker takes them in order.
func (g *Graph) eachChunk(ctx context.Context, request lca.BulkRequest, workers int, read func(c *cursor, start, end uint64) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for start, n := uint64(0), g.file.header.Vertices; start < n && running.Err() == nil; start += bulkChunk {
		group.Go(func() error {
			if request.Progress != nil {
				request.Progress(0)
			}
			return g.file.read(func(c *cursor) error { return read(c, start, min(start+bulkChunk, n)) })
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

// bulkRead is a ReadAll in progress. A vertex's slot is the position of its row.
type bulkRead struct {
	*lca.Arrays
	// starts has, for each value of (id − First) >> shift, the first slot with that value or a greater.
	// It is nil if Vertices is.
	starts    []uint32
	shift     uint
	imbalance atomic.Uint64
}

func (b *bulkRead) id(slot uint64) lca.Vertex {
	if b.Vertices != nil {
		return b.Vertices[slot]
	}
	return b.First + slot
}

// readRows fills in Vertices and Offsets.
func (b *bulkRead) readRows(c *cursor, start, end uint64) error {
	for slot := start; slot < end; slot++ {
		r, err := c.row(c.vertices, slot)
		if err != nil {
			return err
		}
		if b.Vertices != nil {
			b.Vertices[slot] = r.key
		}
		entries := uint64(b.Offsets[slot]) + uint64(r.count)
		if r.key != b.id(slot) || slot > 0 && r.key <= b.id(slot-1) || uint64(r.count) > c.header.MaxDegree || entries > 2*c.header.Edges {
			return c.damaged(c.vertices.at + slot*rowSize)
		}
		b.Offsets[slot+1] = uint32(entries)
	}
	return nil
}

func (b *bulkRead) indexVertices() {
	n := len(b.Vertices)
	if n == 0 {
		return
	}
	b.First = b.Vertices[0]
	span := b.Vertices[n-1] - b.First
	b.shift = uint(max(0, bits.Len64(span)-bits.Len(uint(n))))
	b.starts = make([]uint32, span>>b.shift+2)
	for _, v := range b.Vertices {
		b.starts[(v-b.First)>>b.shift+1]++
	}
	for i := 1; i < len(b.starts); i++ {
		b.starts[i] += b.starts[i-1]
	}
}

// readLists fills in Targets and the scores.
func (b *bulkRead) readLists(c *cursor, start, end uint64) error {
	var imbalance uint64
	ids, list := c.idBuf[:0], graph.List{Scores: new(graph.Scores)}
	edges := graph.Scoring{Sign: c.header.scoring().Sign} // The index holds a vertex's data only once.
	for slot := start; slot < end; slot++ {
		r, err := c.row(c.vertices, slot)
		from, to := b.Offsets[slot], b.Offsets[slot+1]
		if err == nil && (r.key != b.id(slot) || r.count != to-from) {
			err = c.changed()
		}
		if err == nil {
			ids, err = c.appendList(ids, r)
		}
		if err == nil && b.Weights != nil {
			_, err = c.appendWeightsAt(b.Weights[from:from], r, slot)
		}
		if err == nil && b.Priorities != nil {
			b.Priorities[slot], err = c.priorityAt(r.key, slot)
		}
		if err == nil && b.Sources != nil {
			b.Sources[slot], err = c.sourceAt(r.key, slot)
		}
		if err != nil {
			return err
		}
		if list.Neighbors = ids[len(ids)-int(r.count):]; b.Weights != nil {
			list.Weights = b.Weights[from:to]
		}
		imbalance += edges.Imbalance(r.key, &list)
	}
	b.imbalance.Add(imbalance)
	if c.idBuf = ids; !b.findSlots(b.Targets[b.Offsets[start]:b.Offsets[end]], ids) {
		return c.damaged(c.vertices.at + start*rowSize)
	}
	return nil
}

// findSlots sets the slot of each id, and reports whether all are vertices.
func (b *bulkRead) findSlots(slots []uint32, ids []lca.Vertex) bool {
	if b.Vertices == nil {
		for i, v := range ids {
			if v-b.First >= uint64(len(b.Offsets)-1) {
				return false
			}
			slots[i] = uint32(v - b.First)
		}
		return true
	}
	// In a loop of their own, the misses of the processor's cache overlap.
	for i, v := range ids {
		if v < b.First || v > b.Vertices[len(b.Vertices)-1] {
			return false
		}
		if slots[i] = b.starts[(v-b.First)>>b.shift]; b.Vertices[slots[i]] > v {
			return false
		}
	}
	for i, v := range ids {
		offset, found := slices.BinarySearch(b.Vertices[slots[i]:b.starts[(v-b.First)>>b.shift+1]], v)
		if slots[i] += uint32(offset); !found {
			return false
		}
	}
	return true
}
