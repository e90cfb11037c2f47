package graphfile

import (
	"github.com/nearsight/nearsight/adapters/graphfile/internal/delimited"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// readTable reads rows of text. Formats that hold a table in another way hand their rows to it as CSV.
func readTable(l *loader) error {
	options, hint := l.table, l.named
	if l.format == edgeList || l.format == csv || l.format == tsv {
		options.Declared, hint = true, l.format
	}
	options.Kind = map[format]delimited.Kind{edgeList: delimited.EdgeList, cellMatrix: delimited.Matrix}[l.format]
	if l.format == tsv && options.Delimiter == "" {
		options.Delimiter = "\t"
	}
	shape, err := delimited.ReadEdges(l.in, l.graph, options, map[format]string{csv: ",", tsv: "\t"}[hint])
	switch {
	case shape.Delimiter == "":
	case shape.Delimiter == "\t" && (shape.Header || hint == tsv):
		l.reading = tsv
	case shape.Delimiter == "\t" || shape.Delimiter == delimited.Blanks:
		l.reading = edgeList
	default:
		if l.reading = csv; shape.Delimiter != "," {
			l.notes = append(l.notes, "delimiter "+text.Quote(shape.Delimiter))
		}
	}
	if shape.Matrix {
		shape.Notes = append(shape.Notes, "matrix")
	}
	l.warn(shape.Warnings...)
	l.notes, l.missingRows = append(l.notes, shape.Notes...), shape.MissingRows
	return err
}

func readAdjacency(l *loader) error {
	warning, err := delimited.ReadAdjacency(l.in, l.graph)
	l.warn(warning)
	return err
}
