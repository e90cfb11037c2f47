package memory

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/nearsight/nearsight/lca"
)

// Edit is one change to a graph, for [Graph.Apply]. The zero value changes nothing.
type Edit struct {
	kind  editKind
	u, v  reference
	score float64
}

type editKind uint8

const (
	addVertex editKind = iota + 1
	removeVertex
	setPriority
	addEdge
	setWeightedEdge
	removeEdge
)

// VertexOrLabel is a way to name a vertex in an [Edit]: by its id, or by a label, which
// [lca.ParseVertex] turns into one. An id stands for the vertex that has it, whatever its label.
type VertexOrLabel interface{ lca.Vertex | int | string }

// reference is a [VertexOrLabel] of any type.
type reference struct {
	id      lca.Vertex
	label   string
	byLabel bool
}

func refer[V VertexOrLabel](v V) (r reference) {
	switch v := any(v).(type) {
	case lca.Vertex:
		r.id = v
	case int:
		r.id = lca.Vertex(v)
	case string:
		r.id, _ = lca.ParseVertex(v)
		r.label, r.byLabel = norm.NFC.String(v), true
	}
	return r
}

// AddVertex adds a vertex, unless the graph has it.
func AddVertex[V VertexOrLabel](v V) Edit { return Edit{kind: addVertex, u: refer(v)} }

// RemoveVertex removes a vertex with its edges, if the graph has it.
func RemoveVertex[V VertexOrLabel](v V) Edit { return Edit{kind: removeVertex, u: refer(v)} }

// SetPriority adds a vertex if need be, and replaces its priority with a finite one or [lca.NoPriority].
func SetPriority[V VertexOrLabel](v V, priority float64) Edit {
	return Edit{kind: setPriority, u: refer(v), score: priority + 0} // Adding 0 turns −0 into 0.
}

// AddEdge adds an edge and its ends to a graph without weights. A self loop adds only its vertex.
func AddEdge[V VertexOrLabel](u, v V) Edit { return Edit{kind: addEdge, u: refer(u), v: refer(v)} }

// SetWeightedEdge is [AddEdge] for a graph with weights or distances. It replaces the weight that the
// edge had, even with a worse one. A weight that fails the graph's threshold leaves the ends without an edge.
func SetWeightedEdge[V VertexOrLabel](u, v V, weight float64) Edit {
	return Edit{kind: setWeightedEdge, u: refer(u), v: refer(v), score: weight + 0}
}

// RemoveEdge removes an edge, if the graph has it. Its ends stay vertices.
func RemoveEdge[V VertexOrLabel](u, v V) Edit {
	return Edit{kind: removeEdge, u: refer(u), v: refer(v)}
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
	e := editor{from: from, drafts: map[lca.Vertex]*record{}}
	for i := 0; i < len(edits) && e.err == nil; i++ {
		if e.err = ctx.Err(); e.err == nil {
			e.apply(edits[i])
		}
	}
	if e.err != nil {
		return nil, nil, e.err
	}
	return e.finish()
}

// editor applies edits to private copies of the records that they concern. Between two edits, the
// drafts and the other records of from form a valid graph. After a fault they do not, and err is set.
type editor struct {
	from   *Graph
	drafts map[lca.Vertex]*record
	err    error
}

func (e *editor) apply(edit Edit) {
	if e.err = edit.check(e.from.Scores()); e.err != nil {
		return
	}
	switch edit.kind {
	case addVertex:
		e.add(edit.u)
	case setPriority:
		e.add(edit.u).priority = edit.score
	case removeVertex:
		r := e.find(edit.u)
		for _, u := range r.neighbors {
			e.draft(u).unlink(r.id)
		}
		*r = record{id: r.id, priority: lca.NoPriority()}
	case removeEdge:
		e.find(edit.u).unlink(edit.v.id)
		e.find(edit.v).unlink(edit.u.id)
	case addEdge, setWeightedEdge:
		u, v := e.add(edit.u), e.add(edit.v)
		u.unlink(v.id)
		v.unlink(u.id)
		kind, threshold := e.from.info.Weights.Kind, e.from.threshold
		if u != v && (threshold == nil || !kind.Better(*threshold, edit.score)) {
			u.link(v.id, edit.score, kind != "")
			v.link(u.id, edit.score, kind != "")
		}
	}
}

