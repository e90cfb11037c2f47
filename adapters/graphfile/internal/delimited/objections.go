package delimited

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// clearOverlap is an overlap that two columns of different things seldom have.
const clearOverlap = 0.2

// objection says why the first two columns are not the ends, and what to do. Both are empty if nothing
// speaks against them.
func (t table) objection() (cause, remedy string) {
	a, b := t.open[0], t.open[1]
	shared := overlap(t.first, t.second)
	if c := slices.IndexFunc(t.columns, profile.joinsEnds); c >= 0 && shared == 0 {
		return t.title(c) + " holds both ends, as in " + text.Quote(fieldAt(t.head[0].fields, c)), "export the network from Cytoscape as SIF or GraphML"
	}
	if len(t.open) > 2 && t.first.hasCells() && t.second.hasCells() {
		return t.both(a, b) + " are mostly 0, or 0 and 1, as in a matrix", "give a matrix only its cells, with any labels in the first row and column"
	}
	candidates := t.candidates(true)
	others := slices.DeleteFunc(slices.Clone(candidates), func(c int) bool { return c == a })
	if t.first.isKey() {
		candidates = others
	}
	c, d, rival := t.mostShared(candidates)
	suggestion := t.suggestion()
	remedy = cmp.Or(suggestion, "give `from` and `to` if two of the columns are the ends")
	for _, c := range []int{a, b} {
		if what := t.holds(t.columns[c], shared); what != "" && !t.listsVertices(a, b) {
			return t.title(c) + what, remedy
		}
	}
	if len(t.open) > 3 && shared == 0 && t.first.filled >= manyRows && len(t.first.values) > 2 && len(t.first.values) < t.first.filled && t.settles(a, b) && t.settles(b, a) {
		return t.both(a, b) + " always go together, as an id and its label do", remedy
	}
	// A key may be an end too: in id,parent_id; where no other columns would do; or where it only counts,
	// and shares most with the second.
	isEnd := isPeerName(t.second.name) && (rival < clearOverlap || isPeerName(t.first.name)) ||
		suggestion == "" && (isIDName(t.second.name) || shared >= clearOverlap) || !isIDName(t.first.name) && shared >= max(rival, clearOverlap)
	// Numbers of seasons and episodes overlap by chance.
	areCounters := t.first.isNumbers() && t.second.isNumbers() && !slices.Contains(others, b) && t.columns[c].kind == names
	switch {
	case t.hasRelation():
		if t.hasSeveralTargets() {
			remedy = "give `format=sif` if each row is a vertex, a relation and its targets"
		} else if (rival < clearOverlap || c == b || d == b) && (len(t.open) == 3 || overlap(t.first, t.columns[t.open[2]]) > 0 || len(t.first.values) < t.first.filled) {
			remedy = "give " + t.flags(a, t.open[2]) + " if those are the ends"
		}
		return t.title(b) + " has only a few names, as of relations", remedy
	case t.listsVertices(a, b):
		if peer := slices.IndexFunc(t.columns, func(p profile) bool { return isPeerName(p.name) && overlap(t.first, p) > 0 }); peer > b && rival < clearOverlap {
			remedy = "give " + t.flags(a, peer) + " if those are the ends"
		} else if rival < clearOverlap || !isIDName(t.columns[d].name) {
			remedy = "name the table of edges as the graph and this one in `vertices`, or give `from` and `to` if two of its columns are ends"
		}
		return t.title(a) + " is a row key with its label, as in a table of vertices", remedy
	case t.first.isKey() && !isEnd && (len(others) > 1 || isIDName(t.first.name) && suggestion != "" && t.second.kind == names):
		return t.title(a) + " is a row key", remedy
	case rival >= clearOverlap && (rival > 4*shared && !t.areLinked(c, d) && !t.areCounts(c, d) || areCounters):
		return t.both(c, d) + " have values in common, as two ends do", remedy
	}
	return "", ""
}

// areLinked reports whether the first two columns share values as the ends of a sparse graph do, however few,
// so that two others may share more and yet not be the ends. Numbers with few values overlap by chance.
func (t table) areLinked(c, d int) bool {
	if overlap(t.first, t.second) == 0 || t.first.isKey() {
		return false
	}
	if min(c, d) <= t.open[1] {
		return t.columns[max(c, d)].counts
	}
	return t.first.kind == names || min(len(t.first.values), len(t.second.values)) > max(len(t.columns[c].values), len(t.columns[d].values))
}

// areCounts reports whether two later columns are plain numbers about an edge between two columns of names.
func (t table) areCounts(c, d int) bool {
	isCount := func(p profile) bool { return p.isNumbers() && !isIDName(p.name) }
	return t.first.kind == names && t.second.kind == names && len(t.first.values) < t.first.filled && t.startsWithTwoOf(t.candidates(true)) &&
		isCount(t.columns[c]) && isCount(t.columns[d])
}

func (t table) startsWithTwoOf(columns []int) bool {
	return slices.Contains(columns, t.open[0]) && slices.Contains(columns, t.open[1])
}

// suggestion gives the flags for other columns than the first two, if some look like the ends: they
// share values, or they are the only two that could be and are alike.
func (t table) suggestion() string {
	for _, needsMany := range []bool{true, false} {
		columns := slices.DeleteFunc(t.candidates(needsMany), func(c int) bool { return c == t.open[0] && t.first.isKey() })
		c, d, shared := t.mostShared(columns)
		p, q := t.columns[c], t.columns[d]
		areAlike := p.isNumbers() == q.isNumbers() && !slices.Contains(labelWords, plain(q.name)) || isIDName(p.name) && isIDName(q.name)
		if shared >= clearOverlap || len(columns) == 2 && areAlike && d != t.open[1] {
			return "give " + t.flags(c, d) + " if those are the ends"
		}
	}
	return ""
}

