package graphfile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/nearsight/nearsight/adapters/graphfile"
)

func parquetOf[T any](rows ...T) string {
	var file strings.Builder
	must(0, parquet.Write(&file, rows))
	return file.String()
}

func TestParquetIDsKeepTheirType(t *testing.T) {
	type floats struct {
		Source float32 `parquet:"source"`
		Target float32 `parquet:"target"`
	}
	checkAll(t, []sample{
		{content: saved("double_ids.parquet"), want: "!digits"},
		{content: parquetOf(floats{1, 2}), want: "1-2"},
		{content: parquetOf(floats{1, 1<<24 + 1}), want: "!digits"},
	})
	if got := counts(t, must(read("input", saved("string_ids.parquet"), options{}))); got != "6 3 1" {
		t.Errorf("got the counts %s, want 6 3 1", got)
	}
}

func TestParquetListsOfNeighbors(t *testing.T) {
	type lists struct {
		Neighbors []int64   `parquet:"neighbors,list"`
		W         []float64 `parquet:"w"`
		ID        int64     `parquet:"id"`
	}
	type withDegree struct {
		Name   int64   `parquet:"a"`
		Degree int64   `parquet:"b"`
		Near   []int64 `parquet:"c,list"`
	}
	type tagged struct {
		Tags   []string `parquet:"tags,list"`
		Source int64    `parquet:"source"`
		Target int64    `parquet:"target"`
	}
	long := lists{ID: 1, Neighbors: make([]int64, 1000), W: make([]float64, 1000)} // It spans several batches.
	long.Neighbors[999], long.W[999] = 2, 5
	checkAll(t, []sample{
		scored(byW, parquetOf(lists{[]int64{1, 3}, []float64{5, 7}, 2}, lists{ID: 4}), "1-2=5 2-3=7 4"),
		scored(byW, parquetOf(long, lists{[]int64{3}, []float64{7}, 2}), "0-1=0 1-2=5 2-3=7"),
		scored(byW, parquetOf(lists{[]int64{1, 3}, []float64{5}, 2}), "!has no weight"),
		{content: parquetOf(withDegree{1, 2, []int64{5, 6}}), want: "!`from` and `to`"},
		{content: parquetOf(withDegree{1, 2, []int64{5, 6}}), want: "1-5 1-6", options: options{From: "a", To: "c"}},
		{content: parquetOf(tagged{[]string{"x", "y"}, 1, 2}, tagged{nil, 2, 3}), want: "1-2 2-3"},
	})
}

func TestAFolderOfParquetParts(t *testing.T) {
	type pair struct {
		Source int64 `parquet:"source"`
		Target int64 `parquet:"target"`
	}
	type other struct {
		Source int64 `parquet:"source"`
		Dst    int64 `parquet:"dst"`
	}
	one, two := parquetOf(pair{1, 2}), parquetOf(pair{2, 3})
	for want, files := range map[string][]string{
		theWeights:       {"w=5/part-0.parquet", one, "w=7/part-0.parquet", two, "w=7/.part-0.parquet.crc", "x", "_SUCCESS", ""},
		"columns differ": {"a.parquet", one, "b.parquet", parquetOf(other{2, 3})},
		"truncated":      {"a.parquet", one, "b.parquet", two[:len(two)-9]},
		"not Parquet":    {"a.parquet", one, "b.csv", "2,3\n"},
		"not written in": {"a.parquet", one, "_temporary/0/b.parquet", two},
		"deleted rows":   {"a.parquet", one, "_delta_log/0.json", "{}"},
		"no Parquet":     {"_SUCCESS", ""},
	} {
		folder := t.TempDir()
		for ; len(files) > 0; files = files[2:] {
			path := filepath.Join(folder, files[0])
			must(0, os.MkdirAll(filepath.Dir(path), 0o700))
			must(0, os.WriteFile(path, []byte(files[1]), 0o600))
		}
		url := must(graphfile.URL(folder, options{Scores: byW}))
		g, err := graphfile.Open(t.Context(), url, "")
		if err == nil {
			g, err = graphfile.Open(t.Context(), url, g.(whole).Snapshot())
		}
		if err == nil && render(g.(whole)) != want || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("want %s, got another graph or the error %v", want, err)
		}
	}
}

func TestParquetRowGroupsGiveTheGraphOfTheCSV(t *testing.T) {
	type row struct {
		Note   string  `parquet:"note,optional"`
		Source string  `parquet:"source,dict"`
		Target int64   `parquet:"target"`
		W      float64 `parquet:"w"`
	}
	rows, csv := make([]row, 6000), []byte("source,target,w\n")
	for i := range rows {
		rows[i] = row{strings.Repeat("x", i%3), fmt.Sprint("v", i%700), int64(i % 901), float64(i) / 8}
		csv = fmt.Appendf(csv, "%s,%d,%v\n", rows[i].Source, rows[i].Target, rows[i].W)
	}
	var file strings.Builder
	must(0, parquet.Write(&file, rows, parquet.MaxRowsPerRowGroup(700)))
	got, want := must(read("input", file.String(), options{Scores: byW})), must(read("input", string(csv), options{Scores: byW}))
	if got.Snapshot() != want.Snapshot() {
		t.Errorf("got the counts %s, want %s, or other weights", counts(t, got), counts(t, want))
	}
}
