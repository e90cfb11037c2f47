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
	at, err := view(p, answers, n)
	if err != nil {
		return nil, err
	}
	rows := make([]Labelled, n)
	for i := range rows {
		rows[i] = *at(i)
	}
	return rows, nil
}

// Cursor returns answer i of a batch, which is valid until the next call.
type Cursor func(i int) *Labelled

// Stream is [Rows] and [Label] for a caller that needs one answer at a time. It is faster,
// since a large batch of rows does not fit in a processor's cache.
func Stream(ctx context.Context, graph lca.Namer, p lca.Problem, answers lca.Answers, vertices []lca.Vertex) ([]string, Cursor, error) {
	at, err := view(p, answers, len(vertices))
	if err != nil {
		return nil, nil, err
	}
	return label(ctx, graph, len(vertices), at, vertices)
}

func view(p lca.Problem, answers lca.Answers, n int) (Cursor, error) {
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
	row := &Labelled{Kind: kind}
	return func(i int) *Labelled {
		row.Answer = answers.At(i)
		row.Weighted = weights > 0 && row.Partner.Matched
		return row
	}, nil
}

// Label sets the labels of the rows, and returns those of the other vertices, with at most one call of
// the graph. Rows that hold the same cluster share its labels.
func Label(ctx context.Context, graph lca.Namer, rows []Labelled, others ...lca.Vertex) ([]string, error) {
	labels, labelled, err := label(ctx, graph, len(rows), func(i int) *Labelled { return &rows[i] }, others)
	for i := 0; err == nil && i < len(rows); i++ {
		labelled(i)
	}
	return labels, err
}

// label returns the labels of others, and a cursor that sets those of each of n answers of one kind.
func label(ctx context.Context, graph lca.Namer, n int, at Cursor, others []lca.Vertex) ([]string, Cursor, error) {
	type span struct{ start, end int }
	named, spans, byPivot := slices.Clip(others), []span(nil), map[lca.Vertex]span{}
	if n > 0 && at(0).Kind.NamesVertices() {
		named, spans = slices.Grow(named, n), make([]span, n)
	}
	for i := range spans {
		vertices := at(i).Vertices()
		spans[i] = span{len(named), len(named) + len(vertices)}
		if len(vertices) > 1 {
			if same := byPivot[vertices[0]]; slices.Equal(vertices, named[same.start:same.end]) {
				spans[i] = same
				continue
			}
			byPivot[vertices[0]] = spans[i]
		}
		named = append(named, vertices...)
	}
	if len(named) == 0 {
		return nil, at, nil
	}
	labels, err := graph.Labels(ctx, named)
	if err != nil {
		return nil, nil, err
	}
	return labels[:len(others)], func(i int) *Labelled {
		row := at(i)
		if spans != nil {
			row.Labels = slices.Clip(labels[spans[i].start:spans[i].end])
		}
		return row
	}, nil
}
