package sidecar

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"golang.org/x/sync/semaphore"

	"github.com/nearsight/nearsight/host/sidecar/internal/sessions"
	"github.com/nearsight/nearsight/lca"
)

const (
	// A snapshot other than the current one stays open for a few refreshes after its last use, within
	// these bounds. Each may hold connections to a database, so quick refreshes must not pile them up.
	idleRefreshes    = 4
	minIdle, maxIdle = 5 * time.Second, time.Minute
	// refreshRetry is the longest wait after a failed move to a new snapshot.
	refreshRetry = 5 * time.Second
	// maxToken is far longer than any adapter's snapshot token.
	maxToken = 1024
	// maxOpenings bounds the named snapshots being opened at once: each may load a whole file.
	maxOpenings = 2
	// openingKey files the next snapshot until its token is known. No token has a space.
	openingKey = " "
)

// servedGraph is the operator's graph, at its current snapshot and at those that callers name.
//
// All its sessions are opened with one config, so the table files them by snapshot token alone. Once
// start has succeeded, current is never nil, and its lease keeps that session from being evicted.
// current is written with both moving and mu held, so either is enough to read it.
type servedGraph struct {
	provider lca.LCAProvider
	config   lca.Config
	refresh  time.Duration
	timeout  time.Duration
	logger   hclog.Logger

	table    *sessions.Table
	openings *semaphore.Weighted
	// moving is held during a move, and from the start until the first snapshot is open.
	moving *semaphore.Weighted

	mu      sync.Mutex
	current *sessions.Lease
	// notReady says why the current snapshot is out of date or lost, if it is.
	notReady error
}

func newServedGraph(provider lca.LCAProvider, c Config) *servedGraph {
	g := &servedGraph{
		provider: provider, config: c.Session, refresh: c.Refresh, timeout: c.Limits.Timeout, logger: c.Logger,
		table: sessions.NewTable(c.Limits.Sessions), openings: semaphore.NewWeighted(maxOpenings), moving: semaphore.NewWeighted(1),
	}
	g.moving.TryAcquire(1)
	return g
}

// start opens the first snapshot.
func (g *servedGraph) start(ctx context.Context) error {
	defer g.moving.Release(1)
	return g.move(ctx, false)
}

// refreshLoop moves to a new snapshot at every refresh, until the context ends.
func (g *servedGraph) refreshLoop(ctx context.Context) {
	for wait := g.refresh; wait > 0; {
		select {
		case <-ctx.Done():
			return
		case <-time.After(wait):
		}
		if g.moving.Acquire(ctx, 1) != nil {
			return
		}
		err := g.move(ctx, false)
		g.moving.Release(1)
		if wait = g.refresh; err != nil {
			wait = min(wait, refreshRetry)
			g.setNotReady(fmt.Errorf("moving to a new snapshot: %w", err))
		}
	}
}

// move makes the graph as it is now the current snapshot. If that has not changed, the session
// stays for the sake of its cache, unless it is lost.
func (g *servedGraph) move(ctx context.Context, lost bool) error {
	next, err := g.table.Acquire(ctx, openingKey, func(ctx context.Context) (*lca.Session, error) {
		return g.provider.Open(ctx, g.config)
	})
	if err != nil {
		return err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.notReady = nil
	if g.current != nil && !lost && g.current.Snapshot() == next.Snapshot() {
		next.Discard()
		next.Release()
		return nil
	}
	if g.current != nil {
		g.current.Release()
	}
	g.current = next
	next.Rekey(next.Snapshot())
	g.logger.Debug("moved to a snapshot", "snapshot", next.Snapshot())
	return nil
}

func (g *servedGraph) setNotReady(err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.notReady = err
}

// leaseCurrent returns a lease on the current snapshot, or nil if there is none yet.
func (g *servedGraph) leaseCurrent() *sessions.Lease {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.current == nil {
		return nil
	}
	return g.current.Clone()
}

// use calls do with the named snapshot, or with the current one. If the current one has expired,
// it calls do again, from the start, with a new one.
func (g *servedGraph) use(ctx context.Context, snapshot string, do func(*lca.Session) error) error {
	for retried := false; ; retried = true {
		lease, err := g.acquire(ctx, snapshot)
		if err != nil {
			return err
		}
		defer lease.Release()
		if err = do(lease.Session); !errors.Is(err, lca.ErrSnapshotExpired) {
			return err
		}
		lease.Discard()
		if !g.replace(ctx, lease.Session, err) || snapshot != "" || retried {
			return err
		}
	}
}

// replace moves on from a session that has expired, if it is the current one and the service may
// move. It reports whether another is current now.
func (g *servedGraph) replace(ctx context.Context, lost *lca.Session, cause error) bool {
	if g.moving.Acquire(ctx, 1) != nil {
		return false
	}
	defer g.moving.Release(1)
	if g.current.Session != lost {
		return true
	}
	if g.refresh > 0 && g.move(ctx, true) == nil {
		return true
	}
	g.setNotReady(cause)
	return false
}

func (g *servedGraph) acquire(ctx context.Context, snapshot string) (*sessions.Lease, error) {
	if len(snapshot) > maxToken || strings.ContainsFunc(snapshot, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return nil, invalid("%.40q is not a snapshot token; copy one from a reply", snapshot)
	}
	current := g.leaseCurrent()
	if current == nil {
		if err := g.moving.Acquire(ctx, 1); err != nil {
			return nil, fmt.Errorf("the graph is still being opened: %w", err)
		}
		g.moving.Release(1)
		if current = g.leaseCurrent(); current == nil {
			return nil, fmt.Errorf("%w: the service could not open its graph; see its log", lca.ErrUnavailable)
		}
	}
	if snapshot == "" || snapshot == current.Snapshot() {
		return current, nil
	}
	current.Release()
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
	idle := maxIdle
	if g.refresh > 0 && g.refresh < maxIdle/idleRefreshes {
		idle = max(idleRefreshes*g.refresh, minIdle)
	}
	g.table.Expire(time.Time{}, time.Now().Add(-idle))
	current := g.leaseCurrent()
	defer current.Release()
	if _, err := current.Stats(ctx); err != nil {
		return err
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.notReady
}

func (g *servedGraph) close() {
	if g.current != nil {
		g.current.Release()
	}
	g.table.Close()
}
