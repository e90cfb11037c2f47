package memory_test

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

func apply(t testing.TB, g *memory.Graph, edits ...memory.Edit) (*memory.Graph, []lca.Vertex) {
	t.Helper()
	edited, touched, err := g.Apply(t.Context(), edits...)
	if err != nil {
		t.Fatal(err)
	}
	return edited, touched
}

// view is all that a graph shows.
type view struct {
	Snapshot            string
	Count               uint64
	Lists               map[lca.Vertex]lca.ScoredList
	Labels              []string
	Info                lca.Info
	Vertices, Positions []lca.Vertex
	Arrays              lca.Arrays
}

// viewOf reads the lists of those of the labels that the graph has, before anything that merges edits.
func viewOf(t *testing.T, g *memory.Graph, labels []string) view {
	t.Helper()
	ctx, v := t.Context(), view{Snapshot: g.Snapshot(), Lists: map[lca.Vertex]lca.ScoredList{}}
	v.Count, _ = g.Count(ctx)
	for _, label := range labels {
		ids, err := g.Resolve(ctx, []string{label})
		var lists []lca.ScoredList
		if err == nil {
			lists, err = g.ScoredNeighbors(ctx, ids)
		}
		if err == nil {
			known, _ := g.Labels(ctx, ids)
			v.Lists[ids[0]], v.Labels = lists[0], append(v.Labels, known...)
		} else if !errors.Is(err, lca.ErrUnknownVertex) {
			t.Fatal(err)
		}
	}
	v.Info, _ = g.Info(ctx)
	v.Info.Weights.Dropped = 0
	v.Vertices, _ = g.Vertices(ctx, 0, math.MaxInt)
	for p := range v.Count {
		at, _ := g.VerticesAt(ctx, []uint64{p})
		v.Positions = append(v.Positions, at...)
	}
	arrays, err := g.ReadAll(ctx, lca.BulkRequest{})
	if err != nil {
		t.Fatal(err)
	}
	v.Arrays = *arrays
	return v
}

func TestEditsGiveWhatABuilderWould(t *testing.T) {
	const threshold = 7
	scores := lca.Scores{Edges: lca.Distances, Priorities: true}
	for _, format := range []string{"%d", "%#x", "name %d"} {
		r, labels := rand.New(rand.NewPCG(1, 2)), make([]string, 60)
		for i := range labels {
			labels[i] = fmt.Sprintf(format, i)
		}
		priorities, distances := map[string]float64{}, map[[2]string]float64{}
		build := func() *memory.Graph {
			return buildScored(t, scores, func(b *memory.Builder) {
				b.SetThreshold(threshold)
				for v, priority := range priorities {
					if b.AddLabeledVertex(v); priority != lca.NoPriority() {
						b.SetLabeledPriority(v, priority)
					}
				}
				for e, distance := range distances {
					b.AddLabeledWeightedEdge(e[0], e[1], distance)
				}
			})
		}
		versions, wants := []*memory.Graph{build()}, []view{viewOf(t, build(), labels)}
		for range 400 {
			var edits []memory.Edit
			for range 1 + r.IntN(4) {
				u, v, score := labels[r.IntN(60)], labels[r.IntN(60)], float64(r.IntN(10))
				switch edge := [2]string{min(u, v), max(u, v)}; r.IntN(12) {
				case 0:
					edits = append(edits, memory.RemoveVertex(u))
					delete(priorities, u)
					maps.DeleteFunc(distances, func(e [2]string, _ float64) bool { return e[0] == u || e[1] == u })
				case 1:
					edits, priorities[u] = append(edits, memory.SetPriority(u, score)), score
				case 2:
					edits, priorities[u] = append(edits, memory.AddVertex(u), memory.SetPriority(u, lca.NoPriority())), lca.NoPriority()
				case 3, 4, 5:
					edits = append(edits, memory.RemoveEdge(u, v))
					delete(distances, edge)
				default:
					if edits = append(edits, memory.SetWeightedEdge(u, v, score)); u != v {
						distances[edge] = score
					}
					for _, end := range edge {
						if _, known := priorities[end]; !known {
							priorities[end] = lca.NoPriority()
						}
					}
				}
			}
			edited, touched := apply(t, versions[len(versions)-1], edits...)
			was, is := wants[len(wants)-1], viewOf(t, build(), labels)
			if want := touchedBetween(was, is); !slices.Equal(touched, want) {
				t.Fatalf("%s: the touched vertices are %v, want %v", format, touched, want)
			}
			versions, wants = append(versions, edited), append(wants, is)
		}
		for i, g := range versions { // Each has had its successors by now.
			if got, want := fmt.Sprintf("%+v", viewOf(t, g, labels)), fmt.Sprintf("%+v", wants[i]); got != want {
				t.Fatalf("%s, version %d:\ngot  %s\nwant %s", format, i, got, want)
			}
		}
	}
}

