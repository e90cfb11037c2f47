package graph

import (
	"math"
	"strings"

	"github.com/nearsight/nearsight/internal/base/fault"
)

// Scoring says which scores a graph has.
type Scoring struct {
	// Sign is 1 for weights, -1 for distances and 0 for neither. Times Sign, a higher number is better.
	Sign                           float64
	Priorities, Sources, Decisions bool
}

// SignOf returns the sign of an lca.EdgeScore.
func SignOf[Kind ~string](kind Kind) float64 {
	switch kind {
	case "weight":
		return 1
	case "distance":
		return -1
	}
	return 0
}

// Scored reports whether the graph's lists have [Scores].
func (s Scoring) Scored() bool { return s != Scoring{} }

// HasData reports whether a vertex may have other than [NoData].
func (s Scoring) HasData() bool { return s.Priorities || s.Sources }

// Data is all that a graph says of a vertex, apart from its list. Between a backend and an algorithm
// it travels whole, so only this file knows its parts.
type Data struct {
	Priority float64
	Source   string
}

// NoData is that of a vertex of which the graph says nothing.
var NoData = Data{Priority: math.Inf(-1)}

// SourceInLabel returns the source of a vertex that is named by a side or by several columns.
func SourceInLabel(label string) string {
	if source, _, found := strings.Cut(label, ":"); found {
		return source
	}
	return ""
}

// cleanData checks the data of v, and drops the parts that the graph does not have.
func (s Scoring) cleanData(v uint64, given Data) (Data, error) {
	d := NoData
	if s.Priorities {
		d.Priority = given.Priority + 0 // Adding 0 turns −0 into 0.
	}
	if s.Sources {
		d.Source = given.Source
	}
	if math.IsNaN(d.Priority) || math.IsInf(d.Priority, 1) {
		return d, fault.About(fault.ErrBadGraph, "vertex %v has the priority %v; give a finite number, or none", fault.Vertex(v), d.Priority)
	}
	return d, nil
}

// Agree returns an error unless two accounts of the data of v are the same.
func (d Data) Agree(v uint64, other Data) error {
	const remedy = " in another; give it one, from one snapshot"
	switch {
	case d.Priority != other.Priority:
		return fault.About(fault.ErrInconsistent, "vertex %v has the priority %v in one place and %v"+remedy, fault.Vertex(v), d.Priority, other.Priority)
	case d.Source != other.Source:
		return fault.About(fault.ErrInconsistent, "vertex %v has the source %.80q in one place and %.80q"+remedy, fault.Vertex(v), d.Source, other.Source)
	}
	return nil
}

// Hash continues the hash h with the parts that the graph has. Snapshot tokens depend on it.
func (d Data) Hash(s Scoring, h uint64) uint64 {
	if s.Priorities {
		h = Mix(h ^ math.Float64bits(d.Priority))
	}
	for i := 0; s.Sources && i < len(d.Source); i++ {
		h = Mix(h ^ uint64(d.Source[i]))
	}
	return h
}

// Columns holds the [Data] of many vertices, with a slice for each part that the graph has.
type Columns struct {
	Priorities []float64
	Sources    []string
}

// At returns the data in position i.
func (c *Columns) At(i int) Data {
	d := NoData
	if len(c.Priorities) > 0 {
		d.Priority = c.Priorities[i]
	}
	if len(c.Sources) > 0 {
		d.Source = c.Sources[i]
	}
	return d
}

// Append adds the data of one more vertex.
func (c *Columns) Append(s Scoring, d Data) {
	if s.Priorities {
		c.Priorities = append(c.Priorities, d.Priority)
	}
	if s.Sources {
		c.Sources = append(c.Sources, d.Source)
	}
}

// Reset empties the columns and keeps their memory.
func (c *Columns) Reset() { c.Priorities, c.Sources = c.Priorities[:0], c.Sources[:0] }

// Fit reports whether the columns hold the data of n vertices.
func (c *Columns) Fit(s Scoring, n int) bool {
	return (!s.Priorities || len(c.Priorities) == n) && (!s.Sources || len(c.Sources) == n)
}

// Bytes is the memory that the columns take.
func (c *Columns) Bytes() int { return 8*cap(c.Priorities) + 16*cap(c.Sources) }

// Mix is one step of SplitMix64.
func Mix(x uint64) uint64 {
	x += 0x9E3779B97F4A7C15
	x = (x ^ x>>30) * 0xBF58476D1CE4E5B9
	x = (x ^ x>>27) * 0x94D049BB133111EB
	return x ^ x>>31
}
