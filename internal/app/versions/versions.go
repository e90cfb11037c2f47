// Package versions compares the solutions on two versions of a graph by label, for the command and
// the sidecar. See docs/changes.md.
package versions

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/base/bisect"
	"github.com/nearsight/nearsight/lca"
)

// Pair is a query on an older and a newer version of a graph.
type Pair struct {
	Before, After *lca.Session
	// Query names its problem, even if it has a plan.
	Query lca.Query
	// IgnoreUnknown passes over a touched vertex that neither version has. Otherwise that is an error,
	// since a mistyped vertex would hide changes.
	IgnoreUnknown bool
}

// Touched hands the changes near the vertices with these labels to use, in ascending order of id.
func (p Pair) Touched(ctx context.Context, labels []string, use func([]answer.Change) error) error {
	if err := p.Query.CheckIncremental(); err != nil {
		return err
	}
	touched, err := p.resolve(ctx, slices.Compact(slices.Sorted(slices.Values(labels))))
	if err != nil {
		return err
	}
	return p.Near(ctx, touched, use)
}

// Near is [Pair.Touched] for vertices that are known by their ids.
func (p Pair) Near(ctx context.Context, touched []lca.Vertex, use func([]answer.Change) error) error {
	changes, err := p.After.Changes(ctx, p.Query, p.Before, touched)
	if err != nil {
		return err
	}
	return p.label(ctx, changes, use)
}

// All compares every vertex, and hands the changes to use in batches, in ascending order of id.
func (p Pair) All(ctx context.Context, use func([]answer.Change) error) error {
	for changes, err := range p.After.AllChanges(ctx, p.Query, p.Before) {
		if err == nil {
			err = p.label(ctx, changes, use)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// resolve returns the vertices that have the labels in either version. A Dgraph key may have moved
// from one node to another, and then stands for both.
func (p Pair) resolve(ctx context.Context, labels []string) (vertices []lca.Vertex, _ error) {
	known := make([]bool, len(labels))
	for _, session := range []*lca.Session{p.Before, p.After} {
		found, err := bisect.Known(ctx, labels, lca.ErrUnknownVertex, func(ctx context.Context, labels []string) ([]lca.Vertex, error) {
			return find(ctx, session, labels)
		})
		if err != nil {
			return nil, err
		}
		for i, v := range found {
			if v != nil {
				known[i], vertices = true, append(vertices, *v)
			}
		}
	}
	i := slices.Index(known, false)
	if i < 0 || p.IgnoreUnknown {
		return vertices, nil
	}
	_, err := find(ctx, p.After, labels[i:i+1]) // The graph's own words may hold a hint.
	if errors.Is(err, lca.ErrUnknownVertex) {
		err = fmt.Errorf("%w (the older graph lacks it too; `ignore-unknown` passes over such vertices)", err)
	}
	return vertices, err
}

// find is Resolve for vertices that must exist. That alone accepts any number.
func find(ctx context.Context, session *lca.Session, labels []string) ([]lca.Vertex, error) {
	vertices, err := session.Resolve(ctx, labels)
	if err == nil {
		_, err = session.Neighbors(ctx, vertices)
	}
	return vertices, err
}

// label hands the changes to use with their labels.
func (p Pair) label(ctx context.Context, changes []lca.Change, use func([]answer.Change) error) error {
	labelled := make([]answer.Change, len(changes))
	for i, c := range changes {
		labelled[i] = answer.Change{Vertex: c.Vertex, Old: answer.Of(p.Query.Problem, c.Old), New: answer.Of(p.Query.Problem, c.New)}
	}
	if err := answer.LabelChanges(ctx, p.Before, p.After, labelled); err != nil {
		return err
	}
	return use(labelled)
}
