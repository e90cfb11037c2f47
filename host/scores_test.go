package host_test

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"os"
	"reflect"
	"sync/atomic"
	"testing"

	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/internal/protocol/lifeline"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// scoredGraph is randomGraph with distances that often tie, and priorities for two vertices in three.
func scoredGraph(n int) *memory.Graph {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Distances, Priorities: true})
	for u, list := range must(randomGraph(n).Neighbors(context.Background(), upTo(n))) {
		for _, v := range list {
			b.AddWeightedEdge(lca.Vertex(u), v, float64((lca.Vertex(u)*v)%7)/10-0.2)
		}
		if u%3 != 0 {
			b.SetPriority(lca.Vertex(u), float64(u%5))
		}
	}
	return must(b.Build(context.Background()))
}

func TestScoresSurviveTheWireAndARestart(t *testing.T) {
	t.Parallel()
	ctx, graph, vertices := t.Context(), scoredGraph(200), upTo(200)
	observe := func(s *lca.Session) map[string]any {
		seen := map[string]any{"scores": s.Scores(), "lists": must(s.ScoredNeighbors(ctx, vertices)), "info": must(s.Info(ctx))}
		for _, spec := range problem.All {
			query := lca.NewQuery(lca.Problem(spec.Name))
			seen[spec.Name] = []any{must(s.Ask(ctx, query, vertices)), must(s.Plan(ctx, query))}
		}
		seen["earliest"] = must(s.Cluster(ctx, vertices, lca.Earliest))
		seen["explanations"] = []lca.Explanation{must(s.Explain(ctx, lca.NewQuery(lca.Match), 1, 0)), must(s.Explain(ctx, lca.NewQuery(lca.Cluster), 1, 0))}
		return seen
	}
	want := observe(open(t, inProcess(t), lca.Config{Oracle: graph}))
	if want["scores"] != graph.Scores() {
		t.Fatalf("the session has the scores %+v", want["scores"])
	}
	provider := launch(t)
	sessions := map[string]*lca.Session{
		"by URL": open(t, provider, lca.Config{Graph: "test://scored?n=200"}),
		"lent":   open(t, provider, lca.Config{Oracle: graph}),
	}
	for restarts := range 2 {
		for way, session := range sessions {
			for what, got := range observe(session) {
				if !reflect.DeepEqual(got, want[what]) {
					t.Errorf("%s, after %d restarts: %s differs", way, restarts, what)
				}
			}
		}
		kill(t, provider)
	}
}

// countedScores counts the requests to a graph, and hides all but its lists.
type countedScores struct {
	lca.ScoreReader
	scored, plain atomic.Uint64
}

func (c *countedScores) Neighbors(context.Context, []lca.Vertex) ([][]lca.Vertex, error) {
	c.plain.Add(1)
	return nil, lca.ErrUnsupported
}

func (c *countedScores) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	c.scored.Add(1)
	return c.ScoreReader.ScoredNeighbors(ctx, vertices)
}

func TestLentScoresCostNoRoundTrip(t *testing.T) {
	t.Parallel()
	graph := &countedScores{ScoreReader: scoredGraph(200)}
	session := open(t, launch(t), lca.Config{Oracle: graph})
	must(session.ScoredNeighbors(t.Context(), upTo(20)))
	if graph.scored.Load() != 1 || graph.plain.Load() != 0 {
		t.Errorf("one batch took %d requests with scores and %d without", graph.scored.Load(), graph.plain.Load())
	}
}

// firstRelease checks requests as the release before scores does: it refuses a field that it does not
// know in Config, Query or Plan, and overlooks one in LentOracle.
type firstRelease struct {
	wirepb.UnimplementedPluginServiceServer
}

func playFirstRelease() {
	line := must(lifeline.Accept(os.Stdin))
	goplugin.Serve(&goplugin.ServeConfig{
		HandshakeConfig:  wire.Handshake,
		VersionedPlugins: wire.Plugins(firstRelease{}),
		GRPCServer:       goplugin.DefaultGRPCServer,
		TLSProvider:      func() (*tls.Config, error) { return line.TLS, nil },
	})
}

func refuseAfter(last protoreflect.FieldNumber, m proto.Message) (err error) {
	m.ProtoReflect().Range(func(field protoreflect.FieldDescriptor, _ protoreflect.Value) bool {
		if field.Number() > last {
			err = wire.Status(fmt.Errorf("%w: %s is from a later release", lca.ErrUnsupported, field.FullName()))
		}
		return true
	})
	return err
}

func (firstRelease) Open(stream wirepb.PluginService_OpenServer) error {
	if err := refuseAfter(7, must(stream.Recv()).GetConfig()); err != nil {
		return err
	}
	_ = stream.Send(&wirepb.OpenResponse{Message: &wirepb.OpenResponse_Opened{Opened: &wirepb.Opened{}}})
	_, _ = stream.Recv()
	return nil
}

func (firstRelease) Plan(_ context.Context, r *wirepb.PlanRequest) (*wirepb.PlanResponse, error) {
	return &wirepb.PlanResponse{}, cmp.Or(refuseAfter(11, r.Query), refuseAfter(14, r.Query.Plan))
}

func (firstRelease) Neighbors(_ context.Context, r *wirepb.NeighborsRequest) (*wirepb.NeighborsResponse, error) {
	return &wirepb.NeighborsResponse{}, refuseAfter(2, r)
}

func TestOlderPluginRefusesScoresAndNothingElse(t *testing.T) {
	t.Parallel()
	provider := launch(t, host.WithRole("first release"))
	_, err := provider.Open(t.Context(), lca.Config{Oracle: scoredGraph(5)})
	wantError(t, err, "Config.scores", lca.ErrUnsupported)

	session := open(t, provider, lca.Config{Oracle: randomGraph(5)}) // a ScoreReader without scores
	must(session.Plan(t.Context(), lca.NewQuery(lca.Cluster)))
	must(session.Driver.(lca.ScoreReader).ScoredNeighbors(t.Context(), nil))
	for _, option := range []lca.Option{lca.Strongest, lca.Plan{Join: lca.Strongest}} {
		_, err = session.Plan(t.Context(), lca.NewQuery(lca.Cluster, option))
		wantError(t, err, ".join", lca.ErrUnsupported)
	}
}
