package delimited

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/lca"
)

// Decision is a row of a table of decisions, with its first and last line.
type Decision struct {
	Ends        [2]string
	Decision    lca.Decision
	First, Last int
}

// DecisionLayout says which of a row's columns hold what. Delimiter is empty unless the table is CSV or the like.
type DecisionLayout struct {
	Delimiter       string
	Width, Decision int
	Ends            [2][]int
}

// ReadDecisions adds to graph the decision in each row.
func ReadDecisions(in *text.Reader, graph *sink.Sink, o Options) error {
	_, err := EachDecision(in, graph, o, func(d Decision) error { return graph.Decision(d.Ends[0], d.Ends[1], d.Decision) })
	return err
}

// EachDecision passes each row to add. The ends are the graph's own columns, if the table has those.
func EachDecision(in *text.Reader, graph *sink.Sink, o Options, add func(Decision) error) (l DecisionLayout, err error) {
	t, err := openBeside(in, o, "decision")
	defer t.close()
	at := column(t.header, "decision")
	if err != nil || at < 0 {
		return l, cmp.Or(err, errors.New("the table in `decisions` has no column called decision; add one that holds same or different"))
	}
	named := SameEnds(t.header, [2]string{o.From, o.To}, graph.Rules().Sides)
	t.From, t.To = named[0], named[1]
	columns, err := t.chooseEnds(at, nil)
	if err != nil {
		return l, fmt.Errorf("name the ends in `decisions` source and target, or as `from` and `to` name the graph's: %w", err)
	}
	if _, kinds, areDatasets := t.pairOf(columns[0][0], columns[1][0]); areDatasets && graph.SidesAreOpen() && len(columns[0]) == 1 {
		columns = [2][]int{{kinds[0], columns[0][0]}, {kinds[1], columns[1][0]}}
	}
	ends := t.identifyEnds(columns, graph)
	if l = (DecisionLayout{Width: len(t.header), Ends: columns, Decision: at}); t.typedRows == nil && t.delimiter != Blanks {
		l.Delimiter = t.delimiter
	}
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
		last := r.number
		for _, field := range r.fields {
			last += strings.Count(field, "\n")
		}
		return add(Decision{[2]string{u.String(), v.String()}, decision, r.number, last})
	})
	return l, cmp.Or(err, t.judge(&d, graph))
}
