package graphfile_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/lca"
)

var namedNodes = graphML(`<key id="d" for="node" attr.name="name"/><key id="k" for="node" attr.name="kind"><default>tree</default></key>`+
	`<key id="c" for="node" attr.name="code"/><key id="p" for="node" attr.name="p"/><key id="w" for="edge" attr.name="w"/>`,
	`<edge source="n0" target="n1"><data key="w">2</data></edge><node id="n0"><data key="d">ash</data><data key="c">17</data></node>`+
		`<node id="n1"><data key="d">elm</data><data key="p">3</data></node>`)

func TestLabel(t *testing.T) {
	const gml = `graph [ node [ id 1 label "a" name "Jos&#233;" ] node [ id 2 label "b" name "Al" ] edge [ source 1 target 2 ] ]`
	for _, s := range []sample{
		{content: namedNodes, want: "n0-n1"},
		{content: namedNodes, want: "ash-elm=2 elm^3", options: options{Label: "name", Scores: scores{Weight: "w", Priority: "p"}}},
		{content: namedNodes, want: "A:ash-B:elm", options: options{Label: "name", Scores: twoSides}},
		{content: namedNodes, want: "17-n1", options: options{Label: "code"}},
		{content: namedNodes, want: `!"n0" and "n1" would both be the vertex "tree"`, options: options{Label: "kind"}},
		{content: namedNodes, want: `!has: "name", "code", "kind", "p"`, options: options{Label: "title"}},
		{content: gml, want: "Al-Jos\u00e9", options: options{Label: "name"}},
		{content: gml, want: "1-2", options: options{Label: "id"}},
		{content: "1 2\n", want: "!`label`", options: options{Label: "name"}},
	} {
		s.check(t)
	}
}

// Each of these files is cut short, which a reader that held the label for later would report instead.
func TestALongLabelIsRefusedAtOnce(t *testing.T) {
	long := strings.Repeat("x", 4097)
	for _, s := range []sample{
		{content: "a b\nb LONG\n"},
		{content: "<a> <p> <LONG> .\n<b>"},
		{content: "3\na\nLONG\t1\n"},
		{content: `graph [ node [ id 1 label "LONG" ]`},
		{content: `graph [ node [ id 1 name "LONG" ]`, options: options{Label: "name"}},
		{content: "*Vertices 2\n1 \"LONG\"\n"},
		{content: "graph { LONG"},
		{content: "graph { a [label=LONG]", options: options{Label: "label"}},
		{content: `<graphml><graph><node id="a"><data key="n">LONG</data></node>`, options: options{Label: "n"}},
		{content: `{"nodes": [{"name": "LONG"},`},
		{content: `{"links": [["a", "LONG"],`},
	} {
		s.content, s.want = xzed(strings.Replace(s.content, "LONG", long, 1)), "!4096 bytes"
		s.check(t)
	}
	sample{content: "graph { a [note=" + long + "]; a -- " + long[1:] + " }", want: "a-" + long[1:]}.check(t)
}

func TestASourceIsWhereAPriorityCanBe(t *testing.T) {
	for _, c := range []struct{ content, attribute, vertex, want string }{
		{`graph [ node [ id 1 label "a" db "crm" ] node [ id 2 label "1" ] ]`, "db", "a", "crm"},
		{`graph [ node [ id 1 label "a" db "crm" ] node [ id 2 label "1" ] ]`, "db", "1", ""},
		{namedNodes, "kind", "n1", "tree"},
		{gexfAttributes, "p", "2", "1"},
		{`graph { node [db=crm]; a -- b }`, "db", "b", "crm"},
		{"*Vertices 2\n1 \"a\"\n2 \"b\"\n*Edges\n1 2\n*Partition x\n*Vertices 2\n7\n8\n", "partition", "b", "8"},
		{"2 1 10\n7 2\n8 1\n", "value", "2", "8"},
		{"p edge 2 1\nn 2 8\ne 1 2\n", "value", "2", "8"},
		{"<a> <k> <b> .\n<b> <db> \"c\\u0072m\" .\n", "db", "b", "crm"},
		{dgraphExport, "name", "0x2", "ash"},
		{`[{"data": {"id": "a", "source": "crm"}}, {"data": {"id": "b"}}, {"data": {"source": "a", "target": "b"}}]`, "source", "a", "crm"},
	} {
		g, err := read("input", c.content, options{Scores: scores{Source: c.attribute}})
		if err != nil {
			t.Errorf("%.60q: %v", c.content, err)
		} else if got := entities(t, g, c.vertex); got != c.want+"[] []" {
			t.Errorf("%.60q: %s has %s, want the source %q", c.content, c.vertex, got, c.want)
		}
	}
}

func TestAnUnknownVertexThatHasAnotherNameSaysSo(t *testing.T) {
	for _, c := range []struct {
		sample
		label string
	}{
		{sample{content: namedNodes, want: "`label=\"name\"`"}, "elm"},
		{sample{content: namedNodes, want: "`label=\"code\"`"}, "17"},
		{sample{content: namedNodes, want: "some nodes share one"}, "tree"},
		{sample{content: namedNodes, want: `"oak" is not in the graph`}, "oak"},
		{scored(twoSides, "1 2\n", `as in "B:2"`), "2"},
	} {
		_, err := must(read("input", c.content, c.options)).Resolve(t.Context(), []string{c.label})
		if !errors.Is(err, lca.ErrUnknownVertex) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: %v, want %s", c.label, err, c.want)
		}
	}
}
