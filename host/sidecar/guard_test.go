package sidecar_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/metadata"
	reflectionpb "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"

	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/host/sidecar/internal/sidecarpb"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/lca"
)

func expectCode(t testing.TB, err error, code codes.Code, text string) {
	t.Helper()
	if s := status.Convert(err); s.Code() != code || !strings.Contains(s.Message(), text) {
		t.Errorf("got %v, want %v with %q", err, code, text)
	}
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	must(w.Write([]byte(text)))
	w.Close()
	return out.String()
}

func TestToken(t *testing.T) {
	config := couplesConfig(t)
	config.Token = "secret"
	r := start(t, config)
	for value, code := range map[string]codes.Code{
		"Bearer secret": codes.OK, "bearer secret": codes.OK,
		"": codes.Unauthenticated, "secret": codes.Unauthenticated, "Bearer secre": codes.Unauthenticated, "Basic secret": codes.Unauthenticated,
	} {
		_, err := r.Info(metadata.AppendToOutgoingContext(t.Context(), "authorization", value), &sidecarpb.InfoRequest{})
		expectCode(t, err, code, "")
		if got := r.post("/v1/info", "", "Authorization", value); (got.status == http.StatusUnauthorized) != (code != codes.OK) {
			t.Errorf("%q gave %v", value, got)
		}
	}
	r.send(http.MethodGet, "/metrics", "").expect(t, 401, "Bearer")
	_, err := must(reflectionpb.NewServerReflectionClient(r.conn).ServerReflectionInfo(t.Context())).Recv()
	expectCode(t, err, codes.Unauthenticated, "token")

	r.send(http.MethodGet, "/healthz", "").expect(t, 200, "ok")
	_, err = healthpb.NewHealthClient(r.conn).Check(t.Context(), &healthpb.HealthCheckRequest{})
	expectCode(t, err, codes.OK, "")
}

func TestTLS(t *testing.T) {
	issuer := httptest.NewTLSServer(nil)
	defer issuer.Close()
	config := couplesConfig(t)
	config.TLS = &tls.Config{Certificates: issuer.TLS.Certificates}
	r := start(t, config)
	r.post("/v1/info", "").expect(t, 400, "HTTPS")
	r.web, r.url = issuer.Client(), strings.Replace(r.url, "http", "https", 1)
	r.post("/v1/info", "").expect(t, 200, "snapshot")

	trust := credentials.NewTLS(r.web.Transport.(*http.Transport).TLSClientConfig)
	conn := must(grpc.NewClient(r.conn.Target(), grpc.WithTransportCredentials(trust)))
	defer conn.Close()
	_, err := sidecarpb.NewNearsightServiceClient(conn).Info(t.Context(), &sidecarpb.InfoRequest{})
	expectCode(t, err, codes.OK, "")
}

func TestBrowsers(t *testing.T) {
	config := couplesConfig(t)
	config.AllowOrigins, config.AllowHosts = []string{"https://app.example"}, []string{"graphs.example"}
	r := start(t, config)
	r.post("/v1/info", "", "Host", "rebound.example:8090").expect(t, 403, "only as localhost")
	r.post("/v1/info", "", "Origin", "https://other.example").expect(t, 403, "`allow-origin`")
	r.post("/v1/info", "", "Origin", "null").expect(t, 403, "`allow-origin`")
	r.send(http.MethodGet, "/metrics", "", "Sec-Fetch-Site", "cross-site").expect(t, 403, "`allow-origin`")
	r.send(http.MethodGet, "/metrics", "", "Sec-Fetch-Site", "none").expect(t, 200, "nearsight")
	for _, host := range []string{"localhost", "LOCALHOST:1", "[::1]:8090", "Graphs.example:80"} {
		r.post("/v1/info", "", "Host", host).expect(t, 200, "snapshot")
	}
	for method, status := range map[string]int{http.MethodOptions: 204, http.MethodPost: 200} {
		got := r.send(method, "/v1/info", "", "Origin", "https://app.example", "Sec-Fetch-Site", "cross-site")
		if got.status != status || got.header.Get("Access-Control-Allow-Origin") != "https://app.example" {
			t.Errorf("%s from an allowed page gave %v", method, got)
		}
	}
}

// posing is a loopback listener that says it is open to all.
type posing struct{ net.Listener }

func (posing) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4zero, Port: 8090} }

