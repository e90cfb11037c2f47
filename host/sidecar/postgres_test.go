package sidecar_test

import (
	"context"
	"crypto/rand"
	"flag"
	"fmt"
	mathrand "math/rand/v2"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/lca"
)

// database is one test's own database on a real PostgreSQL, since an index waits for every snapshot in
// its database. Its graph is read by a role with a limit of five connections.
type database struct {
	t           *testing.T
	conn, admin *pgx.Conn
	name, graph string
}

func newDatabase(t *testing.T, edges [][2]lca.Vertex) *database {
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

func TestBusyServiceLetsAnIndexThrough(t *testing.T) {
	t.Parallel()
	d := newDatabase(t, [][2]lca.Vertex{{1, 2}})
	r := d.serve(500*time.Millisecond, 100*time.Millisecond)
	ask := func() { r.post("/v1/graphql/match", `[{"uid":"1"}]`).expect(t, 200, `["2"]`) }
	ask()
	ctx, stop := context.WithCancel(t.Context())
	var client sync.WaitGroup
	defer client.Wait()
	defer stop()
	client.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
			ask()
		}
	})
	d.createIndex()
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

var load = flag.Duration("load", 0, "run TestMemoryUnderLoad at full size for this long, and check the plugin's peak")

// hubEdges grows a graph in which each new vertex joins some others, chosen by their degrees.
func hubEdges(n, each int) [][2]lca.Vertex {
	random, edges := mathrand.New(mathrand.NewPCG(3, 4)), [][2]lca.Vertex{{0, 1}}
	for v := 2; v < n; v++ {
		for earlier, i := len(edges), 0; i < each; i++ {
			edges = append(edges, [2]lca.Vertex{lca.Vertex(v), edges[random.IntN(earlier)][random.IntN(2)]})
		}
	}
	return edges
}

func TestMemoryUnderLoad(t *testing.T) {
	const clients = 64
	n, each, cache, work, timeout := 300, 2, int64(1<<20), int64(8<<20), time.Minute
	if *load > 0 {
		n, each, cache, work, timeout = 40_000, 8, 32<<20, 256<<20, 15*time.Second
	}
	edges := hubEdges(n, each)
	provider := launchSelf(t, host.WithCacheSize(cache), host.WithWorkMemory(work))
	r := startOn(t, provider, sidecar.Config{
		Session: lca.Config{Graph: newDatabase(t, edges).graph, Strategy: lca.Local}, Refresh: time.Hour, Limits: sidecar.Limits{Timeout: timeout},
	})

	type question struct{ phases, vertex int }
	var (
		mu       sync.Mutex
		partners = map[question][]string{}
		outcomes = map[string]int{}
		running  sync.WaitGroup
	)
	end := time.Now().Add(*load)
	for client := range clients {
		running.Go(func() {
			random := mathrand.New(mathrand.NewPCG(5, uint64(client)))
			for i := 0; i < 4 || time.Now().Before(end); i++ {
				q := question{4 * ((client + i) % 2), random.IntN(n)}
				got := r.post("/v1/ask", fmt.Sprintf(`{"query":{"problem":"match","phases":%d},"vertices":["%d"]}`, q.phases, q.vertex))
				mu.Lock()
				outcomes[fmt.Sprintf("%d phases: %d", q.phases, got.status)]++
				if got.status == http.StatusOK {
					partners[q] = append(partners[q], decode[struct{ Answers []struct{ Partner string } }](got.body).Answers[0].Partner)
				} else if q.phases == 0 || got.status != 422 && got.status != 429 && got.status != 504 {
					t.Errorf("%+v gave %d %s", q, got.status, got.body)
				}
				mu.Unlock()
			}
		})
	}
	running.Wait()
	if t.Log(outcomes); provider.Restarts() != 0 || *load == 0 && outcomes["4 phases: 200"] == 0 {
		t.Errorf("the plugin restarted %d times, or answered no costly question", provider.Restarts())
	}
	if status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", provider.PID())); err == nil && *load > 0 {
		peak := must(strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)) * 1024
		ratio := peak / float64(cache+work)
		if t.Logf("the peak is %.0f MiB, %.2f times the cache and the work memory", peak/(1<<20), ratio); ratio > 1.5 {
			t.Fail()
		}
	}

	reference := must(newProvider(t).Open(t.Context(), lca.Config{Oracle: memory.FromEdges(edges)}))
	for q, got := range partners {
		want := ""
		answers := must(reference.Ask(t.Context(), lca.Query{Problem: lca.Match, Phases: q.phases}, []lca.Vertex{lca.Vertex(q.vertex)}))
		if mate := answers.Partners[0]; mate.Matched {
			want = fmt.Sprint(mate.Vertex)
		}
		for _, partner := range got {
			if partner != want {
				t.Errorf("%+v gave %q, want %q", q, partner, want)
			}
		}
	}
}
