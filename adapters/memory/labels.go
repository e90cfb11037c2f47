package memory

import (
	"context"
	"fmt"
	"strconv"

	"golang.org/x/text/unicode/norm"

	"github.com/nearsight/nearsight/lca"
)

// Resolve implements [lca.Namer]. A name with the id of another label is an [lca.ErrInconsistent].
func (g *Graph) Resolve(ctx context.Context, labels []string) ([]lca.Vertex, error) {
	return each(ctx, labels, func(label string) (lca.Vertex, error) {
		v, isName := lca.ParseVertex(label)
		if !isName {
			return v, nil
		}
		if !g.has(v) {
			return 0, fmt.Errorf("%w: %q is not in the graph", lca.ErrUnknownVertex, label)
		}
		if known := g.label(v); known != label && known != norm.NFC.String(label) {
			return 0, collision(known, label, v)
		}
		return v, nil
	})
}

// Labels implements [lca.Namer]. A name comes back in NFC, a number that was given in hexadecimal
// comes back so, and any other id is written in decimal.
func (g *Graph) Labels(ctx context.Context, vertices []lca.Vertex) ([]string, error) {
	return each(ctx, vertices, func(v lca.Vertex) (string, error) { return g.label(v), nil })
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
		return r.label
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
