package lca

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
