// Package plan fills in the defaults of a query and checks it.
package plan

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca/internal/rank"
)

// Plan is lca.Plan, in the words of package problem. Before [Plan.Draft] it is a query's options.
type Plan struct {
	Problem, Algorithm, Order, Join, Randomness string

	Seed                            uint64
	Epsilon                         float64
	Phases, Independence, MaxDegree int

	Cut, Missing float64
	MaxSize      int
	OnePerSource bool
	// HasCut and HasMissing say that a query gave those. A draft has neither set.
	HasCut, HasMissing bool

	Attempt               int
	Cutoff, Samples       uint64
	Certified, Confidence float64
}

const (
	// MaxPhases is far past what any budget reaches on a graph with paths that long.
	MaxPhases = 1000
	// MaxAttempts is the number of orders that bounded tries.
	MaxAttempts = 16
	// DefaultIndependence is lca.DefaultIndependence.
	DefaultIndependence = 32
	// maxIndependence bounds the polynomial that every rank evaluates.
	maxIndependence = 1 << 16
)

// Invalid returns an fault.ErrInvalidOptions.
func Invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", fault.ErrInvalidOptions, fmt.Sprintf(format, args...))
}

// Draft fills in the defaults. What only reading the graph can tell is left zero.
func (p Plan) Draft(scores graph.Scoring) (Plan, error) {
	phases := p.Phases
	if p = p.withDefaults(scores); p.certifies() && phases != 0 {
		return p, Invalid("augment takes either epsilon, which chooses the phases, or phases")
	}
	err := cmp.Or(p.validate(), p.validateGiven(scores))
	if p.Join == problem.Earliest {
		p.Join = ""
	}
	if p.HasCut, p.HasMissing = false, false; p.Algorithm == problem.Single {
		p.Missing = 0
	}
	return p, err
}

// Fits returns an error if the plan needs a score that the graph lacks.
func (p Plan) Fits(scores graph.Scoring) error {
	switch {
	case p.Order == problem.WeightOrder && scores.Sign == 0:
		return Invalid("the weight order needs a score on the edges; name it with `weight` or `distance`")
	case p.Join == problem.Strongest && scores.Sign == 0:
		return Invalid("the strongest join needs a score on the edges; name it with `weight` or `distance`")
	case p.Order == problem.PriorityOrder && !scores.Priorities:
		return Invalid("the priority order needs a priority on the vertices; name it with `priority`")
	case p.IsLinkage():
		return p.linkageFits(scores)
	case !scores.Decisions:
	case p.Algorithm != problem.Greedy || p.Problem != problem.Match && p.Problem != problem.Cover:
		return Invalid("%s %s cannot honour decisions; leave them out, or use greedy match or cover, or cluster with a `cut`", p.Problem, p.Algorithm)
	case p.Order == problem.DegreeOrder:
		return Invalid("the degree order cannot honour decisions; leave them out, or choose another `order`")
	}
	return nil
}

// Source returns the source of the plan's ranks.
func (p Plan) Source() rank.Source {
	return rank.Source{Seed: p.Seed, Independence: p.Independence}.Attempt(p.Attempt)
}

// IsGreedy reports whether the answers are those of one pass that takes the best first. Only such a solution can
// be explained, found by a pass, and followed through edits.
func (p Plan) IsGreedy() bool {
	return p.IsLinkage() || slices.Contains([]string{problem.Greedy, problem.Tiered, problem.Product, problem.FirstFit}, p.Algorithm)
}

