package sidecar_test

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
)

// answerFields returns some fields whose functions act as edges.
func (m *queryMaker) answerFields(depth int) (fields string) {
	for _, edge := range []string{"PARTNER", "PIVOT", "MEMBERS"} {
		if m.IntN(3) > 0 {
			continue
		}
		// What follows a call runs as a query of its own, which has none of the outer variables.
		inner := queryMaker{Rand: m.Rand, full: m.full, withEdges: depth > 0, noPages: m.noPages, noVariables: true}
		alias, variable, tail := strings.ToLower(edge), m.variable(), m.pick("", inner.filter())
		if m.IntN(4) == 0 && (m.full || tail == "") {
			fields += fmt.Sprintf(" n%s: count(%s%s)", alias, edge, tail)
		}
		if edge == "MEMBERS" && !m.noPages {
			tail = m.pick("", " (first: #)", " (first: #, offset: 1)", " (offset: #)") + tail
		}
		if variable != "" && m.IntN(2) == 0 {
			fields += " " + variable + edge + tail
		} else {
			fields += fmt.Sprintf(" %s: %s%s%s { %s%s }", alias, variable, edge, tail, inner.fields(depth-1), m.pick("", " GROUP"))
		}
	}
	return fields
}

func TestVariablesEqualThoseOnStoredAnswers(t *testing.T) { compareRandomQueries(t, true) }

func TestAnswersAsEdgesBesideTheRestOfDQL(t *testing.T) {
	w := newStoredTown(t, dgraphtest.Real(t), 120, 300)
	r := start(t, w.config(t))
	for _, text := range []string{
		`{ var(func: eq(GROUP, 1)) { p as PARTNER } partners(func: uid(p), orderasc: RANK) { uid NAME } }`,
		`{ c(func: uid(m)) { count(uid) } var(func: uid(p)) { m as MEMBERS } var(func: uid(SOME)) { p as PARTNER } }`,
		`{ var(func: uid(SOME)) { ...F } q(func: uid(p)) @filter(LEADS) { uid } } fragment F { KNOWS { p as PIVOT } }`,
		`{ var(func: uid(SOME)) @filter(LEADS AND NOT LEADS) { p as PARTNER } q(func: uid(SOME)) @filter(NOT uid(p)) { uid } r(func: uid(p)) { uid } }`,
		`{ var(func: uid(SOME)) { p as PARTNER } var(func: uid(p)) { r as RANK } m() { n: max(val(r)) } }`,
		`{ var(func: has(NAME)) @cascade { p as PARTNER { GROUP } } q(func: uid(p)) { uid } }`,
		`{ q(func: has(NAME)) @cascade { count(uid) p: PARTNER { GROUP } } }`,
		`{ q(func: uid(SOME)) @cascade { uid KNOWS @filter(has(GROUP)) { ...F } ~KNOWS { ...F } } } fragment F { p: PARTNER { uid GROUP } }`,
		`query x($n: int = 2) { q(func: uid(SOME)) { m: MEMBERS @filter(has(GROUP)) (first: $n) { uid } n: count(MEMBERS @filter(NOT LEADS)) } }`,
		`{ q(func: uid(SOME)) @normalize { a: uid n: count(MEMBERS) } }`,
	} {
		w.compareSome(t, r, text)
	}
}

func TestCascadeComesBeforeThePage(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newStoredTown(t, db, 40, 40)
		want := w.compare(t, start(t, w.config(t)), `{ q(func: has(NAME), first: 30) @filter(MATCHED) { p: PARTNER { uid } } }`)
		text := w.withCalls.Replace(`{ q(func: has(NAME), first: 30) @cascade { p: PARTNER { uid } } }`)
		start(t, w.config(t)).queryHTTP("", text).expect(t, 200, want)
	})
}

