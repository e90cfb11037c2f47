package lca

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/reader"
	"github.com/nearsight/nearsight/lca/internal/whole"
)

// Demand and cost are counted in lists read one batch at a time. None of these numbers affects an answer.
const (
	// listsPerQuestion is what a cold question reads on a graph of moderate degree.
	listsPerQuestion = 6
	// minDemand keeps a few questions from even asking what the whole graph would cost.
	minDemand = 1 << 10
	// A call of fewer than minBatch questions reads the whole graph only if its own search has cost more
	// than that, and more than minSearch.
	minBatch, minSearch = 64, 1 << 12
)

// bytesPerVertex is the least that a vertex takes in a copy made from lists.
const bytesPerVertex = 12

// graphCopy is a session's whole graph in memory.
type graphCopy struct {
	*whole.Graph
	// engine answers from the copy. It is the session's own if the oracle is resident anyway.
	engine *engine.Engine
}

// copier decides when a session reads its whole graph, and reads it.
//
// It follows the rule for renting or buying: read once the questions so far, and those of the call at
// hand, cost as much as the read would. That never costs much over twice the better choice. At most
// one read is under way. It belongs to the session and not to the call that started it, so a caller's
// deadline does not waste it. After a failure the session stays local for good.
type copier struct {
	copy atomic.Pointer[graphCopy]
	// threshold is the demand below which there is nothing to decide.
	threshold atomic.Uint64
	// outwaited says that the read has taken too long for a caller with a deadline.
	outwaited atomic.Bool

	start    sync.Once
	read     atomic.Pointer[wholeRead] // nil before it starts
	reserved int64
}

// wholeRead is a session's one read of its whole graph.
type wholeRead struct {
	// queued says that another session's read came first. That one may be slow, or be waiting for an
	// answer of this session, so under Auto no question waits.
	queued bool
	done   chan struct{}
	fault  error // a fault of the graph itself, set before done is closed
}

