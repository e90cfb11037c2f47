package delimited

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// openBeside opens a table that goes with the graph's file. It has a header, and a layout of its own.
func openBeside(in *text.Reader, o Options, wanted string) (*table, error) {
	t, err := open(in, Options{Header: Yes, CheckIDs: o.CheckIDs, Null: o.Null, Marks: o.Marks}, []string{wanted})
	if t.isBeside = true; err == nil {
		err = t.findHeader([]string{wanted})
	}
	return t, err
}

// eachWhole is each for a table in which no row may be wider than the header.
func (t *table) eachWhole(read func(*row) error) error {
	return t.each(func(r *row) error {
		if len(r.fields) > len(t.header) {
			return fmt.Errorf("the row has %d columns and the header %d; quote any name or number that holds the delimiter", len(r.fields), len(t.header))
		}
		return read(r)
	})
}

// ReadVertices adds to graph the vertex in each row, with its priority and its source.
func ReadVertices(in *text.Reader, graph *sink.Sink, o Options) error {
	rules, name := graph.Rules(), cmp.Or(o.ID, "id")
	t, err := openBeside(in, o, name)
	defer t.close()
	if err != nil {
		return err
	}
	columns, err := t.chosenID("id", name)
	where, errWhere := t.newFilter("vertex-where", rules.VertexWhere)
	if err = cmp.Or(err, errWhere); err != nil {
		return err
	}
	// The columns of the priority and the source. One that is not named is past the end of every row.
	values := []int{maxColumns, maxColumns}
	for i, option := range [][2]string{{"priority", rules.Priority}, {"source", rules.Source}} {
		if option[1] == "" {
			continue
		}
		if values[i], err = t.chosen(option[0], option[1]); err != nil {
			return err
		}
	}
	f := graph.TablePriorities()
	f.Marks = t.marks()
	f.Declare(f.Name)
	t.markIsData, t.startsNumeric = true, profileOf(0, t.head).kind == integers
	id := t.identify("", columns, maxColumns)
	t.use(slices.Concat(columns, values, where.columns()))
	var d doubts
	err = t.eachWhole(func(r *row) error {
		if ok, err := t.passes(where, r); !ok {
			graph.UnlistedVertex()
			return err
		}
		v, ok, err := id.read(r, &d)
		field, errPriority := t.text(r, values[0])
		source, errSource := t.text(r, values[1])
		if err = cmp.Or(err, errPriority, errSource, id.checkTotal(v)); err != nil || !ok {
			return cmp.Or(err, errors.New("the row has no id; add one, or remove the row"))
		}
		if isMissingMark(field) {
			field = ""
		}
		if isMissingMark(source) && !slices.Contains(t.Null, "none") {
			return fmt.Errorf("the source %s may mark a missing one; give `null=%[1]s` if it does, or else `null=none`", text.Quote(source))
		}
		priority, err := f.Read(sink.Attribute{Name: f.Name, Text: field})
		if err != nil {
			return err
		}
		return graph.ListedVertex(v.String(), source, priority)
	})
	return cmp.Or(err, t.judge(&d, graph), graph.EndTable())
}
