package dgraphconn_test

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const anyUID = "{ q(func: uid(1)) { uid } }"

var (
	read      = &dgraphpb.Request{Query: anyUID, ReadOnly: true, StartTs: 1}
	ownRead   = &dgraphpb.Request{Query: anyUID, StartTs: 1}
	write     = &dgraphpb.Request{Mutations: []*dgraphpb.Mutation{{SetNquads: []byte(`<0x1> <n> "x" .`)}}}
	committed = &dgraphpb.Request{Mutations: write.GetMutations(), CommitNow: true}
)

var errConflict = status.Error(codes.Aborted, "Transaction has been aborted. Please retry")

type cluster struct {
	*dgraphconn.Cluster
	t      *testing.T
	alphas []*dgraphtest.Double
}

func dial(t *testing.T, probe time.Duration, addresses ...string) *dgraphconn.Cluster {
	conn, err := dgraphconn.URL{Addresses: addresses}.Dial()
	if err != nil {
		t.Fatal(err)
	}
	conn.Hurry(probe)
	t.Cleanup(func() { conn.Close() })
	return conn
}

func startThree(t *testing.T, probe time.Duration) cluster {
	a := dgraphtest.Start(t, dgraphtest.Config{})
	b, c := a.Replica(t, "127.0.0.1:0"), a.Replica(t, "127.0.0.1:0")
	three := cluster{dial(t, probe, a.Address, b.Address, c.Address), t, []*dgraphtest.Double{a, b, c}}
	three.awaitServing(0, 1, 2)
	return three
}

func (c cluster) send(request *dgraphpb.Request) error {
	return c.Invoke(c.t.Context(), dgraphpb.QueryMethod, request, &dgraphpb.Response{})
}

// received returns the Alpha of each query since it was last called, in ascending order.
func (c cluster) received() (alphas []int) {
	for i, a := range c.alphas {
		for _, call := range a.TakeCalls() {
			if call.Request != nil {
				alphas = append(alphas, i)
			}
		}
	}
	return alphas
}

// mustSend sends each request three times.
func (c cluster) mustSend(requests ...*dgraphpb.Request) (alphas []int) {
	c.t.Helper()
	for _, request := range slices.Repeat(requests, 3) {
		if err := c.send(request); err != nil {
			c.t.Fatal(err)
		}
	}
	return slices.Compact(c.received())
}

// awaitServing reads, without any error, until the reads are spread over exactly these Alphas.
func (c cluster) awaitServing(want ...int) {
	c.t.Helper()
	for deadline := time.Now().Add(time.Minute); !slices.Equal(c.mustSend(read), want); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			c.t.Fatalf("the reads never went to the Alphas %v", want)
		}
	}
}

func TestReadsOutliveEachAlpha(t *testing.T) {
	c := startThree(t, time.Minute)
	for i, others := range [][]int{{1, 2}, {0, 2}, {0, 1}} {
		c.alphas[i].Stop()
		c.awaitServing(others...)
		c.alphas[i].Resume(t)
		c.awaitServing(0, 1, 2)
	}
	for _, a := range c.alphas {
		a.Stop()
	}
	if err := c.send(read); status.Code(err) != codes.Unavailable {
		t.Errorf("with no Alpha left, got %v", err)
	}
}

func TestOnlyReadsAreSentAgain(t *testing.T) {
	for _, failure := range []struct {
		err   error
		reads int
	}{
		{status.Error(codes.Unavailable, "error reading from server: EOF"), 3},
		{status.Error(codes.Unknown, "Please retry again, server is not ready to accept requests"), 3},
		{status.Error(codes.Unknown, "while lexing"), 1},
		{errConflict, 1},
	} {
		c := startThree(t, time.Minute)
		for _, a := range c.alphas {
			a.SetHook(func(context.Context, dgraphtest.Call) (proto.Message, error) { return nil, failure.err })
		}
		for request, want := range map[*dgraphpb.Request]int{read: failure.reads, ownRead: failure.reads, write: 1, committed: 1} {
			if err, got := c.send(request), c.received(); !errors.Is(err, failure.err) || len(got) != want {
				t.Errorf("%v went to the Alphas %v and gave %v, want %d tries and %v", request, got, err, want, failure.err)
			}
		}
	}
}

