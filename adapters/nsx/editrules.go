package nsx

import (
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// EditRules implements [lca.EditRuler]. An index keeps only the outcome of the options that it was
// written with, so these are the strictest that could have led to it.
func (g *Graph) EditRules() lca.EditRules {
	rules, h := lca.EditRules{Inferred: true}, &g.file.header
	switch kind := h.scores().Edges; {
	case h.Edges == 0:
	case kind == lca.Weights:
		rules.Threshold = new(h.MinWeight)
	case kind == lca.Distances:
		rules.Threshold = new(h.MaxWeight)
	}
	// Damage is reported to the question that meets it.
	_ = g.file.read(func(c *cursor) (err error) {
		rules.Sides, err = c.possibleSides()
		return err
	})
	return rules
}

// possibleSides returns the prefixes that are the sides if the graph has any, or nil if its first
// vertices show that it has none. Every session calls it, so it reads only a few rows.
func (c *cursor) possibleSides() (sides []string, _ error) {
	const sample = 64
	if c.labels.rows < c.vertices.rows {
		return nil, nil
	}
	for position := range min(c.vertices.rows, sample) {
		r, err := c.row(c.vertices, position)
		if err != nil {
			return nil, err
		}
		side, err := c.sideOf(r.key)
		if side == "" || err != nil {
			return nil, err
		}
		if r.count > 0 {
			neighbors, err := c.appendList(nil, r)
			if err != nil {
				return nil, err
			}
			other, err := c.sideOf(neighbors[0])
			if other == "" || other == side || err != nil {
				return nil, err
			}
			return []string{min(side, other), max(side, other)}, nil
		}
		if len(sides) == 0 || len(sides) == 1 && side != sides[0] {
			sides = append(sides, side)
		}
	}
	return sides, nil
}

// sideOf returns the label of v up to and with its first colon, or "".
func (c *cursor) sideOf(v lca.Vertex) (string, error) {
	label, err := c.label(v)
	if side := graph.SourceInLabel(label); side != "" {
		return side + ":", err
	}
	return "", err
}
