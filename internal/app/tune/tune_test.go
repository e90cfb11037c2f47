package tune_test

import (
	"encoding/xml"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/app/tune"
	"github.com/nearsight/nearsight/lca"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// judge says whether a truth judges a pair, and whether it is true.
type judge func(u, v int) (judged, isTrue bool)

// truths returns one of each kind for records whose entity is their id divided by 3, of which some are left out.
func truths(r *rand.Rand, n int) map[*tune.Truth]judge {
	var entities, pairs, decisions tune.Truth
	decided := map[[2]int]bool{}
	named := func(v int) bool { return v/3%4 != 0 }
	for v := range n {
		if name := strconv.Itoa(v); named(v) {
			entities.AddRecord(name, strconv.Itoa(v/3))
			if v%3 > 0 {
				pairs.AddPair(name, strconv.Itoa(v-1))
			}
		}
		if u := v - 1 - r.IntN(3); u >= 0 {
			decided[[2]int{u, v}] = true
			decisions.Decide(strconv.Itoa(u), strconv.Itoa(v), u/3 == v/3)
		}
	}
	return map[*tune.Truth]judge{
		&entities:  func(u, v int) (bool, bool) { return named(u) && named(v), u/3 == v/3 },
		&pairs:     func(u, v int) (bool, bool) { return named(u) || named(v), u/3 == v/3 },
		&decisions: func(u, v int) (bool, bool) { return decided[[2]int{u, v}], u/3 == v/3 },
	}
}

func TestEachPointEqualsASolutionAtItsCut(t *testing.T) {
	const n = 30
	ctx := t.Context()
	for seed := range uint64(12) {
		r := rand.New(rand.NewPCG(seed, 0))
		kind, missing := lca.Weights, lca.Missing(0)
		if seed%2 == 1 {
			kind, missing = lca.Distances, 1.5
		}
		var b memory.Builder
		b.SetScores(lca.Scores{Edges: kind, Decisions: true})
		b.AddDecision(1, 5, lca.Same)
		var vertices []lca.Vertex
		for v := range lca.Vertex(n - 2) { // The truth names two records more.
			vertices = append(vertices, v)
			for range 3 {
				b.AddWeightedEdge(v, min(n-3, v+r.Uint64N(4)), float64(1+r.IntN(20))/20)
			}
		}
		g := must(lca.NewGraph(must(b.Build(ctx))))
		open := func(g lca.Oracle) *lca.Session {
			session := must(lca.NewProvider().Open(ctx, lca.Config{Oracle: g}))
			t.Cleanup(func() { session.Close() })
			return session
		}
		for _, query := range []lca.Query{
			lca.NewQuery(lca.Cluster, lca.Average, missing), lca.NewQuery(lca.Cluster, lca.Single), lca.NewQuery(lca.Match, lca.Greedy),
		} {
			run := must(tune.Solve(ctx, open(g), query))
			for truth, judge := range truths(r, n) {
				curve := run.Score(truth)
				for _, p := range curve.Points(5) {
					view, atCut := g, query
					if query.Problem == lca.Match {
						view = g.Filter(lca.Filter{Edge: func(_, _ lca.Vertex, weight float64) bool { return !kind.Better(p.Cut, weight) }})
					} else {
						atCut.Cut = &p.Cut
					}
					if want := f1(must(open(view).Ask(ctx, atCut, vertices)), n, judge); math.Abs(p.F1-want) > 1e-12 || want > curve.Best().F1+0.001 {
						t.Fatalf("seed %d: got %+v, want F1 %v; the best is %+v", seed, p, want, curve.Best())
					}
				}
			}
		}
	}
}

// f1 looks at every pair.
func f1(a lca.Answers, n int, judge judge) float64 {
	var right, total float64
	for v := range n {
		for u := range v {
			together := v < len(a.Pivots) && a.Pivots[u] == a.Pivots[v] ||
				v < len(a.Partners) && a.Partners[v] == lca.Partner{Vertex: lca.Vertex(u), Matched: true}
			judged, isTrue := judge(u, v)
			for _, counts := range []bool{together, isTrue} {
				if judged && counts {
					total++
				}
			}
			if judged && together && isTrue {
				right += 2
			}
		}
	}
	return right / total
}

func TestTheBestCutIsRoundAndOnlyPairsAcrossSidesCount(t *testing.T) {
	run := tune.Run{
		Algorithm: lca.Single, Edges: lca.Weights, Labels: []string{"a:1", "a:2", "b:1", "b:2"},
		Merges: []tune.Merge{{A: 0, B: 2, Score: 0.9137}, {A: 0, B: 1, Score: 0.6412}, {A: 0, B: 3, Score: 0.3559}},
	}
	truth := tune.Truth{SecondSide: "b:"}
	truth.AddPair("a:1", "b:1")
	truth.AddPair("a:2", "b:1")
	curve := run.Score(&truth)
	if best := curve.Best(); best.Cut != 0.5 || best.F1 != 1 || curve.At(0.1).Precision != 0.5 {
		t.Errorf("%+v, and %+v at 0.1", best, curve.At(0.1))
	}
	var svg strings.Builder
	if err := tune.WriteSVG(&svg, "cut", []tune.Curve{curve}); err != nil || xml.Unmarshal([]byte(svg.String()), new(struct{})) != nil ||
		!strings.Contains(svg.String(), "single: F1 1.000 at 0.5") || strings.Contains(svg.String(), "%!") {
		t.Errorf("%v: %s", err, &svg)
	}
}
