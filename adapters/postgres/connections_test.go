package postgres_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/lca"
)

// burst asks each graph about vertex 1 from many goroutines at once.
func burst(t *testing.T, graphs ...*postgres.Graph) {
	var group sync.WaitGroup
	for range 12 {
		for _, g := range graphs {
			group.Go(func() {
				for range 3 {
					wantNeighbors(t, g, "1", "2")
				}
			})
		}
	}
	group.Wait()
}

func (d *database) connections() int {
	return d.count("SELECT count(*) FROM pg_stat_activity WHERE application_name = $1 AND pid <> pg_backend_pid()", d.Name)
}

func TestSnapshotsShareOnePool(t *testing.T) {
	for parameters, pool := range map[string]int{"table=edges": 4, "table=edges&pool_max_conns=1": 1} {
		d := path(t)
		graphs := []*postgres.Graph{d.open(parameters, ""), d.open(parameters, ""), d.open(parameters+"&from=dst&to=src", "")}
		burst(t, graphs...)
		if got := d.connections(); got > len(graphs)+pool {
			t.Errorf("%s: %d connections; want one for each of %d snapshots, and at most %d more", parameters, got, len(graphs), pool)
		}
		for _, g := range graphs {
			wantNeighbors(t, g, "1", "2")
			check(t, g.Close())
		}
		eventually(t, "the last Close ends every connection", func() bool { return d.connections() == 0 })
	}
}

func TestConnectionLimitLeavesRoomForTheNextSnapshot(t *testing.T) {
	d := path(t)
	d.asRole("CONNECTION LIMIT 5")
	d.Exec("GRANT SELECT ON edges TO " + d.Name)
	old := d.open("table=edges", "")
	for v := 10; v < 14; v++ {
		burst(t, old) // With the holder, this fills the limit.
		d.Exec("INSERT INTO edges VALUES ($1, 3)", v)
		next := d.open("table=edges", "")
		wantNeighbors(t, next, fmt.Sprint(v), "3")
		burst(t, old, next)
		check(t, old.Close())
		old = next
	}
}

func TestSnapshotThatWouldTakeTheLastConnectionIsBusy(t *testing.T) {
	d := path(t)
	d.asRole("CONNECTION LIMIT 3")
	d.Exec("GRANT SELECT ON edges TO " + d.Name)
	first, second := d.open("table=edges", ""), d.open("table=edges", "")
	_, err := postgres.Open(t.Context(), d.url("table=edges"), "")
	wantFault(t, err, lca.ErrBusy, "close a session")
	eventually(t, "the refused snapshot's connection ends", func() bool { return d.connections() == 2 })
	burst(t, first, second)
}

func TestPgBouncer(t *testing.T) {
	d := path(t)
	d.throughPgBouncer()
	// Later clients get the server connections of earlier ones, with whatever those left behind.
	for range 3 {
		g := d.open("table=edges", "")
		d.Exec("INSERT INTO edges VALUES (1, 9)")
		second := d.open("table=edges", g.Snapshot())
		burst(t, g, second)
		d.Exec("DELETE FROM edges WHERE dst = 9")
		check(t, errors.Join(g.Close(), second.Close()))
	}
	const held = "SELECT count(*) FROM pg_stat_activity WHERE usename = $1 AND state <> 'idle'"
	eventually(t, "no server connection is in a transaction", func() bool { return d.count(held, d.Name) == 0 })
	wantWholeAsLocal(t, d.url("table=edges"))

	g := d.open("table=edges", "")
	d.Exec("TRUNCATE edges")
	_, err := neighbors(t.Context(), g, "2")
	wantFault(t, err, lca.ErrSnapshotExpired, "truncated")
	_, err = postgres.Open(t.Context(), d.url("table=edges&work_mem=8MB"), "")
	wantFault(t, err, lca.ErrBadGraph, "ALTER ROLE")
}

