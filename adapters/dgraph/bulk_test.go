package dgraph_test

import (
	"context"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

var unbounded = lca.BulkRequest{MaxBytes: math.MaxInt64}

func bulkError(t *testing.T, g *dgraph.Graph) error {
	_, err := g.ReadAll(t.Context(), unbounded)
	return err
}

// wantSameInBulk compares a bulk read with the vertices, lists, scores and labels read one by one.
func wantSameInBulk(t *testing.T, g *dgraph.Graph) {
	t.Helper()
	a, err := g.ReadAll(t.Context(), unbounded)
	if err != nil {
		t.Fatal(err)
	}
	vertices, err := g.Vertices(t.Context(), 0, math.MaxInt)
	if err != nil || !slices.Equal(a.Vertices, vertices) || a.Source != g || len(a.Holes) > 0 {
		t.Fatalf("the bulk read has %d vertices, and the listing %d (error: %v)", len(a.Vertices), len(vertices), err)
	}
	lists, err := g.ScoredNeighbors(t.Context(), vertices)
	if err != nil {
		t.Fatal(err)
	}
	for slot, want := range lists {
		var got []lca.Vertex
		from, to := a.Offsets[slot], a.Offsets[slot+1]
		for _, target := range a.Targets[from:to] {
			got = append(got, vertices[target])
		}
		slices.Sort(want.Neighbors)
		want.Neighbors = slices.DeleteFunc(slices.Compact(want.Neighbors), func(v lca.Vertex) bool { return v == vertices[slot] })
		if !slices.Equal(got, want.Neighbors) || g.Scores().Edges != "" && !slices.Equal(a.Weights[from:to], want.Weights) ||
			g.Scores().Priorities && a.Priorities[slot] != want.Priority {
			t.Fatalf("in bulk %#x lists %#x, or has other scores; want %+v", vertices[slot], got, want)
		}
	}
	if a.Labels != nil {
		if labels, err := g.Labels(t.Context(), vertices); err != nil || !slices.Equal(a.Labels, labels) {
			t.Errorf("the labels differ in bulk (error: %v)", err)
		}
	}
}

// startRandom starts a double with a random graph of 200 vertices, which is read in ranges of 50.
func startRandom(t *testing.T) (*dgraphtest.Database, *dgraph.Graph) {
	db := dgraphtest.Start(t, dgraphtest.Config{}).Database(t)
	db.Alter(t, &dgraphpb.Operation{Schema: "link: [uid] @reverse ."})
	db.Set(t, edgeQuads("link", randomEdges(db.Lease(t, 200)))...)
	g := open(t, db, "", "edge=link")
	g.SetPageSize(50)
	return db, g
}

func isRange(call dgraphtest.Call) bool {
	return strings.Contains(call.Request.GetQuery(), "o: <link> { uid } i: count(<~link>)")
}

func TestBulkReadTakesEachEdgeOnce(t *testing.T) {
	db, g := startRandom(t)
	if _, err := g.Count(t.Context()); err != nil {
		t.Fatal(err)
	}
	db.Double.TakeCalls()
	var progress atomic.Int64
	a, err := g.ReadAll(t.Context(), lca.BulkRequest{MaxBytes: math.MaxInt64, Progress: func(n int) { progress.Add(int64(n)) }})
	if err != nil {
		t.Fatal(err)
	}
	if calls := db.Double.TakeCalls(); len(calls) != 4 || len(slices.DeleteFunc(calls, isRange)) > 0 || progress.Load() < 4 {
		t.Errorf("the read took %d requests and reported %d, want 4 for ranges and no other", len(calls), progress.Load())
	}
	for bytes, fits := range map[int64]bool{a.Bytes: true, a.Bytes - 1: false, 100: false} {
		db.Double.TakeCalls()
		if _, err := g.ReadAll(t.Context(), lca.BulkRequest{MaxBytes: bytes}); fits && err != nil {
			t.Error(err)
		} else if !fits {
			wantError(t, err, lca.ErrTooLarge)
		}
		if calls := db.Double.TakeCalls(); bytes == 100 && len(calls) > 0 {
			t.Errorf("%d requests were made for a graph whose vertices alone do not fit", len(calls))
		}
	}
}

func TestBulkReadSurvivesPassingFaults(t *testing.T) {
	db, g := startRandom(t)
	var calls atomic.Int32
	db.Double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		switch {
		case isRange(call) && strings.Count(call.Request.GetVars()["$u"], ",") > 30:
			return nil, status.Error(codes.ResourceExhausted, "message larger than max")
		case isRange(call) && calls.Add(1) < 4:
			return nil, status.Error(codes.Unavailable, "connection refused")
		}
		return nil, nil
	})
	wantSameInBulk(t, g)
}

func TestBulkReadRefusesOneWayEdges(t *testing.T) {
	for name, c := range map[string]struct {
		inverse  bool
		from, to int
	}{"symmetric": {false, 2, 0}, "symmetric, to a node without edges": {false, 2, 4}, "inverse": {true, 2, 0}} {
		t.Run(name, func(t *testing.T) {
			dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
				v, p := db.Lease(t, 5), db.Predicate(t, "[uid]")
				back, parameter := p, "symmetric=true"
				if c.inverse {
					back = db.Predicate(t, "[uid]")
					parameter = "inverse=" + back
				}
				db.Set(t, edge(v[0], p, v[1]), edge(v[1], back, v[0]), edge(v[2], p, v[3]), edge(v[3], back, v[2]))
				wantSameInBulk(t, open(t, db, "", "edge=%s&%s", p, parameter))
				db.Set(t, edge(v[c.from], p, v[c.to]))
				wantError(t, bulkError(t, open(t, db, "", "edge=%s&%s", p, parameter)), lca.ErrInconsistent, "which does not list it")
			})
		})
	}
}

