package sidecar

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"strings"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/host/sidecar/internal/dql"
	"github.com/nearsight/nearsight/host/sidecar/internal/sessions"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/hidden"
	"github.com/nearsight/nearsight/lca"
)

// parse returns the request's query if it calls functions, and may. Otherwise it returns nil.
func (a *alpha) parse(r *dgraphpb.Request) (*dql.Query, error) {
	if r.GetRespFormat() != 0 && dql.HasCall(r.GetQuery()) {
		return nil, invalid("lca functions answer only in JSON; do not ask for RDF")
	}
	return dql.Parse(dql.Request{Text: r.GetQuery(), Variables: r.GetVars(), IsUpsert: isUpsert(r)}, a.served, a.limits)
}

func isUpsert(r *dgraphpb.Request) bool { return len(r.GetMutations()) > 0 }

// callerSnapshot is the database as one caller's query sees it.
//
// If the caller gave no timestamp, the first reply from the Alpha fixes the pin. That is before any
// call of Ask, and only those are concurrent.
type callerSnapshot struct {
	*service
	// request is the caller's, query is parsed from that, and caller is its identity.
	request *dgraphpb.Request
	query   *dql.Query
	caller  metadata.MD
	pin     dgraphconn.Pin

	// transaction is set if the query sees the writes of an open transaction. Those can change while
	// the timestamp stays, so it is a random name that keeps the sessions from every other request.
	transaction string
	mu          sync.Mutex
	private     []*sessions.Lease
	// release is set once the query has been admitted as a costly one.
	release func()
}

// maxSnapshots bounds the snapshots at which a query is tried, if its caller names none and they expire.
const maxSnapshots = 3

// answer runs a query with functions. send gives the Alpha a text at the snapshot, and passes the
// reply through [callerSnapshot.fill].
func (s *service) answer(ctx context.Context, query *dql.Query, request *dgraphpb.Request, caller metadata.MD, send func(at *callerSnapshot, text string) error) error {
	if isUpsert(request) {
		// The first read starts the transaction, and so needs a timestamp of its own.
		request.ReadOnly, request.BestEffort = false, false
	}
	at := &callerSnapshot{service: s, request: request, query: query, caller: caller}
	at.pin = dgraphconn.Pin{StartTs: request.GetStartTs(), Hash: request.GetHash()}
	defer at.releaseCostly()
	if at.pin.StartTs != 0 && !request.GetReadOnly() {
		at.transaction = rand.Text()
		defer at.discardSessions()
	}
	for snapshots := 1; ; {
		text, err := at.query.Prepare(ctx, at)
		if err == nil {
			err = send(at, text)
		}
		switch {
		case errors.Is(err, dql.ErrRepeat):
		case errors.Is(err, lca.ErrSnapshotExpired) && request.GetStartTs() == 0 && snapshots < maxSnapshots:
			// An upsert has not been sent, since nothing is read after that.
			snapshots, at.pin = snapshots+1, dgraphconn.Pin{}
			if at.query, err = s.alpha.parse(request); err != nil {
				return err
			}
		default:
			return err
		}
	}
}

func (v *callerSnapshot) discardSessions() {
	for _, lease := range v.private {
		lease.Discard()
		lease.Release()
	}
}

// withText returns the caller's request with another text, at the snapshot.
func (v *callerSnapshot) withText(text string) *dgraphpb.Request {
	r := proto.CloneOf(v.request)
	r.Query, r.StartTs, r.Hash = text, v.pin.StartTs, v.pin.Hash
	// Read-only alone still shows what was written, and not committed, under the same timestamp.
	r.BestEffort = r.GetBestEffort() || r.GetReadOnly() && r.GetStartTs() != 0
	return r
}

// readAt notes the snapshot that a reply names.
func (v *callerSnapshot) readAt(pin dgraphconn.Pin) error {
	if pin.StartTs == 0 || v.pin.StartTs != 0 && pin.StartTs != v.pin.StartTs {
		return fmt.Errorf("%w: the Alpha's reply names no snapshot, or not the one asked for; check that the address is an Alpha's", lca.ErrInconsistent)
	}
	v.pin = dgraphconn.Pin{StartTs: pin.StartTs, Hash: cmp.Or(pin.Hash, v.pin.Hash)}
	return nil
}

func pinOf(response *dgraphpb.Response) dgraphconn.Pin {
	return dgraphconn.Pin{StartTs: response.GetTxn().GetStartTs(), Hash: response.GetTxn().GetHash()}
}

// fill puts the answers into the JSON that the Alpha gave for a query at a snapshot.
func (v *callerSnapshot) fill(ctx context.Context, reply []byte, pin dgraphconn.Pin) ([]byte, error) {
	if isUpsert(v.request) && !bytes.HasPrefix(reply, []byte("{")) {
		return reply, nil // Older Alphas give no JSON for an upsert's query.
	}
	if err := v.readAt(pin); err != nil {
		return nil, err
	}
	return v.query.Fill(ctx, v, reply)
}

// afterSending returns the error, if any, of a request that the Alpha has answered.
func (v *callerSnapshot) afterSending(err error) error {
	if err != nil && isUpsert(v.request) {
		return fmt.Errorf("the upsert was sent and may have taken effect, but its reply cannot be given: %w", err)
	}
	return err
}

