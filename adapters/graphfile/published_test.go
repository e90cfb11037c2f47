package graphfile_test

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"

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

// causes has what the error or the warning must say about each awkward file that is not read rightly.
var causes = map[string]string{
	"edge_id_first.csv":               "is a row key",
	"gephi_nodes_table.csv":           "a table of vertices",
	"cytoscape_edge_table.csv":        "holds both ends",
	"STRING_network_default_edge.csv": "holds both ends",
	"kg_triples.tsv":                  "as of relations",
	"spaced.adjlist":                  "one name with a space",
	"weighted.lgl":                    "LGL is not read",
	"empty.csv":                       "the file is empty",
	"missing_column.csv":              `"weight" holds fractions`,
	"multi_target.csv":                "a list of vertices",
}

func TestAwkwardFilesAreReadOrExplained(t *testing.T) {
	forEachIndexed(t, "../../../shared/files", func(t *testing.T, path string, fields []string) {
		var log bytes.Buffer
		g, err := graphfile.Open(hclog.WithContext(t.Context(), hclog.New(&hclog.LoggerOptions{Output: &log})), path, "")
		want, said := strings.Join(fields[2:5], " "), fmt.Sprint(err, &log)
		if cause := causes[fields[0]]; fields[1] == "tell" && cause != "" {
			if !strings.Contains(said, cause) {
				t.Errorf("the messages are %s, want %q", said, cause)
			}
			o, ok := suggestedEnds(said)
			if !ok {
				return
			}
			g, err = graphfile.Open(t.Context(), must(graphfile.URL(path, o)), "")
		}
		if err != nil {
			t.Fatal(err)
		}
		if got := counts(t, g); got != want {
			t.Errorf("vertices, edges and largest degree are %s, want %s", got, want)
		}
	})
}
