package gonum

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/graph"

	"github.com/nearsight/nearsight/lca"
)

// halfEdge is an edge as one of its ends sees it.
type halfEdge struct {
	other  lca.Vertex
	weight float64
}

// read returns the list of a node, ascending and without repeats or the node itself, and the number
// of neighbours that the threshold dropped.
func (g *Graph) read(ctx context.Context, id int64) (list lca.ScoredList, dropped uint64, err error) {
	if err := ctx.Err(); err != nil {
		return list, 0, err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.source.Node(id) == nil {
		return list, 0, fmt.Errorf("%w: %d is not in the graph", lca.ErrUnknownVertex, id)
	}
	edges, err := g.edgesAt(id)
	if err != nil {
		return list, 0, err
	}
	if list.Priority, err = g.priorityOf(id); err != nil {
		return list, 0, err
	}
	for _, e := range edges {
		if g.threshold != nil && g.scores.Edges.Better(*g.threshold, e.weight) {
			dropped++
			continue
		}
		list.Neighbors = append(list.Neighbors, e.other)
		if g.scores.Edges != "" {
			list.Weights = append(list.Weights, e.weight)
		}
		if g.scores.Priorities {
			priority, err := g.priorityOf(int64(e.other))
			if err != nil {
				return list, 0, err
			}
			list.Priorities = append(list.Priorities, priority)
		}
	}
	return list, dropped, nil
}

// edgesAt returns the best edge to each neighbour, in either direction, in ascending order of vertex.
func (g *Graph) edgesAt(id int64) ([]halfEdge, error) {
	var edges []halfEdge
	var fault error
	add := func(other, from, to int64) {
		if other == id {
			return
		}
		for _, weight := range g.weights(from, to) {
			if !isFinite(weight) && fault == nil {
				fault = fmt.Errorf("%w: the edge from %d to %d has the %s %v; give it a finite number", lca.ErrBadGraph, from, to, g.scores.Edges, weight)
			}
			edges = append(edges, halfEdge{lca.Vertex(other), weight + 0}) // Adding 0 turns −0 into 0.
		}
	}
	for _, to := range graph.NodesOf(g.source.From(id)) {
		add(to.ID(), id, to.ID())
	}
	if g.into != nil {
		for _, from := range g.into(id) {
			add(from.ID(), from.ID(), id)
		}
	}
	slices.SortFunc(edges, func(a, b halfEdge) int {
		byWeight := cmp.Compare(b.weight, a.weight)
		if g.scores.Edges == lca.Distances {
			byWeight = -byWeight
		}
		return cmp.Or(cmp.Compare(a.other, b.other), byWeight)
	})
	return slices.CompactFunc(edges, func(a, b halfEdge) bool { return a.other == b.other }), fault
}

// weights returns the weight of each line of an edge. That is one zero if no weights were asked for,
// and one NaN if the graph has none for the edge.
func (g *Graph) weights(from, to int64) (weights []float64) {
	if g.scores.Edges == "" {
		return []float64{0}
	}
	switch source := g.source.(type) {
	case graph.WeightedMultigraph: // Its Weight method adds the lines up.
		for lines := source.WeightedLines(from, to); lines.Next(); {
			weights = append(weights, lines.WeightedLine().Weight())
		}
	case graph.Weighted:
		if weight, ok := source.Weight(from, to); ok {
			weights = append(weights, weight)
		}
	}
	if weights == nil {
		return []float64{math.NaN()}
	}
	return weights
}

func (g *Graph) priorityOf(id int64) (float64, error) {
	if !g.scores.Priorities {
		return 0, nil
	}
	priority := g.priority(g.source.Node(id))
	if !isFinite(priority) && priority != lca.NoPriority() {
		return 0, fmt.Errorf("%w: node %d has the priority %v; give it a finite number or lca.NoPriority()", lca.ErrBadGraph, id, priority)
	}
	return priority + 0, nil
}
