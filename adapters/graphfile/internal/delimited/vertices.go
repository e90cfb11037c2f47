package delimited

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/lca"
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
	totalLine := 0
	err = t.eachWhole(func(r *row) error {
		if ok, err := t.passes(where, r); !ok {
			graph.UnlistedVertex()
			return err
		}
		v, ok, err := id.read(r, &d)
		field, errPriority := t.text(r, values[0])
		source, errSource := t.text(r, values[1])
		if err = cmp.Or(err, errPriority, errSource); err != nil || !ok {
			return cmp.Or(err, errors.New("the row has no id; add one, or remove the row"))
		}
		if totalLine = 0; isTotal(v.label) && t.CheckIDs != No {
			totalLine = r.number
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
	if err == nil && totalLine > 0 {
		return t.at(totalLine, errLastTotal)
	}
	return cmp.Or(err, t.judge(&d, graph), graph.EndTable())
}

// ReadDecisions adds to graph the decision in each row. The ends are the graph's own columns, if it has those.
func ReadDecisions(in *text.Reader, graph *sink.Sink, o Options) error {
	t, err := openBeside(in, o, "decision")
	defer t.close()
	at := column(t.header, "decision")
	if err != nil || at < 0 {
		return cmp.Or(err, errors.New("the table in `decisions` has no column called decision; add one that holds same or different"))
	}
	if hasColumns(t.header, []string{o.From, o.To}) {
		t.From, t.To = o.From, o.To
	}
	columns, err := t.chooseEnds(at, nil)
	if err != nil {
		return fmt.Errorf("name the ends in `decisions` source and target, or as `from` and `to` name the graph's: %w", err)
	}
	if _, kinds, areDatasets := t.pairOf(columns[0][0], columns[1][0]); areDatasets && graph.SidesAreOpen() && len(columns[0]) == 1 {
		columns = [2][]int{{kinds[0], columns[0][0]}, {kinds[1], columns[1][0]}}
	}
	ends := t.identifyEnds(columns, graph)
	var d doubts
	err = t.eachWhole(func(r *row) error {
		u, hasU, errU := ends[0].read(r, &d)
		v, hasV, errV := ends[1].read(r, &d)
		word, err := t.text(r, at)
		decision := lca.Decision(strings.ToLower(word))
		switch err = cmp.Or(errU, errV, err); {
		case err != nil:
			return err
		case decision != lca.Same && decision != lca.Different:
			return fmt.Errorf("the decision %s is neither same nor different; fix it, or remove the row", text.Quote(word))
		case !hasU || !hasV:
			return errors.New("the decision lacks an end; add it, or remove the row")
		}
		return graph.Decision(u.String(), v.String(), decision)
	})
	return cmp.Or(err, t.judge(&d, graph))
}
