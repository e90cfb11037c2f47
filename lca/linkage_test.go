package lca_test

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"math/big"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

type pair = [2]lca.Vertex

// records is a graph with all that a linkage reads. Its vertices are 0 to n − 1.
type records struct {
	n               lca.Vertex
	kind            lca.EdgeScore
	weights         map[pair]float64
	same, different map[pair]bool
	priorities      map[lca.Vertex]float64
	sources         map[lca.Vertex]string
}

var someScores = []float64{-0.5, 0, 0.1, 0.2, 0.3, 0.5, 0.5, 0.7, 0.9, 0.9, 1, 1}

func pick[T any](r *rand.Rand, values []T) T { return values[r.IntN(len(values))] }

func randomPair(r *rand.Rand, n lca.Vertex) pair {
	u, v := r.Uint64N(n), r.Uint64N(n-1)
	if v >= u {
		return pair{u, v + 1}
	}
	return pair{v, u}
}

func randomRecords(r *rand.Rand) records {
	g := records{
		n: 2 + r.Uint64N(14), kind: pick(r, []lca.EdgeScore{lca.Weights, lca.Distances}), weights: map[pair]float64{},
		same: map[pair]bool{}, different: map[pair]bool{}, priorities: map[lca.Vertex]float64{}, sources: map[lca.Vertex]string{},
	}
	for range r.IntN(4 * int(g.n)) {
		g.weights[randomPair(r, g.n)] = pick(r, someScores)
	}
	for range r.IntN(2) * r.IntN(int(g.n)) {
		pick(r, []map[pair]bool{g.same, g.different})[randomPair(r, g.n)] = true
	}
	for v := range g.n {
		if g.sources[v] = pick(r, []string{"", "a", "b", "c", "d"}); r.IntN(2) == 0 {
			g.priorities[v] = float64(r.IntN(3))
		}
	}
	return g
}

func (g records) build() *memory.Graph {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: g.kind, Priorities: true, Sources: true, Decisions: true})
	for v := range g.n {
		b.SetSource(v, g.sources[v])
	}
	for v, priority := range g.priorities {
		b.SetPriority(v, priority)
	}
	for e, weight := range g.weights {
		b.AddWeightedEdge(e[0], e[1], weight)
	}
	for decision, pairs := range map[lca.Decision]map[pair]bool{lca.Same: g.same, lca.Different: g.different} {
		for e := range pairs {
			b.AddDecision(e[1], e[0], decision)
		}
	}
	return must(b.Build(context.Background()))
}

func (g records) sign() float64 {
	return map[lca.EdgeScore]float64{lca.Weights: 1, lca.Distances: -1}[g.kind]
}

func (g records) randomQuery(r *rand.Rand) lca.Query {
	cut := pick(r, []float64{-0.2, 0.1, 0.25, 0.3, 0.5, 0.7, 0.9})
	return lca.NewQuery(lca.Members, pick(r, []lca.Algorithm{lca.Average, lca.Single}), lca.Seed(r.Uint64()),
		lca.Cut(cut), lca.Missing(cut-g.sign()*pick(r, []float64{0.1, 0.3, 1})),
		lca.MaxSize(pick(r, []int{0, 0, 0, 1, 2, 4})), lca.OnePerSource(r.IntN(3) == 0))
}

// twinKey is the place of a link in the order of merges.
type twinKey struct {
	decided bool
	score   *big.Rat
	turn    []uint64
}

func (a twinKey) before(b twinKey) bool {
	return cmp.Or(cmp.Compare(bit(b.decided), bit(a.decided)), b.score.Cmp(a.score), slices.Compare(a.turn, b.turn)) < 0
}

