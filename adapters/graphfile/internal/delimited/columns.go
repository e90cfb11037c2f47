package delimited

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// maxProfiled columns are looked at to choose the ends.
const maxProfiled = 256

// column finds a column by its name, which may start with the mark of a comment, or returns -1.
func column(header []string, name string) int {
	if i := slices.Index(header, name); i >= 0 {
		return i
	}
	name = strings.TrimPrefix(name, "#")
	return slices.IndexFunc(header, func(field string) bool { return name != "" && strings.EqualFold(strings.TrimLeft(field, "# "), name) })
}

// hasColumns reports whether a row has each of the names, or of the names that they join by commas. Numbers
// are no names, and there must be some name.
func hasColumns(fields, wanted []string) bool {
	found := false
	for _, list := range wanted {
		for name := range strings.SplitSeq(list, ",") {
			if name = strings.TrimSpace(name); name == "" || isInteger(name) {
				continue
			}
			if found = column(fields, name) >= 0 || column(fields, list) >= 0; !found {
				return false
			}
		}
	}
	return found
}

// chosen returns the column that an option names, by its name or its number.
func (t *table) chosen(option, name string) (int, error) {
	widest := len(t.names)
	for _, r := range t.head {
		widest = max(widest, r.width)
	}
	c := column(t.names, name)
	switch n, err := strconv.Atoi(name); {
	case c >= 0 && slices.Contains(t.names[c+1:], t.names[c]):
		return 0, fmt.Errorf("two columns are called %s; give `%s` the number of one, from 1", text.Quote(name), option)
	case c >= 0:
		return c, nil
	case err == nil && n > widest && len(t.head) > 0:
		return 0, fmt.Errorf("the first rows have %d columns, so there is no column %d; give `%s` one that they have", widest, n, option)
	case err == nil && n >= 1:
		return n - 1, nil
	case t.names == nil:
		return 0, fmt.Errorf("no header has a column %s; give `%s` a column's number, from 1", text.Quote(name), option)
	}
	return 0, fmt.Errorf("the header has no column %s; give `%s` a number from 1, or one that it has: %s", text.Quote(name), option, sink.QuoteNames(t.names))
}

// chosenID is chosen for an id, which may have several columns.
func (t *table) chosenID(option, list string) (columns []int, err error) {
	names := strings.Split(list, ",")
	if column(t.names, list) >= 0 {
		names = []string{list}
	}
	columns = make([]int, len(names))
	for i := 0; i < len(names) && err == nil; i++ {
		columns[i], err = t.chosen(option, strings.TrimSpace(names[i]))
	}
	return columns, err
}

var arrows = []string{"->", "--", "<->", "-", "=>", "<-", "→"}

// chooseEnds returns the columns of the two ends. The options choose them, or else the names, or else they are the
// first two. Values may refuse a choice, and never make one. The column taken has another use, and so have
// the tested ones, unless they are among the first two.
func (t *table) chooseEnds(taken int, tested []int) (ends [2][]int, err error) {
	if t.From != "" {
		if ends[0], err = t.chosenID("from", t.From); err != nil {
			return ends, err
		}
		if ends[1], err = t.chosenID("to", t.To); err == nil && slices.Equal(ends[0], ends[1]) {
			err = errors.New("`from` and `to` name the same column")
		}
		return ends, err
	}
	open := t.openColumns(taken)
	pairs := slices.DeleteFunc(findPairs(t.names), func(p pair) bool { return describes(p.rest) })
	if declared := slices.DeleteFunc(slices.Clone(open), func(c int) bool { return t.space(c) == "" }); len(declared) == 2 && len(pairs) == 0 {
		pairs = []pair{{from: declared[0], to: declared[1], rest: []string{"id"}}}
	}
	if ids := slices.DeleteFunc(slices.Clone(pairs), func(p pair) bool { return !p.isIDs() }); len(ids) == 1 && !t.isOutdone(ids[0], pairs) {
		pairs = ids
	}
	from, to, cause := 0, 1, ""
	switch {
	case len(pairs) > 1:
		cause = "several pairs of columns are named like ends"
	case len(pairs) == 1:
		from, to, cause = pairs[0].from, pairs[0].to, t.objectToPair(pairs[0], open)
	case len(open) > 1:
		if from, to = open[0], open[1]; !t.EdgeList {
			rest := slices.DeleteFunc(open[2:], func(c int) bool { return slices.Contains(tested, c) })
			cause = t.objectToFirstTwo(open[:2+len(rest)])
		}
	}
	if cause == "" {
		return [2][]int{{from}, {to}}, nil
	}
	if t.names == nil {
		return ends, fmt.Errorf("the ends of an edge are unclear, since %s; give `from` and `to` their numbers: the first row is %s", cause, sink.QuoteNames(t.head[0].fields))
	}
	return ends, fmt.Errorf("the ends of an edge are unclear, since %s; give `from` and `to` two of the columns: %s", cause, sink.QuoteNames(t.names))
}

