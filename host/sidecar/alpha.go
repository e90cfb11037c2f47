package sidecar

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/host/sidecar/internal/dql"
	"github.com/nearsight/nearsight/host/sidecar/internal/sessions"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/lca"
)

const (
	// callerSessionAge bounds how long a cache outlives a change in its caller's permissions.
	callerSessionAge = time.Minute
	// maxCalls bounds the lca calls written in one query.
	maxCalls = 64
)

// alpha is the Dgraph server that the service stands in for. Whatever it sends for a caller
// goes out as the caller.
type alpha struct {
	conn *dgraphconn.Cluster
	web  *alphaHTTP
	// namesEdge says whether the operator's URL also names a graph.
	namesEdge bool
	// served is that graph, without the credentials.
	served dgraph.Options
	// exposed is that of the URL.
	exposed bool
	// operator has the URL's credentials, and reads only the GraphQL schema. logsIn says that they include a user.
	operator *dgraphconn.Client
	logsIn   bool

	provider lca.LCAProvider
	// session is the operator's budget, timeout and strategy.
	session lca.Config
	limits  dql.Limits
	table   *sessions.Table
	graphs  openedGraphs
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
		served:    dgraph.Options{Edges: u.Edges, Inverses: u.Inverses, Symmetric: u.Symmetric, Types: u.Types, Key: u.Key, Scores: u.Scores, TrustSnapshots: u.TrustSnapshots},
		exposed:   u.Exposed,
		provider:  provider,
		session:   lca.Config{Budget: c.Session.Budget, Timeout: c.Session.Timeout, Strategy: lca.Local},
		limits:    dql.Limits{Nesting: c.Limits.Nesting, Calls: maxCalls, Batch: c.Limits.Batch, Reply: c.Limits.Reply},
		table:     sessions.NewTable(c.Limits.Sessions),
		graphs:    openedGraphs{limit: 8 * c.Limits.Sessions},
		logger:    &warnOnce{Logger: c.Logger},
	}
	// A session often serves one query. Auto would list the vertices for each, only to learn their number.
	if c.Session.Strategy == lca.Whole {
		a.session.Strategy = lca.Whole
	}
	a.conn, err = u.Dial(
		grpc.WithStaticStreamWindowSize(window), grpc.WithStaticConnWindowSize(4*window),
		// What only passes through may be as long as the Alpha lets it be.
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(math.MaxInt32)),
	)
	if err != nil {
		return nil, err
	}
	a.operator, a.logsIn = dgraphconn.NewClient(a.conn, u.Credentials), u.User != ""
	if a.web, err = newAlphaHTTP(a.conn, u, c); err != nil {
		_ = a.conn.Close() // Nothing has connected.
		return nil, err
	}
	return a, nil
}

// check closes old sessions, and says why the Alpha cannot be used, if it cannot. To be refused
// for lack of credentials is a sign of life.
func (a *alpha) check(ctx context.Context) error {
	old := time.Now().Add(-callerSessionAge)
	a.table.Expire(old, time.Time{})
	a.graphs.expire(old)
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
