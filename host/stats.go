package host

import (
	"sync"

	"github.com/nearsight/nearsight/lca"
)

// statsTotal adds up a session's work over the plugins that have served it, each of which counts from
// zero. Reports arrive in any order, even after the next plugin's.
type statsTotal struct {
	mu  sync.Mutex
	sum lca.Stats
}

// record takes the latest counts of the session in one plugin.
func (t *statsTotal) record(l *link, stats lca.Stats) {
	t.mu.Lock()
	defer t.mu.Unlock()
	sum, seen := counts(&t.sum), counts(&l.counted)
	for i, count := range counts(&stats) {
		if *count > *seen[i] {
			*sum[i] += *count - *seen[i]
			*seen[i] = *count
		}
	}
}

func (t *statsTotal) total() lca.Stats {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.sum
}

func counts(s *lca.Stats) [9]*uint64 {
	return [...]*uint64{
		&s.Queries, &s.ListsRead, &s.DegreesRead, &s.RoundTrips, &s.CacheHits, &s.SetupListsRead, &s.SetupRoundTrips,
		&s.BulkReads, &s.WholeQueries,
	}
}
