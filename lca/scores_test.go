package lca_test

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// scoredGraph is a graph with scores, in the plain form that the twins work on.
type scoredGraph struct {
	graph
	scores     lca.Scores
	weights    map[[2]lca.Vertex]float64 // the smaller end first
	priorities map[lca.Vertex]float64
}

// withScores draws each score from values, and leaves a quarter of the vertices without a priority.
func withScores(g graph, scores lca.Scores, seed uint64, values func(*rand.Rand) float64) scoredGraph {
	r := rand.New(rand.NewPCG(seed, 2))
	s := scoredGraph{g, scores, map[[2]lca.Vertex]float64{}, map[lca.Vertex]float64{}}
	for _, e := range g.edges() {
		s.weights[e] = values(r)
	}
	for _, v := range g.vertices() {
		if scores.Priorities && r.IntN(4) > 0 {
			s.priorities[v] = values(r)
		}
	}
	return s
}

func manyTies(r *rand.Rand) float64 {
	values := []float64{-math.MaxFloat64, -2.5, -1, math.Copysign(0, -1), 0, 0, 5e-324, 0.1, 1, 1, math.MaxFloat64}
	return values[r.IntN(len(values))]
}

func drawScoredGraph(t *rapid.T, n int) scoredGraph {
	scores := lca.Scores{
		Edges:      rapid.SampledFrom([]lca.EdgeScore{lca.Weights, lca.Distances, ""}).Draw(t, "edges"),
		Priorities: rapid.Bool().Draw(t, "priorities"),
	}
	return withScores(drawGraph(t, n), scores, rapid.Uint64().Draw(t, "scores"), manyTies)
}

func (g scoredGraph) weight(u, v lca.Vertex) float64 {
	return g.weights[[2]lca.Vertex{min(u, v), max(u, v)}]
}

// strength is the weight, or the negated distance.
func (g scoredGraph) strength(u, v lca.Vertex) float64 {
	if g.scores.Edges == lca.Distances {
		return -g.weight(u, v)
	}
	return g.weight(u, v)
}

func (g scoredGraph) priority(v lca.Vertex) float64 {
	if p, ok := g.priorities[v]; ok {
		return p
	}
	return lca.NoPriority()
}

func (g scoredGraph) resident() *memory.Graph {
	var b memory.Builder
	b.SetScores(g.scores)
	for _, e := range g.edges() {
		if g.scores.Edges == "" {
			b.AddEdge(e[0], e[1])
		} else {
			b.AddWeightedEdge(e[0], e[1], g.weights[e])
		}
	}
	for v := range g.graph {
		b.AddVertex(v)
	}
	for v, p := range g.priorities {
		b.SetPriority(v, p)
	}
	built, err := b.Build(context.Background())
	if err != nil {
		panic(err)
	}
	return built
}

// scoredRemote gives unsorted lists with a loop, and with repeats that have a worse weight.
type scoredRemote struct {
	remote
	g    scoredGraph
	edit func(v lca.Vertex, list *lca.ScoredList)
}

func (g scoredGraph) remote() scoredRemote { return scoredRemote{remote: g.graph.remote(), g: g} }

func (r scoredRemote) Scores() lca.Scores { return r.g.scores }

func (r scoredRemote) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	lists, err := r.Neighbors(ctx, vertices)
	worst := -math.MaxFloat64
	if r.g.scores.Edges == lca.Distances {
		worst = math.MaxFloat64
	}
	scored := make([]lca.ScoredList, len(lists))
	for i, list := range lists {
		v, l := vertices[i], &scored[i]
		l.Neighbors, l.Priority = list, r.g.priority(v)
		for j, u := range list {
			weight := r.g.weight(u, v)
			if slices.Contains(list[j+1:], u) {
				weight = worst
			}
			l.Weights, l.Priorities = append(l.Weights, weight), append(l.Priorities, r.g.priority(u))
		}
		if r.edit != nil {
			r.edit(v, l)
		}
	}
	return scored, err
}

