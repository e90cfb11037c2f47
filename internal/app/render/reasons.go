package render

import "github.com/nearsight/nearsight/lca"

// reason is the part that an edge plays in an explanation.
type reason int

const (
	partners reason = iota
	skipped
	pivotOf
	passedOver
	rulesOut
	leavesFree
	merged
	refused
)

// meaning returns a reason's line in a legend.
func (e *Explanation) meaning(why reason) string {
	if why == skipped && e.byWeight() {
		return "skipped: an edge at least as good took one end"
	}
	return [...]string{
		partners:   "partners",
		skipped:    "skipped: an earlier edge took one end",
		pivotOf:    "is the pivot of",
		passedOver: "is at least as close, but no pivot",
		rulesOut:   "comes earlier and rules out",
		leavesFree: "comes earlier but leaves free",
		merged:     "merged their groups",
		refused:    "not taken",
	}[why]
}

// reasons returns the edges that decided, by their ends: an arrow's tail first.
func (e *Explanation) reasons() map[[2]lca.Vertex]reason {
	reasons := map[[2]lca.Vertex]reason{}
	for _, fact := range e.Facts {
		switch ends := [2]lca.Vertex{min(fact.Vertex, fact.Other), max(fact.Vertex, fact.Other)}; fact.Claim {
		case lca.EdgeTaken:
			reasons[ends] = partners
		case lca.EdgeSkipped:
			reasons[ends] = skipped
		case lca.Merged, lca.MarkedSame:
			if fact.Sizes[0] > 0 { // Otherwise it is a decision in a matching.
				reasons[ends] = merged
			}
		case lca.MarkedDifferent, lca.BelowCut, lca.TooLarge, lca.SameSource:
			reasons[ends] = refused
		}
		for _, i := range fact.Because {
			cause := e.Facts[i]
			if isEdge(cause) || isLink(cause) || cause.Vertex == fact.Vertex {
				continue
			}
			ends := [2]lca.Vertex{cause.Vertex, fact.Vertex}
			switch _, known := reasons[ends]; {
			case cause.Claim == lca.InSet && fact.Claim == lca.HasPivot:
				reasons[ends] = pivotOf
			case fact.Claim == lca.HasPivot && e.byStrongest():
				reasons[ends] = passedOver
			case cause.Claim == lca.InSet || cause.Claim == lca.HasColor:
				reasons[ends] = rulesOut
			case !known:
				reasons[ends] = leavesFree
			}
		}
	}
	return reasons
}
