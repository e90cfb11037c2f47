package dgraphsync

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/lca"
)

func TestTheTouchedVerticesKeepTheSolutionFresh(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		const n, rounds = 30, 12
		w, priority, random := newWorld(t, db, n, 0), db.Predicate(t, "int"), rand.New(rand.NewPCG(1, 2))
		w.url += "&weight=w&threshold=1&priority=" + priority
		var jobs []syncer.Job
		for _, query := range []lca.Query{
			lca.NewQuery(lca.MIS), lca.NewQuery(lca.Match), lca.NewQuery(lca.Match, lca.DegreeOrder), lca.NewQuery(lca.Cover, lca.RandomOrder),
			lca.NewQuery(lca.Color), lca.NewQuery(lca.Cluster), lca.NewQuery(lca.Cluster, lca.DegreeOrder, lca.Earliest),
		} {
			jobs = append(jobs, w.job(query))
		}
		var edges [][2]int
		for round := range rounds {
			before, touched := w.open(jobs[0]), []string{}
			for range 1 + random.IntN(4) + 20*max(0, 1-round) {
				i, j, kind := random.IntN(n), random.IntN(n), random.IntN(8)
				if kind < 4 && round > 0 {
					old := random.IntN(len(edges))
					i, j, edges = edges[old][0], edges[old][1], slices.Delete(edges, old, old+1)
				}
				switch {
				case kind < 3:
					w.Delete(t, w.join(i, j))
				case kind == 7:
					j = i
					w.Set(t, dgraphtest.Value(w.uids[i], priority, fmt.Sprint(random.IntN(3))))
				default:
					edges = append(edges, [2]int{i, j})
					w.Set(t, dgraphtest.FacetEdge(w.uids[i], w.edge, w.uids[j], fmt.Sprint("w=", random.IntN(6))))
				}
				touched = append(touched, dgraphconn.FormatUID(w.uids[i]), fmt.Sprint(w.uids[j]))
			}
			for _, job := range jobs {
				full := false
				job.Progress = func(int64) { full = true }
				got := w.sync(job, touched...)
				if removed := strings.Contains(got, "\t\\N\n"); full && round > 0 && !removed {
					t.Error("every vertex was compared")
				}
				if round > 0 && got != w.changesSince(before, job) {
					t.Fatalf("%+v printed\n%swant\n%s", job.Query, got, w.changesSince(before, job))
				}
				w.isFresh(job)
			}
			before.Close()
		}
	})
}

func TestComparingAllWritesOnlyTheDifferences(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newWorld(t, db, 12, 10)
		job := w.job(lca.NewQuery(lca.Match, lca.Phases(2)))
		if got := w.sync(job); strings.Count(got, "\t\\N\t") != 10 || w.sync(job) != "" {
			t.Errorf("the first run printed\n%sor the second printed anything", got)
		}
		before := w.open(job)
		w.Delete(t, w.join(0, 1))
		w.Set(t, w.join(9, 10))
		if got, want := w.sync(job), w.changesSince(before, job); got != want {
			t.Errorf("printed\n%swant\n%s", got, want)
		}
		w.isFresh(job)

		// Edits by hand are repaired, and so is a dropped predicate.
		w.Set(t, dgraphtest.Edge(w.uids[11], job.Into, w.uids[2]), dgraphtest.Value(w.uids[2], job.Into+matchedSuffix, "false"))
		repair := w.sync(job)
		if w.isFresh(job); repair == "" || w.sync(job) != "" {
			t.Error("the repair printed nothing, or left something to do")
		}
		w.Alter(t, &dgraphpb.Operation{DropAttr: job.Into})
		w.sync(job)
		w.isFresh(job)

		job.Touched = []string{"0x1"}
		if err := Once(t.Context(), job); !errors.Is(err, lca.ErrInvalidOptions) {
			t.Errorf("touched vertices for augment gave %v", err)
		}
	})
}

func TestKeysNameTheVertices(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w, key := newWorld(t, db, 3, 2), db.Predicate(t, "string @index(exact)")
		w.url += "&key=" + key
		w.Set(t, dgraphtest.Value(w.uids[0], key, "ann"), dgraphtest.Value(w.uids[1], key, `b"b`), dgraphtest.Value(w.uids[2], key, "cy"))
		job := w.job(lca.NewQuery(lca.Match))
		job.Into += "/é" // A name that needs its brackets.
		w.dropLater(job)
		w.sync(job)
		w.Delete(t, w.join(0, 1))
		w.Set(t, w.join(1, 2))
		if got, want := w.sync(job, "ann", `b"b`, "cy"), "ann\tb\"b\t\nb\"b\tann\tcy\ncy\t\tb\"b\n"; got != want {
			t.Errorf("printed %q, want %q", got, want)
		}
		w.Delete(t, dgraphtest.Value(w.uids[0], key, "ann"))
		if got, want := w.sync(job, "ann"), dgraphconn.FormatUID(w.uids[0])+"\t\t\\N\n"; got != want {
			t.Errorf("for a key that has gone, printed %q, want %q", got, want)
		}
		w.isFresh(job)
	})
}

