package store

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// Demand and cost are counted in lists read one batch at a time. None of these numbers affects an answer.
const (
	// listsPerQuestion is what a cold question reads on a graph of moderate degree.
	listsPerQuestion = 6
	// minDemand keeps a few questions from even asking what the whole graph would cost.
	minDemand = 1 << 10
	// MinBatch is the least number of questions for which a call reads the whole graph, unless its own
	// search has cost more than the read, and more than minSearch.
	MinBatch  = 64
	minSearch = 1 << 12
)

// bytesPerVertex is the least that a vertex takes in a copy made from lists.
const bytesPerVertex = 12

// Copy is a session's whole graph in memory.
type Copy struct {
	*graph.Arrays
	// Engine answers from the copy. It is the session's own if the oracle is resident anyway.
	Engine *engine.Engine
}

// copier decides when a session reads its whole graph, and reads it.
//
// It follows the rule for renting or buying: read once the questions so far, and those of the call at
// hand, cost as much as the read would. That never costs much over twice the better choice. At most
// one read is under way. It belongs to the session and not to the call that started it, so a caller's
// deadline does not waste it. After a failure the session stays local for good.
type copier struct {
	copy atomic.Pointer[Copy]
	// threshold is the demand below which there is nothing to decide.
	threshold atomic.Uint64
	// outwaited says that the read has taken too long for a caller with a deadline.
	outwaited atomic.Bool

	start sync.Once
	read  atomic.Pointer[wholeRead] // nil before it starts
}

// wholeRead is a session's one read of its whole graph.
type wholeRead struct {
	// queued says that another session's read came first. That one may be slow, or be waiting for an
	// answer of this session, so under Auto no question waits.
	queued bool
	done   chan struct{}
	fault  error // a fault of the graph itself, set before done is closed
}

// CopyFor returns the graph in memory, or nil to stay local. The call at hand has so many questions,
// and its own work so far is given in lists.
func (s *Store) CopyFor(ctx context.Context, questions int, work uint64) (*Copy, error) {
	c, demand := &s.copier, work
	switch copied := c.copy.Load(); {
	case copied != nil || s.Local:
		return copied, nil
	case s.Whole:
		return s.readWhole(ctx)
	case questions < MinBatch && work < minSearch:
		return nil, nil
	case questions >= MinBatch:
		demand = s.demand(questions)
	}
	threshold := c.threshold.Load()
	if demand < max(minDemand, threshold) {
		return nil, nil
	}
	ctx, cancel := HalfOfTime(ctx)
	defer cancel()
	if c.read.Load() == nil {
		// Counting further than is needed now spares asking again soon. One caller asks, and the others go on.
		if !c.threshold.CompareAndSwap(threshold, 4*demand) {
			return nil, nil
		}
		cost, err := s.bulkCost(ctx, 4*demand)
		if err != nil {
			return nil, nil // The questions themselves will meet a lasting fault.
		}
		if c.threshold.Store(cost); demand < cost {
			return nil, nil
		}
	}
	copied, _ := s.awaitCopy(ctx) // A fault that these questions do not meet must not fail them.
	return copied, nil
}

// HalfOfTime bounds an attempt at the whole graph, so that a caller with a deadline can still go on locally.
func HalfOfTime(ctx context.Context) (context.Context, context.CancelFunc) {
	if deadline, ok := ctx.Deadline(); ok {
		return context.WithTimeout(ctx, time.Until(deadline)/2)
	}
	return ctx, func() {}
}

// demand is the work of the session so far, and of so many more questions.
func (s *Store) demand(questions int) uint64 {
	work := s.Questions.Work() + s.Setup.Work()
	if s.Resident() { // There a list counts only once, however often it is read.
		work = max(work, listsPerQuestion*s.Queries.Load())
	}
	return work + listsPerQuestion*uint64(questions)
}

func (s *Store) bulkCost(ctx context.Context, limit uint64) (uint64, error) {
	return WhileOpen(ctx, s, func(ctx context.Context) (cost uint64, err error) {
		if s.graph.BulkCost != nil {
			cost, err = request(ctx, s, func(ctx context.Context) (uint64, error) { return s.graph.BulkCost(ctx, limit) })
			if !errors.Is(err, fault.ErrUnsupported) {
				return cost, err
			}
		}
		cost = 0
		for page, err := range paging.Vertices(ctx, s) {
			if cost += uint64(len(page)); err != nil || cost >= limit {
				return cost, err
			}
			if cost > uint64(s.Engine.Cache.Room()/bytesPerVertex) {
				return 0, fault.ErrTooLarge
			}
		}
		return cost, nil
	})
}

// readWhole starts the read unless that has been done, and waits for it. A caller with a deadline
// waits for half of its time, and then goes on locally.
func (s *Store) readWhole(ctx context.Context) (*Copy, error) {
	ctx, cancel := HalfOfTime(ctx)
	defer cancel()
	return s.awaitCopy(ctx)
}

// awaitCopy is readWhole for as long as the context lasts.
func (s *Store) awaitCopy(ctx context.Context) (*Copy, error) {
	c := &s.copier
	c.start.Do(func() { c.read.Store(s.startRead(ctx)) })
	read := c.read.Load()
	if _, hurried := ctx.Deadline(); (!hurried || !c.outwaited.Load()) && (!read.queued || s.Whole) {
		select {
		case <-read.done:
		case <-ctx.Done():
			if errors.Is(ctx.Err(), context.DeadlineExceeded) {
				c.outwaited.Store(true)
			}
		}
	}
	select {
	case <-read.done:
		return c.copy.Load(), read.fault
	default:
		return nil, nil
	}
}

