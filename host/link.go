package host

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// link is a session's Open stream to one plugin process. The session exists there for as long as the
// stream does, and the stream carries the calls to a lent graph.
//
// Only receive reads the stream. It sets err before it closes ended, and a link that has ended never
// works again: the session opens another. Each write holds sending, and none follows close. A call to
// the lent graph has its own goroutine, which is in serving until it is answered or cancelled, and in
// served until it returns. The end of the stream cancels them all.
type link struct {
	process *process
	server  *oracleServer // nil unless the graph is lent
	stream  wirepb.PluginService_OpenClient
	abort   context.CancelFunc
	opened  *wirepb.Opened
	counted lca.Stats // what the statsTotal has seen of this link, under its lock

	ended chan struct{} // closed when the stream has ended, with err set
	err   error

	sending sync.Mutex
	closing bool

	mu      sync.Mutex
	serving map[uint64]context.CancelFunc // the calls to the lent graph that are in progress
	served  sync.WaitGroup
}

// openLink opens a session in the process. The context and the deadline cover only the opening.
func openLink(ctx context.Context, deadline time.Time, p *process, first *wirepb.OpenRequest, server *oracleServer) (*link, error) {
	l := &link{process: p, server: server, ended: make(chan struct{}), serving: map[uint64]context.CancelFunc{}}
	life, abort := context.WithCancel(context.Background())
	l.abort = abort
	defer context.AfterFunc(ctx, abort)()

	var err error
	if l.stream, err = p.rpc.Open(wire.SendDeadline(life, deadline)); err != nil {
		abort()
		return nil, p.callError(err)
	}
	ready := make(chan *wirepb.Opened, 1)
	go l.receive(life, ready)
	l.send(first)
	select {
	case l.opened = <-ready:
		return l, nil
	case <-l.ended:
		if len(ready) > 0 {
			l.opened = <-ready
			return l, nil
		}
		l.drain()
		return nil, p.callError(l.err)
	}
}

func (l *link) alive() bool {
	if l == nil {
		return false
	}
	select {
	case <-l.ended:
		return false
	default:
		return l.process.alive()
	}
}

// send leaves a failure for receive to find.
func (l *link) send(m *wirepb.OpenRequest) {
	l.sending.Lock()
	defer l.sending.Unlock()
	if !l.closing {
		_ = l.stream.Send(m)
	}
}

func (l *link) receive(ctx context.Context, ready chan<- *wirepb.Opened) {
	defer close(l.ended)
	defer l.abort()
	for {
		var m *wirepb.OpenResponse
		if m, l.err = l.stream.Recv(); l.err != nil {
			return
		}
		switch m := m.Message.(type) {
		case *wirepb.OpenResponse_Opened:
			select {
			case ready <- m.Opened:
			default:
			}
		case *wirepb.OpenResponse_Call:
			l.serve(ctx, m.Call)
		case *wirepb.OpenResponse_Cancel:
			l.cancel(m.Cancel)
		}
	}
}

func (l *link) serve(ctx context.Context, call *wirepb.OracleCall) {
	if l.server == nil {
		return
	}
	ctx, cancel := context.WithCancel(ctx)
	l.mu.Lock()
	l.serving[call.Id] = cancel
	l.mu.Unlock()
	l.served.Go(func() {
		defer l.cancel(call.Id)
		l.server.answer(ctx, l.process, call, func(reply *wirepb.OracleReply) {
			// The error of a call that we cancelled is not the graph's.
			if ctx.Err() == nil {
				l.send(&wirepb.OpenRequest{Message: &wirepb.OpenRequest_Reply{Reply: reply}})
			}
		})
	})
}

func (l *link) cancel(id uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if cancel := l.serving[id]; cancel != nil {
		cancel()
		delete(l.serving, id)
	}
}

// drain waits for the lent graph to return from its calls, so that its owner may then release it.
// It gives up on one that ignores its context.
func (l *link) drain() {
	if l.server == nil {
		return
	}
	idle := make(chan struct{})
	go func() {
		l.served.Wait()
		close(idle)
	}()
	select {
	case <-idle:
	case <-time.After(l.process.timeouts.grace):
	}
}

// close returns the error with which the plugin closed the graph. A plugin that is dead or frozen
// is no error here: nothing is left to do about it.
func (l *link) close() error {
	defer time.AfterFunc(l.process.timeouts.grace, l.abort).Stop()
	l.sending.Lock()
	l.closing = true
	_ = l.stream.CloseSend() // It never fails.
	l.sending.Unlock()
	<-l.ended
	l.drain()
	if fault, failed := errors.AsType[*wire.Fault](wire.FromStatus(l.err)); failed {
		return fault
	}
	return nil
}
