package reader

import (
	"math"

	"github.com/maypok86/otter/v2"

	"github.com/nearsight/nearsight/internal/base/graph"
)

// entryOverhead is what the cache spends on an entry besides the list.
const entryOverhead = 144

// Cache keeps the most useful lists of many readers within one size. A nil Cache keeps nothing.
type Cache struct {
	lists *otter.Cache[cacheKey, *graph.List]
}

type cacheKey struct{ reader, vertex uint64 }

// NewCache returns a cache of the given size in bytes, or nil if that is not positive.
func NewCache(bytes int64) *Cache {
	if bytes <= 0 {
		return nil
	}
	return &Cache{otter.Must(&otter.Options[cacheKey, *graph.List]{
		MaximumWeight: uint64(bytes),
		Weigher: func(_ cacheKey, list *graph.List) uint32 {
			return uint32(min(entryOverhead+uint64(list.Bytes()), math.MaxUint32))
		},
		// Evicting in the writer's goroutine keeps the bound tight and leaves nothing running.
		Executor: func(evict func()) { evict() },
	})}
}

// SetSize changes the size, which stays positive.
func (c *Cache) SetSize(bytes int64) {
	if c != nil {
		c.lists.SetMaximum(uint64(bytes))
	}
}

func (c *Cache) get(reader, v uint64) (*graph.List, bool) {
	if c == nil {
		return nil, false
	}
	return c.lists.GetIfPresent(cacheKey{reader, v})
}

func (c *Cache) put(reader, v uint64, list *graph.List) {
	if c != nil {
		c.lists.Set(cacheKey{reader, v}, list)
	}
}