func (p Plan) withDefaults(scores graph.Scoring) Plan {
	spec := problem.Find(p.Problem)
	switch {
	case spec.Name == "":
		return p
	case p.Algorithm != "":
	case p.Problem == problem.Match && (p.Epsilon != 0 || p.Phases != 0):
		p.Algorithm = problem.Augment
	case p.HasCut && slices.Contains(spec.Algorithms, problem.Average):
		p.Algorithm = problem.Average
	default:
		p.Algorithm = spec.Algorithms[0]
	}
	if scores.Sign != 0 && spec.Joins != nil && !p.IsLinkage() {
		p.Join = cmp.Or(p.Join, problem.Strongest)
	}
	switch {
	case p.Algorithm == problem.Greedy && scores.Sign != 0 && slices.Contains(spec.Orders, problem.WeightOrder):
		p.Order = cmp.Or(p.Order, problem.WeightOrder)
	case p.Algorithm == problem.Greedy && scores.Priorities && slices.Contains(spec.Orders, problem.PriorityOrder):
		p.Order = cmp.Or(p.Order, problem.PriorityOrder)
	case p.Algorithm == problem.Greedy:
		p.Order = cmp.Or(p.Order, problem.RandomOrder)
	case p.Algorithm == problem.Augment && !p.certifies():
		p.Order, p.Phases = cmp.Or(p.Order, problem.RandomOrder), cmp.Or(p.Phases, 2)
	case p.Algorithm == problem.Bounded && p.Problem == problem.MIS:
		p.Order, p.Epsilon = cmp.Or(p.Order, problem.RandomOrder), cmp.Or(p.Epsilon, 0.1)
	case p.Algorithm == problem.Bounded:
		// With one phase the promise is 1/2 − ε, which the usual default would make empty.
		epsilon := 0.5
		if p.Phases == 1 {
			epsilon = 0.1
		}
		p.Order, p.Epsilon = cmp.Or(p.Order, problem.RandomOrder), cmp.Or(p.Epsilon, epsilon)
		p.Phases = cmp.Or(p.Phases, PhasesWithin(p.Epsilon/2))
	}
	if p.Randomness = cmp.Or(p.Randomness, problem.Hash); p.Randomness == problem.KWise {
		p.Independence = cmp.Or(p.Independence, DefaultIndependence)
	}
	return p
}

// PhasesWithin returns the least k for which k/(k+1) ≥ 1 − loss, or more than MaxPhases.
func PhasesWithin(loss float64) int {
	if !(loss > 1.0/(2*MaxPhases)) {
		return 2 * MaxPhases
	}
	return max(1, int(math.Ceil(1/loss))-1)
}

// certifies reports whether the order and the phases are chosen by a certificate.
func (p Plan) certifies() bool { return p.Algorithm == problem.Augment && p.Epsilon != 0 }

// NeedsDegree reports whether the answers depend on d.
func (p Plan) NeedsDegree() bool {
	return p.Algorithm == problem.Weak || p.Algorithm == problem.IsraeliItai || p.Algorithm == problem.Bounded
}

// Complete reports whether nothing is left to find.
func (p Plan) Complete() bool {
	return (!p.NeedsDegree() || p.MaxDegree != 0) &&
		(p.Algorithm != problem.Bounded || p.Cutoff != 0) &&
		(p.Algorithm != problem.Augment || p.Phases != 0 && p.Order != "")
}

var orders = []string{problem.RandomOrder, problem.DegreeOrder, problem.WeightOrder, problem.PriorityOrder}

