package dgraph

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca"
)

const (
	// A bulk read asks for ranges of this many vertices, a few at a time.
	rangeSize      = 10_000
	parallelRanges = 4
	// verticesPerList is how many vertices a bulk read gives in the time of one scattered list.
	verticesPerList = 2
	// densityProbes is how many uids are tried to tell a large graph from a small one.
	densityProbes = 256
	// maxGuessedLimit is the largest limit for which listing could cost more than the questions at hand.
	maxGuessedLimit = 1 << 18
)

// BulkCost implements [lca.BulkReader]. An old server scans a whole predicate to list any of it, so
// the vertices are counted only if the uids that have been met leave room for doubt.
func (g *Graph) BulkCost(ctx context.Context, limit uint64) (uint64, error) {
	most := min(limit, math.MaxInt32/verticesPerList) * verticesPerList
	low, high := g.met.bounds()
	if high == 0 && limit <= maxGuessedLimit {
		return limit / 2, nil // No uid has been met. With a guess below its limit, the session soon asks again.
	}
	if high-low > max(most, densityProbes) {
		probes := make([]lca.Vertex, densityProbes)
		for i := range probes {
			probes[i] = low + uint64(i)*((high-low)/densityProbes)
		}
		t, err := g.read(ctx, probes)
		if err != nil {
			return 0, err
		}
		found := len(slices.DeleteFunc(t.rows, func(r row) bool { return g.isEcho(&r) }))
		// The first probe is no evidence: it was known to be a vertex.
		if found > 1 && uint64(found-1)*((high-low)/densityProbes) >= most {
			return limit, nil
		}
	}
	vertices, err := g.Vertices(ctx, 0, int(most))
	if uint64(len(vertices)) == most {
		return limit, err
	}
	return uint64(len(vertices)) / verticesPerList, err
}

// ReadAll implements [lca.BulkReader]. It lists the vertices, and reads their forward lists in
// ranges. Of a reverse list it reads only the length.
func (g *Graph) ReadAll(ctx context.Context, request lca.BulkRequest) (*lca.Arrays, error) {
	arrays, err := (&bulkRead{graph: g, forward: g.forwardOnly(), request: request}).run(ctx)
	if errors.Is(err, errDoesNotFit) {
		err = fmt.Errorf("%w: %w", lca.ErrTooLarge, err)
	}
	return arrays, err
}

