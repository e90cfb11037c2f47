package memory

import (
	"context"

	"github.com/nearsight/nearsight/lca"
)

// BulkCost implements [lca.BulkReader]. It is zero, since the arrays are at hand, unless edits have to
// be merged into them first.
func (g *Graph) BulkCost(ctx context.Context, _ uint64) (uint64, error) {
	if g.overlay != nil {
		return g.info.Vertices, ctx.Err()
	}
	return 0, ctx.Err()
}

// ReadAll implements [lca.BulkReader]. It gives the graph's own arrays.
func (g *Graph) ReadAll(ctx context.Context, _ lca.BulkRequest) (*lca.Arrays, error) {
	source := g
	g, err := g.arrays(ctx)
	if err != nil {
		return nil, err
	}
	arrays := &lca.Arrays{
		Source: source, First: g.slots.base, Holes: g.slots.holes, Offsets: g.offsets, Targets: g.targets,
		Weights: g.weights, Priorities: g.priorities, Labels: g.labels,
	}
	if g.slots.sparse != nil {
		arrays.Vertices = g.slots.sparse.ids
	}
	return arrays, nil
}
