package lca

import (
	"context"
	"fmt"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/embedding"
)

// NewGraph works out what an oracle can do. Sessions do so themselves: call it for the views.
//
// A type that embeds another Oracle gets all its methods. If it overrides one that shows the graph, such
// as Neighbors, then the embedded methods that would lead around the override are not used.
func NewGraph(oracle Oracle) (*Graph, error) {
	if g, resolved := oracle.(*Graph); resolved {
		return g, nil
	}
	scores := ScoresOf(oracle)
	if scores.Edges != "" && graph.SignOf(scores.Edges) == 0 {
		return nil, fmt.Errorf("%w: the oracle's edges have a score of the unknown kind %q", ErrUnsupported, scores.Edges)
	}
	g, usable := &graph.Graph{Scoring: scores.internal()}, embedding.Usable(oracle)
	g.Lists = listsOf(oracle, g.Scoring, usable.ScoredNeighbors)
	if o, ok := oracle.(Lister); ok {
		g.Vertices = o.Vertices
	}
	if o, ok := oracle.(Namer); ok {
		g.Resolve, g.Labels = o.Resolve, o.Labels
	}
	if o, ok := oracle.(EditRuler); ok {
		g.Rules = o.EditRules()
	}
	if o, ok := oracle.(Snapshotter); ok {
		g.Snapshot = o.Snapshot
	}
	residentScores, hasScores := oracle.(ResidentScores)
	residentEntities, hasEntities := oracle.(ResidentEntities)
	scoresAtHand := hasScores && usable.ResidentScores && (hasEntities || !scores.Sources && !scores.Decisions)
	if o, ok := oracle.(Resident); ok && usable.Resident {
		g.Degrees = graph.OneByOne(o.Degree)
		if !g.Scored() || scoresAtHand {
			g.Resident, g.ResidentScores = o, &residentData{residentScores, residentEntities, scores}
		}
	}
	if o, ok := oracle.(DegreeReader); ok && usable.Degrees {
		g.Degrees = o.Degrees
	}
	if o, ok := oracle.(Indexer); ok && usable.Indexer {
		g.Count, g.VerticesAt = o.Count, o.VerticesAt
	}
	if o, ok := oracle.(Describer); ok && usable.Info {
		g.Info = func(ctx context.Context) (graph.Info, error) {
			info, err := o.Info(ctx)
			return info.internal(), err
		}
	}
	if o, ok := oracle.(BulkReader); ok && usable.ReadAll {
		g.BulkCost = o.BulkCost
		g.ReadAll = func(ctx context.Context, maxBytes int64, progress func(int)) (*graph.Arrays, error) {
			a, err := o.ReadAll(ctx, BulkRequest{MaxBytes: maxBytes, Progress: progress})
			if err != nil {
				return nil, err
			}
			arrays, err := a.internal(g.Scoring)
			if err == nil && !usable.BulkLabels {
				arrays.Labels = nil
			}
			return arrays, err
		}
	}
	return newGraph(g), nil
}

// listsOf returns the call that reads an oracle's lists. Unless ScoredNeighbors is usable, it gives only
// the scores, for the edges that Neighbors shows.
func listsOf(oracle Oracle, scoring graph.Scoring, usable bool) graph.Batch[Vertex, graph.List] {
	plain := func(ctx context.Context, vertices []Vertex) ([]graph.List, error) {
		lists, err := oracle.Neighbors(ctx, vertices)
		return graph.Each(lists, func(list []Vertex) graph.List { return graph.List{Neighbors: list} }), err
	}
	if !scoring.Scored() {
		return plain
	}
	scored := func(ctx context.Context, vertices []Vertex) ([]graph.List, error) {
		lists, err := oracle.(ScoreReader).ScoredNeighbors(ctx, vertices)
		return graph.Each(lists, ScoredList.internal), err
	}
	if !usable {
		return scoring.WithScoresFrom(scored, plain)
	}
	return scored
}
