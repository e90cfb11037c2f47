package host_test

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	"go.uber.org/goleak"

	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/lca"
)

func TestLentGraphWithOnlyNeighbors(t *testing.T) {
	t.Parallel()
	graph := randomGraph(10_000)
	var calls atomic.Uint64
	session := open(t, launch(t), lca.Config{Oracle: oracleFunc(func(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
		calls.Add(1)
		return graph.Neighbors(ctx, vertices)
	})})
	local := open(t, inProcess(t), lca.Config{Oracle: graph})

	must(session.MIS(t.Context(), upTo(1000)))
	if n := calls.Load(); n == 0 || n > 40 {
		t.Errorf("1,000 questions called the graph %d times", n)
	}
	if got, want := must(session.MIS(t.Context(), upTo(100), lca.DegreeOrder)), must(local.MIS(t.Context(), upTo(100), lca.DegreeOrder)); !slices.Equal(got, want) {
		t.Error("the degree order differs without a DegreeReader")
	}
	if labels := must(session.Labels(t.Context(), []lca.Vertex{42})); labels[0] != "42" {
		t.Errorf("without a Namer the label is %q", labels[0])
	}
	_, err := session.Vertices(t.Context(), 0, 1)
	wantError(t, err, "Lister", lca.ErrUnsupported)
}

func TestLentGraphKeepsItsErrors(t *testing.T) {
	t.Parallel()
	own := &fs.PathError{Op: "read", Path: "shard\xff", Err: errors.New("bad sector")}
	session := open(t, launch(t), lca.Config{Oracle: oracleFunc(func(context.Context, []lca.Vertex) ([][]lca.Vertex, error) {
		return nil, fmt.Errorf("%w: %w", lca.ErrDenied, own)
	})})
	_, err := session.MIS(t.Context(), upTo(3))
	wantError(t, err, own.Error(), own, own.Err, lca.ErrDenied)
	if found, _ := errors.AsType[*fs.PathError](err); found != own {
		t.Errorf("errors.As found %v", found)
	}
}

type panickyToken struct{ lca.Oracle }

func (panickyToken) Snapshot() string { panic("no token") }

func TestLentGraphThatMisbehaves(t *testing.T) {
	t.Parallel()
	var log logBook
	provider := launch(t, log.at(hclog.Error))
	pid := provider.PID()
	for text, misbehave := range map[string]func(){"panicked: boom": func() { panic("boom") }, "panicked": runtime.Goexit} {
		session := open(t, provider, lca.Config{Oracle: oracleFunc(func(context.Context, []lca.Vertex) ([][]lca.Vertex, error) {
			misbehave()
			return nil, nil
		})})
		_, err := session.MIS(t.Context(), upTo(1))
		wantError(t, err, text, lca.ErrBadGraph)
	}
	if !strings.Contains(log.String(), "oracleserver_test.go") {
		t.Errorf("the log has no stack: %s", &log)
	}
	_, err := provider.Open(t.Context(), lca.Config{Oracle: panickyToken{}})
	wantError(t, err, "no token", lca.ErrBadGraph)

	short := oracleFunc(func(context.Context, []lca.Vertex) ([][]lca.Vertex, error) { return nil, nil })
	_, err = open(t, provider, lca.Config{Oracle: short}).MIS(t.Context(), upTo(1))
	wantError(t, err, "", lca.ErrInconsistent)
	if provider.PID() != pid {
		t.Error("the plugin died of it")
	}
}

func TestLentGraphHasSeveralCallsInFlight(t *testing.T) {
	t.Parallel()
	var arrived, asking sync.WaitGroup
	arrived.Add(2)
	session := open(t, launch(t), lca.Config{Oracle: oracleFunc(func(_ context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
		arrived.Done()
		arrived.Wait()
		return [][]lca.Vertex{{vertices[0] + 10}}, nil
	})})
	for _, v := range upTo(2) {
		asking.Go(func() {
			if lists, err := session.Neighbors(t.Context(), []lca.Vertex{v}); err != nil || lists[0][0] != v+10 {
				t.Errorf("vertex %d got %v, error %v", v, lists, err)
			}
		})
	}
	asking.Wait()
}

func TestLentGraphIsCancelled(t *testing.T) {
	t.Parallel()
	entered := make(chan struct{}, 1)
	var inside atomic.Int32
	session := open(t, launch(t), lca.Config{Oracle: oracleFunc(func(ctx context.Context, _ []lca.Vertex) ([][]lca.Vertex, error) {
		inside.Add(1)
		defer inside.Add(-1)
		entered <- struct{}{}
		<-ctx.Done()
		return nil, ctx.Err()
	})})

	ctx, cancel := context.WithCancel(t.Context())
	go func() { <-entered; cancel() }()
	_, err := session.MIS(ctx, upTo(1))
	wantError(t, err, "", context.Canceled)
	eventually(t, "the graph's call to be cancelled", func() bool { return inside.Load() == 0 })

	failed := make(chan error)
	go func() {
		_, err := session.MIS(t.Context(), upTo(1))
		failed <- err
	}()
	<-entered
	if err := session.Close(); err != nil || inside.Load() != 0 {
		t.Errorf("Close gave %v, with %d calls still in the graph", err, inside.Load())
	}
	wantError(t, <-failed, "", lca.ErrClosed)
}

func TestCloseOutlastsAGraphThatIgnoresItsContext(t *testing.T) {
	t.Parallel()
	entered, release := make(chan struct{}), make(chan struct{})
	defer close(release)
	provider := launch(t, host.WithGrace(time.Second))
	session := open(t, provider, lca.Config{Oracle: oracleFunc(func(context.Context, []lca.Vertex) ([][]lca.Vertex, error) {
		close(entered)
		<-release
		return nil, nil
	})})
	go func() { <-entered; session.Close() }()
	_, err := session.MIS(t.Context(), upTo(1))
	wantError(t, err, "", lca.ErrClosed)
	if err := provider.Close(); err != nil {
		t.Error(err)
	}
}

func TestShortSessionsLeakNothing(t *testing.T) {
	provider, graph := launch(t), randomGraph(20)
	ask := func() {
		session := open(t, provider, lca.Config{Oracle: graph})
		defer session.Close()
		must(session.MIS(t.Context(), upTo(20)))
	}
	ask()
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	for range 100 {
		ask()
	}
}