// twinLink looks at every pair between two groups, and reports whether they may merge.
func (g records) twinLink(q lca.Query, a, b []lca.Vertex) (key twinKey, allowed bool) {
	exact := func(x float64) *big.Rat { return big.NewRat(int64(math.RoundToEven(g.sign()*x*1e9)), 1) }
	var sames, edges []twinKey
	sum, clash := new(big.Rat), false
	for _, u := range a {
		for _, v := range b {
			e := pair{min(u, v), max(u, v)}
			turn := []uint64{rankOf(*q.Seed, 2, e[0], e[1]), e[0], e[1]}
			weight, isEdge := g.weights[e]
			if g.different[e] {
				return key, false
			} else if g.same[e] {
				sames = append(sames, twinKey{true, new(big.Rat), turn})
			}
			if isEdge {
				edges = append(edges, twinKey{false, exact(weight), turn})
			} else {
				weight = *q.Missing
			}
			sum.Add(sum, exact(weight))
			clash = clash || q.OnePerSource && g.sources[u] != "" && g.sources[u] == g.sources[v]
		}
	}
	for i := 0; q.Algorithm == lca.Average && i < len(edges); i++ {
		edges[i].score = new(big.Rat).Quo(sum, big.NewRat(int64(len(a)*len(b)), 1))
	}
	for i, k := range slices.Concat(sames, edges) {
		if i == 0 || k.before(key) {
			key = k
		}
	}
	fits := !clash && (q.MaxSize == 0 || len(a)+len(b) <= q.MaxSize)
	return key, key.decided || len(edges) > 0 && fits && key.score.Cmp(exact(*q.Cut)) >= 0
}

// twinMembers takes the first allowed link of the whole graph, again and again.
func (g records) twinMembers(q lca.Query) [][]lca.Vertex {
	groups := slices.Collect(slices.Chunk(firstVertices(int(g.n)), 1))
	for {
		var first twinKey
		a, b := -1, -1
		for i := range groups {
			for j := range i {
				if key, allowed := g.twinLink(q, groups[i], groups[j]); allowed && (a < 0 || key.before(first)) {
					first, a, b = key, i, j
				}
			}
		}
		if a < 0 {
			break
		}
		groups[b] = slices.Concat(groups[b], groups[a])
		groups = slices.Delete(groups, a, a+1)
	}
	members := make([][]lca.Vertex, g.n)
	for _, group := range groups {
		slices.Sort(group)
		priority := func(v lca.Vertex) float64 {
			if p, has := g.priorities[v]; has {
				return p
			}
			return lca.NoPriority()
		}
		first := slices.MaxFunc(group, func(u, v lca.Vertex) int { return cmp.Compare(priority(u), priority(v)) })
		cluster := append([]lca.Vertex{first}, slices.DeleteFunc(group, func(v lca.Vertex) bool { return v == first })...)
		for _, v := range cluster {
			members[v] = cluster
		}
	}
	return members
}

// twinPartners is the matching in weight order, with decisions.
func (g records) twinPartners(seed uint64) []lca.Partner {
	pairs := slices.Concat(slices.Collect(maps.Keys(g.same)), slices.Collect(maps.Keys(g.weights)))
	weight := func(e pair) float64 {
		if g.same[e] {
			return math.Inf(1)
		}
		return g.sign() * g.weights[e]
	}
	slices.SortFunc(pairs, func(a, b pair) int {
		return cmp.Or(cmp.Compare(weight(b), weight(a)), cmp.Compare(rankOf(seed, 2, a[0], a[1]), rankOf(seed, 2, b[0], b[1])))
	})
	partners := make([]lca.Partner, g.n)
	for _, e := range pairs {
		if !g.different[e] && !partners[e[0]].Matched && !partners[e[1]].Matched {
			partners[e[0]], partners[e[1]] = lca.Partner{Vertex: e[1], Matched: true}, lca.Partner{Vertex: e[0], Matched: true}
		}
	}
	return partners
}

// eachRecords checks a property on a few dozen graphs for each of rapid's draws.
func eachRecords(t *testing.T, graphs int, check func(t *rapid.T, r *rand.Rand, g records, q lca.Query)) {
	rapid.Check(t, func(t *rapid.T) {
		r := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		for range graphs {
			g := randomRecords(r)
			check(t, r, g, g.randomQuery(r))
		}
	})
}

