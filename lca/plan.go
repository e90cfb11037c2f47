package lca

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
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

const (
	// maxPhases is far past what any budget reaches on a graph with paths that long.
	maxPhases = 1000
	// maxIndependence bounds the polynomial that every rank evaluates.
	maxIndependence = 1 << 16
	// maxAttempts is the number of orders that Bounded tries.
	maxAttempts = 16
)

// Validate returns an [ErrInvalidOptions] if an option is out of range or does not go with the
// others. It needs no graph. Sessions validate every query themselves.
func (q Query) Validate() error {
	var seed uint64
	if q.Plan != nil {
		seed = q.Plan.Seed
	}
	_, err := q.draft(seed, Scores{})
	return err
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrInvalidOptions, fmt.Sprintf(format, args...))
}

// draft is [Query.draft] for the session's seed and graph.
func (s *driver) draft(q Query) (Plan, error) {
	p, err := q.draft(s.seed, s.scores)
	switch {
	case err != nil:
	case p.Order == WeightOrder && s.scores.Edges == "":
		err = invalid("the weight order needs a score on the edges; name it with `weight` or `distance`")
	case p.Join == Strongest && s.scores.Edges == "":
		err = invalid("the strongest join needs a score on the edges; name it with `weight` or `distance`")
	case p.Order == PriorityOrder && !s.scores.Priorities:
		err = invalid("the priority order needs a priority on the vertices; name it with `priority`")
	}
	return p, err
}

// draft returns the query as a plan with its defaults filled in. What only reading the graph can
// tell is left zero.
func (q Query) draft(seed uint64, scores Scores) (Plan, error) {
	if q.Seed != nil {
		seed = *q.Seed
	}
	if q.Plan != nil {
		return *q.Plan, q.agreesWithPlan(seed)
	}
	p := Plan{
		Problem: q.Problem, Algorithm: q.Algorithm, Order: q.Order, Join: q.Join, Seed: seed,
		Epsilon: q.Epsilon, Phases: q.Phases,
		Randomness: q.Randomness, Independence: q.Independence, MaxDegree: q.MaxDegree,
	}.withDefaults(scores)
	if p.certifies() && q.Phases != 0 {
		return p, invalid("augment takes either epsilon, which chooses the phases, or phases")
	}
	err := p.validate()
	if p.Join == Earliest {
		p.Join = ""
	}
	return p, err
}

func (p Plan) withDefaults(scores Scores) Plan {
	spec, known := p.Problem.spec()
	switch {
	case !known:
		return p
	case p.Algorithm != "":
	case p.Problem == Match && (p.Epsilon != 0 || p.Phases != 0):
		p.Algorithm = Augment
	default:
		p.Algorithm = spec.Algorithms[0]
	}
	if scores.Edges != "" && spec.Joins != nil {
		p.Join = cmp.Or(p.Join, Strongest)
	}
	switch {
	case p.Algorithm == Greedy && scores.Edges != "" && slices.Contains(spec.Orders, WeightOrder):
		p.Order = cmp.Or(p.Order, WeightOrder)
	case p.Algorithm == Greedy && scores.Priorities && slices.Contains(spec.Orders, PriorityOrder):
		p.Order = cmp.Or(p.Order, PriorityOrder)
	case p.Algorithm == Greedy:
		p.Order = cmp.Or(p.Order, RandomOrder)
	case p.Algorithm == Augment && !p.certifies():
		p.Order, p.Phases = cmp.Or(p.Order, RandomOrder), cmp.Or(p.Phases, 2)
	case p.Algorithm == Bounded && p.Problem == MIS:
		p.Order, p.Epsilon = cmp.Or(p.Order, RandomOrder), cmp.Or(p.Epsilon, 0.1)
	case p.Algorithm == Bounded:
		// With one phase the promise is 1/2 − ε, which the usual default would make empty.
		epsilon := 0.5
		if p.Phases == 1 {
			epsilon = 0.1
		}
		p.Order, p.Epsilon = cmp.Or(p.Order, RandomOrder), cmp.Or(p.Epsilon, epsilon)
		p.Phases = cmp.Or(p.Phases, phasesWithin(p.Epsilon/2))
	}
	if p.Randomness = cmp.Or(p.Randomness, Hash); p.Randomness == KWise {
		p.Independence = cmp.Or(p.Independence, DefaultIndependence)
	}
	return p
}

// phasesWithin returns the least k for which k/(k+1) ≥ 1 − loss, or more than maxPhases.
func phasesWithin(loss float64) int {
	if !(loss > 1.0/(2*maxPhases)) {
		return 2 * maxPhases
	}
	return max(1, int(math.Ceil(1/loss))-1)
}

// certifies reports whether the order and the phases are chosen by a certificate.
func (p Plan) certifies() bool { return p.Algorithm == Augment && p.Epsilon != 0 }

// needsDegree reports whether the answers depend on d.
func (p Plan) needsDegree() bool {
	return p.Algorithm == Weak || p.Algorithm == IsraeliItai || p.Algorithm == Bounded
}

// complete reports whether nothing is left to find.
func (p Plan) complete() bool {
	return (!p.needsDegree() || p.MaxDegree != 0) &&
		(p.Algorithm != Bounded || p.Cutoff != 0) &&
		(p.Algorithm != Augment || p.Phases != 0 && p.Order != "")
}

