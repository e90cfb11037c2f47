// Package color holds the local algorithms for colourings. Each gives a vertex a colour from 0 to
// its degree that no neighbour has.
package color

import (
	"math/bits"

	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// Greedy is a colouring that a pass over the pairs (v, c) in some order would give, taking each pair
// unless v has a colour already or a neighbour has c. A pair exists only if c ≤ degree(v).
type Greedy interface {
	// Color returns the colour of v.
	Color(t *engine.Task, v uint64) int
	// Has reports whether v has the colour c, which may take less reading than to find its colour.
	Has(t *engine.Task, v uint64, c int) bool
	// Choices returns the colours of the pairs of v, the earliest first.
	Choices(t *engine.Task, v uint64) []int
	// Rivals returns the neighbours u for which (u, c) precedes (v, c), the earliest first. It may
	// include some for which that pair does not exist.
	Rivals(t *engine.Task, v uint64, c int) []rank.Key
}

// fewRivals is about the number of lists that one request fetches ahead. Up to there it costs fewer
// round trips to read each rival's list, which is short if it lacks the pair, than its degree first.
const fewRivals = 8

// The number of rivals whose degrees are asked for together doubles from the one to the other.
const minDegreesAhead, maxDegreesAhead = 64, 1024

// Product is LS-MIS on the paper's product of the graph with a clique of colours.
type Product struct {
	ranks   rank.Ranks
	tiered  bool
	choices *engine.Func[uint64, []int]
	taken   *engine.Func[choice, bool]
}

type choice struct {
	vertex uint64
	color  int
}

// NewProduct returns the colouring for the random order of pairs. If tiered, the colours below 8 go
// first, then those below 16, 32 and so on, which uses far fewer of them and reads more.
func NewProduct(source rank.Source, tiered bool) *Product {
	p := &Product{ranks: source.In(rank.Color), tiered: tiered}
	p.choices, p.taken = engine.NewFunc(p.sortChoices), engine.NewFunc(p.takes)
	return p
}

// Color implements [Greedy].
func (p *Product) Color(t *engine.Task, v uint64) int {
	choices := p.Choices(t, v)
	last := len(choices) - 1
	for _, c := range choices[:last] {
		if p.Has(t, v, c) {
			return c
		}
	}
	return choices[last] // The neighbours are too few to hold this one as well.
}

// Has implements [Greedy].
func (p *Product) Has(t *engine.Task, v uint64, c int) bool { return p.taken.Call(t, choice{v, c}) }

func (p *Product) takes(t *engine.Task, pair choice) bool {
	v, c := pair.vertex, pair.color
	choices := p.Choices(t, v)
	if c >= len(choices) {
		return false
	}
	// Its own pairs go first: one of the first few is taken, and spares the walk over the list.
	for i := 0; choices[i] != c; i++ {
		if p.Has(t, v, choices[i]) {
			return false
		}
	}
	rivals := p.Rivals(t, v, c)
	// Every neighbour has the pairs of 0 and 1. Otherwise a degree may show that a pair is missing.
	checksDegrees := c > 1 && len(rivals) > fewRivals
	expected := 0 // the rivals before this one have been announced
	for i, u := range rivals {
		if !checksDegrees {
			t.Ahead(rivals[i+1:])
		} else if i == expected {
			expected = min(i+max(i, minDegreesAhead), i+maxDegreesAhead, len(rivals))
			t.ExpectDegrees(rivals[i:expected])
		}
		if (!checksDegrees || t.Degree(u.Vertex) >= c) && p.Has(t, u.Vertex, c) {
			return false
		}
	}
	return true
}

// Choices implements [Greedy].
func (p *Product) Choices(t *engine.Task, v uint64) []int { return p.choices.Call(t, v) }

func (p *Product) sortChoices(t *engine.Task, v uint64) []int {
	n := len(t.Neighbors(v)) + 1
	keys := t.Keys(n)
	for c := range uint64(n) {
		key := rank.Key{Rank: p.ranks.Of2(v, c), Vertex: c}
		if p.tiered {
			key.Class = uint64(bits.Len64(c >> 3))
		}
		keys = append(keys, key)
	}
	rank.Sort(keys)
	t.Hold(8 * n)
	choices := make([]int, n)
	for i, key := range keys {
		choices[i] = int(key.Vertex)
	}
	return choices
}

// Rivals implements [Greedy]. Pairs of one colour share a tier, so their ranks alone order them.
func (p *Product) Rivals(t *engine.Task, v uint64, c int) []rank.Key {
	neighbors := t.Neighbors(v)
	keys := t.Keys(len(neighbors))
	for _, u := range neighbors {
		keys = append(keys, rank.Key{Rank: p.ranks.Of2(u, uint64(c)), Vertex: u})
	}
	return rank.Earlier(keys, rank.Key{Rank: p.ranks.Of2(v, uint64(c)), Vertex: v})
}
