// Package answer puts labels beside the answers to any problem, and gives one way to write them.
package answer

import (
	"context"
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// Labelled is an answer with what it takes to show or store it.
type Labelled struct {
	lca.Answer
	Kind problem.Kind
	// Labels are those of [Labelled.Vertices], once [Label] has set them. An answer that was read from
	// a file or a store has only these, until [Labelled.SetVertices] is called.
	Labels []string
	// Weighted says that there is a partner, and that the edge to it has a score.
	Weighted bool
}

// Vertices returns those that the answer names: the partner if there is one, the pivot, or the cluster.
func (a *Labelled) Vertices() []lca.Vertex {
	switch {
	case a.Kind == problem.PivotAnswer:
		return []lca.Vertex{a.Pivot}
	case a.Kind == problem.PartnerAnswer && a.Partner.Matched:
		return []lca.Vertex{a.Partner.Vertex}
	case a.Kind == problem.ClusterAnswer:
		return a.Cluster
	}
	return nil
}

// SetVertices undoes [Labelled.Vertices].
func (a *Labelled) SetVertices(vertices []lca.Vertex) {
	switch {
	case !a.Kind.NamesVertices():
	case len(vertices) == 0:
		a.Answer = lca.Answer{}
	case a.Kind == problem.PivotAnswer:
		a.Answer = lca.Answer{Pivot: vertices[0]}
	case a.Kind == problem.PartnerAnswer:
		a.Answer = lca.Answer{Partner: lca.Partner{Vertex: vertices[0], Matched: true}}
	default:
		a.Answer = lca.Answer{Cluster: vertices}
	}
}

// Of returns an answer to a problem, as yet without labels. It returns nil for nil.
func Of(p lca.Problem, a *lca.Answer) *Labelled {
	if a == nil {
		return nil
	}
	return &Labelled{Answer: *a, Kind: problem.KindOf(p)}
}

// Rows returns the answers to a problem for n vertices, as yet without labels. It fails if they are not that.
func Rows(p lca.Problem, answers lca.Answers, n int) ([]Labelled, error) {
	return AppendRows(nil, p, answers, n)
}

// AppendRows is [Rows] for a caller that uses its memory again.
func AppendRows(rows []Labelled, p lca.Problem, answers lca.Answers, n int) ([]Labelled, error) {
	kind, weights := problem.KindOf(p), len(answers.Weights)
	got, known := map[problem.Kind]int{
		problem.MemberAnswer: len(answers.Members), problem.PartnerAnswer: len(answers.Partners),
		problem.ColorAnswer: len(answers.Colors), problem.PivotAnswer: len(answers.Pivots),
		problem.ClusterAnswer: len(answers.Clusters),
	}[kind]
	if !known {
		return nil, fmt.Errorf("%w: no problem is called %.40q", lca.ErrInvalidOptions, p)
	}
	if got != n || weights != 0 && weights != n {
		return nil, fmt.Errorf("%w: the provider gave %d answers of %s and %d weights for %d vertices",
			lca.ErrInconsistent, got, p, weights, n)
	}
	rows = slices.Grow(rows, n)
	for i := range n {
		a := answers.At(i)
		rows = append(rows, Labelled{Answer: a, Kind: kind, Weighted: weights > 0 && a.Partner.Matched})
	}
	return rows, nil
}

// Label sets the labels of the rows, and returns those of the other vertices, with at most one call of
// the graph. Rows that hold the same cluster share its labels.
func Label(ctx context.Context, graph lca.Namer, rows []Labelled, others ...lca.Vertex) ([]string, error) {
	named := append(make([]lca.Vertex, 0, len(others)+len(rows)), others...)
	starts, rowOfPivot := make([]int, len(rows)), map[lca.Vertex]int{}
	for i := range rows {
		if cluster := rows[i].Vertices(); len(cluster) > 1 {
			if same, seen := rowOfPivot[cluster[0]]; seen && slices.Equal(cluster, rows[same].Cluster) {
				starts[i] = starts[same]
				continue
			}
			rowOfPivot[cluster[0]] = i
		}
		starts[i], named = len(named), append(named, rows[i].Vertices()...)
	}
	if len(named) == 0 {
		return nil, nil
	}
	labels, err := graph.Labels(ctx, named)
	if err != nil {
		return nil, err
	}
	for i, start := range starts {
		rows[i].Labels = slices.Clip(labels[start : start+len(rows[i].Vertices())])
	}
	return labels[:len(others)], nil
}
