package lca_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

func stall(ctx context.Context) error { <-ctx.Done(); return ctx.Err() }

// priced is a database that calls price each time that it is asked for the cost of a bulk read.
type priced struct {
	*database
	price func(context.Context) error
}

func (p priced) BulkCost(ctx context.Context, _ uint64) (uint64, error) { return 1, p.price(ctx) }

func askWithinASecond(t *testing.T, session *lca.Session, vertices []lca.Vertex) error {
	ctx, cancel := context.WithTimeout(t.Context(), time.Second)
	defer cancel()
	_, err := session.MIS(ctx, vertices)
	return err
}

func TestAGraphIsNotPricedAgainOnceItsReadHasStarted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, prices := randomGraph(1, 1000, 3000), 0
		d := priced{&database{graph: g.resident(), prepare: stall}, func(context.Context) error { prices++; return nil }}
		session := open(t, lca.Config{Oracle: d, Strategy: lca.Auto}, lca.WithCacheSize(0))
		for range 3 {
			if err := askWithinASecond(t, session, g.vertices()); err != nil {
				t.Fatal(err)
			}
			time.Sleep(lca.DefaultTimeout / 2)
		}
		if prices != 1 {
			t.Errorf("the cost was asked for %d times", prices)
		}
	})
}

func TestASlowPriceFailsNoQuestion(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := randomGraph(1, 1000, 3000)
		session := open(t, lca.Config{Oracle: priced{&database{graph: g.resident()}, stall}, Strategy: lca.Auto}, lca.WithCacheSize(0))
		if err := askWithinASecond(t, session, g.vertices()); err != nil {
			t.Error(err)
		}
	})
}

func TestAFaultOfTheWholeGraphReachesCallersWithADeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := awkward["grid"]
		late := func(context.Context) error { time.Sleep(5 * time.Second); return lca.ErrInconsistent }
		session := open(t, lca.Config{Oracle: &database{graph: g.resident(), prepare: late}, Strategy: lca.Whole}, lca.WithCacheSize(0))
		if err := askWithinASecond(t, session, g.vertices()); err != nil {
			t.Error(err)
		}
		time.Sleep(5 * time.Second)
		if err := askWithinASecond(t, session, g.vertices()); !errors.Is(err, lca.ErrInconsistent) {
			t.Errorf("got %v", err)
		}
	})
}

func TestNoQuestionWaitsForAnotherSessionsRead(t *testing.T) {
	g, provider := randomGraph(1, 1000, 3000), lca.NewProvider()
	defer provider.Close()
	inner, err := provider.Open(t.Context(), lca.Config{Oracle: g.resident()})
	if err != nil {
		t.Fatal(err)
	}
	// The outer graph is made from the inner session's answers.
	d := &database{graph: g.resident(), prepare: func(context.Context) error {
		_, err := inner.MIS(t.Context(), g.vertices())
		return err
	}}
	outer, err := provider.Open(t.Context(), lca.Config{Oracle: d})
	if err != nil {
		t.Fatal(err)
	}
	mustEqual(t, solve(t, outer, lca.NewQuery(lca.MIS), g.vertices()), twinMIS(g, 0, lca.RandomOrder))
	if s := stats(t, outer); s.BulkReads != 1 {
		t.Errorf("%+v", s)
	}
}

func TestAPassThatOutlastsADeadlineFailsNoQuestion(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, provider := randomGraph(1, 1000, 3000), lca.NewProvider()
		defer provider.Close()
		session, err := provider.Open(t.Context(), lca.Config{Oracle: g.resident()})
		if err != nil {
			t.Fatal(err)
		}
		resume := lca.HoldPasses(provider)
		if err := askWithinASecond(t, session, g.vertices()); err != nil || stats(t, session).WholeQueries != 0 {
			t.Errorf("got %v, %+v", err, stats(t, session))
		}
		resume()
		if err := askWithinASecond(t, session, g.vertices()); err != nil || stats(t, session).WholeQueries != 1000 {
			t.Errorf("got %v, %+v", err, stats(t, session))
		}
	})
}

func TestQuestionsThatTheCacheAnswersEarnNoBulkRead(t *testing.T) {
	const n = 30_000
	d := &database{graph: memory.FromEdges(randomEdges(1, n, 5*n)), cost: n / 2}
	session := open(t, lca.Config{Oracle: d, Strategy: lca.Auto})
	for range 100 {
		ask(t, session, lca.NewQuery(lca.MIS), firstVertices(100))
	}
	if d.reads.Load() != 0 {
		t.Errorf("%+v", stats(t, session))
	}
}

