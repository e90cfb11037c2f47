package delimited

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

const (
	// maxTitleRows is how many rows may stand above a header.
	maxTitleRows = 10
	// manyRows of numbers make it unlikely that two words above them are an edge.
	manyRows = 10
)

// findHeader returns the index of the header among the rows, or -1. Rows above it are a title.
func (l *layout) findHeader(rows []row, o Options, namedAsTable bool, weight string) (int, error) {
	if o.Header == No || len(rows) == 0 {
		return -1, nil
	}
	if at, err := findNamedHeader(rows, o); at >= 0 || err != nil {
		return at, err
	}
	l.guessed = o.Header == Detect
	if at := findWeightHeader(rows, weight); at >= 0 {
		return at, nil
	}
	// Edge lists seldom have a header, and tables mostly do.
	isTable := namedAsTable || l.delimiter != Blanks && l.delimiter != "\t"
	top := rows[:min(len(rows), maxTitleRows+1)]

	// Words above rows of numbers are a header, and any before those a title.
	numbers := slices.IndexFunc(top, func(r row) bool { return r.hasIDs(0, 1) && (r.fields[0] != "" || len(r.fields) == 2) })
	if numbers > 0 && areNumbers(rows[numbers:], 0, 1) && areTitles(rows[:numbers-1], rows[numbers]) {
		last := rows[numbers-1]
		isWords := !last.hasNumbers(0) && !last.hasNumbers(1) && last.fields[0] != ""
		isLikely := isTable || len(rows) > manyRows || last.hasLetters() || last.isNumbered() || len(findPairs(last.fields)) > 0 || slices.ContainsFunc(last.fields, isColumnWord) || last.headsColumns(rows[numbers:]) || areTitles(rows[numbers-1:numbers], rows[numbers])
		if o.Header == Yes || last.headsRowNumbers() || isWords && isLikely {
			return numbers - 1, nil
		}
		l.doubtful = true
		return -1, nil
	}

	at := 0
	for at+1 < len(top) && len(rows[at].fields) < len(rows[at+1].fields) && areTitles(rows[at:at+1], rows[at+1]) && (len(rows[at].fields) < 2 || rows[at].apart) {
		at++
	}
	if o.Header == Yes || rows[at].headsColumns(rows[at+1:]) || isTable && hasMarkedNames(rows, at) {
		return at, nil
	}
	first := rows[0]
	if len(first.fields) < 2 || first.hasNumbers(0) || first.hasNumbers(1) || isLikeLaterRows(rows, 0) || first.hasValues(rows[1:]) || areLettered(rows) {
		return -1, nil
	}
	if isTable && len(first.fields) > 2 && len(rows) > 2 && (areNumbers(rows[1:], 0) || areNumbers(rows[1:], 1)) {
		return 0, nil
	}
	l.doubtful = isTable && len(rows) > 1 || isColumnWord(first.fields[0]) || isColumnWord(first.fields[1])
	if !l.doubtful && shareEnds(rows[1:]) {
		l.doubtful, l.mildDoubt = true, l.delimiter == Blanks || first.isCapitalised() == rows[1].isCapitalised()
	}
	return -1, nil
}

// hasMarkedNames reports whether a row has a pair of names such as unique_id_l and unique_id_r. Those
// such as p1 and p2 are as likely to be vertices.
func hasMarkedNames(rows []row, at int) bool {
	return !isLikeLaterRows(rows, at) && slices.ContainsFunc(findPairs(rows[at].fields), func(p pair) bool {
		return len(p.rest) > 0 && (p.rank <= idRank || len(p.marks[0]) > 1 || p.marks[0] == "l") && !slices.ContainsFunc(rows[at+1:], func(r row) bool {
			return slices.Contains(words(fieldAt(r.fields, p.from)), p.marks[0])
		})
	})
}

var (
	// value matches a weight, a date or a time.
	value = regexp.MustCompile(`^[+-]?\.?\d[\d.,:/eETZ+ -]*$`)
	// address matches a mail address, a URL, a UUID or a hash.
	address = regexp.MustCompile(`\w@\w+[.-]|://|^[[:xdigit:]-]{32,}$`)
	// year is the one value that also heads columns.
	year = regexp.MustCompile(`^(19|20)\d\d$`)
)

