package explorer

import (
	"context"
	"fmt"
	"regexp"
	"slices"

	"github.com/nearsight/nearsight/internal/app/records"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/lca"
)

const (
	// maxRows bounds the members of a cluster that a table shows.
	maxRows = 1000
	// maxLabel is the characters of a label or a first value that stand for a vertex in a sentence.
	maxLabel = 60
)

// name is a vertex as a link. Value is the first of its record, if it has one.
type name struct{ Label, Value, Link string }

// names reads the records of some labels, and shortens them so that they still differ.
func (v *view) names(ctx context.Context, labels []string) (map[string]*name, error) {
	unread := slices.DeleteFunc(slices.Clone(labels), func(label string) bool { return v.values[label] != nil })
	var read map[string][]string
	if v.graph.Records != nil && len(unread) > 0 {
		var err error
		if read, err = v.graph.Records.Read(ctx, unread); err != nil {
			return nil, err
		}
	}
	for _, label := range unread {
		v.values[label] = make([]string, max(len(v.graph.Columns), 1))
		copy(v.values[label], read[label])
	}
	names := make(map[string]*name, len(labels))
	for i, short := range render.ShortenAll(labels, maxLabel) {
		value := render.Shorten(render.Printable(v.values[labels[i]][0]), maxLabel)
		names[labels[i]] = &name{short, value, v.address.linkTo(labels[i])}
	}
	return names, nil
}

// table has the records of a cluster or of two partners side by side.
type table struct {
	Title, Note string
	Columns     []string
	// Score heads the column of scores, if the graph has any.
	Score string
	Rows  []row
}

type row struct {
	Name  *name
	Cells [][]piece
	// Score is that of the edge to the first row, and Best that of the best edge to any other row.
	Score, Best, Review string
}

// piece is a word of a value, or what stands between two.
type piece struct {
	Text    string
	Differs bool
}

var pieces = regexp.MustCompile(`[\pL\pM\pN]+|[^\pL\pM\pN]+`)

// cells marks the words in the record of a label that the same column of another lacks.
func (v *view) cells(label, other string) (cells [][]piece) {
	for i := range v.graph.Columns {
		theirs, cell := records.Words(v.values[other][i]), []piece(nil)
		for _, text := range pieces.FindAllString(render.Shorten(render.Printable(v.values[label][i]), 4*maxText), -1) {
			words := records.Words(text)
			cell = append(cell, piece{text, label != other && len(words) > 0 && !slices.Contains(theirs, words[0])})
		}
		cells = append(cells, cell)
	}
	return cells
}

// grouping returns the query whose answers are the groups of the view's problem, and false if it has none.
func (v *view) grouping() (lca.Query, bool) {
	query := v.query
	if v.address.clusters() {
		query.Problem = lca.Members
	} else if query.Problem == lca.Cover {
		query.Problem = lca.Match
	}
	return query, query.Problem == lca.Members || query.Problem == lca.Match
}

// groupOf returns the cluster or the pair that an answer to the grouping puts a vertex in.
func groupOf(vertex lca.Vertex, a lca.Answer) []lca.Vertex {
	switch {
	case a.Cluster != nil:
		return a.Cluster
	case a.Partner.Matched:
		return []lca.Vertex{min(vertex, a.Partner.Vertex), max(vertex, a.Partner.Vertex)}
	}
	return []lca.Vertex{vertex}
}

// addTable adds the group of a vertex, with that one first, if that says more than the picture.
func (v *view) addTable(ctx context.Context, vertex lca.Vertex) error {
	session := v.graph.Session
	query, groups := v.grouping()
	if !groups && v.graph.Records == nil {
		return nil
	}
	members := []lca.Vertex{vertex}
	if groups {
		answers, err := session.Ask(ctx, query, members)
		if err != nil {
			return err
		}
		others := slices.Clone(groupOf(vertex, answers.At(0)))
		members = append(members, slices.DeleteFunc(others, func(u lca.Vertex) bool { return u == vertex })...)
	}
	t := table{Title: "Record", Columns: v.graph.Columns, Score: string(session.Scores().Edges)}
	switch {
	case len(members) == 1 && (v.graph.Records == nil || v.Pair != nil), query.Problem == lca.Match && v.graph.Records == nil:
		return nil
	case len(members) == 1:
		t.Score = ""
	case query.Problem == lca.Match:
		t.Title = "Partners"
	default:
		t.Title = fmt.Sprintf("Cluster of %s", render.Count(uint64(len(members))))
	}
	if len(members) > maxRows {
		members, t.Note = members[:maxRows], fmt.Sprintf("These are the first %s. The command members lists them all.", render.Count(maxRows))
	}
	labels, err := session.Labels(ctx, members)
	if err != nil {
		return err
	}
	names, err := v.names(ctx, labels)
	if err != nil {
		return err
	}
	lists, err := session.ScoredNeighbors(ctx, members)
	if err != nil {
		return err
	}
	slices.Sort(members)
	for i, label := range labels {
		r := row{Name: names[label], Cells: v.cells(label, labels[0]), Review: v.reviewLink(labels[0], label)}
		r.Score, r.Best = bestScore(session.Scores().Edges, lists[i], vertex), bestScore(session.Scores().Edges, lists[i], members...)
		t.Rows = append(t.Rows, r)
	}
	v.Tables = append(v.Tables, t)
	return nil
}

// bestScore returns, rounded, that of the best edge in a list to any of some ascending vertices, or "".
func bestScore(kind lca.EdgeScore, list lca.ScoredList, to ...lca.Vertex) string {
	best := -1
	for i, weight := range list.Weights {
		if _, leads := slices.BinarySearch(to, list.Neighbors[i]); leads && (best < 0 || kind.Better(weight, list.Weights[best])) {
			best = i
		}
	}
	if best < 0 {
		return ""
	}
	return rounded(fmt.Sprint(list.Weights[best]))[0]
}
