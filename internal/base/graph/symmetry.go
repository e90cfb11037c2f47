package graph

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/nearsight/nearsight/internal/base/fault"
)

// CheckEnds is the rule of symmetry: if the clean list of v holds u, then that of u holds v, and the two
// agree on all scores and decisions.
func CheckEnds(v, u uint64, list, theirs *List) error {
	i, isEdge := list.Find(u)
	if err := list.Decisions().check(v, u, theirs.Decisions()); err != nil || !isEdge {
		return err
	}
	there := list.Entry(i)
	j, found := theirs.Find(v)
	if !found {
		return fault.About(fault.ErrInconsistent, "vertex %v lists %v, which does not list it; "+
			"the backend must give both directions of each edge, from one snapshot", fault.Vertex(v), fault.Vertex(u))
	}
	back := theirs.Entry(j)
	if there.Weight != back.Weight {
		return fault.About(fault.ErrInconsistent, "the edge between %v and %v has the weight %v at the first and %v at the second; "+
			"the backend must give both ends the same, from one snapshot", fault.Vertex(v), fault.Vertex(u), there.Weight, back.Weight)
	}
	return cmp.Or(back.Data.Agree(v, list.Data()), there.Data.Agree(u, theirs.Data()))
}

var imbalanceSeed = rand.Uint64()

// Imbalance checks symmetry without keeping any list. It sums a hash of each edge and its scores,
// added at one end and subtracted at the other. So over all the clean lists of a graph it adds up to
// zero if they pass [CheckEnds], and otherwise by a chance of 2⁻⁶⁴.
func (s Scoring) Imbalance(v uint64, list *List) (sum uint64) {
	for i, u := range list.Neighbors {
		h := Mix(Mix(imbalanceSeed^min(u, v)) ^ max(u, v))
		if s.Sign != 0 {
			h = Mix(h ^ math.Float64bits(list.Weights[i]+0))
		}
		if s.HasData() {
			low, high := list.Own, list.Around.At(i)
			if u < v {
				low, high = high, low
			}
			h = high.Hash(s, low.Hash(s, h))
		}
		if u < v {
			h = -h
		}
		sum += h
	}
	if s.Decisions {
		for kind, ends := range list.both() {
			for _, u := range *ends {
				sum += Mix(Mix(Mix(imbalanceSeed+uint64(kind))^min(u, v))^max(u, v)) * uint64(cmp.Compare(u, v))
			}
		}
	}
	return sum
}
