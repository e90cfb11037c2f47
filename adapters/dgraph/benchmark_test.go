package dgraph

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

var (
	benchVertices = flag.Int("vertices", 1_000_000, "the size of the benchmarks' random graph, which has five times as many edges")
	benchFiles    = flag.String("graphs", "", "the graph files for BenchmarkFiles, separated as in PATH")
)

// benchGraph is a graph in a real Dgraph.
type benchGraph struct {
	*Graph
	url   string
	edges int
}

func openBenchGraph(b *testing.B, db *dgraphtest.Database, predicate string, edges int) (benchGraph, error) {
	g, err := New(b.Context(), db.Conn, Options{Edges: []string{predicate}})
	return benchGraph{g, "dgraph://" + db.Address + "?edge=" + predicate, edges}, err
}

// randomBenchGraph is slow to load, so it is left in the database for the next run.
func randomBenchGraph(b *testing.B) benchGraph {
	db, predicate, edges := dgraphtest.Real(b), fmt.Sprint("nearsight_bench_", *benchVertices), 5**benchVertices
	g, err := openBenchGraph(b, db, predicate, edges)
	if errors.Is(err, lca.ErrBadGraph) {
		b.Log("loading the graph into <" + predicate + ">")
		db.Alter(b, &dgraphpb.Operation{Schema: predicate + ": [uid] @reverse ."})
		uids, random := db.Lease(b, *benchVertices), rand.New(rand.NewPCG(1, 2))
		quads := make([]string, edges)
		for i := range quads {
			quads[i] = dgraphtest.Edge(uids[random.IntN(len(uids))], predicate, uids[random.IntN(len(uids))])
		}
		db.Set(b, quads...)
		g, err = openBenchGraph(b, db, predicate, edges)
	}
	if err != nil {
		b.Fatal(err)
	}
	return g
}

// fileBenchGraph stores each edge of a file once, until the benchmark ends.
func fileBenchGraph(b *testing.B, path string) benchGraph {
	db := dgraphtest.Real(b)
	file, err := graphfile.Open(b.Context(), path, "")
	if err != nil {
		b.Fatal(err)
	}
	a, err := file.(lca.BulkReader).ReadAll(b.Context(), lca.BulkRequest{MaxBytes: math.MaxInt64})
	if err != nil {
		b.Fatal(err)
	}
	predicate, uids := db.Predicate(b, "[uid] @reverse"), db.Lease(b, len(a.Offsets)-1)
	var quads []string
	for u := range uids {
		for _, v := range a.Targets[a.Offsets[u]:a.Offsets[u+1]] {
			if u < int(v) {
				quads = append(quads, dgraphtest.Edge(uids[u], predicate, uids[v]))
			}
		}
	}
	db.Set(b, quads...)
	g, err := openBenchGraph(b, db, predicate, len(quads))
	if err != nil {
		b.Fatal(err)
	}
	return g
}

