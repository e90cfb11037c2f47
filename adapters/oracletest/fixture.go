package oracletest

import (
	"cmp"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/nearsight/nearsight/lca"
)

// Fixture is a graph for a backend to store just as it is given.
type Fixture struct {
	// Name is a word in lower case that no other fixture has.
	Name string
	// Vertices holds every vertex once, in no order, isolated ones included.
	Vertices []lca.Vertex
	// Edges holds directed edges: one-way edges, mutual pairs, repeats and self loops.
	Edges [][2]lca.Vertex
	// Labels holds the label of every vertex. It is nil in a fixture of plain numbers.
	Labels map[lca.Vertex]string

	// Scores says which scores the fixture has. It is zero unless [Backend.Scores] asks for some.
	Scores lca.Scores
	// Weights holds the weight or distance of each entry of Edges, if Scores has them. Repeats of an
	// edge differ, so a backend that cannot store repeats must keep the best.
	Weights []float64
	// Threshold, unless it is nil, is the least weight or the greatest distance of an edge that counts.
	Threshold *float64
	// Priorities holds the priority of each vertex that has one. Like the weights, they are exact in a
	// float32 and in six decimals.
	Priorities map[lca.Vertex]float64
	// Sources holds the source of each vertex that has one.
	Sources map[lca.Vertex]string
	// Same and Different hold the decisions, each in one direction or in both.
	Same, Different [][2]lca.Vertex
}

// Label returns the label of v, which is its decimal in a fixture of plain numbers.
func (f Fixture) Label(v lca.Vertex) string {
	if label, ok := f.Labels[v]; ok {
		return label
	}
	return strconv.FormatUint(v, 10)
}

// mixedEdges has, on the vertices 0 to 10, one-way edges in both orders, a mutual pair, repeats, a
// self loop beside other edges and one alone. Vertices 11 and 12 have no edge.
var mixedEdges = [][2]int{
	{0, 1}, {2, 1}, {2, 3}, {3, 2}, {3, 4}, {3, 4}, {4, 3}, {4, 4}, {4, 0}, {5, 5}, {5, 5},
	{7, 6}, {8, 6}, {9, 6}, {7, 8}, {10, 9}, {0, 10},
}

// names has one entry for each vertex of mixedEdges. Some break a query that is pasted together.
var names = []string{
	"alice", "Alice", "007", "Zo\u00eb", "\u6771\u4eac", "a#1", "two words", "O'Brien", `say "hi"`,
	`back\slash`, "-5", "NULL", "{a,b}",
}

func fixtures(b Backend) []Fixture {
	low, high := b.MinID, cmp.Or(b.MaxID, math.MaxUint64)
	build := func(name string, ids []lca.Vertex, edges [][2]int) Fixture {
		f := Fixture{Name: name}
		used := map[int]bool{}
		for _, e := range edges {
			f.Edges = append(f.Edges, [2]lca.Vertex{ids[e[0]], ids[e[1]]})
			used[e[0]], used[e[1]] = true, true
		}
		for i, v := range slices.Backward(ids) {
			if used[i] || !b.NoIsolated {
				f.Vertices = append(f.Vertices, v)
			}
		}
		return f
	}
	spaced := func(n int) []lca.Vertex {
		ids := make([]lca.Vertex, n)
		for i := range ids {
			ids[i] = low + 3*lca.Vertex(i)
		}
		return ids
	}

	// The ends of the range, and both sides of where an int32, a float64 and an int64 give out.
	var large []lca.Vertex
	for _, v := range []lca.Vertex{low, high, high - 1, 1<<31 - 1, 1 << 31, 1 << 32, 1 << 53, 1<<53 + 1, 1<<63 - 1, 1 << 63} {
		if low <= v && v <= high && !slices.Contains(large, v) {
			large = append(large, v)
		}
	}
	for v := low + 5; len(large) < len(names); v += 5 {
		if !slices.Contains(large, v) {
			large = append(large, v)
		}
	}

	// The hub passes the 1,000 results at which servers tend to cut a list short.
	const hubDegree = 1200
	random := rand.New(rand.NewPCG(1, 2))
	var hub [][2]int
	for i := 1; i <= hubDegree; i++ {
		hub = append(hub, [2]int{0, i}, [2]int{i, 1 + random.IntN(hubDegree)})
	}

	all := []Fixture{
		build("empty", nil, nil),
		build("loops", spaced(2), [][2]int{{0, 0}, {1, 1}}),
		build("mixed", spaced(len(names)), mixedEdges),
		build("large", large, mixedEdges),
		build("hub", spaced(hubDegree+1), hub),
	}
	if b.Names == NoNames {
		return append(all, scoredFixtures(b, all)...)
	}
	ids, labels := spaced(len(names)), slices.Clone(names)
	if b.Names == HashedNames {
		labels[1] = "42" // Numbers and names may share a graph.
		for i, label := range labels {
			ids[i], _ = lca.ParseVertex(label)
		}
	}
	named := build("names", ids, mixedEdges)
	named.Labels = map[lca.Vertex]string{}
	for _, v := range named.Vertices {
		named.Labels[v] = labels[slices.Index(ids, v)]
	}
	all = append(all, named)
	return append(all, scoredFixtures(b, all)...)
}

