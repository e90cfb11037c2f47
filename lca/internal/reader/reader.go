// Package reader stands between the algorithms and an Oracle that costs a round trip. It batches,
// merges, retries, cleans and caches, so that an adapter is little more than its query.
package reader

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/graph"
)

const (
	// maxRequest is where a larger request to Dgraph stops being cheaper for each list.
	maxRequest = 1024
	// maxInFlight bounds one session's requests. Wants that arrive meanwhile merge into the next.
	maxInFlight = 4
)

// Tally counts work. It is the caller's, so that different kinds of work are counted apart.
type Tally struct {
	Read        [Details]atomic.Uint64
	Trips, Hits atomic.Uint64
}

// TripLists is the number of lists that cost as much as one round trip.
const TripLists = 25

// Work returns the cost of all that was read, in lists.
func (t *Tally) Work() uint64 {
	return t.Read[WholeList].Load() + t.Read[DegreeOnly].Load()/2 + TripLists*t.Trips.Load()
}

// Reader reads one snapshot. It is safe for concurrent use.
type Reader struct {
	scoring   graph.Scoring
	mergers   [Details]*merger
	noDegrees atomic.Bool
	cache     *Cache
	id        uint64 // keeps this reader's lists apart from others' in the cache

	life     context.Context
	timeout  time.Duration
	inFlight chan struct{}
	senders  sync.WaitGroup
}

var lastID atomic.Uint64

// New returns a reader that works until life ends. The cache may be nil.
func New(life context.Context, g *graph.Graph, cache *Cache, timeout time.Duration) *Reader {
	r := &Reader{
		scoring: g.Scoring, cache: cache, id: lastID.Add(1),
		life: life, timeout: timeout, inFlight: make(chan struct{}, maxInFlight),
	}
	for detail, fetch := range Fetches(g.Lists, g.Degrees) {
		r.mergers[detail] = &merger{reader: r, detail: Detail(detail), fetch: fetch, pending: map[uint64]place{}}
	}
	r.noDegrees.Store(g.Degrees == nil)
	return r
}

// Wait returns once no request is in flight. Call it after life has ended.
func (r *Reader) Wait() { r.senders.Wait() }

// Cached returns the list of v if it takes no request.
func (r *Reader) Cached(v uint64) (Record, bool) {
	list, ok := r.cache.get(r.id, v)
	if !ok {
		return Record{}, false
	}
	return Record{len(list.Neighbors), list}, true
}

func (r *Reader) keep(v uint64, record Record) {
	if record.List != nil {
		r.cache.put(r.id, v, record.List)
	}
}

// Get calls put with a clean record of the given detail for each needed vertex, and for each that is
// only expected. If a fault keeps some of the expected ones away, that is no error, and complete is false.
func (r *Reader) Get(ctx context.Context, caller *Caller, detail Detail, needed, expected []uint64, put func(uint64, Record), tally *Tally) (complete bool, err error) {
	err = r.withMerger(detail, func(m *merger) error {
		if m.detail != detail {
			putDegree := put // The caller would hold on to lists that it does not need.
			put = func(v uint64, record Record) { putDegree(v, Record{Degree: record.Degree}) }
			needed, expected = r.uncached(needed, put), r.uncached(expected, put)
		}
		complete, err = m.get(ctx, caller, needed, expected, put, tally)
		return err
	})
	return complete, err
}

// uncached puts the records that the cache has, and returns the other vertices.
func (r *Reader) uncached(vertices []uint64, put func(uint64, Record)) (missing []uint64) {
	for _, v := range vertices {
		if record, ok := r.Cached(v); ok {
			put(v, record)
		} else {
			missing = append(missing, v)
		}
	}
	return missing
}

// Scan returns clean records that the caller owns. It serves passes over the whole graph, and leaves
// the cache to the questions.
func (r *Reader) Scan(ctx context.Context, detail Detail, vertices []uint64, tally *Tally) (records []Record, err error) {
	err = r.withMerger(detail, func(m *merger) error {
		records, err = m.insist(ctx, vertices, r.timeout, tally)
		return err
	})
	return records, err
}

// withMerger calls read with the merger for a detail, or with that of lists if the Oracle has no degrees.
func (r *Reader) withMerger(detail Detail, read func(*merger) error) error {
	if detail == DegreeOnly && !r.noDegrees.Load() {
		if err := read(r.mergers[DegreeOnly]); !errors.Is(err, fault.ErrUnsupported) {
			return err
		}
		r.noDegrees.Store(true)
	}
	return read(r.mergers[WholeList])
}
