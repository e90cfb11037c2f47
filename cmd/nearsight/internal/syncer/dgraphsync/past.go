package dgraphsync

import (
	"context"
	"errors"
	"slices"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/base/bisect"
	"github.com/nearsight/nearsight/internal/base/hidden"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/lca"
)

// past is the graph at the snapshot of the last run.
type past struct {
	graph    *dgraph.Graph
	snapshot string
}

// lostNeighbors returns the uids that the named vertices have lost as neighbours since the last run.
// After `delete { <v> <edge> * . }` the user cannot name those, and the present graph has no trace of them.
// If they are not known, every vertex has to be compared.
func (p past) lostNeighbors(ctx context.Context, run *syncer.Run, s *store, named []string) (lost []string, known bool, err error) {
	if run.Listed && syncer.NeedsOneEnd(run.Plan) {
		return nil, true, nil
	}
	stored, err := s.Read(ctx, named)
	if err != nil {
		return nil, false, err
	}
	var all, vertices []lca.Vertex
	for i, uid := range named {
		if all = append(all, label.ID(uid)); stored[i] != nil { // Any other is new.
			vertices = append(vertices, label.ID(uid))
		}
	}
	if all, vertices = dgraphconn.Distinct(all), dgraphconn.Distinct(vertices); len(vertices) == 0 {
		return nil, true, nil
	}
	present, err := bisect.Known(ctx, vertices, lca.ErrUnknownVertex, run.Session.ScoredNeighbors)
	if err != nil {
		return nil, false, err
	}
	// After v1, the guard refuses a list that has changed, because it reads as empty once it is compacted.
	former, err := p.lists(ctx, s, vertices, false)
	doubtful := errors.Is(err, lca.ErrSnapshotExpired)
	if doubtful {
		former, err = p.lists(ctx, s, vertices, true)
	}
	if err != nil {
		return nil, false, ctx.Err() // The full comparison meets any fault that is not of the past.
	}
	for i, then := range former {
		if present[i] == nil {
			continue // The search knows what a removed vertex needs.
		}
		was, is := linked(&then), linked(present[i])
		// Such a vertex may have lost its edges just before the last run, which did not name it.
		isUnexplained := len(is) == 0 && then.Priority == present[i].Priority
		if len(was) == 0 && (doubtful || isUnexplained) {
			return nil, false, nil
		}
		if doubtful && len(without(without(is, was), all)) > 0 {
			return nil, false, nil // No named edit explains this neighbour, so part of the old list is missing.
		}
		for _, v := range without(was, is) {
			lost = append(lost, dgraphconn.FormatUID(v))
		}
	}
	return lost, true, nil
}

func (p past) lists(ctx context.Context, s *store, vertices []lca.Vertex, allowChanged bool) ([]lca.ScoredList, error) {
	graph, err := hidden.In(p.graph)(dgraphconn.Variant{Snapshot: p.snapshot, ByUID: true, AllowChanged: allowChanged})
	if err != nil {
		return nil, err
	}
	var lists []lca.ScoredList
	for chunk := range slices.Chunk(vertices, readBatch) {
		limited, cancel := context.WithTimeout(ctx, s.turn.timeout)
		part, err := graph.ScoredNeighbors(limited, chunk)
		if cancel(); err != nil {
			return nil, err
		}
		lists = append(lists, part...)
	}
	return lists, nil
}

// linked returns the other ends of a vertex's edges and decisions, in ascending order.
func linked(list *lca.ScoredList) []lca.Vertex {
	return dgraphconn.Distinct(list.Neighbors, list.Same, list.Different)
}

// without returns the vertices that an ascending list lacks.
func without(vertices, ascending []lca.Vertex) []lca.Vertex {
	return slices.DeleteFunc(slices.Clone(vertices), func(v lca.Vertex) bool {
		_, found := slices.BinarySearch(ascending, v)
		return found
	})
}
