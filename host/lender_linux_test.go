package host_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/lca"
)

func trips(t *testing.T, session *lca.Session) uint64 {
	t.Helper()
	stats := must(session.Stats(t.Context()))
	return stats.RoundTrips + stats.SetupRoundTrips
}

// share has the provider keep a copy of the graph.
func share(t *testing.T, provider *host.Provider, graph *memory.Graph) {
	t.Helper()
	session := open(t, provider, lca.Config{Oracle: graph, Strategy: lca.Whole})
	defer session.Close()
	must(session.Match(t.Context(), must(graph.Vertices(t.Context(), 0, 1))))
}

func hasMapped(provider *host.Provider) bool {
	return strings.Contains(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/maps", provider.PID())))), "nearsight-graph")
}

func TestALentGraphIsCopiedOnceThatPays(t *testing.T) {
	t.Parallel()
	ctx, graph, provider := t.Context(), randomGraph(50_000), launch(t)
	want := must(open(t, inProcess(t), lca.Config{Oracle: graph}).MIS(ctx, upTo(1000)))

	first := open(t, provider, lca.Config{Oracle: graph})
	must(first.MIS(ctx, []lca.Vertex{7}))
	stats := must(first.Stats(ctx))
	if hasMapped(provider) || host.Rent(provider) != host.ListsPerCall*(stats.RoundTrips-1)+stats.ListsRead-1 {
		t.Errorf("one question copied the graph, or called back for its own list: %+v", stats)
	}
	before := trips(t, first)
	if got := must(first.MIS(ctx, upTo(1000))); !reflect.DeepEqual(got, want) || trips(t, first)-before != 2 {
		t.Errorf("a batch gave other answers, or took %d calls back", trips(t, first)-before)
	}
	for _, strategy := range []lca.Strategy{lca.Auto, lca.Local} {
		rent, later := host.Rent(provider), open(t, provider, lca.Config{Oracle: graph, Strategy: strategy})
		got := must(later.MIS(ctx, upTo(1000)))
		if calledBack := host.Rent(provider) != rent; !reflect.DeepEqual(got, want) || calledBack != (strategy == lca.Local) {
			t.Errorf("under %s, a later session gave other answers, or called back: %v", strategy, calledBack)
		}
	}

	small := launch(t, host.WithCacheSize(1<<20))
	for range 2 {
		got := must(open(t, small, lca.Config{Oracle: graph}).MIS(ctx, upTo(1000)))
		if !reflect.DeepEqual(got, want) || hasMapped(small) {
			t.Error("a graph that outgrows the cache gave other answers, or was copied")
		}
	}
}

// entityGraph has scores and sources. Its ids are step apart: 2 leaves holes, and more scatters them and adds decisions.
func entityGraph(n int, step lca.Vertex) *memory.Graph {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights, Priorities: true, Sources: true, Decisions: step > 2})
	for i, list := range must(randomGraph(n).Neighbors(context.Background(), upTo(n))) {
		u := lca.Vertex(i)
		for _, v := range list {
			b.AddWeightedEdge((u+1)*step, (v+1)*step, float64(u*v%7+1)/10)
		}
		b.SetSource((u+1)*step, strconv.Itoa(i%4))
		if i%3 != 0 {
			b.SetPriority((u+1)*step, float64(i%5))
		}
	}
	if step > 2 {
		b.AddDecision(step, 2*step, lca.Same)
		b.AddDecision(3*step, 4*step, lca.Different)
	}
	return must(b.Build(context.Background()))
}

func TestEditsOfACopiedGraphNeedNoCallBack(t *testing.T) {
	t.Parallel()
	const n = 2000
	for _, step := range []lca.Vertex{2, 1 << 40} {
		ctx, local, provider, random := t.Context(), inProcess(t), launch(t), rand.New(rand.NewPCG(step, 1))
		graphs := []*memory.Graph{entityGraph(n, step)}
		share(t, provider, graphs[0])
		sessions := [][2]*lca.Session{{open(t, local, lca.Config{Oracle: graphs[0]}), open(t, provider, lca.Config{Oracle: graphs[0]})}}
		for round := range 18 {
			u, v := (5+random.Uint64N(n))*step, (5+random.Uint64N(n))*step
			edits := []lca.Edit{
				lca.SetWeightedEdge(u, v, 0.9), lca.SetPriority(u, 9), lca.SetSource(u, "new"), lca.Decide(u, v, lca.Different),
				lca.SetWeightedEdge(u+1, v, 0.8), lca.RemoveVertex(u),
			}
			from := max(0, len(graphs)-1-round%2) // Half of the edits branch off.
			edited, touched, err := graphs[from].Apply(ctx, edits[round%len(edits)])
			if err != nil {
				t.Fatal(err)
			}
			if round == 3 {
				kill(t, provider)
			}
			config := lca.Config{Oracle: edited}
			pair := [2]*lca.Session{open(t, local, config), open(t, provider, config)}
			var seen [2][]any
			for i, session := range pair {
				for _, query := range []lca.Query{
					lca.NewQuery(lca.MIS), lca.NewQuery(lca.Match), lca.NewQuery(lca.Color), lca.NewQuery(lca.Cover),
					lca.NewQuery(lca.Cluster, lca.Cut(0.65)), lca.NewQuery(lca.Members, lca.Cut(0.65), lca.OnePerSource(true)),
				} {
					changes, err := session.Changes(ctx, query, sessions[from][i], touched)
					seen[i] = append(seen[i], changes, fmt.Sprint(err))
				}
				_, err := session.Neighbors(ctx, []lca.Vertex{u})
				_, holeErr := session.Match(ctx, []lca.Vertex{step + 1})
				lists := must(session.ScoredNeighbors(ctx, must(edited.Vertices(ctx, 0, 2*n))))
				seen[i] = append(seen[i], fmt.Sprint(err, holeErr, lists))
			}
			for i := range seen[0] {
				if !reflect.DeepEqual(seen[0][i], seen[1][i]) {
					t.Fatalf("step %d, edit %d, result %d: got %.300v, want %.300v", step, round, i, seen[1][i], seen[0][i])
				}
			}
			if calls := trips(t, pair[1]); calls != 0 {
				t.Errorf("step %d, edit %d took %d calls back", step, round, calls)
			}
			graphs, sessions = append(graphs, edited), append(sessions, pair)
		}
	}
}

