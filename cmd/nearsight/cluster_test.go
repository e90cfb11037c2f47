//go:build unix

package main

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
)

// replicated is a random graph in a real Dgraph of three Alphas.
type replicated struct {
	*dgraphtest.Cluster
	knows string
	// query has functions in fields and in a filter.
	query string
}

func TestDgraphOfThreeAlphas(t *testing.T) {
	g := replicated{Cluster: dgraphtest.StartCluster(t, 3)}
	g.knows = g.Predicate(t, "[uid] @reverse")
	uids, random := g.Lease(t, 2000), rand.New(rand.NewPCG(1, 2))
	quads := make([]string, 3*len(uids))
	for i := range quads {
		quads[i] = dgraphtest.Edge(uids[i%len(uids)], g.knows, uids[random.IntN(len(uids))])
	}
	g.Set(t, quads...)
	g.query = fmt.Sprintf(`{ q(func: has(%s), first: 5) @filter(lca.mis(%[1]s)) { uid lca.color(%[1]s) lca.match(%[1]s) { uid } } }`, g.knows)

	t.Run("shards", g.testShards)
	t.Run("each Alpha killed", g.testFailover)
	t.Run("Zero down", g.testWithoutZero)
}

// output runs the command on the graph, as the Alphas at the addresses serve it.
func (g replicated) output(ctx context.Context, addresses string, arguments ...string) (string, error) {
	var stderr bytes.Buffer
	command := exec.CommandContext(ctx, "nearsight", append(arguments, "--graph", "dgraph://"+addresses+"?edge="+g.knows)...)
	command.Stderr = &stderr
	out, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%v: %w: %s", arguments, err, &stderr)
	}
	return string(out), nil
}

// Each worker reads from another Alpha, and the graph changes after the snapshot.
func (g replicated) testShards(t *testing.T) {
	info, err := g.output(t.Context(), g.Address, "info")
	snapshot := regexp.MustCompile(`(?i)snapshot\W+(\d+)`).FindStringSubmatch(info)
	if snapshot == nil {
		t.Fatalf("info gave no snapshot: %s, %v", info, err)
	}
	for _, arguments := range [][]string{{"match", "--strategy", "whole"}, {"color", "--strategy", "local"}} {
		arguments = slices.Clip(append(arguments, "--all", "--seed", "7", "--snapshot", snapshot[1]))
		whole, err := g.output(t.Context(), g.Address, arguments...)
		if err != nil {
			t.Fatal(err)
		}
		added := g.Lease(t, 2)
		g.Set(t, dgraphtest.Edge(added[0], g.knows, added[1]), fmt.Sprintf("<%#x> <%s> <%s> .", added[0], g.knows, strings.Fields(whole)[0]))
		shares := make([]string, len(g.Alphas))
		var workers sync.WaitGroup
		for i, alpha := range g.Alphas {
			workers.Go(func() {
				var err error
				shares[i], err = g.output(t.Context(), alpha.Address, append(arguments, "--shard", fmt.Sprintf("%d/%d", i+1, len(shares)))...)
				if lines := strings.Count(shares[i], "\n"); err != nil || lines < 500 {
					t.Errorf("share %d has %d lines: %v", i+1, lines, err)
				}
			})
		}
		workers.Wait()
		if !slices.Equal(slices.Sorted(strings.Lines(strings.Join(shares, ""))), slices.Sorted(strings.Lines(whole))) {
			t.Errorf("%v: the shares together are not the whole", arguments)
		}
	}
}

