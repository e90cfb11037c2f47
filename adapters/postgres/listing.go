package postgres

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/hashicorp/go-hclog"
	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/semaphore"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/base/cachepart"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/lca"
)

// Vertices implements [lca.Lister]. Integers come from the index. The server cannot order other
// labels by id, so those come from a scan, which serves many pages.
func (g *Graph) Vertices(ctx context.Context, from lca.Vertex, limit int) ([]lca.Vertex, error) {
	if limit <= 0 {
		return nil, ctx.Err()
	}
	var numbers, named []lca.Vertex
	if g.sql.numbers != "" && from <= math.MaxInt64 {
		var err error
		if numbers, err = g.numbersFrom(ctx, from, limit); err != nil {
			return nil, err
		}
	}
	for len(named) < limit {
		w, err := g.windowAt(ctx, from)
		if err != nil {
			return nil, err
		}
		i, _ := w.index(from)
		for _, n := range w.names[i : i+min(len(w.names)-i, limit-len(named))] {
			if _, both := slices.BinarySearch(numbers, n.id); both && n.label != strconv.FormatUint(n.id, 10) {
				return nil, collision(n.label, strconv.FormatUint(n.id, 10))
			}
			if err := g.labels.put(n.id, n.label); err != nil {
				return nil, err
			}
			named = append(named, n.id)
		}
		if w.to == math.MaxUint64 {
			break
		}
		from = w.to + 1
	}
	all := slices.Concat(numbers, named)
	slices.Sort(all)
	all = slices.Compact(all)
	return all[:min(limit, len(all))], nil
}

// numbersFrom returns the least of the numbered vertices that are at least from.
func (g *Graph) numbersFrom(ctx context.Context, from lca.Vertex, limit int) (numbers []lca.Vertex, err error) {
	err = g.batches.Split(ctx, limit, pgsource.IsTimeout, func(start, end int) error {
		if len(numbers) < start {
			return nil // The graph has no more.
		}
		if numbers = numbers[:start]; start > 0 {
			from = numbers[start-1] + 1
		}
		if from > math.MaxInt64 {
			return nil
		}
		return g.query(ctx, g.sql.numbers, []any{int64(from), end - start}, func(rows pgx.Rows) error {
			numbers = append(numbers, 0)
			return rows.Scan(&numbers[len(numbers)-1])
		})
	})
	return numbers, err
}

type name struct {
	id    lca.Vertex
	label string
}

// window holds, in ascending order, every vertex from one id to another that the names statement
// gives. A nil window covers nothing.
type window struct {
	from, to lca.Vertex
	names    []name
}

func (w *window) covers(v lca.Vertex) bool { return w != nil && w.from <= v && v <= w.to }

func (w *window) index(v lca.Vertex) (int, bool) {
	return slices.BinarySearchFunc(w.names, v, func(n name, v lca.Vertex) int { return cmp.Compare(n.id, v) })
}

func (w *window) get(v lca.Vertex) (string, bool) {
	if w.covers(v) {
		if i, ok := w.index(v); ok {
			return w.names[i].label, true
		}
	}
	return "", false
}

// trim sorts the names, and narrows the window to those that fit in limit bytes, but at least one.
func (w *window) trim(limit int) (bytes int, err error) {
	slices.SortFunc(w.names, func(a, b name) int { return cmp.Compare(a.id, b.id) })
	w.names = slices.Compact(w.names)
	for i, n := range w.names {
		if i > 0 && w.names[i-1].id == n.id {
			return 0, collision(w.names[i-1].label, n.label)
		}
		if i > 0 && bytes >= limit {
			w.to, w.names = n.id-1, slices.Delete(w.names, i, len(w.names))
			break
		}
		bytes += len(n.label) + entryBytes
	}
	return bytes, nil
}

// scans lets one scan run at a time, so that callers who wait can use its window. A window in last
// is never changed, so it may be read without holding running.
type scans struct {
	running *semaphore.Weighted
	limit   int // of a window, in bytes. The scan that makes one needs twice as much.
	last    cachepart.Slot[window]
	log     hclog.Logger
	// searches counts the scans that found a missing label. It is guarded by running.
	searches int
}

