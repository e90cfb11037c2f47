// Package retry sends a request again: after a pause if the backend is unavailable, and in halves if
// the request is too large.
package retry

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cenkalti/backoff/v5"

	"github.com/nearsight/nearsight/internal/base/fault"
)

// Halving calls fetch, halving the batch for as long as it is too large, and makes sure that there is
// one value for each item.
func Halving[I, T any](ctx context.Context, items []I, fetch func(context.Context, []I) ([]T, error)) ([]T, error) {
	values, err := fetch(ctx, items)
	switch {
	case errors.Is(err, fault.ErrTooLarge) && len(items) > 1:
		first, err := Halving(ctx, items[:len(items)/2], fetch)
		if err != nil {
			return nil, err
		}
		second, err := Halving(ctx, items[len(items)/2:], fetch)
		if err != nil {
			return nil, err
		}
		return slices.Concat(first, second), nil
	case err != nil:
		return nil, err
	case len(values) != len(items):
		return nil, fmt.Errorf("%w: the oracle gave %d results for a batch of %d", fault.ErrInconsistent, len(values), len(items))
	}
	return values, nil
}

// Until calls try, with backoff, for as long as the backend is unavailable and timeout allows.
func Until[T any](ctx context.Context, timeout time.Duration, try func(context.Context) (T, error)) (T, error) {
	bounded, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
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
	if deadline, _ := bounded.Deadline(); err != nil && !time.Now().Before(deadline) {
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
