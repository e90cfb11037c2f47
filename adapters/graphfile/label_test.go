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
