package lca

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/internal/base/bisect"
)

// Answer is the answer for one vertex, in the one field that its problem uses. See [Answers].
type Answer struct {
	Member  bool     // MIS and Cover
	Partner Partner  // Match
	Color   int      // Color
	Pivot   Vertex   // Cluster
	Cluster []Vertex // Members; several answers may share it
	// Weight goes with Partner if the graph has weights or distances. A pair that only gets another
	// weight is no [Change].
	Weight float64
}

// At returns the answer for the vertex that was asked in position i.
func (a Answers) At(i int) Answer {
	return Answer{at(a.Members, i), at(a.Partners, i), at(a.Colors, i), at(a.Pivots, i), at(a.Clusters, i), at(a.Weights, i)}
}

func at[T any](field []T, i int) (value T) {
	if len(field) > 0 {
		value = field[i]
	}
	return value
}

// Change is a vertex whose answer differs between two versions of a graph. Old is nil if the vertex
// was added, and New is nil if it was removed.
type Change struct {
	Vertex   Vertex
	Old, New *Answer
}

func (c Change) differs() bool {
	a, b := c.Old, c.New
	if a == nil || b == nil {
		return a != b
	}
	return a.Member != b.Member || a.Partner != b.Partner || a.Color != b.Color || a.Pivot != b.Pivot || !slices.Equal(a.Cluster, b.Cluster)
}

// CheckIncremental returns nil if the query's changes can be found from the touched vertices, as for
// [Greedy], [Tiered], [Product] and [FirstFit]. For the other algorithms it returns an
// [ErrUnsupported]: their answers rest on earlier rounds, which can change where no answer does.
func (q Query) CheckIncremental() error {
	p := Plan{Problem: q.Problem, Algorithm: q.Algorithm, Epsilon: q.Epsilon, Phases: q.Phases}.withDefaults(Scores{})
	if q.Plan != nil {
		p = *q.Plan
	}
	if err := q.Validate(); err != nil || slices.Contains([]Algorithm{Greedy, Tiered, Product, FirstFit}, p.Algorithm) {
		return err
	}
	return fmt.Errorf("%w: the changes of %s %s cannot be found from the touched vertices; compare every vertex with `all`",
		ErrUnsupported, p.Problem, p.Algorithm)
}

