package postgres_test

import (
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/lca"
)

func liveBytes() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func TestNamesOfAllSessionsCountAgainstTheCache(t *testing.T) {
	const cache, sessions, leaves, length = 48 << 20, 16, 2000, 2000 // Each session reads 8 MB of names.
	d := newDatabase(t)
	d.Exec(fmt.Sprintf("CREATE TABLE edges AS SELECT 'hub' AS src, repeat('n', %d) || i AS dst FROM generate_series(1, %d) i", length, leaves))
	provider := lca.NewProvider(lca.WithOpener(adapters.Open), lca.WithCacheSize(cache))
	defer provider.Close()
	before := liveBytes()
	var first *lca.Session
	for range sessions {
		s, err := provider.Open(t.Context(), lca.Config{Graph: d.url("table=edges"), Strategy: lca.Local})
		check(t, err)
		_, err = s.Vertices(t.Context(), 0, leaves+1)
		check(t, err)
		if first == nil {
			first = s
		}
	}
	if held := liveBytes() - before; held > cache/2 {
		t.Errorf("%d sessions hold %d MiB of names, under a cache of %d MiB", sessions, held>>20, cache>>20)
	}
	leaf := strings.Repeat("n", length) + "7"
	if got, err := first.Labels(t.Context(), []lca.Vertex{id(leaf)}); err != nil || got[0] != leaf {
		t.Errorf("a session did not find a forgotten name again: %v", err)
	}
	check(t, provider.Close())
	if held := liveBytes() - before; held > cache/16 {
		t.Errorf("closed sessions hold %d MiB", held>>20)
	}
	runtime.KeepAlive(provider)
}

func TestRepeatedScansForNamesAreWarnedOf(t *testing.T) {
	d := newDatabase(t)
	src, dst := randomEdges(50, "n")
	d.store("text", src, dst)
	for bytes, want := range map[int]bool{1: true, 1 << 20: false} {
		log := d.warnings("table=edges", func(g *postgres.Graph) {
			defer g.Close()
			g.Shrink(bytes)
			for _, label := range src[:8] {
				_, err := g.Labels(t.Context(), []lca.Vertex{id(label)})
				check(t, err)
			}
		})
		if strings.Contains(log, "`cache-size`") != want {
			t.Errorf("with %d bytes for names, the log is %q", bytes, log)
		}
	}
}
