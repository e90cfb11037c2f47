package plugin_test

import (
	"errors"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"go.uber.org/goleak"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
	"github.com/nearsight/nearsight/plugin"
)

func TestMain(m *testing.M) {
	plugin.Serve()
	// The race detector would hold up each child's exit for a second.
	os.Setenv("GORACE", os.Getenv("GORACE")+" atexit_sleep_ms=0")
	goleak.VerifyTestMain(m)
}

// dial launches the plugin as a host other than ours would: by go-plugin's own means, with no lifeline.
// It speaks the first version of the protocol, which every plugin must serve.
func dial(tb testing.TB) (wirepb.PluginServiceClient, func()) {
	client := goplugin.NewClient(&goplugin.ClientConfig{
		HandshakeConfig:  goplugin.HandshakeConfig{MagicCookieKey: "NEARSIGHT_PLUGIN_COOKIE", MagicCookieValue: "lca-provider"},
		VersionedPlugins: map[int]goplugin.PluginSet{1: {}},
		AllowedProtocols: []goplugin.Protocol{goplugin.ProtocolGRPC},
		Cmd:              exec.Command(os.Args[0], "plugin"),
		AutoMTLS:         true,
		Logger:           hclog.NewNullLogger(),
	})
	tb.Cleanup(client.Kill)
	protocol, err := client.Client()
	if err != nil {
		tb.Fatal(err)
	}
	return wirepb.NewPluginServiceClient(protocol.(*goplugin.GRPCClient).Conn), client.Kill
}

func open(tb testing.TB, client wirepb.PluginServiceClient, config *wirepb.Config) (wirepb.PluginService_OpenClient, uint64, error) {
	stream, err := client.Open(tb.Context())
	if err != nil {
		tb.Fatal(err)
	}
	if err := stream.Send(&wirepb.OpenRequest{Message: &wirepb.OpenRequest_Config{Config: config}}); err != nil {
		tb.Fatal(err)
	}
	response, err := stream.Recv()
	return stream, response.GetOpened().GetSession(), err
}

// lend opens a session on a graph that gives every call the same reply.
func lend(tb testing.TB, client wirepb.PluginServiceClient, reply *wirepb.OracleReply) uint64 {
	stream, session, err := open(tb, client, &wirepb.Config{Oracle: &wirepb.LentOracle{}})
	if err != nil {
		tb.Fatal(err)
	}
	go func() {
		for m, err := stream.Recv(); err == nil; m, err = stream.Recv() {
			reply.Id = m.GetCall().GetId()
			_ = stream.Send(&wirepb.OpenRequest{Message: &wirepb.OpenRequest_Reply{Reply: proto.CloneOf(reply)}})
		}
	}()
	return session
}

func isolated() *wirepb.OracleReply {
	return &wirepb.OracleReply{Result: &wirepb.OracleReply_Lists{Lists: &wirepb.Lists{Lengths: []uint32{0}}}}
}

func question(session uint64) *wirepb.AskRequest {
	return &wirepb.AskRequest{Session: session, Query: &wirepb.Query{Problem: "mis"}, Vertices: []uint64{1}}
}

func TestStockHost(t *testing.T) {
	client, _ := dial(t)
	response, err := client.Ask(t.Context(), question(lend(t, client, isolated())))
	if !slices.Equal(response.GetAnswers().GetMembers(), []bool{true}) || response.GetStats().GetQueries() != 1 {
		t.Errorf("an isolated vertex got %v, error %v", response, err)
	}
}

func TestSessionEndsWithItsStream(t *testing.T) {
	client, _ := dial(t)
	stream, session, err := open(t, client, &wirepb.Config{Oracle: &wirepb.LentOracle{}})
	if err := errors.Join(err, stream.CloseSend()); err != nil {
		t.Fatal(err)
	}
	if _, err := stream.Recv(); !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	if _, err := client.Ask(t.Context(), question(session)); !errors.Is(wire.FromStatus(err), lca.ErrClosed) {
		t.Errorf("got %v", err)
	}
}

