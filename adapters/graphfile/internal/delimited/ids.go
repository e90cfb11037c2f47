package delimited

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/typed"
	"github.com/nearsight/nearsight/lca"
)

const asWritten = "or give `check-ids=no` to take the ids as they are written"

// idColumn is a column of ids, or of one part of them.
type idColumn struct {
	column int
	// numbers means that the first rows mostly have whole numbers, and asFloats that 2.0 is the vertex 2.
	numbers, asFloats bool
	// quoted means that the first rows have their names in quotes, as R writes them beside a bare NA.
	quoted bool
}

// identifier makes a vertex of a row's columns.
type identifier struct {
	*table
	// prefix is that of the side.
	prefix string
	parts  []idColumn
}

// identify looks at the columns of an id. The other end's column, if there is one, says what they cannot.
func (t *table) identify(prefix string, columns []int, other int) identifier {
	id, q := identifier{table: t, prefix: prefix}, profileOf(other, t.head)
	for _, c := range columns {
		p := profileOf(c, t.head)
		numbers := fewInMany*(p.filled-p.integers) <= p.filled && (p.filled > 0 || q.kind == integers)
		isBare := func(r row) bool {
			field := fieldAt(r.fields, c)
			return field != "" && !isPlaceholder(field) && !strings.Contains(r.line, `"`+field+`"`)
		}
		id.parts = append(id.parts, idColumn{
			column: c, numbers: numbers, quoted: p.filled > 0 && !slices.ContainsFunc(t.head, isBare),
			// Beside 1.5, 2.0 is a name like it.
			asFloats: numbers && p.integers == p.filled && q.kind != fractions && t.CheckIDs != No,
		})
		t.markIsData = t.markIsData && c > 0
	}
	return id
}

// vertex is one end of an edge. Its label is "" if that is its id in decimal.
type vertex struct {
	id    lca.Vertex
	label string
}

func (v vertex) String() string {
	if v.label == "" {
		return strconv.FormatUint(v.id, 10)
	}
	return v.label
}

// read returns the vertex in a row, or false if it is missing.
func (id *identifier) read(r *row, d *doubts) (v vertex, ok bool, err error) {
	if len(id.parts) == 1 && id.prefix == "" {
		return id.readPart(r, &id.parts[0], d)
	}
	start := d.joined.Len()
	d.joined.WriteString(id.prefix)
	// An id without its last part is missing, whatever the others are.
	last, twins := len(id.parts)-1, len(d.twins)
	if v, ok, err = id.readPart(r, &id.parts[last], d); !ok {
		return v, false, err
	}
	hasTwin := len(d.twins) > twins
	for i := range last {
		part, ok, err := id.readPart(r, &id.parts[i], d)
		switch {
		case err != nil:
			return v, false, err
		case !ok:
			return v, false, fmt.Errorf("the id %s has nothing beside it in %s; fill that in", text.Quote(v.String()), id.title(id.parts[i].column))
		case strings.Contains(part.label, ":") && id.CheckIDs != No:
			return v, false, fmt.Errorf("%s holds a colon, which also joins the parts of an id; remove it, %s", text.Quote(part.label), asWritten)
		}
		d.joined.WriteString(part.String())
		d.joined.WriteByte(':')
	}
	if hasTwin {
		d.twins[twins].prefix = d.joined.String()[start:]
		twins++
	}
	d.twins = d.twins[:twins]
	d.joined.WriteString(v.String())
	v.label = d.joined.String()[start:]
	v.id, _ = lca.ParseVertex(v.label)
	return v, true, nil
}

