package reader

import (
	"context"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/retry"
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
			part, err := retry.Until(ctx, timeout, func(ctx context.Context) ([]Record, error) {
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
	reply, err := retry.Halving(ctx, vertices, func(ctx context.Context, part []uint64) ([]Record, error) {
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
		if values[i], err = m.reader.clean(v, reply[i]); err != nil {
			return nil, err
		}
	}
	tally.Read[m.detail].Add(uint64(len(values)))
	return values, nil
}