// copyFor returns the graph in memory, or nil to stay local. The call at hand has so many questions,
// and its own work so far and the demand of the whole session are given in lists.
func (s *driver) copyFor(ctx context.Context, questions int, work, demand uint64) (*graphCopy, error) {
	c := &s.copier
	switch copied := c.copy.Load(); {
	case copied != nil || s.strategy == Local:
		return copied, nil
	case s.strategy == Whole:
		return s.readWhole(ctx)
	case questions < minBatch && work < minSearch:
		return nil, nil
	case questions < minBatch:
		demand = work
	}
	threshold := c.threshold.Load()
	if demand < max(minDemand, threshold) {
		return nil, nil
	}
	ctx, cancel := halfOfTime(ctx)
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

// halfOfTime bounds an attempt at the whole graph, so that a caller with a deadline can still go on locally.
func halfOfTime(ctx context.Context) (context.Context, context.CancelFunc) {
	if deadline, ok := ctx.Deadline(); ok {
		return context.WithTimeout(ctx, time.Until(deadline)/2)
	}
	return ctx, func() {}
}

// demand is the work of the session so far, and of so many more questions.
func (s *driver) demand(questions int) uint64 {
	work := s.questions.Work() + s.setup.Work()
	if s.engine.Resident != nil { // There a list counts only once, however often it is read.
		work = max(work, listsPerQuestion*s.queries.Load())
	}
	return work + listsPerQuestion*uint64(questions)
}

func (s *driver) bulkCost(ctx context.Context, limit uint64) (uint64, error) {
	return whileOpen(ctx, s, func(ctx context.Context) (cost uint64, err error) {
		if bulk, ok := s.oracle.(BulkReader); ok {
			cost, err = request(ctx, s, func(ctx context.Context) (uint64, error) { return bulk.BulkCost(ctx, limit) })
			if !errors.Is(err, ErrUnsupported) {
				return cost, err
			}
		}
		cost = 0
		for page, err := range paging.Vertices(ctx, lister{s}) {
			if cost += uint64(len(page)); err != nil || cost >= limit {
				return cost, err
			}
			if cost > uint64(s.engine.Cache.Room()/bytesPerVertex) {
				return 0, ErrTooLarge
			}
		}
		return cost, nil
	})
}

// readWhole starts the read unless that has been done, and waits for it. A caller with a deadline
// waits for half of its time, and then goes on locally.
func (s *driver) readWhole(ctx context.Context) (*graphCopy, error) {
	ctx, cancel := halfOfTime(ctx)
	defer cancel()
	return s.awaitCopy(ctx)
}

// awaitCopy is readWhole for as long as the context lasts.
func (s *driver) awaitCopy(ctx context.Context) (*graphCopy, error) {
	c := &s.copier
	c.start.Do(func() { c.read.Store(s.startRead(ctx)) })
	read := c.read.Load()
	if _, hurried := ctx.Deadline(); (!hurried || !c.outwaited.Load()) && (!read.queued || s.strategy == Whole) {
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
func (s *driver) startRead(ctx context.Context) *wholeRead {
	read := &wholeRead{done: make(chan struct{})}
	select {
	case s.provider.copying <- struct{}{}:
	default:
		read.queued = true
	}
	go func() {
		defer close(read.done)
		ctx, release := s.engine.Bind(context.WithoutCancel(ctx))
		defer release()
		if read.queued {
			select {
			case s.provider.copying <- struct{}{}:
			case <-ctx.Done():
				return
			}
		}
		defer func() { <-s.provider.copying }()
		if err := s.makeCopy(ctx); errors.Is(err, ErrInconsistent) || errors.Is(err, ErrBadGraph) {
			read.fault = s.withLabels(ctx, err)
		}
	}()
	return read
}

func (s *driver) makeCopy(ctx context.Context) error {
	room := s.engine.Cache.Room()
	g, bytes, err := s.readArrays(ctx, room)
	if errors.Is(err, errNotBulk) {
		if _, claimed := s.oracle.(BulkReader); claimed && s.strategy != Whole {
			return err // The decision rested on a cost that does not apply.
		}
		g, bytes, err = s.collect(ctx, room)
	}
	if err != nil {
		return err
	}
	if !s.engine.Cache.Reserve(bytes) {
		return ErrTooLarge
	}
	copied := &graphCopy{g, &s.engine}
	if s.engine.Resident == nil {
		copied.engine = s.engine.On(g, g)
		s.engine.Forget() // It holds lists that no new question will read.
	}
	s.copier.reserved = bytes
	if s.engine.Resident == nil || bytes > 0 { // Taking a resident graph's own arrays reads nothing.
		s.bulkReads.Add(1)
		s.setup.Read[reader.WholeList].Add(g.Count())
	}
	s.copier.copy.Store(copied)
	return nil
}

var errNotBulk = errors.New("the oracle has no bulk read of its own")

func (s *driver) readArrays(ctx context.Context, room int64) (*whole.Graph, int64, error) {
	bulk, ok := s.oracle.(BulkReader)
	if !ok {
		return nil, 0, errNotBulk
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	progress := func(int) {}
	if s.engine.Resident == nil {
		stalled := time.AfterFunc(s.timeout, cancel)
		defer stalled.Stop()
		progress = func(requests int) {
			s.setup.Trips.Add(uint64(requests))
			stalled.Reset(s.timeout)
		}
	}
	a, err := bulk.ReadAll(ctx, BulkRequest{MaxBytes: room, Progress: progress})
	switch {
	case errors.Is(err, ErrUnsupported), err == nil && reflect.TypeOf(a.Source) != reflect.TypeOf(s.oracle):
		return nil, 0, errNotBulk
	case err != nil:
		return nil, 0, err
	}
	slots := len(a.Offsets) - 1
	if slots < 0 || int(a.Offsets[slots]) != len(a.Targets) || a.Vertices != nil && len(a.Vertices) != slots || a.Labels != nil && len(a.Labels) != slots ||
		s.scores.Edges != "" && len(a.Weights) != len(a.Targets) || s.scores.Priorities && len(a.Priorities) != slots {
		return nil, 0, fmt.Errorf("%w: the lengths of the oracle's arrays do not fit each other; see lca.Arrays", ErrInconsistent)
	}
	return &whole.Graph{
		IDs: a.Vertices, First: a.First, Holes: a.Holes, Offsets: a.Offsets, Targets: a.Targets,
		Weights: a.Weights, Priorities: a.Priorities, Labels: a.Labels,
	}, a.Bytes, nil
}

// collect reads the graph list by list.
func (s *driver) collect(ctx context.Context, room int64) (*whole.Graph, int64, error) {
	vertices, err := s.listAll(ctx, room/bytesPerVertex)
	if err != nil {
		return nil, 0, err
	}
	c := whole.NewCollector(vertices, s.engine.Reader.Scoring)
	var tally reader.Tally
	defer func() { s.setup.Trips.Add(tally.Trips.Load()) }()
	for start := 0; start < len(vertices); start += pageSize {
		records, err := s.engine.Scan(ctx, reader.WholeList, vertices[start:min(start+pageSize, len(vertices))], &tally)
		for i := 0; err == nil && i < len(records); i++ {
			err = c.Add(records[i].List)
		}
		if err != nil {
			return nil, 0, err
		}
		if c.Bytes() > room {
			return nil, 0, ErrTooLarge
		}
	}
	g, err := c.Finish()
	return g, c.Bytes(), err
}

// listAll returns all the vertices, or [ErrTooLarge] if there are more than most.
func (s *driver) listAll(ctx context.Context, most int64) ([]Vertex, error) {
	all := []Vertex{}
	for page, err := range paging.Vertices(ctx, lister{s}) {
		if err != nil {
			return nil, err
		}
		if all = append(all, page...); int64(len(all)) > most {
			return nil, ErrTooLarge
		}
	}
	return all, nil
}

// remoteCopy is [engine.Engine].Copy for a remote graph.
func (s *driver) remoteCopy(ctx context.Context, vertices []Vertex, work uint64) (*engine.Engine, error) {
	copied, err := s.copyFor(ctx, len(vertices), work, s.demand(len(vertices)))
	if copied == nil {
		return nil, err
	}
	return copied.engine, s.checkAbsent(ctx, copied, vertices)
}

// checkAbsent asks the oracle about the vertices that the copy lacks. Some backends have no such
// thing as an unknown vertex, and take it for an isolated one.
func (s *driver) checkAbsent(ctx context.Context, copied *graphCopy, vertices []Vertex) error {
	absent := copied.Absent(vertices)
	if len(absent) == 0 {
		return nil
	}
	ctx, release := s.engine.Bind(ctx)
	defer release()
	records, err := s.engine.Scan(ctx, reader.WholeList, absent, &s.questions)
	for i, record := range records {
		if record.Degree > 0 {
			return s.withLabels(ctx, fault.About(ErrInconsistent, "vertex %v lists %v, but is not among the vertices",
				fault.Vertex(absent[i]), fault.Vertex(record.Neighbors[0])))
		}
	}
	return err
}

// dropCopy waits for a read that is under way, once the session's life has ended, and frees the copy.
func (s *driver) dropCopy() {
	if read := s.copier.read.Load(); read != nil {
		<-read.done
	}
	if copied := s.copier.copy.Swap(nil); copied != nil {
		copied.engine.Forget()
	}
	s.engine.Cache.Release(s.copier.reserved)
}