// Select implements [dql.Snapshot].
func (v *callerSnapshot) Select(ctx context.Context, text string) ([]byte, error) {
	request := v.withText(text)
	if request.CommitNow, request.Mutations = false, nil; v.pin.StartTs != 0 && v.transaction == "" {
		request.ReadOnly, request.BestEffort = true, true
	}
	var response dgraphpb.Response
	ctx = metadata.NewOutgoingContext(ctx, v.caller)
	if err := v.alpha.conn.Invoke(ctx, dgraphpb.QueryMethod, request, &response, grpc.MaxCallRecvMsgSize(v.Limits.Reply)); err != nil {
		refused := errInternal.withMessage("%s", status.Convert(err).Message())
		refused.code = status.Code(err)
		return nil, refused
	}
	return response.GetJson(), v.readAt(pinOf(&response))
}

// Ask implements [dql.Snapshot].
func (v *callerSnapshot) Ask(ctx context.Context, graph dgraph.Options, query lca.Query, vertices []lca.Vertex) (lca.Answers, error) {
	if err := v.admitCostly(query, len(vertices)); err != nil {
		return lca.Answers{}, err
	}
	graph = v.asCaller(graph)
	lease, err := v.alpha.table.Acquire(ctx, sessionKey(graph)+v.transaction, func(ctx context.Context) (*lca.Session, error) { return v.alpha.open(ctx, graph) })
	if err != nil {
		return lca.Answers{}, err
	}
	defer lease.Release()
	if v.transaction != "" {
		v.mu.Lock()
		v.private = append(v.private, lease.Clone())
		v.mu.Unlock()
	}
	answers, err := lease.Ask(ctx, v.withSeed(query), vertices)
	if errors.Is(err, lca.ErrSnapshotExpired) || errors.Is(err, lca.ErrInconsistent) {
		lease.Discard()
	}
	if err == nil {
		v.metrics.answers.Add(float64(len(vertices)))
	}
	return answers, err
}

// Within implements [dql.Snapshot].
func (v *callerSnapshot) Within(ctx context.Context, graph dgraph.Options, nodes []lca.Vertex) ([]lca.Vertex, error) {
	opened, err := v.alpha.graphs.open(hclog.WithContext(ctx, v.alpha.logger), v.alpha.conn, v.asCaller(graph))
	if err != nil {
		return nil, err
	}
	return opened.Within(ctx, nodes)
}

// asCaller returns a call's graph at the snapshot, with the caller's credentials.
func (v *callerSnapshot) asCaller(graph dgraph.Options) dgraph.Options {
	graph.AssumeNodes, graph.AssumeSnapshot, graph.Metadata = true, true, v.caller
	graph.Snapshot, graph.Uncommitted = v.pin.String(), v.transaction != ""
	return graph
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

// open lends the provider a graph that is read here, so the caller's credentials never leave this
// process but for the Alpha.
func (a *alpha) open(ctx context.Context, options dgraph.Options) (*lca.Session, error) {
	opened, err := a.graphs.open(hclog.WithContext(ctx, a.logger), a.conn, options)
	if err != nil {
		return nil, err
	}
	resolved, err := lca.NewGraph(opened)
	if err != nil {
		return nil, err
	}
	// Dgraph has to send a list for its degree. This way the session keeps that list, and does not ask for it again.
	graph.Of(resolved).Degrees = nil
	config := a.session
	config.Oracle = resolved
	if options.Uncommitted {
		config.Strategy = lca.Local // Dgraph lists no vertex that has only uncommitted edges.
	}
	return a.provider.Open(ctx, config)
}

// openedGraphs keeps the graph that each caller last opened with each set of arguments. It holds no
// lists, and spares a query at a new timestamp the requests of an opening.
type openedGraphs struct {
	limit int

	mu    sync.Mutex
	byKey map[string]openedGraph
}

type openedGraph struct {
	*dgraph.Graph
	at time.Time
}

func (o *openedGraphs) open(ctx context.Context, conn grpc.ClientConnInterface, options dgraph.Options) (*dgraph.Graph, error) {
	timeless := options
	timeless.Snapshot, timeless.Uncommitted = "", false
	key := sessionKey(timeless)
	o.mu.Lock()
	kept, isKept := o.byKey[key]
	o.mu.Unlock()
	if isKept {
		return hidden.In(kept.Graph)(dgraphconn.Variant{Snapshot: options.Snapshot, Uncommitted: options.Uncommitted})
	}
	graph, err := dgraph.New(ctx, conn, options)
	if err != nil {
		return nil, err
	}
	// This copy is never read, and so gathers no listing of the vertices.
	if kept.Graph, err = hidden.In(graph)(dgraphconn.Variant{}); err != nil {
		return nil, err
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.byKey == nil || len(o.byKey) >= o.limit {
		o.byKey = map[string]openedGraph{}
	}
	o.byKey[key] = openedGraph{kept.Graph, time.Now()}
	return graph, nil
}

func (o *openedGraphs) expire(openedBefore time.Time) {
	o.mu.Lock()
	defer o.mu.Unlock()
	maps.DeleteFunc(o.byKey, func(_ string, g openedGraph) bool { return g.at.Before(openedBefore) })
}
