package lca_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var strategies = []lca.Strategy{lca.Local, lca.Whole}

func hide3(lists [][]lca.Vertex, vertices []lca.Vertex) [][]lca.Vertex {
	for i, list := range lists {
		lists[i] = slices.DeleteFunc(slices.Clone(list), func(u lca.Vertex) bool { return u == 3 || vertices[i] == 3 })
	}
	return lists
}

// Each of these types hides the edges of vertex 3, by another kind of override.
type (
	hides3               struct{ *memory.Graph }
	hides3ByPointer      struct{ *memory.Graph }
	hides3Generic[T any] struct {
		*memory.Graph
		_ T
	}
	hides3Scored   struct{ *memory.Graph }
	hides3Resolved struct{ *lca.Graph }
	hides3Deeply   struct{ hides3 }
)

func (h hides3) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	lists, err := h.Graph.Neighbors(ctx, vertices)
	return hide3(lists, vertices), err
}

func (h *hides3ByPointer) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	return hides3{h.Graph}.Neighbors(ctx, vertices)
}

func (h hides3Generic[T]) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	return hides3{h.Graph}.Neighbors(ctx, vertices)
}

func (h hides3Scored) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	return must(lca.NewGraph(hides3(h))).ScoredNeighbors(ctx, vertices)
}

func (h hides3Resolved) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	lists, err := h.Graph.Neighbors(ctx, vertices)
	return hide3(lists, vertices), err
}

func fork(t *testing.T) *memory.Graph {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights})
	b.AddWeightedEdge(1, 3, 0.9)
	b.AddWeightedEdge(1, 2, 0.5)
	return must(b.Build(t.Context()))
}

func TestAnOverrideIsHonoured(t *testing.T) {
	g := fork(t)
	for _, oracle := range []lca.Oracle{
		hides3{g}, &hides3{g}, &hides3ByPointer{g}, hides3Generic[int]{Graph: g}, &hides3Generic[string]{Graph: g},
		hides3Scored{g}, hides3Resolved{must(lca.NewGraph(g))}, hides3Deeply{hides3{g}},
	} {
		for _, strategy := range strategies {
			session := open(t, lca.Config{Oracle: oracle, Strategy: strategy})
			got := must(session.Ask(t.Context(), lca.NewQuery(lca.Match), []lca.Vertex{1})).At(0)
			if edges := must(session.Info(t.Context())).Edges; got.Partner.Vertex != 2 || got.Weight != 0.5 || edges != 1 {
				t.Errorf("%T under %s: %+v, with %d edges", oracle, strategy, got, edges)
			}
		}
	}
}

func TestAWrapperThatOverridesNoReadKeepsTheFastPaths(t *testing.T) {
	session := open(t, lca.Config{Oracle: struct{ *memory.Graph }{fork(t)}, Strategy: lca.Whole})
	must(session.Match(t.Context(), []lca.Vertex{1}))
	if s := stats(t, session); s.RoundTrips+s.SetupRoundTrips+s.BulkReads != 0 || s.WholeQueries != 1 {
		t.Errorf("%+v", s)
	}
}

// joins2And3 shows an edge for which the embedded graph has no weight.
type joins2And3 struct{ *memory.Graph }

func (joins2And3) Neighbors(_ context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	return slices.Repeat([][]lca.Vertex{{1, 2, 3}}, len(vertices)), nil
}

func TestAnOverrideThatAddsAnEdgeWithoutAScoreIsAnError(t *testing.T) {
	_, err := open(t, lca.Config{Oracle: joins2And3{fork(t)}}).Match(t.Context(), []lca.Vertex{2})
	if !errors.Is(err, lca.ErrInconsistent) || !strings.Contains(err.Error(), "override both") {
		t.Error(err)
	}
}

