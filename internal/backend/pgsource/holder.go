package pgsource

import (
	"context"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/nearsight/nearsight/internal/base/graphname"
)

// Holder is a connection whose transaction keeps the snapshots that it has exported. Under READ COMMITTED
// it can export a new one with each statement, so one connection serves any rate of commits. None of them
// is freed until the last user has released it.
type Holder struct {
	// Began is when it exported the first.
	Began time.Time

	pool  *Pool
	name  string
	conn  *Conn
	turn  *semaphore.Weighted // guards conn
	drop  func()
	users int // guarded by shared
}

// Hold is [Conn.Keep] for a connection that has exported the snapshot with this id.
func (c *Conn) Hold(id string) *Holder {
	h := &Holder{
		Began: time.Now(), pool: c.pool, name: graphname.HolderOf(id), conn: c, turn: semaphore.NewWeighted(1), users: 1,
	}
	h.drop = c.Keep()
	shared.Lock()
	defer shared.Unlock()
	c.pool.holders[h.name] = h
	return h
}

// ShareHolder returns the holder of a snapshot, for the caller to release, or nil if it is not in this pool.
func (p *Pool) ShareHolder(id string) *Holder {
	shared.Lock()
	defer shared.Unlock()
	h := p.holders[graphname.HolderOf(id)]
	if h != nil {
		h.users++
	}
	return h
}

// Query runs a statement in the holder's transaction, and scans its one row.
func (h *Holder) Query(ctx context.Context, sql string, arguments []any, into ...any) error {
	if err := h.turn.Acquire(ctx, 1); err != nil {
		return err
	}
	defer h.turn.Release(1)
	// pgx closes a connection whose request is cancelled, and one caller must not end the snapshots of all.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), stallLimit)
	defer cancel()
	sql = "SELECT pg_backend_pid(), * FROM (" + sql + ") asked"
	if err := h.conn.WillRun(ctx, sql); err != nil {
		return err
	}
	var pid uint32
	err := h.conn.QueryRow(ctx, sql, arguments...).Scan(append([]any{&pid}, into...)...)
	h.conn.ServedBy(pid)
	return err
}

// Release undoes one Hold or ShareHolder.
func (h *Holder) Release() {
	shared.Lock()
	h.users--
	last := h.users == 0
	if last && h.pool.holders[h.name] == h {
		delete(h.pool.holders, h.name)
	}
	shared.Unlock()
	if last {
		h.drop()
	}
}
