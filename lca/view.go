package lca

import (
	"context"

	"golang.org/x/text/unicode/norm"

	"github.com/nearsight/nearsight/internal/base/graph"
)

// Filter chooses a part of a graph. A nil function keeps all. Each must be safe for concurrent use, and
// always give the same answer.
type Filter struct {
	// Vertex reports whether a vertex is kept. One that is not is unknown, and its edges are gone.
	Vertex func(v Vertex) bool
	// Edge reports whether the edge between u < v is kept. Its ends stay vertices. The weight is
	// zero in a graph that has none.
	Edge func(u, v Vertex, weight float64) bool
}

// Filter returns the view that has only what f keeps.
func (g *Graph) Filter(f Filter) *Graph {
	if f.Vertex == nil {
		f.Vertex = func(Vertex) bool { return true }
	}
	if f.Edge == nil {
		f.Edge = func(_, _ Vertex, _ float64) bool { return true }
	}
	return newGraph(graph.Filter(f).Over(g.can()))
}

// Overlay returns the view that has the edits, taken in order, and stores nothing. It reads the lists
// that they change at once. It also returns the touched vertices for [Session.Changes], in ascending
// order: those that were added or removed, or ended up with other edges or scores.
func (g *Graph) Overlay(ctx context.Context, edits ...Edit) (edited *Graph, touched []Vertex, err error) {
	overlay, err := graph.NewOverlay(ctx, g.can(), edits)
	if err != nil {
		return nil, nil, g.can().WithLabels(ctx, err)
	}
	return newGraph(overlay.Over(g.can())), overlay.Touched, nil
}

// Edit is one change to a graph, as the functions that return one make it. The zero value changes nothing.
type Edit = graph.Edit

// EditRules says what a backend would make of the rows that edits stand for.
type EditRules = graph.EditRules

// EditRuler is an [Oracle] whose rules [Graph.Overlay] and [Session.With] apply to each edit.
type EditRuler interface{ EditRules() EditRules }

// VertexOrLabel is a way to name a vertex in an [Edit]: by its id, whatever its label, or by a label.
// A label that the graph lacks gets its id from [ParseVertex].
type VertexOrLabel interface{ Vertex | int | string }

func refer[V VertexOrLabel](v V) (r graph.Reference) {
	switch v := any(v).(type) {
	case Vertex:
		r.ID = v
	case int:
		r.ID = Vertex(v)
	case string:
		r.ID, _ = ParseVertex(v)
		r.Label, r.ByLabel = norm.NFC.String(v), true
	}
	return r
}

// AddVertex adds a vertex, unless the graph has it.
func AddVertex[V VertexOrLabel](v V) Edit { return Edit{Op: graph.AddVertex, U: refer(v)} }

// RemoveVertex removes a vertex with its edges, if the graph has it.
func RemoveVertex[V VertexOrLabel](v V) Edit { return Edit{Op: graph.RemoveVertex, U: refer(v)} }

// SetPriority adds a vertex if need be, and replaces its priority with a finite one or [NoPriority].
func SetPriority[V VertexOrLabel](v V, priority float64) Edit {
	return Edit{Op: graph.SetPriority, U: refer(v), Score: priority}
}

// SetSource adds a vertex if need be, and replaces its source.
func SetSource[V VertexOrLabel](v V, source string) Edit {
	return Edit{Op: graph.SetSource, U: refer(v), Text: source}
}

// Decide replaces the decisions for a pair, and adds its ends. An empty decision only takes them back.
// Any graph can be given decisions.
func Decide[V VertexOrLabel](u, v V, decision Decision) Edit {
	return Edit{Op: graph.Decide, U: refer(u), V: refer(v), Text: string(decision)}
}

// AddEdge adds an edge and its ends to a graph without weights, or with a default weight. A self loop adds only its vertex.
func AddEdge[V VertexOrLabel](u, v V) Edit { return Edit{Op: graph.AddEdge, U: refer(u), V: refer(v)} }

// SetWeightedEdge is [AddEdge] for a graph with weights or distances. It replaces the weight that the
// edge had, even with a worse one.
func SetWeightedEdge[V VertexOrLabel](u, v V, weight float64) Edit {
	return Edit{Op: graph.SetWeightedEdge, U: refer(u), V: refer(v), Score: weight}
}

// RemoveEdge removes an edge, if the graph has it. Its ends stay vertices.
func RemoveEdge[V VertexOrLabel](u, v V) Edit {
	return Edit{Op: graph.RemoveEdge, U: refer(u), V: refer(v)}
}
