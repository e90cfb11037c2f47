package graphfile_test

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"github.com/parquet-go/parquet-go"
	"github.com/ulikunitz/xz"

	"github.com/nearsight/nearsight/adapters/graphfile"
)

func xzed(s string) string { return xzedWith(xz.WriterConfig{DictCap: 1 << 12}, s) }

func xzedWith(config xz.WriterConfig, s string) string {
	var b bytes.Buffer
	w := must(config.NewWriter(&b))
	must(io.WriteString(w, s))
	must(0, w.Close())
	return b.String()
}

// withWindow changes the window that the first block asks for, to 2^(12 + code/2) bytes.
func withWindow(packed string, code byte) string {
	b := []byte(packed)
	header := b[12:24]
	header[4] = code
	binary.LittleEndian.PutUint32(header[8:], crc32.ChecksumIEEE(header[:8]))
	return string(b)
}

// zipped takes the name and the content of each member in turn.
func zipped(members ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for ; len(members) > 0; members = members[2:] {
		must(io.WriteString(must(w.Create(members[0])), members[1]))
	}
	must(0, w.Close())
	return b.String()
}

func TestXZ(t *testing.T) {
	edges := spellings["edgelist"]
	blocks := xzedWith(xz.WriterConfig{DictCap: 1 << 12, BlockSize: 10, CheckSum: xz.SHA256}, edges)
	checkAll(t, []sample{
		{content: blocks, want: theGraph},
		{content: xzedWith(xz.WriterConfig{DictCap: 1 << 12, NoCheckSum: true}, edges), want: theGraph},
		{content: xzed(edges[:9]) + "\x00\x00\x00\x00" + xzed(edges[9:]), want: theGraph},
		{content: xzed(strings.Repeat("1 2\n", 1000)), want: "1-2"},
		{content: withWindow(xzed(edges), 40), want: "!needs a window over"},
		{content: xzed(edges) + withWindow(xzed(edges), 40), want: "!needs a window over"},
		{content: strings.Repeat(withWindow(xzed("1 2\n"), 22), 2000), want: "1-2"},
	})
	for size := 6; size < len(blocks); size++ {
		sample{content: blocks[:size], want: "!truncated"}.check(t)
	}
}

func TestZipHoldsOneGraph(t *testing.T) {
	checkAll(t, []sample{
		{content: zipped("x/", "", "README.txt", "3 4", "__MACOSX/x/._a.txt", "3 4", "x/.DS_Store", "", "x/a.txt", "1 2\n"), want: "1-2"},
		{content: zipped("a.txt", "about it", "a.sif", "1 pp 2\n"), want: "1-2"},
		{content: zipped("../a.txt.gz", gzipped("1 2\n")), want: "1-2"},
		{content: zipped("a.xlsx", workbook(rows("source target", "1 2"))), want: "1-2"},
		{content: gzipped(zipped("a", "1 2\n")), want: "1-2"},
		{content: zipped("a.txt", "1 2\n", "b.txt", "3 4\n"), want: `!2 files, such as ["a.txt" "b.txt"]`},
		{content: zipped("README", "1 2\n"), want: "!holds no file"},
		{content: zipped("a", zipped("b", zipped("c", "1 2\n"))), want: "!more than 2 times"},
		{content: zipped("edges-1.csv", "1,2\n", "part-2.csv", "3,4\n"), want: "!2 files"},
		{content: zipped("a.edges", "1 2\n", "b.txt", "3 4\n"), want: "!2 files"},
	})
}

func TestAPipedArchiveLeavesNoCopy(t *testing.T) {
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	pipe := io.MultiReader(strings.NewReader(zipped("a", spellings["csv"])))
	if got := render(must(graphfile.Read(t.Context(), pipe, "input", options{})).(whole)); got != theGraph || len(must(os.ReadDir(temp))) > 0 {
		t.Errorf("got %s, and left %v", got, must(os.ReadDir(temp)))
	}
}

// repeating yields a text for ever.
type repeating struct{ text, unread string }

func (r *repeating) Read(p []byte) (int, error) {
	if r.unread == "" {
		r.unread = r.text
	}
	n := copy(p, r.unread)
	r.unread = r.unread[n:]
	return n, nil
}

func TestEndlessExpansionIsRefusedInLittleMemory(t *testing.T) {
	edges := strings.Repeat("1 2\n", 1<<18)
	type pair struct {
		Source string `parquet:"source,dict"`
		Target string `parquet:"target,dict"`
	}
	var table bytes.Buffer
	w := parquet.NewGenericWriter[pair](&table)
	for range 100 {
		must(w.Write(slices.Repeat([]pair{{strings.Repeat("a", 1000), "b"}}, 1000)))
	}
	must(0, w.Close())
	for name, r := range map[string]io.Reader{
		"gzip":    &repeating{text: gzipped(edges)},
		"twice":   &repeating{text: gzipped(strings.Repeat(gzipped("1 2\n2 3\n"+edges[:1<<12]), 1000))},
		"xz":      &repeating{text: xzed(edges)},
		"zip":     strings.NewReader(zipped("a.txt", strings.Repeat(edges, 64))),
		"xlsx":    strings.NewReader(workbook(strings.Repeat("<!--"+edges[:1<<19]+"-->", 128))),
		"parquet": &table,
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := graphfile.Read(t.Context(), r, "input", options{})
		runtime.ReadMemStats(&after)
		if allocated := (after.TotalAlloc - before.TotalAlloc) >> 20; err == nil || !strings.Contains(err.Error(), "expands to more than") || allocated > 512 {
			t.Errorf("%s: %v, having allocated %d MiB", name, err, allocated)
		}
	}
}

func TestAFileOfNewLinesMayExpandFurther(t *testing.T) {
	const edges = 10_000
	var packed bytes.Buffer
	w, note := must(zstd.NewWriter(&packed)), strings.Repeat("x", 6000)
	for i := range edges {
		fmt.Fprintf(w, "%d %d %s\n", i, i+1, note)
	}
	must(0, w.Close())
	if plain := edges * len(note); plain < 32<<20+250*packed.Len() {
		t.Fatalf("%d bytes from %d are within the limit for any file", plain, packed.Len())
	}
	if got, want := counts(t, must(read("input", packed.String(), options{}))), fmt.Sprint(edges+1, edges, 2); got != want {
		t.Errorf("got the counts %s, want %s", got, want)
	}
}

func FuzzContainers(f *testing.F) {
	for _, content := range []string{xzed("1 2\n") + xzed("2 3\n"), zipped("a.txt", "1 2\n"), written("duckdb.parquet"), written("types.parquet"), written("pyarrow.zstd.parquet")} {
		f.Add(content)
	}
	f.Fuzz(func(t *testing.T, content string) { checkSane(t, content, options{}) })
}
