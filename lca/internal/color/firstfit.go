package color

import (
	"slices"

	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/order"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// FirstFit is the colouring of Welsh and Powell: high degrees go first, and each vertex takes the
// least colour that is free. It uses few colours, but a vertex depends on every earlier neighbour.
type FirstFit struct {
	order order.Vertices
	color *engine.Func[uint64, int]
}

// NewFirstFit returns the colouring in which vertices of one degree go in random order.
func NewFirstFit(source rank.Source) *FirstFit {
	f := &FirstFit{order: order.HighDegree.Vertices(source)}
	f.color = engine.NewFunc(f.leastFree)
	return f
}

// Color implements [Greedy].
func (f *FirstFit) Color(t *engine.Task, v uint64) int { return f.color.Call(t, v) }

func (f *FirstFit) leastFree(t *engine.Task, v uint64) int {
	earlier := verticesOf(f.Rivals(t, v, 0))
	held := make([]bool, len(earlier)+1)
	for u := range t.Expecting(earlier) {
		if c := f.Color(t, u); c < len(held) {
			held[c] = true
		}
	}
	return slices.Index(held, false)
}

// Has implements [Greedy].
func (f *FirstFit) Has(t *engine.Task, v uint64, c int) bool { return f.Color(t, v) == c }

// Choices implements [Greedy].
func (f *FirstFit) Choices(t *engine.Task, v uint64) []int {
	choices := make([]int, t.Degree(v)+1)
	t.Spend(len(choices))
	for c := range choices {
		choices[c] = c
	}
	return choices
}

// Rivals implements [Greedy]. They are the same for every colour.
func (f *FirstFit) Rivals(t *engine.Task, v uint64, _ int) []rank.Key {
	own, neighbors := f.order(t, v)
	return rank.Earlier(neighbors, own)
}

func verticesOf(keys []rank.Key) []uint64 {
	vertices := make([]uint64, len(keys))
	for i, key := range keys {
		vertices[i] = key.Vertex
	}
	return vertices
}
