package lca

import (
	"fmt"

	"github.com/nearsight/nearsight/internal/base/graph"
)

// This file has the API's types for a graph in the forms of package graph, and back. No slice is copied.

func (s Scores) internal() graph.Scoring {
	return graph.Scoring{Sign: graph.SignOf(s.Edges), Priorities: s.Priorities}
}

func exportScores(s graph.Scoring) Scores {
	return Scores{Edges: [...]EdgeScore{Distances, "", Weights}[int(s.Sign)+1], Priorities: s.Priorities}
}

func (l ScoredList) internal() graph.List {
	return graph.List{Neighbors: l.Neighbors, Scores: &graph.Scores{
		Weights: l.Weights, Own: graph.Data{Priority: l.Priority}, Around: graph.Columns{Priorities: l.Priorities},
	}}
}

func exportList(l graph.List) ScoredList {
	if l.Scores == nil {
		return ScoredList{Neighbors: l.Neighbors}
	}
	return ScoredList{Neighbors: l.Neighbors, Weights: l.Weights, Priority: l.Own.Priority, Priorities: l.Around.Priorities}
}

// residentData is [ResidentScores] in the form of package graph.
type residentData struct{ ResidentScores }

func (r residentData) Data(v Vertex) (d graph.Data, err error) {
	d.Priority, err = r.Priority(v)
	return d, err
}

func (a *Arrays) internal(s graph.Scoring) (*graph.Arrays, error) {
	arrays := &graph.Arrays{
		IDs: a.Vertices, First: a.First, Holes: a.Holes, Offsets: a.Offsets, Targets: a.Targets,
		Weights: a.Weights, Columns: graph.Columns{Priorities: a.Priorities}, Labels: a.Labels, Bytes: a.Bytes,
	}
	if !arrays.Fit(s) {
		return nil, fmt.Errorf("%w: the lengths of the oracle's arrays do not fit each other; see lca.Arrays", ErrInconsistent)
	}
	return arrays, nil
}

func exportArrays(a *graph.Arrays) *Arrays {
	return &Arrays{
		Vertices: a.IDs, First: a.First, Holes: a.Holes, Offsets: a.Offsets, Targets: a.Targets,
		Weights: a.Weights, Priorities: a.Columns.Priorities, Labels: a.Labels, Bytes: a.Bytes,
	}
}

func (i Info) internal() graph.Info {
	return graph.Info{
		Vertices: i.Vertices, Edges: i.Edges, MaxDegree: i.MaxDegree, Format: i.Format,
		SelfLoops: i.SelfLoops, RepeatedEdges: i.RepeatedEdges, WeightCandidates: i.WeightCandidates,
		Weighed: i.Weights.Kind != "", MinWeight: i.Weights.Min, MaxWeight: i.Weights.Max, Dropped: i.Weights.Dropped,
	}
}

func exportInfo(i graph.Info, scores Scores) Info {
	info := Info{
		Vertices: i.Vertices, Edges: i.Edges, MaxDegree: i.MaxDegree, Format: i.Format,
		SelfLoops: i.SelfLoops, RepeatedEdges: i.RepeatedEdges, WeightCandidates: i.WeightCandidates,
		Weights: WeightInfo{Min: i.MinWeight, Max: i.MaxWeight, Dropped: i.Dropped}, Priorities: scores.Priorities,
	}
	if i.Weighed {
		info.Weights.Kind = scores.Edges
	}
	return info
}
