// Package linkage makes clusters by average or single linkage. Each vertex starts as a group, and the
// groups with the first allowed link merge until no link is allowed. docs/specification.md has the rule.
//
// Merging two groups never gives a third a better link than it had to one of them. So two groups that are
// each other's first choice merge, whatever happens elsewhere, and a cluster can be found from one of
// its vertices by the nearest-neighbour chain (Benzécri 1982; Murtagh 1983).
package linkage

import (
	"cmp"
	"math"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// MaxScore bounds the scores that average linkage can add exactly.
const MaxScore = 1e9

// Units returns a score as a whole number of billionths, so that no order of addition changes a sum.
func Units(score float64) int64 { return int64(math.RoundToEven(score * 1e9)) }

// Rule says which groups may merge, and which go first.
type Rule struct {
	// Single chooses single linkage over average linkage.
	Single bool
	// Sign is -1 if the scores are distances. Cut and Missing are as the user gave them.
	Sign, Cut, Missing float64
	// MaxSize is zero if there is no limit.
	MaxSize      int
	OnePerSource bool
	// Turns are the ranks of edges.
	Turns rank.Ranks
}

// bond is the strongest thing that a link holds.
type bond uint8

const (
	scored bond = iota
	same
	different
)

// link is all the edges and decisions between two groups.
type link struct {
	// strength is, for single linkage, the class of the best edge, negated. For average linkage it is the
	// sum by which the edges pass the score of a missing pair, so the mean is missing + strength/(|A||B|).
	strength wide
	// turn is that of the best edge, or for average linkage the earliest. If the link has a decision of
	// its bond, it is the earliest of those.
	turn turn
	bond bond
}

// turn is the place of the pair u < v in the random order of edges.
type turn struct{ rank, u, v uint64 }

func (t turn) compare(other turn) int {
	if t.rank != other.rank {
		return cmp.Compare(t.rank, other.rank)
	}
	return cmp.Or(cmp.Compare(t.u, other.u), cmp.Compare(t.v, other.v))
}

func (r *Rule) turnOf(u, v uint64) turn {
	u, v = min(u, v), max(u, v)
	return turn{r.Turns.Of2(u, v), u, v}
}

// strengthOf returns the strength of one edge.
func (r *Rule) strengthOf(weight float64) wide {
	if r.Single {
		return wide{lo: ^rank.Descending(r.Sign * weight)}
	}
	return widen(Units(r.Sign*weight) - Units(r.Sign*r.Missing))
}

// Check returns an error if the rule cannot take the weight of the edge between u and v.
func (r *Rule) Check(u, v uint64, weight float64) error {
	if r.Single || math.Abs(weight) <= MaxScore {
		return nil
	}
	return fault.About(fault.ErrBadGraph, "the edge between %v and %v has the score %v, and average takes none beyond ±1e9; "+
		"scale the scores down, or use the algorithm single", fault.Vertex(u), fault.Vertex(v), weight)
}

// Reaches reports whether an edge alone reaches the cut. Groups without such an edge or a decision
// between them never merge.
func (r *Rule) Reaches(weight float64) bool {
	if r.Single {
		return r.Sign*weight >= r.Sign*r.Cut
	}
	return Units(r.Sign*weight) >= Units(r.Sign*r.Cut)
}

// edge and decision return the link that holds only that.
func (r *Rule) edge(u, v uint64, weight float64) link {
	return link{strength: r.strengthOf(weight), turn: r.turnOf(u, v)}
}

func (r *Rule) decision(u, v uint64, b bond) link { return link{bond: b, turn: r.turnOf(u, v)} }

// join adds all that b holds to a.
func (r *Rule) join(a, b *link) {
	order := cmp.Compare(b.bond, a.bond)
	if order == 0 && r.Single && a.bond == scored {
		order = b.strength.compare(a.strength)
	}
	if order > 0 || order == 0 && b.turn.compare(a.turn) < 0 {
		a.turn, a.bond = b.turn, b.bond
	}
	if !r.Single {
		a.strength = a.strength.add(b.strength)
	} else if b.strength.compare(a.strength) > 0 {
		a.strength = b.strength
	}
}

// Veto is the reason that a link is not allowed.
type Veto uint8

// The vetoes.
const (
	Allowed Veto = iota
	MarkedDifferent
	BelowCut
	TooLarge
	SameSource
)

// veto judges the link between groups of these sizes, apart from their sources. cut is its strengthOf.
func (r *Rule) veto(l *link, cut wide, a, b uint32) Veto {
	if !r.Single {
		cut = cut.times(a).times(b)
	}
	switch {
	case l.bond == different:
		return MarkedDifferent
	case l.bond == same:
		return Allowed
	case l.strength.compare(cut) < 0:
		return BelowCut
	case r.MaxSize != 0 && int(a)+int(b) > r.MaxSize:
		return TooLarge
	}
	return Allowed
}

// before reports whether a group prefers one of its links to another, given the sizes of the groups that
// they lead to. Its own size plays no part.
func (r *Rule) before(a *link, aSize uint32, b *link, bSize uint32) bool {
	if a.bond != b.bond {
		return a.bond == same || b.bond == different
	}
	if a.bond == scored {
		if order := r.compareScores(a, aSize, b, bSize); order != 0 {
			return order > 0
		}
	}
	return a.turn.compare(b.turn) < 0
}

func (r *Rule) compareScores(a *link, aSize uint32, b *link, bSize uint32) int {
	if r.Single || aSize == bSize {
		return a.strength.compare(b.strength)
	}
	return a.strength.times(bSize).compare(b.strength.times(aSize))
}

// score returns a link's score as the user would write it. A mean is rounded to billionths, towards the
// worse, so that it reaches a cut exactly if the link does. A link without an edge has Missing.
func (r *Rule) score(l link, a, b uint32) float64 {
	switch {
	case !r.Single:
		return r.Sign*float64(l.strength.floor(uint64(a)*uint64(b))+Units(r.Sign*r.Missing))/1e9 + 0
	case l.strength == wide{}:
		return r.Missing
	}
	return r.Sign*rank.ScoreOf(^l.strength.lo) + 0
}
