// Package dgraphtest serves the tests of code that talks to Dgraph. [Double] is a stand-in that can
// be made to fail. It is not Dgraph: it knows a small part of DQL, and says nothing about speed.
// [Database] loads test data into a double or a real server alike.
package dgraphtest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"path"
	"slices"
	"sync"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
)

// Config says how a [Double] behaves. The zero Config is a server without access control.
type Config struct {
	// Version is the tag that CheckVersion gives. The default is v1.1.0, which the double imitates.
	Version string
	// Users maps names to passwords, and turns on access control as v25 has it: queries need a
	// token, and pinned ones the hash. Writes stay open, so that a test can load its data.
	Users map[string]string
	// ServerOptions can add TLS.
	ServerOptions []grpc.ServerOption
}

// Call is a request that a [Double] has received.
type Call struct {
	Method   string
	Metadata metadata.MD
	// Request is set for a Query, and Login for a Login.
	Request *dgraphpb.Request
	Login   *dgraphpb.LoginRequest
}

// Hook runs before each call. It can block, or answer in the double's place by returning a reply
// or an error.
type Hook func(ctx context.Context, call Call) (proto.Message, error)

// Double is a stand-in for an Alpha's gRPC service, on a loopback port. A mutation commits at once
// unless it has a start timestamp.
type Double struct {
	// Address is its host and port.
	Address string
	config  Config
	server  *grpc.Server
	// primary, if set, holds the data and the logins.
	primary *Double

	mu     sync.Mutex
	store  *store
	hook   Hook
	fault  Fault
	calls  []Call
	hidden map[string][]string // by user
	// The tokens that are still valid, with their users.
	access, refresh map[string]string
	logins          int
}

// Start starts a double, which stops when the test ends.
func Start(t testing.TB, config Config) *Double {
	d := &Double{
		Address: "127.0.0.1:0", config: config, store: newStore(),
		hidden: map[string][]string{}, access: map[string]string{}, refresh: map[string]string{},
	}
	d.Resume(t)
	t.Cleanup(d.Stop)
	return d
}

// Replica starts another Alpha with the same data, and a hook and calls of its own. The address may
// have the port 0. A replica never lags.
func (d *Double) Replica(t testing.TB, address string) *Double {
	replica := &Double{Address: address, config: d.config, primary: d}
	replica.Resume(t)
	t.Cleanup(replica.Stop)
	return replica
}

// Stop closes the port and every connection. The data stay.
func (d *Double) Stop() { d.server.Stop() }

// Resume serves again at the same address.
func (d *Double) Resume(t testing.TB) {
	listener, err := net.Listen("tcp", d.Address)
	if err != nil {
		t.Fatal(err)
	}
	d.Address = listener.Addr().String()
	server := grpc.NewServer(append(slices.Clone(d.config.ServerOptions), grpc.UnknownServiceHandler(d.serve))...)
	d.server = server
	go server.Serve(listener) //nolint:errcheck // It returns when stopped.
}

// SetHook replaces the hook. Nil removes it.
func (d *Double) SetHook(hook Hook) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.hook = hook
}

// TakeCalls returns the calls received since it was last called.
func (d *Double) TakeCalls() []Call {
	d.mu.Lock()
	defer d.mu.Unlock()
	calls := d.calls
	d.calls = nil
	return calls
}

// Hide silently removes predicates, such as "~knows", from a user's queries.
func (d *Double) Hide(user string, predicates ...string) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.hidden[user] = predicates
}

// ExpireTokens ends every access token, and every refresh token too if asked.
func (d *Double) ExpireTokens(refresh bool) {
	d.mu.Lock()
	defer d.mu.Unlock()
	clear(d.access)
	if refresh {
		clear(d.refresh)
	}
}

// Rollup forgets all but the last version of each list, as v1.1.0 does: reading a list before that
// version fails, and has() skips it.
func (d *Double) Rollup() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.store.rolledUp = d.store.clock
}