// Each vertex of a cycle lists as many as list it.
func TestBulkReadRefusesAOneWayCycle(t *testing.T) {
	db := startPath(t, dgraphtest.Config{})
	db.Set(t, edge(3, "link", 1))
	wantError(t, bulkError(t, open(t, db, "", "edge=link&symmetric=true")), lca.ErrInconsistent, "0x3 lists 0x1")
}

func TestBulkReadRefusesDriftedLists(t *testing.T) {
	for _, c := range []struct {
		list   string
		vertex uint64
		want   string
	}{
		{"~link", 2, "0x1 lists 0x2"}, {"~link", 3, "0x2 lists 0x3"}, {"link", 2, "0x3 lists 0x2"}, {"link", 1, "0x2 lists 0x1"},
	} {
		db := startPath(t, dgraphtest.Config{})
		db.Set(t, edge(4, "link", 5))
		db.Double.Lose(c.list, c.vertex)
		g := open(t, db, "", "edge=link")
		wantList(t, g, 4, 5)
		wantError(t, bulkError(t, g), lca.ErrInconsistent, c.want)
	}
}

// The other predicate's edge is a component of its own, so its loss unbalances nothing.
func TestBulkReadNoticesAPredicateRebuilt(t *testing.T) {
	db := startPath(t, dgraphtest.Config{})
	db.Set(t, edge(8, "other", 9), edge(9, "other", 8))
	g := open(t, db, "", "edge=other&inverse=other&edge=link")
	wantSameInBulk(t, g)
	db.Alter(t, &dgraphpb.Operation{DropAttr: "other"})
	db.Alter(t, &dgraphpb.Operation{Schema: "other: [uid] ."})
	wantError(t, bulkError(t, g), lca.ErrSnapshotExpired, "vanished")
}

func TestBulkReadNoticesHiddenAndRolledUpLists(t *testing.T) {
	for _, predicate := range []string{"link", "~link"} {
		db := startPath(t, withUsers)
		g, err := logIn(t, db, dgraph.Options{})
		if err != nil {
			t.Fatal(err)
		}
		wantSameInBulk(t, g)
		db.Double.Hide("ann", predicate)
		if err := bulkError(t, g); err == nil {
			t.Errorf("<%s> was hidden, and the read succeeded", predicate)
		}
	}
	db := startPath(t, dgraphtest.Config{Version: "v1.1.0"})
	g := open(t, db, "", "edge=link")
	db.Set(t, edge(1, "link", 3))
	db.Double.Rollup()
	wantError(t, bulkError(t, g), lca.ErrSnapshotExpired)
}

func TestBulkReadOfBadScoresAndSharedKeys(t *testing.T) {
	db := startPath(t, dgraphtest.Config{})
	db.Alter(t, &dgraphpb.Operation{Schema: "code: string @index(exact) ."})
	db.Set(t, value(1, "code", "ann"))
	wantError(t, bulkError(t, open(t, db, "", "edge=link&weight=w")), lca.ErrBadGraph, `no facet "w"`)
	wantError(t, bulkError(t, open(t, db, "", "edge=link&priority=code")), lca.ErrBadGraph, "not a finite number")
	for second, want := range map[string][]string{"bob": {"ann", "bob"}, "ann": nil, "": {"ann", "0x2"}} {
		db.Set(t, value(2, "code", second))
		if a, err := open(t, db, "", "edge=link&key=code").ReadAll(t.Context(), unbounded); err != nil || !slices.Equal(a.Labels, want) {
			t.Errorf("with the key %q, got %+v, %v, want the labels %q", second, a, err, want)
		}
	}
}

func TestBulkCostListsNoLargeGraph(t *testing.T) {
	db := dgraphtest.Start(t, dgraphtest.Config{}).Database(t)
	var path [][2]lca.Vertex
	for v := range lca.Vertex(1999) {
		path = append(path, [2]lca.Vertex{v + 1, v + 2})
	}
	g := open(t, db, "", "edge=%s", storeTwin(t, db, path).predicate)
	if err := neighborsError(t, g, 5, 1990); err != nil {
		t.Fatal(err)
	}
	db.Double.TakeCalls()
	if cost, err := g.BulkCost(t.Context(), 100); err != nil || cost != 100 || len(db.Double.TakeCalls()) != 1 {
		t.Errorf("got %d, %v, want the limit after one request", cost, err)
	}
	if cost, err := g.BulkCost(t.Context(), math.MaxUint64); err != nil || cost != 1000 {
		t.Errorf("got %d, %v, want 1000", cost, err)
	}
}

func TestAFirstBatchListsNoLargeGraph(t *testing.T) {
	db := dgraphtest.Start(t, dgraphtest.Config{}).Database(t)
	var pairs [][2]lca.Vertex
	var asked []lca.Vertex
	for v := lca.Vertex(1); v < 60_000; v += 2 {
		if pairs = append(pairs, [2]lca.Vertex{v, v + 1}); v%300 == 1 {
			asked = append(asked, v)
		}
	}
	session, err := lca.NewProvider().Open(t.Context(), lca.Config{Oracle: open(t, db, "", "edge=%s", storeTwin(t, db, pairs).predicate)})
	if err != nil {
		t.Fatal(err)
	}
	defer session.Close()
	db.Double.TakeCalls()
	if _, err := session.MIS(t.Context(), asked); err != nil {
		t.Fatal(err)
	}
	for _, call := range db.Double.TakeCalls() {
		if strings.Contains(call.Request.GetQuery(), "has(") {
			t.Errorf("the graph was listed: %.200s", call.Request.GetQuery())
		}
	}
}