// Changes returns, in ascending order of id, the vertices whose answer differs from the one in before,
// a session on an older version of the graph. It asks only about the touched vertices and the
// neighbours of those that changed, in one batch for each step away from the edits.
//
// Touched must name each vertex that was added, removed or given another priority, and at least one
// end of each edge that was added, removed or given another weight. Changes near an edit that it
// leaves out are missed. It may name others too, even some that neither graph has.
//
// The query must pass [Query.CheckIncremental], and the sessions must have the same seed and kinds of
// scores. Otherwise, use [Session.AllChanges].
func (s *Session) Changes(ctx context.Context, query Query, before *Session, touched []Vertex) ([]Change, error) {
	plan, err := s.incrementalPlan(ctx, query)
	if err != nil {
		return nil, err
	}
	switch old, err := before.Plan(ctx, query); {
	case err != nil:
		return nil, err
	case old != plan || before.Scores() != s.Scores():
		return nil, invalid("the two graphs differ in their seed or their kinds of scores, so any answer may differ; open them alike, or compare every vertex with `all`")
	}
	edits, err := findEdits(ctx, before, s, touched)
	if err != nil {
		return nil, err
	}
	search := changeSearch{session: s, plan: plan, removed: edits.notInNew}
	if plan.Problem == Cover {
		search.plan.Problem = Match // A cover hides a change of partner.
	}
	search.old = func(ctx context.Context, vertices []Vertex) ([]*Answer, error) {
		return before.askExcept(ctx, search.query(), vertices, edits.notInOld)
	}
	changes, err := search.run(ctx, edits.touched)
	if err == nil && plan.Problem == Cover {
		changes = coverChanges(changes)
	}
	return changes, err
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
// matched vertices are the cover.
func (s *Session) ChangesFromStored(ctx context.Context, query Query, stored Lookup, touched, removed []Vertex) ([]Change, error) {
	plan, err := s.incrementalPlan(ctx, query)
	if err != nil {
		return nil, err
	}
	if plan.Problem == Cover {
		return nil, fmt.Errorf("%w: a stored cover hides a change of partner; store the matching, or compare every vertex with `all`", ErrUnsupported)
	}
	stored = remembering(stored)
	if changes, err := repairMatching(ctx, s, plan, stored, touched, removed); !errors.Is(err, errNoRepair) {
		return changes, err
	}
	search := changeSearch{session: s, plan: plan, old: stored, removed: vertexSet{}}
	search.removed.add(removed)
	return search.run(ctx, slices.Concat(touched, removed))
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
	return func(yield func([]Change, error) bool) {
		sides := [2]*solutionCursor{newSolutionCursor(ctx, before, query), newSolutionCursor(ctx, s, query)}
		defer sides[0].stop()
		defer sides[1].stop()
		for {
			if err := both(ctx, sides[0].fill, sides[1].fill); err != nil {
				yield(nil, err)
				return
			}
			if sides[0].ended && sides[1].ended {
				return
			}
			if changes := mergeChanges(sides[0], sides[1]); len(changes) > 0 && !yield(changes, nil) {
				return
			}
		}
	}
}

// edits is what two graphs show of the touched vertices. Touched holds both ends of each edited edge.
type edits struct {
	touched            []Vertex
	notInOld, notInNew vertexSet
}

// findEdits compares the lists of the named vertices, and so finds the other ends of their edited edges.
func findEdits(ctx context.Context, before, after *Session, named []Vertex) (edits, error) {
	e, seen := edits{notInOld: vertexSet{}, notInNew: vertexSet{}}, vertexSet{}
	for wave := seen.add(named); len(wave) > 0; {
		var old, now []*ScoredList
		err := both(ctx, func(ctx context.Context) (err error) {
			old, err = bisect.Known(ctx, wave, ErrUnknownVertex, before.ScoredNeighbors)
			return err
		}, func(ctx context.Context) (err error) {
			now, err = bisect.Known(ctx, wave, ErrUnknownVertex, after.ScoredNeighbors)
			return err
		})
		if err != nil {
			return edits{}, err
		}
		var ends []Vertex
		for i, v := range wave {
			e.notInOld[v], e.notInNew[v] = old[i] == nil, now[i] == nil
			ends = appendUnshared(appendUnshared(ends, old[i], now[i]), now[i], old[i])
		}
		e.touched, wave = append(e.touched, wave...), seen.add(ends)
	}
	return e, nil
}

// appendUnshared appends the neighbours in a that b lacks, or has with another weight. Either may be nil.
func appendUnshared(dst []Vertex, a, b *ScoredList) []Vertex {
	switch {
	case a == nil:
		return dst
	case b == nil:
		return append(dst, a.Neighbors...)
	}
	for i, u := range a.Neighbors {
		if j, found := slices.BinarySearch(b.Neighbors, u); !found || at(a.Weights, i) != at(b.Weights, j) {
			dst = append(dst, u)
		}
	}
	return dst
}

// askExcept answers for each vertex, with nil for those that are known to be absent.
func (s *Session) askExcept(ctx context.Context, query Query, vertices []Vertex, absent vertexSet) ([]*Answer, error) {
	asked := slices.DeleteFunc(slices.Clone(vertices), func(v Vertex) bool { return absent[v] })
	answers, err := s.Ask(ctx, query, asked)
	if err != nil {
		return nil, withRemovedHint(err)
	}
	found, next := make([]*Answer, len(vertices)), 0
	for i, v := range vertices {
		if !absent[v] {
			found[i] = new(answers.At(next))
			next++
		}
	}
	return found, nil
}

func withRemovedHint(err error) error {
	if errors.Is(err, ErrUnknownVertex) {
		return fmt.Errorf("%w; name every vertex that was added or removed, or compare every vertex with `all`", err)
	}
	return err
}

// coverChanges turns the changes of a matching into those of the cover that its ends form.
func coverChanges(changes []Change) []Change {
	covered := func(a *Answer) *Answer {
		if a == nil {
			return nil
		}
		return &Answer{Member: a.Partner.Matched}
	}
	changes = convertEach(changes, func(c Change) Change { return Change{c.Vertex, covered(c.Old), covered(c.New)} })
	return slices.DeleteFunc(changes, func(c Change) bool { return !c.differs() })
}

// both runs two calls at once, the first in the caller's goroutine, and returns the error that came first.
func both(ctx context.Context, first, second func(context.Context) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return second(ctx) })
	err := first(ctx)
	group.Go(func() error { return err })
	return group.Wait()
}
