package whole

import (
	"math"
	"slices"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// Collector makes a [Graph] from the clean lists of an oracle that has no bulk read, and checks them
// against each other as the engine checks the lists that it uses.
type Collector struct {
	Graph
	// claimed has the priority that the first list to hold a slot gave it, or NaN.
	claimed []float64
}

// NewCollector starts on the graph of these vertices, which are ascending.
func NewCollector(vertices []uint64, scoring reader.Scoring) *Collector {
	c := &Collector{Graph: Graph{IDs: vertices, Offsets: make([]uint32, 1, len(vertices)+1)}}
	if scoring.Priorities {
		c.claimed = slices.Repeat([]float64{math.NaN()}, len(vertices))
	}
	return c
}

// Bytes returns the memory that the graph takes so far.
func (c *Collector) Bytes() int64 {
	return int64(8*(cap(c.IDs)+cap(c.Weights)+cap(c.Priorities)) + 4*(cap(c.Offsets)+cap(c.Targets)))
}

// Add takes the list of the next vertex.
func (c *Collector) Add(list *reader.List) error {
	own := uint32(c.Slots())
	if uint64(len(c.Targets)+len(list.Neighbors)) > math.MaxUint32 {
		return fault.ErrTooLarge
	}
	for i, u := range list.Neighbors {
		slot, ok := c.search(u)
		if !ok {
			return fault.About(fault.ErrInconsistent, "vertex %v lists %v, which is not among the vertices", fault.Vertex(c.IDs[own]), fault.Vertex(u))
		}
		if c.Targets = append(c.Targets, slot); c.claimed != nil {
			if err := c.claim(slot, list.Scores.Priorities[i]); err != nil {
				return err
			}
		}
	}
	if c.Offsets = append(c.Offsets, uint32(len(c.Targets))); list.Scores != nil {
		c.Weights = append(c.Weights, list.Scores.Weights...)
	}
	if c.claimed == nil {
		return nil
	}
	return c.claim(own, list.Scores.Priority)
}

func (c *Collector) claim(slot uint32, priority float64) error {
	if known := c.claimed[slot]; !math.IsNaN(known) && known != priority {
		return reader.TwoPriorities(c.IDs[slot], known, priority)
	}
	c.claimed[slot] = priority
	return nil
}

// Finish returns the graph, once each edge is seen to stand at both of its ends with one weight.
func (c *Collector) Finish() (*Graph, error) {
	c.Priorities = c.claimed
	// Lists are ascending, so the edges into a vertex are met in the order of its own list.
	next := slices.Clone(c.Offsets)
	for u := range uint32(c.Slots()) {
		for i := c.Offsets[u]; i < c.Offsets[u+1]; i++ {
			v := c.Targets[i]
			switch j := next[v]; {
			case j == c.Offsets[v+1] || c.Targets[j] > u:
				return nil, reader.OneWay(c.IDs[u], c.IDs[v])
			case c.Targets[j] < u:
				return nil, reader.OneWay(c.IDs[v], c.IDs[c.Targets[j]])
			case len(c.Weights) > 0 && c.Weights[i] != c.Weights[j]:
				return nil, reader.TwoWeights(c.IDs[u], c.IDs[v], c.Weights[i], c.Weights[j])
			}
			next[v]++
		}
	}
	return &c.Graph, nil
}
