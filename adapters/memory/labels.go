package memory

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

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
			return 0, fmt.Errorf("%w: %q is not in the graph%s", lca.ErrUnknownVertex, label, g.suggestSides(label))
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
	return fmt.Errorf("%w: %d is not in the graph%s", lca.ErrUnknownVertex, v, g.suggestSides(strconv.FormatUint(v, 10)))
}

// suggestSides returns the end of the message for a label that the graph has only with a side before it.
func (g *Graph) suggestSides(label string) string {
	var found []string
	for _, side := range g.sides() {
		sided := side + ":" + label
		if v, _ := lca.ParseVertex(sided); g.has(v) {
			found = append(found, strconv.Quote(sided))
		}
	}
	if found == nil {
		return ""
	}
	return "; did you mean " + strings.Join(found, " or ") + "?"
}

// sides returns A and B if each label in the arrays is A:label or B:label.
func (g *Graph) sides() []string {
	if g.overlay != nil {
		return g.overlay.base.sides()
	}
	g.sidesOnce.Do(func() {
		var sides []string
		for _, label := range g.labels {
			side, _, sided := strings.Cut(label, ":")
			if !slices.Contains(sides, side) {
				sides = append(sides, side)
			}
			if !sided || len(sides) > 2 {
				return
			}
		}
		slices.Sort(sides)
		g.sideNames = sides
	})
	return g.sideNames
}
