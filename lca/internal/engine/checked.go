package engine

import (
	"slices"
	"sync"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// mapEntry is about what a Go map spends on a small entry.
const mapEntry = 48

// checkedRecords holds the remote records that a memo's results rest on, and admits a new one only
// if it agrees with them all. So among those that it holds, u lists v exactly when v lists u, and with
// the same weight; a vertex has the same data everywhere; and a degree is the length of its list.
//
// A record only ever gains detail. One that was fetched ahead and
// never used does not come here, so it can fail no question.
type checkedRecords struct {
	mu      sync.Mutex
	records map[uint64]reader.Record
	// mentions counts, for each vertex whose list is still to come, the lists that hold it.
	mentions map[uint64]int
	// data has that of the vertices that are in a list.
	data map[uint64]graph.Data
}

func (c *checkedRecords) get(v uint64, detail reader.Detail) (reader.Record, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	record, ok := c.records[v]
	return record, ok && record.Has(detail)
}

// admit returns the record that stands for v, and the bytes by which the collection grew.
func (c *checkedRecords) admit(s graph.Scoring, v uint64, record reader.Record) (admitted reader.Record, grown int, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.records == nil {
		c.records, c.mentions, c.data = map[uint64]reader.Record{}, map[uint64]int{}, map[uint64]graph.Data{}
	}
	known, ok := c.records[v]
	switch {
	case ok && known.Degree != record.Degree:
		return known, 0, fault.About(fault.ErrInconsistent, "vertex %v has degree %d but %d distinct neighbours",
			fault.Vertex(v), known.Degree, record.Degree)
	case known.List != nil:
		return known, 0, nil
	}
	entries := len(c.records) + len(c.mentions) + len(c.data)
	if record.List != nil {
		if err := c.checkMutual(v, record.List); err != nil {
			return known, 0, err
		}
		if s.HasData() {
			if err := c.admitData(record.List); err != nil {
				return known, 0, err
			}
		}
		for _, u := range record.Linked() {
			if c.records[u].List == nil {
				c.mentions[u]++
			}
		}
		grown = record.Bytes()
	}
	c.records[v] = record
	grown += mapEntry * (len(c.records) + len(c.mentions) + len(c.data) - entries)
	if record.List != nil {
		delete(c.mentions, v)
	}
	return record, grown, nil
}

func (c *checkedRecords) checkMutual(v uint64, list *graph.List) error {
	mutual := 0
	for _, u := range list.Linked() {
		if theirs := c.records[u].List; theirs != nil {
			if err := graph.CheckEnds(v, u, list, theirs); err != nil {
				return err
			}
			mutual++
		}
	}
	if mutual == c.mentions[v] {
		return nil
	}
	for _, u := range c.listedLocked() {
		if err := graph.CheckEnds(u, v, c.records[u].List, list); err != nil {
			return err
		}
	}
	return nil
}

// admitData checks what two lists say of a vertex whose own list may never be read.
func (c *checkedRecords) admitData(list *graph.List) error {
	for i, u := range list.Neighbors {
		data := list.Around.At(i)
		if known, ok := c.data[u]; ok && known != data {
			return known.Agree(u, data)
		}
		c.data[u] = data
	}
	return nil
}

// listed returns the vertices whose lists are held, in ascending order.
func (c *checkedRecords) listed() []uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.listedLocked()
}

func (c *checkedRecords) listedLocked() (vertices []uint64) {
	for v, record := range c.records {
		if record.List != nil {
			vertices = append(vertices, v)
		}
	}
	slices.Sort(vertices)
	return vertices
}
