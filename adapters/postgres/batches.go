package postgres

import (
	"context"
	"sync"
	"time"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
)

// batchSize is how many items a statement can take within the server's statement_timeout. It starts
// without a limit, and halves at each timeout. A lock or a busy moment causes timeouts too, so it
// doubles when a full batch takes under a quarter of the time that the last timeout took.
type batchSize struct {
	mu      sync.Mutex
	limit   int // or zero
	timeout time.Duration
}

// split calls run for consecutive ranges of n items. It runs a range that timed out again, in parts.
func (b *batchSize) split(ctx context.Context, n int, run func(start, end int) error) error {
	for start := 0; start < n; {
		size, began := b.fit(n-start), time.Now()
		switch err := run(start, start+size); {
		case err == nil:
			b.passed(size, time.Since(began))
			start += size
		case pgsource.IsTimeout(err) && size > 1:
			b.timedOut(size, time.Since(began))
		default:
			return err
		}
	}
	return ctx.Err()
}

func (b *batchSize) fit(n int) int {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.limit == 0 {
		return n
	}
	return min(n, b.limit)
}

func (b *batchSize) passed(size int, took time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if size == b.limit && took < b.timeout/4 {
		b.limit *= 2
	}
}

func (b *batchSize) timedOut(size int, took time.Duration) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.limit == 0 || size/2 < b.limit {
		b.limit, b.timeout = size/2, took
	}
}
