package engine

import (
	"slices"
	"sync"

	"github.com/nearsight/nearsight/lca/internal/fault"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// mapEntry is about what a Go map spends on a small entry.
const mapEntry = 48

// checkedRecords holds the remote records that a memo's results rest on, and admits a new one only
// if it agrees with them all. So among those that it holds, u lists v exactly when v lists u, and a
// degree is the length of its list. A record only ever gains detail. One that was fetched ahead and
// never used does not come here, so it can fail no question.
type checkedRecords struct {
	mu      sync.Mutex
	records map[uint64]reader.Record
	// mentions counts, for each vertex whose list is still to come, the lists that hold it.
	mentions map[uint64]int
}

func (c *checkedRecords) get(v uint64, detail reader.Detail) (reader.Record, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	record, ok := c.records[v]
	return record, ok && record.Has(detail)
}

// admit returns the record that stands for v, and the bytes by which the collection grew.
func (c *checkedRecords) admit(v uint64, record reader.Record) (admitted reader.Record, grown int, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.records == nil {
		c.records, c.mentions = map[uint64]reader.Record{}, map[uint64]int{}
	}
	known, ok := c.records[v]
	switch {
	case ok && known.Degree != record.Degree:
		return known, 0, fault.About(fault.ErrInconsistent, "vertex %v has degree %d but %d distinct neighbours",
			fault.Vertex(v), known.Degree, record.Degree)
	case known.List != nil:
		return known, 0, nil
	}
	entries := len(c.records) + len(c.mentions)
	if record.List != nil {
		if err := c.checkMutual(v, record.List); err != nil {
			return known, 0, err
		}
		for _, u := range record.Neighbors {
			if c.records[u].List == nil {
				c.mentions[u]++
			}
		}
		grown = record.Bytes()
	}
	c.records[v] = record
	grown += mapEntry * (len(c.records) + len(c.mentions) - entries)
	if record.List != nil {
		delete(c.mentions, v)
	}
	return record, grown, nil
}

func (c *checkedRecords) checkMutual(v uint64, list *reader.List) error {
	mutual := 0
	for _, u := range list.Neighbors {
		if theirs := c.records[u].List; theirs != nil {
			if !holds(theirs, v) {
				return oneWay(v, u)
			}
			mutual++
		}
	}
	if mutual != c.mentions[v] {
		for u, theirs := range c.records {
			if theirs.List != nil && holds(theirs.List, v) && !holds(list, u) {
				return oneWay(u, v)
			}
		}
	}
	return nil
}

// listed returns the vertices whose lists are held, in ascending order.
func (c *checkedRecords) listed() (vertices []uint64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for v, record := range c.records {
		if record.List != nil {
			vertices = append(vertices, v)
		}
	}
	slices.Sort(vertices)
	return vertices
}

func holds(list *reader.List, v uint64) bool {
	_, found := slices.BinarySearch(list.Neighbors, v)
	return found
}

func oneWay(u, v uint64) error {
	return fault.About(fault.ErrInconsistent, "vertex %v lists %v, which does not list it; "+
		"the backend must give both directions of each edge, from one snapshot", fault.Vertex(u), fault.Vertex(v))
}
