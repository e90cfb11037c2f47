package answer

import (
	"context"

	"github.com/nearsight/nearsight/lca"
)

// Change is a vertex whose answer differs. Old or New is nil where the vertex is absent.
type Change struct {
	Vertex   lca.Vertex
	Label    string
	Old, New *Value
}

// LabelChanges sets the labels of the answer that side picks from each change, and that of its
// vertex, with at most one call of the graph. It leaves a change alone if that answer is nil.
func LabelChanges(ctx context.Context, graph lca.Namer, changes []Change, side func(Change) *Value) error {
	var vertices []lca.Vertex
	for _, c := range changes {
		if v := side(c); v != nil {
			vertices = append(append(vertices, c.Vertex), v.Vertices...)
		}
	}
	if len(vertices) == 0 {
		return nil
	}
	labels, err := graph.Labels(ctx, vertices)
	if err != nil {
		return err
	}
	for i, c := range changes {
		if v := side(c); v != nil {
			end := 1 + len(v.Vertices)
			changes[i].Label, v.Labels, labels = labels[0], labels[1:end:end], labels[end:]
		}
	}
	return nil
}
