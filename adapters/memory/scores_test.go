package memory_test

import (
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

func buildScored(t testing.TB, scores lca.Scores, fill func(*memory.Builder)) *memory.Graph {
	var b memory.Builder
	b.SetScores(scores)
	fill(&b)
	g, err := b.Build(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestScoresAgreeWithAMapOfMaps(t *testing.T) {
	for name, id := range layouts {
		t.Run(name, func(t *testing.T) {
			for seed, size := range [][2]int{{1, 0}, {1, 3}, {5, 4}, {30, 2000}, {300, 200}, {3000, 5000}} {
				for _, kind := range []lca.EdgeScore{lca.Weights, lca.Distances} {
					for _, threshold := range []float64{-9, -1, 0, 9} {
						checkScoresAgainstTwin(t, randomEdges(uint64(seed), size[0], size[1], id), id(uint64(size[0])), kind, threshold)
					}
				}
			}
		})
	}
}

func checkScoresAgainstTwin(t *testing.T, edges [][2]lca.Vertex, isolated lca.Vertex, kind lca.EdgeScore, threshold float64) {
	random := rand.New(rand.NewPCG(1, 1))
	twin, priorities := map[lca.Vertex]map[lca.Vertex]float64{isolated: {}}, map[lca.Vertex]float64{isolated: -2}
	want := lca.Info{Weights: lca.WeightInfo{Kind: kind}, Priorities: true}
	g := buildScored(t, lca.Scores{Edges: kind, Priorities: true}, func(b *memory.Builder) {
		b.SetThreshold(threshold)
		b.SetPriority(isolated, -2)
		for i, e := range edges {
			u, v, weight := e[0], e[1], float64(random.IntN(9)-4)/2
			if i%3 == 0 {
				b.AddLabeledWeightedEdge("0x"+strconv.FormatUint(u, 16), strconv.FormatUint(v, 10), weight)
				priorities[u] = float64(u % 5)
				b.SetLabeledPriority(strconv.FormatUint(u, 10), priorities[u])
			} else {
				b.AddWeightedEdge(u, v, weight)
			}
			for _, end := range e {
				if twin[end] == nil {
					twin[end] = map[lca.Vertex]float64{}
				}
			}
			known, repeated := twin[u][v]
			switch {
			case u == v:
				want.SelfLoops++
			case !repeated || kind.Better(weight, known):
				twin[u][v], twin[v][u] = weight, weight
			}
			if repeated {
				want.RepeatedEdges++
			}
		}
	})

	var kept []float64
	for v, list := range twin {
		want.Weights.Dropped += uint64(len(list))
		maps.DeleteFunc(list, func(_ lca.Vertex, weight float64) bool { return kind.Better(threshold, weight) })
		want.Weights.Dropped -= uint64(len(list))
		want.MaxDegree = max(want.MaxDegree, len(list))
		start, neighbors := len(kept), slices.Sorted(maps.Keys(list))
		for _, u := range neighbors {
			kept = append(kept, list[u])
		}
		priority, ok := priorities[v]
		if !ok {
			priority = lca.NoPriority()
		}
		got, err := g.ScoredNeighbors(t.Context(), []lca.Vertex{v})
		if err != nil || !slices.Equal(got[0].Neighbors, neighbors) || !slices.Equal(got[0].Weights, kept[start:]) || got[0].Priority != priority {
			t.Fatalf("list of %d = %v, %v; want %v and priority %v", v, got, err, list, priority)
		}
	}
	want.Vertices, want.Edges, want.Weights.Dropped = uint64(len(twin)), uint64(len(kept)/2), want.Weights.Dropped/2
	if kept != nil {
		want.Weights.Min, want.Weights.Max = slices.Min(kept), slices.Max(kept)
	}
	if got, _ := g.Info(t.Context()); got != want {
		t.Fatalf("Info = %+v, want %+v", got, want)
	}
}

func TestSnapshotCoversScores(t *testing.T) {
	path := func(scores lca.Scores, first, second float64, priorities ...float64) string {
		return buildScored(t, scores, func(b *memory.Builder) {
			b.AddWeightedEdge(1, 2, first)
			b.AddWeightedEdge(2, 3, second)
			for i, priority := range priorities {
				b.SetPriority(lca.Vertex(i+1), priority)
			}
		}).Snapshot()
	}
	weights, both := lca.Scores{Edges: lca.Weights}, lca.Scores{Edges: lca.Weights, Priorities: true}
	edges := func(b *memory.Builder) { b.AddEdge(1, 2); b.AddEdge(2, 3) }
	tokens := []string{
		buildScored(t, lca.Scores{}, edges).Snapshot(), buildScored(t, lca.Scores{Priorities: true}, edges).Snapshot(),
		path(weights, 0, 1), path(weights, 1, 0), path(weights, 0, 2), path(lca.Scores{Edges: lca.Distances}, 0, 1),
		path(both, 0, 1), path(both, 0, 1, 0), path(both, 0, 1, 0, 1), path(both, 0, 1, 1, 0),
	}
	if distinct := slices.Compact(slices.Sorted(slices.Values(tokens))); len(distinct) != len(tokens) {
		t.Errorf("different graphs share a token: %q", tokens)
	}
	if released := "graph-7f77f4f41ab26e69760e4ff7739ee950"; tokens[0] != released {
		t.Errorf("a graph without scores has the token %s, want %s", tokens[0], released)
	}
	if minusZero := math.Copysign(0, -1); path(both, minusZero, 1, minusZero) != path(both, 0, 1, 0) {
		t.Error("−0 and 0 give different tokens")
	}
}

func TestBadScoresFailTheBuild(t *testing.T) {
	both := lca.Scores{Edges: lca.Weights, Priorities: true}
	for _, c := range []struct {
		scores lca.Scores
		fill   func(*memory.Builder)
		kind   error
		words  string
	}{
		{both, func(b *memory.Builder) { b.AddWeightedEdge(1, 1, math.NaN()) }, lca.ErrBadGraph, "from 1 to 1 has the score NaN"},
		{both, func(b *memory.Builder) { b.AddLabeledWeightedEdge("a", "b", math.Inf(1)) }, lca.ErrBadGraph, `from "a" to "b"`},
		{both, func(b *memory.Builder) { b.SetPriority(7, math.Inf(-1)) }, lca.ErrBadGraph, "vertex 7"},
		{both, func(b *memory.Builder) { b.SetLabeledPriority("a", math.NaN()) }, lca.ErrBadGraph, `vertex "a"`},
		{both, func(b *memory.Builder) { b.SetLabeledPriority("a", 1); b.SetLabeledPriority("a", 2) }, lca.ErrInconsistent, `"a" has two priorities, 1 and 2`},
		{both, func(b *memory.Builder) { b.SetPriority(16, 1); b.SetLabeledPriority("0x10", 2) }, lca.ErrInconsistent, "two priorities"},
		{both, func(b *memory.Builder) { b.AddWeightedEdge(1, 2, 1); b.AddEdge(2, 3) }, lca.ErrInvalidOptions, "1 of 2 edges have no weight"},
		{both, func(b *memory.Builder) { b.AddLabeledEdge("a", "a") }, lca.ErrInvalidOptions, "have no weight"},
		{both, func(b *memory.Builder) { b.SetThreshold(math.NaN()) }, lca.ErrInvalidOptions, "finite"},
		{both, func(b *memory.Builder) { b.AddWeightedEdge(1, 2, 1); b.SetThreshold(1) }, lca.ErrInvalidOptions, "SetThreshold before"},
		{lca.Scores{}, func(b *memory.Builder) { b.AddWeightedEdge(1, 2, 1) }, lca.ErrInvalidOptions, "Edges set"},
		{lca.Scores{}, func(b *memory.Builder) { b.SetThreshold(1) }, lca.ErrInvalidOptions, "Edges set"},
		{lca.Scores{}, func(b *memory.Builder) { b.SetPriority(1, 1) }, lca.ErrInvalidOptions, "Priorities set"},
		{lca.Scores{Edges: "cost"}, func(*memory.Builder) {}, lca.ErrInvalidOptions, `not "cost"`},
	} {
		var b memory.Builder
		b.SetScores(c.scores)
		c.fill(&b)
		if _, err := b.Build(t.Context()); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.words) {
			t.Errorf("Build: %v; want %q that says %q", err, c.kind, c.words)
		}
	}
}

func BenchmarkBuild(b *testing.B) {
	edges := randomEdges(1, 400_000, 2_000_000, layouts["contiguous"])
	b.Run("plain", func(b *testing.B) {
		for b.Loop() {
			memory.FromEdges(edges)
		}
	})
	b.Run("weighted", func(b *testing.B) {
		for b.Loop() {
			buildScored(b, lca.Scores{Edges: lca.Weights}, func(builder *memory.Builder) {
				for i, e := range edges {
					builder.AddWeightedEdge(e[0], e[1], float64(i%1000))
				}
			})
		}
	})
}