// TestWhatAnOpenGraphDelays holds the docs to the truth. It has a database to itself, since a
// concurrent index build waits for the snapshots of every other test in its database.
func TestWhatAnOpenGraphDelays(t *testing.T) {
	admin := newDatabase(t)
	admin.Exec("CREATE DATABASE " + admin.Name)
	t.Cleanup(func() { admin.Exec("DROP DATABASE " + admin.Name + " WITH (FORCE)") })
	server := admin.server
	server.Path = "/" + admin.Name
	d := newDatabaseOn(t, server.String())
	d.store("bigint", []string{"1"}, []string{"2"})
	d.Exec("CREATE TABLE unrelated (a int); CREATE INDEX old ON unrelated (a); CREATE INDEX kept ON unrelated (a)")

	g := d.open("table=edges", "")
	wantNeighbors(t, g, "1", "2")
	d.Exec("SET lock_timeout = '10s'")
	for _, sql := range []string{"CREATE INDEX ON edges (score)", "ALTER TABLE edges ADD note text", "DROP INDEX CONCURRENTLY old", "VACUUM edges"} {
		d.Exec(sql)
	}
	delayed := []string{"CREATE INDEX CONCURRENTLY ON unrelated (a)", "REINDEX INDEX CONCURRENTLY kept"}
	d.Exec("SET lock_timeout = '100ms'")
	for _, sql := range delayed {
		if _, err := d.Conn.Exec(t.Context(), sql); err == nil || !strings.Contains(err.Error(), "lock timeout") {
			t.Errorf("%s: %v; want it to wait for the snapshot", sql, err)
		}
	}
	check(t, g.Close())
	d.Exec("SET lock_timeout = '10s'")
	for _, sql := range delayed {
		d.Exec(sql)
	}
}

// slowView stores a path of n edges under the view slow, which sleeps at one row in every so many.
func (d *database) slowView(n, every int, seconds float64) {
	d.Exec(fmt.Sprintf(`CREATE TABLE edges AS SELECT i AS src, i + 1 AS dst FROM generate_series(0, %d - 1) i;
		CREATE INDEX ON edges (src); CREATE INDEX ON edges (dst); ANALYZE edges;
		CREATE FUNCTION pause() RETURNS boolean STABLE LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(%v); RETURN true; END';
		CREATE VIEW slow AS SELECT * FROM edges WHERE src %% %d <> 0 OR pause()`, n, seconds, every))
}

func TestStatementTimeoutSplitsABatch(t *testing.T) {
	t.Parallel()
	d := newDatabase(t)
	d.slowView(5000, 10, 0.03)
	g := d.open("table=slow&statement_timeout=1000", "")
	vertices := make([]lca.Vertex, 200) // whose rows take 1.2 s
	for i := range vertices {
		vertices[i] = lca.Vertex(i + 1)
	}
	before := g.Trips()
	lists, err := g.Neighbors(t.Context(), vertices)
	check(t, err)
	for i, v := range vertices {
		if got := slices.Compact(slices.Sorted(slices.Values(lists[i]))); !slices.Equal(got, []lca.Vertex{v - 1, v + 1}) {
			t.Fatalf("the neighbours of %d are %v", v, got)
		}
	}
	if trips := g.Trips() - before; trips < 3 {
		t.Errorf("%d requests; want one that timed out, and its parts", trips)
	}
}

func TestStatementTimeoutSplitsAWholeRead(t *testing.T) {
	t.Parallel()
	const edges = 60_000 // whose rows take 1.2 s
	d := newDatabase(t)
	d.slowView(edges, 1000, 0.02)
	g := d.open("table=slow&statement_timeout=1000", "")
	if a, err := readAll(t, g); err != nil || len(a.Targets) != 2*edges {
		t.Fatalf("ReadAll: %v; want %d edges", err, edges)
	}
	if all, err := g.Vertices(t.Context(), 0, 2*edges); err != nil || len(all) != edges+1 {
		t.Errorf("Vertices: %d, %v; want %d", len(all), err, edges+1)
	}
}

func TestStatementTimeoutOfOneListIsReported(t *testing.T) {
	t.Parallel()
	d := newDatabase(t)
	d.slowView(5000, 5000, 60)
	_, err := d.open("table=slow&statement_timeout=1000", "").Neighbors(t.Context(), []lca.Vertex{0})
	wantFault(t, err, lca.ErrUnavailable, "raise the role's statement_timeout")
}
