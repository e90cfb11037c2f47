package postgres

// Shrink leaves room for only a few labels, as if the graph were huge.
func (g *Graph) Shrink(bytes int) { g.labels.limit, g.scans.limit = bytes, bytes }

// TakeID makes g import the snapshot of other, as it would if the server used an id again.
func (g *Graph) TakeID(other *Graph) { g.snapshot.id = other.snapshot.id }
