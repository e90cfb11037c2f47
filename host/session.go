package host

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

const (
	// maxExits is how many plugins may die under one call. The call may be what kills them.
	maxExits = 4
	// deadlineGrace is how long past its deadline a call waits for the plugin to say what held it up.
	deadlineGrace = 100 * time.Millisecond
)

var errSessionClosed = fmt.Errorf("%w: the session has been closed", lca.ErrClosed)

// session is an [lca.Driver] that outlives the plugins that serve it.
//
// The first link fixes snapshot and scores, which never change. A later link is opened at that
// snapshot or not at all, so a session never mixes two graphs; once that has failed, expired holds
// the error of every further call. All calls go through do, which repeats one that a plugin died under.
type session struct {
	provider *Provider
	config   lca.Config
	source   source
	server   *oracleServer // nil unless the graph is lent
	link     restarter[link]
	stats    statsTotal
	snapshot string
	scores   lca.Scores
	// base is set if the next link is to be made from that session's, as derivation says.
	base       *session
	derivation *wirepb.Derivation

	ctx     context.Context // ends with Close
	cancel  context.CancelFunc
	closing sync.Once

	// Only attach uses these, and its calls never overlap.
	deadline time.Time // of the first opening
	lost     error     // why the last link ended, or the first could not be opened
	expired  error
}

func newSession(p *Provider, config lca.Config, logger hclog.Logger) *session {
	s := &session{provider: p, config: config, source: newSource(config.Graph)}
	if config.Oracle != nil {
		s.server = newOracleServer(config.Oracle, &p.lender, logger)
	}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.link.alive, s.link.renew = (*link).alive, s.attach
	return s
}

func (s *session) open(ctx context.Context) error {
	s.deadline, _ = ctx.Deadline()
	return s.do(ctx, func(_ context.Context, l *link) (err error) {
		s.snapshot = l.opened.Snapshot
		s.scores, err = wire.DecodeOpened(l.opened)
		return err
	})
}

// attach opens the session in the current plugin: at its snapshot, if an earlier one has died.
func (s *session) attach(dead *link) (*link, error) {
	config := &wirepb.Config{Seed: s.config.Seed, Snapshot: wire.Text(s.config.Snapshot), Budget: s.config.Budget}
	if s.config.Timeout != 0 {
		config.Timeout = durationpb.New(s.config.Timeout)
	}
	if dead != nil {
		_ = dead.close() // Its callers have had its error.
		s.lost = dead.process.callError(dead.err)
		config.Snapshot, s.deadline = dead.opened.Snapshot, time.Time{}
	}
	switch {
	case s.expired != nil:
		return nil, s.expired
	case s.base != nil:
		return s.attachToBase()
	case s.lost != nil && s.source.readOnce:
		return nil, s.expire(fmt.Errorf("%s cannot be read again; open a new session, best on a regular file", s.source.file.Name()))
	case s.server != nil:
		if err := s.server.describe(config); err != nil {
			return nil, err
		}
	case dead != nil && config.Snapshot == "":
		return nil, s.expire(errors.New("the graph has no snapshot to reopen at; open a new session"))
	}

	p, err := s.provider.process.get(s.ctx)
	if err != nil {
		return nil, err
	}
	if err := s.source.describe(config, p); err != nil {
		return nil, err
	}
	first := &wirepb.OpenRequest{Message: &wirepb.OpenRequest_Config{Config: config}, Strategy: wire.Text(s.config.Strategy)}
	open := func() (*link, error) { return openLink(s.ctx, s.deadline, p, first, s.server) }
	var l *link
	if s.server != nil && s.config.Strategy != lca.Local {
		l, err = s.provider.lender.lend(s.server.graph, p, config.Oracle, open)
	} else {
		l, err = open()
	}
	if dead == nil {
		s.lost = err
	}
	if dead != nil && err == nil && !proto.Equal(l.opened.Scores, dead.opened.Scores) {
		_ = l.close() // It reads another graph.
		err = fmt.Errorf("%w: the graph now has other scores; open a new session", lca.ErrSnapshotExpired)
	}
	if dead != nil && errors.Is(err, lca.ErrSnapshotExpired) {
		return nil, s.expire(fmt.Errorf("the session cannot be reopened: %w", err))
	}
	return l, err
}

// expire gives the session up, with an error that starts with what happened to its plugin. The error
// is kept, since to find it out again could mean reading a whole file for each call.
func (s *session) expire(why error) error {
	s.expired = &wire.Fault{Message: fmt.Sprintf("%v, and %v", s.lost, why), Wrapped: []error{lca.ErrSnapshotExpired, lca.ErrPlugin, why}}
	return s.expired
}

// do makes a call, again if the plugin dies under it. A call changes nothing, so that is safe.
func (s *session) do(ctx context.Context, call func(context.Context, *link) error) error {
	if s.ctx.Err() != nil {
		return errSessionClosed
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	// It does not derive from ctx, whose gRPC metadata may hold credentials.
	callCtx, cancel := context.WithCancel(s.ctx)
	defer cancel()
	defer context.AfterFunc(ctx, func() {
		if errors.Is(ctx.Err(), context.DeadlineExceeded) {
			select {
			case <-callCtx.Done():
			case <-time.After(deadlineGrace):
			}
		}
		cancel()
	})()
	deadline, _ := ctx.Deadline()

	var last exitError
	for exits := 0; ; exits++ {
		l, err := s.link.get(callCtx)
		if err == nil {
			err = l.process.callError(call(wire.SendDeadline(callCtx, deadline), l))
		}
		switch {
		case err == nil:
			return nil
		case s.ctx.Err() != nil:
			return errSessionClosed
		case ctx.Err() != nil || errors.Is(err, context.DeadlineExceeded):
			return s.interrupted(ctx, s.server.restoreError(err), exits)
		case last.crashed && errors.Is(err, lca.ErrSnapshotExpired):
			// The crash is this call's fault to report. Later calls learn of the snapshot.
			return fmt.Errorf("%w; see its log, and open a new session", last.error)
		case !errors.As(err, &last):
			return s.server.restoreError(err)
		case exits+1 == maxExits:
			return fmt.Errorf("%w, %d times in a row; see its log, and check its memory", err, maxExits)
		}
	}
}

// interrupted returns the error of a call that ran out of time or was cancelled. It also blames
// the plugin, if that is what the time went on.
func (s *session) interrupted(ctx context.Context, err error, exits int) error {
	switch reason := ctx.Err(); {
	case reason == nil || errors.Is(err, reason) || errors.Is(err, lca.ErrBusy):
	case errors.Is(err, context.Canceled), errors.Is(err, context.DeadlineExceeded):
		err = reason
	default:
		err = fmt.Errorf("%w: %w", err, reason)
	}
	switch {
	case errors.Is(err, context.Canceled) || errors.Is(err, lca.ErrPlugin) || errors.Is(err, lca.ErrBusy):
		return err
	case exits > 0:
		return fmt.Errorf("%w: it died during the call: %w", lca.ErrPlugin, err)
	case s.provider.process.current.Load().missed.Load() > 0:
		return fmt.Errorf("%w: it does not respond: %w", lca.ErrPlugin, err)
	}
	return err
}

func (s *session) Snapshot() string { return s.snapshot }

func (s *session) Scores() lca.Scores { return s.scores }

func (s *session) Close() (err error) {
	s.closing.Do(func() {
		s.cancel()
		if l := s.link.stop(); l != nil {
			err = l.close()
		}
		s.provider.forget(s)
	})
	return err
}
