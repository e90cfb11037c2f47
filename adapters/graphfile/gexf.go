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

// gexfReader reads GEXF 1.0 to 1.3. A node's id is its vertex, nested nodes are part of the one graph,
// and times are ignored. A node or an edge is added at its end tag, when all of its values are known.
type gexfReader struct {
	*loader
	graphs int
	// path has the names of the open elements, and open the nodes and edges among them.
	path []string
	open []gexfItem
	// class is that of the attributes being declared, and title that of the last one.
	class, title string
	titles       map[[2]string]string        // by class and id
	defaults     map[string][]sink.Attribute // by class
}

type gexfItem struct {
	id, source, target string
	// values are the attvalues, and own the attributes of the tag itself, such as label and weight.
	values, own []sink.Attribute
}

func readGEXF(l *loader) error {
	r := &gexfReader{loader: l, titles: map[[2]string]string{}, defaults: map[string][]sink.Attribute{}}
	err := l.readXML(r.start, r.end, func(data xml.CharData) {
		if r.isAt("attribute", "default") && len(r.defaults[r.class]) < sink.MaxNames && strings.TrimSpace(string(data)) != "" {
			r.defaults[r.class] = append(r.defaults[r.class], sink.Attribute{Name: r.title, Text: string(data)})
		}
	})
	if err == nil && r.graphs == 0 {
		return errors.New("the GEXF has no graph element; check the file")
	}
	return err
}

// isAt reports whether the innermost open elements are these.
func (r *gexfReader) isAt(names ...string) bool {
	return slices.Equal(r.path[max(0, len(r.path)-len(names)):], names)
}

func (r *gexfReader) start(element xml.StartElement) error {
	value := func(key string) string {
		if i := slices.IndexFunc(element.Attr, func(a xml.Attr) bool { return strings.EqualFold(a.Name.Local, key) }); i >= 0 {
			return strings.TrimSpace(element.Attr[i].Value)
		}
		return ""
	}
	r.path = append(r.path, strings.ToLower(element.Name.Local))
	switch {
	case len(r.path) > maxDepth:
		return fmt.Errorf("elements nest deeper than the limit of %d; is this a graph?", maxDepth)
	case r.path[0] != "gexf":
		return fmt.Errorf("this is XML with the root %s, not GEXF; leave out `format`", text.Quote(element.Name.Local))
	case r.isAt("gexf", "graph"):
		if r.graphs++; r.graphs > 1 {
			return errSecondGraph
		}
	case r.isAt("attributes"):
		r.class = cmp.Or(value("class"), "node")
	case r.isAt("attributes", "attribute"):
		r.title = cmp.Or(value("title"), value("id"))
		r.titles[[2]string{r.class, value("id")}] = r.title
	case r.isAt("node"), r.isAt("edge"):
		item := gexfItem{id: value("id"), source: value("source"), target: value("target")}
		if r.isAt("node") && item.id == "" || r.isAt("edge") && (item.source == "" || item.target == "") {
			return errIncomplete
		}
		for _, name := range []string{"label", "weight", "kind"} {
			if own := value(name); own != "" {
				item.own = append(item.own, sink.Attribute{Name: name, Text: own})
			}
		}
		r.open = append(r.open, item)
	case r.isAt("node", "attvalues", "attvalue"), r.isAt("edge", "attvalues", "attvalue"):
		item, id := &r.open[len(r.open)-1], cmp.Or(value("for"), value("id"))
		name := cmp.Or(r.titles[[2]string{r.path[len(r.path)-3], id}], id)
		if id == "weight" && r.graph.Weights.Name == id { // Gephi gives it the title Weight.
			name = id
		}
		if len(item.values) == maxFields {
			return fmt.Errorf("a node or an edge has more than the limit of %d values; export one moment of the graph", maxFields)
		}
		item.values = append(item.values, sink.Attribute{Name: name, Text: value("value")})
	}
	return nil
}

func (r *gexfReader) end() error {
	class := r.path[len(r.path)-1]
	if r.path = r.path[:len(r.path)-1]; class != "node" && class != "edge" {
		return nil
	}
	item := r.open[len(r.open)-1]
	r.open = r.open[:len(r.open)-1]
	fallbacks := append(item.own, r.defaults[class]...) //nolint:gocritic // The item has ended.
	if class == "edge" && r.graph.Weights.Name == "weight" {
		fallbacks = append(fallbacks, sink.Attribute{Name: "weight", Text: "1"}) // Gephi leaves out a weight of 1.
	}
	for _, fallback := range fallbacks {
		if !slices.ContainsFunc(item.values, func(a sink.Attribute) bool { return a.Name == fallback.Name }) {
			item.values = append(item.values, fallback)
		}
	}
	if class == "edge" {
		return r.addLabeledEdge(item.source, item.target, item.values)
	}
	return cmp.Or(r.in.CheckLabel(item.id), r.graph.Node(item.id, item.values...))
}
