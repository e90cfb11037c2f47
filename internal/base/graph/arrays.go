package graph

import (
	"context"
	"math"
	"slices"
	"sort"
	"strconv"
)

// Arrays is lca.Arrays, whose documentation has the invariants. It is also a resident graph, in which a
// vertex that it lacks is isolated: only the backend can say if that is an error.
type Arrays struct {
	IDs              []uint64 // nil if the vertex of slot s is First + s
	First            uint64
	Holes            []uint32
	Offsets, Targets []uint32
	Weights          []float64
	Columns          Columns
	Same, Different  Pairs
	Labels           []string
	// Bytes is the memory that was taken for the arrays.
	Bytes int64
}

// InArrays returns the resident graph that the arrays hold.
func (s Scoring) InArrays(a *Arrays) *Graph {
	g := &Graph{Scoring: s, Resident: a, ResidentScores: a}
	g.Lists = OneByOne(g.ResidentList)
	g.Vertices = func(_ context.Context, from uint64, limit int) ([]uint64, error) { return a.Vertices(from, limit), nil }
	return g
}

// Fit reports whether the lengths of the arrays fit each other.
func (a *Arrays) Fit(s Scoring) bool {
	slots := a.Slots()
	return slots >= 0 && int(a.Offsets[slots]) == len(a.Targets) &&
		(a.IDs == nil || len(a.IDs) == slots) &&
		(a.Labels == nil || len(a.Labels) == slots) &&
		(s.Sign == 0 || len(a.Weights) == len(a.Targets)) &&
		a.Columns.Fit(s, slots)
}

// Size returns the memory that the slices take, and so not the text of the labels.
func (a *Arrays) Size() int64 {
	narrow, wide := cap(a.Holes)+cap(a.Offsets)+cap(a.Targets), cap(a.IDs)+cap(a.Same)+cap(a.Different)+cap(a.Weights)+2*cap(a.Labels)
	return int64(4*narrow + 8*wide + a.Columns.Bytes())
}

// Label returns the label of a slot, in arrays that have labels.
func (a *Arrays) Label(slot uint32) string {
	if a.Labels[slot] != "" {
		return a.Labels[slot]
	}
	return strconv.FormatUint(a.ID(slot), 10)
}

// Slots returns the number of slots, holes included.
func (a *Arrays) Slots() int { return len(a.Offsets) - 1 }

// Count returns the number of vertices.
func (a *Arrays) Count() uint64 { return uint64(a.Slots() - len(a.Holes)) }

// ID returns the vertex of a slot.
func (a *Arrays) ID(slot uint32) uint64 {
	if a.IDs != nil {
		return a.IDs[slot]
	}
	return a.First + uint64(slot)
}

// List returns the slots of a slot's neighbours.
func (a *Arrays) List(slot uint32) []uint32 { return a.Targets[a.Offsets[slot]:a.Offsets[slot+1]] }

// Find returns the slot of v. It is quickest if that is guess, as when vertices come in ascending order.
func (a *Arrays) Find(v uint64, guess uint32) (slot uint32, ok bool) {
	if a.IDs == nil {
		return uint32(v - a.First), v-a.First < uint64(a.Slots()) && (len(a.Holes) == 0 || !a.isHole(uint32(v-a.First)))
	}
	if int(guess) < len(a.IDs) && a.IDs[guess] == v {
		return guess, true
	}
	return a.search(v)
}

func (a *Arrays) isHole(slot uint32) bool {
	if len(a.List(slot)) > 0 {
		return false
	}
	_, found := slices.BinarySearch(a.Holes, slot)
	return found
}

// search narrows the range by interpolation first, since scattered ids are mostly hashes, on which
// that takes a few steps where halving takes twenty.
func (a *Arrays) search(v uint64) (uint32, bool) {
	low, high := 0, len(a.IDs)
	for step := 0; step < 4 && high-low > 16 && a.IDs[low] < v && v < a.IDs[high-1]; step++ {
		middle := low + int(float64(v-a.IDs[low])/float64(a.IDs[high-1]-a.IDs[low])*float64(high-1-low))
		margin := int(math.Sqrt(float64(high - low)))
		if before := max(low, middle-margin); a.IDs[before] <= v {
			low = before
		}
		if after := min(high-1, middle+margin); a.IDs[after] >= v {
			high = after + 1
		}
	}
	i, found := slices.BinarySearch(a.IDs[low:high], v)
	return uint32(low + i), found
}

// Absent returns those of the vertices that the graph lacks.
func (a *Arrays) Absent(vertices []uint64) (absent []uint64) {
	var slot uint32
	for _, v := range vertices {
		var ok bool
		if slot, ok = a.Find(v, slot+1); !ok {
			absent = append(absent, v)
		}
	}
	return absent
}

// At returns the vertex that has position vertices before it.
func (a *Arrays) At(position uint64) uint64 {
	// Hole k has Holes[k] − k vertices before it.
	skipped := sort.Search(len(a.Holes), func(k int) bool { return uint64(a.Holes[k])-uint64(k) > position })
	return a.ID(uint32(position) + uint32(skipped))
}

// Vertices returns up to limit of the least vertices that are at least from.
func (a *Arrays) Vertices(from uint64, limit int) []uint64 {
	slot := sort.Search(a.Slots(), func(s int) bool { return a.ID(uint32(s)) >= from })
	page := make([]uint64, 0, min(limit, a.Slots()-slot))
	for ; slot < a.Slots() && len(page) < limit; slot++ {
		if len(a.Holes) == 0 || !a.isHole(uint32(slot)) {
			page = append(page, a.ID(uint32(slot)))
		}
	}
	return page
}

// span returns where the list of v stands in Targets.
func (a *Arrays) span(v uint64) (start, end uint32) {
	if slot, ok := a.Find(v, 0); ok {
		return a.Offsets[slot], a.Offsets[slot+1]
	}
	return 0, 0
}

// AppendNeighbors implements [Resident].
func (a *Arrays) AppendNeighbors(dst []uint64, v uint64) ([]uint64, error) {
	start, end := a.span(v)
	dst = slices.Grow(dst, int(end-start))
	for _, slot := range a.Targets[start:end] {
		dst = append(dst, a.ID(slot))
	}
	return dst, nil
}

// Degree implements [Resident].
func (a *Arrays) Degree(v uint64) (int, error) {
	start, end := a.span(v)
	return int(end - start), nil
}

// AppendWeights implements [ResidentScores].
func (a *Arrays) AppendWeights(dst []float64, v uint64) ([]float64, error) {
	start, end := a.span(v)
	return append(dst, a.Weights[start:end]...), nil
}

// Data implements [ResidentScores].
func (a *Arrays) Data(v uint64) (Data, error) {
	if slot, ok := a.Find(v, 0); ok {
		return a.Columns.At(int(slot)), nil
	}
	return NoData, nil
}

// Decided implements [ResidentScores].
func (a *Arrays) Decided(v uint64) (Decided, error) {
	if slot, ok := a.Find(v, 0); ok {
		return Decided{a.Same.Ends(slot, a.ID), a.Different.Ends(slot, a.ID)}, nil
	}
	return Decided{}, nil
}

// Weight returns the weight of the edge between two slots, or zero if they have none.
func (a *Arrays) Weight(u, v uint32) float64 {
	if i, found := slices.BinarySearch(a.List(u), v); found {
		return a.Weights[int(a.Offsets[u])+i]
	}
	return 0
}
