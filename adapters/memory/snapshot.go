package memory

import (
	"fmt"
	"math"

	"github.com/nearsight/nearsight/lca"
)

// checksum is a pair of sums with one term for each vertex, so that an edit can replace a few terms.
type checksum struct{ vertices, edges uint64 }

// Snapshot implements [lca.Snapshotter]. The token is a checksum of the vertices, edges and scores,
// whatever the order in which they were given, and whether or not by edits. It guards against
// accidents, not against forgery.
func (g *Graph) Snapshot() string {
	sum := g.checksum()
	for _, c := range []byte(g.info.Weights.Kind) {
		sum.vertices = mix(sum.vertices ^ uint64(c))
	}
	return fmt.Sprintf("graph-%016x%016x", sum.vertices, sum.edges)
}

func (g *Graph) checksum() checksum {
	if o := g.overlay; o != nil {
		base := o.base.checksum()
		return checksum{base.vertices + o.checksum.vertices, base.edges + o.checksum.edges}
	}
	g.sumOnce.Do(func() {
		var vertices, edges uint64
		scores := g.Scores()
		var fetched uint32
		for s := range g.slots.span {
			if g.slots.sparse != nil && g.offsets[s+1] > fetched {
				fetched = g.prefetchIDs(g.offsets[s])
			}
			list := g.targets[g.offsets[s]:g.offsets[s+1]]
			if len(list) == 0 && g.slots.isHole(s) {
				continue
			}
			h := mix(g.slots.id(s))
			vertices += mix(h)
			edges += g.slots.hashList(h, list)
			if scores != (lca.Scores{}) {
				edges += hashScores(scores, g.slots.id(s), g.priorityOf(s), g.weightsOf(s))
			}
		}
		g.sum = checksum{vertices, edges}
	})
	return g.sum
}

// hashList is kept apart so that its loops, which see every edge twice, run in registers.
//
//go:noinline
func (m *slots) hashList(h uint64, list []uint32) (sum uint64) {
	if m.sparse != nil {
		for _, t := range list {
			sum += mix(h ^ m.sparse.ids[t])
		}
		return sum
	}
	for _, t := range list {
		sum += mix(h ^ (m.base + uint64(t)))
	}
	return sum
}

// prefetchIDs brings the ids of a run of targets into the processor's cache, and returns where the run ends.
func (g *Graph) prefetchIDs(start uint32) (end uint32) {
	run := g.targets[start:]
	run = run[:min(len(run), 4*batchSize)]
	ids, sum := g.slots.sparse.ids, uint64(0)
	for _, t := range run {
		sum += ids[t]
	}
	use(sum)
	return start + uint32(len(run))
}

// checksum returns the terms that the loop above has for one vertex.
func (r *record) checksum(scores lca.Scores) checksum {
	if !r.present {
		return checksum{}
	}
	h := mix(r.id)
	sum := checksum{vertices: mix(h)}
	for _, u := range r.neighbors {
		sum.edges += mix(h ^ u)
	}
	if scores != (lca.Scores{}) {
		sum.edges += hashScores(scores, r.id, r.priority, r.weights)
	}
	return sum
}

// hashScores returns a checksum of the scores of one vertex. Its weights are chained in the order of
// its list, which the neighbours' ids fix.
func hashScores(scores lca.Scores, v lca.Vertex, priority float64, weights []float64) uint64 {
	h := mix(^v)
	if scores.Priorities {
		h = mix(h ^ math.Float64bits(priority))
	}
	for _, weight := range weights {
		h = mix(h ^ math.Float64bits(weight))
	}
	return h
}
