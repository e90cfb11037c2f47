package graphfile_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/adapters/nsx"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/lca"
)

type scores = scoring.Options

func scored(s scores, content, want string) sample {
	return sample{content: content, want: want, options: options{Scores: s}}
}

var (
	byW      = scores{Weight: "w"}
	byValue  = scores{Weight: "value"}
	byP      = scores{Priority: "p"}
	twoSides = scores{Sides: "A,B"}
)

const (
	theWeights = "1-2=5 2-3=7"
	gmlNodes   = "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ]\n"
)

func graphML(keys, items string) string {
	return "<graphml>" + keys + "<graph>\n" + items + "</graph></graphml>\n"
}

// weightSpellings has theWeights in every way, under the name of the weights.
var weightSpellings = [][2]string{
	{"w", "source,target,w\n1,2,5\n2,3,7\n"},
	{"w", "w;from;to\n5,0;1;2\n7;2;3\n"},
	{"w", "left\tright\tnote\tw\n1\t2\tx\t5\n2\t3\t\t0.7e1\n"},
	{"w", "# src dst w\n1 2 5\n2 3 7\n"},
	{"w", "1 2 {'c': 'a, }', 'p': (1, 2), 'w': 5}\n2 3 {'w': np.float64(7.0)} # note\n"},
	{"w", "1\t2\t{'w': 5}\n2\t3\t{\"w\": 7}\n"},
	{"w", "1,2,{'w': 5, 'c': 1}\n2,3,{'w': 7, 'c': 1}\n"},
	{"4", "1 2 x 5\n2 3 y 7\n"},
	{"value", "1 2 5\n2 3 7\n"},
	{"value", "1,2,5\n2,3,7\n2,1,4\n"},
	{"value", "3 2 1\n2 5\n1 5 3 7\n2 7\n"},
	{"value", "p sp 3 3\na 1 2 5\na 2 1 5\na 2 3 7\n"},
	{"cost", "p min 3 2\na 1 2 0 9 5\na 2 3 0 9 7\n"},
	{"value", banner + "coordinate real symmetric\n3 3 2\n2 1 5\n3 2 7\n"},
	{"value", banner + "coordinate real skew-symmetric\n3 3 2\n2 1 -5\n3 2 7\n"},
	{"value", banner + "array real symmetric\n3 3\n0\n5\n0\n0\n7\n0\n"},
	{"value", "% sym posweighted\n1 2 5 999\n2 3 7 999\n"},
	{"w", gmlNodes + "edge [ source 1 target 2 w 5 graphics [ w 1 ] ] edge [ w \"7\" source 2 target 3 ] ]\n"},
	{"w", graphML(`<key id="d0" for="edge" attr.name="w"><desc>x</desc><default>7</default></key><key id="d1" for="node" attr.name="w"><default>1</default></key>`,
		`<edge source="1" target="2"><data key="d0"> 5 </data></edge><edge source="2" target="3"/>`)},
	{"w", graphML(`<key id="a" for="edge" attr.name="w" attr.type="long"/><key id="b" for="edge" attr.name="w" attr.type="double"/>`,
		`<node id="1"><graph><edge source="1" target="2"><data key="a">5</data></edge></graph></node><edge source="2" target="3"><data key="b">7.0</data></edge>`)},
	{"w", "<1> <k> <2> (note=\"a, w=1)\", w=5) .\n<1> <name> \"x\" .\n<2> <k> <3> <0x0> (w=7E+00) .\n"},
}

func TestOneWeightedGraphInEveryFormat(t *testing.T) {
	tokens := map[string]bool{}
	for _, spelling := range weightSpellings {
		name, content := spelling[0], spelling[1]
		s := scored(scores{Weight: name}, content, theWeights)
		if s.check(t); t.Failed() {
			continue
		}
		tokens[must(read("input", content, s.options)).Snapshot()] = true
		scored(scores{Weight: name, Threshold: "7"}, content, "1 2-3=7").check(t)
		scored(scores{}, content, "1-2 2-3").check(t)
		scored(scores{Weight: "mistyped", DefaultWeight: "1"}, content, "!`weight`").check(t)
		candidates := must(must(read("input", content, options{})).Info(t.Context())).WeightCandidates
		if !strings.Contains(candidates, `"`+name+`"`) {
			t.Errorf("%q: the candidates are %s, without %s", content, candidates, name)
		}
	}
	if len(tokens) != 1 {
		t.Errorf("the tokens differ: %v", tokens)
	}
}

