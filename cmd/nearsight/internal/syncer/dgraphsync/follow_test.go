package dgraphsync

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

func (w *world) names(positions ...int) (names []string) {
	for _, i := range positions {
		names = append(names, dgraphconn.FormatUID(w.uids[i]))
	}
	return names
}

func TestARemovedHubFreesItsLeaves(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w, priority := newWorld(t, db, 7, 0), db.Predicate(t, "int")
		w.url += "&priority=" + priority
		hub := []string{dgraphtest.Value(w.uids[0], priority, "9"), w.join(0, 1), w.join(0, 2), w.join(0, 3)}
		w.Set(t, append(hub, w.join(1, 4), w.join(2, 5), w.join(3, 6))...)
		jobs := []syncer.Job{w.job(lca.NewQuery(lca.MIS)), w.job(lca.NewQuery(lca.Cluster))}
		for _, job := range jobs {
			w.sync(job)
		}
		w.Delete(t, hub...)
		for _, job := range jobs {
			w.sync(job, w.names(0)...)
			w.isFresh(job)
		}
	})
}

func TestAHubThatLosesEdgesFreesItsLeaves(t *testing.T) {
	check := func(t *testing.T, db *dgraphtest.Database, fault dgraphtest.Fault) {
		for name, c := range map[string]struct {
			lost     int
			overtake bool
		}{"one edge": {lost: 1}, "two edges": {lost: 2}, "all edges": {lost: 3}, "before another run": {lost: 3, overtake: true}} {
			w, priority := newWorld(t, db, 9, 0), db.Predicate(t, "int")
			w.url += "&priority=" + priority
			edges := []string{w.join(0, 1), w.join(2, 0), w.join(0, 3)}
			w.Set(t, append(edges, dgraphtest.Value(w.uids[0], priority, "9"), w.join(1, 4), w.join(3, 6), w.join(7, 8))...)
			var jobs []syncer.Job
			for _, problem := range []lca.Problem{lca.MIS, lca.Cluster, lca.Color, lca.Cover} {
				jobs = append(jobs, w.job(lca.NewQuery(problem)))
				w.sync(jobs[len(jobs)-1])
			}
			w.Delete(t, edges[:c.lost]...)
			if fault != "" {
				db.Double.Inject(fault)
			}
			t.Log(name)
			for _, job := range jobs {
				if c.overtake {
					w.sync(job, w.names(7, 8)...)
				}
				w.sync(job, w.names(0)...)
				w.isFresh(job)
			}
		}
	}
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) { check(t, db, "") })
	for _, fault := range []dgraphtest.Fault{"", dgraphtest.Compacts, dgraphtest.ForgetsEmptied, dgraphtest.ShowsLaterWrites} {
		t.Run("v25 "+string(fault), func(t *testing.T) {
			check(t, dgraphtest.Start(t, dgraphtest.Config{Version: "v25.0.0"}).Database(t), fault)
		})
	}
}

func TestANamedEditStaysLocalBehindTheGuard(t *testing.T) {
	w := newWorld(t, dgraphtest.Start(t, dgraphtest.Config{Version: "v25.4.0"}).Database(t), 20, 20)
	job := w.job(lca.NewQuery(lca.MIS))
	w.sync(job)
	w.Delete(t, w.join(4, 5))
	w.Set(t, w.join(4, 10))
	job.Progress = func(int64) { t.Error("every vertex was compared") }
	w.sync(job, w.names(4, 5, 10)...)
	w.isFresh(job)
}

// On a path in order of priority, an edit at the start flips every answer.
func TestAnEditThatIsUndoneLeavesNoTrace(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w, priority := newWorld(t, db, 10, 9), db.Predicate(t, "int")
		w.url += "&priority=" + priority
		var quads []string
		for i, uid := range w.uids {
			quads = append(quads, dgraphtest.Value(uid, priority, fmt.Sprint(-i)))
		}
		w.Set(t, quads...)
		job := w.job(lca.NewQuery(lca.MIS))
		w.sync(job)
		w.Delete(t, w.join(0, 1))
		w.Set(t, w.join(8, 9))
		before := w.values(job.Into, false)
		if printed := w.sync(job, w.names(8, 9)...); strings.Count(printed, "\n") != len(before)-2 {
			t.Errorf("the run that met the edit printed\n%s", printed)
		}
		w.Set(t, w.join(0, 1))
		w.sync(job, w.names(0, 1)...)
		w.isFresh(job)
	})
}

