package linkage

import (
	"context"
	"runtime"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/internal/base/graph"
)

// Solution has the clusters of a whole graph. Where a number names a slot, it is one more than the
// slot, and zero names none.
type Solution struct {
	// Representatives has that of each slot. Next leads from a representative through the other members, ascending.
	Representatives, Next []uint32
	// Into and Scores have the [Step] of each slot that has one, if steps were asked for.
	Into   []uint32
	Scores []float64
}

// Solve finds all the clusters. None reaches past a component of the edges that reach the cut and the
// same decisions, so the components are solved apart, in parallel.
func Solve(ctx context.Context, rule Rule, g *graph.Arrays, withSteps bool) (*Solution, error) {
	components, err := findComponents(ctx, &rule, g)
	if err != nil {
		return nil, err
	}
	solution := &Solution{Representatives: make([]uint32, g.Slots()), Next: make([]uint32, g.Slots())}
	if withSteps {
		solution.Into, solution.Scores = make([]uint32, g.Slots()), make([]float64, g.Slots())
	}
	const perTurn = 64
	var taken atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for range runtime.GOMAXPROCS(0) {
		group.Go(func() error {
			w := &worker{Solution: solution, components: components, graph: g, ctx: ctx}
			w.forest = newForest(&rule, w)
			w.matrix.Rule, w.matrix.cut = &rule, w.cut
			for ctx.Err() == nil {
				end := int(taken.Add(perTurn))
				if end-perTurn >= components.count() {
					return nil
				}
				for i := end - perTurn; i < min(end, components.count()); i++ {
					w.solve(components.slotsOf(i))
				}
			}
			return ctx.Err()
		})
	}
	return solution, group.Wait()
}

// components groups the slots. Those of one component stand together in slots, ascending.
type components struct {
	slots, starts []uint32
	// places has the index of each slot in slots.
	places []uint32
}

func (c *components) count() int             { return len(c.starts) - 1 }
func (c *components) slotsOf(i int) []uint32 { return c.slots[c.starts[i]:c.starts[i+1]] }

func findComponents(ctx context.Context, rule *Rule, g *graph.Arrays) (*components, error) {
	parents := make([]uint32, g.Slots()) // never greater than the slot
	find := func(u uint32) uint32 {
		for parents[u] != u {
			parents[u], u = parents[parents[u]], parents[parents[u]]
		}
		return u
	}
	unite := func(u, v uint32) {
		u, v = find(u), find(v)
		parents[max(u, v)] = min(u, v)
	}
	for u := range uint32(g.Slots()) {
		if parents[u] = u; u%(1<<14) == 0 && ctx.Err() != nil {
			return nil, ctx.Err()
		}
		for i := g.Offsets[u]; i < g.Offsets[u+1] && g.Targets[i] < u; i++ {
			if err := rule.Check(g.ID(u), g.ID(g.Targets[i]), g.Weights[i]); err != nil {
				return nil, err
			}
			if rule.Reaches(g.Weights[i]) {
				unite(u, g.Targets[i])
			}
		}
	}
	for _, pair := range g.Same {
		unite(pair[0], pair[1])
	}

	// Each slot's parent is replaced by the number of its component, and then by its place.
	c := &components{slots: make([]uint32, g.Slots()), starts: []uint32{0, 0}, places: parents}
	for u, parent := range parents {
		if parents[u] = parents[parent]; int(parent) == u {
			parents[u], c.starts = uint32(len(c.starts)-2), append(c.starts, 0)
		}
		c.starts[parents[u]+2]++
	}
	for i := 2; i < len(c.starts); i++ {
		c.starts[i] += c.starts[i-1]
	}
	for u, component := range parents {
		next := &c.starts[component+1]
		c.slots[*next], c.places[u] = uint32(u), *next
		*next++
	}
	c.starts = c.starts[:len(c.starts)-1]
	return c, nil
}

// worker is the [terrain] of one component at a time. Node i is the slot members[i].
type worker struct {
	*forest
	*Solution
	components *components
	graph      *graph.Arrays
	ctx        context.Context

	matrix  matrix
	members []uint32
	// heads and tails have, for each root, the ends of the thread of its members.
	heads, tails []uint32
	steps        int
	stopped      bool
}

