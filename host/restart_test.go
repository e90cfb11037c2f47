package host_test

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/lca"
)

func TestKilledInMidCall(t *testing.T) {
	t.Parallel()
	var log logBook
	provider, graph := launch(t, log.at(hclog.Warn)), randomGraph(1000)
	want := must(open(t, inProcess(t), lca.Config{Oracle: graph, Seed: 5}).Match(t.Context(), upTo(100)))
	byURL := open(t, provider, lca.Config{Graph: "test://plain?n=1000", Seed: 5})
	first := provider.PID()
	var calls atomic.Int32
	lent := open(t, provider, lca.Config{Seed: 5, Oracle: oracleFunc(func(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
		if calls.Add(1) == 2 {
			kill(t, provider)
		}
		return graph.Neighbors(ctx, vertices)
	})})

	for _, session := range []*lca.Session{lent, byURL} {
		if got, err := session.Match(t.Context(), upTo(100)); !slices.Equal(got, want) {
			t.Errorf("the answers changed; error %v", err)
		}
	}
	if pid := provider.PID(); pid == 0 || pid == first {
		t.Errorf("the pid went from %d to %d", first, pid)
	}
	if text := log.String(); strings.Count(text, "\n") != 1 || !strings.Contains(text, "restarting the plugin") {
		t.Errorf("the log is %q, want one line about the restart", text)
	}
}

func TestKilledNowAndThenUnderLoad(t *testing.T) {
	t.Parallel()
	provider, graph := launch(t), randomGraph(500)
	want := must(open(t, inProcess(t), lca.Config{Oracle: graph}).MIS(t.Context(), upTo(500)))
	sessions := []*lca.Session{open(t, provider, lca.Config{Oracle: graph}), open(t, provider, lca.Config{Graph: "test://plain?n=500"})}
	var answered [8]atomic.Int64
	var clients sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	defer clients.Wait()
	defer stop()
	for i := range answered {
		clients.Go(func() {
			for {
				got, err := sessions[i%2].MIS(ctx, upTo(500))
				if ctx.Err() != nil {
					return
				}
				if !slices.Equal(got, want) {
					t.Errorf("client %d got other answers; error %v", i, err)
				}
				answered[i].Add(1)
			}
		})
	}
	for range 4 {
		kill(t, provider)
		for i := range answered {
			// The first of two answers may have come from the dead plugin.
			before := answered[i].Load()
			eventually(t, "every client to be answered", func() bool { return answered[i].Load() >= before+2 })
		}
	}
}

func TestStatsNeverFall(t *testing.T) {
	t.Parallel()
	provider := launch(t)
	session := open(t, provider, lca.Config{Oracle: randomGraph(1000), Strategy: lca.Local})
	must(session.MIS(t.Context(), upTo(10)))
	before := must(session.Stats(t.Context()))
	kill(t, provider)
	if got := must(session.Stats(t.Context())); got != before || before.Queries != 10 {
		t.Errorf("the counts went from %+v to %+v", before, got)
	}
	must(session.MIS(t.Context(), upTo(10)))
	kill(t, provider) // before anyone has asked for this plugin's counts
	must(session.MIS(t.Context(), upTo(1)))
	if got := must(session.Stats(t.Context())); got.Queries != 21 || got.ListsRead <= before.ListsRead || got.RoundTrips <= before.RoundTrips {
		t.Errorf("the counts went from %+v to %+v", before, got)
	}
}

func TestRestartNeverReadsAnotherGraph(t *testing.T) {
	t.Parallel()
	provider := launch(t)
	same, changed := writeFile(t, "same.txt", "1 2\n"), writeFile(t, "changed.txt", "1 2\n")
	kept := open(t, provider, lca.Config{Graph: same})
	lost := []*lca.Session{open(t, provider, lca.Config{Graph: changed}), open(t, provider, lca.Config{Graph: "test://tokenless?n=5"})}
	if err := os.WriteFile(changed, []byte("1 3\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	kill(t, provider)
	if lists, err := kept.Neighbors(t.Context(), []lca.Vertex{1}); err != nil || !slices.Equal(lists[0], []lca.Vertex{2}) {
		t.Errorf("the unchanged file gave %v, error %v", lists, err)
	}
	for _, session := range slices.Repeat(lost, 2) {
		_, err := session.MIS(t.Context(), []lca.Vertex{1})
		wantError(t, err, "", lca.ErrSnapshotExpired)
	}
}

func TestCrashLoop(t *testing.T) {
	t.Parallel()
	var log logBook
	provider := launch(t, log.at(hclog.Warn))
	session := open(t, provider, lca.Config{Graph: "test://crashing?n=5"})
	_, err := session.MIS(t.Context(), []lca.Vertex{0})
	wantError(t, err, `"panic: out of luck"), 4 times in a row`, lca.ErrPlugin)
	if restarts := strings.Count(log.String(), "restarting the plugin"); restarts != 3 {
		t.Errorf("it restarted %d times", restarts)
	}
	if _, err := session.Info(t.Context()); err != nil {
		t.Errorf("a harmless call after the loop: %v", err)
	}
}

// atSomeBeat runs try with ever slower health checks, and fails if it fails at the real pace too. A
// quick pace keeps the test short, but a busy machine can make a sound plugin miss it.
func atSomeBeat(t *testing.T, try func(provider *host.Provider, beat time.Duration) error) {
	t.Helper()
	var err error
	for _, beat := range []time.Duration{20 * time.Millisecond, 100 * time.Millisecond, 500 * time.Millisecond} {
		provider := launch(t, host.WithCheckInterval(beat))
		err = try(provider, beat)
		if provider.Close(); err == nil {
			return
		}
	}
	t.Error(err)
}

func TestLongComputationIsNotAFreeze(t *testing.T) {
	atSomeBeat(t, func(provider *host.Provider, beat time.Duration) error {
		// A frozen plugin is killed after 20 beats, and its call is not repeated.
		session, err := provider.Open(t.Context(), lca.Config{Graph: "test://busy?for=" + (30 * beat).String()})
		if err == nil {
			_, err = session.MIS(t.Context(), upTo(1))
		}
		return err
	})
}

func TestCloseDuringARestart(t *testing.T) {
	t.Parallel()
	for delay := range 8 {
		provider := launch(t)
		session := open(t, provider, lca.Config{Graph: "test://plain"})
		kill(t, provider)
		time.AfterFunc(time.Duration(delay*delay)*time.Millisecond/2, func() { provider.Close() })
		if _, err := session.MIS(t.Context(), upTo(1)); err != nil && !errors.Is(err, lca.ErrClosed) {
			t.Error(err)
		}
		if provider.Close(); provider.PID() != 0 {
			t.Error("a plugin outlived Close")
		}
	}
}
