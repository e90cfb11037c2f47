package engine

import (
	"sync"
	"sync/atomic"

	"github.com/nearsight/nearsight/lca/internal/table"
)

const (
	// sharedOverhead is about what an algorithm's empty tables weigh.
	sharedOverhead = 4096
	// maxUnreported is how much a memo may grow before its cache is told, which takes a lock.
	maxUnreported = 32 << 10
)

// Memo holds what a session's questions have found out. Nothing in it is ever dropped, so no
// question solves the same subproblem twice, which could take exponential time. When the cache is
// full the memo is retired whole: open questions finish in it, and new ones start in an empty one.
type Memo struct {
	engine  *Engine // nil if the memo was never in the cache
	retired atomic.Bool

	shared sync.Map
	read   table.Marks // the resident lists that were read
	remote checkedRecords

	unreported atomic.Int64
	bytes      int64 // guarded by the cache's lock
}

// Shared returns the value that the memo holds for key, and makes it if there is none. Programs
// use it to build on one another's results.
func Shared[K comparable, V any](s *Memo, key K, build func() V) V {
	value, ok := s.shared.Load(key)
	if !ok {
		value, _ = s.shared.LoadOrStore(key, build())
		s.grow(sharedOverhead)
	}
	return value.(V)
}

func detachedMemo() *Memo {
	s := new(Memo)
	s.retired.Store(true)
	return s
}

func (s *Memo) grow(bytes int) {
	if bytes == 0 || s.engine == nil {
		return
	}
	cache := s.engine.Cache
	if s.unreported.Add(int64(bytes)) > min(maxUnreported, cache.size.Load()/64) {
		cache.add(s, s.unreported.Swap(0))
	}
}

// Cache bounds the memos of many engines by one size. The zero Cache keeps nothing.
type Cache struct {
	size atomic.Int64

	mu    sync.Mutex
	used  int64
	memos map[*Memo]struct{}
}

// SetSize sets the bound in bytes.
func (c *Cache) SetSize(bytes int64) { c.size.Store(bytes) }

func (c *Cache) add(s *Memo, bytes int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if s.retired.Load() {
		return
	}
	s.bytes += bytes
	c.used += bytes
	for c.used > c.size.Load() && len(c.memos) > 0 {
		var largest *Memo
		for other := range c.memos {
			if largest == nil || other.bytes > largest.bytes {
				largest = other
			}
		}
		c.retire(largest)
	}
}

func (c *Cache) retire(s *Memo) {
	s.retired.Store(true)
	s.engine.current.Store(nil)
	c.used -= s.bytes
	delete(c.memos, s)
}

// memo returns the memo that new questions use.
func (e *Engine) memo() *Memo {
	if s := e.current.Load(); s != nil {
		return s
	}
	c := e.Cache
	if c.size.Load() <= 0 {
		return detachedMemo()
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if e.current.Load() == nil {
		s := &Memo{engine: e}
		if c.memos == nil {
			c.memos = map[*Memo]struct{}{}
		}
		c.memos[s] = struct{}{}
		e.current.Store(s)
	}
	return e.current.Load()
}

// Forget frees the engine's share of the cache.
func (e *Engine) Forget() {
	e.Cache.mu.Lock()
	defer e.Cache.mu.Unlock()
	if s := e.current.Load(); s != nil {
		e.Cache.retire(s)
	}
}
