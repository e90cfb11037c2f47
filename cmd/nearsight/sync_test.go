package main

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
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
	for name, query := range map[string]lca.Query{"match": lca.NewQuery(lca.Match), "cluster --cut 7": lca.NewQuery(lca.Cluster, lca.Cut(7))} {
		t.Run(name, func(t *testing.T) { soakSync(t, strings.Fields(name), query) })
	}
}

func soakSync(t *testing.T, arguments []string, query lca.Query) {
	db := pgtest.New(t)
	db.Exec(`CREATE TABLE edges (src bigint, dst bigint, w int) PARTITION BY HASH (src);
		CREATE TABLE even PARTITION OF edges FOR VALUES WITH (MODULUS 2, REMAINDER 0);
		CREATE TABLE odd PARTITION OF edges FOR VALUES WITH (MODULUS 2, REMAINDER 1);
		CREATE TABLE decided (src bigint, dst bigint, decision text);
		CREATE INDEX ON edges (src); CREATE INDEX ON edges (dst); CREATE INDEX ON decided (src); CREATE INDEX ON decided (dst);
		INSERT INTO edges SELECT i % 300, i * i % 293, i % 17 FROM generate_series(1, 600) i`)
	sync := slices.Concat([]string{"sync"}, arguments,
		[]string{"--graph", db.URL("table=edges&weight=w&decisions=decided"), "--into", "pairs", "--install", "--events"})
	if out, err := exec.Command("nearsight", sync...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	length, err := time.ParseDuration(os.Getenv("NEARSIGHT_TEST_SYNC_TIME"))
	if err != nil {
		length = 2 * time.Second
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
		if solution := checkPairs(t, db, query); solution != "" {
			solutions[solution] = true
			compared++
		}
		time.Sleep(10 * time.Millisecond)
	}
	stop()
	if err := clients.Wait(); err != nil {
		t.Fatal(err)
	}
	db.Want(renamedSQL, "0")
	t.Logf("%d kills; %d reads, of which %d found the log empty, with %d different solutions", kills, reads, compared, len(solutions))
}

// renamedSQL counts the times that a run gave all the members of an entity, and no others, another id.
// Each of them then has an event. The old id ends in that run, and the new one begins.
const renamedSQL = `
	WITH moves AS (SELECT at, vertex, (old->>'entity')::bigint AS was, (new->>'entity')::bigint AS now FROM pairs_events WHERE kind = 'answer'),
	ended AS (SELECT at, array_agg(m.vertex ORDER BY m.vertex) FROM moves m JOIN pairs_events e USING (at)
		WHERE kind IN ('merged', 'retired') AND entity = was GROUP BY at, was),
	begun AS (SELECT at, array_agg(m.vertex ORDER BY m.vertex) FROM moves m JOIN pairs_events e USING (at)
		WHERE kind IN ('created', 'split') AND entity = now GROUP BY at, now)
	SELECT count(*) FROM (TABLE ended INTERSECT TABLE begun) same`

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
		decide := fmt.Sprintf("INSERT INTO decided VALUES (%d, %d, '%s')", random.IntN(40), 40+random.IntN(40), []string{"same", "different"}[random.IntN(2)])
		undecide := fmt.Sprintf("DELETE FROM decided WHERE ctid = (SELECT ctid FROM decided WHERE src = %d LIMIT 1 FOR UPDATE SKIP LOCKED)", random.IntN(40))
		edits := []string{insert, insert, "DELETE FROM edges" + row, "DELETE FROM edges" + row, decide, undecide,
			fmt.Sprintf("UPDATE edges SET w = %d", random.IntN(17)) + row, fmt.Sprintf("UPDATE edges SET src = %d", random.IntN(300)) + row}
		sql := fmt.Sprintf("BEGIN; %s; SELECT pg_sleep(%f); %s; %s", edits[random.IntN(len(edits))], random.Float64()/50, edits[random.IntN(len(edits))],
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

// checkPairs reads at one snapshot. The events must add up to the table, and if the log is empty that must
// equal the solution of the graph in memory. It then returns that solution as text.
func checkPairs(t *testing.T, db *pgtest.Schema, query lca.Query) string {
	ctx := t.Context()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	unreplayed, err := os.ReadFile("internal/syncer/pgsync/testdata/unreplayed.sql")
	must(err)
	db.Exec("BEGIN ISOLATION LEVEL REPEATABLE READ")
	defer db.Exec("COMMIT")
	db.Want(strings.ReplaceAll(string(unreplayed), "NAME", "pairs"), "0")
	if query.Problem == lca.Match {
		db.Want("SELECT count(*) FROM pairs a LEFT JOIN pairs b ON b.vertex = a.answer WHERE a.answer IS NOT NULL AND b.answer IS DISTINCT FROM a.vertex", "0")
	} else {
		db.Want("SELECT count(DISTINCT (answer, entity)) = ALL (ARRAY[count(DISTINCT answer), count(DISTINCT entity)]) FROM pairs", "true")
	}
	if db.Value("SELECT count(*) FROM pairs_nearsight_log") != "0" {
		return ""
	}
	var u, v lca.Vertex
	var weight float64
	var partner lca.Partner
	var builder memory.Builder
	builder.SetScores(lca.Scores{Edges: lca.Weights, Decisions: true})
	rows, _ := db.Conn.Query(ctx, "SELECT src, dst, w::float8 FROM edges")
	_, err = pgx.ForEachRow(rows, []any{&u, &v, &weight}, func() error { builder.AddWeightedEdge(u, v, weight); return nil })
	must(err)
	var a, b string
	var decision lca.Decision
	rows, _ = db.Conn.Query(ctx, "SELECT src::text, dst::text, decision FROM decided")
	_, err = pgx.ForEachRow(rows, []any{&a, &b, &decision}, func() error {
		builder.AddLabeledDecision(a, b, decision)
		return nil
	})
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
	answers, err := session.Ask(ctx, query, vertices)
	must(err)
	for i, v := range vertices {
		if fresh[v] = answers.At(i).Partner; query.Problem == lca.Cluster {
			fresh[v] = lca.Partner{Vertex: answers.Pivots[i], Matched: true}
		}
	}
	if !maps.Equal(stored, fresh) {
		t.Fatalf("the log is empty, and the table holds\n%v\nwhere a fresh solution is\n%v", stored, fresh)
	}
	return fmt.Sprint(fresh)
}

func TestChangesOutlastAClosedPipe(t *testing.T) {
	db := pgtest.New(t)
	db.Exec("CREATE TABLE edges AS SELECT 1 src, 2 dst")
	sync := []string{"sync", "match", "--graph", db.URL("table=edges"), "--into", "pairs", "--install", "--changes"}
	follower := exec.CommandContext(t.Context(), "nearsight", append(sync, "--follow", "--http", "127.0.0.1:0")...)
	var complaint strings.Builder
	follower.Stderr = &complaint
	out, err := follower.StdoutPipe()
	if err := errors.Join(err, follower.Start(), out.Close()); err != nil {
		t.Fatal(err)
	}
	if _ = follower.Wait(); follower.ProcessState.ExitCode() != exitFault || !strings.Contains(complaint.String(), "could not be printed") {
		t.Errorf("the follower ended with %v: %s", follower.ProcessState, &complaint)
	}
	if printed, err := exec.Command("nearsight", sync...).Output(); string(printed) != "1\t\\N\t2\n2\t\\N\t1\n" {
		t.Errorf("the next run printed %q, %v", printed, err)
	}
}
