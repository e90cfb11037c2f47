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
	for i, v := range vertices {
		r, found := t.find(v)
		switch {
		case !found && g.rootTest == "":
			return nil, nil, malformed("no row for " + dgraphconn.FormatUID(v))
		case !found, g.isEcho(r) && !g.assumeNodes:
			return nil, nil, g.unknown(ctx, v)
		}
		rows[i] = r
	}
	g.met.extend(slices.Min(vertices), slices.Max(vertices))
	return rows, t.copies, nil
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
	t, err := decodeTable(data, &g.shape, len(uids))
	if err != nil {
		return table{}, err
	}
	if err := g.checkEmptied(ctx, t.rows); err != nil {
		return table{}, err
	}
	return t, g.restoreFloats(ctx, t)
}

// isEcho says that a row is no evidence of a node: Dgraph gives one for any number.
func (s *shape) isEcho(r *row) bool { return s.rootTest == "" && r.empty() }

var errZeroUID = fmt.Errorf("%w: 0x0; Dgraph's uids start at 0x1", lca.ErrUnknownVertex)

// unknown returns the error for a uid that is no vertex.
func (g *Graph) unknown(ctx context.Context, v lca.Vertex) error {
	if err := g.checkAge(ctx); err != nil {
		return err
	}
	if g.nodeTest != "" {
		return fmt.Errorf("%w: %#x is no node, or is left out by %s", lca.ErrUnknownVertex, v, g.filterNames(false))
	}
	return fmt.Errorf("%w: %#x has no <%s> edge; to make nodes without edges vertices, name their type with type=",
		lca.ErrUnknownVertex, v, g.links[0].predicate)
}