// Edits are named late and out of order, and many are undone first.
func TestEditsThatAreNamedLate(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		const n = 24
		w, random := newWorld(t, db, n, 0), rand.New(rand.NewPCG(5, 6))
		w.url += "&weight=w&default-weight=1"
		predicates := []string{w.edge, w.edge, db.Predicate(t, "[uid] @reverse"), db.Predicate(t, "[uid] @reverse")}
		jobs := []syncer.Job{w.job(lca.NewQuery(lca.MIS)), w.job(lca.NewQuery(lca.Color))}
		w.url += "&same=" + predicates[2] + "&different=" + predicates[3]
		jobs = append(jobs, w.job(lca.NewQuery(lca.Match)), w.job(lca.NewQuery(lca.Cluster, lca.Cut(0.3))),
			w.job(lca.NewQuery(lca.Cluster, lca.Single, lca.Cut(0.3), lca.MaxSize(3))))
		var path []string
		for i := 1; i < n; i++ {
			path = append(path, dgraphtest.FacetEdge(w.uids[i-1], w.edge, w.uids[i], fmt.Sprint("w=", random.Float64())))
		}
		w.Set(t, path...)
		edit := func() (quad string, ends []string) {
			i := random.IntN(n - 3)
			j := i + 2 + random.IntN(2)
			quad = dgraphtest.Edge(w.uids[i], predicates[random.IntN(len(predicates))], w.uids[j])
			w.Set(t, quad)
			return quad, w.names(i, j)
		}
		rounds := 8
		if db.Double == nil || testing.Short() {
			rounds = 3
		}
		for range rounds {
			undone, late := edit()
			_, prompt := edit()
			for _, job := range jobs {
				w.sync(job, prompt...)
			}
			w.Delete(t, undone)
			for _, job := range jobs {
				w.sync(job, late...)
				w.isFresh(job)
			}
		}
	})
}

func TestAFollowerConvergesAndComesToRest(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newWorld(t, db, 12, 10)
		job, runs := w.job(lca.NewQuery(lca.Match)), 0
		job.Done = func(*syncer.Run) { runs++ }
		r := newRunner(job)
		r.following = true
		steps := func(n int) (comparisons int) {
			runs = 0
			for range n {
				must(r.step(t.Context()))
			}
			return runs
		}
		must(0, r.connected(func() error {
			steps(2)
			w.isFresh(job)
			w.Delete(t, w.join(0, 1), w.join(5, 6))
			w.Set(t, w.join(9, 10))
			edited := must(w.server().now(t.Context()))
			comparisons := steps(4)
			w.isFresh(job)
			stored := w.record(job)
			if must(dgraphconn.ParsePin(stored.Snapshot)).StartTs < edited.StartTs {
				t.Errorf("the edits were before %s, and the record is %s", edited, stored.text)
			}

			// A write elsewhere is compared and leaves the record alone, until that is due to be renewed.
			w.Set(t, w.join(9, 10))
			comparisons += steps(3)
			untouched := w.record(job).text == stored.text
			r.renewal = 0
			comparisons += steps(2)
			status, err := Status(t.Context(), job)
			if !untouched || err != nil || !status.LastRun.After(stored.Time) || status.Stuck != "" {
				t.Errorf("the record went from %s to %s, and the status is %+v, %v", stored.text, w.record(job).text, status, err)
			}
			if db.Double != nil && comparisons != 2 { // Others may be using a real server.
				t.Errorf("two writes caused %d comparisons", comparisons)
			}
			return nil
		}))
	})
}

func TestTheStatusSaysWhyAFollowerIsStuck(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newWorld(t, db, 4, 2)
		w.url += "&weight=w&default-weight=1"
		job := w.job(lca.NewQuery(lca.Match))
		r := newRunner(job)
		r.following = true
		must(0, r.connected(func() error {
			must(r.step(t.Context()))
			w.Set(t, dgraphtest.FacetEdge(w.uids[2], w.edge, w.uids[3], `w="bad"`))
			_, err := r.step(t.Context())
			if got := must(Status(t.Context(), job)); !errors.Is(err, lca.ErrBadGraph) || got.Stuck != err.Error() {
				t.Errorf("a run gave %v, and the status is %+v", err, got)
			}
			w.Delete(t, w.join(2, 3)) // This leaves no answer to write.
			must(r.step(t.Context()))
			if got := must(Status(t.Context(), job)); got.Stuck != "" {
				t.Errorf("after the repair, the status is %+v", got)
			}
			return nil
		}))
	})
}

func TestAFollowerOutlivesAFault(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{Version: "v25.4.0"})
	w := newWorld(t, double.Database(t), 6, 4)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	job, edited := w.job(lca.NewQuery(lca.MIS)), false
	job.Interval = time.Millisecond
	job.Done = func(run *syncer.Run) {
		if edited && run.Written > 0 {
			cancel()
		} else if !edited {
			edited = true
			w.Set(t, w.join(4, 5))
		}
	}
	failed := false
	job.Progress = func(done int64) {
		if edited && !failed && done > 0 {
			failed = true
			double.SetHook(func(context.Context, dgraphtest.Call) (proto.Message, error) {
				double.SetHook(nil)
				return nil, status.Error(codes.Unknown, "disk trouble")
			})
		}
	}
	if err := Follow(ctx, job); !errors.Is(err, context.Canceled) || !failed {
		t.Fatal(err, failed)
	}
	w.isFresh(job)
}

func TestAnAddressThatMayNotAlter(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	w := newWorld(t, double.Database(t), 2, 2)
	double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		if call.Method == dgraphpb.AlterMethod {
			return nil, status.Error(codes.Unknown, "unauthorized ip address: 192.0.2.7")
		}
		return nil, nil
	})
	err := Once(t.Context(), w.job(lca.NewQuery(lca.MIS)))
	if !errors.Is(err, lca.ErrDenied) || !strings.HasSuffix(err.Error(), "whitelist; add it, or run on the Alpha's host") {
		t.Error(err)
	}
}
