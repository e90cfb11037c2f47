package postgres_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/nearsight/nearsight/adapters"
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
	eventually(t, "the names of idle sessions have left memory", func() bool { return liveBytes()-before < cache/2 })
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

func TestNoLabelNeedsAScanToBeFoundAgain(t *testing.T) {
	d, temporary := newDatabase(t), t.TempDir()
	t.Setenv("TMPDIR", temporary)
	const n = 2000
	src, dst := randomEdges(n, "n")
	d.store("text", src, dst)
	g := d.open("table=edges", "")
	g.Shrink(2000)
	vertices, err := g.Resolve(t.Context(), src[:n])
	check(t, err)
	_, err = g.Neighbors(t.Context(), vertices)
	check(t, err)
	if got, err := g.Labels(t.Context(), vertices); err != nil || !slices.Equal(got, src[:n]) || g.Scanned() {
		t.Errorf("the labels were not all kept: %v", err)
	}

	before := g.Trips()
	var listed []lca.Vertex
	for page, from := []lca.Vertex{0}, lca.Vertex(0); len(page) > 0; from = listed[len(listed)-1] + 1 {
		page, err = g.Vertices(t.Context(), from, 70)
		check(t, err)
		listed = append(listed, page...)
	}
	if slices.Sort(vertices); !slices.Equal(listed, vertices) || g.Trips()-before != 1 {
		t.Errorf("listed %d of %d vertices in %d requests", len(listed), n, g.Trips()-before)
	}
	check(t, g.Close())
	if left, err := os.ReadDir(temporary); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v, %v", left, err)
	}

	t.Setenv("TMPDIR", filepath.Join(temporary, "absent"))
	g = d.open("table=edges", "")
	g.Shrink(2000)
	_, err = g.Vertices(t.Context(), 0, 1)
	wantFault(t, err, lca.ErrTooLarge, "TMPDIR")
}

func TestScanMayOutlastTheTimeout(t *testing.T) {
	d := newDatabase(t)
	// Each row fills the server's buffer, so it is sent at once.
	d.Exec(`CREATE TABLE base AS SELECT repeat('n', 9000) || i AS name FROM generate_series(1, 100) i;
		CREATE VIEW edges AS SELECT name AS src, name AS dst FROM base WHERE pg_sleep(0.015 + 0 * length(name)) IS NOT NULL`)
	s := mustOpen(t, lca.Config{Oracle: d.open("table=edges", ""), Strategy: lca.Local, Timeout: 2 * time.Second})
	if got, err := s.Vertices(t.Context(), 0, 1000); err != nil || len(got) != 100 {
		t.Errorf("got %d vertices, %v", len(got), err)
	}
}
