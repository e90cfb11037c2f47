package delimited

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/matrix"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// layout is what the first lines of a file tell about all of it.
type layout struct {
	splitter
	from, to int
	reversed bool     // by their names, the column to is the first end
	header   []string // nil without one
	names    []string // of the columns: the header, or else a comment, or nil
	skip     int      // lines before the edges
	numeric  bool     // the ends of the first edges are all numbers
	// remark tells the user which columns were taken, if that was a guess.
	remark string
	// matrix is nil unless the file is one.
	matrix *matrix.Layout
	// head has the first edges.
	head []row
	// columns are its profiles, unless the options name the ends.
	columns []profile
	// firstWidth is the number of fields in the first edge, or 0 if there is none.
	firstWidth int
	// doubtful means that the first row may be a header, unless one of its ends turns up again.
	doubtful bool
	// mildDoubt makes that a warning, since such files seldom have a header.
	mildDoubt bool
	// guessed means that the header has none of the usual names, and so is one only until they turn up as ends.
	guessed bool
}

// row is a row of the file's head.
type row struct {
	fields []string
	// width counts empty fields at the end too. line is the first of the row.
	width    int
	line     string
	lastLine int
	// apart means that an empty row follows.
	apart bool
}

func findLayout(in *text.Reader, o Options, preferred, weight string) (l layout, err error) {
	l = layout{splitter: splitter{delimiter: o.Delimiter, padded: in.Table == "xlsx"}, to: 1}
	if err := l.chooseDelimiter(in, preferred); err != nil {
		return l, err
	}
	rows, comment := l.sample(in, o.Comments)
	if _, whole := in.Head(); o.From == "" && o.Kind != EdgeList {
		var head [][]string
		for _, r := range rows {
			head = append(head, append(slices.Clone(r.fields), make([]string, r.width-len(r.fields))...))
		}
		l.matrix, err = matrix.Find(head, whole, matrix.Options{
			Declared: o.Kind == Matrix, Header: o.Header == Yes, NoHeader: o.Header == No,
			HasEnds: func(header []string) bool { _, _, ok := usualEnds(header); return ok },
		})
		if l.matrix != nil || err != nil {
			return l, err
		}
	}
	at, err := l.findHeader(rows, o, preferred != "", weight)
	if err != nil {
		return l, err
	}
	names := comment
	if at >= 0 {
		l.header, l.skip = rows[at].fields, rows[at].lastLine
		names, rows = l.header, rows[at+1:]
	} else if len(rows) == 0 || len(comment) != len(rows[0].fields) || slices.ContainsFunc(comment, isProse) {
		names = nil
	}
	l.names, l.head = names, rows
	if !o.Declared && o.From == "" && at >= 0 && (!l.guessed || row{fields: l.header}.isNumbered() || len(rows) > 0 && rows[0].startsQuoted()) && areNumbered(rows, len(l.header)+1) {
		from, to, ok := usualEnds(l.header)
		if !ok {
			to = 1
		}
		return l, fmt.Errorf("the header is one column short, and the first could be row numbers; give `from=%d` `to=%d` if it is, or else `from=%d` `to=%d`", from+2, to+2, from+1, to+1)
	}
	if err := l.chooseColumns(o, weight); err != nil {
		return l, err
	}
	if len(rows) > 0 {
		l.firstWidth = len(rows[0].fields)
		l.numeric = areNumbers(rows, l.from, l.to)
	}
	return l, nil
}

// isProse reports whether a word of a comment cannot be a column's name, as in "Format: from to".
func isProse(word string) bool {
	return strings.HasSuffix(word, ":") || isNumeric(word) || slices.Contains([]string{"format", "columns", "fields", "edges", "="}, strings.ToLower(word))
}

func (l *layout) chooseDelimiter(in *text.Reader, preferred string) (err error) {
	head, _ := in.Head()
	var lines, marked []string
	for line, ok := head.Next(); ok; line, ok = head.Next() {
		// A spreadsheet may state its delimiter in the first line.
		if stated, ok := strings.CutPrefix(strings.ToLower(strings.Trim(line, `" `)), "sep="); ok && head.Line == 1 && len(stated) == 1 {
			if l.skip = 1; l.delimiter == "" {
				l.delimiter = stated
			}
		} else if isMarked(line) && couldBeName(line) {
			marked = append(marked, line)
		} else if !isMarked(line) && strings.Trim(line, " \t,;|") != "" && !isRule(line) {
			lines = append(lines, strings.Trim(line, " "))
		}
	}
	if lines == nil {
		lines = marked
	}
	if l.delimiter == "" {
		l.splitter, err = findDelimiter(lines, preferred)
	}
	return err
}

// sample returns the first rows, and the fields of the last comment above them.
func (l *layout) sample(in *text.Reader, comments Choice) (rows []row, comment []string) {
	head, _ := in.Head()
	for line, ok := head.Next(); ok; line, ok = head.Next() {
		if head.Line <= l.skip {
			continue
		}
		if isMarked(line) && (comments != No || rows == nil && !couldBeName(line)) {
			if fields, err := l.split(strings.TrimLeft(line, "#%/ \t"), nil); rows == nil && err == nil {
				comment = slices.Clone(fields)
			}
			continue
		}
		fields, err := l.split(line, head)
		switch {
		case err != nil: // The full read reports it, unless it is in a title.
			rows = append(rows, row{fields: []string{line}, width: 1, line: line, lastLine: head.Line})
		case len(fields) > 0:
			rows = append(rows, row{fields: slices.Clone(fields), width: l.width, line: line, lastLine: head.Line})
		case rows != nil && !isRule(line):
			rows[len(rows)-1].apart = true
		}
	}
	return rows, comment
}

func (r row) hasNumbers(columns ...int) bool {
	for _, c := range columns {
		if c >= len(r.fields) || !isNumeric(r.fields[c]) {
			return false
		}
	}
	return true
}

// hasIDs is hasNumbers for columns of which some, but not all, may be missing.
func (r row) hasIDs(columns ...int) bool {
	found := false
	for _, c := range columns {
		field := fieldAt(r.fields, c)
		if c >= r.width || field != "" && !isMissingMark(field) && !isNumeric(field) {
			return false
		}
		found = found || isNumeric(field)
	}
	return found
}

func (r row) startsQuoted() bool { return strings.HasPrefix(r.line, `"`) }

// areNumbered reports whether there are several rows, all this wide, that start by counting up from
// 0 or 1, as R and pandas print a table. R quotes the numbers, and those of a subset have gaps.
func areNumbered(rows []row, width int) bool {
	last := -1
	for i, r := range rows {
		n, err := strconv.Atoi(r.fields[0])
		if len(r.fields) != width || err != nil || n <= last || !r.startsQuoted() && n != last+1 && (i > 0 || n != 1) {
			return false
		}
		last = n
	}
	return len(rows) > 1
}
