package sidecar_test

import (
	"context"
	"fmt"
	"net/http"
	"os"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

// metric returns the value of a series, or -1 if there is none.
func (r *replica) metric(series string) float64 {
	for line := range strings.Lines(r.send(http.MethodGet, "/metrics", "").body) {
		if value, found := strings.CutPrefix(line, series+" "); found {
			return must(strconv.ParseFloat(strings.TrimSpace(value), 64))
		}
	}
	return -1
}

func launchSelf(t testing.TB, options ...host.Option) *host.Provider {
	provider := must(host.Launch(t.Context(), append(options, host.WithSelf(), host.WithLogger(hclog.NewNullLogger()))...))
	t.Cleanup(func() { provider.Close() })
	return provider
}

// crampedServer opens numbered snapshots of a database with room for two, and may be down.
type crampedServer struct {
	last, open atomic.Int32
	down       atomic.Bool
}

type crampedSnapshot struct {
	lca.Oracle
	server *crampedServer
	token  string
}

func (s crampedSnapshot) Snapshot() string { return s.token }
func (s crampedSnapshot) Close() error     { s.server.open.Add(-1); return nil }

func (s *crampedServer) serve(t *testing.T, refresh time.Duration) *replica {
	provider := lca.NewProvider(lca.WithOpener(func(_ context.Context, _, snapshot string) (lca.Oracle, error) {
		switch {
		case s.down.Load():
			return nil, lca.ErrUnavailable
		case snapshot != "":
			return nil, lca.ErrSnapshotExpired
		case s.open.Add(1) > 2:
			s.open.Add(-1)
			return nil, lca.ErrBusy
		}
		return crampedSnapshot{memory.FromEdges([][2]lca.Vertex{{1, 2}}), s, fmt.Sprint(s.last.Add(1), "-1")}, nil
	}))
	t.Cleanup(func() { provider.Close() })
	config := lca.Config{Graph: "postgres://double", Timeout: 200 * time.Millisecond}
	return startOn(t, provider, sidecar.Config{Session: config, Refresh: refresh, KeepSnapshot: time.Hour})
}

func TestOldSnapshotsMakeRoomForTheNext(t *testing.T) {
	r := new(crampedServer).serve(t, time.Nanosecond)
	var tokens []string
	for range 5 {
		tokens = append(tokens, must(r.Ask(t.Context(), partnerRequest("", "1"))).GetSnapshot())
	}
	for i, token := range tokens {
		if _, err := r.Ask(t.Context(), partnerRequest(token, "1")); (err == nil) != (i >= 3) {
			t.Errorf("snapshot %d of %q gave %v, and only the last two fit", i, tokens, err)
		}
	}
}

func TestRequestsShareOneNewSnapshot(t *testing.T) {
	r := new(crampedServer).serve(t, time.Hour)
	tokens := make([]string, 16)
	var clients sync.WaitGroup
	for i := range tokens {
		clients.Go(func() { tokens[i] = must(r.Ask(t.Context(), partnerRequest("", "1"))).GetSnapshot() })
	}
	clients.Wait()
	for _, token := range tokens {
		if token != tokens[0] {
			t.Fatalf("got the snapshots %q", tokens)
		}
	}
}

func TestReadinessFollowsAnIdleDatabase(t *testing.T) {
	t.Parallel()
	var server crampedServer
	r := server.serve(t, time.Hour)
	r.awaitReadiness(t, http.StatusOK)
	server.down.Store(true)
	r.awaitReadiness(t, http.StatusServiceUnavailable)
	r.post("/v1/info", "").expect(t, 503, "UNAVAILABLE")
	server.down.Store(false)
	r.awaitReadiness(t, http.StatusOK)
	eventually(t, "no snapshot was open", func() bool { return server.open.Load() == 0 })
}

func TestCostlyRequestsLeaveRoomForCheapOnes(t *testing.T) {
	g, done := gate{make(chan struct{}, 1), make(chan struct{})}, make(chan reply, 8)
	r := start(t, sidecar.Config{Session: lca.Config{Oracle: g}, Limits: sidecar.Limits{Requests: 4}})
	for range cap(done) {
		go func() { done <- r.post("/v1/graphql/match?phases=4", `[{"uid":"1"}]`) }()
	}
	for range cap(done) - 3 {
		(<-done).expect(t, 429, "BUSY")
	}
	r.post("/v1/graphql/mis", `[]`).expect(t, 200, "[]")
	close(g.opened)
	for range 3 {
		(<-done).expect(t, 200, "[null]")
	}
}

func TestCostlyFunctionsLeaveRoomForCheapOnes(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	w := newTown(t, double.Database(t), 10, 12)
	config := w.config(t)
	config.Limits.Requests = 4
	r, opened, done := start(t, config), make(chan struct{}), make(chan error, 4)
	double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		if len(call.Metadata.Get("stalled")) > 0 && strings.Contains(call.Request.GetQuery(), "schema") {
			<-opened
		}
		return nil, nil
	})
	ask := func(ctx context.Context, options string) error {
		text := fmt.Sprintf(`{ q(func: uid(%s)) { a: lca.match(%[2]s%[3]s) b: lca.match(%[2]s%[3]s, seed: 1) } }`, uidList(w.people), w.knows, options)
		_, err := query(ctx, r.conn, &dgraphpb.Request{Query: text})
		return err
	}
	for range cap(done) {
		go func() { done <- ask(metadata.AppendToOutgoingContext(t.Context(), "stalled", "yes"), ", phases: 2") }()
	}
	expectCode(t, <-done, codes.ResourceExhausted, "3 costly ones")
	expectCode(t, ask(t.Context(), ""), codes.OK, "")
	close(opened)
	for range cap(done) - 1 {
		expectCode(t, <-done, codes.OK, "")
	}
	expectCode(t, ask(t.Context(), ", phases: 2"), codes.OK, "")
}

