// Package review finds the calls of a clustering or a matching that a person should look at first.
package review

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/lca"
)

// Kind says what became of a pair.
type Kind string

// The kinds.
const (
	Merged Kind = "merged" // their groups merged
	Apart  Kind = "apart"  // their clusters did not reach the cut
	Paired Kind = "paired" // they are partners
	Tied   Kind = "tied"   // they are partners, and one has another edge of the same score
)

// Call is a question for a reviewer: are these two vertices the same?
type Call struct {
	// Ends are the partners, or the ends of the best edge between two groups.
	Ends   [2]lca.Vertex `json:"-"`
	Labels [2]string     `json:"vertices"`
	Kind   Kind          `json:"call"`
	// Score is that of the pair, or of the link between the groups, whose sizes are Sizes.
	Score float64 `json:"score"`
	Sizes [2]int  `json:"sizes"`
	// doubt orders the calls. It has no unit.
	doubt float64
}

// List returns up to limit calls, the most doubtful first. It leaves out what has been decided. It reads
// every list, so the session should have the strategy [lca.Whole].
func List(ctx context.Context, session *lca.Session, query lca.Query, limit int) ([]Call, error) {
	if session.Scores().Edges == "" {
		return nil, fmt.Errorf("%w: a review needs scores; name them with `weight` or `distance`", lca.ErrInvalidOptions)
	}
	plan, err := session.Plan(ctx, query)
	if err != nil {
		return nil, err
	}
	if plan.Problem != lca.Match && plan.Algorithm == lca.Greedy {
		return nil, fmt.Errorf("%w: only clusters that are made by merging take decisions; give `cut`", lca.ErrInvalidOptions)
	}
	info, err := session.Info(ctx)
	if err != nil {
		return nil, err
	}
	f := finder{session: session, plan: plan, limit: limit, kind: session.Scores().Edges, best: info.Weights.Max, worst: info.Weights.Min}
	if f.kind == lca.Distances {
		f.best, f.worst = f.worst, f.best
	}
	find := f.clusters
	if plan.Problem == lca.Match {
		find = f.partners
	}
	for page, err := range paging.Vertices(ctx, session) {
		if err == nil {
			err = find(ctx, page)
		}
		if err != nil {
			return nil, err
		}
		f.trim()
	}
	var ends []lca.Vertex
	for _, call := range f.calls {
		ends = append(ends, call.Ends[:]...)
	}
	labels, err := session.Labels(ctx, ends)
	if err != nil {
		return nil, err
	}
	for i := range f.calls {
		c := &f.calls[i]
		c.Labels = [2]string(labels[2*i:])
		inOrder := c.Ends[0] < c.Ends[1]
		if label.IsName(c.Labels[0]) || label.IsName(c.Labels[1]) { // Their ids are hashes. A side should keep its column.
			inOrder = c.Labels[0] < c.Labels[1]
		}
		if !inOrder {
			slices.Reverse(c.Ends[:])
			slices.Reverse(c.Labels[:])
			slices.Reverse(c.Sizes[:])
		}
	}
	return f.calls, nil
}

// finder keeps the most doubtful calls so far, so that its memory does not grow with the graph.
type finder struct {
	session *lca.Session
	plan    lca.Plan
	kind    lca.EdgeScore
	// best and worst are the range of the graph's scores.
	best, worst float64
	limit       int
	calls       []Call
}

func (f *finder) trim() {
	slices.SortFunc(f.calls, func(a, b Call) int {
		return cmp.Or(cmp.Compare(b.doubt, a.doubt), slices.Compare(a.Ends[:], b.Ends[:]))
	})
	f.calls = f.calls[:min(len(f.calls), f.limit)]
}

func (f *finder) ask(ctx context.Context, problem lca.Problem, vertices []lca.Vertex) (lca.Answers, error) {
	plan := f.plan
	plan.Problem = problem
	return f.session.Ask(ctx, lca.NewQuery(problem, plan, lca.Seed(plan.Seed)), vertices)
}

// share returns how far x is on the way between two scores, from 0 to 1.
func share(x, from, to float64) float64 {
	if from == to {
		return 0
	}
	return min(max((x-from)/(to-from), 0), 1)
}

// partners adds the pairs whose lesser end is among the vertices. A pair is the more doubtful, the nearer
// its score is to that of the best other edge at either end, or without one to the worst of the graph.
func (f *finder) partners(ctx context.Context, vertices []lca.Vertex) error {
	answers, err := f.ask(ctx, lca.Match, vertices)
	if err != nil {
		return err
	}
	var ends []lca.Vertex
	var scores []float64
	for i, partner := range answers.Partners {
		if partner.Matched && vertices[i] < partner.Vertex {
			ends, scores = append(ends, vertices[i], partner.Vertex), append(scores, answers.Weights[i])
		}
	}
	lists, err := f.session.ScoredNeighbors(ctx, ends)
	if err != nil {
		return err
	}
	for i, score := range scores {
		call := Call{Kind: Paired, Ends: [2]lca.Vertex(ends[2*i:]), Score: score, Sizes: [2]int{1, 1}}
		if slices.Contains(lists[2*i].Same, call.Ends[1]) {
			continue
		}
		rival := f.worst
		for side, list := range lists[2*i : 2*i+2] {
			for k, u := range list.Neighbors {
				if u == call.Ends[1-side] || slices.Contains(list.Different, u) {
					continue
				}
				if list.Weights[k] == score {
					call.Kind = Tied
				}
				if f.kind.Better(list.Weights[k], rival) {
					rival = list.Weights[k]
				}
			}
		}
		call.doubt = 1 - math.Abs(share(score, f.worst, f.best)-share(rival, f.worst, f.best))
		f.calls = append(f.calls, call)
	}
	return nil
}