func TestLinkageEqualsItsTwin(t *testing.T) {
	eachRecords(t, 5, func(t *rapid.T, r *rand.Rand, g records, q lca.Query) {
		stored, all := g.build(), firstVertices(int(g.n))
		members, partners := g.twinMembers(q), g.twinPartners(*q.Seed)
		var merges []lca.Answers
		for _, oracle := range []lca.Oracle{stored, listsOnly{stored, stored, stored}} {
			for _, strategy := range strategies {
				session := open(t, lca.Config{Oracle: oracle, Strategy: strategy, Seed: *q.Seed})
				for _, v := range r.Perm(int(g.n))[:2] { // Each of these leaves settled clusters behind.
					if got := ask(t, session, q, all[v:v+1]).Clusters[0]; !slices.Equal(got, members[v]) {
						t.Fatalf("%T under %s: %d is in %v, want %v", oracle, strategy, v, got, members[v])
					}
				}
				if got := ask(t, session, q, all).Clusters; !reflect.DeepEqual(got, members) {
					t.Fatalf("%T under %s: got %v, want %v", oracle, strategy, got, members)
				}
				if got := ask(t, session, lca.NewQuery(lca.Match), all).Partners; !slices.Equal(got, partners) {
					t.Fatalf("%T under %s: got %v, want %v", oracle, strategy, got, partners)
				}
				steps := q
				steps.Problem = lca.Merges
				if merges = append(merges, ask(t, session, steps, all)); !reflect.DeepEqual(merges[0], merges[len(merges)-1]) {
					t.Fatalf("%T under %s: the merges differ: %v", oracle, strategy, merges)
				}
			}
		}
	})
}

func TestMergesGiveTheClustersAtAStricterCut(t *testing.T) {
	eachRecords(t, 3, func(t *rapid.T, r *rand.Rand, g records, q lca.Query) {
		strict := q
		strict.Cut, q.Problem = new(math.Round(10**q.Cut+g.sign()*float64(1+r.IntN(4)))/10), lca.Merges
		merges := ask(t, open(t, lca.Config{Oracle: g.build()}), q, firstVertices(int(g.n)))
		for v, cluster := range g.twinMembers(strict) {
			least := lca.Vertex(v)
			for merges.Partners[least].Matched && !g.kind.Better(*strict.Cut, merges.Weights[least]) {
				least = merges.Partners[least].Vertex
			}
			if least != slices.Min(cluster) {
				t.Fatalf("at %v, %d is with %d and not in %v", *strict.Cut, v, least, cluster)
			}
		}
	})
}

// edit makes a few edits to a copy of the records, and names one vertex for each.
func (g records) edit(r *rand.Rand) (_ records, edits []lca.Edit, named []lca.Vertex) {
	g.weights, g.same, g.different = maps.Clone(g.weights), maps.Clone(g.same), maps.Clone(g.different)
	g.sources, g.priorities = maps.Clone(g.sources), maps.Clone(g.priorities)
	for range 1 + r.IntN(3) {
		var edit lca.Edit
		e := randomPair(r, g.n)
		switch r.IntN(5) {
		case 0:
			g.weights[e] = pick(r, someScores)
			edit = lca.SetWeightedEdge(e[0], e[1], g.weights[e])
		case 1:
			delete(g.weights, e)
			edit = lca.RemoveEdge(e[0], e[1])
		case 2:
			g.sources[e[0]], edit = "a", lca.SetSource(e[0], "a")
		case 3:
			g.priorities[e[0]], edit = 5, lca.SetPriority(e[0], 5)
		default:
			decision := pick(r, []lca.Decision{lca.Same, lca.Different, ""})
			g.same[e], g.different[e], edit = decision == lca.Same, decision == lca.Different, lca.Decide(e[0], e[1], decision)
		}
		edits, named = append(edits, edit), append(named, e[0])
	}
	isFalse := func(_ pair, holds bool) bool { return !holds }
	maps.DeleteFunc(g.same, isFalse)
	maps.DeleteFunc(g.different, isFalse)
	return g, edits, named
}

