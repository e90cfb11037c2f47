package dgraph_test

import (
	"fmt"
	"testing"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

// latest returns the graph at the timestamp that a new query gets.
func latest(t *testing.T, db *dgraphtest.Database, g *dgraph.Graph) *dgraph.Graph {
	t.Helper()
	var response dgraphpb.Response
	request := &dgraphpb.Request{Query: "{ q(func: uid(1)) { uid } }", ReadOnly: true}
	if err := db.Conn.Invoke(t.Context(), dgraphpb.QueryMethod, request, &response); err != nil {
		t.Fatal(err)
	}
	moved, err := g.At(fmt.Sprint(response.GetTxn().GetStartTs()), false)
	if err != nil {
		t.Fatal(err)
	}
	return moved
}

func TestNewTimestampCostsOnlyItsLists(t *testing.T) {
	db := startPath(t, dgraphtest.Config{})
	g, err := dgraph.New(t.Context(), db.Conn, dgraph.Options{Edges: []string{"link"}, AssumeNodes: true})
	if err != nil {
		t.Fatal(err)
	}
	wantList(t, latest(t, db, g), 2, 1, 3)
	db.Set(t, edge(4, "link", 5))
	// None of these shows both directions of the predicate.
	for v, want := range map[lca.Vertex][]lca.Vertex{4: {5}, 5: {4}, 6: nil} {
		moved := latest(t, db, g)
		db.Double.TakeCalls()
		wantList(t, moved, v, want...)
		if calls := db.Double.TakeCalls(); len(calls) != 1 {
			t.Errorf("the list of %d took %d requests, want 1", v, len(calls))
		}
	}
}

func TestNewTimestampKeepsTheOpeningsChecks(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p, q := db.Lease(t, 6), db.Predicate(t, reversible), db.Predicate(t, reversible)
		db.Set(t, edge(v[0], p, v[1]), edge(v[2], q, v[3]))
		g := open(t, db, "", "edge=%s&edge=%s", p, q)
		wantList(t, g, v[2], v[3])

		// To lose the edge that was remembered is no fault.
		db.Delete(t, edge(v[2], q, v[3]))
		db.Set(t, edge(v[4], q, v[5]))
		wantList(t, latest(t, db, g), v[0], v[1])
		wantList(t, latest(t, db, g), v[4], v[5])

		db.Alter(t, &dgraphpb.Operation{Schema: q + ": [uid] ."})
		wantError(t, neighborsError(t, latest(t, db, g), v[0]), lca.ErrSnapshotExpired, "reverse")
		db.Set(t, edge(v[5], q, v[4]))
		g = open(t, db, "", "edge=%s&symmetric=true", q)
		wantList(t, g, v[4], v[5])
		db.Alter(t, &dgraphpb.Operation{DropAttr: q})
		wantError(t, neighborsError(t, latest(t, db, g), v[0]), lca.ErrBadGraph, "no predicate <"+q)

		kind := dgraphtest.UniqueName()
		setType(t, db, kind, v[0], v[1])
		typed := open(t, db, "", "edge=%s&type=%s", p, kind)
		wantList(t, typed, v[0], v[1])
		db.Delete(t, value(v[0], "dgraph.type", kind), value(v[1], "dgraph.type", kind))
		wantError(t, neighborsError(t, latest(t, db, typed), v[0]), lca.ErrBadGraph, "no type")
	})
	t.Run("hidden", func(t *testing.T) {
		db := startPath(t, withUsers)
		g, err := logIn(t, db, dgraph.Options{})
		if err != nil {
			t.Fatal(err)
		}
		wantList(t, g, 2, 1, 3)
		db.Double.Hide("ann", "~link")
		if g, err = g.At(g.Snapshot(), false); err != nil {
			t.Fatal(err)
		}
		wantError(t, neighborsError(t, g, 2), lca.ErrDenied, "<~link>")
	})
}

// An Alpha asks Zero for the timestamp of a query that neither has one nor is best-effort.
func TestAssumedSnapshotNeverNeedsZero(t *testing.T) {
	db := startPath(t, dgraphtest.Config{Version: "v1.1.0"})
	setType(t, db, "T", 1, 2)
	snapshot := open(t, db, "", "edge=link").Snapshot()
	db.Set(t, edge(3, "link", 4))
	for _, options := range []dgraph.Options{{AssumeSnapshot: true}, {AssumeSnapshot: true, Type: "T"}, {Uncommitted: true}} {
		options.Edges = []string{"link"}
		_, err := dgraph.New(t.Context(), db.Conn, options)
		wantError(t, err, lca.ErrInvalidOptions, "snapshot token")

		db.Double.TakeCalls()
		options.Snapshot = snapshot
		g, err := dgraph.New(t.Context(), db.Conn, options)
		if err != nil {
			t.Fatal(err)
		}
		wantError(t, neighborsError(t, g, 9), lca.ErrUnknownVertex)
		if _, err := g.Count(t.Context()); err != nil {
			t.Fatal(err)
		}
		for _, call := range db.Double.TakeCalls() {
			if r := call.Request; r != nil && r.GetBestEffort() != (r.GetStartTs() == 0 || !options.Uncommitted) {
				t.Errorf("with %+v, the request was %v", options, r)
			}
		}
	}
}

func TestUncommittedWrites(t *testing.T) {
	db := dgraphtest.Real(t)
	v, p := db.Lease(t, 4), db.Predicate(t, reversible)
	db.Set(t, edge(v[0], p, v[1]), edge(v[1], p, v[2]))
	var response dgraphpb.Response
	if err := db.Conn.Invoke(t.Context(), dgraphpb.QueryMethod, &dgraphpb.Request{Mutations: []*dgraphpb.Mutation{{
		SetNquads: []byte(edge(v[3], p, v[1])), DelNquads: []byte(edge(v[1], p, v[2])),
	}}}, &response); err != nil {
		t.Fatal(err)
	}
	txn := response.GetTxn()
	defer func() {
		txn.Aborted = true
		_ = db.Conn.Invoke(t.Context(), dgraphpb.CommitOrAbortMethod, txn, &dgraphpb.TxnContext{}) // It reports the abort.
	}()

	own, err := dgraph.New(t.Context(), db.Conn, dgraph.Options{Edges: []string{p}, Snapshot: fmt.Sprint(txn.GetStartTs()), Uncommitted: true})
	if err != nil {
		t.Fatal(err)
	}
	wantList(t, own, v[1], v[0], v[3])
	for uncommitted, last := range map[bool]lca.Vertex{true: v[3], false: v[2]} {
		g, err := own.At(own.Snapshot(), uncommitted)
		if err != nil {
			t.Fatal(err)
		}
		wantList(t, g, v[1], v[0], last)
	}
	wantList(t, latest(t, db, own), v[1], v[0], v[2])
}
