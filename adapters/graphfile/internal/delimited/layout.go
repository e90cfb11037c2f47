package delimited

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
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
	// head has the first edges.
	head []row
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
	fields   []string
	lastLine int
	// apart means that an empty row follows.
	apart bool
}

func findLayout(in *text.Reader, o Options, preferred, weight string) (l layout, err error) {
	l = layout{splitter: splitter{delimiter: o.Delimiter}, to: 1}
	if err := l.chooseDelimiter(in, preferred); err != nil {
		return l, err
	}
	rows, comment := l.sample(in, o.Comments)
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
	l.names = names
	if err := l.chooseColumns(names, rows, o, weight); err != nil {
		return l, err
	}
	if l.head = rows; len(rows) > 0 {
		l.firstWidth = len(rows[0].fields)
		l.numeric = areNumbers(rows, l.from, l.to)
	}
	if !o.Declared && o.From == "" && at >= 0 && (!l.guessed || row{fields: l.header}.isNumbered()) && areNumbered(rows, len(l.header)+1) {
		return l, fmt.Errorf("the header is one column short, and the first could be row numbers; choose columns with `from` and `to`, as in `from=%d` `to=%d`", l.from+2, l.to+2)
	}
	if !o.Declared && isMatrix(l.header, rows) {
		return l, errors.New("this looks like an adjacency matrix, which is not read; save one edge a row, or give `format=edgelist` if it has that already")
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
		} else if !isMarked(line) && strings.Trim(line, " \t,;|") != "" {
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
			rows = append(rows, row{fields: []string{line}, lastLine: head.Line})
		case len(fields) > 0:
			rows = append(rows, row{fields: slices.Clone(fields), lastLine: head.Line})
		case rows != nil:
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

func (l *layout) chooseColumns(names []string, rows []row, o Options, weight string) (err error) {
	if o.From != "" {
		if l.from, err = chosenColumn(names, "from", o.From); err != nil {
			return err
		}
		if l.to, err = chosenColumn(names, "to", o.To); err == nil && l.from == l.to {
			err = errors.New("`from` and `to` name the same column")
		}
		return err
	}
	if from, to, ok := findEnds(names, func(field string) bool { return !isInteger(field) }); ok {
		// Beside two columns with other names, start and end are more likely times than ends.
		if plain(names[from]) != "start" || min(from, to) < 2 {
			l.from, l.to, l.reversed = min(from, to), max(from, to), from > to
		}
		return nil
	}
	switch {
	case len(l.header) > 2 && l.header[0] == "", len(l.header) == 3 && weight != "" && column(l.header, weight) == 0:
		l.from, l.to = 1, 2
	case len(l.header) == 3 && weight != "" && column(l.header, weight) == 1:
		l.to = 2
	case len(rows) > 0 && len(rows[0].fields) > 2 && slices.Contains([]string{"->", "--", "<->", "-", "=>", "<-", "→"}, rows[0].fields[1]):
		l.to = 2
	}
	return nil
}

func chosenColumn(names []string, option, name string) (int, error) {
	if i := column(names, name); i >= 0 {
		return i, nil
	}
	if n, err := strconv.Atoi(name); err == nil && n >= 1 {
		return n - 1, nil
	}
	if names == nil {
		return 0, fmt.Errorf("no header has a column %s; give `%s` a column's number, from 1", text.Quote(name), option)
	}
	return 0, fmt.Errorf("the header has no column %s; give `%s` a number from 1, or one that it has: %s", text.Quote(name), option, sink.QuoteNames(names))
}

// isMatrix reports whether the rows are square with a zero diagonal or only 0 and 1, or are named
// as the columns are.
func isMatrix(header []string, rows []row) bool {
	if len(rows) < 2 {
		return false
	}
	width := len(rows[0].fields)
	// The head of a wide matrix has only its first rows.
	const wide = 100
	labelled := len(header) == width && (len(rows) == width-1 || width > wide)
	zeroDiagonal := len(rows) == width || width > wide
	binary := zeroDiagonal
	for i, r := range rows {
		if width < 3 || len(r.fields) != width || i >= width {
			return false
		}
		labelled = labelled && i+1 < width && r.fields[0] == header[i+1]
		zeroDiagonal = zeroDiagonal && strings.Trim(r.fields[i], "0.e+") == ""
		binary = binary && !slices.ContainsFunc(r.fields, func(f string) bool { return f != "0" && f != "1" })
	}
	return labelled || zeroDiagonal || binary
}

// areNumbered reports whether there are several rows, all this wide, that start by counting up from
// 0 or 1, as R and pandas print a table.
func areNumbered(rows []row, width int) bool {
	start := 1
	for i, r := range rows {
		if i == 0 && r.fields[0] == "0" {
			start = 0
		}
		if len(r.fields) != width || r.fields[0] != strconv.Itoa(start+i) {
			return false
		}
	}
	return len(rows) > 1
}
