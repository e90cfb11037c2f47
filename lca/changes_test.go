package lca_test

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

// editAtRandom returns a copy of g after a few edits, the same edits for a graph in memory, and the
// least that has to be named as touched: one vertex for each edit.
func editAtRandom(g scoredGraph, r *rand.Rand) (edited scoredGraph, edits []memory.Edit, named []lca.Vertex) {
	edited = scoredGraph{scores: g.scores, weights: maps.Clone(g.weights), priorities: maps.Clone(g.priorities)}
	vertices := append(g.vertices(), r.Uint64N(100)) // The last may be new.
	for range 1 + r.IntN(3) {
		u, v, score := vertices[r.IntN(len(vertices))], vertices[r.IntN(len(vertices))], manyTies(r)
		if list := g.graph[u]; len(list) > 0 && r.IntN(2) == 0 {
			v = list[r.IntN(len(list))]
		}
		edge := [2]lca.Vertex{min(u, v), max(u, v)}
		switch kind := r.IntN(8); {
		case kind == 0:
			edits = append(edits, memory.RemoveVertex(u))
			maps.DeleteFunc(edited.weights, func(e [2]lca.Vertex, _ float64) bool { return e[0] == u || e[1] == u })
			delete(edited.priorities, u)
		case kind <= 2 && g.scores.Priorities:
			edits, edited.priorities[u] = append(edits, memory.SetPriority(u, score)), score
		case kind <= 5 || u == v:
			edits = append(edits, memory.RemoveEdge(u, v))
			delete(edited.weights, edge)
		case g.scores.Edges == "":
			edits, edited.weights[edge] = append(edits, memory.AddEdge(u, v)), 0
		default:
			edits, edited.weights[edge] = append(edits, memory.SetWeightedEdge(u, v, score)), score
		}
		named = append(named, u)
	}
	// As in a table of edges, a vertex goes with its last edge, unless it has a priority.
	edited.graph = newGraph(slices.Collect(maps.Keys(edited.weights)), slices.Collect(maps.Keys(edited.priorities))...)
	for _, v := range vertices {
		if _, stays := edited.graph[v]; !stays {
			edits = append(edits, memory.RemoveVertex(v))
			if list, was := g.graph[v]; was && len(list) == 0 {
				named = append(named, v)
			}
		}
	}
	return edited, edits, named
}

// wholeSolution returns the answers of a whole-graph pass, without weights.
func (g scoredGraph) wholeSolution(seed uint64, q lca.Query) map[lca.Vertex]*lca.Answer {
	whole := map[lca.Vertex]*lca.Answer{}
	if q.Problem == lca.Color {
		for v, color := range twinColor(g.graph, seed, q.Algorithm) {
			whole[v] = &lca.Answer{Color: int(color)}
		}
		return whole
	}
	answers := g.twin(seed, q)
	answers.Weights = nil
	for i, v := range g.vertices() {
		whole[v] = new(answers.At(i))
	}
	return whole
}

// mustTurn checks that the changes, each of which must be one, turn the old solution into the new.
func mustTurn(t tb, what string, old, want map[lca.Vertex]*lca.Answer, changes []lca.Change, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%s: %v", what, err)
	}
	got := maps.Clone(old)
	for i, c := range changes {
		for _, a := range []*lca.Answer{c.Old, c.New} {
			if a != nil {
				a.Weight = 0
			}
		}
		if !reflect.DeepEqual(c.Old, old[c.Vertex]) || reflect.DeepEqual(c.Old, c.New) || i > 0 && c.Vertex <= changes[i-1].Vertex {
			t.Fatalf("%s: change %d, of vertex %d from %+v to %+v, is false or out of order", what, i, c.Vertex, c.Old, c.New)
		}
		if got[c.Vertex] = c.New; c.New == nil {
			delete(got, c.Vertex)
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s: the %d changes do not give the new solution", what, len(changes))
	}
}

func allChanges(ctx context.Context, after *lca.Session, query lca.Query, before *lca.Session) (all []lca.Change, _ error) {
	for changes, err := range after.AllChanges(ctx, query, before) {
		if err != nil {
			return nil, err
		}
		all = append(all, changes...)
	}
	return all, nil
}

func TestChangesTurnTheOldSolutionIntoTheNew(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		ctx, g, seed := t.Context(), drawScoredGraph(t, 25), rapid.Uint64().Draw(t, "seed")
		r, held := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "edits"), 0)), g.resident()
		queries := slices.DeleteFunc(g.greedyQueries(), func(q lca.Query) bool { return q.Order == "" })
		for _, algorithm := range greedyColorings {
			queries = append(queries, lca.NewQuery(lca.Color, algorithm))
		}
		for range rapid.IntRange(1, 4).Draw(t, "rounds") {
			next, edits, named := editAtRandom(g, r)
			edited, touched, err := held.Apply(ctx, edits...)
			if err != nil || edited.Snapshot() != next.resident().Snapshot() {
				t.Fatalf("the edits gave another graph (error: %v)", err)
			}
			removed := slices.DeleteFunc(slices.Clone(touched), func(v lca.Vertex) bool { _, has := next.graph[v]; return has })
			touched = slices.DeleteFunc(touched, func(v lca.Vertex) bool { return slices.Contains(removed, v) })
			before, after := open(t, lca.Config{Oracle: held, Seed: seed}), open(t, lca.Config{Oracle: edited, Seed: seed})
			for _, q := range queries {
				what := strings.Join([]string{string(q.Problem), string(q.Algorithm), string(q.Order), string(q.Join)}, " ")
				old, want := g.wholeSolution(seed, q), next.wholeSolution(seed, q)
				changes, err := after.Changes(ctx, q, before, named)
				mustTurn(t, what+", from a session", old, want, changes, err)
				if q.Problem != lca.Cover {
					changes, err = after.ChangesFromStored(ctx, q, lookUpOnce(t, old), touched, removed)
					mustTurn(t, what+", from a table", old, want, changes, err)
				}
			}
			q := queries[r.IntN(len(queries))]
			changes, err := allChanges(ctx, after, q, before)
			mustTurn(t, "all", g.wholeSolution(seed, q), next.wholeSolution(seed, q), changes, err)
			g, held = next, edited
		}
	})
}