var weighted = []sample{
	scored(scores{Distance: "w", Threshold: "2"}, "from,to,w\na,b,3\nb,a,2\nb,c,2.5\n", "a-b=2 c"),
	scored(byW, "from,to,w\na,b,-0\nc,c,1\n", "a-b=0 c"),
	scored(byW, "hero,villain,W\na,b,1\nb,c,\n", "!line 3: the edge has no weight in \"w\"; add one, or give `default-weight`"),
	scored(scores{Weight: "w", DefaultWeight: "9"}, "hero,villain,w\na,b,\nb,c,1\n", "a-b=9 b-c=1"),
	scored(byW, "from,to,w\n", ""),
	scored(byW, "from,to,score\na,b,1\n", `!has: "from", "to", "score"`),
	scored(byW, "from,to,w,w\na,b,1,2\n", "!two columns"),
	scored(byW, "w,x,y\n0.5,a,b\n", "a-b=0.5"),
	scored(byW, "x,w,y\na,0.5,b\n", "a-b=0.5"),
	scored(byW, "w,x,y,z\n0.5,a,b,7\n", "a-b=0.5"),
	scored(scores{Weight: "to"}, "from,to\n1,2\n", "!is an end of the edge"),
	scored(byW, "from,to,"+strings.Repeat("long", 20)+",last\na,b,1,2\n", `!"last"`),
	scored(scores{Weight: "5", DefaultWeight: "1"}, "a b 1\n", "!no column 5"),
	scored(byW, "from,to,w\na,b,NaN\n", `!line 2: the weight "NaN" is not a finite number`),
	scored(scores{Distance: "w", DefaultWeight: "1"}, "from,to,w\na,b,1\nb,c,1e999\n", `!line 3: the distance "1e999" is not a finite`),
	scored(byW, "from,to,w\na,b,50%\n", "!not a finite"),

	scored(byW, "from;to;w\na;b;1,234\nb;c;-0,5\n", "a-b=1.234 b-c=-0.5"),
	scored(byW, "from;to;w\na;b;0.5\n", "a-b=0.5"),
	scored(byW, "from,to,w\na,b,\"0,5\"\n", "a-b=0.5"),
	scored(byW, "from,to,w\na,b,1.234\n", "a-b=1.234"),
	scored(byValue, "1 2 0,5\n2 3 1,5\n", "1-2=0.5 2-3=1.5"),
	scored(byW, "from;to;w\na;b;1.234,5\n", "!thousands"),
	scored(byW, "from;to;w\na;b;1 234\n", "!thousands"),
	scored(byW, "from;to;w\na;b;0,5\nb;c;1.234\n", `!line 3: the weight "1.234" has another decimal mark than line 2: "0,5"`),
	scored(byW, "from,to,w\na,b,987\nb,c,\"1,234\"\n", `!line 3: "1,234" could be a fraction or thousands`),
	scored(byW, "from,to,w\na,b,1\nb,c,0,5\n", "!4 columns"),
	scored(byValue, "1,2,0,5\n", "!4 columns"),
	scored(scores{Weight: "3"}, "1,2,1\n2,3,0,5\n", "!line 2"),
	scored(byW, "from to w time\n1 2  1999\n2 3 7 2001\n", "!line 2: the row has 3 columns and not 4, and a gap"),
	scored(scores{Weight: "w", DefaultWeight: "1"}, "from to time w\n1 2  5\n2 3 2001 7\n", "!a gap"),
	scored(scores{Weight: "3"}, "1\t2\t\t1999\n2\t3\t7\t2001\n", "!line 1: the row has 3 columns and not 4, and a gap"),
	{content: "1\t2\t\t1999\n2\t3\t7\t2001\n", want: theWeights, options: options{Delimiter: "tab", Scores: scores{Weight: "3", DefaultWeight: "5"}}},
	scored(byW, "from  to  w  time\n1     2   5  1999\n2     3   7  2001\n", theWeights),
	scored(byW, "from to w time\n1 2 5\n2 3 7 2001\n", theWeights),
	scored(byW, "from to w\nNew York 3 5\n", "!the rows 4"),
	{content: "from,to,w\na,b,0,5\n", want: "!the rows 4", options: options{From: "from", To: "to", Scores: scores{Weight: "3"}}},
	{content: "from,to,w\n1,a,b,5\n2,b,c,7\n", want: "a-b=5 b-c=7", options: options{From: "2", To: "3", Scores: scores{Weight: "4"}}},
	{content: "from,to,n,w\n1,a,b,4,5\n2,b,c,6,7\n", want: "!`weight`", options: options{From: "2", To: "3", Scores: byW}},
	scored(byValue, banner+"coordinate real general\n2 2 1\n1 2 0,5\n", `!line 3: the weight "0,5" is not`),

	scored(byValue, "1 2\n2 3 7\n", "!line 1: the edge has no weight"),
	scored(scores{Weight: "value", DefaultWeight: "5"}, "1 2\n2 3 7\n", theWeights),
	scored(byValue, "1 2\n2 3\n", "!no edge has the attribute \"value\", or any other; leave out `weight`"),
	scored(byW, "1 2 5\n", "!give `weight` one that the file has: \"value\""),
	scored(byW, "1 2 {}\n2 3 {'w': 7}\n", "!line 1: the edge has no weight"),
	scored(scores{Weight: "w", DefaultWeight: "5"}, "1 2 {'w': None}\n2 3 {'w': 7}\n", theWeights),
	scored(byW, "1 2 {'weight': 1}\n2 3 {'colour': 'red'}\n", `!has: "weight", "colour"`),
	scored(byW, "1 2 {'w': 1\n", "!closing brace"),
	{name: "a.adjlist", content: "1 2 3\n", want: "!no numbers on its edges", options: options{Scores: byValue}},
	scored(byValue, "3 2 1\n2 5\n1 4 3 7\n2 7\n", "!different weights"),
	scored(byValue, banner+"coordinate pattern general\n2 2 1\n1 2\n", "!no edge has"),
	scored(byValue, banner+"coordinate complex general\n2 2 1\n1 2 3 4\n", `!"real", "imaginary"`),
	scored(byValue, banner+"array real general\n2 2\n0\nnan\n0\n0\n", "!line 4"),
	scored(byValue, "% bip posweighted\n1 1 5\n2 1 7\n", "1-3=5 2-3=7"),
	scored(byW, gmlNodes+"edge [ source 1 target 2 ]\nedge [ source 2 target 3 w 1 ] ]", "!line 2: the edge has no weight"),
	scored(byW, gmlNodes+"edge [ source 1 target 2 w 1 w 2 ] ]", "!two values"),
	scored(byW, gmlNodes+"edge [ source 1 target 2 w +INF ] ]", "!not a finite"),
	scored(byW, graphML(`<key id="d" for="edge" attr.name="w"/>`, `<edge source="1" target="2"/>`), "!line 2: the edge has no weight"),
	scored(byW, graphML(`<key id="d" for="edge" attr.name="km"/>`, `<edge source="1" target="2"/>`), `!has: "km"`),
	scored(byW, "<1> <k> <2> (w=1) .\n<2> <k> <3> .\n", "!line 2: the edge has no weight"),
}

