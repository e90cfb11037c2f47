package graphfile_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/lca"
)

func TestSaveDecisionChangesOnlyItsRows(t *testing.T) {
	const header = "source,target,decision\n"
	for name, test := range map[string]struct {
		file, sides, old string
		pair             [2]string
		decision         lca.Decision
		want             string // empty if it is refused
	}{
		"a new file":        {"d.csv", "", "", [2]string{"a,\"b", "c"}, lca.Same, header + "\"a,\"\"b\",c,same\n"},
		"a new TSV":         {"d.tsv", "", "", [2]string{"1", "2"}, lca.Different, "source\ttarget\tdecision\n1\t2\tdifferent\n"},
		"only created":      {"d.csv", "", "", [2]string{}, "", header},
		"replaced":          {"d.csv", "", header + "b,a,different\nc,d,same\na,b,different", [2]string{"a", "b"}, lca.Same, header + "c,d,same\na,b,same\n"},
		"the rest moves up": {"d.csv", "", header + "1,4,different\n9,7,same\n1,6,same\n", [2]string{"7", "9"}, lca.Different, header + "1,4,different\n1,6,same\n7,9,different\n"},
		"old Mac":           {"d.csv", "", "source,target,decision\ra,b,same\rc,d,same\r", [2]string{"a", "b"}, "", header + "c,d,same\n"},
		"taken back":        {"d.csv", "", header + "a,b,same\nc,d,same\n", [2]string{"b", "a"}, "", header + "c,d,same\n"},
		"sides":             {"d.csv", "shop,depot", "", [2]string{"depot:1", "shop:2"}, lca.Same, header + "2,1,same\n"},
		"a spreadsheet's": {
			"d.csv", "", "\ufeffdecision;source;target;note\r\nSame;a;b;\"two\r\nlines\"\r\nSame;c;d;sure", [2]string{"a", "b"}, lca.Different,
			"\ufeffdecision;source;target;note\r\nSame;c;d;sure\r\ndifferent;a;b;\r\n",
		},
		"Splink's columns": {
			"d.csv", "", "source_dataset_l,unique_id_l,source_dataset_r,unique_id_r,decision\n", [2]string{"x:1", "y:2"}, lca.Same,
			"source_dataset_l,unique_id_l,source_dataset_r,unique_id_r,decision\nx,1,y,2,same\n",
		},
		"one side twice": {"d.csv", "shop,depot", header, [2]string{"shop:1", "shop:2"}, lca.Same, ""},
		"UTF-16":         {"d.csv", "", "\xff\xfe" + strings.Join(strings.Split(header, ""), "\x00") + "\x00", [2]string{"a", "b"}, lca.Same, ""},
		"a new workbook": {"d.xlsx", "", "", [2]string{"a", "b"}, lca.Same, ""},
		"a new archive":  {"d.csv.gz", "", "", [2]string{"a", "b"}, lca.Same, ""},
	} {
		path := filepath.Join(t.TempDir(), test.file)
		if test.old != "" {
			if err := os.WriteFile(path, []byte(test.old), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		graph, err := graphfile.URL("pairs.csv", graphfile.Options{Scores: scoring.Options{Decisions: path, Sides: test.sides}})
		if err == nil {
			err = graphfile.SaveDecision(t.Context(), graph, test.pair, test.decision)
		}
		got, _ := os.ReadFile(path)
		if refused := test.want == ""; refused && (err == nil || string(got) != test.old) || !refused && (err != nil || string(got) != test.want) {
			t.Errorf("%s: got %q and %v, want %q", name, got, err, test.want)
		}
	}
}

func TestReadRecords(t *testing.T) {
	graph, err := graphfile.URL("pairs.csv", graphfile.Options{Vertices: "../../examples/graphs/cafes.csv"})
	if err != nil {
		t.Fatal(err)
	}
	got := map[string][]string{}
	add := func(label string, values []string) { got[label] = values }
	if err := graphfile.ReadRecords(t.Context(), graph, []string{"city", "name"}, add); err != nil || fmt.Sprint(len(got), got["6"]) != "10 [Dover Harbour Café]" {
		t.Errorf("got %q and %v", got, err)
	}
	if err := graphfile.ReadRecords(t.Context(), graph, []string{"town"}, add); err == nil || !strings.Contains(err.Error(), `"city"`) {
		t.Errorf("an unknown column gives %v", err)
	}
	if err := graphfile.ReadRecords(t.Context(), "pairs.csv", []string{"name"}, add); !errors.Is(err, lca.ErrInvalidOptions) {
		t.Errorf("no table gives %v", err)
	}
}
