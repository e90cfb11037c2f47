// Package memory holds a graph in memory, in about 4 bytes a vertex and 8 an edge when its ids are
// close together. Any uint64 is a valid id, and vertices may have names. Weights take 16 bytes more
// an edge, and priorities 8 a vertex.
//
// [FromEdges] makes a graph from a slice, and [FromMap] and [FromLabeledMap] from a map. A [Builder]
// takes edges one at a time, by id or by label, with or without scores. [Graph.Apply] makes an edited copy.
package memory

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// Graph is a simple undirected graph that never changes. It is an [lca.Oracle] with every optional
// interface, and is safe for concurrent use.
type Graph struct {
	// overlay is nil unless the graph came from Apply. Then it has no arrays of its own, and info
	// lacks the largest degree and the range of the weights.
	overlay *overlay

	slots slots
	// The neighbours of slot s are the slots targets[offsets[s]:offsets[s+1]], ascending.
	offsets, targets []uint32
	// labels is nil, or has for each slot its label, or "" if that is the id in decimal.
	labels []string
	// weights is nil, or parallel to targets. data has an entry for each slot.
	weights         []float64
	data            graph.Columns
	same, different graph.Pairs
	info            lca.Info

	// threshold, if there is one, and sourcesInLabels apply to edits too.
	threshold       *float64
	sourcesInLabels bool
	editRules       lca.EditRules

	sumOnce sync.Once
	sum     checksum
}

// slotOf returns the slot that v has if it is a vertex. Any other id gives a hole or no slot at all.
func (g *Graph) slotOf(v lca.Vertex) uint64 {
	if g.slots.sparse != nil {
		return g.slots.sparse.find(v)
	}
	return v - g.slots.base
}

// list returns the slot of v, and the slots of its neighbours, in a graph without an overlay.
func (g *Graph) list(v lca.Vertex) (s uint64, list []uint32, err error) {
	if s = g.slotOf(v); s < g.slots.span {
		// Only an empty list can belong to a hole.
		if list := g.targets[g.offsets[s]:g.offsets[s+1]]; len(list) > 0 || !g.slots.isHole(s) {
			return s, list, nil
		}
	}
	return 0, nil, g.unknown(v)
}

// check returns the error for a record of an absent vertex.
func (g *Graph) check(r *graph.Record) error {
	if !r.Present {
		return g.unknown(r.ID)
	}
	return nil
}

// AppendNeighbors implements [lca.Resident].
func (g *Graph) AppendNeighbors(dst []lca.Vertex, v lca.Vertex) ([]lca.Vertex, error) {
	r, g := g.locate(v)
	if r != nil {
		return append(dst, r.Neighbors...), g.check(r)
	}
	_, list, err := g.list(v)
	if err != nil {
		return dst, err
	}
	start := len(dst)
	dst = slices.Grow(dst, len(list))[:start+len(list)]
	out := dst[start:][:len(list)]
	if g.slots.sparse != nil {
		ids := g.slots.sparse.ids
		for i, s := range list {
			out[i] = ids[s]
		}
		return dst, nil
	}
	base := g.slots.base
	for i, s := range list {
		out[i] = base + lca.Vertex(s)
	}
	return dst, nil
}

// Degree implements [lca.Resident].
func (g *Graph) Degree(v lca.Vertex) (int, error) {
	r, g := g.locate(v)
	if r != nil {
		return len(r.Neighbors), g.check(r)
	}
	_, list, err := g.list(v)
	return len(list), err
}

// Neighbors implements [lca.Oracle].
func (g *Graph) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	degrees, err := g.Degrees(ctx, vertices)
	if err != nil {
		return nil, err
	}
	total := 0
	for _, d := range degrees {
		total += d
	}
	all := make([]lca.Vertex, 0, total)
	return each(ctx, vertices, func(v lca.Vertex) (list []lca.Vertex, err error) {
		start := len(all)
		all, err = g.AppendNeighbors(all, v)
		return slices.Clip(all[start:]), err
	})
}

// Degrees implements [lca.DegreeReader].
func (g *Graph) Degrees(ctx context.Context, vertices []lca.Vertex) ([]int, error) {
	return each(ctx, vertices, g.Degree)
}

// Vertices implements [lca.Lister].
func (g *Graph) Vertices(ctx context.Context, from lca.Vertex, limit int) ([]lca.Vertex, error) {
	g, err := g.arrays(ctx)
	if err != nil {
		return nil, err
	}
	return g.slots.from(from, limit), nil
}

// Count implements [lca.Indexer].
func (g *Graph) Count(ctx context.Context) (uint64, error) {
	return g.info.Vertices, ctx.Err()
}

// VerticesAt implements [lca.Indexer].
func (g *Graph) VerticesAt(ctx context.Context, positions []uint64) ([]lca.Vertex, error) {
	g, err := g.arrays(ctx)
	if err != nil {
		return nil, err
	}
	return each(ctx, positions, func(p uint64) (lca.Vertex, error) {
		if p >= g.info.Vertices {
			return 0, fmt.Errorf("%w: no position %d among %d vertices", lca.ErrUnknownVertex, p, g.info.Vertices)
		}
		return g.slots.at(p), nil
	})
}

// Info implements [lca.Describer]. An edge given in both directions counts as repeated once. The
// counts of what was dropped are those of the [Builder], and edits leave them as they are.
func (g *Graph) Info(ctx context.Context) (lca.Info, error) {
	g, err := g.arrays(ctx)
	if err != nil {
		return lca.Info{}, err
	}
	return g.info, nil
}

// each maps a batch through f, until f fails or the context ends.
func each[In, Out any](ctx context.Context, batch []In, f func(In) (Out, error)) ([]Out, error) {
	out := make([]Out, len(batch))
	err := ctx.Err()
	for i := 0; i < len(batch) && err == nil; i++ {
		if out[i], err = f(batch[i]); err == nil && i%4096 == 4095 {
			err = ctx.Err()
		}
	}
	if err != nil {
		return nil, err
	}
	return out, nil
}
