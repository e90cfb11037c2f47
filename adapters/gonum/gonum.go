// Package gonum makes a gonum [graph.Graph] an [lca.Oracle], without copying it.
//
// The vertex of a node is lca.Vertex(node.ID()), and int64(v) converts an answer back, even to a
// negative id. Direction, parallel lines and self loops are ignored.
package gonum

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"sync"

	"gonum.org/v1/gonum/graph"

	"github.com/nearsight/nearsight/lca"
)

// Graph is a gonum graph as an [lca.Oracle]. It is also a Lister, a Namer, a Describer and a
// ScoreReader.
//
// The gonum graph must not change while it is in use. A Graph is safe for concurrent use even if
// the gonum graph is not, because it makes one call to it at a time.
type Graph struct {
	options

	mu     sync.Mutex // held for every call to source and to the functions here and in options
	source graph.Graph
	// into returns the nodes with an edge to a node. It is nil if source is undirected.
	into func(id int64) []graph.Node
	// sorted holds every vertex in ascending order, once the graph has been listed.
	sorted []lca.Vertex
}

// New returns g as an Oracle. It has no scores unless an option asks for them.
//
// A [graph.Directed] or [graph.Undirected] is read only where a question needs it, so it may be
// computed on demand. For any other graph, New reads every edge, to find those that enter each node.
func New(g graph.Graph, options ...Option) (*Graph, error) {
	if g == nil {
		return nil, fmt.Errorf("%w: the gonum graph is nil", lca.ErrInvalidOptions)
	}
	o := &Graph{source: g}
	for _, option := range options {
		option(&o.options)
	}
	if err := o.check(g); err != nil {
		return nil, err
	}
	switch g := g.(type) {
	case graph.Directed:
		o.into = func(id int64) []graph.Node { return graph.NodesOf(g.To(id)) }
	case graph.Undirected:
	default:
		into := map[int64][]graph.Node{}
		for _, u := range graph.NodesOf(g.Nodes()) {
			for to := g.From(u.ID()); to.Next(); {
				into[to.Node().ID()] = append(into[to.Node().ID()], u)
			}
		}
		o.into = func(id int64) []graph.Node { return into[id] }
	}
	return o, nil
}

// Neighbors implements [lca.Oracle].
func (g *Graph) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	lists := make([][]lca.Vertex, len(vertices))
	for i, v := range vertices {
		list, _, err := g.read(ctx, int64(v))
		if err != nil {
			return nil, err
		}
		lists[i] = list.Neighbors
	}
	return lists, nil
}

// Scores implements [lca.ScoreReader].
func (g *Graph) Scores() lca.Scores { return g.scores }

// ScoredNeighbors implements [lca.ScoreReader].
func (g *Graph) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	lists := make([]lca.ScoredList, len(vertices))
	for i, v := range vertices {
		var err error
		if lists[i], _, err = g.read(ctx, int64(v)); err != nil {
			return nil, err
		}
	}
	return lists, nil
}

// Vertices implements [lca.Lister]. Negative ids come last. The first call reads every node.
func (g *Graph) Vertices(ctx context.Context, from lca.Vertex, limit int) ([]lca.Vertex, error) {
	all, err := g.vertices(ctx)
	if err != nil {
		return nil, err
	}
	start, _ := slices.BinarySearch(all, from)
	return slices.Clone(all[start:][:max(0, min(limit, len(all)-start))]), nil
}

func (g *Graph) vertices(ctx context.Context) ([]lca.Vertex, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.sorted == nil {
		all := []lca.Vertex{}
		for nodes := g.source.Nodes(); nodes.Next(); {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			all = append(all, lca.Vertex(nodes.Node().ID()))
		}
		slices.Sort(all)
		g.sorted = all
	}
	return g.sorted, ctx.Err()
}

// Info implements [lca.Describer]. It reads every edge.
func (g *Graph) Info(ctx context.Context) (lca.Info, error) {
	all, err := g.vertices(ctx)
	if err != nil {
		return lca.Info{}, err
	}
	info := lca.Info{Vertices: uint64(len(all)), Priorities: g.scores.Priorities}
	weights := lca.WeightInfo{Kind: g.scores.Edges}
	for _, v := range all {
		list, dropped, err := g.read(ctx, int64(v))
		if err != nil {
			return lca.Info{}, err
		}
		if info.Edges == 0 && len(list.Weights) > 0 {
			weights.Min, weights.Max = list.Weights[0], list.Weights[0]
		}
		for _, weight := range list.Weights {
			weights.Min, weights.Max = min(weights.Min, weight), max(weights.Max, weight)
		}
		weights.Dropped += dropped
		info.Edges += uint64(len(list.Neighbors))
		info.MaxDegree = max(info.MaxDegree, len(list.Neighbors))
	}
	// Each edge was counted at both ends.
	weights.Dropped /= 2
	info.Edges, info.Weights = info.Edges/2, weights
	return info, nil
}

// Labels implements [lca.Namer]. A label is the node's id in decimal, with its sign.
func (g *Graph) Labels(ctx context.Context, vertices []lca.Vertex) ([]string, error) {
	labels := make([]string, len(vertices))
	for i, v := range vertices {
		labels[i] = strconv.FormatInt(int64(v), 10)
	}
	return labels, ctx.Err()
}

// Resolve implements [lca.Namer].
func (g *Graph) Resolve(ctx context.Context, labels []string) ([]lca.Vertex, error) {
	vertices := make([]lca.Vertex, len(labels))
	for i, label := range labels {
		v, isName := lca.ParseVertex(label)
		if isName {
			id, err := strconv.ParseInt(label, 10, 64)
			if err != nil || strconv.FormatInt(id, 10) != label {
				return nil, fmt.Errorf("%w: %q is not a node id; give a whole number", lca.ErrUnknownVertex, label)
			}
			v = lca.Vertex(id)
		}
		vertices[i] = v
	}
	return vertices, ctx.Err()
}