func (g scoredGraph) twinPivots(seed uint64, order lca.Order, join lca.Join) solution {
	class := map[lca.Order]func(lca.Vertex) float64{
		lca.RandomOrder:   func(lca.Vertex) float64 { return 0 },
		lca.DegreeOrder:   func(v lca.Vertex) float64 { return float64(len(g.graph[v])) },
		lca.PriorityOrder: func(v lca.Vertex) float64 { return -g.priority(v) },
	}[order]
	pivots := solution{}
	for _, v := range slices.SortedFunc(slices.Values(g.vertices()), func(u, v lca.Vertex) int {
		return cmp.Or(cmp.Compare(class(u), class(v)), cmp.Compare(rankOf(seed, 1, u), rankOf(seed, 1, v)))
	}) {
		if _, taken := pivots[v]; taken {
			continue
		}
		pivots[v] = v
		for _, u := range g.graph[v] {
			if old, taken := pivots[u]; !taken || join == lca.Strongest && g.strength(u, v) > g.strength(u, old) {
				pivots[u] = v
			}
		}
	}
	return pivots
}

func (g scoredGraph) twinPartners(seed uint64, order lca.Order) solution {
	if order != lca.WeightOrder {
		return twinMatch(g.graph, seed, order)
	}
	partners := emptyMatching(g.graph)
	for _, e := range slices.SortedFunc(slices.Values(g.edges()), func(a, b [2]lca.Vertex) int {
		return cmp.Or(cmp.Compare(g.strength(b[0], b[1]), g.strength(a[0], a[1])), cmp.Compare(rankOf(seed, 2, a[:]...), rankOf(seed, 2, b[:]...)))
	}) {
		if u, v := e[0], e[1]; partners[u] == u && partners[v] == v {
			partners[u], partners[v] = v, u
		}
	}
	return partners
}

// defaults returns the query with the order and the join that the graph's scores select.
func (g scoredGraph) defaults(q lca.Query) lca.Query {
	order, join := lca.RandomOrder, lca.Earliest
	if onEdges := q.Problem == lca.Match || q.Problem == lca.Cover; onEdges && g.scores.Edges != "" {
		order = lca.WeightOrder
	} else if !onEdges && g.scores.Priorities {
		order = lca.PriorityOrder
	}
	if g.scores.Edges != "" {
		join = lca.Strongest
	}
	q.Order, q.Join = cmp.Or(q.Order, order), cmp.Or(q.Join, join)
	return q
}

// twin returns the answers of a whole-graph pass for all the vertices, in ascending order.
func (g scoredGraph) twin(seed uint64, q lca.Query) (a lca.Answers) {
	q, vertices := g.defaults(q), g.vertices()
	if q.Problem == lca.Match || q.Problem == lca.Cover {
		partners := g.twinPartners(seed, q.Order)
		for _, v := range vertices {
			matched := partners[v] != v
			if q.Problem == lca.Cover {
				a.Members = append(a.Members, matched)
				continue
			}
			a.Partners = append(a.Partners, lca.Partner{Vertex: partners[v] * bit(matched), Matched: matched})
			if g.scores.Edges != "" {
				a.Weights = append(a.Weights, g.weight(v, partners[v]))
			}
		}
		return a
	}
	pivots := g.twinPivots(seed, q.Order, q.Join)
	for _, v := range vertices {
		switch pivot := pivots[v]; q.Problem {
		case lca.MIS:
			a.Members = append(a.Members, pivot == v)
		case lca.Cluster:
			a.Pivots = append(a.Pivots, pivot)
		default:
			others := slices.DeleteFunc(slices.Clone(vertices), func(u lca.Vertex) bool { return u == pivot || pivots[u] != pivot })
			a.Clusters = append(a.Clusters, append([]lca.Vertex{pivot}, others...))
		}
	}
	return a
}

// greedyQueries returns each greedy problem in each order and join that the graph allows, and with neither.
func (g scoredGraph) greedyQueries() (queries []lca.Query) {
	for _, spec := range problem.All {
		for _, order := range append(spec.Orders, "") {
			for _, join := range append(spec.Joins, "") {
				if spec.Orders != nil && (order != problem.PriorityOrder || g.scores.Priorities) &&
					(order != problem.WeightOrder && join != problem.Strongest || g.scores.Edges != "") {
					queries = append(queries, lca.NewQuery(lca.Problem(spec.Name), lca.Order(order), lca.Join(join)))
				}
			}
		}
	}
	return queries
}

