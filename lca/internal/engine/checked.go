package engine

import (
	"slices"
	"sync"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// mapEntry is about what a Go map spends on a small entry.
const mapEntry = 48

// checkedRecords holds the remote records that a memo's results rest on, and admits a new one only
// if it agrees with them all. So among those that it holds, u lists v exactly when v lists u, and with
// the same weight; a vertex has one priority; and a degree is the length of its list.
//
// A record only ever gains detail. One that was fetched ahead and
// never used does not come here, so it can fail no question.
type checkedRecords struct {
	mu      sync.Mutex
	records map[uint64]reader.Record
	// mentions counts, for each vertex whose list is still to come, the lists that hold it.
	mentions map[uint64]int
	// priorities has those of the vertices that are in a list or have one.
	priorities map[uint64]float64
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
		c.records, c.mentions, c.priorities = map[uint64]reader.Record{}, map[uint64]int{}, map[uint64]float64{}
	}
	known, ok := c.records[v]
	switch {
	case ok && known.Degree != record.Degree:
		return known, 0, fault.About(fault.ErrInconsistent, "vertex %v has degree %d but %d distinct neighbours",
			fault.Vertex(v), known.Degree, record.Degree)
	case known.List != nil:
		return known, 0, nil
	}
	entries := len(c.records) + len(c.mentions) + len(c.priorities)
	if record.List != nil {
		if err := c.checkMutual(v, record.List); err != nil {
			return known, 0, err
		}
		if err := c.admitPriorities(v, record.List); err != nil {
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
	grown += mapEntry * (len(c.records) + len(c.mentions) + len(c.priorities) - entries)
	if record.List != nil {
		delete(c.mentions, v)
	}
	return record, grown, nil
}

func (c *checkedRecords) checkMutual(v uint64, list *reader.List) error {
	mutual := 0
	for i, u := range list.Neighbors {
		if theirs := c.records[u].List; theirs != nil {
			j, found := slices.BinarySearch(theirs.Neighbors, v)
			if !found {
				return reader.OneWay(v, u)
			}
			if list.Scores != nil && list.Scores.Weights != nil && list.Scores.Weights[i] != theirs.Scores.Weights[j] {
				return reader.TwoWeights(v, u, list.Scores.Weights[i], theirs.Scores.Weights[j])
			}
			mutual++
		}
	}
	if mutual != c.mentions[v] {
		for u, theirs := range c.records {
			if theirs.List != nil && holds(theirs.List, v) && !holds(list, u) {
				return reader.OneWay(u, v)
			}
		}
	}
	return nil
}

func (c *checkedRecords) admitPriorities(v uint64, list *reader.List) error {
	if list.Scores == nil || list.Scores.Priorities == nil {
		return nil
	}
	priorities := slices.Concat(list.Scores.Priorities, []float64{list.Scores.Priority})
	for i, u := range slices.Concat(list.Neighbors, []uint64{v}) {
		if known, ok := c.priorities[u]; ok && known != priorities[i] {
			return reader.TwoPriorities(u, known, priorities[i])
		}
		c.priorities[u] = priorities[i]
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
