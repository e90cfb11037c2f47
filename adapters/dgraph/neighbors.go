package dgraph

import (
	"context"
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/lca"
)

// Neighbors implements [lca.Oracle], in one request.
func (g *Graph) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	scored, err := g.ScoredNeighbors(ctx, vertices)
	if err != nil {
		return nil, err
	}
	lists := make([][]lca.Vertex, len(scored))
	for i, list := range scored {
		lists[i] = list.Neighbors
	}
	return lists, nil
}

// readRows returns the row of each vertex, and the copies of their edges. It fails on a uid that is
// no vertex.
func (g *Graph) readRows(ctx context.Context, vertices []lca.Vertex) (rows []*row, copies []row, err error) {
	if len(vertices) == 0 {
		return nil, nil, ctx.Err()
	}
	if slices.Contains(vertices, 0) {
		return nil, nil, errZeroUID
	}
	t, err := g.readChecked(ctx, vertices)
	if err != nil {
		return nil, nil, err
	}
	rows = make([]*row, len(vertices))
	var edgeless []lca.Vertex
	for i, v := range vertices {
		r, found := t.find(v)
		switch {
		case !found && g.nodeType == "":
			return nil, nil, malformed("no row for " + dgraphconn.FormatUID(v))
		case !found:
			return nil, nil, g.unknown(ctx, v)
		case r.empty() && g.nodeType == "" && !g.assumeNodes:
			edgeless = append(edgeless, v)
		}
		rows[i] = r
	}
	g.met.extend(slices.Min(vertices), slices.Max(vertices))
	return rows, t.copies, g.checkIsolated(ctx, edgeless)
}

// Degrees implements [lca.DegreeReader]. It reads the lists, because Dgraph's counts include self
// loops and count a mutual pair twice.
func (g *Graph) Degrees(ctx context.Context, vertices []lca.Vertex) ([]int, error) {
	lists, err := g.Neighbors(ctx, vertices)
	if err != nil {
		return nil, err
	}
	degrees := make([]int, len(lists))
	for i, list := range lists {
		degrees[i] = len(dgraphconn.Distinct(list, vertices[i:i+1])) - 1
	}
	return degrees, nil
}

// read fetches the lists of distinct uids.
func (g *Graph) read(ctx context.Context, uids []lca.Vertex) (table, error) {
	text, vars := g.declare(g.listBlocks(), map[string]string{"$u": formatUIDs(uids)})
	data, err := g.query(ctx, g.pin, text, vars)
	if err != nil {
		return table{}, err
	}
	return decodeTable(data, &g.shape, len(uids))
}

// checkIsolated fails unless each uid has the key. Dgraph echoes any number as a node without edges.
func (g *Graph) checkIsolated(ctx context.Context, edgeless []lca.Vertex) (err error) {
	var keys map[lca.Vertex]string
	if g.key != "" && len(edgeless) > 0 {
		if keys, err = g.keysOf(ctx, edgeless); err != nil {
			return err
		}
	}
	for _, v := range edgeless {
		if _, ok := keys[v]; !ok {
			return g.unknown(ctx, v)
		}
	}
	return nil
}

var errZeroUID = fmt.Errorf("%w: 0x0; Dgraph's uids start at 0x1", lca.ErrUnknownVertex)

// unknown returns the error for a uid that is no vertex.
func (g *Graph) unknown(ctx context.Context, v lca.Vertex) error {
	if err := g.checkAge(ctx); err != nil {
		return err
	}
	if g.nodeType != "" {
		return fmt.Errorf("%w: %#x is not a node of type %q", lca.ErrUnknownVertex, v, g.nodeType)
	}
	return fmt.Errorf("%w: %#x has no <%s> edge; to make nodes without edges vertices, name their type with type=",
		lca.ErrUnknownVertex, v, g.links[0].predicate)
}
