package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/internal/backend/pgtest"
	"github.com/nearsight/nearsight/lca"
)

func TestCommandsChooseTheirStrategy(t *testing.T) {
	const n = 5000
	random, edges := rand.New(rand.NewPCG(1, 2)), make([][2]int, 2*n)
	for i := range edges {
		edges[i] = [2]int{i % n, (i + 1 + random.IntN(n-1)) % n}
	}
	t.Run("postgres", func(t *testing.T) {
		db := pgtest.New(t)
		db.Exec("CREATE TABLE edges (src bigint, dst bigint)")
		rows := pgx.CopyFromSlice(len(edges), func(i int) ([]any, error) { return []any{edges[i][0], edges[i][1]}, nil })
		if _, err := db.Conn.CopyFrom(t.Context(), pgx.Identifier{"edges"}, []string{"src", "dst"}, rows); err != nil {
			t.Fatal(err)
		}
		db.Exec("CREATE INDEX ON edges (src); CREATE INDEX ON edges (dst); ANALYZE edges")
		db.Exec("BEGIN ISOLATION LEVEL REPEATABLE READ")
		defer db.Exec("COMMIT")
		checkStrategies(t, db.URL("table=edges"), db.Value("pg_export_snapshot()"), n)
	})
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		knows, uids := db.Predicate(t, "[uid] @reverse"), db.Lease(t, n)
		quads := make([]string, len(edges))
		for i, e := range edges {
			quads[i] = dgraphtest.Edge(uids[e[0]], knows, uids[e[1]])
		}
		db.Set(t, quads...)
		graph := "dgraph://" + db.Address + "?edge=" + knows
		info, err := exec.CommandContext(t.Context(), "nearsight", "info", "--graph", graph).Output()
		if err != nil {
			t.Fatal(err)
		}
		checkStrategies(t, graph, string(regexp.MustCompile(`snapshot\s+(\S+)`).FindSubmatch(info)[1]), n)
	})
}

func checkStrategies(t *testing.T, graph, snapshot string, n uint64) {
	type work struct {
		lca.Stats
		Strategy lca.Strategy
	}
	run := func(command string) (lines []string, w work) {
		var stderr bytes.Buffer
		cmd := exec.CommandContext(t.Context(), "nearsight", append(strings.Fields(command), "--stats", "--graph", graph)...)
		cmd.Stderr, cmd.Dir = &stderr, t.TempDir()
		out, err := cmd.Output()
		if err == nil {
			err = json.Unmarshal(stderr.Bytes()[max(0, bytes.LastIndexByte(stderr.Bytes(), '{')):], &w)
		}
		if err != nil {
			t.Fatalf("%s: %v: %s", command, err, &stderr)
		}
		return slices.Sorted(strings.Lines(string(out))), w
	}
	want, local := run("match --all --strategy local")
	if local.Strategy != lca.Local || local.ListsRead < n {
		t.Errorf("--strategy local did %+v", local)
	}
	for command, wholeQueries := range map[string]uint64{"match --all": n, "verify mis": n, "index -o graph.nsx": 0, "info": 0, "estimate match": 0} {
		got, w := run(command)
		if w.Strategy != lca.Whole || w.BulkReads != 1 || w.WholeQueries != wholeQueries || w.RoundTrips != 0 {
			t.Errorf("%s did %+v", command, w)
		}
		// Read list by list, the graph would take five requests beyond those that open and list it.
		if command == "info" && w.SetupRoundTrips > 5 || command == "match --all" && !slices.Equal(got, want) {
			t.Errorf("%s took %d requests, or has other answers", command, w.SetupRoundTrips)
		}
	}
	var vertices []string
	for _, line := range want[:20] {
		vertices = append(vertices, strings.Fields(line)[0])
	}
	for _, size := range []int{1, len(vertices)} {
		if got, w := run("match " + strings.Join(vertices[:size], " ")); w.Strategy != lca.Local || !slices.Equal(got, want[:size]) {
			t.Errorf("%d questions did %+v and gave %q", size, w, got)
		}
	}
	var shares []string
	for i := range 2 {
		share, _ := run(fmt.Sprintf("match --all --shard %d/2 --snapshot %s", i+1, snapshot))
		shares = append(shares, share...)
	}
	if slices.Sort(shares); !slices.Equal(shares, want) {
		t.Error("the shards do not make up the solution")
	}
}

func TestShardsOfADatabaseNeedASnapshot(t *testing.T) {
	for graph, refused := range map[string]bool{"postgres://db?table=t": true, "dgraph://db:9080?edge=e": true, "pairs.csv": false} {
		if err := (shard{1, 2}).checkSnapshot(graph, ""); (err != nil) != refused {
			t.Errorf("%s: got %v", graph, err)
		}
		if err := errors.Join(shard{1, 2}.checkSnapshot(graph, "7"), shard{1, 1}.checkSnapshot(graph, "")); err != nil {
			t.Errorf("%s: got %v", graph, err)
		}
	}
}
