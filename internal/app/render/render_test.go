package render_test

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/lca"
)

func open(t *testing.T, graph lca.Oracle) *lca.Session {
	provider := lca.NewProvider()
	t.Cleanup(func() { provider.Close() })
	session, err := provider.Open(t.Context(), lca.Config{Oracle: graph})
	if err != nil {
		t.Fatal(err)
	}
	return session
}

// diamond explains why a is in the set: its earlier neighbours b and c are both ruled out by d.
// A further neighbour of a is never read.
func diamond(t *testing.T, a, b, c, d string) (*render.Explanation, *memory.Graph) {
	var builder memory.Builder
	for _, edge := range [][2]string{{a, b}, {a, c}, {b, d}, {c, d}, {a, "unread"}} {
		builder.AddLabeledEdge(edge[0], edge[1])
	}
	graph, err := builder.Build(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	v, err := graph.Resolve(t.Context(), []string{a, b, c, d})
	if err != nil {
		t.Fatal(err)
	}
	explanation, err := render.New(t.Context(), open(t, graph), lca.Plan{Problem: lca.MIS}, lca.Explanation{
		Facts: []lca.Fact{
			{Claim: lca.InSet, Vertex: v[0], Because: []int{1, 2}},
			{Claim: lca.NotInSet, Vertex: v[1], Other: v[3], Because: []int{3}},
			{Claim: lca.NotInSet, Vertex: v[2], Other: v[3], Because: []int{3}},
			{Claim: lca.InSet, Vertex: v[3]},
		},
		Read:  v,
		Edges: [][2]lca.Vertex{{v[0], v[1]}, {v[0], v[2]}, {v[1], v[3]}, {v[2], v[3]}},
	})
	if err != nil {
		t.Fatal(err)
	}
	return explanation, graph
}

func TestTree(t *testing.T) {
	explanation, _ := diamond(t, "1", "two words", "line\nbreak", "4")
	want := `1 is in the set: no earlier neighbour is
├─ "two words" is not in the set: its earlier neighbour 4 is
│  └─ 4 is in the set: it comes before all its neighbours
└─ "line\nbreak" is not in the set: its earlier neighbour 4 is
   └─ 4 is in the set (see above)

Read 4 neighbour lists: 1, "two words", "line\nbreak", 4.
`
	var got strings.Builder
	if err := explanation.WriteTree(&got); err != nil || got.String() != want {
		t.Errorf("got %v and\n%s", err, &got)
	}

	explanation.Facts, explanation.Cut = []lca.Fact{{Claim: lca.InSet, Vertex: 1, Cut: true}}, true
	want = `1 is in the set: no earlier neighbour is
└─ …

Read at least 4 neighbour lists.
This explanation is cut short; raise --limit to see more.
`
	got.Reset()
	if err := explanation.WriteTree(&got); err != nil || got.String() != want {
		t.Errorf("got %v and\n%s", err, &got)
	}
}

var awkward = []string{`<b>"bold"</b> &amp; >`, `back\slash\N\G\`, "bell\a\n\uffff", `"]; x -- y [label="`}

func TestNamesStayTextInJSON(t *testing.T) {
	explanation, _ := diamond(t, awkward[0], awkward[1], awkward[2], awkward[3])
	var out bytes.Buffer
	if err := explanation.WriteJSON(&out); err != nil {
		t.Fatal(err)
	}
	var got struct {
		Vertex string
		Answer bool
		Read   []string
		Facts  []struct{ Other string }
	}
	err := json.Unmarshal(out.Bytes(), &got)
	if err != nil || got.Vertex != awkward[0] || !got.Answer || !slices.Equal(got.Read, awkward) || got.Facts[1].Other != awkward[3] {
		t.Errorf("got %v and %s", err, &out)
	}
}

func TestNamesStayTextInGraphviz(t *testing.T) {
	if _, err := exec.LookPath("dot"); err != nil {
		t.Skip("Graphviz is not installed")
	}
	explanation, graph := diamond(t, awkward[0], awkward[1], awkward[2], awkward[3])
	var source, complaints bytes.Buffer
	if err := explanation.WriteDOT(t.Context(), &source, graph); err != nil {
		t.Fatal(err)
	}
	dot := exec.CommandContext(t.Context(), "dot", "-Tsvg")
	dot.Stdin, dot.Stderr = &source, &complaints
	picture, err := dot.Output()
	if err != nil {
		t.Fatalf("%v: %s", err, &complaints)
	}
	var svg struct {
		Shapes []struct {
			Class string `xml:"class,attr"`
			Text  string `xml:"text"`
		} `xml:"g>g"`
	}
	if err := xml.Unmarshal(picture, &svg); err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, shape := range svg.Shapes {
		if shape.Class == "node" {
			got = append(got, shape.Text)
		}
	}
	want := []string{"", awkward[0], awkward[1], `bell\a\n\uffff`, awkward[3]} // The dot has no text.
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("the picture has the vertices %q, want %q", got, want)
	}
}

func TestPrintable(t *testing.T) {
	if got, want := render.Printable("é \\ \x1b[2J\r\n\xff\u202e"), `é \ \x1b[2J\r\n\xff\u202e`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
