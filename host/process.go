package host

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"time"

	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/connectivity"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/status"

	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// exitError marks an error that came of the plugin's death, so that the call may succeed if repeated.
type exitError struct {
	error
	crashed bool // by a panic or the like, and not by a signal from outside
}

func (e exitError) Unwrap() error { return e.error }

// errDisconnected ends a process whose death is still to be explained.
var errDisconnected = errors.New("disconnected")

// process is one run of the plugin, from its handshake to its exit.
//
// It is alive until ctx ends, and never again. The first cause given to end stands: the provider was
// closed, the plugin froze, or errDisconnected. Then watch, and nothing else, stops the process, sets
// lasted and closes gone. The exit status and the last output can be read only after that.
type process struct {
	child    *child // nil, like client, in a dispensed plugin, which its own host watches and stops
	client   *goplugin.Client
	conn     *grpc.ClientConn
	rpc      wirepb.PluginServiceClient
	timeouts timeouts
	dir      string // its working directory, if that is known

	ctx context.Context // ends when the process is of no further use
	end context.CancelCauseFunc
	// gone is closed once the process has exited and all that served it has stopped.
	gone chan struct{}
	// lasted says that it lived for longer than shortLife.
	lasted atomic.Bool
	// missed counts the health checks that are overdue.
	missed atomic.Int32
}

func newProcess(ctx context.Context, conn *grpc.ClientConn, timeouts timeouts) *process {
	p := &process{conn: conn, rpc: wirepb.NewPluginServiceClient(conn), timeouts: timeouts, gone: make(chan struct{})}
	p.ctx, p.end = context.WithCancelCause(ctx)
	return p
}

func connect(ctx context.Context, client *goplugin.Client, c *child, timeouts timeouts) (*process, error) {
	dir, _ := os.Getwd() // Without one, no relative path opens anyway.
	protocol, err := client.Client()
	if err != nil {
		return nil, err
	}
	p := newProcess(context.Background(), protocol.(*goplugin.GRPCClient).Conn, timeouts) // No other protocol is allowed.
	p.child, p.client, p.dir = c, client, dir
	// go-plugin overlooks a connection that fails, as one does whose certificate is wrong.
	if err := p.check(ctx); err != nil {
		return nil, err
	}
	return p, nil
}

// check is go-plugin's Ping with a context.
func (p *process) check(ctx context.Context) error {
	_, err := grpc_health_v1.NewHealthClient(p.conn).Check(ctx, &grpc_health_v1.HealthCheckRequest{Service: goplugin.GRPCServiceName})
	return err
}

func (p *process) alive() bool { return p != nil && p.ctx.Err() == nil }

// watch runs for the life of the process, and then clears it away.
func (p *process) watch() {
	defer close(p.gone)
	start := time.Now()
	p.monitor()
	p.lasted.Store(time.Since(start) > shortLife)
	if !errors.Is(context.Cause(p.ctx), lca.ErrClosed) {
		p.child.kill()
	}
	// go-plugin would wait for ever for a frozen plugin to acknowledge its shutdown.
	defer time.AfterFunc(p.timeouts.grace, p.child.kill).Stop()
	p.client.Kill()
	p.child.line.Close()
}

// monitor returns once the process has ended. It counts missed checks rather than time, so that a
// host that was itself suspended does not blame the plugin. The plugin answers a health check while
// it computes, so no call is too long.
func (p *process) monitor() {
	checks := time.NewTicker(p.timeouts.check)
	defer checks.Stop()
	var reply chan error // nil unless a check is in flight
	for {
		select {
		case <-p.ctx.Done():
			return
		case <-p.child.exited:
			p.end(errDisconnected)
		case err := <-reply:
			reply = nil
			p.missed.Store(0)
			if status.Code(err) == codes.Unavailable {
				p.end(errDisconnected)
			}
		case <-checks.C:
			if reply == nil {
				reply = make(chan error, 1)
				go func(reply chan<- error) { reply <- p.check(p.ctx) }(reply)
			} else if p.missed.Add(1) >= maxMissedChecks {
				p.end(fmt.Errorf("%w: it was frozen for %v and has been killed; the next call starts another",
					lca.ErrPlugin, maxMissedChecks*p.timeouts.check))
			}
		}
	}
}

// wait returns when a process that has ended is gone, or when even killing it has not helped.
func (p *process) wait() {
	select {
	case <-p.gone:
	case <-time.After(3 * p.timeouts.grace):
	}
}

// cause says why the process ended.
func (p *process) cause() error {
	if p.child == nil {
		return fmt.Errorf("%w: it has exited or closed the connection; see its log, and start another", lca.ErrPlugin)
	}
	if cause := context.Cause(p.ctx); !errors.Is(cause, errDisconnected) {
		return cause
	}
	p.wait()
	line, crashed := p.child.output.reason()
	if memoryPattern.MatchString(line) {
		// It is no exitError: to repeat the call would only fill the memory again.
		lack := "memory"
		if strings.Contains(line, "pthread_create") {
			lack = "memory or threads"
		}
		return fmt.Errorf("%w: it ran out of %s; give it more, lower `cache-size` or `budget`, or open a large file through its index",
			lca.ErrPlugin, lack)
	}
	return exitError{fmt.Errorf("%w: it died (%s)", lca.ErrPlugin, p.child.exitSummary()), crashed}
}

// callError turns the error of a gRPC call into the caller's.
func (p *process) callError(err error) error {
	decoded := wire.FromStatus(err)
	if _, answered := errors.AsType[*wire.Fault](decoded); answered || err == nil {
		return decoded
	}
	if status.Code(err) == codes.Unavailable || p.conn.GetState() == connectivity.Shutdown {
		p.end(errDisconnected)
	}
	if !p.alive() {
		return p.cause()
	}
	return decoded
}
