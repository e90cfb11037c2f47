package pgsync

import (
	"context"
	"time"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
)

// A follower polls, because NOTIFY in a trigger would make all writers commit one at a time.
const (
	logInterval       = 20 * time.Millisecond
	catalogueInterval = time.Second
	// idleInterval is how often it runs with nothing to do, which removes old events and shows that it lives.
	idleInterval = time.Minute
)

// Follow calls Once, and again whenever the graph may have changed, until the context ends. Between
// runs it holds no snapshot and no turn.
func (s *Sync) Follow(ctx context.Context) error {
	s.follows = true
	var ran, surveyed time.Time
	return s.Job.Follow(ctx, func(ctx context.Context) (rest time.Duration, err error) {
		started := time.Now()
		pending := !s.last.Logged || started.Sub(ran) > idleInterval
		if !pending {
			err = s.use(ctx, func(ctx context.Context) (err error) {
				pending, err = s.conn.hasLogged(ctx)
				if err == nil && !pending && started.Sub(surveyed) > catalogueInterval {
					surveyed = started
					pending, err = s.hasChanged(ctx)
				}
				return err
			})
		}
		if err != nil || !pending {
			// A log that was large is slow to look at until it is vacuumed.
			return min(max(logInterval, 4*time.Since(started)), catalogueInterval), err
		}
		if err := s.Once(ctx); err != nil {
			ran = time.Time{}
			return 0, err
		}
		if ran, surveyed = started, started; !s.last.Logged {
			return s.Rest(time.Since(started)), nil
		}
		return logInterval - time.Since(started), nil
	})
}

// hasLogged reports whether the log has rows, or has gone.
func (c *connection) hasLogged(ctx context.Context) (logged bool, err error) {
	err = c.QueryRow(ctx, "SELECT EXISTS (SELECT FROM "+c.log+")").Scan(&logged)
	if pgsource.IsUndefined(err) {
		return true, nil
	}
	return logged, classify(ctx, err)
}

// hasChanged reports whether a run has work that the log does not show.
func (s *Sync) hasChanged(ctx context.Context) (bool, error) {
	found, err := s.conn.survey(ctx, s.last.reading)
	return err == nil && (!found.unchanged() || found.stuck != ""), err
}
