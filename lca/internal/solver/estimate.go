package solver

import (
	"context"
	"math"

	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/match"
	"github.com/nearsight/nearsight/lca/internal/plan"
	"github.com/nearsight/nearsight/lca/internal/rank"
	"github.com/nearsight/nearsight/lca/internal/sample"
)

// sampledRounds is the depth of the Tutte–Berge bound in an estimate from a sample. Each further
// round multiplies the lists that a draw reads by the degree.
const sampledRounds = 1

// Estimate is lca.Estimate. Each interval is its low end and its high end.
type Estimate struct {
	Size, Confidence  float64
	Interval          [2]float64
	Maximum           *[2]float64
	Samples, Vertices uint64
}

// Estimate estimates the size of a solution, with a level of confidence and a precision.
func (s *Session) Estimate(ctx context.Context, draft Draft, level, precision float64) (Estimate, error) {
	if !(level > 0 && level < 1 && precision > 0 && precision < 1) {
		return Estimate{}, plan.Invalid("confidence and precision must lie strictly between 0 and 1")
	}
	if !problem.Find(draft.Problem).Estimable {
		estimable := problem.Names(func(s problem.Spec) bool { return s.Estimable })
		return Estimate{}, plan.Invalid("%s has no size that a sample shows; estimate %s", draft.Problem, problem.Either(estimable))
	}
	solver, err := s.solver(ctx, draft)
	if err != nil {
		return Estimate{}, err
	}
	if !s.Resident() { // Read now, the whole graph also spares listing it.
		if _, err := s.CopyFor(ctx, int(min(sample.Draws(precision, 1-level), math.MaxInt32)), 0); err != nil {
			return Estimate{}, err
		}
	}
	population, err := s.Population(ctx, draft.VertexCount)
	if err != nil {
		return Estimate{}, err
	}
	estimate, err := s.estimate(ctx, solver, population, level, precision)
	return estimate, solver.plan.withRemedy(err)
}

func (s *Session) estimate(ctx context.Context, solver *solver, population sample.Population, level, precision float64) (Estimate, error) {
	p := solver.plan
	e := Estimate{Confidence: 1, Samples: population.Size, Vertices: population.Size}
	drawn, rounds, risk := population.Census(), certificateRounds, 1-level
	if draws := sample.Draws(precision, risk); draws < float64(population.Size) {
		e.Confidence, e.Samples = level, uint64(draws)
		drawn, rounds = population.Draws(p.Seed, rank.EstimateSample), sampledRounds
	}

	var members, weight float64
	evidence := measure(s, p, &s.Questions, func(memo *engine.Memo) local[sample.Evidence] { return solver.evidence(p, memo, rounds) })
	err := sample.Each(ctx, drawn, 0, e.Samples, evidence, func(e sample.Evidence) {
		weight += float64(e.Weight)
		if e.Matched {
			members++
		}
	})
	if err != nil {
		return Estimate{}, err
	}
	s.Queries.Add(e.Samples)

	// scale turns a sum over the sample into a bound on the sum over the graph.
	scale := func(sum float64, bound func(float64, uint64, float64) float64, risk float64) float64 {
		if e.Samples == e.Vertices {
			return sum
		}
		return float64(e.Vertices) * bound(sum/float64(e.Samples), e.Samples, risk)
	}
	each := 1.0
	if p.Problem == problem.Match {
		each = 0.5
	}
	e.Size = each * scale(members, func(mean float64, _ uint64, _ float64) float64 { return mean }, 0)
	low := math.Floor(each * scale(members, sample.Lower, risk/2))
	e.Interval = [2]float64{low, math.Ceil(each * scale(members, sample.Upper, risk/2))}
	if p.Problem != problem.Match {
		return e, nil
	}

	high := min(float64(e.Vertices/2), scale(weight/match.WeightUnit, sample.Upper, risk/4))
	if p.Algorithm != problem.Bounded { // After k phases, and for k = 1 in any maximal matching, |M*| ≤ (k+1)/k · |M|.
		k := float64(max(1, p.Phases))
		high = min(high, (k+1)*each*scale(members, sample.Upper, risk/4)/k)
	}
	e.Maximum = &[2]float64{low, max(low, math.Floor(high))}
	return e, nil
}

// countFlags returns the evidence of a solution whose size is the number of vertices in a set.
func countFlags(build func(recipe, *engine.Memo) local[bool]) func(recipe, *engine.Memo, int) local[sample.Evidence] {
	return func(p recipe, memo *engine.Memo, _ int) local[sample.Evidence] {
		in := build(p, memo)
		return func(t *engine.Task, v uint64) sample.Evidence { return sample.Evidence{Matched: in(t, v)} }
	}
}
