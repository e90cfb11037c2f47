package render

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/lca"
)

// knowsRead reports whether Read is whole. The limit allows it two vertices for each fact.
func (e *Explanation) knowsRead() bool { return !e.Cut || len(e.labels) < 2*len(e.Facts) }

// ListsRead returns the number of lists that the question read, and whether it may have read more.
func (e *Explanation) ListsRead() (n int, atLeast bool) { return len(e.Read), !e.knowsRead() }

// TitleParts returns the title as words and names in turn.
func (e *Explanation) TitleParts() []string {
	e = new(*e)
	e.nameMark = "\x00"
	return strings.Split(e.Title(), e.nameMark)
}

// Labels returns those of all the vertices that the picture or a sentence names.
func (s *Scene) Labels() []string {
	labels := slices.AppendSeq(slices.Clone(s.cluster), maps.Values(s.labels))
	for _, v := range s.vertices {
		labels = append(labels, v.label)
	}
	return slices.Compact(slices.Sorted(slices.Values(labels)))
}

// Call has the picture show a name above the label of a vertex.
func (s *Scene) Call(label, name string) {
	for _, v := range s.vertices {
		if v.label == label {
			v.name = name
		}
	}
}

// Notes says what the picture leaves out, in whole sentences.
func (s *Scene) Notes() (notes []string) {
	if asked := s.vertices[0]; asked.drawn < len(asked.list.Neighbors) {
		notes = append(notes, fmt.Sprintf("%s has %s edges, of which %d are drawn.",
			Shorten(s.name(asked.id), maxName), Count(uint64(len(asked.list.Neighbors))), asked.drawn))
	}
	if missing := s.notDrawn(s.members); missing > 0 {
		notes = append(notes, fmt.Sprintf("The cluster has %s members, of which %d are drawn.", Count(uint64(len(s.members))), len(s.members)-missing))
	}
	if !s.knowsRead() {
		notes = append(notes, "The question read more than can be shown, so a pale vertex may have been read too.")
	} else if missing := s.notDrawn(s.Read); missing > 0 {
		notes = append(notes, fmt.Sprintf("There is no room for %d of the vertices that were read.", missing))
	}
	if s.omitted > 0 {
		notes = append(notes, fmt.Sprintf("The picture leaves out %d of the edges between these vertices.", s.omitted))
	}
	if s.cluster != nil && !s.merges() {
		notes = append(notes, "The lists read are those that find the pivot. Finding the other members takes more.")
	}
	if s.unanswered {
		notes = append(notes, "The answers of the other vertices are not shown: one of them is over the budget.")
	}
	return notes
}

func (s *Scene) notDrawn(vertices []lca.Vertex) (n int) {
	for _, v := range vertices {
		if s.byID[v] == nil {
			n++
		}
	}
	return n
}

// Neighbour describes a neighbour of the vertex asked.
type Neighbour struct {
	Label string
	// Weight is empty if the graph has none, and Answer if it is not known.
	Weight, Answer string
	Read           bool
}

// Neighbours returns those whose edges are drawn, with the best edges first, and the number of all.
func (s *Scene) Neighbours() (drawn []Neighbour, all int) {
	asked := s.vertices[0]
	near := slices.DeleteFunc(slices.Clone(s.vertices), func(v *sceneVertex) bool {
		joins := func(e sceneEdge) bool { return e.from == asked && e.to == v || e.from == v && e.to == asked }
		return !asked.lists(v.id) || !slices.ContainsFunc(s.edges, joins)
	})
	if s.scores.Edges != "" {
		slices.SortStableFunc(near, func(a, b *sceneVertex) int { return s.compareWeights(asked.weight(a.id), asked.weight(b.id)) })
	}
	for _, v := range near {
		n := Neighbour{Label: v.label, Answer: s.appearance(v).words, Read: v.read}
		if s.scores.Edges != "" {
			n.Weight = fmt.Sprint(asked.weight(v.id))
		}
		drawn = append(drawn, n)
	}
	return drawn, len(asked.list.Neighbors)
}