// expected is a fixture as a simple undirected graph. Its lists are ascending and hold only the edges
// that pass the threshold. best has every pair of distinct vertices that the fixture joins, in both
// orders, whether it passes or not.
type expected struct {
	Fixture
	naming   Naming
	sorted   []lca.Vertex
	lists    map[lca.Vertex][]lca.Vertex
	best     map[[2]lca.Vertex]float64
	unknowns []lca.Vertex
}

func newExpected(f Fixture, b Backend) *expected {
	w := &expected{Fixture: f, naming: b.Names, lists: map[lca.Vertex][]lca.Vertex{}, best: bestWeights(f)}
	for _, v := range f.Vertices {
		w.lists[v] = nil
	}
	for _, e := range f.Edges {
		if f.Threshold != nil && f.Scores.Edges.Better(*f.Threshold, w.best[e]) {
			continue
		}
		w.lists[e[0]] = append(w.lists[e[0]], e[1])
		w.lists[e[1]] = append(w.lists[e[1]], e[0])
	}
	for v, list := range w.lists {
		w.lists[v] = clean(v, list)
	}
	w.sorted = slices.Sorted(maps.Keys(w.lists))
	// A user may ask for any id, even one that the backend could never store.
	for _, v := range []lca.Vertex{0, b.MinID + 1, b.MinID + 9998, 1<<32 + 3, 1<<63 + 3, math.MaxUint64} {
		if _, known := w.lists[v]; !known {
			w.unknowns = append(w.unknowns, v)
		}
	}
	return w
}

// batches returns the ways to ask: for nothing, for everything, for one vertex, and with repeats.
func (w *expected) batches() [][]lca.Vertex {
	all := [][]lca.Vertex{nil, slices.Clone(w.Vertices)}
	if n := len(w.sorted); n > 0 {
		first, middle, last := w.sorted[0], w.sorted[n/2], w.sorted[n-1]
		all = append(all, []lca.Vertex{first}, []lca.Vertex{last, first, last, middle, middle, first})
	}
	return all
}

// batchWith returns a batch that holds v and, if the graph has one, a vertex of the graph.
func (w *expected) batchWith(v lca.Vertex) []lca.Vertex {
	return append(slices.Clone(w.sorted[:min(1, len(w.sorted))]), v)
}

func clean(v lca.Vertex, list []lca.Vertex) []lca.Vertex {
	list = slices.Compact(slices.Sorted(slices.Values(list)))
	return slices.DeleteFunc(list, func(u lca.Vertex) bool { return u == v })
}
