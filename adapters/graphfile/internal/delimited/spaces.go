package delimited

import (
	"cmp"
	"fmt"
	"hash/maphash"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/lca"
)

// spaces watches for a sign that one id stands for two things.
type spaces struct {
	// sides is what to suggest for that option. It is empty if the two columns are not doubted.
	sides string
	// seen has a bit for each number at each end, if the columns are named for different things. Otherwise
	// only a row that pairs an id with itself is a sign.
	seen [2]map[uint64]uint64
	// kinds are the two columns that say what each end is, or nil. kindOf has a hash of that for each id.
	kinds  []int
	kindOf map[lca.Vertex]uint64
}

// space returns the id space that a column's name declares, or "".
func (t *table) space(c int) string {
	if m := neo4jEnd.FindStringSubmatch(fieldAt(t.names, c)); m != nil {
		return m[2]
	}
	if m := ldbcEnd.FindStringSubmatch(fieldAt(t.names, c)); m != nil {
		return m[1]
	}
	return ""
}

// pairOf returns two columns as a pair of names, if they are one. kinds are the two with the same marks that say
// what kind of thing each is, in the same order, and areDatasets means that they say which table it is from.
func (t *table) pairOf(from, to int) (ends *pair, kinds []int, areDatasets bool) {
	pairs := findPairs(t.names)
	i := slices.IndexFunc(pairs, func(p pair) bool { return p.from == from && p.to == to || p.from == to && p.to == from })
	if i < 0 {
		return nil, nil, false
	}
	for _, p := range pairs {
		isDataset := slices.ContainsFunc(p.rest, func(w string) bool { return slices.Contains(datasetWords, w) })
		if p.marks == pairs[i].marks && p.from != pairs[i].from && (isDataset || endsIn(p.rest, kindWords) && kinds == nil) {
			if kinds, areDatasets = []int{p.from, p.to}, isDataset; pairs[i].from != from {
				slices.Reverse(kinds)
			}
		}
	}
	return &pairs[i], kinds, areDatasets
}

// separateSpaces keeps the ids of the two ends apart where the header declares them to be of different things,
// and returns a note of that. Where it only suggests so, the rows are watched.
func (e *edgeTable) separateSpaces(columns *[2][]int) string {
	if len(columns[0]) > 1 || len(columns[1]) > 1 || e.graph.Rules().OneSide {
		return ""
	}
	ends, kinds, areDatasets := e.pairOf(e.from, e.to)
	isOpen, first, second := e.graph.SidesAreOpen(), e.space(e.from), e.space(e.to)
	switch {
	case isOpen && areDatasets:
		*columns = [2][]int{{kinds[0], e.from}, {kinds[1], e.to}}
		return "sides from " + e.spell(kinds[:1]) + " and " + e.spell(kinds[1:])
	case isOpen && first != "" && second != "" && first != second && (ends == nil || neo4jEnd.MatchString(e.names[e.from])):
		e.graph.SetSides(first, second)
		return "sides " + text.Quote(first) + " and " + text.Quote(second)
	case kinds != nil:
		e.spaces.kinds, e.spaces.kindOf = kinds, map[lca.Vertex]uint64{}
	}
	if !isOpen || first != "" || ends != nil && ends.isUsual {
		return ""
	}
	from, to := fieldAt(e.names, e.from), fieldAt(e.names, e.to)
	areIDs := isIDName(from) && isIDName(to)
	if e.header == nil && !areIDs { // A comment above the rows may be any two words.
		from, to = "", ""
	}
	a, b := thing(from), thing(to)
	areAlike := a == b || len(a) < 2 && len(b) < 2 && !areIDs || isPeerName(a+" "+b) || isKindOf(a, b) || isKindOf(b, a)
	isScored := e.hasWeight || slices.ContainsFunc(e.header, func(name string) bool { return endsIn(words(name), scoreWords) })
	switch {
	case ends == nil && !areAlike, ends != nil && ends.marks[0] == "ltable":
		e.spaces.sides, e.spaces.seen = cmp.Or(a, "left")+","+cmp.Or(b, "right"), [2]map[uint64]uint64{{}, {}}
	case isScored:
		e.spaces.sides = "left,right"
	}
	return ""
}

// thing is what a column holds the ids of: movie, for movieId.
func thing(name string) string {
	w := slices.DeleteFunc(words(name), func(w string) bool { return slices.Contains(idWords, w) || isInteger(w) })
	if len(w) > 1 && (w[0] == "source" || w[0] == "target") {
		w = w[1:]
	}
	return strings.TrimSuffix(strings.Join(w, "_"), "id")
}

// isKindOf reports whether one thing is named after another: a coauthor is an author, but an order_item is no order.
func isKindOf(a, b string) bool {
	return b != "" && strings.Contains(a, b) && !strings.HasPrefix(a, b+"_")
}

// watchSpaces refuses the table at the first sign.
func (e *edgeTable) watchSpaces(b *batch) error {
	s := &e.spaces
	if s.sides == "" && s.kinds == nil {
		return nil
	}
	for i, id := range b.ids {
		v, side := vertex{id, fieldAt(b.labels, i)}, i%2
		if kind := fieldAt(b.kinds, i); kind != "" {
			hash := maphash.String(pairSeed, kind)
			if known, ok := s.kindOf[id]; ok && known != hash {
				return fmt.Errorf("the id %s is of two kinds in %s; give `from=%s` `to=%s` to keep them apart, or `sides=none` if it is one thing",
					text.Quote(v.String()), e.spell(s.kinds), e.spell([]int{s.kinds[0], e.from}), e.spell([]int{s.kinds[1], e.to}))
			}
			s.kindOf[id] = hash
		}
		if s.sides == "" || v.label != "" && !isInteger(v.label) {
			continue
		}
		cause := "is paired with itself"
		isShared := side == 1 && b.ids[i-1] == id
		if bit := uint64(1) << (id % 64); s.seen[0] != nil {
			s.seen[side][id/64] |= bit
			cause, isShared = "is in both", s.seen[1-side][id/64]&bit != 0
		}
		if isShared {
			return fmt.Errorf("the columns %s and %s may number different things, and the id %s %s; give `sides=%q` if they do, or else `sides=none`",
				e.spell([]int{e.from}), e.spell([]int{e.to}), v, cause, s.sides)
		}
	}
	return nil
}
