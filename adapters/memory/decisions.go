package memory

import (
	"fmt"
	"slices"
	"unique"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// entityInput is the sources and decisions that a [Builder] was given. Entry i of sources belongs to ref i
// of sourced, and the refs of decisions stand in pairs.
type entityInput struct {
	sourced, same, different chunked[uint32]
	sources                  []string
	sourcesInLabels          bool
}

// SetSource adds a vertex with the source that its record came from. A vertex may be given the same
// source again, but not another. An empty source is none.
func (b *Builder) SetSource(v lca.Vertex, source string) { b.addSource(b.number(v), source) }

// SetLabeledSource is [Builder.SetSource] for a label.
func (b *Builder) SetLabeledSource(label, source string) {
	b.addSource(b.labeled(b.parse(label)), source)
}

// SetSourcesFromLabels takes the source of each vertex from its label: the part before the first colon.
func (b *Builder) SetSourcesFromLabels() { b.sourcesInLabels = true }

func (b *Builder) addSource(ref uint32, source string) {
	b.sourced.add(ref)
	b.sources = append(b.sources, unique.Make(source).Value())
}

// AddDecision adds a decision, [lca.Same] or [lca.Different], and its ends. A pair may have both.
func (b *Builder) AddDecision(u, v lca.Vertex, decision lca.Decision) {
	b.addDecision(b.number(u), b.number(v), decision)
}

// AddLabeledDecision is [Builder.AddDecision] for labels.
func (b *Builder) AddLabeledDecision(u, v string, decision lca.Decision) {
	b.addDecision(b.labeled(b.parse(u)), b.labeled(b.parse(v)), decision)
}

func (b *Builder) addDecision(u, v uint32, decision lca.Decision) {
	refs := &b.same
	if decision == lca.Different {
		refs = &b.different
	} else if decision != lca.Same {
		b.misuse(fmt.Sprintf("a decision is %q or %q, not %.40q", lca.Same, lca.Different, decision))
	}
	refs.add(u)
	refs.add(v)
}

// buildEntities gives a graph its sources and decisions. The refs are slots by now.
func (b *Builder) buildEntities(g *Graph) error {
	g.info.Sources, g.info.Decisions, g.sourcesInLabels = b.scores.Sources, b.scores.Decisions, b.sourcesInLabels
	g.same, g.different = pairsOf(&b.same), pairsOf(&b.different)
	if !b.scores.Sources {
		return nil
	}
	g.data.Sources = make([]string, g.slots.span)
	for s := 0; b.sourcesInLabels && s < len(g.labels); s++ {
		g.data.Sources[s] = graph.SourceInLabel(g.labels[s])
	}
	for i, s := range slices.Concat(b.sourced.chunks()...) {
		switch known, given := g.data.Sources[s], b.sources[i]; {
		case known == "":
			g.data.Sources[s] = given
		case given != "" && given != known:
			return fmt.Errorf("%w: %q has two sources, %.80q and %.80q; keep one", lca.ErrInconsistent, g.label(g.slots.id(uint64(s))), known, given)
		}
	}
	return nil
}

func pairsOf(refs *chunked[uint32]) graph.Pairs {
	var pairs [][2]uint32
	for pair := range slices.Chunk(slices.Concat(refs.chunks()...), 2) {
		pairs = append(pairs, [2]uint32(pair))
	}
	return graph.NewPairs(pairs)
}

// Source implements [lca.ResidentEntities].
func (g *Graph) Source(v lca.Vertex) (string, error) {
	data, err := g.dataOf(v)
	return data.Source, err
}

// Decisions implements [lca.ResidentEntities].
func (g *Graph) Decisions(v lca.Vertex) (same, different []lca.Vertex, err error) {
	r, g := g.locate(v)
	if r != nil {
		return r.Same, r.Different, g.check(r)
	}
	s, _, err := g.list(v)
	decided := g.decidedAt(s)
	return decided.Same, decided.Different, err
}

func (g *Graph) decidedAt(slot uint64) graph.Decided {
	id := func(s uint32) lca.Vertex { return g.slots.id(uint64(s)) }
	return graph.Decided{Same: g.same.Ends(uint32(slot), id), Different: g.different.Ends(uint32(slot), id)}
}
