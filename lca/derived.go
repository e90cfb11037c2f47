package lca

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/store"
)

// With returns a session that answers as if the edits had been made, in order. Nothing is stored, and
// s does not change. The two share their snapshot and their cached lists, so that the edits cost about
// as much as one question. It also returns the touched vertices, as [Graph.Overlay] does:
//
//	edited, touched, err := session.With(ctx, lca.SetWeightedEdge("new", "old", 0.8))
//	changes, err := edited.Changes(ctx, query, session, touched)
//
// Close the new session after use. It also ends with s, and has no snapshot token of its own.
func (s *Session) With(ctx context.Context, edits ...Edit) (edited *Session, touched []Vertex, err error) {
	return s.Driver.With(ctx, edits)
}

// Latest returns a session that sees every commit made before the call. That is s itself if there has
// been none, or if its graph is a [Config].Oracle. Otherwise it is a new session with the same config,
// which the caller must close too. On a database, this costs far less than opening one.
func (s *Session) Latest(ctx context.Context) (*Session, error) {
	latest, err := s.Driver.Latest(ctx)
	if latest == nil && err == nil {
		return s, nil
	}
	return latest, err
}

func (s *driver) With(ctx context.Context, edits []Edit) (*Session, []Vertex, error) {
	s.calls.RLock() // The view is one long call, which reads the store directly.
	base := s.solver.Base()
	overlay, err := store.WhileOpen(ctx, s.solver.Store, func(ctx context.Context) (*graph.Overlay, error) {
		overlay, err := graph.NewOverlay(ctx, base, edits)
		return overlay, base.WithLabels(ctx, err)
	})
	if err != nil {
		s.calls.RUnlock()
		return nil, nil, err
	}
	options := s.solver.Options
	options.Uncached = true
	ended, end := context.WithCancel(s.solver.Engine.Life)
	view := newDriver(s.provider, overlay.Over(base), s.config, options, func() error {
		end()
		s.calls.RUnlock()
		return nil
	})
	context.AfterFunc(ended, func() { _ = view.Close() }) // It cannot fail.
	return &Session{Driver: view}, overlay.Touched, nil
}

func (s *driver) Latest(ctx context.Context) (*Session, error) {
	if s.oracle == nil {
		return nil, fmt.Errorf("%w: a session with edits stays at its snapshot; call Latest on the one without", ErrUnsupported)
	}
	config := s.config
	config.Snapshot = ""
	oracle, err := during(ctx, s, func(ctx context.Context) (Oracle, error) { return s.renew(ctx, config) })
	if oracle == nil || err != nil {
		return nil, err
	}
	latest, err := s.provider.start(oracle, config)
	if err == nil && latest.Snapshot() != "" && latest.Snapshot() == s.Snapshot() {
		return nil, latest.Close()
	}
	return latest, err
}

// renew returns the graph as it is now, or nil if it is known not to have changed.
func (s *driver) renew(ctx context.Context, config Config) (Oracle, error) {
	if config.Oracle != nil {
		return nil, nil
	}
	if renewer, ok := s.oracle.(Renewer); ok {
		quick, cancel := context.WithTimeout(s.provider.lendCache(ctx), config.Timeout/2)
		defer cancel()
		latest, err := renewer.Latest(quick)
		// A wrapper that got the method by embedding would be lost.
		if err == nil && (latest == nil || reflect.TypeOf(latest) == reflect.TypeOf(s.oracle)) {
			return latest, nil
		}
		if err = errors.Join(err, closeOracle(latest)); ctx.Err() != nil {
			return nil, errors.Join(ctx.Err(), err)
		}
	}
	return s.provider.oracle(ctx, config) // This retries passing faults, and reports lasting ones.
}
