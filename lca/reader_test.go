package lca_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

func TestRoundTripsOnARandomGraph(t *testing.T) {
	skipIfShort(t)
	const n, questions = 100_000, 1000
	oracle := oracleFunc(memory.FromEdges(randomEdges(1, n, 5*n), firstVertices(n)...).Neighbors)
	for _, limit := range []struct {
		problem                   lca.Problem
		trips, lists, singleTrips uint64
	}{{lca.MIS, 40, 12, 4}, {lca.Match, 80, 20, 5}} {
		query := lca.NewQuery(limit.problem)
		for seed := range uint64(3) {
			session := open(t, lca.Config{Oracle: oracle, Seed: seed})
			solve(t, session, query, randomVertices(seed, n, questions))
			cold := stats(t, session)
			if t.Logf("%s: %+v", limit.problem, cold); cold.RoundTrips > limit.trips || cold.ListsRead > limit.lists*questions {
				t.Errorf("%s, seed %d: %+v", limit.problem, seed, cold)
			}
			solve(t, session, query, randomVertices(seed, n, questions))
			if warm := stats(t, session); warm.RoundTrips != cold.RoundTrips || warm.CacheHits < cold.CacheHits+questions {
				t.Errorf("%s, asked again: %+v after %+v", limit.problem, warm, cold)
			}
		}
		session := open(t, lca.Config{Oracle: oracle}, lca.WithCacheSize(0))
		for _, v := range randomVertices(9, n, questions) {
			solve(t, session, query, []lca.Vertex{v})
		}
		single := stats(t, session)
		if t.Logf("%s, one at a time: %+v", limit.problem, single); single.RoundTrips > limit.singleTrips*questions {
			t.Errorf("%s, one at a time: %+v", limit.problem, single)
		}
	}
}

func TestAFaultInAListThatWasNotNeededFailsNothing(t *testing.T) {
	g := randomGraph(1, 300, 1500)
	want := twinMIS(g, 0, lca.RandomOrder)
	for name, fault := range map[string]error{"lies": nil, "fails": errors.New("bad sector"), "is down": lca.ErrUnavailable} {
		fetchedAhead := 0
		for v := range lca.Vertex(100) {
			needed, err := open(t, lca.Config{Oracle: g.resident()}).Explain(t.Context(), lca.NewQuery(lca.MIS), v, 10_000)
			if err != nil {
				t.Fatal(err)
			}
			session := open(t, lca.Config{Oracle: oracleFunc(func(_ context.Context, vertices []lca.Vertex) (lists [][]lca.Vertex, _ error) {
				for _, u := range vertices {
					list := g[u]
					if !slices.Contains(needed.Read, u) {
						if fetchedAhead++; fault != nil {
							return nil, fault
						}
						list = needed.Read
					}
					lists = append(lists, list)
				}
				return lists, nil
			})})
			mustEqual(t, solve(t, session, lca.NewQuery(lca.MIS), []lca.Vertex{v}), solution{v: want[v]})
		}
		if fetchedAhead == 0 {
			t.Errorf("a list that %s was never fetched", name)
		}
	}
}

func TestListsThatContradictEachOther(t *testing.T) {
	for name, lists := range map[string]graph{
		"the first lists the second": {1: {2}, 2: {}},
		"the second lists the first": {1: {}, 2: {1}},
		"a neighbour is no vertex":   {1: {3}, 2: {}},
	} {
		session := open(t, lca.Config{Oracle: remote{graph: lists}})
		if _, err := session.Match(t.Context(), []lca.Vertex{1, 2}); !errors.Is(err, lca.ErrInconsistent) || errors.Is(err, lca.ErrUnknownVertex) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	short := oracleFunc(func(context.Context, []lca.Vertex) ([][]lca.Vertex, error) { return nil, nil })
	if _, err := open(t, lca.Config{Oracle: short}).MIS(t.Context(), []lca.Vertex{1}); !errors.Is(err, lca.ErrInconsistent) {
		t.Errorf("a short reply: got %v", err)
	}
}

// withDegrees is a remote graph that gives the degrees of some graph.
type withDegrees struct {
	remote
	lca.DegreeReader
}

func TestDegreesAreFetchedInBatchesAndChecked(t *testing.T) {
	g, query := randomGraph(1, 5000, 12_000), lca.NewQuery(lca.MIS, lca.DegreeOrder)
	session := open(t, lca.Config{Oracle: withDegrees{g.remote(), g.resident()}})
	want, asked := twinMIS(g, 0, lca.DegreeOrder), firstVertices(100)
	maps.DeleteFunc(want, func(v lca.Vertex, _ uint64) bool { return v >= 100 })
	mustEqual(t, solve(t, session, query, asked), want)
	if s := stats(t, session); s.DegreesRead < 10*s.RoundTrips || s.DegreesRead < 2*s.ListsRead || s.DegreesRead > 5000 {
		t.Errorf("got %+v", s)
	}
	session = open(t, lca.Config{Oracle: withDegrees{g.remote(), randomGraph(2, 5000, 12_000).resident()}})
	if _, err := session.Ask(t.Context(), query, asked); !errors.Is(err, lca.ErrInconsistent) {
		t.Errorf("with the degrees of another graph: got %v", err)
	}
}

func TestPassingFaultsAreRetriedAndLargeRequestsSplit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := randomGraph(1, 300, 900)
		graph, backAt := g.remote(), time.Now().Add(10*time.Second)
		session := open(t, lca.Config{Oracle: oracleFunc(func(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
			switch {
			case time.Now().Before(backAt):
				return nil, fmt.Errorf("%w: restarting", lca.ErrUnavailable)
			case len(vertices) > 7:
				return nil, lca.ErrTooLarge
			}
			return graph.Neighbors(ctx, vertices)
		})})
		mustEqual(t, solve(t, session, lca.NewQuery(lca.Match), g.vertices()), twinMatch(g, 0, lca.RandomOrder))
	})
}

