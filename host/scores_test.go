package host_test

import (
	"context"
	"reflect"
	"sync/atomic"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// scoredGraph is randomGraph with distances that often tie, and priorities for two vertices in three.
func scoredGraph(n int) *memory.Graph {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Distances, Priorities: true})
	for u, list := range must(randomGraph(n).Neighbors(context.Background(), upTo(n))) {
		for _, v := range list {
			b.AddWeightedEdge(lca.Vertex(u), v, float64((lca.Vertex(u)*v)%7)/10-0.2)
		}
		if u%3 != 0 {
			b.SetPriority(lca.Vertex(u), float64(u%5))
		}
	}
	return must(b.Build(context.Background()))
}

func TestScoresSurviveTheWireAndARestart(t *testing.T) {
	t.Parallel()
	ctx, graph, vertices := t.Context(), scoredGraph(200), upTo(200)
	observe := func(s *lca.Session) map[string]any {
		seen := map[string]any{"scores": s.Scores(), "lists": must(s.ScoredNeighbors(ctx, vertices)), "info": must(s.Info(ctx))}
		for _, spec := range problem.All {
			query := lca.NewQuery(lca.Problem(spec.Name))
			seen[spec.Name] = []any{must(s.Ask(ctx, query, vertices)), must(s.Plan(ctx, query))}
		}
		seen["earliest"] = must(s.Cluster(ctx, vertices, lca.Earliest))
		seen["explanations"] = []lca.Explanation{must(s.Explain(ctx, lca.NewQuery(lca.Match), 1, 0)), must(s.Explain(ctx, lca.NewQuery(lca.Cluster), 1, 0))}
		return seen
	}
	want := observe(open(t, inProcess(t), lca.Config{Oracle: graph}))
	if want["scores"] != graph.Scores() {
		t.Fatalf("the session has the scores %+v", want["scores"])
	}
	provider := launch(t)
	sessions := map[string]*lca.Session{
		"by URL": open(t, provider, lca.Config{Graph: "test://scored?n=200"}),
		"lent":   open(t, provider, lca.Config{Oracle: graph}),
	}
	for restarts := range 2 {
		for way, session := range sessions {
			for what, got := range observe(session) {
				if !reflect.DeepEqual(got, want[what]) {
					t.Errorf("%s, after %d restarts: %s differs", way, restarts, what)
				}
			}
		}
		kill(t, provider)
	}
}

// countedScores counts the requests to a graph, and hides all but its lists.
type countedScores struct {
	lca.ScoreReader
	scored, plain atomic.Uint64
}

func (c *countedScores) Neighbors(context.Context, []lca.Vertex) ([][]lca.Vertex, error) {
	c.plain.Add(1)
	return nil, lca.ErrUnsupported
}

func (c *countedScores) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	c.scored.Add(1)
	return c.ScoreReader.ScoredNeighbors(ctx, vertices)
}

func TestLentScoresCostNoRoundTrip(t *testing.T) {
	t.Parallel()
	graph := &countedScores{ScoreReader: scoredGraph(200)}
	session := open(t, launch(t), lca.Config{Oracle: graph})
	must(session.ScoredNeighbors(t.Context(), upTo(20)))
	if graph.scored.Load() != 1 || graph.plain.Load() != 0 {
		t.Errorf("one batch took %d requests with scores and %d without", graph.scored.Load(), graph.plain.Load())
	}
}
