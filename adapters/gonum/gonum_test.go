package gonum_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/graph"
	"gonum.org/v1/gonum/graph/iterator"
	"gonum.org/v1/gonum/graph/multi"
	"gonum.org/v1/gonum/graph/simple"

	"github.com/nearsight/nearsight/adapters/gonum"
	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/adapters/oracletest"
	"github.com/nearsight/nearsight/lca"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// eachEdge adds the fixture's vertices to g, and passes its edges to add.
func eachEdge(f oracletest.Fixture, g graph.NodeAdder, add func(u, v simple.Node, weight float64)) {
	for _, v := range f.Vertices {
		g.AddNode(simple.Node(v))
	}
	for i, e := range f.Edges {
		weight := math.NaN() // must not be read
		if f.Weights != nil {
			weight = f.Weights[i]
		}
		add(simple.Node(e[0]), simple.Node(e[1]), weight)
	}
}

func fillMulti[G graph.WeightedMultigraphBuilder](f oracletest.Fixture, g G) G {
	eachEdge(f, g, func(u, v simple.Node, weight float64) { g.SetWeightedLine(g.NewWeightedLine(u, v, weight)) })
	return g
}

// fillSimple leaves out what a simple graph cannot hold: self loops, and all but the best repeat.
func fillSimple(f oracletest.Fixture, g interface {
	graph.Weighted
	graph.WeightedBuilder
}) graph.Weighted {
	eachEdge(f, g, func(u, v simple.Node, weight float64) {
		if known, ok := g.Weight(u.ID(), v.ID()); u != v && (!ok || f.Scores.Edges.Better(weight, known)) {
			g.SetWeightedEdge(g.NewWeightedEdge(u, v, weight))
		}
	})
	return g
}

// forwardOnly has directed edges but no To method. Under the race detector, its counter shows any
// two calls at once.
type forwardOnly struct {
	graph.Weighted
	calls int
}

func (g *forwardOnly) From(id int64) graph.Nodes {
	g.calls++
	return g.Weighted.From(id)
}

func TestConformance(t *testing.T) {
	for name, store := range map[string]func(oracletest.Fixture) graph.Graph{
		"directed":   func(f oracletest.Fixture) graph.Graph { return fillSimple(f, simple.NewWeightedDirectedGraph(0, 0)) },
		"undirected": func(f oracletest.Fixture) graph.Graph { return fillSimple(f, simple.NewWeightedUndirectedGraph(0, 0)) },
		"neither": func(f oracletest.Fixture) graph.Graph {
			return &forwardOnly{Weighted: fillSimple(f, simple.NewWeightedDirectedGraph(0, 0))}
		},
		"directed multigraph":   func(f oracletest.Fixture) graph.Graph { return fillMulti(f, multi.NewWeightedDirectedGraph()) },
		"undirected multigraph": func(f oracletest.Fixture) graph.Graph { return fillMulti(f, multi.NewWeightedUndirectedGraph()) },
	} {
		t.Run(name, func(t *testing.T) {
			oracletest.Run(t, oracletest.Backend{
				Scores:     []lca.Scores{{Edges: lca.Weights}, {Edges: lca.Distances, Priorities: true}, {Priorities: true}},
				Thresholds: true,
				Store: func(_ *testing.T, f oracletest.Fixture) lca.Oracle {
					return must(gonum.New(store(f), optionsFor(f)...))
				},
			})
		})
	}
}

func optionsFor(f oracletest.Fixture) (options []gonum.Option) {
	switch f.Scores.Edges {
	case lca.Weights:
		options = append(options, gonum.WithWeights())
	case lca.Distances:
		options = append(options, gonum.WithDistances())
	}
	if f.Threshold != nil {
		options = append(options, gonum.WithThreshold(*f.Threshold))
	}
	if f.Scores.Priorities {
		options = append(options, gonum.WithPriority(func(n graph.Node) float64 {
			if priority, ok := f.Priorities[lca.Vertex(n.ID())]; ok {
				return priority
			}
			return lca.NoPriority()
		}))
	}
	return options
}