func TestConfigIsChecked(t *testing.T) {
	for want, edit := range map[string]func(*sidecar.Config){
		"`allow-unauthenticated`": func(c *sidecar.Config) { c.AllowUnauthenticated = false },
		"`allow-plaintext`":       func(c *sidecar.Config) { c.HTTP, c.Token = posing{c.HTTP}, "secret" },
		"passwords":               func(c *sidecar.Config) { c.HTTP, c.Session.Graph = posing{c.HTTP}, "dgraph://127.0.0.1:1" },
		"nowhere to listen":       func(c *sidecar.Config) { c.HTTP.Close(); c.HTTP = nil },
		"need an `edge`":          func(c *sidecar.Config) { c.Session.Graph = "dgraph://127.0.0.1:1?weight=score" },
		"remove `refresh`":        func(c *sidecar.Config) { c.Refresh, c.Session.Snapshot = time.Second, "1" },
		"only with a dgraph://":   func(c *sidecar.Config) { c.AllowAdmin = true },
		"not an origin":           func(c *sidecar.Config) { c.AllowOrigins = []string{"*"} },
		"negative":                func(c *sidecar.Config) { c.Limits.Batch = -1 },
		"missing.txt":             func(c *sidecar.Config) { c.Session.Graph = "missing.txt" },
	} {
		config := couplesConfig(t)
		config.HTTP = listen()
		edit(&config)
		if err := sidecar.Serve(t.Context(), newProvider(t), config); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for _, config := range []sidecar.Config{{Token: "secret", AllowPlaintext: true}, {AllowUnauthenticated: true}} {
		config.Session, config.HTTP = couplesConfig(t).Session, posing{listen()}
		if err := sidecar.Serve(ended, newProvider(t), config); err != nil {
			t.Errorf("%+v: %v", config, err)
		}
	}
}

func TestSizeLimits(t *testing.T) {
	config := couplesConfig(t)
	config.Limits = sidecar.Limits{Body: 200, Batch: 2}
	r := start(t, config)
	long := strings.Repeat(" ", 201)
	r.post("/v1/info", long).expect(t, 413, "`max-body`")
	r.post("/v1/info", gzipped(long), "Content-Encoding", "gzip").expect(t, 413, "`max-body`")
	r.post("/v1/info", gzipped("{}"), "Content-Encoding", "gzip").expect(t, 200, "snapshot")
	r.post("/v1/explain", `{"limit":3}`).expect(t, 413, "`max-batch`")
	_, err := r.Ask(t.Context(), partnerRequest("", long))
	expectCode(t, err, codes.ResourceExhausted, "200")
	_, err = r.Ask(t.Context(), partnerRequest("", "ann", "bob", "cat"))
	expectCode(t, err, codes.ResourceExhausted, "`max-batch`")

	star := start(t, sidecar.Config{Session: lca.Config{Graph: writeGraph(t, "", "0 1\n0 2\n0 3\n0 4\n0 5\n"), Budget: 1}})
	star.post("/v1/ask", `{"query":{"problem":"match"},"vertices":["0"]}`).expect(t, 422, "BUDGET")
}

// gate is a graph without edges that answers only once it is opened.
type gate struct{ entered, opened chan struct{} }

func (g gate) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	select {
	case g.entered <- struct{}{}:
	default:
	}
	select {
	case <-g.opened:
		return make([][]lca.Vertex, len(vertices)), nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// startBusy returns a service with one request waiting at a gate, and the reply to come.
func startBusy(t *testing.T, limits sidecar.Limits) (*replica, gate, <-chan reply) {
	g, done := gate{make(chan struct{}, 1), make(chan struct{})}, make(chan reply, 1)
	r := start(t, sidecar.Config{Session: lca.Config{Oracle: g}, Limits: limits})
	go func() { done <- r.post("/v1/graphql/mis", `[{"uid":"1"}]`) }()
	<-g.entered
	return r, g, done
}

func TestBusy(t *testing.T) {
	r, g, done := startBusy(t, sidecar.Limits{Requests: 1})
	r.post("/v1/graphql/mis", `[]`).expect(t, 429, `{"errors":[{"message":"429 Too Many Requests`)
	_, err := r.Ask(t.Context(), partnerRequest(""))
	expectCode(t, err, codes.ResourceExhausted, "`max-requests`")
	r.send(http.MethodGet, "/metrics", "").expect(t, 200, "nearsight_requests_in_progress 1")
	close(g.opened)
	(<-done).expect(t, 200, "[true]")
}

func TestTimeout(t *testing.T) {
	r := start(t, sidecar.Config{Session: lca.Config{Oracle: gate{}}, Limits: sidecar.Limits{Timeout: 200 * time.Millisecond}})
	if got := r.post("/v1/graphql/mis", `[{"uid":"1"}]`); got.status < 500 || !strings.Contains(got.body, "`request-timeout`") {
		t.Errorf("over HTTP, got %v", got)
	}
	if _, err := r.Ask(t.Context(), partnerRequest("", "1")); !errors.Is(wire.FromStatus(err), context.DeadlineExceeded) {
		t.Errorf("over gRPC, got %v", err)
	}

	silent := must(r.conn.NewStream(t.Context(), &grpc.StreamDesc{ClientStreams: true}, sidecarpb.NearsightService_Info_FullMethodName))
	expectCode(t, silent.RecvMsg(&sidecarpb.InfoResponse{}), codes.DeadlineExceeded, "")
}

func TestStopLetsRequestsFinish(t *testing.T) {
	r, g, done := startBusy(t, sidecar.Limits{Drain: time.Minute})
	stopped := make(chan error, 1)
	go func() { stopped <- r.stop() }()
	r.awaitReadiness(t, 0)
	close(g.opened)
	(<-done).expect(t, 200, "[true]")
	if err := <-stopped; err != nil {
		t.Error(err)
	}
}

func TestStopDoesNotWaitForEver(t *testing.T) {
	r, _, done := startBusy(t, sidecar.Limits{Drain: 10 * time.Millisecond})
	watch := must(healthpb.NewHealthClient(r.conn).Watch(t.Context(), &healthpb.HealthCheckRequest{}))
	_, err := watch.Recv()
	if err = errors.Join(err, r.stop()); err != nil || (<-done).status == http.StatusOK {
		t.Errorf("stopping gave %v, or the request was answered", err)
	}
}
