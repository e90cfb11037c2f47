// Package postgres reads a graph from a table of edges in PostgreSQL, at one snapshot:
//
//	postgres://user@host/database?table=edges&from=src&to=dst
//
// The ends may be integers, text or UUIDs, and further columns may hold weights and priorities.
// It never writes. See docs/postgres.md.
package postgres

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/base/cachepart"
	"github.com/nearsight/nearsight/internal/base/hidden"
	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca"
)

// Graph is a table of edges at one snapshot. It is an [lca.Oracle], [lca.ScoreReader], [lca.DegreeReader],
// [lca.Lister], [lca.Namer], [lca.BulkReader] and [lca.Snapshotter]. It keeps a transaction open until
// it is closed. The Graphs of a process that connect alike share one pool for their requests.
type Graph struct {
	inspector
	snapshot *snapshot
	token    string
	description

	labels   labelStore
	scanning atomic.Pointer[scan]
	batches  retry.BatchSize
	// measured is set by a bulk read.
	measured atomic.Pointer[lca.WeightInfo]
}

// description is all that an opening finds out. It does not change, and holds at later snapshots while the layout does.
type description struct {
	source *source
	sql    statements
	// integers says that every column is numbered, so that the only names are negative numbers.
	integers bool
	// estimate is the planner's.
	estimate estimate
}

type inspector = hidden.Value[pgsource.Inspector]

const snapshotID = `[0-9A-F]+(?:-[0-9A-F]+)+`

var (
	tokenPattern = regexp.MustCompile(`^pg-(` + snapshotID + `)\.[0-9a-f]{16}$`)
	idPattern    = regexp.MustCompile(`^` + snapshotID + `$`)
)

// Open connects to the URL, which the usual PG environment variables complete. It reads the graph
// as it is now, or at the token of a Graph that is still open in any process. The snapshot may also be
// what pg_export_snapshot() returned in a transaction that the caller keeps open as long as the Graph.
// Warnings go to the hclog logger of the context.
func Open(ctx context.Context, url, snapshot string) (*Graph, error) {
	parsed, err := pgsource.Parse(url)
	if err != nil {
		return nil, err
	}
	source, err := newSource(parsed.Graph)
	if err != nil {
		return nil, err
	}
	id, borrowed := snapshot, idPattern.MatchString(snapshot)
	if match := tokenPattern.FindStringSubmatch(snapshot); match != nil {
		id = match[1]
	} else if snapshot != "" && !borrowed {
		return nil, errForeignToken
	}
	held, err := openSnapshot(ctx, parsed, id, borrowed)
	if err != nil {
		return nil, err
	}
	g := newGraph(ctx, held)
	g.source = source
	if err := g.inspect(ctx); err != nil {
		g.close()
		return nil, held.pool.Blame(err)
	}
	if g.finishOpening(cmp.Or(id, held.id)); snapshot != "" && !borrowed && snapshot != g.token {
		_ = g.Close() // It never fails.
		return nil, errForeignToken
	}
	return g, nil
}

func newGraph(ctx context.Context, at *snapshot) *Graph {
	g := &Graph{snapshot: at}
	g.labels.keepIn(cachepart.Labels(ctx, defaultLabelBytes))
	return g
}

// finishOpening is for a graph that has its description, and the snapshot with this id.
func (g *Graph) finishOpening(id string) {
	g.token = fmt.Sprintf("pg-%s.%x", id, g.digest())
	g.inspector = hidden.New(pgsource.Inspector{Source: g.source.describe(), Find: g.findStored, Adjacent: g.adjacent})
	openGraphs.Store(g, nil)
}

// digest covers all that decides which graph is read. An option that is not given adds nothing to it.
func (g *Graph) digest() []byte {
	digest, rules := sha256.New(), g.source.rules
	for _, c := range g.source.columns() {
		fmt.Fprintf(digest, "%q %q %q\n", g.snapshot.fingerprint, c.table, c.name)
	}
	if g.source.scored() || g.source.sided() {
		fmt.Fprintf(digest, "%q %t %q %d\n", rules.Scores.Edges, rules.Scores.Priorities, rules.Sides, len(g.source.keys()))
	}
	for i, number := range []*float64{rules.Default, rules.Threshold} {
		if number != nil {
			fmt.Fprintln(digest, i, *number)
		}
	}
	if rules.LowestFirst || rules.Source != "" || rules.Decisions != "" || g.source.composite || len(g.source.conditions()) > 0 {
		fmt.Fprintf(digest, "%t %q %q\n", rules.LowestFirst, rules.Where, rules.VertexWhere)
		for _, c := range g.source.columns() {
			fmt.Fprintln(digest, c.option)
		}
	}
	return digest.Sum(nil)[:8]
}

var errForeignToken = pgsource.Fault(lca.ErrSnapshotExpired, "the token is not that of a live snapshot of this graph",
	"open a new session, or take the token from one that is open on the same tables with the same options")