func TestScoredAnswersEqualTheirTwins(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g, seed := drawScoredGraph(t, 40), rapid.Uint64().Draw(t, "seed")
		cache := lca.WithCacheSize(rapid.SampledFrom([]int64{0, lca.DefaultCacheSize}).Draw(t, "cache"))
		for _, oracle := range []lca.Oracle{g.resident(), g.remote()} {
			session := open(t, lca.Config{Oracle: oracle, Seed: seed}, cache)
			for _, query := range g.greedyQueries() {
				got, err := session.Ask(t.Context(), query, g.vertices())
				if want := g.twin(seed, query); err != nil || !reflect.DeepEqual(got, want) {
					t.Fatalf("%+v: got %v, %v; want %v", query, got, err, want)
				}
			}
		}
	})
}

func TestLoneScoredQuestionsEqualTheirTwins(t *testing.T) { // Only they fetch ahead.
	g := withScores(randomGraph(1, 60, 150), lca.Scores{Edges: lca.Distances, Priorities: true}, 1, manyTies)
	session := open(t, lca.Config{Oracle: g.remote()}, lca.WithCacheSize(0))
	partners, clusters := g.twin(0, lca.NewQuery(lca.Match)).Partners, g.twin(0, lca.NewQuery(lca.Members)).Clusters
	for i, v := range g.vertices() {
		partner, matchErr := session.Match(t.Context(), []lca.Vertex{v})
		cluster, err := session.Members(t.Context(), []lca.Vertex{v})
		if matchErr != nil || err != nil || partner[0] != partners[i] || !slices.Equal(cluster[0], clusters[i]) {
			t.Fatalf("vertex %d: %v, %v, %v, %v", v, partner, matchErr, cluster, err)
		}
	}
}

func TestScoredAnswersAreThoseOfTheirFirstRelease(t *testing.T) {
	g := withScores(pinnedGraph(), lca.Scores{Edges: lca.Weights, Priorities: true}, 1, func(r *rand.Rand) float64 { return float64(r.Uint64() % 8) })
	session := open(t, lca.Config{Oracle: g.resident(), Seed: 7})
	for problem, want := range map[lca.Problem]string{lca.Match: "1772e64b", lca.MIS: "87c79484", lca.Cluster: "e6594bdb"} {
		if got := digest(solve(t, session, lca.NewQuery(problem), g.vertices())); got != want {
			t.Errorf("%s: digest %s, want %s", problem, got, want)
		}
	}
}

func TestOtherAlgorithmsAndOldPlansIgnoreScores(t *testing.T) {
	g := withScores(randomGraph(1, 50, 100), lca.Scores{Edges: lca.Weights, Priorities: true}, 1, manyTies)
	plain, scored := open(t, lca.Config{Oracle: g.graph.resident()}), open(t, lca.Config{Oracle: g.remote()})
	for _, c := range everyQuery {
		p := plan(t, plain, c.query)
		want := solve(t, plain, c.query, g.vertices())
		mustEqual(t, solve(t, scored, lca.NewQuery(p.Problem, p), g.vertices()), want)
		if p.Algorithm != lca.Greedy {
			mustEqual(t, solve(t, scored, c.query, g.vertices()), want)
		}
	}
}

