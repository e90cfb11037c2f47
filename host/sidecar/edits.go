package sidecar

import (
	"fmt"
	"math"

	"github.com/nearsight/nearsight/host/sidecar/internal/sidecarpb"
	"github.com/nearsight/nearsight/lca"
)

// maxEdits bounds the entries in a request's `with`.
const maxEdits = 10_000

func countEdits(with *sidecarpb.Edits) int {
	return len(with.GetRemoveVertices()) + len(with.GetRemoveEdges()) + len(with.GetVertices()) + len(with.GetEdges()) + len(with.GetDecisions())
}

func decodeEdits(with *sidecarpb.Edits) (edits []lca.Edit, err error) {
	if n := countEdits(with); n > maxEdits {
		return nil, fmt.Errorf("%w: %d edits, and the limit is %d; store so many in the graph", lca.ErrTooLarge, n, maxEdits)
	}
	for _, v := range with.GetRemoveVertices() {
		edits = append(edits, lca.RemoveVertex(v))
	}
	for _, e := range with.GetRemoveEdges() {
		edits = append(edits, lca.RemoveEdge(e.GetFrom(), e.GetTo()))
	}
	for _, v := range with.GetVertices() {
		edits = append(edits, lca.AddVertex(v.GetId()))
		if v.Priority != nil {
			edits = append(edits, lca.SetPriority(v.GetId(), v.GetPriority()))
		}
		if v.Source != nil {
			edits = append(edits, lca.SetSource(v.GetId(), v.GetSource()))
		}
	}
	for _, e := range with.GetEdges() {
		if e.Weight == nil {
			edits = append(edits, lca.AddEdge(e.GetFrom(), e.GetTo()))
		} else {
			edits = append(edits, lca.SetWeightedEdge(e.GetFrom(), e.GetTo(), e.GetWeight()))
		}
	}
	for _, d := range with.GetDecisions() {
		edits = append(edits, lca.Decide(d.GetFrom(), d.GetTo(), lca.Decision(d.GetDecision())))
	}
	for _, e := range edits { // A session would take these for faults of the graph.
		if e.U.Label == "" || e.V.ByLabel && e.V.Label == "" || math.IsNaN(e.Score) || math.IsInf(e.Score, 0) {
			return nil, invalid("an edit in `with` lacks a vertex's name, or has a number that is not finite")
		}
	}
	return edits, nil
}
