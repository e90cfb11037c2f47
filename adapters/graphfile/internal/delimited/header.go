package delimited

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

const (
	// maxTitleRows is how many rows may stand above a header.
	maxTitleRows = 10
	// manyRows are enough for a pattern in them not to be chance.
	manyRows = 10
)

// findHeader takes the header, and any title above it, off the head. The header is the first row that has the
// wanted names or names two ends, or else a row of words above numbers.
func (t *table) findHeader(wanted []string) error {
	if t.names != nil {
		return nil
	}
	hasWanted := func(r row) bool { return hasColumns(r.fields, wanted) }
	top := t.head[:min(len(t.head), maxTitleRows+1)]
	if at := slices.IndexFunc(top, hasWanted); at >= 0 && t.Header != No {
		return t.takeHeader(at)
	}
	for _, r := range slices.Backward(t.comments) {
		if hasWanted(r) && t.Header != No && len(r.fields) >= t.firstWidth() {
			t.header, t.names, t.skip = r.fields, r.fields, r.number
			return nil
		}
	}
	for at, r := range top {
		if t.Header != No && t.namesEnds(at) || t.Header == Yes && !t.isTitle(at, at+1) || t.Header == Detect && t.headsNumbers(at) {
			return t.takeHeader(at)
		} else if slices.ContainsFunc(r.fields, isValue) && !t.isTitle(at, at+1) {
			break
		}
	}
	if n := len(t.comments); n > 0 && len(t.comments[n-1].fields) == t.firstWidth() && !slices.ContainsFunc(t.comments[n-1].fields, isProse) {
		t.names = t.comments[n-1].fields
	}
	return nil
}

func (t *table) firstWidth() int {
	if len(t.head) == 0 {
		return 0
	}
	return len(t.head[0].fields)
}

func (t *table) takeHeader(at int) error {
	r, below := t.head[at], t.head[at+1:]
	// One title may happen to have the shape of a row, by a comma in it.
	likeRows := 0
	for i, above := range t.head[:at] {
		if !t.isTitle(i, at) {
			likeRows++
		}
		if likeRows > 1 || likeRows > 0 && (len(below) == 0 || above.hasNumbers(0) || recurs(above.fields, below)) {
			return fmt.Errorf("%s looks like a header, yet rows come before it; move it to the top, or give `header=no`", t.in.Where(r.number))
		}
	}
	t.head, t.skip = below, r.number+strings.Count(strings.Join(r.fields, ""), "\n")
	if t.typedRows != nil {
		t.skip = r.number
	}
	t.header = r.fields
	isOneShort := len(r.fields) > 1 && len(below) > 0 && !slices.ContainsFunc(below, func(b row) bool { return b.width != r.width+1 })
	isAboveNumbers := len(below) > 0 && len(r.fields) != len(below[0].fields) && below[0].hasNumbers(0, 1)
	switch {
	case isOneShort && strings.HasPrefix(below[0].line, `"`) && profileOf(0, below).isDistinct():
		t.header = slices.Insert(t.header, 0, "") // R gives the column of row names no name.
	case t.isBeside:
	case isOneShort && isInteger(t.From) && isInteger(t.To):
		t.header = nil
	case isOneShort && len(below[0].fields) > r.width && (t.delimiter != Blanks || hasEnds(r.fields) || profileOf(0, below).isDistinct()):
		return fmt.Errorf("the header has %d columns and the rows %d; quote any name or number that holds the delimiter, "+
			"or give `from=2` `to=3` if the first column numbers the rows, or else `from=1` `to=2`", r.width, r.width+1)
	case t.delimiter == Blanks && isAboveNumbers && !hasEnds(r.fields) && t.From == "":
		t.header = nil // It is only a title.
	}
	t.names = t.header
	return nil
}

// isTitle reports whether a row is unlike one below it, by its width or an empty row between them.
func (t *table) isTitle(at, below int) bool {
	r := t.head[at]
	if below >= len(t.head) || r.hasNumbers(0) && (len(r.fields) == 1 || r.hasNumbers(1)) {
		return false
	}
	isApart := slices.ContainsFunc(t.head[at+1:below+1], func(r row) bool { return r.afterGap })
	lower := t.head[below].fields
	return len(r.fields) != len(lower) && (len(r.fields) == 1 || isApart || below > at+1 || hasEnds(lower))
}

// namesEnds reports whether a row is a header by its names alone. Some names of ends, such as node1 and head, are
// good names for vertices too: "node1 node2" is an edge above "node3 node4", and so is "head tail" above "tail body".
func (t *table) namesEnds(at int) bool {
	r, below := t.head[at], t.head[at+1:]
	return slices.ContainsFunc(findPairs(r.fields), func(p pair) bool {
		if p.isUsual && (slices.Contains([]string{"source", "src", "from"}, p.marks[0]) || neo4jEnd.MatchString(r.fields[p.from])) {
			return true
		}
		isOnlyEdge := len(t.head) == 1 && len(r.fields) == 2 && !isIDName(strings.Join(p.rest, " "))
		isTelling := p.isTelling() || slices.ContainsFunc(r.fields, func(name string) bool { return describes(words(name)) })
		return isTelling && !isOnlyEdge && (at == 0 || t.isTitle(0, at)) && !isLikeRows(r, below, p.from, p.to)
	})
}