func TestAnOrderOrJoinThatDoesNotFitIsRefused(t *testing.T) {
	g := withScores(awkward["path"], lca.Scores{Edges: lca.Weights, Priorities: true}, 1, manyTies)
	plain, scored := open(t, lca.Config{Oracle: g.graph.resident()}), open(t, lca.Config{Oracle: g.resident()})
	strongest := plan(t, scored, lca.NewQuery(lca.Cluster, lca.RandomOrder))
	for _, c := range []struct {
		session *lca.Session
		query   lca.Query
		want    string
	}{
		{plain, lca.NewQuery(lca.Match, lca.WeightOrder), "`weight`"},
		{plain, lca.NewQuery(lca.Members, lca.Strongest), "`weight`"},
		{plain, lca.NewQuery(lca.Cluster, strongest), "`weight`"},
		{plain, lca.NewQuery(lca.MIS, lca.PriorityOrder), "`priority`"},
		{scored, lca.NewQuery(lca.MIS, lca.WeightOrder), "random, degree or priority"},
		{scored, lca.NewQuery(lca.Cover, lca.PriorityOrder), "random, degree or weight"},
		{scored, lca.NewQuery(lca.Match, lca.Augment, lca.WeightOrder), "ignores scores"},
		{scored, lca.NewQuery(lca.Color, lca.PriorityOrder), "ignores scores"},
		{scored, lca.NewQuery(lca.MIS, lca.Earliest), "takes no `join`; leave it out, or ask for cluster or members"},
		{scored, lca.NewQuery(lca.Cluster, lca.Join("best")), "earliest or strongest"},
		{scored, lca.NewQuery(lca.Cluster, strongest, lca.Earliest), "made with join strongest"},
	} {
		if _, err := c.session.Ask(t.Context(), c.query, nil); !errors.Is(err, lca.ErrInvalidOptions) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%+v: got %v, want %s", c.query, err, c.want)
		}
	}
}

func TestBadScoresAreErrors(t *testing.T) {
	g := withScores(awkward["triangle"], lca.Scores{Edges: lca.Weights, Priorities: true}, 1, func(*rand.Rand) float64 { return 1 })
	for want, c := range map[string]struct {
		kind error
		edit func(*lca.ScoredList)
	}{
		"at the first and":  {lca.ErrInconsistent, func(l *lca.ScoredList) { l.Weights[0] = 2 }},
		"in one place and":  {lca.ErrInconsistent, func(l *lca.ScoredList) { l.Priorities[2] = 2 }},
		"1 has the priorit": {lca.ErrInconsistent, func(l *lca.ScoredList) { l.Priority = 2 }},
		"one score for":     {lca.ErrInconsistent, func(l *lca.ScoredList) { l.Weights = nil }},
		"the weight NaN":    {lca.ErrBadGraph, func(l *lca.ScoredList) { l.Weights[0] = math.NaN() }},
		"the weight -Inf":   {lca.ErrBadGraph, func(l *lca.ScoredList) { l.Weights[0] = math.Inf(-1) }},
		"the priority +Inf": {lca.ErrBadGraph, func(l *lca.ScoredList) { l.Priorities[2] = math.Inf(1) }},
	} {
		oracle := g.remote()
		oracle.edit = func(v lca.Vertex, list *lca.ScoredList) {
			if v == 1 {
				c.edit(list)
			}
		}
		_, err := open(t, lca.Config{Oracle: oracle}).Members(t.Context(), g.vertices())
		if !errors.Is(err, c.kind) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestASessionGivesCleanScoredListsAndTheirRange(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := drawScoredGraph(t, 20)
		want, _ := g.resident().ScoredNeighbors(t.Context(), g.vertices())
		wantInfo, _ := g.resident().Info(t.Context())
		for _, oracle := range []lca.Oracle{g.resident(), g.remote()} {
			session := open(t, lca.Config{Oracle: oracle})
			got, err := session.ScoredNeighbors(t.Context(), g.vertices())
			if err != nil || session.Scores() != g.scores || !slices.EqualFunc(got, want, func(a, b lca.ScoredList) bool {
				return slices.Equal(a.Neighbors, b.Neighbors) && slices.Equal(a.Weights, b.Weights) &&
					slices.Equal(a.Priorities, b.Priorities) && (a.Priority == b.Priority || !g.scores.Priorities)
			}) {
				t.Fatalf("got %v, %v; want %v", got, err, want)
			}
			if info, err := session.Info(t.Context()); err != nil || info != wantInfo {
				t.Fatalf("got %+v, %v; want %+v", info, err, wantInfo)
			}
		}
	})
}

