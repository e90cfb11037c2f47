package sessions

import (
	"context"
	"sync"
	"time"
)

// statsTimeout keeps a frozen plugin from holding up the metrics, or the closing of a session.
const statsTimeout = time.Second

// Work counts what sessions have done, for questions and for setting up.
type Work struct{ ListsRead, RoundTrips, CacheHits, BulkReads uint64 }

// Work returns the total of all the sessions that the table has held. No count ever falls.
func (t *Table) Work(ctx context.Context) Work {
	var asked sync.WaitGroup
	t.mu.Lock()
	for _, e := range t.byKey {
		if e.session != nil {
			asked.Go(func() { t.count(ctx, e) })
		}
	}
	t.mu.Unlock()
	asked.Wait()
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.work
}

// count adds what a session has done since it was last counted. Without a lease the session may have
// been closed, but then it was counted just before.
func (t *Table) count(ctx context.Context, e *entry) {
	ctx, cancel := context.WithTimeout(ctx, statsTimeout)
	defer cancel()
	stats, err := e.session.Stats(ctx)
	if err != nil {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	advance(&t.work.ListsRead, &e.counted.ListsRead, stats.ListsRead+stats.SetupListsRead)
	advance(&t.work.RoundTrips, &e.counted.RoundTrips, stats.RoundTrips+stats.SetupRoundTrips)
	advance(&t.work.CacheHits, &e.counted.CacheHits, stats.CacheHits)
	advance(&t.work.BulkReads, &e.counted.BulkReads, stats.BulkReads)
}

func advance(total, counted *uint64, latest uint64) {
	if latest > *counted {
		*total += latest - *counted
		*counted = latest
	}
}
