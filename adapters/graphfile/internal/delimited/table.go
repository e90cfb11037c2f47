// Package delimited reads tables: of edges, of vertices and of decisions, as text or as typed rows. It also
// reads adjacency lists. Where a table could mean two things, the error names the option that settles it.
package delimited

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/typed"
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
	From, To, ID, Delimiter    string
	Header, Comments, CheckIDs Choice
	Null                       []string
	// Marks is 0 unless the user has said which the decimal mark is.
	Marks sink.DecimalMarks
	// Declared means that the user named the format, so that the file is not suspected of another.
	// EdgeList and Matrix mean that it was one of those.
	Declared, EdgeList, Matrix bool
	// HasTabs means that the name or the format says TSV.
	HasTabs bool
}

// row is one row of a table. Outside the head, it is valid only until the next one is read.
type row struct {
	// fields leave out the empty ones at the end, which width counts. Typed rows have cells, and fields
	// only in the head.
	fields []string
	cells  []typed.Cell
	width  int
	line   string
	// number is that of the row's first line, within its piece.
	number int
	// afterGap means that an empty row comes before, and unended that the file ends without a line ending.
	afterGap, unended bool
	// isText means that the fields are known to be well encoded.
	isText bool
	// below has the further lines of a piece of text.
	below *cursor
}

// table is an open table, and what its first rows tell about all of it.
type table struct {
	Options
	in *text.Reader
	splitter
	typedRows *typedRows // nil for text
	// head has the first rows below the header. whole means that there are no more.
	head  []row
	whole bool
	// header is nil without one. names are the header, or else the last comment at the top, or nil.
	header, names []string
	// skip is the number of lines above the rows.
	skip int
	// comments are the rows at the top that start as a comment does, without the mark.
	comments []row
	// isBeside means that the table is not the graph's own file.
	isBeside bool
	// markIsData means that the first column is no id, and startsNumeric that it holds numbers.
	markIsData, startsNumeric bool
}

// open reads the first rows. The wanted names, if a row at the top has them all, tell the delimiter.
func open(in *text.Reader, o Options, wanted []string) (t *table, err error) {
	t = &table{Options: o, in: in, splitter: splitter{delimiter: o.Delimiter}}
	if in.Rows != nil {
		t.header, t.names, t.delimiter = in.Rows.Names, in.Rows.Names, ","
		t.typedRows = startTyped(in.Rows)
		t.head, t.whole = t.typedRows.head(), t.typedRows.isWhole
		return t, t.typedRows.err
	}
	var head string
	head, t.whole = in.HeadText()
	if err := t.chooseDelimiter(head, wanted); err != nil {
		return t, err
	}
	c, afterGap := cursor{rest: head}, false
	for line, ok := c.next(); ok; line, ok = c.next() {
		r := row{line: line, number: c.line, afterGap: afterGap}
		isComment := isMarked(line) && (o.Comments != No || t.head == nil && !couldBeName(line))
		if c.line <= t.skip || isComment && t.head != nil {
			continue
		}
		more := &c
		if isComment {
			line, more = strings.TrimLeft(line, "#%/ \t"), nil
		}
		fields, err := t.split(line, more)
		if r.fields, r.width = slices.Clone(fields), t.width; err != nil { // The full read reports it, unless it is in a title.
			r.fields, r.width = []string{line}, 1
		}
		switch afterGap = len(r.fields) == 0 && !isRule(line); {
		case len(r.fields) == 0:
		case isComment:
			t.comments = append(t.comments, r)
		default:
			t.head = append(t.head, r)
		}
	}
	return t, nil
}

func (t *table) close() {
	if t.typedRows != nil {
		t.typedRows.stop()
	}
}

// marks says how the table may write a fraction.
func (t *table) marks() sink.DecimalMarks {
	if t.delimiter == ";" {
		return cmp.Or(t.Marks, sink.CommaUsually)
	}
	return cmp.Or(t.Marks, sink.PointUsually)
}

// cell returns the kind of a row's value in a column, which is null if it is empty or the user has said so, and
// its text unless it is a number.
func (t *table) cell(r *row, c int) (kind typed.Kind, field string) {
	if c < len(r.cells) {
		if kind, field = r.cells[c].Kind, r.cells[c].Text; kind == typed.Integer || kind == typed.Float {
			if math.IsNaN(r.cells[c].Float) || t.Null != nil && t.isNull(r.cells[c].String()) {
				return typed.Null, ""
			}
			return kind, ""
		}
	} else if c < len(r.fields) {
		kind, field = typed.Untyped, r.fields[c]
	}
	if field == "" || t.Null != nil && t.isNull(field) {
		return typed.Null, ""
	}
	return kind, field
}

