package verify

import (
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/lca"
)

func ifWeightOrder(s *solution) bool    { return s.plan.Order == lca.WeightOrder }
func ifOurWeightOrder(s *solution) bool { return s.ours && ifWeightOrder(s) }
func ifOurWeights(s *solution) bool     { return s.ours && s.scores.Edges != "" }
func ifPriorityOrder(s *solution) bool  { return s.plan.Order == lca.PriorityOrder }
func ifStrongest(s *solution) bool      { return s.plan.Join == lca.Strongest }
func ifJoinByPriority(s *solution) bool { return ifPriorityOrder(s) && !ifStrongest(s) }

// The options that turn a rule off, for answers that were not made by the scores.
const (
	anyOrder = "--order random"
	anyJoin  = "--join earliest"
)

// waivedBy adds the option under which the offence would be none.
func (o *offence) waivedBy(option string) *offence {
	o.waiver = option
	return o
}

// weightTo returns the weight of the edge to a neighbour.
func (s *solution) weightTo(neighbor lca.Vertex, l *list) float64 {
	u, _ := s.position(neighbor)
	return l.weights[slices.Index(l.neighbors, u)]
}

// pairWeight returns the weight of a pair at its first end, and so counts each pair once.
func (s *solution) pairWeight(v int, l *list) float64 {
	if partner := s.Partners[v]; partner.Matched && partner.Vertex > s.vertices[v] {
		return s.weightTo(partner.Vertex, l)
	}
	return 0
}

func (s *solution) pivotWeight(v int, l *list) float64 {
	if s.isPivot(v) {
		return 0
	}
	return s.weightTo(s.Pivots[v], l)
}

func (s *solution) statedWeight(v int, l *list) *offence {
	want := 0.0
	if s.Partners[v].Matched {
		want = s.weightTo(s.Partners[v].Vertex, l)
	}
	if len(s.Weights) != len(s.vertices) || s.Weights[v] != want {
		return offend(fmt.Sprintf("the answer for %%q does not give the %s of its pair, %v", s.scores.Edges, want), v)
	}
	return nil
}

// stable checks each edge at its later end, where the pairs of both ends have been weighed. It
// leaves an edge between two unmatched vertices to the rule on maximality.
func (s *solution) stable(v int, l *list) *offence {
	if weights := sized(s, &s.pairWeights); s.Partners[v].Matched {
		weights[v] = s.weightTo(s.Partners[v].Vertex, l)
	}
	prefers := func(end int, weight float64) bool {
		if s.scores.Decisions && s.pinned[end] {
			return false
		}
		return !s.Partners[end].Matched || s.scores.Edges.Better(weight, s.pairWeights[end])
	}
	pair := func(end int) string {
		if !s.Partners[end].Matched {
			return "unmatched"
		}
		return fmt.Sprint("paired at ", s.pairWeights[end])
	}
	for k, u := range l.neighbors {
		if weight := l.weights[k]; u < v && (s.Partners[u].Matched || s.Partners[v].Matched) && prefers(u, weight) && prefers(v, weight) {
			return offend(fmt.Sprintf("not stable: %%q (%s) and %%q (%s) would both do better with each other, at %s %v",
				pair(u), pair(v), s.scores.Edges, weight), u, v).waivedBy(anyOrder)
		}
	}
	return nil
}

func (s *solution) setByPriority(v int, l *list) *offence {
	return outranked(v, l, "in the set", func(u int) bool { return s.Members[u] })
}

func (s *solution) pivotsByPriority(v int, l *list) *offence {
	return outranked(v, l, "a pivot", s.isPivot)
}

// outranked checks that a vertex outside the set has a neighbour in it of at least its priority. It
// leaves a vertex with no neighbour in the set to the rule on maximality.
func outranked(v int, l *list, membership string, inSet func(int) bool) *offence {
	best := -1
	for k, u := range l.neighbors {
		if inSet(u) && (best < 0 || l.priorities[k] > l.priorities[best]) {
			best = k
		}
	}
	if inSet(v) || best < 0 || l.priorities[best] >= l.priority {
		return nil
	}
	return offend(fmt.Sprintf("against the priorities: %%q (%s) is not %s, yet the highest neighbour that is, %%q, has %s",
		render.Priority(l.priority), membership, render.Priority(l.priorities[best])), v, l.neighbors[best]).waivedBy(anyOrder)
}

// bestPivot checks that the join prefers no other pivot among a vertex's neighbours. Where the
// scores are equal the seed decides, and any choice passes.
func (s *solution) bestPivot(v int, l *list) *offence {
	if s.isPivot(v) {
		return nil
	}
	pivot, _ := s.position(s.Pivots[v])
	own := slices.Index(l.neighbors, pivot)
	for k, u := range l.neighbors {
		switch {
		case !s.isPivot(u):
		case ifStrongest(s) && l.weights[k] != l.weights[own]:
			if s.scores.Edges.Better(l.weights[k], l.weights[own]) {
				return offend(fmt.Sprintf("not the strongest join: %%q joins %%q at %s %v, but has an edge at %v to the pivot %%q",
					s.scores.Edges, l.weights[own], l.weights[k]), v, pivot, u).waivedBy(anyJoin)
			}
		case ifPriorityOrder(s) && l.priorities[k] > l.priorities[own]:
			return offend(fmt.Sprintf("against the priorities: %%q joins %%q (%s), though the pivot %%q (%s) comes earlier",
				render.Priority(l.priorities[own]), render.Priority(l.priorities[k])), v, pivot, u).waivedBy(anyOrder)
		}
	}
	return nil
}
