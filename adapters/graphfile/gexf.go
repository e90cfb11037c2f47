package graphfile

import (
	"cmp"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/xmlwalk"
)

// readGEXF reads GEXF 1.0 to 1.3, and ignores its times.
func readGEXF(l *loader) error {
	r := &xmlReader{loader: l}
	isByWeight := l.graph.Weights.Name == "weight"
	var class, title string // of the attribute being declared
	return r.readXML("gexf", func(tag *xmlwalk.Tag) (skip bool, err error) {
		switch {
		case tag.Starts("attributes"):
			class = cmp.Or(tag.Attribute("class"), "node")
		case tag.Starts("attributes", "attribute"):
			id := tag.Attribute("id")
			if title = cmp.Or(tag.Attribute("title"), id); id == "weight" && class == "edge" && isByWeight {
				title = id // Gephi gives it the title Weight.
			}
			r.names[[2]string{class, id}] = title
		case tag.Ends("attribute", "default"):
			r.setDefault(class, title, tag.Text)
		case tag.Starts("node"), tag.Starts("edge"):
			item := &r.open[len(r.open)-1]
			for _, name := range []string{"label", "weight", "kind"} {
				if own := tag.Attribute(name); own != "" {
					item.fallbacks = append(item.fallbacks, sink.Attribute{Name: name, Text: own})
				}
			}
			if tag.Name == "edge" && isByWeight && !hasAttribute(r.defaults["edge"], "weight") { // Gephi leaves out a weight of 1.
				item.fallbacks = append(item.fallbacks, sink.Attribute{Name: "weight", Text: "1"})
			}
		case tag.Starts("node", "attvalues", "attvalue"), tag.Starts("edge", "attvalues", "attvalue"):
			err = r.addValue(tag.Path[len(tag.Path)-3], cmp.Or(tag.Attribute("for"), tag.Attribute("id")), tag.Attribute("value"))
		}
		return false, err
	})
}
