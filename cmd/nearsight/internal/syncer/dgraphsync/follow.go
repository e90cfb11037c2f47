package dgraphsync

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca"
)

// Dgraph has no log, but its timestamp moves with every transaction. A follower compares every vertex
// whenever that has moved. A comparison that finds nothing writes nothing, so that the timestamp can rest.

const (
	pollInterval = time.Second
	// defaultRenewal is how often a follower with nothing to write brings the record's time up to date.
	defaultRenewal = time.Minute
)

// Follow keeps the job's predicate current until the context ends.
func Follow(ctx context.Context, job syncer.Job) error { return newRunner(job).follow(ctx) }

func (r *runner) follow(ctx context.Context) error {
	r.following, r.Touched = true, nil
	return r.connected(func() error { return r.Follow(ctx, r.step) })
}

func (r *runner) step(ctx context.Context) (rest time.Duration, err error) {
	started := time.Now()
	now, err := r.records.now(ctx)
	if err != nil {
		return 0, err
	}
	if rest = cmp.Or(r.Interval, pollInterval); now.StartTs != r.current.StartTs {
		if err := r.run(ctx); err != nil {
			return 0, err
		}
		rest = r.Rest(time.Since(started))
	}
	if time.Since(r.stored.Time) < r.renewal && r.stored.Stuck == "" {
		return rest, nil
	}
	next := r.stored
	next.stamp(r.current, started)
	if next, err = r.records.replace(ctx, r.stored, next, quads{}); errors.Is(err, errOvertaken) {
		return rest, nil // The other run has moved the timestamp.
	} else if err != nil {
		return 0, err
	}
	r.settle(ctx, r.current, r.stored, next)
	return rest, nil
}

// settle notes that the solution is true for a read-only timestamp, and that since then this runner has
// brought the record from one version to another. Each of those transactions took two timestamps, and
// asking for the present takes one. If that accounts for all, nobody else has written.
func (r *runner) settle(ctx context.Context, pin dgraphconn.Pin, from, to record) {
	r.current, r.stored = pin, to
	if !r.following || from.Version == to.Version {
		return
	}
	if now, err := r.records.now(ctx); err == nil && now.StartTs == pin.StartTs+2*(to.Version-from.Version)+1 {
		r.current = now
	}
}

func (s server) now(ctx context.Context) (dgraphconn.Pin, error) {
	return retry.Until(ctx, s.timeout, s.Now)
}

// stamp says that the solution is true for a snapshot, which was taken after the given time.
func (r *record) stamp(pin dgraphconn.Pin, at time.Time) {
	r.Snapshot, r.Time, r.Stuck = pin.String(), at.UTC().Truncate(time.Millisecond), ""
}

// recordStuck tells [Status] of a run's fault, if it had one, unless the fault prevents that too.
func (r *runner) recordStuck(ctx context.Context, fault error) {
	isSlip := syncer.IsMistake(fault) || errors.Is(fault, lca.ErrUnknownVertex)
	willPass := r.following && errors.Is(fault, lca.ErrSnapshotExpired)
	if fault == nil || !r.Found || isSlip || willPass {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, releaseGrace)
	defer cancel()
	found, err := r.records.read(ctx)
	if err != nil || found.Options == nil || found.Run != "" || found.Stuck == fault.Error() {
		return
	}
	next := found
	next.Stuck = fault.Error()
	_, _ = r.records.replace(ctx, found, next, quads{})
}

// Status reads the record of the job's solution. The lag is the age of its snapshot.
func Status(ctx context.Context, job syncer.Job) (status syncer.Status, err error) {
	r := newRunner(job)
	r.Query.Problem = lca.MIS // Any that can be stored: only the record is read.
	var found record
	err = r.connected(func() error {
		found, err = r.records.read(ctx)
		return err
	})
	switch {
	case err != nil:
		return status, err
	case found.Stuck != "":
		status.Stuck = found.Stuck
	case found.Options != nil && found.State != complete && found.Run == "":
		status.Stuck = "the last run did not finish; run sync again"
	case found.Time.IsZero():
		return status, fmt.Errorf("%w: no run of this release has stored <%s> yet; check `into`, or run sync first", syncer.ErrRefused, r.Into)
	}
	if status.LastRun = found.Time; !found.Time.IsZero() {
		status.Lag = time.Since(found.Time).Seconds()
	}
	return status, nil
}
