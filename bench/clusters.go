package main

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/internal/app/tune"
	"github.com/nearsight/nearsight/lca"
)

// entitySet is a table of scored pairs in the directory of -scored, with its true answers.
type entitySet struct {
	name, pairs, truth string
	scores             scoring.Options
	// leastF1 is the target for average, or zero.
	leastF1 float64
}

var entitySets = []entitySet{
	{"Splink, historical", "splink-historical.csv.gz", "splink-historical-records.csv.gz", scoring.Options{Weight: "match_probability"}, 0.84},
	{"Splink, people", "splink-people.csv", "splink-people-records.csv", scoring.Options{Weight: "match_probability"}, 0.93},
	{"Settlements", settlements.edges, settlements.truth, scoring.Options{Weight: "similarity"}, 0.97},
	{"Movies", "movies.csv.gz", "movies-records.csv.gz", scoring.Options{Weight: "score"}, 0.81},
	{"Abt-Buy", abtBuy.edges, abtBuy.truth, abtBuy.options.Scores, 0},
}

func (r *run) loadEntities(d entitySet) (graph, *tune.Truth) {
	options := graphfile.Options{Scores: d.scores}
	g := must(graphfile.Open(r.ctx, must(graphfile.URL(filepath.Join(r.scored, d.pairs), options)), "")).(graph)
	return g, must(tune.ReadTruth(r.ctx, filepath.Join(r.scored, d.truth), options))
}

func (r *run) linkageRun(g graph, algorithm lca.Algorithm) *tune.Run {
	s := r.openWith(lca.Config{Oracle: g, Strategy: lca.Whole}, lca.DefaultCacheSize)
	defer s.Close()
	return must(tune.Solve(r.ctx, s.Session, lca.NewQuery(lca.Cluster, algorithm)))
}

// bestPivots returns the F1 of pivots at the best of some thresholds. Each takes a run of its own.
func (r *run) bestPivots(g graph, single *tune.Run, truth *tune.Truth) (best float64) {
	vertices, resolved := r.vertices(g), must(lca.NewGraph(g))
	for _, p := range single.Score(truth).Points(20) {
		s := r.open(resolved.Filter(lca.Filter{Edge: func(_, _ lca.Vertex, weight float64) bool { return weight >= p.Cut }}), lca.DefaultCacheSize)
		pivots := tune.Run{Edges: lca.Weights, Labels: single.Labels}
		for i, pivot := range s.ask(lca.NewQuery(lca.Cluster), vertices).Pivots {
			if j, _ := slices.BinarySearch(vertices, pivot); j != i {
				pivots.Merges = append(pivots.Merges, tune.Merge{A: i, B: j})
			}
		}
		best = max(best, pivots.Score(truth).At(0).F1)
		check(s.Close())
	}
	return best
}

// coldCluster returns the means of cold questions that are asked as of a database.
func (r *run) coldCluster(g graph, cut float64) (cost remoteCost, members float64) {
	query, vertices := lca.NewQuery(lca.Members, lca.Cut(cut)), r.shuffled(g)
	vertices = vertices[:min(len(vertices), r.scaled(10_000))]
	s := r.open(g, lca.DefaultCacheSize)
	defer s.Close()
	for _, cluster := range s.ask(query, vertices).Clusters {
		members += float64(len(cluster)) / float64(len(vertices))
	}
	return r.askRemote(remote{graph: g}, query, vertices, 1, len(vertices)), members
}

