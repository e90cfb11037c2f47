package explorer

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"sync/atomic"

	"github.com/nearsight/nearsight/lca"
)

const (
	// fewVertices is the size up to which a file's graph is listed to draw from it.
	fewVertices = 1024
	// A sample keeps sampleSize of the first sampleRange vertices, and is made anew when maxMisses
	// in a row are gone from the graph.
	sampleSize, sampleRange, maxMisses = 1024, 1 << 16, 8
)

var errNoVertices = fmt.Errorf("%w: the graph has no vertices", lca.ErrUnknownVertex)

// sample holds labels to draw random vertices from. Listing even a few vertices of a database can
// scan all of it, so that is done once, and not for each draw or snapshot.
type sample struct{ labels atomic.Pointer[[]string] }

func (s *sample) draw(ctx context.Context, session *lca.Session) (lca.Vertex, error) {
	for labels, misses := s.labels.Load(), 0; labels != nil && misses < maxMisses; misses++ {
		if drawn, err := resolve(ctx, session, (*labels)[rand.IntN(len(*labels))]); !errors.Is(err, lca.ErrUnknownVertex) {
			return drawn, err
		}
	}
	vertices, err := session.Vertices(ctx, 0, sampleRange)
	if err != nil {
		return 0, err
	}
	if len(vertices) == 0 {
		return 0, errNoVertices
	}
	if len(vertices) == sampleRange { // A smaller graph is cheap to list again, with its new vertices.
		kept := make([]lca.Vertex, sampleSize)
		for i := range kept {
			kept[i] = vertices[i*(sampleRange/sampleSize)]
		}
		labels, err := session.Labels(ctx, kept)
		if err != nil {
			return 0, err
		}
		s.labels.Store(&labels)
	}
	return vertices[rand.IntN(len(vertices))], nil
}

// randomVertex draws a vertex of a file without listing a large one. There it takes the first vertex
// after a random id, so one that follows a gap in the ids is likelier.
func randomVertex(ctx context.Context, graph lca.Lister) (lca.Vertex, error) {
	first, err := graph.Vertices(ctx, 0, fewVertices)
	switch {
	case err != nil:
		return 0, err
	case len(first) == 0:
		return 0, errNoVertices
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