func TestACallerCannotChangeACluster(t *testing.T) {
	session := open(t, lca.Config{Oracle: awkward["triangle"].resident()})
	first, _ := session.Members(t.Context(), []lca.Vertex{0})
	want := slices.Clone(first[0])
	clear(first[0])
	if again, err := session.Members(t.Context(), []lca.Vertex{0}); err != nil || !slices.Equal(again[0], want) {
		t.Errorf("got %v, %v; want %v", again, err, want)
	}
}

func TestExplanationsGiveTheScores(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := drawScoredGraph(t, 20)
		query := rapid.SampledFrom(g.greedyQueries()).Draw(t, "query")
		v := rapid.SampledFrom(g.vertices()).Draw(t, "vertex")
		e := explainVertex(t, open(t, lca.Config{Oracle: g.resident()}), query, v, 0)
		if remote := explainVertex(t, open(t, lca.Config{Oracle: g.remote()}), query, v, 0); !reflect.DeepEqual(e, remote) {
			t.Fatalf("in memory %+v, and remote %+v", e, remote)
		}
		weighted := g.scores.Edges != ""
		for i, edge := range e.Edges {
			if weighted && e.Weights[i] != g.weights[edge] {
				t.Fatalf("edge %v has the weight %v", edge, e.Weights[i])
			}
		}
		for _, f := range e.Facts {
			onEdge := weighted && f.Claim != lca.InSet && f.Claim != lca.Unmatched && f.Other != f.Vertex
			priority, has := g.priorities[f.Vertex]
			if (f.Weight != nil) != onEdge || onEdge && *f.Weight != g.weight(f.Vertex, f.Other) || (f.Priority != nil) != has || has && *f.Priority != priority {
				t.Fatalf("wrong scores in %+v", f)
			}
		}
		// Each neighbour with a better edge than the pivot's must be stated to be outside the set.
		if root := e.Facts[0]; root.Claim == lca.HasPivot && root.Other != v && g.defaults(query).Join == lca.Strongest {
			for _, u := range g.graph[v] {
				stated := slices.ContainsFunc(root.Because, func(i int) bool { return e.Facts[i].Claim == lca.NotInSet && e.Facts[i].Vertex == u })
				if better := cmp.Compare(g.strength(v, u), g.strength(v, root.Other)); better != 0 && stated != (better > 0) {
					t.Fatalf("neighbour %d in %+v", u, e)
				}
			}
		}
	})
}

func TestAChainOfRisingWeightsEndsInAnAnswerOrTheBudgetError(t *testing.T) {
	defer debug.SetMaxStack(debug.SetMaxStack(16 << 20))
	length := lca.Vertex(300_000)
	if raceDetector {
		length = 20_000
	}
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights})
	for v := range length {
		b.AddWeightedEdge(v, v+1, float64(v))
	}
	g, err := b.Build(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	// The last edge is taken, and every second one before it, which leaves out the first vertex.
	mustEqual(t, solve(t, open(t, lca.Config{Oracle: g}), lca.NewQuery(lca.Match), []lca.Vertex{0, 1}), solution{0: 0, 1: 2})
	if _, err := open(t, lca.Config{Oracle: g, Budget: 100_000}).Match(t.Context(), []lca.Vertex{0}); !errors.Is(err, lca.ErrBudget) {
		t.Errorf("got %v", err)
	}
}

func TestScoresCostNoRoundTripsOfTheirOwn(t *testing.T) {
	skipIfShort(t)
	const n = 50_000
	g := withScores(randomGraph(1, n, 5*n), lca.Scores{Edges: lca.Weights, Priorities: true}, 1, (*rand.Rand).Float64)
	oracle := g.remote()
	for problem, most := range map[lca.Problem]uint64{lca.MIS: 40, lca.Match: 80} {
		session := open(t, lca.Config{Oracle: oracle})
		solve(t, session, lca.NewQuery(problem), randomVertices(1, n, 1000))
		s := stats(t, session)
		if t.Logf("%s: %+v", problem, s); s.RoundTrips > most || s.DegreesRead != 0 {
			t.Errorf("%s took more than %d round trips, or read degrees", problem, most)
		}
	}
}
