package sidecar_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

// repeat calls do at every interval until stop is called.
func repeat(interval time.Duration, do func()) (stop func()) {
	done := make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		for tick := time.Tick(interval); ; do() {
			select {
			case <-done:
				return
			case <-tick:
			}
		}
	})
	return func() { close(done); running.Wait() }
}

// writes is how many commits must each be seen by the next request.
func writes() int {
	if testing.Short() {
		return 100
	}
	return 1000
}

// seeEachWrite has four writers each join two new vertices, and then ask about them.
func seeEachWrite(t *testing.T, r *replica, join func(writer, i int) (u, v lca.Vertex)) (tokens []string) {
	const writers = 4
	tokens = make([]string, writes())
	var all sync.WaitGroup
	for writer := range writers {
		all.Go(func() {
			for i := writer; i < len(tokens) && !t.Failed(); i += writers {
				u, v := join(writer, i)
				got, err := r.Ask(t.Context(), partnerRequest("", fmt.Sprint(u)))
				if err != nil || must(strconv.ParseUint(got.GetAnswers()[0].GetPartner(), 0, 64)) != v || got.GetSnapshotTtl().GetSeconds() != 60 {
					t.Errorf("write %d gave %v, %v", i, got, err)
				}
				tokens[i] = got.GetSnapshot()
			}
		})
	}
	all.Wait()
	// While nothing is committed, the snapshot stays. Other tests may commit, so it takes a few tries.
	current := func() string { return must(r.Ask(t.Context(), partnerRequest(""))).GetSnapshot() }
	eventually(t, "two requests shared a snapshot", func() bool { first := current(); return current() == first })
	return tokens
}

// connect opens another connection of the superuser's.
func (d *database) connect() *pgx.Conn {
	conn := must(pgx.ConnectConfig(d.t.Context(), d.conn.Config()))
	d.t.Cleanup(func() { conn.Close(context.Background()) })
	return conn
}

func TestEachCommitIsSeenInPostgres(t *testing.T) {
	d := newDatabase(t, [][2]lca.Vertex{{1, 2}})
	d.exec("ALTER ROLE " + d.name + " CONNECTION LIMIT -1")
	r, conns, most := d.serve(0, 0), []*pgx.Conn{d.connect(), d.connect(), d.connect(), d.connect()}, 0
	stop := repeat(20*time.Millisecond, func() {
		var n int
		must(0, d.admin.QueryRow(t.Context(), "SELECT count(*) FROM pg_stat_activity WHERE usename = $1", d.name).Scan(&n))
		most = max(most, n)
	})
	began := time.Now()
	tokens := seeEachWrite(t, r, func(writer, i int) (u, v lca.Vertex) {
		u, v = lca.Vertex(10+2*i), lca.Vertex(11+2*i)
		must(conns[writer].Exec(t.Context(), "INSERT INTO edges VALUES ($1, $2)", u, v))
		return u, v
	})
	// The first token outlives its place among the sessions, and still shows the graph as it was.
	if last := fmt.Sprint(8 + 2*len(tokens)); time.Since(began) < 50*time.Second {
		r.post("/v1/graphql/match", `[{"uid":"10"}]`, "Nearsight-Snapshot", tokens[0]).expect(t, 200, `["11"]`)
		r.post("/v1/graphql/match", `[{"uid":`+last+`}]`, "Nearsight-Snapshot", tokens[0]).expect(t, 404, "UNKNOWN_VERTEX")
	}
	d.exec("TRUNCATE edges; INSERT INTO edges VALUES (1, 3)")
	r.post("/v1/graphql/match", `[{"uid":"1"}]`).expect(t, 200, `["3"]`)
	if stop(); most > 11 {
		t.Errorf("the service held %d connections", most)
	}
	t.Logf("%d writes in %v, with at most %d connections", len(tokens), time.Since(began), most)
}

func TestEachCommitIsSeenInDgraph(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w, uids := newTown(t, db, 4, 3), db.Lease(t, 2*writes())
		seeEachWrite(t, startOn(t, launchSelf(t), w.config(t)), func(_, i int) (u, v lca.Vertex) {
			db.Set(t, dgraphtest.Edge(uids[2*i], w.knows, uids[2*i+1]))
			return uids[2*i], uids[2*i+1]
		})
	})
}

