package plugin

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

var errStreamEnded = fmt.Errorf("%w: the host has ended the session", lca.ErrClosed)

// callbacks carries any number of calls at once to the host, over the stream of one session.
//
// Each call has a new id, and is in waiting until its reply comes or its caller gives up. Whoever
// takes it out owns its channel, which has room for the one reply, so receive never blocks and a late
// or repeated reply is dropped. Each write holds sending, and none follows stopSending.
type callbacks struct {
	stream wirepb.PluginService_OpenServer
	ended  chan struct{} // closed when no more replies can come

	sending sync.Mutex
	stopped bool

	mu      sync.Mutex
	waiting map[uint64]chan<- *wirepb.OracleReply
	lastID  uint64

	// progress is that of the session's one read of the whole graph.
	progress atomic.Pointer[func(requests int)]
}

func newCallbacks(stream wirepb.PluginService_OpenServer) *callbacks {
	return &callbacks{stream: stream, ended: make(chan struct{}), waiting: map[uint64]chan<- *wirepb.OracleReply{}}
}

func (c *callbacks) send(m *wirepb.OpenResponse) error {
	c.sending.Lock()
	defer c.sending.Unlock()
	if c.stopped || c.stream.Send(m) != nil {
		return errStreamEnded
	}
	return nil
}

// stopSending must come before the stream's handler returns, after which gRPC allows no Send.
func (c *callbacks) stopSending() {
	c.sending.Lock()
	defer c.sending.Unlock()
	c.stopped = true
}

// receive hands out replies until the host ends the stream.
func (c *callbacks) receive() {
	defer close(c.ended)
	for {
		m, err := c.stream.Recv()
		if err != nil {
			return
		}
		if progress := c.progress.Load(); progress != nil && m.GetReply().GetProgress() != nil {
			(*progress)(0)
		} else if waiter := c.take(m.GetReply().GetId()); waiter != nil {
			waiter <- m.GetReply()
		}
	}
}

func (c *callbacks) take(id uint64) chan<- *wirepb.OracleReply {
	c.mu.Lock()
	defer c.mu.Unlock()
	waiter := c.waiting[id]
	delete(c.waiting, id)
	return waiter
}

func (c *callbacks) call(ctx context.Context, call *wirepb.OracleCall) (*wirepb.OracleReply, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	replies := make(chan *wirepb.OracleReply, 1)
	c.mu.Lock()
	c.lastID++
	call.Id = c.lastID
	c.waiting[call.Id] = replies
	c.mu.Unlock()
	defer c.take(call.Id)

	if err := c.send(&wirepb.OpenResponse{Message: &wirepb.OpenResponse_Call{Call: call}}); err != nil {
		return nil, err
	}
	select {
	case reply := <-replies:
		if fault := reply.GetFault(); fault != nil {
			return nil, wire.DecodeFault(fault)
		}
		return reply, nil
	case <-c.ended:
		return nil, errStreamEnded
	case <-ctx.Done():
		// If this fails the stream has ended, which cancels the call as well.
		_ = c.send(&wirepb.OpenResponse{Message: &wirepb.OpenResponse_Cancel{Cancel: call.Id}})
		return nil, ctx.Err()
	}
}
