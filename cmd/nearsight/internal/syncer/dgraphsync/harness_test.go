package dgraphsync

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/app/answerfile"
	"github.com/nearsight/nearsight/internal/app/versions"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

func TestMain(m *testing.M) {
	hclog.SetDefault(hclog.NewNullLogger())
	m.Run()
}

// background is for requests that a clean-up makes too.
var background = context.Background()

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// world is a graph in a database.
type world struct {
	*dgraphtest.Database
	t         *testing.T
	provider  lca.LCAProvider
	edge, url string
	uids      []uint64
}

// newWorld returns a world with n uids, of which the first few form a path.
func newWorld(t *testing.T, db *dgraphtest.Database, n, path int) *world {
	w := &world{Database: db, t: t, provider: lca.NewProvider(lca.WithOpener(adapters.Open)), edge: db.Predicate(t, "[uid] @reverse"), uids: db.Lease(t, n)}
	t.Cleanup(func() { w.provider.Close() })
	w.url = "dgraph://" + db.Address + "?edge=" + w.edge
	var quads []string
	for i := 1; i < path; i++ {
		quads = append(quads, w.join(i-1, i))
	}
	w.Set(t, quads...)
	return w
}

func (w *world) join(i, j int) string { return dgraphtest.Edge(w.uids[i], w.edge, w.uids[j]) }

// job returns a job with a predicate of its own, which is dropped when the test ends.
func (w *world) job(query lca.Query) syncer.Job {
	job := syncer.Job{Provider: w.provider, Config: lca.Config{Graph: w.url, Seed: 3}, Query: query, Into: dgraphtest.UniqueName()}
	w.dropLater(job)
	return job
}

func (w *world) dropLater(job syncer.Job) {
	w.t.Cleanup(func() {
		for _, name := range (&runner{Job: job}).names() {
			if len(w.schema(name)) > 0 {
				w.Alter(w.t, &dgraphpb.Operation{DropAttr: name})
			}
		}
	})
}

// inBatches returns a runner that makes small transactions.
func inBatches(job syncer.Job) *runner { return &runner{Job: job, lease: 2 * time.Second, batch: 3} }

// sync runs a job, and returns what it would print.
func (w *world) sync(job syncer.Job, touched ...string) (printed string) {
	w.t.Helper()
	job.Touched = touched
	job.Report = func(changes []syncer.Change) error {
		printed += lines(changes)
		return nil
	}
	if err := Once(w.t.Context(), job); err != nil {
		w.t.Fatal(err)
	}
	return printed
}

func lines(changes []answer.Change) string {
	var text strings.Builder
	must(0, answerfile.TSVChanges.Write(&text, changes))
	return text.String()
}

func (w *world) server() server {
	return server{dgraphconn.Writer{Client: dgraphconn.NewClient(w.Conn, dgraphconn.Credentials{})}, time.Minute}
}

func (w *world) schema(names ...string) map[string]predicate {
	return must(w.server().schema(background, names...))
}

func (w *world) record(job syncer.Job) record {
	return must(records{w.server(), job.Into + recordSuffix}.read(background))
}

// values returns the JSON of each node's value, or the uid that it leads to.
func (w *world) values(name string, isLink bool) map[string]string {
	var reply struct{ Q []map[string]json.RawMessage }
	text := fmt.Sprintf("{ q(func: has(<%s>)) { uid v: <%[1]s> %s } }", name, map[bool]string{true: "{ uid }"}[isLink])
	must(0, w.server().query(background, text, nil, &reply))
	values := map[string]string{}
	for _, n := range reply.Q {
		values[strings.Trim(string(n["uid"]), `"`)] = strings.Trim(strings.ReplaceAll(string(n["v"]), `"uid":`, ""), `[{"}]`)
	}
	return values
}

func (w *world) open(job syncer.Job) *lca.Session {
	return must(w.provider.Open(w.t.Context(), job.Config))
}

// isFresh checks that the predicate, and its reverse if it is a matching, holds the solution of a new session.
func (w *world) isFresh(job syncer.Job) {
	w.t.Helper()
	session, problem := w.open(job), job.Query.Problem
	defer session.Close()
	vertices := must(session.Vertices(w.t.Context(), 0, 1<<20))
	answers, want := must(session.Ask(w.t.Context(), job.Query, vertices)), map[string]string{}
	for i, v := range vertices {
		switch a := answers.At(i); {
		case problem == lca.Color:
			want[dgraphconn.FormatUID(v)] = fmt.Sprint(a.Color)
		case problem == lca.Cluster:
			want[dgraphconn.FormatUID(v)] = dgraphconn.FormatUID(a.Pivot)
		case problem != lca.Match:
			want[dgraphconn.FormatUID(v)] = fmt.Sprint(a.Member)
		case a.Partner.Matched:
			want[dgraphconn.FormatUID(v)] = dgraphconn.FormatUID(a.Partner.Vertex)
		}
	}
	names := []string{job.Into}
	if problem == lca.Match {
		names = append(names, "~"+job.Into)
	}
	for _, name := range names {
		if got := w.values(name, answer.Of(problem, &lca.Answer{}).Kind.NamesVertices()); !maps.Equal(got, want) {
			w.t.Fatalf("%+v: <%s> holds\n%v, and the solution is\n%v", job.Query, name, got, want)
		}
	}
	if r := w.record(job); r.State != complete || r.Run != "" {
		w.t.Fatalf("the record is %s", r.text)
	}
}

// changesSince returns what the command changes would print.
func (w *world) changesSince(before *lca.Session, job syncer.Job) (printed string) {
	after := w.open(job)
	defer after.Close()
	must(0, versions.Pair{Before: before, After: after, Query: job.Query}.All(w.t.Context(), func(changes []answer.Change) error {
		printed += lines(changes)
		return nil
	}))
	return printed
}
