// Package answer gives one view of the answers to any problem, and one way to write them. It is the
// only place outside package lca that knows which field of [lca.Answers] each kind of answer uses.
package answer

import (
	"context"
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// Shape is the type of an answer, which is all that a writer or a reader of text has to know.
type Shape uint8

// The shapes. Zero is that of an unknown problem.
const (
	Boolean Shape = iota + 1
	Number
	Vertex
	OptionalVertex
	VertexList
)

// NamesVertices reports whether an answer of this shape is made of vertices.
func (s Shape) NamesVertices() bool { return s >= Vertex }

// Value is the answer for one vertex, in the fields that its shape uses.
type Value struct {
	Shape   Shape
	Boolean bool
	// Weighted says that the answer is a partner, and Weight the score of the edge to it.
	Weighted bool
	Weight   float64
	Number   int
	// Vertices holds the partner if there is one, the pivot, or the cluster. Labels holds their
	// labels, if those are known.
	Vertices []lca.Vertex
	Labels   []string
}

// field is the place of a kind of answer in [lca.Answers].
type field struct {
	shape Shape
	count func(*lca.Answers) int
	make  func(a *lca.Answers, n int)
	// load appends the vertices of answer i to v.Vertices, and sets the other fields that it uses.
	load  func(a *lca.Answers, i int, v *Value)
	store func(a *lca.Answers, i int, v Value)
}

func fieldOf[T any](shape Shape, slice func(*lca.Answers) *[]T, load func(T, *Value), store func(Value) T) field {
	return field{
		shape: shape,
		count: func(a *lca.Answers) int { return len(*slice(a)) },
		make:  func(a *lca.Answers, n int) { *slice(a) = make([]T, n) },
		load:  func(a *lca.Answers, i int, v *Value) { load((*slice(a))[i], v) },
		store: func(a *lca.Answers, i int, v Value) { (*slice(a))[i] = store(v) },
	}
}

var fields = map[problem.Kind]field{
	problem.MemberAnswer: fieldOf(Boolean, func(a *lca.Answers) *[]bool { return &a.Members },
		func(member bool, v *Value) { v.Boolean = member },
		func(v Value) bool { return v.Boolean }),
	problem.ColorAnswer: fieldOf(Number, func(a *lca.Answers) *[]int { return &a.Colors },
		func(color int, v *Value) { v.Number = color },
		func(v Value) int { return v.Number }),
	problem.PivotAnswer: fieldOf(Vertex, func(a *lca.Answers) *[]lca.Vertex { return &a.Pivots },
		func(pivot lca.Vertex, v *Value) { v.Vertices = append(v.Vertices, pivot) },
		func(v Value) lca.Vertex { return v.Vertices[0] }),
	problem.ClusterAnswer: fieldOf(VertexList, func(a *lca.Answers) *[][]lca.Vertex { return &a.Clusters },
		func(cluster []lca.Vertex, v *Value) { v.Vertices = append(v.Vertices, cluster...) },
		func(v Value) []lca.Vertex { return slices.Clone(v.Vertices) }),
	problem.PartnerAnswer: fieldOf(OptionalVertex, func(a *lca.Answers) *[]lca.Partner { return &a.Partners },
		func(partner lca.Partner, v *Value) {
			if partner.Matched {
				v.Vertices = append(v.Vertices, partner.Vertex)
			}
		},
		func(v Value) lca.Partner {
			if len(v.Vertices) == 0 {
				return lca.Partner{}
			}
			return lca.Partner{Vertex: v.Vertices[0], Matched: true}
		}),
}

// ShapeOf returns the shape of a problem's answers.
func ShapeOf(p lca.Problem) Shape { return fields[problem.Find(p).Answer].shape }

// Collect returns room for n answers to a known problem, and a function that stores answer i in it.
func Collect(p lca.Problem, n int) (*lca.Answers, func(i int, v Value)) {
	f, answers := fields[problem.Find(p).Answer], new(lca.Answers)
	f.make(answers, n)
	return answers, func(i int, v Value) { f.store(answers, i, v) }
}

// Batch is a view of the answers to one call of Ask.
//
// The vertices that the answers name stand in one slice, so that one call labels them all: those of
// answer i are named[spans[i].start:spans[i].end]. Answers that are the same cluster share a span.
// labels is nil or as long as named, and spans is nil for a shape without vertices. A Batch is not
// safe for concurrent use.
type Batch struct {
	field   field
	answers lca.Answers
	spans   []span
	named   []lca.Vertex
	labels  []string
	// loaded is what field.load writes to. A local variable would be allocated for each answer.
	loaded Value
}

type span struct{ start, end int }

// NewBatch returns a view of the answers to a problem for n vertices. It fails if they are not that.
func NewBatch(p lca.Problem, answers lca.Answers, n int) (*Batch, error) {
	f, known := fields[problem.Find(p).Answer]
	if !known {
		return nil, fmt.Errorf("%w: no problem is called %.40q", lca.ErrInvalidOptions, p)
	}
	b := &Batch{field: f, answers: answers}
	if got := f.count(&b.answers); got != n || len(answers.Weights) != 0 && len(answers.Weights) != n {
		return nil, fmt.Errorf("%w: the provider gave %d answers of %s and %d weights for %d vertices", lca.ErrInconsistent, got, p, len(answers.Weights), n)
	}
	if f.shape.NamesVertices() {
		b.gather(n)
	}
	return b, nil
}

// gather fills in named and spans.
func (b *Batch) gather(n int) {
	all := Value{Vertices: make([]lca.Vertex, 0, n)}
	byFirst := map[lca.Vertex]span{}
	b.spans = make([]span, n)
	for i := range n {
		start := len(all.Vertices)
		b.field.load(&b.answers, i, &all)
		b.spans[i] = span{start, len(all.Vertices)}
		if list := all.Vertices[start:]; len(list) > 1 {
			if same := byFirst[list[0]]; slices.Equal(list, all.Vertices[same.start:same.end]) {
				b.spans[i], all.Vertices = same, all.Vertices[:start]
			} else {
				byFirst[list[0]] = b.spans[i]
			}
		}
	}
	b.named = all.Vertices
}

// Label gets the labels of the vertices that the answers name, and returns those of others, with at
// most one call of the graph.
func (b *Batch) Label(ctx context.Context, graph lca.Namer, others ...lca.Vertex) ([]string, error) {
	if len(others)+len(b.named) == 0 {
		return nil, nil
	}
	labels, err := graph.Labels(ctx, slices.Concat(others, b.named))
	if err != nil {
		return nil, err
	}
	b.labels = labels[len(others):]
	return labels[:len(others)], nil
}

// LabelWith is Label for labels that follow from the ids.
func (b *Batch) LabelWith(label func(lca.Vertex) string) {
	b.labels = make([]string, len(b.named))
	for i, v := range b.named {
		b.labels[i] = label(v)
	}
}

// At returns answer i, whose slices are parts of the batch's.
func (b *Batch) At(i int) Value {
	if b.spans == nil {
		b.loaded.Shape = b.field.shape
		b.field.load(&b.answers, i, &b.loaded)
		return b.loaded
	}
	start, end := b.spans[i].start, b.spans[i].end
	v := Value{Shape: b.field.shape, Vertices: b.named[start:end:end]}
	if b.labels != nil {
		v.Labels = b.labels[start:end:end]
	}
	if len(b.answers.Weights) > 0 && end > start {
		v.Weight, v.Weighted = b.answers.Weights[i], true
	}
	return v
}
