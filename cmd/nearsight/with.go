package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/adapters/nsx"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/lca"
)

// maxEdits bounds the vertices and pairs in each file of edits.
const maxEdits = 100_000

// editFlags name the files of edits that only this command sees.
type editFlags struct{ removals, vertices, edges, decisions string }

func (f *editFlags) register(cmd *cobra.Command) {
	inSection(cmd, sectionGraph, func(s section) {
		s.StringVar(&f.edges, "with", "", "answer as if the graph also had the edges in this `FILE`, which has the same columns; nothing is stored")
		s.StringVar(&f.vertices, "with-vertices", "", "likewise for the vertices, priorities and sources in this `FILE`")
		s.StringVar(&f.decisions, "with-decisions", "", "likewise for the decisions in this `FILE`")
		s.StringVar(&f.removals, "without", "", "answer as if the edges in this `FILE` were gone, and any vertex that it pairs only with itself")
	})
}

// checkIndex refuses files of scores for an index, which does not keep the names of their columns.
func (f *editFlags) checkIndex(ctx context.Context, path string) error {
	if f.edges == "" && f.vertices == "" {
		return nil
	}
	var scores lca.Scores
	if index, err := nsx.Open(ctx, path, ""); err == nil { // Any other graph is the session's to open.
		scores = index.Scores()
		_ = index.Close() // It has read only the header.
	}
	if f.edges != "" && scores.Edges != "" || f.vertices != "" && (scores.Priorities || scores.Sources) {
		return usagef("an index does not keep the columns of its scores; give --with and --with-vertices the graph that it was written from")
	}
	return nil
}

// read returns the edits for a graph. Each file is read as a small graph with the same options. The session
// applies the threshold, and the sign of a priority.
func (f *editFlags) read(ctx context.Context, graph string, logger hclog.Logger) (edits []lca.Edit, _ error) {
	ctx = hclog.WithContext(ctx, logger)
	named := option.ScoresNamed(graph)
	from, to := option.Parameter(graph, "from"), option.Parameter(graph, "to")
	for _, file := range []struct {
		flag, path string
		options    graphfile.Options
	}{
		{"without", f.removals, graphfile.Options{From: from, To: to, Scores: scoring.Options{Sides: named.Sides}}},
		{"with-vertices", f.vertices, graphfile.Options{Vertices: f.vertices, ID: option.Parameter(graph, "id"), Scores: scoring.Options{
			Priority: strings.TrimPrefix(named.Priority, "-"), Source: named.Source, VertexWhere: named.VertexWhere,
		}}},
		{"with", f.edges, graphfile.Options{From: from, To: to, Scores: scoring.Options{
			Weight: named.Weight, Distance: named.Distance, DefaultWeight: named.DefaultWeight, Sides: named.Sides, Where: named.Where,
		}}},
		{"with-decisions", f.decisions, graphfile.Options{From: from, To: to, Scores: scoring.Options{Decisions: f.decisions, Sides: named.Sides}}},
	} {
		if file.path == "" {
			continue
		}
		if o := &file.options; o.Vertices == "" {
			o.From, o.To = graphfile.SameEnds(ctx, file.path, graph, *o)
		}
		labels, lists, err := readSmallGraph(ctx, file.path, file.options)
		if err != nil {
			return nil, fmt.Errorf("--%s: %w", file.flag, err)
		}
		for _, list := range lists {
			if file.flag == "without" {
				edits = appendRemovals(edits, labels, list)
			} else {
				edits = appendAdditions(edits, labels, list, file.options.Scores)
			}
		}
	}
	return edits, nil
}

type vertexList struct {
	vertex lca.Vertex
	lca.ScoredList
}

// readSmallGraph reads a file of edges, or only the table that the options name.
func readSmallGraph(ctx context.Context, path string, options graphfile.Options) (map[lca.Vertex]string, []vertexList, error) {
	oracle, err := openEdits(ctx, path, options)
	if err != nil {
		return nil, nil, err
	}
	g, err := lca.NewGraph(oracle)
	if err != nil {
		return nil, nil, err
	}
	info, err := g.Info(ctx)
	if err == nil && max(info.Vertices, info.Edges) > maxEdits {
		err = fmt.Errorf("%w: it has over %d vertices or edges; store so many in the graph", lca.ErrTooLarge, maxEdits)
	}
	vertices, listErr := g.Vertices(ctx, 0, maxEdits)
	names, labelErr := g.Labels(ctx, vertices)
	scored, scoreErr := g.ScoredNeighbors(ctx, vertices)
	if err := cmp.Or(err, listErr, labelErr, scoreErr); err != nil {
		return nil, nil, err
	}
	labels, lists := map[lca.Vertex]string{}, make([]vertexList, len(vertices))
	for i, v := range vertices {
		labels[v], lists[i] = names[i], vertexList{v, scored[i]}
	}
	return labels, lists, nil
}

func openEdits(ctx context.Context, path string, options graphfile.Options) (lca.Oracle, error) {
	if options.Scores.Decisions != "" {
		return graphfile.ReadDecisions(ctx, options)
	}
	if options.Vertices != "" {
		options.Format = "csv"
		return graphfile.Read(ctx, strings.NewReader("source,target\n"), path, options)
	}
	url, err := graphfile.URL(path, options)
	if err != nil {
		return nil, err
	}
	return graphfile.Open(ctx, url, "")
}

func appendRemovals(edits []lca.Edit, labels map[lca.Vertex]string, list vertexList) []lca.Edit {
	if len(list.Neighbors) == 0 {
		return append(edits, lca.RemoveVertex(labels[list.vertex]))
	}
	for _, u := range list.Neighbors {
		edits = append(edits, lca.RemoveEdge(labels[list.vertex], labels[u]))
	}
	return edits
}

func appendAdditions(edits []lca.Edit, labels map[lca.Vertex]string, list vertexList, named scoring.Options) []lca.Edit {
	v := labels[list.vertex]
	edits = append(edits, lca.AddVertex(v))
	if named.Priority != "" {
		edits = append(edits, lca.SetPriority(v, list.Priority))
	}
	if named.Source != "" {
		edits = append(edits, lca.SetSource(v, list.Source))
	}
	for i, u := range list.Neighbors {
		switch {
		case u < list.vertex: // The edge stands at both ends.
		case len(list.Weights) > 0:
			edits = append(edits, lca.SetWeightedEdge(v, labels[u], list.Weights[i]))
		default:
			edits = append(edits, lca.AddEdge(v, labels[u]))
		}
	}
	for _, u := range list.Same {
		edits = append(edits, lca.Decide(v, labels[u], lca.Same))
	}
	for _, u := range list.Different {
		edits = append(edits, lca.Decide(v, labels[u], lca.Different))
	}
	return edits
}
