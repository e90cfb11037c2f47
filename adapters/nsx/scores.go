package nsx

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

// Scores implements [lca.ScoreReader].
func (g *Graph) Scores() lca.Scores { return g.file.header.scores() }

// ScoredNeighbors implements [lca.ScoreReader].
func (g *Graph) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	return readEach(ctx, g, vertices, (*cursor).scoredList)
}

// AppendWeights implements [lca.ResidentScores]. An index without weights appends nothing.
func (g *Graph) AppendWeights(dst []float64, v lca.Vertex) (weights []float64, err error) {
	err = g.file.read(func(c *cursor) error {
		weights, err = c.appendWeights(dst, v)
		return err
	})
	if err != nil {
		return dst, err
	}
	return weights, nil
}

// Priority implements [lca.ResidentScores].
func (g *Graph) Priority(v lca.Vertex) (priority float64, err error) {
	err = g.file.read(func(c *cursor) error {
		priority, err = c.priority(v)
		return err
	})
	return priority, err
}

func (c *cursor) scoredList(v lca.Vertex) (list lca.ScoredList, err error) {
	if list.Neighbors, err = c.appendNeighbors(nil, v); err != nil {
		return list, err
	}
	if list.Weights, err = c.appendWeights(nil, v); err != nil || c.priorities.rows == 0 {
		return list, err
	}
	list.Priorities = make([]float64, len(list.Neighbors))
	for i, u := range list.Neighbors {
		if list.Priorities[i], err = c.priority(u); errors.Is(err, lca.ErrUnknownVertex) {
			return list, c.damaged(c.vertices.at)
		} else if err != nil {
			return list, err
		}
	}
	list.Priority, err = c.priority(v)
	return list, err
}

func (c *cursor) appendWeights(dst []float64, v lca.Vertex) ([]float64, error) {
	vertex, position, err := c.vertex(v)
	if err != nil || c.weights.rows == 0 {
		return dst, err
	}
	return c.appendWeightsAt(dst, vertex, position)
}

func (c *cursor) appendWeightsAt(dst []float64, vertex row, position uint64) ([]float64, error) {
	r, err := c.row(c.weights, position)
	if err != nil {
		return nil, err
	}
	if r.key != vertex.key || r.count != vertex.count || r.width != weightSize {
		return nil, c.damaged(c.weights.at + position*rowSize)
	}
	payload, err := c.payload(r)
	if err != nil {
		return nil, err
	}
	dst = slices.Grow(dst, int(r.count))
	for at := 0; at < len(payload); at += weightSize {
		weight := math.Float64frombits(le.Uint64(payload[at:]))
		if !isFinite(weight) {
			return nil, c.damaged(r.value)
		}
		dst = append(dst, weight)
	}
	return dst, nil
}

func (c *cursor) priority(v lca.Vertex) (float64, error) {
	_, position, err := c.vertex(v)
	if err != nil || c.priorities.rows == 0 {
		return lca.NoPriority(), err
	}
	return c.priorityAt(v, position)
}

func (c *cursor) priorityAt(v lca.Vertex, position uint64) (float64, error) {
	r, err := c.row(c.priorities, position)
	priority := math.Float64frombits(r.value)
	if err == nil && (r.key != v || !isPriority(priority)) {
		err = c.damaged(c.priorities.at + position*rowSize)
	}
	return priority, err
}
