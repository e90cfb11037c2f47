package jsongraph

import (
	"cmp"
	"errors"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
)

// isDgraph reports whether an object has a uid or a blank node's name.
func isDgraph(object value) bool {
	uid := object.member("uid").text
	return strings.HasPrefix(uid, "0x") || strings.HasPrefix(uid, "_:")
}

// addObject adds an object of an export or a mutation, and those within it. As in RDF, the vertices are
// the ends of the edges, and the nodes that have a priority.
func (r *Reader) addObject(object value) error {
	uid := object.member("uid").text
	if uid == "" {
		return errors.New(`an object has no "uid"; give every node one`)
	}
	var facets []value
	r.attributes = r.attributes[:0]
	for _, m := range object.parts {
		if strings.Contains(m.name, "|") {
			facets = append(facets, m)
		} else if m.isScalar() && m.name != "uid" {
			r.attributes = append(r.attributes, sink.Attribute{Name: m.name, Text: m.text})
		}
	}
	if len(facets) > sink.MaxNames {
		return errors.New("an object has more than the limit of " + strconv.Itoa(sink.MaxNames) + " facets; export the graph as RDF")
	}
	if err := cmp.Or(r.in.CheckLabel(uid), r.options.AddValues(uid, r.attributes)); err != nil {
		return err
	}
	for _, m := range object.parts {
		targets := m.parts
		if m.kind == '{' {
			targets = []value{m}
		}
		for i, target := range targets {
			// A map of facets and a place are objects too.
			if target.kind != '{' || strings.Contains(m.name, "|") || target.member("coordinates").kind == '[' {
				continue
			}
			if err := r.addObject(target); err != nil {
				return err
			}
			if err := r.addTarget(uid, m.name, i, target, facets); err != nil {
				return err
			}
		}
	}
	return nil
}

// addTarget adds edge i of a predicate. Its facets are in the target, or among those of the subject:
// plain if the predicate has one target, and else in a map by position.
func (r *Reader) addTarget(uid, predicate string, i int, target value, facets []value) error {
	if !r.options.IsEdge(predicate) {
		return nil
	}
	r.attributes = r.attributes[:0]
	for j, members := range [][]value{target.parts, facets} {
		for _, m := range members {
			if name, ok := strings.CutPrefix(m.name, predicate+"|"); ok && r.graph.Weights.IsWanted() && (j > 0 || m.isScalar()) {
				if key := strconv.Itoa(i); i < len(m.parts) && m.parts[i].name == key {
					m = m.parts[i]
				} else if m.kind == '{' {
					m = m.member(key)
				}
				r.attributes = append(r.attributes, sink.Attribute{Name: name, Text: m.text})
			}
		}
		if len(r.attributes) > 0 {
			break
		}
	}
	weight, err := r.graph.Weights.Read(r.attributes...)
	if err == nil {
		r.graph.Edge(uid, target.member("uid").text, weight)
	}
	return err
}
