package lca_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

func ask(t tb, session *lca.Session, query lca.Query, vertices []lca.Vertex) lca.Answers {
	t.Helper()
	answers, err := session.Ask(t.Context(), query, vertices)
	if err != nil {
		t.Fatalf("%+v: %v", query, err)
	}
	return answers
}

var coloringQueries = []lca.Query{lca.NewQuery(lca.Color), lca.NewQuery(lca.Color, lca.Product), lca.NewQuery(lca.Color, lca.FirstFit)}

func wholeEqualsLocal(t tb, g scoredGraph, seed uint64, randomness lca.Randomness, cache int64, oracles ...lca.Oracle) {
	t.Helper()
	local, vertices := open(t, lca.Config{Oracle: g.resident(), Seed: seed}), g.vertices()
	for _, query := range append(g.greedyQueries(), coloringQueries...) {
		query.Randomness = randomness
		want := ask(t, local, query, vertices)
		for _, oracle := range oracles {
			session := open(t, lca.Config{Oracle: oracle, Seed: seed, Strategy: lca.Whole}, lca.WithCacheSize(cache))
			if got := ask(t, session, query, vertices); !reflect.DeepEqual(got, want) {
				t.Fatalf("%+v: the pass gives other answers", query)
			}
			if s := stats(t, session); s.WholeQueries != uint64(len(vertices)) {
				t.Fatalf("%+v was not answered by a pass: %+v", query, s)
			}
		}
	}
}

func TestAWholePassEqualsTheLocalAlgorithms(t *testing.T) {
	for _, g := range awkward {
		scored := withScores(g, lca.Scores{Edges: lca.Weights, Priorities: true}, 1, manyTies)
		wholeEqualsLocal(t, scored, 1, lca.Hash, lca.DefaultCacheSize, scored.resident())
	}
	rapid.Check(t, func(t *rapid.T) {
		g := drawScoredGraph(t, 40)
		oracle := rapid.SampledFrom([]lca.Oracle{g.resident(), g.remote()}).Draw(t, "oracle")
		randomness := rapid.SampledFrom([]lca.Randomness{lca.Hash, lca.KWise}).Draw(t, "randomness")
		// A small cache makes for many slices.
		cache := rapid.SampledFrom([]int64{24_000, lca.DefaultCacheSize}).Draw(t, "cache")
		wholeEqualsLocal(t, g, rapid.Uint64().Draw(t, "seed"), randomness, cache, oracle)
	})
}

func TestAWholePassEqualsTheLocalAlgorithmsOverManySlicesAndAHub(t *testing.T) {
	skipIfShort(t)
	edges := randomEdges(1, 12_000, 25_000)
	for v := range lca.Vertex(9000) {
		edges = append(edges, [2]lca.Vertex{5000, v})
	}
	for _, values := range []func(*rand.Rand) float64{manyTies, (*rand.Rand).NormFloat64} {
		g := withScores(newGraph(edges), lca.Scores{Edges: lca.Distances, Priorities: true}, 1, values)
		wholeEqualsLocal(t, g, 3, lca.Hash, 1<<20, g.resident())
	}
}

// In a dense graph most colours are refused to most vertices, in every slice.
func TestAWholePassEndsOnDenseGraphs(t *testing.T) {
	skipIfShort(t)
	for _, g := range []graph{graphWhere(200, func(_, _ lca.Vertex) bool { return true }), randomGraph(1, 200, 30_000)} {
		scored := withScores(g, lca.Scores{Edges: lca.Weights, Priorities: true}, 1, manyTies)
		for _, cache := range []int64{24_000, lca.DefaultCacheSize} {
			wholeEqualsLocal(t, scored, 1, lca.Hash, cache, scored.resident())
		}
	}
}

