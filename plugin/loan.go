package plugin

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/protocol/shared"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// linger is how long after its session a version can still be the base of another.
const linger = time.Second

// loan is a session's lent graph, with the host's memory that it has mapped.
type loan struct {
	oracleClient
	server  *server
	session uint64
	version *version // nil unless the session opened on a shared graph

	reading sync.Mutex
	whole   *mapping // nil unless it has read the graph in bulk since
}

// version is a shared graph. Versions that differ by edits have one mapping.
type version struct {
	graph.Layers
	mapping *mapping
}

// mapping is unmapped by the last of its users.
type mapping struct {
	arrays *graph.Arrays
	unmap  func() error
	users  atomic.Int64
}

func (m *mapping) release() {
	if m != nil && m.users.Add(-1) == 0 {
		_ = m.unmap() // It fails only for memory that is not mapped.
	}
}

// graph returns the lent graph, with the faster ways to read it that the host offers.
func (l *loan) graph(ctx context.Context) (*lca.Graph, error) {
	resolved, err := lca.NewGraph(&l.oracleClient)
	if err != nil {
		return nil, err
	}
	g := graph.Of(resolved)
	if l.can.Bulk {
		g.BulkCost = l.bulkCost
		g.ReadAll = func(ctx context.Context, maxBytes int64, progress func(int)) (*graph.Arrays, error) {
			return l.readAll(ctx, g.Scoring, maxBytes, progress)
		}
	}
	if l.can.Shared == nil {
		return resolved, nil
	}
	if l.version, err = l.base(ctx, g.Scoring); err != nil {
		return nil, err
	}
	if err := l.version.edit(l.can.Shared, l.scores); err != nil {
		return nil, err
	}
	layers := &l.version.Layers
	g.Resident, g.ResidentScores = layers, layers
	g.Lists, g.Degrees = graph.OneByOne(g.ResidentList), graph.OneByOne(layers.Degree)
	if unedited := len(layers.Edits.AppendChanged(nil, new(graph.Trie), 0)) == 0; unedited {
		g.BulkCost = func(context.Context, uint64) (uint64, error) { return 0, nil }
		g.ReadAll = func(context.Context, int64, func(int)) (*graph.Arrays, error) { return layers.Base, nil }
	}
	return resolved, nil
}

// base returns a new version, the same as the one from which the host describes its graph.
func (l *loan) base(ctx context.Context, scoring graph.Scoring) (*version, error) {
	if arrays := l.can.Shared.GetArrays(); arrays != nil {
		m, err := l.receive(ctx, arrays, scoring)
		if err != nil {
			return nil, err
		}
		return &version{graph.Layers{Base: m.arrays}, m}, nil
	}
	l.server.mu.RLock()
	defer l.server.mu.RUnlock()
	base := l.server.loans[l.can.Shared.GetSession()]
	if base == nil || base.version == nil {
		return nil, fmt.Errorf("%w: the plugin no longer has that session's graph; send the arrays", lca.ErrClosed)
	}
	base.version.mapping.users.Add(1)
	return new(*base.version), nil
}

func (v *version) edit(m *wirepb.SharedGraph, scores lca.Scores) error {
	lists, err := wire.DecodeScoredLists(m.Lists, scores)
	if err != nil {
		return err
	}
	if len(lists) != len(m.Vertices) {
		return fmt.Errorf("%w: %d vertices came with %d lists", lca.ErrInconsistent, len(m.Vertices), len(lists))
	}
	for i, list := range lists {
		r := &graph.Record{ID: m.Vertices[i], Present: true, Neighbors: list.Neighbors, Weights: list.Weights, Data: graph.NoData}
		r.Same, r.Different, r.Data.Source = list.Same, list.Different, list.Source
		if scores.Priorities {
			r.Data.Priority = list.Priority
		}
		v.Edits = v.Edits.With(r)
	}
	for _, id := range m.Removed {
		v.Edits = v.Edits.With(&graph.Record{ID: id})
	}
	return nil
}

func (l *loan) bulkCost(ctx context.Context, limit uint64) (uint64, error) {
	return l.count(ctx, true, &wirepb.OracleCall{Method: &wirepb.OracleCall_BulkCost{BulkCost: max(limit, 1)}})
}

// readAll keeps one mapping for the session and all that are derived from it.
func (l *loan) readAll(ctx context.Context, scoring graph.Scoring, maxBytes int64, progress func(int)) (*graph.Arrays, error) {
	l.reading.Lock()
	defer l.reading.Unlock()
	if l.whole != nil {
		return l.whole.arrays, nil
	}
	l.host.progress.Store(&progress)
	progress(1)
	call := &wirepb.OracleCall{Method: &wirepb.OracleCall_Arrays{Arrays: maxBytes}}
	m, err := ask(ctx, &l.oracleClient, true, call, (*wirepb.OracleReply).GetArrays)
	if err != nil {
		return nil, err
	}
	if l.whole, err = l.receive(ctx, m, scoring); err != nil {
		return nil, err
	}
	l.whole.arrays.Bytes = shared.Size(l.whole.arrays)
	return l.whole.arrays, nil
}

// receive maps the file that the host has sent, for one user.
func (l *loan) receive(ctx context.Context, arrays *wirepb.SharedArrays, scoring graph.Scoring) (*mapping, error) {
	if l.server.host == nil {
		return nil, fmt.Errorf("%w: shared arrays go only with a lifeline", lca.ErrInvalidOptions)
	}
	file, err := l.server.host.Claim(ctx, arrays.Ticket)
	if err != nil {
		return nil, fmt.Errorf("receiving the lent graph: %w", err)
	}
	defer file.Close()
	m := new(mapping)
	if m.arrays, m.unmap, err = shared.Map(file, arrays, scoring); err != nil {
		return nil, fmt.Errorf("mapping the lent graph: %w", err)
	}
	m.users.Store(1)
	return m, nil
}

// end releases the mappings. The session must have been closed.
func (l *loan) end() {
	l.whole.release()
	forget := func() {
		l.server.mu.Lock()
		defer l.server.mu.Unlock()
		delete(l.server.loans, l.session)
	}
	if l.version == nil {
		forget()
		return
	}
	time.AfterFunc(linger, func() {
		forget()
		l.version.mapping.release()
	})
}
