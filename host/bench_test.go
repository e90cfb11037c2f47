package host_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/lca"
)

// BenchmarkBatch asks 10,000 cold MIS questions of a graph of 1M vertices and 5M edges, in this
// process and through the plugin by turns, and reports the ratio of the median times.
func BenchmarkBatch(b *testing.B) {
	const n = 1_000_000
	config := lca.Config{Graph: "test://plain?n=1000000"}
	sessions := [2]*lca.Session{open(b, inProcess(b), config), open(b, launch(b), config)}
	random, vertices := rand.New(rand.NewPCG(2, 3)), make([]lca.Vertex, 10_000)
	var times [2][]time.Duration
	for b.Loop() {
		for i := range vertices {
			vertices[i] = random.Uint64N(n)
		}
		seed := lca.Seed(random.Uint64()) // for which nothing is cached
		for i, session := range sessions {
			start := time.Now()
			must(session.MIS(b.Context(), vertices, seed))
			times[i] = append(times[i], time.Since(start))
		}
	}
	b.ReportMetric(median(times[0]), "in-process-ns")
	b.ReportMetric(median(times[1])/median(times[0]), "plugin/in-process")
}

// BenchmarkLent opens a session on a graph in memory and works with it, in this process and lent to the
// plugin by turns, and reports the ratio of the median times. A first session finds no copy of the graph.
func BenchmarkLent(b *testing.B) {
	const n = 1_000_000
	graph := randomGraph(n)
	ask := func(questions, calls int) func(lca.LCAProvider, *rand.Rand) {
		return func(provider lca.LCAProvider, random *rand.Rand) {
			session, vertices := open(b, provider, lca.Config{Oracle: graph}), make([]lca.Vertex, questions)
			defer session.Close()
			for range calls {
				for i := range vertices {
					vertices[i] = random.Uint64N(n)
				}
				must(session.MIS(b.Context(), vertices))
			}
		}
	}
	edit := func(provider lca.LCAProvider, random *rand.Rand) {
		latest, before := graph, open(b, provider, lca.Config{Oracle: graph})
		for range 1000 {
			edited, touched, _ := latest.Apply(b.Context(), lca.AddEdge(random.Uint64N(n), random.Uint64N(n)))
			after := open(b, provider, lca.Config{Oracle: edited})
			must(after.Changes(b.Context(), lca.NewQuery(lca.MIS), before, touched))
			before.Close()
			latest, before = edited, after
		}
		before.Close()
	}
	for name, work := range map[string]func(lca.LCAProvider, *rand.Rand){"single": ask(1, 500), "batch": ask(10_000, 1), "edits": edit} {
		b.Run(name, func(b *testing.B) {
			local, remote := inProcess(b), launch(b)
			var times [3][]time.Duration
			for round := uint64(0); b.Loop(); round++ {
				host.ForgetCopy(remote)
				for i, provider := range []lca.LCAProvider{local, remote, remote} {
					start := time.Now()
					work(provider, rand.New(rand.NewPCG(round, 3)))
					times[i] = append(times[i], time.Since(start))
				}
			}
			b.ReportMetric(median(times[0]), "in-process-ns")
			b.ReportMetric(median(times[1])/median(times[0]), "first/in-process")
			b.ReportMetric(median(times[2])/median(times[0]), "later/in-process")
		})
	}
}

func median(times []time.Duration) float64 {
	return float64(slices.Sorted(slices.Values(times))[len(times)/2])
}

// BenchmarkFirstAnswer is what a command pays for its plugin: launch, open, one answer and close.
func BenchmarkFirstAnswer(b *testing.B) {
	for b.Loop() {
		provider := launch(b)
		must(open(b, provider, lca.Config{Graph: "test://plain"}).MIS(b.Context(), upTo(1)))
		provider.Close()
	}
}

// BenchmarkWarmQuestion is the cost of one round trip to the plugin.
func BenchmarkWarmQuestion(b *testing.B) {
	session := open(b, launch(b), lca.Config{Graph: "test://plain"})
	b.ReportAllocs()
	for b.Loop() {
		must(session.MIS(b.Context(), upTo(1)))
	}
}

// BenchmarkLentSession opens and closes a session on a lent graph.
func BenchmarkLentSession(b *testing.B) {
	provider, graph := launch(b), randomGraph(10)
	for b.Loop() {
		open(b, provider, lca.Config{Oracle: graph}).Close()
	}
}
