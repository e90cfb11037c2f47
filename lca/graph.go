package lca

import (
	"context"

	"github.com/nearsight/nearsight/internal/base/graph"
)

// Graph is an [Oracle] with all that it can do worked out once. It has the methods of the optional
// interfaces, and those that the oracle lacks return [ErrUnsupported]. Give it to a session as
// [Config].Oracle, in process or through the plugin.
//
// Its views, [Graph.Filter] and [Graph.Overlay], are Graphs too. They work on any backend, and no fast
// path leads around them.
type Graph struct {
	handle
}

// handle lets the other packages of this module at the resolved value.
type handle = graph.Handle

func newGraph(g *graph.Graph) *Graph { return &Graph{graph.Hold(g)} }

func (g *Graph) can() *graph.Graph { return graph.Of(g.handle) }

// Neighbors implements [Oracle].
func (g *Graph) Neighbors(ctx context.Context, vertices []Vertex) ([][]Vertex, error) {
	lists, err := g.can().Lists(ctx, vertices)
	if err != nil {
		return nil, err
	}
	return graph.Each(lists, func(l graph.List) []Vertex { return l.Neighbors }), nil
}

// Scores implements [ScoreReader].
func (g *Graph) Scores() Scores { return exportScores(g.can().Scoring) }

// ScoredNeighbors implements [ScoreReader]. It also serves a graph without scores.
func (g *Graph) ScoredNeighbors(ctx context.Context, vertices []Vertex) ([]ScoredList, error) {
	lists, err := g.can().Lists(ctx, vertices)
	if err != nil {
		return nil, err
	}
	return graph.Each(lists, exportList), nil
}

// Degrees implements [DegreeReader].
func (g *Graph) Degrees(ctx context.Context, vertices []Vertex) ([]int, error) {
	return g.can().Degrees.Call(ctx, vertices)
}

// Vertices implements [Lister].
func (g *Graph) Vertices(ctx context.Context, from Vertex, limit int) ([]Vertex, error) {
	if g.can().Vertices == nil {
		return nil, graph.ErrLacking
	}
	return g.can().Vertices(ctx, from, limit)
}

// Count implements [Indexer].
func (g *Graph) Count(ctx context.Context) (uint64, error) {
	if g.can().Count == nil {
		return 0, graph.ErrLacking
	}
	return g.can().Count(ctx)
}

// VerticesAt implements [Indexer].
func (g *Graph) VerticesAt(ctx context.Context, positions []uint64) ([]Vertex, error) {
	return g.can().VerticesAt.Call(ctx, positions)
}

// Resolve implements [Namer].
func (g *Graph) Resolve(ctx context.Context, labels []string) ([]Vertex, error) {
	return g.can().Resolve.Call(ctx, labels)
}

// Labels implements [Namer].
func (g *Graph) Labels(ctx context.Context, vertices []Vertex) ([]string, error) {
	return g.can().Labels.Call(ctx, vertices)
}

// Info implements [Describer].
func (g *Graph) Info(ctx context.Context) (Info, error) {
	if g.can().Info == nil {
		return Info{}, graph.ErrLacking
	}
	info, err := g.can().Info(ctx)
	return exportInfo(info, g.Scores()), err
}

// Snapshot implements [Snapshotter]. It is empty for a view, and for an oracle that has no token.
func (g *Graph) Snapshot() string {
	if g.can().Snapshot == nil {
		return ""
	}
	return g.can().Snapshot()
}

// BulkCost implements [BulkReader].
func (g *Graph) BulkCost(ctx context.Context, limit uint64) (uint64, error) {
	if g.can().BulkCost == nil {
		return 0, graph.ErrLacking
	}
	return g.can().BulkCost(ctx, limit)
}

// ReadAll implements [BulkReader].
func (g *Graph) ReadAll(ctx context.Context, request BulkRequest) (*Arrays, error) {
	if g.can().ReadAll == nil {
		return nil, graph.ErrLacking
	}
	if request.Progress == nil {
		request.Progress = func(int) {}
	}
	request.Progress(0) // A resident oracle need not call it.
	a, err := g.can().ReadAll(ctx, request.MaxBytes, request.Progress)
	if err != nil {
		return nil, err
	}
	return exportArrays(a), nil
}
