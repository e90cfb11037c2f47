package sidecar_test

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

// town is a random graph of named people in a database, and the same graph in memory.
type town struct {
	db          *dgraphtest.Database
	knows, name string
	people      []lca.Vertex
	twin        *lca.Session
}

// newTown leaves the last person without an edge.
func newTown(t testing.TB, db *dgraphtest.Database, n, m int) town {
	w := town{db: db, knows: db.Predicate(t, "[uid] @reverse"), name: db.Predicate(t, "string"), people: db.Lease(t, n)}
	var quads []string
	var edges [][2]lca.Vertex
	for _, e := range randomEdges(n-1, m) {
		u, v := w.people[e[0]], w.people[e[1]]
		quads, edges = append(quads, dgraphtest.Edge(u, w.knows, v)), append(edges, [2]lca.Vertex{u, v})
	}
	for _, v := range w.people {
		quads = append(quads, dgraphtest.Value(v, w.name, nameOf(v)))
	}
	db.Set(t, quads...)
	w.twin = must(newProvider(t).Open(t.Context(), lca.Config{Oracle: memory.FromEdges(edges, w.people[n-1])}))
	return w
}

func nameOf(v lca.Vertex) string { return fmt.Sprint("person ", v) }

func uidList(vertices []lca.Vertex) string {
	uids := make([]string, len(vertices))
	for i, v := range vertices {
		uids[i] = fmt.Sprintf("%#x", v)
	}
	return strings.Join(uids, ",")
}

func (w town) config(t testing.TB) sidecar.Config {
	config := sidecar.Config{Session: lca.Config{Graph: "dgraph://" + w.db.Address + "?edge=" + w.knows}}
	if w.db.Double != nil {
		config.AlphaHTTP = serveHTTPFor(t, w.db.Conn)
	}
	return config
}

// serveHTTPFor gives the double, which speaks only gRPC, the JSON form of /query.
func serveHTTPFor(t testing.TB, conn grpc.ClientConnInterface) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body := decode[struct {
			Query     string
			Variables map[string]string
		}](string(must(io.ReadAll(r.Body))))
		request := &dgraphpb.Request{Query: body.Query, Vars: body.Variables}
		request.StartTs, _ = strconv.ParseUint(r.URL.Query().Get("startTs"), 10, 64)
		response, err := query(as(r.Context(), r.Header.Get("X-Dgraph-AccessToken")), conn, request)
		if err != nil {
			fmt.Fprintf(w, `{"errors":[{"message":%q}],"data":null}`, status.Convert(err).Message())
			return
		}
		fmt.Fprintf(w, `{"data":%s,"extensions":{"txn":{"start_ts":%d,"hash":%q}}}`, response.GetJson(), response.GetTxn().GetStartTs(), response.GetTxn().GetHash())
	}))
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func as(ctx context.Context, jwt string) context.Context {
	if jwt == "" {
		return ctx
	}
	return metadata.AppendToOutgoingContext(ctx, "accessjwt", jwt)
}

func query(ctx context.Context, conn grpc.ClientConnInterface, request *dgraphpb.Request) (*dgraphpb.Response, error) {
	var response dgraphpb.Response
	return &response, conn.Invoke(ctx, dgraphpb.QueryMethod, request, &response)
}

func (r *replica) login(ctx context.Context, user, password string) string {
	var response dgraphpb.Response
	var jwt dgraphpb.Jwt
	must(0, r.conn.Invoke(ctx, dgraphpb.LoginMethod, &dgraphpb.LoginRequest{Userid: user, Password: password}, &response))
	must(0, proto.Unmarshal(response.GetJson(), &jwt))
	return jwt.GetAccessJwt()
}

func (r *replica) queryHTTP(parameters, text string, headers ...string) reply {
	body := string(must(json.Marshal(map[string]string{"query": text})))
	return r.post("/query"+parameters, body, append(headers, "Content-Type", "application/json")...)
}

type person struct {
	Name           string
	Leader, Covers bool
	Slot           int
	Pivot          string
	Partner        *person
}

type people struct{ People []person }

