// Package paging walks over all the vertices of a graph.
package paging

import (
	"context"
	"iter"
	"math"
)

// Pages start small, so that the first results come soon, and grow until a request's fixed cost
// no longer shows.
const (
	firstPage   = 1 << 10
	largestPage = 1 << 16
)

// Lister is an lca.Lister, which this package cannot name because lca imports it.
type Lister interface {
	Vertices(ctx context.Context, from uint64, limit int) ([]uint64, error)
}

// Vertices yields the graph's vertices in ascending order, a page at a time. An error ends it.
func Vertices(ctx context.Context, graph Lister) iter.Seq2[[]uint64, error] {
	return func(yield func([]uint64, error) bool) {
		var from uint64
		for size := firstPage; ; size = min(2*size, largestPage) {
			page, err := graph.Vertices(ctx, from, size)
			if err != nil {
				yield(nil, err)
				return
			}
			if len(page) == 0 {
				return
			}
			last := page[len(page)-1]
			if !yield(page, nil) || len(page) < size || last == math.MaxUint64 {
				return
			}
			from = last + 1
		}
	}
}
