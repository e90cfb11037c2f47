package oracletest

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// cycledSources go to the vertices in turn. One breaks a query that is pasted together.
var cycledSources = []string{"crm", "", "web", "crm", `O'Brien's "list"`}

// addEntities gives a fixture the sources and decisions that its scores call for. The decisions include
// a repeat, a loop, a pair with both, and pairs with and without an edge.
func (f *Fixture) addEntities() {
	if f.Scores.Sources {
		f.Name, f.Sources = f.Name+"source", map[lca.Vertex]string{}
		for i, v := range f.Vertices {
			if source := cycledSources[i%len(cycledSources)]; source != "" {
				f.Sources[v] = source
			}
		}
	}
	if f.Scores.Decisions {
		v := func(i int) lca.Vertex { return f.Vertices[i%len(f.Vertices)] }
		f.Name += "decided"
		f.Same = [][2]lca.Vertex{f.Edges[0], {v(0), v(5)}, {v(5), v(0)}, {v(3), v(3)}, {v(8), v(2)}}
		f.Different = [][2]lca.Vertex{f.Edges[len(f.Edges)-1], {v(2), v(8)}, {v(9), v(0)}}
	}
}

// decided returns the clean ends that v has among the pairs.
func (w *expected) decided(pairs [][2]lca.Vertex, v lca.Vertex) (ends []lca.Vertex) {
	for _, pair := range pairs {
		if _, isVertex := w.lists[pair[0]^pair[1]^v]; isVertex && (pair[0] == v || pair[1] == v) {
			ends = append(ends, pair[0]^pair[1]^v)
		}
	}
	return clean(v, ends)
}

// checkEntities reads the sources and decisions in each way that a session may.
func checkEntities(ctx context.Context, oracle lca.Oracle, want *expected) error {
	resolved, err := lca.NewGraph(oracle)
	if err != nil || !want.Scores.Sources && !want.Scores.Decisions {
		return cmp.Or(err, lca.ErrUnsupported)
	}
	g := graph.Of(resolved)
	ways := map[string]graph.Batch[lca.Vertex, graph.List]{"ScoredNeighbors": g.CleanLists}
	if g.Resident != nil {
		ways["ResidentEntities"] = graph.OneByOne(g.ResidentList)
	}
	if g.ReadAll != nil {
		if arrays, err := g.ReadAll(ctx, math.MaxInt64, func(int) {}); err == nil { // Another check reports the error.
			ways["ReadAll"] = g.InArrays(arrays).Lists
		}
	}
	for way, read := range ways {
		lists, err := read(ctx, want.sorted)
		for i := 0; err == nil && i < len(lists); i++ {
			v, list := want.sorted[i], lists[i]
			err = cmp.Or(
				same(fmt.Sprintf("the source of %d", v), []string{list.Own.Source}, nil, []string{want.Sources[v]}),
				same(fmt.Sprintf("the same decisions of %d", v), list.Same, nil, want.decided(want.Same, v)),
				same(fmt.Sprintf("the different decisions of %d", v), list.Different, nil, want.decided(want.Different, v)),
			)
			for j := 0; err == nil && j < len(list.Neighbors); j++ {
				e := list.Entry(j)
				err = same(fmt.Sprintf("the source of %d in the list of %d", e.Vertex, v), []string{e.Data.Source}, nil, []string{want.Sources[e.Vertex]})
			}
		}
		if err != nil {
			return fmt.Errorf("%s: %w", way, err)
		}
	}
	return nil
}