// hasValues reports whether the row has what no header would: an address for an end or, after the
// ends, a weight, a time, or a word that its column has again.
func (r row) hasValues(below []row) bool {
	if slices.ContainsFunc(r.fields[:2], address.MatchString) {
		return true
	}
	for c := 2; c < len(r.fields); c++ {
		field := r.fields[c]
		if value.MatchString(field) && !year.MatchString(field) || field != "" && slices.ContainsFunc(below, func(b row) bool {
			return c < len(b.fields) && b.fields[c] == field && !slices.Equal(b.fields, r.fields)
		}) {
			return true
		}
	}
	return false
}

// areLettered reports whether all the ends are single letters, and the first row's are not a pair
// such as "u v" that stands apart from the rest of the alphabet in use.
func areLettered(rows []row) bool {
	var last byte
	for i, r := range rows {
		if !r.hasLetters() {
			return false
		}
		if i > 0 {
			last = max(last, r.fields[0][0], r.fields[1][0])
		}
	}
	pair := strings.ToLower(rows[0].fields[0] + rows[0].fields[1])
	return !slices.Contains([]string{"uv", "xy", "ij", "st", "vw"}, pair) || rows[0].fields[0][0] <= last+1
}

func (r row) isCapitalised() bool { return r.fields[0] != strings.ToLower(r.fields[0]) }

// isNumbered reports whether the first two fields are like the V1 and V2 that R names columns.
func (r row) isNumbered() bool {
	name, ok := strings.CutSuffix(r.fields[0], "1")
	return ok && len(r.fields) > 1 && r.fields[1] == name+"2"
}

// hasLetters reports whether each of the first two fields is one letter.
func (r row) hasLetters() bool {
	isLetter := func(field string) bool { return len(field) == 1 && unicode.IsLetter(rune(field[0])) }
	return len(r.fields) > 1 && isLetter(r.fields[0]) && isLetter(r.fields[1])
}

// shareEnds reports whether some of the first rows have an end in common with another. A row that
// has none stands out only if they do.
func shareEnds(rows []row) bool {
	for i, r := range rows[:min(len(rows), manyRows)] {
		if len(r.fields) > 1 && recurs(r.fields[:2], rows[i+1:]) {
			return true
		}
	}
	return false
}

// findNamedHeader looks for the names that the options give, or else for the usual ones.
func findNamedHeader(rows []row, o Options) (int, error) {
	for at, r := range rows[:min(len(rows), maxTitleRows+1)] {
		from, _, isUsual := usualEnds(r.fields)
		// Some usual names, such as node1 and head, are good names for vertices too.
		isSure := isUsual && slices.Contains([]string{"source", "src", "from"}, role(r.fields[from])) || isUsual && neo4jEnd.MatchString(r.fields[from])
		if chosen := slices.DeleteFunc([]string{o.From, o.To}, func(name string) bool { return name == "" || isInteger(name) }); len(chosen) > 0 {
			isUsual, isSure = false, column(r.fields, chosen[0]) >= 0
		}
		isPlausible := isUsual && areTitles(rows[:at], r) && (o.Header == Yes || !isLikeLaterRows(rows, at) && (at+1 < len(rows) || isColumnPair(r)))
		if !isSure && !isPlausible {
			continue
		}
		// One title may happen to have the shape of an edge, by a comma in it.
		likeEdges := 0
		for i, title := range rows[:at] {
			if !areTitles(rows[i:i+1], r) {
				likeEdges++
			}
			if likeEdges > 1 || likeEdges > 0 && at+1 == len(rows) || len(title.fields) > 1 && (title.hasNumbers(0, 1) || recurs(title.fields[:2], rows[at+1:])) {
				return 0, fmt.Errorf("line %d looks like a header, yet edges come before it; move it to the top, or give `header=no`", r.lastLine)
			}
		}
		return at, nil
	}
	return -1, nil
}

// findWeightHeader returns the row that has the name of the weights, if only a title is above it, or -1.
func findWeightHeader(rows []row, weight string) int {
	if weight == "" || isInteger(weight) {
		return -1
	}
	for at, r := range rows[:min(len(rows), maxTitleRows+1)] {
		if len(r.fields) > 2 && column(r.fields, weight) >= 0 && areTitles(rows[:at], r) && (at+1 == len(rows) || len(r.fields) >= len(rows[at+1].fields)) {
			return at
		}
	}
	return -1
}

