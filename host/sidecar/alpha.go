package sidecar

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"math"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/host/sidecar/internal/dql"
	"github.com/nearsight/nearsight/host/sidecar/internal/sessions"
	"github.com/nearsight/nearsight/internal/dgraphconn"
	"github.com/nearsight/nearsight/internal/dgraphpb"
	"github.com/nearsight/nearsight/lca"
)

const (
	// callerSessionAge bounds how long a cache outlives a change in its caller's permissions.
	callerSessionAge = time.Minute
	// maxCalls bounds the lca calls written in one query.
	maxCalls = 64
)

// alpha is the Dgraph server that the service stands in for. It holds none of the operator's
// credentials: whatever it sends goes out as the caller.
type alpha struct {
	conn *dgraphconn.Cluster
	web  *alphaHTTP
	// namesEdge says whether the operator's URL also names a graph.
	namesEdge bool

	provider lca.LCAProvider
	// session is the operator's budget and timeout.
	session lca.Config
	limits  dql.Limits
	table   *sessions.Table
	logger  hclog.Logger
}

// warnOnce logs each warning of the adapter's once, and not for every session. The messages are
// about the server's release and quote no caller, so there are few.
type warnOnce struct {
	hclog.Logger
	logged sync.Map
}

func (w *warnOnce) Warn(message string, args ...any) {
	if _, logged := w.logged.LoadOrStore(message, true); !logged {
		w.Logger.Warn(message, args...)
	}
}

func newAlpha(provider lca.LCAProvider, c Config) (*alpha, error) {
	u, err := dgraphconn.ParseURL(c.Session.Graph)
	if err != nil {
		return nil, err
	}
	if len(u.Edges) == 0 && u.Scores != (scoring.Options{}) {
		return nil, invalid("the scores of a graph need an `edge` in its URL; a DQL function names its own, as in lca.match(similar, weight: score)")
	}
	a := &alpha{
		namesEdge: len(u.Edges) > 0,
		provider:  provider,
		session:   lca.Config{Budget: c.Session.Budget, Timeout: c.Session.Timeout},
		limits:    dql.Limits{Nesting: c.Limits.Nesting, Calls: maxCalls, Batch: c.Limits.Batch, Reply: c.Limits.Reply},
		table:     sessions.NewTable(c.Limits.Sessions),
		logger:    &warnOnce{Logger: c.Logger},
	}
	a.conn, err = u.Dial(
		grpc.WithStaticStreamWindowSize(window), grpc.WithStaticConnWindowSize(4*window),
		// What only passes through may be as long as the Alpha lets it be.
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
	)
	if err != nil {
		return nil, err
	}
	if a.web, err = newAlphaHTTP(a.conn, u, c); err != nil {
		_ = a.conn.Close() // Nothing has connected.
		return nil, err
	}
	return a, nil
}

// check closes old sessions, and says why the Alpha cannot be used, if it cannot. To be refused
// for lack of credentials is a sign of life.
func (a *alpha) check(ctx context.Context) error {
	a.table.Expire(time.Now().Add(-callerSessionAge), time.Time{})
	err := a.conn.Invoke(ctx, dgraphpb.CheckVersionMethod, &dgraphpb.Check{}, &dgraphpb.Version{})
	if code := status.Code(err); code == codes.OK || code == codes.Unauthenticated || code == codes.PermissionDenied {
		return nil
	}
	return fmt.Errorf("%w: the Alpha: %w", lca.ErrUnavailable, err)
}

func (a *alpha) close() {
	a.table.Close()
	a.web.close()
	_ = a.conn.Close() // It fails only if it is closed already.
}

// The requests in which a function cannot be answered.
var (
	errMutation = invalid("lca functions cannot see uncommitted writes, so not in a request with a mutation; commit, then ask in a query of its own")
	errWritable = invalid("lca functions cannot see uncommitted writes, so a query with a start timestamp must be read-only; commit, then ask in a new read-only transaction (ro=true over HTTP)")
	errRDF      = invalid("lca functions answer only in JSON; do not ask for RDF")
	errRunDQL   = invalid("lca functions are not offered through RunDQL; use a read-only transaction's Query")
)

