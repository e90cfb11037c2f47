package lca_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"hash/fnv"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sync/errgroup"
	"pgregory.net/rapid"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// everyQuery has each algorithm, with a digest of its answers as first released. Replicas of
// different releases must agree, so a digest may never change.
var everyQuery = []struct {
	query  lca.Query
	digest string
}{
	{lca.NewQuery(lca.MIS), "74d3b6cc"},
	{lca.NewQuery(lca.MIS, lca.DegreeOrder), "c0841bac"},
	{lca.NewQuery(lca.MIS, lca.KWise), "418b7066"},
	{lca.NewQuery(lca.MIS, lca.Weak), "91543b6d"},
	{lca.NewQuery(lca.MIS, lca.Weak, lca.KWise, lca.Independence(5)), "837005d9"},
	{lca.NewQuery(lca.MIS, lca.Bounded), "74d3b6cc"},
	{lca.NewQuery(lca.Match), "a47f4271"},
	{lca.NewQuery(lca.Match, lca.DegreeOrder), "0efc7d6b"},
	{lca.NewQuery(lca.Match, lca.Weak), "466867d5"},
	{lca.NewQuery(lca.Match, lca.IsraeliItai), "7afbf9f1"},
	{lca.NewQuery(lca.Match, lca.Augment), "592c3343"},
	{lca.NewQuery(lca.Match, lca.Phases(3), lca.KWise), "9e7b3d71"},
	{lca.NewQuery(lca.Match, lca.Epsilon(0.125)), "0efc7d6b"},
	{lca.NewQuery(lca.Match, lca.Bounded), "31e98b13"},
	{lca.NewQuery(lca.Match, lca.Bounded, lca.Phases(1)), "a47f4271"},
	{lca.NewQuery(lca.Color), "11e461f7"},
	{lca.NewQuery(lca.Color, lca.Product), "9cde68b5"},
	{lca.NewQuery(lca.Color, lca.FirstFit), "20cf05a0"},
	{lca.NewQuery(lca.Color, lca.Weak), "522d1677"},
	{lca.NewQuery(lca.Cluster), "93c99c7d"},
	{lca.NewQuery(lca.Cover), "b677c21b"},
}

func pinnedGraph() graph {
	const n = 600
	var edges [][2]lca.Vertex
	for i := range uint64(3 * n) {
		edges = append(edges, [2]lca.Vertex{rankOf(1, 0, i) % n, rankOf(2, 0, i) % n % (i + 1)})
	}
	return newGraph(edges)
}

func digest(s solution) string {
	hash := fnv.New32a()
	fmt.Fprint(hash, s)
	return fmt.Sprintf("%08x", hash.Sum32())
}

func TestAnswersAndPlansAreThoseOfTheFirstRelease(t *testing.T) {
	g := pinnedGraph()
	session := open(t, lca.Config{Oracle: g.resident(), Seed: 7})
	pinned, err := os.ReadFile("testdata/plans.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	plans := strings.Fields(string(pinned))
	for i, c := range everyQuery {
		if got := digest(solve(t, session, c.query, g.vertices())); got != c.digest {
			t.Errorf("query %d: digest %s, want %s", i, got, c.digest)
		}
		if got, _ := json.Marshal(plan(t, session, c.query)); i >= len(plans) || string(got) != plans[i] {
			t.Errorf("query %d: another plan: %s", i, got)
		}
	}
}

func TestACutoffCutsWhatItDidInTheFirstRelease(t *testing.T) {
	g := pinnedGraph()
	session := open(t, lca.Config{Oracle: g.resident(), Seed: 7})
	for _, c := range []struct {
		query  lca.Query
		cutoff uint64
		digest string
	}{
		{lca.NewQuery(lca.MIS, lca.Bounded), 4, "19bc4451"},
		{lca.NewQuery(lca.Match, lca.Bounded, lca.Phases(1)), 6, "c909dcdf"},
		{lca.NewQuery(lca.Match, lca.Bounded), 100_000, "ffe523d7"},
	} {
		p := plan(t, session, c.query)
		p.Cutoff = c.cutoff
		got := solve(t, session, lca.NewQuery(p.Problem, p), g.vertices())
		if digest(got) != c.digest {
			t.Errorf("%+v: digest %s, want %s", p, digest(got), c.digest)
		}
		for _, p.Cutoff = range []uint64{1, math.MaxUint64} {
			if maps.Equal(got, solve(t, session, lca.NewQuery(p.Problem, p), g.vertices())) {
				t.Errorf("%+v: the cut-off %d gives the same, so this pins nothing", p, c.cutoff)
			}
		}
	}
}

func TestAnswersDependOnNoOrderBatchCacheOrConcurrency(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, seed := drawGraph(t, 40), rapid.Uint64().Draw(t, "seed")
		query := rapid.SampledFrom(everyQuery).Draw(t, "query").query
		want := solve(t, open(t, lca.Config{Oracle: g.resident(), Seed: seed}), query, g.vertices())

		oracle := rapid.SampledFrom([]lca.Oracle{g.resident(), g.remote()}).Draw(t, "oracle")
		cache := rapid.SampledFrom([]int64{0, 1, 20_000, lca.DefaultCacheSize}).Draw(t, "cache")
		session := open(t, lca.Config{Oracle: oracle, Seed: seed + 1}, lca.WithCacheSize(cache))
		query.Seed = &seed
		asked := rapid.Permutation(slices.Repeat(g.vertices(), 2)).Draw(t, "order")
		batches := slices.Collect(slices.Chunk(asked, rapid.IntRange(1, len(asked)).Draw(t, "batch")))

		var group errgroup.Group
		group.SetLimit(rapid.IntRange(1, 8).Draw(t, "callers"))
		answers := make([]lca.Answers, len(batches))
		for i, batch := range batches {
			group.Go(func() (err error) { answers[i], err = session.Ask(t.Context(), query, batch); return err })
		}
		if err := group.Wait(); err != nil {
			t.Fatal(err)
		}
		got := solution{}
		for i, batch := range batches {
			got.add(batch, answers[i])
			for _, v := range batch {
				mustEqual(t, got, solution{v: want[v]})
			}
		}
	})
}

