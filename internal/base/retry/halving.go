package retry

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/nearsight/nearsight/internal/base/fault"
)

// InParts calls run with the items or, for as long as they are too many, with each half in order.
func InParts[I any](ctx context.Context, items []I, run func(context.Context, []I) error) error {
	err := run(ctx, items)
	if half := len(items) / 2; half > 0 && errors.Is(err, fault.ErrTooLarge) {
		if err = InParts(ctx, items[:half], run); err == nil {
			err = InParts(ctx, items[half:], run)
		}
	}
	return err
}

// Halving is [InParts] for a request with results, and makes sure that there is one for each item.
func Halving[I, T any](ctx context.Context, items []I, fetch func(context.Context, []I) ([]T, error)) ([]T, error) {
	var all []T
	err := InParts(ctx, items, func(ctx context.Context, part []I) error {
		values, err := fetch(ctx, part)
		switch {
		case err != nil:
			return err
		case len(values) != len(part):
			return fmt.Errorf("%w: the oracle gave %d results for a batch of %d", fault.ErrInconsistent, len(values), len(part))
		case len(part) == len(items):
			all = values
		default:
			all = append(all, values...)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return all, nil
}

// BatchSize is how many items a request can take within a timeout of the server's. It starts
// without a limit, and halves at each timeout. A lock or a busy moment causes timeouts too, so it
// doubles when a full batch takes under a quarter of the time that the last timeout took.
type BatchSize struct {
	mu      sync.Mutex
	limit   int // or zero
	timeout time.Duration
}

// Split calls run for consecutive ranges of n items. It runs a range that timed out again, in parts.
func (b *BatchSize) Split(ctx context.Context, n int, isTimeout func(error) bool, run func(start, end int) error) error {
	for start := 0; start < n; {
		size, began := b.fit(n-start), time.Now()
		switch err := run(start, start+size); {
		case err == nil:
			b.passed(size, time.Since(began))
			start += size
		case isTimeout(err) && size > 1:
			b.timedOut(size, time.Since(began))
		default:
			return err
		}
	}
	return ctx.Err()
}

func (b *BatchSize) fit(n int) int {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.limit == 0 {
		return n
	}
	return min(n, b.limit)
}

func (b *BatchSize) passed(size int, took time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if size == b.limit && took < b.timeout/4 {
		b.limit *= 2
	}
}

func (b *BatchSize) timedOut(size int, took time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.limit == 0 || size/2 < b.limit {
		b.limit, b.timeout = size/2, took
	}
}
