// Package cachepart bounds, by one size for all sessions, values that each session keeps for itself
// and can find again, such as the labels that it has read.
package cachepart

import (
	"container/list"
	"context"
	"sync"
	"sync/atomic"
)

// Part is a share of a provider's cache. When its slots hold more than its limit, it empties those that
// were stored to longest ago, which are the ones of idle sessions. It never empties the latest.
type Part struct {
	limit  int64
	report func(used int64)

	mu             sync.Mutex
	slots          list.List // of *usage, oldest first; only those that hold any bytes
	used, reported int64
}

// New returns a part of limit bytes. Unless report is nil, it is told the bytes in use, up to the limit,
// whenever they have changed by a noticeable share. It must not use the part.
func New(limit int64, report func(used int64)) *Part { return &Part{limit: limit, report: report} }

// Limit returns the size of the part in bytes.
func (p *Part) Limit() int64 { return p.limit }

// usage is a slot as its part sees it. The part's lock guards it.
type usage struct {
	place *list.Element
	bytes int64
	empty func()
}

func (p *Part) remove(u *usage) {
	p.slots.Remove(u.place)
	p.used -= u.bytes
	u.place, u.bytes = nil, 0
}

// Slot holds a value that its part may drop at any time. It is safe for concurrent use, once Part is set.
type Slot[T any] struct {
	Part *Part
	// Dropped, if set, is called in a new goroutine when the part has dropped the value.
	Dropped func()
	value   atomic.Pointer[T]
	usage   usage
}

// Load returns the value, or nil if there is none.
func (s *Slot[T]) Load() *T { return s.value.Load() }

// Store sets the value and its size. Store it again when it has grown.
func (s *Slot[T]) Store(value *T, bytes int) {
	p, u := s.Part, &s.usage
	p.mu.Lock()
	defer p.mu.Unlock()
	s.value.Store(value)
	switch {
	case bytes > 0 && u.place != nil:
		p.slots.MoveToBack(u.place)
	case bytes > 0:
		u.place, u.empty = p.slots.PushBack(u), s.drop
	case u.place != nil:
		p.remove(u)
	}
	p.used += int64(bytes) - u.bytes
	u.bytes = int64(bytes)
	for p.used > p.limit && p.slots.Len() > 1 {
		oldest := p.slots.Front().Value.(*usage)
		oldest.empty()
		p.remove(oldest)
	}
	const steps = 64
	if used := min(p.used, p.limit); p.report != nil && max(used-p.reported, p.reported-used) > p.limit/steps {
		p.reported = used
		p.report(used)
	}
}

func (s *Slot[T]) drop() {
	if s.value.Store(nil); s.Dropped != nil {
		go s.Dropped()
	}
}

// Clear empties the slot.
func (s *Slot[T]) Clear() { s.Store(nil, 0) }

type labelsKey struct{}

// WithLabels returns a context that gives the adapter that it opens a part for labels.
func WithLabels(ctx context.Context, p *Part) context.Context {
	return context.WithValue(ctx, labelsKey{}, p)
}

// Labels returns the part that [WithLabels] gave, or else a new one of the given size.
func Labels(ctx context.Context, otherwise int64) *Part {
	if p, ok := ctx.Value(labelsKey{}).(*Part); ok {
		return p
	}
	return New(otherwise, nil)
}
