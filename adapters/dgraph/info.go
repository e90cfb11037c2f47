package dgraph

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca"
)

// listsPerRequest is past the size at which a request's fixed cost stops showing.
const listsPerRequest = 4096

// Info implements [lca.Describer] for a graph with a threshold, by reading every list: only here is it
// known what the threshold drops. Otherwise it is an [lca.ErrUnsupported], and a session measures the
// graph for itself, with a timeout for each request and not one for all.
func (g *Graph) Info(ctx context.Context) (lca.Info, error) {
	if g.rules.Threshold == nil {
		return lca.Info{}, fmt.Errorf("%w: Dgraph does not know the size of a graph; ask a session", lca.ErrUnsupported)
	}
	// Edges and Dropped count each pair at both of its ends, until they are halved below.
	info := lca.Info{Priorities: g.rules.Scores.Priorities}
	weights := lca.WeightInfo{Kind: g.rules.Scores.Edges, Min: math.Inf(1), Max: math.Inf(-1)}
	measure := func(ctx context.Context, vertices []lca.Vertex) error {
		lists, dropped, err := g.readScored(ctx, vertices)
		weights.Dropped += dropped
		for _, list := range lists {
			info.Vertices++
			info.Edges += uint64(len(list.Neighbors))
			info.MaxDegree = max(info.MaxDegree, len(list.Neighbors))
			for _, weight := range list.Weights {
				weights.Min, weights.Max = min(weights.Min, weight), max(weights.Max, weight)
			}
		}
		return err
	}
	for page, err := range paging.Vertices(ctx, g) {
		if err != nil {
			return lca.Info{}, err
		}
		for part := range slices.Chunk(page, listsPerRequest) {
			if err := retry.InParts(ctx, part, measure); err != nil {
				return lca.Info{}, err
			}
		}
	}
	if info.Edges%2 != 0 || weights.Dropped%2 != 0 {
		return lca.Info{}, fmt.Errorf("%w: the degrees add up to an odd number, so some edge is listed at one end only", lca.ErrInconsistent)
	}
	info.Edges, weights.Dropped = info.Edges/2, weights.Dropped/2
	if weights.Min > weights.Max {
		weights.Min, weights.Max = 0, 0
	}
	info.Weights = weights
	return info, nil
}
