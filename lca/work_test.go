package lca_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

// risingPaths returns paths of rising weights, on each of which the first vertex is a costly question.
// Path i starts at vertex i × (length + 1), and if its length is even that vertex has no partner.
func risingPaths(t *testing.T, paths, length lca.Vertex) *memory.Graph {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights})
	for v := range paths * (length + 1) {
		if v%(length+1) != length {
			b.AddWeightedEdge(v, v+1, float64(v))
		}
	}
	g, err := b.Build(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return g
}

func TestCostlyQuestionsTakeTurnsAndAllEnd(t *testing.T) {
	const paths, length = 6, 30_000 // One takes about 18 MiB.
	session := open(t, lca.Config{Oracle: risingPaths(t, paths, length)}, lca.WithCacheSize(1<<20), lca.WithWorkMemory(24<<20))
	var group errgroup.Group
	for path := range lca.Vertex(paths) {
		group.Go(func() error {
			first := path * (length + 1)
			partners, err := session.Match(t.Context(), []lca.Vertex{first + length, first, first + length - 1})
			if err == nil && (partners[0].Vertex != first+length-1 || partners[1].Matched || partners[2].Vertex != first+length) {
				t.Errorf("path %d: %v", path, partners)
			}
			return err
		})
	}
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}
}

func TestWavesThatAreEvictedGiveTheSameAnswers(t *testing.T) {
	g, query := randomGraph(1, 3000, 9000), lca.NewQuery(lca.Match, lca.Phases(2))
	want := solve(t, open(t, lca.Config{Oracle: g.resident()}), query, g.vertices())
	session := open(t, lca.Config{Oracle: g.remote()}, lca.WithCacheSize(1<<18), lca.WithWorkMemory(4<<20))
	var group errgroup.Group
	answers := make([]lca.Answers, 4)
	for i := range answers {
		group.Go(func() (err error) {
			answers[i], err = session.Ask(t.Context(), query, randomVertices(uint64(i), 3000, 300))
			return err
		})
	}
	if err := group.Wait(); err != nil {
		t.Fatal(err)
	}
	for i, a := range answers {
		got := solution{}
		got.add(randomVertices(uint64(i), 3000, 300), a)
		mustEqual(t, want, got)
	}
}

func TestAQuestionThatNeedsMoreThanAllTheWorkMemoryIsABudgetError(t *testing.T) {
	session := open(t, lca.Config{Oracle: risingPaths(t, 1, 40_000)}, lca.WithWorkMemory(4<<20))
	if _, err := session.Match(t.Context(), []lca.Vertex{0}); !errors.Is(err, lca.ErrBudget) || !strings.Contains(err.Error(), "`work-memory`") {
		t.Errorf("got %v", err)
	}
}

// pausing stops the question that reaches a vertex, until it is told to go on.
type pausing struct {
	*memory.Graph
	at              lca.Vertex
	reached, resume chan struct{}
}

func (p pausing) AppendNeighbors(dst []lca.Vertex, v lca.Vertex) ([]lca.Vertex, error) {
	if v == p.at {
		p.reached <- struct{}{}
		<-p.resume
	}
	return p.Graph.AppendNeighbors(dst, v)
}

func TestWhileMemoryIsHeldCostlyQuestionsAreBusyAndCheapOnesAnswered(t *testing.T) {
	const length = 30_000
	g := pausing{risingPaths(t, 3, length), length, make(chan struct{}, 9), make(chan struct{})}
	session := open(t, lca.Config{Oracle: g}, lca.WithCacheSize(0), lca.WithWorkMemory(24<<20))
	var holder sync.WaitGroup
	holder.Go(func() { _, _ = session.Match(t.Context(), []lca.Vertex{0}) })
	defer holder.Wait()
	defer close(g.resume)
	<-g.reached

	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
	defer cancel()
	if _, err := session.Match(ctx, []lca.Vertex{length + 1}); !errors.Is(err, lca.ErrBusy) {
		t.Errorf("a costly question got %v", err)
	}
	if _, err := session.Match(t.Context(), []lca.Vertex{2*length - 10}); err != nil {
		t.Errorf("a cheap question got %v", err)
	}
}

func TestALongSearchWidens(t *testing.T) {
	skipIfShort(t)
	const n = 8000
	edges := randomEdges(1, n, 3*n)
	for i, e := range randomEdges(2, n, 4*n) { // The first vertices are hubs.
		edges = append(edges, [2]lca.Vertex{lca.Vertex(i) % (1 + e[0]%40), e[1]})
	}
	g := newGraph(edges)
	for _, query := range []lca.Query{lca.NewQuery(lca.Color), lca.NewQuery(lca.Match, lca.Phases(3))} {
		session := open(t, lca.Config{Oracle: g.remote()})
		mustEqual(t, solve(t, session, query, []lca.Vertex{0}), solve(t, open(t, lca.Config{Oracle: g.resident()}), query, []lca.Vertex{0}))
		if s := stats(t, session); s.RoundTrips > 100 || s.ListsRead < n/2 {
			t.Errorf("%+v: %+v", query, s)
		}
	}
}