// windowAt returns a window that covers v.
func (g *Graph) windowAt(ctx context.Context, v lca.Vertex) (*window, error) {
	if err := g.scans.running.Acquire(ctx, 1); err != nil {
		return nil, pgsource.Classify(ctx, err)
	}
	defer g.scans.running.Release(1)
	if w := g.scans.last.Load(); w.covers(v) {
		return w, nil
	}
	return g.scan(ctx, v, func(name) {})
}

// openGraphs holds each *Graph of the process as a key, until it is closed.
var openGraphs sync.Map

// nameMetElsewhere returns the name that another Graph of the same pool has for v. An id is the hash of
// its name in any snapshot, so two versions of a graph can be compared by id without a scan.
func (g *Graph) nameMetElsewhere(v lca.Vertex) (string, bool) {
	for key := range openGraphs.Range {
		if other, ok := key.(*Graph); ok && other.snapshot.pool == g.snapshot.pool {
			if stored, ok := other.labels.get(v); ok && label.IsName(stored) {
				return stored, true
			}
		}
	}
	return "", false
}

// search returns the label of each of the vertices that the names statement gives, and perhaps of others.
func (g *Graph) search(ctx context.Context, vertices []lca.Vertex) (map[lca.Vertex]string, error) {
	if err := g.scans.running.Acquire(ctx, 1); err != nil {
		return nil, pgsource.Classify(ctx, err)
	}
	defer g.scans.running.Release(1)
	w, found, wanted := g.scans.last.Load(), map[lca.Vertex]string{}, map[lca.Vertex]bool{}
	for _, v := range vertices {
		if label, ok := w.get(v); ok {
			found[v] = label
		} else if label, ok := g.nameMetElsewhere(v); ok {
			found[v] = label
		} else if !w.covers(v) && (v >= smallIDs || slices.ContainsFunc(g.source.keys(), (*key).mayHoldHexadecimal)) {
			wanted[v] = true
		}
	}
	if len(wanted) == 0 {
		return found, nil
	}
	known, from := len(found), lca.Vertex(0)
	if w != nil {
		from = w.from // A listing may be under way there.
	}
	_, err := g.scan(ctx, from, func(n name) {
		if wanted[n.id] {
			found[n.id] = n.label
		}
	})
	// One scan may be for an id from another process. A second finds a label only if that was forgotten.
	if len(found) > known {
		if g.scans.searches++; g.scans.searches == 2 {
			g.scans.log.Warn("the names in use do not fit in the cache, so requests read whole tables to find them again; raise `cache-size`")
		}
	}
	return found, err
}

// scan visits every name, and keeps a window of the least ids that are at least from.
func (g *Graph) scan(ctx context.Context, from lca.Vertex, visit func(name)) (*window, error) {
	w, bytes := &window{from: from, to: math.MaxUint64}, 0
	union := " UNION "
	if g.snapshot.timed {
		union = " UNION ALL " // The server would have to remove all the repeats within one statement.
	}
	err := g.snapshot.stream(ctx, func() {}, rowSource{g.source.bind(strings.Join(g.sql.names, union)), func(fields [][]byte) (err error) {
		n := name{label: string(fields[0])}
		if err := g.check(n.label); err != nil {
			return err
		}
		n.id = label.ID(n.label)
		if visit(n); !w.covers(n.id) {
			return nil
		}
		w.names = append(w.names, n)
		if bytes += len(n.label) + entryBytes; bytes > 2*g.scans.limit {
			bytes, err = w.trim(g.scans.limit)
		}
		return err
	}})
	if err == nil {
		bytes, err = w.trim(g.scans.limit)
	}
	if err != nil {
		return nil, err
	}
	w.names = slices.Clone(w.names) // It had room for twice as many.
	g.scans.last.Store(w, bytes)
	return w, nil
}
