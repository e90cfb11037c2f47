package verify_test

import (
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/verify"
	"github.com/nearsight/nearsight/lca"
)

func verifierOf(t *testing.T, b *memory.Builder) verify.Verifier {
	graph, err := b.Build(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	session, err := lca.NewProvider().Open(t.Context(), lca.Config{Oracle: graph})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { session.Close() })
	return verify.Verifier{Graph: session, Solver: session}
}

func TestOurLinkagesAndDecidedMatchingsPass(t *testing.T) {
	for seed := range uint64(150) {
		r := rand.New(rand.NewPCG(seed, 0))
		kind, missing := lca.Weights, lca.Missing(0)
		if seed%2 == 0 {
			kind, missing = lca.Distances, 1
		}
		var b memory.Builder
		b.SetScores(lca.Scores{Edges: kind, Priorities: true, Sources: true, Decisions: true})
		for v := range lca.Vertex(12) {
			b.SetSource(v, []string{"", "a", "b", "c"}[r.IntN(4)])
			b.SetPriority(v, float64(r.IntN(3)))
			for range 2 {
				b.AddWeightedEdge(v, r.Uint64N(12), float64(r.IntN(11))/10)
			}
			if r.IntN(3) == 0 {
				b.AddDecision(v, r.Uint64N(12), []lca.Decision{lca.Same, lca.Same, lca.Different}[r.IntN(3)])
			}
		}
		verifier, limits := verifierOf(t, &b), lca.MaxSize(r.IntN(5))
		for _, query := range []lca.Query{
			lca.NewQuery(lca.Members, lca.Cut(0.3), missing, limits), lca.NewQuery(lca.Cluster, lca.Cut(0.6), missing, lca.OnePerSource(true)),
			lca.NewQuery(lca.Cluster, lca.Single, lca.Cut(0.5), limits, lca.OnePerSource(seed%3 == 0)),
			lca.NewQuery(lca.Match), lca.NewQuery(lca.Match, lca.RandomOrder), lca.NewQuery(lca.Cover),
		} {
			if report, err := verifier.Query(t.Context(), query); err != nil || !report.Valid {
				t.Fatalf("seed %d, %+v: %+v, %v", seed, query, report, err)
			}
		}
	}
}

func TestPlantedViolationsOfALinkage(t *testing.T) {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights, Sources: true, Decisions: true})
	b.AddWeightedEdge(1, 2, 0.9)
	b.AddWeightedEdge(2, 3, 0.55)
	b.AddWeightedEdge(3, 4, 0.1)
	b.AddWeightedEdge(4, 5, 0.2)
	b.SetSource(1, "crm")
	b.SetSource(2, "crm")
	b.AddDecision(5, 6, lca.Same)
	b.AddDecision(6, 7, lca.Same)
	b.AddDecision(5, 7, lca.Different)
	verifier, average := verifierOf(t, &b), lca.NewQuery(lca.Cluster, lca.Cut(0.5))
	const decided = " 5=5 6=5 7=7"
	for _, test := range []struct {
		query         lca.Query
		answers, want string
	}{
		{average, "1=2 2=2 3=3 4=4" + decided, `"1" should represent`},
		{average, "1=1 2=1 3=3 4=3" + decided, "no pairs that reach the cut lead there"},
		{average, "1=1 2=1 3=1 4=4" + decided, "the mean score within"},
		{average, "1=1 2=2 3=3 4=4" + decided, `the clusters of "1" and "2" reach the cut`},
		{average, "1=1 2=1 3=3 4=4 5=5 6=5 7=5", "marked different"},
		{average, "1=1 2=1 3=3 4=4 5=5 6=6 7=7", `"5" and "6" are marked same`},
		{lca.NewQuery(lca.Cluster, lca.Cut(0.5), lca.OnePerSource(true)), "1=1 2=1 3=3 4=4" + decided, "two members of one source"},
		{lca.NewQuery(lca.Cluster, lca.Single, lca.Cut(0.5), lca.MaxSize(2)), "1=1 2=1 3=1 4=4" + decided, "has 3 members"},
		{lca.NewQuery(lca.Match), "1=2 2=1 3= 4=5 5=4 6= 7=", "marked same, yet are not partners"},
		{lca.NewQuery(lca.Match), "1=2 2=1 3=4 4=3 5=7 6= 7=5", "not its neighbour"},
	} {
		report, err := verifier.File(t.Context(), test.query, file(test.answers))
		if err != nil || report.Valid || !strings.Contains(report.Violation, test.want) {
			t.Errorf("%s: got %q, %v; want %q", test.answers, report.Violation, err, test.want)
		}
	}
	report, err := verifier.File(t.Context(), average, file("1=1 2=1 3=3 4=4"+decided))
	if err != nil || !report.Valid || !reflect.DeepEqual(report.Contradictions, [][]string{{"6", "7"}}) {
		t.Errorf("%+v, %v", report, err)
	}
}

func TestADecisionExcusesOnlyTheGroupThatItJoins(t *testing.T) {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights, Sources: true, Decisions: true})
	b.AddWeightedEdge(1, 2, 1)
	b.AddWeightedEdge(2, 3, 0.8)
	b.SetSource(1, "crm")
	b.SetSource(3, "crm")
	b.AddDecision(1, 2, lca.Same)
	verifier := verifierOf(t, &b)
	for want, query := range map[string]lca.Query{
		"has 3 members":             lca.NewQuery(lca.Cluster, lca.Single, lca.Cut(0.5), lca.MaxSize(2)),
		"two members of one source": lca.NewQuery(lca.Cluster, lca.Single, lca.Cut(0.5), lca.OnePerSource(true)),
		"the mean score within":     lca.NewQuery(lca.Cluster, lca.Cut(0.5)),
	} {
		report, err := verifier.File(t.Context(), query, file("1=1 2=1 3=1"))
		if err != nil || report.Valid || !strings.Contains(report.Violation, want) {
			t.Errorf("got %q, %v; want %q", report.Violation, err, want)
		}
	}
}