// Dgraph may order equal values differently each time. Here the sort is a shift that the test controls.
func TestVariableBelowAnUnsteadySort(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	w := newStoredTown(t, double.Database(t), 200, 200)
	r := start(t, w.config(t))
	want := w.compare(t, r, `{ q(func: has(NAME), offset: 50, first: 5) { uid p as PIVOT } r(func: uid(p)) { uid } }`)
	var runs atomic.Int64
	double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		if text := call.Request.GetQuery(); strings.Contains(text, "orderasc") {
			call.Request.Query = strings.Replace(text, "orderasc: tie", fmt.Sprint("offset: ", min(runs.Add(1)-1, 1)*50), 1)
		}
		return nil, nil
	})
	text := w.withCalls.Replace(`{ q(func: has(NAME), orderasc: tie, first: 5) { uid p as PIVOT } r(func: uid(p)) { uid } }`)
	r.queryHTTP("", text).expect(t, 200, `{"data":`+want+`,`)
	_, err := query(t.Context(), r.conn, &dgraphpb.Request{Query: text, Mutations: []*dgraphpb.Mutation{{}}})
	expectCode(t, err, codes.InvalidArgument, "query their uids first")
}

func TestUpsertStoresAnAnswer(t *testing.T) {
	db := dgraphtest.Real(t)
	w := newStoredTown(t, db, 40, 60)
	r := start(t, w.config(t))
	const condition = "@if(gt(len(m), 0))"
	text := w.withCalls.Replace(`{ var(func: uid(MIDDLE)) { me as uid m as MEMBERS } }`)
	want := w.compare(t, r, `{ q(func: uid(MIDDLE)) { m: MEMBERS { uid } } }`)
	post := func(path, mediaType, body string) reply {
		got := r.post(path, body, "Content-Type", mediaType)
		got.expect(t, 200, `"code":"Success"`)
		return got
	}
	rdf := func(stored string) string {
		return fmt.Sprintf("upsert { # }\n mutation %s { set { uid(me) <%s> uid(m) (note=\"}\") . } } query %s }", condition, stored, text)
	}
	for way, upsert := range map[string]func(stored string){
		"gRPC": func(stored string) {
			mutation := &dgraphpb.Mutation{SetNquads: fmt.Appendf(nil, "uid(me) <%s> uid(m) .", stored), Cond: condition}
			must(query(t.Context(), r.conn, &dgraphpb.Request{Query: text, Mutations: []*dgraphpb.Mutation{mutation}, CommitNow: true}))
		},
		"RDF": func(stored string) { post("/mutate?commitNow=true", "application/rdf", rdf(stored)) },
		"JSON": func(stored string) {
			body := fmt.Sprintf(`{"query":%s,"cond":%q,"set":{"uid":"uid(me)",%q:{"uid":"uid(m)"}}}`, must(json.Marshal(text)), condition, stored)
			post("/mutate?commitNow=true", "application/json", body)
		},
		"committed later": func(stored string) {
			txn := decode[struct {
				Extensions struct{ Txn map[string]json.RawMessage }
			}](post("/mutate", "application/rdf", rdf(stored)).body).Extensions.Txn
			r.queryHTTP("", fmt.Sprintf(`{ q(func: has(%s)) { uid } }`, stored)).expect(t, 200, `{"q":[]}`)
			post("/commit?startTs="+string(txn["start_ts"]), "application/json", string(txn["keys"]))
		},
	} {
		t.Run(way, func(t *testing.T) {
			stored := db.Predicate(t, "[uid]")
			upsert(stored)
			r.queryHTTP("", fmt.Sprintf(`{ q(func: has(%s)) { m: %[1]s { uid } } }`, stored)).expect(t, 200, `{"data":`+want)
		})
	}
}

