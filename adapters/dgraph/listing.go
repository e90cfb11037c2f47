package dgraph

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/sync/semaphore"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/lca"
)

const (
	// Pages are large because old servers scan to the end of a predicate for each one.
	pageSize = 250_000
	// keptPages bounds the listing's memory at 32 MB.
	keptPages = 16
)

// A page holds the vertices that follow a uid, in ascending order. The last page is not full.
type page struct {
	after    lca.Vertex
	vertices []lca.Vertex
}

// listing keeps what has been learnt about the order of the vertices, which Dgraph can only scan.
//
// The lock guards kept and starts. Every page in kept has passed checkPage, and stays true because
// the snapshot is fixed. starts begins with 0 and only grows, by the last uid of a full page.
type listing struct {
	lock     *semaphore.Weighted // held across requests, so a waiter must be able to give up
	pageSize int
	kept     []page
	// starts[i] is the uid after which position i*pageSize lies, as far as the pages have been walked.
	starts []lca.Vertex
}

func newListing() listing {
	return listing{lock: semaphore.NewWeighted(1), pageSize: pageSize, starts: []lca.Vertex{0}}
}

// Vertices implements [lca.Lister].
func (g *Graph) Vertices(ctx context.Context, from lca.Vertex, limit int) ([]lca.Vertex, error) {
	if err := g.listing.lock.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer g.listing.lock.Release(1)
	var vertices []lca.Vertex
	for after, more := max(from, 1)-1, true; more && len(vertices) < limit; {
		p, err := g.pageAround(ctx, after)
		if err != nil {
			return nil, err
		}
		i, found := slices.BinarySearch(p.vertices, after)
		if found {
			i++
		}
		rest := p.vertices[i:]
		vertices = append(vertices, rest[:min(len(rest), limit-len(vertices))]...)
		after, more = g.listing.end(p)
	}
	return vertices, nil
}

// Count implements [lca.Indexer]. The first call lists the vertices.
func (g *Graph) Count(ctx context.Context) (uint64, error) {
	if err := g.listing.lock.Acquire(ctx, 1); err != nil {
		return 0, err
	}
	defer g.listing.lock.Release(1)
	last, err := g.pageAt(ctx, math.MaxUint64)
	return uint64(len(g.listing.starts)-1)*uint64(g.listing.pageSize) + uint64(len(last)), err
}

// VerticesAt implements [lca.Indexer].
func (g *Graph) VerticesAt(ctx context.Context, positions []uint64) ([]lca.Vertex, error) {
	if err := g.listing.lock.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer g.listing.lock.Release(1)
	size := uint64(g.listing.pageSize)
	found := make(map[uint64]lca.Vertex, len(positions))
	// In ascending order, no page is fetched twice.
	for _, position := range dgraphconn.Distinct(positions) {
		page, err := g.pageAt(ctx, position/size)
		if err != nil {
			return nil, err
		}
		if position/size >= uint64(len(g.listing.starts)) || position%size >= uint64(len(page)) {
			return nil, fmt.Errorf("%w: position %d is past the last vertex", lca.ErrUnknownVertex, position)
		}
		found[position] = page[position%size]
	}
	vertices := make([]lca.Vertex, len(positions))
	for i, position := range positions {
		vertices[i] = found[position]
	}
	return vertices, nil
}

// end returns the uid after which the next page starts, if there can be one.
func (l *listing) end(p page) (last lca.Vertex, more bool) {
	if len(p.vertices) < l.pageSize {
		return 0, false
	}
	return p.vertices[len(p.vertices)-1], true
}

// pageAt returns the vertices of the nth page, or of the last if there are fewer.
func (g *Graph) pageAt(ctx context.Context, n uint64) ([]lca.Vertex, error) {
	l := &g.listing
	for i := min(n, uint64(len(l.starts)-1)); ; i++ {
		p, err := g.pageAfter(ctx, l.starts[i])
		last, more := l.end(p)
		if i == n || !more {
			return p.vertices, err
		}
		l.starts = append(l.starts, last)
	}
}

