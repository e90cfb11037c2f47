package delimited

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// ldbcEnd matches Person.id. A query's p.id or n1.id names a variable, and no kind of thing.
var ldbcEnd = regexp.MustCompile(`^([A-Z][A-Za-z]+)\.id$`)

// declaredSpace returns the id space that a column's name declares, or "".
func declaredSpace(name string) string {
	if m := neo4jEnd.FindStringSubmatch(name); m != nil {
		return m[2]
	}
	if m := ldbcEnd.FindStringSubmatch(name); m != nil {
		return m[1]
	}
	return ""
}

// declaredPair returns the columns that declare an id space, if there are just two.
func declaredPair(names []string) []pair {
	var columns []int
	for c, name := range names {
		if ldbcEnd.MatchString(name) {
			columns = append(columns, c)
		}
	}
	if len(columns) != 2 {
		return nil
	}
	return []pair{{from: columns[0], to: columns[1], rank: idRank, rest: []string{"id"}}}
}

// endPair returns the ends as a pair of names, if they are one, and the pair with the same marks
// that says what kind of thing each is, in the order of the ends.
func (r *reader) endPair() (ends, kinds *pair) {
	pairs := findPairs(r.names)
	i := slices.IndexFunc(pairs, func(p pair) bool { return p.from == r.from && p.to == r.to || p.from == r.to && p.to == r.from })
	if i < 0 {
		return nil, nil
	}
	for _, p := range pairs {
		if p.rank != describeRank || p.marks != pairs[i].marks || endsIn(p.rest, measureWords) || p.from == pairs[i].from {
			continue
		}
		if pairs[i].from != r.from {
			p.from, p.to = p.to, p.from
		}
		if kinds == nil || p.isDataset() {
			kinds = &p
		}
	}
	return &pairs[i], kinds
}

func (p *pair) isDataset() bool {
	return p != nil && slices.ContainsFunc(p.rest, func(w string) bool { return slices.Contains(datasetWords, w) })
}

// separateSpaces keeps the ids of the two ends apart where the header declares them to be of different
// things. It returns a note of that, or "".
func (r *reader) separateSpaces() string {
	ends, kinds := r.endPair()
	if !r.graph.SidesAreOpen() {
		if kinds.isDataset() && r.graph.HasSides() && (len(profileOf(kinds.from, nil, r.head).values) > 1 || len(profileOf(kinds.to, nil, r.head).values) > 1) {
			r.warn("`sides` overrides the columns of datasets, though an end has several; leave it out to keep each dataset's ids apart")
		}
		return ""
	}
	// A record's source may only describe it, unless one id has two.
	if kinds.isDataset() || kinds != nil && slices.Contains(kinds.rest, "source") && r.idOfTwoKinds(kinds) != "" {
		r.ends[0].dataset, r.ends[1].dataset = kinds.from, kinds.to
		r.graph.SourcesInLabels()
		return "sides from " + text.Quote(r.names[kinds.from]) + " and " + text.Quote(r.names[kinds.to])
	}
	a, b := r.inOrder(declaredSpace(r.ends[0].name), declaredSpace(r.ends[1].name))
	if a == "" || b == "" || a == b || ends != nil && !neo4jEnd.MatchString(r.ends[0].name) {
		return ""
	}
	r.graph.SetSides(a, b)
	return "sides " + text.Quote(a) + " and " + text.Quote(b)
}

// inOrder puts the first end's value first.
func (r *reader) inOrder(a, b string) (string, string) {
	if r.reversed {
		return b, a
	}
	return a, b
}

// spaceWarning is for a header that suggests ids of different things, once the ids are seen to overlap.
func (r *reader) spaceWarning() string {
	p, q := r.ends[0], r.ends[1]
	if !r.graph.SidesAreOpen() || p.dataset >= 0 || p.name == "" || q.name == "" {
		return ""
	}
	a, b := r.inOrder(thing(p.name), thing(q.name))
	switch ends, kinds := r.endPair(); {
	case kinds != nil:
		if id := r.idOfTwoKinds(kinds); id != "" {
			return fmt.Sprintf("the id %s has two kinds in %s and %s, and is read as one vertex; put the kind in each id, or give `sides=none` if it is one thing",
				text.Quote(id), text.Quote(r.names[kinds.from]), text.Quote(r.names[kinds.to]))
		}
		return ""
	case ends != nil:
		// A linker pairs no record with itself.
		isLinked := slices.Contains([]string{"l", "left"}, ends.marks[0]) &&
			slices.ContainsFunc(r.head, func(row row) bool { return fieldAt(row.fields, r.from) == fieldAt(row.fields, r.to) })
		if !isLinked && ends.marks[0] != "ltable" {
			return ""
		}
		a, b = "left", "right"
	case len(a) < 2 && len(b) < 2 && !isIDName(q.name), a != "" && b != "" && (strings.Contains(a, b) || strings.Contains(b, a)), stem(a) == stem(b),
		isPeerName(a + " " + b),
		(!p.isNumbers() || !q.isNumbers()) && (!isIDName(p.name) || !isIDName(q.name)):
		return ""
	case a == "" || b == "":
		a, b = "left", "right"
	}
	// Past the first rows only the range of each column is known. It means little if the ids are sparse.
	low, high := max(r.low[0], r.low[1]), min(r.high[0], r.high[1])
	inOneRange := r.rows > uint64(min(len(r.head), maxProfiledRows)) && p.isNumbers() && q.isNumbers() && low <= high && (high-low)/r.rows <= r.rows
	if overlap(p.profile, q.profile) == 0 && !inOneRange {
		return ""
	}
	return fmt.Sprintf("the ids in %s and %s overlap, and an id that is in both is read as one vertex; give `sides=%q` if they are ids of different things, or `sides=none`",
		text.Quote(p.name), text.Quote(q.name), a+","+b)
}

// thing is what a column holds the ids of: movie, for movieId.
func thing(name string) string {
	w := slices.DeleteFunc(words(name), func(w string) bool { return slices.Contains(idWords, w) })
	if len(w) > 1 && (w[0] == "source" || w[0] == "target") {
		w = w[1:]
	}
	if len(w) == len(words(name)) {
		return strings.TrimSuffix(strings.Join(w, "_"), "id")
	}
	return strings.Join(w, "_")
}

// idOfTwoKinds returns an id to which the first rows give two kinds, or "".
func (r *reader) idOfTwoKinds(kinds *pair) string {
	known := map[string]string{}
	for _, row := range r.head {
		for i, c := range []int{kinds.from, kinds.to} {
			id, kind := fieldAt(row.fields, r.ends[i].column), fieldAt(row.fields, c)
			if id == "" || kind == "" {
				continue
			}
			if known[id] != "" && known[id] != kind {
				return id
			}
			known[id] = kind
		}
	}
	return ""
}
