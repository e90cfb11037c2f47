package sidecar_test

import (
	"fmt"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

// The scored graph is the path a, b, c, d, with these weights. Its priorities put d first and b
// second, so c has a choice of pivots: d is the earliest and b the strongest.
var (
	pathLabels     = []string{"a", "b", "c", "d"}
	pathWeights    = []float64{0.5, 0.75, 0.25}
	pathPriorities = map[int]float64{1: 1, 3: 2}
)

func scoredConfig(t *testing.T) sidecar.Config {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights, Priorities: true})
	for i, weight := range pathWeights {
		b.AddLabeledWeightedEdge(pathLabels[i], pathLabels[i+1], weight)
	}
	for i, priority := range pathPriorities {
		b.SetLabeledPriority(pathLabels[i], priority)
	}
	return sidecar.Config{Session: lca.Config{Oracle: must(b.Build(t.Context()))}}
}

func TestScoresInTheAPIAndGraphQL(t *testing.T) {
	config := scoredConfig(t)
	config.Limits.Batch = 5
	r := start(t, config)
	for _, c := range []struct {
		route, body string
		status      int
		want        string
	}{
		{"ask", `{"query":{"problem":"match"},"vertices":["b","a"]}`, 200, `[{"vertex":"b","partner":"c","weight":0.75},{"vertex":"a"}]`},
		{"ask", `{"query":{"problem":"cover","order":"weight"},"vertices":["b"]}`, 200, `[{"vertex":"b","member":true}]`},
		{"ask", `{"query":{"problem":"cluster"},"vertices":["c"]}`, 200, `"pivot":"b"`},
		{"ask", `{"query":{"problem":"members","join":"earliest","order":"priority"},"vertices":["c"]}`, 200, `"members":["d","c"]`},
		{"plan", `{"query":{"problem":"members"}}`, 200, `"join":"strongest"`},
		{"info", ``, 200, `"weights":{"kind":"weight","min":0.25,"max":0.75,"dropped":"0"},"priorities":true`},
		{"explain", `{"query":{"problem":"match"},"vertex":"b","limit":5}`, 200, `"other":"c","because":[],"cut":false,"weight":0.75`},
		{"explain", `{"query":{"problem":"match"},"vertex":"b","limit":5}`, 200, `{"u":"c","v":"b","weight":0.75}`},
		{"explain", `{"query":{"problem":"mis"},"vertex":"d","limit":5}`, 200, `"priority":2`},
		{"graphql/match?order=weight", `[{"uid":"a"},{"uid":"c"}]`, 200, `[null,"b"]`},
		{"graphql/members?join=earliest", `[{"uid":"a"},{"uid":"c"}]`, 200, `[["b","a"],["d","c"]]`},

		{"ask", `{"query":{"problem":"members"},"vertices":["a","b"]}`, 413, "6 members of clusters, and the limit is 5"},
		{"graphql/members", `[{"uid":"a"},{"uid":"b"}]`, 413, "`max-batch`"},
		{"graphql/match?threshold=1", `[]`, 400, "`threshold` describes the graph"},
	} {
		r.post("/v1/"+c.route, c.body).expect(t, c.status, c.want)
	}
	start(t, couplesConfig(t)).post("/v1/ask", `{"query":{"problem":"match","order":"weight"},"vertices":["ann"]}`).expect(t, 400, "`weight`")
}

// scoredTown stores the scored graph. Its function fills in the names and uids of a text.
func scoredTown(t *testing.T, db *dgraphtest.Database) (town, func(string) string) {
	w := town{db: db, knows: db.Predicate(t, "[uid] @reverse"), name: db.Predicate(t, "string"), people: db.Lease(t, len(pathLabels))}
	rank := db.Predicate(t, "float")
	names := []string{"KNOWS", w.knows, "NAME", w.name, "RANK", rank}
	var quads []string
	for i, v := range w.people {
		quads = append(quads, dgraphtest.Value(v, w.name, pathLabels[i]))
		names = append(names, "UID_"+pathLabels[i], fmt.Sprintf("%#x", v))
	}
	for i, weight := range pathWeights {
		quads = append(quads, dgraphtest.FacetEdge(w.people[i], w.knows, w.people[i+1], fmt.Sprint("score=", weight)))
	}
	for i, priority := range pathPriorities {
		quads = append(quads, dgraphtest.Value(w.people[i], rank, fmt.Sprint(priority)))
	}
	db.Set(t, quads...)
	return w, strings.NewReplacer(names...).Replace
}