func (d *Double) serve(_ any, stream grpc.ServerStream) error {
	ctx := stream.Context()
	var call Call
	call.Method, _ = grpc.Method(ctx)
	call.Metadata, _ = metadata.FromIncomingContext(ctx)
	var request proto.Message
	switch call.Method {
	case dgraphpb.QueryMethod:
		call.Request = &dgraphpb.Request{}
		request = call.Request
	case dgraphpb.LoginMethod:
		call.Login = &dgraphpb.LoginRequest{}
		request = call.Login
	case dgraphpb.AlterMethod:
		request = &dgraphpb.Operation{}
	case dgraphpb.CommitOrAbortMethod:
		request = &dgraphpb.TxnContext{}
	case dgraphpb.CheckVersionMethod:
		request = &dgraphpb.Check{}
	default:
		return status.Error(codes.Unimplemented, "unknown method "+path.Base(call.Method))
	}
	if err := stream.RecvMsg(request); err != nil {
		return err
	}

	d.mu.Lock()
	d.calls = append(d.calls, call)
	hook := d.hook
	d.mu.Unlock()
	var reply proto.Message
	var err error
	if hook != nil {
		reply, err = hook(ctx, call)
	}
	if reply == nil && err == nil {
		reply, err = cmp.Or(d.primary, d).answer(call, request)
	}
	if errors.Is(err, errFuture) {
		<-ctx.Done()
		return status.FromContextError(ctx.Err()).Err()
	}
	if err != nil {
		return err
	}
	return stream.SendMsg(reply)
}

func (d *Double) answer(call Call, request proto.Message) (proto.Message, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	switch request := request.(type) {
	case *dgraphpb.Request:
		if len(request.GetMutations()) > 0 {
			return d.store.write(request)
		}
		return d.query(request, call.Metadata)
	case *dgraphpb.LoginRequest:
		return d.login(request)
	case *dgraphpb.Operation:
		return &dgraphpb.Payload{}, d.store.alter(request)
	case *dgraphpb.TxnContext:
		response, err := d.store.end(request)
		return response.GetTxn(), err
	case *dgraphpb.Check:
		return &dgraphpb.Version{Tag: cmp.Or(d.config.Version, "v1.1.0")}, nil
	}
	return request, nil
}

// refusal is an error with the code Unknown and Dgraph's wording.
func refusal(format string, args ...any) error { return status.Errorf(codes.Unknown, format, args...) }

func (d *Double) query(request *dgraphpb.Request, md metadata.MD) (*dgraphpb.Response, error) {
	if request.GetBestEffort() && !request.GetReadOnly() {
		return nil, refusal("A best effort query must be read-only.")
	}
	txn := &dgraphpb.TxnContext{StartTs: request.GetStartTs()}
	pinned := txn.StartTs != 0
	if !pinned {
		txn.StartTs = d.store.timestamp(request.GetReadOnly())
	}
	var user string
	if d.config.Users != nil {
		txn.Hash = fmt.Sprintf("h%x", txn.StartTs*0x9E3779B97F4A7C15)
		user = d.access[append(md.Get("accessjwt"), "")[0]]
		switch {
		case user == "" && pinned:
			return nil, refusal("No namespace in the metadata")
		case user == "":
			return nil, status.Error(codes.Unauthenticated, "unable to parse jwt token: Token is expired")
		case pinned && request.GetHash() != txn.Hash:
			return nil, refusal("hash mismatch the claimed startTs|namespace")
		}
	}
	view := view{store: d.store, ts: txn.StartTs, hidden: d.hidden[user], fault: d.fault, exact: d.config.Version >= "v25"}
	if !request.GetBestEffort() {
		var err error
		if view.store, err = d.store.withWrites(txn.StartTs); err != nil {
			return nil, err
		}
	}
	json, err := view.run(request.GetQuery(), request.GetVars())
	return &dgraphpb.Response{Json: json, Txn: txn}, err
}

func (d *Double) login(request *dgraphpb.LoginRequest) (*dgraphpb.Response, error) {
	user := request.GetUserid()
	if token := request.GetRefreshToken(); token != "" {
		if user = d.refresh[token]; user == "" {
			return nil, refusal("unable to authenticate the refresh token %s: Token is expired", token)
		}
	} else if password, known := d.config.Users[user]; !known || password != request.GetPassword() {
		return nil, refusal("invalid username or password")
	}
	d.logins++
	tokens := &dgraphpb.Jwt{AccessJwt: fmt.Sprint("access-", d.logins), RefreshJwt: fmt.Sprint("refresh-", d.logins)}
	d.access[tokens.AccessJwt], d.refresh[tokens.RefreshJwt] = user, user
	encoded, err := proto.Marshal(tokens)
	return &dgraphpb.Response{Json: encoded}, err
}
