package sidecar

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/nearsight/nearsight/host/sidecar/internal/sidecarpb"
	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/base/bisect"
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
	GetWith() *sidecarpb.Edits
}

// question is a request's query, and the graph that it asks about.
type question struct {
	// Session has the request's edits, if there are any. stored lacks them.
	*lca.Session
	stored  *lca.Session
	touched []lca.Vertex
	// query has its Seed and Problem.
	query lca.Query
	ttl   *durationpb.Duration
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

// solve calls do with the request's question.
func (a api) solve(ctx context.Context, r queryRequest, do func(question) error) error {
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
	edits, err := decodeEdits(r.GetWith())
	if err != nil {
		return err
	}
	release, err := a.admitQuery(query, max(questionsIn(r), len(edits)))
	if err != nil {
		return err
	}
	defer release()
	return a.useTimed(ctx, r.GetSnapshot(), func(session *lca.Session, ttl time.Duration) (err error) {
		q := question{Session: session, stored: session, query: query, ttl: durationpb.New(ttl.Truncate(time.Second))}
		if len(edits) > 0 {
			if q.Session, q.touched, err = session.With(ctx, edits...); err != nil {
				return err
			}
			defer q.Close()
		}
		return do(q)
	})
}

func (a api) use(ctx context.Context, snapshot string, do func(*lca.Session) error) error {
	return a.useTimed(ctx, snapshot, func(session *lca.Session, _ time.Duration) error { return do(session) })
}

func (a api) useTimed(ctx context.Context, snapshot string, do func(*lca.Session, time.Duration) error) error {
	if a.graph == nil {
		return fmt.Errorf("%w: this service offers only DQL functions; start it with an edge in its graph's URL", lca.ErrUnsupported)
	}
	return a.graph.use(ctx, snapshot, do)
}

func (a api) checkBatch(n int, what string) error {
	if n > a.Limits.Batch {
		return fmt.Errorf("%w: %d %s, and the limit is %d; ask for fewer, or raise the service's `max-batch`", lca.ErrTooLarge, n, what, a.Limits.Batch)
	}
	return nil
}

// ask returns the labelled answers, and a reply that lacks only them. An unknown vertex, if that is no error, has nil.
func (a api) ask(ctx context.Context, r *sidecarpb.AskRequest) (reply *sidecarpb.AskResponse, rows []*answer.Labelled, err error) {
	if err := a.checkBatch(len(r.GetVertices()), "vertices"); err != nil {
		return nil, nil, err
	}
	err = a.solve(ctx, r, func(q question) (err error) {
		reply = &sidecarpb.AskResponse{Snapshot: q.stored.Snapshot(), SnapshotTtl: q.ttl, Seed: q.query.Seed}
		var members atomic.Int64
		answerPart := func(ctx context.Context, labels []string) ([]answer.Labelled, error) {
			return a.answerAll(ctx, q, labels, &members)
		}
		if r.GetIgnoreUnknown() {
			rows, err = bisect.Known(ctx, r.GetVertices(), lca.ErrUnknownVertex, answerPart)
			return err
		}
		all, err := answerPart(ctx, r.GetVertices())
		rows = make([]*answer.Labelled, len(all))
		for i := range all {
			rows[i] = &all[i]
		}
		return err
	})
	if err == nil {
		a.metrics.answers.Add(float64(len(r.GetVertices())))
	}
	return reply, rows, err
}

// answerAll adds the members of the clusters in its answers to those of the request so far.
func (a api) answerAll(ctx context.Context, q question, labels []string, members *atomic.Int64) ([]answer.Labelled, error) {
	vertices, err := q.Resolve(ctx, labels)
	if err != nil {
		return nil, err
	}
	answers, err := q.Ask(ctx, q.query, vertices)
	if err != nil {
		return nil, err
	}
	for _, cluster := range answers.Clusters {
		members.Add(int64(len(cluster)))
	}
	if err := a.checkBatch(int(members.Load()), "members of clusters"); err != nil {
		return nil, err
	}
	rows, err := answer.Rows(q.query.Problem, answers, len(vertices))
	if err == nil {
		_, err = answer.Label(ctx, utf8Labels{q}, rows)
	}
	return rows, err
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
		m := encodeAnswer(label, rows[i])
		if m == nil {
			m = &sidecarpb.Answer{Vertex: label, Value: &sidecarpb.Answer_Unknown{Unknown: true}}
		}
		reply.Answers = append(reply.Answers, m)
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
	err = a.solve(ctx, r, func(q question) error {
		plan, err := q.Plan(ctx, q.query)
		reply = &sidecarpb.PlanResponse{Snapshot: q.stored.Snapshot(), SnapshotTtl: q.ttl, Seed: q.query.Seed, Plan: wire.EncodePlan(plan)}
		return err
	})
	return reply, err
}

func (a api) Estimate(ctx context.Context, r *sidecarpb.EstimateRequest) (reply *sidecarpb.EstimateResponse, err error) {
	sampling := wire.DecodeSampling(r.GetSampling())
	err = a.solve(ctx, r, func(q question) error {
		estimate, err := q.Estimate(ctx, q.query, sampling)
		reply = &sidecarpb.EstimateResponse{Snapshot: q.stored.Snapshot(), SnapshotTtl: q.ttl, Seed: q.query.Seed, Estimate: wire.EncodeEstimate(estimate)}
		return err
	})
	return reply, err
}

func (a api) Explain(ctx context.Context, r *sidecarpb.ExplainRequest) (reply *sidecarpb.ExplainResponse, err error) {
	if err := a.checkBatch(int(r.GetLimit()), "facts"); err != nil {
		return nil, err
	}
	err = a.solve(ctx, r, func(q question) error {
		vertices, err := q.Resolve(ctx, []string{r.GetVertex()})
		if err != nil {
			return err
		}
		explanation, err := q.Explain(ctx, q.query, vertices[0], int(r.GetLimit()))
		if err != nil {
			return err
		}
		reply, err = labelExplanation(ctx, q, explanation)
		reply.Snapshot, reply.SnapshotTtl, reply.Seed = q.stored.Snapshot(), q.ttl, q.query.Seed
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
	err = a.useTimed(ctx, r.GetSnapshot(), func(session *lca.Session, ttl time.Duration) error {
		info, err := session.Info(ctx)
		reply = &sidecarpb.InfoResponse{Snapshot: session.Snapshot(), Seed: new(a.Session.Seed), Info: wire.EncodeInfo(info)}
		reply.SnapshotTtl = durationpb.New(ttl.Truncate(time.Second))
		return err
	})
	return reply, err
}
