package nsx

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/lca"
)

// Labels implements [lca.Namer], with the labels that the indexed source gave.
func (g *Graph) Labels(ctx context.Context, vertices []lca.Vertex) ([]string, error) {
	return readEach(ctx, g, vertices, (*cursor).label)
}

// Resolve implements [lca.Namer].
func (g *Graph) Resolve(ctx context.Context, labels []string) ([]lca.Vertex, error) {
	return readEach(ctx, g, labels, (*cursor).resolve)
}

func (c *cursor) label(v lca.Vertex) (string, error) {
	r, _, err := c.find(c.labels, v)
	if errors.Is(err, errAbsent) {
		return c.header.numberLabel(v), nil
	}
	if err != nil {
		return "", err
	}
	payload, err := c.payload(r)
	return string(payload), err
}

func (c *cursor) resolve(given string) (lca.Vertex, error) {
	id, isName := lca.ParseVertex(given)
	candidates, err := c.aliasesOf(id)
	if err != nil {
		return 0, err
	}
	var exact, equivalent []lca.Vertex
	var stored string // Ends as the label of id itself, which comes last.
	switch _, _, err := c.vertex(id); {
	case err == nil:
		candidates = append(candidates, id)
	case !errors.Is(err, lca.ErrUnknownVertex):
		return 0, err
	}
	for _, v := range candidates {
		if stored, err = c.label(v); err != nil {
			return 0, err
		}
		if stored == given {
			exact = append(exact, v)
		} else if label.Same(stored, given) {
			equivalent = append(equivalent, v)
		}
	}
	if exact == nil {
		exact = equivalent
	}
	present, keyed := slices.Contains(candidates, id), c.aliases.rows > 0
	if candidates == nil {
		if sided := c.withSide(given); sided != "" {
			return 0, fmt.Errorf("%w: %q is not in %q; the labels have sides, as in %q", lca.ErrUnknownVertex, given, c.path, sided)
		}
	}
	switch {
	case len(exact) == 1:
		return exact[0], nil
	case len(exact) > 1:
		return 0, fmt.Errorf("%w: %q is the label of both %#x and %#x; give each vertex its own", lca.ErrInconsistent, given, exact[0], exact[1])
	case isName && present && !keyed:
		return 0, fmt.Errorf("%w: the labels %q and %q have the same id; rename one", lca.ErrInconsistent, given, stored)
	case !isName && (!keyed || strings.HasPrefix(given, "0x")):
		// Where labels are keys, a decimal is a key that is missing and not some other vertex's id.
		return id, nil
	}
	return 0, fmt.Errorf("%w: %q is not in %q", lca.ErrUnknownVertex, given, c.path)
}

// withSide returns A:label if that is a vertex. An index does not record its sides, so they are taken
// from the first labels, which are a fair sample since their ids are hashes. A fault only costs the hint.
func (c *cursor) withSide(label string) string {
	const sample = 64
	for position := range min(c.labels.rows, sample) {
		r, _ := c.row(c.labels, position)
		other, _ := c.label(r.key)
		side, _, sided := strings.Cut(other, ":")
		if !sided {
			break
		}
		v, _ := lca.ParseVertex(side + ":" + label)
		if _, _, err := c.find(c.vertices, v); err == nil {
			return side + ":" + label
		}
	}
	return ""
}

// aliasesOf returns the other vertices whose labels parse to id.
func (c *cursor) aliasesOf(id lca.Vertex) ([]lca.Vertex, error) {
	_, found, err := c.find(c.aliases, id)
	if errors.Is(err, errAbsent) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	var vertices []lca.Vertex
	// Rows with the key may lie on both sides. Going down, the position wraps past the first row.
	for _, walk := range [][2]uint64{{found, 1}, {found - 1, ^uint64(0)}} {
		for position := walk[0]; position < c.aliases.rows; position += walk[1] {
			r, err := c.row(c.aliases, position)
			if err != nil {
				return nil, err
			}
			if r.key != id {
				break
			}
			vertices = append(vertices, r.value)
		}
	}
	return vertices, nil
}
