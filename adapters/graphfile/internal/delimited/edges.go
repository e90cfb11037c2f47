// Package delimited reads files with a row for each edge (edge lists, CSV and TSV) or for each vertex
// (adjacency lists). Such files do not describe themselves, so most of it tells one kind from
// another, and refuses to guess between two that both fit.
package delimited

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// Choice is an answer that the user may leave to the reader.
type Choice int

// The values of a Choice.
const (
	Detect Choice = iota
	Yes
	No
)

// Options are those of package graphfile.
type Options struct {
	From, To, Delimiter string
	Header, Comments    Choice
	// Declared means that the user named the format, so that the file is not suspected of another.
	Declared bool
}

// Shape is how a file was read.
type Shape struct {
	Delimiter string
	// From and To are the header's names for the ends, or else their numbers unless those are 1 and 2.
	From, To string
	Header   bool
	// Sized means that the first row was the graph's size.
	Sized bool
	// MissingRows is nil unless a comment states more edges than there are rows.
	MissingRows *MissingRows
	// Warning is empty, or says what may not have been read as the user meant.
	Warning string
}

// reader reads the rows of one file.
type reader struct {
	layout
	Options
	in    *text.Reader
	graph *sink.Sink
	evidence
	// weight is the column of the weights, or -1. firstWeight is that of the first row.
	weight      int
	firstWeight float64
	// widest is the most columns in the header or the first rows, if the weights have a column.
	widest int
	// weighFirstLast means that the first row has no weight, which is no fault if it is the graph's size.
	weighFirstLast bool
	attributes     []sink.Attribute // reused for each row
}

// ReadEdges adds the edge in each row to graph. The file's name may suggest a delimiter.
func ReadEdges(in *text.Reader, graph *sink.Sink, o Options, suggested string) (shape Shape, err error) {
	r := &reader{Options: o, in: in, graph: graph}
	if r.layout, err = findLayout(in, o, suggested, graph.Weights.Name); err == nil {
		err = cmp.Or(graph.ExpectOnlyEdges(), r.chooseWeight())
	}
	if err != nil {
		return Shape{Delimiter: r.delimiter}, err
	}
	shape = Shape{Delimiter: r.delimiter, Header: r.header != nil}
	if max(r.from, r.to) < len(r.header) {
		shape.From, shape.To = r.header[r.from], r.header[r.to]
	} else if r.from != 0 || r.to != 1 {
		shape.From, shape.To = strconv.Itoa(r.from+1), strconv.Itoa(r.to+1)
	}
	for {
		if r.isPlain() {
			r.scanNumbers()
		}
		line, ok := in.Next()
		if !ok {
			if err := r.addFirstRow(); err != nil {
				return shape, fmt.Errorf("line %d: %w", r.firstLine, err)
			}
			shape.Warning, shape.Sized = r.warning(), r.size == surelySize
			if !r.Declared && r.rows < r.stated.edges {
				shape.MissingRows = &MissingRows{r.stated.vertices, r.stated.edges, r.rows}
			}
			return shape, r.checkWhole()
		}
		number := in.Line
		if err := r.readRow(line); err != nil {
			return shape, fmt.Errorf("line %d: %w", number, err)
		}
	}
}

func (r *reader) readRow(line string) error {
	if isMarked(line) {
		if isComment, err := r.isComment(line); isComment || err != nil {
			r.noteComment(line)
			return err
		}
	}
	if r.in.Line <= r.skip {
		return nil
	}
	fields, err := r.split(line, r.in)
	if err != nil || len(fields) == 0 {
		return err
	}
	if r.header != nil && slices.Equal(fields, r.header) && !slices.ContainsFunc(fields, isInteger) {
		return nil // Files joined end to end repeat their header.
	}
	if len(fields) <= max(r.from, r.to) || fields[r.from] == "" || fields[r.to] == "" {
		if r.delimiter == Blanks && strings.Trim(line, " \t,;|") == "" {
			return nil
		}
		return fmt.Errorf("%s is not an edge, which needs a vertex in columns %d and %d; mend the line, or give `delimiter` or `format` (as in `format=adjlist`)",
			text.Quote(line), r.from+1, r.to+1)
	}
	u, v := fields[r.from], fields[r.to]
	for _, label := range []string{u, v} {
		if err := r.in.CheckLabel(label); err != nil {
			return err
		}
	}
	if err := r.checkRow(fields); err != nil {
		return err
	}
	if r.rows == 1 && len(fields) == 2 && isInteger(u) && isInteger(v) && r.header == nil && dictionaryStart(line) < 0 {
		r.weighFirstLast = true
		return nil
	}
	weight, err := r.weigh(line, fields)
	if r.rows == 1 { // addFirstRow adds it
		r.firstWeight = weight
	} else if err == nil {
		r.addEdge(fields, weight)
	}
	return err
}