func (id *identifier) readPart(r *row, c *idColumn, d *doubts) (v vertex, ok bool, err error) {
	kind, label := id.cell(r, c.column)
	switch kind {
	case typed.Null:
		return v, false, nil
	case typed.Unusable:
		return v, false, errors.New(label)
	case typed.Integer:
		if n := r.cells[c.column].Int; n >= 0 {
			d.noteNumber(uint64(n))
			return vertex{id: uint64(n)}, true, nil
		}
	case typed.Float:
		if x := r.cells[c.column].Float; math.Abs(x) >= 1<<53 && id.CheckIDs != No {
			return v, false, fmt.Errorf("the id %v is a float too large to have kept its digits; export the ids as integers or strings, %s", x, asWritten)
		}
	case typed.String, typed.Untyped:
	}
	if label == "" {
		label = r.cells[c.column].String()
	}
	number, isName := lca.ParseVertex(label)
	switch {
	case !isName && !strings.HasPrefix(label, "0x"):
		d.noteNumber(number)
		return vertex{id: number}, true, nil
	case isPlaceholder(label) && !slices.Contains(id.Null, "none"):
		isBare := kind == typed.Untyped && !strings.Contains(r.line, `"`+label+`"`)
		if label == `\N` && isBare || isMissingMark(label) && (c.numbers || isBare && c.quoted) {
			return v, false, nil
		}
		return v, false, errPlaceholder(label)
	case c.asFloats && kind == typed.Untyped:
		if whole, isFloat := floatID(label); isFloat {
			label = whole
			if number, isName = lca.ParseVertex(whole); !isName || id.isNull(whole) {
				return vertex{id: number}, !id.isNull(whole), nil
			}
		}
	}
	if isName && (c.numbers || len(label) < longestNumber || label[0] == '[') {
		err = id.doubt(label, kind == typed.String, r, c, d)
	}
	if isUpperUUID(label) && len(d.twins) < maxTwins && id.CheckIDs != No {
		d.twins = append(d.twins, suspect{strings.Clone(label), strings.ToLower(label), "", r.number})
	}
	if err == nil && (!r.isText || len(label) > text.MaxLabel) {
		err = id.in.CheckLabel(label)
	}
	return vertex{number, label}, err == nil, err
}

// isUpperUUID reports whether a label is a UUID in capitals, as SQL Server and Swift write one.
func isUpperUUID(label string) bool {
	if len(label) != 36 || label[8] != '-' || label[13] != '-' || label[18] != '-' || label[23] != '-' {
		return false
	}
	for i := range len(label) {
		if label[i] > '9' {
			return 'A' <= label[i] && label[i] <= 'F'
		}
	}
	return false
}

// longestNumber is more characters than any program writes a number with, and fewer than a hash or a UUID has.
const longestNumber = 30

// doubt refuses a name that is more likely a damaged id, or notes one that only the whole file can judge.
func (id *identifier) doubt(label string, isString bool, r *row, c *idColumn, d *doubts) error {
	if label[0] == '-' && isInteger(label[1:]) {
		if !slices.Contains(id.Null, "none") && len(d.negatives) < 2 && (d.negatives == nil || d.negatives[0].label != label) {
			d.negatives = append(d.negatives, suspect{label: strings.Clone(label), line: r.number})
		}
		return nil
	}
	var cause string
	first := label[0]
	isWord := c.numbers && (!strings.ContainsAny(label, "0123456789") || !isDigit(first) && strings.Contains(label, " "))
	switch {
	case id.CheckIDs == No:
	case first == '#' && isSpreadsheetError(label):
		cause = "is a spreadsheet's error; fix the cell"
	case first == '[' && (strings.HasPrefix(label, "['") || strings.HasPrefix(label, `["`) || isNumberList(strings.Trim(label, "[]"), " ,;")):
		cause = "looks like a list of vertices; write each edge in a row of its own"
	case isWord && !slices.Contains(id.Null, "none"):
		cause = fmt.Sprintf("is a word among numbers; fix the row, or give `null=%s` if it marks a missing id", text.Quote(label))
	case isString, !isDigit(first) && first != '+':
	case isMangled(label):
		cause = "looks like a number that a program has rounded or reformatted; save the ids as plain digits"
	case isNumberList(label, " ,;|") && !strings.ContainsAny(label, ":/") && id.From == "":
		cause = "looks like several numbers; write each edge in a row of its own, or give `format=adjlist`"
	case c.asFloats && fraction.MatchString(label):
		cause = "is not an exact whole number, as the ids above it are; fix it"
	case len(d.twins) < maxTwins:
		number, isFloat := floatID(label)
		if !isFloat {
			number = strings.TrimLeft(label, "+0")
		}
		if isInteger(number) && number != label {
			d.twins = append(d.twins, suspect{strings.Clone(label), strings.Clone(number), "", r.number})
		}
	}
	if cause == "" {
		return nil
	}
	return fmt.Errorf("the id %s %s, %s", text.Quote(label), cause, asWritten)
}

func errPlaceholder(label string) error {
	return fmt.Errorf("%s may mark a missing id; give `null=%[1]s` if it does, or `null=none` if it is a vertex", text.Quote(label))
}

// maxTwins bounds the labels that are looked up in the end. A column that has lost its zeros has lost most.
const maxTwins = 10000

// tooManyZeros come by chance in one table of a million.
const tooManyZeros = 6

