package answer

import (
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// Of returns the view of one answer to a known problem, without labels. It returns nil for nil.
func Of(p lca.Problem, a *lca.Answer) *Value {
	if a == nil {
		return nil
	}
	one := lca.Answers{
		Members: []bool{a.Member}, Partners: []lca.Partner{a.Partner}, Colors: []int{a.Color},
		Pivots: []lca.Vertex{a.Pivot}, Clusters: [][]lca.Vertex{a.Cluster},
	}
	v := &Value{Shape: ShapeOf(p)}
	fields[problem.Find(p).Answer].load(&one, 0, v)
	return v
}

// Answer undoes [Of]. It needs the value's Vertices, and not its Labels.
func (v *Value) Answer(p lca.Problem) *lca.Answer {
	if v == nil {
		return nil
	}
	one, store := Collect(p, 1)
	store(0, *v)
	return new(one.At(0))
}
