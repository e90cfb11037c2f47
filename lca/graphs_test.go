package lca_test

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"go.uber.org/goleak"
	"pgregory.net/rapid"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

func TestMain(m *testing.M) {
	if os.Getenv("RAPID_SEED") == "" {
		_ = flag.Set("rapid.seed", "1")
	}
	goleak.VerifyTestMain(m)
}

// graph is the plain form that the whole-graph twins work on. Each list is ascending.
type graph map[lca.Vertex][]lca.Vertex

func newGraph(edges [][2]lca.Vertex, isolated ...lca.Vertex) graph {
	g := graph{}
	for _, v := range isolated {
		g[v] = nil
	}
	for _, e := range edges {
		g[e[0]], g[e[1]] = append(g[e[0]], e[1]), append(g[e[1]], e[0])
	}
	for v, list := range g {
		slices.Sort(list)
		g[v] = slices.DeleteFunc(slices.Compact(list), func(u lca.Vertex) bool { return u == v })
	}
	return g
}

func (g graph) vertices() []lca.Vertex { return slices.Sorted(maps.Keys(g)) }

// edges returns each edge once, the smaller end first.
func (g graph) edges() (edges [][2]lca.Vertex) {
	for _, u := range g.vertices() {
		for _, v := range g[u] {
			if u < v {
				edges = append(edges, [2]lca.Vertex{u, v})
			}
		}
	}
	return edges
}

func (g graph) maxDegree() (d int) {
	for _, list := range g {
		d = max(d, len(list))
	}
	return d
}

func (g graph) resident() *memory.Graph { return memory.FromEdges(g.edges(), g.vertices()...) }

// remote returns the graph as a database would give it: lists that are unsorted, with a repeat and a loop.
func (g graph) remote() remote { return remote{g, g.resident()} }

type remote struct {
	graph graph
	lca.Lister
}

func (r remote) Neighbors(_ context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	lists := make([][]lca.Vertex, len(vertices))
	for i, v := range vertices {
		list, ok := r.graph[v]
		if !ok {
			return nil, fmt.Errorf("%w %d", lca.ErrUnknownVertex, v)
		}
		lists[i] = slices.Concat(list, []lca.Vertex{v}, list[:len(list)/2])
		slices.Reverse(lists[i])
	}
	return lists, nil
}

// oracleFunc is an Oracle with none of the optional interfaces.
type oracleFunc func(context.Context, []lca.Vertex) ([][]lca.Vertex, error)

func (f oracleFunc) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	return f(ctx, vertices)
}

// torus is the side × side grid that wraps around, computed on demand.
type torus uint64

func (s torus) AppendNeighbors(dst []lca.Vertex, v lca.Vertex) ([]lca.Vertex, error) {
	n := uint64(s)
	x, y := v%n, v/n
	if y >= n {
		return nil, fmt.Errorf("%w %d", lca.ErrUnknownVertex, v)
	}
	dst = append(dst, y*n+(x+1)%n, y*n+(x+n-1)%n, (y+1)%n*n+x, (y+n-1)%n*n+x)
	slices.Sort(dst[len(dst)-4:])
	return dst, nil
}

func (s torus) Neighbors(_ context.Context, vertices []lca.Vertex) (lists [][]lca.Vertex, err error) {
	lists = make([][]lca.Vertex, len(vertices))
	for i, v := range vertices {
		if lists[i], err = s.AppendNeighbors(nil, v); err != nil {
			return nil, err
		}
	}
	return lists, nil
}

func (s torus) Degree(lca.Vertex) (int, error)        { return 4, nil }
func (s torus) Count(context.Context) (uint64, error) { return uint64(s * s), nil }

func (s torus) VerticesAt(_ context.Context, positions []uint64) ([]lca.Vertex, error) {
	if slices.Max(positions) >= uint64(s*s) {
		return nil, lca.ErrUnknownVertex
	}
	return slices.Clone(positions), nil
}

func (s torus) Info(context.Context) (lca.Info, error) {
	return lca.Info{Vertices: uint64(s * s), Edges: uint64(2 * s * s), MaxDegree: 4}, nil
}

func randomEdges(seed uint64, n, m int) [][2]lca.Vertex {
	r := rand.New(rand.NewPCG(seed, 0))
	edges := make([][2]lca.Vertex, m)
	for i := range edges {
		edges[i] = [2]lca.Vertex{r.Uint64N(uint64(n)), r.Uint64N(uint64(n))}
	}
	return edges
}

// randomVertices returns count of the vertices 0 to n − 1, drawn with replacement.
func randomVertices(seed, n uint64, count int) []lca.Vertex {
	r := rand.New(rand.NewPCG(seed, 1))
	vertices := make([]lca.Vertex, count)
	for i := range vertices {
		vertices[i] = r.Uint64N(n)
	}
	return vertices
}

func firstVertices(n int) []lca.Vertex {
	vertices := make([]lca.Vertex, n)
	for i := range vertices {
		vertices[i] = lca.Vertex(i)
	}
	return vertices
}

func randomGraph(seed uint64, n, m int) graph {
	return newGraph(randomEdges(seed, n, m), firstVertices(n)...)
}

// graphWhere returns the graph on n vertices that has the edges u < v that pass the test.
func graphWhere(n lca.Vertex, adjacent func(u, v lca.Vertex) bool) graph {
	var edges [][2]lca.Vertex
	for v := range n {
		for u := range v {
			if adjacent(u, v) {
				edges = append(edges, [2]lca.Vertex{u, v})
			}
		}
	}
	return newGraph(edges, firstVertices(int(n))...)
}

