package dgraph

// SetPageSize lets a small graph span many pages, and many ranges of a bulk read.
func (g *Graph) SetPageSize(n int) { g.listing.pageSize = n }
