package graph

import (
	"fmt"

	"github.com/nearsight/nearsight/internal/base/fault"
)

// Layers is a resident graph: the arrays of Base, except for the vertices that have a record in Edits.
type Layers struct {
	Base  *Arrays
	Edits Trie
}

// LayersOf returns the layers of a memory.Graph, and of no wrapper or view of one. Package memory sets
// it, so that they stay out of its API. Graphs that share Base.Offsets share all of Base, which is on the heap.
var LayersOf = func(Resident) (layers Layers, ok bool) { return layers, false }

// find returns the record of v, or nil if Base has its list.
func (l *Layers) find(v uint64) (*Record, error) {
	r := l.Edits.Get(v)
	if r != nil && r.Present {
		return r, nil
	}
	if _, inBase := l.Base.Find(v, 0); inBase && r == nil {
		return nil, nil
	}
	return &Record{}, fmt.Errorf("%w: %d is not in the graph", fault.ErrUnknownVertex, v)
}

// AppendNeighbors implements [Resident].
func (l *Layers) AppendNeighbors(dst []uint64, v uint64) ([]uint64, error) {
	if r, err := l.find(v); r != nil {
		return append(dst, r.Neighbors...), err
	}
	return l.Base.AppendNeighbors(dst, v)
}

// Degree implements [Resident].
func (l *Layers) Degree(v uint64) (int, error) {
	if r, err := l.find(v); r != nil {
		return len(r.Neighbors), err
	}
	return l.Base.Degree(v)
}

// AppendWeights implements [ResidentScores].
func (l *Layers) AppendWeights(dst []float64, v uint64) ([]float64, error) {
	if r, err := l.find(v); r != nil {
		return append(dst, r.Weights...), err
	}
	if len(l.Base.Weights) == 0 {
		return dst, nil
	}
	return l.Base.AppendWeights(dst, v)
}

// Data implements [ResidentScores].
func (l *Layers) Data(v uint64) (Data, error) {
	if r, err := l.find(v); r != nil {
		return r.Data, err
	}
	return l.Base.Data(v)
}

// Decided implements [ResidentScores].
func (l *Layers) Decided(v uint64) (Decided, error) {
	if r, err := l.find(v); r != nil {
		return r.Decided, err
	}
	return l.Base.Decided(v)
}
