package whole

import (
	"slices"

	"github.com/nearsight/nearsight/lca/internal/rank"
)

func (s *Solver) areDifferent(u, v uint32) bool {
	return slices.Contains(s.Different.At(u), [2]uint32{u, v})
}

// samePairs returns, in order, the pairs that are marked same and not different.
func (s *Solver) samePairs(ranks rank.Ranks) (pairs []item) {
	for _, pair := range s.Same {
		if u, v := pair[0], pair[1]; u < v && !s.areDifferent(u, v) {
			pairs = append(pairs, item{ranks.Of2(s.ID(u), s.ID(v)), u, v})
		}
	}
	sortItems(pairs, make([]item, len(pairs)), nil)
	return pairs
}

// withoutDifferent returns a solver on the graph that lacks the edges whose ends are marked different.
func (s *Solver) withoutDifferent() *Solver {
	if len(s.Different) == 0 {
		return s
	}
	solver, g, rest := *s, *s.Arrays, s.Different
	solver.Arrays, g.Offsets = &g, make([]uint32, 1, len(s.Offsets))
	g.Targets, g.Weights = make([]uint32, 0, len(s.Targets)), make([]float64, 0, len(s.Weights))
	for u := range uint32(s.Slots()) {
		for i := s.Offsets[u]; i < s.Offsets[u+1]; i++ {
			edge := [2]uint32{u, s.Targets[i]}
			for len(rest) > 0 && slices.Compare(rest[0][:], edge[:]) < 0 {
				rest = rest[1:]
			}
			if len(rest) > 0 && rest[0] == edge {
				continue
			}
			if g.Targets = append(g.Targets, edge[1]); len(s.Weights) > 0 {
				g.Weights = append(g.Weights, s.Weights[i])
			}
		}
		g.Offsets = append(g.Offsets, uint32(len(g.Targets)))
	}
	return &solver
}
