package dgraph_test

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"reflect"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

// newSession opens a session with a provider, and so a cold cache, of its own.
func newSession(t testing.TB, config lca.Config) *lca.Session {
	t.Helper()
	provider := lca.NewProvider(lca.WithOpener(adapters.Open))
	t.Cleanup(func() { provider.Close() })
	session, err := provider.Open(t.Context(), config)
	if err != nil {
		t.Fatal(err)
	}
	return session
}

// randomEdges returns the edges of a random graph of mean degree 10.
func randomEdges(uids []lca.Vertex) [][2]lca.Vertex {
	random := rand.New(rand.NewPCG(1, 2))
	edges := make([][2]lca.Vertex, 5*len(uids))
	for i := range edges {
		edges[i] = [2]lca.Vertex{uids[random.IntN(len(uids))], uids[random.IntN(len(uids))]}
	}
	return edges
}

func edgeQuads(predicate string, edges [][2]lca.Vertex) []string {
	quads := make([]string, len(edges))
	for i, e := range edges {
		quads[i] = edge(e[0], predicate, e[1])
	}
	return quads
}

// A twin is one graph, in Dgraph and in memory.
type twin struct {
	predicate, url string
	memory         *memory.Graph
	vertices       []lca.Vertex
}

func storeTwin(t *testing.T, db *dgraphtest.Database, edges [][2]lca.Vertex) twin {
	w := twin{predicate: db.Predicate(t, reversible), memory: memory.FromEdges(edges)}
	w.url = "dgraph://" + db.Address + "?edge=" + w.predicate
	db.Set(t, edgeQuads(w.predicate, edges)...)
	var err error
	if w.vertices, err = w.memory.Vertices(t.Context(), 0, 2*len(edges)); err != nil {
		t.Fatal(err)
	}
	return w
}

var (
	mis     = lca.NewQuery(lca.MIS)
	queries = []lca.Query{
		mis, lca.NewQuery(lca.MIS, lca.DegreeOrder), lca.NewQuery(lca.Match), lca.NewQuery(lca.Match, lca.DegreeOrder),
		lca.NewQuery(lca.Cluster), lca.NewQuery(lca.Cover), lca.NewQuery(lca.Color),
	}
)

// agrees checks that a session with the seed 0 answers as the graph in memory does.
func (w twin) agrees(t *testing.T, session *lca.Session, vertices []lca.Vertex, queries ...lca.Query) {
	t.Helper()
	reference := newSession(t, lca.Config{Oracle: w.memory})
	for _, query := range queries {
		want, err := reference.Ask(t.Context(), query, vertices)
		if err != nil {
			t.Fatal(err)
		}
		if got, err := session.Ask(t.Context(), query, vertices); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s %s: the answers differ from those in memory (error: %v)", query.Problem, query.Order, err)
		}
	}
}

func TestEnronAnswersAsInMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("the graph is large")
	}
	db := dgraphtest.Real(t)
	text, err := os.ReadFile("../../../shared/graphs/Email-Enron.txt")
	if err != nil {
		t.Skip("the Enron graph is not beside the repository")
	}
	uids := db.Lease(t, 36_692)
	var edges [][2]lca.Vertex
	for line := range strings.Lines(string(text)) {
		var u, v int
		if n, _ := fmt.Sscan(line, &u, &v); n == 2 && u <= v {
			edges = append(edges, [2]lca.Vertex{uids[u], uids[v]})
		}
	}
	w := storeTwin(t, db, edges)
	w.agrees(t, newSession(t, lca.Config{Graph: w.url}), w.vertices, queries...)
}

