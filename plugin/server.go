package plugin

import (
	"cmp"
	"context"
	"fmt"
	"sync"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/internal/protocol/lifeline"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// server is the plugin's end of the protocol.
type server struct {
	wirepb.UnimplementedPluginServiceServer
	provider lca.LCAProvider
	host     *lifeline.Plugin // nil if the host holds no lifeline
	// redirect sends what the program prints, by way of the real standard error, to the host's
	// log. go-plugin puts streams that hosts discard in place of both outputs just before it serves,
	// so this has to wait for the first call.
	redirect func()
	warnings warningSet

	mu       sync.RWMutex
	sessions map[uint64]*lca.Session
	loans    map[uint64]*loan // by session; one with a version lingers
	lastID   uint64
}

func (s *server) Open(stream wirepb.PluginService_OpenServer) error {
	s.redirect()
	first, err := stream.Recv()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(stream.Context())
	defer cancel()
	host := newCallbacks(stream)
	defer host.stopSending()
	go func() {
		defer cancel()
		host.receive()
	}()

	lent := &loan{server: s, oracleClient: oracleClient{host: host}}
	defer lent.end()
	session, touched, err := s.open(ctx, first, lent)
	switch {
	case err != nil:
		return wire.Status(err)
	case session == nil:
		unchanged := &wirepb.Opened{Session: first.Derivation.Session}
		return host.send(&wirepb.OpenResponse{Message: &wirepb.OpenResponse_Opened{Opened: unchanged}})
	}
	s.mu.Lock()
	s.lastID++
	id := s.lastID
	s.sessions[id] = session
	lent.session, s.loans[id] = id, lent
	s.mu.Unlock()

	opened := wire.EncodeOpened(&wirepb.Opened{Session: id, Snapshot: wire.Text(session.Snapshot())}, session.Scores())
	opened.Touched = touched
	if host.send(&wirepb.OpenResponse{Message: &wirepb.OpenResponse_Opened{Opened: opened}}) == nil {
		<-ctx.Done()
	}
	s.mu.Lock()
	delete(s.sessions, id)
	s.mu.Unlock()
	return wire.Status(session.Close())
}

func (s *server) find(id uint64) (*lca.Session, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if session := s.sessions[id]; session != nil {
		return session, nil
	}
	return nil, fmt.Errorf("%w: the plugin has no session %d; open a new one", lca.ErrClosed, id)
}

// open returns no session if the one to derive from is the latest.
func (s *server) open(ctx context.Context, first *wirepb.OpenRequest, lent *loan) (*lca.Session, []lca.Vertex, error) {
	if err := wire.RefuseUnknown(first); err != nil {
		return nil, nil, err
	}
	ctx, cancel := wire.ObeyDeadline(ctx)
	defer cancel()
	if first.Derivation == nil {
		session, err := s.openConfig(ctx, first, lent)
		return session, nil, err
	}
	base, err := s.find(first.Derivation.Session)
	switch {
	case err != nil:
		return nil, nil, err
	case first.Derivation.Latest:
		// The graph is one that has opened before, so its warnings have been given.
		latest, err := base.Driver.Latest(hclog.WithContext(ctx, hclog.NewNullLogger()))
		return latest, nil, err
	}
	return base.With(ctx, wire.DecodeEdits(first.Derivation.Edits)...)
}

func (s *server) openConfig(ctx context.Context, first *wirepb.OpenRequest, lent *loan) (*lca.Session, error) {
	m := first.GetConfig()
	if m == nil {
		return nil, fmt.Errorf("%w: the first message of Open must be a config", lca.ErrInvalidOptions)
	}
	scores, err := wire.DecodeScores(m.Scores)
	if err != nil {
		return nil, err
	}
	if m.Scores != nil && m.Oracle == nil {
		return nil, fmt.Errorf("%w: Config.scores goes only with a lent graph; name the scores of any other in its URL", lca.ErrInvalidOptions)
	}
	config := lca.Config{
		Graph: string(m.Graph), Seed: m.Seed, Snapshot: m.Snapshot, Budget: m.Budget, Timeout: m.Timeout.AsDuration(),
		Strategy: lca.Strategy(first.Strategy),
	}
	if m.Oracle != nil {
		lent.can, lent.scores = m.Oracle, scores
		if config.Oracle, err = lent.graph(ctx); err != nil {
			return nil, err
		}
	}
	if m.Ticket != 0 {
		return s.openDescriptor(ctx, config, m.Ticket)
	}
	if !graphname.IsFile(config.Graph) {
		ctx = hclog.WithContext(ctx, onceLogger{hclog.FromContext(ctx), &s.warnings, config.Graph})
	}
	return s.provider.Open(ctx, config)
}

func (s *server) Ask(ctx context.Context, r *wirepb.AskRequest) (*wirepb.AskResponse, error) {
	if r.Lists != nil {
		s.mu.RLock()
		if lent := s.loans[r.Session]; lent != nil {
			lent.ahead.Store(r)
		}
		s.mu.RUnlock()
	}
	answers, err := session(ctx).Ask(ctx, wire.DecodeQuery(r.Query), r.Vertices)
	if err != nil {
		return nil, err
	}
	stats, err := session(ctx).Stats(ctx)
	return &wirepb.AskResponse{Answers: wire.EncodeAnswers(answers), Stats: wire.EncodeStats(stats)}, err
}

func (*server) Plan(ctx context.Context, r *wirepb.PlanRequest) (*wirepb.PlanResponse, error) {
	plan, err := session(ctx).Plan(ctx, wire.DecodeQuery(r.Query))
	return &wirepb.PlanResponse{Plan: wire.EncodePlan(plan)}, err
}

func (*server) Estimate(ctx context.Context, r *wirepb.EstimateRequest) (*wirepb.EstimateResponse, error) {
	estimate, err := session(ctx).Estimate(ctx, wire.DecodeQuery(r.Query), wire.DecodeSampling(r.Sampling))
	return &wirepb.EstimateResponse{Estimate: wire.EncodeEstimate(estimate)}, err
}

func (*server) Explain(ctx context.Context, r *wirepb.ExplainRequest) (*wirepb.ExplainResponse, error) {
	explanation, err := session(ctx).Explain(ctx, wire.DecodeQuery(r.Query), r.Vertex, int(r.Limit))
	return &wirepb.ExplainResponse{Explanation: wire.EncodeExplanation(explanation)}, err
}

func (s *server) Changes(ctx context.Context, r *wirepb.ChangesRequest) (*wirepb.ChangesResponse, error) {
	before, err := s.find(r.Before)
	if err != nil {
		return nil, err
	}
	changes, err := session(ctx).Changes(ctx, wire.DecodeQuery(r.Query), before, r.Touched)
	if err != nil {
		return nil, err
	}
	m, encodeErr := wire.EncodeChanges(changes)
	stats, statsErr := session(ctx).Stats(ctx)
	beforeStats, beforeErr := before.Stats(ctx)
	response := &wirepb.ChangesResponse{Changes: m, Stats: wire.EncodeStats(stats), BeforeStats: wire.EncodeStats(beforeStats)}
	return response, cmp.Or(encodeErr, statsErr, beforeErr)
}

func (*server) Neighbors(ctx context.Context, r *wirepb.NeighborsRequest) (*wirepb.NeighborsResponse, error) {
	if r.Scored {
		lists, err := session(ctx).ScoredNeighbors(ctx, r.Vertices)
		if err != nil {
			return nil, err
		}
		m, err := wire.EncodeScoredLists(lists, session(ctx).Scores())
		return &wirepb.NeighborsResponse{Lists: m}, err
	}
	lists, err := session(ctx).Neighbors(ctx, r.Vertices)
	return &wirepb.NeighborsResponse{Lists: wire.EncodeLists(lists)}, err
}

func (*server) Vertices(ctx context.Context, r *wirepb.VerticesRequest) (*wirepb.VerticesResponse, error) {
	vertices, err := session(ctx).Vertices(ctx, r.Page.GetFrom(), int(r.Page.GetLimit()))
	return &wirepb.VerticesResponse{Vertices: vertices}, err
}

func (*server) Resolve(ctx context.Context, r *wirepb.ResolveRequest) (*wirepb.ResolveResponse, error) {
	vertices, err := session(ctx).Resolve(ctx, wire.DecodeLabels(r.Labels))
	return &wirepb.ResolveResponse{Vertices: vertices}, err
}

func (*server) Labels(ctx context.Context, r *wirepb.LabelsRequest) (*wirepb.LabelsResponse, error) {
	labels, err := session(ctx).Labels(ctx, r.Vertices)
	return &wirepb.LabelsResponse{Labels: wire.EncodeLabels(labels)}, err
}

func (*server) Info(ctx context.Context, _ *wirepb.InfoRequest) (*wirepb.InfoResponse, error) {
	info, err := session(ctx).Info(ctx)
	return &wirepb.InfoResponse{Info: wire.EncodeInfo(info)}, err
}

func (*server) Stats(ctx context.Context, _ *wirepb.StatsRequest) (*wirepb.StatsResponse, error) {
	stats, err := session(ctx).Stats(ctx)
	return &wirepb.StatsResponse{Stats: wire.EncodeStats(stats)}, err
}