func TestMutationIsNotRepeatedWhenItsAlphaDies(t *testing.T) {
	c := startThree(t, time.Minute)
	home := c.mustSend(write)[0]
	c.alphas[home].SetHook(func(ctx context.Context, _ dgraphtest.Call) (proto.Message, error) {
		go c.alphas[home].Stop()
		<-ctx.Done()
		return nil, ctx.Err()
	})
	if err, got := c.send(write), c.received(); err == nil || !slices.Equal(got, []int{home}) {
		t.Errorf("the mutation went to the Alphas %v and gave %v", got, err)
	}
	if got := c.mustSend(write, committed); slices.Contains(got, home) {
		t.Errorf("later mutations went to the Alphas %v", got)
	}
}

func TestTransactionsStayOnOneAlpha(t *testing.T) {
	c := startThree(t, time.Minute)
	first := c.mustSend(write, ownRead)
	if len(first) != 1 {
		t.Fatalf("a transaction went to the Alphas %v", first)
	}
	c.alphas[first[0]].Stop()
	second := c.mustSend(ownRead, write)
	c.alphas[first[0]].Resume(t)
	c.awaitServing(0, 1, 2)
	if third := c.mustSend(write, ownRead); len(second) != 1 || !slices.Equal(second, third) {
		t.Errorf("a transaction went to the Alphas %v, and to %v after the first was back", second, third)
	}
}

func TestConflictMovesNoOtherTransaction(t *testing.T) {
	// A conflict that is found while a mutation is applied has no code of its own.
	for _, conflict := range []error{errConflict, status.Error(codes.Unknown, status.Convert(errConflict).Message())} {
		c := startThree(t, time.Minute)
		home := c.mustSend(write)
		c.alphas[home[0]].SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
			if len(call.Request.GetMutations()) > 0 {
				return nil, conflict
			}
			return nil, nil
		})
		if err := c.send(write); !errors.Is(err, conflict) {
			t.Fatalf("got %v", err)
		}
		if got := c.mustSend(ownRead); !slices.Equal(got, home) {
			t.Errorf("after %v, a transaction with writes on the Alpha %v read from %v", conflict, home, got)
		}
	}
}

func TestSilentAlphaIsLeftAndSlowOneIsNot(t *testing.T) {
	const probe = 300 * time.Millisecond
	c := startThree(t, probe)
	c.alphas[0].SetHook(func(ctx context.Context, _ dgraphtest.Call) (proto.Message, error) {
		<-ctx.Done()
		return nil, ctx.Err()
	})
	c.awaitServing(1, 2)
	for _, a := range c.alphas[1:] {
		a.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
			if call.Request != nil {
				time.Sleep(3 * probe)
			}
			return nil, nil
		})
	}
	if err, got := c.send(read), c.received(); err != nil || len(got) != 1 {
		t.Errorf("a slow read went to the Alphas %v and gave %v", got, err)
	}
}

func TestNameThatStandsForSeveralAlphas(t *testing.T) {
	a := dgraphtest.Start(t, dgraphtest.Config{})
	_, port, _ := net.SplitHostPort(a.Address)
	free, err := net.Listen("tcp", "127.0.0.2:"+port)
	if err != nil {
		t.Skip("this system has one loopback address")
	}
	free.Close()
	c := cluster{dial(t, time.Minute, "localhost:"+port), t, []*dgraphtest.Double{a, a.Replica(t, "127.0.0.2:"+port), a.Replica(t, "127.0.0.3:"+port)}}
	var records atomic.Pointer[[]net.IP]
	c.SetLookup(func(context.Context, string) ([]net.IP, error) {
		if ips := records.Load(); ips != nil {
			return *ips, nil
		}
		return nil, errors.New("DNS is down")
	})

	records.Store(&[]net.IP{{127, 0, 0, 1}, {127, 0, 0, 2}})
	c.awaitServing(0, 1)
	records.Store(&[]net.IP{{127, 0, 0, 3}, {127, 0, 0, 2}})
	c.awaitServing(1, 2)
	records.Store(nil)
	c.alphas[1].Stop()
	c.awaitServing(2)

	if err := c.send(read); err != nil {
		t.Fatal(err)
	}
	if calls := c.alphas[2].TakeCalls(); calls[0].Metadata[":authority"][0] != "localhost:"+port {
		t.Errorf("the Alpha was called %q, which its certificate would not name", calls[0].Metadata[":authority"])
	}
}
