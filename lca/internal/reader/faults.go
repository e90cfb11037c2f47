package reader

import "github.com/nearsight/nearsight/internal/base/fault"

// OneWay is the fault of a graph in which u lists v, and v does not list u.
func OneWay(u, v uint64) error {
	return fault.About(fault.ErrInconsistent, "vertex %v lists %v, which does not list it; "+
		"the backend must give both directions of each edge, from one snapshot", fault.Vertex(u), fault.Vertex(v))
}

// TwoWeights is the fault of a graph in which u gives its edge to v the weight a, and v gives it b.
func TwoWeights(u, v uint64, a, b float64) error {
	return fault.About(fault.ErrInconsistent, "the edge between %v and %v has the weight %v at the first and %v at the second; "+
		"the backend must give both ends the same, from one snapshot", fault.Vertex(u), fault.Vertex(v), a, b)
}

// TwoPriorities is the fault of a graph that gives one vertex two priorities.
func TwoPriorities(v uint64, a, b float64) error {
	return fault.About(fault.ErrInconsistent, "vertex %v has the priority %v in one place and %v in another; give it one, from one snapshot",
		fault.Vertex(v), a, b)
}
