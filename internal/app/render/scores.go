package render

import (
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

// A score is shown only where the plan lets it decide. A graph may have others, which it ignores.
func (e *Explanation) byWeight() bool    { return e.plan.Order == lca.WeightOrder }
func (e *Explanation) byPriority() bool  { return e.plan.Order == lca.PriorityOrder }
func (e *Explanation) byStrongest() bool { return e.plan.Join == lca.Strongest }

// weight returns the weight of an edge between two vertices that facts name, or zero if only a decision joins them.
func (e *Explanation) weight(v, u lca.Vertex) float64 {
	list := e.lists[v]
	if i := slices.Index(list.Neighbors, u); i >= 0 {
		return list.Weights[i]
	}
	return 0
}

// at gives the weight of an edge, and says so if it is a distance.
func (e *Explanation) at(weight float64) string {
	if e.scores.Edges == lca.Distances {
		return fmt.Sprint("at distance ", weight)
	}
	return fmt.Sprint("at ", weight)
}

// alone says why a vertex has no edges.
func (e *Explanation) alone() string {
	switch {
	case e.Threshold == "":
		return "it has no neighbours"
	case e.scores.Edges == lca.Distances:
		return "no pair is within " + e.Threshold
	}
	return "no pair reaches " + e.Threshold
}

// Priority describes a vertex's priority, or its lack of one.
func Priority(priority float64) string {
	if priority == lca.NoPriority() {
		return "no priority"
	}
	return fmt.Sprint("priority ", priority)
}

// standing counts the scores that are better than one's own, and those that equal it.
func standing(kind lca.EdgeScore, own float64, scores []float64) (better, equal int) {
	for _, score := range scores {
		if kind.Better(score, own) {
			better++
		} else if score == own {
			equal++
		}
	}
	return better, equal
}

// scoredReason says how the scores decide a fact, or returns "" if they do not.
func (e *Explanation) scoredReason(fact lca.Fact) string {
	joins := fact.Claim == lca.HasPivot && fact.Other != fact.Vertex
	switch {
	case fact.Claim == lca.EdgeTaken && e.byWeight():
		return e.bestFreeEdge(fact)
	case fact.Claim == lca.InSet && e.byPriority():
		return e.notOutranked(fact)
	case fact.Claim == lca.NotInSet && e.byPriority():
		return e.outranked(fact)
	case joins && e.byStrongest():
		return e.strongestPivot(fact)
	case joins && e.byPriority():
		return e.highestPivot(fact)
	}
	return ""
}

// withTies adds to a reason that equal scores were put in order by the seed.
func withTies(reason string, tied bool) string {
	if tied {
		return reason + ", and the seed breaks ties"
	}
	return reason
}

func (e *Explanation) bestFreeEdge(fact lca.Fact) string {
	better, equal := standing(e.scores.Edges, e.weight(fact.Vertex, fact.Other),
		slices.Concat(e.lists[fact.Vertex].Weights, e.lists[fact.Other].Weights))
	tied := equal > 2 // The edge itself is in both lists.
	if better == 0 {
		return withTies("neither has a better edge", tied)
	}
	return withTies("each better candidate is taken", tied)
}

// outbid is the whole sentence for a skipped edge in weight order.
func (e *Explanation) outbid(fact lca.Fact) string {
	own := e.weight(fact.Vertex, fact.Other)
	if len(fact.Because) == 0 { // The limit cut the pair that won.
		return fmt.Sprintf("%s %s: an edge at least as good took one of them", e.claim(fact), e.at(own))
	}
	pair := e.Facts[fact.Because[0]]
	free, taken := fact.Vertex, fact.Other
	if free == pair.Vertex || free == pair.Other {
		free, taken = taken, free
	}
	partner := pair.Other
	if partner == taken {
		partner = pair.Vertex
	}
	loser := fmt.Sprintf("its %v with %s", own, e.name(free))
	if free == e.Facts[0].Vertex {
		loser = fmt.Sprint("your ", own)
	}
	winner := e.weight(taken, partner)
	relation := "equal to"
	if winner > own {
		relation = "above"
	} else if winner < own {
		relation = "below"
	}
	return withTies(fmt.Sprintf("%s is taken: it pairs with %s %s, %s %s", e.name(taken), e.name(partner), e.at(winner), relation, loser), winner == own)
}

func (e *Explanation) notOutranked(fact lca.Fact) string {
	list := e.lists[fact.Vertex]
	higher, equal := standing(lca.Weights, list.Priority, list.Priorities)
	switch {
	case len(list.Neighbors) == 0:
		return e.alone()
	case list.Priority == lca.NoPriority():
		return "it has no priority, but " + e.reason(fact)
	case higher == 0:
		return withTies(fmt.Sprintf("no neighbour has a priority above its %v", list.Priority), equal > 0)
	}
	return withTies(fmt.Sprintf("no neighbour with a priority above its %v is", list.Priority), equal > 0)
}

func (e *Explanation) outranked(fact lca.Fact) string {
	own, other := e.lists[fact.Vertex].Priority, e.lists[fact.Other].Priority
	start := fmt.Sprintf("its neighbour %s is, with %s", e.name(fact.Other), Priority(other))
	switch {
	case own == other:
		return withTies(start+" like itself", true)
	case own == lca.NoPriority():
		return start + " against none"
	}
	return fmt.Sprint(start, " against ", own)
}

func (e *Explanation) strongestPivot(fact lca.Fact) string {
	own := e.weight(fact.Vertex, fact.Other)
	better, equal := standing(e.scores.Edges, own, e.lists[fact.Vertex].Weights)
	reason := fmt.Sprintf("their edge is %s, and it has no better one", e.at(own))
	if better > 0 {
		reason += " to a pivot"
	}
	if equal > 1 {
		reason += "; a tie goes to the earliest pivot"
	}
	return reason
}

func (e *Explanation) highestPivot(fact lca.Fact) string {
	priority := e.lists[fact.Other].Priority
	if priority == lca.NoPriority() {
		return ""
	}
	_, equal := standing(lca.Weights, priority, e.lists[fact.Vertex].Priorities)
	return withTies(fmt.Sprintf("that pivot has priority %v, which no pivot among its neighbours exceeds", priority), equal > 1)
}

// passedOver introduces a neighbour that the strongest join would have preferred, were it a pivot.
func (e *Explanation) passedOver(fact, cause lca.Fact) string {
	if fact.Claim != lca.HasPivot || cause.Claim != lca.NotInSet || !e.byStrongest() {
		return ""
	}
	return fmt.Sprintf("its edge to %s is %s, but ", e.name(cause.Vertex), e.at(e.weight(fact.Vertex, cause.Vertex)))
}
