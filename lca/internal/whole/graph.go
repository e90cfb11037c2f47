// Package whole holds a whole graph in memory, and solves the greedy problems on it in one pass. A
// pass gives exactly the answers of the local algorithms, and is quicker once a few per cent of them
// are wanted.
package whole

import (
	"math"
	"slices"
	"sort"
)

// Graph is lca.Arrays, whose documentation has the invariants. It is also a resident graph for the
// engine, in which a vertex that it lacks is isolated: only the backend can say if that is an error.
type Graph struct {
	IDs                 []uint64 // nil if the vertex of slot s is First + s
	First               uint64
	Holes               []uint32
	Offsets, Targets    []uint32
	Weights, Priorities []float64
	Labels              []string
}

// Slots returns the number of slots, holes included.
func (g *Graph) Slots() int { return len(g.Offsets) - 1 }

// Count returns the number of vertices.
func (g *Graph) Count() uint64 { return uint64(g.Slots() - len(g.Holes)) }

// ID returns the vertex of a slot.
func (g *Graph) ID(slot uint32) uint64 {
	if g.IDs != nil {
		return g.IDs[slot]
	}
	return g.First + uint64(slot)
}

// List returns the slots of a slot's neighbours.
func (g *Graph) List(slot uint32) []uint32 { return g.Targets[g.Offsets[slot]:g.Offsets[slot+1]] }

// Find returns the slot of v. It is quickest if that is guess, as when vertices come in ascending order.
func (g *Graph) Find(v uint64, guess uint32) (slot uint32, ok bool) {
	if g.IDs == nil {
		return uint32(v - g.First), v-g.First < uint64(g.Slots()) && (len(g.Holes) == 0 || !g.isHole(uint32(v-g.First)))
	}
	if int(guess) < len(g.IDs) && g.IDs[guess] == v {
		return guess, true
	}
	return g.search(v)
}

func (g *Graph) isHole(slot uint32) bool {
	if len(g.List(slot)) > 0 {
		return false
	}
	_, found := slices.BinarySearch(g.Holes, slot)
	return found
}

// search narrows the range by interpolation first, since scattered ids are mostly hashes, on which
// that takes a few steps where halving takes twenty.
func (g *Graph) search(v uint64) (uint32, bool) {
	low, high := 0, len(g.IDs)
	for step := 0; step < 4 && high-low > 16 && g.IDs[low] < v && v < g.IDs[high-1]; step++ {
		middle := low + int(float64(v-g.IDs[low])/float64(g.IDs[high-1]-g.IDs[low])*float64(high-1-low))
		margin := int(math.Sqrt(float64(high - low)))
		if before := max(low, middle-margin); g.IDs[before] <= v {
			low = before
		}
		if after := min(high-1, middle+margin); g.IDs[after] >= v {
			high = after + 1
		}
	}
	i, found := slices.BinarySearch(g.IDs[low:high], v)
	return uint32(low + i), found
}

// Absent returns those of the vertices that the graph lacks.
func (g *Graph) Absent(vertices []uint64) (absent []uint64) {
	var slot uint32
	for _, v := range vertices {
		var ok bool
		if slot, ok = g.Find(v, slot+1); !ok {
			absent = append(absent, v)
		}
	}
	return absent
}

// At returns the vertex that has position vertices before it.
func (g *Graph) At(position uint64) uint64 {
	// Hole k has Holes[k] − k vertices before it.
	skipped := sort.Search(len(g.Holes), func(k int) bool { return uint64(g.Holes[k])-uint64(k) > position })
	return g.ID(uint32(position) + uint32(skipped))
}

// Vertices returns up to limit of the least vertices that are at least from.
func (g *Graph) Vertices(from uint64, limit int) []uint64 {
	slot := sort.Search(g.Slots(), func(s int) bool { return g.ID(uint32(s)) >= from })
	page := make([]uint64, 0, min(limit, g.Slots()-slot))
	for ; slot < g.Slots() && len(page) < limit; slot++ {
		if len(g.Holes) == 0 || !g.isHole(uint32(slot)) {
			page = append(page, g.ID(uint32(slot)))
		}
	}
	return page
}

// span returns where the list of v stands in Targets.
func (g *Graph) span(v uint64) (start, end uint32) {
	if slot, ok := g.Find(v, 0); ok {
		return g.Offsets[slot], g.Offsets[slot+1]
	}
	return 0, 0
}

// AppendNeighbors implements engine.Resident.
func (g *Graph) AppendNeighbors(dst []uint64, v uint64) ([]uint64, error) {
	start, end := g.span(v)
	dst = slices.Grow(dst, int(end-start))
	for _, slot := range g.Targets[start:end] {
		dst = append(dst, g.ID(slot))
	}
	return dst, nil
}

// Degree implements engine.Resident.
func (g *Graph) Degree(v uint64) (int, error) {
	start, end := g.span(v)
	return int(end - start), nil
}

// AppendWeights implements engine.ResidentScores.
func (g *Graph) AppendWeights(dst []float64, v uint64) ([]float64, error) {
	start, end := g.span(v)
	return append(dst, g.Weights[start:end]...), nil
}

// Priority implements engine.ResidentScores.
func (g *Graph) Priority(v uint64) (float64, error) {
	if slot, ok := g.Find(v, 0); ok {
		return g.Priorities[slot], nil
	}
	return math.Inf(-1), nil
}

// Weight returns the weight of the edge between two slots.
func (g *Graph) Weight(u, v uint32) float64 {
	i, _ := slices.BinarySearch(g.List(u), v)
	return g.Weights[int(g.Offsets[u])+i]
}
