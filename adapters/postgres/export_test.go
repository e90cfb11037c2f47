package postgres

// Shrink leaves room for only a few labels, as if the graph were huge.
func (g *Graph) Shrink(bytes int) { g.labels.limit = bytes }

// Requests returns each statement that takes labels, and its arguments for these.
func (g *Graph) Requests(labels ...string) (sql []string, arguments []any) {
	for _, statement := range []string{g.sql.present, g.sql.lists, g.sql.degrees} {
		bound := g.source.bind(statement, g.source.arguments(labels)...)
		sql, arguments = append(sql, bound.sql), bound.arguments
	}
	return sql, arguments
}

// TakeID makes g import the snapshot of other, as it would if the server used an id again.
func (g *Graph) TakeID(other *Graph) { g.snapshot.id = other.snapshot.id }

// DigestAt returns the digest that the token of g would have at the snapshot of other.
func (g *Graph) DigestAt(other *Graph) string {
	return string((&Graph{snapshot: other.snapshot, description: g.description}).digest())
}

// Trips returns the number of requests that have gone to the server.
func (g *Graph) Trips() int64 { return g.snapshot.pool.Requests() }

// Scanned reports whether the graph has read all its labels.
func (g *Graph) Scanned() bool { return g.labels.complete.Load() }