func TestEveryAlgorithmAnswersAlikeFromACopy(t *testing.T) {
	g := randomGraph(1, 80, 120)
	local, copied := open(t, lca.Config{Oracle: g.resident()}), open(t, lca.Config{Oracle: g.remote(), Strategy: lca.Whole})
	for _, c := range everyQuery {
		mustEqual(t, solve(t, copied, c.query, g.vertices()), solve(t, local, c.query, g.vertices()))
	}
	want, _ := local.Info(t.Context())
	if info, err := copied.Info(t.Context()); err != nil || info != want {
		t.Errorf("got %+v, %v; want %+v", info, err, want)
	}
	if s := stats(t, copied); s.RoundTrips != 0 || s.BulkReads != 1 {
		t.Errorf("the graph was read more than once: %+v", s)
	}
	if _, err := copied.MIS(t.Context(), []lca.Vertex{1, 99}); !errors.Is(err, lca.ErrUnknownVertex) {
		t.Errorf("got %v", err)
	}
}

// database is a remote graph with a bulk read. Like Dgraph, it takes an unknown vertex for an isolated one.
type database struct {
	graph   *memory.Graph
	cost    uint64
	prepare func(context.Context) error
	reads   atomic.Int64
}

func (d *database) Neighbors(_ context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	lists := make([][]lca.Vertex, len(vertices))
	for i, v := range vertices {
		lists[i], _ = d.graph.AppendNeighbors(nil, v)
	}
	return lists, nil
}

func (d *database) BulkCost(_ context.Context, limit uint64) (uint64, error) {
	return min(d.cost, limit), nil
}

func (d *database) ReadAll(ctx context.Context, request lca.BulkRequest) (*lca.Arrays, error) {
	if d.reads.Add(1); d.prepare != nil {
		if err := d.prepare(ctx); err != nil {
			return nil, err
		}
	}
	arrays, err := d.graph.ReadAll(ctx, request)
	if arrays.Source, arrays.Bytes = d, int64(4*(len(arrays.Offsets)+len(arrays.Targets))); arrays.Bytes > request.MaxBytes {
		return nil, lca.ErrTooLarge
	}
	request.Progress(1)
	return arrays, err
}

func TestAutoReadsTheWholeGraphOnlyOnceThatPays(t *testing.T) {
	const n = 30_000
	g := memory.FromEdges(randomEdges(1, n, 5*n), firstVertices(n)...)
	query := lca.NewQuery(lca.MIS)
	want := solve(t, open(t, lca.Config{Oracle: g}), query, firstVertices(n))
	for name, c := range map[string]struct {
		cost           uint64
		cache          int64
		fault          error
		batch, batches int
		reads          int64
		whole          bool
	}{
		"single questions":   {1, lca.DefaultCacheSize, nil, 1, 300, 0, false},
		"a small batch":      {n / 2, lca.DefaultCacheSize, nil, 1000, 1, 0, false},
		"many small batches": {n / 2, lca.DefaultCacheSize, nil, 500, 10, 1, true},
		"a large batch":      {n / 2, lca.DefaultCacheSize, nil, 5000, 1, 1, true},
		"a small cache":      {1, 1 << 20, nil, 1000, 3, 1, false},
		"a failed read":      {1, lca.DefaultCacheSize, lca.ErrUnavailable, 1000, 3, 1, false},
	} {
		d := &database{graph: g, cost: c.cost, prepare: func(context.Context) error { return c.fault }}
		session := open(t, lca.Config{Oracle: d, Strategy: lca.Auto}, lca.WithCacheSize(c.cache))
		for batch := range slices.Chunk(firstVertices(c.batch*c.batches), c.batch) {
			mustEqual(t, want, solve(t, session, query, batch))
		}
		if s := stats(t, session); d.reads.Load() != c.reads || (s.WholeQueries > 0) != c.whole {
			t.Errorf("%s: %d reads, %+v", name, d.reads.Load(), s)
		}
	}
	for questions, whole := range map[int]bool{1: false, 300: false, 3000: true} {
		session := open(t, lca.Config{Oracle: g, Strategy: lca.Auto})
		mustEqual(t, want, solve(t, session, query, firstVertices(questions)))
		if s := stats(t, session); (s.WholeQueries > 0) != whole {
			t.Errorf("%d questions in memory: %+v", questions, s)
		}
	}
}

