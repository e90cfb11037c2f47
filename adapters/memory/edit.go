package memory

import (
	"cmp"
	"context"
	"slices"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// Edit is one change to a graph, for [Graph.Apply].
type Edit = lca.Edit

// AddVertex is [lca.AddVertex].
func AddVertex[V lca.VertexOrLabel](v V) Edit { return lca.AddVertex(v) }

// RemoveVertex is [lca.RemoveVertex].
func RemoveVertex[V lca.VertexOrLabel](v V) Edit { return lca.RemoveVertex(v) }

// SetPriority is [lca.SetPriority].
func SetPriority[V lca.VertexOrLabel](v V, priority float64) Edit {
	return lca.SetPriority(v, priority)
}

// AddEdge is [lca.AddEdge].
func AddEdge[V lca.VertexOrLabel](u, v V) Edit { return lca.AddEdge(u, v) }

// SetWeightedEdge is [lca.SetWeightedEdge]. A weight that fails the graph's threshold leaves the ends
// without an edge.
func SetWeightedEdge[V lca.VertexOrLabel](u, v V, weight float64) Edit {
	return lca.SetWeightedEdge(u, v, weight)
}

// RemoveEdge is [lca.RemoveEdge].
func RemoveEdge[V lca.VertexOrLabel](u, v V) Edit { return lca.RemoveEdge(u, v) }

// EditRules implements [lca.EditRuler].
func (g *Graph) EditRules() lca.EditRules {
	rules := g.editRules
	rules.Threshold, rules.SourcesInLabels = g.threshold, g.sourcesInLabels
	return rules
}

// Apply returns the graph after the edits, taken in order, and leaves g as it is. It also returns the
// touched vertices for [lca.Session.Changes], in ascending order: those that were added or removed, or
// ended up with other edges or scores. It fails as [Builder.Build] does.
//
// The two graphs share all but the touched lists, so the cost is in proportion to those. Once a run of
// edits has rewritten about an eighth of the graph, the next call merges them into new arrays, which
// keeps questions fast and adds a constant factor on average. Info, Vertices, VerticesAt and ReadAll
// need those arrays too, so on an edited graph the first call of any of them takes one pass.
func (g *Graph) Apply(ctx context.Context, edits ...Edit) (edited *Graph, touched []lca.Vertex, err error) {
	from := g
	if g.overlay != nil && g.overlay.isLarge() {
		if from, err = g.arrays(ctx); err != nil {
			return nil, nil, err
		}
	}
	editor := graph.Editor{Scoring: from.scoring(), Threshold: from.threshold, SourcesInLabels: from.sourcesInLabels, Copy: from.copyRecord}
	for _, edit := range edits {
		if err := cmp.Or(ctx.Err(), editor.Apply(edit)); err != nil {
			return nil, nil, err
		}
	}
	return withDrafts(from, editor.Drafts, editor.Decisions)
}

// withDrafts returns the graph that has the drafts in place of the old records.
func withDrafts(from *Graph, drafts map[lca.Vertex]*graph.Record, hasDecisions bool) (*Graph, []lca.Vertex, error) {
	o := &overlay{base: from}
	if old := from.overlay; old != nil {
		o.base, o.records, o.size, o.checksum = old.base, old.records, old.size, old.checksum
	}
	g := &Graph{overlay: o, info: from.info, threshold: from.threshold, sourcesInLabels: from.sourcesInLabels, editRules: from.editRules}
	g.info.Decisions = hasDecisions
	ends := 2 * g.info.Edges
	var touched []lca.Vertex
	for v, r := range drafts {
		old := from.copyRecord(v)
		if !r.SameAs(old) {
			touched = append(touched, v)
		} else if r.Label == old.Label {
			continue
		}
		o.put(old, r)
		ends += uint64(len(r.Neighbors) - len(old.Neighbors))
		switch {
		case r.Present && !old.Present:
			g.info.Vertices++
		case old.Present && !r.Present:
			g.info.Vertices--
		}
	}
	if g.info.Edges = ends / 2; max(g.info.Edges, g.info.Vertices) > maxSize {
		return nil, nil, errTooLarge
	}
	slices.Sort(touched)
	return g, touched, nil
}
