package sidecar

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"golang.org/x/sync/semaphore"

	"github.com/nearsight/nearsight/host/sidecar/internal/sessions"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

const (
	// refreshRetry is the longest wait after a failed move to a new snapshot.
	refreshRetry = 5 * time.Second
	// probeInterval is how often a database that was well is opened to see that it still is.
	probeInterval = 3 * time.Second
	// maxToken is far longer than any adapter's snapshot token.
	maxToken = 1024
	// maxOpenings bounds the named snapshots being opened at once: each may load a whole file.
	maxOpenings = 2
)

// servedGraph is the operator's graph, at its current snapshot and at those that callers name.
//
// All its sessions are opened with one config, so the table files them by snapshot token alone. A database
// is onDemand: a request uses the current snapshot only if that was found to be the latest at most refresh
// before the request came, and otherwise looks again. Any other graph is pinned by a lease, and a timer
// may move it. current and pin are written with both moving and mu held, so either is enough to read them.
type servedGraph struct {
	provider lca.LCAProvider
	config   lca.Config
	refresh  time.Duration
	keep     time.Duration
	timeout  time.Duration
	logger   hclog.Logger
	// probed is set for PostgreSQL, where an open snapshot holds up VACUUM and migrations but shows no
	// sign of the server's death. Its current snapshot is closed like any other when it is idle.
	probed, onDemand bool

	table    *sessions.Table
	holders  sessions.Holders // empty unless probed
	openings *semaphore.Weighted
	// moving is held during a move or a probe, and from the start until the first snapshot is open.
	moving *semaphore.Weighted

	mu      sync.Mutex
	current currentSnapshot
	pin     *sessions.Lease
	// notReady says why the current snapshot is out of date or lost, if it is. It dates from checked.
	notReady error
	checked  time.Time
}

type currentSnapshot struct {
	token string
	// taken is a time before which it lacks no commit. It is zero until there is a snapshot.
	taken time.Time
}

func newServedGraph(provider lca.LCAProvider, c Config) *servedGraph {
	held := graphname.BackendOf(c.Session.Graph).HoldsSnapshots
	g := &servedGraph{
		provider: provider, config: c.Session, refresh: max(c.Refresh, 0), keep: cmp.Or(c.KeepSnapshot, time.Minute),
		timeout: c.Limits.Timeout, logger: c.Logger,
		probed: held, onDemand: c.moves() && !graphname.IsFile(c.Session.Graph),
		table: sessions.NewTable(c.Limits.Sessions), openings: semaphore.NewWeighted(maxOpenings), moving: semaphore.NewWeighted(1),
	}
	g.holders.Table, g.holders.Keep = g.table, g.keep
	g.moving.TryAcquire(1)
	return g
}

// start opens the first snapshot. If that is a burden it closes it again, since no reply has its token.
func (g *servedGraph) start(ctx context.Context) error {
	defer g.moving.Release(1)
	lease, err := g.move(ctx)
	if err != nil {
		return err
	}
	if g.onDemand && g.probed {
		lease.Discard()
	}
	lease.Release()
	return nil
}

// refreshLoop moves a pinned snapshot at every refresh, until the context ends.
func (g *servedGraph) refreshLoop(ctx context.Context) {
	for wait := g.refresh; wait > 0 && !g.onDemand; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		if g.moving.Acquire(ctx, 1) != nil {
			return
		}
		wait = min(g.refresh, refreshRetry)
		if lease, err := g.move(ctx); err == nil {
			wait = g.refresh
			lease.Release()
		}
		g.moving.Release(1)
	}
}

