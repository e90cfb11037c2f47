package memory

import (
	"context"

	"github.com/nearsight/nearsight/lca"
)

// FromEdges returns the graph of these edges, and of further vertices that need have none.
// Direction and repeats are ignored, and a self loop adds only its vertex.
// It panics past the size limits of a [Builder].
func FromEdges(edges [][2]lca.Vertex, isolated ...lca.Vertex) *Graph {
	var b Builder
	for _, e := range edges {
		b.AddEdge(e[0], e[1])
	}
	for _, v := range isolated {
		b.AddVertex(v)
	}
	return b.mustBuild()
}

// FromMap is [FromEdges] for a map from each vertex to its neighbours. An edge may be listed at one
// end or both, and a neighbour need not be a key. The id of k is lca.Vertex(k), so ID(v) converts
// an answer back, even to a negative number.
func FromMap[ID ~int | ~int32 | ~int64 | ~uint | ~uint32 | ~uint64](lists map[ID][]ID) *Graph {
	var b Builder
	for u, list := range lists {
		b.AddVertex(lca.Vertex(u))
		for _, v := range list {
			b.AddEdge(lca.Vertex(u), lca.Vertex(v))
		}
	}
	return b.mustBuild()
}

// FromLabeledMap is [FromMap] for labels. It fails as [Builder.Build] does.
func FromLabeledMap[Label ~string](lists map[Label][]Label) (*Graph, error) {
	var b Builder
	for u, list := range lists {
		b.AddLabeledVertex(string(u))
		for _, v := range list {
			b.AddLabeledEdge(string(u), string(v))
		}
	}
	return b.Build(context.Background())
}

func (b *Builder) mustBuild() *Graph {
	g, err := b.Build(context.Background())
	if err != nil {
		panic(err)
	}
	return g
}
