// Package changes finds the answers that differ between two versions of a graph.
package changes

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/internal/base/bisect"
	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca/internal/answer"
	"github.com/nearsight/nearsight/lca/internal/plan"
)

// Version is one version of a graph, in a session of this process or of a plugin.
type Version interface {
	paging.Lister
	Scoring() graph.Scoring
	Ask(ctx context.Context, p plan.Plan, vertices []uint64) (answer.Answers, error)
	// Lists returns clean lists.
	Lists(ctx context.Context, vertices []uint64) ([]graph.List, error)
}

// Lookup is lca.Lookup.
type Lookup = func(ctx context.Context, vertices []uint64) ([]*answer.Answer, error)

// Change is lca.Change.
type Change struct {
	Vertex   uint64
	Old, New *answer.Answer
}

func (c Change) differs() bool {
	a, b := c.Old, c.New
	if a == nil || b == nil {
		return a != b
	}
	return a.Member != b.Member || a.Partner != b.Partner || a.Color != b.Color || a.Pivot != b.Pivot ||
		!slices.Equal(a.Cluster, b.Cluster)
}

// Between returns the changes near the touched vertices.
func Between(ctx context.Context, p plan.Plan, before, after Version, touched []uint64) ([]Change, error) {
	edits, err := findEdits(ctx, before, after, touched)
	if err != nil {
		return nil, err
	}
	s := newSearch(p, after, before.Scoring().Decisions)
	s.removed = edits.notInNew
	s.old = func(ctx context.Context, vertices []uint64) ([]*answer.Answer, error) {
		return askExcept(ctx, before, s.plan, vertices, edits.notInOld)
	}
	return s.run(ctx, edits.touched)
}

// FromStored returns the changes from stored answers.
func FromStored(ctx context.Context, p plan.Plan, stored Lookup, after Version, touched, removed []uint64) ([]Change, error) {
	if p.Problem == problem.Cover {
		return nil, fmt.Errorf("%w: a stored cover hides a change of partner; store the matching, or compare every vertex with `all`", fault.ErrUnsupported)
	}
	stored = remembering(stored)
	if changes, err := repairMatching(ctx, p, stored, after, touched, removed); !errors.Is(err, errNoRepair) {
		return changes, err
	}
	s := newSearch(p, after, false)
	s.old = stored
	s.removed.add(removed)
	return s.run(ctx, slices.Concat(touched, removed))
}

// edits is what two graphs show of the touched vertices. Touched holds both ends of each edited edge.
type edits struct {
	touched            []uint64
	notInOld, notInNew vertexSet
}

// findEdits compares the lists of the named vertices, and so finds the other ends of their edited edges.
func findEdits(ctx context.Context, before, after Version, named []uint64) (edits, error) {
	e, seen := edits{notInOld: vertexSet{}, notInNew: vertexSet{}}, vertexSet{}
	for wave := seen.add(named); len(wave) > 0; {
		var old, now []*graph.List
		err := both(ctx, func(ctx context.Context) (err error) {
			old, err = bisect.Known(ctx, wave, fault.ErrUnknownVertex, before.Lists)
			return err
		}, func(ctx context.Context) (err error) {
			now, err = bisect.Known(ctx, wave, fault.ErrUnknownVertex, after.Lists)
			return err
		})
		if err != nil {
			return edits{}, err
		}
		var ends []uint64
		for i, v := range wave {
			e.notInOld[v], e.notInNew[v] = old[i] == nil, now[i] == nil
			ends = appendUnshared(appendUnshared(ends, old[i], now[i]), now[i], old[i])
		}
		e.touched, wave = append(e.touched, wave...), seen.add(ends)
	}
	return e, nil
}

// appendUnshared appends the neighbours in a that b lacks, or has with another weight. Either may be nil.
func appendUnshared(dst []uint64, a, b *graph.List) []uint64 {
	switch {
	case a == nil:
		return dst
	case b == nil:
		return append(dst, a.Linked()...)
	case !a.Decisions().Equal(b.Decisions()):
		dst = append(dst, a.Decisions().Ends()...)
	}
	for i, u := range a.Neighbors {
		if j, found := b.Find(u); !found || a.Entry(i).Weight != b.Entry(j).Weight {
			dst = append(dst, u)
		}
	}
	return dst
}

// askExcept answers for each vertex, with nil for those that are known to be absent.
func askExcept(ctx context.Context, version Version, p plan.Plan, vertices []uint64, absent vertexSet) ([]*answer.Answer, error) {
	asked := slices.DeleteFunc(slices.Clone(vertices), func(v uint64) bool { return absent[v] })
	answers, err := version.Ask(ctx, p, asked)
	if err != nil {
		return nil, withRemovedHint(err)
	}
	found, next := make([]*answer.Answer, len(vertices)), 0
	for i, v := range vertices {
		if !absent[v] {
			found[i] = new(answers.At(next))
			next++
		}
	}
	return found, nil
}

func withRemovedHint(err error) error {
	if errors.Is(err, fault.ErrUnknownVertex) {
		return fmt.Errorf("%w; name every vertex that was added or removed, or compare every vertex with `all`", err)
	}
	return err
}

// narrow turns the changes of a matching into those of its cover, and those of members into those of
// their representatives.
func narrow(changes []Change, to string) []Change {
	part := func(a *answer.Answer) *answer.Answer {
		switch {
		case a == nil:
			return nil
		case to == problem.Cover:
			return &answer.Answer{Member: a.Partner.Matched}
		}
		return &answer.Answer{Pivot: a.Cluster[0]}
	}
	changes = graph.Each(changes, func(c Change) Change { return Change{c.Vertex, part(c.Old), part(c.New)} })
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
