package explain

import (
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/linkage"
)

// Linkage is the [Reasoner] for clusters made by merging.
type Linkage struct {
	Clusters *linkage.Clusters

	history linkage.History
	merges  map[Statement]*linkage.Event
}

var refusals = map[linkage.Veto]Claim{
	linkage.MarkedDifferent: MarkedDifferent, linkage.BelowCut: BelowCut, linkage.TooLarge: TooLarge, linkage.SameSource: SameSource,
}

func (r *Linkage) answer(t *engine.Task, v uint64) Statement {
	r.history, r.merges = r.Clusters.Retrace(t, v), map[Statement]*linkage.Event{}
	return Statement{Claim: InCluster, Vertex: v, Other: r.history.Representative, Sizes: [2]int{r.history.Size}}
}

func (r *Linkage) causes(_ *engine.Task, s Statement, _ func(Statement) bool) (causes []Statement) {
	var merges []*linkage.Event
	switch s.Claim {
	case InCluster:
		merges = []*linkage.Event{r.history.Last}
	case Merged, MarkedSame:
		merges = r.merges[s].Parts[:]
	}
	for _, merge := range merges {
		if merge != nil {
			cause := stateEvent(Merged, merge)
			if merge.Decided {
				cause.Claim = MarkedSame
			}
			r.merges[cause], causes = merge, append(causes, cause)
		}
	}
	if refused := r.history.Refused; s.Claim == InCluster && refused != nil {
		causes = append(causes, stateEvent(refusals[refused.Veto], refused))
	}
	return causes
}

func stateEvent(claim Claim, e *linkage.Event) Statement {
	return Statement{Claim: claim, Vertex: e.Ends[0], Other: e.Ends[1], Sizes: e.Sizes, Source: e.Source, score: e.Score}
}