// openColumns returns those that are not plainly something else: taken by an option, the unnamed row numbers of
// pandas and R, or an arrow between two ends.
func (t *table) openColumns(taken int) (open []int) {
	width := len(t.names)
	if t.header == nil {
		width = max(width, t.firstWidth())
	}
	for c := range min(width, maxProfiled) {
		name := fieldAt(t.header, c)
		isIndex := open == nil && t.header != nil && (c == 0 && name == "" && fieldAt(t.header, 1) != "" || strings.HasPrefix(name, "Unnamed: 0"))
		isArrow := c == 1 && len(t.head) > 0 && !slices.ContainsFunc(t.head, func(r row) bool { return !slices.Contains(arrows, fieldAt(r.fields, c)) })
		if width < 3 || !isIndex && !isArrow && c != taken {
			open = append(open, c)
		}
	}
	return open
}

func (t *table) title(c int) string {
	if name := fieldAt(t.names, c); name != "" {
		return "the column " + text.Quote(name)
	}
	return "column " + strconv.Itoa(c+1)
}

// measure says what a column has instead of vertices, or is empty.
func (t *table) measure(c int) string {
	switch p := profileOf(c, t.head); {
	case p.kind == fractions:
		return t.title(c) + " holds fractions"
	case p.kind == dates:
		return t.title(c) + " holds dates"
	case t.header != nil && describes(words(fieldAt(t.header, c))) && len(t.header) > 2 && !isPeerName(t.header[c]):
		return t.title(c) + " is named for what describes an edge"
	}
	return ""
}

// isOutdone reports whether an earlier pair has more values than a pair of ids, which then cannot tell the records
// apart, as in record_l,record_r,cluster_id_l,cluster_id_r.
func (t *table) isOutdone(ids pair, pairs []pair) bool {
	count := func(p pair) int { return len(profileOf(p.from, t.head).values) + len(profileOf(p.to, t.head).values) }
	_, kinds, _ := t.pairOf(ids.from, ids.to)
	return kinds == nil && !ids.isUsual && slices.ContainsFunc(pairs, func(p pair) bool { return p.from < ids.from && count(p) > count(ids) })
}

// objectToPair says why a pair may only describe the ends, as in customer,product,from_store,to_store.
func (t *table) objectToPair(p pair, open []int) string {
	before := slices.DeleteFunc(slices.Clone(open), func(c int) bool {
		return c >= max(p.from, p.to) || c == min(p.from, p.to) || t.measure(c) != ""
	})
	from := profileOf(p.from, t.head)
	switch isSure := p.isIDs() && (len(p.rest) > 0 || p.marks[0] != "from" || from.kind == names); {
	case !isSure && (len(before) > 1 || len(before) == 1 && before[0] > min(p.from, p.to) && before[0] > 1):
		return t.title(p.from) + " may only describe other columns that are the ends"
	case !p.isIDs() && (from.kind == fractions || from.kind == dates), from.kind == dates && len(before) > 1:
		return t.measure(p.from)
	}
	return ""
}