func TestAnOverlayEqualsTheEditedGraph(t *testing.T) {
	ctx := t.Context()
	rapid.Check(t, func(t *rapid.T) {
		g, seed := drawScoredGraph(t, 12), rapid.Uint64().Draw(t, "seed")
		edited, edits, _ := editAtRandom(g, rand.New(rand.NewPCG(seed, 1)))
		applied, wantTouched, _ := g.resident().Apply(ctx, edits...)
		for _, base := range []lca.Oracle{g.resident(), listsOnly{g.resident(), g.resident(), g.resident()}} {
			view, touched, err := must(lca.NewGraph(base)).Overlay(ctx, edits...)
			if err != nil || !slices.Equal(touched, wantTouched) {
				t.Fatalf("%T: touched %v, want %v: %v", base, touched, wantTouched, err)
			}
			if got, want := must(view.Vertices(ctx, 0, 1000)), must(applied.Vertices(ctx, 0, 1000)); !slices.Equal(got, want) {
				t.Fatalf("%T: the vertices are %v, want %v", base, got, want)
			}
			mustSolveAs(t, view, edited, seed)
		}
	})
}

// listsOnly has no fast path.
type listsOnly struct {
	lca.Oracle
	lca.ScoreReader
	lca.Lister
}

func mustSolveAs(t tb, view lca.Oracle, g scoredGraph, seed uint64) {
	for _, strategy := range strategies {
		session := open(t, lca.Config{Oracle: view, Seed: seed, Strategy: strategy})
		for _, query := range g.greedyQueries() {
			if got, want := ask(t, session, query, g.vertices()), g.twin(seed, query); len(g.graph) > 0 && !reflect.DeepEqual(got, want) {
				t.Fatalf("%+v under %s: got %+v, want %+v", query, strategy, got, want)
			}
		}
	}
}

func TestViewsComposeAndKeepNames(t *testing.T) {
	ctx := t.Context()
	base := must(lca.NewGraph(must(memory.FromLabeledMap(map[string][]string{"ann": {"bob", "cy"}, "cy": {"dee"}}))))
	edited, _, err := base.Overlay(ctx, lca.AddEdge("Zoe\u0308", "dee"), lca.RemoveVertex("bob"))
	if err != nil {
		t.Fatal(err)
	}
	cy, _ := lca.ParseVertex("cy")
	for _, strategy := range strategies {
		session := open(t, lca.Config{Oracle: edited.Filter(lca.Filter{Vertex: func(v lca.Vertex) bool { return v != cy }}), Strategy: strategy})
		partners := must(session.Match(ctx, must(session.Resolve(ctx, []string{"dee", "ann", "Zo\u00eb"}))))
		if names := must(session.Labels(ctx, []lca.Vertex{partners[0].Vertex})); names[0] != "Zo\u00eb" || partners[1].Matched {
			t.Errorf("%s: %v, %v", strategy, partners, names)
		}
		for _, gone := range []string{"bob", "cy"} {
			if _, err := session.Resolve(ctx, []string{gone}); !errors.Is(err, lca.ErrUnknownVertex) || !strings.Contains(err.Error(), gone) {
				t.Errorf("%s: %v", gone, err)
			}
		}
	}
}

// triangle has fast paths so small that the compiler inlines them into the methods of a type that embeds it.
type triangle struct{ size uint64 }

func (triangle) Neighbors(_ context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	return slices.Repeat([][]lca.Vertex{{1, 2, 3}}, len(vertices)), nil
}

func (triangle) Info(context.Context) (lca.Info, error) {
	return lca.Info{Vertices: 3, Edges: 3, MaxDegree: 2}, nil
}

func (g triangle) Count(context.Context) (uint64, error) { return g.size*g.size + 3, nil }

func (triangle) VerticesAt(_ context.Context, positions []uint64) ([]lca.Vertex, error) {
	return positions, nil
}

type noVertices struct{ triangle }

func (noVertices) Vertices(context.Context, lca.Vertex, int) ([]lca.Vertex, error) { return nil, nil }

func TestAnInlinedFastPathIsNotTakenForAnOverride(t *testing.T) {
	for _, oracle := range []lca.Oracle{noVertices{}, &noVertices{}} {
		g := must(lca.NewGraph(oracle))
		if count, err := g.Count(t.Context()); !errors.Is(err, lca.ErrUnsupported) {
			t.Errorf("%T counts %d: %v", oracle, count, err)
		}
		if info, err := g.Info(t.Context()); !errors.Is(err, lca.ErrUnsupported) {
			t.Errorf("%T has %+v: %v", oracle, info, err)
		}
	}
}

// distant is a graph that is not resident, and has a bulk read.
type distant struct {
	lca.Oracle
	lca.Lister
	lca.Namer
	lca.BulkReader
}

type relabelled struct{ distant }

