package lca

import (
	"cmp"
	"context"
	"math"

	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/match"
	"github.com/nearsight/nearsight/lca/internal/rank"
	"github.com/nearsight/nearsight/lca/internal/sample"
)

// sampledRounds is the depth of the Tutte–Berge bound in an estimate from a sample. Each further
// round multiplies the lists that a draw reads by the degree.
const sampledRounds = 1

func (s *driver) Estimate(ctx context.Context, query Query, sampling Sampling) (Estimate, error) {
	level, precision := cmp.Or(sampling.Confidence, DefaultConfidence), cmp.Or(sampling.Precision, DefaultPrecision)
	if !(level > 0 && level < 1 && precision > 0 && precision < 1) {
		return Estimate{}, invalid("confidence and precision must lie strictly between 0 and 1")
	}
	if p, err := s.draft(query); err != nil {
		return Estimate{}, err
	} else if spec, _ := p.Problem.spec(); !spec.Estimable {
		return Estimate{}, invalid("%s has no size that a sample shows; estimate %s", p.Problem, problemNames(func(s problem) bool { return s.Estimable }))
	}
	return during(ctx, s, func(ctx context.Context) (Estimate, error) {
		solver, err := s.solver(ctx, query)
		if err != nil {
			return Estimate{}, err
		}
		if s.engine.Resident == nil { // Read now, the whole graph also spares listing it.
			draws := int(min(sample.Draws(precision, 1-level), math.MaxInt32))
			if _, err := s.copyFor(ctx, draws, 0, s.demand(draws)); err != nil {
				return Estimate{}, err
			}
		}
		population, err := s.population(ctx, query.VertexCount)
		if err != nil {
			return Estimate{}, err
		}
		estimate, err := s.estimate(ctx, solver, population, level, precision)
		return estimate, withRemedy(err, solver.plan)
	})
}

func (s *driver) estimate(ctx context.Context, solver *solver, population sample.Population, level, precision float64) (Estimate, error) {
	p := solver.plan
	e := Estimate{Confidence: 1, Samples: population.Size, Vertices: population.Size}
	drawn, rounds, risk := population.Census(), certificateRounds, 1-level
	if draws := sample.Draws(precision, risk); draws < float64(population.Size) {
		e.Confidence, e.Samples = level, uint64(draws)
		drawn, rounds = population.Draws(p.Seed, rank.EstimateSample), sampledRounds
	}

	var members, weight float64
	evidence := measure(s, p, &s.questions, func(memo *engine.Memo) answer[sample.Evidence] { return solver.evidence(p, memo, rounds) })
	err := sample.Each(ctx, drawn, 0, e.Samples, evidence, func(e sample.Evidence) {
		weight += float64(e.Weight)
		if e.Matched {
			members++
		}
	})
	if err != nil {
		return Estimate{}, err
	}
	s.queries.Add(e.Samples)

	// scale turns a sum over the sample into a bound on the sum over the graph.
	scale := func(sum float64, bound func(float64, uint64, float64) float64, risk float64) float64 {
		if e.Samples == e.Vertices {
			return sum
		}
		return float64(e.Vertices) * bound(sum/float64(e.Samples), e.Samples, risk)
	}
	each := 1.0
	if p.Problem == Match {
		each = 0.5
	}
	e.Size = each * scale(members, func(mean float64, _ uint64, _ float64) float64 { return mean }, 0)
	e.Low = math.Floor(each * scale(members, sample.Lower, risk/2))
	e.High = math.Ceil(each * scale(members, sample.Upper, risk/2))
	if p.Problem != Match {
		return e, nil
	}

	high := min(float64(e.Vertices/2), scale(weight/match.WeightUnit, sample.Upper, risk/4))
	if p.Algorithm != Bounded { // After k phases, and for k = 1 in any maximal matching, |M*| ≤ (k+1)/k · |M|.
		k := float64(max(1, p.Phases))
		high = min(high, (k+1)*each*scale(members, sample.Upper, risk/4)/k)
	}
	e.Maximum = &Interval{Low: e.Low, High: max(e.Low, math.Floor(high))}
	return e, nil
}

// countFlags returns the evidence of a solution whose size is the number of vertices in a set.
func countFlags(build func(Plan, *engine.Memo) answer[bool]) func(Plan, *engine.Memo, int) answer[sample.Evidence] {
	return func(p Plan, memo *engine.Memo, _ int) answer[sample.Evidence] {
		in := build(p, memo)
		return func(t *engine.Task, v Vertex) sample.Evidence { return sample.Evidence{Matched: in(t, v)} }
	}
}
