package graphfile

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/xmlwalk"
)

func readGraphML(l *loader) error {
	r := &xmlReader{loader: l}
	fields := map[string]*sink.Field{"node": l.graph.Priorities, "edge": l.graph.Weights}
	var key string     // the name of the last key element, or the id in the last data element
	var kinds []string // what that key is for
	return r.readXML("graphml", func(tag *xmlwalk.Tag) (skip bool, err error) {
		switch {
		case tag.Starts("hyperedge"), tag.Starts("locator"):
			err = fmt.Errorf("a %s is not read; write the graph with nodes and edges alone", tag.Name)
		case tag.Starts("key"):
			key, kinds = cmp.Or(tag.Attribute("attr.name"), tag.Attribute("id")), nil
			for kind, field := range fields {
				if use := strings.ToLower(tag.Attribute("for")); use != kind && use != "all" && use != "" {
					continue
				}
				if r.graphs > 0 && (key == field.Name || kind == "node" && key == l.rules.Source) && key != "" {
					err = fmt.Errorf("the key %s comes after the graph has begun; move it above", text.Quote(key))
				}
				field.Declare(key)
				r.names[[2]string{kind, tag.Attribute("id")}], kinds = key, append(kinds, kind)
			}
		case tag.Ends("key", "default"):
			for _, kind := range kinds {
				r.setDefault(kind, key, tag.Text)
			}
		case tag.Starts("data"):
			key = tag.Attribute("key")
		case tag.Ends("node", "data"), tag.Ends("edge", "data") && l.graph.Weights.IsWanted():
			err = r.addValue(tag.Path[len(tag.Path)-2], key, string(tag.Text))
		}
		return tag.Name == "data" || tag.Name == "default" || tag.Name == "desc", err
	})
}
