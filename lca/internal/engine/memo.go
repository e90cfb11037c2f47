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

	// reported is the part of total that the cache knows of, and changes only under its lock.
	total, reported atomic.Int64
}

// Shared returns the value that the memo holds for key, and makes it if there is none. Programs
// use it to build on one another's results.
func Shared[K comparable, V any](s *Memo, key K, build func() V) V {
	value, ok := s.shared.Load(key)
	if !ok {
		value, _ = s.shared.LoadOrStore(key, build())
		s.Grow(sharedOverhead)
	}
	return value.(V)
}

func detachedMemo() *Memo {
	s := new(Memo)
	s.retired.Store(true)
	return s
}

// Grow counts memory that the memo has come to hold.
func (s *Memo) Grow(bytes int) {
	if bytes == 0 {
		return
	}
	total := s.total.Add(int64(bytes))
	if s.engine == nil {
		return
	}
	if cache := s.engine.Cache; total-s.reported.Load() > min(maxUnreported, cache.size.Load()/64) {
		cache.update(s)
	}
}

// outsideCache returns the memo's size if the cache no longer counts it. A nil memo has none.
func (s *Memo) outsideCache() int64 {
	if s == nil || !s.retired.Load() {
		return 0
	}
	return s.total.Load()
}

// Cache bounds the memos of many engines by one size. The zero Cache keeps nothing.
type Cache struct {
	size atomic.Int64
	// reserved is held by whole graphs and lists of vertices, which stay until their sessions close.
	reserved atomic.Int64

	mu    sync.Mutex
	used  int64
	memos map[*Memo]struct{}
}

// SetSize sets the bound in bytes.
func (c *Cache) SetSize(bytes int64) { c.size.Store(bytes) }

// Room returns the most that Reserve would grant. A quarter of the cache is always left to memos.
func (c *Cache) Room() int64 { return max(0, c.size.Load()/4*3-c.reserved.Load()) }

// Reserve takes bytes out of the cache until Release, and reports whether there was room.
func (c *Cache) Reserve(bytes int64) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if bytes > c.Room() {
		return false
	}
	c.reserved.Add(bytes)
	c.shrink()
	return true
}

// Release undoes Reserve.
func (c *Cache) Release(bytes int64) { c.reserved.Add(-bytes) }

func (c *Cache) update(s *Memo) {
	c.mu.Lock()
	defer c.mu.Unlock()
	total := s.total.Load()
	if before := s.reported.Swap(total); !s.retired.Load() {
		c.used += total - before
		c.shrink()
	}
}

func (c *Cache) shrink() {
	for c.used+c.reserved.Load() > c.size.Load() && len(c.memos) > 0 {
		var largest *Memo
		for other := range c.memos {
			if largest == nil || other.reported.Load() > largest.reported.Load() {
				largest = other
			}
		}
		c.retire(largest)
	}
}

func (c *Cache) retire(s *Memo) {
	s.retired.Store(true)
	s.engine.current.Store(nil)
	c.used -= s.reported.Load()
	delete(c.memos, s)
}

// Memo returns the memo that new questions use.
func (e *Engine) Memo() *Memo {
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
