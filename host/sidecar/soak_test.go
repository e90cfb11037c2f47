package sidecar_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/host/sidecar/internal/sidecarpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

var soakRounds = flag.Int("soak", 2, "the rounds of TestSoak, each a second or more long, with one plugin killed in each")

// TestSoak puts two replicas under 64 clients and kills their plugins in turn. TestMain checks
// that no goroutine is left.
func TestSoak(t *testing.T) {
	clients, length := 64, time.Second
	if testing.Short() {
		clients, length = 8, 200*time.Millisecond
	}
	var db *dgraphtest.Database
	if os.Getenv(dgraphtest.AddressVariable) != "" {
		db = dgraphtest.Real(t)
	} else {
		db = dgraphtest.Start(t, dgraphtest.Config{}).Database(t)
	}
	w := newTown(t, db, 100, 200)
	var replicas []*replica
	var plugins []*host.Provider
	for range 2 {
		provider := must(host.Launch(t.Context(), host.WithSelf(), host.WithCacheSize(8<<20), host.WithLogger(hclog.NewNullLogger())))
		t.Cleanup(func() { provider.Close() })
		config := w.config(t)
		config.Refresh, config.Limits.Sessions = 200*time.Millisecond, clients+1
		replicas, plugins = append(replicas, startOn(t, provider, config)), append(plugins, provider)
	}

	var answered, failed atomic.Int64
	var heaps []uint64
	for round := range *soakRounds {
		var running sync.WaitGroup
		deadline, before := time.Now().Add(length), answered.Load()+failed.Load()
		for client := range clients {
			running.Go(func() {
				random := rand.New(rand.NewPCG(uint64(round), uint64(client)))
				for first := true; first || time.Now().Before(deadline); first = false {
					if err := w.askAtRandom(t, replicas[random.IntN(2)], random); err != nil {
						failed.Add(1)
						t.Log(err)
					} else {
						answered.Add(1)
					}
				}
			})
		}
		eventually(t, "the round got going", func() bool { return answered.Load()+failed.Load() > before+int64(clients/4) })
		if pid := plugins[round%2].PID(); pid > 0 {
			must(0, must(os.FindProcess(pid)).Kill())
		}
		running.Wait()

		if db.Double != nil {
			db.Double.TakeCalls()
		}
		runtime.GC()
		runtime.GC() // Pools are emptied by the second.
		var memory runtime.MemStats
		runtime.ReadMemStats(&memory)
		heaps = append(heaps, memory.HeapAlloc)
		t.Logf("round %d: %d answered, %d failed, %d kB live, %d goroutines", round, answered.Load(), failed.Load(), memory.HeapAlloc>>10, runtime.NumGoroutine())
	}
	if failed.Load() > 0 {
		t.Errorf("%d requests failed, though a plugin's death should not show", failed.Load())
	}
	// By the middle of a long run the tables of sessions are full.
	if middle, last := heaps[len(heaps)/2], heaps[len(heaps)-1]; last > middle+middle/4+4<<20 {
		t.Errorf("the heap grew from %d to %d bytes", middle, last)
	}
}

// askAtRandom makes one request in one of four ways, and fails the test if an answer is wrong.
func (w town) askAtRandom(t *testing.T, r *replica, random *rand.Rand) error {
	ctx, seed, from := context.Background(), lca.Seed(random.IntN(4)), random.IntN(len(w.people)-3)
	vertices := w.people[from : from+3]
	text, want := w.question(ctx, seed, vertices)
	var got people
	switch way := random.IntN(4); way {
	case 0, 1:
		response, err := query(ctx, r.conn, &dgraphpb.Request{Query: text, ReadOnly: way == 0})
		if err != nil {
			return err
		}
		got = decode[people](string(response.GetJson()))
	case 2:
		reply := r.queryHTTP("?ro=true", text)
		if reply.status != http.StatusOK || strings.HasPrefix(reply.body, `{"errors"`) {
			return fmt.Errorf("%d %s", reply.status, reply.body)
		}
		got = decode[struct{ Data people }](reply.body).Data
	default:
		response, err := r.Ask(ctx, &sidecarpb.AskRequest{
			Query: &wirepb.Query{Problem: "cluster", Seed: new(uint64(seed))}, Vertices: strings.Split(uidList(vertices), ","),
		})
		if err != nil {
			return err
		}
		for i, answer := range response.GetAnswers() {
			got.People = append(got.People, want.People[i])
			got.People[i].Pivot = answer.GetPivot()
		}
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("a wrong answer:\n got %+v\nwant %+v", got, want)
	}
	return nil
}