func (r *reader) addEdge(fields []string, weight float64) {
	u, v := fields[r.from], fields[r.to]
	if r.reversed {
		u, v = v, u
	}
	r.graph.Edge(u, v, weight)
}

// spreadsheetError matches what a spreadsheet saves for a cell that it could not compute.
var spreadsheetError = regexp.MustCompile(`^#(N/A|[A-Z/0]+[!?])$`)

// isComment decides about a line that starts with a comment's mark, which a name may do too.
func (r *reader) isComment(line string) (bool, error) {
	couldBe := couldBeName(line)
	switch atTop := r.rows == 0 && (r.header == nil || r.in.Line <= r.skip); {
	case r.Comments == Yes, r.in.Line <= r.skip, atTop && !couldBe:
		return true, nil
	case r.Comments == No:
		return false, nil
	}
	isCSV := r.header != nil && r.delimiter != Blanks
	fields, err := r.split(line, nil)
	fits := err == nil && len(fields) > max(r.from, r.to) && (len(fields) == r.expectedWidth() || isCSV && couldBe)
	switch {
	case !fits, !couldBe && !isCSV:
		return true, nil
	case r.from > 0 && r.header != nil && couldBe: // The mark is in another column than the ends.
	case r.numeric && !spreadsheetError.MatchString(fields[0]):
		return true, nil
	case isCSV && couldBe && !spreadsheetError.MatchString(fields[0]):
		return false, nil
	}
	if _, _, isHeader := usualEnds(fields); isHeader {
		return true, nil
	}
	return false, fmt.Errorf("%s could be a comment or an edge; give `comments=yes` to skip such lines, or `comments=no` to read them", text.Quote(line))
}

func (r *reader) expectedWidth() int {
	switch {
	case r.header != nil:
		return len(r.header)
	case r.firstWidth > 0:
		return r.firstWidth
	}
	return 2
}

// ReadAdjacency adds to graph the first vertex of each row, with an edge to each of the others.
func ReadAdjacency(in *text.Reader, graph *sink.Sink) error {
	if err := graph.ExpectOnlyEdges(); err != nil {
		return err
	}
	if f := graph.Weights; f.Name != "" {
		return fmt.Errorf("an adjacency list has no numbers on its edges; leave out `%s`", f.Option)
	}
	var l layout
	if err := l.chooseDelimiter(in, ""); err != nil {
		return err
	}
	numbers := splitter{delimiter: Blanks}
	punctuation := strings.NewReplacer(",", " ", ";", " ", ":", " ", "[", " ", "]", " ")
	for line, ok := in.Next(); ok; line, ok = in.Next() {
		if isMarked(line) {
			continue
		}
		row := &l.splitter
		if strings.Trim(line, "0123456789 \t,;:[]") == "" { // as in "1: [2, 3]"
			row, line = &numbers, punctuation.Replace(line)
		} else if vertex, rest, ok := strings.Cut(line, ": "); ok && !strings.ContainsAny(vertex, "\"\t,;") {
			line = vertex + l.delimiter + rest
		}
		fields, err := row.split(line, in)
		if err != nil {
			return in.Errorf("%w", err)
		}
		if len(fields) == 0 {
			continue
		}
		fields[0] = strings.TrimSuffix(fields[0], ":")
		for i, label := range fields {
			if i > 0 && (label == "" || i == 1 && (label == ":" || label == "->")) {
				continue
			}
			if err := in.CheckLabel(label); err != nil {
				return in.Errorf("%w", err)
			}
			if i == 0 {
				graph.SideVertex(0, label)
			} else {
				graph.Edge(fields[0], label, 0)
			}
		}
	}
	return nil
}