// The double has no upserts. Its hook answers one with the JSON of its query, as newer Alphas do.
func TestUpsertIsSentOnceAtTheSnapshotOfItsAnswers(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	w := newStoredTown(t, double.Database(t), 40, 60)
	r := start(t, w.config(t))
	const text = `{ q(func: uid(SOME)) @filter(LEADS) { p: v as PARTNER { uid m: MEMBERS { uid } } } r(func: uid(v)) { uid } }`
	want := w.compare(t, r, text)
	double.SetHook(func(ctx context.Context, call dgraphtest.Call) (proto.Message, error) {
		if len(call.Request.GetMutations()) == 0 {
			return nil, nil
		}
		return query(ctx, w.db.Conn, &dgraphpb.Request{Query: call.Request.GetQuery(), StartTs: call.Request.GetStartTs()})
	})
	double.TakeCalls()
	request := &dgraphpb.Request{Query: w.withCalls.Replace(text), Mutations: []*dgraphpb.Mutation{{Cond: "as sent"}}, CommitNow: true, ReadOnly: true}
	response := must(query(t.Context(), r.conn, request))
	if string(response.GetJson()) != want {
		t.Errorf("got %s\nwant %s", response.GetJson(), want)
	}
	calls := takeQueries(double)
	calls = calls[:len(calls)-1] // The last is the hook's own.
	for i, call := range calls {
		sent, isLast := call.Request, i == len(calls)-1
		if (len(sent.GetMutations()) > 0) != isLast || sent.GetCommitNow() != isLast || sent.GetReadOnly() && (i == 0 || isLast) {
			t.Errorf("request %d of %d was %v", i+1, len(calls), sent)
		}
	}
	if sent := calls[len(calls)-1].Request; sent.GetStartTs() != calls[1].Request.GetStartTs() || sent.GetStartTs() == 0 {
		t.Errorf("the upsert has the timestamp %d, and its reads %d", sent.GetStartTs(), calls[1].Request.GetStartTs())
	}

	request.Query = w.withCalls.Replace(`{ q(func: uid(SOME)) { a: uid a: v as PARTNER } r(func: uid(v)) { uid } }`)
	_, err := query(t.Context(), r.conn, request)
	expectCode(t, err, codes.InvalidArgument, "may have taken effect")
	request.Query = w.withCalls.Replace(`{ q(func: uid(SOME)) { PARTNER } }`)
	_, err = query(t.Context(), r.conn, request)
	expectCode(t, err, codes.InvalidArgument, "must define a variable")
}

func TestPairsScoreAndMembersCount(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w, fill := scoredTown(t, db)
		r := start(t, w.config(t))
		for fields, want := range map[string]string{
			`p: lca.match(KNOWS, weight: score) @facets(score) { n: NAME }`:        `"p":{"n":"b","p|score":0.75}`,
			`p: lca.match(KNOWS, distance: score) @facets(d: score)`:               `"p":{"d":0.25}`,
			`p: lca.match(KNOWS, weight: score) @facets { uid }`:                   `"p":{"uid":"UID_b","p|score":0.75}`,
			`n: count(lca.match(KNOWS, weight: score, threshold: 1))`:              `"n":0`,
			`m: lca.members(KNOWS, weight: score, priority: RANK, first: 2)`:       `"m":["UID_b","UID_a"]`,
			`m: lca.members(KNOWS, weight: score, cut: 0.6) { n: NAME }`:           `"m":[{"n":"b"},{"n":"c"}]`,
			`m: lca.members(KNOWS, priority: RANK) @filter(NOT has(RANK))`:         `"m":["UID_c"]`,
			`count(lca.members(KNOWS, weight: score, cut: 0.1, max-size: 2))`:      `"count(lca.members(KNOWS, weight: score, cut: 0.1, max-size: 2))":2`,
			`n: count(lca.members(KNOWS, weight: score, cut: 0.3, missing: 0.25))`: `"n":3`,
		} {
			r.queryHTTP("", fill("{ q(func: uid(UID_c)) { "+fields+" } }")).expect(t, 200, fill(`{"q":[{`+want+`}]}`))
		}
	})
}

func TestCallTakesTheOptionsOfTheServedGraph(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w, fill := scoredTown(t, db)
		config := w.config(t)
		config.Session.Graph += fill("&distance=score&threshold=0.4")
		r := start(t, config)
		r.post("/v1/graphql/match", fill(`[{"uid":"UID_a"},{"uid":"UID_c"}]`)).expect(t, 200, fill(`[null,"UID_d"]`))
		for arguments, want := range map[string]string{
			``:                                  `{"p":"UID_d"}`,
			`, distance: score`:                 `{"p":"UID_d"}`,
			`, threshold: 0.5`:                  `{"p":"UID_b"},{"p":"UID_d"}`,
			`, weight: score`:                   `{"p":"UID_b"}`,
			`, inherit: false, distance: score`: `{"p":"UID_b"},{"p":"UID_d"}`,
		} {
			r.queryHTTP("", fill("{ q(func: uid(UID_a, UID_c)) { p: lca.match(KNOWS"+arguments+") } }")).expect(t, 200, fill(`{"q":[`+want+`]}`))
		}
	})
}

