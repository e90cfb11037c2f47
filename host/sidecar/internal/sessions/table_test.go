package sessions

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nearsight/nearsight/lca"
)

// counter opens sessions that take a second to open, and counts them.
type counter struct {
	lca.Driver
	opened, closed atomic.Int32
}

func (c *counter) open(ctx context.Context) (*lca.Session, error) {
	select {
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(time.Second):
		c.opened.Add(1)
		return &lca.Session{Driver: c}, nil
	}
}

func (*counter) Stats(context.Context) (lca.Stats, error) {
	return lca.Stats{ListsRead: 2, SetupListsRead: 1}, nil
}

func (c *counter) Close() error { c.closed.Add(1); return nil }

func (c *counter) expect(t *testing.T, opened, closed int32) {
	t.Helper()
	if synctest.Wait(); c.opened.Load() != opened || c.closed.Load() != closed {
		t.Fatalf("opened %d and closed %d, want %d and %d", c.opened.Load(), c.closed.Load(), opened, closed)
	}
}

func (c *counter) acquire(t *testing.T, table *Table, key string) *Lease {
	t.Helper()
	lease, err := table.Acquire(t.Context(), key, c.open)
	if err != nil {
		t.Fatal(err)
	}
	return lease
}

func TestOnlyIdleSessionsMakeRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table, c := NewTable(2), &counter{}
		a, b := c.acquire(t, table, "a"), c.acquire(t, table, "b")
		if _, err := table.Acquire(t.Context(), "c", c.open); !errors.Is(err, ErrFull) {
			t.Fatalf("got %v from a full table", err)
		}
		b.Release()
		time.Sleep(time.Second)
		a.Release()
		c.acquire(t, table, "c").Release()
		c.acquire(t, table, "a").Release()
		c.expect(t, 3, 1)
		table.Close()
		c.expect(t, 3, 3)
	})
}

func TestOpeningOutlivesOnlyThoseWhoLeave(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table, c := NewTable(1), &counter{}
		impatient := func() {
			ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
			defer cancel()
			if _, err := table.Acquire(ctx, "a", c.open); !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("got %v after the deadline", err)
			}
		}
		impatient()
		time.Sleep(time.Minute)
		c.expect(t, 0, 0)

		go impatient()
		synctest.Wait()
		c.acquire(t, table, "a").Release()
		table.Close()
		c.expect(t, 1, 1)
	})
}

func TestFailureIsNotKept(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table, c := NewTable(1), &counter{}
		_, err := table.Acquire(t.Context(), "a", func(context.Context) (*lca.Session, error) { return nil, lca.ErrDenied })
		if !errors.Is(err, lca.ErrDenied) || table.Len() != 0 {
			t.Fatalf("got %v, with %d open", err, table.Len())
		}
		c.acquire(t, table, "a").Release()
		c.expect(t, 1, 0)
	})
}

func TestRemovedSessionServesItsHolders(t *testing.T) {
	for name, remove := range map[string]func(*Table, *Lease){
		"discarded": func(_ *Table, l *Lease) { l.Discard() },
		"too old":   func(table *Table, _ *Lease) { table.Expire(time.Now(), time.Time{}) },
	} {
		synctest.Test(t, func(t *testing.T) {
			table, c := NewTable(2), &counter{}
			held := c.acquire(t, table, name)
			table.Expire(time.Time{}, time.Now().Add(time.Hour))
			c.acquire(t, table, name).Release()
			c.expect(t, 1, 0)
			remove(table, held)
			c.acquire(t, table, name).Release()
			c.expect(t, 2, 0)
			held.Release()
			c.expect(t, 2, 1)
		})
	}
}

func TestMakeRoomTakesTheIdleAndThenTheOldest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		table, c := NewTable(9), &counter{}
		kept, oldest, newer := c.acquire(t, table, "kept"), c.acquire(t, table, "oldest"), c.acquire(t, table, "newer")
		c.acquire(t, table, "idle").Release()
		if !table.MakeRoom(t.Context(), kept) || table.Find("idle") != nil {
			t.Fatal("the idle session is still there")
		}
		time.AfterFunc(time.Minute, oldest.Release)
		if !table.MakeRoom(t.Context(), kept) || table.Find("oldest") != nil || c.closed.Load() != 2 {
			t.Fatal("it did not wait for the oldest session to close")
		}
		newer.Release()
		if !table.MakeRoom(t.Context(), kept) || table.MakeRoom(t.Context(), kept) {
			t.Fatal("it must close all but the one to keep")
		}
		for range 2 {
			if got := table.Work(t.Context()).ListsRead; got != 4*3 {
				t.Errorf("three closed sessions and an open one read %d lists", got)
			}
		}
		kept.Release()
		table.Close()
	})
}
