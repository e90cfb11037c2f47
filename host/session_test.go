package host_test

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	"pgregory.net/rapid"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/lca"
)

// outcome renders a result so that two are equal only if their values, or their errors' messages
// and sentinels, are.
func outcome[T any](value T, err error) string {
	if err == nil {
		if estimate, is := any(value).(lca.Estimate); is && estimate.Maximum != nil {
			maximum := *estimate.Maximum
			estimate.Maximum = nil
			return fmt.Sprintf("%+v %+v", estimate, maximum)
		}
		return fmt.Sprintf("%+v", value)
	}
	text := "error: " + err.Error()
	for _, sentinel := range []error{
		lca.ErrBudget, lca.ErrUnknownVertex, lca.ErrUnavailable, lca.ErrSnapshotExpired, lca.ErrInconsistent,
		lca.ErrBadGraph, lca.ErrInvalidOptions, lca.ErrUnsupported, lca.ErrPlugin,
	} {
		text += fmt.Sprint(" ", errors.Is(err, sentinel))
	}
	return text
}

var queries = []lca.Query{
	lca.NewQuery(lca.MIS),
	lca.NewQuery(lca.MIS, lca.DegreeOrder, lca.Seed(0)),
	lca.NewQuery(lca.MIS, lca.Weak),
	lca.NewQuery(lca.MIS, lca.Bounded, lca.Epsilon(0.5)),
	lca.NewQuery(lca.Match),
	lca.NewQuery(lca.Match, lca.KWise, lca.Independence(4)),
	lca.NewQuery(lca.Match, lca.Phases(2)),
	lca.NewQuery(lca.Color),
	lca.NewQuery(lca.Color, lca.FirstFit),
	lca.NewQuery(lca.Cluster),
	lca.NewQuery(lca.Cluster, lca.Strongest),
	lca.NewQuery(lca.Members),
	lca.NewQuery(lca.Cover, lca.DegreeOrder),
	lca.NewQuery(lca.Cover, lca.Epsilon(0)),
	lca.NewQuery("clique"),
}

func TestSameOutcomesOnEitherSideOfTheWire(t *testing.T) {
	t.Parallel()
	local, remote, uncached := inProcess(t), launch(t), launch(t, host.WithCacheSize(0))
	label := rapid.SampledFrom(strings.Fields("0 1 2 3 4 5 6 7 8 0x10 18446744073709551615 007 alice bob zoë"))
	rapid.Check(t, func(rt *rapid.T) {
		ctx := hclog.WithContext(rt.Context(), hclog.NewNullLogger())
		labels := rapid.SliceOfN(label, 2, 60).Draw(rt, "ends")
		labels = labels[:len(labels)&^1]
		var text strings.Builder
		text.WriteString("0 1\n") // A first line of names could be a header.
		for edge := range slices.Chunk(labels, 2) {
			fmt.Fprintln(&text, edge[0], edge[1])
		}
		path := "file://" + writeFile(t, "g.txt", text.String()) + "?check-ids=no" // Both 7 and 007 are vertices.
		graph := must(adapters.Open(ctx, path, ""))
		seed, query := rapid.Uint64().Draw(rt, "seed"), rapid.SampledFrom(queries).Draw(rt, "query")

		observe := func(provider lca.LCAProvider, config lca.Config) []string {
			config.Seed = seed
			s := must(provider.Open(ctx, config))
			defer s.Close()
			vertices := must(s.Resolve(ctx, labels))
			seen := []string{
				s.Snapshot(),
				outcome(s.Ask(ctx, query, vertices)),
				outcome(s.Ask(ctx, query, nil)),
				outcome(s.Ask(ctx, query, []lca.Vertex{99})),
				outcome(s.Estimate(ctx, query, lca.Sampling{Confidence: 0.9, Precision: 0.4})),
				outcome(s.Explain(ctx, query, vertices[0], 5)),
				outcome(s.Neighbors(ctx, vertices)),
				outcome(s.Vertices(ctx, 3, 4)),
				outcome(s.Labels(ctx, vertices)),
				outcome(s.Resolve(ctx, []string{"nobody"})),
				outcome(s.Info(ctx)),
			}
			plan, err := s.Plan(ctx, query)
			return append(seen, outcome(plan, err), outcome(s.Ask(ctx, lca.Query{Plan: &plan, Seed: &plan.Seed}, vertices)))
		}
		want := observe(local, lca.Config{Graph: path})
		for way, got := range map[string][]string{
			"by path":       observe(remote, lca.Config{Graph: path}),
			"lent":          observe(remote, lca.Config{Oracle: graph}),
			"lent uncached": observe(uncached, lca.Config{Oracle: graph}),
		} {
			for i := range want {
				if got[i] != want[i] {
					rt.Fatalf("%s, observation %d:\n got %s\nwant %s", way, i, got[i], want[i])
				}
			}
		}
	})
}