func TestScoresInFunctions(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w, fill := scoredTown(t, db)
		config := w.config(t)
		// The served graph has no edge left, which must not matter to a function that does not inherit it.
		config.Session.Graph += "&weight=score&threshold=9"
		r := start(t, config)
		r.post("/v1/graphql/match", fill(`[{"uid":"UID_c"}]`)).expect(t, 200, `[null]`)

		// All in one query, so at one snapshot: calls that differ only in a score share no session.
		var calls, want []string
		for i, c := range [][2]string{
			{`lca.match(KNOWS, weight: score) { n: NAME }`, `{"n":"b"}`},
			{`lca.match(KNOWS, distance: score)`, `"UID_d"`},
			{`lca.cover(KNOWS, weight: score, threshold: 0.75)`, `true`},
			{`lca.cover(KNOWS, weight: score, threshold: 0.76)`, `false`},
			{`lca.cover(KNOWS, weight: other, default-weight: 1, threshold: 0.76) `, `true`},
			{`lca.cluster(KNOWS, priority: RANK)`, `"UID_d"`},
			{`lca.cluster(KNOWS, priority: RANK, weight: score)`, `"UID_b"`},
			{`lca.members(KNOWS, priority: RANK, weight: score, join: earliest)`, `["UID_d","UID_c"]`},
			{`lca.members(KNOWS, priority: RANK, weight: score) { n: NAME m: lca.mis(KNOWS, priority: RANK) }`,
				`[{"n":"b","m":true},{"n":"a","m":false},{"n":"c","m":false}]`},
		} {
			calls, want = append(calls, fmt.Sprintf("f%d: %s", i, c[0])), append(want, fmt.Sprintf(`"f%d":%s`, i, c[1]))
		}
		ask := func(fields string) reply {
			fields = strings.ReplaceAll(fields, "(KNOWS", "(KNOWS, inherit: false")
			return r.queryHTTP("?ro=true", fill("{ q(func: uid(UID_c)) { "+fields+" } }"))
		}
		ask(strings.Join(calls, "\n")).expect(t, 200, fill(`{"q":[{`+strings.Join(want, ",")+`}]}`))

		ask(`lca.match(KNOWS, weight: other)`).expect(t, 200, "`default-weight`")
		ask(`lca.match(KNOWS, order: weight)`).expect(t, 200, "`weight`")
		ask(`lca.mis(KNOWS, priority: nosuchpredicate)`).expect(t, 200, "has no predicate")
	})
}

func TestHiddenPriorityIsAnErrorAlsoWithAWarmCache(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{Users: map[string]string{"ann": "a", "bob": "b"}})
	_, fill := scoredTown(t, double.Database(t))
	double.Hide("bob", fill("RANK"))
	r := start(t, sidecar.Config{Session: lca.Config{Graph: "dgraph://" + double.Address}})
	ann, bob := as(t.Context(), r.login(t.Context(), "ann", "a")), as(t.Context(), r.login(t.Context(), "bob", "b"))

	request := &dgraphpb.Request{Query: fill(`{ q(func: uid(UID_c)) { p: lca.cluster(KNOWS, priority: RANK) } }`), ReadOnly: true}
	first := must(query(ann, r.conn, request))
	if got := string(first.GetJson()); got != fill(`{"q":[{"p":"UID_d"}]}`) {
		t.Errorf("ann got %s", got)
	}
	request.StartTs, request.Hash = first.GetTxn().GetStartTs(), first.GetTxn().GetHash()
	_, err := query(bob, r.conn, request)
	expectCode(t, err, codes.Unknown, "hides it from this user")
	request.Query = fill(`{ q(func: uid(UID_c)) { p: lca.cluster(KNOWS, weight: score) } }`)
	_, err = query(bob, r.conn, request)
	expectCode(t, err, codes.OK, "")
}

func TestNameOfAScoreNeverBecomesDQL(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	w, fill := scoredTown(t, double.Database(t))
	r := start(t, w.config(t))
	for _, name := range []string{"weight", "distance", "priority", "weight: score, threshold", "weight: score, default_weight"} {
		for _, value := range []string{"score) { secret }", "a> secret: <b", "a\nsecret", `secret\u003e`} {
			text := fill(`query q($v: string) { q(func: uid(UID_c)) { lca.cluster(KNOWS, ` + name + `: $v) } }`)
			if got, err := query(t.Context(), r.conn, &dgraphpb.Request{Query: text, Vars: map[string]string{"$v": value}}); err == nil {
				t.Errorf("%s: %q gave %s", name, value, got.GetJson())
			}
		}
	}
	for _, call := range double.TakeCalls() {
		if text := call.Request.GetQuery(); strings.Contains(text, "secret") {
			t.Errorf("the Alpha was sent %s", text)
		}
	}
}
