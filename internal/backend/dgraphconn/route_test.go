package dgraphconn

import (
	"net"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
)

type encoded []byte

func (e encoded) Encoded() []byte { return e }

func TestRoutes(t *testing.T) {
	read, once := Route{Repeatable: true}, Route{}
	ownRead, write := Route{Repeatable: true, InTransaction: true}, Route{InTransaction: true}
	mutations := []*dgraphpb.Mutation{{}}
	for _, c := range []struct {
		method  string
		request proto.Message
		want    Route
	}{
		{dgraphpb.QueryMethod, &dgraphpb.Request{}, read},
		{dgraphpb.QueryMethod, &dgraphpb.Request{StartTs: 5, ReadOnly: true}, read},
		{dgraphpb.QueryMethod, &dgraphpb.Request{StartTs: 5}, ownRead},
		{dgraphpb.QueryMethod, &dgraphpb.Request{Mutations: mutations}, write},
		{dgraphpb.QueryMethod, &dgraphpb.Request{Mutations: mutations, ReadOnly: true}, write},
		{dgraphpb.QueryMethod, &dgraphpb.Request{Mutations: mutations, CommitNow: true}, once},
		{dgraphpb.QueryMethod, &dgraphpb.Request{Mutations: mutations, CommitNow: true, StartTs: 5}, write},
		{dgraphpb.LoginMethod, &dgraphpb.LoginRequest{}, read},
		{dgraphpb.CommitOrAbortMethod, &dgraphpb.TxnContext{}, write},
		{dgraphpb.AlterMethod, &dgraphpb.Operation{}, write},
		{dgraphpb.RunDQLMethod, &dgraphpb.RunDQLRequest{DqlQuery: `{ q(func: uid(1), offset: 1) { deleted } }`}, read},
		{dgraphpb.RunDQLMethod, &dgraphpb.RunDQLRequest{DqlQuery: "{set # now\n{ _:a <n> \"x\" . } }"}, once},
		{dgraphpb.RunDQLMethod, &dgraphpb.RunDQLRequest{DqlQuery: `upsert { query { v as q(func: has(n)) } mutation { delete { uid(v) * * . } } }`}, once},
	} {
		data, _ := proto.Marshal(c.request)
		if got, raw := routeOf(c.method, c.request), routeOf(c.method, encoded(data)); got != c.want || raw != c.want {
			t.Errorf("%s %v has the route %+v, and %+v when encoded; want %+v", c.method, c.request, got, raw, c.want)
		}
	}
	for _, method := range []string{dgraphpb.QueryMethod, dgraphpb.RunDQLMethod} {
		if routeOf(method, encoded("\xff")).Repeatable {
			t.Errorf("a damaged request to %s may be repeated", method)
		}
	}
}

func TestOneAddressOfEachFamilyIsOneServer(t *testing.T) {
	one, two, six := net.ParseIP("127.0.0.1"), net.ParseIP("127.0.0.2"), net.ParseIP("::1")
	if got := servers([]net.IP{six, one, one}); !slices.Equal(got, []string{""}) {
		t.Errorf("got %q, want the name", got)
	}
	if got := servers([]net.IP{six, two, one}); !slices.Equal(got, []string{"127.0.0.1", "127.0.0.2", "::1"}) {
		t.Errorf("got %q, want each address", got)
	}
}
