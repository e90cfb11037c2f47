package host

import (
	"context"
	"sync"
)

type liveness interface {
	// alive is false for a nil pointer.
	alive() bool
}

// restarter holds something that may die, and replaces it when it is next wanted. One replacement
// serves all who wait for it, and goes on if they give up: a caller with a short deadline must not
// keep a large graph from ever being loaded again.
//
// At most one call of renew runs at a time, and pending is set exactly while it does. One that fails
// leaves current as it was, so the next get tries again. None starts after stop.
type restarter[T liveness] struct {
	renew func(dead T) (T, error)

	mu      sync.Mutex
	current T
	pending *renewal[T]
	stopped bool
}

type renewal[T liveness] struct {
	done  chan struct{}
	value T
	err   error
}

func (r *restarter[T]) get(ctx context.Context) (value T, err error) {
	r.mu.Lock()
	if r.stopped {
		r.mu.Unlock()
		return value, errProviderClosed
	}
	if r.current.alive() {
		defer r.mu.Unlock()
		return r.current, nil
	}
	if r.pending == nil {
		r.pending = &renewal[T]{done: make(chan struct{})}
		go r.replace(r.current, r.pending)
	}
	next := r.pending
	r.mu.Unlock()

	select {
	case <-next.done:
		return next.value, next.err
	case <-ctx.Done():
		return value, ctx.Err()
	}
}

func (r *restarter[T]) replace(dead T, next *renewal[T]) {
	defer close(next.done)
	next.value, next.err = r.renew(dead)
	r.mu.Lock()
	defer r.mu.Unlock()
	if next.err == nil {
		r.current = next.value
	}
	r.pending = nil
}

// peek returns the latest value, dead or alive.
func (r *restarter[T]) peek() T {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.current
}

// stop waits for a replacement in progress, forbids any other, and returns the last value.
func (r *restarter[T]) stop() T {
	r.mu.Lock()
	r.stopped = true
	next := r.pending
	r.mu.Unlock()
	if next != nil {
		<-next.done
	}
	return r.peek()
}
