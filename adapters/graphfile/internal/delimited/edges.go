package delimited

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/matrix"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// Shape is how a file was read.
type Shape struct {
	Delimiter string
	Header    bool
	// Ends names the columns of the two ends, if the header does.
	Ends [2]string
	// Notes say what else was detected, such as the columns of the ends.
	Notes []string
	// MissingRows is nil unless a comment states more edges than there are rows.
	MissingRows *MissingRows
}

// edgeTable says how to read the rows of a table of edges. It does not change while they are read.
type edgeTable struct {
	*table
	graph *sink.Sink
	where filter
	ends  [2]identifier
	// from and to are the last columns of the two ids, and needed the width that a row must have.
	from, to, needed int
	// weight is the column of the weights, or -1 if there are none or each row has to tell.
	weight    int
	hasWeight bool
	// widest is the most columns in the header or the first rows. isEven means that the first rows all have as many.
	widest int
	isEven bool
	// usualWidth is that of a row that needs no check, or 0.
	usualWidth int
	// mayBeLists means that each row could be a vertex and its neighbours.
	mayBeLists bool
	spaces     spaces
	// sizeRow is the first row if it could be the graph's size. Then it is left until the others are read.
	sizeRow *row
}

// ReadEdges adds the edge in each row, or in each cell of a matrix, to graph.
func ReadEdges(in *text.Reader, graph *sink.Sink, o Options) (shape Shape, err error) {
	wanted := []string{o.From, o.To}
	t, err := open(in, o, wanted)
	defer t.close()
	if err = cmp.Or(err, graph.ExpectOnlyEdges()); err != nil {
		return shape, err
	}
	graph.Weights.Marks, shape.Delimiter = t.marks(), t.delimiter
	if isMatrix, err := t.readMatrix(graph); isMatrix || err != nil {
		shape.Header, shape.Notes = true, []string{"matrix"}
		return shape, err
	}
	if o.From == "" {
		wanted = []string{graph.Weights.Name}
	}
	e := &edgeTable{table: t, graph: graph, weight: -1, hasWeight: graph.Weights.Name != ""}
	if err := t.findHeader(wanted); err != nil {
		return shape, err
	}
	if shape.Header = t.header != nil; len(t.head) == 0 && t.names == nil && t.whole && t.comments == nil && !t.Declared && t.typedRows == nil {
		return shape, errors.New("the file is empty; export it again, or give `format=edgelist` if the graph has no vertices")
	}
	if err := e.plan(&shape); err != nil {
		return shape, err
	}
	return shape, e.read(&shape)
}

// readMatrix reads the table if it is a matrix.
func (t *table) readMatrix(graph *sink.Sink) (isMatrix bool, err error) {
	if t.From != "" || t.EdgeList {
		return false, nil
	}
	var names, head [][]string
	if t.header != nil {
		names = append(names, t.header)
	}
	for _, r := range t.head {
		head = append(head, append(slices.Clip(r.fields), make([]string, r.width-len(r.fields))...))
	}
	m, err := matrix.Find(slices.Concat(names, head), t.whole, matrix.Options{
		Declared: t.Matrix, Header: t.Header == Yes || names != nil, NoHeader: t.Header == No, Null: t.Null, HasEnds: hasEnds,
	})
	if m == nil || err != nil {
		return false, err
	}
	if graph.Rules().Where != nil {
		return true, errors.New("`where` is for a table with a row for each edge, and this is a matrix; leave it out")
	}
	t.Comments, t.Null = cmp.Or(t.Comments, Yes), nil // The matrix tells a null label from a null cell.
	errStop := errors.New("the matrix has failed")
	return true, m.Read(func(yield func([]string, error) bool) {
		if names != nil && !yield(t.header, nil) {
			return
		}
		err := t.each(func(r *row) error {
			fields := make([]string, r.width)
			for c := range fields {
				field, err := t.text(r, c)
				if fields[c] = strings.Clone(field); err != nil {
					return err
				}
			}
			if !yield(fields, nil) {
				return errStop
			}
			return nil
		})
		if err != nil && !errors.Is(err, errStop) {
			yield(nil, errors.Unwrap(err))
		}
	}, t.in, graph)
}

