package nsx_test

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"testing"

	"github.com/nearsight/nearsight/adapters/nsx"
	"github.com/nearsight/nearsight/adapters/oracletest"
	"github.com/nearsight/nearsight/lca"
)

// source gives its lists as they are, so that a test can make them contradict each other.
type source struct {
	lists  map[lca.Vertex][]lca.Vertex
	sorted []lca.Vertex
	label  func(lca.Vertex) string
}

func newSource(lists map[lca.Vertex][]lca.Vertex, label func(lca.Vertex) string) *source {
	return &source{lists, slices.Sorted(maps.Keys(lists)), label}
}

func (s *source) Neighbors(_ context.Context, vertices []lca.Vertex) (lists [][]lca.Vertex, _ error) {
	for _, v := range vertices {
		lists = append(lists, s.lists[v])
	}
	return lists, nil
}

func (s *source) Vertices(_ context.Context, from lca.Vertex, limit int) ([]lca.Vertex, error) {
	i, _ := slices.BinarySearch(s.sorted, from)
	return s.sorted[i:min(i+limit, len(s.sorted))], nil
}

func (s *source) Resolve(context.Context, []string) ([]lca.Vertex, error) {
	return nil, lca.ErrUnsupported
}

func (s *source) Labels(_ context.Context, vertices []lca.Vertex) (labels []string, _ error) {
	if s.label == nil {
		return nil, lca.ErrUnsupported
	}
	for _, v := range vertices {
		labels = append(labels, s.label(v))
	}
	return labels, nil
}

func hex(v lca.Vertex) string { return fmt.Sprintf("%#x", v) }

func write(t testing.TB, from nsx.Source) string {
	path := filepath.Join(t.TempDir(), "graph.nsx")
	if err := nsx.Write(t.Context(), path, from); err != nil {
		t.Fatal(err)
	}
	return path
}

func open(t testing.TB, path, snapshot string) *nsx.Graph {
	g, err := nsx.Open(t.Context(), path, snapshot)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := g.Close(); err != nil {
			t.Error(err)
		}
	})
	return g
}

var _ interface {
	nsx.Source
	lca.Resident
	lca.ScoreReader
	lca.ResidentScores
	lca.DegreeReader
	lca.Indexer
	lca.Namer
	lca.Describer
	lca.Snapshotter
} = (*nsx.Graph)(nil)

func TestConformance(t *testing.T) {
	for name, naming := range map[string]oracletest.Naming{"hashed": oracletest.HashedNames, "keyed": oracletest.KeyedNames} {
		t.Run(name, func(t *testing.T) {
			var path string
			everyScore := lca.Scores{Edges: lca.Weights, Sources: true, Decisions: true}
			oracletest.Run(t, oracletest.Backend{
				Names:  naming,
				Scores: []lca.Scores{{Edges: lca.Weights}, {Edges: lca.Distances, Priorities: true}, {Priorities: true}, everyScore},
				Store: func(t *testing.T, f oracletest.Fixture) lca.Oracle {
					label := f.Label
					if f.Labels == nil && naming == oracletest.KeyedNames {
						label = hex
					}
					path = write(t, newScoredSource(f.Scores, withEntities(storedAsGiven(f), f), label))
					return open(t, path, "")
				},
				Reopen: func(t *testing.T, snapshot string) lca.Oracle { return open(t, path, snapshot) },
			})
		})
	}
}

func withEntities(lists map[lca.Vertex]lca.ScoredList, f oracletest.Fixture) map[lca.Vertex]lca.ScoredList {
	ends := func(pairs [][2]lca.Vertex, v lca.Vertex) (others []lca.Vertex) {
		for _, pair := range pairs {
			if i := slices.Index(pair[:], v); i >= 0 {
				others = append(others, pair[1-i])
			}
		}
		return others
	}
	for v, list := range lists {
		list.Source, list.Same, list.Different = f.Sources[v], ends(f.Same, v), ends(f.Different, v)
		for _, u := range list.Neighbors {
			list.Sources = append(list.Sources, f.Sources[u])
		}
		lists[v] = list
	}
	return lists
}

// storedAsGiven returns the fixture's lists with their repeats and self loops.
func storedAsGiven(f oracletest.Fixture) map[lca.Vertex]lca.ScoredList {
	lists := map[lca.Vertex]lca.ScoredList{}
	for _, v := range f.Vertices {
		priority, ok := f.Priorities[v]
		if !ok {
			priority = lca.NoPriority()
		}
		lists[v] = lca.ScoredList{Priority: priority}
	}
	for i, e := range f.Edges {
		for end, v := range e {
			list := lists[v]
			list.Neighbors, list.Priorities = append(list.Neighbors, e[1-end]), append(list.Priorities, lists[e[1-end]].Priority)
			if f.Weights != nil {
				list.Weights = append(list.Weights, f.Weights[i])
			}
			lists[v] = list
		}
	}
	return lists
}
