package graphfile_test

import "testing"

const pajekProject = "*Network x\n*Vertices 2\n1 a\n2 b\n*Arcs\n1 2\n\n*Partition x.clu\n*Vertices 2\n7\n8\n*Vector x.vec\n*Vertices 2\n0.5\n1.5\n*Vector y.vec\n*Vertices 2\n3\n4\n"

var pajekSamples = []sample{
	{content: "*Vertices 3\n1 \"a b\" 0.1 0.2 0.5\n2 \"say \\\"x\\\"\" nan nan\n3 c\n*Arcs :1 \"likes\"\n1 2 1 c Blue\n*Edges\n", want: `a b-say "x" c`},
	{content: "*vertices 3\n1 a\n2 a\n3 b\n*edges\n1 3\n", want: "1-3 2"},
	{content: "*Vertices 3\n2 a\n*Edges\n1 3\n", want: "1-3 2"},
	{content: "*Vertices 3\n2 a\n*Edges\n1 2\n", want: "1-a 3", options: options{Label: "label"}},
	{content: "*Vertices 3\n0 a\n1 b\n2 c\n*Edges\n0 2\n", want: "a-c b"},
	{content: "*Vertices 2\n1 a\n2 b\n*Edges\na b\n", want: "a-b"},
	{content: "*Vertices 4\n*Arcslist\n1 2 3\n*Edgeslist\n4\n", want: "1-2 1-3 4"},
	{content: "*Vertices 3\n*Arcs\n2: 1 3 1\n", want: "1-3 2"},
	{content: "My network\n*Vertices 2\n1 a\n2 b\n*Edges\n1 2\n", want: "a-b"},
	{content: pajekProject, want: "a-b"},
	{content: "*Vertices 2\n*Edges\n1 3\n", want: `!line 3: "3" is not one of the 2 vertices`},
	{content: "*Vertices 2\n*Edges\n1\n", want: "!line 3"},
	{content: "*Vertices 3\n1 a\n2 b\n", want: "!truncated"},
	{content: "*Vertices 2\n*Matrix\n0 1\n1\n", want: "!truncated"},
	{content: "*Vertices 1\n1 \"a\n", want: "!not closed"},
	{content: "*Vertices 3\n1 a\n2 b\n3 c\n1 2\n", want: "!line 5: the vertex \"1\" has a second line"},
	{content: "*Vertices 2\n*Events\n", want: `!"*events" is not read`},
	{content: "*Network a\n*Vertices 1\n*Network b\n*Vertices 2\n", want: "!second graph"},
	scored(byValue, "*Vertices 3\n*Edges\n1 2 5\n2 3\n", "1-2=5 2-3=1"),
	scored(scores{Weight: "weight"}, "*Vertices 3\n*Matrix\n0 5 0\n0 0 7\n0 0 0\n", theWeights),
	scored(byW, "*Vertices 3\n*Edges\n1 2 1 w 5\n2 3 w 7\n", theWeights),
	scored(scores{Weight: "value", Sides: "A,B"}, "*Vertices 3 1\n*Matrix\n5 7\n", "A:1-B:2=5 A:1-B:3=7"),
	scored(twoSides, "*Vertices 3 1\n*Edges\n1 2\n3 1\n", "A:1-B:2 A:1-B:3"),
	scored(byP, "*Vertices 2\n1 a 0 0 box p 3\n2 b\n*Edges\n1 2\n", "a-b a^3"),
	scored(scores{Priority: "partition"}, pajekProject, "a-b a^7 b^8"),
	scored(scores{Priority: "vector"}, pajekProject, "a-b a^0.5 b^1.5"),
	scored(scores{Priority: "vector2"}, pajekProject, "a-b a^3 b^4"),
	scored(scores{Priority: "vector"}, "*Vertices 2\n*Edges\n1 2\n*Vector\n*Vertices 2\n1\n", "!truncated"),
	scored(scores{Priority: "vector"}, "*Vertices 1\n*Edges\n*Vector\n*Vertices 2\n1\n2\n", "!line 6"),
}

func TestPajek(t *testing.T) { checkAll(t, pajekSamples) }

func FuzzPajek(f *testing.F) { fuzzFormat(f, "pajek", pajekSamples) }
