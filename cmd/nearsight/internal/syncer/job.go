package syncer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/lca"
)

// Job is what a user asks of sync, on any backend.
type Job struct {
	Provider lca.LCAProvider
	// Config names the graph by its URL, and has no snapshot.
	Config lca.Config
	Query  lca.Query
	// Into names the table or the predicate.
	Into string

	// Rebuild replaces a solution that has another definition. All compares every vertex. Touched,
	// unless nil, holds the labels of the vertices that were edited.
	Rebuild, All bool
	Touched      []string

	// Report, unless nil, gets the changes of each run once they are stored. They are kept in memory until then.
	Report func([]Change) error
	// Progress, unless nil, is told how many vertices a comparison of all has done, and 0 at its end.
	Progress func(done int64)
	// Done, unless nil, is given each run once it is stored and reported.
	Done func(*Run)

	// Interval, unless 0, is what [Job.Rest] returns.
	Interval time.Duration
	// Health, unless nil, is kept current by [Job.Follow].
	Health *Health
	// Found is set once a backend has seen the stored solution, so that a fault is no slip in the command.
	Found bool
	// Stalled, unless nil, is told when Report has taken StallLimit, or 10 seconds if that is 0.
	Stalled    func(error)
	StallLimit time.Duration
}

// Start opens a session for one run, which the caller gives a Store and Find, and closes.
// It refuses a run whose definition is not the stored one, if there is one under that name.
// all says that the run will compare all or much of the graph, and graph holds the graph's share of the definition.
func (j *Job) Start(ctx context.Context, config lca.Config, all bool, name string, graph map[string]string, stored *Definition) (*Run, error) {
	started := time.Now()
	j.Found = j.Found || stored != nil
	if all && cmp.Or(config.Strategy, lca.Auto) == lca.Auto {
		config.Strategy = lca.Whole
	}
	session, err := j.Provider.Open(ctx, config)
	if err != nil {
		return nil, err
	}
	run := &Run{Session: session, Started: started, job: j, config: config}
	if err := run.define(ctx, name, graph, stored); err != nil {
		return nil, errors.Join(err, session.Close())
	}
	return run, nil
}

func (r *Run) define(ctx context.Context, name string, graph map[string]string, stored *Definition) (err error) {
	if r.Plan, err = r.Session.Plan(ctx, r.job.Query); err != nil {
		return err
	}
	if r.job.Touched != nil && !r.job.Local() {
		return fmt.Errorf("%w: an edit can change the answers of %s %s anywhere, so the touched vertices are not enough; give `all`",
			lca.ErrInvalidOptions, r.Plan.Problem, r.Plan.Algorithm)
	}
	r.Definition = Define(r.job.Query, r.Plan, graph)
	if stored == nil || r.job.Rebuild {
		return nil
	}
	return r.Definition.Check(name, *stored)
}

// Finish reports a run whose writes are stored. What the job asked for once is not done again.
func (j *Job) Finish(ctx context.Context, run *Run) error {
	j.Rebuild, j.All, j.Touched = false, false, nil
	j.Health.ran(run)
	hclog.FromContext(ctx).Info(run.Outcome(),
		"compared", run.Compared, "written", run.Written, "took", time.Since(run.Started).Round(100*time.Microsecond))
	if changes := run.TakeChanges(); len(changes) > 0 {
		if err := j.Deliver(ctx, changes); err != nil {
			return err
		}
	}
	if j.Done != nil {
		j.Done(run)
	}
	return nil
}
