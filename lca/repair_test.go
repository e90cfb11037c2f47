package lca_test

import (
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/nearsight/nearsight/lca"
)

var byWeight = lca.NewQuery(lca.Match, lca.WeightOrder)

func weighted(weights map[[2]lca.Vertex]float64, vertices ...lca.Vertex) scoredGraph {
	return scoredGraph{graph: newGraph(slices.Collect(maps.Keys(weights)), vertices...), scores: lca.Scores{Edges: lca.Weights}, weights: weights}
}

func TestAStoredMatchingIsRepairedFromFewLists(t *testing.T) {
	for _, edits := range []int{100, 5000} {
		g := withScores(randomGraph(1, 5000, 25_000), lca.Scores{Edges: lca.Weights}, 1, (*rand.Rand).Float64)
		edges, weights := g.edges(), maps.Clone(g.weights)
		rand.New(rand.NewPCG(1, 1)).Shuffle(len(edges), reflect.Swapper(edges))
		var touched []lca.Vertex
		for i, e := range edges[:edits] {
			if touched, weights[e] = append(touched, e[:]...), 1-weights[e]; i%2 == 0 {
				delete(weights, e)
			}
		}
		next := weighted(weights, g.vertices()...)
		session, old := open(t, lca.Config{Oracle: next.remote(), Strategy: lca.Local}), g.wholeSolution(0, byWeight)
		changes, err := session.ChangesFromStored(t.Context(), byWeight, lookUpOnce(t, old), touched, nil)
		for _, c := range changes {
			if u, v := c.Vertex, c.New.Partner.Vertex; c.New.Partner.Matched && c.New.Weight != weights[[2]lca.Vertex{min(u, v), max(u, v)}] {
				t.Errorf("the pair of %d and %d is given the weight %v", u, v, c.New.Weight)
			}
		}
		mustTurn(t, "a repair", old, next.wholeSolution(0, byWeight), changes, err)
		if s := stats(t, session); s.Queries > 0 || s.SetupListsRead > uint64(6*edits) || s.SetupRoundTrips > 40 {
			t.Errorf("%d edits took %+v", edits, s)
		}
	}
}

// A search would hide a repair that gives up, so none may be needed.
func TestRepairEqualsAFreshMatching(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ctx, g, seed := t.Context(), drawScoredGraph(t, 60), rapid.Uint64().Draw(t, "seed")
		r, next, touched := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "edits"), 0)), g, []lca.Vertex{}
		for range rapid.IntRange(1, 10).Draw(t, "rounds") {
			edited, edits, _ := editAtRandom(next, r)
			_, more, err := next.resident().Apply(ctx, edits...)
			if err != nil {
				t.Fatal(err)
			}
			next, touched = edited, append(touched, more...)
		}
		removed := slices.DeleteFunc(slices.Clone(touched), func(v lca.Vertex) bool { _, has := next.graph[v]; return has })
		touched = slices.DeleteFunc(touched, func(v lca.Vertex) bool { return slices.Contains(removed, v) })
		session := open(t, lca.Config{Oracle: next.remote(), Seed: seed, Strategy: lca.Local})
		for _, q := range g.greedyQueries() {
			if q.Problem == lca.Match && q.Order != lca.DegreeOrder {
				old := g.wholeSolution(seed, q)
				changes, err := session.ChangesFromStored(ctx, q, lookUpOnce(t, old), touched, removed)
				mustTurn(t, string(q.Order), old, next.wholeSolution(seed, q), changes, err)
			}
		}
		if s, err := session.Stats(ctx); err != nil || s.Queries > 0 {
			t.Fatalf("the repair gave way to a search (error: %v)", err)
		}
	})
}

// On a path of falling weights, a new first edge changes every answer.
func TestRepairGivesWayToASearch(t *testing.T) {
	for name, test := range map[string]struct {
		length lca.Vertex
		damage func(map[lca.Vertex]*lca.Answer)
	}{
		"a long chain":                 {500, func(map[lca.Vertex]*lca.Answer) {}},
		"a missing row":                {10, func(old map[lca.Vertex]*lca.Answer) { delete(old, 2) }},
		"a partner that is not mutual": {10, func(old map[lca.Vertex]*lca.Answer) { old[2].Partner = lca.Partner{} }},
		"a partner without an edge":    {10, func(old map[lca.Vertex]*lca.Answer) { old[3].Partner.Vertex = 9 }},
	} {
		weights := map[[2]lca.Vertex]float64{}
		for v := range test.length {
			weights[[2]lca.Vertex{v + 1, v + 2}] = -float64(v)
		}
		old := weighted(weights).wholeSolution(0, byWeight)
		test.damage(old)
		weights[[2]lca.Vertex{0, 1}] = 1
		next := weighted(weights)
		changes, err := open(t, lca.Config{Oracle: next.resident()}).ChangesFromStored(t.Context(), byWeight, lookUpOnce(t, old), []lca.Vertex{0, 1}, nil)
		mustTurn(t, name, old, next.wholeSolution(0, byWeight), changes, err)
	}
}