func TestConfigCrossesTheWire(t *testing.T) {
	t.Parallel()
	local, remote := inProcess(t), launch(t)
	graph := randomGraph(100)
	for name, config := range map[string]lca.Config{
		"no graph":          {},
		"two graphs":        {Graph: "test://plain", Oracle: graph},
		"unknown scheme":    {Graph: "gopher://nowhere"},
		"missing file":      {Graph: "absent-\xff.txt"},
		"small budget":      {Graph: "test://plain?n=100", Budget: 1},
		"negative timeout":  {Graph: "test://plain", Timeout: -1},
		"other snapshot":    {Graph: "test://plain", Snapshot: "\xff"},
		"lent, at another":  {Oracle: graph, Snapshot: "other"},
		"lent, at this one": {Oracle: graph, Snapshot: graph.Snapshot(), Seed: 3},
	} {
		try := func(provider lca.LCAProvider) string {
			session, err := provider.Open(t.Context(), config)
			if err != nil {
				return outcome(0, err)
			}
			return outcome(session.MIS(t.Context(), []lca.Vertex{7}))
		}
		if got, want := try(remote), try(local); got != want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
}

func TestCacheSizeReachesThePlugin(t *testing.T) {
	t.Parallel()
	for size, wantRereads := range map[int64]bool{0: true, 1 << 20: false} {
		session := open(t, launch(t, host.WithCacheSize(size)), lca.Config{Oracle: randomGraph(100)})
		var read [2]uint64
		for i := range read {
			must(session.MIS(t.Context(), []lca.Vertex{1}))
			read[i] = must(session.Stats(t.Context())).ListsRead
		}
		if rereads := read[1] > read[0]; rereads != wantRereads {
			t.Errorf("with a cache of %d bytes, asking twice read %v lists", size, read)
		}
	}
}

func TestAMillionCrossTheWire(t *testing.T) {
	t.Parallel()
	const million = 1_000_000
	provider := launch(t)

	few := open(t, provider, lca.Config{Graph: "test://plain?n=100"})
	want := slices.Repeat(must(few.Match(t.Context(), upTo(100))), million/100)
	if got, err := few.Match(t.Context(), slices.Repeat(upTo(100), million/100)); !slices.Equal(got, want) {
		t.Errorf("a million questions got other answers than a hundred; error %v", err)
	}

	leaves := upTo(million + 1)[1:]
	hub := oracleFunc(func(context.Context, []lca.Vertex) ([][]lca.Vertex, error) { return [][]lca.Vertex{leaves}, nil })
	lists, err := open(t, provider, lca.Config{Oracle: hub}).Neighbors(t.Context(), []lca.Vertex{0})
	if err != nil || !slices.Equal(lists[0], leaves) {
		t.Errorf("a million neighbours did not come back; error %v", err)
	}
}

func TestTextThatIsNotUTF8(t *testing.T) {
	t.Parallel()
	var builder memory.Builder
	builder.AddLabeledEdge("caf\xe9", "bar")
	session := open(t, launch(t), lca.Config{Oracle: must(builder.Build(t.Context()))})
	vertices := must(session.Resolve(t.Context(), []string{"caf\xe9"}))
	if labels := must(session.Labels(t.Context(), vertices)); !reflect.DeepEqual(labels, []string{"caf\xe9"}) {
		t.Errorf("the label came back as %q", labels)
	}
	_, err := session.MIS(t.Context(), vertices, lca.Algorithm("gr\xe9edy"))
	wantError(t, err, "has no algorithm", lca.ErrInvalidOptions)
	_, err = session.Resolve(t.Context(), []string{strings.Repeat("\xff", 2<<20)})
	wantError(t, err, "", lca.ErrUnknownVertex)
}

func TestDeadlineSaysWhatWasAwaited(t *testing.T) {
	provider := launch(t)
	// The account must arrive within a moment of the deadline, which a busy machine may not allow.
	eventually(t, "the plugin's account", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		defer cancel()
		_, err := provider.Open(ctx, lca.Config{Graph: "test://down"})
		wantError(t, err, "", context.DeadlineExceeded)
		return errors.Is(err, lca.ErrUnavailable) && strings.Contains(err.Error(), "nothing listens")
	})

	session := open(t, provider, lca.Config{Oracle: oracleFunc(func(context.Context, []lca.Vertex) ([][]lca.Vertex, error) {
		return nil, fmt.Errorf("%w: rebooting", lca.ErrUnavailable)
	})})
	eventually(t, "the plugin's account", func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
		defer cancel()
		_, err := session.MIS(ctx, upTo(1))
		wantError(t, err, "", context.DeadlineExceeded)
		return errors.Is(err, lca.ErrUnavailable)
	})
}

func TestClose(t *testing.T) {
	t.Parallel()
	provider := launch(t)
	closed, left := open(t, provider, lca.Config{Graph: "test://unclosable"}), open(t, provider, lca.Config{Graph: "test://plain"})
	wantError(t, closed.Close(), "cannot roll back", lca.ErrUnavailable)
	if err := errors.Join(closed.Close(), provider.Close(), provider.Close(), left.Close()); err != nil {
		t.Error(err)
	}
	for _, session := range []*lca.Session{closed, left} {
		_, err := session.MIS(t.Context(), upTo(1))
		wantError(t, err, "", lca.ErrClosed)
		_, err = session.Stats(t.Context())
		wantError(t, err, "", lca.ErrClosed)
	}
	_, err := provider.Open(t.Context(), lca.Config{Graph: "test://plain"})
	wantError(t, err, "", lca.ErrClosed)
	if pid := provider.PID(); pid != 0 {
		t.Errorf("a closed provider has the pid %d", pid)
	}
}
