package oracletest

import (
	"context"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"testing"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// view lays a view over a graph, and makes the same change to the plain form of its fixture.
type view func(ctx context.Context, g *lca.Graph, plain *plainGraph) (*lca.Graph, error)

// runViews checks each view over the oracle as it would a backend.
func runViews(t *testing.T, oracle lca.Oracle, stored *expected, backend Backend) {
	for name, view := range map[string]view{"filter": filterView, "overlay": overlayView} {
		t.Run(name, func(t *testing.T) {
			plain := newPlainGraph(stored, backend)
			g, err := lca.NewGraph(oracle)
			if err == nil {
				g, err = view(t.Context(), g, plain)
			}
			if err != nil {
				t.Fatal(err)
			}
			want := newExpected(plain.fixture(), backend)
			want.unknowns = append(want.unknowns, plain.removed...)
			runChecks(t, g, want)
			if err := checkSessions(t.Context(), g, want); err != nil {
				t.Error(err)
			}
		})
	}
}

// plainGraph is a fixture in a form that is easy to edit.
type plainGraph struct {
	Fixture
	edges   map[[2]lca.Vertex]float64 // the smaller end first
	removed []lca.Vertex
	unused  lca.Vertex // an id that the backend could store
}

func newPlainGraph(stored *expected, backend Backend) *plainGraph {
	p := &plainGraph{Fixture: stored.Fixture, edges: map[[2]lca.Vertex]float64{}, unused: backend.MinID + 9997}
	p.Vertices, p.Priorities, p.Labels = slices.Clone(stored.sorted), maps.Clone(p.Priorities), maps.Clone(p.Labels)
	for u, list := range stored.lists {
		for _, v := range list {
			p.edges[[2]lca.Vertex{min(u, v), max(u, v)}] = stored.best[[2]lca.Vertex{u, v}]
		}
	}
	return p
}

func (p *plainGraph) remove(v lca.Vertex) {
	p.removed, p.Vertices = append(p.removed, v), slices.DeleteFunc(p.Vertices, func(u lca.Vertex) bool { return u == v })
	maps.DeleteFunc(p.edges, func(e [2]lca.Vertex, _ float64) bool { return e[0] == v || e[1] == v })
	delete(p.Labels, v)
}

func (p *plainGraph) fixture() Fixture {
	f := p.Fixture
	f.Edges, f.Weights, f.Threshold = nil, nil, nil
	for edge, weight := range p.edges {
		f.Edges, f.Weights = append(f.Edges, edge), append(f.Weights, weight)
	}
	return f
}

func filterView(_ context.Context, g *lca.Graph, plain *plainGraph) (*lca.Graph, error) {
	filter := lca.Filter{
		Vertex: func(v lca.Vertex) bool { return v%7 != 2 },
		Edge:   func(u, v lca.Vertex, weight float64) bool { return (u+2*v)%5 != 0 && weight >= 0 },
	}
	for _, v := range slices.Clone(plain.Vertices) {
		if !filter.Vertex(v) {
			plain.remove(v)
		}
	}
	maps.DeleteFunc(plain.edges, func(e [2]lca.Vertex, weight float64) bool { return !filter.Edge(e[0], e[1], weight) })
	return g.Filter(filter), nil
}

func overlayView(ctx context.Context, g *lca.Graph, plain *plainGraph) (*lca.Graph, error) {
	var edits []lca.Edit
	link := func(u, v lca.Vertex) {
		edit, weight := lca.AddEdge(u, v), 0.0
		if plain.Scores.Edges != "" {
			edit, weight = lca.SetWeightedEdge(u, v, 0.5), 0.5
		}
		edits, plain.edges[[2]lca.Vertex{min(u, v), max(u, v)}] = append(edits, edit), weight
	}
	if old := slices.Clone(plain.Vertices); len(old) >= 8 {
		link(old[0], old[7])
		link(old[2], plain.unused)
		plain.Vertices = append(plain.Vertices, plain.unused)
		edits = append(edits, lca.RemoveEdge(old[1], old[2]), lca.RemoveVertex(old[4]))
		delete(plain.edges, [2]lca.Vertex{old[1], old[2]})
		// A graph that has lost its rules refuses a priority, whose sign it cannot tell.
		if plain.remove(old[4]); plain.Scores.Priorities && !graph.Of(g).Rules.Inferred {
			edits, plain.Priorities[old[6]] = append(edits, lca.SetPriority(old[6], 99)), 99
		}
	}
	edited, _, err := g.Overlay(ctx, edits...)
	return edited, err
}

// checkSessions compares the answers on a view, under each strategy, with those on its lists alone.
func checkSessions(ctx context.Context, g *lca.Graph, want *expected) error {
	provider := lca.NewProvider()
	defer provider.Close()
	type listsOnly struct {
		lca.Oracle
		lca.ScoreReader
	}
	queries := []lca.Query{lca.NewQuery(lca.Match)}
	if want.Scores.Edges == lca.Weights {
		queries = append(queries, lca.NewQuery(lca.Members, lca.Cut(0.4), lca.OnePerSource(want.Scores.Sources)))
	} else if !want.Scores.Decisions {
		queries = append(queries, lca.NewQuery(lca.Cluster))
	}
	var first [2]lca.Answers
	for i, config := range []lca.Config{
		{Oracle: listsOnly{g, g}, Strategy: lca.Local}, {Oracle: g, Strategy: lca.Local}, {Oracle: g, Strategy: lca.Whole},
	} {
		session, err := provider.Open(ctx, config)
		if err != nil {
			return err
		}
		for j, query := range queries {
			answers, err := session.Ask(ctx, query, want.sorted)
			if i == 0 {
				first[j] = answers
			}
			if err != nil {
				return fmt.Errorf("%s under %s: %w", query.Problem, config.Strategy, err)
			} else if len(want.sorted) > 0 && !reflect.DeepEqual(answers, first[j]) {
				return fmt.Errorf("%s under %s has other answers than the lists give", query.Problem, config.Strategy)
			}
		}
	}
	return nil
}
