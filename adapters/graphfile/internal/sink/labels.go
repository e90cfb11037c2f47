package sink

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/lca"
)

// renamer names the vertices by an attribute of their nodes. An edge may come before the nodes that it
// joins, so all that the reader adds waits here, as indexes of nodes, until the file ends.
type renamer struct {
	attribute string
	index     map[string]uint32
	nodes     []renamedNode
	edges     []heldEdge
	vertices  []heldVertex
}

type renamedNode struct{ id, label string }

type heldEdge struct {
	u, v   uint32
	weight float64
}

type heldVertex struct {
	node     uint32
	priority float64
}

func (r *renamer) node(id string) uint32 {
	i, ok := r.index[id]
	if !ok {
		id, i = strings.Clone(id), uint32(len(r.nodes))
		r.index[id], r.nodes = i, append(r.nodes, renamedNode{id: id})
	}
	return i
}

// LabelBy makes an attribute of the nodes name the vertices. It must come before any edge or vertex.
func (s *Sink) LabelBy(attribute string) {
	s.renamer = &renamer{attribute: attribute, index: map[string]uint32{}}
}

// Node adds a vertex that the file declares, with the priority and the label among its attributes.
// It may be called again for the same id.
func (s *Sink) Node(id string, attributes ...Attribute) error {
	attributes, err := s.Shorten(attributes)
	if err != nil {
		return err
	}
	priority, err := s.Priorities.Read(attributes...)
	s.Describe(id, attributes...)
	s.Vertex(id, priority)
	return err
}

// Shorten leaves out the values that are longer than a label may be, so that a reader can hold the attributes of
// every node. It fails if such a value has a use: the options or the reader name it.
func (s *Sink) Shorten(attributes []Attribute, used ...string) ([]Attribute, error) {
	isLong := func(a Attribute) bool { return len(a.Name) > text.MaxLabel || len(a.Text) > text.MaxLabel }
	if !slices.ContainsFunc(attributes, isLong) {
		return attributes, nil
	}
	if s.renamer != nil {
		used = []string{s.renamer.attribute}
	}
	var short []Attribute
	for _, a := range attributes {
		if !isLong(a) {
			short = append(short, Attribute{strings.Clone(a.Name), strings.Clone(a.Text)})
		} else if slices.Contains(used, a.Name) || slices.Contains([]string{s.rules.Source, s.Priorities.Name, s.Weights.Name}, a.Name) {
			return nil, fmt.Errorf("the value of %s is longer than the limit of %d bytes; shorten it", text.Quote(a.Name), text.MaxLabel)
		}
	}
	return short, nil
}

// Describe is the part of [Sink.Node] that looks for names, for a reader that adds the vertex later.
func (s *Sink) Describe(id string, attributes ...Attribute) {
	for _, a := range attributes {
		value := strings.TrimSpace(a.Text)
		if value == "" {
			continue
		}
		if a.Name == s.rules.Source && !s.hasTable {
			s.sources = append(s.sources, nodeSource{strings.Clone(id), strings.Clone(value)})
		}
		if r := s.renamer; r != nil && a.Name == r.attribute {
			i := r.node(id)
			r.nodes[i].label = strings.Clone(value)
		} else {
			s.Hints.note(a.Name, value)
		}
	}
}

// rename adds what the renamer has held back. A node without the attribute keeps its id.
func (s *Sink) rename(check func(label string) error) error {
	r := s.renamer
	if s.renamer = nil; r == nil {
		return nil
	}
	unnamed := 0
	owners := make(map[lca.Vertex]string, len(r.nodes))
	for i := range r.nodes {
		node := &r.nodes[i]
		if node.label == "" {
			node.label, unnamed = node.id, unnamed+1
		}
		if err := check(node.label); err != nil {
			return err
		}
		if owner, isTaken := owners[id(node.label)]; isTaken {
			return fmt.Errorf("the nodes %s and %s would both be the vertex %s; give `label` an attribute that tells them apart, or leave it out",
				text.Quote(owner), text.Quote(node.id), text.Quote(node.label))
		}
		owners[id(node.label)] = node.id
	}
	switch {
	case unnamed == 0, unnamed < len(r.nodes):
	case s.Hints.names == nil:
		return fmt.Errorf("no node has the attribute %s, or any other; leave out `label`", text.Quote(r.attribute))
	default:
		return fmt.Errorf("no node has the attribute %s; give `label` one that the file has: %s", text.Quote(r.attribute), QuoteNames(s.Hints.names))
	}
	for i, node := range s.sources {
		if at, ok := r.index[node.label]; ok {
			s.sources[i].label = r.nodes[at].label
		}
	}
	for _, v := range r.vertices {
		s.Vertex(r.nodes[v.node].label, v.priority)
	}
	for _, e := range r.edges {
		s.Edge(r.nodes[e.u].label, r.nodes[e.v].label, e.weight)
	}
	return nil
}

// Hints remember what else a user may call a vertex: an attribute of its node, or its label without
// its side. They keep 8 bytes for each value, and are searched only for a label that is no vertex.
type Hints struct {
	// values has, for each of the names, the ids that the attribute's values would have as labels.
	names  []string
	values [][]lca.Vertex
	sides  []string
}

func (h *Hints) note(name, value string) {
	i := slices.Index(h.names, name)
	if i < 0 && len(h.names) == MaxNames {
		return
	}
	if i < 0 {
		i, h.names, h.values = len(h.names), append(h.names, strings.Clone(name)), append(h.values, nil)
	}
	// Coordinates and measures are most of the attributes, and name nothing.
	if _, form := parseNumber(value, PointOnly); form == malformed || !strings.Contains(value, ".") {
		h.values[i] = append(h.values[i], id(value))
	}
}

// NoteSide remembers a prefix that the labels of one side have.
func (h *Hints) NoteSide(prefix string) {
	if len(h.sides) < MaxNames && !slices.Contains(h.sides, prefix) {
		h.sides = append(h.sides, prefix)
	}
}

// IsEmpty reports whether For has nothing to say about any label.
func (h *Hints) IsEmpty() bool { return h.names == nil && h.sides == nil }

// For returns advice about a label that is no vertex, or "".
func (h *Hints) For(label string, isVertex func(label string) bool) string {
	for _, prefix := range h.sides {
		if isVertex(prefix + label) {
			return "the labels have sides, as in " + text.Quote(prefix+label)
		}
	}
	var advice string
	v, isName := lca.ParseVertex(label)
	for i, values := range h.values {
		switch name := h.names[i]; {
		case !slices.Contains(values, v):
		case len(slices.Compact(slices.Sorted(slices.Values(values)))) == len(values):
			return fmt.Sprintf("it is the %s of a node, so give `label=%q` to name the vertices by that", text.Quote(name), name)
		case isName:
			advice = fmt.Sprintf("it is the %s of a node, which `label` cannot take since some nodes share one; ask by the node's id", text.Quote(name))
		}
	}
	return advice
}
