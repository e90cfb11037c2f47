// Package dgraph reads a graph straight from Dgraph, at one snapshot, over its gRPC protocol. It
// never writes.
//
// [Open] takes a URL, and [New] a connection that the application already has:
//
//	dgraph://[user:password@]host:port?edge=knows
//
// A vertex's id is its uid. With a type or a key, the vertices are the nodes that have those. Otherwise
// they are the nodes at either end of an edge or a decision, and those that have the priority or the source.
// docs/dgraph.md lists the parameters, and says for how long a snapshot can be trusted.
package dgraph

import (
	"context"
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"

	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/base/hidden"
	"github.com/nearsight/nearsight/lca"
)

// Options says which graph to read, when, and as whom. Only Edges is required.
type Options struct {
	// Edges names the uid predicates whose union is the graph. Each needs @reverse, unless it has
	// an inverse or Symmetric is set.
	Edges []string
	// Inverses names, for the first few Edges in order, the predicate that holds the same edges in
	// the other direction, as GraphQL's @hasInverse makes.
	Inverses []string
	// Symmetric says that the Edges without an inverse are stored in both directions.
	Symmetric bool
	// Type keeps only the nodes of this type or of any of the Types, and the edges between them.
	Type  string
	Types []string
	// Key names an indexed predicate with unique values, which label the vertices. A node without it is none.
	Key string
	// AssumeNodes vouches that each uid asked about is a node, as one from a query's result is. One
	// without edges is then an isolated vertex instead of an [lca.ErrUnknownVertex], though it is
	// neither listed nor counted. A node must still have the Type and the Key, and pass VertexWhere.
	AssumeNodes bool
	// Scores names facets for what it says of edges, and predicates for the rest. Same and Different need
	// @reverse. Sides is refused, since uids already tell all nodes apart.
	Scores scoring.Options

	// Snapshot is a token from [Graph.Snapshot]: a transaction's start_ts in decimal, followed under
	// access control by ":" and its hash. Empty means the graph as it is now.
	Snapshot string
	// AssumeSnapshot skips the check that the cluster has reached Snapshot, so that no request needs
	// Zero. Set it only for a timestamp that came from the cluster, as in a query's reply.
	AssumeSnapshot bool
	// Uncommitted also shows the writes of the open transaction whose timestamp is Snapshot, and
	// implies AssumeSnapshot. Each further write changes the graph, so open it anew after one. Dgraph
	// does not list a vertex that has only uncommitted edges, so ask with the strategy [lca.Local].
	Uncommitted bool
	// TrustSnapshots reads what has been written since the snapshot, which Dgraph may get wrong, instead
	// of failing with [lca.ErrSnapshotExpired].
	TrustSnapshots bool

	// User, if set, logs in to Namespace with Password. The login is renewed as needed.
	User, Password string
	Namespace      uint64
	// Metadata goes with every request, in place of any in the call's context: "accessjwt" for a
	// login made elsewhere, "auth-token", or "authorization".
	Metadata metadata.MD
}

// Graph is one snapshot of a graph in Dgraph. It is safe for concurrent use.
type Graph struct {
	variants
	client *dgraphconn.Client
	conn   *sharedConn // nil if the connection is the application's
	closed *atomic.Bool
	pin    dgraphconn.Pin
	// reopened says that the pin came from a token, and so may be older than the schema or the data.
	reopened bool
	// derived says that the graph is a variant at another snapshot, and so the opening's checks were made for another.
	derived bool
	reads   dgraphconn.Reads
	version version
	logger  hclog.Logger
	// trusting turns the guard off, and outdated says that it has seen a timestamp past the pin.
	trusting bool
	outdated atomic.Bool
	// allowsChanged is as in [dgraphconn.Variant].
	allowsChanged bool
	// filtersJudged says that some variant of this opening has called noteEdges.
	filtersJudged *atomic.Bool
	shape
	canaries canaries
	// hints holds the latest canaries of all the variants of one opening.
	hints   canaries
	listing listing
	met     uidRange
}

var _ interface {
	lca.Oracle
	lca.BulkReader
	lca.DegreeReader
	lca.ScoreReader
	lca.Describer
	lca.Lister
	lca.Indexer
	lca.Namer
	lca.Snapshotter
	io.Closer
} = (*Graph)(nil)

// Open is the [lca.Opener] for dgraph:// URLs. It returns a [*Graph] with a connection of its own.
func Open(ctx context.Context, url, snapshot string) (lca.Oracle, error) {
	u, err := dgraphconn.ParseURL(url)
	if err != nil {
		return nil, err
	}
	conn, err := u.Dial()
	if err != nil {
		return nil, err
	}
	g, err := New(ctx, conn, Options{
		Edges: u.Edges, Inverses: u.Inverses, Symmetric: u.Symmetric, Types: u.Types, Key: u.Key, Scores: u.Scores,
		Snapshot: snapshot, TrustSnapshots: u.TrustSnapshots,
		User: u.User, Password: u.Password, Namespace: u.Namespace, Metadata: u.Metadata,
	})
	if err != nil {
		conn.Close()
		return nil, err
	}
	g.conn = &sharedConn{Closer: conn, opened: time.Now()}
	return g, nil
}

