package dgraphsync

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/lca"
)

// A run whose record stands still for a lease is taken to be dead. One that lives replaces it
// several times in that while.
const (
	defaultLease  = 15 * time.Second
	beatsPerLease = 5
	looksPerLease = 100
	releaseGrace  = 2 * time.Second
)

// await returns the record once no run has the turn, or the one that has it seems dead. Only this
// process's own clock is used.
func (r records) await(ctx context.Context, lease time.Duration) (record, error) {
	var last record
	var since time.Time
	for {
		found, err := r.read(ctx)
		switch {
		case err != nil || found.Run == "":
			return found, err
		case found.text != last.text:
			if found.Run != last.Run {
				hclog.FromContext(ctx).Info("waiting for another run")
			}
			last, since = found, time.Now()
		case time.Since(since) >= lease:
			return found, nil
		}
		select {
		case <-ctx.Done():
			return found, ctx.Err()
		case <-time.After(lease / looksPerLease):
		}
	}
}

// turn is the sole right to write a solution. Its transactions run one at a time.
type turn struct {
	records
	lease time.Duration
	// run is empty, and stopBeats nil, until the turn is taken.
	run       string
	stopBeats func()

	mu     sync.Mutex
	stored record
}

// take takes the turn, unless it has been taken already. It gives errAgain if the record is no longer
// the stored one. The caller ends the turn in any case, since a commit that fails may have been applied.
func (t *turn) take(ctx context.Context) error {
	if t.run != "" {
		return nil
	}
	t.run = rand.Text()
	err := t.commit(ctx, quads{}, func(next *record) {
		if next.Run = t.run; next.State != partial {
			next.State = started
		}
	})
	if errors.Is(err, errOvertaken) {
		return errAgain
	} else if err != nil {
		return err
	}
	beating, stop := context.WithCancel(ctx)
	var beats sync.WaitGroup
	t.stopBeats = func() { stop(); beats.Wait() }
	beats.Go(func() {
		for {
			select {
			case <-beating.Done():
				return
			case <-time.After(t.lease / beatsPerLease):
				t.beat(beating)
			}
		}
	})
	return nil
}

// last returns the record as this run last saw it.
func (t *turn) last() record {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.stored
}

// beat shows that the run lives. If it fails, the next write meets any lasting fault.
func (t *turn) beat(ctx context.Context) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.stored.Run == t.run {
		t.stored, _ = t.replace(ctx, t.stored, t.stored, quads{})
	}
}

// commit writes the quads and an edited record in one transaction.
func (t *turn) commit(ctx context.Context, q quads, edit func(*record)) (err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for {
		next := t.stored
		edit(&next)
		if t.stored, err = t.replace(ctx, t.stored, next, q); !errors.Is(err, errOvertaken) {
			return err
		}
		// A beat that seemed to fail may have changed the record, and left the turn with this run.
		found, readErr := t.read(ctx)
		if readErr != nil {
			return readErr
		}
		if found.Run != t.run {
			return fmt.Errorf("%w: %w, since this one was silent for too long; that run compares every vertex", lca.ErrUnavailable, err)
		}
		t.stored = found
	}
}

// end gives up the turn if the run still has it, which spares the next run the wait for the lease.
func (t *turn) end(ctx context.Context) {
	if t.stopBeats != nil {
		t.stopBeats()
	}
	if t.run == "" {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), releaseGrace)
	defer cancel()
	if found, err := t.read(ctx); err == nil && found.Run == t.run {
		next := found
		next.Run = ""
		_, _ = t.replace(ctx, found, next, quads{})
	}
}