func (w *worker) solve(members []uint32) {
	w.members = members
	if w.Into == nil && w.mergesWhole() {
		w.thread(func(node) node { return 0 })
		return
	}
	if w.Into == nil && !w.OnePerSource && suitsMatrix(len(members), w.listEntries()) {
		w.solveInMatrix()
		return
	}
	w.reset()
	for _, slot := range members {
		w.setSource(w.add(w.graph.ID(slot)), w.graph.Columns.At(int(slot)).Source)
	}
	for n := range node(len(members)) {
		w.finish(n)
	}
	if w.thread(w.find); w.Into != nil {
		w.forest.steps(func(v, into node, score float64) { w.Into[members[v]], w.Scores[members[v]] = members[into]+1, score })
	}
}

// mergesWhole reports whether the component is one cluster, whatever the order of its merges.
func (w *worker) mergesWhole() bool {
	hasVetoes := w.MaxSize != 0 && w.MaxSize < len(w.members) || w.OnePerSource || len(w.graph.Different) > 0
	return len(w.members) == 1 || !hasVetoes && (w.Single || len(w.members) == 2)
}

// thread writes down the clusters, given the root of each member.
func (w *worker) thread(rootOf func(node) node) {
	n := len(w.members)
	w.heads, w.tails = slices.Grow(w.heads[:0], n)[:n], slices.Grow(w.tails[:0], n)[:n]
	clear(w.heads)
	priority := func(slot uint32) float64 { return w.graph.Columns.At(int(slot)).Priority }
	for i, slot := range w.members {
		if head := &w.heads[rootOf(node(i))]; *head == 0 || priority(slot) > priority(*head-1) {
			*head = slot + 1
		}
	}
	copy(w.tails, w.heads)
	for i, slot := range w.members {
		root := rootOf(node(i))
		if w.Representatives[slot] = w.heads[root]; slot+1 != w.heads[root] {
			w.Next[w.tails[root]-1], w.tails[root] = slot+1, slot+1
		}
	}
}

func (w *worker) listEntries() (entries int) {
	for _, slot := range w.members {
		entries += len(w.graph.List(slot))
	}
	return entries
}

func (w *worker) solveInMatrix() {
	m := &w.matrix
	m.reset(len(w.members))
	for n := range node(len(w.members)) {
		w.eachLink(n, func(u node) bool { return u < n }, func(u node, l link) { m.join(m.cell(n, u), &l) })
	}
	for n := range node(len(w.members)) {
		if m.find(n) == n {
			w.chain.finish(m, n)
		}
	}
	w.thread(m.find)
}

func (w *worker) read(n node) {
	w.eachLink(n, func(u node) bool { return !w.vertices[u].read }, func(u node, l link) { w.connect(n, u, l) })
}

// eachLink visits the edges and decisions between a member and those others that are wanted.
func (w *worker) eachLink(n node, wanted func(node) bool, visit func(node, link)) {
	g, slot, first := w.graph, w.members[n], w.components.places[w.members[0]]
	member := func(slot uint32) (node, bool) {
		u := node(w.components.places[slot] - first)
		return u, int(u) < len(w.members) && wanted(u)
	}
	for i := g.Offsets[slot]; i < g.Offsets[slot+1]; i++ {
		if u, ok := member(g.Targets[i]); ok {
			visit(u, w.edge(g.ID(slot), g.ID(g.Targets[i]), g.Weights[i]))
		}
	}
	for b, pairs := range [...]graph.Pairs{same: g.Same, different: g.Different} {
		for _, pair := range pairs.At(slot) {
			if u, ok := member(pair[1]); ok {
				visit(u, w.decision(g.ID(slot), g.ID(pair[1]), bond(b)))
			}
		}
	}
}

// settled lets a chain end at once when the context has.
func (w *worker) settled(node) bool { return w.stopped }

func (w *worker) spend(int) {
	if w.steps++; w.steps%(1<<14) == 0 {
		w.stopped = w.ctx.Err() != nil
	}
}