var prioritised = []sample{
	scored(byP, "graph [ node [ id 1 p 2.5 ] node [ id 2 ] node [ id 3 p -1 ] edge [ source 1 target 2 p 9 ] ]", "1-2 1^2.5 3 3^-1"),
	scored(byP, "graph [ node [ id 1 p \"high\" ] ]", `!the priority "high" is not a finite number`),
	scored(byP, "graph [ node [ id 1 size 2 ] ]", "!give `priority` one that the file has: \"id\", \"size\""),
	scored(byP, graphML(`<key id="d" attr.name="p"><default>1</default></key>`,
		`<node id="a"><data key="d">3</data><port name="x"><data key="d">4</data></port></node><node id="b"/>`), "a a^3 b b^1"),
	scored(byP, "<0x1> <p> \"3\"^^<xs:int> .\n<9> <p> \"4\" .\n<1> <k> <2> .\n<2> <name> \"x\" .\n", "0x1-2 0x1^3 9 9^4"),
	scored(byP, "<1> <p> \"3\" .\n<1> <p> \"4\" .\n<1> <k> <2> .\n", "!priorit"),
	scored(byP, "<1> <age> \"3\" .\n<1> <k> <2> .\n", `!has: "age"`),
	scored(scores{Priority: "value"}, "p edge 3 1\nn 1 5\ne 1 2\n", "1-2 1^5 3"),
	scored(scores{Priority: "value"}, "2 1 10\n5 2\n6 1\n", "1-2 1^5 2^6"),
	scored(scores{Priority: "value2"}, "2 1 110 2\n1 5 7 2\n1 6 8 1\n", "1-2 1^7 2^8"),
	scored(byP, "from,to,p\na,b,1\n", "!give `vertices`"),
	scored(byP, banner+"coordinate pattern general\n2 2 1\n1 2\n", "!give `vertices`"),
}

