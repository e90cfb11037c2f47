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

// ReadDecisions adds to graph the decision in each row.
func ReadDecisions(in *text.Reader, graph *sink.Sink) error {
	l, err := findLayout(in, Options{Header: Yes, Kind: EdgeList}, ",", "decision")
	at := column(l.header, "decision")
	if err == nil && at < 0 {
		err = errors.New("the table in `decisions` has no column called decision; add one that holds same or different")
	}
	if l.reversed {
		l.from, l.to = l.to, l.from
	}
	for line, ok := in.Next(); ok && err == nil; line, ok = in.Next() {
		var fields []string
		if fields, err = l.split(line, in); in.Line <= l.skip || len(fields) == 0 {
			continue
		}
		u, v, word := fieldAt(fields, l.from), fieldAt(fields, l.to), fieldAt(fields, at)
		decision := lca.Decision(strings.ToLower(word))
		if err = cmp.Or(in.CheckLabel(u), in.CheckLabel(v)); decision != lca.Same && decision != lca.Different {
			err = fmt.Errorf("the decision %s is neither same nor different; fix it, or remove the row", text.Quote(word))
		}
		if err != nil {
			return in.Errorf("%w", err)
		}
		graph.Decision(u, v, decision)
	}
	return err
}
