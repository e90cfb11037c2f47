package graphfile

import (
	"errors"
	"fmt"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/delimited"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/jsongraph"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/typed"
)

func readJSON(l *loader) error {
	chosen := choosePredicates(l.predicates)
	o := jsongraph.Options{From: l.table.From, To: l.table.To, IsEdge: chosen.has, AddValues: l.addValues}
	o.Keys = strings.Split(strings.Join([]string{o.From, o.To, l.rules.Weight}, ","), ",")
	for _, condition := range l.rules.Where {
		o.Keys = append(o.Keys, condition.Column)
	}
	r := jsongraph.New(l.in, l.graph, o)
	checkOptions := func() error {
		switch isTable := l.in.Rows != nil; {
		case l.table.Header != delimited.Detect && r.Layout != jsongraph.Arrays:
			return errors.New("`header` is for rows that are arrays, which this JSON does not have; leave it out")
		case len(chosen) > 0 && r.Layout != jsongraph.Dgraph && r.Layout != "":
			return errors.New("`predicate` is for Dgraph's JSON, which this is not; leave it out")
		case l.label != "" && isTable:
			return errors.New("the file has only edges, and no nodes for `label` to name; leave it out")
		case l.table.From != "" && r.Layout == jsongraph.Dgraph:
			return errors.New("`from` and `to` are not for Dgraph's JSON; choose its edges with `predicate`")
		}
		if r.Layout != "" {
			l.notes = append(append(l.notes, string(r.Layout)), r.Notes...)
		}
		return chosen.check()
	}
	err := r.Read(func(table *typed.Table) error {
		l.in.Table, l.in.Rows = string(json), table
		if err := checkOptions(); err != nil {
			return err
		}
		return readTable(l)
	})
	if err != nil || l.in.Rows != nil {
		return err
	}
	return checkOptions()
}

// addValues takes the scalar predicates of a node of Dgraph, which make it a vertex only if one is its priority.
func (l *loader) addValues(uid string, values []sink.Attribute) error {
	values, err := l.graph.Shorten(values)
	if err != nil {
		return err
	}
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
