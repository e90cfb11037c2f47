package lca

import (
	"context"
	"math"
)

// EdgeScore is the meaning of the number on an edge. The empty value says that edges have none.
//
// In this API, a field named Weight holds that number as the graph states it, so a distance stays a
// distance and is never negated.
type EdgeScore string

// The meanings.
const (
	Weights   EdgeScore = "weight"   // higher is better
	Distances EdgeScore = "distance" // lower is better
)

// Better reports whether an edge with the number a is strictly better than one with b.
func (e EdgeScore) Better(a, b float64) bool {
	if e == Distances {
		return a < b
	}
	return a > b
}

// Scores says which scores a graph has. The zero value is a graph without any.
type Scores struct {
	Edges EdgeScore
	// Priorities says that vertices may have a priority. A higher one goes first.
	Priorities bool
	// Sources says that vertices may have a source, for [OnePerSource].
	Sources bool
	// Decisions says that pairs may be marked [Same] or [Different]. Only [Average], [Single], and [Greedy]
	// for [Match] and [Cover] answer on such a graph.
	Decisions bool
}

// Decision is what someone has said of a pair of vertices. It is no edge, and overrules any score.
type Decision string

// The decisions. A pair that has both counts as Different.
const (
	Same      Decision = "same"
	Different Decision = "different"
)

// NoPriority returns the priority of a vertex that has none: negative infinity, which goes last.
func NoPriority() float64 { return math.Inf(-1) }

// ScoredList is a neighbour list with its scores. Each is finite, except for [NoPriority].
type ScoredList struct {
	Neighbors []Vertex
	// Weights holds the weight of the edge to each neighbour, if the graph has weights or distances.
	// A neighbour that is repeated has the best of its weights. Both ends must agree on that.
	Weights []float64
	// Priorities holds the priority of each neighbour, and Priority that of the vertex itself, if the
	// graph has priorities. Every list must give a vertex the same one.
	Priorities []float64
	Priority   float64
	// Sources and Source are the same for sources, if the graph has them. An empty one is none.
	Sources []string
	Source  string
	// Same and Different hold the other ends of the vertex's decisions, in any order, if the graph has
	// decisions. Each stands at both of its ends, which need not be neighbours.
	Same, Different []Vertex
}

// ScoreReader is an [Oracle] whose edges may have weights, or its vertices priorities. They decide
// the default [Order] and [Join].
type ScoreReader interface {
	// Scores says which scores the graph has. It never changes. If the graph has none, a session
	// calls Neighbors and not ScoredNeighbors.
	Scores() Scores
	// ScoredNeighbors is Neighbors with the scores, which therefore cost no request of their own.
	ScoredNeighbors(ctx context.Context, vertices []Vertex) ([]ScoredList, error)
}

// ResidentScores is a [ScoreReader] that is also [Resident]. A Resident graph with scores that lacks
// these methods is read as one that is not resident.
type ResidentScores interface {
	// AppendWeights appends to dst the weight of the edge to each vertex that AppendNeighbors would
	// append. It is called only if the graph has weights or distances.
	AppendWeights(dst []float64, v Vertex) ([]float64, error)
	// Priority returns the priority of v, or [NoPriority]. It is called only if the graph has priorities.
	Priority(v Vertex) (float64, error)
}

// ResidentEntities is [ResidentScores] for sources and decisions. Each method is called only if the graph
// has those. A Resident graph that has either and lacks these methods is read as one that is not resident.
type ResidentEntities interface {
	Source(v Vertex) (string, error)
	// Decisions returns the other ends: ascending, each once, and not v. The caller does not modify them.
	Decisions(v Vertex) (same, different []Vertex, err error)
}

// WeightInfo describes the weights or distances of a graph.
type WeightInfo struct {
	Kind EdgeScore `json:"kind"`
	// Min and Max are the range over the edges that are kept. Both are zero if there is no edge.
	Min float64 `json:"min"`
	Max float64 `json:"max"`
	// Dropped counts the pairs of distinct vertices whose best weight fails the threshold.
	Dropped uint64 `json:"dropped"`
}

// ScoresOf returns the scores that a graph has, which is none unless it is a [ScoreReader].
func ScoresOf(graph Oracle) Scores {
	if reader, ok := graph.(ScoreReader); ok {
		return reader.Scores()
	}
	return Scores{}
}
