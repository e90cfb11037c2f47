package main

import (
	"bufio"
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/adapters/nsx"
)

// edgeList writes the edges that fill adds to a file, and returns its path.
func (r *run) edgeList(name string, fill func(add func(u, v int))) string {
	return r.labeledEdgeList(name, fill, denseLabel)
}

func denseLabel(dst []byte, v int) []byte { return strconv.AppendInt(dst, int64(v), 10) }

func nameLabel(dst []byte, v int) []byte { return denseLabel(append(dst, "user"...), v) }

func scatteredLabel(dst []byte, v int) []byte { return strconv.AppendUint(dst, mix(uint64(v)), 10) }

func (r *run) labeledEdgeList(name string, fill func(add func(u, v int)), label func(dst []byte, v int) []byte) string {
	f := must(os.Create(filepath.Join(r.temp, name)))
	w := bufio.NewWriter(f)
	fill(func(u, v int) { must(w.Write(append(label(append(label(w.AvailableBuffer(), u), '\t'), v), '\n'))) })
	check(w.Flush())
	check(f.Close())
	return f.Name()
}

func file(r *run) {
	n := r.scaled(1_000_000)
	small, large := r.edgeList("small.txt", randomEdges(n/10, 10)), r.edgeList("large.txt", randomEdges(n, 10))
	c, reason := r.buildCommand(), networkXAbsent()
	var theirs networkX
	if reason == "" {
		theirs = r.networkX(large, "file")
	}
	compare := func(work string, theirs usage, faster, memory float64, arguments ...string) {
		var ours usage
		if reason == "" {
			ours.Seconds = median(5, func() float64 { return c.time(arguments...) })
			ours.Kilobytes = median(3, func() float64 { return c.peak(arguments...) })
		}
		r.recordUnless(reason, work+": times faster than NetworkX", theirs.Seconds/ours.Seconds, atLeast(faster))
		r.recordUnless(reason, "Its peak memory, as a share of NetworkX's", ours.Kilobytes/theirs.Kilobytes, atMost(memory))
	}
	compare("`match --all` on "+count(5*n)+" edges, from file to output", theirs.Whole, 15, 0.25, "match", "--graph", large, "--all")
	compare("`info`, which loads those edges", theirs.Read, 20, 0.1, "info", "--graph", large)

	load := func(path string) float64 { return seconds(func() { must(graphfile.Open(r.ctx, path, "")) }) }
	r.record("Loading them in process: time as a multiple of a tenth of the edges",
		median(5, func() float64 { return load(large) / load(small) }), atMost(15))
}

func fileAll(r *run) { r.matchFiles(r.scaled(1_000_000), 5) }

// fileAllLarge needs 3 GB of disk.
func fileAllLarge(r *run) { r.matchFiles(r.scaled(10_000_000), 1) }

// matchFiles times `match --all` on one graph under three kinds of label. The unit for names and
// scattered ids is the local algorithm on dense ids, which is what `--all` costs without a pass.
func (r *run) matchFiles(n, rounds int) {
	c := r.buildCommand()
	match := func(path string, flags ...string) float64 {
		return c.time(append([]string{"match", "--all", "--graph", path}, flags...)...)
	}
	dense := r.edgeList("dense.txt", randomEdges(n, 10))
	r.record("`match --all` on a file of "+count(5*n)+" edges with dense ids: time as a multiple of `info`",
		median(rounds, func() float64 { return match(dense) / c.time("info", "--graph", dense) }), atMost(2))
	local := median(rounds, func() float64 { return match(dense, "--strategy", "local") })
	compare := func(work string, label func([]byte, int) []byte, limit float64) {
		path := r.labeledEdgeList("labeled.txt", randomEdges(n, 10), label)
		r.record(work+": time as a multiple of dense ids with `--strategy local`", median(rounds, func() float64 { return match(path) })/local, atMost(limit))
	}
	compare("The same with names", nameLabel, 2)
	compare("The same with scattered 64-bit ids", scatteredLabel, 1.5)
}

func index(r *run) {
	c, sizes := r.buildCommand(), []int{r.scaled(10_000), r.scaled(10_000_000)}
	path := func(n int) string { return filepath.Join(r.temp, strconv.Itoa(n)+".nsx") }
	for _, n := range sizes {
		check(nsx.Write(r.ctx, path(n), r.random(n)))
	}
	random := newRandom(1)
	ask := func(n int) float64 { return c.time("mis", "--graph", path(n), strconv.Itoa(random.IntN(n))) }
	r.record(fmt.Sprintf("One question from an index, process start included: time at %s edges as a multiple of %s",
		count(5*sizes[1]), count(5*sizes[0])),
		median(max(3, int(31*r.scale)), func() float64 { return ask(sizes[1]) / ask(sizes[0]) }), atMost(2))
}
