package dgraphsync

import (
	"context"
	"maps"
	"slices"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/base/bisect"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/lca"
)

// compareNamed compares the vertices that the named ones can reach, or all if it meets an edit that was not named.
//
// The graph may hold such edits, and one may be undone before the run that names it. That run would find
// its ends in order, and miss what this one had stored because of it. So this run stores nothing unless
// each answer that it has compared follows from the stored answers around it, which is so if those are right.
func compareNamed(ctx context.Context, run *syncer.Run, s *store, last past, named []string) error {
	lost, known, err := last.lostNeighbors(ctx, run, s, named)
	if err != nil {
		return err
	}
	if !known {
		return run.All(ctx)
	}
	s.compared = map[lca.Vertex]bool{}
	if err := run.Touched(ctx, slices.Concat(named, lost)); err != nil {
		return err
	}
	compared := s.compared
	if s.compared = nil; run.Full {
		return nil
	}
	if right, err := isRightAround(ctx, run, s, slices.Sorted(maps.Keys(compared))); right || err != nil {
		return err
	}
	run.TakeChanges()
	s.pending, run.Written = nil, 0
	return run.All(ctx)
}

// isRightAround reports whether the store is right, with its pending changes, for some nodes and their neighbours.
func isRightAround(ctx context.Context, run *syncer.Run, s *store, nodes []lca.Vertex) (bool, error) {
	lists, err := bisect.Known(ctx, nodes, lca.ErrUnknownVertex, run.Session.ScoredNeighbors)
	if err != nil {
		return false, err
	}
	var around []lca.Vertex
	for i, list := range lists {
		if list != nil {
			around = append(append(around, nodes[i]), linked(list)...)
		}
	}
	if syncer.IsLinkage(run.Plan.Algorithm) {
		if around, err = withClusters(ctx, run, s, dgraphconn.Distinct(around)); err != nil {
			return false, err
		}
	}
	written := map[lca.Vertex]bool{}
	for _, c := range s.pending {
		written[c.Vertex] = true
	}
	around = slices.DeleteFunc(dgraphconn.Distinct(around), func(v lca.Vertex) bool { return written[v] })
	return run.IsStored(ctx, around)
}

// withClusters adds the members of the vertices' clusters, both stored and true: linkage goes by whole clusters.
func withClusters(ctx context.Context, run *syncer.Run, s *store, vertices []lca.Vertex) ([]lca.Vertex, error) {
	plan := run.Plan
	plan.Problem = lca.Members
	answers, err := run.Session.Ask(ctx, lca.Query{Problem: lca.Members, Plan: &plan}, vertices)
	if err != nil {
		return nil, err
	}
	var representatives []string
	for _, cluster := range answers.Clusters {
		representatives = append(representatives, dgraphconn.FormatUID(cluster[0]))
	}
	stored, err := s.Members(ctx, slices.Compact(slices.Sorted(slices.Values(representatives))))
	for _, members := range stored {
		for _, uid := range members {
			vertices = append(vertices, label.ID(uid))
		}
	}
	return append(vertices, slices.Concat(answers.Clusters...)...), err
}