// The path is a, b, c, d. All but c are of the type.
func TestNodeOutsideTheGraphHasNoAnswer(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w, fill := scoredTown(t, db)
		kind := dgraphtest.UniqueName()
		for _, i := range []int{0, 1, 3} {
			db.Set(t, dgraphtest.Value(w.people[i], "dgraph.type", kind))
		}
		config := w.config(t)
		config.Session.Graph += fill("&priority=RANK&type=" + kind)
		r := start(t, config)
		for text, want := range map[string]string{
			`(func: uid(UID_b, UID_c)) { n: NAME l: lca.mis(KNOWS) p: lca.match(KNOWS) m: count(lca.members(KNOWS)) }`: `{"n":"b","l":true,"p":"UID_a","m":2},{"n":"c","m":0}`,
			`(func: uid(UID_c)) { n: NAME lca.color(KNOWS) lca.cluster(KNOWS) { uid } }`:                               `{"n":"c"}`,
			`(func: has(NAME)) @filter(eq(lca.mis(KNOWS), false)) { n: NAME }`:                                         `{"n":"a"}`,
			`(func: has(NAME)) @filter(NOT lca.mis(KNOWS)) { n: NAME }`:                                                `{"n":"a"},{"n":"c"}`,
			`(func: uid(UID_c, UID_d)) @cascade { n: NAME c: lca.color(KNOWS) }`:                                       `{"n":"d","c":0}`,
		} {
			r.queryHTTP("", fill("{ q"+text+" }")).expect(t, 200, fill(`{"q":[`+want+`]}`))
		}
	})
}

// The path is a, b, c, d, with the weights 0.5, 0.75 and 0.25.
func TestGraphOptionsInACall(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w, fillTown := scoredTown(t, db)
		same, different := db.Predicate(t, "[uid] @reverse"), db.Predicate(t, "[uid] @reverse")
		shop, left, right := db.Predicate(t, "string @index(exact)"), dgraphtest.UniqueName(), dgraphtest.UniqueName()
		a, b, c, d := w.people[0], w.people[1], w.people[2], w.people[3]
		db.Set(t, dgraphtest.Edge(a, same, c), dgraphtest.Edge(b, different, c),
			dgraphtest.Value(a, shop, "north"), dgraphtest.Value(b, shop, `"south"`), dgraphtest.Value(c, shop, "north"), dgraphtest.Value(d, shop, "north"),
			dgraphtest.Value(c, "dgraph.type", left), dgraphtest.Value(d, "dgraph.type", right))
		names := strings.NewReplacer("SAME", same, "DIFFERENT", different, "SHOP", shop, "LEFT", left, "RIGHT", right)
		r := start(t, w.config(t))
		for call, want := range map[string]string{
			`match(KNOWS, weight: score, where: "score<0.6")`:                             `"UID_d"`,
			`cover(KNOWS, where: "score<0.6", where: "score>0.3")`:                        `false`,
			`match(KNOWS, weight: score, vertex-where: "SHOP=north")`:                     `"UID_d"`,
			`match(KNOWS, weight: score, vertex_where: "SHOP!=\"south\"")`:                `"UID_d"`,
			`match(KNOWS, weight: score, type: LEFT, type: RIGHT)`:                        `"UID_d"`,
			`match(KNOWS, weight: score, different: DIFFERENT)`:                           `"UID_d"`,
			`match(KNOWS, weight: score, same: SAME) @facets(score) { uid }`:              `{"uid":"UID_a"}`,
			`members(KNOWS, weight: score, cut: 0.2)`:                                     `["UID_a","UID_b","UID_c"]`,
			`members(KNOWS, weight: score, cut: 0.2, source: SHOP, one-per-source: true)`: `["UID_b","UID_c"]`,
		} {
			text := fillTown(names.Replace("{ q(func: uid(UID_c)) { x: lca." + call + " } }"))
			r.queryHTTP("", text).expect(t, 200, fillTown(`{"q":[{"x":`+want+`}]}`))
		}
	})
}