// Each question has a session of its own, so that no other list can reveal a missing reverse edge.
func TestLoneQuestionsOnADirectedGraph(t *testing.T) {
	random, g, lists := rand.New(rand.NewPCG(1, 1)), simple.NewDirectedGraph(), map[int64][]int64{}
	for range 120 {
		if u, v := random.Int64N(60)-30, random.Int64N(60)-30; u != v {
			g.SetEdge(g.NewEdge(simple.Node(u), simple.Node(v)))
			lists[u] = append(lists[u], v)
		}
	}
	partner := func(oracle lca.Oracle, id int64) lca.Partner {
		session := must(lca.NewProvider().Open(t.Context(), lca.Config{Oracle: oracle}))
		defer session.Close()
		return must(session.Match(t.Context(), []lca.Vertex{lca.Vertex(id)}))[0]
	}
	for _, n := range graph.NodesOf(g.Nodes()) {
		if got, want := partner(must(gonum.New(g)), n.ID()), partner(memory.FromMap(lists), n.ID()); got != want {
			t.Errorf("node %d has the partner %v, want %v", n.ID(), got, want)
		}
	}
}

// endless is the path through every int64. It panics if it is listed.
type endless struct{ graph.Undirected }

func (endless) Node(id int64) graph.Node { return simple.Node(id) }
func (endless) From(id int64) graph.Nodes {
	return iterator.NewOrderedNodes([]graph.Node{simple.Node(id - 1), simple.Node(id + 1)})
}

func TestAComputedGraphWithNegativeIDs(t *testing.T) {
	oracle, ctx := must(gonum.New(endless{})), t.Context()
	lists := must(oracle.Neighbors(ctx, must(oracle.Resolve(ctx, []string{"-1"}))))
	if got := must(oracle.Labels(ctx, lists[0])); !slices.Equal(got, []string{"0", "-2"}) {
		t.Errorf("-1 has the neighbours %q", got)
	}
	for _, label := range []string{"+1", "-01", "-0", ""} {
		if _, err := oracle.Resolve(ctx, []string{label}); !errors.Is(err, lca.ErrUnknownVertex) {
			t.Errorf("Resolve(%q): %v", label, err)
		}
	}
}

func TestFaults(t *testing.T) {
	g := simple.NewWeightedDirectedGraph(0, 0)
	g.SetWeightedEdge(g.NewWeightedEdge(simple.Node(-2), simple.Node(1), math.Inf(1)))
	notANumber := gonum.WithPriority(func(graph.Node) float64 { return math.NaN() })
	for words, c := range map[string]struct {
		graph   graph.Graph
		options []gonum.Option
		kind    error
	}{
		"is nil":                           {nil, nil, lca.ErrInvalidOptions},
		"has no weights":                   {simple.NewDirectedGraph(), []gonum.Option{gonum.WithWeights()}, lca.ErrInvalidOptions},
		"not both":                         {g, []gonum.Option{gonum.WithWeights(), gonum.WithDistances()}, lca.ErrInvalidOptions},
		"needs WithWeights":                {g, []gonum.Option{gonum.WithThreshold(1)}, lca.ErrInvalidOptions},
		"not NaN":                          {g, []gonum.Option{gonum.WithWeights(), gonum.WithThreshold(math.NaN())}, lca.ErrInvalidOptions},
		"needs a function":                 {g, []gonum.Option{gonum.WithPriority(nil)}, lca.ErrInvalidOptions},
		"from -2 to 1 has the weight +Inf": {g, []gonum.Option{gonum.WithWeights()}, lca.ErrBadGraph},
		"node 1 has the priority NaN":      {g, []gonum.Option{notANumber}, lca.ErrBadGraph},
	} {
		oracle, err := gonum.New(c.graph, c.options...)
		if err == nil {
			_, err = oracle.ScoredNeighbors(t.Context(), []lca.Vertex{1})
		}
		if !errors.Is(err, c.kind) || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v; want %q that says %q", err, c.kind, words)
		}
	}
}

func TestNoOtherPackageLinksGonum(t *testing.T) {
	const module = "github.com/nearsight/nearsight"
	list := exec.CommandContext(t.Context(), "go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, module+"/...")
	list.Stderr = t.Output()
	for line := range strings.Lines(string(must(list.Output()))) {
		path, deps, _ := strings.Cut(line, " ")
		if links := strings.Contains(deps, "gonum.org/"); links != (path == module+"/adapters/gonum") {
			t.Errorf("%s links gonum: %v", path, links)
		}
	}
}
