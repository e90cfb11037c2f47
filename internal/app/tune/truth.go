package tune

import (
	"maps"
	"strings"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/label"
)

// Truth says which pairs of records are true, which are false, and which are not judged. Records are
// named by their labels. The methods of one Truth are all of one kind: AddRecord, AddPair or Decide.
type Truth struct {
	// SecondSide, unless empty, starts the labels of one of two sides. Only pairs across them count then.
	SecondSide string

	kind    kind
	records map[uint64]*record // by the id that the label parses to
	names   map[string]int     // of entities
	// entities joins the tags that true pairs have shown to be one entity.
	entities partition
	// isFalse is set for the tag of a pair that is marked different.
	isFalse []bool
}

type kind uint8

const (
	byEntity kind = iota
	byPairs
	byDecisions
)

// record is one that the truth names. Two records are judged by the tags that they share: a tag is an
// entity, or the pair of a decision.
type record struct {
	side int
	tags []int
}

func (t *Truth) side(name string) int {
	if t.SecondSide != "" && strings.HasPrefix(name, t.SecondSide) {
		return 1
	}
	return 0
}

func (t *Truth) newTag(isFalse bool) int {
	t.isFalse, t.entities = append(t.isFalse, isFalse), append(t.entities, len(t.entities))
	return len(t.entities) - 1
}

func (t *Truth) record(name string) *record {
	id := label.ID(name)
	if t.records == nil {
		t.records, t.names = map[uint64]*record{}, map[string]int{}
	}
	if t.records[id] == nil {
		t.records[id] = &record{side: t.side(name)}
	}
	return t.records[id]
}

// AddRecord gives a record's entity. A pair is judged if both its records have one.
func (t *Truth) AddRecord(name, entity string) {
	r := t.record(name)
	if _, known := t.names[entity]; !known {
		t.names[entity] = t.newTag(false)
	}
	t.kind, r.tags = byEntity, []int{t.names[entity]}
}

// AddPair gives a true pair. Pairs that share a record are one entity, which must be whole: any other pair
// with one of its records is false.
func (t *Truth) AddPair(a, b string) {
	ends := [2]*record{t.record(a), t.record(b)}
	for _, r := range ends {
		if r.tags == nil {
			r.tags = []int{t.newTag(false)}
		}
	}
	t.kind, t.entities[t.entities.find(ends[0].tags[0])] = byPairs, t.entities.find(ends[1].tags[0])
}

// Decide judges one pair, and no other.
func (t *Truth) Decide(a, b string, same bool) {
	tag := t.newTag(!same)
	for _, r := range [2]*record{t.record(a), t.record(b)} {
		t.kind, r.tags = byDecisions, append(r.tags, tag)
	}
}

// Records returns the number of records that the truth names.
func (t *Truth) Records() int { return len(t.records) }

// Halves parts the entities of a truth that has them, so that a cut can be chosen on one half and scored on the other.
func (t *Truth) Halves() (halves [2]*Truth) {
	for i := range halves {
		halves[i] = new(*t)
		halves[i].records = maps.Clone(t.records)
		maps.DeleteFunc(halves[i].records, func(_ uint64, r *record) bool {
			return int(graph.Mix(uint64(t.entities.find(r.tags[0])))%2) != i
		})
	}
	return halves
}

// tally counts records by their side.
type tally [2]int

func (a tally) plus(b tally) tally { return tally{a[0] + b[0], a[1] + b[1]} }

// pairs returns the number of pairs that count between two sets of records.
func (t *Truth) pairs(a, b tally) int {
	if t.SecondSide != "" && t.kind != byDecisions {
		return a[0]*b[1] + a[1]*b[0]
	}
	return (a[0] + a[1]) * (b[0] + b[1])
}

// group is a set of records that a solution has together.
type group struct {
	named, unnamed tally
	tags           map[int]tally
}

// groupOf returns the group of one record, which the truth may lack.
func (t *Truth) groupOf(r *record, side int) (g group) {
	if r == nil {
		g.unnamed[side] = 1
		return g
	}
	g.named[r.side], g.tags = 1, map[int]tally{}
	for _, tag := range r.tags {
		g.tags[t.entities.find(tag)] = g.named
	}
	return g
}

// merge moves one group into another, and returns the number of true and of false pairs between them.
func (t *Truth) merge(into, from *group) (right, wrong int) {
	if len(into.tags) < len(from.tags) {
		*into, *from = *from, *into
	}
	for tag, count := range from.tags {
		if shared := t.pairs(into.tags[tag], count); t.isFalse[tag] {
			wrong += shared
		} else {
			right += shared
		}
		into.tags[tag] = into.tags[tag].plus(count)
	}
	switch t.kind {
	case byEntity:
		wrong = t.pairs(into.named, from.named) - right
	case byPairs:
		wrong = t.pairs(into.named.plus(into.unnamed), from.named) + t.pairs(into.named, from.unnamed) - right
	}
	into.named, into.unnamed, *from = into.named.plus(from.named), into.unnamed.plus(from.unnamed), group{}
	return right, wrong
}

// truePairs counts them all, with those whose records the graph lacks.
func (t *Truth) truePairs() (total int) {
	var all group
	for _, r := range t.records {
		right, _ := t.merge(&all, new(t.groupOf(r, 0)))
		total += right
	}
	return total
}

// partition is a forest of disjoint sets, by the parent of each element.
type partition []int

func (p partition) find(i int) int {
	for p[i] != i {
		p[i], i = p[p[i]], p[i]
	}
	return i
}
