package dgraph

import "github.com/nearsight/nearsight/internal/backend/dgraphconn"

// SetPageSize lets a small graph span many pages, and many ranges of a bulk read.
func (g *Graph) SetPageSize(n int) { g.listing.pageSize = n }

// At returns the graph at another snapshot.
func (g *Graph) At(snapshot string, uncommitted bool) (*Graph, error) {
	return g.variant(dgraphconn.Variant{Snapshot: snapshot, Uncommitted: uncommitted})
}
