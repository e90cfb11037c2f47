package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/nearsight/nearsight/lca"
)

// remote hides that a graph is at hand, so that a session reads it as it reads a database.
type remote struct {
	graph lca.Oracle
	delay time.Duration
}

func (g remote) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	time.Sleep(g.delay)
	return g.graph.Neighbors(ctx, vertices)
}

func (g remote) Scores() lca.Scores { return lca.ScoresOf(g.graph) }

func (g remote) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	time.Sleep(g.delay)
	return g.graph.(lca.ScoreReader).ScoredNeighbors(ctx, vertices)
}

// remoteCost is the mean cost of a cold batch.
type remoteCost struct{ trips, listsEach, seconds float64 }

func (r *run) askRemote(g remote, q lca.Query, vertices []lca.Vertex, questions, batches int) (cost remoteCost) {
	for batch := range slices.Chunk(vertices[:questions*batches], questions) {
		s := r.open(g, lca.DefaultCacheSize)
		start := time.Now()
		s.ask(q, batch)
		cost.seconds += time.Since(start).Seconds() / float64(batches)
		cost.trips += float64(s.stats().RoundTrips) / float64(batches)
		cost.listsEach += float64(s.stats().ListsRead) / float64(batches*questions)
		check(s.Close())
	}
	return cost
}

func trips(r *run) { r.trips(r.random(r.scaled(1_000_000)), "") }

// scoredTrips asks the same queries as trips, for which the scores become the default order.
func scoredTrips(r *run) {
	r.trips(r.randomScored(r.scaled(1_000_000)), " with random weights and priorities")
}

func (r *run) trips(g graph, scores string) {
	n := r.scaled(1000)
	ask := func(p pass, questions, batches int) remoteCost {
		return r.askRemote(remote{graph: g}, p.query, r.shuffled(g), questions, batches)
	}
	batch := ask(misPass, n, 10)
	r.record(count(n)+" cold MIS questions"+scores+", read as a database: round trips", batch.trips, atMost(40))
	r.record("Their lists a question", batch.listsEach, atMost(12))
	r.record("One such question: round trips", ask(misPass, 1, r.scaled(2000)).trips, atMost(4))
	r.record(count(n)+" such matching questions: round trips", ask(matchPass, n, 10).trips, atMost(80))
}

func delay(r *run) {
	g := r.random(r.scaled(1_000_000))
	vertices := r.shuffled(g)
	var rows []string
	for _, p := range passes {
		for _, size := range []struct{ questions, batches int }{{1, r.scaled(50)}, {r.scaled(1000), 3}} {
			var cost remoteCost
			var waits []string
			for _, delay := range []time.Duration{time.Millisecond, 20 * time.Millisecond} {
				shrunk := time.Duration(float64(delay) * r.scale)
				cost = r.askRemote(remote{g, shrunk}, p.query, vertices, size.questions, size.batches)
				waits = append(waits, number(cost.seconds/shrunk.Seconds()))
			}
			rows = append(rows, row(p.name, count(size.questions), number(cost.trips), number(cost.listsEach), waits[0], waits[1]))
		}
	}
	r.table([]string{"Problem", "Questions", "Round trips", "Lists a question",
		"Time in delays, simulated 1 ms", "Time in delays, simulated 20 ms"}, rows)
}

// The benchmarks below belong to the packages that they measure.

func plugin(r *run) {
	metrics, reason := r.goTest("./host", "BenchmarkBatch", "21x", false)
	r.recordUnless(reason, "A batch of 10,000 through the plugin: time as a multiple of in process",
		metrics("BenchmarkBatch", "plugin/in-process"), atMost(1.3))
}

// lent shows what it costs to keep a graph in the host.
func lent(r *run) {
	const name = "BenchmarkLent"
	metrics, reason := r.goTest("./host", name, "11x", false)
	first := func(work string) float64 { return metrics(name+"/"+work, "first/in-process") }
	row := func(title, work string) string {
		return row(title, number(first(work)), number(metrics(name+"/"+work, "later/in-process")))
	}
	var rows []string
	if reason == "" {
		rows = []string{
			row("500 MIS questions, one a call", "single"), row("10,000 in one call", "batch"),
			row("1,000 edits, each with a new session and `Changes`", "edits"),
		}
	}
	r.table([]string{"Work", "The first time", "Once the graph is shared"}, rows, reason)
	r.recordUnless(reason, "10,000 questions on a lent graph: time as a multiple of in process", first("batch"), atMost(4))
	r.recordUnless(reason, "An edit of a lent graph, and its changes: the same", first("edits"), atMost(10))
}

func dgraph(r *run) {
	const name = "BenchmarkAgainstReadingOut"
	metrics, reason := r.goTest("./adapters/dgraph", name, "1x", true)
	r.recordUnless(reason, "1,000 cold MIS questions on Dgraph, 1,000,000 vertices: times sooner than reading the graph out",
		metrics(name, "x-sooner/1000-answers"), atLeast(50))
	r.recordUnless(reason, "One such question: times sooner", metrics(name, "x-sooner/answer"), atLeast(3000))
}

func sidecar(r *run) {
	const name = "BenchmarkPassThrough"
	metrics, reason := r.goTest("./host/sidecar", name, "300x", true)
	for _, protocol := range []string{"gRPC", "HTTP"} {
		r.recordUnless(reason, "A query for 100 nodes with their neighbours through the sidecar, "+protocol+": time as a multiple of direct",
			metrics(name+"/"+protocol, "through/direct"), atMost(1.25))
	}
}

// goTest runs a package's benchmark three times and gives the medians of its metrics, or says why not.
func (r *run) goTest(pkg, name, benchtime string, needsDgraph bool, flags ...string) (metrics func(name, unit string) float64, reason string) {
	switch {
	case needsDgraph && os.Getenv("NEARSIGHT_TEST_DGRAPH") == "":
		reason = "NEARSIGHT_TEST_DGRAPH is not set"
	case r.scale < 1:
		reason = "it runs only at full size"
	default:
		out := r.output("go", append([]string{"test", "-C", root, pkg, "-run=^$", "-bench=^" + name + "$", "-benchtime=" + benchtime, "-count=3", "-timeout=1h"}, flags...)...)
		return func(name, unit string) float64 { return must(metric(out, name, unit)) }, ""
	}
	return func(string, string) float64 { return 0 }, reason
}

// metric returns the median of a benchmark's figures in one unit, from the output of go test.
func metric(out, name, unit string) (float64, error) {
	var figures []float64
	for line := range strings.Lines(out) {
		fields := strings.Fields(line)
		if i := slices.Index(fields, unit); i > 1 && (fields[0] == name || strings.HasPrefix(fields[0], name+"-")) {
			figure, err := strconv.ParseFloat(fields[i-1], 64)
			if err != nil {
				return 0, err
			}
			figures = append(figures, figure)
		}
	}
	if len(figures) == 0 {
		return 0, fmt.Errorf("go test gave no %s for %s:\n%s", unit, name, out)
	}
	return middle(figures), nil
}