func (r *bulkRead) run(ctx context.Context) (*lca.Arrays, error) {
	vertices, err := r.list(ctx)
	if err != nil {
		return nil, err
	}
	r.collector = newCollector(r.graph, vertices)
	group, groupCtx := errgroup.WithContext(ctx)
	group.SetLimit(parallelRanges)
	for part := range slices.Chunk(vertices, min(rangeSize, r.graph.listing.pageSize)) {
		group.Go(func() error { return r.inParts(groupCtx, part, r.readRange) })
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if r.arrays, err = r.collector.build(ctx); err != nil {
		return nil, err
	}
	if err := r.fits(r.arrays.Bytes); err != nil {
		return nil, err
	}
	for suspects := range slices.Chunk(r.collector.suspects(), listsPerRequest) {
		if err := r.inParts(ctx, suspects, r.compare); err != nil {
			return nil, err
		}
	}
	r.graph.noteEdges(ctx, len(r.arrays.Targets) > 0)
	return r.arrays, nil
}

// forwardOnly returns the graph as a bulk read asks for it: with the same guards, but without the
// tests of nodes, which are cheaper to apply here than on the server.
func (g *Graph) forwardOnly() *Graph {
	forward := g.sibling()
	forward.nodeTest, forward.rootTest, forward.bulk, forward.hints = "", "", true, make(canaries, len(g.links))
	for l := range g.canaries {
		forward.canaries[l].Store(g.canaries[l].Load())
	}
	return forward
}

// A bulkRead is one call of ReadAll.
type bulkRead struct {
	graph, forward *Graph
	request        lca.BulkRequest
	collector      *collector
	arrays         *lca.Arrays
}

// errDoesNotFit becomes an [lca.ErrTooLarge] only as the read ends, since smaller requests would not help.
var errDoesNotFit = errors.New("the whole graph does not fit in memory; raise `cache-size`")

func (r *bulkRead) fits(bytes int64) error {
	if bytes > r.request.MaxBytes {
		return errDoesNotFit
	}
	return nil
}

// step runs a part of the read until Dgraph is available. The caller's context bounds that.
func (r *bulkRead) step(ctx context.Context, run func(context.Context) error) error {
	err := retry.Do(ctx, retry.NoTimeout, run)
	if err == nil && r.request.Progress != nil {
		r.request.Progress(1)
	}
	return err
}

// inParts reads the vertices in one step or, if the reply is too long, in halves.
func (r *bulkRead) inParts(ctx context.Context, vertices []lca.Vertex, read func(context.Context, []lca.Vertex) error) error {
	return retry.InParts(ctx, vertices, func(ctx context.Context, part []lca.Vertex) error {
		return r.step(ctx, func(ctx context.Context) error { return read(ctx, part) })
	})
}

func (r *bulkRead) list(ctx context.Context) (vertices []lca.Vertex, err error) {
	size := r.graph.listing.pageSize
	for from := lca.Vertex(0); ; from = vertices[len(vertices)-1] + 1 {
		var page []lca.Vertex
		if err := r.step(ctx, func(ctx context.Context) (err error) {
			page, err = r.graph.Vertices(ctx, from, size)
			return err
		}); err != nil {
			return nil, err
		}
		vertices = append(vertices, page...)
		if r.graph.arrayBytes(len(vertices), 0) > r.request.MaxBytes || len(vertices) > math.MaxInt32 {
			return nil, errDoesNotFit
		}
		if len(page) < size || page[size-1] == math.MaxUint64 {
			return vertices, nil
		}
	}
}

// readRange changes nothing unless all its requests succeed, so it can be tried again.
func (r *bulkRead) readRange(ctx context.Context, vertices []lca.Vertex) error {
	t, err := r.forward.readChecked(ctx, vertices)
	if err != nil {
		return err
	}
	var keys map[lca.Vertex]string
	if r.graph.keyed() {
		if keys, err = r.forward.keysOf(ctx, vertices); err != nil {
			return err
		}
	}
	bytes, err := r.collector.add(ctx, vertices, t, keys)
	if err != nil {
		return err
	}
	return r.fits(bytes)
}

// compare fails unless the vertices' lists, read in the usual way, are those in the arrays.
func (r *bulkRead) compare(ctx context.Context, vertices []lca.Vertex) error {
	lists, err := r.graph.ScoredNeighbors(ctx, vertices)
	if err != nil {
		return err
	}
	a := r.arrays
	id := func(slot uint32) lca.Vertex { return a.Vertices[slot] }
	for i, v := range vertices {
		slot, _ := r.collector.slots.find(v)
		err := cmp.Or(
			r.compareEnds(ctx, v, lists[i].Neighbors, graph.Each(a.Targets[a.Offsets[slot]:a.Offsets[slot+1]], id)),
			r.compareEnds(ctx, v, lists[i].Same, graph.Pairs(a.Same).Ends(uint32(slot), id)),
			r.compareEnds(ctx, v, lists[i].Different, graph.Pairs(a.Different).Ends(uint32(slot), id)))
		if err != nil {
			return err
		}
	}
	return nil
}

// compareEnds fails unless the vertices that v lists are those that the arrays hold for it.
func (r *bulkRead) compareEnds(ctx context.Context, v lca.Vertex, listed, held []lca.Vertex) error {
	listed = slices.DeleteFunc(dgraphconn.Distinct(listed), func(u lca.Vertex) bool { return u == v })
	for len(listed) > 0 && len(held) > 0 && listed[0] == held[0] {
		listed, held = listed[1:], held[1:]
	}
	switch {
	case len(listed) > 0 && (len(held) == 0 || listed[0] < held[0]):
		return r.graph.oneWay(ctx, v, listed[0])
	case len(held) > 0:
		return r.graph.oneWay(ctx, held[0], v)
	}
	return nil
}

func (g *Graph) oneWay(ctx context.Context, from, to lca.Vertex) error {
	return fmt.Errorf("%w: %s lists %s, which does not list it; with symmetric or inverse store both directions, and otherwise take a new snapshot or rebuild @reverse",
		lca.ErrInconsistent, g.vertexName(ctx, from), g.vertexName(ctx, to))
}

// uidRange holds the least and the greatest uid whose lists have been read.
type uidRange struct {
	mu        sync.Mutex
	low, high lca.Vertex
}

func (r *uidRange) extend(low, high lca.Vertex) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.low, r.high = min(cmp.Or(r.low, low), low), max(r.high, high)
}

func (r *uidRange) bounds() (low, high lca.Vertex) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.low, r.high
}
