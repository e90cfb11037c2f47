package memory

import (
	"context"

	"github.com/nearsight/nearsight/lca"
)

// BulkCost implements [lca.BulkReader]. It is zero, since the arrays are at hand.
func (g *Graph) BulkCost(ctx context.Context, _ uint64) (uint64, error) { return 0, ctx.Err() }

// ReadAll implements [lca.BulkReader]. It gives the graph's own arrays.
func (g *Graph) ReadAll(ctx context.Context, _ lca.BulkRequest) (*lca.Arrays, error) {
	arrays := &lca.Arrays{
		Source: g, First: g.slots.base, Holes: g.slots.holes, Offsets: g.offsets, Targets: g.targets,
		Weights: g.weights, Priorities: g.priorities, Labels: g.labels,
	}
	if g.slots.sparse != nil {
		arrays.Vertices = g.slots.sparse.ids
	}
	return arrays, ctx.Err()
}
