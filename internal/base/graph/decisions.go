package graph

import (
	"cmp"
	"slices"
	"sort"

	"github.com/nearsight/nearsight/internal/base/fault"
)

// Decided holds the other ends of a vertex's decisions. A pair may have both, and an edge too.
type Decided struct {
	Same, Different []uint64
}

// both returns the two lists, in a fixed order.
func (d *Decided) both() [2]*[]uint64 { return [2]*[]uint64{&d.Same, &d.Different} }

// Where returns a copy with only the ends that keep accepts.
func (d Decided) Where(keep func(uint64) bool) Decided {
	for _, ends := range d.both() {
		*ends = slices.DeleteFunc(slices.Clone(*ends), func(u uint64) bool { return !keep(u) })
	}
	return d
}

// Equal reports whether two vertices have the same clean decisions.
func (d Decided) Equal(other Decided) bool {
	return slices.Equal(d.Same, other.Same) && slices.Equal(d.Different, other.Different)
}

// Ends returns the ends of both kinds. The result must not be modified.
func (d Decided) Ends() []uint64 { return append(slices.Clip(d.Same), d.Different...) }

// Clean returns a copy that is ascending, without repeats and without v.
func (d Decided) Clean(v uint64) Decided {
	return Decided{cleanEnds(v, d.Same), cleanEnds(v, d.Different)}
}

// check is the rule of symmetry for the decisions between v and u.
func (d Decided) check(v, u uint64, theirs Decided) error {
	for kind, ends := range d.both() {
		if holds(*ends, u) != holds(*theirs.both()[kind], v) {
			return fault.About(fault.ErrInconsistent, "a decision between %v and %v stands at only one of them; "+
				"the backend must give it at both, from one snapshot", fault.Vertex(v), fault.Vertex(u))
		}
	}
	return nil
}

// Hash returns a checksum of the decisions of v, which is zero if it has none.
func (d Decided) Hash(v uint64) (sum uint64) {
	for kind, ends := range d.both() {
		for _, u := range *ends {
			sum += Mix(Mix(Mix(uint64(kind))^v) ^ u)
		}
	}
	return sum
}

func holds(ascending []uint64, v uint64) bool {
	_, found := slices.BinarySearch(ascending, v)
	return found
}

// Pairs holds the decisions of one kind in a whole graph, as slots: ascending, and each in both directions.
type Pairs [][2]uint32

// NewPairs makes Pairs of any pairs of slots.
func NewPairs(given [][2]uint32) (pairs Pairs) {
	for _, p := range given {
		if p[0] != p[1] {
			pairs = append(pairs, p, [2]uint32{p[1], p[0]})
		}
	}
	slices.SortFunc(pairs, func(a, b [2]uint32) int { return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(a[1], b[1])) })
	return slices.Compact(pairs)
}

// At returns the pairs that start with a slot.
func (p Pairs) At(slot uint32) Pairs {
	start := sort.Search(len(p), func(i int) bool { return p[i][0] >= slot })
	end := start
	for end < len(p) && p[end][0] == slot {
		end++
	}
	return p[start:end]
}

// Ends returns the vertices at the other ends of a slot's pairs.
func (p Pairs) Ends(slot uint32, id func(uint32) uint64) (ends []uint64) {
	for _, pair := range p.At(slot) {
		ends = append(ends, id(pair[1]))
	}
	return ends
}
