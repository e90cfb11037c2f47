package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

const (
	// waveSize bounds the questions that are open at once.
	waveSize = 2048
	// minWaveSteps keeps a small budget from costing round trips.
	minWaveSteps = waveSize * pollEvery
)

// errCrowded ends a wave whose questions have together taken more steps than one of them may. They
// hold their memory at the same time, so they start again in smaller waves.
var errCrowded = errors.New("crowded wave")

// errCopied ends a wave because the graph is now in memory, where its questions start again.
var errCopied = errors.New("the graph was copied")

// wave is a group of questions that advance together: each runs until it lacks a record, then one
// round of requests serves them all.
//
// Only one question runs at a time, and none while requests are out. So the wave needs no lock, and
// its requests are the same every time. All its questions use one memo. After a fetch, everything
// that was needed is at hand, and stays so until the wave ends.
type wave struct {
	reader *reader.Reader
	caller reader.Caller
	tally  *reader.Tally
	memo   *Memo

	arrived map[uint64]reader.Record // perhaps not yet checked against the others

	jobs map[any]*job // by the key given to Share

	steps, maxSteps uint64 // of all the questions, as last polled
	single          bool   // it has one question
	claim           *claim
	private         int64 // the memory of the tasks and of what has arrived
	widening        widening

	needed, expected [reader.Details]wants
	// cautious is set after a fault, which may have come from a list that nobody needs.
	cautious bool
}

// wants is a set of vertices in the order of their arrival.
type wants struct {
	vertices []uint64
	has      map[uint64]bool
}

func (w *wants) add(v uint64) {
	if w.has == nil {
		w.has = map[uint64]bool{}
	}
	if !w.has[v] {
		w.has[v] = true
		w.vertices = append(w.vertices, v)
	}
}

// sleeper is an open question.
type sleeper struct {
	task   *Task
	resume func() (struct{}, bool)
	stop   func()
}

func (b batch[A]) runRemote() error {
	ctx, release := b.engine.Bind(b.ctx)
	defer release()
	b.ctx = ctx
	var work uint64
	for start, size := 0, waveSize; start < len(b.vertices); {
		var copied *Engine
		rest := b.part(start, len(b.vertices))
		seekCopy := func(moreWork uint64) (err error) {
			if work += moreWork; b.engine.Copy == nil || b.program.Cold {
				return nil
			}
			if copied, err = b.engine.Copy(ctx, rest.vertices, work); err == nil && copied != nil {
				return errCopied
			}
			return err
		}
		part, c := b.part(start, size), new(claim)
		switch err := b.engine.inTurns(ctx, c, func() error { return part.runWave(c, seekCopy) }); {
		case errors.Is(err, errCopied):
			rest.engine = copied
			return rest.runResident()
		case errors.Is(err, errCrowded):
			size = max(1, len(part.vertices)/8)
		case err != nil:
			return err
		default:
			start, size = start+size, min(2*size, waveSize)
		}
	}
	return nil
}

// runWave answers the batch as one wave. Before each round it calls beforeRound with the work of the last.
func (b batch[A]) runWave(c *claim, beforeRound func(work uint64) error) (err error) {
	if err := beforeRound(0); err != nil {
		return err
	}
	memo, answer := b.enter(c.isolated)
	w := &wave{reader: b.engine.Reader, tally: b.tally, memo: memo, claim: c, arrived: map[uint64]reader.Record{}, jobs: map[any]*job{}}
	w.maxSteps, w.single = max(b.engine.Budget, minWaveSteps), len(b.vertices) == 1
	defer w.caller.Done()
	for _, v := range b.vertices {
		w.need(v, reader.WholeList)
	}
	work, err := w.fetch(b.ctx)
	if err != nil {
		return err
	}

	var all, open []sleeper
	defer func() {
		for _, s := range all {
			s.stop()
			s.task.report()
		}
	}()
	defer catch(&err)

	// A coroutine takes one question after another until it has to sleep, so a warm batch needs one.
	taken := 0
	for taken < len(b.vertices) {
		t := &Task{memo: memo, wave: w}
		b.prepare(t)
		w.private += stackPerTask
		t.poll()
		resume, stop := iter.Pull(func(sleep func(struct{}) bool) {
			defer ignoreStop()
			t.sleep = sleep
			for taken < len(b.vertices) {
				i := taken
				taken++
				t.begin(b.vertices[i])
				b.answers[i] = answer(t, b.vertices[i])
			}
		})
		all = append(all, sleeper{t, resume, stop})
		if _, asleep := resume(); asleep {
			open = append(open, all[len(all)-1])
		}
	}
	for open = advance(open, false); len(open) > 0; open = advance(open, true) {
		if err := cmp.Or(w.checkMemory(b.engine, open[0].task.question), beforeRound(work)); err != nil {
			return err
		}
		w.lookAhead(open)
		work, err = w.fetchWide(b.ctx)
		if errors.Is(err, fault.ErrUnknownVertex) {
			// The asked vertices came first, so this one was found in a list. It is not the caller's
			// mistake, and must not look like one.
			return fmt.Errorf("%w: a list holds a vertex that the graph lacks (%s)", fault.ErrInconsistent, err.Error())
		} else if err != nil {
			return err
		}
	}
	return nil
}

