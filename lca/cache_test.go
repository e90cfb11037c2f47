package lca_test

import (
	"runtime"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

func liveBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestPlansCountAgainstTheCache(t *testing.T) {
	session, before := open(t, lca.Config{Oracle: awkward["edge"].resident()}, lca.WithCacheSize(4<<20)), liveBytes()
	for seed := range lca.Seed(60) { // Each has half a mebibyte of coefficients.
		solve(t, session, lca.NewQuery(lca.MIS, seed, lca.KWise, lca.Independence(1<<16)), []lca.Vertex{0})
	}
	if held := liveBytes() - before; held > 8<<20 {
		t.Errorf("%d bytes are held", held)
	}
}

func TestPlansOfAllSessionsCountAgainstTheCache(t *testing.T) {
	const cache, sessions, seeds = 4 << 20, 32, 1000
	provider := lca.NewProvider(lca.WithCacheSize(cache))
	defer provider.Close()
	graph, before := memory.FromEdges([][2]lca.Vertex{{1, 2}}), liveBytes()
	for range sessions {
		session, err := provider.Open(t.Context(), lca.Config{Oracle: graph})
		for seed := 0; seed < seeds && err == nil; seed++ {
			_, err = session.Plan(t.Context(), lca.NewQuery(lca.Match, lca.Seed(seed), lca.KWise, lca.Independence(1<<16)))
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if held := liveBytes() - before; held > cache {
		t.Errorf("plans hold %d KiB, under a cache of %d KiB", held>>10, cache>>10)
	}
}
