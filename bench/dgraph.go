package main

import (
	"cmp"
	"path/filepath"
	"strings"
)

// dgraphAll runs a benchmark of the adapter's, which owns the read-out.
func dgraphAll(r *run) {
	const name = "BenchmarkMatchAll"
	metrics, reason := r.goTest("./adapters/dgraph", name, "1x", true)
	r.recordUnless(reason, "`match --all` on Dgraph, 1,000,000 vertices: time as a multiple of reading the graph out",
		metrics(name, "all/read-out"), atMost(1.5))
}

// dgraphReal loads the real graphs that have a power law into Dgraph.
func dgraphReal(r *run) {
	const name = "BenchmarkFiles"
	graphs, missing := r.realGraphs("as-22july06.gml", "Email-Enron.txt", "musae_git_edges.csv")
	var paths, rows []string
	for _, g := range graphs {
		paths = append(paths, must(filepath.Abs(filepath.Join(r.graphs, g.file))))
	}
	metrics, reason := r.goTest("./adapters/dgraph", name, "1x", true, "-graphs="+strings.Join(paths, string(filepath.ListSeparator)))
	if reason != "" {
		graphs = nil
	}
	for _, g := range graphs {
		cells := []string{g.file}
		for _, work := range []string{"mis", "1000-mis", "1000-color", "all"} {
			cells = append(cells, number(metrics(name+"/"+g.file, work+"/read-out")))
		}
		rows = append(rows, row(cells...))
	}
	r.table([]string{"Graph", "One MIS question", "1,000 MIS questions", "1,000 colours", "`match --all`"}, rows, cmp.Or(reason, missing))
}