func TestAnswersStayAtTheSnapshotWhileEdgesChange(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		edges := randomEdges(db.Lease(t, 400))
		w := storeTwin(t, db, edges)
		session := newSession(t, lca.Config{Graph: w.url})
		change := func(i int) error {
			e, f := edges[i%len(edges)], edges[(i+1)%len(edges)]
			_, err := db.Mutate(t.Context(), []string{edge(e[0], w.predicate, f[1])}, []string{edge(e[0], w.predicate, e[1])})
			return err
		}
		var stop atomic.Bool
		started, done := make(chan struct{}), make(chan error)
		go func() {
			var err error
			for i := range 50 {
				err = cmp.Or(err, change(i))
			}
			close(started)
			for i := 50; err == nil && !stop.Load() && i < len(edges); i++ {
				err = change(i)
			}
			done <- err
		}()
		<-started
		w.agrees(t, session, w.vertices, queries...)
		w.agrees(t, newSession(t, lca.Config{Graph: w.url, Snapshot: session.Snapshot()}), w.vertices, queries...)
		stop.Store(true)
		if err := <-done; err != nil {
			t.Fatal(err)
		}

		then, err := session.Neighbors(t.Context(), edges[0][:1])
		if err != nil {
			t.Fatal(err)
		}
		if now, err := newSession(t, lca.Config{Graph: w.url}).Neighbors(t.Context(), edges[0][:1]); err != nil || reflect.DeepEqual(now, then) {
			t.Errorf("a new session does not see the changes (error: %v)", err)
		}
	})
}

func TestRoundTrips(t *testing.T) {
	if testing.Short() {
		t.Skip("the counts need a large graph")
	}
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		size := 50_000
		if db.Double != nil {
			size = 10_000
		}
		uids := db.Lease(t, size)
		t.Run("plain", func(t *testing.T) { storeTwin(t, db, randomEdges(uids)).checkRoundTrips(t) })
		t.Run("scored", func(t *testing.T) { storeScoredTwin(t, db, uids).checkRoundTrips(t) })
	})
}

func (w twin) checkRoundTrips(t *testing.T) {
	cost := func(query lca.Query, vertices []lca.Vertex) lca.Stats {
		session := newSession(t, lca.Config{Graph: w.url})
		defer session.Close()
		w.agrees(t, session, vertices, query)
		stats, err := session.Stats(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		return stats
	}
	batch, matching := cost(mis, w.vertices[:1000]), cost(lca.NewQuery(lca.Match), w.vertices[:1000])
	const singles = 100
	var trips uint64
	for i := range singles {
		trips += cost(mis, w.vertices[i:i+1]).RoundTrips
	}
	t.Logf("1,000 MIS questions: %d trips, %d lists; one: %.2f trips; 1,000 matching questions: %d trips, %d lists",
		batch.RoundTrips, batch.ListsRead, float64(trips)/singles, matching.RoundTrips, matching.ListsRead)
	if batch.RoundTrips > 40 || batch.ListsRead > 12*1000 || trips > 4*singles || matching.RoundTrips > 80 {
		t.Error("want at most 40 trips and 12,000 lists, 4 trips, and 80 trips")
	}
}

func TestSessionOutlastsFaults(t *testing.T) {
	db := dgraphtest.Start(t, dgraphtest.Config{}).Database(t)
	w := storeTwin(t, db, randomEdges(db.Lease(t, 300)))

	t.Run("passing faults and a small message limit", func(t *testing.T) {
		var calls atomic.Int32
		db.Double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
			if n := calls.Add(1); n == 1 || n == 7 || n == 12 {
				return nil, status.Error(codes.Unknown, "Please retry again, server is not ready to accept requests")
			}
			if len(call.Request.GetVars()["$u"]) > 500 {
				return nil, status.Error(codes.ResourceExhausted, "message larger than max")
			}
			return nil, nil
		})
		defer db.Double.SetHook(nil)
		w.agrees(t, newSession(t, lca.Config{Graph: w.url}), w.vertices, mis)
	})

	t.Run("a restart", func(t *testing.T) {
		session := newSession(t, lca.Config{Graph: w.url})
		db.Double.Stop()
		done := make(chan struct{})
		go func() {
			defer close(done)
			time.Sleep(100 * time.Millisecond)
			db.Double.Resume(t)
		}()
		w.agrees(t, session, w.vertices, mis)
		<-done
	})

	t.Run("a stall, then no server", func(t *testing.T) {
		config := lca.Config{Oracle: open(t, db, "", "edge=%s", w.predicate), Timeout: 100 * time.Millisecond}
		db.Double.SetHook(func(ctx context.Context, _ dgraphtest.Call) (proto.Message, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		})
		_, err := newSession(t, config).MIS(t.Context(), w.vertices)
		wantError(t, err, lca.ErrUnavailable)
		db.Double.Stop()
		_, err = newSession(t, config).MIS(t.Context(), w.vertices)
		wantError(t, err, lca.ErrUnavailable)
	})
}
