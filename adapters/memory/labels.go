package memory

import (
	"context"
	"fmt"
	"strconv"

	"github.com/nearsight/nearsight/internal/base/graph"
	spelling "github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/lca"
)

// Resolve implements [lca.Namer]. A name with the id of another label is an [lca.ErrInconsistent].
func (g *Graph) Resolve(ctx context.Context, labels []string) ([]lca.Vertex, error) {
	return each(ctx, labels, func(given string) (lca.Vertex, error) {
		v, isName := lca.ParseVertex(given)
		if !isName {
			return v, nil
		}
		if !g.has(v) {
			return 0, fmt.Errorf("%w: %q is not in the graph", lca.ErrUnknownVertex, given)
		}
		if known := g.label(v); !spelling.Same(known, given) {
			return 0, graph.Collision(known, given, v)
		}
		return v, nil
	})
}

// Labels implements [lca.Namer]. A name comes back in NFC, a number that was given in hexadecimal
// comes back so, and any other id is written in decimal.
func (g *Graph) Labels(ctx context.Context, vertices []lca.Vertex) ([]string, error) {
	labels := make([]string, len(vertices))
	for start := 0; start < len(vertices) && ctx.Err() == nil; start += batchSize {
		batch := vertices[start:min(start+batchSize, len(vertices))]
		if g.labels != nil || g.overlay != nil {
			g.storedLabels(labels[start:], batch)
		}
		fillDecimals(labels[start:], batch)
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return labels, nil
}

// storedLabels is storedLabel for up to batchSize vertices, in steps whose misses of the cache overlap.
func (g *Graph) storedLabels(dst []string, batch []lca.Vertex) {
	if g.overlay != nil {
		for i, v := range batch {
			dst[i] = g.storedLabel(v)
		}
		return
	}
	var found [batchSize]uint64
	next, inOrder := g.slotOf(batch[0]), 0
	for ; inOrder < len(batch) && next < g.slots.span && g.slots.id(next) == batch[inOrder]; inOrder++ {
		found[inOrder] = next
		next++
	}
	g.slots.prefetch(batch[inOrder:])
	for i := inOrder; i < len(batch); i++ {
		found[i] = g.slotOf(batch[i])
	}
	for i, s := range found[:len(batch)] {
		if s < g.slots.span { // A hole has no label.
			dst[i] = g.labels[s]
		}
	}
}

// fillDecimals gives each of up to batchSize vertices that has no label its id, with one allocation.
func fillDecimals(labels []string, batch []lca.Vertex) {
	var ends [batchSize]int
	digits := make([]byte, 0, 20*batchSize)
	for i, v := range batch {
		if labels[i] == "" {
			digits = strconv.AppendUint(digits, v, 10)
		}
		ends[i] = len(digits)
	}
	text, start := string(digits), 0
	for i, end := range ends[:len(batch)] {
		if end > start {
			labels[i], start = text[start:end], end
		}
	}
}

func (g *Graph) label(v lca.Vertex) string { return labelOrNumber(g.storedLabel(v), v) }

func labelOrNumber(stored string, v lca.Vertex) string {
	if stored == "" {
		return strconv.FormatUint(v, 10)
	}
	return stored
}

// storedLabel returns the label of v, or "" if that is its id in decimal.
func (g *Graph) storedLabel(v lca.Vertex) string {
	r, base := g.locate(v)
	if r != nil {
		return r.Label
	}
	if base.labels != nil {
		if s, ok := base.slots.find(v); ok {
			return base.labels[s]
		}
	}
	return ""
}

func (g *Graph) unknown(v lca.Vertex) error {
	return fmt.Errorf("%w: %d is not in the graph", lca.ErrUnknownVertex, v)
}
