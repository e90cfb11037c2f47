package dgraph_test

import (
	"context"
	"crypto/tls"
	"fmt"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

const password = "s3cr3t"

var withUsers = dgraphtest.Config{Users: map[string]string{"ann": password}}

// startPath starts a double that holds the path 1, 2, 3 in the predicate "link".
func startPath(t *testing.T, config dgraphtest.Config) *dgraphtest.Database {
	db := dgraphtest.Start(t, config).Database(t)
	db.Alter(t, &dgraphpb.Operation{Schema: "link: [uid] @reverse ."})
	db.Set(t, edge(1, "link", 2), edge(2, "link", 3))
	db.Double.TakeCalls()
	return db
}

func logIn(t *testing.T, db *dgraphtest.Database, options dgraph.Options) (*dgraph.Graph, error) {
	options.Edges, options.User, options.Password = []string{"link"}, "ann", password
	return dgraph.New(t.Context(), db.Conn, options)
}

func failWith(err error) dgraphtest.Hook {
	return func(context.Context, dgraphtest.Call) (proto.Message, error) { return nil, err }
}

func replyWith(json string) dgraphtest.Hook {
	return func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		return &dgraphpb.Response{Json: []byte(json), Txn: &dgraphpb.TxnContext{StartTs: call.Request.GetStartTs()}}, nil
	}
}

func TestServerErrorsAreClassified(t *testing.T) {
	db := startPath(t, dgraphtest.Config{})
	g := open(t, db, "", "edge=link")
	for _, c := range []struct {
		code     codes.Code
		message  string
		sentinel error
	}{
		{codes.Unknown, "Please retry again, server is not ready to accept requests", lca.ErrUnavailable},
		{codes.Unknown, "429 Too Many Requests. Please throttle your requests", lca.ErrUnavailable},
		{codes.Unknown, "the server is in draining mode", lca.ErrUnavailable},
		{codes.Unknown, ": No connection exists", lca.ErrUnavailable},
		{codes.Unknown, "No network connection", lca.ErrUnavailable},
		{codes.Unknown, "Unhealthy connection", lca.ErrUnavailable},
		{codes.Unknown, "Tablet isn't being served by this instance", lca.ErrUnavailable},
		{codes.Unknown, ": rpc error: code = Unavailable desc = transport is closing", lca.ErrUnavailable},
		{codes.DeadlineExceeded, "a proxy gave up", lca.ErrUnavailable},
		{codes.Unknown, "Transaction is too old", lca.ErrSnapshotExpired},
		{codes.Unknown, "StartTs: 5 is from before MoveTs: 9 for pred: link", lca.ErrSnapshotExpired},
		{codes.ResourceExhausted, "message larger than max", lca.ErrTooLarge},
		{codes.PermissionDenied, "unauthorized to query the predicate", lca.ErrDenied},
		{codes.Unauthenticated, "no accessJwt available", lca.ErrDenied},
		{codes.Unimplemented, "unknown service api.Dgraph", lca.ErrBadGraph},
		{codes.Unknown, "two\nlines \x1b[2J", lca.ErrBadGraph},
	} {
		db.Double.SetHook(failWith(status.Error(c.code, c.message)))
		wantError(t, neighborsError(t, g, 2), c.sentinel)
	}
	db.Double.SetHook(nil)
	wantList(t, g, 2, 1, 3)
}

func TestDamagedRepliesAreNeverLists(t *testing.T) {
	db := startPath(t, dgraphtest.Config{})
	g := open(t, db, "", "edge=link")
	for _, json := range []string{
		``, `{}`, `null`, `{"q":[{"uid":"0x2","o":[{"uid":"0x3"}]`, `{"q":[{"uid":"0x2","o":"text"}]}`,
		`{"q":[{"uid":"0x9","o":[{"uid":"0x3"}],"i":[{"uid":"0x1"}]}]}`,
	} {
		db.Double.SetHook(replyWith(json))
		wantError(t, neighborsError(t, g, 2), lca.ErrInconsistent)
	}
	db.Double.SetHook(func(context.Context, dgraphtest.Call) (proto.Message, error) {
		return &dgraphpb.Response{Json: []byte(`{"q":[]}`), Txn: &dgraphpb.TxnContext{StartTs: 999}}, nil
	})
	wantError(t, neighborsError(t, g, 2), lca.ErrInconsistent, "999")
}

