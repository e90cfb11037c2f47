package memory

import (
	"context"
	"fmt"
	"math"
	"sync/atomic"

	"github.com/nearsight/nearsight/internal/base/graph"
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
		sum.vertices = graph.Mix(sum.vertices ^ uint64(c))
	}
	return fmt.Sprintf("graph-%016x%016x", sum.vertices, sum.edges)
}

// hashed returns the scores that hashScores covers. Sources that follow from the labels add nothing, so a
// graph with two sides has the token that it had before there were sources. Decisions have terms of their own.
func (g *Graph) hashed() graph.Scoring {
	scores := g.scoring()
	scores.Sources, scores.Decisions = scores.Sources && !g.sourcesInLabels, false
	return scores
}

func (g *Graph) checksum() checksum {
	if o := g.overlay; o != nil {
		base := o.base.checksum()
		return checksum{base.vertices + o.checksum.vertices, base.edges + o.checksum.edges}
	}
	g.sumOnce.Do(func() {
		const share = 1 << 14
		var vertices, edges atomic.Uint64
		// Without a context, it cannot fail.
		_ = inParallel(context.Background(), int(g.slots.span/share)+1, stateless(func(task int) {
			start := uint64(task) * share
			sum := g.checksumOfSlots(start, min(start+share, g.slots.span))
			vertices.Add(sum.vertices)
			edges.Add(sum.edges)
		}))
		g.sum = checksum{vertices.Load(), edges.Load()}
	})
	return g.sum
}

func (g *Graph) checksumOfSlots(start, end uint64) checksum {
	var vertices, edges uint64
	scores := g.hashed()
	var fetched uint32
	for s := start; s < end; s++ {
		if g.slots.sparse != nil && g.offsets[s+1] > fetched {
			fetched = g.prefetchIDs(g.offsets[s])
		}
		list := g.targets[g.offsets[s]:g.offsets[s+1]]
		if len(list) == 0 && g.slots.isHole(s) {
			continue
		}
		h := graph.Mix(g.slots.id(s))
		vertices += graph.Mix(h)
		edges += g.slots.hashList(h, list)
		if g.info.Decisions {
			edges += g.decidedAt(s).Hash(g.slots.id(s))
		}
		if scores.Scored() {
			edges += hashScores(scores, g.slots.id(s), g.data.At(int(s)), g.weightsOf(s))
		}
	}
	return checksum{vertices, edges}
}

// hashList is kept apart so that its loops, which see every edge twice, run in registers.
//
//go:noinline
func (m *slots) hashList(h uint64, list []uint32) (sum uint64) {
	if m.sparse != nil {
		for _, t := range list {
			sum += graph.Mix(h ^ m.sparse.ids[t])
		}
		return sum
	}
	for _, t := range list {
		sum += graph.Mix(h ^ (m.base + uint64(t)))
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

// checksumOf returns the terms that the loop above has for one vertex.
func checksumOf(r *graph.Record, scores graph.Scoring) checksum {
	if !r.Present {
		return checksum{}
	}
	h := graph.Mix(r.ID)
	sum := checksum{vertices: graph.Mix(h), edges: r.Hash(r.ID)}
	for _, u := range r.Neighbors {
		sum.edges += graph.Mix(h ^ u)
	}
	if scores.Scored() {
		sum.edges += hashScores(scores, r.ID, r.Data, r.Weights)
	}
	return sum
}

// hashScores returns a checksum of the scores of one vertex. Its weights are chained in the order of
// its list, which the neighbours' ids fix.
func hashScores(scores graph.Scoring, v lca.Vertex, data graph.Data, weights []float64) uint64 {
	h := data.Hash(scores, graph.Mix(^v))
	for _, weight := range weights {
		h = graph.Mix(h ^ math.Float64bits(weight))
	}
	return h
}
