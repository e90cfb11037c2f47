package jsongraph

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"golang.org/x/text/unicode/norm"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// usualEnds are the keys that one program or another gives the ends of an edge.
var usualEnds = [][2]string{
	{"source", "target"}, {"from", "to"}, {"src", "dst"}, {"source_id", "target_id"}, {"sourceId", "targetId"},
	{"_from", "_to"}, {"outV", "inV"}, {"startNode", "endNode"}, {"node1", "node2"}, {"u", "v"}, {"v", "w"}, {"start", "end"},
}

// links holds a node-link graph until its end. Only then is it known whether the ends of the edges are
// the ids of nodes, their positions in the list, or their names.
//
// Each distinct end is in ends once, and an edge is two indexes into it. weights is nil, or as long as edges.
type links struct {
	nodes   []node
	byID    map[string]int // positions in nodes
	ends    []end
	index   map[end]uint32
	edges   [][2]uint32
	weights []float64
	seen    map[part]bool
}

type node struct {
	id, name string
	// attributes are held only for a node without an id.
	attributes []sink.Attribute
}

type end struct {
	text string
	// isNumber is what JSON says of the value. isPosition is true of the node that a list of neighbours belongs to.
	isNumber, isPosition bool
}

func (r *Reader) readLinks(p part) error {
	if r.links.seen[p] {
		return r.located(errors.New("a second list of nodes or of edges; keep one graph in a file"))
	}
	if r.Layout != "" && r.Layout != NodeLink {
		return r.located(errNoLayout)
	}
	if r.Layout = NodeLink; r.links.seen == nil {
		r.links.seen = map[part]bool{}
	}
	r.links.seen[p] = true
	position := -1
	return r.each(func(name string) error {
		if position++; p == adjacencyPart {
			return r.readNeighbors(position)
		}
		item, err := r.item(name)
		switch {
		case err != nil:
			return err
		case p == nodesPart:
			return r.located(r.addNode(item))
		case name != "" && item.kind == '[':
			return r.located(errNoLayout)
		}
		return r.located(r.addEdge(item))
	})
}

// readNeighbors reads one list of NetworkX's adjacency_data.
func (r *Reader) readNeighbors(position int) error {
	if r.PeekKind() != '[' {
		return r.located(errNoLayout)
	}
	return r.each(func(string) error {
		return r.readItem(func(item value) error {
			if item.kind != '{' {
				return r.located(errNoLayout)
			}
			neighbor := item.member("id")
			return r.located(r.hold(end{text: strconv.Itoa(position), isPosition: true}, endOf(neighbor), item, neighbor.name))
		})
	})
}

func (r *Reader) addNode(item value) error {
	n := node{id: cmp.Or(item.name, item.id())} // The nodes may be a map by id.
	r.attributes = r.attributes[:0]
	if item.kind == '{' {
		item = item.unwrapped()
		n = node{id: cmp.Or(item.name, item.member("id", "key", "_id", "v").id()), name: item.member("name", "label").id()}
		r.attributes = item.appendAttributes(r.attributes)
	}
	if len(n.name) > text.MaxLabel && n.id == "" {
		return r.in.CheckLabel(n.name)
	} else if len(n.name) > text.MaxLabel {
		n.name = ""
	}
	if n.id == "" {
		attributes, err := r.graph.Shorten(r.attributes)
		if n.attributes = slices.Clone(attributes); err != nil {
			return err
		}
	}
	if nodes := r.links.nodes; nodes != nil && (nodes[0].id == "") != (n.id == "") {
		return errors.New("some nodes have an id and some have none; give each one")
	}
	switch _, isTaken := r.links.byID[norm.NFC.String(n.id)]; {
	case isTaken:
		return errors.New("two nodes have the same id; change one")
	case n.id == "" && len(r.links.nodes) == maxValues:
		return fmt.Errorf(`more than the limit of %d nodes have no "id"; give each one`, maxValues)
	}
	if r.links.nodes = append(r.links.nodes, n); n.id == "" {
		return nil
	}
	r.links.byID[norm.NFC.String(n.id)] = len(r.links.nodes) - 1
	return cmp.Or(r.in.CheckLabel(n.id), r.graph.Node(n.id, r.attributes...))
}

func (r *Reader) endsOf(object value) (u, v value) {
	keys := usualEnds
	if r.options.From != "" {
		keys = [][2]string{{r.options.From, r.options.To}}
	}
	for _, pair := range keys {
		if u = object.member(pair[0]); u.kind != 0 {
			if v = object.member(pair[1]); v.kind != 0 {
				return u, v
			}
		}
	}
	return value{}, value{}
}

// hasEnds reports whether an object looks like a row.
func (r *Reader) hasEnds(object value) bool {
	u, v := r.endsOf(object)
	return u.kind != 0 && u.isScalar() && v.isScalar()
}

