package dgraph

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/internal/dgraphpb"
	"github.com/nearsight/nearsight/internal/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

// The benchmark's graph is slow to load, so it is left in this predicate for the next run.
const (
	benchPredicate = "nearsight_bench"
	benchVertices  = 1_000_000
	benchEdges     = 5_000_000
)

func loadBenchGraph(b *testing.B, db *dgraphtest.Database) {
	b.Log("loading the graph into <" + benchPredicate + ">")
	db.Alter(b, &dgraphpb.Operation{Schema: benchPredicate + ": [uid] @reverse ."})
	uids, random := db.Lease(b, benchVertices), rand.New(rand.NewPCG(1, 2))
	quads := make([]string, benchEdges)
	for i := range quads {
		quads[i] = dgraphtest.Edge(uids[random.IntN(len(uids))], benchPredicate, uids[random.IntN(len(uids))])
	}
	db.Set(b, quads...)
}

// readOut reads each edge once, as cheaply as we know how: one scan for the sources, then only
// their forward lists, in large batches of neighbouring uids, four at a time, with the adapter's own
// decoder. It builds no graph and solves nothing.
func readOut(ctx context.Context, g *Graph) (sources []lca.Vertex, edges int, err error) {
	forward := &Graph{client: g.client, closed: g.closed, pin: g.pin, shape: shape{links: g.links[:1]}}
	if sources, err = forward.scan(ctx, g.pin, 0, 2*benchVertices); err != nil {
		return nil, 0, err
	}
	var mu sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(4)
	for batch := range slices.Chunk(sources, 10_000) {
		group.Go(func() error {
			t, err := forward.read(ctx, batch)
			mu.Lock()
			defer mu.Unlock()
			for _, r := range t.rows {
				edges += len(r.list)
			}
			return err
		})
	}
	err = group.Wait()
	return sources, edges, err
}

func openBenchGraph(b *testing.B, db *dgraphtest.Database) *Graph {
	options := Options{Edges: []string{benchPredicate}}
	g, err := New(b.Context(), db.Conn, options)
	if errors.Is(err, lca.ErrBadGraph) {
		loadBenchGraph(b, db)
		g, err = New(b.Context(), db.Conn, options)
	}
	if err != nil {
		b.Fatal(err)
	}
	return g
}

// timeReadOut also returns the vertices that have a forward list.
func timeReadOut(b *testing.B, g *Graph) (time.Duration, []lca.Vertex) {
	start := time.Now()
	sources, edges, err := readOut(b.Context(), g)
	if err != nil || edges < benchEdges*99/100 {
		b.Fatalf("read %d edges (error: %v); if a load was cut short, drop <%s>", edges, err, benchPredicate)
	}
	return time.Since(start), sources
}

// BenchmarkMatchAll reports the time of the command `match --all`, from its start to its last line,
// as a multiple of the read-out.
func BenchmarkMatchAll(b *testing.B) {
	db := dgraphtest.Real(b)
	g, command := openBenchGraph(b, db), filepath.Join(b.TempDir(), "nearsight")
	if out, err := exec.CommandContext(b.Context(), "go", "build", "-o", command, "../../cmd/nearsight").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	var whole, all time.Duration
	for b.Loop() {
		took, sources := timeReadOut(b, g)
		start := time.Now()
		out, err := exec.CommandContext(b.Context(), command, "match", "--all", "--graph", "dgraph://"+db.Address+"?edge="+benchPredicate).Output()
		whole, all = whole+took, all+time.Since(start)
		if lines := bytes.Count(out, []byte("\n")); err != nil || lines < len(sources) {
			b.Fatalf("the command wrote %d lines (error: %v)", lines, err)
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(whole.Seconds()/float64(b.N), "s/read-out")
	b.ReportMetric(float64(all)/float64(whole), "all/read-out")
}

// BenchmarkAgainstReadingOut reports how many times sooner MIS answers arrive than the whole graph
// does. Each batch has a new seed and a cold cache, on a connection that is already open.
func BenchmarkAgainstReadingOut(b *testing.B) {
	g, ctx := openBenchGraph(b, dgraphtest.Real(b)), b.Context()
	random := rand.New(rand.NewPCG(3, 4))
	var sources []lca.Vertex
	// meanTime returns how long a batch of questions takes on average.
	meanTime := func(questions, batches int) (mean time.Duration) {
		runtime.GC()
		for range batches {
			vertices := make([]lca.Vertex, questions)
			for i := range vertices {
				vertices[i] = sources[random.IntN(len(sources))]
			}
			provider := lca.NewProvider()
			session, err := provider.Open(ctx, lca.Config{Oracle: g, Seed: random.Uint64()})
			if err != nil {
				b.Fatal(err)
			}
			start := time.Now()
			_, err = session.MIS(ctx, vertices)
			mean += time.Since(start) / time.Duration(batches)
			if err := errors.Join(err, provider.Close()); err != nil {
				b.Fatal(err)
			}
		}
		return mean
	}

	var whole, thousand, one time.Duration
	for b.Loop() {
		var took time.Duration
		took, sources = timeReadOut(b, g)
		whole += took
		thousand += meanTime(1000, 10)
		one += meanTime(1, 500)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(whole.Seconds()/float64(b.N), "s/read-out")
	b.ReportMetric(float64(whole)/float64(thousand), "x-sooner/1000-answers")
	b.ReportMetric(float64(whole)/float64(one), "x-sooner/answer")
}
