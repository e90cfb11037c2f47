package mis

import (
	"cmp"
	"slices"

	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// Clustering gathers the vertices around the members of a greedy set, which are the pivots.
type Clustering interface {
	// Pivot returns v if it is in the set, and else the first of its candidates that is.
	Pivot(t *engine.Task, v uint64) uint64
	// Candidates returns the neighbours that v may join, in the order of its preference.
	Candidates(t *engine.Task, v uint64) []rank.Key
}

// Candidates implements the [Clustering] in which a vertex joins its earliest neighbour in the set.
func (g *Greedy) Candidates(t *engine.Task, v uint64) []rank.Key { return g.Earlier(t, v) }

// Strongest is the [Clustering] in which a vertex joins the neighbour in the set to which it has the
// best edge, and of several the earliest.
type Strongest struct{ Set *Greedy }

// Pivot implements [Clustering].
func (s Strongest) Pivot(t *engine.Task, v uint64) uint64 {
	if s.Set.In(t, v) {
		return v
	}
	return s.Set.firstIn(t, s.Candidates(t, v), v)
}

// Candidates implements [Clustering].
func (s Strongest) Candidates(t *engine.Task, v uint64) []rank.Key {
	type candidate struct {
		weight float64
		key    rank.Key
	}
	_, keys := s.Set.order(t, v)
	candidates, sign := make([]candidate, len(keys)), t.Scoring().Sign
	for i, weight := range t.Weights(v) {
		candidates[i] = candidate{sign * weight, keys[i]}
	}
	slices.SortFunc(candidates, func(a, b candidate) int { return cmp.Or(cmp.Compare(b.weight, a.weight), a.key.Compare(b.key)) })
	for i, c := range candidates {
		keys[i] = c.key
	}
	return keys
}

// Members lists the clusters of a [Clustering].
type Members struct {
	pivot   *engine.Func[uint64, uint64]
	cluster *engine.Func[uint64, []uint64]
}

// NewMembers returns the lists of a clustering's clusters.
func NewMembers(c Clustering) *Members {
	m := &Members{pivot: engine.NewFunc(c.Pivot)}
	m.cluster = engine.NewFunc(func(t *engine.Task, pivot uint64) []uint64 {
		cluster := []uint64{pivot}
		for u := range t.Expecting(t.Neighbors(pivot)) {
			if m.pivot.Call(t, u) == pivot {
				cluster = append(cluster, u)
			}
		}
		t.Hold(8 * cap(cluster))
		return cluster
	})
	return m
}

// Of returns the cluster of v, which must not be modified: the pivot, then the others ascending.
func (m *Members) Of(t *engine.Task, v uint64) []uint64 { return m.cluster.Call(t, m.pivot.Call(t, v)) }
