package verify_test

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/verify"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

type edge struct {
	u, v   lca.Vertex
	weight float64
}

func scored(t *testing.T, kind lca.EdgeScore, priorities map[lca.Vertex]float64, edges ...edge) *memory.Graph {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: kind, Priorities: priorities != nil})
	for _, e := range edges {
		b.AddWeightedEdge(e.u, e.v, e.weight)
	}
	for v, priority := range priorities {
		b.SetPriority(v, priority)
	}
	graph, err := b.Build(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return graph
}

func TestPlantedViolationsOfTheScores(t *testing.T) {
	edges := []edge{{1, 2, 0.1}, {2, 3, 0.9}, {3, 4, 0.2}}
	weights, distances := scored(t, lca.Weights, nil, edges...), scored(t, lca.Distances, nil, edges...)
	ties := scored(t, lca.Weights, map[lca.Vertex]float64{1: 7, 2: 5, 3: 5}, edge{1, 2, -1}, edge{2, 3, -1}, edge{3, 4, -1})
	ranked := scored(t, lca.Weights, map[lca.Vertex]float64{1: 7, 2: 5, 3: 6}, edges...)
	huge := scored(t, lca.Weights, nil, edge{1, 2, 1e308}, edge{3, 4, 1e308})
	stable, byPriority := lca.NewQuery(lca.Match, lca.WeightOrder), lca.NewQuery(lca.MIS, lca.PriorityOrder)
	strongest := lca.NewQuery(lca.Cluster, lca.Strongest)
	for _, test := range []struct {
		graph   *memory.Graph
		query   lca.Query
		answers string
		want    string // the total weight of a valid solution, or a part of the violation
	}{
		{weights, stable, "1= 2=3 3=2 4=", "0.9"},
		{weights, stable, "1=2 2=1 3=4 4=3", `not stable: "2" (paired at 0.1) and "3" (paired at 0.2) would both do better with each other, at weight 0.9; if the answers need not follow these scores, give --order random`},
		{weights, lca.NewQuery(lca.Match, lca.RandomOrder), "1=2 2=1 3=4 4=3", "0.3"},
		{distances, stable, "1=2 2=1 3=4 4=3", "0.3"},
		{distances, stable, "1= 2=3 3=2 4=", `not stable: "1" (unmatched) and "2" (paired at 0.9) would both do better with each other, at distance 0.1`},
		{ties, stable, "1= 2=3 3=2 4=", "-1"},
		{ties, stable, "1=2 2=1 3=4 4=3", "-2"},
		{huge, stable, "1=2 2=1 3=4 4=3", "2e+308"},

		{ranked, byPriority, "1=true 2=false 3=true 4=false", ""},
		{ranked, byPriority, "1=false 2=true 3=false 4=true", `"1" (priority 7) is not in the set, yet the highest neighbour that is, "2", has priority 5`},
		{ranked, byPriority, "1=true 2=false 3=false 4=true", `"3" (priority 6) is not in the set, yet the highest neighbour that is, "4", has no priority`},
		{ranked, lca.NewQuery(lca.MIS, lca.RandomOrder), "1=false 2=true 3=false 4=true", ""},

		{weights, strongest, "1=1 2=3 3=3 4=3", "1.1"},
		{weights, strongest, "1=1 2=1 3=3 4=3", `not the strongest join: "2" joins "1" at weight 0.1, but has an edge at 0.9 to the pivot "3"; if the answers need not follow these scores, give --join earliest`},
		{weights, lca.NewQuery(lca.Cluster), "1=1 2=1 3=3 4=3", "0.3"},
		{distances, strongest, "1=1 2=3 3=3 4=3", `"2" joins "3" at distance 0.9, but has an edge at 0.1 to the pivot "1"`},
		{ties, strongest, "1=1 2=3 3=3 4=3", "-2"},
		{ties, lca.NewQuery(lca.Cluster, lca.Strongest, lca.PriorityOrder), "1=1 2=3 3=3 4=3", `"2" joins "3" (priority 5), though the pivot "1" (priority 7) comes earlier`},
		{ranked, lca.NewQuery(lca.Cluster, lca.Strongest, lca.PriorityOrder), "1=1 2=3 3=3 4=3", "1.1"},
		{ranked, lca.NewQuery(lca.Cluster, lca.PriorityOrder), "1=1 2=3 3=3 4=3", `"2" joins "3" (priority 6), though the pivot "1"`},
		{ranked, lca.NewQuery(lca.Cluster, lca.PriorityOrder), "1=2 2=2 3=2 4=4", `"1" (priority 7) is not a pivot`},
		{weights, lca.NewQuery(lca.Members, lca.Strongest), "1=1 2=3=2=4 3=3=2=4 4=3=2=4", "1.1"},
		{weights, lca.NewQuery(lca.Members, lca.Strongest), "1=1=2 2=1=2 3=3=4 4=3=4", "not the strongest join"},
	} {
		report, err := verify.Verifier{Graph: test.graph, Solver: solver{}}.File(t.Context(), test.query, file(test.answers))
		wantValid := !strings.Contains(test.want, " ")
		if err != nil || report.Valid != wantValid || wantValid && string(report.Weight) != test.want || !wantValid && !strings.Contains(report.Violation, test.want) {
			t.Errorf("%+v %s: got %+v, %v; want %q", test.query, test.answers, report, err, test.want)
		}
	}
}

