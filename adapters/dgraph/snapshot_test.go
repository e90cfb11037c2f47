package dgraph_test

import (
	"fmt"
	"testing"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

func TestBadTokens(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p := db.Lease(t, 2), db.Predicate(t, reversible)
		before := open(t, db, "", "edge=%s", p).Snapshot()
		db.Set(t, edge(v[0], p, v[1]))
		for token, sentinel := range map[string]error{
			"0": lca.ErrInvalidOptions, "x": lca.ErrInvalidOptions, "7:": lca.ErrInvalidOptions, "7:a b": lca.ErrInvalidOptions,
			"18446744073709551616": lca.ErrInvalidOptions, "18446744073709551615": lca.ErrSnapshotExpired,
		} {
			_, err := dgraph.New(t.Context(), db.Conn, dgraph.Options{Edges: []string{p}, Snapshot: token})
			wantError(t, err, sentinel)
		}

		g := open(t, db, before, "edge=%s", p)
		wantError(t, neighborsError(t, g, v[0]), lca.ErrSnapshotExpired, "older than")
		_, err := g.Vertices(t.Context(), 0, 10)
		wantError(t, err, lca.ErrSnapshotExpired, "older than")
	})
}

// With two predicates, losing one leaves lists that look sound and agree with each other.
func TestSchemaChangeUnderAPin(t *testing.T) {
	for _, c := range []struct {
		name           string
		read, recreate bool
	}{
		{"dropped before any read", false, false},
		{"dropped after a read", true, false},
		{"dropped and made again", true, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
				v, p, q := db.Lease(t, 5), db.Predicate(t, reversible), db.Predicate(t, reversible)
				db.Set(t, edge(v[0], p, v[1]), edge(v[0], q, v[2]), edge(v[3], q, v[4]))
				g := open(t, db, "", "edge=%s&edge=%s", p, q)
				if c.read {
					wantList(t, g, v[3], v[4])
				}
				db.Alter(t, &dgraphpb.Operation{DropAttr: q})
				if c.recreate {
					db.Alter(t, &dgraphpb.Operation{Schema: q + ": [uid] @reverse ."})
				}
				wantError(t, neighborsError(t, g, v[0]), lca.ErrSnapshotExpired)
				_, err := g.Count(t.Context())
				wantError(t, err, lca.ErrSnapshotExpired)
			})
		})
	}
}

func TestKeyLostUnderAPin(t *testing.T) {
	t.Run("dropped", func(t *testing.T) {
		dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
			v, p, key := db.Lease(t, 2), db.Predicate(t, reversible), db.Predicate(t, "int @index(int)")
			db.Set(t, edge(v[0], p, v[1]), value(v[0], key, "7"))
			g := open(t, db, "", "edge=%s&key=%s", p, key)
			db.Alter(t, &dgraphpb.Operation{DropAttr: key})
			_, err := g.Labels(t.Context(), v)
			wantError(t, err, lca.ErrSnapshotExpired)
		})
	})
	t.Run("hidden", func(t *testing.T) {
		db := startPath(t, withUsers)
		db.Alter(t, &dgraphpb.Operation{Schema: "code: string @index(exact) ."})
		db.Set(t, value(1, "code", "0x3"))
		g, err := logIn(t, db, dgraph.Options{Key: "code"})
		if err != nil {
			t.Fatal(err)
		}
		db.Double.Hide("ann", "code")
		_, err = g.Resolve(t.Context(), []string{"0x3"})
		wantError(t, err, lca.ErrSnapshotExpired)
	})
}

func TestReverseChangedUnderAPin(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p := db.Lease(t, 3), db.Predicate(t, reversible)
		db.Set(t, edge(v[0], p, v[1]), edge(v[1], p, v[2]))
		g := open(t, db, "", "edge=%s", p)
		db.Alter(t, &dgraphpb.Operation{Schema: p + ": [uid] ."})
		wantError(t, neighborsError(t, g, v[1]), lca.ErrSnapshotExpired)

		db.Alter(t, &dgraphpb.Operation{Schema: p + ": [uid] @reverse ."})
		err := neighborsError(t, open(t, db, g.Snapshot(), "edge=%s", p), v[1])
		wantError(t, err, lca.ErrInconsistent, "@reverse must be older")
	})
}

func TestInverseThatWasNeverFilled(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p, q := db.Lease(t, 3), db.Predicate(t, "[uid]"), db.Predicate(t, "[uid]")
		db.Set(t, edge(v[0], p, v[1]), edge(v[1], p, v[2]))
		wantError(t, neighborsError(t, open(t, db, "", "edge=%s&inverse=%s", p, q), v[1]), lca.ErrInconsistent, "both directions")
	})
}

func TestRollupExpiresASnapshot(t *testing.T) {
	db := dgraphtest.Start(t, dgraphtest.Config{Version: "v1.1.0"}).Database(t)
	p := db.Predicate(t, reversible)
	db.Set(t, edge(1, p, 2), edge(3, p, 4))
	g := open(t, db, "", "edge=%s", p)
	db.Set(t, edge(3, p, 5))
	db.Double.Rollup()

	wantList(t, g, 1, 2)
	wantError(t, neighborsError(t, g, 3), lca.ErrSnapshotExpired, "new session")
	_, err := g.Count(t.Context()) // has() alone would count 3.
	wantError(t, err, lca.ErrSnapshotExpired)
}

func TestEveryRequestIsAPinnedRead(t *testing.T) {
	db := dgraphtest.Start(t, dgraphtest.Config{}).Database(t)
	p := db.Predicate(t, reversible)
	db.Set(t, edge(1, p, 2), edge(2, p, 3))
	db.Double.TakeCalls()
	g := open(t, db, "", "edge=%s", p)
	opening := db.Double.TakeCalls()
	for _, v := range []lca.Vertex{2, 1, 3} {
		if err := neighborsError(t, g, v); err != nil {
			t.Fatal(err)
		}
	}
	reads := db.Double.TakeCalls()
	if len(opening) != 3 || len(reads) != 3 {
		t.Errorf("opening took %d requests and three reads took %d, want 3 and 3", len(opening), len(reads))
	}
	for _, call := range append(opening, reads...) {
		if call.Method != dgraphpb.CheckVersionMethod && (!call.Request.GetReadOnly() || len(call.Request.GetMutations()) > 0) {
			t.Errorf("%v is not a read", call)
		}
	}
	for _, call := range reads {
		if fmt.Sprint(call.Request.GetStartTs()) != g.Snapshot() || !call.Request.GetBestEffort() {
			t.Errorf("%v is not pinned at %s", call.Request, g.Snapshot())
		}
	}
}