// cpuOf returns the time that processes of this Linux machine have run.
func cpuOf(pids ...int) (total time.Duration) {
	for _, pid := range pids {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)) // A backend may have ended.
		if fields := strings.Fields(string(stat[strings.LastIndex(string(stat), ")")+1:])); len(fields) > 12 {
			total += time.Duration(must(strconv.Atoi(fields[11]))+must(strconv.Atoi(fields[12]))) * 10 * time.Millisecond
		}
	}
	return total
}

// BenchmarkFresh asks about random vertices, nearly all cold, beside an indexed SELECT of one vertex's rows.
// The CPU is that of the clients, the service, the plugin and the server, which must be on this machine.
func BenchmarkFresh(b *testing.B) {
	const n, clients, span = 200_000, 8, 3 * time.Second
	var edges [][2]lca.Vertex
	for _, e := range randomEdges(n, 3*n) {
		edges = append(edges, [2]lca.Vertex{lca.Vertex(e[0]), lca.Vertex(e[1])})
	}
	d, plugin := newDatabase(b, edges), launchSelf(b)
	d.exec("ALTER ROLE " + d.name + " CONNECTION LIMIT -1")
	r := startOn(b, plugin, sidecar.Config{Session: lca.Config{Graph: d.graph, Strategy: lca.Local}})
	r.awaitReadiness(b, http.StatusOK)
	conns := make([]*pgx.Conn, clients)
	for i := range conns {
		conns[i] = d.connect()
	}
	cpu := func() time.Duration {
		rows := must(d.admin.Query(b.Context(), "SELECT pid FROM pg_stat_activity WHERE datname = $1 AND pid <> $2", d.name, d.conn.PgConn().PID()))
		return cpuOf(append(must(pgx.CollectRows(rows, pgx.RowTo[int])), os.Getpid(), plugin.PID())...)
	}
	for v := range 100 { // This makes the connections, and prepares their statements.
		r.post("/v1/graphql/match", fmt.Sprintf(`[{"uid":%d}]`, v)).expect(b, 200, "[")
	}
	measure := func(b *testing.B, name string, ask func(client, v int)) (cpuEach float64) {
		var all sync.WaitGroup
		times, used, began := make([][]time.Duration, clients), cpu(), time.Now()
		for client := range clients {
			all.Go(func() {
				for start := time.Now(); start.Sub(began) < span; start = time.Now() {
					ask(client, rand.IntN(n))
					times[client] = append(times[client], time.Since(start))
				}
			})
		}
		all.Wait()
		sorted := slices.Sorted(slices.Values(slices.Concat(times...)))
		cpuEach = float64((cpu() - used).Microseconds()) / float64(len(sorted))
		b.ReportMetric(float64(len(sorted))/time.Since(began).Seconds(), name+"/s")
		b.ReportMetric(sorted[len(sorted)*99/100].Seconds()*1000, name+"-p99-ms")
		b.ReportMetric(cpuEach, name+"-cpu-us")
		return cpuEach
	}
	for _, rate := range []int{0, 100} {
		b.Run(fmt.Sprint("commits=", rate), func(b *testing.B) {
			if rate > 0 {
				defer repeat(time.Second/time.Duration(rate), func() {
					d.exec(fmt.Sprintf("INSERT INTO edges VALUES (%d, %d)", rand.IntN(n), rand.IntN(n)))
				})()
			}
			for b.Loop() {
				plain := measure(b, "select", func(client, v int) {
					must(conns[client].Exec(b.Context(), "SELECT dst FROM edges WHERE src = $1 UNION ALL SELECT src FROM edges WHERE dst = $1", v))
				})
				asked := measure(b, "ask", func(_, v int) {
					r.post("/v1/ask", fmt.Sprintf(`{"query":{"problem":"match"},"vertices":["%d"]}`, v)).expect(b, 200, "answers")
				})
				edited := measure(b, "with", func(_, v int) {
					const body = `{"query":{"problem":"match"},"vertices":["%d"],"with":{"edges":[{"from":"%[1]d","to":"%d"}]}}`
					r.post("/v1/ask", fmt.Sprintf(body, n+1, v)).expect(b, 200, "answers")
				})
				b.ReportMetric(asked/plain, "ask/select")
				b.ReportMetric(edited/asked, "with/ask")
			}
		})
	}
}