// startRead reads the graph in the background. Sessions read one at a time, since each may take all
// the room that is left.
func (s *Store) startRead(ctx context.Context) *wholeRead {
	read := &wholeRead{done: make(chan struct{})}
	select {
	case s.copying <- struct{}{}:
	default:
		read.queued = true
	}
	go func() {
		defer close(read.done)
		ctx, release := s.Engine.Bind(context.WithoutCancel(ctx))
		defer release()
		if read.queued {
			select {
			case s.copying <- struct{}{}:
			case <-ctx.Done():
				return
			}
		}
		defer func() { <-s.copying }()
		if err := s.makeCopy(ctx); errors.Is(err, fault.ErrInconsistent) || errors.Is(err, fault.ErrBadGraph) {
			read.fault = s.withLabels(ctx, err)
		}
	}()
	return read
}

func (s *Store) makeCopy(ctx context.Context) error {
	room := s.Engine.Cache.Room()
	arrays, err := s.readArrays(ctx, room)
	// Unless the graph is wanted anyway, a decision that rested on the cost of a bulk read does not hold.
	if errors.Is(err, fault.ErrUnsupported) && (s.graph.ReadAll == nil || s.Whole) {
		arrays, err = s.collect(ctx, room)
	}
	if err != nil {
		return err
	}
	if !s.Engine.Cache.Reserve(arrays.Bytes) {
		return fault.ErrTooLarge
	}
	copied := &Copy{arrays, &s.Engine}
	if !s.Resident() {
		copied.Engine = s.Engine.On(arrays)
		s.Engine.Forget() // It holds lists that no new question will read.
	}
	if !s.Resident() || arrays.Bytes > 0 { // Taking a resident graph's own arrays reads nothing.
		s.BulkReads.Add(1)
		s.Setup.Read[reader.WholeList].Add(arrays.Count())
	}
	s.copier.copy.Store(copied)
	return nil
}

func (s *Store) readArrays(ctx context.Context, room int64) (*graph.Arrays, error) {
	if s.graph.ReadAll == nil {
		return nil, graph.ErrLacking
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	progress := func(int) {}
	if !s.Resident() {
		stalled := time.AfterFunc(s.Timeout, cancel)
		defer stalled.Stop()
		progress = func(requests int) {
			s.Setup.Trips.Add(uint64(requests))
			stalled.Reset(s.Timeout)
		}
	}
	return s.graph.ReadAll(ctx, room, progress)
}

// collect reads the graph list by list.
func (s *Store) collect(ctx context.Context, room int64) (*graph.Arrays, error) {
	vertices, err := s.listAll(ctx, room/bytesPerVertex)
	if err != nil {
		return nil, err
	}
	var tally reader.Tally
	defer func() { s.Setup.Trips.Add(tally.Trips.Load()) }()
	return s.graph.Collect(ctx, vertices, func(ctx context.Context, page []uint64) ([]graph.List, error) {
		return s.scan(ctx, page, &tally)
	}, room)
}

// listAll returns all the vertices, or ErrTooLarge if there are more than most.
func (s *Store) listAll(ctx context.Context, most int64) ([]uint64, error) {
	all := []uint64{}
	for page, err := range paging.Vertices(ctx, s) {
		if err != nil {
			return nil, err
		}
		if all = append(all, page...); int64(len(all)) > most {
			return nil, fault.ErrTooLarge
		}
	}
	return all, nil
}

// remoteCopy is [engine.Engine].Copy for a remote graph.
func (s *Store) remoteCopy(ctx context.Context, vertices []uint64, work uint64) (*engine.Engine, error) {
	copied, err := s.CopyFor(ctx, len(vertices), work)
	if copied == nil {
		return nil, err
	}
	return copied.Engine, s.CheckAbsent(ctx, copied, vertices)
}

// CheckAbsent asks the oracle about the vertices that the copy lacks. Some backends have no such
// thing as an unknown vertex, and take it for an isolated one.
func (s *Store) CheckAbsent(ctx context.Context, copied *Copy, vertices []uint64) error {
	absent := copied.Absent(vertices)
	if len(absent) == 0 {
		return nil
	}
	ctx, release := s.Engine.Bind(ctx)
	defer release()
	records, err := s.Engine.Scan(ctx, reader.WholeList, absent, &s.Questions)
	for i, record := range records {
		if record.Degree > 0 {
			return s.withLabels(ctx, fault.About(fault.ErrInconsistent, "vertex %v lists %v, but is not among the vertices",
				fault.Vertex(absent[i]), fault.Vertex(record.Neighbors[0])))
		}
	}
	return err
}

// dropCopy waits for a read that is under way, once the session's life has ended, and frees the copy.
func (s *Store) dropCopy() {
	if read := s.copier.read.Load(); read != nil {
		<-read.done
	}
	if copied := s.copier.copy.Swap(nil); copied != nil {
		copied.Engine.Forget()
		s.Engine.Cache.Release(copied.Bytes)
	}
}
