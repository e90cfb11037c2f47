package memory

import (
	"fmt"
	"math"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

// scoreInput is the scores that a [Builder] was given.
//
// Entry i of weights belongs to pair i of the Builder's ends. That holds because the queue keeps the
// order of weighted edges and is emptied before any passes it, and a self loop enters neither list. Entry i of
// priorities belongs to ref i of prioritized.
type scoreInput struct {
	scores        lca.Scores
	threshold     *float64
	editRules     lca.EditRules
	weights       chunked[float64]
	weightedEdges uint64 // self loops included
	prioritized   chunked[uint32]
	priorities    []float64
}

// SetScores says which scores the graph has. If edges have weights
// or distances, each must be added by [Builder.AddWeightedEdge] or [Builder.AddLabeledWeightedEdge].
func (b *Builder) SetScores(scores lca.Scores) {
	if e := scores.Edges; e != "" && e != lca.Weights && e != lca.Distances {
		b.misuse(fmt.Sprintf("an edge's score is %q or %q, not %q", lca.Weights, lca.Distances, e))
	}
	b.scores = scores
}

// SetThreshold keeps only the edges with a weight of at least threshold, or a distance of at most
// that. The ends of the others stay vertices. Call it before adding any edge.
func (b *Builder) SetThreshold(threshold float64) {
	b.requireNoEdges("SetThreshold")
	if !isFinite(threshold) {
		b.misuse(fmt.Sprintf("`threshold` must be a finite number, not %v", threshold))
	}
	b.threshold = &threshold
}

// SetEditRules gives the rules by which the graph's rows were read, for [Graph.EditRules]. It changes no edge.
func (b *Builder) SetEditRules(rules lca.EditRules) { b.editRules = rules }

// AddWeightedEdge adds an edge with a weight or distance, which must be finite. An edge that is
// repeated, in either direction, has the best of its weights.
func (b *Builder) AddWeightedEdge(u, v lca.Vertex, weight float64) {
	if !isFinite(weight) {
		b.notFinite(fmt.Sprintf("the edge from %d to %d", u, v), weight)
	}
	b.addWeight(weight, u == v)
	b.enqueue(u, v, label{}, label{})
}

// AddLabeledWeightedEdge is [Builder.AddWeightedEdge] for labels.
func (b *Builder) AddLabeledWeightedEdge(u, v string, weight float64) {
	if !isFinite(weight) {
		b.notFinite(fmt.Sprintf("the edge from %q to %q", u, v), weight)
	}
	uID, uLabel := b.parse(u)
	vID, vLabel := b.parse(v)
	b.addWeight(weight, uID == vID)
	b.enqueue(uID, vID, uLabel, vLabel)
}

// SetPriority adds a vertex with a priority, which must be finite. A vertex may be given the same
// priority again, but not another.
func (b *Builder) SetPriority(v lca.Vertex, priority float64) {
	if !isFinite(priority) {
		b.notFinite(fmt.Sprintf("the vertex %d", v), priority)
	}
	b.addPriority(b.number(v), priority)
}

// SetLabeledPriority is [Builder.SetPriority] for a label.
func (b *Builder) SetLabeledPriority(label string, priority float64) {
	if !isFinite(priority) {
		b.notFinite(fmt.Sprintf("the vertex %q", label), priority)
	}
	b.addPriority(b.labeled(b.parse(label)), priority)
}

func (b *Builder) addWeight(weight float64, isLoop bool) {
	b.weightedEdges++
	if !isLoop {
		b.weights.add(weight + 0) // Adding 0 turns −0 into 0.
	}
}

func (b *Builder) addPriority(ref uint32, priority float64) {
	b.prioritized.add(ref)
	b.priorities = append(b.priorities, priority+0)
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func (b *Builder) notFinite(owner string, score float64) { b.fail(errNotFinite(owner, score)) }

func errNotFinite(owner string, score float64) error {
	return fmt.Errorf("%w: %s has the score %v; give it a finite number", lca.ErrBadGraph, owner, score)
}

func (b *Builder) misuse(message string) {
	b.fail(fmt.Errorf("%w: %s", lca.ErrInvalidOptions, message))
}

func (b *Builder) requireNoEdges(method string) {
	if b.ends.len() > 0 || len(b.queuedIDs) > 0 || b.selfLoops > 0 {
		b.misuse("call " + method + " before adding any edge")
	}
}

// checkScoreCalls compares counts at the end, so that adding an edge without a weight needs no check.
func (b *Builder) checkScoreCalls() {
	edges := uint64(b.ends.len()/2) + b.selfLoops
	switch weighted := b.scores.Edges != ""; {
	case weighted && b.weightedEdges != edges:
		b.misuse(fmt.Sprintf("%d of %d edges have no %s; add each with AddWeightedEdge or AddLabeledWeightedEdge", edges-b.weightedEdges, edges, b.scores.Edges))
	case !weighted && (b.weightedEdges > 0 || b.threshold != nil):
		b.misuse("a weight or a threshold needs a score on the edges; call SetScores first, with Edges set")
	case !b.scores.Priorities && b.priorities != nil:
		b.misuse("a vertex has a priority; call SetScores first, with Priorities set")
	case !b.scores.Sources && (b.sources != nil || b.sourcesInLabels):
		b.misuse("a vertex has a source; call SetScores first, with Sources set")
	case !b.scores.Decisions && b.same.len()+b.different.len() > 0:
		b.misuse("a pair has a decision; call SetScores first, with Decisions set")
	}
}

// buildScores gives its scores to a graph whose lists are built. The refs are slots by now.
func (b *Builder) buildScores(g *Graph) error {
	g.editRules = b.editRules
	if b.scores.Edges != "" {
		if g.threshold = b.threshold; b.threshold != nil {
			g.applyThreshold(*b.threshold)
		}
		if len(g.weights) > 0 {
			g.info.Weights.Min, g.info.Weights.Max = bounds(g.weights)
		}
	}
	if g.info.Priorities = b.scores.Priorities; !g.info.Priorities {
		return nil
	}
	g.data.Priorities = slices.Repeat([]float64{lca.NoPriority()}, int(g.slots.span))
	for i, s := range slices.Concat(b.prioritized.chunks()...) {
		known, given := g.data.Priorities[s], b.priorities[i]
		if known != given && known != lca.NoPriority() {
			return fmt.Errorf("%w: %q has two priorities, %v and %v; keep one", lca.ErrInconsistent, g.label(g.slots.id(uint64(s))), known, given)
		}
		g.data.Priorities[s] = given
	}
	return nil
}

// bounds returns the least and the greatest of finite weights, several times as fast as min and max, which mind NaN.
func bounds(weights []float64) (least, greatest float64) {
	least, greatest = weights[0], weights[0]
	for _, weight := range weights {
		if weight < least {
			least = weight
		} else if weight > greatest {
			greatest = weight
		}
	}
	return least, greatest
}

// applyThreshold removes the edges whose weight fails the threshold, and frees their memory.
func (g *Graph) applyThreshold(threshold float64) {
	g.info.MaxDegree = 0
	var at, kept uint32
	for s := range g.slots.span {
		for ; at < g.offsets[s+1]; at++ {
			if !g.info.Weights.Kind.Better(threshold, g.weights[at]) {
				g.targets[kept], g.weights[kept] = g.targets[at], g.weights[at]
				kept++
			}
		}
		g.offsets[s+1] = kept
		g.info.MaxDegree = max(g.info.MaxDegree, int(kept-g.offsets[s]))
	}
	if kept < at {
		g.info.Weights.Dropped = uint64(at-kept) / 2
		g.targets, g.weights = slices.Clone(g.targets[:kept]), slices.Clone(g.weights[:kept])
	}
}