type described struct{ *database }

func (d described) Info(ctx context.Context) (lca.Info, error) { return d.graph.Info(ctx) }

func TestAGraphThatKnowsItsSizeIsNotReadForIt(t *testing.T) {
	d := &database{graph: awkward["grid"].resident()}
	ask(t, open(t, lca.Config{Oracle: described{d}, Strategy: lca.Auto}), lca.NewQuery(lca.MIS, lca.Weak), []lca.Vertex{1})
	if d.reads.Load() != 0 {
		t.Error("one question read the whole graph")
	}
}

func TestStatsCountNoBulkReadOfAGraphInMemory(t *testing.T) {
	const n = 30_000
	session := open(t, lca.Config{Oracle: memory.FromEdges(randomEdges(1, n, 5*n), firstVertices(n)...), Strategy: lca.Auto})
	ask(t, session, lca.NewQuery(lca.MIS), firstVertices(300))
	if s := stats(t, session); s.BulkReads+s.WholeQueries+s.SetupListsRead != 0 {
		t.Errorf("%+v", s)
	}
}

// countedListing is a graph that counts the vertices that it lists.
type countedListing struct {
	torus
	listed *atomic.Int64
}

func (c countedListing) Vertices(_ context.Context, from lca.Vertex, limit int) ([]lca.Vertex, error) {
	c.listed.Add(int64(limit))
	page := firstVertices(limit)
	for i := range page {
		page[i] += from
	}
	return page, nil
}

func TestAGraphIsListedNoFurtherThanWouldFit(t *testing.T) {
	g := countedListing{torus(1e6), new(atomic.Int64)}
	ask(t, open(t, lca.Config{Oracle: g, Strategy: lca.Auto}, lca.WithCacheSize(64<<10)), lca.NewQuery(lca.MIS), firstVertices(10_000))
	if listed := g.listed.Load(); listed > 8000 {
		t.Errorf("%d vertices were listed, and 4,096 fit", listed)
	}
}

func TestAVertexThatTheListingOmitsIsNamedAsSuch(t *testing.T) {
	oracle := newGraph([][2]lca.Vertex{{1, 2}, {8, 9}}).remote()
	oracle.Lister = memory.FromEdges([][2]lca.Vertex{{1, 2}})
	_, err := open(t, lca.Config{Oracle: oracle, Strategy: lca.Whole}).MIS(t.Context(), []lca.Vertex{8})
	if !errors.Is(err, lca.ErrInconsistent) || !strings.Contains(err.Error(), "vertex 8 lists 9, but is not among the vertices") {
		t.Errorf("got %v", err)
	}
}

// hugeHub is a graph that can give the degree of its hub, and not its list.
type hugeHub struct {
	remote
	hub lca.Vertex
}

func (h hugeHub) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	for _, v := range vertices {
		if v == h.hub {
			return nil, fmt.Errorf("%w: the list of %d", lca.ErrTooLarge, v)
		}
	}
	return h.remote.Neighbors(ctx, vertices)
}

func (h hugeHub) Degrees(_ context.Context, vertices []lca.Vertex) ([]int, error) {
	degrees := make([]int, len(vertices))
	for i, v := range vertices {
		degrees[i] = len(h.graph[v])
	}
	return degrees, nil
}

func TestALongSearchDoesNotFailOnAListOfWhichItNeedsOnlyTheLength(t *testing.T) {
	// The search goes down a path of equal degrees. Each vertex has a hub of its own, which comes last.
	const n, firstHub = 400, 10_000
	ranked := sortedBy(firstVertices(n), func(v lca.Vertex) []uint64 { return []uint64{rankOf(0, 1, v)} })
	var edges [][2]lca.Vertex
	for i, v := range ranked[:n-1] {
		edges = append(edges, [2]lca.Vertex{v, ranked[i+1]}, [2]lca.Vertex{v, firstHub + v})
		for leaf := range lca.Vertex(4) {
			edges = append(edges, [2]lca.Vertex{firstHub + v, 2*firstHub + 4*v + leaf})
		}
	}
	g, query := newGraph(append(edges, [2]lca.Vertex{ranked[n-1], firstHub + ranked[0]}, [2]lca.Vertex{ranked[n-1], firstHub + ranked[1]})), lca.NewQuery(lca.MIS, lca.DegreeOrder)
	want := solve(t, open(t, lca.Config{Oracle: g.resident()}), query, ranked[n-1:])
	mustEqual(t, solve(t, open(t, lca.Config{Oracle: hugeHub{g.remote(), firstHub + ranked[n/2]}}), query, ranked[n-1:]), want)
}
