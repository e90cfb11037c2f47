package reader

import (
	"context"
	"sync/atomic"
	"time"
)

// Caller is a search that asks for lists round after round. Its zero value is ready.
type Caller struct{ party atomic.Pointer[party] }

// party is the callers that one request has served. They are likely to come back together, so the
// next request waits for all of them, and their rounds stay merged. It waits for at most half the
// time that the last one took.
type party struct {
	absent   atomic.Int64
	complete chan struct{}
	deadline time.Time
}

func formParty(callers []*Caller, took time.Duration) {
	if len(callers) < 2 {
		return
	}
	p := &party{complete: make(chan struct{}), deadline: time.Now().Add(took / 2)}
	p.absent.Store(int64(len(callers)))
	for _, c := range callers {
		c.party.Swap(p).arrive()
	}
}

// Done says that nobody need wait for the caller: it has made its next request, or will make none.
func (c *Caller) Done() { c.party.Swap(nil).arrive() }

func (p *party) arrive() {
	if p != nil && p.absent.Add(-1) == 0 {
		close(p.complete)
	}
}

func (p *party) wait(ctx context.Context) {
	if p == nil {
		return
	}
	select {
	case <-p.complete:
	case <-time.After(time.Until(p.deadline)):
	case <-ctx.Done():
	}
}
