package engine

import (
	"errors"
	"runtime"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

const (
	// chunk is the number of questions that a worker takes at a time: enough to pay for waking it.
	chunk = 128
	// maxPooledScratch keeps the scratch memory of a question that met a hub out of the pool.
	maxPooledScratch = 1 << 14
)

var tasks = sync.Pool{New: func() any { return new(Task) }}

func (b batch[A]) runResident() error {
	if workers := len(b.vertices) / chunk; workers > 1 {
		return b.runParallel(min(workers, runtime.GOMAXPROCS(0)))
	}
	return b.runSerial()
}

func (b batch[A]) runParallel(workers int) error {
	group, ctx := errgroup.WithContext(b.ctx)
	shared := b
	shared.ctx = ctx
	// Large steps keep the workers off each other's cache lines, and small ones let them end together.
	step := min(max(len(b.vertices)/(16*workers), chunk), 32*chunk)
	var taken atomic.Int64
	for range workers {
		group.Go(func() error {
			for {
				start := int(taken.Add(int64(step))) - step
				if start >= len(shared.vertices) {
					return nil
				}
				if err := shared.part(start, step).runSerial(); err != nil {
					return err
				}
			}
		})
	}
	return group.Wait()
}

func (b batch[A]) runSerial() error {
	for len(b.vertices) > 0 {
		done, evicted, err := b.runTask(nil)
		if errors.Is(err, errEvicted) {
			err = b.part(done, 1).runEvicted(evicted)
			done++
		}
		if err != nil {
			return err
		}
		b = b.part(done, len(b.vertices))
	}
	return nil
}

func (b batch[A]) runEvicted(c *claim) error {
	err := errEvicted
	return b.engine.inTurns(b.ctx, c, func() error {
		if c.isolated {
			_, _, err = b.runTask(c)
		}
		return err
	})
}

// runTask answers the questions up to the first fault, and returns how many those were. If the next
// was evicted it returns that one's claim, which the caller releases, as it does one that it gave.
func (b batch[A]) runTask(given *claim) (done int, evicted *claim, err error) {
	t := tasks.Get().(*Task)
	b.prepare(t)
	t.claim = given
	defer func() {
		if evicted = t.claim; given == nil && !errors.Is(err, errEvicted) {
			t.releaseClaim()
		}
		t.report()
		if cap(t.lists)+cap(t.keys) <= maxPooledScratch {
			*t = Task{lists: t.lists[:0], keys: t.keys[:0], scores: t.scores}
			tasks.Put(t)
		}
	}()
	defer catch(&err)

	t.poll()
	var answer func(*Task, uint64) A
	for ; done < len(b.vertices); done++ {
		if t.memo == nil || t.memo.retired.Load() {
			t.memo, answer = b.enter(given != nil)
		}
		t.begin(b.vertices[done])
		if b.answers[done] = answer(t, b.vertices[done]); given == nil && t.claim != nil {
			t.releaseClaim()
		}
	}
	return done, nil, nil
}

func (t *Task) releaseClaim() {
	if t.claim != nil {
		t.engine.Work.release(t.claim)
		t.claim = nil
	}
}