func TestAVertexThatTheCopyLacksIsWhatTheBackendSays(t *testing.T) {
	g, vertices := awkward["path"].resident(), []lca.Vertex{3, 99, 4}
	local, copied := open(t, lca.Config{Oracle: &database{graph: g}}), open(t, lca.Config{Oracle: &database{graph: g}, Strategy: lca.Whole})
	phased := lca.NewQuery(lca.Match, lca.Phases(2))
	mustEqual(t, solve(t, copied, phased, vertices), solve(t, local, phased, vertices))
	for _, spec := range problem.All {
		if query := lca.NewQuery(lca.Problem(spec.Name)); !reflect.DeepEqual(ask(t, copied, query, vertices), ask(t, local, query, vertices)) {
			t.Errorf("%s differs", spec.Name)
		}
	}
}

// edgeless wraps a graph and hides its edges, as a program may that knows nothing of bulk reads.
type edgeless struct{ *memory.Graph }

func (edgeless) AppendNeighbors(dst []lca.Vertex, _ lca.Vertex) ([]lca.Vertex, error) {
	return dst, nil
}
func (edgeless) Degree(lca.Vertex) (int, error) { return 0, nil }

func TestTheArraysOfAnEmbeddedGraphAreNotTakenForTheWrappers(t *testing.T) {
	g := randomGraph(1, 1000, 3000)
	for _, strategy := range []lca.Strategy{lca.Auto, lca.Whole} {
		session := open(t, lca.Config{Oracle: edgeless{g.resident()}, Strategy: strategy})
		if slices.Contains(ask(t, session, lca.NewQuery(lca.MIS), g.vertices()).Members, false) {
			t.Errorf("%s saw the hidden edges", strategy)
		}
	}
}

func TestACopyMadeFromListsIsChecked(t *testing.T) {
	g := withScores(awkward["grid"], lca.Scores{Edges: lca.Weights, Priorities: true}, 1, func(*rand.Rand) float64 { return 1 })
	for want, edit := range map[string]func(*lca.ScoredList){
		"lists 24, which does not": func(l *lca.ScoredList) { l.Neighbors[0] = 24 },
		"lists 12, which does not": func(l *lca.ScoredList) { *l = lca.ScoredList{Priority: l.Priority} },
		"not among the vertices":   func(l *lca.ScoredList) { l.Neighbors[0] = 99 },
		"at the first and":         func(l *lca.ScoredList) { l.Weights[0] = 2 },
		"in one place and":         func(l *lca.ScoredList) { l.Priorities[3] = 2 },
	} {
		oracle := g.remote()
		oracle.edit = func(v lca.Vertex, list *lca.ScoredList) {
			if v == 12 {
				edit(list)
			}
		}
		_, err := open(t, lca.Config{Oracle: oracle, Strategy: lca.Whole}).MIS(t.Context(), []lca.Vertex{0})
		if !errors.Is(err, lca.ErrInconsistent) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAStalledBulkReadFailsNoQuestion(t *testing.T) {
	g := awkward["grid"]
	stalled := func(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }
	session := open(t, lca.Config{Oracle: &database{graph: g.resident(), prepare: stalled}, Strategy: lca.Whole, Timeout: time.Second})
	mustEqual(t, solve(t, session, lca.NewQuery(lca.MIS), g.vertices()), twinMIS(g, 0, lca.RandomOrder))

	session = open(t, lca.Config{Oracle: &database{graph: g.resident(), prepare: stalled}, Strategy: lca.Whole, Timeout: time.Hour})
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
	defer cancel()
	if _, err := session.MIS(ctx, g.vertices()); err != nil {
		t.Errorf("a caller with a deadline got %v", err)
	}
}

func TestASearchAlongAPathCostsASmallMultipleOfTheWholeGraph(t *testing.T) {
	const n = 5000
	ranked := sortedBy(firstVertices(n), func(v lca.Vertex) []uint64 { return []uint64{rankOf(0, 1, v)} })
	var edges [][2]lca.Vertex
	for i := range n - 1 {
		edges = append(edges, [2]lca.Vertex{ranked[i], ranked[i+1]})
	}
	session := open(t, lca.Config{Oracle: newGraph(edges).remote(), Strategy: lca.Auto})
	mustEqual(t, solve(t, session, lca.NewQuery(lca.MIS), ranked[n-1:]), solution{ranked[n-1]: 0})
	if s := stats(t, session); s.RoundTrips+s.SetupRoundTrips > 2*n/25 {
		t.Errorf("%+v", s)
	}
}
