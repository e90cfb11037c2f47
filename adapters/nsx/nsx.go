// Package nsx reads and writes the index file: a graph that is memory-mapped, so that opening it
// costs the same at any size and a question touches only the pages it needs.
//
// The format is specified in docs/stored-formats.md.
package nsx

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

// Graph is an open index. It is an [lca.Oracle] with every optional interface.
//
// Whatever is read is checked first. Damage gives [lca.ErrBadGraph], and a file that is truncated
// or replaced in place while open gives [lca.ErrSnapshotExpired].
type Graph struct {
	file mapping
}

// Open maps the index at path. A snapshot that is not empty must be the token of the same content,
// or Open fails with [lca.ErrSnapshotExpired].
func Open(ctx context.Context, path, snapshot string) (*Graph, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	g := new(Graph)
	if err := g.file.open(path); err != nil {
		return nil, fmt.Errorf("%w: %w", lca.ErrBadGraph, err)
	}
	if snapshot != "" && snapshot != g.Snapshot() {
		_ = g.Close()
		return nil, fmt.Errorf("%w: %q does not hold the graph that the token names; open it without the token", lca.ErrSnapshotExpired, path)
	}
	return g, nil
}

// Close waits for the reads in progress and unmaps the file. Later reads fail with [lca.ErrClosed].
func (g *Graph) Close() error { return g.file.close() }

// Snapshot implements [lca.Snapshotter]. The token depends only on the graph, its labels and its scores.
func (g *Graph) Snapshot() string { return fmt.Sprintf("nsx-%x", g.file.header.Digest[:16]) }

// Info implements [lca.Describer].
func (g *Graph) Info(ctx context.Context) (lca.Info, error) {
	h, scores := &g.file.header, g.Scores()
	return lca.Info{
		Vertices: h.Vertices, Edges: h.Edges, MaxDegree: int(h.MaxDegree), Format: "nsx",
		Weights:    lca.WeightInfo{Kind: scores.Edges, Min: h.MinWeight, Max: h.MaxWeight, Dropped: h.Dropped},
		Priorities: scores.Priorities, Sources: scores.Sources, Decisions: scores.Decisions,
	}, ctx.Err()
}

// Count implements [lca.Indexer].
func (g *Graph) Count(ctx context.Context) (uint64, error) { return g.file.header.Vertices, ctx.Err() }

// AppendNeighbors implements [lca.Resident].
func (g *Graph) AppendNeighbors(dst []lca.Vertex, v lca.Vertex) (list []lca.Vertex, err error) {
	err = g.file.read(func(c *cursor) error {
		list, err = c.appendNeighbors(dst, v)
		return err
	})
	if err != nil {
		return dst, err
	}
	return list, nil
}

// Degree implements [lca.Resident].
func (g *Graph) Degree(v lca.Vertex) (degree int, err error) {
	err = g.file.read(func(c *cursor) error {
		degree, err = c.degree(v)
		return err
	})
	return degree, err
}

// Neighbors implements [lca.Oracle].
func (g *Graph) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	return readEach(ctx, g, vertices, func(c *cursor, v lca.Vertex) ([]lca.Vertex, error) {
		return c.appendNeighbors(nil, v)
	})
}

// Degrees implements [lca.DegreeReader].
func (g *Graph) Degrees(ctx context.Context, vertices []lca.Vertex) ([]int, error) {
	return readEach(ctx, g, vertices, (*cursor).degree)
}

// VerticesAt implements [lca.Indexer].
func (g *Graph) VerticesAt(ctx context.Context, positions []uint64) ([]lca.Vertex, error) {
	return readEach(ctx, g, positions, func(c *cursor, position uint64) (lca.Vertex, error) {
		if position >= c.vertices.rows {
			return 0, fmt.Errorf("%w: no position %d among %d vertices", lca.ErrUnknownVertex, position, c.vertices.rows)
		}
		r, err := c.row(c.vertices, position)
		return r.key, err
	})
}

// Vertices implements [lca.Lister].
func (g *Graph) Vertices(ctx context.Context, from lca.Vertex, limit int) ([]lca.Vertex, error) {
	var positions []uint64
	err := g.file.read(func(c *cursor) error {
		_, position, err := c.find(c.vertices, from)
		if err != nil && !errors.Is(err, errAbsent) {
			return err
		}
		for ; position < c.vertices.rows && len(positions) < limit; position++ {
			positions = append(positions, position)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return g.VerticesAt(ctx, positions)
}

func readEach[In, Out any](ctx context.Context, g *Graph, batch []In, f func(*cursor, In) (Out, error)) ([]Out, error) {
	results := make([]Out, len(batch))
	err := g.file.read(func(c *cursor) (err error) {
		for i, item := range batch {
			if err = ctx.Err(); err != nil {
				return err
			}
			if results[i], err = f(c, item); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return results, nil
}

func (c *cursor) vertex(v lca.Vertex) (r row, position uint64, err error) {
	r, position, err = c.find(c.vertices, v)
	switch {
	case err == nil && uint64(r.count) > c.header.MaxDegree:
		err = c.damaged(c.vertices.at + position*rowSize)
	case errors.Is(err, errAbsent):
		err = fmt.Errorf("%w: %s is not in %q", lca.ErrUnknownVertex, c.header.numberLabel(v), c.path)
	}
	return r, position, err
}

func (c *cursor) degree(v lca.Vertex) (int, error) {
	r, _, err := c.vertex(v)
	return int(r.count), err
}

func (c *cursor) appendNeighbors(dst []lca.Vertex, v lca.Vertex) ([]lca.Vertex, error) {
	r, _, err := c.vertex(v)
	if err != nil {
		return nil, err
	}
	return c.appendList(dst, r)
}

func (c *cursor) appendList(dst []lca.Vertex, r row) ([]lca.Vertex, error) {
	payload, err := c.payload(r)
	if err != nil {
		return nil, err
	}
	dst = slices.Grow(dst, int(r.count))
	width, mask := int(r.width), uint64(math.MaxUint64)>>(64-8*r.width)
	var previous lca.Vertex
	for at := 0; at < len(payload); at += width {
		u := le.Uint64(payload[at:at+8]) & mask
		// A session trusts these lists, and a checksum says nothing of the program that wrote them.
		if u == r.key || (u <= previous && at > 0) {
			return nil, c.damaged(r.value)
		}
		dst, previous = append(dst, u), u
	}
	return dst, nil
}
