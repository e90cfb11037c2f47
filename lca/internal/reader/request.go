package reader

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/cenkalti/backoff/v5"
	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/internal/base/fault"
)

func (r *Reader) acquire(ctx context.Context) error {
	select {
	case r.inFlight <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (r *Reader) release() { <-r.inFlight }

// insist fetches the vertices in requests of the caller's own, and retries passing faults.
func (m *merger) insist(ctx context.Context, vertices []uint64, timeout time.Duration, tally *Tally) ([]Record, error) {
	values := make([]Record, len(vertices))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxInFlight)
	for start := 0; start < len(vertices); start += maxRequest {
		group.Go(func() error {
			part, err := Retry(ctx, timeout, func(ctx context.Context) ([]Record, error) {
				// The wait for a turn counts towards the timeout, and a pause between tries gives the
				// turn up. Otherwise the callers of a lost backend would time out four at a time.
				if err := m.reader.acquire(ctx); err != nil {
					return nil, err
				}
				defer m.reader.release()
				return m.call(ctx, vertices[start:min(start+maxRequest, len(vertices))], tally)
			})
			copy(values[start:], part)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return values, nil
}

// call sends one request, or its halves if it is too large, and checks the reply.
func (m *merger) call(ctx context.Context, vertices []uint64, tally *Tally) ([]Record, error) {
	reply, err := Split(ctx, vertices, func(ctx context.Context, part []uint64) ([]Record, error) {
		values, err := m.fetch(ctx, slices.Clone(part))
		if !errors.Is(err, fault.ErrUnsupported) {
			tally.Trips.Add(1)
		}
		return values, err
	})
	if err != nil {
		return nil, err
	}
	values := make([]Record, len(reply))
	for i, v := range vertices {
		if values[i], err = m.reader.Scoring.clean(v, reply[i]); err != nil {
			return nil, err
		}
	}
	tally.Read[m.detail].Add(uint64(len(values)))
	return values, nil
}

// Split calls fetch, halving the batch for as long as it is too large, and makes sure that there is
// one value for each item.
func Split[I, T any](ctx context.Context, items []I, fetch func(context.Context, []I) ([]T, error)) ([]T, error) {
	values, err := fetch(ctx, items)
	switch {
	case errors.Is(err, fault.ErrTooLarge) && len(items) > 1:
		first, err := Split(ctx, items[:len(items)/2], fetch)
		if err != nil {
			return nil, err
		}
		second, err := Split(ctx, items[len(items)/2:], fetch)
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

// Retry calls try, with backoff, for as long as the backend is unavailable and timeout allows.
func Retry[T any](ctx context.Context, timeout time.Duration, try func(context.Context) (T, error)) (T, error) {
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