// New checks the schema and pins a snapshot, in a few small requests, over a connection to an Alpha
// such as the one given to the official client. Warnings go to the hclog logger of the context.
func New(ctx context.Context, conn grpc.ClientConnInterface, options Options) (*Graph, error) {
	shape, err := newShape(options)
	if err != nil {
		return nil, err
	}
	if options.Namespace != 0 && options.User == "" {
		return nil, fmt.Errorf("%w: a Dgraph namespace is chosen at login; give a user and password too", lca.ErrBadGraph)
	}
	g := &Graph{
		shape: shape, reopened: options.Snapshot != "", logger: hclog.FromContext(ctx), trusting: options.TrustSnapshots,
		closed: new(atomic.Bool), filtersJudged: new(atomic.Bool),
		reads:    dgraphconn.Reads{Uncommitted: options.Uncommitted, WithoutZero: options.AssumeSnapshot || options.Uncommitted},
		canaries: make(canaries, len(shape.links)), hints: make(canaries, len(shape.links)), listing: newListing(),
	}
	g.variants = hidden.New(g.variant)
	if g.reopened || g.reads.WithoutZero {
		if g.pin, err = dgraphconn.ParsePin(options.Snapshot); err != nil {
			return nil, err
		}
	}
	g.client = dgraphconn.NewClient(conn, dgraphconn.Credentials{
		User: options.User, Password: options.Password, Namespace: options.Namespace, Metadata: options.Metadata,
	})

	schema, err := g.checkSchema(ctx)
	if err != nil {
		return nil, err
	}
	g.intKey = schema[g.key].Type == "int"
	current, err := g.checkAccess(ctx)
	switch {
	case err != nil:
		return nil, err
	case options.Namespace != 0 && current.Hash == "":
		// Hashes came with namespaces. An older server ignores the one asked for.
		return nil, fmt.Errorf("%w: this Dgraph has no namespaces; leave the namespace out", lca.ErrBadGraph)
	case g.pin.StartTs > current.StartTs && !g.reads.WithoutZero:
		// A read would block until the cluster got there.
		return nil, fmt.Errorf("%w: Dgraph is at timestamp %d and has never reached %d; use a token from this cluster, or none",
			lca.ErrSnapshotExpired, current.StartTs, g.pin.StartTs)
	case !g.reopened:
		g.pin = current
	}
	g.checkVersion(ctx)
	if err := g.checkIndexes(schema); err != nil {
		return nil, err
	}
	if err := g.checkTypes(ctx); err != nil {
		return nil, err
	}
	return g, nil
}

// At returns the same graph at another snapshot, without a request. The snapshot is vouched for as by
// [Options].AssumeSnapshot, and uncommitted is as in [Options]. The result uses g's connection.
func (g *Graph) At(snapshot string, uncommitted bool) (*Graph, error) {
	if _, err := dgraphconn.ParsePin(snapshot); err != nil {
		return nil, err
	}
	return g.variant(dgraphconn.Variant{Snapshot: snapshot, Uncommitted: uncommitted})
}

type variants = hidden.Value[func(dgraphconn.Variant) (*Graph, error)]

// variant returns a graph that uses g's connection and credentials, and none of its lists.
func (g *Graph) variant(v dgraphconn.Variant) (*Graph, error) {
	other := g.sibling()
	other.byUID, other.allowsChanged, other.closed = v.ByUID, v.AllowChanged, new(atomic.Bool)
	if v.Snapshot == "" {
		other.reopened, other.derived = g.reopened, g.derived
		return other, nil
	}
	pin, err := dgraphconn.ParsePin(v.Snapshot)
	if err != nil {
		return nil, err
	}
	other.pin, other.reopened, other.derived = pin, true, true
	other.reads = dgraphconn.Reads{Uncommitted: v.Uncommitted, WithoutZero: true}
	return other, nil
}

// sibling returns a graph with g's snapshot and what the opening has found, which has read nothing.
func (g *Graph) sibling() *Graph {
	other := &Graph{
		client: g.client, shape: g.shape, version: g.version, logger: g.logger, hints: g.hints,
		trusting: g.trusting, filtersJudged: g.filtersJudged,
		pin: g.pin, reads: g.reads, closed: g.closed, canaries: make(canaries, len(g.links)), listing: newListing(),
	}
	other.variants = hidden.New(other.variant)
	return other
}

// Snapshot returns the token at which any process can open the same graph, without uncommitted writes.
func (g *Graph) Snapshot() string { return g.pin.String() }

// Close closes the connection if [Open] made it. A snapshot holds nothing on the server.
func (g *Graph) Close() error {
	if g.closed.Swap(true) || g.conn == nil {
		return nil
	}
	return g.conn.Close()
}