func grid(side lca.Vertex) graph {
	var edges [][2]lca.Vertex
	for v := range side * side {
		if v%side > 0 {
			edges = append(edges, [2]lca.Vertex{v - 1, v})
		}
		if v >= side {
			edges = append(edges, [2]lca.Vertex{v - side, v})
		}
	}
	return newGraph(edges)
}

// awkward holds the graphs on which pseudocode tends to be wrong.
var awkward = map[string]graph{
	"empty":    {},
	"isolated": newGraph(nil, 0, 7, 1<<64-1),
	"edge":     newGraph([][2]lca.Vertex{{0, 1<<64 - 1}}),
	"edges":    graphWhere(12, func(u, v lca.Vertex) bool { return u/2 == v/2 }),
	"star":     graphWhere(34, func(u, _ lca.Vertex) bool { return u == 0 }),
	"path":     graphWhere(14, func(u, v lca.Vertex) bool { return v == u+1 }),
	"triangle": graphWhere(3, func(_, _ lca.Vertex) bool { return true }),
	"cycle":    graphWhere(11, func(u, v lca.Vertex) bool { return v == u+1 || v == u+10 }),
	"clique":   graphWhere(9, func(_, _ lca.Vertex) bool { return true }),
	"petersen": graphWhere(10, func(u, v lca.Vertex) bool {
		gap := v - u
		return gap == 5 || v < 5 && (gap == 1 || gap == 4) || u >= 5 && (gap == 2 || gap == 3)
	}),
	"grid": grid(5),
}

// drawGraph draws a graph of at most n vertices, whose ids are small or spread over all 64 bits.
func drawGraph(t *rapid.T, n int) graph {
	n = rapid.IntRange(1, n).Draw(t, "vertices")
	stride := rapid.SampledFrom([]uint64{1, 0x9E3779B97F4A7C15}).Draw(t, "stride")
	edges := randomEdges(rapid.Uint64().Draw(t, "graph"), n, n*rapid.IntRange(1, 8).Draw(t, "degree")/2)
	for i := range edges {
		edges[i][0] *= stride
		edges[i][1] *= stride
	}
	return newGraph(edges, 0)
}

// skipIfShort marks a test that is long for the sake of its statistics, not of its concurrency.
func skipIfShort(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("it takes many samples, which under the race detector takes minutes")
	}
}

// tb is what the helpers need of a test, a benchmark or a property.
type tb interface {
	Helper()
	Fatalf(format string, args ...any)
	Cleanup(func())
	Context() context.Context
}

func open(t tb, config lca.Config, options ...lca.ProviderOption) *lca.Session {
	t.Helper()
	config.Strategy = cmp.Or(config.Strategy, lca.Local) // The local algorithms are what most tests are about.
	provider := lca.NewProvider(options...)
	t.Cleanup(func() { _ = provider.Close() })
	session, err := provider.Open(t.Context(), config)
	if err != nil {
		t.Fatalf("Open: %v", err)
	}
	return session
}

// solution holds any problem's answers as numbers: 0 or 1, a colour, a pivot, or a partner, which is
// the vertex itself when it is unmatched.
type solution map[lca.Vertex]uint64

func (s solution) add(vertices []lca.Vertex, a lca.Answers) {
	for i, v := range vertices {
		switch {
		case a.Members != nil:
			s[v] = bit(a.Members[i])
		case a.Colors != nil:
			s[v] = uint64(a.Colors[i])
		case a.Pivots != nil:
			s[v] = a.Pivots[i]
		case a.Partners[i].Matched:
			s[v] = a.Partners[i].Vertex
		default:
			s[v] = v
		}
	}
}

func bit(b bool) uint64 {
	if b {
		return 1
	}
	return 0
}

func solve(t tb, session *lca.Session, query lca.Query, vertices []lca.Vertex) solution {
	t.Helper()
	answers, err := session.Ask(t.Context(), query, vertices)
	if err != nil {
		t.Fatalf("%+v: %v", query, err)
	}
	s := solution{}
	s.add(vertices, answers)
	return s
}

func stats(t tb, session *lca.Session) lca.Stats {
	t.Helper()
	s, err := session.Stats(t.Context())
	if err != nil {
		t.Fatalf("Stats: %v", err)
	}
	return s
}

func mustEqual(t tb, got, want solution) {
	t.Helper()
	for _, v := range slices.Sorted(maps.Keys(want)) {
		if answer, ok := got[v]; !ok || answer != want[v] {
			t.Fatalf("vertex %d: got %d, want %d", v, answer, want[v])
		}
	}
}

// eachGraph runs a check on the awkward graphs and on random ones of at most n vertices.
func eachGraph(t *testing.T, n int, check func(t tb, g graph, seed uint64)) {
	for name, g := range awkward {
		t.Run(name, func(t *testing.T) {
			for seed := range uint64(5) {
				check(t, g, seed)
			}
		})
	}
	t.Run("random", rapid.MakeCheck(func(t *rapid.T) { check(t, drawGraph(t, n), rapid.Uint64().Draw(t, "seed")) }))
}

// equalsTwin checks a query against its whole-graph twin, on a resident graph and on a remote one.
func equalsTwin(t tb, g graph, seed uint64, query lca.Query, want solution) {
	t.Helper()
	for _, oracle := range []lca.Oracle{g.resident(), g.remote()} {
		mustEqual(t, solve(t, open(t, lca.Config{Oracle: oracle, Seed: seed}), query, g.vertices()), want)
	}
}
