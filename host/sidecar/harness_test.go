package sidecar_test

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/host/sidecar/internal/sidecarpb"
	"github.com/nearsight/nearsight/lca"
	"github.com/nearsight/nearsight/plugin"
)

func TestMain(m *testing.M) {
	plugin.Serve()
	// Otherwise each plugin built with the race detector takes a second to exit.
	os.Setenv("GORACE", "atexit_sleep_ms=0")
	must(0, flag.Set("rapid.seed", "1"))
	goleak.VerifyTestMain(m)
}

// must is for the steps that a test builds on.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func listen() net.Listener { return must(net.Listen("tcp", "127.0.0.1:0")) }

func dial(t testing.TB, address string) *grpc.ClientConn {
	conn := must(grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials())))
	t.Cleanup(func() { conn.Close() })
	return conn
}

func newProvider(t testing.TB) lca.LCAProvider {
	provider := lca.NewProvider(lca.WithOpener(adapters.Open))
	t.Cleanup(func() { provider.Close() })
	return provider
}

// replica is a running service and the clients of it.
type replica struct {
	sidecarpb.NearsightServiceClient
	conn *grpc.ClientConn
	url  string
	web  *http.Client
	// stop ends the service, and returns what Serve did.
	stop func() error
}

func start(t testing.TB, config sidecar.Config) *replica { return startOn(t, newProvider(t), config) }

func startOn(t testing.TB, provider lca.LCAProvider, config sidecar.Config) *replica {
	config.GRPC, config.HTTP, config.AllowUnauthenticated = listen(), listen(), true
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- sidecar.Serve(ctx, provider, config) }()
	r := &replica{
		url:  "http://" + config.HTTP.Addr().String(),
		web:  &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64, DisableCompression: true}},
		stop: sync.OnceValue(func() error { cancel(); return <-done }),
	}
	t.Cleanup(func() {
		r.web.CloseIdleConnections()
		if err := r.stop(); err != nil {
			t.Error(err)
		}
	})
	r.conn = dial(t, config.GRPC.Addr().String())
	r.NearsightServiceClient = sidecarpb.NewNearsightServiceClient(r.conn)
	return r
}

type reply struct {
	status int
	header http.Header
	body   string
}

// send makes an HTTP request. The headers are names and values in turn. If no reply comes, its
// status is 0 and its body the error.
func (r *replica) send(method, path, body string, headers ...string) reply {
	request := must(http.NewRequest(method, r.url+path, strings.NewReader(body)))
	for i := 0; i < len(headers); i += 2 {
		request.Header.Add(headers[i], headers[i+1])
	}
	if host := request.Header.Get("Host"); host != "" {
		request.Host = host
	}
	response, err := r.web.Do(request)
	if err != nil {
		return reply{body: err.Error()}
	}
	defer response.Body.Close()
	return reply{response.StatusCode, response.Header, string(must(io.ReadAll(response.Body)))}
}

func (r *replica) post(path, body string, headers ...string) reply {
	return r.send(http.MethodPost, path, body, headers...)
}

// expect checks the status, and that the body holds the text once the white space that protobuf's
// JSON puts in at random has been taken out of both.
func (r reply) expect(t testing.TB, status int, text string) {
	t.Helper()
	if r.status != status || !strings.Contains(strings.ReplaceAll(r.body, " ", ""), strings.ReplaceAll(text, " ", "")) {
		t.Errorf("got %d %.400s\nwant %d with %s", r.status, r.body, status, text)
	}
}

func decode[T any](text string) (v T) {
	if err := json.Unmarshal([]byte(text), &v); err != nil {
		panic(fmt.Sprintf("%v in %.400s", err, text))
	}
	return v
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("it never happened that %s", what)
		}
	}
}

func (r *replica) awaitReadiness(t testing.TB, status int) {
	t.Helper()
	eventually(t, fmt.Sprint("/readyz gave ", status), func() bool { return r.send(http.MethodGet, "/readyz", "").status == status })
}

// writeGraph puts an edge list in a new file, or in one step in place of an old one.
func writeGraph(t testing.TB, path, edges string) string {
	if path == "" {
		path = filepath.Join(t.TempDir(), "graph.txt")
	}
	if err := errors.Join(os.WriteFile(path+".new", []byte("source target\n"+edges), 0o600), os.Rename(path+".new", path)); err != nil {
		t.Fatal(err)
	}
	return path
}

// couples has only one maximal matching, in which eve has no partner.
const couples = "ann bob\ncat dan\neve eve\n"

func couplesConfig(t testing.TB) sidecar.Config {
	return sidecar.Config{Session: lca.Config{Graph: writeGraph(t, "", couples), Seed: 5}, AllowUnauthenticated: true}
}

// randomEdges returns m pairs of numbers below n, in which each of those numbers occurs.
func randomEdges(n, m int) [][2]int {
	random, edges := rand.New(rand.NewPCG(1, 2)), make([][2]int, m)
	for i := range edges {
		edges[i] = [2]int{i % n, (i + 1 + random.IntN(n-1)) % n}
	}
	return edges
}
