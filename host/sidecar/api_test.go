package sidecar_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc/codes"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/host/sidecar/internal/sidecarpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

func partnerRequest(snapshot string, vertices ...string) *sidecarpb.AskRequest {
	return &sidecarpb.AskRequest{Snapshot: snapshot, Query: &wirepb.Query{Problem: "match"}, Vertices: vertices}
}

func TestJSON(t *testing.T) {
	r := start(t, couplesConfig(t))
	for _, c := range []struct {
		route, body string
		status      int
		want        string
	}{
		{"ask", `{"query":{"problem":"match"},"vertices":["ann","eve"]}`, 200, `"seed":"5","answers":[{"vertex":"ann","partner":"bob"},{"vertex":"eve"}]`},
		{"ask", `{"query":{"problem":"cover","seed":0},"vertices":["eve"]}`, 200, `"seed":"0","answers":[{"vertex":"eve","member":false}]`},
		{"ask", `{"query":{"problem":"color","seed":"18446744073709551615"},"vertices":["eve"]}`, 200, `"seed":"18446744073709551615","answers":[{"vertex":"eve","color":0}]`},
		{"ask", `{"query":{"problem":"cluster"},"vertices":["eve"]}`, 200, `"pivot":"eve"`},
		{"ask", `{"query":{"problem":"members"},"vertices":["eve"]}`, 200, `{"vertex":"eve","cluster":{"members":["eve"]}}`},
		{"ask", `{"query":{"problem":"mis"}}`, 200, `"answers":[]`},
		{"info", ``, 200, `"seed":"5","info":{"vertices":"5","edges":"2","max_degree":"1"`},
		{"plan", `{"query":{"problem":"match"}}`, 200, `"plan":{"problem":"match","algorithm":"greedy","order":"random","seed":"5"`},
		{"estimate", `{"query":{"problem":"match"}}`, 200, `"seed":"5","estimate":{"size":2,`},
		{"explain", `{"query":{"problem":"match"},"vertex":"ann"}`, 200, `{"claim":"edge-taken","vertex":"ann","other":"bob"`},
		{"explain", `{"query":{"problem":"mis"},"vertex":"eve"}`, 200, `"facts":[{"claim":"in-set","vertex":"eve","because":[],"cut":false}],"read":["eve"]`},

		{"ask", `{"query":{"problem":"mis"},"vertices":["zed"]}`, 404, `UNKNOWN_VERTEX`},
		{"ask", `{"query":{"problem":"tsp"}}`, 400, `no problem is called`},
		{"ask", `{"query":{"problem":"mis"},"vertices":[1]}`, 400, `not a valid AskRequest`},
		{"ask", `{"query":{"problem":"mis"},"graph":"other.txt"}`, 400, `unknown field`},
		{"ask", `{"query":{"problem":"mis","budget":1e12}}`, 400, `unknown field`},
		{"info", `{"snapshot":"two words"}`, 400, `not a snapshot token`},
		{"info", `{"snapshot":"other.txt"}`, 410, `SNAPSHOT_EXPIRED`},
		{"nothing", ``, 404, `no route`},
	} {
		r.post("/v1/"+c.route, c.body).expect(t, c.status, c.want)
	}
	r.send(http.MethodGet, "/v1/info", "").expect(t, 405, "only POST")
	r.post("/query", "{}").expect(t, 404, "no route")
	r.send(http.MethodGet, "/metrics", "").expect(t, 200, `nearsight_requests_total{code="NotFound",route="/v1/ask"} 1`)
}

func TestEveryProblemIsServedInEveryWay(t *testing.T) {
	w := newTown(t, dgraphtest.Start(t, dgraphtest.Config{}).Database(t), 3, 1)
	r, uid := start(t, w.config(t)), uidList(w.people[:1])
	for _, spec := range problem.All {
		got := must(r.Ask(t.Context(), &sidecarpb.AskRequest{Query: &wirepb.Query{Problem: spec.Name}, Vertices: []string{uid}}))
		message := got.GetAnswers()[0].ProtoReflect()
		if field := message.WhichOneof(message.Descriptor().Oneofs().ByName("value")); field == nil || string(field.Name()) != string(spec.Answer) {
			t.Errorf("%s gave %v, want the field %s", spec.Name, got, spec.Answer)
		}
		route := "/v1/graphql/" + spec.Name
		value := decode[[]json.RawMessage](r.post(route, `[{"uid":"`+uid+`"}]`).body)[0]
		r.queryHTTP("", fmt.Sprintf(`{ q(func: uid(%s)) { a: lca.%s(%s) } }`, uid, spec.Name, w.knows)).expect(t, 200, `[{"a":`+string(value)+`}]`)
		r.send(http.MethodGet, "/metrics", "").expect(t, 200, `{code="OK",route="`+route+`"} 1`)
	}
}

