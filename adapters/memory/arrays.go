package memory

import (
	"context"
	"fmt"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

func init() {
	graph.LayersOf = func(resident graph.Resident) (layers graph.Layers, ok bool) {
		g, ok := resident.(*Graph)
		if !ok {
			return layers, false
		}
		if g.overlay != nil {
			g, layers.Edits = g.overlay.base, g.overlay.records
		}
		layers.Base = &graph.Arrays{
			First: g.slots.base, Holes: g.slots.holes, Offsets: g.offsets, Targets: g.targets,
			Weights: g.weights, Columns: g.data, Same: g.same, Different: g.different,
		}
		if g.slots.sparse != nil {
			layers.Base.IDs = g.slots.sparse.ids
		}
		return layers, len(g.offsets) > 0
	}
}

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
	g, err := g.arrays(ctx)
	if err != nil {
		return nil, err
	}
	arrays := &lca.Arrays{
		First: g.slots.base, Holes: g.slots.holes, Offsets: g.offsets, Targets: g.targets,
		Weights: g.weights, Priorities: g.data.Priorities, Sources: g.data.Sources,
		Same: g.same, Different: g.different, Labels: g.labels,
	}
	if g.slots.sparse != nil {
		arrays.Vertices = g.slots.sparse.ids
	}
	return arrays, nil
}

// Arrays is Build for an [lca.BulkReader]: it returns the result of its ReadAll, or [lca.ErrTooLarge] if
// that would take more than the request allows.
func (b *Builder) Arrays(ctx context.Context, request lca.BulkRequest) (*lca.Arrays, error) {
	g, err := b.Build(ctx)
	if err != nil {
		return nil, err
	}
	a, err := g.ReadAll(ctx, request)
	if err != nil {
		return nil, err
	}
	a.Bytes = (&graph.Arrays{
		IDs: a.Vertices, Holes: a.Holes, Offsets: a.Offsets, Targets: a.Targets, Weights: a.Weights,
		Columns: g.data, Same: g.same, Different: g.different, Labels: a.Labels,
	}).Size()
	for _, label := range a.Labels {
		a.Bytes += int64(len(label))
	}
	if a.Bytes > request.MaxBytes {
		return nil, fmt.Errorf("%w: the whole graph does not fit in the cache; raise `cache-size`", lca.ErrTooLarge)
	}
	return a, nil
}
