package memory

import (
	"math/bits"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// slots numbers the vertices with 32 bits, in ascending order of id.
//
// Where ids are close together, a vertex's slot is its id less base, so that neither direction
// needs a look-up, and the slots between vertices are holes. Otherwise sparse has the sorted ids.
type slots struct {
	span   uint64 // slots, holes included
	base   lca.Vertex
	holes  []uint32 // ascending
	sparse *table
}

func (m *slots) id(slot uint64) lca.Vertex {
	if m.sparse != nil {
		return m.sparse.ids[slot]
	}
	return m.base + slot
}

func (m *slots) find(v lca.Vertex) (slot uint64, ok bool) {
	slot = v - m.base
	if m.sparse != nil {
		slot = m.sparse.find(v)
	}
	return slot, slot < m.span && !m.isHole(slot)
}

func (m *slots) isHole(slot uint64) bool {
	_, found := slices.BinarySearch(m.holes, uint32(slot))
	return found
}

// at returns the vertex that has position vertices before it.
func (m *slots) at(position uint64) lca.Vertex {
	// Hole k has holes[k]-k vertices before it.
	skipped := sort.Search(len(m.holes), func(k int) bool { return uint64(m.holes[k])-uint64(k) > position })
	return m.id(position + uint64(skipped))
}

// from returns up to limit of the least vertices that are at least v.
func (m *slots) from(v lca.Vertex, limit int) []lca.Vertex {
	slot := uint64(sort.Search(int(m.span), func(s int) bool { return m.id(uint64(s)) >= v }))
	k, _ := slices.BinarySearch(m.holes, uint32(slot))
	holes := m.holes[k:]
	out := make([]lca.Vertex, 0, max(0, min(limit, int(m.span-slot)-len(holes))))
	for ; len(out) < cap(out); slot++ {
		if len(holes) > 0 && uint64(holes[0]) == slot {
			holes = holes[1:]
			continue
		}
		out = append(out, m.id(slot))
	}
	return out
}

// table is a list of distinct ids with a hash index. It takes a third of the memory of a Go map
// beside a slice, because its cells hold no keys.
type table struct {
	ids   []lca.Vertex
	cells []uint32 // 1 + an index into ids, or 0; at most half are in use
	seed  uint64   // random, so that no file can choose ids that collide
}

func newTable(ids []lca.Vertex) *table {
	t := &table{ids, makeCells[uint32](2 << bits.Len(uint(len(ids)))), rand.Uint64()}
	mask := uint64(len(t.cells) - 1)
	for index, v := range ids {
		i := graph.Mix(v ^ t.seed)
		for t.cells[i&mask] != 0 {
			i++
		}
		t.cells[i&mask] = uint32(index + 1)
	}
	return t
}

// makeCells writes to each page of a new hash table, since a page that is read first is faulted in twice.
// One call of clear could not be preempted, so on a large table it would stall the whole process.
func makeCells[Cell uint32 | internCell](n int) []Cell {
	cells := make([]Cell, n)
	var empty Cell
	for i := 0; i < n; i += 256 {
		cells[i] = empty
	}
	return cells
}

// find returns the index of v, or the largest uint64 if v is absent.
func (t *table) find(v lca.Vertex) uint64 {
	mask := uint64(len(t.cells) - 1)
	for i := graph.Mix(v ^ t.seed); ; i++ {
		if c := t.cells[i&mask]; c == 0 || t.ids[c-1] == v {
			return uint64(c) - 1
		}
	}
}

// prefetch brings what the look-ups of a batch will read into the processor's cache. A look-up waits
// for one miss after another, whereas the misses of these loops overlap.
func (m *slots) prefetch(batch []lca.Vertex) {
	t := m.sparse
	if t == nil {
		return
	}
	mask := uint64(len(t.cells) - 1)
	var sum uint64
	for _, v := range batch {
		sum += uint64(t.cells[graph.Mix(v^t.seed)&mask])
	}
	for _, v := range batch {
		i := graph.Mix(v ^ t.seed)
		sum += t.ids[max(t.cells[i&mask], 1)-1] + t.ids[max(t.cells[(i+1)&mask], 1)-1]
	}
	use(sum)
}

// use keeps the compiler from dropping loads that only warm the cache.
//
//go:noinline
func use(uint64) {}
