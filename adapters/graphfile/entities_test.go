package graphfile_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/lca"
)

// entities writes the source and the decisions of one vertex.
func entities(t *testing.T, g whole, label string) string {
	v, _ := lca.ParseVertex(label)
	list := must(g.(lca.ScoreReader).ScoredNeighbors(t.Context(), []lca.Vertex{v}))[0]
	return fmt.Sprint(list.Source, must(g.Labels(t.Context(), list.Same)), must(g.Labels(t.Context(), list.Different)))
}

func TestSourcesAndDecisions(t *testing.T) {
	const pairs = "source,target,w\n1,2,0.5\n"
	decisions := write(t, "d.csv", "target,source,decision,who\n3,1,same,ann\n2,1,Different,bob\n")
	records := write(t, "v.csv", "id,from\n1,crm\n2,\n")
	for _, c := range []struct {
		content string
		options
		vertex, want string
	}{
		{pairs, options{Scores: scores{Weight: "w", Decisions: decisions}}, "1", "[3] [2]"},
		{pairs, options{Scores: scores{Weight: "w", Decisions: decisions, Sides: "a,b"}}, "a:1", "a[b:3] [b:2]"},
		{pairs, options{Scores: scores{Source: "from"}, Vertices: records}, "1", "crm[] []"},
		{"w,dataset_l,dataset_r,id_l,id_r\n1,crm,web,1,1\n", options{Scores: byW}, "web:1", "web[] []"},
		{`graph [ node [ id 1 db "crm" name "x" ] ]`, options{Scores: scores{Source: "db"}, Label: "name"}, "x", "crm[] []"},
	} {
		if got := entities(t, must(read("input", c.content, c.options)), c.vertex); got != c.want {
			t.Errorf("%+v: got %s, want %s", c.options, got, c.want)
		}
	}
	for table, want := range map[string]string{
		"source,target,decision / 1,2,same / 1,3,maybe": `!line 3: the decision "maybe"`,
		"source,target,verdict / 1,2,same":              "!decision",
	} {
		scored(scores{Decisions: write(t, "d.csv", strings.ReplaceAll(table, " / ", "\n"))}, pairs, want).check(t)
	}
	scored(scores{Source: "db"}, pairs, "!`vertices`").check(t)
}

func TestDecisionsFollowTheNamesOfTheEndsWhenReadAndSaved(t *testing.T) {
	pairs := write(t, "pairs.csv", "abt_id,buy_id,w\n1,2,0.5\n")
	decisions := write(t, "d.csv", "buy_id,abt_id,decision\n2,1,different\n")
	url := must(graphfile.URL(pairs, options{Scores: scores{Weight: "w", Decisions: decisions, Sides: "a,b"}}))
	if err := graphfile.SaveDecision(t.Context(), url, [2]string{"a:1", "b:3"}, lca.Same); err != nil {
		t.Fatal(err)
	}
	if got := entities(t, must(graphfile.Open(t.Context(), url, "")).(whole), "a:1"); got != "a[b:3] [b:2]" {
		t.Error(got)
	}
}