// plan chooses the columns, and what to watch for in them.
func (e *edgeTable) plan(shape *Shape) (err error) {
	e.widest, e.isEven = len(e.names), true
	for _, r := range e.head {
		e.widest, e.isEven = max(e.widest, len(r.fields)), e.isEven && (r.width == e.head[0].width || r.number == e.head[len(e.head)-1].number)
	}
	if e.where, err = e.newFilter("where", e.graph.Rules().Where); err != nil {
		return err
	}
	// Without a header, the name may be value, or a key of NetworkX's dictionaries, which only each row can tell.
	f := e.graph.Weights
	if e.hasWeight && (e.header != nil || column(e.names, f.Name) >= 0 || isInteger(f.Name)) {
		if e.weight, err = e.chosen(f.Option, f.Name); err != nil {
			return err
		}
		f.Declare(f.Name)
	}
	columns, err := e.chooseEnds(e.weight, e.where.columns())
	if err != nil {
		return err
	}
	e.from, e.to = columns[0][len(columns[0])-1], columns[1][len(columns[1])-1]
	if e.weight == e.from || e.weight == e.to {
		return fmt.Errorf("column %d is an end of the edge; give `%s` another, or choose the ends with `from` and `to`", e.weight+1, f.Option)
	}
	if shape.Ends = e.namesOf(columns); e.header != nil || e.from != 0 || e.to != 1 {
		shape.Notes = append(shape.Notes, "columns "+e.spell(columns[0])+" and "+e.spell(columns[1]))
	}
	if note := e.separateSpaces(&columns); note != "" {
		shape.Notes = append(shape.Notes, note)
	}
	e.ends = e.identifyEnds(columns, e.graph)
	if len(columns[0]) > 1 || len(columns[1]) > 1 {
		e.graph.SourcesInLabels()
		for _, r := range e.head {
			e.graph.Hints.NoteSide(fieldAt(r.fields, columns[0][0]) + ":")
			e.graph.Hints.NoteSide(fieldAt(r.fields, columns[1][0]) + ":")
		}
	}
	e.needed = slices.Max(slices.Concat(columns[0], columns[1])) + 1
	if e.widest >= e.needed && e.widest == cmp.Or(len(e.header), e.firstWidth()) {
		e.usualWidth = e.widest
	}
	e.use(slices.Concat([]int{e.weight}, e.where.columns(), columns[0], columns[1], e.spaces.kinds))
	for _, r := range e.head {
		if !e.hasWeight && f.IsWanted() {
			attributes, _ := e.attributes(&r)
			_, _ = f.Read(attributes...) // It only looks for columns of numbers.
		}
	}
	if e.header == nil && e.kindIsOpen() && len(e.head) > 0 {
		e.mayBeLists = e.firstWidth() > 2 && !e.hasWeight && profileOf(0, e.head).isDistinct()
		if first := e.head[0]; e.Header == Detect && len(e.head) > 2 && !slices.ContainsFunc(first.fields, func(f string) bool { return !isInteger(f) }) {
			e.sizeRow = &first
		}
	}
	return e.checkFirstRows()
}

func (t *table) identifyEnds(columns [2][]int, graph *sink.Sink) (ends [2]identifier) {
	t.markIsData, t.startsNumeric = t.header != nil, profileOf(0, t.head).kind == integers
	for i, prefix := range graph.Rules().Sides {
		other := columns[1-i]
		ends[i] = t.identify(prefix, columns[i], other[len(other)-1])
	}
	return ends
}

// spell writes columns as an option would.
func (t *table) spell(columns []int) string {
	var names []string
	for _, c := range columns {
		names = append(names, cmp.Or(fieldAt(t.header, c), strconv.Itoa(c+1)))
	}
	return text.Quote(strings.Join(names, ","))
}

