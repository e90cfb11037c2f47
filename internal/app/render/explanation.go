package render

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// Explanation is an [lca.Explanation] with all that it takes to show it.
type Explanation struct {
	lca.Explanation
	// Threshold is that of the graph, if it has one. A vertex may then have lost all its edges to it.
	Threshold string
	wording
	plan   lca.Plan
	scores lca.Scores
	// labels has each vertex of the facts, of Read and of Edges.
	labels map[lca.Vertex]string
	// lists has the list of each vertex that a fact names, if a score decides. Unlike the facts, they
	// show the ties that a vertex won, and what the limit cut.
	lists map[lca.Vertex]lca.ScoredList
	// members is the answer, if that is a whole cluster, and cluster has their labels.
	members []lca.Vertex
	cluster []string
	// nameMark stands on both sides of each name in a sentence.
	nameMark string
}

// Session is the part of a session that an explanation draws on.
type Session interface {
	lca.Namer
	lca.ScoreReader
	Ask(ctx context.Context, query lca.Query, vertices []lca.Vertex) (lca.Answers, error)
}

// wording is all that this package knows of one problem. A test checks that each of [problem.All]
// has one.
type wording struct {
	// membership is what a vertex of the independent set is, if the problem's facts speak of one.
	membership string
	// drawnAs is the problem whose answers a picture shows.
	drawnAs lca.Problem
}

var wordings = map[lca.Problem]wording{
	lca.MIS:     {"in the set", lca.MIS},
	lca.Match:   {"", lca.Match},
	lca.Color:   {"", lca.Color},
	lca.Cluster: {"a pivot", lca.Cluster},
	lca.Members: {"a pivot", lca.Cluster},
	lca.Cover:   {"", lca.Match},
}

// New looks up the labels and scores of an explanation that follows the given plan.
func New(ctx context.Context, session Session, plan lca.Plan, facts lca.Explanation) (*Explanation, error) {
	words, known := wordings[plan.Problem]
	if !known {
		return nil, fmt.Errorf("%w: %s cannot be explained", lca.ErrUnsupported, plan.Problem)
	}
	e := &Explanation{Explanation: facts, wording: words, plan: plan, scores: session.Scores()}
	named := namedBy(e.Facts)
	var err error
	if e.labels, err = Labels(ctx, session, facts); err != nil {
		return nil, err
	}
	if e.byWeight() || e.byPriority() || e.byStrongest() {
		if e.lists, err = lookUp(ctx, named, session.ScoredNeighbors); err != nil {
			return nil, err
		}
	}
	if problem.KindOf(plan.Problem) != problem.ClusterAnswer {
		return e, nil
	}
	if err := e.findMembers(ctx, session); err != nil {
		return nil, err
	}
	e.cluster, err = session.Labels(ctx, e.members)
	return e, err
}

// query returns the query for a problem under the explanation's plan.
func (e *Explanation) query(p lca.Problem) lca.Query {
	plan := e.plan
	plan.Problem = p
	return lca.NewQuery(p, plan, lca.Seed(plan.Seed))
}

// findMembers sets members to the cluster of the vertex asked, unless it is known.
func (e *Explanation) findMembers(ctx context.Context, session Session) error {
	if e.members != nil {
		return nil
	}
	answers, err := session.Ask(ctx, e.query(lca.Members), []lca.Vertex{e.Facts[0].Vertex})
	if err == nil {
		e.members = answers.Clusters[0]
	}
	return err
}

func namedBy(facts []lca.Fact) (named []lca.Vertex) {
	for _, fact := range facts {
		if named = append(named, fact.Vertex); HasOther(fact) {
			named = append(named, fact.Other)
		}
	}
	return named
}

// Labels returns the label of each vertex of an explanation's facts, lists and edges.
func Labels(ctx context.Context, graph lca.Namer, e lca.Explanation) (map[lca.Vertex]string, error) {
	shown := append(namedBy(e.Facts), e.Read...)
	for _, edge := range e.Edges {
		shown = append(shown, edge[:]...)
	}
	return lookUp(ctx, shown, graph.Labels)
}

// lookUp reads a value for each distinct vertex, in one request.
func lookUp[T any](ctx context.Context, vertices []lca.Vertex, read func(context.Context, []lca.Vertex) ([]T, error)) (map[lca.Vertex]T, error) {
	vertices = slices.Compact(slices.Sorted(slices.Values(vertices)))
	values, err := read(ctx, vertices)
	byVertex := make(map[lca.Vertex]T, len(values))
	for i, value := range values {
		byVertex[vertices[i]] = value
	}
	return byVertex, err
}