// checkMemory returns an error if the wave has to end for the memory that it holds.
func (w *wave) checkMemory(e *Engine, question uint64) error {
	switch {
	case w.steps > w.maxSteps && !w.single:
		return errCrowded
	case w.steps <= cheapSteps && w.private <= 8*cheapSteps:
		return nil
	}
	return e.Work.report(w.claim, w.memo, w.private, w.steps, question, w.single)
}

// advance runs the questions until all that have not ended wait for a request, and returns those.
// fetched says that the last one has come back.
func advance(open []sleeper, fetched bool) []sleeper {
	for again := true; again; fetched = false {
		again = false
		open = slices.DeleteFunc(open, func(s sleeper) bool {
			if j := s.task.joined; j == nil && !fetched || j != nil && !j.done {
				return false
			}
			again = true
			_, asleep := s.resume()
			return !asleep
		})
	}
	return open
}

// atHand returns the record of v if that takes no request.
func (w *wave) atHand(v uint64, detail reader.Detail) (reader.Record, bool) {
	if record, ok := w.arrived[v]; ok && record.Has(detail) {
		return record, true
	}
	if record, ok := w.memo.remote.get(v, detail); ok || detail == reader.DegreeOnly {
		return record, ok
	}
	record, ok := w.reader.Cached(v)
	if ok {
		w.arrived[v] = record
		w.tally.Hits.Add(1)
	}
	return record, ok
}

// need adds v to the next fetch unless it is at hand, and reports whether it did.
func (w *wave) need(v uint64, detail reader.Detail) bool {
	_, ok := w.atHand(v, detail)
	if !ok {
		w.needed[detail].add(v)
	}
	return !ok
}

// fetch gets everything that is needed, and with it what is expected. It returns the cost, in lists.
func (w *wave) fetch(ctx context.Context) (work uint64, err error) {
	var mu sync.Mutex
	put := func(v uint64, record reader.Record) {
		mu.Lock()
		defer mu.Unlock()
		if record.List != nil || w.arrived[v].List == nil {
			w.arrived[v] = record
		}
		if w.private += mapEntry; record.List != nil {
			w.private += int64(record.Bytes())
		}
	}
	var incomplete [reader.Details]bool
	group, ctx := errgroup.WithContext(ctx)
	for detail := range reader.Details {
		if needed, expected := w.take(&w.needed[detail], &w.expected[detail]); len(needed) > 0 {
			work += uint64(reader.TripLists + len(needed) + len(expected))
			group.Go(func() error {
				complete, err := w.reader.Get(ctx, &w.caller, detail, needed, expected, put, w.tally)
				incomplete[detail] = !complete
				return err
			})
		}
	}
	err = group.Wait()
	w.cautious = w.cautious || slices.Contains(incomplete[:], true)
	return work, err
}

// take empties both sets, and returns the vertices to ask for, each once. What is only expected
// waits for a request that is needed.
func (w *wave) take(needs, expects *wants) (needed, expected []uint64) {
	if needed = needs.vertices; len(needed) == 0 {
		return nil, nil
	}
	if !w.cautious {
		expected = slices.DeleteFunc(expects.vertices, func(v uint64) bool { return needs.has[v] })
	}
	*needs, *expects = wants{}, wants{}
	return needed, expected
}
