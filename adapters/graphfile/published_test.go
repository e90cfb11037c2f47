package graphfile_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/lca"
)

// forEachIndexed runs check on each file that the folder's index.tsv lists, with the fields of its row.
func forEachIndexed(t *testing.T, folder string, check func(t *testing.T, path string, fields []string)) {
	index, err := os.ReadFile(filepath.Join(folder, "index.tsv"))
	if err != nil {
		t.Skip("the published files are not beside the checkout")
	}
	for _, line := range strings.Split(strings.TrimSpace(string(index)), "\n")[1:] {
		fields := strings.Split(line, "\t")
		t.Run(fields[0], func(t *testing.T) {
			t.Parallel()
			check(t, filepath.Join(folder, fields[0]), fields)
		})
	}
}

// counts returns the vertices, the edges and the largest degree.
func counts(t *testing.T, g lca.Oracle) string {
	info := must(g.(whole).Info(t.Context()))
	return fmt.Sprint(info.Vertices, info.Edges, info.MaxDegree)
}

func TestPublishedGraphs(t *testing.T) {
	forEachIndexed(t, "../../../shared/graphs", func(t *testing.T, path string, fields []string) {
		// Without its name, a file has only its content to go by.
		file := must(os.Open(path))
		defer file.Close()
		for _, g := range []lca.Oracle{must(graphfile.Open(t.Context(), path, "")), must(graphfile.Read(t.Context(), file, "input", options{}))} {
			if got, want := counts(t, g), strings.Join(fields[2:5], " "); got != want {
				t.Errorf("vertices, edges and largest degree are %s, want %s", got, want)
			}
		}
	})
}

// causes has what the error must say about each awkward file that is not read.
var causes = map[string]string{
	"edge_id_first.csv":               "`from` and `to`",
	"gephi_nodes_table.csv":           "a table of vertices",
	"cytoscape_edge_table.csv":        "`from` and `to`",
	"STRING_network_default_edge.csv": "`from` and `to`",
	"kg_triples.tsv":                  "may name a relation",
	"disease.net.default.xlsx":        "may name a relation",
	"spaced.adjlist":                  "one name with a space",
	"weighted.lgl":                    "LGL is not read",
	"empty.csv":                       "the file is empty",
	"missing_column.csv":              `"weight" holds fractions`,
	"multi_target.csv":                "a list of vertices",
}

func TestAwkwardFilesAreReadOrExplained(t *testing.T) {
	forEachIndexed(t, "../../../shared/files", func(t *testing.T, path string, fields []string) {
		g, err := graphfile.Open(t.Context(), path, "")
		switch cause, want := causes[fields[0]], strings.Join(fields[2:5], " "); {
		case fields[1] == "tell" && cause != "":
			if err == nil || !strings.Contains(err.Error(), cause) {
				t.Errorf("the error is %v, want %q", err, cause)
			}
		case err != nil:
			t.Fatal(err)
		case counts(t, g) != want:
			t.Errorf("vertices, edges and largest degree are %s, want %s", counts(t, g), want)
		}
	})
}
