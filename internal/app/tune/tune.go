// Package tune scores a solution at every cut against true answers. A stricter cut only stops the same
// sequence of merges sooner, so one run at the loosest gives them all. The same holds for a matching and
// its threshold.
package tune

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/lca"
)

// Merge puts two records together, by their labels' positions, and so their groups.
type Merge struct {
	A, B int
	// Score is the strictest cut at which it happens.
	Score float64
}

// Run is a solution at every cut.
type Run struct {
	Algorithm lca.Algorithm
	Edges     lca.EdgeScore
	// Loosest is the cut that it was made at.
	Loosest float64
	Labels  []string
	Merges  []Merge
}

// Solve makes the run of a query for match, or for average or single, which has no cut.
func Solve(ctx context.Context, session *lca.Session, query lca.Query) (*Run, error) {
	info, err := session.Info(ctx)
	if err != nil {
		return nil, err
	}
	sign := graph.SignOf(info.Weights.Kind)
	if sign == 0 {
		return nil, fmt.Errorf("%w: there is no cut to tune without a score on the edges; name it with `weight` or `distance`", lca.ErrInvalidOptions)
	}
	run := &Run{Algorithm: query.Algorithm, Edges: info.Weights.Kind, Loosest: sign * min(sign*info.Weights.Min, sign*info.Weights.Max)}
	if query.Algorithm == lca.Average {
		missing := *cmp.Or(query.Missing, new(0.0))
		run.Loosest = missing + sign*max(2e-9, math.Abs(missing)*1e-12)
	}
	if query.Problem != lca.Match {
		query.Problem, query.Cut = lca.Merges, &run.Loosest
	}
	var vertices, others []lca.Vertex
	for page, err := range paging.Vertices(ctx, session) {
		if err != nil {
			return nil, err
		}
		found, err := run.add(ctx, session, query, page)
		if err != nil {
			return nil, err
		}
		vertices, others = append(vertices, page...), append(others, found...)
	}
	for i, v := range others {
		run.Merges[i].B, _ = slices.BinarySearch(vertices, v)
	}
	return run, nil
}

// add adds a page of vertices and their merges, and returns the other end of each merge.
func (r *Run) add(ctx context.Context, session *lca.Session, query lca.Query, page []lca.Vertex) (others []lca.Vertex, err error) {
	answers, err := session.Ask(ctx, query, page)
	if err != nil {
		return nil, err
	}
	var lists []lca.ScoredList
	if query.Problem == lca.Match && session.Scores().Decisions {
		if lists, err = session.ScoredNeighbors(ctx, page); err != nil {
			return nil, err
		}
	}
	for i, partner := range answers.Partners {
		if !partner.Matched || partner.Vertex > page[i] {
			continue
		}
		merge := Merge{A: len(r.Labels) + i, Score: answers.Weights[i]}
		if lists != nil && slices.Contains(lists[i].Same, partner.Vertex) { // No threshold parts it.
			merge.Score = graph.SignOf(r.Edges) * math.MaxFloat64
		}
		r.Merges, others = append(r.Merges, merge), append(others, partner.Vertex)
	}
	labels, err := session.Labels(ctx, page)
	r.Labels = append(r.Labels, labels...)
	return others, err
}

// Found returns the number of the truth's records that the graph has.
func (r *Run) Found(truth *Truth) (n int) {
	for _, name := range r.Labels {
		if truth.records[label.ID(name)] != nil {
			n++
		}
	}
	return n
}

// Score returns the run's quality at every cut.
func (r *Run) Score(truth *Truth) Curve {
	groups, roots := make([]group, len(r.Labels)), make(partition, len(r.Labels))
	for i, name := range r.Labels {
		groups[i], roots[i] = truth.groupOf(truth.records[label.ID(name)], truth.side(name)), i
	}
	c := Curve{Algorithm: r.Algorithm, sign: graph.SignOf(r.Edges), loosest: r.Loosest, truePairs: truth.truePairs()}
	slices.SortFunc(r.Merges, func(a, b Merge) int { return cmp.Compare(c.sign*b.Score, c.sign*a.Score) })
	var at level
	for i, merge := range r.Merges {
		a, b := roots.find(merge.A), roots.find(merge.B)
		right, wrong := truth.merge(&groups[a], &groups[b])
		roots[b], at = a, level{merge.Score, at.right + right, at.wrong + wrong}
		if i == len(r.Merges)-1 || r.Merges[i+1].Score != merge.Score {
			c.levels = append(c.levels, at)
		}
	}
	return c
}