func TestALostBackendIsATypedErrorInTime(t *testing.T) {
	stalled := oracleFunc(func(ctx context.Context, _ []lca.Vertex) ([][]lca.Vertex, error) { <-ctx.Done(); return nil, ctx.Err() })
	down := oracleFunc(func(context.Context, []lca.Vertex) ([][]lca.Vertex, error) {
		return nil, fmt.Errorf("%w: connection refused", lca.ErrUnavailable)
	})
	expired := oracleFunc(func(context.Context, []lca.Vertex) ([][]lca.Vertex, error) { return nil, lca.ErrSnapshotExpired })
	for name, c := range map[string]struct {
		oracle         lca.Oracle
		deadline, took time.Duration
		want           error
		text           string
	}{
		"stalled":             {stalled, time.Hour, lca.DefaultTimeout, lca.ErrUnavailable, "`timeout`"},
		"stalled, a deadline": {stalled, time.Second, time.Second, context.DeadlineExceeded, "unavailable"},
		"down":                {down, time.Hour, lca.DefaultTimeout, lca.ErrUnavailable, "refused"},
		"down, a deadline":    {down, time.Second, time.Second, lca.ErrUnavailable, "refused"},
		"expired":             {expired, time.Hour, 0, lca.ErrSnapshotExpired, ""},
	} {
		synctest.Test(t, func(t *testing.T) { // The clock is simulated.
			ctx, cancel := context.WithTimeout(t.Context(), c.deadline)
			defer cancel()
			start := time.Now()
			_, err := open(t, lca.Config{Oracle: c.oracle}).MIS(ctx, []lca.Vertex{1})
			if !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.text) || time.Since(start) != c.took {
				t.Errorf("%s: got %v after %v", name, err, time.Since(start))
			}
		})
	}
	synctest.Test(t, func(t *testing.T) {
		session := open(t, lca.Config{Oracle: stalled})
		time.AfterFunc(time.Second, func() { _ = session.Close() })
		if _, err := session.MIS(t.Context(), []lca.Vertex{1}); !errors.Is(err, lca.ErrClosed) {
			t.Errorf("closed in mid-call: got %v", err)
		}
	})
}

func TestConcurrentCallersShareRequestsButNotFaults(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const callers = 100
		graph := newGraph(nil, firstVertices(callers)...).remote()
		var inFlight atomic.Int32
		session := open(t, lca.Config{Oracle: oracleFunc(func(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
			defer inFlight.Add(-1)
			if n := inFlight.Add(1); n > 4 {
				t.Errorf("%d requests in flight", n)
			}
			time.Sleep(time.Millisecond)
			return graph.Neighbors(ctx, vertices)
		})}, lca.WithCacheSize(0))

		var group sync.WaitGroup
		ask := func(ctx context.Context, v lca.Vertex, want error) {
			group.Go(func() {
				if _, err := session.MIS(ctx, []lca.Vertex{v}); !errors.Is(err, want) {
					t.Errorf("vertex %d: got %v, want %v", v, err, want)
				}
			})
			synctest.Wait()
		}
		for v := range lca.Vertex(2 * callers) {
			ask(t.Context(), v%callers, nil)
		}
		if group.Wait(); stats(t, session).RoundTrips != 5 || stats(t, session).ListsRead != callers {
			t.Errorf("got %+v, want 4 requests of one vertex and one of the rest", stats(t, session))
		}

		impatient, cancel := context.WithCancel(t.Context())
		for v := range lca.Vertex(10) {
			ask(impatient, v, context.Canceled)
			ask(t.Context(), v, nil)
		}
		ask(t.Context(), callers, lca.ErrUnknownVertex)
		cancel()
		group.Wait()
	})
}

