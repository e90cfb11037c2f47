// Package delimited reads files with a row for each edge (edge lists, CSV and TSV) or for each vertex
// (adjacency lists and matrices). Such files do not describe themselves, so most of it tells one kind from
// another, and refuses to guess between two that both fit.
package delimited

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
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
	Kind     Kind
}

// Kind is what the user has said that the rows are.
type Kind int

// The values of a Kind.
const (
	AnyKind Kind = iota
	EdgeList
	Matrix
)

// Shape is how a file was read.
type Shape struct {
	Delimiter      string
	Header, Matrix bool
	// Notes say what else was detected, such as the columns of the ends.
	Notes []string
	// MissingRows is nil unless a comment states more edges than there are rows.
	MissingRows *MissingRows
	// Warnings say what may not have been read as the user meant.
	Warnings []string
}

// reader reads the rows of one file.
type reader struct {
	layout
	Options
	in    *text.Reader
	graph *sink.Sink
	evidence
	ends     [2]end // of the columns from and to
	warnings []string
	// weight is the column of the weights, or -1. firstWeight is that of the first row.
	weight      int
	firstWeight float64
	// widest is the most columns in the header or the first rows, if the weights have a column.
	widest int
	// weighFirstLast means that the first row has no weight, which is no fault if it is the graph's size.
	weighFirstLast bool
	attributes     []sink.Attribute // reused for each row
}

// ReadEdges adds the edge in each row, or in each cell of a matrix, to graph. The file's name may
// suggest a delimiter.
func ReadEdges(in *text.Reader, graph *sink.Sink, o Options, suggested string) (shape Shape, err error) {
	r := &reader{Options: o, in: in, graph: graph}
	if r.layout, err = findLayout(in, o, suggested, graph.Weights.Name); err == nil {
		err = graph.ExpectOnlyEdges()
	}
	shape = Shape{Delimiter: r.delimiter, Header: r.header != nil, Matrix: r.matrix != nil}
	switch {
	case err != nil:
	case r.matrix != nil:
		graph.Weights.Marks = decimalMarks(r.delimiter)
		err = r.matrix.Read(r.matrixRows, in, graph)
	default:
		err = r.readRows(&shape)
	}
	shape.Warnings = r.warnings
	return shape, err
}

func (r *reader) matrixRows(yield func([]string, error) bool) {
	for line, ok := r.in.Next(); ok; line, ok = r.in.Next() {
		if r.in.Line <= r.skip || isMarked(line) && r.Comments != No {
			continue
		}
		fields, err := r.split(line, r.in)
		if (len(fields) > 0 || err != nil) && !yield(append(fields, make([]string, max(0, r.width-len(fields)))...), err) {
			return
		}
	}
}

func (r *reader) warn(warnings ...string) { r.warnings = append(r.warnings, warnings...) }

func (r *reader) readRows(shape *Shape) error {
	if err := r.chooseWeight(); err != nil {
		return err
	}
	r.findEnds()
	note := func(applies bool, note string) {
		if applies {
			shape.Notes = append(shape.Notes, note)
		}
	}
	switch {
	case max(r.from, r.to) < len(r.header):
		note(true, "columns "+text.Quote(r.header[r.from])+" and "+text.Quote(r.header[r.to]))
	case r.from != 0 || r.to != 1:
		note(true, fmt.Sprintf(`columns "%d" and "%d"`, r.from+1, r.to+1))
	default:
		note(r.header != nil, "header")
	}
	sides := r.separateSpaces()
	note(sides != "", sides)
	for {
		if r.isPlain() {
			r.scanNumbers()
		}
		line, ok := r.in.Next()
		if !ok {
			break
		}
		number := r.in.Line
		if err := r.readRow(line); err != nil {
			return fmt.Errorf("%s: %w", r.in.Where(number), err)
		}
	}
	if err := r.addFirstRow(); err != nil {
		return fmt.Errorf("%s: %w", r.in.Where(r.firstLine), err)
	}
	note(r.size == surelySize, "size line")
	note(r.ends[0].asFloats || r.ends[1].asFloats, "ids as floats")
	note(r.loneEnds > 0, fmt.Sprintf("an end missing in %d of the rows", r.loneEnds))
	if r.warn(r.remark, r.warning(), r.spaceWarning()); r.endlessRows > 0 {
		r.warn(fmt.Sprintf("both ends are missing in %d of the rows, which add nothing; list any vertices without edges in `vertices`", r.endlessRows))
	}
	if r.rows == 0 && r.loneEnds > 0 {
		r.warn(fmt.Sprintf("no row has both ends, so there are no edges; check columns %d and %d", r.from+1, r.to+1))
	}
	if !r.Declared && r.rows < r.stated.edges {
		shape.MissingRows = &MissingRows{r.stated.vertices, r.stated.edges, r.rows}
	}
	return r.checkWhole()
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
	if r.width <= max(r.from, r.to) {
		return r.errShort(line)
	}
	u, errU := r.label(&r.ends[0], line, fields)
	v, errV := r.label(&r.ends[1], line, fields)
	if err := cmp.Or(errU, errV, r.checkWidthOfHeader(fields)); err != nil {
		return err
	}
	if u == "" || v == "" {
		r.addLoneEnd(u, v)
		return nil
	}
	fields[r.from], fields[r.to] = u, v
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

// errShort is about a row without a field for each end, unless it is an empty row of a spreadsheet.
func (r *reader) errShort(line string) error {
	if r.delimiter == Blanks && strings.Trim(line, " \t,;|") == "" {
		return nil
	}
	remedy := "mend the line"
	switch {
	case r.in.Table != "":
	case r.width == 1 && strings.Count(line, "::") > 1: // as MovieLens writes it
		remedy = "give `delimiter=:` `from=1` `to=3` if two colons part its columns"
	case !slices.ContainsFunc(r.head, func(row row) bool { return row.width > 1 }):
		remedy = "give the `delimiter` that parts its columns"
	case r.From == "" && r.couldBeLists():
		remedy += ", or give `format=adjlist` if each row is a vertex and its neighbours"
	}
	return fmt.Errorf("%s is not an edge, which needs columns %d and %d; %s", text.Quote(line), r.from+1, r.to+1, remedy)
}

func (r *reader) addEdge(fields []string, weight float64) {
	u, v := r.inOrder(fields[r.from], fields[r.to])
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
