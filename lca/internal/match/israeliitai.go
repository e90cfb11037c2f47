package match

import (
	"slices"

	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/order"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// minSuitors is the least number of neighbours whose lists are asked for together.
const minSuitors = 4

// IsraeliItai is the matching of the paper's appendix: rounds of Barenboim et al.'s variant of
// Israeli and Itai's algorithm, simulated locally, and then the least maximal matching of the small
// components that they leave.
//
// Throughout, a function that finds no vertex returns the one that it was asked about.
type IsraeliItai struct {
	rounds           uint64
	proposals, sides rank.Ranks

	// These are asked only about vertices that are free when the round begins.
	proposal, accepted, matched *engine.Func[turn, uint64]
	least                       *engine.Hinted[uint64, uint64, uint64]
}

// turn is a vertex in a round, counted from 1.
type turn struct{ v, round uint64 }

// NewIsraeliItai returns the matching of a graph whose degrees are at most d.
func NewIsraeliItai(source rank.Source, d int) *IsraeliItai {
	m := &IsraeliItai{rounds: 2 * order.CeilLog2(max(d, 2)), proposals: source.In(rank.Proposal), sides: source.In(rank.Side)}
	m.proposal, m.accepted, m.matched = engine.NewFunc(m.propose), engine.NewFunc(m.accept), engine.NewFunc(m.match)
	m.least = engine.NewHinted(m.phase2)
	return m
}

// Partner implements [Matching].
func (m *IsraeliItai) Partner(t *engine.Task, v uint64) uint64 {
	for round := uint64(1); round <= m.rounds; round++ {
		// A vertex that has nobody to propose to will never have.
		if u := m.matched.Call(t, turn{v, round}); u != v || m.proposal.Call(t, turn{v, round}) == v {
			return u
		}
	}
	return m.least.Call(t, v, v)
}

// free reports whether v is unmatched when a round begins.
func (m *IsraeliItai) free(t *engine.Task, v, round uint64) bool {
	for earlier := uint64(1); earlier < round; earlier++ {
		if m.matched.Call(t, turn{v, earlier}) != v {
			return false
		}
	}
	return true
}

// propose returns the end of the edge that leaves s in F₁: its free neighbour of least rank.
func (m *IsraeliItai) propose(t *engine.Task, s turn) uint64 {
	neighbors := t.Neighbors(s.v)
	choices := t.Keys(len(neighbors))
	for _, u := range neighbors {
		choices = append(choices, rank.Key{Rank: m.proposals.Of(s.round, s.v, u), Vertex: u})
	}
	rank.Sort(choices)
	for i, choice := range choices {
		t.Ahead(choices[i+1:])
		if m.free(t, choice.Vertex, s.round) {
			return choice.Vertex
		}
	}
	return s.v
}

// accept returns the start of the edge that enters s in F₂: the largest vertex that proposes to it.
func (m *IsraeliItai) accept(t *engine.Task, s turn) uint64 {
	neighbors := t.Neighbors(s.v)
	expected := len(neighbors) // the lists from here on have been announced
	for i, u := range slices.Backward(neighbors) {
		if i < expected {
			expected = max(0, i+1-max(minSuitors, len(neighbors)-i))
			t.Expect(neighbors[expected:i]...)
		}
		if m.free(t, u, s.round) && m.proposal.Call(t, turn{u, s.round}) == s.v {
			return u
		}
	}
	return s.v
}

// match returns the partner that s gets in its round.
func (m *IsraeliItai) match(t *engine.Task, s turn) uint64 {
	if m.sends(t, s) {
		if u := m.proposal.Call(t, s); m.receives(t, turn{u, s.round}) {
			return u
		}
	} else if m.receives(t, s) {
		if u := m.accepted.Call(t, s); m.sends(t, turn{u, s.round}) {
			return u
		}
	}
	return s.v
}

// sends reports whether an edge of F₂ leaves s, and its bit b is 0.
func (m *IsraeliItai) sends(t *engine.Task, s turn) bool {
	return (m.coin(s) == 0 || !m.entered(t, s)) && m.leaves(t, s)
}

// receives reports whether an edge of F₂ enters s, and its bit b is 1.
func (m *IsraeliItai) receives(t *engine.Task, s turn) bool {
	return m.entered(t, s) && (m.coin(s) == 1 || !m.leaves(t, s))
}

func (m *IsraeliItai) coin(s turn) uint64 { return m.sides.Of2(s.round, s.v) >> 63 }

func (m *IsraeliItai) entered(t *engine.Task, s turn) bool { return m.accepted.Call(t, s) != s.v }

func (m *IsraeliItai) leaves(t *engine.Task, s turn) bool {
	u := m.proposal.Call(t, s)
	return u != s.v && m.accepted.Call(t, turn{u, s.round}) == s.v
}

// phase2 returns the partner of a vertex that the rounds left free, in the matching that takes the
// edges between such vertices in ascending order. The offer is as in [Greedy], or v if there is none.
func (m *IsraeliItai) phase2(t *engine.Task, v, offer uint64) uint64 {
	for _, u := range t.Neighbors(v) {
		if u == offer {
			break
		}
		if m.free(t, u, m.rounds+1) && m.least.Call(t, u, v) == v {
			return u
		}
	}
	return offer
}
