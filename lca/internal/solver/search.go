package solver

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/match"
	"github.com/nearsight/nearsight/lca/internal/plan"
	"github.com/nearsight/nearsight/lca/internal/reader"
	"github.com/nearsight/nearsight/lca/internal/sample"
)

// certificateRounds is the depth of the Tutte–Berge bound that certifies a plan.
const certificateRounds = 4

// complete finds what a draft lacks. n is the number of vertices, or zero if it was not given.
func (s *Session) complete(ctx context.Context, p recipe, n uint64) (recipe, error) {
	if p.Phases > plan.MaxPhases {
		return p, fmt.Errorf("%w: epsilon %v takes more than %d phases", fault.ErrBudget, p.Epsilon, plan.MaxPhases)
	}
	if p.NeedsDegree() && p.MaxDegree == 0 {
		info, err := s.Info(ctx)
		if errors.Is(err, fault.ErrUnsupported) {
			err = fmt.Errorf("%s needs the largest degree, `max-degree`: %w", p.Algorithm, err)
		}
		if err != nil {
			return p, err
		}
		p.MaxDegree = max(1, info.MaxDegree)
	}
	if p.Complete() {
		return p, nil
	}
	population, err := s.Population(ctx, n)
	switch {
	case err != nil:
		return p, err
	case p.Algorithm == problem.Bounded:
		return s.findCutoff(ctx, p, population)
	}
	return s.findCertified(ctx, p, population)
}

// measure runs an algorithm of the plan on the vertices of a sample.
func measure[A any](s *Session, p recipe, tally *reader.Tally, build func(*engine.Memo) local[A]) sample.Measure[A] {
	program := program(p, build)
	return func(ctx context.Context, vertices []uint64) ([]A, error) {
		return program.Run(ctx, &s.Engine, vertices, tally)
	}
}

// findCutoff is the first phase of the bounded algorithms.
func (s *Session) findCutoff(ctx context.Context, p recipe, population sample.Population) (recipe, error) {
	// A maximal independent set has at least n/(d+1) vertices, and by Vizing's theorem a maximum
	// matching has at least m/(d+1) edges. Matching leaves half of ε for the phases not run.
	gamma, edgesEach := p.Epsilon/(float64(p.MaxDegree)+1), 0
	if p.Problem == problem.Match {
		gamma, edgesEach = gamma/2, p.MaxDegree
	}
	degrees := measure(s, p, &s.Setup, func(*engine.Memo) local[int] { return (*engine.Task).Degree })
	test, err := sample.NewCutoffTest(ctx, population, p.Seed, gamma, edgesEach, degrees)
	if err != nil {
		return p, err
	}
	p.Samples, p.Confidence = test.Draws, confidence(test.Exact, sample.CutoffConfidence)

	if p.Problem == problem.Match {
		p.Cutoff, err = test.LeastCutoff(ctx, measure(s, p, &s.Setup, func(memo *engine.Memo) local[[]uint64] {
			return p.boundedMatching(memo).Calls
		}))
		return p, err
	}
	for p.Cutoff = test.PaperCutoff(); p.Attempt < plan.MaxAttempts; p.Attempt++ {
		good, err := test.Passes(ctx, measure(s, p, &s.Setup, func(*engine.Memo) local[bool] {
			return p.boundedSet().IsCut
		}))
		if good || err != nil {
			return p, err
		}
	}
	// Each order fails with probability at most 1/3.
	return p, fmt.Errorf("%w: none of %d orders keeps enough searches short, as happens for at most one seed in 40 million",
		fault.ErrBudget, plan.MaxAttempts)
}

// findCertified returns the first plan that is shown to lose at most ε: phases ascending, and degree
// order before random.
func (s *Session) findCertified(ctx context.Context, p recipe, population sample.Population) (recipe, error) {
	trials := []string{problem.DegreeOrder, problem.RandomOrder}
	if p.Order != "" {
		trials = []string{p.Order}
	}
	shown := "nothing was certified"
	best := 0.0
	for trial := 0; ; trial++ {
		p.Phases, p.Order = 1+trial/len(trials), trials[trial%len(trials)]
		if p.Phases > plan.MaxPhases {
			return p, fmt.Errorf("%w: %d phases were not enough (%s)", fault.ErrBudget, plan.MaxPhases, shown)
		}
		if p.Phases == plan.PhasesWithin(p.Epsilon) {
			p.Certified, p.Confidence = float64(p.Phases)/float64(p.Phases+1), 1
			return p, nil
		}
		evidence := measure(s, p, &s.Setup, func(memo *engine.Memo) local[sample.Evidence] {
			return p.matchingEvidence(memo, certificateRounds)
		})
		c, err := sample.Certify(ctx, population, p.Seed, trial+1, 1-p.Epsilon, match.WeightUnit, evidence)
		tried := fmt.Sprintf("%s order and phases=%d", p.Order, p.Phases)
		switch {
		case errors.Is(err, fault.ErrBudget):
			return p, fmt.Errorf("%w with %s (%s)", err, tried, shown)
		case err != nil:
			return p, err
		case c.Ratio >= 1-p.Epsilon:
			p.Certified, p.Samples, p.Confidence = c.Ratio, c.Draws, confidence(c.Exact, sample.CertificateConfidence)
			return p, nil
		case c.Ratio > best:
			best = c.Ratio
			shown = fmt.Sprintf("the most certified was %.3f of the maximum, with %s", math.Floor(1000*best)/1000, tried)
		}
	}
}

// matchingEvidence tells whether a vertex is matched, and what it weighs in the Tutte–Berge bound.
func (p recipe) matchingEvidence(memo *engine.Memo, rounds int) local[sample.Evidence] {
	type key int
	m, bound := p.matching(memo), engine.Shared(memo, key(rounds), func() *match.TutteBerge { return match.NewTutteBerge(rounds) })
	return func(t *engine.Task, v uint64) sample.Evidence {
		return sample.Evidence{Matched: m.Partner(t, v) != v, Weight: bound.Weight(t, v)}
	}
}

// confidence returns that of a sample, or certainty if every vertex was asked.
func confidence(exact bool, sampled float64) float64 {
	if exact {
		return 1
	}
	return sampled
}
