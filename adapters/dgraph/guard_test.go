package dgraph_test

import (
	"bytes"
	"context"
	"testing"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/grpc"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

// Both ends of each edit are wrong alike, so that the lists stay symmetric.
func TestAFaultyReadExpiresTheSnapshot(t *testing.T) {
	for _, c := range []struct {
		fault    dgraphtest.Fault
		versions []string
		set, del []string
	}{
		{dgraphtest.Compacts, []string{"v20.03.0", "v23.1.1", "v25.4.0", "dev"}, []string{edge(5, "link", 7), edge(7, "link", 6)}, nil},
		{dgraphtest.ForgetsEmptied, []string{"v24.1.0", "v25.4.0", "v26.0.0", "dev"}, nil, []string{edge(5, "link", 6)}},
		{dgraphtest.ShowsLaterWrites, []string{"v25.0.0", "v25.3.8", "dev"}, []string{edge(5, "link", 7)}, nil},
	} {
		for _, version := range c.versions {
			t.Run(string(c.fault)+" "+version, func(t *testing.T) {
				db := startPath(t, dgraphtest.Config{Version: version})
				db.Set(t, edge(5, "link", 6), edge(6, "link", 8), edge(9, "link", 5))
				g := open(t, db, "", "edge=link")
				if _, err := db.Mutate(t.Context(), c.set, c.del); err != nil {
					t.Fatal(err)
				}
				db.Double.Inject(c.fault)
				wantList(t, g, 2, 1, 3)
				wantError(t, neighborsError(t, g, 5), lca.ErrSnapshotExpired, "new snapshot")
				wantError(t, bulkError(t, g), lca.ErrSnapshotExpired)
				wantSameInBulk(t, open(t, db, "", "edge=link"))
			})
		}
	}
}

func TestWhatTheGuardCosts(t *testing.T) {
	for parameters, want := range map[string][2]int{"": {1, 2}, "&trust-snapshots=true": {1, 1}} {
		db := startPath(t, dgraphtest.Config{Version: "v25.4.0"})
		g := open(t, db, "", "edge=link%s", parameters)
		var got [2]int
		for i := range got {
			db.Double.TakeCalls()
			wantList(t, g, 2, 1, 3)
			got[i] = len(db.Double.TakeCalls())
			db.Set(t, edge(8, "link", 9))
		}
		if got != want {
			t.Errorf("%q: a list took %v requests before and after a write elsewhere, want %v", parameters, got, want)
		}
	}
}

func TestTheGuardCoversKeysAndListings(t *testing.T) {
	db := startPath(t, dgraphtest.Config{Version: "v23.1.1"})
	db.Alter(t, &dgraphpb.Operation{Schema: "code: string @index(exact) ."})
	db.Set(t, value(1, "code", "a"), value(2, "code", "b"))
	g := open(t, db, "", "edge=link&key=code")
	db.Set(t, value(2, "code", "c"))
	db.Double.Inject(dgraphtest.Compacts)
	_, err := g.Labels(t.Context(), []lca.Vertex{1, 2})
	wantError(t, err, lca.ErrSnapshotExpired)
	_, err = g.Count(t.Context())
	wantError(t, err, lca.ErrSnapshotExpired)
}

// A cache that has missed a commit is wrong at every timestamp, so only the other end of the edge tells.
func TestMissedCommitsAreWarnedOf(t *testing.T) {
	for tag, warns := range map[string]bool{"dev": false, "v24.0.5": false, "v24.1.0": true, "v25.2.0": true, "v25.3.0": false} {
		db := startPath(t, dgraphtest.Config{Version: tag})
		var log bytes.Buffer
		ctx := hclog.WithContext(t.Context(), hclog.New(&hclog.LoggerOptions{Output: &log}))
		g, err := dgraph.New(ctx, db.Conn, dgraph.Options{Edges: []string{"link"}})
		if err != nil || (log.Len() > 0) != warns {
			t.Fatalf("%s gave %v, and logged %q", tag, err, &log)
		}
		db.Double.Lose("~link", 2)
		wantError(t, bulkError(t, g), lca.ErrInconsistent)
	}
}

// The real server has none of the faults. With its version hidden, it shows that the guard's requests work.
func TestTheGuardOnAServerOfUnknownVersion(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p := db.Lease(t, 5), db.Predicate(t, reversible)
		db.Set(t, edge(v[0], p, v[1]), edge(v[2], p, v[3]))
		g, err := dgraph.New(t.Context(), withoutVersion{db.Conn}, dgraph.Options{Edges: []string{p}})
		if err != nil {
			t.Fatal(err)
		}
		wantList(t, g, v[0], v[1])
		db.Set(t, edge(v[2], p, v[4]))
		wantList(t, open(t, db, "", "edge=%s", p), v[4], v[2]) // The Alpha has applied the write.
		wantList(t, g, v[1], v[0])
		wantError(t, neighborsError(t, g, v[2]), lca.ErrSnapshotExpired)
	})
}

type withoutVersion struct{ grpc.ClientConnInterface }

func (c withoutVersion) Invoke(ctx context.Context, method string, request, reply any, options ...grpc.CallOption) error {
	if method == dgraphpb.CheckVersionMethod {
		return nil
	}
	return c.ClientConnInterface.Invoke(ctx, method, request, reply, options...)
}
