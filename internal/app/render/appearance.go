package render

import (
	"fmt"
	"strconv"

	"github.com/nearsight/nearsight/lca"
)

// appearance is the way that a vertex shows its answer. The badge says all that the fill does.
type appearance struct {
	look
	badge string
	// words gives the vertex's own answer, and meaning is its line in the legend.
	words, meaning string
}

const tick, star = "✓", "★"

var blank = look{"white", muted, ink}

func (s *Scene) appearance(v *sceneVertex) appearance {
	a := v.answer
	either := func(holds bool, yes, no string) appearance {
		if holds {
			return appearance{chosen, tick, yes, yes}
		}
		return appearance{blank, "", no, no}
	}
	switch {
	case a == nil:
		return appearance{look: undecided, meaning: "answer not known"}
	case s.plan.Problem == lca.MIS:
		return either(a.Member, "in the set", "not in the set")
	case s.plan.Problem == lca.Cover:
		return either(a.Partner.Matched, "in the cover", "not in the cover")
	case s.plan.Problem == lca.Color:
		return appearance{tinted(a.Color), strconv.Itoa(a.Color), fmt.Sprint("colour ", a.Color), "its colour"}
	case s.plan.Problem == lca.Match:
		shown := either(a.Partner.Matched, "has a partner", "no partner")
		if partner := s.byID[a.Partner.Vertex]; a.Partner.Matched && partner != nil {
			shown.words = "pairs with " + s.quote(partner.label)
		}
		return shown
	case s.merges():
		shown := appearance{look: tinted(s.tints[a.Pivot]), words: "another cluster"}
		if a.Pivot == s.vertices[0].answer.Pivot {
			shown.words = "same cluster"
		}
		if a.Pivot == v.id {
			shown.badge, shown.meaning = star, "represents its cluster"
		}
		return shown
	case a.Pivot == v.id:
		return appearance{tinted(s.tints[a.Pivot]), star, "pivot", "pivot of a cluster"}
	case s.byID[a.Pivot] == nil:
		return appearance{blank, "", "joins a pivot that is not drawn", "its pivot is not drawn"}
	}
	return appearance{look: tinted(s.tints[a.Pivot]), words: "joins " + s.quote(s.byID[a.Pivot].label)}
}

// tints are light enough for dark text, and none is like the highlight.
var tints = []string{"#a7d8f0", "#f5b5c8", "#b5e3b0", "#cdb9f2", "#f7b98b", "#8fdcd0", "#c9c4b5", "#a9b8f5"}

// tinted gives no two numbers one tint, which would look like a fault in a colouring.
func tinted(n int) look {
	if n >= len(tints) {
		return blank
	}
	return look{tints[n], muted, ink}
}

// tintClusters numbers the clusters whose pivots are drawn. That of the vertex asked has its tint
// to itself, and others share one only if no edge joins them.
func (s *Scene) tintClusters() {
	s.tints = map[lca.Vertex]int{}
	for _, v := range s.vertices {
		if v.answer == nil || s.byID[v.answer.Pivot] == nil && !s.merges() {
			continue
		}
		pivot := v.answer.Pivot
		if _, done := s.tints[pivot]; done {
			continue
		}
		taken := map[int]bool{0: true}
		for _, e := range s.edges {
			if a, b := e.from.answer, e.to.answer; a != nil && b != nil && (a.Pivot == pivot || b.Pivot == pivot) {
				taken[s.tints[a.Pivot]], taken[s.tints[b.Pivot]] = true, true
			}
		}
		tint := 0
		for tries := 0; v.index > 0 && taken[tint]; tries++ {
			if tint = (len(s.tints) + tries) % len(tints); tries == len(tints) {
				tint = len(tints)
			}
		}
		s.tints[pivot] = tint
	}
}

// line is the way that an edge is drawn in SVG. No two differ by colour alone.
type line struct {
	color, dashes string
	width         float64
	arrow         bool
	meaning       string
}

var (
	plainLine     = line{color: "#9aa5b1", width: 1.2}
	sameLine      = line{color: blue, width: 6, meaning: "marked same"}
	differentLine = line{color: "#b3261e", width: 5, dashes: "3 4", meaning: "marked different"}
)

func (s *Scene) line(why reason) line {
	l := [...]line{
		partners:   {color: green, width: 6},
		skipped:    {color: orange, width: 2.2, dashes: "7 4"},
		pivotOf:    {color: ink, width: 3.6, arrow: true},
		passedOver: {color: orange, width: 2.2, dashes: "2 4", arrow: true},
		rulesOut:   {color: green, width: 2, arrow: true},
		leavesFree: {color: orange, width: 2, dashes: "7 4", arrow: true},
		merged:     {color: green, width: 4},
		refused:    {color: orange, width: 2.2, dashes: "7 4"},
	}[why]
	l.meaning = s.meaning(why)
	return l
}