// later adds to a message a field from a later release.
func later[M proto.Message](m M) M {
	m.ProtoReflect().SetUnknown(protowire.AppendVarint(protowire.AppendTag(nil, 999, protowire.VarintType), 1))
	return m
}

func errorOf[T any](_ T, err error) error { return err }

func TestUnknownFieldsAreRefused(t *testing.T) {
	client, _ := dial(t)
	ctx, session := t.Context(), lend(t, client, isolated())
	known, unknown := &wirepb.Query{Problem: "mis"}, later(&wirepb.Query{Problem: "mis"})
	_, _, openErr := open(t, client, later(&wirepb.Config{Oracle: &wirepb.LentOracle{}}))
	_, _, scoresErr := open(t, client, &wirepb.Config{Oracle: &wirepb.LentOracle{}, Scores: later(&wirepb.Scores{})})
	_, _, oracleErr := open(t, client, &wirepb.Config{Oracle: later(&wirepb.LentOracle{})})
	for place, err := range map[string]error{
		"oracle":         oracleErr,
		"config":         openErr,
		"scores":         scoresErr,
		"request":        errorOf(client.Ask(ctx, later(question(session)))),
		"query":          errorOf(client.Ask(ctx, &wirepb.AskRequest{Session: session, Query: unknown})),
		"plan":           errorOf(client.Ask(ctx, &wirepb.AskRequest{Session: session, Query: &wirepb.Query{Plan: later(&wirepb.Plan{})}})),
		"Plan query":     errorOf(client.Plan(ctx, &wirepb.PlanRequest{Session: session, Query: unknown})),
		"Explain query":  errorOf(client.Explain(ctx, &wirepb.ExplainRequest{Session: session, Query: unknown})),
		"Estimate query": errorOf(client.Estimate(ctx, &wirepb.EstimateRequest{Session: session, Query: unknown})),
		"sampling":       errorOf(client.Estimate(ctx, &wirepb.EstimateRequest{Session: session, Query: known, Sampling: later(&wirepb.Sampling{})})),
		"page":           errorOf(client.Vertices(ctx, &wirepb.VerticesRequest{Session: session, Page: later(&wirepb.Page{})})),
	} {
		if s := status.Convert(err); s.Code() != codes.Unimplemented || !strings.Contains(s.Message(), "field 999") {
			t.Errorf("in the %s: %v", place, err)
		}
	}
}

func TestHostThatBreaksTheProtocol(t *testing.T) {
	client, _ := dial(t)
	for _, config := range []*wirepb.Config{{}, {Graph: []byte("/dev/stdin"), Ticket: 1}, {Graph: []byte("g.txt"), Scores: &wirepb.Scores{Edges: "weight"}}} {
		if _, _, err := open(t, client, config); status.Code(err) != codes.InvalidArgument {
			t.Errorf("the config %v gave %v", config, err)
		}
	}
	for _, reply := range []*wirepb.OracleReply{
		{},
		{Result: &wirepb.OracleReply_Count{Count: 1}},
		{Result: &wirepb.OracleReply_Lists{Lists: &wirepb.Lists{Lengths: []uint32{5}}}},
	} {
		if _, err := client.Ask(t.Context(), question(lend(t, client, reply))); !errors.Is(wire.FromStatus(err), lca.ErrInconsistent) {
			t.Errorf("a malformed reply gave %v", err)
		}
	}
	if _, err := client.Ask(t.Context(), &wirepb.AskRequest{Session: lend(t, client, isolated())}); status.Code(err) != codes.InvalidArgument {
		t.Errorf("a missing query gave %v", err)
	}
}

// BenchmarkFirstAnswerWithAutoMTLS is to be held against BenchmarkFirstAnswer in package host.
func BenchmarkFirstAnswerWithAutoMTLS(b *testing.B) {
	for b.Loop() {
		client, hangUp := dial(b)
		if _, err := client.Ask(b.Context(), question(lend(b, client, isolated()))); err != nil {
			b.Fatal(err)
		}
		hangUp()
	}
}