// holds says what one of the first two columns has instead of vertices, or is empty.
func (t table) holds(p profile, shared float64) string {
	isProbability := p.hasValue(func(value string) bool { return strings.HasPrefix(value, "0.") || strings.HasPrefix(value, "0,") })
	switch {
	case p.kind == nothing && len(t.head) > 0 && (t.header == nil || len(t.open) > 2):
		return " is empty"
	case p.filled < 2 && len(t.open) == 2, shared > 0 && t.first.kind == t.second.kind && p.isMeasure() && !isProbability: // as arXiv's 1704.0001
	case p.kind == fractions:
		return " holds fractions"
	case p.kind == dates:
		return " holds dates"
	case p.isNumbers() && endsIn(words(p.name), measureWords) && (len(t.open) > 2 || shared < 2*clearOverlap && plain(t.first.name) != "key"),
		p.kind == names && len(t.open) > 2 && shared == 0 && slices.Contains(kindWords, plain(p.name)) && (t.suggestion() != "" || len(p.values) == 1 && p.filled > 2):
		return " is named for what describes an edge"
	}
	return ""
}

// candidates are the columns that could be ends. Flags, ratings and small weights would overlap by
// chance, so with needsMany a column counts only if it has many values or is named as an id.
func (t table) candidates(needsMany bool) []int {
	const most = 16
	rows := min(len(t.head), maxProfiledRows)
	columns := slices.DeleteFunc(slices.Clone(t.open), func(c int) bool {
		p, many := t.columns[c], max(3, min(rows/3, 2*manyRows))
		if p.name == "" && p.isNumbers() {
			many = max(many, manyRows)
		}
		return !p.couldBeEnd() || p.hasCells() && !isIDName(p.name) || needsMany && len(p.values) < many && !isIDName(p.name)
	})
	return columns[:min(len(columns), most)]
}

// mostShared returns the two of the columns whose values overlap most, unless one is a copy of the other.
func (t table) mostShared(columns []int) (c, d int, most float64) {
	if len(columns) > 1 {
		c, d = columns[0], columns[1]
	}
	for i, x := range columns {
		for _, y := range columns[i+1:] {
			if shared := overlap(t.columns[x], t.columns[y]); shared > most && (x != t.open[0] || y != t.open[1]) && t.loops(x, y) < len(t.head) {
				c, d, most = x, y, shared
			}
		}
	}
	return c, d, most
}

// hasRelation reports whether the second column has a few names between two that could be the ends, as triples do.
func (t table) hasRelation() bool {
	if len(t.open) < 3 {
		return false
	}
	p, middle, q := t.first, t.second, t.columns[t.open[2]]
	few := len(middle.values)
	// In user,item,review the third column is a note, which never repeats.
	isNote := len(q.values) == q.filled && (2*few > len(p.values) || isColumnWord(middle.name) && !endsIn(words(middle.name), kindWords))
	return middle.kind == names && few < middle.filled && q.couldBeEnd() && p.isNumbers() == q.isNumbers() && overlap(p, middle)+overlap(middle, q) == 0 &&
		t.loops(t.open[0], t.open[2]) < len(t.head) && (!isNote && 2*few <= len(q.values) && few <= len(p.values) || overlap(p, q) > 0 && few <= min(len(p.values), len(q.values)))
}

// areTriples reports whether the values leave little doubt that the second column names a relation
// between the first and the third: those have much in common, and it has nothing in common with them.
func (t table) areTriples() bool {
	if len(t.open) < 3 || t.hasSeveralTargets() || t.listsVertices(t.open[0], t.open[1]) {
		return false
	}
	p, middle, q := t.first, t.second, t.columns[t.open[2]]
	loops := t.loops(t.open[0], t.open[2]) // Users and their ratings may be the same small numbers, but then often in one row.
	return middle.kind == names && p.couldBeEnd() && q.couldBeEnd() && overlap(p, q) >= 0.5 && overlap(p, middle)+overlap(middle, q) == 0 &&
		len(middle.values) <= max(manyRows/2, len(q.values)/2) && manyRows*loops <= len(t.head)
}

// hasSeveralTargets reports whether the last column goes on from the third, as in SIF.
func (t table) hasSeveralTargets() bool {
	if t.header != nil || len(t.columns) < 4 {
		return false
	}
	last := t.columns[len(t.columns)-1]
	return last.filled < t.columns[2].filled || overlap(t.columns[2], last)+overlap(t.first, last) > 0
}

// listsVertices reports whether two columns are like Id and Label.
func (t table) listsVertices(a, b int) bool {
	p, q := t.columns[a], t.columns[b]
	return isIDName(p.name) && len(p.values) == p.filled && slices.Contains(labelWords, plain(q.name))
}

// cytoscapeName matches the name that Cytoscape gives an edge, as in "a (interacts with) b".
var cytoscapeName = regexp.MustCompile(`^\S.* \([^()]+\) \S`)

func (p profile) joinsEnds() bool {
	return p.filled > 0 && strings.HasSuffix(plain(p.name), "name") && !p.hasValue(func(value string) bool { return !cytoscapeName.MatchString(value) })
}
