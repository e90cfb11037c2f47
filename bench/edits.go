package main

import (
	"fmt"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

// edits moves edges one at a time, which keeps the graph's size, and times cold questions along the way.
// The stops are closer together than the merges, so they meet every amount of unmerged edits.
func edits(r *run) {
	const stops, rounds = 30, 3
	n, random := r.scaled(200_000), newRandom(14)
	var edges [][2]int
	randomEdges(n, 10)(func(u, v int) { edges = append(edges, [2]int{u, v}) })
	first := r.build(n, randomEdges(n, 10))
	vertices, g, asked := r.shuffled(first), first, r.scaled(5000)
	timeQuestions := func(g *memory.Graph, vertices []lca.Vertex) float64 {
		s := r.open(g, 0)
		defer s.Close()
		return seconds(func() {
			for i := range vertices {
				s.ask(misPass.query, vertices[i:i+1])
			}
		})
	}
	moves := r.scaled(2000)
	var editing, worst, sum float64
	for range stops {
		editing += seconds(func() {
			for range moves {
				old, moved := &edges[random.IntN(len(edges))], [2]int{random.IntN(n), random.IntN(n)}
				var err error
				g, _, err = g.Apply(r.ctx, memory.RemoveEdge(old[0], old[1]), memory.AddEdge(moved[0], moved[1]))
				check(err)
				*old = moved
			}
		})
		slowdown := median(rounds, func() float64 {
			some := vertices[random.IntN(len(vertices)-asked+1):][:asked]
			return timeQuestions(g, some) / timeQuestions(first, some)
		})
		worst, sum = max(worst, slowdown), sum+slowdown
	}
	r.record(fmt.Sprintf("A cold MIS question during a run of %s moved edges, %s vertices: time as a multiple of the unedited graph, on average",
		count(stops*moves), count(n)), sum/stops, atMost(1.5))
	r.record(fmt.Sprintf("The same at the worst of %d stops", stops), worst, atMost(2))
	r.record("Moving one edge, merges included: times sooner than building the graph again",
		seconds(func() { r.build(n, randomEdges(n, 10)) })/(editing/float64(stops*moves)), atLeast(1000))
}
