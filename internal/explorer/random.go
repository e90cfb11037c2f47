package explorer

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/nearsight/nearsight/lca"
)

// fewVertices is the size up to which a graph is listed to draw from it.
const fewVertices = 1024

// randomVertex draws a vertex without listing a large graph. There it takes the first vertex after a
// random id, so one that follows a gap in the ids is likelier.
func randomVertex(ctx context.Context, graph lca.Lister) (lca.Vertex, error) {
	first, err := graph.Vertices(ctx, 0, fewVertices)
	switch {
	case err != nil:
		return 0, err
	case len(first) == 0:
		return 0, fmt.Errorf("%w: the graph has no vertices", lca.ErrUnknownVertex)
	case len(first) < fewVertices:
		return first[rand.IntN(len(first))], nil
	}
	// Find, within a factor of two, how far the ids reach. They may be dense, or hashes.
	least, room := first[0], math.MaxUint64-first[0]
	low, high := 0, 64
	for high-low > 1 {
		middle := (low + high) / 2
		next, err := graph.Vertices(ctx, least+min(1<<middle, room), 1)
		if err != nil {
			return 0, err
		}
		if len(next) > 0 {
			low = middle
		} else {
			high = middle
		}
	}
	for { // Each try succeeds at least half of the time.
		next, err := graph.Vertices(ctx, least+rand.Uint64N(min(math.MaxUint64>>(64-high), room)), 1)
		if err != nil {
			return 0, err
		}
		if len(next) > 0 {
			return next[0], nil
		}
	}
}