func (r *Reader) addEdge(item value) error {
	if item.kind == '[' && (len(item.parts) == 2 || len(item.parts) == 3) { // [u, v], and a weight or attributes
		rest := value{parts: item.parts[2:]}
		if len(rest.parts) == 1 && rest.parts[0].kind == '{' {
			rest = rest.parts[0]
		} else if len(rest.parts) == 1 {
			rest.parts[0].name = sink.Value
		}
		return r.hold(endOf(item.parts[0]), endOf(item.parts[1]), rest)
	}
	if item.kind != '{' {
		return errors.New("an edge is neither an object nor a pair; write one object for each edge")
	}
	u, v := r.endsOf(item)
	if item = item.unwrapped(); u.kind == 0 {
		u, v = r.endsOf(item)
	}
	if u.kind == 0 {
		keys := make([]string, len(item.parts))
		for i, m := range item.parts {
			keys[i] = m.name
		}
		return fmt.Errorf("the edge lacks a source or a target; add it, or give `from` and `to` two of its keys: %s", sink.QuoteNames(keys))
	}
	return r.hold(endOf(u), endOf(v), item, u.name, v.name)
}

func endOf(v value) end { return end{text: v.id(), isNumber: v.kind == '0' || v.kind == '{'} }

// hold keeps an edge. Its attributes are the members of object, less the keys of its ends.
func (r *Reader) hold(u, v end, object value, keys ...string) error {
	r.attributes = r.attributes[:0]
	if r.graph.Weights.IsWanted() {
		object.parts = slices.DeleteFunc(object.parts, func(m value) bool { return slices.Contains(keys, m.name) })
		r.attributes = object.appendAttributes(r.attributes)
	}
	weight, err := r.graph.Weights.Read(r.attributes...)
	if err = cmp.Or(r.in.CheckLabel(u.text), r.in.CheckLabel(v.text), err); err != nil {
		return err
	}
	l := &r.links
	if l.edges = append(l.edges, [2]uint32{l.indexOf(u), l.indexOf(v)}); r.graph.Weights.Name != "" {
		l.weights = append(l.weights, weight)
	}
	return nil
}

func (l *links) indexOf(e end) uint32 {
	i, ok := l.index[e]
	if !ok {
		if l.index == nil {
			l.index = map[end]uint32{}
		}
		i = uint32(len(l.ends))
		l.index[e], l.ends = i, append(l.ends, e)
	}
	return i
}

func (r *Reader) addLinks() error {
	l := &r.links
	if r.Layout != NodeLink {
		return nil
	}
	if l.seen != nil && !l.seen[edgesPart] && !l.seen[adjacencyPart] {
		return errors.New(`the JSON has nodes, but no "edges" or "links"; give the list of edges one of those names`)
	}
	byName := l.positionsByName()
	hasIDs := l.nodes == nil || l.nodes[0].id != ""
	if !hasIDs {
		if err := r.nameNodes(byName != nil); err != nil {
			return err
		}
	}
	labels, err := r.resolve(hasIDs, byName)
	if err != nil {
		return err
	}
	for i, e := range l.edges {
		var weight float64
		if l.weights != nil {
			weight = l.weights[i]
		}
		r.graph.Edge(labels[e[0]], labels[e[1]], weight)
	}
	return nil
}

// positionsByName returns the position of each node by its name, or nil unless each has one of its own.
func (l *links) positionsByName() map[string]int {
	positions := map[string]int{}
	for i, n := range l.nodes {
		if positions[norm.NFC.String(n.name)] = i; n.name == "" || len(positions) <= i {
			return nil
		}
	}
	return positions
}

// nameNodes gives nodes that have no ids their names, or else their positions.
func (r *Reader) nameNodes(byName bool) error {
	if byName {
		r.Notes = append(r.Notes, "vertices by name")
	}
	for i := range r.links.nodes {
		n := &r.links.nodes[i]
		if n.id = n.name; !byName {
			n.id = strconv.Itoa(i)
		}
		r.graph.Position = func() string { return "node " + strconv.Itoa(i+1) }
		if err := cmp.Or(r.in.CheckLabel(n.id), r.graph.Node(n.id, n.attributes...)); err != nil {
			return fmt.Errorf("%s: %w", r.graph.Position(), err)
		}
	}
	return nil
}

// resolve returns the id of each end, by the first way to read them that fits them all.
func (r *Reader) resolve(hasIDs bool, byName map[string]int) (labels []string, err error) {
	l := &r.links
	isID := func(e end) bool {
		_, ok := l.byID[norm.NFC.String(e.text)]
		return ok && !e.isPosition
	}
	for _, way := range []string{"id", "position", "name"} {
		labels = nil
		positions := map[string]map[string]int{"id": l.byID, "name": byName}[way]
		for _, e := range l.ends {
			i, ok := positions[norm.NFC.String(e.text)]
			if e.isPosition || way == "position" && (e.isNumber || !hasIDs) {
				position, err := strconv.Atoi(e.text)
				i, ok = position, err == nil && position >= 0 && position < len(l.nodes)
			}
			if l.nodes == nil && !e.isPosition {
				labels = append(labels, e.text)
				continue
			} else if !ok {
				break
			}
			labels = append(labels, l.nodes[i].id)
		}
		switch {
		case len(labels) < len(l.ends) && way == "id" && hasIDs, len(labels) < len(l.ends) && way == "position" && !hasIDs:
			err = fmt.Errorf("an edge names %s, which is not the %s of a node; add the node, or fix the edge",
				text.Quote(l.ends[len(labels)].text), way)
		case len(labels) < len(l.ends), way == "position" && slices.ContainsFunc(l.ends, isID): // A node may be missing.
		case way != "id":
			r.Notes = append(r.Notes, "ends by "+way)
			fallthrough
		default:
			return labels, nil
		}
	}
	return nil, err
}
