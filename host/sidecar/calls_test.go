package sidecar_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

// counter is a sidecar whose queries to a database pass through a double, which records them.
type counter struct {
	*replica
	relay *dgraphtest.Double
}

func newCounter(t *testing.T, db *dgraphtest.Database) counter {
	relay := dgraphtest.Start(t, dgraphtest.Config{})
	relay.SetHook(func(ctx context.Context, call dgraphtest.Call) (proto.Message, error) {
		if call.Request == nil {
			return nil, nil
		}
		return query(ctx, db.Conn, call.Request)
	})
	return counter{start(t, sidecar.Config{Session: lca.Config{Graph: "dgraph://" + relay.Address}}), relay}
}

// cold returns the Alpha's calls for a query at a timestamp of its own.
func (c counter) cold(t *testing.T, text string) []dgraphtest.Call {
	c.relay.TakeCalls()
	must(query(t.Context(), c.conn, &dgraphpb.Request{Query: text}))
	return takeQueries(c.relay)
}

// rounds returns the round trips of a query from a cold cache, with no database.
func rounds(t *testing.T, graph lca.Oracle, q lca.Query, vertices []lca.Vertex) int {
	session := must(newProvider(t).Open(t.Context(), lca.Config{Oracle: struct{ lca.Oracle }{graph}, Strategy: lca.Local}))
	must(session.Ask(t.Context(), q, vertices))
	return int(must(session.Stats(t.Context())).RoundTrips)
}

func TestANewTimestampCostsOnlyItsLists(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newTown(t, db, 200, 600)
		c := newCounter(t, db)
		leads := func(v lca.Vertex) string { return fmt.Sprintf(`{ q(func: uid(%#x)) { lca.mis(%s) } }`, v, w.knows) }
		c.cold(t, leads(w.people[0]))
		for _, v := range w.people[180:] {
			rounds := rounds(t, w.twin, lca.NewQuery(lca.MIS), []lca.Vertex{v})
			if calls := c.cold(t, leads(v)); len(calls) != 1+rounds {
				t.Errorf("%#x took %d calls, want the query and %d rounds of lists: %v", v, len(calls), rounds, calls)
			}
		}
	})
}

func TestOnlyTheWholeStrategyListsTheVertices(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	w := newTown(t, double.Database(t), 600, 1500)
	text := fmt.Sprintf(`{ q(func: uid(%s)) { lca.mis(%s) } }`, uidList(w.people), w.knows)
	replies := map[string]bool{}
	for _, strategy := range []lca.Strategy{"", lca.Auto, lca.Local, lca.Whole} {
		r := start(t, sidecar.Config{Session: lca.Config{Graph: "dgraph://" + double.Address, Strategy: strategy}})
		double.TakeCalls()
		replies[string(must(query(t.Context(), r.conn, &dgraphpb.Request{Query: text})).GetJson())] = true
		listed := slices.ContainsFunc(takeQueries(double), func(c dgraphtest.Call) bool { return strings.Contains(c.Request.GetQuery(), "has(") })
		if listed != (strategy == lca.Whole) || len(replies) > 1 {
			t.Errorf("%q listed the vertices: %v; it has given %d different replies", strategy, listed, len(replies))
		}
	}
}

func TestCallsOnEnron(t *testing.T) {
	text, err := os.ReadFile("../../../shared/graphs/Email-Enron.txt")
	if err != nil || testing.Short() {
		t.Skip("it needs the Enron graph beside the repository, and no -short")
	}
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		uids, knows := db.Lease(t, 36_692), db.Predicate(t, "[uid] @reverse")
		var quads []string
		var edges [][2]lca.Vertex
		for line := range strings.Lines(string(text)) {
			var u, v int
			if n, _ := fmt.Sscan(line, &u, &v); n == 2 && u < v {
				quads, edges = append(quads, dgraphtest.Edge(uids[u], knows, uids[v])), append(edges, [2]lca.Vertex{uids[u], uids[v]})
			}
		}
		db.Set(t, quads...)
		twin, c, random := memory.FromEdges(edges), newCounter(t, db), rand.New(rand.NewPCG(1, 2))
		sample := func(n int) (vertices []lca.Vertex) {
			for range n {
				vertices = append(vertices, uids[random.IntN(len(uids))])
			}
			return vertices
		}
		calls := func(vertices []lca.Vertex, fields string) int {
			return len(c.cold(t, fmt.Sprintf(`{ q(func: uid(%s)) { %s } }`, uidList(vertices), strings.ReplaceAll(fields, "knows", knows))))
		}
		calls(sample(20), `lca.mis(knows)`)
		var total int
		for range 100 {
			total += calls(sample(1), `lca.mis(knows)`)
		}
		if t.Logf("one lca.mis takes %.2f calls", float64(total)/100); total > 400 {
			t.Error("want at most 4")
		}

		// The functions share their lists, so together they need fewer rounds. A long search may not: what
		// it fetches ahead depends on what the others have read by then.
		var fewer int
		for range 5 {
			vertices, alone := sample(20), 2 // the query and the selection
			for _, q := range []lca.Query{lca.NewQuery(lca.MIS), lca.NewQuery(lca.Color, lca.Seed(7)), lca.NewQuery(lca.Match)} {
				alone += rounds(t, twin, q, vertices)
			}
			together := calls(vertices, `leader: lca.mis(knows) slot: lca.color(knows, seed: 7) partner: lca.match(knows) { uid }`)
			if t.Logf("the README's query takes %d calls, and its parts alone %d", together, alone); together < alone {
				fewer++
			}
		}
		if fewer < 3 {
			t.Error("want fewer together for most samples")
		}
	})
}

// Only a request that has neither a timestamp nor best_effort needs Zero.
func TestBestEffortQueryNeedsNoZero(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	w := newStoredTown(t, double.Database(t), 20, 30)
	text := w.withCalls.Replace(fmt.Sprintf(`{ q(func: uid(%s)) @filter(LEADS) { lca.match(KNOWS) { uid } } }`, uidList(w.people)))
	config := w.config(t)
	config.Session.Graph = "dgraph://" + double.Address
	want := must(query(t.Context(), start(t, config).conn, &dgraphpb.Request{Query: text})).GetJson()
	double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		if call.Request != nil && call.Request.GetStartTs() == 0 && !call.Request.GetBestEffort() {
			return nil, status.Errorf(codes.Internal, "%v needs Zero", call.Request)
		}
		return nil, nil
	})
	r := start(t, config)
	if got, err := query(t.Context(), r.conn, &dgraphpb.Request{Query: text, ReadOnly: true, BestEffort: true}); err != nil || string(got.GetJson()) != string(want) {
		t.Errorf("got %s, %v; want %s", got.GetJson(), err, want)
	}
	r.queryHTTP("?be=true", text).expect(t, 200, string(want))
}
