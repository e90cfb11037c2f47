package lca

import "context"

// Strategy says when a session stops asking about single vertices, and instead reads the whole graph
// and solves it in one pass. The answers are the same either way. A graph that does not fit in the
// cache, or whose vertices cannot be listed, stays local under any strategy.
type Strategy string

// The strategies.
const (
	Auto  Strategy = "auto"  // the default: once the questions would cost more than the whole graph
	Local Strategy = "local" // never
	Whole Strategy = "whole" // at once, for a caller that will ask about most vertices
)

// BulkReader is an [Oracle] that can give the whole graph for much less than all its lists would cost.
// Without it, a session that wants the whole graph lists the vertices and asks for each list.
type BulkReader interface {
	// BulkCost guesses how many lists Neighbors could give, in large batches, in the time that ReadAll
	// takes. It must itself be cheap, so it may stop counting at limit and return that. Being wrong by
	// half only costs time.
	BulkCost(ctx context.Context, limit uint64) (lists uint64, err error)
	// ReadAll returns the graph that Neighbors shows, and refuses whatever Neighbors would refuse. If
	// it returns [ErrTooLarge] or [ErrUnsupported], the session goes on with single lists. It is not retried.
	ReadAll(ctx context.Context, request BulkRequest) (*Arrays, error)
}

// BulkRequest holds the arguments of [BulkReader.ReadAll].
type BulkRequest struct {
	// MaxBytes bounds [Arrays].Bytes. A read that would pass it stops early, with [ErrTooLarge].
	MaxBytes int64
	// Progress, unless nil, must be called as data arrives, with the number of requests made since its
	// last call. The read is cancelled if it goes for [Config].Timeout without one. It is safe for concurrent use.
	Progress func(requests int)
}

// Arrays is a whole graph in compressed sparse rows, as the method Arrays of a memory.Builder makes it.
// Vertices are numbered by slots, from 0 in ascending order of id. Nobody modifies the slices, so they
// may be the graph's own.
type Arrays struct {
	// Source may name the oracle that made the arrays. A session does not read it.
	Source Oracle
	// Vertices holds the vertex of each slot. If it is nil, slot s is the vertex First + s, except for
	// the slots in Holes, ascending, which have no vertex and no edge.
	Vertices []Vertex
	First    Vertex
	Holes    []uint32
	// The neighbours of slot s are the slots Targets[Offsets[s]:Offsets[s+1]]: ascending, each once, and
	// not s. Each edge stands at both of its ends.
	Offsets, Targets []uint32
	// Weights is parallel to Targets, and Priorities has an entry for each slot, if the graph has them.
	Weights, Priorities []float64
	// Sources has an entry for each slot, if the graph has sources.
	Sources []string
	// Same and Different hold the decisions as pairs of slots: ascending, and each in both directions.
	Same, Different [][2]uint32
	// Labels has the label of each slot, or "" for the id in decimal. If it is nil, a session asks the oracle's [Namer].
	Labels []string
	// Bytes is the memory that was taken for this result, which counts against the cache. It is zero if
	// the graph holds the slices anyway.
	Bytes int64
}
