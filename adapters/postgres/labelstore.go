package postgres

import (
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/nearsight/nearsight/internal/base/cachepart"
	"github.com/nearsight/nearsight/lca"
)

const (
	// defaultLabelBytes is the memory for the labels of a Graph that no provider has opened.
	defaultLabelBytes = 192 << 20
	// entryBytes is about what a label costs beyond its text.
	entryBytes = 56
)

// labelStore maps the ids that a Graph has met back to their labels. The server cannot do that without
// reading a whole table, so it forgets none. The latest are in memory, and the rest in temporary files.
// Each file is over twice the size of the next, so there are few to search.
type labelStore struct {
	mu     sync.Mutex
	recent map[lca.Vertex]string
	// sorted holds the ids in recent, ascending, or is nil until they are listed.
	sorted       []lca.Vertex
	bytes, limit int // of recent
	files        []*labelFile
	closed       bool
	share        cachepart.Slot[labelStore]

	// complete says that it holds every label that the names statement gives. It takes no more then.
	complete atomic.Bool
	// work grows with each label that is put or moved.
	work atomic.Uint64
}

// keepIn gives the store up to half of the part. When other Graphs need that, its labels go to a file.
func (s *labelStore) keepIn(part *cachepart.Part) {
	s.share.Part, s.limit = part, int(part.Limit()/2)
	s.share.Dropped = func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		_ = s.spill() // The labels stay in memory, and put reports the fault if they outgrow the limit.
	}
}

func (s *labelStore) close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, f := range s.files {
		f.close()
	}
	s.recent, s.sorted, s.files, s.closed = nil, nil, nil, true
	s.share.Clear()
}

func (s *labelStore) get(v lca.Vertex) (label string, ok bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return "", false, errClosed
	}
	if label, ok := s.recent[v]; ok {
		return label, true, nil
	}
	for _, f := range s.files {
		if c := f.seek(v); c.err != nil || c.valid && c.id == v {
			return string(c.label), c.err == nil, c.err
		}
	}
	return "", false, nil
}

func (s *labelStore) put(v lca.Vertex, label string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.work.Add(1)
	switch known, ok := s.recent[v]; {
	case ok && known != label:
		return collision(known, label)
	case s.closed:
		return errClosed
	case ok || s.complete.Load():
		return nil
	case s.recent == nil:
		s.recent = map[lca.Vertex]string{}
	}
	s.recent[v] = label
	if s.bytes += len(label) + entryBytes; s.bytes > s.limit {
		return s.spill()
	}
	s.share.Store(s, s.bytes)
	return nil
}

// spill moves the labels in memory to a file.
func (s *labelStore) spill() error {
	if len(s.recent) == 0 {
		return nil
	}
	f, err := writeLabels(func(add func(lca.Vertex, []byte)) error {
		for _, v := range slices.Sorted(maps.Keys(s.recent)) {
			add(v, []byte(s.recent[v]))
		}
		return nil
	})
	if err != nil {
		return err
	}
	s.files, s.recent, s.sorted, s.bytes = append(s.files, f), nil, nil, 0
	s.share.Clear()
	return s.mergeWhile(func(older, newer *labelFile) bool { return older.size() <= 2*newer.size() })
}

// mergeWhile merges the last two files, for as long as it should.
func (s *labelStore) mergeWhile(should func(older, newer *labelFile) bool) error {
	for n := len(s.files); n > 1 && should(s.files[n-2], s.files[n-1]); n-- {
		merged, err := mergeLabels(s.files[n-2], s.files[n-1], &s.work)
		if err != nil {
			return err
		}
		s.files[n-2].close()
		s.files[n-1].close()
		s.files = append(s.files[:n-2], merged)
	}
	return nil
}

// finish marks the store complete. All its labels are then in memory, or all in one file.
func (s *labelStore) finish() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.files != nil {
		if err := s.spill(); err != nil {
			return err
		}
	}
	err := s.mergeWhile(func(_, _ *labelFile) bool { return true })
	s.complete.Store(err == nil)
	return err
}

type name struct {
	id    lca.Vertex
	label string
}

// page returns, from a complete store, the names with the least ids that are at least from.
func (s *labelStore) page(from lca.Vertex, limit int) (names []name, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.closed {
		return nil, errClosed
	}
	if s.files != nil {
		c := s.files[0].seek(from)
		for ; c.valid && len(names) < limit; c.advance() {
			names = append(names, name{c.id, string(c.label)})
		}
		return names, c.err
	}
	if s.sorted == nil {
		s.sorted = slices.Sorted(maps.Keys(s.recent))
	}
	start, _ := slices.BinarySearch(s.sorted, from)
	for _, v := range s.sorted[start:][:min(limit, len(s.sorted)-start)] {
		names = append(names, name{v, s.recent[v]})
	}
	return names, nil
}

var errClosed = fmt.Errorf("%w: the PostgreSQL graph", lca.ErrClosed)
