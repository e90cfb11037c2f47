package sidecar

import (
	"context"
	"fmt"
	"slices"
	"time"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/host/sidecar/internal/sidecarpb"
	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// api is the service's own API, whichever way a request arrives.
type api struct {
	sidecarpb.UnimplementedNearsightServiceServer
	*service
}

// queryRequest is what the requests that hold a query have in common.
type queryRequest interface {
	proto.Message
	GetSnapshot() string
	GetQuery() *wirepb.Query
}

// withSeed gives a query without a seed its plan's, as the command line does, or else the service's.
func (s *service) withSeed(query lca.Query) lca.Query {
	switch {
	case query.Seed != nil:
	case query.Plan != nil:
		query.Seed = new(query.Plan.Seed)
	default:
		query.Seed = new(s.Session.Seed)
	}
	return query
}

// solve calls do with the request's snapshot and its query, whose Seed and Problem it sets.
func (a api) solve(ctx context.Context, r queryRequest, do func(*lca.Session, lca.Query) error) error {
	if err := wire.RefuseUnknown(r); err != nil {
		return err
	}
	query := a.withSeed(wire.DecodeQuery(r.GetQuery()))
	if err := query.Validate(); err != nil {
		return err
	}
	if query.Plan != nil {
		query.Problem = query.Plan.Problem
	}
	release, err := a.admitQuery(query, questionsIn(r))
	if err != nil {
		return err
	}
	defer release()
	return a.use(ctx, r.GetSnapshot(), func(session *lca.Session) error { return do(session, query) })
}

func (a api) use(ctx context.Context, snapshot string, do func(*lca.Session) error) error {
	if a.graph == nil {
		return fmt.Errorf("%w: this service offers only DQL functions; start it with an edge in its graph's URL", lca.ErrUnsupported)
	}
	return a.graph.use(ctx, snapshot, func(s *lca.Session, _ time.Duration) error { return do(s) })
}

func (a api) checkBatch(n int, what string) error {
	if n > a.Limits.Batch {
		return fmt.Errorf("%w: %d %s, and the limit is %d; ask for fewer, or raise the service's `max-batch`", lca.ErrTooLarge, n, what, a.Limits.Batch)
	}
	return nil
}

// ask returns the labelled answers, and a reply that lacks only them.
func (a api) ask(ctx context.Context, r *sidecarpb.AskRequest) (reply *sidecarpb.AskResponse, rows []answer.Labelled, err error) {
	if err := a.checkBatch(len(r.GetVertices()), "vertices"); err != nil {
		return nil, nil, err
	}
	err = a.solve(ctx, r, func(session *lca.Session, query lca.Query) error {
		vertices, err := session.Resolve(ctx, r.GetVertices())
		if err != nil {
			return err
		}
		answers, err := session.Ask(ctx, query, vertices)
		if err != nil {
			return err
		}
		members := 0
		for _, cluster := range answers.Clusters {
			members += len(cluster)
		}
		if err := a.checkBatch(members, "members of clusters"); err != nil {
			return err
		}
		if rows, err = answer.Rows(query.Problem, answers, len(vertices)); err != nil {
			return err
		}
		reply = &sidecarpb.AskResponse{Snapshot: session.Snapshot(), Seed: query.Seed}
		_, err = answer.Label(ctx, utf8Labels{session}, rows)
		return err
	})
	if err == nil {
		a.metrics.answers.Add(float64(len(r.GetVertices())))
	}
	return reply, rows, err
}

// encodeAnswer puts each kind of answer in its field of the message. It returns nil for nil.
func encodeAnswer(vertex string, a *answer.Labelled) *sidecarpb.Answer {
	if a == nil {
		return nil
	}
	m := &sidecarpb.Answer{Vertex: vertex}
	switch {
	case a.Kind == problem.MemberAnswer:
		m.Value = &sidecarpb.Answer_Member{Member: a.Member}
	case a.Kind == problem.ColorAnswer:
		m.Value = &sidecarpb.Answer_Color{Color: uint32(a.Color)}
	case a.Kind == problem.PivotAnswer:
		m.Value = &sidecarpb.Answer_Pivot{Pivot: a.Labels[0]}
	case a.Kind == problem.ClusterAnswer:
		m.Value = &sidecarpb.Answer_Cluster{Cluster: &sidecarpb.Cluster{Members: a.Labels}}
	case a.Partner.Matched:
		m.Value = &sidecarpb.Answer_Partner{Partner: a.Labels[0]}
	}
	if a.Weighted {
		m.Weight = new(a.Weight)
	}
	return m
}

func (a api) Ask(ctx context.Context, r *sidecarpb.AskRequest) (*sidecarpb.AskResponse, error) {
	reply, rows, err := a.ask(ctx, r)
	if err != nil {
		return nil, err
	}
	for i, label := range r.GetVertices() {
		reply.Answers = append(reply.Answers, encodeAnswer(label, &rows[i]))
	}
	return reply, nil
}

// utf8Labels refuses the labels that neither protobuf nor JSON can hold.
type utf8Labels struct{ lca.Namer }

func (n utf8Labels) Labels(ctx context.Context, vertices []lca.Vertex) ([]string, error) {
	labels, err := n.Namer.Labels(ctx, vertices)
	if err := checkUTF8(labels); err != nil {
		return nil, err
	}
	return labels, err
}

func checkUTF8(labels []string) error {
	if i := slices.IndexFunc(labels, func(label string) bool { return !utf8.ValidString(label) }); i >= 0 {
		return fmt.Errorf("%w: the label %.40q is not UTF-8, which this API needs; convert the graph", lca.ErrUnsupported, labels[i])
	}
	return nil
}

func (a api) Plan(ctx context.Context, r *sidecarpb.PlanRequest) (reply *sidecarpb.PlanResponse, err error) {
	err = a.solve(ctx, r, func(session *lca.Session, query lca.Query) error {
		plan, err := session.Plan(ctx, query)
		reply = &sidecarpb.PlanResponse{Snapshot: session.Snapshot(), Seed: query.Seed, Plan: wire.EncodePlan(plan)}
		return err
	})
	return reply, err
}

func (a api) Estimate(ctx context.Context, r *sidecarpb.EstimateRequest) (reply *sidecarpb.EstimateResponse, err error) {
	sampling := wire.DecodeSampling(r.GetSampling())
	err = a.solve(ctx, r, func(session *lca.Session, query lca.Query) error {
		estimate, err := session.Estimate(ctx, query, sampling)
		reply = &sidecarpb.EstimateResponse{Snapshot: session.Snapshot(), Seed: query.Seed, Estimate: wire.EncodeEstimate(estimate)}
		return err
	})
	return reply, err
}

func (a api) Explain(ctx context.Context, r *sidecarpb.ExplainRequest) (reply *sidecarpb.ExplainResponse, err error) {
	if err := a.checkBatch(int(r.GetLimit()), "facts"); err != nil {
		return nil, err
	}
	err = a.solve(ctx, r, func(session *lca.Session, query lca.Query) error {
		vertices, err := session.Resolve(ctx, []string{r.GetVertex()})
		if err != nil {
			return err
		}
		explanation, err := session.Explain(ctx, query, vertices[0], int(r.GetLimit()))
		if err != nil {
			return err
		}
		reply, err = labelExplanation(ctx, session, explanation)
		reply.Snapshot, reply.Seed = session.Snapshot(), query.Seed
		return err
	})
	return reply, err
}

func labelExplanation(ctx context.Context, graph lca.Namer, e lca.Explanation) (*sidecarpb.ExplainResponse, error) {
	labels, err := render.Labels(ctx, utf8Labels{graph}, e)
	out := &sidecarpb.ExplainResponse{Cut: e.Cut}
	for _, f := range e.Facts {
		fact := &sidecarpb.Fact{Claim: string(f.Claim), Vertex: labels[f.Vertex], Cut: f.Cut, Weight: f.Weight, Priority: f.Priority}
		if render.HasOther(f) {
			fact.Other = new(labels[f.Other])
		}
		if render.HasColor(f) {
			fact.Color = new(uint32(f.Color))
		}
		for _, i := range f.Because {
			fact.Because = append(fact.Because, uint32(i))
		}
		out.Facts = append(out.Facts, fact)
	}
	for _, v := range e.Read {
		out.Read = append(out.Read, labels[v])
	}
	for i, ends := range e.Edges {
		edge := &sidecarpb.Edge{U: labels[ends[0]], V: labels[ends[1]]}
		if i < len(e.Weights) {
			edge.Weight = &e.Weights[i]
		}
		out.Edges = append(out.Edges, edge)
	}
	return out, err
}

func (a api) Info(ctx context.Context, r *sidecarpb.InfoRequest) (reply *sidecarpb.InfoResponse, err error) {
	if err := wire.RefuseUnknown(r); err != nil {
		return nil, err
	}
	err = a.use(ctx, r.GetSnapshot(), func(session *lca.Session) error {
		info, err := session.Info(ctx)
		reply = &sidecarpb.InfoResponse{Snapshot: session.Snapshot(), Seed: new(a.Session.Seed), Info: wire.EncodeInfo(info)}
		return err
	})
	return reply, err
}
