// Package retry sends a request again: after a pause if the backend is unavailable, and in halves if
// the request is too large.
package retry

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/cenkalti/backoff/v5"

	"github.com/nearsight/nearsight/internal/base/fault"
)

// NoTimeout leaves it to the caller's context to end [Until].
const NoTimeout time.Duration = math.MaxInt64

// ErrAdvancing is what a request returns when its context ends while it waits for long work that is
// still moving. The backend is healthy, so [Until] asks again with a new timeout.
var ErrAdvancing = errors.New("the graph is still being read")

// Until calls try, with backoff, for as long as the backend is unavailable and timeout allows.
func Until[T any](ctx context.Context, timeout time.Duration, try func(context.Context) (T, error)) (T, error) {
	for {
		var advancing bool
		value, err := within(ctx, timeout, func(ctx context.Context) (T, error) {
			value, err := try(ctx)
			advancing = errors.Is(err, ErrAdvancing)
			return value, err
		})
		if !advancing || ctx.Err() != nil {
			return value, err
		}
	}
}

func within[T any](ctx context.Context, timeout time.Duration, try func(context.Context) (T, error)) (T, error) {
	bounded := ctx
	if timeout != NoTimeout {
		var cancel func()
		bounded, cancel = context.WithTimeout(ctx, timeout)
		defer cancel()
	}
	pauses := backoff.NewExponentialBackOff()
	pauses.InitialInterval, pauses.MaxInterval = 10*time.Millisecond, time.Second

	var passing error
	value, err := backoff.Retry(bounded, func() (T, error) {
		value, err := try(bounded)
		if errors.Is(err, fault.ErrUnavailable) {
			if passing == nil || bounded.Err() == nil {
				passing = err
			}
			return value, err
		}
		return value, backoff.Permanent(err)
	}, backoff.WithBackOff(pauses), backoff.WithMaxElapsedTime(0))

	// A transport may see the deadline a moment before the context does.
	if deadline, ok := bounded.Deadline(); ok && err != nil && !time.Now().Before(deadline) {
		<-bounded.Done()
		if outer, ok := ctx.Deadline(); ok && !outer.After(deadline) {
			<-ctx.Done()
		}
	}
	switch {
	case err == nil || bounded.Err() == nil:
		return value, err
	case ctx.Err() != nil:
		return value, Ended(ctx, passing)
	case passing != nil:
		return value, fmt.Errorf("%w (retried until the timeout; `timeout` raises it)", passing)
	}
	return value, fmt.Errorf("%w: no reply within the timeout; check the server, or raise `timeout`", fault.ErrUnavailable)
}

// Do is [Until] for a request without a result.
func Do(ctx context.Context, timeout time.Duration, try func(context.Context) error) error {
	_, err := Until(ctx, timeout, func(ctx context.Context) (struct{}, error) { return struct{}{}, try(ctx) })
	return err
}

// Forever restarts a task that runs until it fails, for as long as again accepts its error. The
// pauses grow until the task calls healthy.
func Forever(ctx context.Context, task func(healthy func()) error, again func(error) bool) error {
	pauses := backoff.NewExponentialBackOff()
	pauses.MaxInterval = 10 * time.Second
	for ctx.Err() == nil {
		if err := task(pauses.Reset); ctx.Err() == nil && !again(err) {
			return err
		}
		select {
		case <-ctx.Done():
		case <-time.After(pauses.NextBackOff()):
		}
	}
	return ctx.Err()
}

// Ended returns the error of a caller whose context ended while it waited for the backend, with the
// passing fault that kept it waiting, if any.
func Ended(ctx context.Context, passing error) error {
	switch {
	case errors.Is(context.Cause(ctx), fault.ErrClosed):
		return context.Cause(ctx)
	case passing != nil:
		return fmt.Errorf("%w: %w", ctx.Err(), passing)
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		return fmt.Errorf("%w: %w: no reply yet", ctx.Err(), fault.ErrUnavailable)
	}
	return ctx.Err()
}