// pageAround returns a page that holds the vertex next after a uid, if there is such a vertex.
func (g *Graph) pageAround(ctx context.Context, uid lca.Vertex) (page, error) {
	for _, p := range g.listing.kept {
		if last, more := g.listing.end(p); p.after <= uid && (uid < last || !more) {
			return p, nil
		}
	}
	return g.pageAfter(ctx, uid)
}

func (g *Graph) pageAfter(ctx context.Context, after lca.Vertex) (page, error) {
	l := &g.listing
	if i := slices.IndexFunc(l.kept, func(p page) bool { return p.after == after }); i >= 0 {
		return l.kept[i], nil
	}
	vertices, err := g.scan(ctx, g.pin, after, l.pageSize)
	if err != nil {
		return page{}, err
	}
	p := page{after, vertices}
	if err := g.checkPage(ctx, p); err != nil {
		return page{}, err
	}
	// Giving up the newest page keeps the others useful to the next pass over a larger graph.
	l.kept = append(l.kept[:min(len(l.kept), keptPages-1)], p)
	return p, nil
}

// scan returns the first few vertices after a uid.
func (g *Graph) scan(ctx context.Context, at dgraphconn.Pin, after lca.Vertex, first int) ([]lca.Vertex, error) {
	roots := slices.Clone(g.typeTests)
	switch {
	case len(roots) > 0:
	case g.key != "":
		roots = []string{has(g.key)}
	default:
		for _, l := range g.links {
			roots = append(roots, has(l.predicate))
		}
	}
	test := g.nodeTest
	if test == anyOf(roots...) {
		test = "" // Any filter makes the server scan past the page.
	}
	return g.scanRoots(ctx, at, roots, test, after, first)
}

// scanRoots returns the first few nodes after a uid that any root function finds, and that pass the test.
func (g *Graph) scanRoots(ctx context.Context, at dgraphconn.Pin, roots []string, test string, after lca.Vertex, first int) ([]lca.Vertex, error) {
	if after == math.MaxUint64 {
		return nil, nil // The server adds one, and would start again from the beginning.
	}
	blocks := make([]string, len(roots))
	for i, root := range roots {
		blocks[i] = fmt.Sprintf("b%d(func: %s, first: %d, after: %#x)%s { uid }", i, root, first, after, directive("filter", test))
	}
	text, vars := g.declare(strings.Join(blocks, " "), map[string]string{})
	data, err := g.query(ctx, at, text, vars)
	if err != nil {
		return nil, err
	}
	uids, err := decodeBlocks(data, len(blocks))
	if err != nil {
		return nil, err
	}
	// The least of the union are among the least of each block.
	uids = dgraphconn.Distinct(uids)
	if len(uids) > 0 && uids[0] <= after {
		return nil, malformed("a page that goes backwards")
	}
	return slices.Clone(uids[:min(first, len(uids))]), nil
}

// checkPage looks for the ways in which a scan loses vertices with no error.
func (g *Graph) checkPage(ctx context.Context, p page) error {
	if err := g.recheckSchema(ctx); err != nil {
		return err
	}
	if p.after == 0 && len(p.vertices) == 0 {
		if err := g.checkAge(ctx); err != nil {
			return err
		}
	}
	if _, err := g.readChecked(ctx, p.vertices[:min(1, len(p.vertices))]); err != nil {
		return err
	}
	if len(g.types) > 0 || !g.version.reportsRollups() {
		return nil
	}
	return g.checkRollups(ctx, p)
}

// checkRollups finds the vertices that has() skips because their lists were changed and rolled up
// after the pin. They are in the page as it is now, and reading them at the pin fails.
func (g *Graph) checkRollups(ctx context.Context, p page) error {
	if current, err := g.checkAccess(ctx); err != nil || current.StartTs == g.pin.StartTs {
		return err
	}
	current, err := g.scan(ctx, now, p.after, g.listing.pageSize)
	if err != nil {
		return err
	}
	last, more := g.listing.end(p)
	added := slices.DeleteFunc(current, func(v lca.Vertex) bool {
		_, listed := slices.BinarySearch(p.vertices, v)
		return listed || more && v > last
	})
	if len(added) == 0 {
		return nil
	}
	_, err = g.read(ctx, added)
	return err
}
