package review_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/internal/app/review"
	"github.com/nearsight/nearsight/lca"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var weights = scoring.Options{Weight: "score"}

func open(t *testing.T, rows string, scores scoring.Options, edits ...lca.Edit) *lca.Session {
	text := strings.NewReader("source,target,score\n" + strings.ReplaceAll(rows, " ", "\n"))
	graph := must(lca.NewGraph(must(graphfile.Read(t.Context(), text, "pairs.csv", graphfile.Options{Scores: scores}))))
	graph, _, err := graph.Overlay(t.Context(), edits...)
	session := must(lca.NewProvider().Open(t.Context(), lca.Config{Oracle: must(graph, err), Strategy: lca.Whole}))
	t.Cleanup(func() { session.Close() })
	return session
}

func TestTheMostDoubtfulComeFirst(t *testing.T) {
	const groups = "1,2,1 2,3,0.7 1,3,0.4 3,4,0.9999 5,6,0.49 7,8,0.1 9,10,0.51"
	const pairs = "1,2,0.9 3,4,0.6 4,5,0.6 5,6,0.7 7,8,0.5 8,9,0.45 10,11,0.1 9,10,0.05"
	clusters, matching := lca.NewQuery(lca.Cluster, lca.Cut(0.5)), lca.NewQuery(lca.Match)
	for name, test := range map[string]struct {
		session *lca.Session
		query   lca.Query
		want    string
	}{
		"average": {open(t, groups, weights), clusters, "5 6 apart 0.49 [1 1], 9 10 merged 0.51 [1 1], 2 3 apart 0.275 [2 2]"},
		"single": {
			open(t, groups, weights), lca.NewQuery(lca.Cluster, lca.Single, lca.Cut(0.5)),
			"9 10 merged 0.51 [1 1], 5 6 apart 0.49 [1 1], 2 3 merged 0.7 [2 2]",
		},
		"decided": {
			open(t, groups, weights, lca.Decide(5, 6, lca.Different), lca.Decide(9, 10, lca.Same), lca.Decide(1, 4, lca.Different)), clusters,
			"7 8 apart 0.1 [1 1], 3 4 merged 0.9999 [1 1], 1 2 merged 1 [1 1]",
		},
		"distances": {
			open(t, "1,2,3 3,4,9 5,6,12 7,8,19", scoring.Options{Distance: "score"}), lca.NewQuery(lca.Cluster, lca.Cut(10), lca.Missing(20)),
			"3 4 merged 9 [1 1], 5 6 apart 12 [1 1], 7 8 apart 19 [1 1]",
		},
		"a tie": {open(t, "1,2,0.9 3,4,0.6 4,5,0.6 5,6,0.8 7,8,0.5 8,9,0.45", weights), matching, "3 4 tied 0.6 [1 1], 7 8 paired 0.5 [1 1], 5 6 paired 0.8 [1 1]"},
		"a settled tie": {
			open(t, pairs, weights, lca.Decide(3, 4, lca.Same), lca.Decide(10, 11, lca.Different), lca.Decide(9, 10, lca.Different)), matching,
			"7 8 paired 0.5 [1 1], 5 6 paired 0.7 [1 1], 1 2 paired 0.9 [1 1]",
		},
	} {
		var got []string
		for _, c := range must(review.List(t.Context(), test.session, test.query, 3)) {
			got = append(got, fmt.Sprintf("%s %s %s %.6g %v", c.Labels[0], c.Labels[1], c.Kind, c.Score, c.Sizes))
		}
		if got := strings.Join(got, ", "); got != test.want {
			t.Errorf("%s: got %s, want %s", name, got, test.want)
		}
	}
}

// The graph is larger than a page of vertices.
func TestEachMergeAndLinkIsOneCall(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var rows strings.Builder
	for range 4000 {
		fmt.Fprintf(&rows, "%d,%d,%v ", random.IntN(1500), 1500+random.IntN(1500), random.Float64())
	}
	session, query := open(t, rows.String(), weights), lca.NewQuery(lca.Cluster, lca.Cut(0.2))
	vertices := must(session.Vertices(t.Context(), 0, 3000))
	pivots := must(session.Ask(t.Context(), query, vertices)).Pivots
	pivot := func(v lca.Vertex) lca.Vertex { i, _ := slices.BinarySearch(vertices, v); return pivots[i] }
	merges, links := 0, map[[2]lca.Vertex]bool{}
	for i, list := range must(session.Neighbors(t.Context(), vertices)) {
		if pivots[i] != vertices[i] {
			merges++
		}
		for _, u := range list {
			if pivots[i] < pivot(u) {
				links[[2]lca.Vertex{pivots[i], pivot(u)}] = true
			}
		}
	}
	for _, c := range must(review.List(t.Context(), session, query, 1e6)) {
		ends := [2]lca.Vertex{pivot(c.Ends[0]), pivot(c.Ends[1])}
		slices.Sort(ends[:])
		switch {
		case c.Kind == review.Merged && ends[0] == ends[1] && c.Score >= 0.2:
			merges--
		case c.Kind == review.Apart && links[ends] && c.Score < 0.2:
			delete(links, ends)
		default:
			t.Fatalf("%+v is no merge or link", c)
		}
	}
	if merges != 0 || len(links) != 0 {
		t.Errorf("%d merges and %d links are left", merges, len(links))
	}
}

func TestAReviewNeedsScoresAndACut(t *testing.T) {
	for problem, scores := range map[lca.Problem]scoring.Options{lca.Match: {}, lca.Cluster: weights} {
		if _, err := review.List(t.Context(), open(t, "1,2,1", scores), lca.NewQuery(problem), 1); !errors.Is(err, lca.ErrInvalidOptions) {
			t.Errorf("%s: %v", problem, err)
		}
	}
}
