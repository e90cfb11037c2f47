// Package sink is where the reader of every format hands over its edges and vertices. It applies the
// rules of package scoring, so that a reader need only say what attributes each of them has.
package sink

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// Sink builds the graph of one file.
//
// A reader passes the attributes of each edge to Weights.Read, and the number that it gets to Edge.
// Vertices go through Priorities.Read and Vertex in the same way. These are two steps, so that a
// reader may hold back an edge whose ends it cannot name yet, and keep only one number for it. The
// numbers mean nothing unless the options name a score. Edges and vertices may come in any order.
//
// With sides, a vertex that a file declares has no side of its own. It waits until EndFile, and is
// then a vertex on each side where an edge has it as an end.
type Sink struct {
	Weights, Priorities *Field
	// Position says where the reader is, as in "line 7". It is for a fault that shows only later.
	Position func() string
	// Hints outlive the sink, to explain a label that is no vertex.
	Hints Hints

	rules    ruleset.Rules
	hasTable bool
	graph    memory.Builder
	renamer  *renamer // nil unless an attribute names the vertices
	// ends holds the id of every end so far. It is nil if no vertex can be left waiting.
	ends    map[lca.Vertex]struct{}
	waiting []waitingVertex
	// listed has the vertices of the table of vertices, and isMet means that an edge has had one of them.
	listed          map[lca.Vertex]struct{}
	isMet, hasEdges bool
	hasUnlisted     bool
	tablePriorities *Field
	// labelsHaveSources means that each label starts with its source and a colon.
	labelsHaveSources bool
	// refusals are the faults that hold if a vertex turns out to be in the graph.
	refusals []refusal
	// sources has those of the nodes, by label, unless a table of vertices gives them.
	sources []nodeSource
}

type refusal struct {
	vertex lca.Vertex
	err    func() error
}

type nodeSource struct{ label, source string }

type waitingVertex struct {
	label    string
	priority float64
}

// New returns an empty sink. If a table of vertices comes before the graph, the priorities are its alone.
func New(rules ruleset.Rules, hasTable bool) *Sink {
	s := &Sink{rules: rules, hasTable: hasTable}
	s.graph.SetEditRules(rules.ForEdits())
	if rules.Threshold != nil {
		s.graph.SetThreshold(*rules.Threshold)
	}
	s.Weights = &Field{sink: s, Name: rules.Weight, Option: "weight", item: "edge", fallback: rules.Default, samples: sampleSize}
	if rules.Scores.Edges == lca.Distances {
		s.Weights.Option = "distance"
	}
	s.Priorities, s.tablePriorities = s.priorityField(!hasTable), s.priorityField(hasTable)
	if hasTable {
		s.listed = map[lca.Vertex]struct{}{}
	}
	if s.HasSides() {
		s.SourcesInLabels()
		s.ends, s.Hints.sides = map[lca.Vertex]struct{}{}, []string{rules.Sides[0], rules.Sides[1]}
	}
	return s
}

func (s *Sink) priorityField(isRead bool) *Field {
	none := lca.NoPriority()
	f := &Field{sink: s, Option: "priority", item: "vertex", fallback: &none}
	if isRead {
		f.Name = s.rules.Priority
	}
	return f
}

// Rules returns the options, with any sides that the file has declared.
func (s *Sink) Rules() ruleset.Rules { return s.rules }

// HasSides reports whether the two ends of an edge are ids of different things.
func (s *Sink) HasSides() bool { return s.rules.Sides[0] != "" }

// SidesAreOpen reports whether neither the user nor the file has said yet if there are two sides.
func (s *Sink) SidesAreOpen() bool { return !s.HasSides() && !s.rules.OneSide }

// SetSides does what the option sides would, for a file of only edges that declares them.
func (s *Sink) SetSides(first, second string) {
	s.SourcesInLabels()
	s.rules.Sides = [2]string{first + ":", second + ":"}
	s.Hints.sides = []string{first + ":", second + ":"}
}

// SourcesInLabels says that each label starts with its source and a colon.
func (s *Sink) SourcesInLabels() {
	s.rules, s.labelsHaveSources = s.rules.WithSourcesInLabels(), true
}

// Decision adds a decision between two labels that have their sides in them.
func (s *Sink) Decision(u, v string, decision lca.Decision) error {
	for _, label := range []string{u, v} {
		if s.labelsHaveSources && !strings.Contains(label, ":") {
			return fmt.Errorf("the id %s lacks the dataset or first part that the graph's ids have; give `decisions` the graph's own columns", text.Quote(label))
		}
	}
	if s.exists(id(u)) && s.exists(id(v)) {
		s.graph.AddLabeledDecision(u, v, decision)
	}
	return nil
}

