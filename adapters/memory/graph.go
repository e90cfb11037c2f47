// Package memory holds a graph in memory, in about 4 bytes a vertex and 8 an edge when its ids are
// close together. Any uint64 is a valid id, and vertices may have names. Weights take 16 bytes more
// an edge, and priorities 8 a vertex.
//
// [FromEdges] makes a graph from a slice, and [FromMap] and [FromLabeledMap] from a map. A [Builder]
// takes edges one at a time, by id or by label, with or without scores.
package memory

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"

	"golang.org/x/text/unicode/norm"

	"github.com/nearsight/nearsight/lca"
)

// Graph is a simple undirected graph that never changes. It is an [lca.Oracle] with every optional
// interface, and is safe for concurrent use.
type Graph struct {
	slots slots
	// The neighbours of slot s are the slots targets[offsets[s]:offsets[s+1]], ascending.
	offsets, targets []uint32
	// labels is nil, or has for each slot its label, or "" if that is the id in decimal.
	labels []string
	// weights is nil, or parallel to targets. priorities is nil, or has an entry for each slot.
	weights, priorities []float64
	info                lca.Info

	hashOnce sync.Once
	hash     string
}

// list returns the slot of v, and the slots of its neighbours.
func (g *Graph) list(v lca.Vertex) (s uint64, list []uint32, err error) {
	s = v - g.slots.base
	if g.slots.sparse != nil {
		s = g.slots.sparse.find(v)
	}
	if s < g.slots.span {
		// Only an empty list can belong to a hole.
		if list := g.targets[g.offsets[s]:g.offsets[s+1]]; len(list) > 0 || !g.slots.isHole(s) {
			return s, list, nil
		}
	}
	return 0, nil, fmt.Errorf("%w: %d is not in the graph", lca.ErrUnknownVertex, v)
}

// AppendNeighbors implements [lca.Resident].
func (g *Graph) AppendNeighbors(dst []lca.Vertex, v lca.Vertex) ([]lca.Vertex, error) {
	_, list, err := g.list(v)
	if err != nil {
		return dst, err
	}
	start := len(dst)
	dst = slices.Grow(dst, len(list))[:start+len(list)]
	out := dst[start:][:len(list)]
	if g.slots.sparse != nil {
		ids := g.slots.sparse.ids
		for i, s := range list {
			out[i] = ids[s]
		}
		return dst, nil
	}
	base := g.slots.base
	for i, s := range list {
		out[i] = base + lca.Vertex(s)
	}
	return dst, nil
}

// Degree implements [lca.Resident].
func (g *Graph) Degree(v lca.Vertex) (int, error) {
	_, list, err := g.list(v)
	return len(list), err
}

// Neighbors implements [lca.Oracle].
func (g *Graph) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	degrees, err := g.Degrees(ctx, vertices)
	if err != nil {
		return nil, err
	}
	total := 0
	for _, d := range degrees {
		total += d
	}
	all := make([]lca.Vertex, 0, total)
	return each(ctx, vertices, func(v lca.Vertex) (list []lca.Vertex, err error) {
		start := len(all)
		all, err = g.AppendNeighbors(all, v)
		return slices.Clip(all[start:]), err
	})
}

// Degrees implements [lca.DegreeReader].
func (g *Graph) Degrees(ctx context.Context, vertices []lca.Vertex) ([]int, error) {
	return each(ctx, vertices, g.Degree)
}

// Vertices implements [lca.Lister].
func (g *Graph) Vertices(ctx context.Context, from lca.Vertex, limit int) ([]lca.Vertex, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return g.slots.from(from, limit), nil
}

// Count implements [lca.Indexer].
func (g *Graph) Count(ctx context.Context) (uint64, error) {
	return g.info.Vertices, ctx.Err()
}

// VerticesAt implements [lca.Indexer].
func (g *Graph) VerticesAt(ctx context.Context, positions []uint64) ([]lca.Vertex, error) {
	return each(ctx, positions, func(p uint64) (lca.Vertex, error) {
		if p >= g.info.Vertices {
			return 0, fmt.Errorf("%w: no position %d among %d vertices", lca.ErrUnknownVertex, p, g.info.Vertices)
		}
		return g.slots.at(p), nil
	})
}

// Resolve implements [lca.Namer]. A name with the id of another label is an [lca.ErrInconsistent].
func (g *Graph) Resolve(ctx context.Context, labels []string) ([]lca.Vertex, error) {
	return each(ctx, labels, func(label string) (lca.Vertex, error) {
		v, isName := lca.ParseVertex(label)
		if !isName {
			return v, nil
		}
		if _, ok := g.slots.find(v); !ok {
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

func (g *Graph) label(v lca.Vertex) string {
	if g.labels != nil {
		if s, ok := g.slots.find(v); ok && g.labels[s] != "" {
			return g.labels[s]
		}
	}
	return strconv.FormatUint(v, 10)
}

// Info implements [lca.Describer]. An edge given in both directions counts as repeated once.
func (g *Graph) Info(ctx context.Context) (lca.Info, error) {
	return g.info, ctx.Err()
}

// Snapshot implements [lca.Snapshotter]. The token is a checksum of the vertices, edges and scores,
// whatever the order in which they were given. It guards against accidents, not against forgery.
func (g *Graph) Snapshot() string {
	g.hashOnce.Do(func() {
		var vertices, edges uint64
		scored := g.Scores() != lca.Scores{}
		for s := range g.slots.span {
			list := g.targets[g.offsets[s]:g.offsets[s+1]]
			if len(list) == 0 && g.slots.isHole(s) {
				continue
			}
			h := mix(g.slots.id(s))
			vertices += mix(h)
			for _, t := range list {
				edges += mix(h ^ g.slots.id(uint64(t)))
			}
			if scored {
				edges += g.hashScores(s)
			}
		}
		for _, c := range []byte(g.info.Weights.Kind) {
			vertices = mix(vertices ^ uint64(c))
		}
		g.hash = fmt.Sprintf("graph-%016x%016x", vertices, edges)
	})
	return g.hash
}

// mix is one step of SplitMix64.
func mix(x uint64) uint64 {
	x += 0x9E3779B97F4A7C15
	x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
	x = (x ^ x>>27) * 0x94D049BB133111EB
	return x ^ x>>31
}

// each maps a batch through f, until f fails or the context ends.
func each[In, Out any](ctx context.Context, batch []In, f func(In) (Out, error)) ([]Out, error) {
	out := make([]Out, len(batch))
	err := ctx.Err()
	for i := 0; i < len(batch) && err == nil; i++ {
		if out[i], err = f(batch[i]); err == nil && i%4096 == 4095 {
			err = ctx.Err()
		}
	}
	if err != nil {
		return nil, err
	}
	return out, nil
}
