// Package engine runs local algorithms, so that they can be written as the paper writes them: as
// recursive functions that ask for a neighbour list and get it.
//
// An algorithm sees a [Task], which reads the graph and counts work, and [Func], which remembers
// results. On a resident graph those are plain calls. On a remote one each question is a coroutine
// that sleeps while its list is missing, and what all sleepers lack goes out in one request. A fault
// unwinds the question by a panic that never leaves this package.
package engine

import (
	"context"
	"sync/atomic"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// Engine runs questions on one graph. It uses Reader unless the graph is resident.
type Engine struct {
	Graph  *graph.Graph
	Reader *reader.Reader
	Cache  *Cache
	Work   *WorkMemory
	// Budget is the number of steps that one question may take.
	Budget uint64
	// Life ends when the session closes.
	Life context.Context
	// Label makes an error name its vertices by their labels.
	Label func(context.Context, error) error
	// Copy, unless nil, returns an engine on a copy of the remote graph in memory, if there is one or the
	// work that a call has done on these vertices makes one worth reading. It has checked the vertices.
	Copy func(ctx context.Context, vertices []uint64, work uint64) (*Engine, error)

	current atomic.Pointer[Memo]
}

// On returns an engine like e for the same graph in memory.
func (e *Engine) On(copied *graph.Arrays) *Engine {
	return &Engine{Graph: e.Graph.InArrays(copied), Cache: e.Cache, Work: e.Work, Budget: e.Budget, Life: e.Life, Label: e.Label}
}

// Bind returns a context that also ends with the engine's life, and the function that releases it.
func (e *Engine) Bind(ctx context.Context) (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	stop := context.AfterFunc(e.Life, func() { cancel(context.Cause(e.Life)) })
	return ctx, func() {
		stop()
		cancel(nil)
	}
}

// Program is an algorithm with its options, ready to answer with an A for any vertex.
type Program[A any] struct {
	// Build makes the algorithm's memory in a memo, and returns the function that answers. That
	// function must read the vertex's own list or degree, so that an unknown vertex is an error.
	Build func(*Memo) func(t *Task, v uint64) A
	// MaxDegree, unless zero, makes a longer list an error.
	MaxDegree int
	// Bytes is what Build allocates, beyond empty tables.
	Bytes int
	// Cold gives each call of Run a memo of its own.
	Cold bool
}

// Run returns the answer for each vertex, and adds its work to tally.
func (p *Program[A]) Run(ctx context.Context, e *Engine, vertices []uint64, tally *reader.Tally) ([]A, error) {
	b := batch[A]{ctx: ctx, engine: e, program: p, vertices: vertices, answers: make([]A, len(vertices)), tally: tally}
	err := ctx.Err()
	switch {
	case err != nil:
	case e.Graph.Resident != nil:
		err = b.runResident()
	default:
		err = b.runRemote()
	}
	if err != nil {
		return nil, e.Label(ctx, err)
	}
	return b.answers, nil
}

// batch is one call of Run.
type batch[A any] struct {
	ctx      context.Context
	engine   *Engine
	program  *Program[A]
	vertices []uint64
	answers  []A
	tally    *reader.Tally
}

// part returns the questions from start on, at most n of them.
func (b batch[A]) part(start, n int) batch[A] {
	end := min(start+n, len(b.vertices))
	b.vertices, b.answers = b.vertices[start:end], b.answers[start:end]
	return b
}

// enter returns the memo that new questions use, and the program's function in it. An evicted run
// gets a memo of its own, so that its memory is its own to give up.
func (b batch[A]) enter(isolated bool) (*Memo, func(*Task, uint64) A) {
	if b.program.Cold || isolated {
		s := detachedMemo()
		return s, b.program.Build(s)
	}
	s := b.engine.Memo()
	return s, Shared(s, b.program, func() func(*Task, uint64) A {
		s.Grow(b.program.Bytes)
		return b.program.Build(s)
	})
}

func (b batch[A]) prepare(t *Task) {
	t.ctx, t.engine, t.resident = b.ctx, b.engine, b.engine.Graph.Resident
	t.maxDegree, t.tally = b.program.MaxDegree, b.tally
}
