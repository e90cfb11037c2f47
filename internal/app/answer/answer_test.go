package answer

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

func TestEveryProblemsAnswersCanBeRebuiltFromTheirVertices(t *testing.T) {
	provider := lca.NewProvider()
	defer provider.Close()
	session, err := provider.Open(t.Context(), lca.Config{Oracle: memory.FromEdges([][2]lca.Vertex{{1, 2}, {2, 3}, {3, 4}}, 5)})
	if err != nil {
		t.Fatal(err)
	}
	vertices := []lca.Vertex{1, 2, 3, 4, 5}
	for _, spec := range problem.All {
		want, err := session.Ask(t.Context(), lca.NewQuery(lca.Problem(spec.Name)), vertices)
		if err != nil {
			t.Fatal(err)
		}
		rows, err := Rows(lca.Problem(spec.Name), want, len(vertices))
		if err != nil {
			t.Fatalf("%s: %v", spec.Name, err)
		}
		for i, row := range rows {
			got := Labelled{Kind: spec.Answer, Answer: lca.Answer{Member: row.Member, Color: row.Color}}
			if got.SetVertices(row.Vertices()); !reflect.DeepEqual(got.Answer, want.At(i)) {
				t.Errorf("%s: got %+v, want %+v", spec.Name, got.Answer, want.At(i))
			}
		}
	}
}

func TestAnswersOfAnotherKindOrNumberAreRefused(t *testing.T) {
	for _, answers := range []lca.Answers{
		{Members: []bool{true}},
		{Partners: make([]lca.Partner, 2)},
		{Partners: make([]lca.Partner, 1), Weights: make([]float64, 2)},
	} {
		if _, err := Rows(lca.Match, answers, 1); !errors.Is(err, lca.ErrInconsistent) {
			t.Errorf("%+v: got %v", answers, err)
		}
	}
	if _, err := Rows("tour", lca.Answers{}, 0); !errors.Is(err, lca.ErrInvalidOptions) {
		t.Errorf("an unknown problem: got %v", err)
	}
}

// countingNamer counts the labels that it gives.
type countingNamer struct {
	lca.Namer
	count int
}

func (n *countingNamer) Labels(_ context.Context, vertices []lca.Vertex) (labels []string, _ error) {
	for _, v := range vertices {
		labels = append(labels, fmt.Sprint("v", v))
	}
	n.count += len(labels)
	return labels, nil
}

func TestAClusterIsLabelledOnce(t *testing.T) {
	rows, err := Rows(lca.Members, lca.Answers{Clusters: [][]lca.Vertex{{3, 1, 2}, {4}, {3, 1, 2}, {3, 5}}}, 4)
	if err != nil {
		t.Fatal(err)
	}
	var graph countingNamer
	if _, err := Label(t.Context(), &graph, rows); err != nil {
		t.Fatal(err)
	}
	var text []byte
	for i := range 4 {
		text = JSON.Append(text, &rows[i])
	}
	if want := `["v3","v1","v2"]["v4"]["v3","v1","v2"]["v3","v5"]`; string(text) != want || graph.count != 6 {
		t.Errorf("got %s from %d labels, want %s from 6", text, graph.count, want)
	}
}

func TestAppendWeight(t *testing.T) {
	for weight, want := range map[float64]string{
		0: "0", -0.5: "-0.5", 1700000000: "1700000000", 0.8865740299224854: "0.8865740299224854", 1e-7: "1e-07", -1e300: "-1e+300",
	} {
		if got := AppendWeight(nil, weight); string(got) != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
