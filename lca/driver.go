package lca

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

var errSessionClosed = fmt.Errorf("the session is %w", ErrClosed)

// driver is the [Driver] of a session in this process.
type driver struct {
	provider *provider
	oracle   Oracle
	owned    io.Closer // the oracle, if the session opened it
	seed     uint64
	scores   Scores
	timeout  time.Duration
	strategy Strategy
	engine   engine.Engine
	copier   copier

	end   context.CancelCauseFunc
	calls sync.RWMutex // read-locked by each call, so that the oracle is not closed under it
	close func() error

	solvers solverCache
	info    once[Info]
	count   once[uint64]
	listing once[[]Vertex] // reserved in the cache

	queries, wholeQueries, bulkReads atomic.Uint64
	questions, setup                 reader.Tally
}

var signs = map[EdgeScore]float64{"": 0, Weights: 1, Distances: -1}

func newDriver(p *provider, oracle Oracle, config Config) *driver {
	s := &driver{provider: p, oracle: oracle, scores: ScoresOf(oracle), seed: config.Seed, timeout: config.Timeout, strategy: config.Strategy}
	s.engine.Cache, s.engine.Work, s.engine.Budget = &p.results, &p.work, config.Budget
	s.engine.Life, s.end = context.WithCancelCause(context.Background())
	s.solvers.known.Part = p.plans
	s.close = sync.OnceValue(s.shutDown)

	s.engine.Label = s.withLabels

	var lists *reader.Cache
	residentScores, _ := oracle.(ResidentScores)
	if resident, ok := oracle.(Resident); ok && (s.scores == Scores{} || residentScores != nil) {
		s.engine.Resident, s.engine.Scores = resident, residentScores
	} else {
		lists, s.engine.Copy = p.lists(), s.remoteCopy
	}
	scoring := reader.Scoring{Sign: signs[s.scores.Edges], Priorities: s.scores.Priorities}
	s.engine.Reader = reader.New(s.engine.Life, fetches(oracle), scoring, lists, config.Timeout)
	return s
}

func (s *driver) Ask(ctx context.Context, query Query, vertices []Vertex) (Answers, error) {
	// This is during without the context of its own, which would be a warm question's main cost.
	s.calls.RLock()
	defer s.calls.RUnlock()
	if s.engine.Life.Err() != nil {
		return Answers{}, errSessionClosed
	}
	solver, err := s.solver(ctx, query)
	if err != nil {
		return Answers{}, err
	}
	answers, answered, err := s.askWhole(ctx, solver, vertices)
	if !answered && err == nil {
		answers, err = solver.ask(ctx, &s.engine, vertices, &s.questions)
	}
	if err != nil {
		return Answers{}, withRemedy(err, solver.plan)
	}
	s.queries.Add(uint64(len(vertices)))
	return answers, nil
}

func (s *driver) Plan(ctx context.Context, query Query) (Plan, error) {
	return during(ctx, s, func(ctx context.Context) (Plan, error) {
		solver, err := s.solver(ctx, query)
		if err != nil {
			return Plan{}, err
		}
		return solver.plan, nil
	})
}

func (s *driver) Scores() Scores { return s.scores }

func (s *driver) Snapshot() string { return snapshotOf(s.oracle) }

func (s *driver) Stats(context.Context) (Stats, error) {
	return Stats{
		Queries:         s.queries.Load(),
		ListsRead:       s.questions.Read[reader.WholeList].Load(),
		DegreesRead:     s.questions.Read[reader.DegreeOnly].Load(),
		RoundTrips:      s.questions.Trips.Load(),
		CacheHits:       s.questions.Hits.Load(),
		SetupListsRead:  s.setup.Read[reader.WholeList].Load() + s.setup.Read[reader.DegreeOnly].Load(),
		SetupRoundTrips: s.setup.Trips.Load(),
		BulkReads:       s.bulkReads.Load(),
		WholeQueries:    s.wholeQueries.Load(),
	}, nil
}

func (s *driver) Close() error { return s.close() }

func (s *driver) shutDown() error {
	s.end(errSessionClosed)
	s.calls.Lock()
	defer s.calls.Unlock()
	s.dropCopy()
	if listed := s.listing.value.Load(); listed != nil {
		s.engine.Cache.Release(8 * int64(cap(*listed)))
	}
	s.engine.Reader.Wait()
	s.engine.Forget()
	s.solvers.known.Clear()
	s.provider.forget(s)
	if s.owned != nil {
		return s.owned.Close()
	}
	return nil
}

// during runs one call of the session. It does not nest.
func during[T any](ctx context.Context, s *driver, call func(context.Context) (T, error)) (T, error) {
	s.calls.RLock()
	defer s.calls.RUnlock()
	return whileOpen(ctx, s, call)
}

// whileOpen runs call with a context that also ends when the session closes.
func whileOpen[T any](ctx context.Context, s *driver, call func(context.Context) (T, error)) (result T, err error) {
	if s.engine.Life.Err() != nil {
		return result, errSessionClosed
	}
	if err := ctx.Err(); err != nil {
		return result, err
	}
	ctx, release := s.engine.Bind(ctx)
	defer release()
	if result, err = call(ctx); err != nil && s.engine.Life.Err() != nil {
		err = errSessionClosed
	}
	return result, err
}

// withRemedy adds to an exhausted budget what can be done about it.
func withRemedy(err error, p Plan) error {
	if !errors.Is(err, ErrBudget) {
		return err
	}
	var cheaper string
	switch {
	case p.Algorithm == Augment && p.Phases > 1 && p.Epsilon == 0:
		cheaper = ", or use fewer phases"
	case p.Problem == Match && p.Epsilon != 0:
		cheaper = ", or use a larger epsilon or the cheaper algorithm greedy"
	case p.Problem == Color && p.Algorithm != Product:
		cheaper = ", or use the cheaper algorithm product"
	case p.Problem != Color && p.Algorithm != Greedy:
		cheaper = ", or use the cheaper algorithm greedy"
	}
	limit := "`budget`"
	if strings.HasSuffix(err.Error(), "`work-memory`") {
		limit = "that"
	}
	return fmt.Errorf("%w; raise %s%s", err, limit, cheaper)
}
