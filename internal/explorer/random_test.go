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
