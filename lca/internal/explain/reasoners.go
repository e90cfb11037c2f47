package explain

import (
	"slices"

	"github.com/nearsight/nearsight/lca/internal/color"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/match"
	"github.com/nearsight/nearsight/lca/internal/mis"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// Set is the [Reasoner] for a greedy independent set.
type Set struct{ *mis.Greedy }

func (r Set) answer(t *engine.Task, v uint64) Statement {
	if r.In(t, v) {
		return Statement{Claim: InSet, Vertex: v}
	}
	return Statement{Claim: NotInSet, Vertex: v}
}

func (r Set) causes(t *engine.Task, s Statement, stated func(Statement) bool) (causes []Statement) {
	earlier := r.Earlier(t, s.Vertex)
	if s.Claim == NotInSet {
		for _, u := range earlier {
			if cause := (Statement{Claim: InSet, Vertex: u.Vertex}); stated(cause) {
				return []Statement{cause}
			}
		}
		return []Statement{{Claim: InSet, Vertex: r.Pivot(t, s.Vertex)}}
	}
	for _, u := range earlier {
		causes = append(causes, Statement{Claim: NotInSet, Vertex: u.Vertex})
	}
	return causes
}

// Clusters is the [Reasoner] for the clusters around the members of a set.
type Clusters struct {
	Set        Set
	Clustering mis.Clustering
}

func (r Clusters) answer(t *engine.Task, v uint64) Statement {
	return Statement{Claim: HasPivot, Vertex: v, Other: r.Clustering.Pivot(t, v)}
}

func (r Clusters) causes(t *engine.Task, s Statement, stated func(Statement) bool) []Statement {
	if s.Claim != HasPivot {
		return r.Set.causes(t, s, stated)
	}
	causes := []Statement{{Claim: InSet, Vertex: s.Other}} // The pivot goes first, so that a cut keeps it.
	if s.Other == s.Vertex {
		return causes
	}
	for _, u := range r.Clustering.Candidates(t, s.Vertex) {
		if u.Vertex == s.Other {
			break
		}
		causes = append(causes, Statement{Claim: NotInSet, Vertex: u.Vertex})
	}
	return causes
}

// Matching is the [Reasoner] for a greedy matching.
type Matching struct{ *match.Greedy }

func (r Matching) answer(t *engine.Task, v uint64) Statement {
	if u := r.Partner(t, v); u != v {
		return Statement{Claim: EdgeTaken, Vertex: v, Other: u}
	}
	return Statement{Claim: Unmatched, Vertex: v}
}

func (r Matching) causes(t *engine.Task, s Statement, _ func(Statement) bool) []Statement {
	switch s.Claim {
	case EdgeSkipped: // Vertex was still free, so it is Other that was taken.
		return []Statement{r.answer(t, s.Other)}
	case EdgeTaken:
		causes := append(r.skipped(t, s.Vertex, s.Other), r.skipped(t, s.Other, s.Vertex)...)
		if slices.Contains(t.Decided(s.Vertex).Same, s.Other) {
			return append([]Statement{{Claim: MarkedSame, Vertex: s.Vertex, Other: s.Other}}, causes...)
		}
		return causes
	case Unmatched:
		return r.skipped(t, s.Vertex, s.Vertex)
	}
	return nil
}

// skipped states the edges at v that precede the one to its partner, or all if that is v itself, and
// the decisions that took edges from it.
func (r Matching) skipped(t *engine.Task, v, partner uint64) (edges []Statement) {
	for _, edge := range r.EdgesBefore(t, v, rank.Last) {
		if edge.Vertex == partner {
			break
		}
		edges = append(edges, Statement{Claim: EdgeSkipped, Vertex: v, Other: edge.Vertex})
	}
	for _, u := range t.Decided(v).Different {
		edges = append(edges, Statement{Claim: MarkedDifferent, Vertex: v, Other: u})
	}
	return edges
}

// Coloring is the [Reasoner] for a greedy colouring.
type Coloring struct{ color.Greedy }

func (r Coloring) answer(t *engine.Task, v uint64) Statement {
	return Statement{Claim: HasColor, Vertex: v, Color: r.Color(t, v)}
}

func (r Coloring) causes(t *engine.Task, s Statement, stated func(Statement) bool) (causes []Statement) {
	v, c := s.Vertex, s.Color
	for _, own := range r.Choices(t, v) {
		if own == c {
			break
		}
		if r.Has(t, v, own) {
			return []Statement{{Claim: HasColor, Vertex: v, Color: own}}
		}
		causes = append(causes, Statement{Claim: LacksColor, Vertex: v, Color: own})
	}
	rivals := r.Rivals(t, v, c)
	if s.Claim == LacksColor {
		holds := func(u rank.Key) Statement { return Statement{Claim: HasColor, Vertex: u.Vertex, Color: c} }
		i := slices.IndexFunc(rivals, func(u rank.Key) bool { return stated(holds(u)) })
		if i < 0 {
			i = slices.IndexFunc(rivals, func(u rank.Key) bool { return r.Has(t, u.Vertex, c) })
		}
		return []Statement{holds(rivals[i])}
	}
	for _, u := range rivals {
		if c <= t.Degree(u.Vertex) {
			causes = append(causes, Statement{Claim: LacksColor, Vertex: u.Vertex, Color: c})
		}
	}
	return causes
}
