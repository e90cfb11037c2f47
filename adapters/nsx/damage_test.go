package nsx_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nearsight/nearsight/adapters/nsx"
	"github.com/nearsight/nearsight/lca"
)

const alice, big = 0x508b2abb65a03907, math.MaxUint64

// The graph in testdata/v1.nsx: numbers, a name, two keys, an isolated vertex and three widths.
var (
	goldenLists  = map[lca.Vertex][]lca.Vertex{1: {2, 300}, 2: {1, 300, alice}, 7: nil, 300: {1, 2}, alice: {2, big}, big: {alice}}
	goldenLabels = map[lca.Vertex]string{1: "1", 2: "2", 7: "0x7", 300: "Zo\u00eb", alice: "alice", big: "42"}
)

const goldenPath, goldenToken = "testdata/v1.nsx", "nsx-59a62c8406ac1aea54aa6eb00a9a5562"

func goldenSource() *source {
	return newSource(goldenLists, func(v lca.Vertex) string { return goldenLabels[v] })
}

func readFile(t testing.TB, path string) []byte {
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func writeFile(t testing.TB, path string, data []byte) string {
	if err := os.WriteFile(path, data, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func wantFault(t *testing.T, err, kind error, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v; want %q that says %q", err, kind, words)
	}
}

// expecter returns a function that records a call's fault, or its answer if that is not the one wanted.
func expecter(faults *[]error, wrong *[]string) func(want any) func(any, error) {
	return func(want any) func(any, error) {
		return func(got any, err error) {
			if err != nil {
				*faults = append(*faults, err)
			} else if fmt.Sprint(got) != fmt.Sprint(want) {
				*wrong = append(*wrong, fmt.Sprintf("got %v; want %v", got, want))
			}
		}
	}
}

// readGolden reads all of the golden graph. It returns the faults met, and any wrong answers.
func readGolden(ctx context.Context, g *nsx.Graph) (faults []error, wrong []string) {
	expect := expecter(&faults, &wrong)
	sorted := goldenSource().sorted
	expect(lca.Info{Vertices: 6, Edges: 5, MaxDegree: 3, Format: "nsx"})(g.Info(ctx))
	expect(goldenToken)(g.Snapshot(), nil)
	for i, v := range sorted {
		expect(goldenLists[v])(g.AppendNeighbors(nil, v))
		expect(len(goldenLists[v]))(g.Degree(v))
		expect(sorted[i:])(g.Vertices(ctx, v, 10))
		expect([]string{goldenLabels[v]})(g.Labels(ctx, []lca.Vertex{v}))
		expect([]lca.Vertex{v})(g.Resolve(ctx, []string{goldenLabels[v]}))
	}
	return faults, wrong
}

// Every later release must read this file. Never write it again.
func TestVersion1(t *testing.T) {
	if faults, wrong := readGolden(t.Context(), open(t, goldenPath, goldenToken)); faults != nil || wrong != nil {
		t.Error(faults, wrong)
	}
	if !bytes.Equal(readFile(t, write(t, goldenSource())), readFile(t, goldenPath)) {
		t.Error("the same graph no longer gives the same bytes, and so the same token")
	}
}

func TestEveryFlippedByte(t *testing.T) {
	t.Run("version 1", func(t *testing.T) { flipEveryByte(t, readFile(t, goldenPath), readGolden, 196, 224) })
	t.Run("version 2", func(t *testing.T) { flipEveryByte(t, readFile(t, v2Path), readVersion2, 224, 224) })
}

// flipEveryByte expects a fault from all but the padding between the payloads and the tables.
func flipEveryByte(t *testing.T, golden []byte, read func(context.Context, *nsx.Graph) ([]error, []string), payloadsEnd, tablesAt int) {
	path := filepath.Join(t.TempDir(), "damaged.nsx")
	for i := range golden {
		for _, flip := range []byte{0x01, 0x80, 0xff} {
			data := slices.Clone(golden)
			data[i] ^= flip
			g, err := nsx.Open(t.Context(), writeFile(t, path, data), "")
			faults, wrong := []error{err}, []string(nil)
			if err == nil {
				faults, wrong = read(t.Context(), g)
				_ = g.Close()
			}
			if wrong != nil || (faults == nil) != (payloadsEnd <= i && i < tablesAt) {
				t.Fatalf("byte %d ^ %#x: faults %v, wrong answers %v", i, flip, faults, wrong)
			}
			for _, err := range faults {
				wantFault(t, err, lca.ErrBadGraph, "damaged.nsx")
			}
		}
	}
}

func TestOpenRefuses(t *testing.T) {
	golden, dir := readFile(t, goldenPath), t.TempDir()
	refuse := func(path, words string) {
		t.Helper()
		_, err := nsx.Open(t.Context(), path, "")
		wantFault(t, err, lca.ErrBadGraph, words)
	}
	path := filepath.Join(dir, "bad.nsx")
	refuse(path, "bad.nsx")
	refuse(dir, "not a regular file")
	refuse(writeFile(t, path, nil), "not an index")
	refuse(writeFile(t, path, []byte("1 2\n")), "not an index")
	refuse(writeFile(t, path, []byte(nsx.Magic+"\x04\x00\x00\x00")), "version 4")
	for _, whole := range [][]byte{golden, readFile(t, v2Path)} {
		refuse(writeFile(t, path, append(slices.Clone(whole), 0)), "after its end")
		for size := len(nsx.Magic); size < len(whole); size++ {
			refuse(writeFile(t, path, whole[:size]), "truncated")
		}
		// The other version, both kinds of weight, and an unknown flag, under a valid checksum.
		for _, flip := range [][2]byte{{8, 3}, {12, 2}, {12, 16}} {
			data := slices.Clone(whole)
			data[flip[0]] ^= flip[1]
			fixChecksums(data)
			refuse(writeFile(t, path, data), "header that is damaged")
		}
	}
	_, err := nsx.Open(t.Context(), goldenPath, "nsx-0")
	wantFault(t, err, lca.ErrSnapshotExpired, "token")
}

// ring joins each vertex to those a step away.
func ring(n, step lca.Vertex) *source {
	lists := make(map[lca.Vertex][]lca.Vertex, n)
	for v := range n {
		lists[v] = []lca.Vertex{(v + step) % n, (v + n - step) % n}
	}
	return newSource(lists, nil)
}

func TestChangedWhileMapped(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows does not let a mapped file be truncated")
	}
	const n, v = 5000, 4000
	old, other := readFile(t, write(t, ring(n, 1))), readFile(t, write(t, ring(n, 2)))
	for name, c := range map[string]struct {
		data []byte
		kind error
	}{
		"emptied":             {nil, lca.ErrSnapshotExpired},
		"halved":              {old[:len(old)/2], lca.ErrSnapshotExpired},
		"another index":       {other, lca.ErrSnapshotExpired},
		"another index's end": {slices.Concat(old[:1000], other[1000:]), lca.ErrBadGraph},
		"zeroed lists":        {slices.Concat(old[:128], make([]byte, 19_000), old[19_128:]), lca.ErrBadGraph},
	} {
		t.Run(name, func(t *testing.T) {
			path := writeFile(t, filepath.Join(t.TempDir(), "ring.nsx"), old)
			g := open(t, path, "")
			if _, err := g.AppendNeighbors(nil, v); err != nil {
				t.Fatal(err)
			}
			writeFile(t, path, c.data)
			_, err := g.AppendNeighbors(nil, v)
			wantFault(t, err, c.kind, "ring.nsx")
		})
	}

	path := write(t, ring(n, 1))
	g := open(t, path, "")
	if err := nsx.Write(t.Context(), path, ring(n, 2)); err != nil {
		t.Fatal(err)
	}
	if got, err := g.AppendNeighbors(nil, v); err != nil || !slices.Equal(got, []lca.Vertex{v - 1, v + 1}) {
		t.Errorf("after Write replaced the file: %v, %v; want the old list", got, err)
	}
}

func TestCloseDuringReads(t *testing.T) {
	for range 20 {
		g := open(t, goldenPath, "")
		var started, readers sync.WaitGroup
		for range 4 {
			started.Add(1)
			readers.Go(func() {
				started.Done()
				for {
					faults, wrong := readGolden(t.Context(), g)
					if wrong != nil {
						t.Error(wrong)
					}
					if faults != nil {
						wantFault(t, faults[0], lca.ErrClosed, "v1.nsx")
						return
					}
				}
			})
		}
		started.Wait()
		_ = g.Close()
		readers.Wait()
	}
}

// fixChecksums recomputes every checksum as docs/stored-formats.md says, so that the fuzzer gets past them.
func fixChecksums(data []byte) {
	le, size := binary.LittleEndian, uint64(len(data))
	sum := func(b []byte) uint32 { return crc32.Checksum(b, crc32.MakeTable(crc32.Castagnoli)) }
	if size < 128 {
		return
	}
	le.PutUint32(data[124:], sum(data[:124]))
	for at := max(le.Uint64(data[40:]), 128); at <= size-32; at += 32 {
		row := data[at:]
		from, length := le.Uint64(row[8:]), uint64(le.Uint32(row[16:]))*uint64(le.Uint32(row[20:]))
		if from <= size && length <= size-from {
			le.PutUint32(row[24:], sum(data[from:from+length]))
		}
		le.PutUint32(row[28:], sum(row[:28])^le.Uint32(data[64:])^uint32(at/32))
	}
}

func FuzzRead(f *testing.F) {
	golden := readFile(f, goldenPath)
	for _, whole := range [][]byte{golden, readFile(f, v2Path)} {
		f.Add(whole)
		for i := 8; i < len(whole); i += 7 {
			data := slices.Clone(whole)
			data[i] ^= byte(i)
			f.Add(data)
		}
	}
	path := filepath.Join(f.TempDir(), "fuzzed.nsx")
	f.Fuzz(func(t *testing.T, data []byte) {
		data = slices.Clone(data)
		fixChecksums(data)
		g, err := nsx.Open(t.Context(), writeFile(t, path, data), "")
		if err != nil {
			wantFault(t, err, lca.ErrBadGraph, "")
			return
		}
		defer g.Close()
		faults, wrong := readGolden(t.Context(), g)
		if bytes.Equal(data, golden) && (faults != nil || wrong != nil) {
			t.Error(faults, wrong)
		}
		if a, err := g.ReadAll(t.Context(), lca.BulkRequest{MaxBytes: 1 << 20}); err == nil {
			if slices.ContainsFunc(a.Targets, func(slot uint32) bool { return int(slot) >= len(a.Offsets)-1 }) {
				t.Errorf("the targets %v pass the last slot", a.Targets)
			}
		}
		vertices, _ := g.Vertices(t.Context(), 0, 100)
		for _, v := range vertices {
			if list, err := g.AppendNeighbors(nil, v); err == nil && (!slices.IsSorted(list) || slices.Contains(list, v)) {
				t.Errorf("vertex %d has the list %v", v, list)
			}
			checkScoresFit(t, g, v)
		}
	})
}

func TestChecksumsAreAsSpecified(t *testing.T) {
	for _, path := range []string{goldenPath, v2Path} {
		data := readFile(t, path)
		if fixChecksums(data); !bytes.Equal(data, readFile(t, path)) {
			t.Errorf("the checksums of %s are not those of docs/stored-formats.md", path)
		}
	}
}
