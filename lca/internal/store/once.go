package store

import (
	"context"
	"sync"
	"sync/atomic"
)

// Once holds a value that is costly to find. One caller at a time looks for it, the others wait
// for as long as their contexts allow, and a failure is not remembered.
type Once[T any] struct {
	value atomic.Pointer[T]
	init  sync.Once
	turn  chan struct{}
}

// Load returns the value, or nil if it has not been found.
func (o *Once[T]) Load() *T { return o.value.Load() }

// Get returns the value, and calls find if it has not been found.
func (o *Once[T]) Get(ctx context.Context, find func(context.Context) (T, error)) (value T, err error) {
	o.init.Do(func() { o.turn = make(chan struct{}, 1) })
	select {
	case o.turn <- struct{}{}:
		defer func() { <-o.turn }()
	case <-ctx.Done():
		return value, ctx.Err()
	}
	if found := o.value.Load(); found != nil {
		return *found, nil
	}
	found, err := find(ctx)
	if err != nil {
		return value, err
	}
	o.value.Store(&found)
	return found, nil
}
