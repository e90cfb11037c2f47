package nsx_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"github.com/nearsight/nearsight/adapters/nsx"
	"github.com/nearsight/nearsight/lca"
)

func TestFailedWriteLeavesTheOldFile(t *testing.T) {
	unordered, oneSided := ring(5, 1), ring(9000, 1)
	slices.Reverse(unordered.sorted)
	oneSided.lists[8500] = append(oneSided.lists[8500], 17)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	for name, c := range map[string]struct {
		source *source
		option nsx.WriteOption
		kind   error
		words  string
	}{
		"one-sided edge":     {oneSided, nil, lca.ErrInconsistent, "8500 lists 17"},
		"unlisted neighbour": {newSource(map[lca.Vertex][]lca.Vertex{1: {2}}, hex), nil, lca.ErrInconsistent, "0x1 lists 0x2"},
		"unordered listing":  {unordered, nil, lca.ErrInconsistent, "out of order"},
		"cancelled":          {ring(9000, 1), nsx.WithProgress(func(uint64) { cancel() }), context.Canceled, ""},
	} {
		t.Run(name, func(t *testing.T) {
			path := write(t, goldenSource())
			if c.option != nil {
				wantFault(t, nsx.Write(ctx, path, c.source, c.option), c.kind, c.words)
			} else {
				wantFault(t, nsx.Write(t.Context(), path, c.source), c.kind, c.words)
			}
			if files, _ := os.ReadDir(filepath.Dir(path)); len(files) != 1 || !bytes.Equal(readFile(t, path), readFile(t, goldenPath)) {
				t.Errorf("the directory holds %v, or the old index has changed", files)
			}
		})
	}
}

func TestWriteKeepsWhatIsNotAnIndex(t *testing.T) {
	dir := t.TempDir()
	edges := writeFile(t, filepath.Join(dir, "edges.txt"), []byte("1 2\n"))
	wantFault(t, nsx.Write(t.Context(), edges, goldenSource()), lca.ErrInvalidOptions, "not an index")
	wantFault(t, nsx.Write(t.Context(), dir, goldenSource()), lca.ErrInvalidOptions, "not a regular file")
	wantFault(t, nsx.Write(t.Context(), filepath.Join(dir, "no", "g.nsx"), goldenSource()), os.ErrNotExist, "cannot create")
	if got := readFile(t, edges); string(got) != "1 2\n" {
		t.Errorf("the edge list is now %q", got)
	}
}

func TestProgress(t *testing.T) {
	var reports []uint64
	err := nsx.Write(t.Context(), filepath.Join(t.TempDir(), "g.nsx"), ring(9000, 1), nsx.WithProgress(func(n uint64) { reports = append(reports, n) }))
	if err != nil || len(reports) < 2 || !slices.IsSorted(reports) || reports[len(reports)-1] != 9000 {
		t.Errorf("reports %v, error %v; want several that rise to 9000", reports, err)
	}
}

func TestKeysAreNotIDs(t *testing.T) {
	keys := map[lca.Vertex]string{1: "0x1", 2: "16", 3: "0x10", 4: "Zo\u00eb", 5: "Zoe\u0308", 6: "twin", 7: "twin", 16: "2", 17: "Jose\u0301"}
	lists := map[lca.Vertex][]lca.Vertex{}
	for v := range keys {
		lists[v] = nil
	}
	g := open(t, write(t, newSource(lists, func(v lca.Vertex) string { return keys[v] })), "")
	got, err := g.Resolve(t.Context(), []string{"0x1", "16", "0x10", "Zo\u00eb", "Zoe\u0308", "2", "Jos\u00e9", "0x6"})
	if want := []lca.Vertex{1, 2, 3, 4, 5, 16, 17, 6}; err != nil || !slices.Equal(got, want) {
		t.Errorf("Resolve: %v, %v; want %v", got, err, want)
	}
	_, err = g.Resolve(t.Context(), []string{"4"})
	wantFault(t, err, lca.ErrUnknownVertex, `"4"`)
	_, err = g.Resolve(t.Context(), []string{"twin"})
	wantFault(t, err, lca.ErrInconsistent, "label of both")
}

func TestLookUpAtAnySpacing(t *testing.T) {
	path := filepath.Join(t.TempDir(), "g.nsx")
	rapid.Check(t, func(r *rapid.T) {
		lists := map[lca.Vertex][]lca.Vertex{}
		for _, v := range rapid.SliceOfN(rapid.Uint64(), 0, 300).Draw(r, "ids") {
			lists[v] = nil
		}
		from := newSource(lists, func(v lca.Vertex) string { return "v" + strconv.FormatUint(v, 10) })
		if err := nsx.Write(t.Context(), path, from); err != nil {
			r.Fatal(err)
		}
		g := open(t, path, "")
		defer g.Close()
		for _, v := range from.sorted {
			_, next := lists[v+1]
			if _, err := g.Degree(v + 1); next == errors.Is(err, lca.ErrUnknownVertex) {
				r.Fatalf("Degree(%d): %v", v+1, err)
			}
			if got, err := g.Resolve(t.Context(), []string{from.label(v)}); err != nil || got[0] != v {
				r.Fatalf("Resolve(%q): %v, %v", from.label(v), got, err)
			}
		}
	})
}

func TestMain(m *testing.M) {
	_ = flag.Set("rapid.seed", "1")
	_ = flag.Set("rapid.checks", "30")
	m.Run()
}
