package nsx_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"github.com/nearsight/nearsight/adapters/nsx"
	"github.com/nearsight/nearsight/lca"
)

var unlimited = lca.BulkRequest{MaxBytes: math.MaxInt64}

func readAll(t *testing.T, data []byte, path string) (*lca.Arrays, error) {
	g, err := nsx.Open(t.Context(), writeFile(t, path, data), "")
	if err != nil {
		return nil, err
	}
	defer g.Close()
	a, err := g.ReadAll(t.Context(), unlimited)
	if err == nil {
		a.Source = nil
	}
	return a, err
}

func TestReadAllGivesAFaultOrTheSameArrays(t *testing.T) {
	path := filepath.Join(t.TempDir(), "damaged.nsx")
	for _, golden := range [][]byte{readFile(t, goldenPath), readFile(t, v2Path), readFile(t, write(t, ring(5, 1)))} {
		want, err := readAll(t, golden, path)
		if err != nil {
			t.Fatal(err)
		}
		for i := range golden {
			data := slices.Clone(golden)
			data[i] ^= 1
			if got, err := readAll(t, data, path); err != nil {
				wantFault(t, err, lca.ErrBadGraph, "damaged.nsx")
			} else if !reflect.DeepEqual(got, want) {
				t.Fatalf("byte %d: got %+v; want %+v", i, got, want)
			}
		}
	}
}

// These files have the right checksums, as if another program had written them.
func TestReadAllChecksListsAgainstEachOther(t *testing.T) {
	le := binary.LittleEndian
	const edgesAt, maxDegreeAt = 48, 56
	row := func(data []byte, position uint64) []byte { return data[le.Uint64(data[40:])+32*position:] }
	payload := func(data []byte, position uint64) []byte { return data[le.Uint64(row(data, position)[8:]):] }
	path := write(t, newSource(map[lca.Vertex][]lca.Vertex{1: {2}, 2: {1, 3}, 3: {2}, 4: nil}, func(v lca.Vertex) string { return fmt.Sprint(v) }))
	for name, c := range map[string]struct {
		path   string
		change func(data []byte)
	}{
		"a one-way edge":           {path, func(data []byte) { payload(data, 0)[0] = 4 }},
		"a neighbour past the end": {path, func(data []byte) { payload(data, 0)[0] = 5 }},
		"a repeated vertex":        {path, func(data []byte) { row(data, 1)[0] = 1 }},
		"vertices out of order":    {goldenPath, func(data []byte) { row(data, 2)[0] = 0 }},
		"an absent neighbour":      {goldenPath, func(data []byte) { payload(data, 0)[0] = 3 }},
		"too few edges":            {path, func(data []byte) { data[edgesAt]-- }},
		"too many edges":           {path, func(data []byte) { data[edgesAt]++ }},
		"too low a degree":         {path, func(data []byte) { data[maxDegreeAt]-- }},
		"two weights": {v2Path, func(data []byte) {
			payload(data, le.Uint64(data[16:])+le.Uint64(data[24:])+le.Uint64(data[32:]))[0]++
		}},
	} {
		t.Run(name, func(t *testing.T) {
			data := readFile(t, c.path)
			c.change(data)
			fixChecksums(data)
			g := open(t, writeFile(t, filepath.Join(t.TempDir(), "crafted.nsx"), data), "")
			_, err := g.ReadAll(t.Context(), unlimited)
			wantFault(t, err, lca.ErrBadGraph, "is damaged")
		})
	}
}

func TestReadAllOfAFileThatIsGone(t *testing.T) {
	path := write(t, ring(10_000, 1))
	g := open(t, path, "")
	if err := os.Truncate(path, 0); err == nil { // Windows refuses.
		_, err := g.ReadAll(t.Context(), unlimited)
		wantFault(t, err, lca.ErrSnapshotExpired, "while open")
	}
	_ = g.Close()
	if _, err := g.ReadAll(t.Context(), unlimited); !errors.Is(err, lca.ErrClosed) {
		t.Errorf("got %v; want ErrClosed", err)
	}
}

func TestASessionReadsAnIndexInBulk(t *testing.T) {
	for _, id := range []func(lca.Vertex) lca.Vertex{
		func(v lca.Vertex) lca.Vertex { return v + 5 },
		func(v lca.Vertex) lca.Vertex { return v * v * v },
		func(v lca.Vertex) lca.Vertex { return v * 0x9E3779B97F4A7C15 },
	} {
		const n = 10_000 // several chunks
		lists := map[lca.Vertex][]lca.Vertex{}
		for v := range lca.Vertex(n) {
			lists[id(v)] = []lca.Vertex{id((v + 1) % n), id((v + n - 1) % n), id((v + n/2) % n)}
		}
		from := newSource(lists, hex)
		g := open(t, write(t, from), "")
		var partners [2][]lca.Partner
		for i, strategy := range []lca.Strategy{lca.Local, lca.Whole} {
			session, err := lca.NewProvider().Open(t.Context(), lca.Config{Oracle: g, Strategy: strategy})
			if err != nil {
				t.Fatal(err)
			}
			partners[i], err = session.Match(t.Context(), from.sorted)
			if stats, _ := session.Stats(t.Context()); err != nil || stats.BulkReads != uint64(i) {
				t.Errorf("%s: %d bulk reads, %v", strategy, stats.BulkReads, err)
			}
			_ = session.Close()
		}
		if !slices.Equal(partners[0], partners[1]) {
			t.Error("the two strategies give other partners")
		}
	}
}