// kindIsOpen reports whether the user has left the kind of file open.
func (t *table) kindIsOpen() bool { return !t.Declared && t.From == "" }

// checkFirstRows refuses ends that would keep the marks of some other format in their names.
func (e *edgeTable) checkFirstRows() error {
	if len(e.head) == 0 || e.CheckIDs == No {
		return nil
	}
	first := e.head[0].fields
	u, v := fieldAt(first, e.from), fieldAt(first, e.to)
	isBracketed := strings.IndexAny(u, "([{") == 0 && !strings.ContainsAny(u, ")]}") && strings.ContainsAny(v+first[len(first)-1], ")]}")
	switch {
	case !e.kindIsOpen():
	case e.header == nil && (v == ":" || strings.HasSuffix(u, ":") || strings.Contains(u, ": ")):
		return fmt.Errorf("%s and %s do not look like two vertices; give `format=adjlist` for lists of neighbours, %s", text.Quote(u), text.Quote(v), asWritten)
	case isBracketed, e.delimiter == Blanks && len(v) > 1 && strings.ContainsAny(v[len(v)-1:], ",;"):
		return fmt.Errorf("%s and %s would be names, punctuation and all; remove the marks round each edge, %s", text.Quote(u), text.Quote(v), asWritten)
	}
	ends := [2]profile{profileOf(e.from, e.head), profileOf(e.to, e.head)}
	isVertex := func(part string) bool {
		part = strings.Trim(part, ` '"[]{}`)
		return ends[0].values[part] || ends[1].values[part]
	}
	for _, r := range e.head {
		for _, field := range []string{fieldAt(r.fields, e.from), fieldAt(r.fields, e.to)} {
			parts := strings.FieldsFunc(field, func(c rune) bool { return c == ';' || c == ',' || c == '|' })
			// In "Ash, B." one part may be a vertex by chance.
			mayBeName := strings.Contains(field, ", ") && slices.ContainsFunc(parts, func(part string) bool { return !isVertex(part) })
			if len(parts) > 1 && !isNumeric(field) && !mayBeName && slices.ContainsFunc(parts, isVertex) {
				return e.at(r.number, fmt.Errorf("%s looks like a list of vertices; write each edge in a row of its own, %s", text.Quote(field), asWritten))
			}
		}
	}
	return nil
}

// attributes returns what a row has beside its ends.
func (e *edgeTable) attributes(r *row) (attributes []sink.Attribute, err error) {
	if start := dictionaryStart(r.line); e.header == nil && start >= 0 {
		attributes, _, isClosed := sink.AppendPairs(nil, r.line[start:])
		if !isClosed {
			return nil, errors.New("the attributes have no closing brace; fix the line")
		}
		return attributes, nil
	}
	fields, f := r.texts(), e.graph.Weights
	if f.Name == sink.Value && len(fields) > 3 {
		return nil, fmt.Errorf("the row has %d columns, so value could be any of several; give `%s` the number of one, from 1", len(fields), f.Option)
	}
	for c, field := range fields {
		name := fieldAt(e.names, c)
		if e.header == nil && len(fields) == 3 && (name == "" || f.Name == sink.Value) {
			name = sink.Value
		}
		if c != e.from && c != e.to && !e.isNull(field) {
			attributes = append(attributes, sink.Attribute{Name: cmp.Or(name, strconv.Itoa(c+1)), Text: field})
		}
	}
	return attributes, nil
}

// dictionaryStart returns where the attributes that NetworkX writes in braces start, or -1.
func dictionaryStart(line string) int {
	for i := 1; i+1 < len(line); i++ {
		if line[i] == '{' && strings.IndexByte(`'"}`, line[i+1]) >= 0 && strings.IndexByte(" \t,;|\"", line[i-1]) >= 0 {
			return i
		}
	}
	return -1
}
