package lca

import (
	"context"
	"fmt"
	"iter"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca/internal/answer"
	"github.com/nearsight/nearsight/lca/internal/changes"
	"github.com/nearsight/nearsight/lca/internal/plan"
)

// Change is a vertex whose answer differs between two versions of a graph. Old is nil if the vertex
// was added, and New is nil if it was removed.
type Change struct {
	Vertex   Vertex
	Old, New *Answer
}

// CheckIncremental returns nil if the query's changes can be found from the touched vertices, as for
// [Greedy], [Average], [Single], [Tiered], [Product] and [FirstFit]. For the other algorithms it returns
// an [ErrUnsupported]: their answers rest on earlier rounds, which can change where no answer does.
func (q Query) CheckIncremental() error {
	if err := q.Validate(); err != nil {
		return err
	}
	p, _ := q.draft(0, graph.Scoring{})
	if p.IsGreedy() && p.Problem != problem.Merges {
		return nil
	}
	return fmt.Errorf("%w: the changes of %s %s cannot be found from the touched vertices; compare every vertex with `all`",
		ErrUnsupported, p.Problem, p.Algorithm)
}

// Changes returns, in ascending order of id, the vertices whose answer differs from the one in before,
// a session on an older version of the graph. It asks only about the touched vertices and the
// neighbours of those that changed, in one batch for each step away from the edits.
//
// Touched must name each vertex that was added, removed or given another priority or source, and
// at least one end of each edge or decision that was added, removed or changed. Changes near an edit that it
// leaves out are missed. It may name others too, even some that neither graph has.
//
// The query must pass [Query.CheckIncremental], and the sessions must have the same seed and kinds of
// scores. Otherwise, use [Session.AllChanges].
func (s *Session) Changes(ctx context.Context, query Query, before *Session, touched []Vertex) ([]Change, error) {
	if remote, ok := s.Driver.(changeFinder); ok {
		if found, searched, err := remote.FindChanges(ctx, query, before.Driver, touched); searched {
			return found, err
		}
	}
	p, err := s.incrementalPlan(ctx, query)
	if err != nil {
		return nil, err
	}
	switch old, err := before.Plan(ctx, query); {
	case err != nil:
		return nil, err
	case old != p || before.Scores().Edges != s.Scores().Edges || before.Scores().Priorities != s.Scores().Priorities:
		return nil, plan.Invalid("the two graphs differ in their seed or their kinds of scores, so any answer may differ; open them alike, or compare every vertex with `all`")
	}
	found, err := changes.Between(ctx, p.internal(), version{before}, version{s}, touched)
	return exportChanges(found), err
}

// changeFinder is a [Driver] that may be able to run the whole search where the two sessions are.
type changeFinder interface {
	FindChanges(ctx context.Context, query Query, before Driver, touched []Vertex) (_ []Change, searched bool, _ error)
}

// Lookup reads old answers for [Session.ChangesFromStored]. It returns the stored answer for each
// vertex, or nil for a vertex that has none.
type Lookup func(ctx context.Context, vertices []Vertex) ([]*Answer, error)

// ChangesFromStored is [Session.Changes] for old answers that are stored, as in a table. They must be
// the whole solution of the same query and seed on the old graph. Stored is called with one batch at a
// time, and with no vertex twice.
//
// As the old graph is not at hand, both ends of each edited edge count as touched. Name those that the
// session's graph has in touched, and the others in removed. [Cover] is refused: store [Match], whose
// matched vertices are the cover. For [Average] and [Single], each stored answer must have its Cluster,
// even if the problem is [Cluster].
func (s *Session) ChangesFromStored(ctx context.Context, query Query, stored Lookup, touched, removed []Vertex) ([]Change, error) {
	p, err := s.incrementalPlan(ctx, query)
	if err != nil {
		return nil, err
	}
	found, err := changes.FromStored(ctx, p.internal(), stored, version{s}, touched, removed)
	return exportChanges(found), err
}

func (s *Session) incrementalPlan(ctx context.Context, query Query) (Plan, error) {
	if err := query.CheckIncremental(); err != nil {
		return Plan{}, err
	}
	return s.Plan(ctx, query)
}

// AllChanges is [Session.Changes] for any algorithm and any two graphs: it compares every vertex of
// both. It yields the changes in batches, in ascending order of id. An error ends it.
func (s *Session) AllChanges(ctx context.Context, query Query, before *Session) iter.Seq2[[]Change, error] {
	side := func(s *Session) changes.Side {
		return changes.Side{Lister: s, Ask: func(ctx context.Context, vertices []Vertex) (answer.Answers, error) {
			answers, err := s.Ask(ctx, query, vertices)
			return answer.Answers(answers), err
		}}
	}
	return func(yield func([]Change, error) bool) {
		for found, err := range changes.All(ctx, side(before), side(s)) {
			if !yield(exportChanges(found), err) {
				return
			}
		}
	}
}

func exportChanges(found []changes.Change) []Change {
	if len(found) == 0 {
		return nil
	}
	return graph.Each(found, func(c changes.Change) Change { return Change(c) })
}

// version is a session as the search for changes sees it.
type version struct{ *Session }

func (v version) Scoring() graph.Scoring { return v.Scores().internal() }

func (v version) Ask(ctx context.Context, p plan.Plan, vertices []Vertex) (answer.Answers, error) {
	answers, err := v.Session.Ask(ctx, Query{Plan: new(exportPlan(p)), Seed: &p.Seed}, vertices)
	return answer.Answers(answers), err
}

func (v version) Lists(ctx context.Context, vertices []Vertex) ([]graph.List, error) {
	lists, err := v.ScoredNeighbors(ctx, vertices)
	return graph.Each(lists, ScoredList.internal), err
}