// question returns a query with every function, and the answers that the graph in memory gives.
func (w town) question(ctx context.Context, seed lca.Seed, vertices []lca.Vertex) (string, people) {
	text := fmt.Sprintf(`{ people(func: uid(%s)) {
		name: %s
		leader: lca.mis(%[3]s, seed: %[4]d)
		slot: lca.color(%[3]s, seed: %[4]d)
		covers: lca.cover(%[3]s, order: degree, seed: %[4]d)
		pivot: lca.cluster(%[3]s, seed: %[4]d)
		partner: lca.match(%[3]s, seed: %[4]d) { name: %[2]s slot: lca.color(%[3]s, seed: %[4]d) }
	} }`, uidList(vertices), w.name, w.knows, seed)
	var want people
	for _, v := range vertices {
		one := []lca.Vertex{v}
		p := person{
			Name: nameOf(v), Leader: must(w.twin.MIS(ctx, one, seed))[0], Slot: must(w.twin.Color(ctx, one, seed))[0],
			Covers: must(w.twin.Cover(ctx, one, seed, lca.DegreeOrder))[0], Pivot: uidList(must(w.twin.Cluster(ctx, one, seed))),
		}
		if partner := must(w.twin.Match(ctx, one, seed))[0]; partner.Matched {
			p.Partner = &person{Name: nameOf(partner.Vertex), Slot: must(w.twin.Color(ctx, []lca.Vertex{partner.Vertex}, seed))[0]}
		}
		want.People = append(want.People, p)
	}
	return text, want
}

func TestFunctionsAnswerAtTheSnapshotOfTheirQuery(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newTown(t, db, 40, 80)
		text, want := w.question(t.Context(), 7, w.people)
		before := must(query(t.Context(), start(t, w.config(t)).conn, &dgraphpb.Request{Query: text}))

		// The loner meets everyone. A replica with a cold cache must not see that at the old timestamp.
		var quads []string
		for _, v := range w.people[:39] {
			quads = append(quads, dgraphtest.Edge(w.people[39], w.knows, v))
		}
		db.Set(t, quads...)
		r, ts := start(t, w.config(t)), before.GetTxn().GetStartTs()
		now := decode[people](string(must(query(t.Context(), r.conn, &dgraphpb.Request{Query: text, ReadOnly: true})).GetJson()))
		if len(now.People) != 40 || reflect.DeepEqual(now, want) {
			t.Errorf("a new query did not see the new edges: %v", now)
		}
		for way, got := range map[string]people{
			"before the write": decode[people](string(before.GetJson())),
			"pinned, gRPC":     decode[people](string(must(query(t.Context(), r.conn, &dgraphpb.Request{Query: text, StartTs: ts, ReadOnly: true})).GetJson())),
			"pinned, HTTP":     decode[struct{ Data people }](r.queryHTTP(fmt.Sprintf("?ro=true&startTs=%d", ts), text).body).Data,
		} {
			if !reflect.DeepEqual(got, want) {
				t.Errorf("%s:\n got %+v\nwant %+v", way, got, want)
			}
		}
		r.queryHTTP("", `{ q(func: uid(0x1)) { lca.mis(nosuchpredicate) } }`).expect(t, 200, "has no predicate")
	})
}

func TestFunctionTakesItsPlansSeedOrTheServices(t *testing.T) {
	w := newTown(t, dgraphtest.Start(t, dgraphtest.Config{}).Database(t), 20, 40)
	config := w.config(t)
	config.Session.Seed = 5
	r := start(t, config)
	colors := func(option string) string {
		text := fmt.Sprintf(`{ q(func: uid(%s)) { slot: lca.color(%s%s) } }`, uidList(w.people), w.knows, option)
		return string(must(query(t.Context(), r.conn, &dgraphpb.Request{Query: text})).GetJson())
	}
	plan := must(json.Marshal(must(w.twin.Plan(t.Context(), lca.NewQuery(lca.Color, lca.Seed(9))))))
	planned, plain := colors(fmt.Sprintf(", plan: %q", plan)), colors("")
	if planned != colors(", seed: 9") || plain != colors(", seed: 5") || planned == plain {
		t.Errorf("got %s with a plan and %s without", planned, plain)
	}
}

func TestReadOnlyQueryHidesUncommittedWrites(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newTown(t, db, 3, 1)
		r, loner := start(t, w.config(t)), w.people[2]
		text := fmt.Sprintf(`{ q(func: uid(%#x)) { covers: lca.cover(%s) %[2]s { uid } } }`, loner, w.knows)
		ts := must(query(t.Context(), r.conn, &dgraphpb.Request{Query: text})).GetTxn().GetStartTs()
		defer r.write(t, ts, dgraphtest.Edge(loner, w.knows, w.people[0]))()
		got := must(query(t.Context(), r.conn, &dgraphpb.Request{Query: text, StartTs: ts, ReadOnly: true})).GetJson()
		if string(got) != `{"q":[{"covers":false}]}` {
			t.Errorf("got %s", got)
		}
	})
}

