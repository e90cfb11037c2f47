package delimited

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// vertexTable is the layout of a table with a row for each vertex.
type vertexTable struct {
	splitter
	header       []string
	headerLine   int
	id, priority int // priority is -1 if none is named
	source       int
	rows         uint64
	oddNames
}

// ReadVertices adds to graph the vertex in the id column of each row, with its priority. The warning is
// about ids that may be slips, such as a last row of totals.
func ReadVertices(in *text.Reader, graph *sink.Sink) (warning string, err error) {
	t, err := findVertexHeader(in)
	if err != nil {
		return "", err
	}
	if f := graph.Priorities; f.Name != "" {
		f.Marks = decimalMarks(t.delimiter)
		if t.priority, err = scoreColumn(t.header, f); err != nil {
			return "", err
		}
		if t.priority >= len(t.header) {
			return "", fmt.Errorf("the header has %d columns, so there is no column %d; give `priority` one that it has", len(t.header), t.priority+1)
		}
	}
	if t.source = -1; graph.Source() != "" {
		if t.source, err = chosenColumn(t.header, "source", graph.Source()); err != nil {
			return "", err
		}
	}
	for line, ok := in.Next(); ok; line, ok = in.Next() {
		if in.Line <= t.headerLine || isMarked(line) && !couldBeName(line) {
			continue
		}
		number := in.Line
		if err := t.readRow(line, in, graph); err != nil {
			return "", fmt.Errorf("%s: %w", in.Where(number), err)
		}
	}
	return t.nameWarning(t.rows), nil
}

// findVertexHeader takes the first of the top rows, and the delimiter, that give a column called id.
func findVertexHeader(in *text.Reader) (*vertexTable, error) {
	var first string
	// Blanks come last, as they would also find the word in a title.
	for _, delimiters := range [][]string{{",", ";", "\t", "|"}, {Blanks}} {
		head, _ := in.Head()
		for line, ok := head.Next(); ok && head.Line <= maxVertexTitleLines; line, ok = head.Next() {
			for _, delimiter := range delimiters {
				t := &vertexTable{splitter: splitter{delimiter: delimiter}, headerLine: head.Line, priority: -1}
				fields, err := t.split(line, nil)
				if t.id = column(fields, "id"); err == nil && t.id >= 0 && (!isMarked(line) || couldBeName(line)) {
					t.header = slices.Clone(fields)
					return t, nil
				}
			}
			first = cmp.Or(first, strings.TrimSpace(line))
		}
	}
	return nil, fmt.Errorf("the table in `vertices` starts with %s, and has no column called id; give that name to the column of labels", text.Quote(first))
}

// maxVertexTitleLines leaves room for comments and empty lines, beside the rows of a title.
const maxVertexTitleLines = 10 * maxTitleRows

func (t *vertexTable) readRow(line string, in *text.Reader, graph *sink.Sink) error {
	fields, err := t.split(line, in)
	switch label := fieldAt(fields, t.id); {
	case err != nil, len(fields) == 0, slices.Equal(fields, t.header):
		return err
	case len(fields) > len(t.header):
		return errWidth(len(fields), len(t.header), "id or priority")
	case label == "":
		return errors.New("the row has no id; add one, or remove the row")
	default:
		if err := in.CheckLabel(label); err != nil {
			return err
		}
		t.rows++
		t.noteNames(in, label)
		priority, err := graph.Priorities.Read(sink.Attribute{Name: graph.Priorities.Name, Text: fieldAt(fields, t.priority)})
		if err != nil {
			return err
		}
		return graph.ListedVertex(label, fieldAt(fields, t.source), priority)
	}
}
