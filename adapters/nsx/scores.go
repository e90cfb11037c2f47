package nsx

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/nearsight/nearsight/internal/base/graph"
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
		data, err := c.dataOf(v)
		priority = data.Priority
		return err
	})
	return priority, err
}

func (c *cursor) scoredList(v lca.Vertex) (list lca.ScoredList, err error) {
	vertex, position, err := c.vertex(v)
	if err == nil {
		list.Neighbors, err = c.appendList(nil, vertex)
	}
	if err == nil && c.weights.rows > 0 {
		list.Weights, err = c.appendWeightsAt(nil, vertex, position)
	}
	if err != nil {
		return list, err
	}
	decided, err := c.decidedAt(v, position)
	if list.Same, list.Different = decided.Same, decided.Different; err != nil || !c.header.scoring().HasData() {
		return list, err
	}
	var around graph.Columns
	for _, u := range list.Neighbors {
		data, err := c.dataOf(u)
		if errors.Is(err, lca.ErrUnknownVertex) {
			return list, c.damaged(c.vertices.at)
		} else if err != nil {
			return list, err
		}
		around.Append(c.header.scoring(), data)
	}
	own, err := c.dataOf(v)
	list.Priority, list.Priorities, list.Source, list.Sources = own.Priority, around.Priorities, own.Source, around.Sources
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
	if r.key != vertex.key || r.count != vertex.count || r.width != wordSize {
		return nil, c.damaged(c.weights.at + position*rowSize)
	}
	payload, err := c.payload(r)
	if err != nil {
		return nil, err
	}
	dst = slices.Grow(dst, int(r.count))
	for at := 0; at < len(payload); at += wordSize {
		weight := math.Float64frombits(le.Uint64(payload[at:]))
		if !isFinite(weight) {
			return nil, c.damaged(r.value)
		}
		dst = append(dst, weight)
	}
	return dst, nil
}

func (c *cursor) dataOf(v lca.Vertex) (graph.Data, error) {
	_, position, err := c.vertex(v)
	d := graph.NoData
	if err == nil && c.priorities.rows > 0 {
		d.Priority, err = c.priorityAt(v, position)
	}
	if err == nil && c.sources.rows > 0 {
		d.Source, err = c.sourceAt(v, position)
	}
	return d, err
}

func (c *cursor) priorityAt(v lca.Vertex, position uint64) (float64, error) {
	r, err := c.row(c.priorities, position)
	priority := math.Float64frombits(r.value)
	if err == nil && (r.key != v || !isPriority(priority)) {
		err = c.damaged(c.priorities.at + position*rowSize)
	}
	return priority, err
}
