package nsx_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/adapters/nsx"
	"github.com/nearsight/nearsight/lca"
)

// scoredSource gives its lists as they are, and says that a threshold dropped some edges.
type scoredSource struct {
	*source
	scores  lca.Scores
	scored  map[lca.Vertex]lca.ScoredList
	dropped uint64
}

func newScoredSource(scores lca.Scores, scored map[lca.Vertex]lca.ScoredList, label func(lca.Vertex) string) *scoredSource {
	lists := map[lca.Vertex][]lca.Vertex{}
	for v, list := range scored {
		lists[v] = list.Neighbors
	}
	return &scoredSource{source: newSource(lists, label), scores: scores, scored: scored}
}

func (s *scoredSource) Scores() lca.Scores { return s.scores }

func (s *scoredSource) ScoredNeighbors(_ context.Context, vertices []lca.Vertex) (lists []lca.ScoredList, _ error) {
	for _, v := range vertices {
		lists = append(lists, s.scored[v])
	}
	return lists, nil
}

func (s *scoredSource) Info(context.Context) (lca.Info, error) {
	return lca.Info{Weights: lca.WeightInfo{Dropped: s.dropped}}, nil
}

func list(priority float64, neighbors []lca.Vertex, weights []float64, priorities ...float64) lca.ScoredList {
	return lca.ScoredList{Neighbors: neighbors, Weights: weights, Priorities: priorities, Priority: priority}
}

// The graph in testdata/v2.nsx: distances, a name, an isolated vertex and one without a priority.
var (
	v2Scores = lca.Scores{Edges: lca.Distances, Priorities: true}
	v2Lists  = map[lca.Vertex]lca.ScoredList{
		1:     list(2.5, []lca.Vertex{300, alice}, []float64{0.1, -3}, lca.NoPriority(), 0),
		7:     list(-1, nil, nil),
		300:   list(lca.NoPriority(), []lca.Vertex{1, alice}, []float64{0.1, 0}, 2.5, 0),
		alice: list(0, []lca.Vertex{1, 300}, []float64{-3, 0}, 2.5, lca.NoPriority()),
	}
)

const v2Path, v2Token = "testdata/v2.nsx", "nsx-0db68ce5a47d8d7beb543dd54cdbc626"

func v2Source() *scoredSource {
	s := newScoredSource(v2Scores, maps.Clone(v2Lists), func(v lca.Vertex) string { return goldenLabels[v] })
	s.dropped = 4
	return s
}

// readVersion2 is readGolden for the graph with scores.
func readVersion2(ctx context.Context, g *nsx.Graph) (faults []error, wrong []string) {
	expect := expecter(&faults, &wrong)
	weights := lca.WeightInfo{Kind: lca.Distances, Min: -3, Max: 0.1, Dropped: 4}
	expect(lca.Info{Vertices: 4, Edges: 3, MaxDegree: 2, Format: "nsx", Weights: weights, Priorities: true})(g.Info(ctx))
	expect(v2Token)(g.Snapshot(), nil)
	for v, list := range v2Lists {
		expect([]lca.ScoredList{list})(g.ScoredNeighbors(ctx, []lca.Vertex{v}))
		expect(list.Weights)(g.AppendWeights(nil, v))
		expect(list.Priority)(g.Priority(v))
		expect([]string{goldenLabels[v]})(g.Labels(ctx, []lca.Vertex{v}))
		expect([]lca.Vertex{v})(g.Resolve(ctx, []string{goldenLabels[v]}))
	}
	return faults, wrong
}

// Every later release must read this file. Never write it again.
func TestVersion2(t *testing.T) {
	g := open(t, v2Path, v2Token)
	if faults, wrong := readVersion2(t.Context(), g); faults != nil || wrong != nil {
		t.Error(faults, wrong)
	}
	// Any order, a worse repeat, a self loop and −0.
	untidy, minusZero := v2Source(), math.Copysign(0, -1)
	untidy.scored[alice] = list(minusZero, []lca.Vertex{300, 1, alice, 1}, []float64{minusZero, 5, -9, -3}, lca.NoPriority(), 2.5, 0, 2.5)
	session, err := lca.NewProvider().Open(t.Context(), lca.Config{Oracle: g})
	if err != nil {
		t.Fatal(err)
	}
	defer session.Close()
	for name, from := range map[string]nsx.Source{"clean lists": v2Source(), "untidy lists": untidy, "the index": g, "a session": session} {
		if !bytes.Equal(readFile(t, write(t, from)), readFile(t, v2Path)) {
			t.Errorf("written from %s, the same graph gives other bytes", name)
		}
	}
}