func TestNothingElseIsOverwritten(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newWorld(t, db, 6, 6)
		refused := func(job syncer.Job, want error, text string) {
			t.Helper()
			names := (&runner{Job: job}).names()
			schema := w.schema(names...)
			if err := Once(t.Context(), job); !errors.Is(err, want) || !strings.Contains(err.Error(), text) || !maps.Equal(schema, w.schema(names...)) {
				t.Errorf("got %v, want %v with %q and the same schema", err, want, text)
			}
		}
		for suffix, definition := range map[string]string{"": "uid @reverse", matchedSuffix: "bool", recordSuffix: "string"} {
			job := w.job(lca.NewQuery(lca.Match))
			job.Rebuild = true
			w.Alter(t, &dgraphpb.Operation{Schema: fmt.Sprintf("<%s>: %s .", job.Into+suffix, definition)})
			refused(job, syncer.ErrRefused, "sync did not make it")
		}
		job := w.job(lca.NewQuery(lca.Match, lca.WeightOrder))
		refused(job, lca.ErrInvalidOptions, "weight")

		job.Query = lca.NewQuery(lca.Match)
		w.sync(job)
		was, other := w.record(job).text, job
		other.Config.Seed++
		refused(other, syncer.ErrRefused, `seed "3"`)
		other = job
		other.Config.Graph += "&weight=w&default-weight=1"
		refused(other, syncer.ErrRefused, "default-weight")
		other = job
		other.Touched = []string{"ann"}
		refused(other, lca.ErrUnknownVertex, "not a uid")
		if w.record(job).text != was {
			t.Error("a refused run wrote")
		}

		for _, problem := range []lca.Problem{lca.Match, lca.Cover, lca.Color} {
			job.Query, job.Rebuild = lca.NewQuery(problem), true
			job.Config.Seed++
			w.sync(job)
			w.isFresh(job)
		}
		if left := w.schema(job.Into+matchedSuffix, job.Into+partnerSuffix); len(left) > 0 {
			t.Errorf("a rebuild left %v", left)
		}
	})
}

func TestAnInterruptedRunIsFinishedByTheNext(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newWorld(t, db, 20, 20)
		job := w.job(lca.NewQuery(lca.Match))
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		interrupted := inBatches(job)
		interrupted.Progress = func(int64) { cancel() }
		err := interrupted.once(ctx)
		if r, stored := w.record(job), w.values(job.Into+matchedSuffix, false); !errors.Is(err, context.Canceled) || r.State != partial || r.Run != "" || len(stored) != 18 {
			t.Fatalf("got %v, %d answers and the record %s", err, len(stored), r.text)
		}
		w.sync(job, dgraphconn.FormatUID(w.uids[0]))
		w.isFresh(job)

		// A run that stalls loses its turn, and can write no more.
		w.Delete(t, w.join(18, 19), w.join(10, 11))
		stalled := &turn{records: records{w.server(), job.Into + recordSuffix}, stored: w.record(job), lease: 1 << 62}
		must(0, stalled.take(t.Context()))
		defer stalled.end(t.Context())
		job.Touched = []string{dgraphconn.FormatUID(w.uids[0])}
		must(0, (&runner{Job: job, lease: defaultLease / 100, batch: defaultBatch}).once(t.Context()))
		late := quads{set: []byte(dgraphtest.Edge(w.uids[19], job.Into, w.uids[0]) + "\n")}
		if err := stalled.commit(t.Context(), late, func(*record) {}); !errors.Is(err, lca.ErrUnavailable) {
			t.Errorf("a late write gave %v", err)
		}
		w.isFresh(job)
	})
}

// Every other commit is applied, and its reply lost.
func TestALostReplyLosesNothing(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	w := newWorld(t, double.Database(t), 10, 10)
	var commits atomic.Int64
	var txn atomic.Uint64
	double.SetHook(func(ctx context.Context, call dgraphtest.Call) (proto.Message, error) {
		if len(call.Request.GetMutations()) > 0 {
			txn.Store(call.Request.GetStartTs())
		}
		if call.Method != dgraphpb.CommitOrAbortMethod || commits.Add(1)%2 == 0 {
			return nil, nil
		}
		must(0, w.Conn.Invoke(ctx, call.Method, &dgraphpb.TxnContext{StartTs: txn.Load()}, &dgraphpb.TxnContext{}))
		return nil, status.Error(codes.Unavailable, "connection reset")
	})
	job := w.job(lca.NewQuery(lca.Cluster))
	must(0, (&runner{Job: job, lease: 1 << 62, batch: 3}).once(t.Context()))
	if w.isFresh(job); w.record(job).Version != 6 {
		t.Errorf("the turn, the claim and four batches gave the record %s", w.record(job).text)
	}
}

