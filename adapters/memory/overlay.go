package memory

import (
	"context"
	"slices"
	"sync"

	"github.com/nearsight/nearsight/lca"
)

// overlay is an edited graph: the arrays of base, except for the vertices that have a record.
//
// Base has no overlay of its own, so a look-up takes one step however many edits were made, and a graph
// keeps none of its other ancestors in memory. Nothing but merged changes once [Graph.Apply] has returned.
type overlay struct {
	base    *Graph
	records trie
	// size is the cost of the records, in entries of a list.
	size int
	// checksum is what the edits add to that of base.
	checksum checksum

	merging sync.Mutex
	merged  *Graph // the same graph without an overlay, once it has been needed
}

// record is all that a graph knows of one vertex. That of an absent vertex has only its id and no priority.
type record struct {
	id        lca.Vertex
	present   bool
	neighbors []lca.Vertex // ascending
	weights   []float64    // parallel to neighbors, if the graph has weights
	priority  float64
	label     string // "" for the id in decimal
}

func (r *record) size() int {
	const fixedCost = 8
	return fixedCost + len(r.neighbors)
}

// sameAs compares all that an answer can depend on.
func (r *record) sameAs(other *record) bool {
	return r.present == other.present && r.priority == other.priority &&
		slices.Equal(r.neighbors, other.neighbors) && slices.Equal(r.weights, other.weights)
}

// link adds a neighbour that the record lacks.
func (r *record) link(v lca.Vertex, weight float64, weighted bool) {
	i, _ := slices.BinarySearch(r.neighbors, v)
	if r.neighbors = slices.Insert(r.neighbors, i, v); weighted {
		r.weights = slices.Insert(r.weights, i, weight)
	}
}

func (r *record) unlink(v lca.Vertex) {
	if i, found := slices.BinarySearch(r.neighbors, v); found {
		if r.neighbors = slices.Delete(r.neighbors, i, i+1); len(r.weights) > 0 {
			r.weights = slices.Delete(r.weights, i, i+1)
		}
	}
}

// locate returns where a vertex is held: in a record, or else in a graph without an overlay.
func (g *Graph) locate(v lca.Vertex) (*record, *Graph) {
	if g.overlay == nil {
		return nil, g
	}
	return g.overlay.records.get(v), g.overlay.base
}

func (g *Graph) has(v lca.Vertex) bool {
	r, base := g.locate(v)
	if r != nil {
		return r.present
	}
	_, found := base.slots.find(v)
	return found
}

// copyRecord returns a record of v that shares nothing with the graph.
func (g *Graph) copyRecord(v lca.Vertex) *record {
	r := &record{id: v, present: g.has(v), priority: lca.NoPriority()}
	if r.present { // So none of these fails.
		r.neighbors, _ = g.AppendNeighbors(nil, v)
		r.weights, _ = g.AppendWeights(nil, v)
		r.priority, _ = g.Priority(v)
		r.label = g.storedLabel(v)
	}
	return r
}

// put replaces a vertex's record, whose contents were old.
func (o *overlay) put(old, r *record) {
	if held := o.records.get(r.id); held != nil {
		o.size -= held.size()
	}
	o.records, o.size = o.records.with(r, 0), o.size+r.size()
	was, is := old.checksum(o.base.Scores()), r.checksum(o.base.Scores())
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
		if g.overlay.records.get(v) == nil {
			numbering.AddVertex(v)
		}
	}
	g.overlay.records.each(func(r *record) {
		if r.present {
			numbering.AddVertex(r.id)
		}
	})
	m, err := numbering.Build(ctx)
	if err != nil {
		return nil, err
	}
	m.info, m.threshold = g.info, g.threshold
	m.info.MaxDegree, m.info.Weights.Min, m.info.Weights.Max = 0, 0, 0
	m.targets = make([]uint32, 0, 2*m.info.Edges)
	if m.info.Weights.Kind != "" {
		m.weights = make([]float64, 0, 2*m.info.Edges)
	}
	if m.info.Priorities {
		m.priorities = slices.Repeat([]float64{lca.NoPriority()}, int(m.slots.span))
	}
	var list []lca.Vertex
	for s := range m.slots.span {
		if s%4096 == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if !m.slots.isHole(s) {
			list = m.appendSlot(g, s, list[:0])
		}
		m.offsets[s+1] = uint32(len(m.targets))
	}
	if len(m.weights) > 0 {
		m.info.Weights.Min, m.info.Weights.Max = slices.Min(m.weights), slices.Max(m.weights)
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
	if g.priorities != nil {
		g.priorities[s], _ = from.Priority(v)
	}
	if label := from.storedLabel(v); label != "" {
		if g.labels == nil {
			g.labels = make([]string, g.slots.span)
		}
		g.labels[s] = label
	}
	return buffer
}