func TestPlanTravelsBetweenReplicas(t *testing.T) {
	config := couplesConfig(t)
	a, b := start(t, config), start(t, config)
	plan := must(a.Plan(t.Context(), &sidecarpb.PlanRequest{Query: &wirepb.Query{Problem: "match", Order: "degree", Seed: new(uint64(9))}}))
	got := must(b.Ask(t.Context(), &sidecarpb.AskRequest{Snapshot: plan.GetSnapshot(), Query: &wirepb.Query{Plan: plan.GetPlan()}, Vertices: []string{"dan"}}))
	if got.GetAnswers()[0].GetPartner() != "cat" || got.GetSeed() != 9 || got.GetSnapshot() == "" || got.GetSnapshot() != plan.GetSnapshot() {
		t.Errorf("got %v after %v", got, plan)
	}
}

func TestPlanAsText(t *testing.T) {
	r := start(t, couplesConfig(t))
	const query = `{"query":{"problem":"match","epsilon":0.1,"seed":"18446744073709551615"}}`
	served := decode[struct{ Plan json.RawMessage }](r.post("/v1/plan", query).body).Plan
	session := must(newProvider(t).Open(t.Context(), couplesConfig(t).Session))
	saved := must(json.Marshal(must(session.Plan(t.Context(), lca.NewQuery(lca.Match, lca.Epsilon(0.1), lca.Seed(1<<64-1))))))
	for _, plan := range [][]byte{served, saved} {
		got := r.post("/v1/graphql/match?plan="+url.QueryEscape(string(plan)), `[{"uid":"ann"}]`)
		got.expect(t, 200, `["bob"]`)
		if seed := got.header.Get("Nearsight-Seed"); seed != "18446744073709551615" {
			t.Errorf("%s gave the seed %q", plan, seed)
		}
	}
}

func TestGRPC(t *testing.T) {
	r := start(t, couplesConfig(t))
	_, err := r.Ask(t.Context(), partnerRequest("", "zed"))
	if status.Code(err) != codes.NotFound || !errors.Is(wire.FromStatus(err), lca.ErrUnknownVertex) {
		t.Errorf("an unknown vertex gave %v", err)
	}

	r.awaitReadiness(t, http.StatusOK)
	eventually(t, "gRPC health was SERVING", func() bool {
		return must(healthpb.NewHealthClient(r.conn).Check(t.Context(), &healthpb.HealthCheckRequest{})).GetStatus() == healthpb.HealthCheckResponse_SERVING
	})

	stream := must(reflectionpb.NewServerReflectionClient(r.conn).ServerReflectionInfo(t.Context()))
	err = stream.Send(&reflectionpb.ServerReflectionRequest{
		MessageRequest: &reflectionpb.ServerReflectionRequest_FileContainingSymbol{FileContainingSymbol: "nearsight.sidecar.v1.NearsightService"},
	})
	if files := must(stream.Recv()).GetFileDescriptorResponse().GetFileDescriptorProto(); err != nil || len(files) != 3 {
		t.Errorf("reflection gave %d files and %v, want the service's and its imports", len(files), err)
	}
}

func TestRefresh(t *testing.T) {
	config := couplesConfig(t)
	config.Refresh = 5 * time.Millisecond
	r := start(t, config)
	began := time.Now()
	old := must(r.Ask(t.Context(), partnerRequest("", "ann"))).GetSnapshot()

	writeGraph(t, config.Session.Graph, "ann cat\nbob dan\n")
	eventually(t, "the service moved", func() bool {
		got := must(r.Ask(t.Context(), partnerRequest("", "ann", "dan")))
		partners, want := got.GetAnswers()[0].GetPartner()+got.GetAnswers()[1].GetPartner(), "catbob"
		if got.GetSnapshot() == old {
			want = "bobcat"
		}
		if partners != want {
			t.Fatalf("a reply mixes snapshots: %v", got)
		}
		return got.GetSnapshot() != old
	})
	got, err := r.Ask(t.Context(), partnerRequest(old, "ann"))
	if errors.Is(wire.FromStatus(err), lca.ErrSnapshotExpired) && time.Since(began) > 5*time.Second {
		t.Skip("the machine is so slow that the old snapshot was closed as idle")
	}
	if got.GetSnapshot() != old || got.GetAnswers()[0].GetPartner() != "bob" {
		t.Errorf("the named snapshot gave %v, %v", got, err)
	}
}

// lapsing is a graph with numbered snapshots, of which those below a floor have expired.
type lapsing struct {
	lca.Oracle
	number int32
	floor  *atomic.Int32
}

func (l lapsing) Snapshot() string { return strconv.Itoa(int(l.number)) }

func (l lapsing) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	if l.number < l.floor.Load() {
		return nil, lca.ErrSnapshotExpired
	}
	return l.Oracle.Neighbors(ctx, vertices)
}