// check refuses an edit whose score does not fit the graph.
func (edit Edit) check(scores lca.Scores) error {
	switch {
	case edit.kind == addEdge && scores.Edges != "":
		return fmt.Errorf("%w: the edge from %v to %v has no %s; add it with SetWeightedEdge", lca.ErrInvalidOptions, edit.u, edit.v, scores.Edges)
	case edit.kind == setWeightedEdge && scores.Edges == "":
		return fmt.Errorf("%w: this graph's edges have no score; use AddEdge, or build it after SetScores with Edges set", lca.ErrInvalidOptions)
	case edit.kind == setPriority && !scores.Priorities:
		return fmt.Errorf("%w: this graph has no priorities; build it after SetScores with Priorities set", lca.ErrInvalidOptions)
	case edit.kind == setWeightedEdge && !isFinite(edit.score):
		return errNotFinite(fmt.Sprintf("the edge from %v to %v", edit.u, edit.v), edit.score)
	case edit.kind == setPriority && !isFinite(edit.score) && edit.score != lca.NoPriority():
		return errNotFinite(fmt.Sprintf("the vertex %v", edit.u), edit.score)
	}
	return nil
}

func (r reference) String() string {
	if r.byLabel {
		return strconv.Quote(r.label)
	}
	return strconv.FormatUint(r.id, 10)
}

func (e *editor) draft(v lca.Vertex) *record {
	if e.drafts[v] == nil {
		e.drafts[v] = e.from.copyRecord(v)
	}
	return e.drafts[v]
}

// find returns the draft of a vertex, which may be absent.
func (e *editor) find(v reference) *record {
	r := e.draft(v.id)
	switch {
	case v.byLabel && v.label == "":
		e.err = fmt.Errorf("%w: a vertex has an empty label", lca.ErrBadGraph)
	case v.byLabel && r.present && v.label != r.label && (isName(v.label) || isName(r.label)):
		e.err = collision(labelOrNumber(r.label, r.id), v.label, r.id)
	}
	return r
}

// add is find for a vertex that must be present. One that was keeps the spelling of its label.
func (e *editor) add(v reference) *record {
	r := e.find(v)
	if !r.present {
		r.present = true
		if isName(v.label) || strings.HasPrefix(v.label, "0x") {
			r.label = strings.Clone(v.label)
		}
	}
	return r
}

// finish returns the graph that has the drafts in place of the old records.
func (e *editor) finish() (*Graph, []lca.Vertex, error) {
	o := &overlay{base: e.from}
	if from := e.from.overlay; from != nil {
		o.base, o.records, o.size, o.checksum = from.base, from.records, from.size, from.checksum
	}
	g := &Graph{overlay: o, info: e.from.info, threshold: e.from.threshold}
	ends := 2 * g.info.Edges
	var touched []lca.Vertex
	for v, r := range e.drafts {
		old := e.from.copyRecord(v)
		if !r.sameAs(old) {
			touched = append(touched, v)
		} else if r.label == old.label {
			continue
		}
		o.put(old, r)
		ends += uint64(len(r.neighbors) - len(old.neighbors))
		switch {
		case r.present && !old.present:
			g.info.Vertices++
		case old.present && !r.present:
			g.info.Vertices--
		}
	}
	if g.info.Edges = ends / 2; max(g.info.Edges, g.info.Vertices) > maxSize {
		return nil, nil, errTooLarge
	}
	slices.Sort(touched)
	return g, touched, nil
}