func lookUpOnce(t tb, table map[lca.Vertex]*lca.Answer) lca.Lookup {
	seen := map[lca.Vertex]bool{}
	return func(_ context.Context, vertices []lca.Vertex) (answers []*lca.Answer, _ error) {
		for _, v := range vertices {
			if seen[v] {
				t.Fatalf("vertex %d was looked up twice", v)
			}
			seen[v], answers = true, append(answers, table[v])
		}
		return answers, nil
	}
}

// The graphs take several pages each, and their vertices interleave.
func TestAllChangesTakesAnyAlgorithmAndAnyTwoGraphs(t *testing.T) {
	graphs := []graph{randomGraph(1, 5000, 3000), newGraph(randomEdges(2, 9000, 2500)), newGraph(nil)}
	query := lca.NewQuery(lca.MIS, lca.Weak)
	var sessions []*lca.Session
	var solutions []map[lca.Vertex]*lca.Answer
	for i, g := range graphs {
		sessions, solutions = append(sessions, open(t, lca.Config{Oracle: g.resident()})), append(solutions, map[lca.Vertex]*lca.Answer{})
		for v, in := range solve(t, sessions[i], query, g.vertices()) {
			solutions[i][v] = &lca.Answer{Member: in == 1}
		}
	}
	for i := range graphs {
		for j := range graphs {
			changes, err := allChanges(t.Context(), sessions[j], query, sessions[i])
			mustTurn(t, "all", solutions[i], solutions[j], changes, err)
		}
	}
}

func TestChangesRefusesWhatItCouldMiss(t *testing.T) {
	g := grid(4)
	session := open(t, lca.Config{Oracle: g.resident()})
	refused := func(what string, err, want error) {
		if !errors.Is(err, want) || !strings.Contains(err.Error(), "`all`") {
			t.Errorf("%s: got %v, want %v and the remedy", what, err, want)
		}
	}
	for _, query := range []lca.Query{
		lca.NewQuery(lca.MIS, lca.Weak), lca.NewQuery(lca.MIS, lca.Bounded), lca.NewQuery(lca.Color, lca.Weak),
		lca.NewQuery(lca.Match, lca.IsraeliItai), lca.NewQuery(lca.Match, lca.Phases(2)), lca.NewQuery(lca.Match, lca.Epsilon(0.2)),
	} {
		_, err := session.Changes(t.Context(), query, session, nil)
		refused("a query", err, lca.ErrUnsupported)
		plan, _ := session.Plan(t.Context(), query)
		refused("a plan", lca.Query{Plan: &plan}.CheckIncremental(), lca.ErrUnsupported)
	}
	_, err := session.ChangesFromStored(t.Context(), lca.NewQuery(lca.Cover), nil, nil, nil)
	refused("a stored cover", err, lca.ErrUnsupported)
	_, err = session.ChangesFromStored(t.Context(), lca.NewQuery(lca.MIS), lookUpOnce(t, nil), []lca.Vertex{99}, nil)
	refused("a removed vertex that is not named so", err, lca.ErrUnknownVertex)
	for _, config := range []lca.Config{
		{Oracle: g.resident(), Seed: 1},
		{Oracle: withScores(g, lca.Scores{Edges: lca.Weights}, 1, manyTies).resident()},
	} {
		_, err = session.Changes(t.Context(), lca.NewQuery(lca.MIS), open(t, config), nil)
		refused("another seed or score", err, lca.ErrInvalidOptions)
	}
}

func TestChangesTakesFewRoundTripsAndLists(t *testing.T) {
	g := randomGraph(1, 50_000, 100_000)
	edges := g.edges()
	rand.New(rand.NewPCG(1, 1)).Shuffle(len(edges), reflect.Swapper(edges))
	var touched []lca.Vertex
	for _, e := range edges[:100] {
		touched = append(touched, e[0])
	}
	before := open(t, lca.Config{Oracle: g.remote(), Strategy: lca.Local})
	after := open(t, lca.Config{Oracle: newGraph(edges[100:], g.vertices()...).remote(), Strategy: lca.Local})
	changes, err := after.Changes(t.Context(), lca.NewQuery(lca.MIS), before, touched)
	if err != nil || len(changes) == 0 {
		t.Fatalf("got %d changes and %v", len(changes), err)
	}
	s := stats(t, after)
	t.Logf("%d changes: %+v", len(changes), s)
	if s.RoundTrips+s.SetupRoundTrips > 60 || s.ListsRead+s.SetupListsRead > 5000 {
		t.Errorf("100 edits took %+v", s)
	}
}