func (g replicated) testFailover(t *testing.T) {
	s := g.serve(t)
	colors := func(strategy string) func(context.Context) (string, error) {
		return func(ctx context.Context) (string, error) {
			return g.output(ctx, g.Address, "color", "--all", "--strategy", strategy)
		}
	}
	clients := map[string]func(context.Context) (string, error){
		"color --all, local": colors("local"), "color --all, whole": colors("whole"),
		"gRPC": func(ctx context.Context) (string, error) { return s.overGRPC(ctx, &dgraphpb.Request{Query: g.query}) },
		"HTTP": func(ctx context.Context) (string, error) { return s.overHTTP(ctx, "", g.query) },
	}
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	replies := map[string]*atomic.Int64{}
	for name, ask := range clients {
		want, err := ask(ctx)
		if err != nil || !strings.Contains(want, "0x") {
			t.Fatalf("%s gave %.200s, %v", name, want, err)
		}
		count := new(atomic.Int64)
		replies[name] = count
		running.Go(func() {
			for ; ; count.Add(1) {
				if got, err := ask(ctx); ctx.Err() != nil {
					t.Logf("%s: %d replies", name, count.Load())
					return
				} else if err != nil || got != want {
					t.Errorf("%s gave %.200s, %v; want %.200s", name, got, err, want)
				}
			}
		})
	}
	// awaitReplies returns once each client has ended its request in progress, and made another.
	awaitReplies := func() {
		for _, count := range replies {
			for goal := count.Load() + 2; count.Load() < goal; {
				time.Sleep(10 * time.Millisecond)
			}
		}
	}
	for _, alpha := range g.Alphas {
		awaitReplies()
		alpha.Kill()
		awaitReplies()
		alpha.Start(t)
		alpha.AwaitServing(t)
	}
	awaitReplies()
}

// The sidecar has not yet been asked about the graph when Zero is lost.
func (g replicated) testWithoutZero(t *testing.T) {
	want, err := g.serve(t).overGRPC(t.Context(), &dgraphpb.Request{Query: g.query})
	if err != nil {
		t.Fatal(err)
	}
	s := g.serve(t)
	g.Zero.Kill()
	ctx, cancel := context.WithTimeout(t.Context(), 3*time.Second)
	defer cancel()
	if _, err := s.overGRPC(ctx, &dgraphpb.Request{Query: g.query}); err == nil {
		t.Fatal("a query got a new timestamp without Zero")
	}
	for range g.Alphas {
		if got, err := s.overGRPC(t.Context(), &dgraphpb.Request{Query: g.query, ReadOnly: true, BestEffort: true}); err != nil || got != want {
			t.Errorf("over gRPC: got %s, %v; want %s", got, err, want)
		}
		if got, err := s.overHTTP(t.Context(), "?be=true", g.query); err != nil || got != want {
			t.Errorf("over HTTP: got %s, %v; want %s", got, err, want)
		}
	}
}

// sidecarClient asks a running `nearsight serve`.
type sidecarClient struct {
	conn *grpc.ClientConn
	url  string
}

func (g replicated) serve(t *testing.T) sidecarClient {
	command := exec.CommandContext(t.Context(), "nearsight", "serve", "--allow-unauthenticated", "--graph", "dgraph://"+g.Address, "--grpc", "127.0.0.1:0", "--http", "127.0.0.1:0")
	command.Cancel = func() error { return command.Process.Signal(syscall.SIGTERM) }
	stderr, err := command.StderrPipe()
	if err == nil {
		err = command.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	addresses, log := map[string]string{}, bufio.NewScanner(stderr)
	for len(addresses) < 2 && log.Scan() {
		for _, match := range regexp.MustCompile(`(?i)(grpc|http)\D+(127\.0\.0\.1:\d+)`).FindAllStringSubmatch(log.Text(), -1) {
			addresses[strings.ToLower(match[1])] = match[2]
		}
	}
	var draining sync.WaitGroup
	draining.Go(func() {
		for log.Scan() {
			t.Log(log.Text())
		}
	})
	t.Cleanup(func() {
		draining.Wait()
		_ = command.Wait() // It reports that the test's context has ended.
	})
	conn, err := grpc.NewClient(addresses["grpc"], grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	return sidecarClient{conn, "http://" + addresses["http"] + "/query"}
}

func (s sidecarClient) overGRPC(ctx context.Context, request *dgraphpb.Request) (string, error) {
	var response dgraphpb.Response
	err := s.conn.Invoke(ctx, dgraphpb.QueryMethod, request, &response)
	return string(response.GetJson()), err
}

func (s sidecarClient) overHTTP(ctx context.Context, parameters, query string) (string, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, s.url+parameters, strings.NewReader(query))
	if err != nil {
		return "", err
	}
	request.Header.Set("Content-Type", "application/graphql+-")
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	var reply struct{ Data, Errors json.RawMessage }
	if err == nil && (json.Unmarshal(body, &reply) != nil || reply.Errors != nil) {
		err = fmt.Errorf("%s: %s", response.Status, body)
	}
	return string(reply.Data), err
}