func TestChangesFollowEditsToPairsDecisionsAndSources(t *testing.T) {
	ctx := t.Context()
	eachRecords(t, 3, func(t *rapid.T, r *rand.Rand, g records, q lca.Query) {
		edited, edits, named := g.edit(r)
		stored, rebuilt := g.build(), edited.build()
		applied, _, _ := stored.Apply(ctx, edits...)
		view, _, _ := must(lca.NewGraph(listsOnly{stored, stored, stored})).Overlay(ctx, edits...)
		if applied.Snapshot() != rebuilt.Snapshot() {
			t.Fatalf("%+v give another graph than a builder", edits)
		}
		before, pivots := open(t, lca.Config{Oracle: stored}), q
		pivots.Problem = lca.Cluster
		for _, query := range []lca.Query{q, pivots, lca.NewQuery(lca.Match)} {
			want := must(allChanges(ctx, open(t, lca.Config{Oracle: rebuilt}), query, before))
			old := query
			if old.Problem == lca.Cluster {
				old.Problem = lca.Members
			}
			lookUp := func(_ context.Context, vertices []lca.Vertex) (found []*lca.Answer, _ error) {
				for i, answers := 0, ask(t, before, old, vertices); i < len(vertices); i++ {
					found = append(found, new(answers.At(i)))
				}
				return found, nil
			}
			for _, oracle := range []lca.Oracle{applied, view} {
				after := open(t, lca.Config{Oracle: oracle, Strategy: pick(r, strategies)})
				for _, got := range [][]lca.Change{
					must(after.Changes(ctx, query, before, named)), must(after.ChangesFromStored(ctx, query, lookUp, named, nil)),
				} {
					if len(got)+len(want) > 0 && !reflect.DeepEqual(got, want) {
						t.Fatalf("%s on %T after %+v: got %v, want %v", query.Problem, oracle, edits, got, want)
					}
				}
			}
		}
	})
}

func TestALinkageIsExplainedByItsMergesAndItsBestRefusedLink(t *testing.T) {
	g := records{
		n: 4, kind: lca.Weights, weights: map[pair]float64{{0, 1}: 0.9, {1, 2}: 0.82, {2, 3}: 0.6},
		sources: map[lca.Vertex]string{0: "crm", 2: "crm"},
	}
	explain := func(g records, options ...lca.Option) []lca.Fact {
		return explainVertex(t, open(t, lca.Config{Oracle: g.build()}), lca.NewQuery(lca.Members, options...), 0, 0).Facts
	}
	if f := explain(g, lca.Cut(0.5)); len(f) != 3 || f[0].Sizes[0] != 2 || f[1].Claim != lca.Merged || *f[1].Weight != 0.9 ||
		f[2].Claim != lca.BelowCut || *f[2].Weight != 0.205 || f[2].Vertex != 1 || f[2].Sizes != [2]int{2, 2} {
		t.Errorf("%+v", f)
	}
	if f := explain(g, lca.Single, lca.Cut(0.5), lca.OnePerSource(true))[2]; f.Claim != lca.SameSource || f.Source != "crm" {
		t.Errorf("%+v", f)
	}
	if f := explain(g, lca.Single, lca.Cut(0.5), lca.MaxSize(2))[2]; f.Claim != lca.TooLarge || *f.Weight != 0.82 {
		t.Errorf("%+v", f)
	}
	g.same, g.different = map[pair]bool{{0, 1}: true}, map[pair]bool{{0, 3}: true}
	if f := explain(g, lca.Single, lca.Cut(0.5)); f[2].Claim != lca.MarkedDifferent || f[2].Vertex != 0 || f[2].Other != 3 || f[3].Claim != lca.MarkedSame {
		t.Errorf("%+v", f)
	}
}

