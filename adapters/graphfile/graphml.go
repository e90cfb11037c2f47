package graphfile

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// graphMLReader reads GraphML. A node's id is its vertex, and a graph nested in a node is part of
// the one graph. A node or an edge is added at its end tag, when all of its data is known.
type graphMLReader struct {
	*loader
	depth, graphs int
	// open has the nodes and edges that the reader is within, the innermost last.
	open []graphMLItem
	keys map[string]*graphMLKey
	// key is the key element that the reader is within, if any.
	key *graphMLKey
	// defaults are those of the keys for "node" and for "edge".
	defaults map[string][]sink.Attribute
	// skipDepth is the depth of an element whose content is no part of the graph, or 0.
	skipDepth int
	// onText, unless nil, gets the text directly within that element, at its end.
	onText func(string)
	text   []byte
}

type graphMLItem struct {
	kind, id, source, target string
	depth                    int
	attributes               []sink.Attribute
}

// graphMLKey declares an attribute of the kinds of item.
type graphMLKey struct {
	name  string
	kinds []string
}

func readGraphML(l *loader) error {
	r := &graphMLReader{loader: l, keys: map[string]*graphMLKey{}, defaults: map[string][]sink.Attribute{}}
	err := l.readXML(r.start, r.end, func(data xml.CharData) {
		if r.onText != nil && r.depth == r.skipDepth && len(r.text) < text.MaxLine {
			r.text = append(r.text, data...)
		}
	})
	if err == nil && r.graphs == 0 {
		return errors.New("there is no graph element; check the file, or give `format`")
	}
	return err
}

func (r *graphMLReader) start(element xml.StartElement) error {
	value := func(key string) string {
		for _, a := range element.Attr {
			if a.Name.Space == "" && strings.EqualFold(a.Name.Local, key) {
				return strings.TrimSpace(a.Value)
			}
		}
		return ""
	}
	r.depth++
	switch name := strings.ToLower(element.Name.Local); {
	case r.depth > maxDepth:
		return fmt.Errorf("elements nest deeper than the limit of %d; is this a graph?", maxDepth)
	case r.key != nil && name == "default" && r.depth == r.skipDepth+1 && r.onText == nil:
		r.readDefault()
	case r.skipDepth > 0:
	case r.depth == 1 && name != "graphml":
		return fmt.Errorf("this is XML with the root %s, not GraphML; export the graph as GraphML, or RDF as N-Quads", text.Quote(element.Name.Local))
	case name == "graph" && r.depth == 2:
		if r.graphs++; r.graphs > 1 {
			return errSecondGraph
		}
	case name == "node" || name == "edge":
		item := graphMLItem{kind: name, id: value("id"), source: value("source"), target: value("target"), depth: r.depth}
		if name == "node" && item.id == "" || name == "edge" && (item.source == "" || item.target == "") {
			return errIncomplete
		}
		r.open = append(r.open, item)
	case name == "hyperedge" || name == "locator":
		return fmt.Errorf("a %s is not read; write the graph with nodes and edges alone", name)
	case name == "key":
		r.skipDepth = r.depth
		return r.declare(value("id"), value("attr.name"), strings.ToLower(value("for")))
	case name == "data":
		r.skipDepth = r.depth
		r.readData(value("key"))
	case name == "desc":
		r.skipDepth = r.depth
	}
	return nil
}

func (r *graphMLReader) field(kind string) *sink.Field {
	if kind == "edge" {
		return r.graph.Weights
	}
	return r.graph.Priorities
}

// wants reports whether the data of a kind of item has a use. That of a node may always be a name.
func (r *graphMLReader) wants(kind string) bool { return kind == "node" || r.graph.Weights.IsWanted() }

func (r *graphMLReader) declare(id, name, kind string) error {
	r.key = &graphMLKey{name: cmp.Or(name, id)}
	for _, k := range []string{"node", "edge"} {
		if kind != k && kind != "all" && kind != "" {
			continue
		}
		if r.graphs > 0 && r.key.name == r.field(k).Name {
			return fmt.Errorf("the key %s comes after the graph has begun; move it above", text.Quote(r.key.name))
		}
		r.key.kinds = append(r.key.kinds, k)
		r.field(k).Declare(r.key.name)
		r.keys[k+" "+id] = r.key // Some writers use one id for a key of each kind.
	}
	return nil
}

func (r *graphMLReader) readDefault() {
	key := r.key
	r.skipDepth = r.depth
	r.onText = func(value string) {
		r.skipDepth = r.depth // back within the key
		for _, kind := range key.kinds {
			if f := r.field(kind); f.Name == key.name || (f.Name == "" || kind == "node") && len(r.defaults[kind]) < sink.MaxNames {
				r.defaults[kind] = append(r.defaults[kind], sink.Attribute{Name: key.name, Text: value})
			}
		}
	}
}

func (r *graphMLReader) readData(id string) {
	if len(r.open) == 0 {
		return
	}
	item := &r.open[len(r.open)-1]
	if item.depth != r.depth-1 || !r.wants(item.kind) { // It may be the data of a port or a nested graph.
		return
	}
	name := id
	if key := r.keys[item.kind+" "+id]; key != nil {
		name = key.name
	}
	r.onText = func(value string) { item.attributes = append(item.attributes, sink.Attribute{Name: name, Text: value}) }
}

func (r *graphMLReader) end() error {
	if r.depth--; r.depth < r.skipDepth {
		if r.skipDepth = 0; r.onText != nil {
			r.onText(string(r.text))
		}
		if r.onText, r.text = nil, r.text[:0]; r.skipDepth == 0 {
			r.key = nil
		}
	}
	last := len(r.open) - 1
	if last < 0 || r.open[last].depth <= r.depth {
		return nil
	}
	item := r.open[last]
	r.open = r.open[:last]
	attributes := item.attributes
	if r.wants(item.kind) {
		for _, d := range r.defaults[item.kind] {
			if !slices.ContainsFunc(item.attributes, func(a sink.Attribute) bool { return a.Name == d.Name }) {
				attributes = append(attributes, d)
			}
		}
	}
	if item.kind == "edge" {
		return r.addLabeledEdge(item.source, item.target, attributes)
	}
	return cmp.Or(r.in.CheckLabel(item.id), r.graph.Node(item.id, attributes...))
}
