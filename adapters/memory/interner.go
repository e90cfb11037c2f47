package memory

import (
	"math/rand/v2"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// interner numbers ids in the order in which a [Builder] meets them.
//
// It is asked once for each end of each edge, and is far larger than the processor's cache. So a cell
// holds all that a look-up needs, which then misses the cache once. The finished graph keeps a [table],
// which is smaller and misses twice.
type interner struct {
	ids   []lca.Vertex
	cells []internCell // a power of two, of which at most three quarters are in use
	seed  uint64       // random, so that no file can choose ids that collide
}

type internCell struct {
	id lca.Vertex
	// number is 1 + an index into ids, or 0 in an empty cell.
	number uint32
	// spelling is the fingerprint of the label under which the id was last checked.
	spelling uint32
}

// cell returns the cell that has v, or else the one where it belongs.
func (t *interner) cell(v lca.Vertex) *internCell {
	mask := uint64(len(t.cells) - 1)
	for i := graph.Mix(v ^ t.seed); ; i++ {
		if c := &t.cells[i&mask]; c.id == v || c.number == 0 {
			return c
		}
	}
}

// prefetch brings the cells of a batch into the processor's cache. A look-up waits for one miss after
// another, whereas the misses of this loop overlap.
func (t *interner) prefetch(batch []lca.Vertex) {
	if len(t.cells) == 0 {
		return
	}
	var places [batchSize]uint64
	mask := uint64(len(t.cells) - 1)
	for i, v := range batch {
		places[i] = graph.Mix(v^t.seed) & mask
	}
	cells, sum := t.cells, uint32(0)
	for _, i := range places[:len(batch)] {
		sum += cells[i].number + cells[(i+2)&mask].number
	}
	use(uint64(sum))
}

// add returns the cell of v, which is valid until the next call.
func (t *interner) add(v lca.Vertex) (c *internCell, isNew bool) {
	if 4*len(t.ids) >= 3*len(t.cells) {
		t.grow()
	}
	if c = t.cell(v); c.number != 0 {
		return c, false
	}
	t.ids = append(t.ids, v)
	*c = internCell{id: v, number: uint32(len(t.ids))}
	return c, true
}

// grow keeps the seed, so that it reads and writes the cells nearly in order.
func (t *interner) grow() {
	old := t.cells
	if old == nil {
		t.seed = rand.Uint64()
	}
	t.cells = makeCells[internCell](max(16, 2*len(old)))
	for _, c := range old {
		if c.number != 0 {
			*t.cell(c.id) = c
		}
	}
}