func TestHubBeyondTheDefaultMessageSize(t *testing.T) {
	if testing.Short() {
		t.Skip("the reply is large")
	}
	const degree = 300_000
	db := startPath(t, dgraphtest.Config{})
	g := open(t, db, "", "edge=link&symmetric=true")
	db.Double.SetHook(replyWith(`{"q":[{"uid":"0x1","o":[` + strings.Repeat(`{"uid":"0x12345"},`, degree-1) + `{"uid":"0x2"}]}]}`))
	if lists, err := g.Neighbors(t.Context(), []lca.Vertex{1}); err != nil || len(lists[0]) != degree {
		t.Errorf("the hub's list was not read whole: %v", err)
	}
}

func TestStalledServer(t *testing.T) {
	db := startPath(t, dgraphtest.Config{})
	g := open(t, db, "", "edge=link")
	db.Double.SetHook(func(ctx context.Context, _ dgraphtest.Call) (proto.Message, error) {
		<-ctx.Done()
		return nil, ctx.Err()
	})
	ctx, cancel := context.WithTimeout(t.Context(), 30*time.Millisecond)
	defer cancel()
	_, err := g.Neighbors(ctx, []lca.Vertex{2})
	wantError(t, err, context.DeadlineExceeded)
}

func TestLoginIsRenewedOnce(t *testing.T) {
	db := startPath(t, withUsers)
	g, err := logIn(t, db, dgraph.Options{Namespace: 4})
	if err != nil {
		t.Fatal(err)
	}
	for refreshToo, want := range map[bool][]string{false: {"refresh 4"}, true: {"refresh 4", "ann 4"}} {
		db.Double.TakeCalls()
		db.Double.ExpireTokens(refreshToo)
		var group sync.WaitGroup
		var failures atomic.Int32
		for range 8 {
			group.Go(func() {
				if neighborsError(t, g, 2) != nil {
					failures.Add(1)
				}
			})
		}
		group.Wait()
		var logins []string
		for _, call := range db.Double.TakeCalls() {
			if login := call.Login; login != nil {
				kind, _, _ := strings.Cut(login.GetUserid()+login.GetRefreshToken(), "-")
				logins = append(logins, fmt.Sprint(kind, " ", login.GetNamespace()))
			}
		}
		if failures.Load() > 0 || !slices.Equal(logins, want) {
			t.Errorf("%d reads failed, after the logins %q; want none, after %q", failures.Load(), logins, want)
		}
	}
}

func TestTokenCarriesTheHash(t *testing.T) {
	db := startPath(t, withUsers)
	g, err := logIn(t, db, dgraph.Options{})
	if err != nil {
		t.Fatal(err)
	}
	again, err := logIn(t, db, dgraph.Options{Snapshot: g.Snapshot()})
	if err != nil {
		t.Fatal(err)
	}
	wantList(t, again, 2, 1, 3)

	timestamp, _, _ := strings.Cut(g.Snapshot(), ":")
	if again, err = logIn(t, db, dgraph.Options{Snapshot: timestamp}); err == nil {
		err = neighborsError(t, again, 2)
	}
	wantError(t, err, lca.ErrDenied, "start_ts:hash")
}