// objectToFirstTwo says why the first two of the open columns may not be the ends.
func (t *table) objectToFirstTwo(open []int) string {
	first, second := profileOf(open[0], t.head), profileOf(open[1], t.head)
	a, b := fieldAt(t.header, open[0]), fieldAt(t.header, open[1])
	for _, c := range open[:2] {
		// arXiv's ids are written as 1704.0001.
		areIDs := first.kind == second.kind && first.shared(second) > 0 && !strings.HasPrefix(fieldAt(t.head[0].fields, c), "0.")
		if cause := t.measure(c); cause != "" && !areIDs {
			return cause
		}
	}
	labelsFirst := isIDName(a) && slices.Contains(labelWords, strings.ToLower(b))
	measuresFirst := len(open) == 2 && endsIn(words(b), measureWords)
	if first.isDistinct() && (labelsFirst || measuresFirst) {
		return "it looks like a table of vertices, which belongs in `vertices`"
	}
	for _, c := range open[2:] {
		switch kind := profileOf(c, t.head).kind; {
		case t.typedRows != nil && t.typedRows.HasLists:
			return "the header does not name them, and a column holds lists"
		case t.header != nil && (kind == names || kind == dates):
			return "the header does not name them, and " + t.title(c) + " does not hold numbers"
		case t.header != nil && (isIDName(t.header[c]) || isPeerName(t.header[c])) && t.measure(c) == "":
			return t.title(c) + " is named like an end too"
		}
	}
	if len(open) == 2 || t.measure(open[2]) != "" || dictionaryStart(t.firstLine()) >= 0 {
		return ""
	}
	third, areLinked := profileOf(open[2], t.head), first.shared(second) > 0
	isCalledKey := t.header != nil && (isIDName(a) || first.counts)
	// Without a header, a few small weights may be among the vertices by chance.
	othersLink := !areLinked && 2*second.shared(third) > len(third.values) && (t.header != nil || len(third.values) >= manyRows)
	isKey := first.isDistinct() && !isPeerName(b) && (isCalledKey || othersLink)
	switch {
	case isKey && third.kind != nothing:
		return t.title(open[0]) + " may be a row key"
	case third.kind == names && first.shared(third)+second.shared(third) > 0:
		return t.title(open[2]) + " has vertices too, as in triples, lists of neighbours (`format=adjlist`) or names with spaces"
	case t.header == nil && second.kind == names && !areLinked && first.kind == third.kind && (!second.isDistinct() || first.shared(third) > 0):
		return t.title(open[1]) + " may name a relation between the other two"
	}
	return ""
}

func (t *table) firstLine() string {
	if len(t.head) == 0 {
		return ""
	}
	return t.head[0].line
}

// valueKind is what a column holds, apart from its missing values.
type valueKind int

const (
	nothing  valueKind = iota
	integers           // perhaps written as 2.0 is
	fractions
	dates
	names
)

// profile is what the first rows have in one column.
type profile struct {
	kind   valueKind
	values map[string]bool
	// filled counts the rows that have a value, and integers those where it is a whole number.
	filled, integers int
	// counts means that there are some values, which go up by one from row to row.
	counts bool
}

var (
	fraction = regexp.MustCompile(`^[+-]?((0|[1-9]\d*)?[.,]\d+([eE][+-]?\d+)?|\d[eE]-\d+|[iI]nf(inity)?)$`)
	date     = regexp.MustCompile(`^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d\d:\d\d:\d\d)($|[T ])`)
)

func profileOf(c int, rows []row) profile {
	const most = 1000
	p := profile{values: map[string]bool{}, counts: len(rows) > 2}
	var count [names + 1]int
	var last int
	for _, r := range rows[:min(len(rows), most)] {
		field, kind := fieldAt(r.fields, c), names
		switch id, isFloat := floatID(field); {
		case field == "" || isPlaceholder(field):
			continue
		case isFloat:
			kind, field = integers, id
		case isInteger(strings.TrimPrefix(field, "-")):
			kind = integers
		case len(field) > 40 || !isDigit(field[0]) && !strings.ContainsAny(field[:1], "+-.,iI"):
		case fraction.MatchString(field), isMangled(field):
			kind = fractions
		case date.MatchString(field):
			kind = dates
		}
		if p.counts = p.counts && kind == integers; p.counts {
			n, _ := strconv.Atoi(field)
			p.counts, last = p.filled == 0 || n == last+1, n
		}
		p.values[field] = true
		p.filled++
		count[kind]++
	}
	switch p.integers = count[integers]; {
	case p.filled == 0:
	case count[dates] == p.filled:
		p.kind = dates
	case count[integers]+count[fractions] < p.filled:
		p.kind = names
	case fewInMany*count[fractions] > p.filled:
		p.kind = fractions
	default:
		p.kind = integers
	}
	return p
}

// fewInMany is how many times as many make the others a few.
const fewInMany = 4

func (p profile) isDistinct() bool { return len(p.values) == p.filled }

// shared counts the values that two columns both have.
func (p profile) shared(q profile) (n int) {
	for value := range p.values {
		if q.values[value] {
			n++
		}
	}
	return n
}