func TestWaivingMaximalityKeepsTheScores(t *testing.T) {
	graph := scored(t, lca.Weights, map[lca.Vertex]float64{1: 7, 2: 5}, edge{1, 2, 0.1}, edge{2, 3, 0.9}, edge{4, 5, 1})
	for _, test := range []struct {
		query   lca.Query
		answers string
		valid   bool
	}{
		{lca.NewQuery(lca.Match, lca.WeightOrder), "1 2=3 3=2 4 5", true},
		{lca.NewQuery(lca.Match, lca.WeightOrder), "1=2 2=1 3 4 5", false},
		{lca.NewQuery(lca.MIS, lca.PriorityOrder), "1=true 2=false 3=false 4=false 5=false", true},
		{lca.NewQuery(lca.MIS, lca.PriorityOrder), "1=false 2=true 3=false 4=false 5=false", false},
	} {
		report, err := verify.Verifier{Graph: graph, Solver: solver{}, AllowNonMaximal: true}.File(t.Context(), test.query, file(test.answers))
		if err != nil || report.Valid != test.valid {
			t.Errorf("%s: got %+v, %v", test.answers, report, err)
		}
	}
}

func TestOurOwnAnswersMustFollowTheScores(t *testing.T) {
	graph := scored(t, lca.Weights, nil, edge{1, 2, 0.1}, edge{2, 3, 0.9}, edge{3, 4, 0.2})
	with := func(v lca.Vertex) lca.Partner { return lca.Partner{Vertex: v, Matched: true} }
	middle, outer := []lca.Partner{{}, with(3), with(2), {}}, []lca.Partner{with(2), with(1), with(4), with(3)}
	for _, test := range []struct {
		problem   lca.Problem
		solver    solver
		violation string
	}{
		{lca.Match, solver{lca.Match: {Partners: middle, Weights: []float64{0, 0.9, 0.8, 0}}}, `the answer for "3" does not give the weight of its pair, 0.9`},
		{lca.Match, solver{lca.Match: {Partners: middle}}, "does not give the weight"},
		{lca.Cover, solver{lca.Cover: {Members: []bool{true, true, true, true}}, lca.Match: {Partners: outer}}, "not stable"},
	} {
		report, err := verify.Verifier{Graph: graph, Solver: test.solver}.Query(t.Context(), lca.NewQuery(test.problem, lca.WeightOrder))
		if err != nil || !strings.Contains(report.Violation, test.violation) || strings.Contains(report.Violation, "--") {
			t.Errorf("%s: got %+v, %v; want violation %q", test.problem, report, err, test.violation)
		}
	}
}

// Few distinct scores make many ties, which a rule must not take for violations.
func TestEveryProblemOrderAndJoinPasses(t *testing.T) {
	provider := lca.NewProvider()
	defer provider.Close()
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 0))
		edges, priorities := make([]edge, 60), map[lca.Vertex]float64{}
		for i := range edges {
			edges[i] = edge{random.Uint64N(30), random.Uint64N(30), float64(random.IntN(4) - 2)}
			priorities[random.Uint64N(25)] = float64(random.IntN(3) - 1)
		}
		graph := scored(t, []lca.EdgeScore{lca.Weights, lca.Distances}[seed%2], priorities, edges...)
		session, err := provider.Open(t.Context(), lca.Config{Oracle: graph, Seed: seed})
		if err != nil {
			t.Fatal(err)
		}
		for _, spec := range problem.All {
			for _, order := range append(spec.Orders, "") {
				for _, join := range append(spec.Joins, "") {
					report, err := verify.Verifier{Graph: session, Solver: session}.Query(t.Context(), lca.NewQuery(lca.Problem(spec.Name), lca.Order(order), lca.Join(join)))
					if err != nil || !report.Valid {
						t.Fatalf("seed %d, %s %s %s: got %+v, %v", seed, spec.Name, order, join, report, err)
					}
				}
			}
		}
	}
}
