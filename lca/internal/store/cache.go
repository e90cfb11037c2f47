package store

import (
	"sync"

	"github.com/nearsight/nearsight/internal/base/cachepart"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

const (
	// minLabelBytes is kept for labels under even the smallest cache, since a database may have to be
	// scanned to find one again.
	minLabelBytes = 16 << 20
	// MaxPlans bounds the plans that a session remembers. A service may see a new seed in every call.
	MaxPlans = 1024
	// PlanBytes is about what one of them takes, without the tables that its questions fill.
	PlanBytes = 1152
)

// Shared is what a provider's sessions share: their work memory, and all that they keep between
// questions, within one size.
//
// Results have all of it until a session needs lists kept too, and then half. Plans take what they use
// from the results, up to 1/32 of the size. An adapter's labels take theirs from the lists, up to 3/8.
type Shared struct {
	Work                engine.WorkMemory
	PlanPart, LabelPart *cachepart.Part
	// copying and Passing each let one session at a time read, or solve, a whole graph.
	copying, Passing chan struct{}

	results engine.Cache
	lists   func() *reader.Cache

	resizing          sync.Mutex
	forLists, inPlans int64
}

// NewShared divides a cache of the given size.
func NewShared(size int64) *Shared {
	c := &Shared{copying: make(chan struct{}, 1), Passing: make(chan struct{}, 1)}
	size = max(size, 0)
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
	c.PlanPart = cachepart.New(max(size/32, MaxPlans*PlanBytes), func(used int64) { resize(&c.inPlans, min(used, size/32)) })
	c.LabelPart = cachepart.New(max(size/8*3, minLabelBytes), func(used int64) { c.lists().SetSize(size/2 - min(used, size/8*3)) })
	return c
}