func touchedBetween(a, b view) []lca.Vertex {
	either := slices.Concat(a.Vertices, b.Vertices)
	slices.Sort(either)
	return slices.DeleteFunc(slices.Compact(either), func(v lca.Vertex) bool {
		was, wasThere := a.Lists[v]
		is, isThere := b.Lists[v]
		was.Priorities, is.Priorities = nil, nil
		return wasThere == isThere && reflect.DeepEqual(was, is)
	})
}

func TestBadEditsAreRefused(t *testing.T) {
	plain, _ := apply(t, memory.FromEdges(nil), memory.AddEdge("alice", "bob"))
	scored := buildScored(t, lca.Scores{Edges: lca.Weights, Priorities: true}, func(*memory.Builder) {})
	alice, _ := lca.ParseVertex("alice")
	for i, c := range []struct {
		graph *memory.Graph
		edit  memory.Edit
		want  error
	}{
		{plain, memory.SetWeightedEdge(1, 2, 1), lca.ErrInvalidOptions},
		{plain, memory.SetPriority(1, 1), lca.ErrInvalidOptions},
		{plain, memory.AddEdge("alice", ""), lca.ErrBadGraph},
		{plain, memory.RemoveVertex(strconv.FormatUint(alice, 10)), lca.ErrInconsistent},
		{plain, memory.RemoveVertex(alice), nil},
		{plain, memory.Edit{}, nil},
		{scored, memory.AddEdge(1, 2), lca.ErrInvalidOptions},
		{scored, memory.SetWeightedEdge(1, 2, math.NaN()), lca.ErrBadGraph},
		{scored, memory.SetPriority(1, math.Inf(1)), lca.ErrBadGraph},
	} {
		if _, _, err := c.graph.Apply(t.Context(), c.edit, memory.AddVertex(9)); !errors.Is(err, c.want) {
			t.Errorf("edit %d: got %v, want %v", i, err, c.want)
		}
	}
}

func ring(n int) *memory.Graph {
	edges := make([][2]lca.Vertex, n)
	for i := range edges {
		edges[i] = [2]lca.Vertex{lca.Vertex(i), lca.Vertex((i + 1) % n)}
	}
	return memory.FromEdges(edges)
}

// Merging the edits into arrays would take megabytes, so this also shows that no step does that.
func TestAnEditAndItsChangesCostLittleInALargeGraph(t *testing.T) {
	g, provider := ring(500_000), lca.NewProvider()
	defer provider.Close()
	g, _ = apply(t, g, memory.AddEdge(1, 1000))
	var start, end runtime.MemStats
	runtime.ReadMemStats(&start)
	edited, touched := apply(t, g, memory.RemoveVertex(7))
	before, _ := provider.Open(t.Context(), lca.Config{Oracle: g})
	after, _ := provider.Open(t.Context(), lca.Config{Oracle: edited, Snapshot: edited.Snapshot()})
	changes, err := after.Changes(t.Context(), lca.NewQuery(lca.Match), before, touched)
	runtime.ReadMemStats(&end)
	if used := end.TotalAlloc - start.TotalAlloc; err != nil || len(changes) == 0 || used > 1<<20 {
		t.Errorf("got %d changes and %v for %d bytes", len(changes), err, used)
	}
}
