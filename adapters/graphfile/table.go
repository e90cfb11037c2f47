package graphfile

import (
	"bytes"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/delimited"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// readTable reads a table of edges, as text or as typed rows.
func readTable(l *loader) error {
	options, hint := l.table, l.named
	l.hasRows = true
	if l.format == edgeList || l.format == csv || l.format == tsv {
		options.Declared, hint = true, l.format
	}
	options.EdgeList, options.Matrix, options.HasTabs = l.format == edgeList, l.format == cellMatrix, hint == tsv
	if l.format == tsv && options.Delimiter == "" {
		options.Delimiter = "\t"
	}
	shape, err := delimited.ReadEdges(l.in, l.graph, options)
	if shape.Ends[0] != "" { // The table of decisions follows them.
		l.table.From, l.table.To = shape.Ends[0], shape.Ends[1]
	}
	switch {
	case shape.Delimiter == "", l.in.Table != "":
	case shape.Delimiter == "\t" && (shape.Header || hint == tsv):
		l.reading = tsv
	case shape.Delimiter == "\t" || shape.Delimiter == delimited.Blanks:
		l.reading = edgeList
	default:
		if l.reading = csv; shape.Delimiter != "," {
			l.notes = append(l.notes, "delimiter "+text.Quote(shape.Delimiter))
		}
	}
	l.notes, l.missingRows = append(l.notes, shape.Notes...), shape.MissingRows
	return err
}

// readMatrix also takes the arrays of JSON, whose cells alone may not show that they are one.
func readMatrix(l *loader) error {
	if jsonStart.Match(bytes.TrimSpace(l.in.Buffered())) {
		return readJSON(l)
	}
	return readTable(l)
}

func readAdjacency(l *loader) error {
	return delimited.ReadAdjacency(l.in, l.graph, delimited.Options{Declared: l.format != "", Null: l.table.Null})
}
