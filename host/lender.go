package host

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"weak"

	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/protocol/shared"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// Costs are counted in lists sent by calls back. None of these numbers affects an answer.
const (
	listsPerCall = 50
	listsPerFile = 2 * listsPerCall
	bytesPerList = 2048 // what can be copied in the time of one list
)

// lender lets the plugin read lent graphs without calling back, from a copy of their arrays in shared memory.
//
// It keeps the copy of one memory.Graph, which also serves all that are edited from it. It follows the
// rule for renting or buying: a session opens on a copy once calls back have cost as much as making it.
type lender struct {
	limit int64         // on the size of a copy
	rent  atomic.Uint64 // the cost of calls back to a memory.Graph since the last purchase

	mu   sync.Mutex
	kept *keptCopy
}

// keptCopy holds no pointer to its graph, and its file is closed when that has been collected.
type keptCopy struct {
	of      weak.Pointer[uint32]
	file    *os.File
	layout  *wirepb.SharedArrays
	cleanup runtime.Cleanup
	last    version
}

// version is a session that was opened on a copy. The next needs only the lists that differ from its own.
type version struct {
	process *process
	session uint64
	edits   graph.Trie
}

// lend opens a session on the graph, and first adds to its description what the plugin may read by itself.
func (d *lender) lend(g *lca.Graph, to *process, m *wirepb.LentOracle, open func() (*link, error)) (*link, error) {
	can := graph.Of(g)
	m.Bulk = shared.Supported && to.child != nil && can.ReadAll != nil
	layers, inMemory := graph.LayersOf(can.Resident)
	if !m.Bulk || !inMemory {
		return open()
	}
	var kept *keptCopy
	m.Shared, kept = d.share(g, layers, to, true)
	l, err := open()
	if m.Shared.GetSession() != 0 && errors.Is(err, lca.ErrClosed) { // The plugin has dropped that version.
		m.Shared, kept = d.share(g, layers, to, false)
		l, err = open()
	}
	if err == nil && m.Shared != nil {
		d.mu.Lock()
		defer d.mu.Unlock()
		kept.last = version{to, l.opened.Session, layers.Edits}
	}
	return l, err
}

// share returns nil if a copy is not yet worth its cost, or cannot be made. Calls back work in any case.
func (d *lender) share(g *lca.Graph, layers graph.Layers, to *process, fromLast bool) (*wirepb.SharedGraph, *keptCopy) {
	d.mu.Lock()
	defer d.mu.Unlock()
	price, allowed := d.priceOf(layers.Base), min(d.rent.Load()+listsPerCall, math.MaxInt32)
	if price > allowed || shared.Size(layers.Base) > d.limit {
		return nil, nil
	}
	var from version
	if price == 0 && fromLast && d.kept.last.process == to {
		from = d.kept.last
	}
	changed := layers.Edits.AppendChanged(nil, &from.edits, int(allowed-price))
	if price += uint64(len(changed)); price > allowed {
		return nil, nil
	}
	if price > listsPerCall {
		d.rent.Store(0)
	}
	m, err := encodeLists(g, changed)
	if err != nil || proto.Size(m) > wire.MaxMessage/2 {
		return nil, nil
	}
	if from.process != nil {
		m.Base = &wirepb.SharedGraph_Session{Session: from.session}
		return m, d.kept
	}
	arrays, err := d.sendKept(layers.Base, to)
	if err != nil {
		return nil, nil
	}
	m.Base = &wirepb.SharedGraph_Arrays{Arrays: arrays}
	return m, d.kept
}

// encodeLists returns what a resident graph says of some vertices, which it may lack.
func encodeLists(g *lca.Graph, vertices []lca.Vertex) (*wirepb.SharedGraph, error) {
	slices.Sort(vertices)
	m := new(wirepb.SharedGraph)
	for _, v := range slices.Compact(vertices) {
		if _, err := graph.Of(g).Resident.Degree(v); err == nil {
			m.Vertices = append(m.Vertices, v)
		} else {
			m.Removed = append(m.Removed, v)
		}
	}
	lists, err := g.ScoredNeighbors(context.Background(), m.Vertices)
	if err == nil {
		m.Lists, err = wire.EncodeScoredLists(lists, g.Scores())
	}
	return m, err
}

// price returns the cost of copying a graph's arrays, as far as it is known without reading them.
func (d *lender) price(g *graph.Graph) uint64 {
	layers, inMemory := graph.LayersOf(g.Resident)
	if !inMemory {
		return listsPerFile
	}
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.priceOf(layers.Base)
}

func (d *lender) priceOf(a *graph.Arrays) uint64 {
	if d.kept != nil && d.kept.of.Value() == &a.Offsets[0] {
		return 0
	}
	return listsPerFile + uint64(shared.Size(a))/bytesPerList
}

// readAll sends a copy of the whole graph, for a session that is already open.
func (d *lender) readAll(
	ctx context.Context, g *graph.Graph, to *process, maxBytes int64, progress func(int),
) (*wirepb.SharedArrays, error) {
	if g.ReadAll == nil || to.child == nil {
		return nil, graph.ErrLacking
	}
	a, err := g.ReadAll(ctx, maxBytes, progress)
	if err != nil {
		return nil, err
	}
	if shared.Size(a) > maxBytes {
		return nil, fmt.Errorf("%w: the lent graph does not fit in the plugin's cache", lca.ErrTooLarge)
	}
	if layers, inMemory := graph.LayersOf(g.Resident); inMemory && &layers.Base.Offsets[0] == &a.Offsets[0] {
		d.mu.Lock()
		defer d.mu.Unlock()
		return d.sendKept(a, to)
	}
	file, layout, err := shared.Write(a)
	if err != nil {
		return nil, cannotShare(err)
	}
	defer file.Close()
	return send(file, layout, to)
}

// sendKept sends the kept copy, after replacing it if it is of other arrays.
func (d *lender) sendKept(a *graph.Arrays, to *process) (*wirepb.SharedArrays, error) {
	if d.priceOf(a) != 0 {
		d.drop()
		file, layout, err := shared.Write(a)
		if err != nil {
			return nil, cannotShare(err)
		}
		d.kept = &keptCopy{of: weak.Make(&a.Offsets[0]), file: file, layout: layout}
		d.kept.cleanup = runtime.AddCleanup(&a.Offsets[0], func(file *os.File) { file.Close() }, file)
	}
	defer runtime.KeepAlive(a)
	return send(d.kept.file, d.kept.layout, to)
}

func send(file *os.File, layout *wirepb.SharedArrays, to *process) (m *wirepb.SharedArrays, err error) {
	m = proto.CloneOf(layout)
	if m.Ticket, err = to.child.line.Send(int(file.Fd())); err != nil {
		return nil, cannotShare(err)
	}
	return m, nil
}

func cannotShare(err error) error {
	return fmt.Errorf("%w: the lent graph cannot be shared: %w", lca.ErrUnsupported, err)
}

// drop frees the kept copy, as soon as the plugin has done with it.
func (d *lender) drop() {
	if d.kept != nil {
		d.kept.cleanup.Stop()
		d.kept.file.Close()
		d.kept = nil
	}
}

func (d *lender) close() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.drop()
}