// IsPlain reports whether the edges have neither weights nor sides, so that their direction does not matter.
func (s *Sink) IsPlain() bool { return s.rules.Weight == "" && !s.HasSides() && s.renamer == nil }

// ExpectOnlyEdges tells the sink, before any edge, that the format has no vertex without a side and
// no attributes for one. That saves remembering the ends.
func (s *Sink) ExpectOnlyEdges() error {
	if s.ends = nil; s.Priorities.Name != "" {
		return errors.New("the file has no attributes of vertices for `priority` to name; give `vertices` a table with an id column and the priorities")
	}
	return nil
}

// Edge adds an edge from its first end to its second.
func (s *Sink) Edge(u, v string, weight float64) {
	if r := s.renamer; r != nil {
		r.edges = append(r.edges, heldEdge{r.node(u), r.node(v), weight})
		return
	}
	if s.HasSides() {
		u, v = s.rules.Sides[0]+u, s.rules.Sides[1]+v
	}
	if s.listed != nil && !s.admits(id(u), id(v)) {
		return
	}
	if s.ends != nil {
		s.ends[id(u)], s.ends[id(v)] = struct{}{}, struct{}{}
	}
	if s.rules.Weight == "" {
		s.graph.AddLabeledEdge(u, v)
	} else {
		s.graph.AddLabeledWeightedEdge(u, v, weight)
	}
}

// NumberedEdge is [Sink.Edge] for ends that are numbers.
func (s *Sink) NumberedEdge(u, v uint64, weight float64) {
	switch {
	case s.HasSides(), s.renamer != nil:
		s.Edge(strconv.FormatUint(u, 10), strconv.FormatUint(v, 10), weight)
	case s.listed != nil && !s.admits(u, v):
	case s.rules.Weight == "":
		s.graph.AddEdge(u, v)
	default:
		s.graph.AddWeightedEdge(u, v, weight)
	}
}

// Vertex adds a vertex that the file declares. Its priority may be [lca.NoPriority].
func (s *Sink) Vertex(label string, priority float64) {
	switch r := s.renamer; {
	case r != nil:
		r.vertices = append(r.vertices, heldVertex{r.node(label), priority})
	case s.HasSides():
		s.waiting = append(s.waiting, waitingVertex{label, priority})
	default:
		s.add(label, priority)
	}
}

// NumberedVertex is [Sink.Vertex] for a number.
func (s *Sink) NumberedVertex(v uint64, priority float64) {
	if s.HasSides() || s.renamer != nil || s.hasTable || !math.IsInf(priority, -1) {
		s.Vertex(strconv.FormatUint(v, 10), priority)
	} else {
		s.graph.AddVertex(v)
	}
}

// SideVertex adds a vertex of the first side, 0, or of the second, 1. Without sides, it just adds it.
func (s *Sink) SideVertex(side int, label string) {
	s.LoneEnd(s.rules.Sides[side] + label)
}

// LoneEnd adds a vertex whose label has its side in it.
func (s *Sink) LoneEnd(label string) { s.add(label, lca.NoPriority()) }

// exists reports whether `vertex-where` leaves a vertex in the graph.
func (s *Sink) exists(v lca.Vertex) bool {
	_, isListed := s.listed[v]
	return isListed || s.rules.VertexWhere == nil
}

// admits reports whether an edge stays, and notes if the table of vertices has an end of it.
func (s *Sink) admits(u, v lca.Vertex) bool {
	if s.hasEdges = true; !s.isMet {
		_, hasU := s.listed[u]
		_, hasV := s.listed[v]
		s.isMet = hasU || hasV
	}
	return s.rules.VertexWhere == nil || s.exists(u) && s.exists(v)
}

// Edges adds edges as [memory.Builder.AddEdges] does. The labels have their sides in them. It may change the slices.
func (s *Sink) Edges(ends []lca.Vertex, labels []string, weights []float64) {
	if s.listed != nil && (!s.isMet || s.rules.VertexWhere != nil) {
		kept := 0
		for i := 0; i < len(ends); i += 2 {
			if !s.admits(ends[i], ends[i+1]) {
				continue
			}
			if copy(ends[kept:], ends[i:i+2]); len(labels) > 0 {
				copy(labels[kept:], labels[i:i+2])
			}
			if len(weights) > 0 {
				weights[kept/2] = weights[i/2]
			}
			kept += 2
		}
		ends, labels, weights = ends[:kept], labels[:min(kept, len(labels))], weights[:min(kept/2, len(weights))]
	}
	s.graph.AddEdges(ends, labels, weights)
}