func TestBadLinkageOptionsNameTheirRemedy(t *testing.T) {
	plain, distances := memory.FromEdges([]pair{{1, 3}}), records{n: 4, kind: lca.Distances}.build()
	for _, c := range []struct {
		graph lca.Oracle
		query lca.Query
		want  string
	}{
		{plain, lca.NewQuery(lca.Cluster, lca.Cut(0.5)), "name it with `weight`"},
		{distances, lca.NewQuery(lca.Cluster, lca.Cut(0.5)), "needs `missing`"},
		{distances, lca.NewQuery(lca.Cluster, lca.Cut(0.5), lca.Missing(0.5)), "reaches the cut"},
		{distances, lca.NewQuery(lca.Cluster), "cannot honour decisions"},
		{distances, lca.NewQuery(lca.Match, lca.Phases(2)), "cannot honour decisions"},
		{distances, lca.NewQuery(lca.Match, lca.DegreeOrder), "cannot honour decisions"},
		{fork(t), lca.NewQuery(lca.Cluster, lca.Cut(0)), "reaches the cut"},
		{fork(t), lca.NewQuery(lca.Cluster, lca.Cut(0.5), lca.OnePerSource(true)), "name it with `source`"},
		{fork(t), lca.NewQuery(lca.Cluster, lca.Single), "needs a `cut`"},
		{fork(t), lca.NewQuery(lca.Cluster, lca.MaxSize(3)), "given a `cut`"},
		{fork(t), lca.NewQuery(lca.Cluster, lca.Cut(math.NaN())), "finite"},
		{fork(t), lca.NewQuery(lca.Cluster, lca.Cut(0.5), lca.DegreeOrder), "no `order`"},
	} {
		_, err := open(t, lca.Config{Oracle: c.graph}).Ask(t.Context(), c.query, []lca.Vertex{1})
		if !errors.Is(err, lca.ErrInvalidOptions) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
	huge := records{n: 2, kind: lca.Weights, weights: map[pair]float64{{0, 1}: 2e9}}.build()
	for _, strategy := range strategies {
		if _, err := open(t, lca.Config{Oracle: huge, Strategy: strategy}).Cluster(t.Context(), []lca.Vertex{0}, lca.Cut(1)); !errors.Is(err, lca.ErrBadGraph) {
			t.Errorf("%s: %v", strategy, err)
		}
	}
}

// The budget counts steps, so an answer within a few hundred steps a vertex shows that the work is linear.
func TestLongChainsAndGiantClustersTakeLinearWork(t *testing.T) {
	const n = 20_000
	path, star := records{n: n, kind: lca.Weights, weights: map[pair]float64{}}, records{n: n, kind: lca.Weights, weights: map[pair]float64{}}
	for v := range lca.Vertex(n - 1) {
		path.weights[pair{v, v + 1}], star.weights[pair{0, v + 1}] = 0.6+float64(v)/(3*n), 0.6+float64(v)/(3*n)
	}
	for _, g := range []*memory.Graph{path.build(), star.build()} {
		for _, q := range []lca.Query{
			lca.NewQuery(lca.Cluster, lca.Cut(0.5)), lca.NewQuery(lca.Cluster, lca.Cut(1e-6)), lca.NewQuery(lca.Cluster, lca.Single, lca.Cut(0.5)),
		} {
			local := open(t, lca.Config{Oracle: g, Strategy: lca.Local, Budget: 500 * n})
			if !reflect.DeepEqual(ask(t, local, q, firstVertices(n)), ask(t, open(t, lca.Config{Oracle: g, Strategy: lca.Whole}), q, firstVertices(n))) {
				t.Errorf("%+v: the pass differs", q)
			}
		}
	}
	_, err := open(t, lca.Config{Oracle: path.build(), Budget: n}).Cluster(t.Context(), []lca.Vertex{0}, lca.Cut(0.5))
	if !errors.Is(err, lca.ErrBudget) {
		t.Error(err)
	}
}

func TestMergesAreNotIncrementalInAPlanEither(t *testing.T) {
	query := lca.NewQuery(lca.Merges, lca.Cut(0.6))
	plan := must(open(t, lca.Config{Oracle: fork(t)}).Plan(t.Context(), query))
	for _, q := range []lca.Query{query, {Plan: &plan}} {
		if err := q.CheckIncremental(); !errors.Is(err, lca.ErrUnsupported) {
			t.Errorf("%+v gave %v", q, err)
		}
	}
}