func TestOnlyTheGivenMetadataIsSent(t *testing.T) {
	db := startPath(t, withUsers)
	if _, err := logIn(t, db, dgraph.Options{}); err != nil {
		t.Fatal(err)
	}
	token := metadata.Pairs("accessjwt", db.Double.TakeCalls()[1].Metadata.Get("accessjwt")[0])
	_, err := dgraph.New(metadata.NewOutgoingContext(t.Context(), token), db.Conn, dgraph.Options{Edges: []string{"link"}})
	wantError(t, err, lca.ErrDenied)

	g, err := dgraph.New(t.Context(), db.Conn, dgraph.Options{Edges: []string{"link"}, Metadata: token})
	if err != nil {
		t.Fatal(err)
	}
	wantList(t, g, 2, 1, 3)
	db.Double.ExpireTokens(false)
	wantError(t, neighborsError(t, g, 2), lca.ErrDenied)
}

func TestHiddenReverse(t *testing.T) {
	db := startPath(t, withUsers)
	g, err := logIn(t, db, dgraph.Options{})
	if err != nil {
		t.Fatal(err)
	}
	db.Double.Hide("ann", "~link")
	wantError(t, neighborsError(t, g, 2), lca.ErrDenied, "<~link>")
	_, err = g.Count(t.Context())
	wantError(t, err, lca.ErrDenied)
	_, err = logIn(t, db, dgraph.Options{})
	wantError(t, err, lca.ErrDenied, "<~link>")
}

func TestNamespaceThatTheServerIgnores(t *testing.T) {
	db := startPath(t, dgraphtest.Config{})
	db.Double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		if call.Login == nil {
			return nil, nil
		}
		tokens, err := proto.Marshal(&dgraphpb.Jwt{AccessJwt: "token"})
		return &dgraphpb.Response{Json: tokens}, err
	})
	_, err := logIn(t, db, dgraph.Options{Namespace: 4})
	wantError(t, err, lca.ErrBadGraph, "no namespaces")
}

func TestSecretsStayOutOfErrors(t *testing.T) {
	db := startPath(t, withUsers)
	_, err := dgraph.Open(t.Context(), "dgraph://ann:wrong"+password+"@"+db.Address+"?edge=link", "")
	wantError(t, err, lca.ErrDenied, "password")
	errs := []error{err}

	for _, method := range []string{dgraphpb.LoginMethod, dgraphpb.QueryMethod} {
		db.Double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
			if call.Method != method {
				return nil, nil
			}
			return nil, status.Errorf(codes.Unknown, "echo %v %v %v", call.Login, call.Metadata["accessjwt"], call.Metadata["auth-token"])
		})
		_, err = dgraph.Open(t.Context(), "dgraph://ann:"+password+"@"+db.Address+"?edge=link&authtoken=hush", "")
		if err == nil || !strings.Contains(err.Error(), "echo") {
			t.Fatalf("got %v, want the server's message", err)
		}
		errs = append(errs, err)
	}
	for _, err := range errs {
		for _, secret := range []string{password, "hush", "access-"} {
			if strings.Contains(err.Error(), secret) {
				t.Errorf("%q shows %q", err, secret)
			}
		}
	}
}

func TestTLS(t *testing.T) {
	web := httptest.NewTLSServer(nil) // for its certificate
	web.Close()
	transport := credentials.NewTLS(&tls.Config{Certificates: web.TLS.Certificates})
	secure := dgraphtest.Start(t, dgraphtest.Config{ServerOptions: []grpc.ServerOption{grpc.Creds(transport)}})
	try := func(address, parameters string) error {
		_, err := dgraph.Open(t.Context(), "dgraph://"+address+"?edge=link&"+parameters, "")
		return err
	}

	for parameter, want := range map[string]string{"apikey=k1": "k1", "bearertoken=k2": "Bearer k2"} {
		wantError(t, try(secure.Address, "sslmode=require&"+parameter), lca.ErrBadGraph, "no predicate <link>")
		if got := secure.TakeCalls()[0].Metadata.Get("authorization"); !slices.Equal(got, []string{want}) {
			t.Errorf("%s sent the authorization %q", parameter, got)
		}
	}
	wantError(t, try(secure.Address, "sslmode=verify-ca"), lca.ErrDenied, "certificate")
	wantError(t, try(secure.Address, "sslmode=disable"), lca.ErrUnavailable, "sslmode")
}