// RefuseIfVertex makes Build fail if the graph turns out to have a vertex with this label.
func (s *Sink) RefuseIfVertex(label string, err func() error) {
	s.refusals = append(s.refusals, refusal{id(label), err})
}

func (s *Sink) add(label string, priority float64) {
	switch {
	case s.rules.VertexWhere != nil && !s.exists(id(label)):
	case math.IsInf(priority, -1):
		s.graph.AddLabeledVertex(label)
	default:
		s.graph.SetLabeledPriority(label, priority)
	}
}

// TablePriorities is Priorities for the rows of the table of vertices.
func (s *Sink) TablePriorities() *Field { return s.tablePriorities }

// ListedVertex adds a row of the table of vertices, whose label has its side in it.
func (s *Sink) ListedVertex(label, source string, priority float64) error {
	hasSide := func(prefix string) bool { return len(label) > len(prefix) && strings.HasPrefix(label, prefix) }
	if first, second := s.rules.Sides[0], s.rules.Sides[1]; !hasSide(first) && !hasSide(second) {
		return fmt.Errorf("the id %s has no side; with `sides`, write it as %s or %s", text.Quote(label), text.Quote(first+label), text.Quote(second+label))
	}
	s.listed[id(label)] = struct{}{}
	if s.add(label, priority); source != "" {
		s.graph.SetLabeledSource(label, source)
	}
	return nil
}

// UnlistedVertex notes a row of the table of vertices that `vertex-where` leaves out.
func (s *Sink) UnlistedVertex() { s.hasUnlisted = true }

// EndTable reports what only the whole table of vertices shows about its priorities.
func (s *Sink) EndTable() error { return s.tablePriorities.end() }

// EndFile reports what only the whole of the graph's file shows about its scores, labels and vertices.
func (s *Sink) EndFile(in *text.Reader) error {
	if err := cmp.Or(s.rename(in.CheckLabel), s.Weights.end(), s.Priorities.end()); err != nil {
		return err
	}
	// With `vertex-where`, the rows that pass may well be those without edges.
	if s.hasEdges && !s.isMet && len(s.listed) > 0 && !s.hasUnlisted {
		return errors.New("no id in `vertices` is an end of an edge; write them as the graph's labels are, or give `id` the column that has those")
	}
	for _, w := range s.waiting {
		isEnd := false
		for _, prefix := range s.rules.Sides {
			if _, ok := s.ends[id(prefix+w.label)]; ok {
				s.add(prefix+w.label, w.priority)
				isEnd = true
			}
		}
		if !isEnd && !s.hasTable {
			return fmt.Errorf("the vertex %s has no edge, so it is on neither side; give `vertices` a table that lists each with its side", text.Quote(w.label))
		}
	}
	return s.addSources()
}

// Build returns the graph.
func (s *Sink) Build(ctx context.Context) (*memory.Graph, error) {
	s.ends, s.waiting, s.listed = nil, nil, nil
	g, err := s.graph.Build(ctx)
	for i := 0; i < len(s.refusals) && err == nil; i++ {
		if _, absent := g.Degree(s.refusals[i].vertex); absent == nil {
			return nil, fmt.Errorf("%w: %w", lca.ErrInconsistent, s.refusals[i].err())
		}
	}
	return g, err
}

// addSources comes last, since only the whole file says which side a node is on, or that there are sides.
func (s *Sink) addSources() error {
	s.graph.SetScores(s.rules.Scores)
	if s.rules.SourcesInLabels() {
		s.graph.SetSourcesFromLabels()
	}
	if s.rules.Source != "" && !s.hasTable && s.sources == nil {
		return fmt.Errorf("no vertex has the attribute %s; give `source` one that the file has, or `vertices` a table with an id column and the sources",
			text.Quote(s.rules.Source))
	}
	for _, node := range s.sources {
		for _, prefix := range s.rules.Sides {
			if _, isEnd := s.ends[id(prefix+node.label)]; isEnd || !s.HasSides() {
				s.graph.SetLabeledSource(prefix+node.label, node.source)
			}
		}
	}
	return nil
}

func id(label string) lca.Vertex {
	v, _ := lca.ParseVertex(label)
	return v
}
