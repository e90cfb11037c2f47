package lca

import (
	"fmt"

	"github.com/nearsight/nearsight/internal/base/graph"
)

// This file has the API's types for a graph in the forms of package graph, and back. No slice is copied.

func (s Scores) internal() graph.Scoring {
	return graph.Scoring{Sign: graph.SignOf(s.Edges), Priorities: s.Priorities, Sources: s.Sources, Decisions: s.Decisions}
}

func exportScores(s graph.Scoring) Scores {
	edges := [...]EdgeScore{Distances, "", Weights}[int(s.Sign)+1]
	return Scores{Edges: edges, Priorities: s.Priorities, Sources: s.Sources, Decisions: s.Decisions}
}

func (l ScoredList) internal() graph.List {
	return graph.List{Neighbors: l.Neighbors, Scores: &graph.Scores{
		Weights: l.Weights, Decided: graph.Decided{Same: l.Same, Different: l.Different},
		Own: graph.Data{Priority: l.Priority, Source: l.Source}, Around: graph.Columns{Priorities: l.Priorities, Sources: l.Sources},
	}}
}

func exportList(l graph.List) ScoredList {
	if l.Scores == nil {
		return ScoredList{Neighbors: l.Neighbors}
	}
	return ScoredList{
		Neighbors: l.Neighbors, Weights: l.Weights, Same: l.Same, Different: l.Different,
		Priority: l.Own.Priority, Priorities: l.Around.Priorities, Source: l.Own.Source, Sources: l.Around.Sources,
	}
}

// residentData is a resident graph's scores in the form of package graph.
type residentData struct {
	ResidentScores
	ResidentEntities
	has Scores
}

func (r *residentData) Data(v Vertex) (d graph.Data, err error) {
	if d = graph.NoData; r.has.Priorities {
		d.Priority, err = r.Priority(v)
	}
	if r.has.Sources && err == nil {
		d.Source, err = r.Source(v)
	}
	return d, err
}

func (r *residentData) Decided(v Vertex) (d graph.Decided, err error) {
	d.Same, d.Different, err = r.Decisions(v)
	return d, err
}

func (a *Arrays) internal(s graph.Scoring) (*graph.Arrays, error) {
	arrays := &graph.Arrays{
		IDs: a.Vertices, First: a.First, Holes: a.Holes, Offsets: a.Offsets, Targets: a.Targets,
		Weights: a.Weights, Columns: graph.Columns{Priorities: a.Priorities, Sources: a.Sources},
		Same: a.Same, Different: a.Different, Labels: a.Labels, Bytes: a.Bytes,
	}
	if !arrays.Fit(s) {
		return nil, fmt.Errorf("%w: the lengths of the oracle's arrays do not fit each other; see lca.Arrays", ErrInconsistent)
	}
	return arrays, nil
}

func exportArrays(a *graph.Arrays) *Arrays {
	return &Arrays{
		Vertices: a.IDs, First: a.First, Holes: a.Holes, Offsets: a.Offsets, Targets: a.Targets,
		Weights: a.Weights, Priorities: a.Columns.Priorities, Sources: a.Columns.Sources,
		Same: a.Same, Different: a.Different, Labels: a.Labels, Bytes: a.Bytes,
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
		Weights:    WeightInfo{Min: i.MinWeight, Max: i.MaxWeight, Dropped: i.Dropped},
		Priorities: scores.Priorities, Sources: scores.Sources, Decisions: scores.Decisions,
	}
	if i.Weighed {
		info.Weights.Kind = scores.Edges
	}
	return info
}
