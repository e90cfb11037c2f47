package explorer

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/nearsight/nearsight/lca"
)

// spaced lists n vertices, from first and step apart, and counts how many it has listed.
type spaced struct{ first, step, n, listed uint64 }

func (s *spaced) Vertices(_ context.Context, from lca.Vertex, limit int) (page []lca.Vertex, _ error) {
	i := uint64(0)
	if from > s.first {
		i = (from-s.first-1)/s.step + 1
	}
	for ; i < s.n && len(page) < limit; i++ {
		page = append(page, s.first+i*s.step)
	}
	s.listed += uint64(len(page))
	return page, nil
}

func TestRandomVerticesComeFromAllOverTheGraph(t *testing.T) {
	for name, graph := range map[string]*spaced{
		"small": {5, 3, 8, 0}, "dense": {1e12, 1, 1e9, 0}, "hashed": {7, 1 << 40, 1 << 24, 0}, "at the top": {math.MaxUint64 - 4999, 1, 5000, 0},
	} {
		const draws = 200 // The chance that they miss a quarter is below 1e-24.
		var quarters [4]int
		for range draws {
			v, err := randomVertex(t.Context(), graph)
			if err != nil || (v-graph.first)%graph.step != 0 {
				t.Fatalf("%s: got %d, %v", name, v, err)
			}
			quarters[(v-graph.first)/graph.step*4/graph.n]++
		}
		if min(quarters[0], quarters[1], quarters[2], quarters[3]) == 0 || graph.listed > draws*(fewVertices+8) {
			t.Errorf("%s: the quarters were drawn %v times, by listing %d vertices", name, quarters, graph.listed)
		}
	}
	if _, err := randomVertex(t.Context(), &spaced{step: 1}); !errors.Is(err, lca.ErrUnknownVertex) {
		t.Errorf("an empty graph gave %v", err)
	}
}

// Neighbors makes spaced a graph without edges.
func (s *spaced) Neighbors(_ context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	for _, v := range vertices {
		if v < s.first || (v-s.first)%s.step != 0 || (v-s.first)/s.step >= s.n {
			return nil, lca.ErrUnknownVertex
		}
	}
	return make([][]lca.Vertex, len(vertices)), nil
}

func TestADatabaseIsListedOnceForAllItsSnapshots(t *testing.T) {
	provider := lca.NewProvider()
	defer provider.Close()
	var sample sample
	for _, snapshot := range []struct {
		name   string
		graph  spaced
		listed uint64
	}{
		{"the first", spaced{first: 0, step: 1, n: 1e9}, sampleRange},
		{"the next", spaced{first: 0, step: 1, n: 2e9}, 0},
		{"one that has none of the sample", spaced{first: 1e10, step: 3, n: 1e9}, sampleRange},
	} {
		session, err := provider.Open(t.Context(), lca.Config{Oracle: &snapshot.graph, Strategy: lca.Local})
		if err != nil {
			t.Fatal(err)
		}
		drawn := map[lca.Vertex]bool{}
		for range 50 {
			v, err := sample.draw(t.Context(), session)
			if drawn[v] = true; err != nil || v < snapshot.graph.first {
				t.Fatalf("%s snapshot: got %d, %v", snapshot.name, v, err)
			}
		}
		if len(drawn) < 25 || snapshot.graph.listed != snapshot.listed {
			t.Errorf("%s snapshot: drew %d distinct vertices, by listing %d", snapshot.name, len(drawn), snapshot.graph.listed)
		}
	}
}
