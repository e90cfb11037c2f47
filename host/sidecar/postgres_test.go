package sidecar_test

import (
	"context"
	"crypto/rand"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

// database is one test's own database on a real PostgreSQL, since an index waits for every snapshot in
// its database. Its graph is read by a role with a limit of five connections.
type database struct {
	t           testing.TB
	conn, admin *pgx.Conn
	name, graph string
}

func newDatabase(t testing.TB, edges [][2]lca.Vertex) *database {
	server := os.Getenv("NEARSIGHT_TEST_POSTGRES")
	if server == "" {
		t.Skip("set NEARSIGHT_TEST_POSTGRES to a superuser's URL, such as `.ci/postgres start` prints")
	}
	ctx, password := context.Background(), rand.Text()
	d := &database{t: t, admin: must(pgx.Connect(ctx, server)), name: "nearsight_" + strings.ToLower(rand.Text())}
	must(d.admin.Exec(ctx, "CREATE DATABASE "+d.name))
	must(d.admin.Exec(ctx, fmt.Sprintf("CREATE ROLE %s LOGIN PASSWORD '%s' CONNECTION LIMIT 5", d.name, password)))
	u := must(url.Parse(server))
	u.Path = "/" + d.name
	d.conn = must(pgx.Connect(ctx, u.String()))
	t.Cleanup(func() {
		d.conn.Close(ctx)
		must(d.admin.Exec(ctx, "DROP DATABASE "+d.name+" WITH (FORCE)"))
		must(d.admin.Exec(ctx, "DROP ROLE "+d.name))
		d.admin.Close(ctx)
	})
	d.exec("CREATE TABLE edges (src bigint, dst bigint); CREATE TABLE other (x int); GRANT SELECT ON edges TO " + d.name)
	must(d.conn.CopyFrom(ctx, pgx.Identifier{"edges"}, []string{"src", "dst"},
		pgx.CopyFromSlice(len(edges), func(i int) ([]any, error) { return []any{edges[i][0], edges[i][1]}, nil })))
	d.exec("CREATE INDEX ON edges (src); CREATE INDEX ON edges (dst); ANALYZE edges")
	u.User, u.RawQuery = url.UserPassword(d.name, password), strings.TrimPrefix(u.RawQuery+"&table=edges&from=src&to=dst", "&")
	d.graph = u.String()
	return d
}

func (d *database) exec(sql string) {
	d.t.Helper()
	if _, err := d.conn.Exec(d.t.Context(), sql); err != nil {
		d.t.Fatalf("%s: %v", sql, err)
	}
}

// createIndex fails if a snapshot that is open now is never closed.
func (d *database) createIndex() {
	d.t.Helper()
	d.exec("SET lock_timeout = '60s'")
	d.exec("CREATE INDEX CONCURRENTLY ON other (x)")
}

func (d *database) serve(refresh, keep time.Duration) *replica {
	r := startOn(d.t, launchSelf(d.t), sidecar.Config{Session: lca.Config{Graph: d.graph}, Refresh: refresh, KeepSnapshot: keep})
	r.awaitReadiness(d.t, http.StatusOK)
	return r
}

func TestIdleServiceHoldsUpNoIndex(t *testing.T) {
	t.Parallel()
	d := newDatabase(t, [][2]lca.Vertex{{1, 2}})
	r := d.serve(time.Hour, time.Hour)
	d.createIndex()
	token := must(r.Ask(t.Context(), partnerRequest("", "1"))).GetSnapshot()
	d.exec("UPDATE edges SET dst = 3")
	if got := must(r.Ask(t.Context(), partnerRequest(token, "2"))); got.GetAnswers()[0].GetPartner() != "1" {
		t.Errorf("the reply's token gave %v", got)
	}
}

func TestUsedSnapshotsAreLetGo(t *testing.T) {
	t.Parallel()
	d := newDatabase(t, [][2]lca.Vertex{{1, 2}})
	once := d.serve(time.Hour, time.Millisecond)
	token := must(once.Ask(t.Context(), partnerRequest("", "1"))).GetSnapshot()
	d.createIndex()
	once.post("/v1/info", fmt.Sprintf(`{"snapshot":%q}`, token)).expect(t, 410, "SNAPSHOT_EXPIRED")
	once.post("/v1/info", "").expect(t, 200, `"edges":"1"`)
}

// whileBusy runs work beside a service that a client asks without pause.
func (d *database) whileBusy(refresh, keep time.Duration, work func()) {
	r := d.serve(refresh, keep)
	ask := func() { r.post("/v1/graphql/match", `[{"uid":"1"}]`).expect(d.t, 200, `["2"]`) }
	ask()
	ctx, stop := context.WithCancel(d.t.Context())
	var client sync.WaitGroup
	defer client.Wait()
	defer stop()
	client.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
			ask()
		}
	})
	work()
}

func TestBusyServiceLetsAnIndexThrough(t *testing.T) {
	if testing.Short() {
		t.Skip("it waits for a connection to stop taking snapshots")
	}
	t.Parallel()
	d := newDatabase(t, [][2]lca.Vertex{{1, 2}})
	d.whileBusy(500*time.Millisecond, 100*time.Millisecond, d.createIndex)
}

// BenchmarkIndexBesideABusyService compares the longest wait with the bound in docs/sidecar.md. The
// first index starts just after a snapshot was taken, which is the worst moment.
func BenchmarkIndexBesideABusyService(b *testing.B) {
	const refresh, keep = 3 * time.Second, 2 * time.Second
	d := newDatabase(b, [][2]lca.Vertex{{1, 2}})
	var longest time.Duration
	d.whileBusy(refresh, keep, func() {
		for b.Loop() {
			start := time.Now()
			d.createIndex()
			longest = max(longest, time.Since(start))
		}
	})
	b.ReportMetric(float64(longest)/float64(graphname.HolderSpan+refresh+keep+2*time.Second), "wait/bound")
}

func TestNewRowsAreSeenUnderAConnectionLimit(t *testing.T) {
	t.Parallel()
	const refresh, rounds, clients = 100 * time.Millisecond, 10, 16
	d := newDatabase(t, [][2]lca.Vertex{{1, 2}})
	r := d.serve(refresh, time.Hour) // No snapshot closes of itself, so they soon have every connection.
	for round := 1; round <= rounds; round++ {
		first := 1000 * round
		d.exec(fmt.Sprintf("INSERT INTO edges SELECT v, v + 500 FROM generate_series(%d, %d) v", first, first+clients))
		time.Sleep(2 * refresh)
		var burst sync.WaitGroup
		for v := first; v < first+clients; v++ {
			burst.Go(func() {
				r.post("/v1/graphql/match", fmt.Sprintf(`[{"uid":"%d"}]`, v)).expect(t, 200, fmt.Sprintf(`["%d"]`, v+500))
			})
		}
		if burst.Wait(); t.Failed() {
			t.Fatalf("in round %d", round)
		}
	}
}

func TestReadinessFollowsPostgres(t *testing.T) {
	t.Parallel()
	d := newDatabase(t, [][2]lca.Vertex{{1, 2}})
	r := d.serve(time.Hour, time.Hour)
	r.post("/v1/info", "").expect(t, 200, `"edges":"1"`)
	d.exec("ALTER ROLE " + d.name + " NOLOGIN")
	d.exec("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = '" + d.name + "'")
	r.awaitReadiness(t, http.StatusServiceUnavailable)
	d.exec("ALTER ROLE " + d.name + " LOGIN")
	r.awaitReadiness(t, http.StatusOK)
	r.post("/v1/graphql/match", `[{"uid":"1"}]`).expect(t, 200, `["2"]`)
}
