package host

import (
	"context"
	"fmt"

	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

type client = wirepb.PluginServiceClient

// invoke makes a call through [session.do], and returns its response. It sets the request's session,
// which is another in each plugin that the call is tried on.
func invoke[Request proto.Message, Response any](
	ctx context.Context, s *session,
	method func(client, context.Context, Request, ...grpc.CallOption) (*Response, error), request Request,
) (response *Response, err error) {
	m := request.ProtoReflect()
	err = s.do(ctx, func(ctx context.Context, l *link) (err error) {
		m.Set(m.Descriptor().Fields().ByName("session"), protoreflect.ValueOfUint64(l.opened.Session))
		response, err = method(l.process.rpc, ctx, request)
		if counted, has := any(response).(interface{ GetStats() *wirepb.Stats }); has && err == nil {
			s.stats.record(l, wire.DecodeStats(counted.GetStats()))
		}
		return err
	})
	return response, err
}

func (s *session) Ask(ctx context.Context, query lca.Query, vertices []lca.Vertex) (lca.Answers, error) {
	r, err := invoke(ctx, s, client.Ask, &wirepb.AskRequest{
		Query: wire.EncodeQuery(query), Vertices: vertices, Lists: s.listAhead(ctx, vertices),
	})
	if err != nil {
		return lca.Answers{}, err
	}
	return wire.DecodeAnswers(r.Answers, len(vertices))
}

// listAhead returns the list that a single question starts with, if sending it in vain would cost next to nothing.
func (s *session) listAhead(ctx context.Context, vertices []lca.Vertex) *wirepb.Lists {
	const maxDegree = 256
	if s.server == nil || len(vertices) != 1 || !s.server.inMemory {
		return nil
	}
	if degree, err := graph.Of(s.server.graph).Resident.Degree(vertices[0]); err != nil || degree > maxDegree {
		return nil
	}
	lists, err := s.server.graph.ScoredNeighbors(ctx, vertices)
	if err != nil {
		return nil // The plugin will meet the fault.
	}
	m, _ := wire.EncodeScoredLists(lists, s.scores)
	return m
}

func (s *session) Plan(ctx context.Context, query lca.Query) (lca.Plan, error) {
	r, err := invoke(ctx, s, client.Plan, &wirepb.PlanRequest{Query: wire.EncodeQuery(query)})
	if err != nil {
		return lca.Plan{}, err
	}
	return wire.DecodePlan(r.Plan), wire.RefuseUnknown(r.Plan)
}

func (s *session) Estimate(ctx context.Context, query lca.Query, sampling lca.Sampling) (lca.Estimate, error) {
	r, err := invoke(ctx, s, client.Estimate, &wirepb.EstimateRequest{
		Query: wire.EncodeQuery(query), Sampling: wire.EncodeSampling(sampling),
	})
	return wire.DecodeEstimate(r.GetEstimate()), err
}

func (s *session) Explain(ctx context.Context, query lca.Query, v lca.Vertex, limit int) (lca.Explanation, error) {
	r, err := invoke(ctx, s, client.Explain, &wirepb.ExplainRequest{
		Query: wire.EncodeQuery(query), Vertex: v, Limit: int64(limit),
	})
	return wire.DecodeExplanation(r.GetExplanation()), err
}

// FindChanges is [lca.Session.Changes] in one call, if the plugin has both sessions.
func (s *session) FindChanges(
	ctx context.Context, query lca.Query, before lca.Driver, touched []lca.Vertex,
) (changes []lca.Change, searched bool, err error) {
	old, ours := before.(*session)
	// The changes of members would repeat each cluster for each of its vertices.
	members := query.Problem == lca.Members || query.Plan != nil && query.Plan.Problem == lca.Members
	switch {
	case !ours || old.provider != s.provider || members:
		return nil, false, nil
	case old.ctx.Err() != nil:
		return nil, true, errSessionClosed
	}
	err = s.do(ctx, func(ctx context.Context, l *link) error {
		oldLink, err := old.link.get(ctx) // If it is in another plugin, then that of l has died.
		if err != nil {
			return err
		}
		r, err := l.process.rpc.Changes(ctx, &wirepb.ChangesRequest{
			Session: l.opened.Session, Before: oldLink.opened.Session, Query: wire.EncodeQuery(query), Touched: touched,
		})
		s.stats.record(l, wire.DecodeStats(r.GetStats()))
		old.stats.record(oldLink, wire.DecodeStats(r.GetBeforeStats()))
		changes = wire.DecodeChanges(r.GetChanges())
		return err
	})
	return changes, true, old.server.restoreError(err)
}

func (s *session) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	r, err := invoke(ctx, s, client.Neighbors, &wirepb.NeighborsRequest{Vertices: vertices})
	if err != nil {
		return nil, err
	}
	lists, err := wire.DecodeLists(r.Lists)
	return oneEach(lists, len(vertices), err)
}

func (s *session) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	r, err := invoke(ctx, s, client.Neighbors, &wirepb.NeighborsRequest{Vertices: vertices, Scored: true})
	if err != nil {
		return nil, err
	}
	lists, err := wire.DecodeScoredLists(r.Lists, s.scores)
	return oneEach(lists, len(vertices), err)
}

func (s *session) Vertices(ctx context.Context, from lca.Vertex, limit int) ([]lca.Vertex, error) {
	r, err := invoke(ctx, s, client.Vertices, &wirepb.VerticesRequest{Page: &wirepb.Page{From: from, Limit: int64(limit)}})
	return r.GetVertices(), err
}

func (s *session) Resolve(ctx context.Context, labels []string) ([]lca.Vertex, error) {
	r, err := invoke(ctx, s, client.Resolve, &wirepb.ResolveRequest{Labels: wire.EncodeLabels(labels)})
	return oneEach(r.GetVertices(), len(labels), err)
}

func (s *session) Labels(ctx context.Context, vertices []lca.Vertex) ([]string, error) {
	r, err := invoke(ctx, s, client.Labels, &wirepb.LabelsRequest{Vertices: vertices})
	return oneEach(wire.DecodeLabels(r.GetLabels()), len(vertices), err)
}

func (s *session) Info(ctx context.Context) (lca.Info, error) {
	r, err := invoke(ctx, s, client.Info, &wirepb.InfoRequest{})
	return wire.DecodeInfo(r.GetInfo()), err
}

func (s *session) Stats(ctx context.Context) (lca.Stats, error) {
	// A dead plugin has nothing to add, so it is not worth loading a graph again.
	if s.ctx.Err() != nil || s.link.current.Load().alive() {
		if _, err := invoke(ctx, s, client.Stats, &wirepb.StatsRequest{}); err != nil {
			return lca.Stats{}, err
		}
	}
	return s.stats.total(), nil
}

// oneEach holds the plugin to one result for each of n questions, on which callers index.
func oneEach[T any](results []T, n int, err error) ([]T, error) {
	if err != nil {
		return nil, err
	}
	if len(results) != n {
		return nil, fmt.Errorf("%w: it gave %d answers to %d questions", lca.ErrPlugin, len(results), n)
	}
	return results, nil
}