func TestACopyHidesNoOverrideOrView(t *testing.T) {
	t.Parallel()
	stored, provider := memory.FromEdges([][2]lca.Vertex{{1, 3}, {1, 2}}), launch(t)
	filtered := must(lca.NewGraph(stored)).Filter(lca.Filter{Vertex: func(v lca.Vertex) bool { return v != 3 }})
	for name, oracle := range map[string]lca.Oracle{"override": hides3{stored}, "filter": filtered} {
		share(t, provider, stored)
		session := open(t, provider, lca.Config{Oracle: oracle, Strategy: lca.Whole})
		must(session.MIS(t.Context(), []lca.Vertex{1}))
		if list := must(session.Neighbors(t.Context(), []lca.Vertex{1}))[0]; len(list) != 1 {
			t.Errorf("%s: vertex 1 has the neighbours %v", name, list)
		}
	}
}

func TestACopyGoesWithItsGraph(t *testing.T) {
	copies := func() (n int) {
		for _, path := range must(filepath.Glob("/proc/self/fd/*")) {
			if target, _ := os.Readlink(path); strings.Contains(target, "nearsight-graph") {
				n++
			}
		}
		return n
	}
	provider, graph := launch(t), randomGraph(1000)
	share(t, provider, graph)
	for range 2 { // The second starts from a version that the plugin has dropped.
		session := must(provider.Open(t.Context(), lca.Config{Oracle: graph}))
		if !hasMapped(provider) || copies() != 1 {
			t.Fatalf("the plugin has no copy, or the host has %d", copies())
		}
		session.Close()
		eventually(t, "the plugin to let go", func() bool { return !hasMapped(provider) })
	}
	eventually(t, "the host to let go", func() bool { runtime.GC(); return copies() == 0 })
}

// slowBulk takes longer over its arrays than a request may, but reports progress.
type slowBulk struct {
	oracleFunc
	graph *memory.Graph
}

func (slowBulk) BulkCost(context.Context, uint64) (uint64, error) { return 0, nil }

func (s slowBulk) ReadAll(ctx context.Context, request lca.BulkRequest) (*lca.Arrays, error) {
	for range 30 {
		time.Sleep(100 * time.Millisecond)
		request.Progress(1)
	}
	return s.graph.ReadAll(ctx, request)
}

func TestASlowBulkReadOutlastsTheTimeout(t *testing.T) {
	t.Parallel()
	graph := randomGraph(100)
	session := open(t, launch(t), lca.Config{Oracle: slowBulk{graph.Neighbors, graph}, Strategy: lca.Whole, Timeout: 2 * time.Second})
	must(session.MIS(t.Context(), upTo(100)))
	if stats := must(session.Stats(t.Context())); stats.BulkReads != 1 || stats.RoundTrips != 0 {
		t.Errorf("got %+v", stats)
	}
}

func TestChangesKeepsTheErrorOfEitherGraph(t *testing.T) {
	t.Parallel()
	provider, own := launch(t), fmt.Errorf("%w: shard 4", lca.ErrDenied)
	sound := open(t, provider, lca.Config{Oracle: randomGraph(10)})
	broken := open(t, provider, lca.Config{Oracle: oracleFunc(func(context.Context, []lca.Vertex) ([][]lca.Vertex, error) {
		return nil, own
	})})
	for _, pair := range [][2]*lca.Session{{sound, broken}, {broken, sound}} {
		_, err := pair[0].Changes(t.Context(), lca.NewQuery(lca.MIS), pair[1], upTo(1))
		wantError(t, err, "shard 4", own)
	}
}
