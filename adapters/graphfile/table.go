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
	l.warn(shape.Warning)
	l.missingRows = shape.MissingRows
	if shape.To != "" {
		l.notes = append(l.notes, "columns "+text.Quote(shape.From)+" and "+text.Quote(shape.To))
	} else if shape.Header {
		l.notes = append(l.notes, "header")
	}
	if shape.Sized {
		l.notes = append(l.notes, "size line")
	}
	return err
}
