package lca

import (
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/plan"
)

// Plan is a query with nothing left to find: its defaults filled in, the graph's largest degree
// where the algorithm depends on it, and the outcome of any search by sampling. Save it as JSON and
// give it to replicas as [Query].Plan.
//
// On another graph a plan still gives a valid solution, unless a degree there passes MaxDegree, but
// what it says of the size no longer holds.
type Plan struct {
	Problem   Problem   `json:"problem"`
	Algorithm Algorithm `json:"algorithm"`
	Order     Order     `json:"order,omitempty"`
	// Join is [Strongest], or empty for [Earliest], so that a release without joins can follow the plan.
	Join         Join       `json:"join,omitempty"`
	Seed         uint64     `json:"seed,string"`
	Epsilon      float64    `json:"epsilon,omitempty"`
	Phases       int        `json:"phases,omitempty"`
	Randomness   Randomness `json:"randomness"`
	Independence int        `json:"independence,omitempty"`
	MaxDegree    int        `json:"max_degree,omitempty"`

	Cut          float64 `json:"cut,omitempty"`
	Missing      float64 `json:"missing,omitempty"`
	MaxSize      int     `json:"max_size,omitempty"`
	OnePerSource bool    `json:"one_per_source,omitempty"`

	// Attempt says which of the seed's orders [Bounded] uses, counted from 0.
	Attempt int `json:"attempt,omitempty"`
	// Cutoff is the number of calls past which [Bounded] answers "no".
	Cutoff uint64 `json:"cutoff,omitempty,string"`

	// Certified is the share of a maximum matching that [Augment] with an Epsilon was shown to reach.
	Certified float64 `json:"certified,omitempty"`
	// Confidence is the least probability with which the search's finding is true.
	Confidence float64 `json:"confidence,omitempty"`
	// Samples is the number of vertices that the finding rests on.
	Samples uint64 `json:"samples,omitempty"`
}

// Validate returns an [ErrInvalidOptions] if an option is out of range or does not go with the
// others. It needs no graph. Sessions validate every query themselves.
func (q Query) Validate() error {
	var seed uint64
	if q.Plan != nil {
		seed = q.Plan.Seed
	}
	_, err := q.draft(seed, graph.Scoring{})
	return err
}

// draft returns the query as a plan with its defaults filled in.
func (q Query) draft(seed uint64, scores graph.Scoring) (plan.Plan, error) {
	if q.Seed != nil {
		seed = *q.Seed
	}
	options := Plan{
		Problem: q.Problem, Algorithm: q.Algorithm, Order: q.Order, Join: q.Join, Seed: seed,
		Epsilon: q.Epsilon, Phases: q.Phases,
		Randomness: q.Randomness, Independence: q.Independence, MaxDegree: q.MaxDegree,
		MaxSize: q.MaxSize, OnePerSource: q.OnePerSource,
	}.internal()
	if q.Cut != nil {
		options.Cut, options.HasCut = *q.Cut+0, true // Adding 0 turns −0 into 0.
	}
	if q.Missing != nil {
		options.Missing, options.HasMissing = *q.Missing+0, true
	}
	if q.Plan == nil {
		return options.Draft(scores)
	}
	given := q.Plan.internal()
	return given, given.AgreesWith(options)
}

func (p Plan) internal() plan.Plan {
	return plan.Plan{
		Problem: string(p.Problem), Algorithm: string(p.Algorithm), Order: string(p.Order), Join: string(p.Join),
		Randomness: string(p.Randomness), Seed: p.Seed, Epsilon: p.Epsilon, Phases: p.Phases,
		Independence: p.Independence, MaxDegree: p.MaxDegree, Attempt: p.Attempt, Cutoff: p.Cutoff,
		Cut: p.Cut, Missing: p.Missing, MaxSize: p.MaxSize, OnePerSource: p.OnePerSource,
		Certified: p.Certified, Confidence: p.Confidence, Samples: p.Samples,
	}
}

func exportPlan(p plan.Plan) Plan {
	return Plan{
		Problem: Problem(p.Problem), Algorithm: Algorithm(p.Algorithm), Order: Order(p.Order), Join: Join(p.Join),
		Randomness: Randomness(p.Randomness), Seed: p.Seed, Epsilon: p.Epsilon, Phases: p.Phases,
		Independence: p.Independence, MaxDegree: p.MaxDegree, Attempt: p.Attempt, Cutoff: p.Cutoff,
		Cut: p.Cut, Missing: p.Missing, MaxSize: p.MaxSize, OnePerSource: p.OnePerSource,
		Certified: p.Certified, Confidence: p.Confidence, Samples: p.Samples,
	}
}
