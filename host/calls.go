package host

import (
	"context"
	"fmt"

	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// invoke makes a call through [session.do], and returns its response.
func invoke[Response any](
	ctx context.Context, s *session, call func(context.Context, client, uint64) (*Response, error),
) (response *Response, err error) {
	err = s.do(ctx, func(ctx context.Context, l *link) (err error) {
		response, err = call(ctx, l.process.rpc, l.opened.Session)
		if counted, has := any(response).(interface{ GetStats() *wirepb.Stats }); has && err == nil {
			s.stats.record(l, wire.DecodeStats(counted.GetStats()))
		}
		return err
	})
	return response, err
}

type client = wirepb.PluginServiceClient

func (s *session) Ask(ctx context.Context, query lca.Query, vertices []lca.Vertex) (lca.Answers, error) {
	r, err := invoke(ctx, s, func(ctx context.Context, c client, id uint64) (*wirepb.AskResponse, error) {
		return c.Ask(ctx, &wirepb.AskRequest{Session: id, Query: wire.EncodeQuery(query), Vertices: vertices})
	})
	if err != nil {
		return lca.Answers{}, err
	}
	return wire.DecodeAnswers(r.Answers, len(vertices))
}

func (s *session) Plan(ctx context.Context, query lca.Query) (lca.Plan, error) {
	r, err := invoke(ctx, s, func(ctx context.Context, c client, id uint64) (*wirepb.PlanResponse, error) {
		return c.Plan(ctx, &wirepb.PlanRequest{Session: id, Query: wire.EncodeQuery(query)})
	})
	if err != nil {
		return lca.Plan{}, err
	}
	return wire.DecodePlan(r.Plan)
}

func (s *session) Estimate(ctx context.Context, query lca.Query, sampling lca.Sampling) (lca.Estimate, error) {
	r, err := invoke(ctx, s, func(ctx context.Context, c client, id uint64) (*wirepb.EstimateResponse, error) {
		return c.Estimate(ctx, &wirepb.EstimateRequest{
			Session: id, Query: wire.EncodeQuery(query), Sampling: wire.EncodeSampling(sampling),
		})
	})
	return wire.DecodeEstimate(r.GetEstimate()), err
}

func (s *session) Explain(ctx context.Context, query lca.Query, v lca.Vertex, limit int) (lca.Explanation, error) {
	r, err := invoke(ctx, s, func(ctx context.Context, c client, id uint64) (*wirepb.ExplainResponse, error) {
		return c.Explain(ctx, &wirepb.ExplainRequest{Session: id, Query: wire.EncodeQuery(query), Vertex: v, Limit: int64(limit)})
	})
	return wire.DecodeExplanation(r.GetExplanation()), err
}

func (s *session) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	r, err := invoke(ctx, s, func(ctx context.Context, c client, id uint64) (*wirepb.NeighborsResponse, error) {
		return c.Neighbors(ctx, &wirepb.NeighborsRequest{Session: id, Vertices: vertices})
	})
	if err != nil {
		return nil, err
	}
	lists, err := wire.DecodeLists(r.Lists)
	return oneEach(lists, len(vertices), err)
}

func (s *session) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	r, err := invoke(ctx, s, func(ctx context.Context, c client, id uint64) (*wirepb.NeighborsResponse, error) {
		return c.Neighbors(ctx, &wirepb.NeighborsRequest{Session: id, Vertices: vertices, Scored: s.scores != lca.Scores{}})
	})
	if err != nil {
		return nil, err
	}
	lists, err := wire.DecodeScoredLists(r.Lists, s.scores)
	return oneEach(lists, len(vertices), err)
}

func (s *session) Vertices(ctx context.Context, from lca.Vertex, limit int) ([]lca.Vertex, error) {
	r, err := invoke(ctx, s, func(ctx context.Context, c client, id uint64) (*wirepb.VerticesResponse, error) {
		return c.Vertices(ctx, &wirepb.VerticesRequest{Session: id, Page: &wirepb.Page{From: from, Limit: int64(limit)}})
	})
	return r.GetVertices(), err
}

func (s *session) Resolve(ctx context.Context, labels []string) ([]lca.Vertex, error) {
	r, err := invoke(ctx, s, func(ctx context.Context, c client, id uint64) (*wirepb.ResolveResponse, error) {
		return c.Resolve(ctx, &wirepb.ResolveRequest{Session: id, Labels: wire.EncodeLabels(labels)})
	})
	return oneEach(r.GetVertices(), len(labels), err)
}

func (s *session) Labels(ctx context.Context, vertices []lca.Vertex) ([]string, error) {
	r, err := invoke(ctx, s, func(ctx context.Context, c client, id uint64) (*wirepb.LabelsResponse, error) {
		return c.Labels(ctx, &wirepb.LabelsRequest{Session: id, Vertices: vertices})
	})
	return oneEach(wire.DecodeLabels(r.GetLabels()), len(vertices), err)
}

func (s *session) Info(ctx context.Context) (lca.Info, error) {
	r, err := invoke(ctx, s, func(ctx context.Context, c client, id uint64) (*wirepb.InfoResponse, error) {
		return c.Info(ctx, &wirepb.InfoRequest{Session: id})
	})
	return wire.DecodeInfo(r.GetInfo()), err
}

func (s *session) Stats(ctx context.Context) (lca.Stats, error) {
	// A dead plugin has nothing to add, so it is not worth loading a graph again.
	if s.ctx.Err() != nil || s.link.peek().alive() {
		_, err := invoke(ctx, s, func(ctx context.Context, c client, id uint64) (*wirepb.StatsResponse, error) {
			return c.Stats(ctx, &wirepb.StatsRequest{Session: id})
		})
		if err != nil {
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
