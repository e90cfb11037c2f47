package sidecar_test

import (
	"fmt"
	"slices"
	"testing"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

// write adds an N-Quad in an open transaction, and returns a function that discards that.
func (r *replica) write(t *testing.T, ts uint64, quad string) (discard func()) {
	must(query(t.Context(), r.conn, &dgraphpb.Request{StartTs: ts, Mutations: []*dgraphpb.Mutation{{SetNquads: []byte(quad)}}}))
	return func() {
		// An Alpha reports the discarding as an abort.
		_ = r.conn.Invoke(t.Context(), dgraphpb.CommitOrAbortMethod, &dgraphpb.TxnContext{StartTs: ts, Aborted: true}, &dgraphpb.TxnContext{})
	}
}

func TestFunctionsSeeTheirTransactionsOwnWrites(t *testing.T) {
	for _, strategy := range []lca.Strategy{lca.Local, lca.Whole} {
		t.Run(string(strategy), func(t *testing.T) { testOwnWrites(t, strategy) })
	}
}

func testOwnWrites(t *testing.T, strategy lca.Strategy) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newTown(t, db, 3, 1)
		loners := append(db.Lease(t, 1), w.people[2])
		config := w.config(t)
		config.Session.Strategy = strategy
		r := start(t, config)
		text := fmt.Sprintf(`{
			q(func: uid(%#x)) { k: %s { uid } partner: lca.match(%[2]s) { back: ~%[2]s { uid } } }
			matched(func: uid(%s)) @filter(has(lca.match(%[2]s))) { count(uid) } }`, loners[0], w.knows, uidList(loners))
		alone := `{"q":[],"matched":[{"count":0}]}`
		together := fmt.Sprintf(`{"q":[{"k":[{"uid":"%#x"}],"partner":{"back":[{"uid":"%#x"}]}}],"matched":[{"count":2}]}`, loners[1], loners[0])
		expect := func(who string, request *dgraphpb.Request, want string) *dgraphpb.Response {
			t.Helper()
			request.Query = text
			response := must(query(t.Context(), r.conn, request))
			if string(response.GetJson()) != want {
				t.Errorf("%s got %s, want %s", who, response.GetJson(), want)
			}
			return response
		}

		ts := expect("the first query", &dgraphpb.Request{}, alone).GetTxn().GetStartTs()
		expect("the second query", &dgraphpb.Request{StartTs: ts}, alone)
		discard := r.write(t, ts, dgraphtest.Edge(loners[0], w.knows, loners[1]))
		expect("the writer", &dgraphpb.Request{StartTs: ts}, together)
		for _, parameters := range []string{"", "&ro=true"} {
			r.queryHTTP(fmt.Sprintf("?startTs=%d%s", ts, parameters), text).expect(t, 200, together)
		}
		// These two come first, while the Alpha's latest timestamp is still the writer's.
		r.queryHTTP("?be=true", text).expect(t, 200, `{"data":`+alone+`,"extensions":{"txn":{"start_ts":`)
		expect("a best-effort reader", &dgraphpb.Request{ReadOnly: true, BestEffort: true}, alone)
		expect("a reader at the same timestamp", &dgraphpb.Request{StartTs: ts, ReadOnly: true}, alone)
		expect("another transaction", &dgraphpb.Request{}, alone)
		r.queryHTTP("", text).expect(t, 200, alone)
		expect("the writer, after the others", &dgraphpb.Request{StartTs: ts}, together)
		discard()
		expect("a query after the discarding", &dgraphpb.Request{}, alone)
	})
}

// No server that the tests reach has RunDQL. The request is built from the field numbers of the
// official clients.
func TestRunDQLIsFilledLikeQuery(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newTown(t, db, 10, 15)
		r := start(t, w.config(t))
		text := fmt.Sprintf(`query q($s: int) { q(func: has(%s)) @filter(lca.mis(%s, seed: $s)) { uid lca.color(%[2]s, seed: $s) } }`, w.name, w.knows)
		want := must(query(t.Context(), r.conn, &dgraphpb.Request{Query: text, Vars: map[string]string{"$s": "7"}}))
		request := textField(textField(nil, 1, text), 2, string(textField(textField(nil, 1, "$s"), 2, "7")))
		for _, flag := range []protowire.Number{3, 4} {
			request = protowire.AppendVarint(protowire.AppendTag(request, flag, protowire.VarintType), 1)
		}
		if db.Double != nil {
			db.Double.TakeCalls()
		}
		var got dgraphpb.Response
		if err := r.conn.Invoke(t.Context(), "/api.Dgraph/RunDQL", raw(request), &got); err != nil || string(got.GetJson()) != string(want.GetJson()) {
			t.Errorf("got %s, %v; want %s", got.GetJson(), err, want.GetJson())
		}
		if db.Double != nil {
			if first := takeQueries(db.Double)[0].Request; !first.GetReadOnly() || !first.GetBestEffort() {
				t.Errorf("the Alpha got %v", first)
			}
		}
	})
}

func takeQueries(double *dgraphtest.Double) []dgraphtest.Call {
	return slices.DeleteFunc(double.TakeCalls(), func(c dgraphtest.Call) bool { return c.Request == nil })
}
