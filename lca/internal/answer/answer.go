// Package answer holds answers as the packages under lca make them. The types are identical to those
// of the same names in lca, so that nothing is copied on the way out.
package answer

// Partner is lca.Partner.
type Partner = struct {
	Vertex  uint64
	Matched bool
}

// Answer is lca.Answer.
type Answer = struct {
	Member  bool
	Partner Partner
	Color   int
	Pivot   uint64
	Cluster []uint64
	Weight  float64
}

// Answers converts to lca.Answers.
type Answers struct {
	Members  []bool
	Partners []Partner
	Colors   []int
	Pivots   []uint64
	Clusters [][]uint64
	Weights  []float64
}

// At returns the answer in position i.
func (a *Answers) At(i int) Answer {
	return Answer{at(a.Members, i), at(a.Partners, i), at(a.Colors, i), at(a.Pivots, i), at(a.Clusters, i), at(a.Weights, i)}
}

func at[T any](field []T, i int) (value T) {
	if len(field) > 0 {
		value = field[i]
	}
	return value
}
