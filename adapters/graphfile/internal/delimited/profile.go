package delimited

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const (
	// maxProfiled columns and maxProfiledRows rows are looked at to choose the ends.
	maxProfiled     = 256
	maxProfiledRows = 2000
)

// valueKind is what a column holds, apart from its missing values.
type valueKind int

const (
	nothing valueKind = iota
	integers
	floats // whole numbers that are all written as 2.0 is
	fractions
	dates
	names
)

// profile is what the first rows have in one column.
type profile struct {
	// name is the header's, or "".
	name string
	kind valueKind
	// values are the distinct ones, with floats as integers. filled counts the rows that have one.
	values map[string]bool
	filled int
	// zeros counts the rows that have 0.
	zeros int
	// counts means that the values go up by one from row to row, years that they all could be years,
	// and quoted that they are all in quotes.
	counts, years, quoted bool
}

var (
	fraction = regexp.MustCompile(`^[+-]?((0|[1-9]\d*)?[.,]\d+([eE][+-]?\d+)?|\d[eE]-\d+)$`)
	date     = regexp.MustCompile(`^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d\d:\d\d:\d\d)($|[T ])`)
	// wholeFloat matches a whole number as pandas and NumPy write one. 1.000 could be a thousand.
	wholeFloat = regexp.MustCompile(`^-?((0|[1-9]\d*)\.(00?|0000+)|\d\.\d{6,}e\+\d\d)$`)
)

// isMissingMark reports whether a field is what some program writes for a missing value.
func isMissingMark(field string) bool {
	switch field {
	case "NA", "N/A", "n/a", "<NA>", "NULL", "Null", "null", `\N`, "NaN", "NAN", "nan", "None", "none", "nil", "#N/A", "(null)", "-", "?":
		return true
	}
	return false
}

// floatID returns the integer that a float stands for, unless it is too large to have kept every digit.
func floatID(field string) (string, bool) {
	whole, ok := strings.CutSuffix(field, ".0")
	if !ok {
		whole, ok = strings.CutSuffix(field, ",0")
	}
	if ok && len(whole) < 16 && isInteger(whole) && (whole[0] != '0' || whole == "0") {
		return whole, true
	}
	if !strings.Contains(field, ".") || !wholeFloat.MatchString(field) {
		return "", false
	}
	x, _ := strconv.ParseFloat(field, 64)
	return strconv.FormatInt(int64(x), 10), -1<<53 < x && x < 1<<53 && x == float64(int64(x))
}

func profileOf(c int, header []string, rows []row) profile {
	p := profile{name: fieldAt(header, c), values: map[string]bool{}, counts: true, years: true, quoted: true}
	var count [names + 1]int
	var last int
	for _, r := range rows[:min(len(rows), maxProfiledRows)] {
		field := fieldAt(r.fields, c)
		if field == "" || isMissingMark(field) {
			continue
		}
		p.quoted = p.quoted && isQuoted(field, r.line)
		kind := names
		switch id, isFloat := floatID(field); {
		case isInteger(strings.TrimPrefix(field, "-")):
			kind = integers
		case isFloat:
			kind, field = floats, id
		case !isDigit(field[len(field)-1]) && !isDigit(field[0]):
		case fraction.MatchString(field):
			kind = fractions
		case date.MatchString(field):
			kind = dates
		}
		if p.counts || p.years {
			n, err := strconv.Atoi(field)
			p.counts, last = p.counts && err == nil && (p.filled == 0 || n == last+1), n
			p.years = p.years && 1800 <= n && n < 2100
		}
		p.values[field] = true
		if p.filled++; field == "0" {
			p.zeros++
		}
		count[kind]++
	}
	switch numbers := count[integers] + count[floats] + count[fractions]; {
	case p.filled == 0:
	case count[floats] == p.filled:
		p.kind = floats
	case count[dates] == p.filled:
		p.kind = dates
	case numbers == p.filled && fewInMany*count[fractions] > p.filled:
		p.kind = fractions
	case numbers == p.filled:
		p.kind = integers
	default:
		p.kind = names
	}
	return p
}

func isQuoted(field, line string) bool { return strings.Contains(line, `"`+field+`"`) }

func (p profile) isNumbers() bool { return p.kind == integers || p.kind == floats }

func (p profile) isMeasure() bool { return p.kind == fractions || p.kind == dates }

// hasCells reports whether the column is mostly 0, or all 0 and 1, as one of a matrix is.
func (p profile) hasCells() bool {
	return p.filled >= manyRows && (2*p.zeros > p.filled || !p.hasValue(func(value string) bool { return value != "0" && value != "1" }))
}

// couldBeEnd reports whether nothing in the column, by itself, speaks against it.
func (p profile) couldBeEnd() bool {
	w := words(p.name)
	return p.kind != nothing && !p.isMeasure() && !p.years && !endsIn(w, measureWords) && !endsIn(w, kindWords) &&
		(p.kind != floats || p.name != "")
}

// isKey reports whether the column numbers the rows, by its name or by counting them.
func (p profile) isKey() bool {
	isCalledSo := slices.Contains(strings.Fields("id index idx key no row rowid suid edge edgeid pairid"), plain(p.name))
	return len(p.values) == p.filled && (isCalledSo && p.filled > 1 || (p.counts || isIDName(p.name)) && p.filled >= manyRows || p.counts && p.filled > 2 && p.name != "")
}

// overlap is the share of all the values of two columns that both have.
func overlap(p, q profile) float64 {
	shared := 0
	for value := range p.values {
		if q.values[value] {
			shared++
		}
	}
	return float64(shared) / float64(max(1, len(p.values)+len(q.values)-shared))
}

func (p profile) hasValue(is func(string) bool) bool {
	for value := range p.values {
		if is(value) {
			return true
		}
	}
	return false
}
