package reader

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/nearsight/nearsight/internal/base/retry"
)

// merger joins the wants of concurrent callers into shared requests, and asks for no vertex that is
// already on its way.
//
// A shared request is sent once. If it fails, nobody knows whose vertex was at fault, so each caller
// insists, alone, on just the vertices that it needs. No caller is failed by another's vertex, or by
// one that was fetched ahead.
type merger struct {
	reader *Reader
	detail Detail
	fetch  Fetch

	mu      sync.Mutex
	pending map[uint64]place
	open    *request // waits for its turn and still takes vertices
}

type request struct {
	vertices []uint64
	waiters  int
	callers  []*Caller
	cancel   context.CancelFunc

	done   chan struct{} // closed once the fields below are set
	values []Record      // nil after a fault
	took   time.Duration
}

type place struct {
	request *request
	index   int
}

func (m *merger) get(ctx context.Context, caller *Caller, needed, expected []uint64, put func(uint64, Record), tally *Tally) (complete bool, err error) {
	wanted := slices.Concat(needed, expected)
	places := m.join(caller, wanted, tally)
	caller.Done()
	defer m.leave(places)

	var missing []uint64
	var lost time.Duration
	complete = true
	for i, p := range places {
		if i == 0 || p.request != places[i-1].request {
			select {
			case <-p.request.done:
			case <-ctx.Done():
				return false, retry.Ended(ctx, nil)
			}
		}
		if p.request.values != nil {
			put(wanted[i], p.request.values[p.index])
			continue
		}
		complete, lost = false, max(lost, p.request.took)
		if i < len(needed) {
			missing = append(missing, wanted[i])
		}
	}
	if len(missing) == 0 {
		return complete, nil
	}
	values, err := m.insist(ctx, missing, m.reader.timeout-min(lost, m.reader.timeout/2), tally)
	for i, value := range values {
		put(missing[i], value)
		m.reader.keep(missing[i], value)
	}
	return false, err
}

// join finds each vertex a place in a request.
func (m *merger) join(caller *Caller, vertices []uint64, tally *Tally) []place {
	m.mu.Lock()
	defer m.mu.Unlock()
	places := make([]place, len(vertices))
	for i, v := range vertices {
		p, ok := m.pending[v]
		if !ok {
			if m.open == nil || len(m.open.vertices) == maxRequest {
				ctx, cancel := context.WithCancel(m.reader.life)
				req := &request{cancel: cancel, done: make(chan struct{})}
				m.open = req
				party := caller.party.Load()
				m.reader.senders.Go(func() {
					party.wait(ctx)
					m.send(ctx, req, tally)
				})
			}
			p = place{m.open, len(m.open.vertices)}
			m.open.vertices = append(m.open.vertices, v)
			m.pending[v] = p
		}
		if p.request.waiters++; !slices.Contains(p.request.callers, caller) {
			p.request.callers = append(p.request.callers, caller)
		}
		places[i] = p
	}
	return places
}

// leave ends the requests that nobody waits for any more. Until then a finished request still
// serves newcomers, who may have missed the cache a moment before it was filled.
func (m *merger) leave(places []place) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, p := range places {
		req := p.request
		if req.waiters--; req.waiters > 0 {
			continue
		}
		req.cancel()
		m.forget(req)
	}
}

func (m *merger) forget(req *request) {
	if m.open == req {
		m.open = nil
	}
	for _, v := range req.vertices {
		if m.pending[v].request == req {
			delete(m.pending, v)
		}
	}
}

func (m *merger) send(ctx context.Context, req *request, tally *Tally) {
	defer close(req.done)
	// Half of the time is left for the callers to insist in.
	ctx, cancel := context.WithTimeout(ctx, m.reader.timeout/2)
	defer cancel()
	start := time.Now()
	values, err := m.callInTurn(ctx, req, tally)
	if req.took = time.Since(start); err != nil {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.forget(req)
		return
	}
	req.values = values
	for i, v := range req.vertices {
		m.reader.keep(v, values[i])
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	formParty(req.callers, req.took)
}

// callInTurn leaves the request open to more vertices until its turn comes.
func (m *merger) callInTurn(ctx context.Context, req *request, tally *Tally) ([]Record, error) {
	if err := m.reader.acquire(ctx); err != nil {
		return nil, err
	}
	defer m.reader.release()
	m.mu.Lock()
	if m.open == req {
		m.open = nil
	}
	m.mu.Unlock()
	return m.call(ctx, req.vertices, tally)
}
