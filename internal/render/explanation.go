package render

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/lca"
)

// Explanation is an [lca.Explanation] with the labels of its vertices.
type Explanation struct {
	lca.Explanation
	wording
	problem lca.Problem
	labels  map[lca.Vertex]string
}

// wording is all that this package knows of one problem. A test checks that each of [lca.Problems]
// has one.
type wording struct {
	// membership is what a vertex of the independent set is, if the problem's facts speak of one.
	membership string
	// answer returns the answer that the first fact gives, for encoding/json.
	answer func(e *Explanation, first lca.Fact) any
}

var wordings = map[lca.Problem]wording{
	lca.MIS:     {"in the set", func(_ *Explanation, f lca.Fact) any { return f.Claim == lca.InSet }},
	lca.Match:   {"", func(e *Explanation, f lca.Fact) any { return e.other(f) }},
	lca.Color:   {"", func(_ *Explanation, f lca.Fact) any { return f.Color }},
	lca.Cluster: {"a pivot", func(e *Explanation, f lca.Fact) any { return e.other(f) }},
	lca.Cover:   {"", func(_ *Explanation, f lca.Fact) any { return f.Claim == lca.EdgeTaken }},
}

// Label looks up the labels of an explanation of the given problem.
func Label(ctx context.Context, graph lca.Namer, problem lca.Problem, e lca.Explanation) (*Explanation, error) {
	words, known := wordings[problem]
	if !known {
		return nil, fmt.Errorf("%w: %s cannot be explained", lca.ErrUnsupported, problem)
	}
	vertices := slices.Clone(e.Read)
	for _, fact := range e.Facts {
		vertices = append(vertices, fact.Vertex)
		if hasOther(fact) {
			vertices = append(vertices, fact.Other)
		}
	}
	for _, edge := range e.Edges {
		vertices = append(vertices, edge[:]...)
	}
	slices.Sort(vertices)
	vertices = slices.Compact(vertices)
	labels, err := graph.Labels(ctx, vertices)
	if err != nil {
		return nil, err
	}
	labelled := &Explanation{e, words, problem, make(map[lca.Vertex]string, len(vertices))}
	for i, v := range vertices {
		labelled.labels[v] = labels[i]
	}
	return labelled, nil
}

func hasOther(fact lca.Fact) bool {
	return fact.Claim == lca.NotInSet || fact.Claim == lca.HasPivot || isEdge(fact)
}

// other returns the label of the second vertex that a fact names, or nil.
func (e *Explanation) other(fact lca.Fact) *string {
	if !hasOther(fact) {
		return nil
	}
	return new(e.labels[fact.Other])
}

func isEdge(fact lca.Fact) bool { return fact.Claim == lca.EdgeTaken || fact.Claim == lca.EdgeSkipped }

func hasColor(fact lca.Fact) bool { return fact.Claim == lca.HasColor || fact.Claim == lca.LacksColor }

// name returns a label for use in a sentence, in quotes if its ends would not show otherwise.
func (e *Explanation) name(v lca.Vertex) string {
	label := e.labels[v]
	if label == "" || strings.ContainsAny(label, ` ",:\`) || Printable(label) != label {
		return strconv.Quote(label)
	}
	return label
}

type jsonFact struct {
	Claim   lca.Claim `json:"claim"`
	Vertex  string    `json:"vertex"`
	Other   *string   `json:"other,omitempty"`
	Color   *int      `json:"color,omitempty"`
	Because []int     `json:"because"`
	Cut     bool      `json:"cut,omitempty"`
}

// WriteJSON writes the explanation as one line of JSON.
func (e *Explanation) WriteJSON(w io.Writer) error {
	root := e.Facts[0]
	object := struct {
		Problem lca.Problem `json:"problem"`
		Vertex  string      `json:"vertex"`
		Answer  any         `json:"answer"`
		Facts   []jsonFact  `json:"facts"`
		Read    []string    `json:"read"`
		Edges   [][2]string `json:"edges"`
		Cut     bool        `json:"cut"`
	}{Problem: e.problem, Vertex: e.labels[root.Vertex], Answer: e.answer(e, root), Read: []string{}, Edges: [][2]string{}, Cut: e.Cut}
	for _, fact := range e.Facts {
		out := jsonFact{Claim: fact.Claim, Vertex: e.labels[fact.Vertex], Other: e.other(fact), Because: append([]int{}, fact.Because...), Cut: fact.Cut}
		if hasColor(fact) {
			out.Color = new(fact.Color)
		}
		object.Facts = append(object.Facts, out)
	}
	for _, v := range e.Read {
		object.Read = append(object.Read, e.labels[v])
	}
	for _, edge := range e.Edges {
		object.Edges = append(object.Edges, [2]string{e.labels[edge[0]], e.labels[edge[1]]})
	}
	return json.NewEncoder(w).Encode(object)
}
