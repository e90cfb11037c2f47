package dgraph

import (
	"context"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

// Within returns those of some distinct nodes that the graph's options do not filter out, in one request.
// With [Options].AssumeNodes, they are the ones that can be asked about.
func (g *Graph) Within(ctx context.Context, nodes []lca.Vertex) ([]lca.Vertex, error) {
	text, vars := g.declare("q(func: uid($u))"+directive("filter", g.nodeTest)+" { uid }", map[string]string{"$u": formatUIDs(nodes)})
	data, err := g.query(ctx, g.pin, text, vars)
	if err != nil {
		return nil, err
	}
	t, err := decodeTable(data, &g.shape, len(nodes))
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(slices.Clone(nodes), func(v lca.Vertex) bool {
		_, found := t.find(v)
		return !found
	}), nil
}
