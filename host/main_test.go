package host_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/url"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"go.uber.org/goleak"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/lca"
	"github.com/nearsight/nearsight/plugin"
)

// The test binary is its own plugin, and plays the other programs that the tests need.
func TestMain(m *testing.M) {
	adapters.Register("test", openTestGraph)
	role := os.Getenv("NEARSIGHT_TEST_ROLE")
	os.Unsetenv("NEARSIGHT_TEST_ROLE")
	if role != "" {
		play(role)
		return
	}
	plugin.Serve()
	// The race detector would hold up each child's exit for a second.
	os.Setenv("GORACE", os.Getenv("GORACE")+" atexit_sleep_ms=0")
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", "40")
	goleak.VerifyTestMain(m)
}

func play(role string) {
	switch role {
	case "chatty":
		fmt.Println("usage: frobnicate FILE")
	case "endless line":
		for {
			fmt.Print(strings.Repeat("x", 1<<16))
		}
	case "failing":
		fmt.Fprintln(os.Stderr, "unknown command")
		os.Exit(3)
	case "silent":
		time.Sleep(time.Minute)
	case "older version":
		goplugin.Serve(&goplugin.ServeConfig{
			HandshakeConfig:  wire.Handshake,
			VersionedPlugins: map[int]goplugin.PluginSet{wire.Version - 1: {}},
			GRPCServer:       goplugin.DefaultGRPCServer,
		})
	case "forgetful":
		_, err := host.Launch(context.Background(), host.WithSelf())
		fmt.Fprintln(os.Stderr, err)
	case "host":
		playHost()
	}
}

// playHost prints its plugin's pid and the size of the graph that its argument names, and then
// waits to be killed.
func playHost() {
	ctx := context.Background()
	provider := must(host.Launch(ctx, host.WithSelf()))
	session := must(provider.Open(ctx, lca.Config{Graph: os.Args[1]}))
	fmt.Println(provider.PID(), must(session.Info(ctx)).Edges)
	time.Sleep(time.Minute)
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// openTestGraph opens test://KIND?n=N, a random graph of N vertices with the quirk that KIND names.
func openTestGraph(ctx context.Context, graph, snapshot string) (lca.Oracle, error) {
	u := must(url.Parse(graph))
	n, _ := strconv.Atoi(u.Query().Get("n"))
	g := randomGraph(max(n, 1))
	if u.Host == "scored" {
		g = scoredGraph(n)
	}
	if snapshot != "" && snapshot != g.Snapshot() {
		return nil, lca.ErrSnapshotExpired
	}
	switch u.Host {
	case "down":
		return nil, fmt.Errorf("%w: nothing listens", lca.ErrUnavailable)
	case "warning":
		hclog.FromContext(ctx).Warn("an end has no index", "setting", os.Getenv("NEARSIGHT_TEST_SETTING"))
		hclog.FromContext(ctx).Debug("a detail")
	case "tokenless":
		return oracleFunc(g.Neighbors), nil
	case "noisy":
		return oracleFunc(func(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
			fmt.Fprintln(originalStdout, "to descriptor 1")
			makeNoise(ctx)
			return make([][]lca.Vertex, len(vertices)), nil
		}), nil
	case "panicking":
		return oracleFunc(func(context.Context, []lca.Vertex) ([][]lca.Vertex, error) { panic("no such shard") }), nil
	case "huge":
		exhaustMemory()
	case "unclosable":
		return unclosable{g}, nil
	case "crashing":
		return quirky{g, func() { go panic("out of luck"); select {} }}, nil
	case "busy":
		return quirky{g, sync.OnceFunc(func() { spin(must(time.ParseDuration(u.Query().Get("for")))) })}, nil
	}
	return g, nil
}

// spin keeps every processor busy.
func spin(d time.Duration) {
	var all sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		all.Go(func() {
			for start := time.Now(); time.Since(start) < d; {
				continue
			}
		})
	}
	all.Wait()
}

