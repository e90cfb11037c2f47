package memory

import (
	"context"
	"sync"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// overlay is an edited graph: the arrays of base, except for the vertices that have a record.
//
// Base has no overlay of its own, so a look-up takes one step however many edits were made, and a graph
// keeps none of its other ancestors in memory. Nothing but merged changes once [Graph.Apply] has returned.
type overlay struct {
	base    *Graph
	records graph.Trie
	// size is the cost of the records, in entries of a list.
	size int
	// checksum is what the edits add to that of base.
	checksum checksum

	merging sync.Mutex
	merged  *Graph // the same graph without an overlay, once it has been needed
}

// cost is that of a record, in entries of a list.
func cost(r *graph.Record) int {
	const fixedCost = 8
	return fixedCost + len(r.Neighbors)
}

// locate returns where a vertex is held: in a record, or else in a graph without an overlay.
func (g *Graph) locate(v lca.Vertex) (*graph.Record, *Graph) {
	if g.overlay == nil {
		return nil, g
	}
	return g.overlay.records.Get(v), g.overlay.base
}

func (g *Graph) has(v lca.Vertex) bool {
	r, base := g.locate(v)
	if r != nil {
		return r.Present
	}
	_, found := base.slots.find(v)
	return found
}

// copyRecord returns a record of v that shares nothing with the graph.
func (g *Graph) copyRecord(v lca.Vertex) *graph.Record {
	r := &graph.Record{ID: v, Present: g.has(v), Data: graph.NoData}
	if r.Present { // So none of these fails.
		r.Neighbors, _ = g.AppendNeighbors(nil, v)
		r.Weights, _ = g.AppendWeights(nil, v)
		r.Data, _ = g.dataOf(v)
		r.Same, r.Different, _ = g.Decisions(v)
		r.Label = g.storedLabel(v)
	}
	return r
}

// put replaces a vertex's record, whose contents were old.
func (o *overlay) put(old, r *graph.Record) {
	if held := o.records.Get(r.ID); held != nil {
		o.size -= cost(held)
	}
	o.records, o.size = o.records.With(r), o.size+cost(r)
	was, is := checksumOf(old, o.base.hashed()), checksumOf(r, o.base.hashed())
	o.checksum.vertices += is.vertices - was.vertices
	o.checksum.edges += is.edges - was.edges
}

// isLarge reports whether the records are worth merging into arrays.
func (o *overlay) isLarge() bool {
	const share, least = 8, 256
	return o.size > least+(len(o.base.offsets)+len(o.base.targets))/share
}

// arrays returns the same graph without an overlay. It is kept, so that edits which branch from one
// graph do not each pay for it.
func (g *Graph) arrays(ctx context.Context) (_ *Graph, err error) {
	o := g.overlay
	if o == nil {
		return g, ctx.Err()
	}
	o.merging.Lock()
	defer o.merging.Unlock()
	if o.merged == nil {
		if o.merged, err = g.merge(ctx); err != nil {
			return nil, err
		}
	}
	return o.merged, ctx.Err()
}

func (g *Graph) merge(ctx context.Context) (*Graph, error) {
	var numbering Builder
	for _, v := range g.overlay.base.slots.from(0, maxSize) {
		if g.overlay.records.Get(v) == nil {
			numbering.AddVertex(v)
		}
	}
	g.overlay.records.Each(func(r *graph.Record) {
		if r.Present {
			numbering.AddVertex(r.ID)
		}
	})
	m, err := numbering.Build(ctx)
	if err != nil {
		return nil, err
	}
	m.info, m.threshold, m.sourcesInLabels, m.editRules = g.info, g.threshold, g.sourcesInLabels, g.editRules
	m.info.MaxDegree, m.info.Weights.Min, m.info.Weights.Max = 0, 0, 0
	m.targets = make([]uint32, 0, 2*m.info.Edges)
	if m.info.Weights.Kind != "" {
		m.weights = make([]float64, 0, 2*m.info.Edges)
	}
	var list []lca.Vertex
	for s := range m.slots.span {
		if s%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		data := graph.NoData
		if !m.slots.isHole(s) {
			list = m.appendSlot(g, s, list[:0])
			data, _ = g.dataOf(m.slots.id(s))
		}
		m.data.Append(g.scoring(), data)
		m.offsets[s+1] = uint32(len(m.targets))
	}
	if len(m.weights) > 0 {
		m.info.Weights.Min, m.info.Weights.Max = bounds(m.weights)
	}
	return m, nil
}

// appendSlot copies the vertex of a slot from a graph that has it, and returns the buffer that it used.
func (g *Graph) appendSlot(from *Graph, s uint64, buffer []lca.Vertex) []lca.Vertex {
	v := g.slots.id(s)
	buffer, _ = from.AppendNeighbors(buffer, v)
	for _, u := range buffer {
		g.targets = append(g.targets, uint32(g.slotOf(u)))
	}
	g.info.MaxDegree = max(g.info.MaxDegree, len(buffer))
	if g.weights != nil {
		g.weights, _ = from.AppendWeights(g.weights, v)
	}
	same, different, _ := from.Decisions(v)
	for _, u := range same {
		g.same = append(g.same, [2]uint32{uint32(s), uint32(g.slotOf(u))})
	}
	for _, u := range different {
		g.different = append(g.different, [2]uint32{uint32(s), uint32(g.slotOf(u))})
	}
	if label := from.storedLabel(v); label != "" {
		if g.labels == nil {
			g.labels = make([]string, g.slots.span)
		}
		g.labels[s] = label
	}
	return buffer
}
