package memory_test

import (
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/adapters/oracletest"
	"github.com/nearsight/nearsight/lca"
)

func TestConformance(t *testing.T) { oracletest.Run(t, backend()) }

// Vertices get a further edge and lose it again, so that they are read from their records.
func TestConformanceAfterEdits(t *testing.T) {
	b := backend()
	store := b.Store
	b.Store = func(t *testing.T, f oracletest.Fixture) lca.Oracle {
		g := store(t, f).(*memory.Graph)
		vertices, _ := g.Vertices(t.Context(), 0, 50)
		const extra lca.Vertex = 0xe87a_0000_0000
		edits := []memory.Edit{memory.AddVertex(extra)}
		for _, v := range vertices {
			edit := memory.AddEdge(v, extra)
			if f.Scores.Edges != "" {
				edit = memory.SetWeightedEdge(v, extra, 1)
			}
			edits = append(edits, edit)
		}
		g, _ = apply(t, g, edits...)
		g, _ = apply(t, g, memory.RemoveVertex(extra))
		return g
	}
	oracletest.Run(t, b)
}

func backend() oracletest.Backend {
	return oracletest.Backend{
		Names:      oracletest.HashedNames,
		Scores:     []lca.Scores{{Edges: lca.Weights}, {Edges: lca.Distances, Priorities: true}, {Priorities: true}, {Edges: lca.Weights, Sources: true, Decisions: true}},
		Thresholds: true,
		Store: func(t *testing.T, f oracletest.Fixture) lca.Oracle {
			if f.Labels == nil && f.Scores == (lca.Scores{}) {
				return memory.FromEdges(f.Edges, f.Vertices...)
			}
			return buildScored(t, f.Scores, func(b *memory.Builder) {
				if f.Threshold != nil {
					b.SetThreshold(*f.Threshold)
				}
				for i, e := range f.Edges {
					if f.Weights == nil {
						b.AddLabeledEdge(f.Label(e[0]), f.Label(e[1]))
					} else {
						b.AddLabeledWeightedEdge(f.Label(e[0]), f.Label(e[1]), f.Weights[i])
					}
				}
				for v, source := range f.Sources {
					b.SetLabeledSource(f.Label(v), source)
				}
				for decision, pairs := range map[lca.Decision][][2]lca.Vertex{lca.Same: f.Same, lca.Different: f.Different} {
					for _, pair := range pairs {
						b.AddLabeledDecision(f.Label(pair[0]), f.Label(pair[1]), decision)
					}
				}
				for _, v := range f.Vertices {
					if priority, ok := f.Priorities[v]; ok {
						b.SetLabeledPriority(f.Label(v), priority)
					} else {
						b.AddLabeledVertex(f.Label(v))
					}
				}
			})
		},
	}
}
