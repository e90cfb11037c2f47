package changes

import (
	"context"
	"iter"

	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/lca/internal/answer"
)

// Side is a version of a graph, and the call that answers on it.
type Side struct {
	paging.Lister
	Ask func(ctx context.Context, vertices []uint64) (answer.Answers, error)
}

// All compares every vertex of two graphs, and yields the changes in batches. An error ends it.
func All(ctx context.Context, before, after Side) iter.Seq2[[]Change, error] {
	return func(yield func([]Change, error) bool) {
		old, now := newSolutionCursor(ctx, before), newSolutionCursor(ctx, after)
		defer old.stop()
		defer now.stop()
		for {
			if err := both(ctx, old.fill, now.fill); err != nil {
				yield(nil, err)
				return
			}
			if old.ended && now.ended {
				return
			}
			if changes := mergeChanges(old, now); len(changes) > 0 && !yield(changes, nil) {
				return
			}
		}
	}
}

// solutionCursor reads a whole solution in ascending order of id. The vertices at hand are page[next:],
// and answers is parallel to page. After fill, there is one at hand unless ended is set.
type solutionCursor struct {
	side Side
	pull func() ([]uint64, error, bool)
	stop func()

	page    []uint64
	answers answer.Answers
	next    int
	ended   bool
}

func newSolutionCursor(ctx context.Context, side Side) *solutionCursor {
	c := &solutionCursor{side: side}
	c.pull, c.stop = iter.Pull2(paging.Vertices(ctx, side))
	return c
}

func (c *solutionCursor) atHand() bool { return c.next < len(c.page) }

func (c *solutionCursor) fill(ctx context.Context) error {
	if c.atHand() || c.ended {
		return nil
	}
	page, err, more := c.pull()
	if c.page, c.next, c.ended = page, 0, !more; err == nil {
		c.answers, err = c.side.Ask(ctx, page) // Even an empty graph checks the query.
	}
	return err
}

// take moves past v and returns its answer, in room, if v is next. Otherwise the graph lacks it.
func (c *solutionCursor) take(v uint64, room *answer.Answer) *answer.Answer {
	if !c.atHand() || c.page[c.next] != v {
		return nil
	}
	*room = c.answers.At(c.next)
	c.next++
	return room
}

// mergeChanges compares two solutions until one of them needs its next page.
func mergeChanges(old, now *solutionCursor) (changes []Change) {
	room := new([2]answer.Answer)
	for (old.atHand() || old.ended) && (now.atHand() || now.ended) && (old.atHand() || now.atHand()) {
		least := now
		if now.ended || !old.ended && old.page[old.next] < now.page[now.next] {
			least = old
		}
		v := least.page[least.next]
		if c := (Change{v, old.take(v, &room[0]), now.take(v, &room[1])}); c.differs() {
			changes, room = append(changes, c), new([2]answer.Answer)
		}
	}
	return changes
}
