package lca

import "context"

// Oracle is a graph that can be read a few neighbour lists at a time. It shows one snapshot: its
// answers never change. It is safe for concurrent use, and stops soon after its context ends.
// One request may serve several callers, so it runs in a goroutine of the session: its context need
// not have a caller's values, and a caller cannot recover its panic.
//
// The other interfaces in this file, and [ScoreReader], are optional, and a call that needs a missing one says which.
// Package adapters/oracletest checks an implementation of any of them. See [NewGraph] for a type that
// embeds another Oracle.
type Oracle interface {
	// Neighbors returns one list for each vertex, in the order asked. If u lists v then v lists u.
	// A list may be in any order, repeat a neighbour, or hold the vertex itself. The caller does
	// not modify it. A vertex that is not in the graph fails the call with [ErrUnknownVertex].
	Neighbors(ctx context.Context, vertices []Vertex) ([][]Vertex, error)
}

// DegreeReader is an [Oracle] that can give degrees without sending whole lists. Without it, the
// algorithms that order by degree read the lists.
type DegreeReader interface {
	// Degrees returns the number of distinct neighbours of each vertex, itself excluded.
	Degrees(ctx context.Context, vertices []Vertex) ([]int, error)
}

// Lister is an [Oracle] whose vertices can be listed.
type Lister interface {
	// Vertices returns the least vertices that are at least from, in ascending order. It returns
	// limit of them unless the graph has no more.
	Vertices(ctx context.Context, from Vertex, limit int) ([]Vertex, error)
}

// Indexer is an [Oracle] that can look a vertex up by position, so that a sample costs no pass over
// the graph. Without it, a session that samples lists the vertices once, through [Lister].
type Indexer interface {
	// Count returns the number of vertices.
	Count(ctx context.Context) (uint64, error)
	// VerticesAt returns the vertex at each position, counted from 0 in ascending order of id.
	// A position past the last vertex fails the call with [ErrUnknownVertex].
	VerticesAt(ctx context.Context, positions []uint64) ([]Vertex, error)
}

// Namer is an [Oracle] whose vertices have labels. Without it, labels are read by [ParseVertex]
// and written in decimal.
type Namer interface {
	// Resolve returns the vertex that each label stands for. A name that the graph lacks fails the
	// call with an [ErrUnknownVertex] that quotes it. A number need not be checked.
	Resolve(ctx context.Context, labels []string) ([]Vertex, error)
	// Labels returns the label of each vertex, which Resolve maps back to it.
	Labels(ctx context.Context, vertices []Vertex) ([]string, error)
}

// Describer is an [Oracle] that knows its size. Without it, a session that needs the size reads
// the whole graph once, through [Lister].
type Describer interface {
	// Info describes the graph. It may return [ErrUnsupported], and the session then reads the graph
	// to find out. With that error it may still set WeightCandidates and Weights.Dropped, which the
	// lists do not show.
	Info(ctx context.Context) (Info, error)
}

// Snapshotter is an [Oracle] that names its snapshot.
type Snapshotter interface {
	// Snapshot returns a token of printable ASCII without spaces, at which the same graph can be
	// opened again.
	Snapshot() string
}

// Renewer is an [Oracle] that makes [Session.Latest] cheaper than opening its graph again.
type Renewer interface {
	// Latest returns nil if nothing has been committed since the snapshot. Otherwise it returns the graph
	// as it is now, which may outlive this one. After an error, the session opens the graph again.
	Latest(ctx context.Context) (Oracle, error)
}

// Resident is an [Oracle] whose lists are at hand, in memory or computed on demand. A session in
// the same process reads it directly: nothing is batched, copied to the cache, cleaned or checked.
type Resident interface {
	// AppendNeighbors appends the neighbours of v to dst: ascending, each once, and not v itself.
	AppendNeighbors(dst []Vertex, v Vertex) ([]Vertex, error)
	// Degree returns the number of neighbours that AppendNeighbors would append.
	Degree(v Vertex) (int, error)
}

// Info describes a graph, taken as simple and undirected.
type Info struct {
	Vertices  uint64 `json:"vertices"`
	Edges     uint64 `json:"edges"`
	MaxDegree int    `json:"max_degree"`
	// Format says how a file was read. It is empty for other backends.
	Format string `json:"format,omitempty"`
	// SelfLoops and RepeatedEdges count what was dropped from the source, where that is known.
	SelfLoops     uint64 `json:"self_loops,omitempty"`
	RepeatedEdges uint64 `json:"repeated_edges,omitempty"`
	// Weights is set if the graph has weights or distances, and Priorities if it has priorities.
	Weights    WeightInfo `json:"weights,omitzero"`
	Priorities bool       `json:"priorities,omitempty"`
	// Sources and Decisions are set if the graph has those.
	Sources   bool `json:"sources,omitempty"`
	Decisions bool `json:"decisions,omitempty"`
	// WeightCandidates names, in a graph without weights, the columns or attributes that could be read
	// as weights. It is for people to read: the names are in double quotes, with commas between them.
	WeightCandidates string `json:"weight_candidates,omitempty"`
}
