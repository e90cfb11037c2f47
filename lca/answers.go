package lca

import "github.com/nearsight/nearsight/lca/internal/answer"

// Answers holds the answers to a [Query], in the one field that its problem uses.
type Answers struct {
	Members  []bool     // MIS and Cover
	Partners []Partner  // Match
	Colors   []int      // Color
	Pivots   []Vertex   // Cluster
	Clusters [][]Vertex // Members
	// Weights goes with Partners if the graph has weights or distances: the weight of each pair, or
	// zero for a vertex without a partner, or with one by a decision alone.
	Weights []float64
}

// At returns the answer for the vertex that was asked in position i.
func (a Answers) At(i int) Answer { return (*answer.Answers)(&a).At(i) }

// Answer is the answer for one vertex, in the one field that its problem uses. See [Answers].
type Answer = struct {
	Member  bool     // MIS and Cover
	Partner Partner  // Match
	Color   int      // Color
	Pivot   Vertex   // Cluster
	Cluster []Vertex // Members; several answers may share it
	// Weight goes with Partner if the graph has weights or distances. A pair that only gets another
	// weight is no [Change].
	Weight float64
}

// Partner is a vertex's place in a matching. Vertex is zero unless Matched.
type Partner = struct {
	Vertex  Vertex
	Matched bool
}