// move makes the graph as it is now the current snapshot, and returns a lease on it. If the graph has
// not changed, its session stays for the sake of its cache. The caller holds moving.
func (g *servedGraph) move(ctx context.Context) (*sessions.Lease, error) {
	began := time.Now()
	next, err := g.leaseLatest(ctx)
	for (errors.Is(err, sessions.ErrFull) || errors.Is(err, lca.ErrBusy)) && g.makeRoom(ctx) {
		g.logger.Debug("closed a snapshot early to make room", "cause", err)
		next, err = g.leaseLatest(ctx)
	}
	if err != nil {
		if ctx.Err() == nil && !errors.Is(err, context.DeadlineExceeded) || !g.onDemand {
			g.setNotReady(fmt.Errorf("moving to a new snapshot: %w", err))
		}
		return nil, err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.current, g.notReady, g.checked = currentSnapshot{next.Snapshot(), began}, nil, time.Now()
	if g.pin != nil {
		g.pin.Release()
	}
	if !g.onDemand {
		g.pin = next.Clone()
	}
	return next, nil
}

func (g *servedGraph) leaseLatest(ctx context.Context) (_ *sessions.Lease, err error) {
	var latest *lca.Session
	if last := g.table.Find(g.current.token); last == nil {
		latest, err = g.provider.Open(ctx, g.config)
	} else if latest, err = last.Latest(ctx); latest == last.Session {
		return last, nil
	} else {
		last.Release()
	}
	if err != nil {
		return nil, err
	}
	lease, err := g.table.Adopt(latest.Snapshot(), latest)
	if err != nil {
		_ = latest.Close() // It has read nothing.
	}
	return lease, err
}

// makeRoom closes an older snapshot, when those have all the places in the table or all the connections
// that the database allows. It reports whether it has.
func (g *servedGraph) makeRoom(ctx context.Context) bool {
	if closing, dropped := g.holders.DropOne(); dropped {
		return closing.Wait(ctx)
	}
	return g.table.MakeRoom(ctx, g.pin)
}

func (g *servedGraph) setNotReady(err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.notReady, g.checked = err, time.Now()
}

// findCurrent returns a lease on the current snapshot, or nil if it is not open or must not be used
// for a request that came at the given time.
func (g *servedGraph) findCurrent(came time.Time) *sessions.Lease {
	g.mu.Lock()
	defer g.mu.Unlock()
	switch {
	case g.pin != nil:
		return g.pin.Clone()
	case g.onDemand && came.Sub(g.current.taken) < g.refresh:
		return g.table.Find(g.current.token)
	}
	return nil
}

// leaseCurrent returns a lease on the current snapshot, which it takes if need be. The requests that
// come during one move share the outcome of the next.
func (g *servedGraph) leaseCurrent(ctx context.Context, came time.Time) (*sessions.Lease, error) {
	if lease := g.findCurrent(came); lease != nil {
		return lease, nil
	}
	if err := g.moving.Acquire(ctx, 1); err != nil {
		return nil, fmt.Errorf("the graph is still being opened: %w", err)
	}
	defer g.moving.Release(1)
	if lease := g.findCurrent(came); lease != nil {
		return lease, nil
	}
	if g.current.taken.IsZero() {
		return nil, fmt.Errorf("%w: the service could not open its graph; see its log", lca.ErrUnavailable)
	}
	g.mu.Lock()
	failed, when := g.notReady, g.checked
	g.mu.Unlock()
	if failed != nil && when.After(came) {
		return nil, failed
	}
	return g.move(ctx)
}

// use calls do with the named snapshot, or with the current one, and with the time for which its token
// stays usable. If the current one has expired, it calls do again, from the start, with a new one.
func (g *servedGraph) use(ctx context.Context, snapshot string, do func(*lca.Session, time.Duration) error) error {
	for retried := false; ; retried = true {
		lease, err := g.acquire(ctx, snapshot)
		if err != nil {
			return err
		}
		session, err := useOnce(lease, func(session *lca.Session) error {
			if !g.probed || !g.onDemand {
				return do(session, g.keep)
			}
			defer g.holders.Use(lease, snapshot == "") // The time runs from the reply.
			return do(session, g.holders.Use(lease, snapshot == ""))
		})
		if !errors.Is(err, lca.ErrSnapshotExpired) || !g.replace(ctx, session, err) || snapshot != "" || retried {
			return err
		}
	}
}

// useOnce ends the lease, so that an expired session is not in the way of the next.
func useOnce(lease *sessions.Lease, do func(*lca.Session) error) (*lca.Session, error) {
	defer lease.Release()
	err := do(lease.Session)
	if errors.Is(err, lca.ErrSnapshotExpired) {
		lease.Discard()
	}
	return lease.Session, err
}

// replace moves on from a session that has expired, if it is the pinned one and the service may
// move. It reports whether a request would now get another.
func (g *servedGraph) replace(ctx context.Context, lost *lca.Session, cause error) bool {
	if g.onDemand {
		return true
	}
	if g.moving.Acquire(ctx, 1) != nil {
		return false
	}
	defer g.moving.Release(1)
	if g.pin.Session != lost {
		return true
	}
	if g.refresh == 0 {
		g.setNotReady(cause)
		return false
	}
	lease, err := g.move(ctx)
	if err == nil {
		lease.Release()
	}
	return err == nil
}

func (g *servedGraph) acquire(ctx context.Context, snapshot string) (*sessions.Lease, error) {
	if len(snapshot) > maxToken || strings.ContainsFunc(snapshot, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return nil, invalid("%.40q is not a snapshot token; copy one from a reply", snapshot)
	}
	if snapshot == "" || !g.onDemand {
		current, err := g.leaseCurrent(ctx, time.Now())
		if err != nil || snapshot == "" || snapshot == current.Snapshot() {
			return current, err
		}
		current.Release()
	}
	return g.table.Acquire(ctx, snapshot, func(ctx context.Context) (*lca.Session, error) { return g.openAt(ctx, snapshot) })
}

func (g *servedGraph) openAt(ctx context.Context, snapshot string) (*lca.Session, error) {
	if g.config.Oracle != nil {
		return nil, fmt.Errorf("%w: this graph has only its current snapshot; name none", lca.ErrSnapshotExpired)
	}
	ctx, cancel := context.WithTimeout(ctx, g.timeout)
	defer cancel()
	if err := g.openings.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer g.openings.Release(1)
	config := g.config
	config.Snapshot = snapshot
	return g.provider.Open(ctx, config)
}

// check closes idle sessions, and says why the service should get no requests, if it should not.
func (g *servedGraph) check(ctx context.Context) error {
	g.holders.Expire(time.Now().Add(-g.keep))
	defer g.table.Expire(time.Time{}, time.Now().Add(-g.keep))
	if g.probed {
		return g.probe(ctx)
	}
	// This keeps the current snapshot open. After a failed move it tries again, since no request may come to.
	g.mu.Lock()
	since := g.current.taken.Add(-1)
	if g.notReady != nil {
		since = time.Now().Add(g.refresh)
	}
	g.mu.Unlock()
	current, err := g.leaseCurrent(ctx, since)
	if err != nil {
		return err
	}
	defer current.Release()
	if _, err := current.Stats(ctx); err != nil {
		return err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.notReady
}

// probe opens the graph as the next request would read it, and closes it at once. That tests the plugin,
// the server, the login and the tables. If it is not due, probe returns the last outcome.
func (g *servedGraph) probe(ctx context.Context) error {
	g.mu.Lock()
	last, when := g.notReady, g.checked
	g.mu.Unlock()
	if last == nil && time.Since(when) < probeInterval {
		return nil
	}
	// A probe must not take the connection that a move has made room for.
	if err := g.moving.Acquire(ctx, 1); err != nil {
		return fmt.Errorf("moving to a new snapshot: %w", err)
	}
	defer g.moving.Release(1)
	config := g.config
	if !g.onDemand {
		config.Snapshot = g.current.token
	}
	session, err := g.provider.Open(hclog.WithContext(ctx, hclog.NewNullLogger()), config)
	switch {
	case err == nil:
		_ = session.Close() // It has read nothing.
	case errors.Is(err, lca.ErrBusy): // The server has answered, and a move would make room.
		err = nil
	case errors.Is(err, context.DeadlineExceeded): // Requests may get this error, but it is not their deadline.
		err = fmt.Errorf("%w: the graph did not open within %v (%s)", lca.ErrUnavailable, checkTimeout, err.Error())
	}
	g.setNotReady(err)
	return err
}

func (g *servedGraph) close() {
	g.holders.Expire(time.Now())
	if g.pin != nil {
		g.pin.Release()
	}
	g.table.Close()
}
