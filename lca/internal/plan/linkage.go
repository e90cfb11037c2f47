package plan

import (
	"math"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca/internal/linkage"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// IsLinkage reports whether the plan makes clusters by merging.
func (p Plan) IsLinkage() bool {
	return p.Algorithm == problem.Average || p.Algorithm == problem.Single
}

// Rule returns the rule of a linkage, for scores of this sign.
func (p Plan) Rule(sign float64) linkage.Rule {
	return linkage.Rule{
		Single: p.Algorithm == problem.Single, Sign: sign, Cut: p.Cut, Missing: p.Missing,
		MaxSize: p.MaxSize, OnePerSource: p.OnePerSource, Turns: p.Source().In(rank.Edge),
	}
}

func (p Plan) validateLinkage() error {
	within := func(most float64) bool { return math.Abs(p.Cut) <= most && math.Abs(p.Missing) <= most }
	hasOptions := p.HasCut || p.HasMissing || p.Cut != 0 || p.Missing != 0 || p.MaxSize != 0 || p.OnePerSource
	switch {
	case !p.IsLinkage() && hasOptions:
		return Invalid("%s %s takes no `cut`, `missing`, `max-size` or `one-per-source`; "+
			"they go with cluster and members, given a `cut`, by the algorithm average or single", p.Problem, p.Algorithm)
	case !p.IsLinkage():
	case !within(math.MaxFloat64):
		return Invalid("`cut` and `missing` must be finite numbers")
	case p.Algorithm == problem.Average && !within(linkage.MaxScore):
		return Invalid("average takes no `cut` or `missing` beyond ±1e9; scale the scores down, or use the algorithm single")
	case p.MaxSize < 0:
		return Invalid("`max-size` must be at least 1")
	}
	return nil
}

// validateGiven checks that a query has the options that have no default.
func (p Plan) validateGiven(scores graph.Scoring) error {
	switch {
	case p.IsLinkage() && !p.HasCut:
		return Invalid("%s needs a `cut`, the score down to which groups merge; nearsight tune helps to choose it", p.Algorithm)
	case p.Algorithm == problem.Average && scores.Sign < 0 && !p.HasMissing:
		return Invalid("average on distances needs `missing`, the distance of a pair that the graph lacks; give one above the cut")
	}
	return nil
}

func (p Plan) linkageFits(scores graph.Scoring) error {
	switch {
	case scores.Sign == 0:
		return Invalid("`cut` needs a score on the edges; name it with `weight` or `distance`")
	case p.OnePerSource && !scores.Sources:
		return Invalid("`one-per-source` needs the source of each vertex; name it with `source`, or give `sides`")
	case p.Algorithm == problem.Average && linkage.Units(scores.Sign*p.Missing) >= linkage.Units(scores.Sign*p.Cut):
		return Invalid("a missing pair counts as %v, which reaches the cut %v, so all records would merge; give a worse `missing` or a stricter `cut`",
			p.Missing, p.Cut)
	}
	return nil
}