func (g *Graph) inspect(ctx context.Context) (err error) {
	if err := g.source.inspect(ctx, g.snapshot); err != nil {
		return err
	}
	g.integers = !slices.ContainsFunc(g.source.keys(), func(k *key) bool { return !k.numbered() })
	if g.source.scored() || g.source.values != nil {
		if err := g.snapshot.useExactFloats(); err != nil {
			return err
		}
	}
	layout, readLayout := newLayout(g.source.columns())
	if err := g.snapshot.run(ctx, readLayout); err != nil {
		return err
	}
	if err := g.source.checkViews(ctx, g.snapshot); err != nil {
		return err
	}
	if g.estimate, err = g.source.askPlanner(ctx, g.snapshot); err != nil {
		return err
	}
	g.sql = newStatements(g.source)
	g.snapshot.layout = layout

	// Asking for nothing meets a missing privilege now, not at the first question.
	steps := []step{g.source.bind(g.sql.lists, g.source.arguments(nil)...)}
	for _, id := range g.source.ids {
		if !g.source.edge[0].bare() {
			// Ids without a side or a part would match no end of any edge. One row shows how they are written.
			sql := fmt.Sprintf("SELECT %s FROM %s t WHERE %s IS NOT NULL LIMIT 1", id.Label("t"), id.table(), id.field())
			steps = append(steps, step{sql, nil, func(rows pgx.Rows) error { return g.check(string(rows.RawValues()[0])) }})
		}
	}
	return g.snapshot.run(ctx, steps...)
}

// Snapshot implements [lca.Snapshotter]. The token can be opened while a Graph at it is open in the
// process that first gave it, and has its connection.
func (g *Graph) Snapshot() string { return g.token }

// Close ends the transaction, and closes the pool if no other Graph uses it. It does not wait for a stalled server.
func (g *Graph) Close() error {
	openGraphs.Delete(g)
	g.close()
	return nil
}

func (g *Graph) close() {
	g.snapshot.close()
	if s := g.scanning.Load(); s != nil {
		s.stop()
	}
	g.labels.close()
}

// Neighbors implements [lca.Oracle].
func (g *Graph) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	scored, err := g.ScoredNeighbors(ctx, vertices)
	if err != nil {
		return nil, err
	}
	lists := make([][]lca.Vertex, len(scored))
	for i, list := range scored {
		lists[i] = list.Neighbors
	}
	return lists, nil
}

// Degrees implements [lca.DegreeReader].
func (g *Graph) Degrees(ctx context.Context, vertices []lca.Vertex) ([]int, error) {
	return fetch(ctx, g, g.sql.degrees, vertices, func(degree *int, _ string, rows pgx.Rows) error {
		if g.source.weight != nil {
			return g.source.scanWeighted(rows, nil, degree)
		}
		return rows.Scan(nil, degree)
	})
}

// fetch runs a statement that takes labels, and has add fold each vertex's rows into its result.
// A vertex whose label is not at hand is tried as a number, and failing that is found by a scan.
func fetch[T any](ctx context.Context, g *Graph, sql string, vertices []lca.Vertex, add func(result *T, label string, rows pgx.Rows) error) ([]T, error) {
	type entry struct {
		result T
		label  string
		found  bool
	}
	entries := make(map[lca.Vertex]*entry, len(vertices))
	var labels []string
	for _, v := range vertices {
		if entries[v] == nil {
			entries[v] = new(entry)
			label, _, err := g.cachedLabel(v)
			if err != nil {
				return nil, err
			}
			labels = g.appendSpellings(labels, label)
		}
	}
	run := func(labels []string) error {
		return g.find(ctx, sql, labels, func(v lca.Vertex, label string, rows pgx.Rows) error {
			e := entries[v]
			switch {
			case e == nil:
				return nil
			case !e.found:
				if _, err := g.remember(label); err != nil {
					return err
				}
			case e.label != label:
				return collision(e.label, label)
			}
			e.label, e.found = label, true
			return add(&e.result, label, rows)
		})
	}
	if err := run(labels); err != nil {
		return nil, err
	}

	results := make([]T, len(vertices))
	var missing []lca.Vertex
	for i, v := range vertices {
		if results[i] = entries[v].result; !entries[v].found {
			missing = append(missing, v)
		}
	}
	if missing == nil {
		return results, nil
	}
	names, err := g.search(ctx, missing)
	if err != nil {
		return nil, err
	}
	clear(entries)
	labels = nil
	for _, v := range missing {
		if name, ok := names[v]; ok {
			entries[v], labels = new(entry), g.appendSpellings(labels, name)
		}
	}
	if err := run(labels); err != nil {
		return nil, err
	}
	for _, v := range missing {
		if e := entries[v]; e == nil || !e.found {
			return nil, g.unknown("%s", strconv.FormatUint(v, 10))
		}
	}
	for i, v := range vertices {
		if e := entries[v]; e != nil {
			results[i] = e.result
		}
	}
	return results, nil
}

// find runs a statement that takes labels, and visits each row with the vertex in its first field.
// It may visit a row more than once, if the server cancels a batch that is too large for it.
func (g *Graph) find(ctx context.Context, sql string, labels []string, visit func(lca.Vertex, string, pgx.Rows) error) error {
	return g.batches.Split(ctx, len(labels), pgsource.IsTimeout, func(start, end int) error {
		arguments := g.source.arguments(labels[start:end])
		return g.query(ctx, sql, arguments, func(rows pgx.Rows) error {
			label := string(rows.RawValues()[0])
			v, _ := lca.ParseVertex(label)
			return visit(v, label, rows)
		}, append(g.source.twins(g.sql.present, arguments...), g.source.mixedDatasets(arguments)...)...)
	})
}

// query runs one of the graph's statements, in one request with any checks.
func (g *Graph) query(ctx context.Context, sql string, arguments []any, visit func(pgx.Rows) error, checks ...step) error {
	statement := g.source.bind(sql, arguments...)
	statement.visit = visit
	return g.snapshot.run(ctx, append(checks, statement)...)
}

// adjacent is [pgsource.Inspector].Adjacent.
func (g *Graph) adjacent(ctx context.Context, labels []string) (others []string, err error) {
	err = g.find(ctx, g.sql.adjacent, labels, func(_ lca.Vertex, label string, _ pgx.Rows) error {
		others = append(others, label)
		return nil
	})
	return others, err
}
