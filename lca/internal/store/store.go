// Package store holds a session's graph: the engine that reads it, what is known of its size, and its
// copy in memory once the questions have made that worth reading.
package store

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// ErrClosed is the error of each call once the store is closed.
var ErrClosed = fmt.Errorf("the session is %w", fault.ErrClosed)

// Options are the fields of lca.Config that concern reading. At most one of Local and Whole is set.
type Options struct {
	Budget       uint64
	Timeout      time.Duration
	Local, Whole bool
	// Uncached is for a view of another store, which keeps the lists.
	Uncached bool
}

// Store is one session's graph. It is safe for concurrent use.
type Store struct {
	Options
	*Shared
	Engine engine.Engine

	// Queries counts the questions that were answered, and BulkReads the reads of the whole graph.
	Queries, BulkReads atomic.Uint64
	// Questions tallies the work for single questions, and Setup all other.
	Questions, Setup reader.Tally

	// graph is the backend, with its passing faults retried and its requests counted as setup.
	graph  graph.Graph
	end    context.CancelCauseFunc
	copier copier

	info    Once[graph.Info]
	count   Once[uint64]
	listing Once[[]uint64] // reserved in the cache
}

// Open returns the store of a graph.
func (shared *Shared) Open(g *graph.Graph, options Options) *Store {
	s := &Store{Options: options, Shared: shared}
	s.graph = s.patient(g)
	e := &s.Engine
	e.Graph, e.Cache, e.Work, e.Budget, e.Label = g, &shared.results, &shared.Work, options.Budget, s.withLabels
	e.Life, s.end = context.WithCancelCause(context.Background())
	if g.Resident == nil {
		var cache *reader.Cache
		if !options.Uncached {
			cache = shared.lists()
		}
		e.Reader, e.Copy = reader.New(e.Life, g, cache, options.Timeout), s.remoteCopy
	}
	return s
}

// Resident reports whether the graph's lists are at hand without a copy.
func (s *Store) Resident() bool { return s.Engine.Graph.Resident != nil }

// End makes the calls in progress stop soon.
func (s *Store) End() { s.end(ErrClosed) }

// Free gives back all that the store holds. Call it after End, once no call is in progress.
func (s *Store) Free() {
	s.dropCopy()
	if listed := s.listing.Load(); listed != nil {
		s.Engine.Cache.Release(8 * int64(cap(*listed)))
	}
	if !s.Resident() {
		s.Engine.Reader.Wait()
	}
	s.Engine.Forget()
}

// WhileOpen runs call with a context that also ends with the store.
func WhileOpen[T any](ctx context.Context, s *Store, call func(context.Context) (T, error)) (result T, err error) {
	if s.Engine.Life.Err() != nil {
		return result, ErrClosed
	}
	if err := ctx.Err(); err != nil {
		return result, err
	}
	ctx, release := s.Engine.Bind(ctx)
	defer release()
	if result, err = call(ctx); err != nil && s.Engine.Life.Err() != nil {
		err = ErrClosed
	}
	return result, err
}
