package lca

import (
	"cmp"
	"context"
	"sync"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/explain"
	"github.com/nearsight/nearsight/lca/internal/reader"
	"github.com/nearsight/nearsight/lca/internal/solver"
	"github.com/nearsight/nearsight/lca/internal/store"
)

// driver is the [Driver] of a session in this process. It only puts the API's types on package solver.
type driver struct {
	// Graph is the view of the oracle in which lists are clean and passing faults are retried.
	*Graph
	solver   *solver.Session
	provider *provider
	config   Config
	oracle   Oracle // nil in a session with edits

	calls sync.RWMutex // read-locked by each call, so that the oracle is not closed under it
	close func() error
}

func newDriver(p *provider, g *graph.Graph, config Config, options store.Options, closeOracle func() error) *driver {
	kept := p.shared.Open(g, options)
	s := &driver{solver: solver.NewSession(kept), provider: p, config: config}
	s.Graph = newGraph(&graph.Graph{
		Scoring: g.Scoring, Snapshot: g.Snapshot,
		Lists: duringEach(s, kept.Lists), Resolve: duringEach(s, kept.Resolve), Labels: duringEach(s, kept.Labels),
		Info: func(ctx context.Context) (graph.Info, error) { return during(ctx, s, kept.Info) },
	})
	s.close = sync.OnceValue(func() error {
		kept.End()
		s.calls.Lock()
		defer s.calls.Unlock()
		s.solver.Free()
		p.forget(s)
		return closeOracle()
	})
	return s
}

// during runs one call of the session. It does not nest.
func during[T any](ctx context.Context, s *driver, call func(context.Context) (T, error)) (T, error) {
	s.calls.RLock()
	defer s.calls.RUnlock()
	return store.WhileOpen(ctx, s.solver.Store, call)
}

func duringEach[I, T any](s *driver, call graph.Batch[I, T]) graph.Batch[I, T] {
	return func(ctx context.Context, items []I) ([]T, error) {
		return during(ctx, s, func(ctx context.Context) ([]T, error) { return call(ctx, items) })
	}
}

// duringQuery is during for a call that takes the draft of a query.
func duringQuery[T any](ctx context.Context, s *driver, query Query, call func(context.Context, solver.Draft) (T, error)) (T, error) {
	return during(ctx, s, func(ctx context.Context) (result T, err error) {
		draft, err := s.draft(query)
		if err != nil {
			return result, err
		}
		return call(ctx, draft)
	})
}

func (s *driver) draft(query Query) (solver.Draft, error) {
	scoring := s.solver.Engine.Graph.Scoring
	p, err := query.draft(s.config.Seed, scoring)
	if err == nil {
		err = p.Fits(scoring)
	}
	return solver.Draft{Plan: p, VertexCount: query.VertexCount}, err
}

func (s *driver) Ask(ctx context.Context, query Query, vertices []Vertex) (Answers, error) {
	draft, err := s.draft(query)
	if err != nil {
		return Answers{}, err
	}
	s.calls.RLock()
	defer s.calls.RUnlock()
	answers, err := s.solver.Ask(ctx, draft, vertices)
	return Answers(answers), err
}

func (s *driver) Plan(ctx context.Context, query Query) (Plan, error) {
	p, err := duringQuery(ctx, s, query, s.solver.Plan)
	return exportPlan(p), err
}

func (s *driver) Estimate(ctx context.Context, query Query, sampling Sampling) (Estimate, error) {
	e, err := duringQuery(ctx, s, query, func(ctx context.Context, draft solver.Draft) (solver.Estimate, error) {
		return s.solver.Estimate(ctx, draft, cmp.Or(sampling.Confidence, DefaultConfidence), cmp.Or(sampling.Precision, DefaultPrecision))
	})
	estimate := Estimate{
		Size: e.Size, Interval: Interval{e.Interval[0], e.Interval[1]},
		Confidence: e.Confidence, Samples: e.Samples, Vertices: e.Vertices,
	}
	if e.Maximum != nil {
		estimate.Maximum = &Interval{e.Maximum[0], e.Maximum[1]}
	}
	return estimate, err
}

func (s *driver) Explain(ctx context.Context, query Query, v Vertex, limit int) (Explanation, error) {
	e, err := duringQuery(ctx, s, query, func(ctx context.Context, draft solver.Draft) (explain.Explanation, error) {
		return s.solver.Explain(ctx, draft, v, cmp.Or(limit, DefaultFacts))
	})
	if err != nil {
		return Explanation{}, err
	}
	facts := graph.Each(e.Facts, func(f explain.Fact) Fact {
		return Fact{
			Claim: Claim(f.Claim), Vertex: f.Vertex, Other: f.Other, Color: f.Color, Sizes: f.Sizes, Source: f.Source,
			Weight: f.Weight, Priority: f.Priority, Because: f.Because, Cut: f.Cut,
		}
	})
	return Explanation{Facts: facts, Read: e.Read, Edges: e.Edges, Weights: e.Weights, Cut: e.Cut}, nil
}

func (s *driver) Vertices(ctx context.Context, from Vertex, limit int) ([]Vertex, error) {
	return during(ctx, s, func(ctx context.Context) ([]Vertex, error) {
		if !s.solver.Resident() { // If the whole graph is wanted anyway, reading it spares the listing.
			if _, err := s.solver.CopyFor(ctx, 0, 0); err != nil {
				return nil, err
			}
		}
		return s.solver.Vertices(ctx, from, limit)
	})
}

func (s *driver) Stats(context.Context) (Stats, error) {
	questions, setup := &s.solver.Questions, &s.solver.Setup
	return Stats{
		Queries:         s.solver.Queries.Load(),
		ListsRead:       questions.Read[reader.WholeList].Load(),
		DegreesRead:     questions.Read[reader.DegreeOnly].Load(),
		RoundTrips:      questions.Trips.Load(),
		CacheHits:       questions.Hits.Load(),
		SetupListsRead:  setup.Read[reader.WholeList].Load() + setup.Read[reader.DegreeOnly].Load(),
		SetupRoundTrips: setup.Trips.Load(),
		BulkReads:       s.solver.BulkReads.Load(),
		WholeQueries:    s.solver.WholeQueries.Load(),
	}, nil
}

func (s *driver) Close() error { return s.close() }