func TestOnlyScoresNeedVersion2(t *testing.T) {
	tokens := map[string]bool{}
	for _, scores := range []lca.Scores{{}, {Edges: lca.Weights}, {Edges: lca.Distances}, {Priorities: true}, v2Scores} {
		var empty memory.Builder
		empty.SetScores(scores)
		nothing, err := empty.Build(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		for _, from := range []nsx.Source{nothing, newScoredSource(scores, v2Lists, nil)} {
			path := write(t, from)
			g := open(t, path, "")
			if version := readFile(t, path)[len(nsx.Magic)]; (version == 1) != (scores == lca.Scores{}) || g.Scores() != scores || tokens[g.Snapshot()] {
				t.Errorf("%+v: version %d with %+v, or the token of another graph", scores, version, g.Scores())
			}
			tokens[g.Snapshot()] = true
		}
	}
}

func TestTokenCoversEachScore(t *testing.T) {
	token := func(weight, priority float64) string {
		lists := map[lca.Vertex]lca.ScoredList{
			1: list(0, []lca.Vertex{2}, []float64{weight}, 0), 2: list(0, []lca.Vertex{1}, []float64{weight}, 0), 3: list(priority, nil, nil),
		}
		return open(t, write(t, newScoredSource(v2Scores, lists, nil)), "").Snapshot()
	}
	if base := token(1, 1); base == token(2, 1) || base == token(1, 2) {
		t.Error("another weight or priority gives the same token")
	}
}

func TestBadScoresAreNotWritten(t *testing.T) {
	ends, none := []lca.Vertex{1, 300}, lca.NoPriority()
	for i, c := range []struct {
		words string
		list  lca.ScoredList
	}{
		{`between 1 and "alice" has the weight -3 at the first and 8`, list(0, ends, []float64{8, 0}, 2.5, none)},
		{"vertex 1 has the priority 9 in one place and 2.5", list(0, ends, []float64{-3, 0}, 9, none)},
		{`lists "alice", which does not list it`, list(0, ends[:1], []float64{-3}, 2.5)},
		{"2.5 in one place and 9", list(0, []lca.Vertex{1, 300, 1}, []float64{-3, 0, -3}, 2.5, none, 9)},
		{`one score for each neighbour of vertex "alice"`, list(0, ends, []float64{-3}, 2.5, none)},
		{"NaN; give a finite number", list(0, ends, []float64{-3, math.NaN()}, 2.5, none)},
		{"one score for each", list(0, ends, []float64{-3, 0}, 2.5)},
		{"+Inf; give a finite number", list(math.Inf(1), ends, []float64{-3, 0}, 2.5, none)},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			from := v2Source()
			from.scored[alice] = c.list
			kind := lca.ErrInconsistent
			if strings.Contains(c.words, "finite") {
				kind = lca.ErrBadGraph
			}
			wantFault(t, nsx.Write(t.Context(), filepath.Join(t.TempDir(), "g.nsx"), from), kind, c.words)
		})
	}
}

// checkScoresFit fails if an index gives scores that a session could not use.
func checkScoresFit(t *testing.T, g *nsx.Graph, v lca.Vertex) {
	degree, degreeErr := g.Degree(v)
	weights, weightsErr := g.AppendWeights(nil, v)
	priority, priorityErr := g.Priority(v)
	if errors.Join(degreeErr, weightsErr, priorityErr) != nil {
		return
	}
	if (g.Scores().Edges != "" && len(weights) != degree) || slices.ContainsFunc(append(weights, priority), math.IsNaN) {
		t.Errorf("vertex %d of degree %d has the weights %v and the priority %v", v, degree, weights, priority)
	}
}
