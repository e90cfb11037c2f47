package host_test

import (
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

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

// BenchmarkLent asks cold MIS questions of a graph in memory, in this process and lent to the plugin by
// turns, and reports the ratio of the median times.
func BenchmarkLent(b *testing.B) {
	const n = 1_000_000
	config := lca.Config{Oracle: randomGraph(n)}
	for _, size := range []struct{ questions, calls int }{{1, 500}, {10_000, 1}} {
		b.Run(strconv.Itoa(size.questions), func(b *testing.B) {
			providers := [2]lca.LCAProvider{inProcess(b), launch(b)}
			random, vertices := rand.New(rand.NewPCG(2, 3)), make([]lca.Vertex, size.questions*size.calls)
			var times [2][]time.Duration
			var trips uint64
			for b.Loop() {
				for i := range vertices {
					vertices[i] = random.Uint64N(n)
				}
				for i, provider := range providers {
					session := open(b, provider, config)
					start := time.Now()
					for batch := range slices.Chunk(vertices, size.questions) {
						must(session.MIS(b.Context(), batch))
					}
					times[i] = append(times[i], time.Since(start))
					stats := must(session.Stats(b.Context()))
					trips += stats.RoundTrips + stats.SetupRoundTrips
					session.Close()
				}
			}
			b.ReportMetric(median(times[1])/float64(size.calls), "lent-ns")
			b.ReportMetric(median(times[1])/median(times[0]), "lent/in-process")
			b.ReportMetric(float64(trips)/float64(size.calls*len(times[1])), "trips")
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
