package host

import (
	"context"
	"errors"
	"fmt"

	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

var errUnchanged = errors.New("the session is the latest")

func (s *session) With(ctx context.Context, edits []lca.Edit) (*lca.Session, []lca.Vertex, error) {
	view := s.derive(&wirepb.Derivation{Edits: wire.EncodeEdits(edits)})
	edited, err := s.provider.start(ctx, view)
	if err != nil {
		return nil, nil, err
	}
	return edited, view.link.current.Load().opened.Touched, nil
}

func (s *session) Latest(ctx context.Context) (*lca.Session, error) {
	if s.source.readOnce && s.base == nil {
		return nil, fmt.Errorf("%w: %s cannot be read again", lca.ErrUnsupported, s.source.file.Name())
	}
	latest, err := s.provider.start(ctx, s.derive(&wirepb.Derivation{Latest: true}))
	switch {
	case errors.Is(err, errUnchanged):
		return nil, nil
	case errors.Is(err, lca.ErrSnapshotExpired) && s.server == nil && s.base == nil: // It was lost with a plugin.
		config := s.config
		config.Snapshot = ""
		return s.provider.Open(ctx, config)
	}
	return latest, err
}

func (s *session) derive(how *wirepb.Derivation) *session {
	derived := newSession(s.provider, lca.Config{}, nil)
	derived.config, derived.source, derived.server = s.config, s.source, s.server
	derived.base, derived.derivation = s, how
	return derived
}

// attachToBase opens the session in the plugin that serves its base, which it may have to open again.
func (s *session) attachToBase() (*link, error) {
	if s.base.ctx.Err() != nil {
		return nil, errSessionClosed
	}
	base, err := s.base.link.get(s.ctx)
	if err != nil {
		return nil, err
	}
	s.derivation.Session = base.opened.Session
	l, err := openLink(s.ctx, s.deadline, base.process, &wirepb.OpenRequest{Derivation: s.derivation}, nil)
	switch {
	case err != nil || !s.derivation.Latest:
		return l, err
	case l.opened.Session == base.opened.Session:
		return nil, errUnchanged // The plugin ends the stream.
	}
	s.base = nil // From now on it has a snapshot of its own to be opened at.
	return l, nil
}