var sided = []sample{
	scored(scores{Sides: "abt,buy", Weight: "score"}, "abt_id,buy_id,score\n1,1,0.5\n1,2,0.25\n2,1,1\n", "abt:1-buy:1=0.5 abt:1-buy:2=0.25 abt:2-buy:1=1"),
	scored(scores{Sides: "none"}, "1 1\n1 2\n", "1-2"),
	scored(twoSides, strings.Repeat("1 1\n1 2\n", 50), "A:1-B:1 A:1-B:2"),
	scored(twoSides, "n,target,source\nx,1,2\n", "A:2-B:1"),
	{content: "x,y\n1,2\n", want: "A:2-B:1", options: options{From: "y", To: "x", Scores: twoSides}},
	{name: "a.adjlist", content: "1 1 2\n2\n", want: "A:1-B:1 A:1-B:2 A:2", options: options{Scores: twoSides}},
	scored(twoSides, banner+"coordinate pattern general\n2 3 2\n1 1\n2 3\n", "A:1-B:1 A:2-B:3 B:2"),
	scored(twoSides, banner+"coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n", "A:1-B:1 A:1-B:2 A:2-B:1"),
	scored(twoSides, "% bip unweighted\n% 1 2 1\n1 1\n", "A:1-B:1 A:2"),
	scored(twoSides, "% bip unweighted\n1 1\n", "A:1-B:1"),
	scored(twoSides, "p edge 2 1\ne 2 1\n", "A:2-B:1"),
	scored(twoSides, "<1> <k> <1> .\n", "A:1-B:1"),
	scored(scores{Priority: "p", Sides: "A,B"}, "graph [ node [ id 1 p 5 ] node [ id 2 ] edge [ source 1 target 1 ] edge [ source 1 target 2 ] ]", "A:1-B:1 A:1-B:2 A:1^5 B:1^5"),
	scored(twoSides, spellings["metis"], "!`sides` needs edges with a first and a second end"),
}

func TestScoresAndSides(t *testing.T) {
	for _, s := range slices.Concat(weighted, prioritised, sided) {
		s.check(t)
	}
}

