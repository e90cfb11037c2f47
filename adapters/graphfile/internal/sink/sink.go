// Package sink is where the reader of every format hands over its edges and vertices. It applies the
// rules of package scoring, so that a reader need only say what attributes each of them has.
package sink

import (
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
// With sides, a vertex that a file declares has no side of its own. It waits until Build, and is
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
	// listed has the first vertices of the table of vertices.
	listed []lca.Vertex
	// sources has those of the nodes, by label, unless a table of vertices gives them.
	sources []nodeSource
}

type nodeSource struct{ label, source string }

type waitingVertex struct {
	label    string
	priority float64
}

// New returns an empty sink. If a table of vertices follows the graph, the priorities are its alone.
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
	s.Priorities = s.priorityField(!hasTable)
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
func (s *Sink) SourcesInLabels() { s.rules = s.rules.WithSourcesInLabels() }

// Decision adds a decision between a first end and a second.
func (s *Sink) Decision(u, v string, decision lca.Decision) {
	s.graph.AddLabeledDecision(s.rules.Sides[0]+u, s.rules.Sides[1]+v, decision)
}

// Source returns the name of the attribute or column that holds a vertex's source, or "".
func (s *Sink) Source() string { return s.rules.Source }

// IsPlain reports whether [Sink.PlainEdge] may stand for Weights.Read and NumberedEdge.
func (s *Sink) IsPlain() bool { return s.rules.Weight == "" && !s.HasSides() && s.renamer == nil }

// PlainEdge adds an edge as fast as can be.
func (s *Sink) PlainEdge(u, v uint64) { s.graph.AddEdge(u, v) }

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
	if s.HasSides() || s.renamer != nil || !math.IsInf(priority, -1) {
		s.Vertex(strconv.FormatUint(v, 10), priority)
	} else {
		s.graph.AddVertex(v)
	}
}

// SideVertex adds a vertex of the first side, 0, or of the second, 1. Without sides, it just adds it.
func (s *Sink) SideVertex(side int, label string) {
	s.graph.AddLabeledVertex(s.rules.Sides[side] + label)
}

func (s *Sink) add(label string, priority float64) {
	if math.IsInf(priority, -1) {
		s.graph.AddLabeledVertex(label)
	} else {
		s.graph.SetLabeledPriority(label, priority)
	}
}

// StartTable makes Priorities read the rows of the table of vertices.
func (s *Sink) StartTable() { s.Priorities = s.priorityField(true) }

// ListedVertex adds a row of the table of vertices, whose label has its side in it.
func (s *Sink) ListedVertex(label, source string, priority float64) error {
	hasSide := func(prefix string) bool { return len(label) > len(prefix) && strings.HasPrefix(label, prefix) }
	if first, second := s.rules.Sides[0], s.rules.Sides[1]; !hasSide(first) && !hasSide(second) {
		return fmt.Errorf("the id %s has no side; with `sides`, write it as %s or %s", text.Quote(label), text.Quote(first+label), text.Quote(second+label))
	}
	if len(s.listed) < sampleSize {
		s.listed = append(s.listed, id(label))
	}
	if s.add(label, priority); source != "" {
		s.graph.SetLabeledSource(label, source)
	}
	return nil
}

// EndFile reports what only the whole of the graph's file, or of the table, shows about its scores
// and labels.
func (s *Sink) EndFile(in *text.Reader) (warnings []string, err error) {
	warning, err := s.rename(in.CheckLabel)
	if err != nil {
		return nil, err
	}
	warnings = append(warnings, warning)
	for _, f := range []*Field{s.Weights, s.Priorities} {
		warning, err := f.end()
		if err != nil {
			return nil, err
		}
		warnings = append(warnings, warning)
	}
	return warnings, nil
}

// Build returns the graph, and warnings about vertices that may not be as the user meant.
func (s *Sink) Build(ctx context.Context) (g *memory.Graph, warnings []string, err error) {
	if err := s.addSources(); err != nil {
		return nil, nil, err
	}
	var leftOut []string
	for _, w := range s.waiting {
		isEnd := false
		for _, prefix := range s.rules.Sides {
			if _, ok := s.ends[id(prefix+w.label)]; ok {
				s.add(prefix+w.label, w.priority)
				isEnd = true
			}
		}
		if !isEnd {
			leftOut = append(leftOut, w.label)
		}
	}
	if leftOut != nil && !s.hasTable {
		warnings = append(warnings, fmt.Sprintf("a vertex without an edge is on neither side, so %d are left out, such as %s; list them in `vertices` to keep them",
			len(leftOut), text.Quote(leftOut[0])))
	}
	s.ends, s.waiting = nil, nil
	if g, err = s.graph.Build(ctx); err != nil {
		return nil, nil, err
	}
	info, err := g.Info(ctx)
	if info.Vertices == 0 && err == nil {
		warnings = append(warnings, "the file is empty of vertices and edges; check that it was written in full")
	}
	if err != nil || info.Edges == 0 || s.listed == nil {
		return g, warnings, err
	}
	for _, v := range s.listed {
		if neighbors, err := g.AppendNeighbors(nil, v); err != nil || len(neighbors) > 0 {
			return g, warnings, err
		}
	}
	return g, append(warnings, fmt.Sprintf("none of the first %d ids in `vertices` has an edge; check that they are written as the graph's labels are", len(s.listed))), nil
}

// addSources comes last, since only the whole file says which side a node is on, or that there are sides.
func (s *Sink) addSources() error {
	s.graph.SetScores(s.rules.Scores)
	if s.rules.SourcesInLabels() {
		s.graph.SetSourcesFromLabels()
	}
	if s.rules.Source != "" && !s.hasTable && s.sources == nil {
		return fmt.Errorf("%w: no vertex has the attribute %s; give `source` one that the file has, or `vertices` a table with an id column and the sources",
			lca.ErrBadGraph, text.Quote(s.rules.Source))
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
