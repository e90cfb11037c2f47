package reader

import (
	"context"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/graph"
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
	Degree      int
	*graph.List // nil if only the degree was asked for
}

// Has reports whether the record answers a request for that detail.
func (r Record) Has(detail Detail) bool { return detail == DegreeOnly || r.List != nil }

// Fetch gives one record for each vertex, as the graph gave it.
type Fetch = graph.Batch[uint64, Record]

// Fetches returns the way to read each detail. Degrees may be nil.
func Fetches(lists graph.Batch[uint64, graph.List], degrees graph.Batch[uint64, int]) (f [Details]Fetch) {
	f[WholeList] = func(ctx context.Context, vertices []uint64) ([]Record, error) {
		read, err := lists(ctx, vertices)
		records := make([]Record, len(read))
		for i := range read {
			records[i] = Record{len(read[i].Neighbors), &read[i]}
		}
		return records, err
	}
	f[DegreeOnly] = func(ctx context.Context, vertices []uint64) ([]Record, error) {
		read, err := degrees.Call(ctx, vertices)
		return graph.Each(read, func(degree int) Record { return Record{Degree: degree} }), err
	}
	return f
}

// clean returns a checked copy of the record that the graph gave for v.
func (r *Reader) clean(v uint64, given Record) (Record, error) {
	if given.Degree < 0 {
		return given, fault.About(fault.ErrInconsistent, "the oracle gave vertex %v the degree %d", fault.Vertex(v), given.Degree)
	}
	if given.List == nil {
		return given, nil
	}
	list, err := r.scoring.Clean(v, *given.List)
	return Record{len(list.Neighbors), &list}, err
}
