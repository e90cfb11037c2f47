package lca

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/match"
	"github.com/nearsight/nearsight/lca/internal/reader"
	"github.com/nearsight/nearsight/lca/internal/sample"
)

// certificateRounds is the depth of the Tutte–Berge bound that certifies a plan.
const certificateRounds = 4

// complete finds what a draft lacks. n is the number of vertices, or zero if it was not given.
func (s *driver) complete(ctx context.Context, p Plan, n uint64) (Plan, error) {
	if p.Phases > maxPhases {
		return p, fmt.Errorf("%w: epsilon %v takes more than %d phases", ErrBudget, p.Epsilon, maxPhases)
	}
	if p.needsDegree() && p.MaxDegree == 0 {
		info, err := s.info.get(ctx, s.describe)
		if errors.Is(err, ErrUnsupported) {
			err = fmt.Errorf("%s needs the largest degree, `max-degree`: %w", p.Algorithm, err)
		}
		if err != nil {
			return p, err
		}
		p.MaxDegree = max(1, info.MaxDegree)
	}
	if p.complete() {
		return p, nil
	}
	population, err := s.population(ctx, n)
	switch {
	case err != nil:
		return p, err
	case p.Algorithm == Bounded:
		return s.findCutoff(ctx, p, population)
	}
	return s.findCertified(ctx, p, population)
}

// measure runs an algorithm of the plan on the vertices of a sample.
func measure[A any](s *driver, p Plan, tally *reader.Tally, build func(*engine.Memo) answer[A]) sample.Measure[A] {
	program := program(p, build)
	return func(ctx context.Context, vertices []Vertex) ([]A, error) {
		return program.Run(ctx, &s.engine, vertices, tally)
	}
}

// findCutoff is the first phase of the bounded algorithms.
func (s *driver) findCutoff(ctx context.Context, p Plan, population sample.Population) (Plan, error) {
	// A maximal independent set has at least n/(d+1) vertices, and by Vizing's theorem a maximum
	// matching has at least m/(d+1) edges. Matching leaves half of ε for the phases not run.
	gamma, edgesEach := p.Epsilon/(float64(p.MaxDegree)+1), 0
	if p.Problem == Match {
		gamma, edgesEach = gamma/2, p.MaxDegree
	}
	degrees := measure(s, p, &s.setup, func(*engine.Memo) answer[int] { return (*engine.Task).Degree })
	test, err := sample.NewCutoffTest(ctx, population, p.Seed, gamma, edgesEach, degrees)
	if err != nil {
		return p, err
	}
	p.Samples, p.Confidence = test.Draws, confidence(test.Exact, sample.CutoffConfidence)

	if p.Problem == Match {
		p.Cutoff, err = test.LeastCutoff(ctx, measure(s, p, &s.setup, func(memo *engine.Memo) answer[[]uint64] {
			return p.boundedMatching(memo).Calls
		}))
		return p, err
	}
	for p.Cutoff = test.PaperCutoff(); p.Attempt < maxAttempts; p.Attempt++ {
		good, err := test.Passes(ctx, measure(s, p, &s.setup, func(*engine.Memo) answer[bool] {
			return p.boundedSet().IsCut
		}))
		if good || err != nil {
			return p, err
		}
	}
	// Each order fails with probability at most 1/3.
	return p, fmt.Errorf("%w: none of %d orders keeps enough searches short, as happens for at most one seed in 40 million",
		ErrBudget, maxAttempts)
}

// findCertified returns the first plan that is shown to lose at most ε: phases ascending, and degree
// order before random.
func (s *driver) findCertified(ctx context.Context, p Plan, population sample.Population) (Plan, error) {
	orders := []Order{DegreeOrder, RandomOrder}
	if p.Order != "" {
		orders = []Order{p.Order}
	}
	shown := "nothing was certified"
	best := 0.0
	for trial := 0; ; trial++ {
		p.Phases, p.Order = 1+trial/len(orders), orders[trial%len(orders)]
		if p.Phases > maxPhases {
			return p, fmt.Errorf("%w: %d phases were not enough (%s)", ErrBudget, maxPhases, shown)
		}
		if p.Phases == phasesWithin(p.Epsilon) {
			p.Certified, p.Confidence = float64(p.Phases)/float64(p.Phases+1), 1
			return p, nil
		}
		evidence := measure(s, p, &s.setup, func(memo *engine.Memo) answer[sample.Evidence] {
			return p.matchingEvidence(memo, certificateRounds)
		})
		c, err := sample.Certify(ctx, population, p.Seed, trial+1, 1-p.Epsilon, match.WeightUnit, evidence)
		plan := fmt.Sprintf("%s order and phases=%d", p.Order, p.Phases)
		switch {
		case errors.Is(err, ErrBudget):
			return p, fmt.Errorf("%w with %s (%s)", err, plan, shown)
		case err != nil:
			return p, err
		case c.Ratio >= 1-p.Epsilon:
			p.Certified, p.Samples, p.Confidence = c.Ratio, c.Draws, confidence(c.Exact, sample.CertificateConfidence)
			return p, nil
		case c.Ratio > best:
			best = c.Ratio
			shown = fmt.Sprintf("the most certified was %.3f of the maximum, with %s", math.Floor(1000*best)/1000, plan)
		}
	}
}

// matchingEvidence tells whether a vertex is matched, and what it weighs in the Tutte–Berge bound.
func (p Plan) matchingEvidence(memo *engine.Memo, rounds int) answer[sample.Evidence] {
	type key int
	m, bound := p.matching(memo), engine.Shared(memo, key(rounds), func() *match.TutteBerge { return match.NewTutteBerge(rounds) })
	return func(t *engine.Task, v Vertex) sample.Evidence {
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
