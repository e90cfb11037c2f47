package answer

import (
	"context"

	"github.com/nearsight/nearsight/lca"
)

// Change is a vertex whose answer differs. Old or New is nil where the vertex is absent.
type Change struct {
	Vertex   lca.Vertex
	Label    string
	Old, New *Labelled
}

// LabelChanges gives each answer the labels of its own version of the graph, with at most one call of
// each. A vertex gets its newer label, if it has two.
func LabelChanges(ctx context.Context, before, after lca.Namer, changes []Change) error {
	if err := labelSide(ctx, before, changes, func(c Change) *Labelled { return c.Old }); err != nil {
		return err
	}
	return labelSide(ctx, after, changes, func(c Change) *Labelled { return c.New })
}

func labelSide(ctx context.Context, graph lca.Namer, changes []Change, side func(Change) *Labelled) error {
	var vertices []lca.Vertex
	var present []*Change
	for i, c := range changes {
		if side(c) != nil {
			vertices, present = append(vertices, c.Vertex), append(present, &changes[i])
		}
	}
	labels, labelled, err := label(ctx, graph, len(present), func(i int) *Labelled { return side(*present[i]) }, vertices)
	for i, label := range labels {
		present[i].Label = label
		labelled(i)
	}
	return err
}
