package reader

import (
	"context"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/nearsight/nearsight/internal/base/graph"
)

func TestCallersOfOneRequestShareTheNext(t *testing.T) {
	const trip, ms = 10 * time.Millisecond, time.Millisecond
	// The first caller asks for 1 and then for 2. The other asks for a vertex, pauses, and asks for 3 or ends.
	for name, c := range map[string]struct {
		vertex    uint64
		pause     time.Duration
		ends      bool
		trips     uint64
		firstTook time.Duration
	}{
		"together":  {vertex: 1, pause: 3 * ms, trips: 2, firstTook: 2*trip + 3*ms},
		"ended":     {vertex: 1, pause: 2 * ms, ends: true, trips: 2, firstTook: 2*trip + 2*ms},
		"late":      {vertex: 1, pause: trip, trips: 3, firstTook: 2*trip + trip/2},
		"strangers": {vertex: 9, pause: 3 * ms, trips: 4, firstTook: 2 * trip},
	} {
		synctest.Test(t, func(t *testing.T) {
			r := New(t.Context(), &graph.Graph{Lists: func(_ context.Context, vertices []uint64) ([]graph.List, error) {
				time.Sleep(trip)
				return make([]graph.List, len(vertices)), nil
			}}, nil, time.Minute)
			var tally Tally
			get := func(caller *Caller, v uint64) {
				if _, err := r.Get(t.Context(), caller, WholeList, []uint64{v}, nil, func(uint64, Record) {}, &tally); err != nil {
					t.Error(err)
				}
			}
			var first, other Caller
			var running sync.WaitGroup
			running.Go(func() {
				defer other.Done()
				time.Sleep(ms)
				get(&other, c.vertex)
				if time.Sleep(c.pause); !c.ends {
					get(&other, 3)
				}
			})
			start := time.Now()
			get(&first, 1)
			get(&first, 2)
			took := time.Since(start)
			running.Wait()
			if trips := tally.Trips.Load(); trips != c.trips || took != c.firstTook {
				t.Errorf("%s: %d trips, and the first caller took %v; want %d and %v", name, trips, took, c.trips, c.firstTook)
			}
		})
	}
}