// doubts gather what one row cannot settle about the ids.
type doubts struct {
	// negatives are the first two distinct ones. One alone pads a list, as -1 does.
	negatives []suspect
	// twins are names such as 007, 7.0 and a UUID in capitals, which are doubted if their plain spelling is a vertex too.
	twins []suspect
	// zeros counts the digits past the 15 that a spreadsheet keeps, until isExact shows that one is not 0.
	zeros   int
	isExact bool
	// joined holds the labels that are made of several parts.
	joined strings.Builder
}

type suspect struct {
	label, plain, prefix string
	line                 int
}

func (d *doubts) noteNumber(n uint64) {
	for ; n >= 1e15 && !d.isExact; n /= 10 {
		d.zeros, d.isExact = d.zeros+1, n%10 != 0
	}
}

// merge adds the doubts of a piece that follows so many lines.
func (d *doubts) merge(other *doubts, base int) {
	for _, s := range other.negatives {
		if s.line += base; len(d.negatives) == 0 || len(d.negatives) == 1 && d.negatives[0].label != s.label {
			d.negatives = append(d.negatives, s)
		}
	}
	for _, s := range other.twins[:min(len(other.twins), maxTwins-len(d.twins))] {
		s.line += base
		d.twins = append(d.twins, s)
	}
	d.zeros, d.isExact = d.zeros+other.zeros, d.isExact || other.isExact
}

// judge has the last word, once the table has been read. Twins wait for the graph.
func (t *table) judge(d *doubts, graph *sink.Sink) error {
	for _, s := range d.twins {
		graph.RefuseIfVertex(s.prefix+s.plain, func() error {
			return fmt.Errorf("the id %s is also written as %s, which would be another vertex; write them alike, %s", text.Quote(s.label), s.plain, asWritten)
		})
	}
	switch {
	case len(d.negatives) == 1:
		return t.at(d.negatives[0].line, errPlaceholder(d.negatives[0].label))
	case d.zeros >= tooManyZeros && !d.isExact && t.CheckIDs != No:
		return errors.New("every long id ends in zeros, as if a spreadsheet had rounded them; export the ids as text, " + asWritten)
	}
	return nil
}

// isMissingMark reports whether a field is what some program writes for a missing number.
func isMissingMark(field string) bool {
	switch field {
	case "NA", "N/A", "n/a", "<NA>", "NULL", "Null", "null", `\N`, "NaN", "NAN", "nan", "-nan", "None", "none", "nil", "#N/A", "(null)", "-", "?":
		return true
	}
	return false
}

// isPlaceholder reports whether a field may stand for a missing id.
func isPlaceholder(field string) bool {
	switch field {
	case ".", "*", "--", "NONE", "NaT", "<null>", "[NULL]", "(blank)", "undefined", "unknown", "Unknown", "UNKNOWN":
		return true
	}
	return isMissingMark(field)
}

var (
	spreadsheetError = regexp.MustCompile(`^#(N/A|[A-Z/0]+[!?])$`)
	// totals matches what spreadsheets, pandas and R call a row that sums up the others.
	totals = regexp.MustCompile(`^((?i:(grand |sub-?)?totals?|sum|summe|gesamt\w*|totaal|totale|average|mean|count)|All|.+ Total):?$`)
	// wholeFloat matches a whole number as pandas and NumPy write one. 1.000 could be a thousand.
	wholeFloat = regexp.MustCompile(`^-?((0|[1-9]\d*)\.(00?|0000+)|\d\.\d{15,}e\+\d\d)$`)
	// mangled matches a number with an exponent or with marks between its thousands, and what a spreadsheet makes of MARCH1.
	mangled = regexp.MustCompile(`^(\d([.,]\d+)?[eE]\+\d+|\d{16,}[.,]0|[1-9]\d{0,2}(([,'’\p{Zs}]\d{3})+|(\.\d{3}){1,2})|\d\d?-(Mar|Sep|Oct|Nov|Dec|Apr|Feb))$`)
)

func isSpreadsheetError(field string) bool { return spreadsheetError.MatchString(field) }

func isMangled(field string) bool {
	mayBe := strings.ContainsAny(field, "+,'’ \u00a0\u202f") || strings.HasSuffix(field, ".0") || len(field) <= len("10-Mar") ||
		field[len(field)-len(".000")] == '.' && strings.Count(field, ".") < 3
	return mayBe && mangled.MatchString(field)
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
	if !strings.Contains(field, ".") || !strings.HasSuffix(field, "0") && !strings.Contains(field, "e+") || !wholeFloat.MatchString(field) {
		return "", false
	}
	x, _ := strconv.ParseFloat(field, 64)
	return strconv.FormatInt(int64(x), 10), -1<<53 < x && x < 1<<53 && x == float64(int64(x))
}
