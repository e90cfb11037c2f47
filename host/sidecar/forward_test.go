package sidecar_test

import (
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/types/known/emptypb"
	"pgregory.net/rapid"

	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
)

// startOnEcho puts a service in front of servers that send back what they get, and counts that.
func startOnEcho(t testing.TB, config sidecar.Config) (*replica, *atomic.Int32) {
	var received atomic.Int32
	rpc, listener := grpc.NewServer(grpc.UnknownServiceHandler(func(_ any, stream grpc.ServerStream) error {
		md, _ := metadata.FromIncomingContext(stream.Context())
		if method, _ := grpc.MethodFromServerStream(stream); method != dgraphpb.CheckVersionMethod {
			received.Add(1)
		}
		stream.SetTrailer(metadata.Pairs("last", "word"))
		err := stream.SetHeader(metadata.MD{"seen": slices.Concat(md["authorization"], md["accessjwt"], md["auth-token"], md["custom"])})
		if md["fail"] != nil {
			return status.Error(codes.Aborted, "Transaction has been aborted")
		}
		for err == nil {
			var m emptypb.Empty
			if err = stream.RecvMsg(&m); err == nil {
				err = stream.SendMsg(&m)
			}
		}
		return status.FromContextError(stream.Context().Err()).Err()
	})), listen()
	go rpc.Serve(listener) //nolint:errcheck // It returns when the server stops.
	t.Cleanup(rpc.Stop)

	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		received.Add(1)
		body := must(io.ReadAll(r.Body))
		w.Header()["Seen"] = slices.Concat([]string{r.RequestURI}, r.Header["Authorization"], r.Header["X-Dgraph-Accesstoken"], r.Header["Upgrade"])
		w.Header().Set("Access-Control-Allow-Origin", "*")
		w.WriteHeader(http.StatusAccepted)
		must(w.Write(body))
	}))
	t.Cleanup(web.Close)

	config.Session.Graph = "dgraph://operator:password@" + listener.Addr().String() + "?authtoken=operator"
	config.AlphaHTTP = web.Listener.Addr().String()
	return start(t, config), &received
}

// raw is a message of exactly these bytes.
func raw(b []byte) *emptypb.Empty {
	m := &emptypb.Empty{}
	m.ProtoReflect().SetUnknown(b)
	return m
}

func textField(b []byte, number protowire.Number, text string) []byte {
	return protowire.AppendString(protowire.AppendTag(b, number, protowire.BytesType), text)
}

func TestPassThrough(t *testing.T) {
	r, _ := startOnEcho(t, sidecar.Config{Token: "secret"})
	ctx := metadata.AppendToOutgoingContext(t.Context(), "authorization", "Bearer secret", "authorization", "key", "accessjwt", "jwt", "custom", "~")
	for _, method := range []string{"Query", "Login", "CommitOrAbort", "CheckVersion", "RunDQL"} {
		var header, trailer metadata.MD
		err := r.conn.Invoke(metadata.AppendToOutgoingContext(ctx, "fail", "yes"), "/api.Dgraph/"+method, raw(nil), raw(nil))
		expectCode(t, err, codes.Aborted, "Transaction has been aborted")
		err = r.conn.Invoke(metadata.AppendToOutgoingContext(ctx, "custom", "x"), "/api.Dgraph/"+method, raw(nil), raw(nil),
			grpc.Header(&header), grpc.Trailer(&trailer), grpc.UseCompressor("gzip"))
		if err != nil || !slices.Equal(header["seen"], []string{"key", "jwt", "~", "x"}) || trailer["last"] == nil {
			t.Errorf("%s gave %v, with %q and %q", method, err, header, trailer)
		}
	}
	for _, path := range []string{"/query?startTs=5&ro=true", "/query/", "/mutate?commitNow=true", "/commit", "/login", "/graphql", "/health"} {
		body := gzipped(`{ q(func: eq(name, "lca.mis(knows)")) { uid } }`)
		got := r.post(path, body, "Content-Type", "application/dql", "Content-Encoding", "gzip",
			"Authorization", "Bearer secret", "X-Dgraph-AccessToken", "jwt", "Connection", "Upgrade", "Upgrade", "h2c")
		if got.status != http.StatusAccepted || got.body != body || !slices.Equal(got.header["Seen"], []string{path, "jwt"}) ||
			got.header.Get("Access-Control-Allow-Origin") != "" {
			t.Errorf("%s gave %v", path, got)
		}
	}
	r.post("/v1/info", "", "Authorization", "Bearer secret").expect(t, 501, "only DQL functions")
}

