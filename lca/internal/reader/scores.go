package reader

import (
	"cmp"
	"math"
	"slices"

	"github.com/nearsight/nearsight/internal/base/fault"
)

// Scoring says which scores a graph has.
type Scoring struct {
	// Sign is 1 for weights, -1 for distances and 0 for neither. Times Sign, a higher number is better.
	Sign       float64
	Priorities bool
}

// Scores are those of a [List], as in lca.ScoredList. Once cleaned, a slice that the graph has is as
// long as the list, and no number is NaN or −0.
type Scores struct {
	Weights, Priorities []float64
	Priority            float64
}

// cleanScored sorts a list with its scores. A repeated neighbour keeps the best of its weights.
func (s Scoring) cleanScored(v uint64, given *List) (List, error) {
	type entry struct {
		vertex           uint64
		weight, priority float64
	}
	n, own := len(given.Neighbors), entry{vertex: v}
	if s.Sign != 0 && len(given.Scores.Weights) != n || s.Priorities && len(given.Scores.Priorities) != n {
		return List{}, fault.About(fault.ErrInconsistent, "the oracle did not give one score for each neighbour of vertex %v", fault.Vertex(v))
	}
	entries := make([]entry, n, n+1)
	for i, u := range given.Neighbors {
		entries[i].vertex = u
		if s.Sign != 0 {
			entries[i].weight = given.Scores.Weights[i] + 0 // Adding 0 turns −0 into 0.
		}
		if s.Priorities {
			entries[i].priority = given.Scores.Priorities[i] + 0
		}
	}
	if s.Priorities {
		own.priority = given.Scores.Priority + 0
	}
	entries = append(entries, own)
	slices.SortFunc(entries, func(a, b entry) int {
		return cmp.Or(cmp.Compare(a.vertex, b.vertex), cmp.Compare(s.Sign*b.weight, s.Sign*a.weight))
	})
	for i, e := range entries {
		switch {
		case math.IsNaN(e.weight) || math.IsInf(e.weight, 0):
			return List{}, fault.About(fault.ErrBadGraph, "the edge between %v and %v has the weight %v; give a finite number",
				fault.Vertex(v), fault.Vertex(e.vertex), e.weight)
		case math.IsNaN(e.priority) || math.IsInf(e.priority, 1):
			return List{}, fault.About(fault.ErrBadGraph, "vertex %v has the priority %v; give a finite number, or none", fault.Vertex(e.vertex), e.priority)
		case i > 0 && e.vertex == entries[i-1].vertex && e.priority != entries[i-1].priority:
			return List{}, TwoPriorities(e.vertex, entries[i-1].priority, e.priority)
		}
	}
	entries = slices.CompactFunc(entries, func(a, b entry) bool { return a.vertex == b.vertex })
	entries = slices.DeleteFunc(entries, func(e entry) bool { return e.vertex == v })

	list := List{Neighbors: column(entries, func(e entry) uint64 { return e.vertex }), Scores: &Scores{Priority: own.priority}}
	if s.Sign != 0 {
		list.Scores.Weights = column(entries, func(e entry) float64 { return e.weight })
	}
	if s.Priorities {
		list.Scores.Priorities = column(entries, func(e entry) float64 { return e.priority })
	}
	return list, nil
}

func column[Row, T any](rows []Row, field func(Row) T) []T {
	values := make([]T, len(rows))
	for i, row := range rows {
		values[i] = field(row)
	}
	return values
}