// isColumnPair reports whether the usual names in a file's only row are more likely a header than
// an edge: "id_1,id_2" is, and "node1 node2" is not.
func isColumnPair(r row) bool {
	return len(r.fields) > 2 || strings.Contains(plain(r.fields[0]), "id")
}

// headsRowNumbers reports whether the row is a header as pandas and R write it, with no name for
// the first column.
func (r row) headsRowNumbers() bool {
	return len(r.fields) > 2 && r.fields[0] == "" && (!r.hasNumbers(1) || r.fields[1] == "0" && r.fields[2] == "1")
}

// countsColumns reports whether the row is 0,1,2, which is how pandas heads columns that have no names.
func (r row) countsColumns() bool {
	return len(r.fields) > 1 && r.fields[0] == "0" && r.fields[1] == "1" && strings.Contains(r.line, ",")
}

// areNumbers reports whether these columns hold numbers, but for rows too short to be edges.
func areNumbers(rows []row, columns ...int) bool {
	return !slices.ContainsFunc(rows, func(r row) bool { return len(r.fields) > 1 && !r.hasIDs(columns...) })
}

// isLikeLaterRows reports whether a row's ends are named as vertices below it are: "node1 node2"
// is an edge above "node3 node4", and so is "head tail" above "tail body".
func isLikeLaterRows(rows []row, at int) bool {
	r := rows[at]
	from, to, ok := usualEnds(r.fields)
	if !ok {
		from, to = 0, min(1, len(r.fields)-1)
	}
	ends := []string{stem(r.fields[from]), stem(r.fields[to])}
	return slices.ContainsFunc(rows[at+1:], func(later row) bool {
		return len(later.fields) > max(from, to) && !slices.Equal(later.fields, r.fields) &&
			(slices.Contains(ends, stem(later.fields[from])) || slices.Contains(ends, stem(later.fields[to])))
	})
}

// stem is a name without what tells it from others of its series: the 1 of node1, or the A of nodeA.
func stem(name string) string {
	if r := role(name); len(r) == 1 && !isInteger(r) && len(name) > 1 && strings.HasSuffix(strings.ToLower(name), r) {
		return name[:len(name)-1] + "a"
	}
	return strings.TrimRight(name, "0123456789")
}

// headsColumns reports whether a row without the usual names is still plainly a header.
func (r row) headsColumns(below []row) bool {
	if len(r.fields) < 2 || recurs(r.fields[:2], below) {
		return false
	}
	if r.headsRowNumbers() || r.countsColumns() && len(below) > 1 && !slices.ContainsFunc(below, func(b row) bool { return b.hasNumbers(0) || b.hasNumbers(1) }) {
		return true
	}
	if slices.ContainsFunc(r.fields, isNumeric) {
		return false
	}
	if isColumnWord(r.fields[0]) && isColumnWord(r.fields[1]) || len(r.fields) > 2 && len(below) > 0 && slices.Contains(relationWords, role(r.fields[1])) {
		return true
	}
	for c, name := range r.fields {
		isMissing := slices.Contains([]string{"", "na", "nan", "inf", "null", "none"}, plain(name))
		if len(below) > 0 && (c > 1 || len(below) >= manyRows) && !isMissing && !slices.ContainsFunc(below, func(b row) bool { return !b.hasNumbers(c) }) {
			return true
		}
	}
	return false
}

// areTitles reports whether rows are unlike the edge below them, by their shape or an empty row.
func areTitles(rows []row, edge row) bool {
	return !slices.ContainsFunc(rows, func(r row) bool {
		return r.hasNumbers(0) && (len(r.fields) == 1 || r.hasNumbers(1)) || len(r.fields) == len(edge.fields) && len(r.fields) > 1 && !r.apart
	})
}

// recurs reports whether any of the names is among the first two fields of another row.
func recurs(names []string, rows []row) bool {
	return slices.ContainsFunc(rows, func(r row) bool {
		ends := r.fields[:min(2, len(r.fields))]
		return !slices.Equal(ends, names) && slices.ContainsFunc(ends, func(end string) bool { return end != "" && slices.Contains(names, end) })
	})
}