// The double detects no conflicts, so this needs a real server.
func TestRunsTakeTurnsAndReadersCanTellAWholeSolution(t *testing.T) {
	w := newWorld(t, dgraphtest.Real(t), 40, 40)
	job := w.job(lca.NewQuery(lca.Match))
	var runs errgroup.Group
	var firsts atomic.Int64
	for i := range uint64(4) {
		r := inBatches(job)
		r.lease, r.Rebuild, r.Config.Seed = defaultLease, true, i
		r.Report = func(changes []syncer.Change) error {
			for _, c := range changes {
				if c.Old == nil {
					firsts.Add(1)
				}
			}
			return nil
		}
		runs.Go(func() error { return r.once(t.Context()) })
	}
	done := make(chan error, 1)
	go func() { done <- runs.Wait() }()
	states := map[string]int{}
	for len(done) == 0 {
		type link struct{ UID string }
		var reply struct {
			Record []struct{ Text string }
			Pairs  []struct {
				UID string
				P   struct{ P link }
			}
		}
		text := fmt.Sprintf("{ record(func: has(%s)) { text: %[1]s } pairs(func: has(%s)) { uid p: %[2]s { p: %[2]s { uid } } } }", job.Into+recordSuffix, job.Into)
		must(0, w.server().query(t.Context(), text, nil, &reply))
		if len(reply.Record) == 0 || strings.Contains(reply.Record[0].Text, partial) {
			states[partial]++
			continue
		}
		states[complete]++
		for _, pair := range reply.Pairs {
			if pair.P.P.UID != pair.UID {
				t.Errorf("under the record %s, the partner of %s is not mutual", reply.Record[0].Text, pair.UID)
			}
		}
	}
	t.Log("reads:", states)
	if err := <-done; err != nil || firsts.Load() != 40 {
		t.Fatalf("got %v, and %d vertices were added", err, firsts.Load())
	}
	job.Config.Seed = label.ID(w.record(job).Options["seed"])
	w.isFresh(job)
}

// This is a solution as the first release of sync stores it. Do not change it.
func TestFormat1Opens(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newWorld(t, db, 4, 2)
		job := w.job(lca.NewQuery(lca.Match))
		a, b, c, node := w.uids[0], w.uids[1], w.uids[2], w.uids[3]
		w.Alter(t, &dgraphpb.Operation{Schema: fmt.Sprintf(
			"<%s>: uid @reverse .\n<%[1]s_nearsight_matched>: bool @index(bool) .\n<%[1]s_nearsight>: string @index(hash) @upsert .", job.Into)})
		text := fmt.Sprintf(`{"nearsight":"solution","format":1,"options":{"algorithm":"greedy","edge":"%s ~%[1]s","order":"random",`+
			`"problem":"match","randomness":"hash","seed":"3"},"state":"complete","node":"%#x","version":3}`, w.edge, node)
		setRecord := func(text string) { w.Set(t, dgraphtest.Value(node, job.Into+"_nearsight", text)) }
		setRecord(text)
		w.Set(t, dgraphtest.Edge(a, job.Into, b), dgraphtest.Edge(b, job.Into, a),
			dgraphtest.Value(a, job.Into+"_nearsight_matched", "true"), dgraphtest.Value(b, job.Into+"_nearsight_matched", "true"))

		if status, err := Status(t.Context(), job); !errors.Is(err, syncer.ErrRefused) {
			t.Errorf("a record without a time gave the status %+v, %v", status, err)
		}
		w.Set(t, w.join(2, 2))
		comparedAll := false
		job.Progress = func(int64) { comparedAll = true }
		if got := w.sync(job, dgraphconn.FormatUID(a), dgraphconn.FormatUID(c)); got != dgraphconn.FormatUID(c)+"\t\\N\t\n" || !comparedAll {
			t.Errorf("printed %q; every vertex was compared: %v", got, comparedAll)
		}
		stamp := fmt.Sprintf(`"snapshot":"%s","time":%s,"node"`, w.record(job).Snapshot, must(w.record(job).Time.MarshalJSON()))
		if got, want := w.record(job).text, strings.NewReplacer(`"version":3`, `"version":5`, `"node"`, stamp).Replace(text); got != want {
			t.Errorf("the record is\n%s, want\n%s", got, want)
		}

		comparedAll = false
		setRecord(strings.Replace(w.record(job).text, dgraphconn.FormatUID(node), "0xfffff", 1))
		if w.sync(job, dgraphconn.FormatUID(a)); !comparedAll {
			t.Error("a solution that was loaded with other uids was trusted")
		}
		for want, text := range map[string]string{"later release": strings.Replace(text, `"format":1`, `"format":2`, 1), "is not a solution": "mine"} {
			setRecord(text)
			if err := Once(t.Context(), job); !errors.Is(err, syncer.ErrRefused) || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %q", err, want)
			}
		}
	})
}
