package lca

import (
	"sync"

	"github.com/nearsight/nearsight/internal/base/cachepart"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// minLabelBytes is kept for labels under even the smallest cache, since a database may have to be
// scanned to find one again.
const minLabelBytes = 16 << 20

// cache is all that a provider keeps between questions, for all its sessions, within one size.
//
// Results have all of it until a session needs lists kept too, and then half. Plans take what they use
// from the results, up to 1/32 of the size. An adapter's labels take theirs from the lists, up to 3/8.
type cache struct {
	cacheSize     int64
	results       engine.Cache
	lists         func() *reader.Cache
	plans, labels *cachepart.Part

	resizing          sync.Mutex
	forLists, inPlans int64
}

// divide sets up the parts.
func (c *cache) divide() {
	size := max(c.cacheSize, 0)
	resize := func(part *int64, bytes int64) {
		c.resizing.Lock()
		defer c.resizing.Unlock()
		*part = bytes
		c.results.SetSize(size - c.forLists - c.inPlans)
	}
	c.results.SetSize(size)
	c.lists = sync.OnceValue(func() *reader.Cache {
		resize(&c.forLists, size/2)
		return reader.NewCache(size / 2)
	})
	c.plans = cachepart.New(max(size/32, maxPlans*planBytes), func(used int64) { resize(&c.inPlans, min(used, size/32)) })
	c.labels = cachepart.New(max(size/8*3, minLabelBytes), func(used int64) { c.lists().SetSize(size/2 - min(used, size/8*3)) })
}