func TestEverySolutionIsValid(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, query := drawGraph(t, 60), rapid.SampledFrom(everyQuery).Draw(t, "query").query
		s := solve(t, open(t, lca.Config{Oracle: g.resident(), Seed: rapid.Uint64().Draw(t, "seed")}), query, g.vertices())
		maximal := query.Algorithm != lca.Bounded
		for v, list := range g {
			some := func(test func(u lca.Vertex) bool) bool { return slices.ContainsFunc(list, test) }
			var valid bool
			switch query.Problem {
			case lca.MIS:
				dominated := some(func(u lca.Vertex) bool { return s[u] == 1 })
				valid = dominated == (s[v] == 0) || !maximal && s[v] == 0
			case lca.Match:
				valid = s[v] != v && s[s[v]] == v && slices.Contains(list, s[v]) ||
					s[v] == v && !(maximal && some(func(u lca.Vertex) bool { return s[u] == u }))
			case lca.Color:
				valid = s[v] <= uint64(len(list)) && !some(func(u lca.Vertex) bool { return s[u] == s[v] })
			case lca.Cluster:
				valid = s[s[v]] == s[v] && (s[v] == v || slices.Contains(list, s[v]))
			case lca.Cover:
				valid = s[v] == 1 || !some(func(u lca.Vertex) bool { return s[u] == 0 })
			}
			if !valid {
				t.Fatalf("vertex %d with the answer %d and the list %v", v, s[v], list)
			}
		}
	})
}

func TestALargeBatchEqualsItsTwin(t *testing.T) {
	g := randomGraph(1, 5000, 15_000) // Several workers in memory, and several waves on a remote graph.
	equalsTwin(t, g, 3, lca.NewQuery(lca.MIS), twinMIS(g, 3, lca.RandomOrder))
	equalsTwin(t, g, 3, lca.NewQuery(lca.Match), twinMatch(g, 3, lca.RandomOrder))
	small := open(t, lca.Config{Oracle: g.resident(), Seed: 3}, lca.WithCacheSize(50_000))
	mustEqual(t, solve(t, small, lca.NewQuery(lca.Match), g.vertices()), twinMatch(g, 3, lca.RandomOrder))
}