// The fields are out of order and one is unknown, so a message that was decoded would differ.
func TestQueryWithoutCallIsForwardedExactly(t *testing.T) {
	r, _ := startOnEcho(t, sidecar.Config{})
	pieces := []string{"lca.mis", "lca.", "(knows)", `"`, `\`, "/", "#", "<", ">", "{", "}", ",", " ", "\r\n", "é", "\xff"}
	draw := func(t *rapid.T, label string) string {
		return strings.Join(rapid.SliceOf(rapid.SampledFrom(pieces)).Draw(t, label), "")
	}
	rapid.Check(t, func(t *rapid.T) {
		// The text stands where nothing is code, and the code is kept from calling anything.
		text := draw(t, "text")
		query := `{ q(func: eq(n, "` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `")) ` +
			"#" + strings.ReplaceAll(text, "\r\n", "") + "\n" + strings.ReplaceAll(draw(t, "code"), "(", " x(")
		sent, got := textField(textField(textField(nil, 99, text), 15, "hash"), 4, query), raw(nil)
		if err := r.conn.Invoke(t.Context(), dgraphpb.QueryMethod, raw(sent), got); err != nil || string(got.ProtoReflect().GetUnknown()) != string(sent) {
			t.Errorf("over gRPC %q became %q, %v", sent, got.ProtoReflect().GetUnknown(), err)
		}
		if got := r.post("/query", query, "Content-Type", "application/graphql+-"); got.body != query {
			t.Errorf("over HTTP %q became %q", query, got.body)
		}
	})
}

var (
	adminPaths = []string{
		"/alter", "/alter/", "/admin", "/admin/shutdown", "/admin/schema", "/state", "/health?all", "/debug/pprof/", "/debug/vars", "/%61lter",
	}
	unknownPaths = []string{
		"/z/tracez", "/", "/new", "/ask", "//alter", "/query/../alter", "/query/%2e%2e/alter", "/query%2f..%2falter", "/%71uery", "/QUERY",
		"/query;/../alter", "/graphql/../admin",
	}
	adminMethods = []string{
		dgraphpb.AlterMethod, "/api.Dgraph/DropNamespace", "/api.Dgraph/AllocateIDs", "/api.Dgraph/StreamExtSnapshot", "/api.Dgraph/query",
		"/api.v2.Dgraph/Alter", "/api.Dgraph/Query/../Alter",
	}
)

func TestAdministrationIsRefused(t *testing.T) {
	r, received := startOnEcho(t, sidecar.Config{})
	for _, path := range adminPaths {
		r.post(path, `{"drop_all":true}`).expect(t, 403, "`allow-admin`")
		r.send(http.MethodGet, path, "").expect(t, 403, "`allow-admin`")
	}
	for _, path := range unknownPaths {
		r.post(path, `{"drop_all":true}`).expect(t, 404, "no route")
	}
	for _, method := range adminMethods {
		expectCode(t, r.conn.Invoke(t.Context(), method, raw(nil), raw(nil)), codes.PermissionDenied, "`allow-admin`")
	}
	expectCode(t, r.conn.Invoke(t.Context(), "/pb.Zero/AssignIds", raw(nil), raw(nil)), codes.Unimplemented, "no method")
	if n := received.Load(); n != 0 {
		t.Errorf("%d requests reached the Alpha", n)
	}
}

func TestAdministrationByOptIn(t *testing.T) {
	r, _ := startOnEcho(t, sidecar.Config{AllowAdmin: true})
	r.post("/alter", "name: string .").expect(t, http.StatusAccepted, "name: string .")
	r.post("/v1/graphql/none", "[]").expect(t, 404, "no route")

	stream := must(r.conn.NewStream(t.Context(), &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, "/api.Dgraph/StreamExtSnapshot"))
	for _, text := range []string{"one", "two"} {
		sent, got := textField(nil, 1, text), raw(nil)
		if err := errors.Join(stream.SendMsg(raw(sent)), stream.RecvMsg(got)); err != nil || string(got.ProtoReflect().GetUnknown()) != string(sent) {
			t.Errorf("%q came back as %v, %v", text, got, err)
		}
	}
	if err := errors.Join(stream.CloseSend(), stream.RecvMsg(raw(nil))); !errors.Is(err, io.EOF) || stream.Trailer()["last"] == nil {
		t.Errorf("the stream ended with %v and %v", err, stream.Trailer())
	}
}

func TestUnsupportedUseNeverReachesTheAlpha(t *testing.T) {
	r, received := startOnEcho(t, sidecar.Config{Limits: sidecar.Limits{Nesting: 2}})
	const query, filter = `{ q(func: uid(1)) { lca.mis(k) } }`, `{ q(func: uid(1)) @filter(lca.color(k)) { uid } }`
	for want, request := range map[string]*dgraphpb.Request{
		"compare it":             {Query: filter},
		"must define a variable": {Query: query, Mutations: []*dgraphpb.Mutation{{}}},
		"only in JSON":           {Query: query, RespFormat: 1},
	} {
		expectCode(t, r.conn.Invoke(t.Context(), dgraphpb.QueryMethod, request, raw(nil)), codes.InvalidArgument, want)
	}
	expectCode(t, r.conn.Invoke(t.Context(), "/api.Dgraph/RunDQL", raw(textField(nil, 1, "upsert { query { lca.mis(k) } }")), raw(nil)), codes.InvalidArgument, "inside upsert")

	for _, c := range [][4]string{
		{"/query", "application/dql; charset=utf-8", filter, `3))","extensions":{"code":"ErrorInvalidRequest"}}],"data":null}`},
		{"/query", "application/dql", `{ q(func: uid(1)) { k { lca.mis(k) } } }`, "nested more than 2"},
		{"/query?startTs=soon", "application/json", `{"query":"{ q(func: uid(1)) { lca\u002emis(k) } }"}`, "startTs must be"},
		{"/query?respFormat=rdf", "application/dql", query, "only in JSON"},
		{"/mutate", "application/rdf", `upsert { query ` + query + ` mutation { set { _:a <n> "x" . } } }`, "must define a variable"},
		{"/mutate", "application/json", `{"query":"` + query + `","set":{"n":"x"}}`, "must define a variable"},
	} {
		r.post(c[0], c[2], "Content-Type", c[1]).expect(t, 200, c[3])
	}
	if n := received.Load(); n != 0 {
		t.Errorf("%d requests reached the Alpha", n)
	}
}
