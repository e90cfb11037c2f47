package postgres

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca"
)

// Vertices implements [lca.Lister]. Integers come from the index. The server cannot order other
// labels by id, so those come from a scan, which serves every page.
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
	if err := g.scanned(ctx); err != nil {
		return nil, err
	}
	names, err := g.labels.page(from, limit)
	if err != nil {
		return nil, err
	}
	for _, n := range names {
		if _, both := slices.BinarySearch(numbers, n.id); both && n.label != strconv.FormatUint(n.id, 10) {
			return nil, collision(n.label, strconv.FormatUint(n.id, 10))
		}
		named = append(named, n.id)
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

// smallIDs bounds the ids that are taken for numbers, and are not worth a scan for a name with that
// hash. Only one name in 2³² has such an id.
const smallIDs = 1 << 32

// openGraphs holds each *Graph of the process as a key, until it is closed.
var openGraphs sync.Map

// nameMetElsewhere returns the name that another Graph of the same pool has for v. An id is the hash of
// its name in any snapshot, so two versions of a graph can be compared by id without a scan.
func (g *Graph) nameMetElsewhere(v lca.Vertex) (string, bool) {
	for key := range openGraphs.Range {
		if other, ok := key.(*Graph); ok && other.snapshot.pool == g.snapshot.pool {
			if stored, ok, _ := other.labels.get(v); ok && label.IsName(stored) {
				return stored, true
			}
		}
	}
	return "", false
}

// search returns the label of each of the vertices that the names statement gives, and perhaps of others.
// Only an id that came from another process needs the scan.
func (g *Graph) search(ctx context.Context, vertices []lca.Vertex) (map[lca.Vertex]string, error) {
	found := map[lca.Vertex]string{}
	for _, v := range vertices {
		if label, ok := g.nameMetElsewhere(v); ok {
			found[v] = label
			continue
		}
		if v >= smallIDs || slices.ContainsFunc(g.source.keys(), (*key).mayHoldHexadecimal) {
			if err := g.scanned(ctx); err != nil {
				return nil, err
			}
		}
		if label, ok, err := g.labels.get(v); err != nil {
			return nil, err
		} else if ok {
			found[v] = label
		}
	}
	return found, nil
}

// scan is a read of every name. It runs apart from the requests that wait for it, since it may take
// longer than any one of them is allowed.
type scan struct {
	done chan struct{}
	stop func()
	err  error
}

// scanned returns once the store has every name. If the context ends first, the scan goes on as long as
// it has been moving, and the error says so.
func (g *Graph) scanned(ctx context.Context) error {
	for !g.labels.complete.Load() {
		s, before := g.currentScan(ctx), g.labels.work.Load()
		select {
		case <-s.done:
			if s.err != nil && !errors.Is(s.err, context.Canceled) {
				return s.err
			}
		case <-ctx.Done():
			if g.labels.work.Load() != before {
				return fmt.Errorf("%w: %w", retry.ErrAdvancing, ctx.Err())
			}
			s.stop() // Any others who wait start another.
			return pgsource.Classify(ctx, ctx.Err())
		}
	}
	return nil
}

// currentScan returns the scan that is under way, which it starts if there is none.
func (g *Graph) currentScan(ctx context.Context) *scan {
	ctx, stop := context.WithCancel(context.WithoutCancel(ctx))
	s := &scan{done: make(chan struct{}), stop: stop}
	for !g.scanning.CompareAndSwap(nil, s) {
		if running := g.scanning.Load(); running != nil {
			stop()
			return running
		}
	}
	go func() {
		defer close(s.done)
		defer g.scanning.Store(nil)
		defer stop()
		if !g.labels.complete.Load() {
			s.err = g.readNames(ctx)
		}
	}()
	return s
}

// readNames leaves the repeats to the store. The server would send nothing until it had removed them all.
func (g *Graph) readNames(ctx context.Context) error {
	names := g.source.bind(strings.Join(g.sql.names, " UNION ALL "))
	err := g.snapshot.stream(ctx, func() {}, rowSource{names, func(fields [][]byte) error {
		_, err := g.remember(string(fields[0]))
		return err
	}})
	if err != nil {
		return err
	}
	return g.labels.finish()
}
