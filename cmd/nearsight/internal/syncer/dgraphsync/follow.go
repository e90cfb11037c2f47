package dgraphsync

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"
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
	if rest = cmp.Or(r.Interval, pollInterval); now != r.current {
		if err := r.run(ctx); err != nil {
			return 0, err
		}
		rest = r.Rest(time.Since(started))
	}
	if time.Since(r.stored.Time) < r.renewal {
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
func (r *runner) settle(ctx context.Context, timestamp uint64, from, to record) {
	r.current, r.stored = timestamp, to
	if !r.following || from.Version == to.Version {
		return
	}
	if now, err := r.records.now(ctx); err == nil && now == timestamp+2*(to.Version-from.Version)+1 {
		r.current = now
	}
}

func (s server) now(ctx context.Context) (uint64, error) {
	pin, err := retry.Until(ctx, s.timeout, s.Now)
	return pin.StartTs, err
}

// stamp says that the solution is true for a timestamp, which was taken after the given time.
func (r *record) stamp(timestamp uint64, at time.Time) {
	r.Snapshot, r.Time = strconv.FormatUint(timestamp, 10), at.UTC().Truncate(time.Millisecond)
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
	case found.Options == nil:
		return status, fmt.Errorf("%w: sync has stored no solution in <%s>; check `into`", syncer.ErrRefused, r.Into)
	case found.State != complete && found.Run == "":
		status.Stuck = "the last run did not finish; run sync again"
	}
	if status.LastRun = found.Time; !found.Time.IsZero() {
		status.Lag = time.Since(found.Time).Seconds()
	}
	return status, nil
}

// timestampOf returns the timestamp in a graph's own token.
func timestampOf(token string) uint64 {
	pin, _ := dgraphconn.ParsePin(token)
	return pin.StartTs
}
