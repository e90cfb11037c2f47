package graphfile

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/delimited"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/jsongraph"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
)

func readJSON(l *loader) error {
	chosen := choosePredicates(l.predicates)
	file := l.in
	r := jsongraph.New(file, l.graph, jsongraph.Options{From: l.table.From, To: l.table.To, IsEdge: chosen.has, AddValues: l.addValues})
	// The first rows tell whether there are any. Other layouts are in the graph by then.
	rows, err := file.OpenRows(string(json), r.Read)
	if err != nil {
		return err
	}
	defer rows.Close()
	if r.Layout != "" {
		l.notes = append(append(l.notes, string(r.Layout)), r.Notes...)
	}
	isTable := r.Layout == jsongraph.Objects || r.Layout == jsongraph.Arrays
	switch {
	case l.table.Header != delimited.Detect && r.Layout != jsongraph.Arrays:
		return errors.New("`header` is for rows that are arrays, which this JSON does not have; leave it out")
	case len(chosen) > 0 && r.Layout != jsongraph.Dgraph && r.Layout != "":
		return errors.New("`predicate` is for Dgraph's JSON, which this is not; leave it out")
	case l.label != "" && isTable:
		return errors.New("the file has only edges, and no nodes for `label` to name; leave it out")
	case l.table.From != "" && r.Layout == jsongraph.Dgraph:
		return errors.New("`from` and `to` are not for Dgraph's JSON; choose its edges with `predicate`")
	case !isTable:
		return chosen.check()
	}
	l.in, rows.HasNames = rows, r.Layout == jsongraph.Objects
	defer func() { l.in = file }()
	l.graph.Position = func() string { return rows.Where(rows.Line) }
	err = readRows(l)
	return cmp.Or(rows.Err(), err)
}

// addValues takes the scalar predicates of a node of Dgraph, which make it a vertex only if one is its priority.
func (l *loader) addValues(uid string, values []sink.Attribute) error {
	l.graph.Describe(uid, values...)
	for _, v := range values {
		if l.graph.Priorities.Name == "" {
			break
		}
		if err := l.addLiteral(triple{subject: uid, predicate: v.Name, object: v.Text}); err != nil {
			return fmt.Errorf("%s: %w", uid, err)
		}
	}
	return nil
}