func TestFaultsAreErrorsForEveryAlgorithm(t *testing.T) {
	g := awkward["clique"]
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	for _, oracle := range []lca.Oracle{g.resident(), g.remote()} {
		session, poor, closed := open(t, lca.Config{Oracle: oracle}), open(t, lca.Config{Oracle: oracle, Budget: 5}), open(t, lca.Config{Oracle: oracle})
		_ = closed.Close()
		for _, c := range everyQuery {
			expect := func(want error, text string) func(lca.Answers, error) {
				return func(_ lca.Answers, err error) {
					if !errors.Is(err, want) || !strings.Contains(err.Error(), text) {
						t.Errorf("%+v: got %v, want %v with %q", c.query, err, want, text)
					}
				}
			}
			expect(lca.ErrUnknownVertex, "99")(session.Ask(t.Context(), c.query, []lca.Vertex{1, 99}))
			expect(context.Canceled, "")(session.Ask(ended, c.query, g.vertices()))
			expect(lca.ErrBudget, "`budget`")(poor.Ask(t.Context(), c.query, g.vertices()))
			expect(lca.ErrClosed, "")(closed.Ask(t.Context(), c.query, g.vertices()))
			if c.query.Algorithm == lca.Weak || c.query.Algorithm == lca.IsraeliItai || c.query.Algorithm == lca.Bounded {
				c.query.MaxDegree = 7
				expect(lca.ErrInconsistent, "`max-degree`")(session.Ask(t.Context(), c.query, g.vertices()))
			}
		}
	}
}

func TestAMissingInterfaceIsNamed(t *testing.T) {
	session := open(t, lca.Config{Oracle: oracleFunc(awkward["path"].remote().Neighbors)})
	_, listing := session.MIS(t.Context(), []lca.Vertex{1}, lca.Weak)
	_, sampling := session.Estimate(t.Context(), lca.NewQuery(lca.MIS), lca.Sampling{})
	for name, err := range map[string]error{"lca.Lister": listing, "lca.Indexer": sampling} {
		if !errors.Is(err, lca.ErrUnsupported) || !strings.Contains(err.Error(), name) {
			t.Errorf("got %v, want one that names %s", err, name)
		}
	}
}

func TestOptionsThatDoNotGoTogether(t *testing.T) {
	session := open(t, lca.Config{Oracle: awkward["path"].resident()})
	good := plan(t, session, lca.NewQuery(lca.Match, lca.Bounded))
	edited, seeded := good, good
	edited.Cutoff, seeded.Seed = 0, 1
	for _, query := range []lca.Query{
		{},
		lca.NewQuery(lca.MIS, lca.Augment),
		lca.NewQuery(lca.MIS, lca.Epsilon(0.1)),
		lca.NewQuery(lca.MIS, lca.Bounded, lca.Phases(2)),
		lca.NewQuery(lca.MIS, lca.Weak, lca.DegreeOrder),
		lca.NewQuery(lca.MIS, lca.Order("best")),
		lca.NewQuery(lca.MIS, lca.Independence(4)),
		lca.NewQuery(lca.MIS, lca.KWise, lca.Independence(1)),
		lca.NewQuery(lca.MIS, lca.MaxDegree(4)),
		lca.NewQuery(lca.Match, lca.Epsilon(0)),
		lca.NewQuery(lca.Match, lca.Epsilon(1)),
		lca.NewQuery(lca.Match, lca.Epsilon(math.NaN())),
		lca.NewQuery(lca.Match, lca.Phases(-1)),
		lca.NewQuery(lca.Match, lca.Phases(2000)),
		lca.NewQuery(lca.Match, lca.Greedy, lca.Phases(2)),
		lca.NewQuery(lca.Match, lca.Epsilon(0.1), lca.Phases(2)),
		lca.NewQuery(lca.Match, lca.Bounded, lca.Phases(2)),
		lca.NewQuery(lca.MIS, good),
		lca.NewQuery(lca.Match, good, lca.Augment),
		lca.NewQuery(lca.Match, edited),
		lca.NewQuery(lca.Match, seeded),
	} {
		if _, err := session.Ask(t.Context(), query, nil); !errors.Is(err, lca.ErrInvalidOptions) {
			t.Errorf("%+v: got %v", query, err)
		}
	}
}

func TestParseVertex(t *testing.T) {
	for label, want := range map[string]lca.Vertex{"0": 0, "42": 42, "0x2A": 42, "18446744073709551615": 1<<64 - 1} {
		if v, isName := lca.ParseVertex(label); v != want || isName {
			t.Errorf("%q: got %d, %v", label, v, isName)
		}
	}
	for _, name := range []string{"alice", "007", "-1", "+1", "1.0", "1_0", "0x", "0X1", "0x+1", "18446744073709551616", "a#1", "", "\u00e9"} {
		hash := fnv.New64a()
		_, _ = hash.Write([]byte(name))
		if v, isName := lca.ParseVertex(strings.ReplaceAll(name, "\u00e9", "e\u0301")); v != hash.Sum64() || !isName {
			t.Errorf("%q: got %#x, %v", name, v, isName)
		}
	}
	if v, _ := lca.ParseVertex("alice"); v != 0x508b2abb65a03907 {
		t.Errorf("alice is %#x", v)
	}
}