func (relabelled) Labels(_ context.Context, vertices []lca.Vertex) ([]string, error) {
	return slices.Repeat([]string{"other"}, len(vertices)), nil
}

func people() distant {
	g := must(memory.FromLabeledMap(map[string][]string{"ann": {"bob", "cy"}, "cy": {"dee"}}))
	return distant{g, g, g, g}
}

func TestAnOverrideOfLabelsKeepsTheBulkRead(t *testing.T) {
	ctx := t.Context()
	g := people()
	session := open(t, lca.Config{Oracle: relabelled{g}, Strategy: lca.Whole})
	ann := must(g.Resolve(ctx, []string{"ann"}))
	must(session.Match(ctx, ann))
	if s := stats(t, session); s.BulkReads != 1 || s.SetupRoundTrips != 0 {
		t.Errorf("the graph was read list by list: %+v", s)
	}
	if labels := must(session.Labels(ctx, ann)); labels[0] != "other" {
		t.Errorf("the label is %q", labels[0])
	}
}

func TestAViewsBulkReadCountsItsLabels(t *testing.T) {
	view := must(lca.NewGraph(people())).Filter(lca.Filter{})
	bytes := must(view.ReadAll(t.Context(), lca.BulkRequest{MaxBytes: 1 << 20})).Bytes
	if _, err := view.ReadAll(t.Context(), lca.BulkRequest{MaxBytes: bytes - 1}); !errors.Is(err, lca.ErrTooLarge) {
		t.Errorf("%d bytes were taken, past the limit: %v", bytes, err)
	}
}

// keyed is like a Dgraph with a key: vertex 1 is "ann" and also "0x1".
type keyed struct{ *memory.Graph }

func (k keyed) Resolve(ctx context.Context, labels []string) ([]lca.Vertex, error) {
	labels = slices.Clone(labels)
	if i := slices.Index(labels, "ann"); i >= 0 {
		labels[i] = "1"
	}
	return k.Graph.Resolve(ctx, labels)
}

func TestAnOverlayTakesEachNameThatItsBaseHasForAVertex(t *testing.T) {
	ctx := t.Context()
	base := must(lca.NewGraph(keyed{fork(t)}))
	for _, edits := range [][]lca.Edit{
		{lca.RemoveEdge("ann", "3"), lca.SetWeightedEdge("0x1", "2", 0.7)},
		{lca.RemoveVertex(1), lca.AddVertex(1), lca.SetWeightedEdge("ann", "2", 0.7)},
	} {
		view, _, err := base.Overlay(ctx, edits...)
		if err != nil {
			t.Errorf("%v: %v", edits, err)
		} else if list := must(view.ScoredNeighbors(ctx, []lca.Vertex{1}))[0]; !slices.Equal(list.Weights, []float64{0.7}) {
			t.Errorf("%v: %+v", edits, list)
		}
	}
	if _, _, err := base.Overlay(ctx, lca.AddEdge("ann", "2")); err == nil || !strings.Contains(err.Error(), `"ann"`) {
		t.Errorf("an edge without a weight: %v", err)
	}
}

func TestAVertexThatAViewLacksIsUnknownByName(t *testing.T) {
	ctx := t.Context()
	bob, _ := lca.ParseVertex("bob")
	for _, oracle := range []lca.Oracle{people(), people().Oracle, open(t, lca.Config{Oracle: people()})} {
		base := must(lca.NewGraph(oracle))
		edited, _, _ := base.Overlay(ctx, lca.RemoveVertex("bob"))
		for _, view := range []*lca.Graph{edited, base.Filter(lca.Filter{Vertex: func(v lca.Vertex) bool { return v != bob }})} {
			for _, strategy := range strategies {
				session := open(t, lca.Config{Oracle: view, Strategy: strategy})
				for _, problem := range []lca.Problem{lca.MIS, lca.Match, lca.Color, lca.Cluster, lca.Cover, lca.Members} {
					_, err := session.Ask(ctx, lca.NewQuery(problem), []lca.Vertex{bob})
					if !errors.Is(err, lca.ErrUnknownVertex) || !strings.Contains(err.Error(), `"bob"`) {
						t.Errorf("%s on %T under %s: %v", problem, oracle, strategy, err)
					}
				}
			}
		}
	}
}
