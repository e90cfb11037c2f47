package dgraphconn

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
	"google.golang.org/grpc"
	"google.golang.org/grpc/metadata"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/lca"
)

// maxReply allows about 13 million list entries in a reply. gRPC's default would refuse the list
// of a single hub with 200,000 neighbours, and no splitting helps there.
const maxReply = 256 << 20

// Credentials say who is asking.
type Credentials struct {
	// User, if set, logs in to Namespace with Password.
	User, Password string
	Namespace      uint64
	// Metadata goes with every request.
	Metadata metadata.MD
}

// Client reads from an Alpha, and has no way to write. It is safe for concurrent use.
type Client struct {
	conn        grpc.ClientConnInterface
	credentials Credentials
	tokens      atomic.Pointer[dgraphpb.Jwt]
	loggingIn   *semaphore.Weighted
}

// NewClient returns a client that logs in on first use, and again whenever its token lapses.
func NewClient(conn grpc.ClientConnInterface, credentials Credentials) *Client {
	credentials.Metadata = credentials.Metadata.Copy()
	return &Client{conn: conn, credentials: credentials, loggingIn: semaphore.NewWeighted(1)}
}

// Reads says what a query may see, and whether it may wait for Zero.
type Reads struct {
	// Uncommitted makes a pinned query show the writes of the transaction that has its timestamp.
	Uncommitted bool
	// WithoutZero makes a query without a pin take the Alpha's latest timestamp, which may lag.
	WithoutZero bool
}

// Query runs a query at a snapshot, and returns its JSON and the snapshot that was read.
func (c *Client) Query(ctx context.Context, at Pin, reads Reads, query string, vars map[string]string) ([]byte, Pin, error) {
	request := &dgraphpb.Request{Query: query, Vars: vars, StartTs: at.StartTs, Hash: at.Hash}
	if at.StartTs == 0 {
		request.ReadOnly, request.BestEffort = true, reads.WithoutZero
	} else if !reads.Uncommitted {
		// Read-only alone would still show what was written under the same timestamp.
		request.ReadOnly, request.BestEffort = true, true
	}
	var response dgraphpb.Response
	if err := c.call(ctx, dgraphpb.QueryMethod, request, &response); err != nil {
		return nil, Pin{}, err
	}
	read := Pin{StartTs: response.GetTxn().GetStartTs(), Hash: response.GetTxn().GetHash()}
	if read.StartTs == 0 || at.StartTs != 0 && read.StartTs != at.StartTs {
		return nil, Pin{}, fmt.Errorf("%w: Dgraph was asked at timestamp %d and answered at %d; connect to an Alpha directly",
			lca.ErrInconsistent, at.StartTs, read.StartTs)
	}
	return response.GetJson(), read, nil
}

// Now returns the current snapshot. If it is an earlier one, nothing has been committed since. Any
// transaction moves it, and since v23 so does the server's own housekeeping.
func (c *Client) Now(ctx context.Context) (Pin, error) {
	_, pin, err := c.Query(ctx, Pin{}, Reads{}, "{ q(func: uid(0x1)) { uid } }", nil)
	return pin, err
}

// Version returns the server's version tag, which may be empty.
func (c *Client) Version(ctx context.Context) (string, error) {
	var version dgraphpb.Version
	err := c.call(ctx, dgraphpb.CheckVersionMethod, &dgraphpb.Check{}, &version)
	return version.GetTag(), err
}

func (c *Client) call(ctx context.Context, method string, request, response proto.Message) (err error) {
	tokens := c.tokens.Load()
	if tokens == nil && c.credentials.User != "" {
		if tokens, err = c.login(ctx, nil); err != nil {
			return err
		}
	}
	err = c.invoke(ctx, method, tokens, request, response)
	if tokens != nil && tokenLapsed(err) {
		if tokens, err = c.login(ctx, tokens); err != nil {
			return err
		}
		err = c.invoke(ctx, method, tokens, request, response)
	}
	return classify(ctx, err, c.secrets(tokens))
}

// invoke sends only the client's own metadata, so that none leaks in from a caller's context.
func (c *Client) invoke(ctx context.Context, method string, tokens *dgraphpb.Jwt, request, response proto.Message) error {
	md := c.credentials.Metadata
	if tokens != nil {
		md = md.Copy()
		md.Set("accessjwt", tokens.GetAccessJwt())
	}
	return c.conn.Invoke(metadata.NewOutgoingContext(ctx, md), method, request, response, grpc.MaxCallRecvMsgSize(maxReply))
}

// login replaces the lapsed tokens, unless a concurrent call already has.
func (c *Client) login(ctx context.Context, lapsed *dgraphpb.Jwt) (*dgraphpb.Jwt, error) {
	if err := c.loggingIn.Acquire(ctx, 1); err != nil {
		return nil, fmt.Errorf("logging in to Dgraph: %w", err)
	}
	defer c.loggingIn.Release(1)
	if current := c.tokens.Load(); current != lapsed {
		return current, nil
	}

	var response dgraphpb.Response
	refresh := &dgraphpb.LoginRequest{RefreshToken: lapsed.GetRefreshJwt(), Namespace: c.credentials.Namespace}
	if refresh.RefreshToken == "" || c.invoke(ctx, dgraphpb.LoginMethod, nil, refresh, &response) != nil {
		request := &dgraphpb.LoginRequest{
			Userid: c.credentials.User, Password: c.credentials.Password, Namespace: c.credentials.Namespace,
		}
		if err := c.invoke(ctx, dgraphpb.LoginMethod, nil, request, &response); err != nil {
			return nil, classifyLogin(ctx, err, c.secrets(lapsed))
		}
	}
	tokens := &dgraphpb.Jwt{}
	if err := proto.Unmarshal(response.GetJson(), tokens); err != nil || tokens.GetAccessJwt() == "" {
		return nil, fmt.Errorf("%w: Dgraph granted no token at login; leave out the user if it has no access control", lca.ErrDenied)
	}
	c.tokens.Store(tokens)
	return tokens, nil
}

// secrets lists what a server or a proxy might echo in an error.
func (c *Client) secrets(tokens *dgraphpb.Jwt) []string {
	secrets := []string{tokens.GetAccessJwt(), tokens.GetRefreshJwt(), c.credentials.Password}
	for _, values := range c.credentials.Metadata {
		for _, value := range values {
			secrets = append(secrets, strings.TrimPrefix(value, "Bearer "))
		}
	}
	return secrets
}
