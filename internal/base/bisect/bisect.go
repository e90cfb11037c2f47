// Package bisect gets what it can from a batch call that fails whole when one item is unknown.
package bisect

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"
)

const (
	largestBatch = 1 << 16
	mostInFlight = 16
)

// Known returns the result of call for each item, or nil for an item that makes it fail with the
// error unknown. A batch that fails so is halved, and the calls of one size are made concurrently:
// k unknown items among n take up to 2k calls in each of log n rounds.
func Known[Item, Result any](ctx context.Context, items []Item, unknown error, call func(context.Context, []Item) ([]Result, error)) ([]*Result, error) {
	type span struct{ start, end int }
	var spans []span
	for start := 0; start < len(items); start += largestBatch {
		spans = append(spans, span{start, min(start+largestBatch, len(items))})
	}
	results := make([]*Result, len(items))
	for len(spans) > 0 {
		halves := make([][]span, len(spans))
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(mostInFlight)
		for i, s := range spans {
			group.Go(func() error {
				found, err := call(ctx, items[s.start:s.end])
				switch middle := (s.start + s.end) / 2; {
				case err == nil:
					for j := range found {
						results[s.start+j] = &found[j]
					}
				case !errors.Is(err, unknown):
					return err
				case middle > s.start:
					halves[i] = []span{{s.start, middle}, {middle, s.end}}
				}
				return nil
			})
		}
		if err := group.Wait(); err != nil {
			return nil, err
		}
		spans = slices.Concat(halves...)
	}
	return results, nil
}