// HasOther reports whether a fact names a second vertex.
func HasOther(fact lca.Fact) bool {
	return fact.Claim == lca.NotInSet || fact.Claim == lca.HasPivot || fact.Claim == lca.InCluster || isEdge(fact) || isLink(fact)
}

// other returns the label of the second vertex that a fact names, or nil.
func (e *Explanation) other(fact lca.Fact) *string {
	if !HasOther(fact) {
		return nil
	}
	return new(e.labels[fact.Other])
}

func isEdge(fact lca.Fact) bool { return fact.Claim == lca.EdgeTaken || fact.Claim == lca.EdgeSkipped }

// HasColor reports whether a fact names a colour.
func HasColor(fact lca.Fact) bool { return fact.Claim == lca.HasColor || fact.Claim == lca.LacksColor }

// name returns the label of a vertex for use in a sentence.
func (e *Explanation) name(v lca.Vertex) string { return e.quote(e.labels[v]) }

// quote puts a label in quotes if its ends would not show otherwise. Scored graphs often have two
// sides, and so a colon inside every label, which there needs no quotes.
func (e *Explanation) quote(label string) string {
	colon := strings.HasSuffix(label, ":") || e.scores == lca.Scores{} && strings.Contains(label, ":")
	if label == "" || colon || strings.ContainsAny(label, ` ",\`) || Printable(label) != label {
		label = strconv.Quote(label)
	}
	return e.nameMark + label + e.nameMark
}

type jsonFact struct {
	Claim    lca.Claim `json:"claim"`
	Vertex   string    `json:"vertex"`
	Other    *string   `json:"other,omitempty"`
	Color    *int      `json:"color,omitempty"`
	Sizes    [2]int    `json:"sizes,omitzero"`
	Source   string    `json:"source,omitempty"`
	Weight   *float64  `json:"weight,omitempty"`
	Priority *float64  `json:"priority,omitempty"`
	Because  []int     `json:"because"`
	Cut      bool      `json:"cut,omitempty"`
}

// stated returns the answer that the first fact gives, with labels and no ids.
func (e *Explanation) stated() *answer.Labelled {
	first := e.Facts[0]
	a := &answer.Labelled{Kind: problem.KindOf(e.plan.Problem), Labels: e.cluster}
	a.Member, a.Color = first.Claim == lca.InSet || first.Claim == lca.EdgeTaken, first.Color
	if e.cluster == nil && HasOther(first) {
		a.Labels = []string{e.labels[first.Other]}
	}
	return a
}

// WriteJSON writes the explanation as one line of JSON.
func (e *Explanation) WriteJSON(w io.Writer) error {
	root := e.Facts[0]
	object := struct {
		Problem   lca.Problem     `json:"problem"`
		Vertex    string          `json:"vertex"`
		Answer    json.RawMessage `json:"answer"`
		Order     lca.Order       `json:"order,omitempty"`
		Join      lca.Join        `json:"join,omitempty"`
		EdgeScore lca.EdgeScore   `json:"edge_score,omitempty"`
		Facts     []jsonFact      `json:"facts"`
		Read      []string        `json:"read"`
		Edges     [][2]string     `json:"edges"`
		Weights   []float64       `json:"weights,omitempty"`
		Cut       bool            `json:"cut"`
	}{
		Problem: e.plan.Problem, Vertex: e.labels[root.Vertex], Answer: answer.JSON.Append(nil, e.stated()), EdgeScore: e.scores.Edges,
		Read: []string{}, Edges: [][2]string{}, Weights: e.Weights, Cut: e.Cut,
	}
	if e.scores != (lca.Scores{}) { // They tell a reader which of the scores decided.
		object.Order = e.plan.Order
		if root.Claim == lca.HasPivot {
			object.Join = cmp.Or(e.plan.Join, lca.Earliest)
		}
	}
	for _, fact := range e.Facts {
		out := jsonFact{
			Claim: fact.Claim, Vertex: e.labels[fact.Vertex], Other: e.other(fact), Weight: fact.Weight, Priority: fact.Priority,
			Sizes: fact.Sizes, Source: fact.Source, Because: append([]int{}, fact.Because...), Cut: fact.Cut,
		}
		if HasColor(fact) {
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
