package answerfile

import (
	"encoding/csv"
	"reflect"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/lca"
)

func TestCSVKeepsNamesAsText(t *testing.T) {
	for label, want := range map[string]string{
		"Ada": "Ada", "17": "17", "0": "0", "abt:17": "abt:17", "0x1a": "0x1a", "Mary": "Mary", "a=b": "a=b",
		`"Al" B`: `"Al" B`, "a,b": "a,b", "a\nb": "a\nb", "a ": "a ",
		"=1+1": "'=1+1", "+1": "'+1", "-a": "'-a", "@a": "'@a", "\t=a": "'\t=a", "\uff1d1": "'\uff1d1", "'a": "''a", "": "'",
		"007": "'007", "1.10": "'1.10", "1e5": "'1e5", "123456789012345678": "'123456789012345678",
		"MARCH1": "'MARCH1", "1/2": "'1/2", "true": "'true", "#N/A": "'#N/A", "vertex": "'vertex",
	} {
		var text strings.Builder
		if err := CSV.NewWriter(&text, names{label}, lca.Cluster).Write(t.Context(), []lca.Vertex{0}, lca.Answers{Pivots: []lca.Vertex{0}}); err != nil {
			t.Fatal(err)
		}
		got, err := csv.NewReader(strings.NewReader(text.String())).ReadAll()
		if err != nil || !reflect.DeepEqual(got, [][]string{{"vertex", "answer"}, {want, want}}) {
			t.Errorf("%q is written as %q (%v)", label, &text, err)
		}
	}
}

func TestCSVRows(t *testing.T) {
	graph := names{"a", "b,c"}
	for _, test := range []struct {
		problem lca.Problem
		answers lca.Answers
		want    string
	}{
		{lca.MIS, lca.Answers{Members: []bool{true, false}}, `vertex,answer|a,true|"b,c",false|`},
		{lca.Color, lca.Answers{Colors: []int{0, 12}}, `vertex,answer|a,0|"b,c",12|`},
		{lca.Match, lca.Answers{Partners: []lca.Partner{{}, {Matched: true}}}, `vertex,answer|a,|"b,c",a|`},
		{lca.Match, lca.Answers{Partners: []lca.Partner{{}, {Matched: true}}, Weights: []float64{0, -0.5}}, `vertex,answer,weight|a,,|"b,c",a,-0.5|`},
		{lca.Members, lca.Answers{Clusters: [][]lca.Vertex{{0, 1}, {0, 1}}}, `vertex,answer|a,a|a,"b,c"|"b,c",a|"b,c","b,c"|`},
	} {
		want := strings.ReplaceAll(test.want, "|", "\r\n")
		var got strings.Builder
		if err := CSV.NewWriter(&got, graph, test.problem).Write(t.Context(), []lca.Vertex{0, 1}, test.answers); err != nil || got.String() != want {
			t.Errorf("got %q, %v; want %q", &got, err, want)
		}
		// A spreadsheet may save it with a byte-order mark, other line endings and semicolons.
		semicolons := strings.NewReplacer("b,c", "b,c", ",", ";", "\r", "").Replace(want)
		for _, saved := range []string{want, "\ufeff" + want, strings.TrimSpace(want), semicolons} {
			checkReadAs(t, saved, graph, test.problem, test.answers)
		}
	}
}

func TestBadCSVNamesItsLine(t *testing.T) {
	for rows, want := range map[string]string{
		"\"a\nb\",true\n\"c,false\n": "line 4: a quote is not closed",
		`"a"b,true`:                  "line 2: text follows",
		"a,true,1,2":                 "line 2: expected",
		"a,true\n\nb":                `line 4: "b" has no answer`,
	} {
		if _, err := collect(Read(strings.NewReader("vertex,answer\n"+rows), lca.MIS)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", rows, err, want)
		}
	}
}

func FuzzReadCSV(f *testing.F) {
	f.Add("a,b\r\n\"c\"\"\",'=d,1\n")
	f.Fuzz(func(t *testing.T, rows string) {
		if _, err := collect(Read(strings.NewReader("vertex,answer\n"+rows), lca.Members)); err != nil && strings.ContainsAny(err.Error(), "\r\n") {
			t.Errorf("the error %q is not one line", err)
		}
	})
}
