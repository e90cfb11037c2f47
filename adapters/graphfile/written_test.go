package graphfile_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"
)

const writtenFolder = "testdata/written"

// written returns a file that write.py has had another program write.
func written(name string) string {
	return string(must(os.ReadFile(filepath.Join(writtenFolder, name))))
}

// The answers depend on the graph alone, and a snapshot token is its checksum.
func TestOneGraphAsOtherProgramsWriteIt(t *testing.T) {
	const edges = "007-Birch=2.5 007-Fir, Douglas=4 Ash-Birch=0.75 Ash-Cedar tree=2 Birch-Cedar tree=1 Cedar tree-Épicéa=3.5 Fir, Douglas-Épicéa=0.125"
	ranks := filepath.Join(writtenFolder, "vertices.parquet")
	ranked := scores{Weight: "weight", Priority: "rank"}
	want := must(read("input", written("networkx.graphml"), options{Scores: ranked}))
	if got := render(want); !strings.Contains(got, "007^1") || !strings.Contains(got, "Épicéa^6") {
		t.Errorf("the priorities are %s", got)
	}
	for _, path := range must(filepath.Glob(filepath.Join(writtenFolder, "*.*"))) {
		name := filepath.Base(path)
		o := options{Scores: ranked}
		switch program, _, _ := strings.Cut(name, "."); {
		case program == "write", program == "types", program == "vertices":
			continue
		case strings.HasSuffix(name, "edgelist"), strings.HasSuffix(name, "ncol"):
			o.Scores.Weight, o.Vertices = "value", ranks
		case name == "igraph.net", program != "igraph" && program != "networkx":
			o.Vertices = ranks
		case program == "igraph":
			o.Label = "name"
		}
		if name == "openpyxl.xlsx" { // Its sheet Nodes may have vertices that no edge has.
			sample{content: written(name), want: "!several sheets hold a table"}.check(t)
			o.Sheet = "Edges"
		}
		sample{content: written(name), want: edges, options: options{Label: o.Label, Sheet: o.Sheet, Scores: scores{Weight: o.Scores.Weight}}}.check(t)
		if g, err := read(name, written(name), o); err != nil || g.Snapshot() != want.Snapshot() {
			t.Errorf("%s with its priorities is another graph (error: %v)", name, err)
		}
	}
}

func TestParquet(t *testing.T) {
	types, pairs := written("types.parquet"), written("pyarrow.zstd.parquet")
	type row struct {
		A     int    `parquet:"a"`
		B     int    `parquet:"b"`
		C     int    `parquet:"c"`
		Label string `parquet:"__index_level_0__"`
	}
	var matrix strings.Builder
	must(0, parquet.Write(&matrix, []row{{0, 5, 0, "a"}, {5, 0, 7, "b"}, {0, 7, 0, "c"}}))
	checkAll(t, []sample{
		scored(byValue, matrix.String(), "a-b=5 b-c=7"),
		{content: types, want: "1-2 18446744073709551615-4294967295", options: options{From: "u64", To: "u32"}},
		{content: types, want: "3-NA 4-two\nlines", options: options{From: "gaps", To: "na", Null: []string{"none"}}},
		{content: types, want: "1969-12-31-4=9 2020-01-02-3=-1.5", options: options{From: "gaps", To: "day", Scores: scores{Weight: "pair.score", DefaultWeight: "9"}}},
		{content: types, want: "!row 2: the edge has no weight", options: options{From: "u64", To: "u32", Scores: scores{Weight: "pair.score"}}},
		{content: "PAR1 TP53\nTP53 PAR1\n", want: "PAR1-TP53"},
		{content: "1 2\n", want: "!does not start as parquet does", options: options{Format: "parquet"}},
	})
	for size := 5; size < len(pairs); size += 7 {
		sample{content: pairs[:size], want: "!truncated"}.check(t)
	}
}

func TestPandasIndexInParquetComesFirst(t *testing.T) {
	type row struct {
		A     int `parquet:"7"`
		B     int `parquet:"8"`
		C     int `parquet:"9"`
		Label int `parquet:"node"`
	}
	var file strings.Builder
	must(0, parquet.Write(&file, []row{{0, 1, 0, 7}, {1, 0, 1, 8}, {0, 1, 0, 9}}, parquet.KeyValueMetadata("pandas", `{"index_columns": ["node"]}`)))
	sample{content: file.String(), want: "7-8 8-9"}.check(t)
}