// readOut reads each edge once, as cheaply as we know how: one scan for the sources, then only
// their forward lists, in large batches of neighbouring uids, four at a time, with the adapter's own
// decoder. It builds no graph and solves nothing.
func readOut(ctx context.Context, g *Graph) (sources []lca.Vertex, edges int, err error) {
	forward := &Graph{client: g.client, closed: g.closed, pin: g.pin, shape: shape{links: g.links[:1]}}
	if sources, err = forward.scan(ctx, g.pin, 0, math.MaxInt32); err != nil {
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

// timeReadOut also returns the vertices that have a forward list.
func (g benchGraph) timeReadOut(b *testing.B) (time.Duration, []lca.Vertex) {
	start := time.Now()
	sources, edges, err := readOut(b.Context(), g.Graph)
	if err != nil || edges < g.edges*99/100 {
		b.Fatalf("read %d edges (error: %v); if a load was cut short, drop <%s>", edges, err, g.links[0].predicate)
	}
	return time.Since(start), sources
}

func buildCommand(b *testing.B) string {
	command := filepath.Join(b.TempDir(), "nearsight")
	if out, err := exec.CommandContext(b.Context(), "go", "build", "-o", command, "../../cmd/nearsight").CombinedOutput(); err != nil {
		b.Fatalf("%v: %s", err, out)
	}
	return command
}

// timeMatchAll times the command `match --all`, from its start to its last line.
func (g benchGraph) timeMatchAll(b *testing.B, command string, sources []lca.Vertex) time.Duration {
	start := time.Now()
	out, err := exec.CommandContext(b.Context(), command, "match", "--all", "--graph", g.url).Output()
	took := time.Since(start)
	if lines := bytes.Count(out, []byte("\n")); err != nil || lines < len(sources) {
		b.Fatalf("the command wrote %d lines (error: %v)", lines, err)
	}
	return took
}

// meanTime returns how long a batch of questions about random vertices takes on average. Each has a
// new seed and a cold cache, on a connection that is already open.
func (g benchGraph) meanTime(b *testing.B, problem lca.Problem, from []lca.Vertex, questions, batches int) (mean time.Duration) {
	runtime.GC()
	random := rand.New(rand.NewPCG(3, 4))
	for range batches {
		vertices := make([]lca.Vertex, questions)
		for i := range vertices {
			vertices[i] = from[random.IntN(len(from))]
		}
		cold, err := g.At(g.Snapshot(), false)
		if err != nil {
			b.Fatal(err)
		}
		provider := lca.NewProvider()
		session, err := provider.Open(b.Context(), lca.Config{Oracle: cold, Seed: random.Uint64()})
		if err != nil {
			b.Fatal(err)
		}
		start := time.Now()
		_, err = session.Ask(b.Context(), lca.NewQuery(problem), vertices)
		mean += time.Since(start) / time.Duration(batches)
		if err := errors.Join(err, provider.Close()); err != nil {
			b.Fatal(err)
		}
	}
	return mean
}

// BenchmarkMatchAll reports the time of `match --all` as a multiple of the read-out.
func BenchmarkMatchAll(b *testing.B) {
	g, command := randomBenchGraph(b), buildCommand(b)
	var whole, all time.Duration
	for b.Loop() {
		took, sources := g.timeReadOut(b)
		whole, all = whole+took, all+g.timeMatchAll(b, command, sources)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(whole.Seconds()/float64(b.N), "s/read-out")
	b.ReportMetric(float64(all)/float64(whole), "all/read-out")
}

// BenchmarkAgainstReadingOut reports how many times sooner MIS answers arrive than the whole graph does.
func BenchmarkAgainstReadingOut(b *testing.B) {
	g := randomBenchGraph(b)
	var whole, thousand, one time.Duration
	for b.Loop() {
		took, sources := g.timeReadOut(b)
		whole += took
		thousand += g.meanTime(b, lca.MIS, sources, 1000, 10)
		one += g.meanTime(b, lca.MIS, sources, 1, 500)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(whole.Seconds()/float64(b.N), "s/read-out")
	b.ReportMetric(float64(whole)/float64(thousand), "x-sooner/1000-answers")
	b.ReportMetric(float64(whole)/float64(one), "x-sooner/answer")
}

// BenchmarkFiles reports the times of questions on the graphs in some files, as multiples of the read-out.
func BenchmarkFiles(b *testing.B) {
	if *benchFiles == "" {
		b.Skip("name some graph files with -graphs")
	}
	command := buildCommand(b)
	for _, path := range filepath.SplitList(*benchFiles) {
		g := fileBenchGraph(b, path)
		vertices, err := g.Vertices(b.Context(), 0, math.MaxInt32)
		if err != nil {
			b.Fatal(err)
		}
		b.Run(filepath.Base(path), func(b *testing.B) {
			var whole time.Duration
			times := map[string]time.Duration{}
			for b.Loop() {
				took, sources := g.timeReadOut(b)
				whole += took
				times["all"] += g.timeMatchAll(b, command, sources)
				times["mis"] += g.meanTime(b, lca.MIS, vertices, 1, 100)
				times["1000-mis"] += g.meanTime(b, lca.MIS, vertices, 1000, 2)
				times["1000-color"] += g.meanTime(b, lca.Color, vertices, 1000, 1)
			}
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(whole.Seconds()/float64(b.N), "s/read-out")
			for name, took := range times {
				b.ReportMetric(float64(took)/float64(whole), name+"/read-out")
			}
		})
	}
}
