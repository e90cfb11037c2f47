package sidecar_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc/codes"

	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

func TestARequestBringsItsOwnEdits(t *testing.T) {
	r := start(t, couplesConfig(t))
	const match, fay = `{"query":{"problem":"match"},`, `"with":{"edges":[{"from":"fay","to":"eve"}]}}`
	r.post("/v1/ask", match+`"vertices":["fay"],`+fay).expect(t, 200, `{"vertex":"fay","partner":"eve"}`)
	r.post("/v1/explain", match+`"vertex":"fay",`+fay).expect(t, 200, `"snapshot":"graph-`)
	r.post("/v1/changes", match+fay).expect(t, 200, `"old":{"vertex":"eve"},"new":{"vertex":"eve","partner":"fay"}`)
	r.post("/v1/ask", match+`"vertices":["fay"]}`).expect(t, 404, "UNKNOWN_VERTEX")
	r.post("/v1/ask", match+`"vertices":["fay","ann","7"],"ignore_unknown":true}`).
		expect(t, 200, `[{"vertex":"fay","unknown":true},{"vertex":"ann","partner":"bob"},{"vertex":"7","unknown":true}]`)
	for with, want := range map[string]string{
		`"remove_vertices":["bob"]`:                                 `[{"vertex":"ann"}]`,
		`"remove_edges":[{"from":"bob","to":"ann"}]`:                `[{"vertex":"ann"}]`,
		`"decisions":[{"from":"ann","to":"cat","decision":"same"}]`: `"partner":"cat"`,
	} {
		r.post("/v1/ask", match+`"vertices":["ann"],"with":{`+with+`}}`).expect(t, 200, want)
	}
	for with, want := range map[string]string{
		`"edges":[{"from":"ann"}]`:                       "lacks a vertex's name",
		`"edges":[{"from":"ann","to":"cat","weight":1}]`: "have no score",
		`"vertices":[{"id":"ann","priority":1}]`:         "no priorities",
	} {
		r.post("/v1/ask", match+`"with":{`+with+`}}`).expect(t, 400, want)
	}
	r.post("/v1/ask", match+`"with":{"remove_vertices":["a"`+strings.Repeat(`,"a"`, 10_000)+`]}}`).expect(t, 413, "the limit is 10000")
}

func TestEditsOnPostgresKeepToItsThreshold(t *testing.T) {
	d := newDatabase(t, [][2]lca.Vertex{{1, 2}})
	d.exec("ALTER TABLE edges ADD score float8 DEFAULT 0.6")
	d.graph += "&weight=score&threshold=0.5"
	r := d.serve(0, 0)
	const body = `{"query":{"problem":"match"},"vertices":["9"],"with":{"remove_vertices":["2"],"edges":[{"from":"9","to":"1","weight":%v}]}}`
	r.post("/v1/ask", fmt.Sprintf(body, 0.8)).expect(t, 200, `"partner":"1"`)
	r.post("/v1/ask", fmt.Sprintf(body, 0.4)).expect(t, 200, `[{"vertex":"9"}]`)
}

func TestTooManyValuesAreRefusedUndecoded(t *testing.T) {
	r := start(t, couplesConfig(t))
	const refusal = "over 100000 vertices"
	r.post("/v1/ask", gzipped(`{"vertices":[`+strings.Repeat(`"",`, 1<<20)), "Content-Encoding", "gzip").expect(t, 413, refusal)
	r.post("/v1/ask", `{"query":{"problem":"mis"},"ignore_unknown":true,"vertices":["\"`+strings.Repeat(",", 1<<18)+`"]}`).expect(t, 200, "unknown")
	_, err := r.Ask(t.Context(), partnerRequest("", make([]string, 1<<18)...))
	expectCode(t, err, codes.ResourceExhausted, refusal)
}

type flaky struct{}

func (flaky) Neighbors(context.Context, []lca.Vertex) ([][]lca.Vertex, error) {
	return nil, lca.ErrUnavailable
}

func TestADeadlineDuringAFetchIs504(t *testing.T) {
	for _, oracle := range []lca.Oracle{gate{}, flaky{}} {
		r := start(t, sidecar.Config{Session: lca.Config{Oracle: oracle}, Limits: sidecar.Limits{Timeout: 100 * time.Millisecond}})
		r.post("/v1/graphql/mis", `[{"uid":"1"}]`).expect(t, 504, "DEADLINE_EXCEEDED")
	}
}

func TestOpenAPINeedsNoToken(t *testing.T) {
	config := couplesConfig(t)
	config.Token = "secret"
	r := start(t, config)
	paths := decode[struct{ Paths map[string]struct{} }](r.send(http.MethodGet, "/openapi.json", "").body).Paths
	for path := range paths {
		if got := r.post(path, "{}", "Authorization", "Bearer secret"); got.status != 200 && got.status != 400 {
			t.Errorf("%s gave %v", path, got)
		}
	}
	if len(paths) != 6 {
		t.Errorf("got the paths %v", paths)
	}
}

func TestGraphQLNamesNoNodeUnderAuthRules(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newTown(t, db, 3, 2)
		r, parents := start(t, w.config(t)), fmt.Sprintf(`[{"uid":"%d"}]`, w.people[0])
		r.post("/v1/graphql/match", parents).expect(t, 200, `["`)
		schema := dgraphtest.Value(w.people[0], "dgraph.graphql.schema", "type Person @auth(query: {}) { id: ID! }")
		if _, err := db.Mutate(t.Context(), []string{schema}, nil); err != nil {
			t.Skipf("this server keeps the predicate to itself: %v", err)
		}
		defer db.Delete(t, schema)
		for _, field := range []string{"match", "cluster", "members"} {
			r.post("/v1/graphql/"+field, parents).expect(t, 403, "@auth")
		}
		r.post("/v1/graphql/cover", parents).expect(t, 200, "[true]")
	})
}
