package main

import (
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

// build returns the graph on the vertices 0 to n − 1 with the edges that fill adds.
func (r *run) build(n int, fill func(add func(u, v int))) *memory.Graph {
	var b memory.Builder
	for v := range n {
		b.AddVertex(lca.Vertex(v))
	}
	fill(func(u, v int) { b.AddEdge(lca.Vertex(u), lca.Vertex(v)) })
	return must(b.Build(r.ctx))
}

func newRandom(stream int) *rand.Rand { return rand.New(rand.NewPCG(1, uint64(stream))) }

// randomEdges draws both ends of each edge uniformly.
func randomEdges(n, degree int) func(add func(u, v int)) {
	return func(add func(u, v int)) {
		random := newRandom(0)
		for range n * degree / 2 {
			add(random.IntN(n), random.IntN(n))
		}
	}
}

// random returns a random graph of mean degree 10.
func (r *run) random(n int) *memory.Graph { return r.build(n, randomEdges(n, 10)) }

// randomScored returns the graph of random, with uniform weights and priorities.
func (r *run) randomScored(n int) *memory.Graph {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights, Priorities: true})
	scores := newRandom(2)
	for v := range n {
		b.SetPriority(lca.Vertex(v), scores.Float64())
	}
	randomEdges(n, 10)(func(u, v int) { b.AddWeightedEdge(lca.Vertex(u), lca.Vertex(v), scores.Float64()) })
	return must(b.Build(r.ctx))
}

// powerLaw returns a graph of mean degree 10, grown by preferential attachment.
func (r *run) powerLaw(n int) *memory.Graph {
	return r.build(n, func(add func(u, v int)) {
		random, ends := newRandom(0), []int{0}
		for v := 1; v < n; v++ {
			earlier := len(ends)
			for range 5 {
				u := ends[random.IntN(earlier)]
				add(u, v)
				ends = append(ends, u, v)
			}
		}
	})
}

func (r *run) grid(side int) *memory.Graph {
	return r.build(side*side, func(add func(u, v int)) {
		for i := range side {
			for j := 1; j < side; j++ {
				add(i*side+j-1, i*side+j)
				add((j-1)*side+i, j*side+i)
			}
		}
	})
}

// copies returns so many disjoint copies of a graph, numbered from 0.
func (r *run) copies(g graph, copies int) *memory.Graph {
	vertices := r.vertices(g)
	n, lists := len(vertices), must(g.Neighbors(r.ctx, vertices))
	return r.build(copies*n, func(add func(u, v int)) {
		for u, list := range lists {
			for _, neighbor := range list {
				v, _ := slices.BinarySearch(vertices, neighbor)
				for c := 0; c < copies && u < v; c++ {
					add(c*n+u, c*n+v)
				}
			}
		}
	})
}

// graph is what generated graphs and files have in common.
type graph interface {
	lca.Oracle
	lca.Resident
	lca.Lister
	lca.Describer
}

func (r *run) info(g graph) lca.Info { return must(g.Info(r.ctx)) }

func (r *run) vertices(g graph) []lca.Vertex {
	return must(g.Vertices(r.ctx, 0, int(r.info(g).Vertices)))
}

// shuffled returns the vertices in a random order, which is the same in every run.
func (r *run) shuffled(g graph) []lca.Vertex {
	vertices := r.vertices(g)
	newRandom(1).Shuffle(len(vertices), func(i, j int) { vertices[i], vertices[j] = vertices[j], vertices[i] })
	return vertices
}

// realGraph is a row of index.tsv.
type realGraph struct {
	file            string
	maximumMatching int
}

// realGraphs returns the named rows of index.tsv, or all, and the reason if it leaves any out.
func (r *run) realGraphs(files ...string) (graphs []realGraph, reason string) {
	index, err := os.Open(filepath.Join(r.graphs, "index.tsv"))
	if os.IsNotExist(err) {
		return nil, "-graphs names no directory with an index.tsv"
	}
	check(err)
	defer index.Close()
	reader := csv.NewReader(index)
	reader.Comma, reader.LazyQuotes = '\t', true
	rows := must(reader.ReadAll())
	column := func(name string) int {
		if len(rows) == 0 || !slices.Contains(rows[0], name) {
			check(fmt.Errorf("%s lacks the column %s", index.Name(), name))
		}
		return slices.Index(rows[0], name)
	}
	file, edges, maximum := column("file"), column("edges"), column("maximum_matching")
	for _, cells := range rows[1:] {
		switch {
		case len(files) > 0 && !slices.Contains(files, cells[file]):
		case r.scale < 1 && must(strconv.Atoi(cells[edges])) > r.scaled(1_000_000):
			reason = "-scale leaves out the larger real graphs"
		default:
			graphs = append(graphs, realGraph{cells[file], must(strconv.Atoi(cells[maximum]))})
		}
	}
	if reason == "" && len(graphs) < len(files) {
		reason = "index.tsv lacks some of the real graphs"
	}
	return graphs, reason
}

func (r *run) load(g realGraph) graph {
	return must(graphfile.Open(r.ctx, filepath.Join(r.graphs, g.file), "")).(graph)
}

// eachSubject visits random, power-law and real graphs, at one size and at ten times it. It returns
// the reason if it leaves any out.
func (r *run) eachSubject(n int, visit func(name string, g *memory.Graph)) (reason string) {
	for _, size := range []int{n, 10 * n} {
		visit("random", r.random(size))
	}
	for _, size := range []int{n, 10 * n} {
		visit("power-law", r.powerLaw(size))
	}
	graphs, reason := r.realGraphs("ca-GrQc.txt", "Email-Enron.txt")
	for _, entry := range graphs {
		g := r.load(entry)
		visit(entry.file, r.copies(g, 1))
		visit(entry.file+" × 10", r.copies(g, 10))
	}
	return reason
}
