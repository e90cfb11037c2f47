package pgsync

import (
	"context"
	"errors"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca"
)

// pollInterval is how often a follower looks without being notified. No trigger reports a new
// partition, and a pooler passes no notification on.
const pollInterval = time.Second

// restPerRun paces a follower whose log has a gap, and who can see edits only by comparing every
// vertex. It rests this many times as long as the last run took.
const restPerRun = 10

// Follow calls Once, and again whenever the graph has changed, until the context ends. Once it has
// succeeded, it outlasts a server that is down or busy. Between runs it holds no snapshot and no turn.
func (s *Sync) Follow(ctx context.Context) error {
	s.follows = true
	if err := s.Once(ctx); err != nil {
		return err
	}
	listen := func(current func()) error {
		return s.use(ctx, func(ctx context.Context) error { return s.listen(ctx, current) })
	}
	return retry.Forever(ctx, listen, func(err error) bool {
		switch {
		case errors.Is(err, lca.ErrSnapshotExpired):
			hclog.FromContext(ctx).Debug("trying again", "after", err)
		case errors.Is(err, lca.ErrUnavailable):
			hclog.FromContext(ctx).Warn("trying again", "after", err)
		default:
			return false
		}
		return true
	})
}

// listen runs whenever there is work, until an error. It calls current each time that it has caught up.
func (s *Sync) listen(ctx context.Context, current func()) error {
	if !s.conn.pooled {
		if err := s.conn.exec(ctx, "LISTEN "+s.conn.channel); err != nil {
			return err
		}
	}
	for {
		pending, err := s.pending(ctx)
		if err == nil && pending {
			err = s.run(ctx)
		}
		if err != nil {
			return err
		}
		current()
		if err := s.conn.wait(ctx); err != nil {
			return err
		}
	}
}

// pending reports whether a run has anything to do, for much less than a run would cost.
func (s *Sync) pending(ctx context.Context) (pending bool, err error) {
	if !s.recheck.IsZero() && time.Now().After(s.recheck) {
		return true, nil
	}
	err = s.conn.QueryRow(ctx, "SELECT EXISTS (SELECT FROM "+s.conn.log+")").Scan(&pending)
	switch {
	case pending || pgsource.IsUndefined(err): // A run says what to do without a log.
		return true, nil
	case err != nil:
		return false, classify(ctx, err)
	}
	found, err := s.conn.readCatalogue(ctx, s.columns)
	return err == nil && found.fingerprint != s.seen, err
}

// wait returns at a notification, or when it is time to look anyway. It takes all that have arrived,
// since the next run covers them.
func (c *connection) wait(ctx context.Context) error {
	waiting, cancel := context.WithTimeout(ctx, pollInterval)
	defer cancel()
	for {
		_, err := c.WaitForNotification(waiting)
		switch {
		case err == nil:
			cancel()
		case waiting.Err() != nil && !c.IsClosed():
			return ctx.Err()
		default:
			return classify(ctx, err)
		}
	}
}
