// Package sessions keeps a bounded number of sessions open, and shares each among the requests
// that may see the same data.
package sessions

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nearsight/nearsight/lca"
)

// ErrFull means that every place in the table is held by a request in progress.
var ErrFull = errors.New("too many open sessions")

// Opener opens a session. Its context ends when no request waits for the session any more.
type Opener func(context.Context) (*lca.Session, error)

// Table holds sessions by key. It is safe for concurrent use.
//
// An entry is in byKey, or has holders, or both. When it has neither, it is closed, exactly once, so
// no session is closed under a lease. open counts the entries not yet closed and never passes limit.
type Table struct {
	limit int

	mu      sync.Mutex
	byKey   map[string]*entry
	open    int
	closing sync.WaitGroup
	work    Work
}

type entry struct {
	key     string
	holders int
	opened  time.Time
	used    time.Time
	cancel  context.CancelFunc
	closed  chan struct{}
	counted Work // its part of the table's work

	// ready is closed once session or err is set.
	ready   chan struct{}
	session *lca.Session
	err     error
}

// Lease is the right to use a session until Release.
type Lease struct {
	*lca.Session
	table *Table
	entry *entry
}

// NewTable returns a table of at most limit sessions.
func NewTable(limit int) *Table {
	return &Table{limit: limit, byKey: map[string]*entry{}}
}

// Acquire returns the session with the given key, which it opens if need be, in place of the
// longest idle one if the table is full. Requests that come together share one opening.
func (t *Table) Acquire(ctx context.Context, key string, open Opener) (*Lease, error) {
	e, err := t.findOrOpen(ctx, key, open)
	if err != nil {
		return nil, err
	}
	lease := &Lease{table: t, entry: e}
	select {
	case <-e.ready:
		lease.Session, err = e.session, e.err
	case <-ctx.Done():
		err = ctx.Err()
	}
	if err != nil {
		lease.Release()
		return nil, err
	}
	return lease, nil
}

// Adopt files a session that is open already, in place of any that has the key. Unless it fails, the table closes it.
func (t *Table) Adopt(key string, session *lca.Session) (*Lease, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if other := t.byKey[key]; other != nil {
		t.remove(other)
	}
	e, err := t.add(key)
	if err != nil {
		return nil, err
	}
	e.session, e.holders, e.cancel = session, 1, func() {}
	close(e.ready)
	return &Lease{Session: session, table: t, entry: e}, nil
}

func (t *Table) add(key string) (*entry, error) {
	if t.open >= t.limit && !t.evict() {
		return nil, fmt.Errorf("%w: all %d are in use; retry, or raise the service's `max-sessions`", ErrFull, t.limit)
	}
	t.byKey[key] = &entry{key: key, opened: time.Now(), ready: make(chan struct{}), closed: make(chan struct{})}
	t.open++
	return t.byKey[key], nil
}

func (t *Table) findOrOpen(ctx context.Context, key string, open Opener) (e *entry, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if e = t.byKey[key]; e == nil {
		if e, err = t.add(key); err != nil {
			return nil, err
		}
		// The first caller's deadline must not fail the others.
		ctx, e.cancel = context.WithCancel(context.WithoutCancel(ctx))
		go func() {
			defer close(e.ready)
			session, err := open(ctx)
			t.mu.Lock()
			defer t.mu.Unlock()
			if e.session, e.err = session, err; err != nil {
				t.remove(e)
			}
		}()
	}
	e.holders++
	return e, nil
}

// Find returns the open session with the given key, or nil.
func (t *Table) Find(key string) *Lease {
	t.mu.Lock()
	defer t.mu.Unlock()
	e := t.byKey[key]
	if e == nil || e.session == nil {
		return nil
	}
	e.holders++
	return &Lease{Session: e.session, table: t, entry: e}
}

// MakeRoom closes a session other than keep's, which may be nil: the longest idle one, or else the
// oldest, once its holders have released it. It reports whether one was closed before the context ended.
func (t *Table) MakeRoom(ctx context.Context, keep *Lease) bool {
	t.mu.Lock()
	e := t.longestIdle()
	if e == nil {
		for _, other := range t.byKey {
			if (keep == nil || other != keep.entry) && (e == nil || other.opened.Before(e.opened)) {
				e = other
			}
		}
	}
	if e == nil {
		t.mu.Unlock()
		return false
	}
	t.remove(e)
	t.mu.Unlock()
	return Closing{e}.Wait(ctx)
}

// Closing is sessions that will be closed once they are released.
type Closing []*entry

// Wait reports whether they were closed before the context ended.
func (c Closing) Wait(ctx context.Context) bool {
	for _, e := range c {
		select {
		case <-e.closed:
		case <-ctx.Done():
			return false
		}
	}
	return true
}

// Remove keeps later requests from the sessions whose keys match.
func (t *Table) Remove(matches func(key string) bool) (closing Closing) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for key, e := range t.byKey {
		if matches(key) {
			t.remove(e)
			closing = append(closing, e)
		}
	}
	return closing
}

func (t *Table) longestIdle() *entry {
	var oldest *entry
	for _, e := range t.byKey {
		if e.holders == 0 && (oldest == nil || e.used.Before(oldest.used)) {
			oldest = e
		}
	}
	return oldest
}

func (t *Table) evict() bool {
	e := t.longestIdle()
	if e != nil {
		t.remove(e)
	}
	return e != nil
}

// remove keeps later requests from the entry. Its last holder closes it.
func (t *Table) remove(e *entry) {
	if t.byKey[e.key] == e {
		delete(t.byKey, e.key)
		t.closeIfFree(e)
	}
}

func (t *Table) closeIfFree(e *entry) {
	if e.holders > 0 {
		return
	}
	t.open--
	e.cancel()
	t.closing.Go(func() {
		defer close(e.closed)
		if <-e.ready; e.err == nil {
			t.count(context.Background(), e)
			_ = e.session.Close() // It has only read, so nothing is lost.
		}
	})
}

// Expire removes the sessions that were opened before one time, or have been idle since before
// another. The zero time selects none.
func (t *Table) Expire(openedBefore, idleSince time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for _, e := range t.byKey {
		if e.opened.Before(openedBefore) || e.holders == 0 && e.used.Before(idleSince) {
			t.remove(e)
		}
	}
}

// Len returns the number of open sessions.
func (t *Table) Len() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.open
}

// Close closes the sessions. Release every lease first.
func (t *Table) Close() {
	t.mu.Lock()
	for _, e := range t.byKey {
		t.remove(e)
	}
	t.mu.Unlock()
	t.closing.Wait()
}

// Release ends the lease.
func (l *Lease) Release() {
	t, e := l.table, l.entry
	t.mu.Lock()
	defer t.mu.Unlock()
	e.holders--
	e.used = time.Now()
	if t.byKey[e.key] != e {
		t.closeIfFree(e)
	} else if e.holders == 0 && e.session == nil {
		t.remove(e)
	}
}

// Clone returns another lease on the same session. Call it before Release.
func (l *Lease) Clone() *Lease {
	l.table.mu.Lock()
	defer l.table.mu.Unlock()
	l.entry.holders++
	clone := *l
	return &clone
}

// Discard keeps later requests from a session that has failed for good.
func (l *Lease) Discard() {
	l.table.mu.Lock()
	defer l.table.mu.Unlock()
	l.table.remove(l.entry)
}
