package syncer

import (
	"context"
	"errors"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca"
)

// Step makes a solution current, by a run if one is needed. It returns how long to rest before the next.
type Step func(ctx context.Context) (rest time.Duration, err error)

// Follow repeats a step until the context ends. It reports a fault, waits and tries again, except for
// a failed Report, and what looks like a mistake in the command: any fault before the job has found
// its solution, and a refusal before it has once succeeded.
func (j *Job) Follow(ctx context.Context, step Step) error {
	var succeeded bool
	var reported string
	log := hclog.FromContext(ctx)
	steps := func(healthy func()) error {
		for {
			started := time.Now()
			rest, err := step(ctx)
			if err != nil {
				return err
			}
			if reported != "" {
				log.Warn("sync is working again")
			}
			succeeded, reported = true, ""
			j.Health.current(started)
			healthy()
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-time.After(rest):
			}
		}
	}
	return retry.Forever(ctx, steps, func(err error) bool {
		switch {
		case errors.Is(err, ErrUndelivered), !succeeded && (!j.Found || IsMistake(err)):
			return false
		case errors.Is(err, lca.ErrSnapshotExpired):
			log.Debug("trying again", "after", err)
			return true
		case err.Error() != reported:
			log.Warn("trying again", "after", err)
		}
		reported = err.Error()
		j.Health.stuck(err)
		return true
	})
}

// IsMistake reports whether an error is about what the job asks for, and not about the database.
func IsMistake(err error) bool {
	return errors.Is(err, ErrRefused) || errors.Is(err, lca.ErrInvalidOptions)
}

// Rest returns how long a follower rests after work that it has to repeat whether or not the graph
// changes. Unless the job has an Interval, that work takes a tenth of the time at most.
func (j *Job) Rest(worked time.Duration) time.Duration {
	if j.Interval > 0 {
		return j.Interval
	}
	return max(time.Second, 10*worked)
}
