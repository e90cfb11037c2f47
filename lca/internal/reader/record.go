package reader

import (
	"context"
	"slices"

	"github.com/nearsight/nearsight/internal/base/fault"
)

// Detail is how much is asked or known about a vertex. Each includes those before it.
type Detail int

// The details.
const (
	DegreeOnly Detail = iota
	WholeList
	Details // their number
)

// Record is what is known about a vertex. Everything that the engine learns from a remote graph
// travels as one, so that waiting, merging, caching and checking are each written once.
type Record struct {
	Degree int
	*List  // nil if only the degree was asked for
}

// List is a neighbour list. Once cleaned, it is ascending, has no repeat and no loop, and is shared
// between the cache and all questions, so it never changes.
type List struct {
	Neighbors []uint64
	Scores    *Scores // nil if the graph has none
}

// Has reports whether the record answers a request for that detail.
func (r Record) Has(detail Detail) bool { return detail == DegreeOnly || r.List != nil }

// Bytes is the memory that the list takes.
func (l *List) Bytes() int {
	if l.Scores == nil {
		return 32 + 8*cap(l.Neighbors)
	}
	return 96 + 8*(cap(l.Neighbors)+cap(l.Scores.Weights)+cap(l.Scores.Priorities))
}

// Fetch is a method of an Oracle: one record for each vertex, as the Oracle gave it.
type Fetch func(ctx context.Context, vertices []uint64) ([]Record, error)

// clean returns a checked copy of the record that the Oracle gave for v.
func (s Scoring) clean(v uint64, r Record) (Record, error) {
	if r.Degree < 0 {
		return r, fault.About(fault.ErrInconsistent, "the oracle gave vertex %v the degree %d", fault.Vertex(v), r.Degree)
	}
	if r.List == nil {
		return r, nil
	}
	if r.Scores != nil {
		list, err := s.cleanScored(v, r.List)
		return Record{len(list.Neighbors), &list}, err
	}
	list := slices.Clone(r.Neighbors)
	slices.Sort(list)
	list = slices.Compact(list)
	if i, found := slices.BinarySearch(list, v); found {
		list = slices.Delete(list, i, i+1)
	}
	if cap(list) > len(list)+len(list)/2 { // Both directions of every edge were stored.
		list = slices.Clone(list)
	}
	return Record{len(list), &List{Neighbors: list}}, nil
}
