package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/nearsight/nearsight/internal/base/fault"
)

const (
	// cheapSteps is the work, and at eight bytes a step the memory, up to which a run is not counted.
	cheapSteps = 1 << 18
	// stackPerLevel and stackPerTask are about what a level of recursion and a coroutine take.
	stackPerLevel, stackPerTask = 512, 8 << 10
	// smallShare divides the limit to give the further room that small runs have to themselves.
	smallShare = 8
)

// errEvicted ends a run whose memory others need. It waits for its turn and starts again.
var errEvicted = errors.New("evicted")

// WorkMemory bounds what the open questions of many engines hold beyond the cache: their stacks and
// scratch memory, the lists that have arrived for them, and memos that the cache has let go.
//
// A run, which is one question on a resident graph or one wave on a remote one, is counted once it is
// no longer cheap. Runs never wait while they hold memory, so they cannot block each other. Instead,
// past the bound, a run is evicted: it drops all that it has, waits until there is room for twice as
// much, and starts again in a memo of its own. The oldest run is never evicted once it has that, and
// waits for no younger one, so each ends. Small runs, such as a batch of cheap questions, have some room
// of their own beyond the bound, so they wait only for each other.
type WorkMemory struct {
	// Limit is the bound in bytes. Unless Strict, the oldest run may pass it.
	Limit  int64
	Strict bool

	mu               sync.Mutex
	running, waiting []*claim // each ordered by age
	lastAge          uint64
}

// claim is the share of one run, and lives through its evictions. All but isolated is guarded by the lock.
type claim struct {
	age uint64 // zero until the run is first counted
	// isolated says that the run has been evicted, and so has its own memo and at least granted bytes.
	isolated bool
	granted  int64
	memo     *Memo
	private  int64
	admitted chan struct{}
}

func (c *claim) bytes() int64 { return c.private + c.memo.outsideCache() }

// isSmall reports whether the run has been granted little, and keeps within it.
func (w *WorkMemory) isSmall(c *claim) bool {
	return c.granted > 0 && c.granted <= w.Limit/smallShare && c.bytes() <= c.granted
}

func (w *WorkMemory) smallRoom() int64 {
	room := w.Limit / smallShare
	for _, c := range w.running {
		if c.isolated && w.isSmall(c) {
			room -= c.granted
		}
	}
	return room
}

func insertByAge(claims []*claim, c *claim) []*claim {
	i, _ := slices.BinarySearchFunc(claims, c, func(a, b *claim) int { return int(a.age - b.age) })
	return slices.Insert(claims, i, c)
}

// report tells what a run holds after so many steps, and returns an error if it may not go on. single
// says that it is one question, which cannot be split.
func (w *WorkMemory) report(c *claim, memo *Memo, private int64, steps, question uint64, single bool) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if c.age == 0 {
		w.lastAge++
		c.age, w.running = w.lastAge, append(w.running, c)
	}
	c.memo, c.private = memo, private
	if w.used((*claim).bytes) <= w.Limit {
		return nil
	}
	own := c.bytes()
	switch {
	case !c.isolated && !w.Strict && len(w.running) == 1, c.isolated && w.isSmall(c):
		return nil
	case !c.isolated || w.running[0] != c:
		if own <= w.Limit/int64(4*len(w.running)) {
			return nil // It would free next to nothing.
		}
		if !c.isolated { // The rest of a shared memo is the work of others.
			own = min(own, private+8*int64(steps))
		}
		c.granted = min(2*own, w.Limit)
		return errEvicted
	case own <= w.Limit || !w.Strict:
		return nil
	case !single:
		return errCrowded
	}
	return fault.About(fault.ErrWorkMemory, "vertex %v needs more than the %d MiB of `work-memory`", fault.Vertex(question), w.Limit>>20)
}

// used adds up a measure of the running claims, counting a memo that several share once.
func (w *WorkMemory) used(measure func(*claim) int64) (bytes int64) {
	for i, c := range w.running {
		if bytes += measure(c); slices.ContainsFunc(w.running[:i], func(other *claim) bool { return other.memo == c.memo }) {
			bytes -= c.memo.outsideCache()
		}
	}
	return bytes
}

// release ends a run, and lets those go that have room now.
func (w *WorkMemory) release(c *claim) {
	if c.age == 0 {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.remove(c)
	w.admit()
}

func (w *WorkMemory) remove(c *claim) {
	is := func(other *claim) bool { return other == c }
	w.running, w.waiting = slices.DeleteFunc(w.running, is), slices.DeleteFunc(w.waiting, is)
	c.memo, c.private = nil, 0
}

func (w *WorkMemory) admit() {
	smallFit := true // Small runs keep their order.
	for i := 0; i < len(w.waiting); {
		c := w.waiting[i]
		// The first in line waits only for runs that are older than it, and others pass it only meanwhile.
		fits := w.used(func(c *claim) int64 { return max(c.granted, c.bytes()) })+c.granted <= w.Limit
		older := len(w.running) > 0 && w.running[0].age < w.waiting[0].age
		hasTurn := fits && older || i == 0 && !older
		if !hasTurn && w.isSmall(c) {
			smallFit = smallFit && c.granted <= w.smallRoom()
			hasTurn = smallFit
		}
		if !hasTurn {
			i++
			continue
		}
		w.waiting, w.running = slices.Delete(w.waiting, i, i+1), insertByAge(w.running, c)
		c.isolated = true
		close(c.admitted)
	}
}

// await takes an evicted run's memory back, and returns when it may start again.
func (w *WorkMemory) await(ctx, life context.Context, c *claim) error {
	w.mu.Lock()
	w.remove(c)
	c.admitted, w.waiting = make(chan struct{}), insertByAge(w.waiting, c)
	w.admit()
	w.mu.Unlock()
	select {
	case <-c.admitted:
		return nil
	case <-life.Done():
		return context.Cause(life)
	case <-ctx.Done():
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			return fmt.Errorf("%w: %w while other questions held the memory; try again, or raise `work-memory`", fault.ErrBusy, ctx.Err())
		}
		return ctx.Err()
	}
}

// inTurns calls run, and again after each eviction.
func (e *Engine) inTurns(ctx context.Context, c *claim, run func() error) error {
	defer e.Work.release(c)
	for {
		if err := run(); !errors.Is(err, errEvicted) {
			return err
		}
		if err := e.Work.await(ctx, e.Life, c); err != nil {
			return err
		}
	}
}

// private returns the memory that the task holds apart from its memo.
func (t *Task) private() int64 {
	return t.held + int64(8*cap(t.lists)+24*cap(t.keys)+stackPerLevel*t.depth)
}
