package main

import (
	"archive/zip"
	"bufio"
	"bytes"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/parquet-go/parquet-go"
	"github.com/ulikunitz/xz"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/lca"
)

// graphWriter writes a random graph of n vertices and 5n edges in some format.
type graphWriter func(w io.Writer, n int)

// textFormat has a head that may give the number of vertices, a row for each edge, and a tail.
func textFormat(head, edge, tail string) graphWriter {
	return func(w io.Writer, n int) {
		must(w.Write(bytes.ReplaceAll([]byte(head), []byte("%d"), fmt.Append(nil, n))))
		randomEdges(n, 10)(func(u, v int) { fmt.Fprintf(w, edge, u+1, v+1) })
		must(io.WriteString(w, tail))
	}
}

var writeEdgeList = textFormat("", "%d %d\n", "")

func writeXZ(w io.Writer, n int) {
	packed := must(xz.NewWriter(w))
	writeEdgeList(packed, n)
	check(packed.Close())
}

func zipOf(members map[string]graphWriter) graphWriter {
	return func(w io.Writer, n int) {
		archive := zip.NewWriter(w)
		for name, write := range members {
			write(must(archive.Create(name)), n)
		}
		check(archive.Close())
	}
}

func constant(text string) graphWriter {
	return func(w io.Writer, _ int) { must(io.WriteString(w, text)) }
}

func writeParquet(w io.Writer, n int) {
	type edge struct{ Source, Target int64 }
	var edges []edge
	randomEdges(n, 10)(func(u, v int) { edges = append(edges, edge{int64(u), int64(v)}) })
	check(parquet.Write(w, edges, parquet.Compression(&parquet.Snappy)))
}

var fileFormats = []struct {
	name, suffix string
	write        graphWriter
}{
	{"edge list", "txt", writeEdgeList},
	{"edge list in xz", "xz", writeXZ},
	{"edge list in zip", "zip", zipOf(map[string]graphWriter{"edges.txt": writeEdgeList})},
	{"Parquet", "parquet", writeParquet},
	{"xlsx", "xlsx", zipOf(map[string]graphWriter{
		"xl/workbook.xml":            constant(`<workbook><sheet name="edges" id="1"/></workbook>`),
		"xl/_rels/workbook.xml.rels": constant(`<Relationships><Relationship Id="1" Type="worksheet" Target="sheet.xml"/></Relationships>`),
		"xl/sheet.xml":               textFormat("<worksheet><sheetData>", "<row><c><v>%d</v></c><c><v>%d</v></c></row>", "</sheetData></worksheet>"),
	})},
	{"JSON, node-link", "json", textFormat(`{"links":[`, `{"source":%d,"target":%d},`, `{"source":1,"target":2}]}`)},
	{"JSON Lines", "jsonl", textFormat("", `{"source":%d,"target":%d}`+"\n", "")},
	{"JSON, Dgraph's export", "json", textFormat("[\n", `{"uid":"%#x","knows":[{"uid":"%#x"}]},`+"\n", `{"uid":"0x1","name":"a"}]`)},
	{"GEXF", "gexf", textFormat("<gexf><graph><edges>\n", `<edge source="%d" target="%d"/>`+"\n", "</edges></graph></gexf>")},
	{"Pajek", "net", textFormat("*Vertices %d\n*Edges\n", "%d %d\n", "")},
	{"DOT", "dot", textFormat("graph {\n", "%d -- %d;\n", "}")},
	{"SIF", "sif", textFormat("", "%d pp %d\n", "")},
}

// formats loads one graph, and one of a tenth the size, in each format. A sheet holds about a million rows.
func formats(r *run) {
	n := r.scaled(200_000)
	var rows []string
	var worst float64
	for _, f := range fileFormats {
		loader := func(n int) func() float64 {
			file := must(os.Create(filepath.Join(r.temp, fmt.Sprint(n, ".", f.suffix))))
			w := bufio.NewWriter(file)
			f.write(w, n)
			check(w.Flush())
			check(file.Close())
			return func() float64 {
				var g lca.Oracle
				took := seconds(func() { g = must(graphfile.Open(r.ctx, file.Name(), "")) })
				if info := must(g.(lca.Describer).Info(r.ctx)); n > 100 && int(info.Edges) < 4*n {
					check(fmt.Errorf("%s: only %d edges were read", f.name, info.Edges))
				}
				return took
			}
		}
		small, large := loader(n/10), loader(n)
		var times []float64
		ratio := median(3, func() float64 {
			times = append(times, large())
			return times[len(times)-1] / median(3, small)
		})
		worst = max(worst, ratio)
		rows = append(rows, row(f.name, number(middle(times)*1e9/float64(5*n)), number(ratio)))
	}
	r.record("Loading "+count(5*n)+" edges: time as a multiple of a tenth of the edges, in the worst format", worst, atMost(15))
	r.table([]string{"Format", "Nanoseconds an edge", "Time as a multiple of a tenth of the edges"}, rows)
}