type busyGraph struct{}

func (busyGraph) Neighbors(context.Context, []lca.Vertex) ([][]lca.Vertex, error) {
	return nil, fmt.Errorf("%w: %w", lca.ErrBusy, context.DeadlineExceeded)
}

func TestBusyCrossesThePlugin(t *testing.T) {
	r := startOn(t, launchSelf(t), sidecar.Config{Session: lca.Config{Oracle: busyGraph{}}})
	got := r.post("/v1/graphql/mis", `[{"uid":"1"}]`)
	if got.expect(t, 429, `"code":"BUSY"`); got.header.Get("Retry-After") == "" {
		t.Errorf("the headers are %v", got.header)
	}
}

func TestMetricsOfThePlugin(t *testing.T) {
	provider := launchSelf(t)
	r := startOn(t, provider, sidecar.Config{Session: lca.Config{Oracle: memory.FromEdges([][2]lca.Vertex{{1, 2}}), Strategy: lca.Local}})
	ask := func() { r.post("/v1/graphql/match", `[{"uid":"1"}]`).expect(t, 200, `["2"]`) }
	ask()
	ask()
	lists := r.metric("nearsight_lists_read_total")
	for _, series := range []string{"nearsight_lists_read_total", "nearsight_round_trips_total", "nearsight_cache_hits_total"} {
		if got := r.metric(series); got < 1 {
			t.Errorf("%s is %v", series, got)
		}
	}
	if got := r.metric("nearsight_plugin_process_resident_memory_bytes"); got < 1<<20 && runtime.GOOS == "linux" {
		t.Errorf("the plugin holds %v bytes", got)
	}

	must(0, must(os.FindProcess(provider.PID())).Kill())
	eventually(t, "the plugin was gone", func() bool { return provider.PID() == 0 })
	ask()
	if restarts, after := r.metric("nearsight_plugin_restarts_total"), r.metric("nearsight_lists_read_total"); restarts != 1 || after != 2*lists {
		t.Errorf("got %v restarts, and %v lists after %v", restarts, after, lists)
	}
}