func TestExpiredSnapshot(t *testing.T) {
	for _, refresh := range []time.Duration{sidecar.NeverRefresh, time.Hour} {
		var last, floor atomic.Int32
		provider := lca.NewProvider(lca.WithCacheSize(0), lca.WithOpener(func(_ context.Context, _, snapshot string) (lca.Oracle, error) {
			if snapshot != "" {
				return nil, lca.ErrSnapshotExpired
			}
			return lapsing{memory.FromEdges([][2]lca.Vertex{{1, 2}}), last.Add(1), &floor}, nil
		}))
		t.Cleanup(func() { provider.Close() })
		r := startOn(t, provider, sidecar.Config{Session: lca.Config{Graph: "g"}, Refresh: refresh})
		ask := func(snapshot string) reply {
			return r.post("/v1/ask", fmt.Sprintf(`{"snapshot":%q,"query":{"problem":"match"},"vertices":["1"]}`, snapshot))
		}
		ask("").expect(t, 200, `"snapshot":"1"`)
		floor.Store(2)
		if refresh == sidecar.NeverRefresh {
			ask("").expect(t, 410, "SNAPSHOT_EXPIRED")
			r.awaitReadiness(t, http.StatusServiceUnavailable)
			continue
		}
		ask("").expect(t, 200, `"snapshot":"2"`)
		floor.Store(3)
		ask("2").expect(t, 410, "SNAPSHOT_EXPIRED")
		ask("").expect(t, 200, `"snapshot":"3"`)
	}
}

func TestGraphQL(t *testing.T) {
	r := start(t, couplesConfig(t))
	const parents = `[{"uid":"eve"},{"uid":"ann"},{"uid":"dan"}]`
	got := r.post("/v1/graphql/match?order=degree&seed=7", parents, "Nearsight-Snapshot", "", "Nearsight-Seed", "")
	got.expect(t, 200, `[null,"bob","cat"]`)
	if got.header.Get("Nearsight-Seed") != "7" || got.header.Get("Nearsight-Snapshot") == "" {
		t.Errorf("the reply's headers are %v", got.header)
	}
	if got := r.post("/v1/graphql/mis?seed=7", parents, "Nearsight-Seed", "8"); got.header.Get("Nearsight-Seed") != "8" {
		t.Errorf("a forwarded seed gave %v", got)
	}
	r.post("/v1/graphql/cover", parents).expect(t, 200, `[false,true,true]`)
	r.post("/v1/graphql/color", `[{"uid":"eve"}]`).expect(t, 200, `[0]`)
	r.post("/v1/graphql/cluster", `[{"uid":"eve"}]`).expect(t, 200, `["eve"]`)

	numbered := start(t, sidecar.Config{Session: lca.Config{Oracle: memory.FromEdges([][2]lca.Vertex{{1<<53 + 1, 2}})}})
	numbered.post("/v1/graphql/match", `[{"uid":9007199254740993},{"uid":"0x2"}]`).expect(t, 200, `["2","9007199254740993"]`)
}

// An Alpha can crash on a bare null, and on an error status with an object that lacks "errors".
func TestGraphQLNeverSendsWhatCrashesAnAlpha(t *testing.T) {
	config := couplesConfig(t)
	config.Token, config.Limits = "secret", sidecar.Limits{Body: 100, Batch: 2}
	r := start(t, config)
	bodies := []string{
		``, `null`, `[]`, `{}`, `[null]`, `[{}]`, `[{"uid":null}]`, `[{"uid":{}}]`, `{"uid":"ann"}`, `[{"uid":"zed"}]`,
		`[{"uid":"eve"}]`, `[{"uid":"ann"},{"uid":"ann"},{"uid":"ann"}]`, strings.Repeat(" ", 101),
	}
	token := []string{"Authorization", "Bearer secret"}
	var statuses []int
	for _, path := range []string{"match", "match/", "tsp", "../graphql/match", "match?seed=x", "match?size=1", "match?%zz"} {
		for _, headers := range [][]string{token, nil, {"Origin", "https://a.example"}, append(token, "Nearsight-Snapshot", "gone"), append(token, "Content-Encoding", "gzip")} {
			for _, method := range []string{http.MethodPost, http.MethodGet} {
				for _, body := range bodies {
					got := r.send(method, "/v1/graphql/"+path, body, headers...)
					statuses = append(statuses, got.status)
					if got.status == http.StatusOK {
						if list := decode[[]*string](got.body); list == nil || len(list) != len(decode[[]struct{}](body)) {
							t.Errorf("%s %s gave %s", path, body, got.body)
						}
					} else if errs := decode[struct{ Errors []struct{ Message string } }](got.body).Errors; len(errs) == 0 || errs[0].Message == "" {
						t.Errorf("%s %s gave %d %s", path, body, got.status, got.body)
					}
				}
			}
		}
	}
	slices.Sort(statuses)
	if statuses = slices.Compact(statuses); !slices.Equal(statuses, []int{200, 400, 401, 403, 404, 405, 410, 413}) {
		t.Errorf("the cases reached only %v", statuses)
	}
}
