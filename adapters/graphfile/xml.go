package graphfile

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/xmlwalk"
)

// xmlReader has what GraphML and GEXF share. A node's id is its vertex, and nested nodes are part of the one
// graph. A node or an edge is added at its end tag, when all of its values are known.
type xmlReader struct {
	*loader
	graphs int
	// open has the nodes and edges that the reader is within, the innermost last.
	open []xmlItem
	// names are those of the attributes, by "node" or "edge" and id, and defaults are their values by the first.
	names    map[[2]string]string
	defaults map[string][]sink.Attribute
}

type xmlItem struct {
	id, source, target string
	// fallbacks come before the defaults, for an attribute that is not among the values.
	values, fallbacks []sink.Attribute
}

// readXML reads the nodes and edges, and passes each other tag to visit. It skips an element's content if that says so.
func (r *xmlReader) readXML(root string, visit func(*xmlwalk.Tag) (skip bool, err error)) error {
	r.names, r.defaults = map[[2]string]string{}, map[string][]sink.Attribute{}
	r.graph.Position = func() string { return r.in.Where(r.in.Line + 1) }
	skipped := 0 // the depth of that element
	err := xmlwalk.Walk(r.in, text.MaxLine, func(tag *xmlwalk.Tag) (err error) {
		if skipped > 0 && len(tag.Path) > skipped {
			return nil
		}
		switch skipped = 0; {
		case tag.Path[0] != root:
			return fmt.Errorf("this is XML with the root %s, not %s; export the graph as GraphML or GEXF, or RDF as N-Quads",
				text.Quote(tag.Name), root)
		case tag.Starts(root, "graph"):
			if r.graphs++; r.graphs > 1 {
				return errSecondGraph
			}
		case tag.Starts("node"), tag.Starts("edge"):
			item := xmlItem{id: tag.Attribute("id"), source: tag.Attribute("source"), target: tag.Attribute("target")}
			if tag.Name == "node" && item.id == "" || tag.Name == "edge" && (item.source == "" || item.target == "") {
				return errIncomplete
			}
			r.open = append(r.open, item)
		case tag.Ends("node"), tag.Ends("edge"):
			return r.endItem(tag.Name)
		}
		skip, err := visit(tag)
		if skip && !tag.IsEnd {
			skipped = len(tag.Path)
		}
		return err
	})
	switch {
	case err != nil:
		return fmt.Errorf("%s: %w", r.graph.Position(), err)
	case r.graphs == 0:
		return errors.New("there is no graph element; check the file, or give `format`")
	}
	return nil
}

// setDefault keeps those that the options name, and a few more for messages to suggest.
func (r *xmlReader) setDefault(kind, name string, value []byte) {
	isNamed := slices.Contains([]string{r.rules.Weight, r.rules.Priority, r.rules.Source, r.label}, name)
	hasRoom := len(r.defaults[kind]) < sink.MaxNames || isNamed && !hasAttribute(r.defaults[kind], name)
	if hasRoom && strings.TrimSpace(string(value)) != "" {
		r.defaults[kind] = append(r.defaults[kind], sink.Attribute{Name: name, Text: string(value)})
	}
}

// addValue gives the innermost node or edge a value for the attribute with an id.
func (r *xmlReader) addValue(kind, id, value string) error {
	item := &r.open[len(r.open)-1]
	if len(item.values) == maxFields {
		return fmt.Errorf("a node or an edge has more than the limit of %d values; export one moment of the graph", maxFields)
	}
	item.values = append(item.values, sink.Attribute{Name: cmp.Or(r.names[[2]string{kind, id}], id), Text: value})
	return nil
}

func (r *xmlReader) endItem(kind string) error {
	item := r.open[len(r.open)-1]
	r.open = r.open[:len(r.open)-1]
	if kind == "node" || r.graph.Weights.IsWanted() {
		for _, fallback := range slices.Concat(item.fallbacks, r.defaults[kind]) {
			if !hasAttribute(item.values, fallback.Name) {
				item.values = append(item.values, fallback)
			}
		}
	}
	if kind == "edge" {
		return r.addLabeledEdge(item.source, item.target, item.values)
	}
	return cmp.Or(r.in.CheckLabel(item.id), r.graph.Node(item.id, item.values...))
}

func hasAttribute(attributes []sink.Attribute, name string) bool {
	return slices.ContainsFunc(attributes, func(a sink.Attribute) bool { return a.Name == name })
}
