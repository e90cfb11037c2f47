package graph

import (
	"cmp"
	"math"
	"slices"
	"unsafe"

	"github.com/nearsight/nearsight/internal/base/fault"
)

// List is a neighbour list. A clean one is ascending, has no repeat and no loop, has one of each of the
// graph's scores for each neighbour, and no NaN or −0. It may be shared, so it never changes.
type List struct {
	Neighbors []uint64
	*Scores   // nil if the graph has none
}

// Scores are those of a [List].
type Scores struct {
	Weights []float64
	// Own is the data of the list's vertex, and Around that of its neighbours.
	Own    Data
	Around Columns
	Decided
}

// Entry is one neighbour in a [List], with its scores.
type Entry struct {
	Vertex uint64
	Weight float64
	Data   Data
}

// Entry returns the neighbour in position i.
func (l *List) Entry(i int) Entry {
	e := Entry{Vertex: l.Neighbors[i], Data: NoData}
	if l.Scores != nil {
		if e.Data = l.Around.At(i); len(l.Weights) > 0 {
			e.Weight = l.Weights[i]
		}
	}
	return e
}

// Data returns that of the list's own vertex.
func (l *List) Data() Data {
	if l.Scores == nil {
		return NoData
	}
	return l.Own
}

// Decisions returns those of the list's vertex.
func (l *List) Decisions() Decided {
	if l.Scores == nil {
		return Decided{}
	}
	return l.Decided
}

// Linked returns the other ends of the edges and of the decisions. The result must not be modified.
func (l *List) Linked() []uint64 { return append(slices.Clip(l.Neighbors), l.Decisions().Ends()...) }

// Find returns the position of v in a clean list.
func (l *List) Find(v uint64) (i int, found bool) { return slices.BinarySearch(l.Neighbors, v) }

// Bytes is the memory that the list takes.
func (l *List) Bytes() int {
	bytes := int(unsafe.Sizeof(*l)) + 8*cap(l.Neighbors)
	if l.Scores != nil {
		bytes += int(unsafe.Sizeof(*l.Scores)) + 8*(cap(l.Weights)+cap(l.Same)+cap(l.Different)) + l.Around.Bytes()
	}
	return bytes
}

// newList returns an empty list with room for n neighbours.
func (s Scoring) newList(own Data, n int) List {
	l := List{Neighbors: make([]uint64, 0, n)}
	if s.Scored() {
		l.Scores = &Scores{Own: own}
	}
	if s.Sign != 0 {
		l.Weights = make([]float64, 0, n)
	}
	return l
}

func (l *List) add(s Scoring, e Entry) {
	if l.Neighbors = append(l.Neighbors, e.Vertex); s.Sign != 0 {
		l.Weights = append(l.Weights, e.Weight)
	}
	if s.HasData() {
		l.Around.Append(s, e.Data)
	}
}

// Clean returns a checked, clean copy of the list that a backend gave for v. A repeated neighbour keeps
// the best of its weights.
func (s Scoring) Clean(v uint64, given List) (List, error) {
	if s.Scored() {
		return s.cleanScored(v, given)
	}
	return List{Neighbors: cleanEnds(v, given.Neighbors)}, nil
}

// cleanEnds returns a sorted copy of the vertices, without repeats and without v.
func cleanEnds(v uint64, given []uint64) []uint64 {
	list := slices.Clone(given)
	slices.Sort(list)
	list = slices.Compact(list)
	if i, found := slices.BinarySearch(list, v); found {
		list = slices.Delete(list, i, i+1)
	}
	if cap(list) > len(list)+len(list)/2 { // Both directions of every edge were stored.
		list = slices.Clone(list)
	}
	return list
}

func (s Scoring) cleanScored(v uint64, given List) (_ List, err error) {
	if given.Scores == nil { // An overlay may give decisions to a graph without scores.
		given.Scores = new(Scores)
	}
	n := len(given.Neighbors)
	if s.Sign != 0 && len(given.Weights) != n || !given.Around.Fit(s, n) {
		return List{}, fault.About(fault.ErrInconsistent, "the oracle did not give one score for each neighbour of vertex %v", fault.Vertex(v))
	}
	entries := make([]Entry, n+1)
	for i, u := range given.Neighbors {
		if entries[i].Vertex = u; s.Sign != 0 {
			entries[i].Weight = given.Weights[i] + 0 // Adding 0 turns −0 into 0.
		}
		if s.HasData() {
			entries[i].Data = given.Around.At(i)
		}
	}
	entries[n] = Entry{Vertex: v, Data: given.Own}
	slices.SortFunc(entries, func(a, b Entry) int {
		return cmp.Or(cmp.Compare(a.Vertex, b.Vertex), cmp.Compare(s.Sign*b.Weight, s.Sign*a.Weight))
	})
	for i := range entries {
		e := &entries[i]
		if math.IsNaN(e.Weight) || math.IsInf(e.Weight, 0) {
			return List{}, fault.About(fault.ErrBadGraph, "the edge between %v and %v has the weight %v; give a finite number",
				fault.Vertex(v), fault.Vertex(e.Vertex), e.Weight)
		}
		if e.Data, err = s.cleanData(e.Vertex, e.Data); err == nil && i > 0 && e.Vertex == entries[i-1].Vertex {
			err = entries[i-1].Data.Agree(e.Vertex, e.Data)
		}
		if err != nil {
			return List{}, err
		}
	}
	entries = slices.CompactFunc(entries, func(a, b Entry) bool { return a.Vertex == b.Vertex })
	list := s.newList(NoData, len(entries)-1)
	if s.Decisions {
		list.Decided = given.Clean(v)
	}
	for _, e := range entries {
		if e.Vertex == v {
			list.Own = e.Data
		} else {
			list.add(s, e)
		}
	}
	return list, nil
}