func clusters(r *run) {
	for _, rows := range []int{r.scaled(200_000), r.scaled(2_000_000)} {
		cost, _ := r.coldCluster(r.linkageOutput(rows), 0.5)
		r.record("A cold cluster at the cut 0.5, in "+count(rows)+" rows shaped like a linkage model's: round trips", cost.trips, atMost(5))
	}
	header := []string{
		"Data", "Pivots", "Connected components (`single`)", "`average`", "At the cut",
		"Cut from the other half: `single`", "`average`", "Cold lists", "Round trips", "Members",
	}
	var rows []string
	measure := func(d entitySet, g graph, truth *tune.Truth) {
		single, average := r.linkageRun(g, lca.Single), r.linkageRun(g, lca.Average)
		halves, best := truth.Halves(), average.Score(truth).Best()
		heldOut := func(run *tune.Run) string { return number(run.Score(halves[1]).At(run.Score(halves[0]).Best().Cut).F1) }
		cost, members := r.coldCluster(g, best.Cut)
		rows = append(rows, row(d.name, number(r.bestPivots(g, single, truth)), number(single.Score(truth).Best().F1), number(best.F1),
			fmt.Sprint(best.Cut), heldOut(single), heldOut(average), number(cost.listsEach), number(cost.trips), number(members)))
		if d.leastF1 > 0 {
			r.record(d.name+", `average`: F1", best.F1, atLeast(d.leastF1))
		}
		if d == entitySets[0] {
			r.record("Its lists for a cold question, for each member of the cluster", cost.listsEach/members, atMost(1.5))
		}
	}
	absent := r.scoredAbsent()
	for i := 0; absent == "" && r.scale >= 1 && i < len(entitySets); i++ {
		g, truth := r.loadEntities(entitySets[i])
		measure(entitySets[i], g, truth)
	}
	g, truth := r.nearestNeighbours(r.scaled(100))
	measure(entitySet{name: "Ten nearest neighbours (generated)"}, g, truth)
	r.table(header, rows, absent)
}

// linkageOutput has entities that are near-cliques with heavy-tailed sizes. 2% of its rows are noise, and five hubs have 1%.
func (r *run) linkageOutput(rows int) graph {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights})
	random, n := newRandom(1), lca.Vertex(0)
	for added := 0; added < rows*97/100; {
		end := n + min(150, lca.Vertex(2/math.Sqrt(1-random.Float64())))
		for ; n < end; n++ {
			for v := n + 1; v < end; v++ {
				if v == n+1 || random.Float64() < 0.85 {
					b.AddWeightedEdge(n, v, math.Pow(random.Float64(), 1/5.3))
					added++
				}
			}
		}
	}
	for i := range lca.Vertex(rows / 100) {
		b.AddWeightedEdge(n+i%5, random.Uint64N(n), 0.3+0.5*random.Float64())
		for range 2 {
			b.AddWeightedEdge(random.Uint64N(n), random.Uint64N(n), 0.3+0.4*random.Float64())
		}
	}
	return must(b.Build(r.ctx))
}

// nearestNeighbours scores each record against its ten nearest. An entity is 5 to 150 points along a random walk
// in space, so most of its pairs have no score.
func (r *run) nearestNeighbours(entities int) (graph, *tune.Truth) {
	random, truth := newRandom(2), new(tune.Truth)
	var points [][6]float64
	for entity := range entities {
		var at [6]float64
		for step := range 4 + int(math.Exp(5*random.Float64())) {
			for d := range at {
				if at[d] += 0.25 * random.NormFloat64(); step == 0 {
					at[d] = 8 * random.Float64()
				}
			}
			truth.AddRecord(strconv.Itoa(len(points)), strconv.Itoa(entity))
			points = append(points, at)
		}
	}
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights})
	for u, from := range points {
		squares, others := make([]float64, len(points)), make([]int, len(points))
		for v, to := range points {
			for d := range to {
				squares[v], others[v] = squares[v]+(to[d]-from[d])*(to[d]-from[d]), v
			}
		}
		slices.SortFunc(others, func(a, b int) int { return cmp.Compare(squares[a], squares[b]) })
		for _, v := range others[1:11] {
			b.AddWeightedEdge(lca.Vertex(u), lca.Vertex(v), 1/(1+math.Sqrt(squares[v])))
		}
	}
	return must(b.Build(r.ctx)), truth
}
