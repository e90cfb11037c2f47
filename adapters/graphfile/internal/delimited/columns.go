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

// chooseColumns finds the ends. They are the columns that the options name; else the best pair by the
// header's names; else the two round a relation; else the first two, unless their values speak against that.
func (l *layout) chooseColumns(o Options, weight string) (err error) {
	if o.From != "" {
		if l.from, err = chosenColumn(l.names, "from", o.From); err != nil {
			return err
		}
		if l.to, err = chosenColumn(l.names, "to", o.To); err == nil && l.from == l.to {
			err = errors.New("`from` and `to` name the same column")
		}
		return err
	}
	t := newTable(l, weight)
	if len(t.open) < 2 {
		return nil
	}
	l.from, l.to = t.open[0], t.open[1]
	cause, remedy := t.objection()
	isGuess := t.hasOtherEnds()
	// Whole numbers with no header are what an edge list is, and a path or a tree has a row key too.
	isEdgeList := o.Kind == EdgeList || t.names == nil && t.first.isNumbers() && t.second.isNumbers()
	if p, isSure := t.namedPair(cause == ""); p != nil {
		l.from, l.to, l.reversed = min(p.from, p.to), max(p.from, p.to), p.from > p.to
		cause, isGuess = "", !isSure
	} else if o.Kind != EdgeList && t.areTriples() {
		l.to, cause, isGuess = t.open[2], "", true
	}
	switch {
	case cause != "" && !isEdgeList:
		return fmt.Errorf("the ends of an edge are unclear, since %s; %s; %s", cause, t.list(), remedy)
	case o.Kind == EdgeList && (cause == "" || len(t.open) == 2):
	case cause != "":
		l.remark = fmt.Sprintf("%s are taken for the ends, though %s; %s, or %s to confirm", t.both(l.from, l.to), cause, remedy, t.flags(l.from, l.to))
	case isGuess:
		l.remark = fmt.Sprintf("%s are taken for the ends; give %s to confirm or others to change that", t.both(l.from, l.to), t.flags(l.from, l.to))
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

// table is the head of a file, by columns.
type table struct {
	*layout
	// open are the columns that are not plainly something else: the weights, the unnamed row numbers
	// of pandas and R, or what stands between two ends, such as an arrow or a column called relation.
	open []int
	// first and second are the first two of those.
	first, second profile
}

var arrows = []string{"->", "--", "<->", "-", "=>", "<-", "→"}

func newTable(l *layout, weight string) table {
	t, width := table{layout: l}, len(l.names)
	for _, r := range l.head {
		if l.header == nil {
			width = max(width, len(r.fields))
		}
	}
	for c := range min(width, maxProfiled) {
		p := profileOf(c, l.names, l.head)
		t.columns = append(t.columns, p)
		switch {
		case width < 3:
		case len(t.open) == 0 && l.header != nil && (c == 0 && p.name == "" && l.header[1] != "" || strings.HasPrefix(p.name, "Unnamed: 0")),
			weight != "" && (c == column(l.names, weight) || c > 1 && (weight == strconv.Itoa(c+1) || weight == sink.Value && width == 3 && l.header == nil)),
			c == 1 && len(l.head) > 0 && slices.Contains(arrows, fieldAt(l.head[0].fields, c)) && len(p.values) <= len(arrows) && !p.isNumbers(),
			c == 1 && width == 3 && p.kind == names && slices.Contains(relationWords, role(p.name)):
			continue
		}
		t.open = append(t.open, c)
	}
	if len(t.open) > 1 {
		t.first, t.second = t.columns[t.open[0]], t.columns[t.open[1]]
	}
	return t
}

// hasOtherEnds reports whether taking the first two is a guess. Without a header, two ends and their
// measures are what an edge list is.
func (t table) hasOtherEnds() bool {
	return len(t.open) > 2 && (t.header != nil || len(t.head) > 0 && dictionaryStart(t.head[0].line) < 0 &&
		slices.ContainsFunc(t.open[2:], func(c int) bool { return t.columns[c].couldBeEnd() }))
}

// namedPair returns the pair whose names make it the ends, if any, and whether no other comes near.
func (t table) namedPair(firstTwoFit bool) (best *pair, isSure bool) {
	isFirstTwo := func(p pair) bool { return min(p.from, p.to) == t.open[0] && max(p.from, p.to) == t.open[1] }
	pairs := append(findPairs(t.names), declaredPair(t.names[:min(len(t.names), maxProfiled)])...)
	firstTwoFit = firstTwoFit && !slices.ContainsFunc(pairs, isFirstTwo)
	pairs = slices.DeleteFunc(pairs, func(p pair) bool {
		from, to := t.columns[p.from], t.columns[p.to]
		switch {
		case p.isUsual && (isFirstTwo(p) || p.isDirected() && p.marks[0] != "from"):
			return false
		case p.rank == describeRank, from.isMeasure(), to.isMeasure(), from.hasCells() && to.hasCells(), len(p.rest) == 0 && from.kind != nothing && from.years && to.years:
			return true
		case strings.EqualFold(from.name, "start"): // After other columns, start and end are more likely times or places.
			return min(p.from, p.to) > 1
		}
		// In hero,villain,city1,city2 the pair only describes the ends. Small numbers overlap by chance.
		areEnds := overlap(t.first, t.second) >= clearOverlap || t.areLinked(p.from, p.to)
		if p.isDirected() {
			areEnds = areEnds && min(p.from, p.to) > t.open[1] && (!t.first.isNumbers() || isIDName(t.first.name) || isColumnWord(t.second.name))
		}
		return p.rank == otherRank && firstTwoFit && (areEnds || !p.isDirected() && (overlap(from, to) == 0 || t.areCounts(p.from, p.to)))
	})
	if len(pairs) == 0 {
		return nil, false
	}
	slices.SortStableFunc(pairs, func(p, q pair) int {
		if p.rank != q.rank || p.isUsual || q.isUsual {
			return int(p.rank - q.rank)
		}
		return min(p.from, p.to) - min(q.from, q.to)
	})
	p := pairs[0]
	for _, q := range pairs[1:] {
		// Record linkers write the ids first. Those of several datasets may have fewer values than a later pair.
		if !p.isUsual && (q.from < p.from || q.rank == p.rank && p.marks[0] != "l") && t.describes(p, q) {
			p = q
		}
	}
	hasRival := slices.ContainsFunc(pairs, func(q pair) bool { return q.from != p.from && q.to != p.to && q.rank <= p.rank })
	if p.rank == otherRank && !isFirstTwo(p) {
		// In customer,product,from_store,to_store either pair may be meant, and so in from_bank,account,to_bank,account.
		others := slices.DeleteFunc(t.candidates(true), func(c int) bool { return c == p.from || c == p.to })
		_, _, shared := t.mostShared(others)
		hasRival = hasRival || shared > 0 || firstTwoFit && overlap(t.columns[p.from], t.columns[p.to]) == 0 || min(p.from, p.to) > t.open[1] && !t.first.isKey() &&
			(t.startsWithTwoOf(others) || isColumnWord(t.first.name) && isColumnWord(t.second.name) && t.first.couldBeEnd() && t.second.couldBeEnd())
	}
	return &p, p.isUsual || !hasRival
}

// describes reports whether the pair p only describes the ends q, as a family does its members: it has
// fewer values, and q's settle them. That says nothing if q's never repeat, unless p's are mostly equal.
func (t table) describes(p, q pair) bool {
	count := t.count(q.from, q.to)
	return count > t.count(p.from, p.to) && (2*t.loops(p.from, p.to) > len(t.head) && t.loops(q.from, q.to) < t.loops(p.from, p.to) ||
		count < t.columns[q.from].filled+t.columns[q.to].filled && t.settles(q.from, p.from) && t.settles(q.to, p.to))
}

// count is the number of distinct values in one column, and in another.
func (t table) count(c, d int) int { return len(t.columns[c].values) + len(t.columns[d].values) }

// loops counts the rows that have one value in both columns.
func (t table) loops(c, d int) (n int) {
	for _, r := range t.head {
		if fieldAt(r.fields, c) == fieldAt(r.fields, d) {
			n++
		}
	}
	return n
}

// settles reports whether rows that agree in column c agree in column d.
func (t table) settles(c, d int) bool {
	known := map[string]string{}
	return !slices.ContainsFunc(t.head, func(r row) bool {
		key, value := fieldAt(r.fields, c), fieldAt(r.fields, d)
		before, isKnown := known[key]
		known[key] = value
		return isKnown && before != value
	})
}

func (t table) title(c int) string {
	if name := t.columns[c].name; name != "" {
		return "the column " + text.Quote(name)
	}
	return "column " + strconv.Itoa(c+1)
}

func (t table) both(a, b int) string {
	if p, q := t.columns[a], t.columns[b]; p.name != "" && q.name != "" {
		return "the columns " + text.Quote(p.name) + " and " + text.Quote(q.name)
	}
	return fmt.Sprintf("columns %d and %d", a+1, b+1)
}

func (t table) list() string {
	if t.names != nil {
		return "the columns are " + sink.QuoteNames(t.names)
	}
	return "the first row is " + sink.QuoteNames(t.head[0].fields)
}

// flags returns the options that choose two columns, by name where that is safe.
func (t table) flags(a, b int) string {
	if t.reversed {
		a, b = b, a
	}
	spell := func(c int) string {
		if name := t.columns[c].name; t.header != nil && name != "" && column(t.header, name) == c && !strings.Contains(name, "`") {
			return strconv.Quote(name)
		}
		return strconv.Itoa(c + 1)
	}
	return "`from=" + spell(a) + "` `to=" + spell(b) + "`"
}
