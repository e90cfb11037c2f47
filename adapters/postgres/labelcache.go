package postgres

import (
	"sync"

	"github.com/nearsight/nearsight/internal/base/cachepart"
	"github.com/nearsight/nearsight/internal/base/label"
	"github.com/nearsight/nearsight/lca"
)

const (
	// defaultLabelBytes is the memory for the labels of a Graph that no provider has opened.
	defaultLabelBytes = 192 << 20
	// entryBytes is about what a label costs beyond its text.
	entryBytes = 48
	// smallIDs bounds the ids that are taken for numbers, and are not worth a scan for a name with that
	// hash. Only one name in 2³² has such an id.
	smallIDs = 1 << 32
)

// keepLabelsIn gives 5/16 of the part to each of the two generations and to the window.
// So a Graph loses labels to other Graphs of the part, but not to itself.
func (g *Graph) keepLabelsIn(part *cachepart.Part) {
	g.labels.current.Part, g.labels.previous.Part, g.scans.last.Part = part, part, part
	g.labels.limit = int(part.Limit() / 16 * 5)
	g.scans.limit = g.labels.limit
}

func (g *Graph) forgetLabels() {
	g.labels.current.Clear()
	g.labels.previous.Clear()
	g.scans.last.Clear()
}

// labelMap holds labels, and counts their memory.
type labelMap[K comparable] struct {
	labels map[K]string
	bytes  int
}

// get works on a nil map too.
func (m *labelMap[K]) get(key K) (label string, ok bool) {
	if m != nil {
		label, ok = m.labels[key]
	}
	return label, ok
}

// labelCache maps the ids met lately back to their labels. It forgets by age alone, a generation at
// a time: a cache that admits by frequency may refuse a new label, the very one that is needed next.
// A label that is put or found is in current, which replaces previous once it holds limit bytes.
// The rare names with an id below smallIDs are never forgotten, since no scan would find them again.
type labelCache struct {
	mu                sync.Mutex
	current, previous cachepart.Slot[labelMap[lca.Vertex]]
	rare              map[lca.Vertex]string
	limit             int
}

func (m *labelCache) get(v lca.Vertex) (string, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.getLocked(v)
}

func (m *labelCache) put(v lca.Vertex, label string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	switch known, ok := m.getLocked(v); {
	case !ok:
		m.add(v, label)
	case known != label:
		return collision(known, label)
	}
	return nil
}

func (m *labelCache) getLocked(v lca.Vertex) (string, bool) {
	label, ok := m.current.Load().get(v)
	if !ok {
		if label, ok = m.previous.Load().get(v); !ok {
			label, ok = m.rare[v]
		}
		if ok {
			m.add(v, label)
		}
	}
	return label, ok
}

func (m *labelCache) add(v lca.Vertex, stored string) {
	if v < smallIDs && label.IsName(stored) {
		if m.rare == nil {
			m.rare = map[lca.Vertex]string{}
		}
		m.rare[v] = stored
	}
	current := m.current.Load()
	if current != nil && current.bytes >= m.limit {
		m.current.Clear()
		m.previous.Store(current, current.bytes)
		current = nil
	}
	if current == nil {
		current = &labelMap[lca.Vertex]{labels: map[lca.Vertex]string{}}
	}
	current.labels[v] = stored
	current.bytes += len(stored) + entryBytes
	m.current.Store(current, current.bytes)
}