// vertexTables go with the graph "1 2".
var vertexTables = []sample{
	scored(byP, "id,name,p\n1,\"x, y\",3\n2,z,\n7,z,4\n", "1-2 1^3 7 7^4"),
	scored(byP, "Our records\n\np;ID\n0,5;1\n# a note\np;ID\n2;#go\n", "#go #go^2 1-2 1^0.5"),
	scored(byP, gzipped("id p\n1 3\n1 3\n"), "1-2 1^3"),
	scored(scores{Priority: "2"}, "id\tp\n1\t3\n", "1-2 1^3"),
	scored(scores{}, "id\nNew York\n1\n", "1-2 New York"),
	scored(scores{Priority: "p", Sides: "A,B"}, "id,p\nB:2,3\nA:2,4\n", "A:1-B:2 A:2 A:2^4 B:2^3"),
	scored(twoSides, "id\n2\n", `!line 2: the id "2" has no side`),
	scored(byP, "id,p\n1,3\n1,4\n", "!priorit"),
	scored(byP, "id,p\n1,x\n", `!vertices.csv: line 2: the priority "x"`),
	scored(byP, "id,p\n1,0,5\n", "!3 columns and the header 2"),
	scored(byP, "id,p\n,1\n", "!no id"),
	scored(byP, "id,rank\n1,1\n", `!has: "id", "rank"`),
	scored(byP, "key,p\n1,1\n", "!give `id`"),
	scored(byP, "", "!give `id`"),
}

func TestTablesOfVertices(t *testing.T) {
	for _, s := range vertexTables {
		s.content, s.Vertices = "1 2\n", write(t, "vertices.csv", s.content)
		s.check(t)
	}
	// The table's priorities replace the graph's own.
	sample{content: "graph [ node [ id 1 p 5 ] node [ id 2 p 6 ] ]", want: "1 1^3 2", options: options{Scores: byP, Vertices: write(t, "v", "id,p\n1,3\n")}}.check(t)
}

func TestAMarkThatCouldGroupThousandsMustBeNamed(t *testing.T) {
	const doubted = "from;to;w\na;b;900\nb;c;1.200\n"
	checkAll(t, []sample{
		scored(byW, doubted, `!line 3: "1.200" could be a fraction or thousands`),
		scored(byW, "from;to;w\na;b;1,234\n", "!`decimal=comma`"),
		{content: doubted, want: "a-b=900 b-c=1.2", options: options{Scores: byW, Decimal: "point"}},
		{content: doubted + "c;d;1.000,5\n", want: "a-b=900 b-c=1200 c-d=1000.5", options: options{Scores: byW, Decimal: "comma"}},
		{content: doubted + "c;d;0.5\n", want: "!line 4", options: options{Scores: byW, Decimal: "comma"}},
	})
}

func TestConditionsAndPriorities(t *testing.T) {
	const pairs = "a;b;kind;w\n1;2;yes;0,5\n2;3;no;high\n3;4;;0,75\n4;5;yes;1\n"
	where := func(conditions ...string) options {
		return options{Scores: scores{Where: scoring.AllOf(conditions...)}}
	}
	records := write(t, "v.csv", "key,land,seen\n1,no,1970-01-02\n2,no,\n3,se,1970-01-01T00:00:07Z\n9,no,NA\n")
	vertices := func(s scores) options { return options{Scores: s, Vertices: records, ID: "key"} }
	checkAll(t, []sample{
		{content: pairs, want: "1-2 4-5", options: where("kind=yes")},
		{content: pairs, want: "3-4", options: where("kind=")},
		{content: pairs, want: "3-4 4-5", options: where("kind!=no", "w>0.6")},
		{content: pairs, want: `!line 3: "high" is not a number`, options: where("w>0.6")},
		{content: pairs, want: "!give `where` a number from 1, or one that it has", options: where("sort=yes")},
		{content: gmlNodes + "]", want: "!`where` is for a table", options: where("kind=yes")},
		{content: pairs, want: "1-2 9", options: vertices(scores{VertexWhere: "land=no"})},
		{content: "1 2\n", want: "1-2 1^86400 3 3^7 9", options: vertices(scores{Priority: "seen"})},
		{content: "1 2\n", want: "1-2 1^-86400 3 3^-7 9", options: vertices(scores{Priority: "-seen"})},
		{content: "7 8\n", want: "!no id in `vertices` is an end", options: vertices(scores{})},
		{content: "01 2\n", want: `!"01" is also written as 1`, options: vertices(scores{})},
		{content: "1 2\n", want: "!a word among numbers", options: options{Vertices: write(t, "v", "id\n1\n2\n3\nTotal\n")}},
		scored(scores{VertexWhere: "land=no"}, pairs, "!give that too"),
		scored(twoSides, gmlNodes+"edge [ source 1 target 2 ] ]", "!on neither side"),
	})
}