func TestAWarmQuestionAllocatesOnlyItsResult(t *testing.T) {
	if raceDetector {
		t.Skip("the race detector makes pools drop their items")
	}
	ctx, session, vertices := t.Context(), open(t, lca.Config{Oracle: torus(100)}), []lca.Vertex{42}
	for _, c := range everyQuery {
		if n := testing.AllocsPerRun(20, func() { _, _ = session.Ask(ctx, c.query, vertices) }); n != 1 {
			t.Errorf("%+v: %v allocations", c.query, n)
		}
	}
	if n := testing.AllocsPerRun(20, func() { _, _ = session.MIS(ctx, vertices, lca.DegreeOrder) }); n != 1 {
		t.Errorf("MIS: %v allocations", n)
	}
}

func TestEveryProblemHasEachOfItsParts(t *testing.T) {
	g := awkward["petersen"]
	ctx, session := t.Context(), open(t, lca.Config{Oracle: g.resident()})
	for _, spec := range problem.All {
		for _, algorithm := range spec.Algorithms {
			query, asked := lca.NewQuery(lca.Problem(spec.Name), lca.Algorithm(algorithm)), session
			if algorithm == problem.Average || algorithm == problem.Single {
				query.Cut = new(0.5)
				asked = open(t, lca.Config{Oracle: withScores(g, lca.Scores{Edges: lca.Weights}, 1, (*rand.Rand).Float64).resident()})
			}
			a, err := asked.Ask(ctx, query, g.vertices())
			filled := map[problem.Kind]int{
				problem.MemberAnswer: len(a.Members), problem.PartnerAnswer: len(a.Partners), problem.ColorAnswer: len(a.Colors),
				problem.PivotAnswer: len(a.Pivots), problem.ClusterAnswer: len(a.Clusters),
			}
			if err != nil || filled[spec.Answer] != len(g) {
				t.Errorf("%s %s: %+v, %v", spec.Name, algorithm, a, err)
			}
		}
		if _, err := session.Estimate(ctx, lca.NewQuery(lca.Problem(spec.Name)), lca.Sampling{}); (err == nil) != spec.Estimable {
			t.Errorf("estimate %s: %v", spec.Name, err)
		} else if err != nil && !strings.Contains(err.Error(), "estimate mis, match,") {
			t.Errorf("estimate %s: %v gives no remedy", spec.Name, err)
		}
		explainVertex(t, session, lca.NewQuery(lca.Problem(spec.Name)), 1, 0)
	}
}

// zeroDegrees is a resident graph whose degrees contradict its lists.
type zeroDegrees struct{ *memory.Graph }

func (zeroDegrees) Degree(lca.Vertex) (int, error) { return 0, nil }

func TestErrorsNameVerticesByTheirLabels(t *testing.T) {
	var b memory.Builder
	b.AddLabeledEdge("Kelp", "Puffin")
	b.AddLabeledEdge("Kelp", "0x2a")
	g, err := b.Build(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	kelp, _ := lca.ParseVertex("Kelp")
	oneWay := struct {
		lca.Oracle
		lca.Namer
	}{oracleFunc(func(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
		lists, err := g.Neighbors(ctx, vertices)
		if i := slices.Index(vertices, 0x2a); i >= 0 {
			lists[i] = nil
		}
		return lists, err
	}), g}
	_, budget := open(t, lca.Config{Oracle: g, Budget: 1}).MIS(t.Context(), []lca.Vertex{kelp})
	_, degree := open(t, lca.Config{Oracle: g}).MIS(t.Context(), []lca.Vertex{kelp}, lca.Weak, lca.MaxDegree(1))
	_, symmetry := open(t, lca.Config{Oracle: oneWay}).MIS(t.Context(), []lca.Vertex{kelp, 0x2a})
	puffin, _ := lca.ParseVertex("Puffin")
	_, colors := open(t, lca.Config{Oracle: zeroDegrees{g}}).Color(t.Context(), []lca.Vertex{kelp, puffin}, lca.Weak, lca.MaxDegree(2))
	for want, err := range map[string]error{
		`vertex "Kelp" needs`: budget, `vertex "Kelp" has 2`: degree, `"Kelp" lists 0x2a,`: symmetry, `" has more neighbours`: colors,
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
