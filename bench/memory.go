package main

import (
	"fmt"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

func cold(r *run) {
	// samplingError is about four standard errors of the mean of 100,000 questions.
	const samplingError = 1.02
	var times, lists [2]float64
	for i, size := range []struct {
		vertices int
		sooner   float64
	}{{1_000_000, 10_000}, {10_000_000, 100_000}} {
		n := r.scaled(size.vertices)
		g := r.random(n)
		times[i] = r.timeQuestion(g, misPass.query)
		r.record("One cold MIS question, "+count(n)+" vertices: times sooner than the pass",
			r.timePass(misPass, g)/times[i], atLeast(size.sooner))
		var err error
		lists[i], _, err = r.coldLists(g, misPass.query, 100_000)
		check(err)
		r.record("Its lists read, against 1 + m/n and 2% of sampling error",
			lists[i], atMost(samplingError*(1+float64(r.info(g).Edges)/float64(n))))
	}
	r.record("Ten times the vertices: lists read, as a multiple", lists[1]/lists[0], atMost(samplingError))
	r.record("Ten times the vertices: time, as a multiple", times[1]/times[0], atMost(2))
}

func cores(r *run) {
	g := r.random(r.scaled(1_000_000))
	vertices := r.shuffled(g)[:r.scaled(200_000)]
	var reason string
	if runtime.NumCPU() < 2 {
		reason = "this machine has one core"
	}
	for _, p := range passes {
		batch := func() float64 { return r.timeBatch(g, lca.Local, p.query, vertices) }
		r.recordUnless(reason, fmt.Sprintf("A batch of %s, %s: times faster on two cores than on one", count(len(vertices)), p.name),
			median(7, func() float64 { return onCores(1, batch) / onCores(2, batch) }), atLeast(1.6))
	}
}

func warm(r *run) {
	s, vertex := r.open(r.random(r.scaled(10_000)), lca.DefaultCacheSize), []lca.Vertex{7}
	defer s.Close()
	for _, p := range passes {
		r.record("A warm question, "+p.name+": allocations, of which its result is one",
			testing.AllocsPerRun(1000, func() { s.ask(p.query, vertex) }), atMost(1))
	}
}

func smallCache(r *run) {
	const mebibyte, cacheSize, constant = 1 << 20, 16, 8
	g := r.random(r.scaled(1_000_000))
	vertices := r.shuffled(g)
	live := func() float64 {
		runtime.GC()
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc) / mebibyte
	}
	for _, backend := range []struct {
		name   string
		oracle lca.Oracle
	}{{"in memory", g}, {"read as a database", remote{graph: g}}} {
		runtime.GC() // Pooled memory outlives one collection.
		before, most := live(), 0.0
		s := r.open(backend.oracle, cacheSize*mebibyte)
		for batch := range slices.Chunk(vertices, r.scaled(10_000)) {
			s.ask(misPass.query, batch)
			most = max(most, live()-before)
		}
		check(s.Close())
		r.record(fmt.Sprintf("%s MIS questions with a cache of %d MiB, %s: most MiB held", count(len(vertices)), cacheSize, backend.name),
			most, atMost(cacheSize+constant))
	}
	runtime.KeepAlive(vertices)
}

func againstPass(r *run) {
	var rows []string
	reason := r.eachSubject(r.scaled(100_000), func(name string, g *memory.Graph) {
		cells, ordered, shuffled := []string{name, count(int(r.info(g).Vertices))}, r.vertices(g), r.shuffled(g)
		for _, p := range passes {
			theirs := r.timePass(p, g)
			onOneCore := func(measure func() float64) float64 { return median(3, func() float64 { return onCores(1, measure) }) }
			cells = append(cells,
				number(theirs/r.timeQuestion(g, p.query)),
				number(onOneCore(func() float64 { return r.timeBatch(g, lca.Auto, p.query, ordered) })/theirs),
				percent(onOneCore(func() float64 { return r.shareWithin(theirs, g, p.query, shuffled) })))
		}
		rows = append(rows, row(cells...))
	})
	header := []string{"Graph", "Vertices"}
	for _, p := range passes {
		header = append(header, "One "+p.name+" question: times sooner", "All vertices: times the pass", "Break-even share")
	}
	r.table(header, rows, reason)
}

// shareWithin returns the share of the vertices that a new session answers in so many seconds.
func (r *run) shareWithin(limit float64, g lca.Oracle, q lca.Query, vertices []lca.Vertex) float64 {
	s, answered := r.open(g, lca.DefaultCacheSize), 0
	defer s.Close()
	runtime.GC()
	start := time.Now()
	for batch := range slices.Chunk(vertices, len(vertices)/2000+1) {
		if s.ask(q, batch); time.Since(start).Seconds() > limit {
			break
		}
		answered += len(batch)
	}
	return float64(answered) / float64(len(vertices))
}