// parse returns the request's query if it calls functions, and may. Otherwise it returns nil.
func (a *alpha) parse(r *dgraphpb.Request) (*dql.Query, error) {
	switch {
	case !dql.HasCall(r.GetQuery()):
		return nil, nil
	case len(r.GetMutations()) > 0:
		return nil, errMutation
	case r.GetStartTs() != 0 && !r.GetReadOnly():
		return nil, errWritable
	case r.GetRespFormat() != 0:
		return nil, errRDF
	}
	return dql.Parse(r.GetQuery(), r.GetVars(), a.limits)
}

// fill puts the answers into the JSON that the Alpha gave for a query at a snapshot.
func (s *service) fill(ctx context.Context, query *dql.Query, reply []byte, at callerSnapshot) ([]byte, error) {
	if at.pin.StartTs == 0 {
		return nil, fmt.Errorf("%w: the Alpha's reply names no snapshot; check that the address is an Alpha's", lca.ErrInconsistent)
	}
	at.service = s
	return query.Fill(ctx, at, reply)
}

// callerSnapshot is the database as one caller's query saw it.
type callerSnapshot struct {
	*service
	pin       dgraphconn.Pin
	caller    metadata.MD
	variables map[string]string
}

// identity returns the metadata that may decide what a caller sees. A gateway may go by any key, so
// it leaves out only those that are known to describe the one request or its client.
func identity(md metadata.MD) metadata.MD {
	md = md.Copy()
	maps.DeleteFunc(md, func(key string, _ []string) bool {
		switch key {
		case "user-agent", "content-type", "accept-encoding", "traceparent", "tracestate", "x-request-id", "b3":
			return true
		}
		return strings.HasPrefix(key, ":") || strings.HasPrefix(key, "grpc-") || strings.HasPrefix(key, "x-b3-")
	})
	return md
}

// sessionKey is equal only for sessions that read the same lists with the same credentials. It
// covers every field of the options, since Go syntax quotes each string and sorts each map.
func sessionKey(graph dgraph.Options) string {
	digest := sha256.Sum256(fmt.Appendf(nil, "%#v", graph))
	return string(digest[:])
}

func (v callerSnapshot) Ask(ctx context.Context, graph dgraph.Options, query lca.Query, vertices []lca.Vertex) (lca.Answers, error) {
	graph.AssumeNodes, graph.Snapshot, graph.Metadata = true, v.pin.String(), v.caller
	lease, err := v.alpha.table.Acquire(ctx, sessionKey(graph), func(ctx context.Context) (*lca.Session, error) { return v.alpha.open(ctx, graph) })
	if err != nil {
		return lca.Answers{}, err
	}
	defer lease.Release()
	answers, err := lease.Ask(ctx, v.withSeed(query), vertices)
	if errors.Is(err, lca.ErrSnapshotExpired) || errors.Is(err, lca.ErrInconsistent) {
		lease.Discard()
	}
	if err == nil {
		v.metrics.answers.Add(float64(len(vertices)))
	}
	return answers, err
}

// open lends the provider a graph that is read here, so the caller's credentials never leave this
// process but for the Alpha.
func (a *alpha) open(ctx context.Context, graph dgraph.Options) (*lca.Session, error) {
	oracle, err := dgraph.New(hclog.WithContext(ctx, a.logger), a.conn, graph)
	if err != nil {
		return nil, err
	}
	config := a.session
	config.Oracle = oracle
	return a.provider.Open(ctx, config)
}

func (v callerSnapshot) Select(ctx context.Context, text string) ([]byte, error) {
	request := &dgraphpb.Request{Query: text, Vars: v.variables, StartTs: v.pin.StartTs, Hash: v.pin.Hash, ReadOnly: true, BestEffort: true}
	var response dgraphpb.Response
	ctx = metadata.NewOutgoingContext(ctx, v.caller)
	if err := v.alpha.conn.Invoke(ctx, dgraphpb.QueryMethod, request, &response, grpc.MaxCallRecvMsgSize(v.Limits.Reply)); err != nil {
		refused := errInternal.withMessage("%s", status.Convert(err).Message())
		refused.code = status.Code(err)
		return nil, refused
	}
	return response.GetJson(), nil
}
