package dgraph

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/lca"
)

// canaries holds, for each link, a vertex that was seen to have it at the snapshot. Neither the
// schema nor access rights are versioned: once a predicate is dropped, rebuilt or hidden, a pinned
// read shows none of its edges and no error. So every request also reads the canaries, and a reply
// that lacks a link with a canary is refused.
//
// An entry is nil until its link has been seen, and is never nil again. It is replaced only by a
// vertex with a shorter list. Concurrent requests may race to do that, since any canary will do.
//
// A canary of another snapshot is only a hint: it is read until the link has a canary of its own, and
// may well lack the link. If it has the link, that proves the predicate to be there and readable,
// which spares the requests that check the schema.
//
// A link of decisions that is empty at the snapshot has nothing to lose. Its entry has no vertex.
type canaries []atomic.Pointer[sample]

// anySeen says whether the snapshot has shown anything of the graph.
func (c canaries) anySeen() bool {
	for l := range c {
		if s := c[l].Load(); s != nil && s.from != 0 {
			return true
		}
	}
	return false
}

// readChecked reads the lists of the vertices, and makes sure that no link has vanished.
func (g *Graph) readChecked(ctx context.Context, vertices []lca.Vertex) (table, error) {
	// A link that must show in the reply has a non-zero uid here.
	expected := make([]lca.Vertex, len(g.links))
	for l := range g.links {
		if c := g.canaries[l].Load(); c != nil {
			expected[l] = c.from
		} else if hint := g.hints[l].Load(); hint != nil {
			vertices = append(slices.Clip(vertices), hint.from)
		}
	}
	t, err := g.readExpecting(ctx, vertices, expected)
	if err != nil {
		return table{}, err
	}

	// An edge that shows from one end must show from the other, on the opposite link.
	var otherEnds bool
	var unseen []int
	for l, link := range g.links {
		if t.samples[l].length == 0 {
			expected[l] = t.samples[link.opposite].to
			otherEnds = otherEnds || expected[l] != 0
			if expected[l] == 0 && g.canaries[l].Load() == nil {
				unseen = append(unseen, l)
			}
		}
	}
	if otherEnds {
		if t, err = g.readExpecting(ctx, vertices, expected); err != nil {
			return table{}, err
		}
	}
	if err := g.checkUnseen(ctx, unseen); err != nil {
		return table{}, err
	}

	for l, s := range t.samples {
		// The shortest list is the cheapest to read again.
		if c := g.canaries[l].Load(); s.length > 0 && (c == nil || s.length < c.length) {
			g.canaries[l].Store(&s)
			g.hints[l].Store(&s)
		}
	}
	return t, nil
}

// checkUnseen checks the schema for links that have no canary. Decisions are too rare to wait for, so it
// looks for a hint of each.
func (g *Graph) checkUnseen(ctx context.Context, unseen []int) error {
	var empty []int
	for _, l := range unseen {
		link := g.links[l]
		if link.role != sameRole && link.role != differentRole || link.isReverse() {
			continue
		}
		switch found, err := g.scanRoots(ctx, g.pin, []string{has(link.predicate)}, g.nodeTest, 0, 1); {
		case err != nil:
			return err
		case len(found) > 0:
			g.hints[l].Store(&sample{from: found[0]})
		default:
			empty = append(empty, l, link.opposite)
		}
	}
	if len(unseen) == 0 {
		return nil
	}
	if err := g.recheckSchema(ctx); err != nil {
		return err
	}
	for _, l := range empty {
		g.canaries[l].CompareAndSwap(nil, &sample{length: math.MaxInt})
	}
	return nil
}

func (g *Graph) readExpecting(ctx context.Context, vertices, expected []lca.Vertex) (table, error) {
	uids := dgraphconn.Distinct(vertices, expected)
	if uids[0] == 0 {
		uids = uids[1:]
	}
	if len(uids) == 0 {
		return table{samples: make([]sample, len(g.links))}, nil
	}
	t, err := g.read(ctx, uids)
	if err != nil {
		return table{}, err
	}
	for l, v := range expected {
		if v == 0 || t.samples[l].length > 0 {
			continue
		}
		if err := g.recheckSchema(ctx); err != nil {
			return table{}, err
		}
		link := g.links[l]
		if g.canaries[l].Load() != nil {
			return table{}, fmt.Errorf("%w: what %#x had under <%s> has vanished from snapshot %d; open a new session",
				lca.ErrSnapshotExpired, v, link.predicate, g.pin.StartTs)
		}
		return table{}, fmt.Errorf("%w: a <%s> edge leads to %#x, which has no <%s> edge; both directions must be stored, and @reverse must be older than the snapshot",
			lca.ErrInconsistent, g.links[link.opposite].predicate, v, link.predicate)
	}
	return t, nil
}

// recheckSchema repeats the checks of the opening.
func (g *Graph) recheckSchema(ctx context.Context) error {
	opening := g.derived && !g.canaries.anySeen()
	_, err := g.checkSchema(ctx)
	if errors.Is(err, lca.ErrBadGraph) && !opening {
		return fmt.Errorf("%w: the schema has changed since snapshot %d was opened; open a new session", lca.ErrSnapshotExpired, g.pin.StartTs)
	}
	if err == nil {
		_, err = g.checkAccess(ctx)
	}
	if err == nil && opening {
		err = g.checkTypes(ctx)
	}
	return err
}

// checkAge is for when a vertex is not found. A timestamp that is older than the data, as when
// they were loaded afresh, shows an empty graph and no error.
func (g *Graph) checkAge(ctx context.Context) error {
	if !g.reopened || g.canaries.anySeen() {
		return nil
	}
	then, err := g.scan(ctx, g.pin, 0, 1)
	if err != nil || len(then) > 0 {
		return err
	}
	current, err := g.scan(ctx, now, 0, 1)
	if err != nil || len(current) == 0 {
		return err
	}
	return fmt.Errorf("%w: snapshot %d is older than all of the graph's data; use a newer token, or none", lca.ErrSnapshotExpired, g.pin.StartTs)
}
