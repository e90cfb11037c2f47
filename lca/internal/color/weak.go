package color

import (
	"cmp"
	"slices"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/mis"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// Weak is LC-MIS on the product of the graph with a clique of colours, kept to the pairs (v, c) with
// c ≤ degree(v). The neighbours of v cannot take all its colours, so a maximal set holds one of them.
type Weak struct {
	graph *pairGraph
	set   *mis.Weak
}

// NewWeak returns the colouring of a graph whose degrees are at most d.
func NewWeak(source rank.Source, d int) *Weak {
	g := &pairGraph{ranks: source.In(rank.WeakColor), pairsAt: engine.NewFunc(pairsAt)}
	g.nearby = engine.NewFunc(g.pairsNear)
	return &Weak{g, mis.NewWeak(g, 2*uint64(d))}
}

// Color returns the colour of v.
func (w *Weak) Color(t *engine.Task, v uint64) int {
	pair := w.set.Member(t, w.graph.pairsAt.Call(t, v).Nodes)
	if pair == nil {
		t.Fail(fault.About(fault.ErrInconsistent, "vertex %v has more neighbours than its degree says", fault.Vertex(v)))
	}
	return int(pair.ID[1])
}

// pairGraph is the [mis.Graph] that has a node for each pair (v, c).
type pairGraph struct {
	ranks   rank.Ranks
	pairsAt *engine.Func[uint64, *mis.Clique] // indexed by colour
	nearby  *engine.Func[uint64, []*mis.Clique]
}

func pairsAt(t *engine.Task, v uint64) *mis.Clique {
	colors := t.Degree(v) + 1
	t.Hold(24 + mis.NodeSize*colors)
	pairs, clique := make([]mis.Node, colors), &mis.Clique{Nodes: make([]*mis.Node, colors)}
	for c := range pairs {
		pairs[c].ID, clique.Nodes[c] = [2]uint64{v, uint64(c)}, &pairs[c]
	}
	return clique
}

// pairsNear returns the pairs of each neighbour of v. Those with the fewest colours come first, so
// the neighbours that have a given colour are a suffix.
func (g *pairGraph) pairsNear(t *engine.Task, v uint64) []*mis.Clique {
	neighbors := t.Neighbors(v)
	t.NeedDegreesAround(v)
	t.Hold(8 * len(neighbors))
	cliques := make([]*mis.Clique, len(neighbors))
	for k, u := range neighbors {
		cliques[k] = g.pairsAt.Call(t, u)
	}
	slices.SortStableFunc(cliques, func(a, b *mis.Clique) int { return cmp.Compare(len(a.Nodes), len(b.Nodes)) })
	return cliques
}

func (g *pairGraph) Around(t *engine.Task, pair *mis.Node) mis.Neighborhood {
	v, c := pair.ID[0], int(pair.ID[1])
	nearby := g.nearby.Call(t, v)
	start, _ := slices.BinarySearchFunc(nearby, c+1, func(q *mis.Clique, colors int) int { return cmp.Compare(len(q.Nodes), colors) })
	t.Hold(8 + 8*(len(nearby)-start))
	rivals := make([]*mis.Node, len(nearby)-start)
	for k, clique := range nearby[start:] {
		rivals[k] = clique.Nodes[c]
	}
	return mis.Neighborhood{Cliques: []*mis.Clique{g.pairsAt.Call(t, v)}, Others: rivals}
}

func (g *pairGraph) Expect(t *engine.Task, pair *mis.Node) { t.Expect(pair.ID[0]) }

func (g *pairGraph) Rank(pair *mis.Node, iteration, stage uint64) uint64 {
	return g.ranks.Of(pair.ID[0], pair.ID[1], iteration, stage)
}