// headsNumbers reports whether a row has words where those below have only numbers. pandas numbers the columns
// that have no names.
func (t *table) headsNumbers(at int) bool {
	r, below := t.head[at], t.head[at+1:]
	if len(below) == 0 || len(r.fields) > 1 && recurs(r.fields[:2], below) && !r.countsColumns() {
		return false
	}
	if r.countsColumns() {
		return r.fields[0] == "" || !slices.ContainsFunc(below, func(b row) bool { return b.hasNumbers(0) || b.hasNumbers(1) })
	}
	if slices.ContainsFunc(r.fields, isValue) || r.hasNumbers(0) || r.hasNumbers(1) {
		return false
	}
	for c, name := range r.fields[:min(len(r.fields), maxProfiled)] {
		if p := profileOf(c, below); p.kind != nothing && p.kind != names && !isPlaceholder(name) && !isNumeric(name) {
			return true
		}
	}
	return len(r.fields) > 2 && r.fields[0] == "" || len(r.fields) > 1 && isColumnWord(r.fields[0]) && isColumnWord(r.fields[1])
}

// couldBeHeader reports whether a first row that was not found to be a header may yet be one. Then it is an edge
// only if one of its ends turns up again.
func (t *table) couldBeHeader(from, to int) bool {
	if t.Header != Detect || t.names != nil || len(t.head) < 2 {
		return false
	}
	r, below := t.head[0], t.head[1:]
	if r.countsColumns() {
		isPath := len(below) > 1 && below[0].fields[0] == "1" && below[1].fields[0] == "2"
		return len(below) >= manyRows && !isPath
	}
	hasRepeat := func(b row) bool { // as a column of relations has
		return len(r.fields) > 2 && r.fields[2] != "" && fieldAt(b.fields, 2) == r.fields[2] && !slices.Equal(b.fields, r.fields)
	}
	isLettered := !slices.ContainsFunc(t.head, func(r row) bool { return len(fieldAt(r.fields, from)+fieldAt(r.fields, to)) > 2 })
	if isLettered {
		return slices.Contains([]string{"uv", "xy", "ij", "st", "vw"}, strings.ToLower(fieldAt(r.fields, from)+fieldAt(r.fields, to)))
	}
	isWords := !slices.ContainsFunc(r.fields, isValue) && !r.hasNumbers(from) && !r.hasNumbers(to)
	return isWords && !isLikeRows(r, below, from, to) && !slices.ContainsFunc(below, hasRepeat)
}

// startsWithColumnNumbers reports whether the first row is 0,1,2 above weights that are fractions.
func (t *table) startsWithColumnNumbers() bool {
	return t.Header == Detect && t.names == nil && t.firstWidth() > 2 && t.head[0].countsColumns() && profileOf(2, t.head[1:]).kind == fractions
}

func (t *table) errHeaderOrEdge() error {
	r := t.head[0]
	return t.at(r.number, fmt.Errorf("%s could be a header or an edge; give `header=yes` or `header=no`", text.Quote(strings.Join(r.fields, t.delimiter))))
}

var (
	// value matches what no header has: a weight, a date, a time, an address, a URL, a UUID or a hash.
	value = regexp.MustCompile(`^[+-]?\.?\d[\d.,:/eETZ+ -]*$|\w@\w+[.-]|://|^[[:xdigit:]-]{32,}$`)
	// year is the one value that also heads columns.
	year = regexp.MustCompile(`^(19|20)\d\d$`)
)

func isValue(field string) bool { return value.MatchString(field) && !year.MatchString(field) }

// isProse reports whether a word of a comment cannot be a column's name, as in "Format: from to".
func isProse(word string) bool {
	return strings.HasSuffix(word, ":") || isNumeric(word) || slices.Contains([]string{"format", "columns", "fields", "edges", "="}, strings.ToLower(word))
}

func (r row) hasNumbers(columns ...int) bool {
	return !slices.ContainsFunc(columns, func(c int) bool { return !isNumeric(fieldAt(r.fields, c)) })
}

// countsColumns reports whether a row is 0,1,2, perhaps after an empty corner.
func (r row) countsColumns() bool {
	fields := r.fields
	if fields[0] == "" {
		fields = fields[1:]
	}
	for c, field := range fields {
		if field != strconv.Itoa(c) {
			return false
		}
	}
	return len(fields) > 1 && (r.cells != nil || strings.Contains(r.line, ","))
}

// isLikeRows reports whether a row's two fields are named as those of another are, but for a number or a last letter.
func isLikeRows(r row, others []row, from, to int) bool {
	stem := func(r row, c int) string {
		name := fieldAt(r.fields, c)
		if len(role(name)) == 1 && len(name) > 1 {
			return name[:len(name)-1] // nodeA
		}
		return strings.TrimRight(name, "0123456789")
	}
	stems := []string{stem(r, from), stem(r, to)}
	return slices.ContainsFunc(others, func(o row) bool {
		isLike := func(c int) bool { return stem(o, c) != "" && slices.Contains(stems, stem(o, c)) }
		return !slices.Equal(o.fields, r.fields) && (isLike(from) || isLike(to))
	})
}

// recurs reports whether any of the names is among the first two fields of another row.
func recurs(names []string, rows []row) bool {
	return slices.ContainsFunc(rows, func(r row) bool {
		ends := r.fields[:min(2, len(r.fields))]
		return !slices.Equal(ends, names) && slices.ContainsFunc(ends, func(end string) bool { return end != "" && slices.Contains(names, end) })
	})
}
