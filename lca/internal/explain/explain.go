// Package explain retraces why a greedy algorithm gave its answer. It decides nothing itself: it
// asks the algorithm, which remembers all that the question found out.
package explain

import (
	"math"
	"slices"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/engine"
)

const (
	// readPerFact is at least 2, so that the vertices of all facts fit.
	readPerFact  = 2
	edgesPerFact = 5
	// factBytes is about what a fact and its place in the index weigh.
	factBytes = 160
)

// Claim is what a statement says.
type Claim string

// See package lca for what each means.
const (
	InSet       Claim = "in-set"
	NotInSet    Claim = "not-in-set"
	HasPivot    Claim = "has-pivot"
	EdgeTaken   Claim = "edge-taken"
	EdgeSkipped Claim = "edge-skipped"
	Unmatched   Claim = "unmatched"
	HasColor    Claim = "has-color"
	LacksColor  Claim = "lacks-color"

	InCluster       Claim = "in-cluster"
	Merged          Claim = "merged"
	MarkedSame      Claim = "marked-same"
	MarkedDifferent Claim = "marked-different"
	BelowCut        Claim = "below-cut"
	TooLarge        Claim = "too-large"
	SameSource      Claim = "same-source"
)

// Statement is a claim with its subjects.
type Statement struct {
	Claim         Claim
	Vertex, Other uint64
	Color         int
	Sizes         [2]int
	Source        string
	score         float64 // of a link between groups
}

// namesOther reports whether Other is part of the claim.
func (s Statement) namesOther() bool {
	return s.Claim != InSet && s.Claim != Unmatched && s.Claim != HasColor && s.Claim != LacksColor
}

// canonical makes the two ways to name a taken edge equal. A skipped edge is only ever reached from
// the end that was still free.
func (s Statement) canonical() Statement {
	if s.Claim == EdgeTaken && s.Other < s.Vertex {
		s.Vertex, s.Other = s.Other, s.Vertex
	}
	return s
}

// Fact is a true statement and the positions of those that it follows from.
type Fact struct {
	Statement
	Weight, Priority *float64
	Because          []int
	Cut              bool
}

// Explanation is that of package lca.
type Explanation struct {
	Facts   []Fact
	Read    []uint64
	Edges   [][2]uint64
	Weights []float64
	Cut     bool
}

// Reasoner puts an algorithm's decisions into statements.
type Reasoner interface {
	// answer asks the algorithm about v.
	answer(t *engine.Task, v uint64) Statement
	// causes returns what a true statement follows from. Where any one of several would do, it
	// prefers one that is stated already, which adds nothing to the explanation.
	causes(t *engine.Task, s Statement, stated func(Statement) bool) []Statement
}

// Explain explains the answer for v in at most limit facts, the nearest to the answer first. It must
// run in a cold program.
func Explain(t *engine.Task, r Reasoner, v uint64, limit int) Explanation {
	limit = min(limit, math.MaxInt/edgesPerFact)
	root := r.answer(t, v)
	read := t.Read()
	e := Explanation{Facts: []Fact{{Statement: root}}}
	e.addCauses(t, r, limit)
	e.addSurroundings(t, read, limit)
	e.addScores(t)
	return e
}

func (e *Explanation) addCauses(t *engine.Task, r Reasoner, limit int) {
	positions := map[Statement]int{e.Facts[0].canonical(): 0}
	stated := func(s Statement) bool {
		_, ok := positions[s.canonical()]
		return ok
	}
	for i := 0; i < len(e.Facts); i++ {
		fact := e.Facts[i]
		var causes []Statement
		t.Scope(func() { causes = r.causes(t, fact.Statement, stated) })
		t.Hold(factBytes + 8*len(causes))
		if fact.Claim == NotInSet {
			fact.Other = causes[0].Vertex
		}
		for _, cause := range causes {
			if !stated(cause) {
				if len(e.Facts) == limit {
					fact.Cut, e.Cut = true, true
					continue
				}
				positions[cause.canonical()] = len(e.Facts)
				e.Facts = append(e.Facts, Fact{Statement: cause})
			}
			fact.Because = append(fact.Because, positions[cause.canonical()])
		}
		e.Facts[i] = fact
	}
}

// addSurroundings fills in Read and Edges. If they must be cut, what the facts name goes first.
func (e *Explanation) addSurroundings(t *engine.Task, read []uint64, limit int) {
	var vertices []uint64
	places := map[uint64]int{}
	include := func(v uint64) {
		if _, ok := places[v]; ok {
			return
		}
		if len(vertices) == readPerFact*limit {
			e.Cut = true
			return
		}
		places[v], vertices = len(vertices), append(vertices, v)
	}
	for _, fact := range e.Facts {
		include(fact.Vertex)
		if fact.namesOther() {
			include(fact.Other)
		}
	}
	for _, v := range read {
		include(v)
		if _, ok := places[v]; ok {
			e.Read = append(e.Read, v)
		}
	}
	for i, v := range vertices {
		t.Scope(func() {
			for _, u := range t.Neighbors(v) {
				if place, ok := places[u]; ok && place < i {
					e.Edges = append(e.Edges, [2]uint64{min(u, v), max(u, v)})
				}
			}
		})
		if most := edgesPerFact * limit; len(e.Edges) > most {
			e.Edges, e.Cut = e.Edges[:most], true
			break
		}
	}
	slices.SortFunc(e.Edges, func(a, b [2]uint64) int { return slices.Compare(a[:], b[:]) })
}

// addScores gives the facts and the edges their scores, from lists that have been read already.
func (e *Explanation) addScores(t *engine.Task) {
	weighted := t.Scoring().Sign != 0
	for i := range e.Facts {
		f := &e.Facts[i]
		switch f.Claim {
		case Merged, BelowCut, TooLarge, SameSource:
			f.Weight = new(f.score)
		case NotInSet, HasPivot, EdgeTaken, EdgeSkipped:
			if !weighted {
				break
			}
			t.Scope(func() {
				if i, isEdge := slices.BinarySearch(t.Neighbors(f.Vertex), f.Other); isEdge {
					f.Weight = new(t.Weights(f.Vertex)[i])
				}
			})
		}
		if t.Scoring().Priorities {
			if data, _ := t.Data(f.Vertex, nil); data.Priority != graph.NoData.Priority {
				f.Priority = &data.Priority
			}
		}
	}
	for i := 0; weighted && i < len(e.Edges); i++ {
		u, v := e.Edges[i][0], e.Edges[i][1]
		if t.Degree(u) > t.Degree(v) { // A hub's list would be copied for each of its edges.
			u, v = v, u
		}
		e.Weights = append(e.Weights, t.Weight(u, v))
	}
}