func (p Plan) validate() error {
	spec, known := p.Problem.spec()
	phased := p.Problem == Match && (p.Algorithm == Augment || p.Algorithm == Bounded)
	switch {
	case !known:
		return invalid("no problem is called %q; choose %s", p.Problem, problemNames(func(problem) bool { return true }))
	case !slices.Contains(spec.Algorithms, p.Algorithm):
		return invalid("%s has no algorithm %q; choose from %v", p.Problem, p.Algorithm, spec.Algorithms)
	case p.Order != "" && !slices.Contains(vertexOrders, p.Order) && !slices.Contains(edgeOrders, p.Order):
		return invalid("no order is called %q; choose %s", p.Order, either(append(slices.Clip(edgeOrders), PriorityOrder)))
	case spec.Orders != nil && p.Order != "" && !slices.Contains(spec.Orders, p.Order):
		return invalid("%s has no %s order; choose %s", p.Problem, p.Order, either(spec.Orders))
	case (p.Order == WeightOrder || p.Order == PriorityOrder) && p.Algorithm != Greedy:
		return invalid("%s %s counts edges and ignores scores, so it has no %s order; leave `order` out", p.Problem, p.Algorithm, p.Order)
	case p.Join != "" && spec.Joins == nil:
		return invalid("%s takes no `join`; leave it out, or ask for %s", p.Problem, problemNames(func(s problem) bool { return s.Joins != nil }))
	case p.Join != "" && !slices.Contains(spec.Joins, p.Join):
		return invalid("no join is called %q; choose %s", p.Join, either(spec.Joins))
	case p.Order == DegreeOrder && p.Algorithm != Greedy && p.Algorithm != Augment:
		return invalid("%s %s has no degree order; only greedy and augment do", p.Problem, p.Algorithm)
	case p.Epsilon != 0 && !(p.Epsilon > 0 && p.Epsilon < 1):
		return invalid("epsilon must lie strictly between 0 and 1")
	case p.Epsilon != 0 && p.Algorithm != Bounded && p.Algorithm != Augment:
		return invalid("%s %s takes no epsilon; only bounded and augment do", p.Problem, p.Algorithm)
	case p.Phases != 0 && !phased:
		return invalid("%s %s takes no phases; only match augment and match bounded do", p.Problem, p.Algorithm)
	case p.Phases < 0 || p.Phases > maxPhases && (p.Algorithm != Bounded || p.Phases != phasesWithin(p.Epsilon/2)):
		return invalid("phases must be from 1 to %d", maxPhases)
	case phased && p.Algorithm == Bounded && p.Phases != 1 && p.Phases < phasesWithin(p.Epsilon/2):
		return invalid("match bounded with epsilon %v takes 1 phase, or at least %d", p.Epsilon, phasesWithin(p.Epsilon/2))
	case p.MaxDegree < 0:
		return invalid("the largest degree cannot be negative")
	case p.MaxDegree != 0 && !p.needsDegree():
		return invalid("%s %s takes no largest degree; only weak, israeli-itai and bounded do", p.Problem, p.Algorithm)
	}
	return p.validateRandomness()
}

func (p Plan) validateRandomness() error {
	switch {
	case p.Randomness != Hash && p.Randomness != KWise:
		return invalid("no randomness is called %q; choose hash or kwise", p.Randomness)
	case p.Randomness == Hash && p.Independence != 0:
		return invalid("independence goes only with kwise randomness")
	case p.Randomness == KWise && (p.Independence < 2 || p.Independence > maxIndependence):
		return invalid("independence must be from 2 to %d", maxIndependence)
	}
	return nil
}

func (q Query) agreesWithPlan(seed uint64) error {
	p := *q.Plan
	if err := p.validate(); err != nil {
		return fmt.Errorf("the plan: %w", err)
	}
	if !p.complete() || p != p.withDefaults(Scores{}) || p.Join == Earliest || p.Attempt < 0 || p.Attempt >= maxAttempts ||
		p.Algorithm != Bounded && (p.Attempt != 0 || p.Cutoff != 0) {
		return invalid("the plan is incomplete or was edited; make it again")
	}
	return cmp.Or(
		agree("problem", q.Problem, p.Problem),
		agree("algorithm", q.Algorithm, p.Algorithm),
		agree("order", q.Order, p.Order),
		agree("join", q.Join, cmp.Or(p.Join, Earliest)),
		agree("epsilon", q.Epsilon, p.Epsilon),
		agree("phases", q.Phases, p.Phases),
		agree("randomness", q.Randomness, p.Randomness),
		agree("independence", q.Independence, p.Independence),
		agree("largest degree", q.MaxDegree, p.MaxDegree),
		same("seed", seed, p.Seed),
	)
}

// agree is same for an option that may be unset.
func agree[T comparable](name string, given, planned T) error {
	return same(name, cmp.Or(given, planned), planned)
}

func same[T comparable](name string, given, planned T) error {
	if given != planned {
		return invalid("the plan was made with %s %v, not %v", name, planned, given)
	}
	return nil
}

// either joins words as "a, b or c".
func either[T ~string](words []T) string {
	texts := convertEach(words, func(word T) string { return string(word) })
	last := len(texts) - 1
	return strings.TrimPrefix(strings.Join(texts[:last], ", ")+" or "+texts[last], " or ")
}