func TestDirectivesOnARealServer(t *testing.T) {
	w := newTown(t, dgraphtest.Real(t), 3, 1)
	r := start(t, w.config(t))
	fill := strings.NewReplacer("KNOWS", w.knows, "NAME", w.name, "ANN", uidList(w.people[:1]), "BOB", uidList(w.people[1:2]), "EVE", uidList(w.people[2:])).Replace
	for text, want := range map[string]string{
		`{ q(func: uid(ANN)) @normalize { a: lca.match(KNOWS) KNOWS { b: lca.match(KNOWS) } } }`: `{"q":[{"a":"BOB","b":"ANN"}]}`,
		`{ q(func: uid(ANN, EVE)) @cascade { a: lca.cover(KNOWS) k: KNOWS { uid } } }`:           `{"q":[{"a":true,"k":[{"uid":"BOB"}]}]}`,
		`{ q(func: uid(ANN)) @recurse(depth: 3) { a: lca.match(KNOWS) k: KNOWS } }`:              `{"q":[{"a":"BOB","k":[{"a":"ANN"}]}]}`,
		`{ q(func: uid(EVE)) { lca.match(KNOWS) } r(func: uid(EVE)) { lca.mis(KNOWS) } }`:        `{"q":[],"r":[{"lca.mis(KNOWS)":true}]}`,
		`query x($s: int = 3) { q(func: uid(ANN)) { ...F } }
		 fragment F { a: lca.match(KNOWS, seed: $s) { ...G } } fragment G { uid }`: `{"q":[{"a":{"uid":"BOB"}}]}`,
	} {
		r.queryHTTP("", fill(text)).expect(t, 200, fill(want))
	}
}

func TestCallersShareNothing(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{Users: map[string]string{"operator": "o", "ann": "a", "bob": "b"}})
	w := newTown(t, double.Database(t), 10, 15)
	double.Hide("bob", w.knows, "~"+w.knows)
	config := w.config(t)
	config.Token, config.Session.Graph = "secret", "dgraph://operator:o@"+double.Address+"?authtoken=operator&edge="+w.knows
	r := start(t, config)
	r.awaitReadiness(t, http.StatusOK)
	ctx := metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer secret")
	ann, bob := r.login(ctx, "ann", "a"), r.login(ctx, "bob", "b")
	text, want := w.question(ctx, 0, w.people)

	double.TakeCalls()
	first := must(query(as(ctx, ann), r.conn, &dgraphpb.Request{Query: text, ReadOnly: true}))
	overHTTP := r.queryHTTP("", text, "X-Dgraph-AccessToken", ann, "Authorization", "Bearer secret")
	if !reflect.DeepEqual(decode[people](string(first.GetJson())), want) || !reflect.DeepEqual(decode[struct{ Data people }](overHTTP.body).Data, want) {
		t.Errorf("ann got %s and %s", first.GetJson(), overHTTP.body)
	}
	for _, call := range takeQueries(double) {
		if md := call.Metadata; !slices.Equal(md["accessjwt"], []string{ann}) || md["auth-token"] != nil || md["authorization"] != nil {
			t.Errorf("a read for ann went out with %v", md)
		}
	}

	pinned := &dgraphpb.Request{Query: text, ReadOnly: true, StartTs: first.GetTxn().GetStartTs(), Hash: first.GetTxn().GetHash()}
	must(query(metadata.AppendToOutgoingContext(as(ctx, ann), "traceparent", "new"), r.conn, pinned))
	if n := len(takeQueries(double)); n != 2 {
		t.Errorf("with ann's cache warm the Alpha got %d queries, want the query and its selection", n)
	}
	_, err := query(as(ctx, bob), r.conn, pinned)
	expectCode(t, err, codes.Unknown, "hides it from this user")
	if _, err = query(ctx, r.conn, pinned); err == nil {
		t.Error("a caller without a login was answered")
	}
}

func TestFunctionLimits(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	w := newTown(t, double.Database(t), 40, 50)
	config := w.config(t)
	config.Limits = sidecar.Limits{Batch: 3, Sessions: 1, Reply: 500}
	r := start(t, config)
	leaders := func(n int) string {
		return fmt.Sprintf(`{ q(func: uid(%s)) { lca.mis(%s) } }`, uidList(w.people[:n]), w.knows)
	}
	r.queryHTTP("", leaders(4)).expect(t, 200, "needs 4 lca answers and the limit is 3")
	r.queryHTTP("", leaders(40)).expect(t, 200, "longer than 500 bytes")

	stalled, release, done := make(chan struct{}, 100), make(chan struct{}), make(chan error)
	double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		if strings.Contains(call.Request.GetQuery(), "schema") {
			stalled <- struct{}{}
			<-release
		}
		return nil, nil
	})
	ask := func(caller string) error {
		_, err := query(metadata.AppendToOutgoingContext(t.Context(), "tenant", caller), r.conn, &dgraphpb.Request{Query: leaders(1)})
		return err
	}
	go func() { done <- ask("ann") }()
	<-stalled
	expectCode(t, ask("bob"), codes.ResourceExhausted, "`max-sessions`")
	close(release)
	expectCode(t, <-done, codes.OK, "")
	expectCode(t, ask("bob"), codes.OK, "")
}