func TestAHubIsWorkedOutOnceForAllItsNeighbours(t *testing.T) {
	const leaves = 3000
	g := graphWhere(leaves+1, func(u, _ lca.Vertex) bool { return u == 0 })
	for _, query := range []lca.Query{lca.NewQuery(lca.MIS), lca.NewQuery(lca.Match), lca.NewQuery(lca.MIS, lca.Weak)} {
		var before, after runtime.MemStats
		session := open(t, lca.Config{Oracle: g.remote()})
		runtime.ReadMemStats(&before)
		solve(t, session, query, g.vertices()[1:])
		runtime.ReadMemStats(&after)
		// To order the hub's list takes 24 bytes a leaf, and to do it for each leaf 200 MB.
		if allocated := after.TotalAlloc - before.TotalAlloc; allocated > 20<<20 {
			t.Errorf("%+v allocated %d MB", query, allocated>>20)
		}
	}
}

func TestEveryCallerOfALostBackendHearsOfItInTime(t *testing.T) {
	for name, oracle := range map[string]oracleFunc{
		"stalled": func(ctx context.Context, _ []lca.Vertex) ([][]lca.Vertex, error) { <-ctx.Done(); return nil, ctx.Err() },
		"down":    func(context.Context, []lca.Vertex) ([][]lca.Vertex, error) { return nil, lca.ErrUnavailable },
	} {
		synctest.Test(t, func(t *testing.T) {
			session, start := open(t, lca.Config{Oracle: oracle}), time.Now()
			var group sync.WaitGroup
			for v := range lca.Vertex(20) {
				group.Go(func() {
					_, err := session.MIS(t.Context(), []lca.Vertex{v})
					if took := time.Since(start); !errors.Is(err, lca.ErrUnavailable) || took > lca.DefaultTimeout {
						t.Errorf("%s, caller %d: got %v after %v", name, v, err, took)
					}
				})
				synctest.Wait()
			}
			group.Wait()
		})
	}
}

func TestOnlyVerticesAreFetchedAhead(t *testing.T) {
	const first = 1000 // No colour is mistaken for a vertex unnoticed.
	edges := randomEdges(1, 1000, 12_000)
	for i := range edges {
		edges[i] = [2]lca.Vertex{first + edges[i][0], first + edges[i][1]}
	}
	g := newGraph(edges)
	backend := g.remote()
	checked := oracleFunc(func(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
		if v := slices.Min(vertices); v < first {
			t.Errorf("the backend was asked for %d", v)
		}
		return backend.Neighbors(ctx, vertices)
	})
	session := open(t, lca.Config{Oracle: struct {
		lca.Oracle
		lca.DegreeReader
	}{checked, g.resident()}}, lca.WithCacheSize(0))
	for _, v := range g.vertices()[:50] {
		solve(t, session, lca.NewQuery(lca.Color), []lca.Vertex{v})
	}
}

func TestAHubsNeighboursAreFetchedTogether(t *testing.T) {
	const leaves = 3000
	star, triangles := make([][2]lca.Vertex, leaves), make([][2]lca.Vertex, leaves/2)
	for i := range star {
		star[i] = [2]lca.Vertex{0, lca.Vertex(i + 1)}
		triangles[i/2] = [2]lca.Vertex{lca.Vertex(i), lca.Vertex(i + 1)}
	}
	g := newGraph(star)
	session := open(t, lca.Config{Oracle: g.remote()})
	solve(t, session, lca.NewQuery(lca.Match, lca.Phases(3)), []lca.Vertex{0})
	if s := stats(t, session); s.RoundTrips > 50 {
		t.Errorf("augmenting paths: %+v", s)
	}

	for seed := range uint64(5) {
		session := open(t, lca.Config{Oracle: withDegrees{g.remote(), g.resident()}, Seed: seed})
		solve(t, session, lca.NewQuery(lca.Color), []lca.Vertex{0})
		if s := stats(t, session); s.RoundTrips > 15 {
			t.Errorf("colours, seed %d: %+v", seed, s)
		}
	}

	// No neighbour of this hub is a leaf, so its weight takes the degrees of them all.
	g = newGraph(append(star, triangles...))
	session = open(t, lca.Config{Oracle: withDegrees{g.remote(), g.resident()}})
	if _, err := session.Estimate(t.Context(), lca.NewQuery(lca.Match), lca.Sampling{Precision: 0.5}); err != nil {
		t.Fatal(err)
	}
	if s := stats(t, session); s.RoundTrips > 50 {
		t.Errorf("weights: %+v", s)
	}
}
