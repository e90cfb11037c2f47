package gonum

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/graph"

	"github.com/nearsight/nearsight/lca"
)

// Option configures [New].
type Option func(*options)

type options struct {
	scores    lca.Scores
	bothKinds bool // of score on the edges were asked for
	threshold *float64
	priority  func(graph.Node) float64
}

// WithWeights reads the weights of a [graph.Weighted] or a [graph.WeightedMultigraph], as scores for
// which higher is better. Parallel lines and opposite edges count as the best of them, not their sum.
func WithWeights() Option { return withEdges(lca.Weights) }

// WithDistances is [WithWeights] for weights that are costs, so that lower is better.
func WithDistances() Option { return withEdges(lca.Distances) }

func withEdges(kind lca.EdgeScore) Option {
	return func(o *options) {
		o.bothKinds = o.bothKinds || (o.scores.Edges != "" && o.scores.Edges != kind)
		o.scores.Edges = kind
	}
}

// WithThreshold keeps only the edges with a weight of at least threshold, or a distance of at most
// that. The ends of the others stay vertices.
func WithThreshold(threshold float64) Option {
	return func(o *options) { o.threshold = &threshold }
}

// WithPriority gives each node a priority, of which higher goes first. The function returns a finite
// number or [lca.NoPriority], always the same for one node. It is never called concurrently.
func WithPriority(priority func(graph.Node) float64) Option {
	return func(o *options) { o.scores.Priorities, o.priority = true, priority }
}

func (o *options) check(g graph.Graph) error {
	_, hasEdgeWeights := g.(graph.Weighted)
	_, hasLineWeights := g.(graph.WeightedMultigraph)
	var fault string
	switch {
	case o.bothKinds:
		fault = "give WithWeights if higher is better or WithDistances if lower is better, not both"
	case o.scores.Edges != "" && !hasEdgeWeights && !hasLineWeights:
		fault = fmt.Sprintf("a %T has no weights; pass a graph.Weighted or a graph.WeightedMultigraph", g)
	case o.threshold != nil && o.scores.Edges == "":
		fault = "WithThreshold needs WithWeights or WithDistances"
	case o.threshold != nil && !isFinite(*o.threshold):
		fault = fmt.Sprintf("WithThreshold needs a finite number, not %v", *o.threshold)
	case o.scores.Priorities && o.priority == nil:
		fault = "WithPriority needs a function, not nil"
	default:
		return nil
	}
	return fmt.Errorf("%w: %s", lca.ErrInvalidOptions, fault)
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// EditRules implements [lca.EditRuler].
func (o options) EditRules() lca.EditRules { return lca.EditRules{Threshold: o.threshold} }
