package host

import (
	"context"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/singleflight"
)

// restarter holds something that may die, and replaces it when it is next wanted. One replacement
// serves all who wait for it, and goes on if they give up: a caller with a short deadline must not
// keep a large graph from ever being loaded again.
//
// At most one call of renew runs at a time. One that fails leaves current as it was, so the next get
// tries again. None starts after stop.
type restarter[T any] struct {
	alive   func(*T) bool // false for nil
	renew   func(dead *T) (*T, error)
	current atomic.Pointer[T] // the latest value, dead or alive
	flight  singleflight.Group

	renewing sync.Mutex // held during renew, and guards stopped
	stopped  bool
}

func (r *restarter[T]) get(ctx context.Context) (*T, error) {
	if current := r.current.Load(); r.alive(current) {
		return current, nil
	}
	select {
	case next := <-r.flight.DoChan("", func() (any, error) { return r.replace() }):
		return next.Val.(*T), next.Err
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (r *restarter[T]) replace() (*T, error) {
	r.renewing.Lock()
	defer r.renewing.Unlock()
	current := r.current.Load()
	switch {
	case r.stopped:
		return nil, errProviderClosed
	case r.alive(current): // Another replacement has ended since get looked.
		return current, nil
	}
	next, err := r.renew(current)
	if err == nil {
		r.current.Store(next)
	}
	return next, err
}

// stop waits for a replacement in progress, forbids any other, and returns the last value.
func (r *restarter[T]) stop() *T {
	r.renewing.Lock()
	defer r.renewing.Unlock()
	r.stopped = true
	return r.current.Load()
}