func (p Plan) validate() error {
	spec := problem.Find(p.Problem)
	phased := p.Problem == problem.Match && (p.Algorithm == problem.Augment || p.Algorithm == problem.Bounded)
	switch {
	case spec.Name == "":
		return Invalid("no problem is called %q; choose %s", p.Problem, problem.Either(problem.Names(nil)))
	case !slices.Contains(spec.Algorithms, p.Algorithm):
		return Invalid("%s has no algorithm %q; choose from %v", p.Problem, p.Algorithm, spec.Algorithms)
	case p.Order != "" && !slices.Contains(orders, p.Order):
		return Invalid("no order is called %q; choose %s", p.Order, problem.Either(orders))
	case spec.Orders != nil && p.Order != "" && !slices.Contains(spec.Orders, p.Order):
		return Invalid("%s has no %s order; choose %s", p.Problem, p.Order, problem.Either(spec.Orders))
	case p.IsLinkage() && (p.Order != "" || p.Join != ""):
		return Invalid("%s merges the best links first, so it takes no `order` or `join`; leave them out", p.Algorithm)
	case (p.Order == problem.WeightOrder || p.Order == problem.PriorityOrder) && p.Algorithm != problem.Greedy:
		return Invalid("%s %s counts edges and ignores scores, so it has no %s order; leave `order` out", p.Problem, p.Algorithm, p.Order)
	case p.Join != "" && spec.Joins == nil:
		return Invalid("%s takes no `join`; leave it out, or ask for %s", p.Problem, problem.Either(problem.Names(func(s problem.Spec) bool { return s.Joins != nil })))
	case p.Join != "" && !slices.Contains(spec.Joins, p.Join):
		return Invalid("no join is called %q; choose %s", p.Join, problem.Either(spec.Joins))
	case p.Order == problem.DegreeOrder && p.Algorithm != problem.Greedy && p.Algorithm != problem.Augment:
		return Invalid("%s %s has no degree order; only greedy and augment do", p.Problem, p.Algorithm)
	case p.Epsilon != 0 && !(p.Epsilon > 0 && p.Epsilon < 1):
		return Invalid("epsilon must lie strictly between 0 and 1")
	case p.Epsilon != 0 && p.Algorithm != problem.Bounded && p.Algorithm != problem.Augment:
		return Invalid("%s %s takes no epsilon; only bounded and augment do", p.Problem, p.Algorithm)
	case p.Phases != 0 && !phased:
		return Invalid("%s %s takes no phases; only match augment and match bounded do", p.Problem, p.Algorithm)
	case p.Phases < 0 || p.Phases > MaxPhases && (p.Algorithm != problem.Bounded || p.Phases != PhasesWithin(p.Epsilon/2)):
		return Invalid("phases must be from 1 to %d", MaxPhases)
	case phased && p.Algorithm == problem.Bounded && p.Phases != 1 && p.Phases < PhasesWithin(p.Epsilon/2):
		return Invalid("match bounded with epsilon %v takes 1 phase, or at least %d", p.Epsilon, PhasesWithin(p.Epsilon/2))
	case p.MaxDegree < 0:
		return Invalid("the largest degree cannot be negative")
	case p.MaxDegree != 0 && !p.NeedsDegree():
		return Invalid("%s %s takes no largest degree; only weak, israeli-itai and bounded do", p.Problem, p.Algorithm)
	}
	return cmp.Or(p.validateLinkage(), p.validateRandomness())
}

func (p Plan) validateRandomness() error {
	switch {
	case p.Randomness != problem.Hash && p.Randomness != problem.KWise:
		return Invalid("no randomness is called %q; choose hash or kwise", p.Randomness)
	case p.Randomness == problem.Hash && p.Independence != 0:
		return Invalid("independence goes only with kwise randomness")
	case p.Randomness == problem.KWise && (p.Independence < 2 || p.Independence > maxIndependence):
		return Invalid("independence must be from 2 to %d", maxIndependence)
	}
	return nil
}

// AgreesWith checks a finished plan, and the options that came with it.
func (p Plan) AgreesWith(q Plan) error {
	if err := p.validate(); err != nil {
		return fmt.Errorf("the plan: %w", err)
	}
	if !p.Complete() || p != p.withDefaults(graph.Scoring{}) || p.Join == problem.Earliest || p.Attempt < 0 || p.Attempt >= MaxAttempts ||
		p.Algorithm != problem.Bounded && (p.Attempt != 0 || p.Cutoff != 0) {
		return Invalid("the plan is incomplete or was edited; make it again")
	}
	return cmp.Or(
		agree("problem", q.Problem, p.Problem),
		agree("algorithm", q.Algorithm, p.Algorithm),
		agree("order", q.Order, p.Order),
		agree("join", q.Join, cmp.Or(p.Join, problem.Earliest)),
		agree("epsilon", q.Epsilon, p.Epsilon),
		agree("phases", q.Phases, p.Phases),
		agree("randomness", q.Randomness, p.Randomness),
		agree("independence", q.Independence, p.Independence),
		agree("largest degree", q.MaxDegree, p.MaxDegree),
		agreeIf(q.HasCut, "cut", q.Cut, p.Cut),
		agreeIf(q.HasMissing, "missing", q.Missing, p.Missing),
		agree("max-size", q.MaxSize, p.MaxSize),
		agree("one-per-source", q.OnePerSource, p.OnePerSource),
		same("seed", q.Seed, p.Seed),
	)
}

// agree is same for an option that may be unset.
func agree[T comparable](name string, given, planned T) error {
	return same(name, cmp.Or(given, planned), planned)
}

func agreeIf(isGiven bool, name string, given, planned float64) error {
	if !isGiven {
		return nil
	}
	return same(name, given, planned)
}

func same[T comparable](name string, given, planned T) error {
	if given != planned {
		return Invalid("the plan was made with %s %v, not %v", name, planned, given)
	}
	return nil
}
