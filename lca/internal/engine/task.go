package engine

import (
	"context"
	"math"
	"slices"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/rank"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// pollEvery is the number of steps between looks at the context: well under a millisecond's worth.
const pollEvery = 1 << 14

// Task is an algorithm's view of the graph while it answers one question. Its methods do not return
// errors: a fault ends the question, and nothing computed from it is remembered.
//
// A task belongs to one goroutine, and serves one question after another. Exactly one of resident,
// wave and scout is set, and says where lists come from. Its scratch memory is a stack: what a [Func]
// takes is freed when it returns, so no result may point into it. steps only grows, and the question
// fails once it passes limit.
type Task struct {
	ctx       context.Context
	engine    *Engine
	resident  graph.Resident
	scout     *scout
	memo      *Memo
	maxDegree int
	question  uint64

	steps, began, checkAt, polled, limit uint64
	depth                                int
	meter                                meter

	held int64 // what Scratch has declared for this question

	// Scratch memory, freed as each Func returns.
	lists  []uint64
	keys   []rank.Key
	scores graph.Scores // the last results of Weights and Data

	claim *claim // set on a resident graph once the question is not cheap

	// Set for a remote graph only.
	wave    *wave
	sleep   func(struct{}) bool
	hints   []hint
	counted int64 // the task's part of wave.private
	joined  *job  // what the task sleeps for, if not for a request

	tally           *reader.Tally
	listsRead, hits uint64
}

// Neighbors returns the list of v: ascending, without repeats and without v. It must not be
// modified, and is valid until the [Func] that asked for it returns.
func (t *Task) Neighbors(v uint64) []uint64 {
	var list []uint64
	if t.resident != nil {
		list = t.residentNeighbors(v)
	} else {
		list = t.record(v, reader.WholeList).Neighbors
	}
	t.checkDegree(v, len(list))
	t.Spend(1 + len(list))
	return list
}

func (t *Task) residentNeighbors(v uint64) []uint64 {
	lists, err := t.resident.AppendNeighbors(t.lists, v)
	if err != nil {
		t.Fail(err)
	}
	list := lists[len(t.lists):len(lists):len(lists)]
	t.lists = lists
	if added, grown := t.memo.read.Set(v, 1); added {
		t.listsRead++
		t.memo.Grow(grown)
	}
	return list
}

// Degree returns the number of neighbours of v. Call NeedDegreesAround before asking for several.
func (t *Task) Degree(v uint64) (degree int) {
	if t.resident != nil {
		var err error
		if degree, err = t.resident.Degree(v); err != nil {
			t.Fail(err)
		}
	} else {
		degree = t.record(v, reader.DegreeOnly).Degree
	}
	t.checkDegree(v, degree)
	t.Spend(1)
	return degree
}

func (t *Task) checkDegree(v uint64, degree int) {
	if t.maxDegree != 0 && degree > t.maxDegree {
		t.degreeExceeded(v, degree)
	}
}

func (t *Task) degreeExceeded(v uint64, degree int) {
	t.Fail(fault.About(fault.ErrInconsistent, "vertex %v has %d neighbours, but the largest degree was given as %d; raise `max-degree`, or make the plan again",
		fault.Vertex(v), degree, t.maxDegree))
}

// Keys returns an empty slice with room for n keys, valid until the [Func] that asked for it returns.
func (t *Task) Keys(n int) []rank.Key {
	start := len(t.keys)
	t.keys = slices.Grow(t.keys, n)[:start+n]
	return t.keys[start : start : start+n]
}

// Scope runs step and frees the scratch memory that it took, as the return of a [Func] would.
func (t *Task) Scope(step func()) {
	lists, keys := len(t.lists), len(t.keys)
	step()
	t.lists, t.keys = t.lists[:lists], t.keys[:keys]
}

// Read returns, in ascending order, the vertices whose lists were used in the task's memo. In a
// cold [Program] that is what the question has read so far.
func (t *Task) Read() []uint64 {
	if t.resident != nil {
		return slices.Sorted(t.memo.read.Marked())
	}
	return t.memo.remote.listed()
}

// Spend counts steps against the question's budget. Reading the graph and calling a [Func] count
// by themselves; a loop that does neither calls Spend.
func (t *Task) Spend(steps int) {
	if t.steps += uint64(steps); t.steps > t.checkAt {
		t.check()
	}
}

// Hold declares memory that a [Func]'s result points to. It counts against the cache and the budget.
func (t *Task) Hold(bytes int) {
	t.memo.Grow(bytes)
	t.Spend(bytes / 8)
}

// Scratch declares memory that the question holds until it ends. It counts against the work memory and the budget.
func (t *Task) Scratch(bytes int) {
	t.held += int64(bytes)
	t.Spend(bytes / 8)
}

// Fail ends the question with an error.
func (t *Task) Fail(err error) { panic(failure{err}) }

func (t *Task) begin(v uint64) {
	t.question, t.depth, t.began, t.held = v, 0, t.steps, 0
	t.lists, t.keys, t.hints = t.lists[:0], t.keys[:0], t.hints[:0]
	t.limit = t.steps + min(t.engine.Budget, math.MaxInt64)
	t.checkAt = min(t.limit, t.polled+pollEvery)
	t.Spend(1)
}

func (t *Task) check() {
	if t.steps > t.limit {
		t.exhausted()
	}
	t.poll()
	t.checkAt = min(t.limit, t.polled+pollEvery)
}

func (t *Task) poll() {
	if t.engine.Life.Err() != nil {
		t.Fail(context.Cause(t.engine.Life))
	}
	if err := t.ctx.Err(); err != nil {
		t.Fail(err)
	}
	var err error
	if w := t.wave; w != nil {
		w.steps += t.steps - t.polled
		w.private += t.private() - t.counted
		t.counted, err = t.private(), w.checkMemory(t.engine, t.question)
	} else if t.scout == nil && t.steps-t.began > cheapSteps {
		if t.claim == nil {
			t.claim = new(claim)
		}
		err = t.engine.Work.report(t.claim, t.memo, t.private(), t.steps-t.began, t.question, true)
	}
	if t.polled = t.steps; err != nil {
		t.Fail(err)
	}
}

func (t *Task) exhausted() {
	t.Fail(fault.About(fault.ErrBudget, "vertex %v needs more than %d steps", fault.Vertex(t.question), t.engine.Budget))
}

func (t *Task) report() {
	if t.listsRead != 0 {
		t.tally.Read[reader.WholeList].Add(t.listsRead)
	}
	t.tally.Hits.Add(t.hits)
}

// The panics that unwind a question.
type (
	failure struct{ err error }
	stopped struct{} // another question of the wave has failed
	cutOff  struct{}
)

func catch(err *error) {
	switch r := recover().(type) {
	case nil:
	case failure:
		*err = r.err
	default:
		panic(r)
	}
}

func ignoreStop() {
	if r := recover(); r != nil && r != (stopped{}) {
		panic(r)
	}
}