func TestAlphaErrorsNameTheFunction(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		return nil, status.Error(codes.Unknown, "while lexing "+call.Request.GetQuery())
	})
	r := start(t, sidecar.Config{Session: lca.Config{Graph: "dgraph://" + double.Address}, AlphaHTTP: serveHTTPFor(t, dial(t, double.Address))})
	text := "{ q(func: uid(1)) {" + strings.Repeat("lca.mis(k)", 10) + "lca.cover(k)} }"
	const want = "lca.mis: uid  lca.cover: uid }"
	r.queryHTTP("", text).expect(t, 200, want)
	_, err := query(t.Context(), r.conn, &dgraphpb.Request{Query: text})
	expectCode(t, err, codes.Unknown, want)
}

func TestAlphaDown(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	web := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer web.Close()
	r := start(t, sidecar.Config{Session: lca.Config{Graph: "dgraph://" + double.Address}, AlphaHTTP: web.Listener.Addr().String()})
	r.awaitReadiness(t, http.StatusOK)
	double.Stop()
	r.awaitReadiness(t, http.StatusServiceUnavailable)
	r.queryHTTP("", "{}").expect(t, 503, "check that it is up")
	_, err := query(t.Context(), r.conn, &dgraphpb.Request{Query: "{}"})
	expectCode(t, err, codes.Unavailable, "")
	double.Resume(t)
	r.awaitReadiness(t, http.StatusOK)
}

// BenchmarkPassThrough asks a real server for 100 nodes with their neighbours, directly and through
// the service in turn, and reports the ratio of the median times.
func BenchmarkPassThrough(b *testing.B) {
	w := newTown(b, dgraphtest.Real(b), 2000, 10_000)
	r := start(b, w.config(b))
	text := fmt.Sprintf(`{ q(func: uid(%s)) { uid %s { uid } ~%[2]s { uid } } }`, uidList(w.people[:100]), w.knows)

	b.Run("gRPC", func(b *testing.B) {
		via := func(conn grpc.ClientConnInterface) func() {
			return func() { must(query(b.Context(), conn, &dgraphpb.Request{Query: text, ReadOnly: true})) }
		}
		compare(b, via(w.db.Conn), via(r.conn))
	})
	b.Run("HTTP", func(b *testing.B) {
		host, port, _ := net.SplitHostPort(w.db.Address)
		alpha := &replica{url: "http://" + net.JoinHostPort(host, strconv.Itoa(must(strconv.Atoi(port))-1000)), web: r.web}
		via := func(to *replica) func() {
			return func() {
				if got := to.queryHTTP("?ro=true", text); !strings.HasPrefix(got.body, `{"data":{"q":[{`) {
					b.Fatal(got)
				}
			}
		}
		compare(b, via(alpha), via(r))
	})
}

func compare(b *testing.B, direct, through func()) {
	var times [2][]time.Duration
	for b.Loop() {
		for i, run := range []func(){direct, through} {
			start := time.Now()
			run()
			times[i] = append(times[i], time.Since(start))
		}
	}
	median := func(d []time.Duration) float64 { slices.Sort(d); return d[len(d)/2].Seconds() }
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(median(times[0])*1000, "direct-ms")
	b.ReportMetric(median(times[1])/median(times[0]), "through/direct")
}

func TestQueryStartsAgainIfItsSnapshotExpires(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	w := newTown(t, double.Database(t), 3, 1)
	r, loner := start(t, w.config(t)), w.people[2]
	text := fmt.Sprintf(`{ var(func: uid(%#x)) { p as lca.match(%s) } q(func: uid(p)) { uid } }`, loner, w.knows)
	first := must(query(t.Context(), r.conn, &dgraphpb.Request{Query: text}))
	other := w.db.Lease(t, 1)[0]
	meet := sync.OnceFunc(func() {
		w.db.Set(t, dgraphtest.Edge(loner, w.knows, other))
		double.Rollup()
	})
	double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		if call.Request.GetVars()["$u"] != "" {
			meet()
		}
		return nil, nil
	})
	r.queryHTTP("", text).expect(t, 200, fmt.Sprintf(`{"data":{"q":[{"uid":"%#x"}]}`, other))
	pinned := &dgraphpb.Request{Query: text, StartTs: first.GetTxn().GetStartTs()}
	_, err := query(t.Context(), r.conn, pinned)
	expectCode(t, err, codes.Unknown, "snapshot")
}
