package nsx_test

import (
	"bytes"
	"reflect"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

const v3Path = "testdata/v3.nsx"

// Every later release must read this file. Never write it again.
func TestVersion3(t *testing.T) {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights, Sources: true, Decisions: true})
	b.AddWeightedEdge(1, 2, 0.5)
	b.SetSource(1, "crm")
	b.AddDecision(1, 3, lca.Same)
	b.AddDecision(1, 2, lca.Different)
	source, err := b.Build(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	want := lca.ScoredList{
		Neighbors: []lca.Vertex{2}, Weights: []float64{0.5}, Priority: lca.NoPriority(),
		Source: "crm", Sources: []string{""}, Same: []lca.Vertex{3}, Different: []lca.Vertex{2},
	}
	if got, err := open(t, v3Path, "").ScoredNeighbors(t.Context(), []lca.Vertex{1}); err != nil || !reflect.DeepEqual(got[0], want) {
		t.Errorf("got %+v, %v", got, err)
	}
	if !bytes.Equal(readFile(t, write(t, source)), readFile(t, v3Path)) {
		t.Error("the same graph gives other bytes")
	}
}