func (o *Options) isNull(field string) bool { return field != "none" && slices.Contains(o.Null, field) }

// text returns a row's value in a column as text.
func (t *table) text(r *row, c int) (string, error) {
	switch kind, field := t.cell(r, c); kind {
	case typed.Unusable:
		return "", errors.New(field)
	case typed.Integer, typed.Float:
		return r.cells[c].String(), nil
	default:
		return field, nil
	}
}

// at puts the place of a line, counted from the start of the file, before an error.
func (t *table) at(line int, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: %w", t.in.Where(line), err)
}

// piece is a run of whole rows, which can be read at the same time as others. It stops if yield returns
// false. It returns the number of lines that it has read, of which the last is the place of any error.
type piece func(yield func(*row) bool) (lines int, err error)

// pieces returns the rows below the header. Their text is valid until release is called.
func (t *table) pieces() iter.Seq2[piece, func()] {
	if t.typedRows != nil {
		return t.typedRows.pieces(t.skip)
	}
	return func(yield func(piece, func()) bool) {
		skip := t.skip
		for chunk, release := range t.in.Chunks(t.wholeRows) {
			if !yield(t.textPiece(chunk, skip), release) {
				return
			}
			skip = 0
		}
	}
}

func (t *table) textPiece(chunk string, skip int) piece {
	return func(yield func(*row) bool) (int, error) {
		c, s := cursor{rest: chunk}, splitter{delimiter: t.delimiter, tabsFirst: t.tabsFirst, isBare: isBare(chunk, t.delimiter)}
		r := row{isText: t.in.IsText(chunk), below: &c}
		for line, ok := c.next(); ok; line, ok = c.next() {
			if r.line, r.number = line, c.line; c.line <= skip {
				continue
			}
			if isMarked(line) {
				if isComment, err := t.isComment(line, &s); err != nil {
					return r.number, err
				} else if isComment {
					continue
				}
			}
			fields, err := s.split(line, &c)
			if err != nil {
				return r.number, err
			}
			r.fields, r.width, r.unended = fields, s.width, c.unended
			// Files joined end to end repeat their header.
			isHeader := slices.Equal(fields, t.header) && !slices.ContainsFunc(fields, isInteger)
			if len(fields) > 0 && !isHeader && !yield(&r) {
				break
			}
			r.afterGap = len(fields) == 0
		}
		return c.line, nil
	}
}

// each passes the rows below the header to read, one at a time, with numbers from the start of the file.
func (t *table) each(read func(*row) error) error {
	base := 0
	for p, release := range t.pieces() {
		var failure error
		lines, err := p(func(r *row) bool {
			r.number += base
			t.in.Line = r.number
			failure = t.at(r.number, read(r))
			return failure == nil
		})
		if base += lines; failure != nil || err != nil {
			return cmp.Or(failure, t.failure(base, err))
		}
		release()
	}
	return nil
}

// failure places the error that ended a piece. That of a typed table has its own place, if any.
func (t *table) failure(line int, err error) error {
	if t.typedRows != nil {
		return err
	}
	t.in.Line = line
	return t.at(line, err)
}

// isComment decides about a line that starts with a comment's mark, which a name may do too.
func (t *table) isComment(line string, s *splitter) (bool, error) {
	couldBe, isCSV := couldBeName(line), t.header != nil && t.delimiter != Blanks
	isAtTop := t.header == nil && slices.ContainsFunc(t.comments, func(r row) bool { return r.line == line })
	if t.Comments == Yes || isAtTop && !couldBe || t.Comments == No {
		return t.Comments != No || isAtTop && !couldBe, nil
	}
	width := max(2, len(t.header))
	if t.header == nil && len(t.head) > 0 {
		width = len(t.head[0].fields)
	}
	fields, err := s.split(line, nil)
	switch fits := err == nil && (len(fields) == width || isCSV && couldBe && len(fields) > min(1, len(t.header)-1)); {
	case !fits, !couldBe && !isCSV:
		return true, nil
	case isSpreadsheetError(fields[0]), isCSV && couldBe && t.markIsData:
		return false, nil
	case t.startsNumeric, hasEnds(fields):
		return true, nil
	case isCSV && couldBe:
		return false, nil
	}
	return false, fmt.Errorf("%s could be a comment or a row; give `comments=yes` to skip such lines, or `comments=no` to read them", text.Quote(line))
}

func fieldAt(fields []string, c int) string {
	if c < 0 || c >= len(fields) {
		return ""
	}
	return fields[c]
}