// quirky does something before it gives the list of vertex 0.
type quirky struct {
	*memory.Graph
	quirk func()
}

func (q quirky) AppendNeighbors(dst []lca.Vertex, v lca.Vertex) ([]lca.Vertex, error) {
	if v == 0 {
		q.quirk()
	}
	return q.Graph.AppendNeighbors(dst, v)
}

type unclosable struct{ *memory.Graph }

func (unclosable) Close() error { return fmt.Errorf("%w: cannot roll back", lca.ErrUnavailable) }

type oracleFunc func(context.Context, []lca.Vertex) ([][]lca.Vertex, error)

func (f oracleFunc) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	return f(ctx, vertices)
}

// randomGraph has the vertices 0 to n-1 and a mean degree of about 10.
func randomGraph(n int) *memory.Graph {
	random := rand.New(rand.NewPCG(1, uint64(n)))
	edges := make([][2]lca.Vertex, 5*n)
	for i := range edges {
		edges[i] = [2]lca.Vertex{random.Uint64N(uint64(n)), random.Uint64N(uint64(n))}
	}
	return memory.FromEdges(edges, upTo(n)...)
}

func upTo(n int) []lca.Vertex {
	vertices := make([]lca.Vertex, n)
	for i := range vertices {
		vertices[i] = lca.Vertex(i)
	}
	return vertices
}

func launch(tb testing.TB, options ...host.Option) *host.Provider {
	tb.Helper()
	// On a busy machine, a sound plugin may need more than the usual second to close.
	options = append([]host.Option{host.WithSelf(), host.WithLogger(hclog.NewNullLogger()), host.WithGrace(20 * time.Second)}, options...)
	provider, err := host.Launch(tb.Context(), options...)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { provider.Close() })
	return provider
}

func inProcess(tb testing.TB) lca.LCAProvider {
	provider := lca.NewProvider(lca.WithOpener(adapters.Open))
	tb.Cleanup(func() { provider.Close() })
	return provider
}

func open(tb testing.TB, provider lca.LCAProvider, config lca.Config) *lca.Session {
	tb.Helper()
	session, err := provider.Open(tb.Context(), config)
	if err != nil {
		tb.Fatal(err)
	}
	return session
}

func writeFile(tb testing.TB, name, text string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		tb.Fatal(err)
	}
	return path
}

// kill ends the provider's plugin, and returns once the provider has noticed.
func kill(tb testing.TB, provider *host.Provider) {
	tb.Helper()
	pid := provider.PID()
	if pid == 0 {
		tb.Fatal("no plugin is running")
	}
	if err := must(os.FindProcess(pid)).Kill(); err != nil {
		tb.Fatal(err)
	}
	eventually(tb, "the death to be noticed", func() bool { return provider.PID() != pid })
}

func eventually(tb testing.TB, what string, happened func() bool) {
	tb.Helper()
	for start := time.Now(); !happened(); time.Sleep(2 * time.Millisecond) {
		if time.Since(start) > 30*time.Second {
			tb.Fatalf("gave up waiting for %s", what)
		}
	}
}

// wantError checks that err is one line that holds the text and wraps each sentinel.
func wantError(tb testing.TB, err error, text string, sentinels ...error) {
	tb.Helper()
	if err == nil || !strings.Contains(err.Error(), text) || strings.Contains(err.Error(), "\n") {
		tb.Fatalf("got error %q, want one line with %q", err, text)
	}
	for _, sentinel := range sentinels {
		if !errors.Is(err, sentinel) {
			tb.Fatalf("%q does not wrap %q", err, sentinel)
		}
	}
}

// logBook collects a logger's lines.
type logBook struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *logBook) at(level hclog.Level) host.Option { return host.WithLogger(b.logger(level)) }

func (b *logBook) logger(level hclog.Level) hclog.Logger {
	return hclog.New(&hclog.LoggerOptions{Output: &b.text, Mutex: &b.mu, Level: level})
}

func (b *logBook) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
