package main

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/rogpeppe/go-internal/testscript"
	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/backend/pgtest"
	"github.com/nearsight/nearsight/lca"
)

// The script has a schema, whose URL is $SERVER, and the command "sql STATEMENTS", or "sql stdout".
func TestSyncScript(t *testing.T) {
	schema := pgtest.New(t)
	testscript.Run(t, testscript.Params{
		Files: []string{"testdata/sync/postgres.txtar"},
		Setup: func(env *testscript.Env) error {
			env.Setenv("SERVER", schema.URL(""))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"fails": fails,
			"sql": func(ts *testscript.TestScript, _ bool, args []string) {
				if args[0] == "stdout" {
					args[0] = ts.ReadFile("stdout")
				}
				_, err := schema.Conn.Exec(context.Background(), args[0])
				ts.Check(err)
			},
		},
	})
}

// Four clients write while followers are killed at random. NEARSIGHT_TEST_SYNC_TIME, such as 2m, makes it longer.
func TestFollowersAreKilledWhileClientsWrite(t *testing.T) {
	db := pgtest.New(t)
	db.Exec(`CREATE TABLE edges (src bigint, dst bigint, w int) PARTITION BY HASH (src);
		CREATE TABLE even PARTITION OF edges FOR VALUES WITH (MODULUS 2, REMAINDER 0);
		CREATE TABLE odd PARTITION OF edges FOR VALUES WITH (MODULUS 2, REMAINDER 1);
		CREATE INDEX ON edges (src); CREATE INDEX ON edges (dst);
		INSERT INTO edges SELECT i % 300, i * i % 293, i % 17 FROM generate_series(1, 600) i`)
	sync := []string{"sync", "match", "--graph", db.URL("table=edges&weight=w"), "--into", "pairs", "--install"}
	if out, err := exec.Command("nearsight", sync...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	length, err := time.ParseDuration(os.Getenv("NEARSIGHT_TEST_SYNC_TIME"))
	if err != nil {
		length = 3 * time.Second
	}

	following, stop := context.WithCancel(t.Context())
	defer stop()
	clients, ctx := errgroup.WithContext(following)
	for i := range uint64(4) {
		conn, random := db.Connect(), rand.New(rand.NewPCG(i, 1))
		clients.Go(func() error { return writeEdges(ctx, conn, random) })
	}
	var kills int
	clients.Go(func() error {
		for random := rand.New(rand.NewPCG(4, 1)); ctx.Err() == nil; kills++ {
			life, kill := context.WithTimeout(ctx, time.Duration(random.ExpFloat64()*float64(400*time.Millisecond)))
			out, err := exec.CommandContext(life, "nearsight", append(sync, "--follow")...).CombinedOutput()
			early := life.Err() == nil
			if kill(); early {
				return fmt.Errorf("the follower ended by itself: %w: %s", err, out)
			}
		}
		return nil
	})

	var reads, compared int
	solutions := map[string]bool{}
	for start := time.Now(); ctx.Err() == nil && (time.Since(start) < length || len(solutions) < 3); reads++ {
		if time.Since(start) > length+time.Minute {
			t.Fatal("the followers do not catch up")
		}
		if solution := checkPairs(t, db); solution != "" {
			solutions[solution] = true
			compared++
		}
		time.Sleep(10 * time.Millisecond)
	}
	stop()
	if err := clients.Wait(); err != nil {
		t.Fatal(err)
	}
	t.Logf("%d kills; %d reads, of which %d found the log empty, with %d different solutions", kills, reads, compared, len(solutions))
}

// writeEdges edits the graph in transactions that stay open for a while, and so commit out of order.
// All writers rest in the same part of each half second, so that the log can run empty.
func writeEdges(ctx context.Context, conn *pgx.Conn, random *rand.Rand) error {
	for ctx.Err() == nil {
		if phase := time.Duration(time.Now().UnixNano()) % (500 * time.Millisecond); phase > 200*time.Millisecond {
			time.Sleep(500*time.Millisecond - phase)
		}
		// One row at a time, and none that is locked, so that writers cannot deadlock.
		row := fmt.Sprintf(" WHERE (tableoid, ctid) = (SELECT tableoid, ctid FROM edges WHERE src = %d LIMIT 1 FOR UPDATE SKIP LOCKED)", random.IntN(300))
		insert := fmt.Sprintf("INSERT INTO edges VALUES (%d, %d, %d)", random.IntN(300), random.IntN(400), random.IntN(17))
		edits := []string{insert, insert, "DELETE FROM edges" + row, "DELETE FROM edges" + row,
			fmt.Sprintf("UPDATE edges SET w = %d", random.IntN(17)) + row, fmt.Sprintf("UPDATE edges SET src = %d", random.IntN(300)) + row}
		sql := fmt.Sprintf("BEGIN; %s; SELECT pg_sleep(%f); %s; %s", edits[random.IntN(6)], random.Float64()/50, edits[random.IntN(6)],
			[]string{"COMMIT", "COMMIT", "COMMIT", "ROLLBACK"}[random.IntN(4)])
		if _, err := conn.Exec(context.WithoutCancel(ctx), sql); err != nil {
			if !strings.Contains(err.Error(), "40001") { // The row has moved to the other partition.
				return err
			}
			_, _ = conn.Exec(context.WithoutCancel(ctx), "ROLLBACK")
		}
	}
	return nil
}

// checkPairs reads at one snapshot. Partners must be mutual, and if the log is empty the table must equal
// the solution of the edges in memory. It then returns that solution as text.
func checkPairs(t *testing.T, db *pgtest.Schema) string {
	ctx := t.Context()
	db.Exec("BEGIN ISOLATION LEVEL REPEATABLE READ")
	defer db.Exec("COMMIT")
	db.Want("SELECT count(*) FROM pairs a LEFT JOIN pairs b ON b.vertex = a.answer WHERE a.answer IS NOT NULL AND b.answer IS DISTINCT FROM a.vertex", "0")
	if db.Value("SELECT count(*) FROM pairs_nearsight_log") != "0" {
		return ""
	}
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	var u, v lca.Vertex
	var weight float64
	var partner lca.Partner
	var builder memory.Builder
	builder.SetScores(lca.Scores{Edges: lca.Weights})
	rows, _ := db.Conn.Query(ctx, "SELECT src, dst, w::float8 FROM edges")
	_, err := pgx.ForEachRow(rows, []any{&u, &v, &weight}, func() error { builder.AddWeightedEdge(u, v, weight); return nil })
	must(err)
	stored, fresh := map[lca.Vertex]lca.Partner{}, map[lca.Vertex]lca.Partner{}
	rows, _ = db.Conn.Query(ctx, "SELECT vertex, coalesce(answer, 0), answer IS NOT NULL FROM pairs")
	_, err = pgx.ForEachRow(rows, []any{&v, &partner.Vertex, &partner.Matched}, func() error { stored[v] = partner; return nil })
	must(err)

	graph, err := builder.Build(ctx)
	must(err)
	session, err := lca.NewProvider().Open(ctx, lca.Config{Oracle: graph})
	must(err)
	defer session.Close()
	vertices, err := session.Vertices(ctx, 0, 1000)
	must(err)
	partners, err := session.Match(ctx, vertices)
	must(err)
	for i, v := range vertices {
		fresh[v] = partners[i]
	}
	if !maps.Equal(stored, fresh) {
		t.Fatalf("the log is empty, and the table holds\n%v\nwhere a fresh solution is\n%v", stored, fresh)
	}
	return fmt.Sprint(fresh)
}
