package main

import (
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

func allVertices(r *run) {
	g := r.random(r.scaled(1_000_000))
	vertices := r.vertices(g)
	for _, p := range passes {
		ours := median(5, func() float64 { return r.timeBatch(g, lca.Auto, p.query, vertices) })
		r.record(fmt.Sprintf("All %s vertices, %s: time as a multiple of the pass", count(len(vertices)), p.name),
			ours/r.timePass(p, g), atMost(0.75))
	}
}

func plotShare(r *run) {
	g := r.random(r.scaled(1_000_000))
	r.compareStrategies("in memory", r.shuffled(g), func() lca.Oracle { return g })
}

// compareStrategies times a new session that is asked for the partners of a growing share of the
// vertices. They come in calls of 1,000, so that it cannot know how many will follow.
func (r *run) compareStrategies(where string, vertices []lca.Vertex, open func() lca.Oracle) {
	strategies := []lca.Strategy{lca.Local, lca.Whole, lca.Auto}
	c := chart{
		title: fmt.Sprintf("Matching %s, on a random graph of %s vertices", where, count(len(vertices))),
		x:     "Vertices asked", y: "Time (whole, all vertices = 1)",
		series: []series{{"local", lca.Match, 1}, {"whole", lca.Match, 2}, {"auto", lca.Match, 0}},
	}
	var worst float64
	for _, share := range []float64{0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1} {
		asked := vertices[:max(1, int(share*float64(len(vertices))))]
		var times []float64
		for _, strategy := range strategies {
			times = append(times, median(3, func() float64 {
				s := r.openWith(lca.Config{Oracle: open(), Strategy: strategy}, lca.DefaultCacheSize)
				defer s.Close()
				return seconds(func() {
					for batch := range slices.Chunk(asked, 1000) {
						s.ask(matchPass.query, batch)
					}
				})
			}))
		}
		c.xs, c.figures, worst = append(c.xs, len(asked)), append(c.figures, times), max(worst, times[2]/min(times[0], times[1]))
	}
	unit := c.figures[len(c.figures)-1][1]
	for _, times := range c.figures {
		for i := range times {
			times[i] /= unit
		}
	}
	r.draw(c)
	r.record("`auto` "+where+", at its worst share: time as a multiple of the better of `local` and `whole`", worst, atMost(2.5))
}