func TestOnlyColumnsOfNumbersAreCandidates(t *testing.T) {
	const content = "from;to;kind;score;day;n\n1;2;7;0,5;2020-01-02;\n2;3;x;1;2020-01-03;4\n"
	for s, want := range map[scores]string{{}: `"score", "n"`, {Weight: "score"}: ""} {
		if got := must(must(read("input", content, options{Scores: s})).Info(t.Context())).WeightCandidates; got != want {
			t.Errorf("%+v: got %s, want %s", s, got, want)
		}
	}
}

func TestTheTableOfVerticesIsFoundFromAnyDirectory(t *testing.T) {
	path := write(t, "edges.txt", "1 2 5\n")
	t.Chdir(filepath.Dir(path))
	must(0, os.WriteFile("v.csv", []byte("id,p\n1,3\n"), 0o600))
	url := must(graphfile.URL(path, options{Vertices: "v.csv", Scores: scores{Weight: "value", Priority: "p"}}))
	byHand := must(graphfile.URL(path, options{})) + "?weight=3&priority=p&vertices=v.csv"
	t.Chdir(t.TempDir())
	token := must(graphfile.Open(t.Context(), url, "")).(whole).Snapshot()
	if got := render(must(graphfile.Open(t.Context(), byHand, token)).(whole)); got != "1-2=5 1^3" {
		t.Errorf("got %s", got)
	}
	table := filepath.Join(filepath.Dir(path), "v.csv")
	for _, change := range []func() error{
		func() error { return os.WriteFile(table, []byte("id,p\n1,4\n"), 0o600) },
		func() error { return os.Remove(table) },
	} {
		must(0, change())
		if _, err := graphfile.Open(t.Context(), url, token); !errors.Is(err, lca.ErrSnapshotExpired) {
			t.Errorf("after the table changed: %v", err)
		}
	}
}

func TestAnIndexRefusesScoreOptions(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a.nsx")
	must(0, nsx.Write(t.Context(), path, must(read("input", "1 2\n", options{}))))
	for _, query := range []string{"weight=w&threshold=1", "distance=w", "priority=p", "sides=A,B", "sides=none", "vertices=v.csv"} {
		_, err := graphfile.Open(t.Context(), must(graphfile.URL(path, options{}))+"?"+query, "")
		if option, _, _ := strings.Cut(query, "="); !errors.Is(err, lca.ErrInvalidOptions) || !strings.Contains(err.Error(), "`"+option+"`") {
			t.Errorf("%s: %v", query, err)
		}
	}
}

func TestPublishedScoredPairs(t *testing.T) {
	const folder = "../../../shared/scored/"
	if _, err := os.Stat(folder); err != nil {
		t.Skip("the scored pairs are not beside the checkout")
	}
	for _, s := range []sample{
		{name: "abt-buy.csv", want: "2109 7859 0 0.2 1", options: options{Scores: scores{Weight: "score", Sides: "abt,buy", Threshold: "0.2"}}},
		{name: "settlements.csv", want: "3054 5097 0 0.75 1", options: options{Scores: scores{Weight: "similarity", Priority: "fields"}, Vertices: folder + "settlements-records.csv"}},
	} {
		info := must(must(graphfile.Open(t.Context(), must(graphfile.URL(folder+s.name, s.options)), "")).(whole).Info(t.Context()))
		if got := fmt.Sprint(info.Vertices, info.Edges, info.Weights.Dropped, info.Weights.Min, info.Weights.Max); got != s.want {
			t.Errorf("%s: vertices, edges, dropped pairs and range are %s, want %s", s.name, got, s.want)
		}
	}
}
