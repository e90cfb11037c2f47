package sessions

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/nearsight/nearsight/internal/base/graphname"
)

// Holders keeps PostgreSQL's tokens usable, within a bound on connections.
//
// A token can be opened while any session is open on its holder, the connection that exported it. So for
// each holder it pins one session until Keep after the holder's last use, and the table may close the rest.
// A token of another process takes a holder of its own here, and gets no promise.
type Holders struct {
	Table *Table
	Keep  time.Duration

	mu     sync.Mutex
	byName map[string]*holder
}

type holder struct {
	name string
	pin  *Lease
	// promised is when the last promise for one of its tokens ends.
	promised, used time.Time
}

// limit leaves one more than the holders that can have promises at once, while the tables stay as they are.
func (h *Holders) limit() int { return int(h.Keep/graphname.HolderSpan) + 3 }

// Use notes a use of a lease, which is that of the current snapshot or of one that a caller has named.
// It returns how long the token is sure to stay usable.
func (h *Holders) Use(lease *Lease, isCurrent bool) time.Duration {
	h.mu.Lock()
	defer h.mu.Unlock()
	name := graphname.HolderOf(lease.Snapshot())
	if h.byName[name] == nil && !isCurrent {
		name = lease.Snapshot()
	}
	if h.byName[name] == nil {
		if len(h.byName) >= h.limit() {
			h.drop(h.leastPromised())
		}
		if h.byName == nil {
			h.byName = map[string]*holder{}
		}
		h.byName[name] = &holder{name: name, pin: lease.Clone()}
	}
	held := h.byName[name]
	if held.used = time.Now(); isCurrent {
		held.promised = held.used.Add(h.Keep)
	}
	return max(held.promised.Sub(held.used), 0)
}

func (h *Holders) leastPromised() *holder {
	return slices.MinFunc(slices.Collect(maps.Values(h.byName)), func(a, b *holder) int {
		return cmp.Or(a.promised.Compare(b.promised), a.used.Compare(b.used))
	})
}

func (h *Holders) drop(held *holder) Closing {
	delete(h.byName, held.name)
	defer held.pin.Release()
	return h.Table.Remove(func(token string) bool { return token == held.name || graphname.HolderOf(token) == held.name })
}

// DropOne lets go of the holder that matters least, if there is any.
func (h *Holders) DropOne() (closing Closing, dropped bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.byName) == 0 {
		return nil, false
	}
	return h.drop(h.leastPromised()), true
}

// Expire lets go of the holders that have not been used since the given time.
func (h *Holders) Expire(idleSince time.Time) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, held := range h.byName {
		if !held.used.After(idleSince) {
			h.drop(held)
		}
	}
}
