package graphfile_test

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

// tables are files with a row for each edge, under a name that tells nothing.
var tables = [][2]string{
	{"", "!the file is empty"},
	{"# nothing\n", ""},
	{"1 1\n2 2\n", "1 2"},
	{"2 2\n2 2\n1 1\n", "1 2"},
	{"3 2\n1 2\n2 3\n", "1-2 2-3"},
	{"4 2\n1 2\n2 3\n", "!could be the graph's size"},
	{"3 3\n1 2\n2 3\n3 1\n", "1-2 1-3 2-3"},
	{"4 20\n" + strings.Repeat("0 1\n1 2\n", 10), "0-1 1-2 3"},
	{"3 10\n" + strings.Repeat("0 1\n1 0\n1 2\n2 1\n", 5), "!could be the graph's size"},
	{"# c\n1\t2\n2 1\n\n  2   3  \n% c\n// c\n", "1-2 2-3"},
	{"1 2 0.5 1199145600\n2 3 1 1199145601\n", "1-2 2-3"},
	{"1 2\n2 3 0.5\n", "1-2 2-3"},
	{"1 2 {}\n2 3 {'w': 1, 'x': 2}\n", "1-2 2-3"},
	{"a b {'w': 1, 'x': 2}\nb c {'w': 1, 'x': 2}\n", "a-b b-c"},
	{"1 2 # first, best\n2 3\n", "1-2 2-3"},
	{"1 2 0,5\n2 3 1,5\n", "1-2 2-3"},
	{"1 2\t0.5\n2 3\t1.5\n", "1-2 2-3"},
	{"1\t\t2\n10\t3\n", "1-2 10-3"},
	{"a\tb\nb c\n", "a-b b-c"},
	{"a b\nc d\n", "a-b c-d"},
	{"a b knows\nb c likes\n", "a-b b-c"},
	{"a -> b\nb -> c\n", "a-b b-c"},
	{"007 8\n0x10 17\n0x10 8\n", "007-8 0x10-17 0x10-8"},
	{"18446744073709551615 18446744073709551616\n", "18446744073709551615-18446744073709551616"},
	{"alice 1\n1 2\n", "1-2 1-alice"},
	{"Jose\u0301 a#1\nJos\u00e9 #go\n", "#go-Jos\u00e9 Jos\u00e9-a#1"},
	{"\"New York\" Boston\n\"Smith, J\" Boston\n", "Boston-New York Boston-Smith, J"},
	{"New York\tBoston\nBoston\tSt. Louis, MO\n", "Boston-New York Boston-St. Louis, MO"},
	{"\"Weird Al\" Y\tb\nb\tc\n", "\"Weird Al\" Y-b b-c"},
	{"node1 node2\nnode3 node4\n", "node1-node2 node3-node4"},
	{"alice bob\nuser1 user2\n", "!`header=no`"},
	{"a\tb\nc\td\nd\te\n", "a-b c-d d-e"},
	{"e,f\na,b\n", "a-b e-f"},
	{"ann,bob,3\ncy,di,4\n", "ann-bob cy-di"},
	{"ann,bob,2020-01-01T10:00:00Z\ncy,di,2020-01-02T10:00:00Z\n", "ann-bob cy-di"},
	{"ann,bob,knows\ncy,di,knows\n", "ann-bob cy-di"},
	{"u v\n1 2\n2 3\n", "1-2 2-3"},
	{"u,v\na,b\n", "!`header"},
	{"land,ally,2019\nfr,de,3\n", "!`header"},
	{"nodeA nodeB\nnodeC nodeD\n", "nodeA-nodeB nodeC-nodeD"},
	{"geneA,geneB\nTP53,MDM2\n", "MDM2-TP53"},
	{"alice bob\nsource target\n", "!`header=no`"},
	{"1 2 2\n2 1 1\n", "1-2"},
	{"a@x.org,b@x.org\nc@x.org,d@x.org\n", "a@x.org-b@x.org c@x.org-d@x.org"},
	{"V1 V2\n1 2\n", "1-2"},
	{"head tail\ntail body\n", "body-tail head-tail"},

	{"source,target\n", ""},
	{"1,2\n2,3\n", "1-2 2-3"},
	{"1, 2\n2, 3 # note\n", "1-2 2-3"},
	{"a,b\n", "a-b"},
	{"\"from\" \"to\"\n\"1\" 5 6\n\"2\" 6 7\n", "5-6 6-7"},
	{"a,b\nb,c\n", "a-b b-c"},
	{"x,y\n1,2\n", "1-2"},
	{"FromNodeId ToNodeId\n1 2\n", "1-2"},
	{"Weight,TARGET,Source\n5,a,b\n", "a-b"},
	{"id,:START_ID,:END_ID\n5,a,b\n", "a-b"},
	{"# time src dst\n9 1 2\n8 2 3\n", "1-2 2-3"},
	{"# Format: source target\n1 2 7\n2 3 8\n", "1-2 2-3"},
	{"# from 1990 to 1999\n1 2 7 1990\n2 3 8 1999\n", "1-2 2-3"},
	{"a,b,start,end\nx,y,1,2\n", "x-y"},
	{"source,target\nsource,a\na,target\n", "a-source a-target"},
	{"person,friend\nann,bob\n", "ann-bob"},
	{"hero,villain,fights\nann,bob,3\n", "ann-bob"},
	{",0,1\n0,5,6\n1,6,7\n2,7,8\n", "5-6 6-7 7-8"},
	{"\"\",\"V1\",\"V2\"\n\"1\",\"a\",\"b\"\n", "a-b"},
	{"My graph\nExported today\n\nsource;target;w\na;b;0,5\n;;\n b ; \"c;d\" ;1,5\n", "a-b b-c;d"},
	{"Edges, 2024\nsource,target\n1,2\n", "1-2"},
	{"A title of some words\n1 2\n2 3\n", "1-2 2-3"},
	{"1;2;0,5\n2;3;1,5\n", "1-2 2-3"},
	{"sep=|\nfrom|to\na,1|b\n", "a,1-b"},
	{"from,to\n1,2\n\ufefffrom,to\n2,3\n", "1-2 2-3"},
	{"from,to\n\"a\tb\",\"c\nd \"\"e\"\"\"\n", "a\tb-c\nd \"e\""},
	{"from,to\n#go,rust\n# a note\n", "#go-rust"},
	{"from,to\n1,2\n#2,3\n", "1-2"},

	{"(1, 2)\n(2, 3)\n", "!punctuation"},
	{"['a', 'b', 0.5],\n['b', 'c', 1],\n", "!punctuation"},
	{"a -> b;\nb -> c;\n", "!punctuation"},
	{"1 2\n3\n4 5\n", "!line 2"},
	{"1\n2 3\n", "!line 1"},
	{"a\nb c\nc d\n", "!line 1"},
	{"Title\n3 2\n0 1\n1 2\n", "!could be the graph's size"},
	{"from,to\n1,\n2,3\n", "1 2-3"},
	{",2\n2,3\n", "2-3"},
	{"1\t2\t5\n1\t\t5\n", "1-2"},
	{"from,to\na,b\n\"c,d\ne,f\n", "!line 3: a quote is not closed"},
	{"from,to\nSmith, J,bob\n", "!quote any name"},
	{"from,to\n1,2\n#REF!,3\n", "!line 3"},
	{"1 2 0.5\n2 3 0.5\n3 4", "!truncated"},
	{"# Nodes: 3 Edges: 2\n1 2\n", "!truncated"},
	{"# Nodes: 3 Edges: 4\n1 2\n2 1\n2 3\n", "!truncated"},
	{"# Nodes: 3 Edges: 3\n1 2\n2 3\n", "!truncated"},
	{"# Nodes: 3 Edges: 5\n1 2\n2 3\n3 3\n", "1-2 2-3"},
	{"a,b\nc,d\nsource,target\ne,f\n", "!line 3 looks like a header"},
	{"x,y\n" + strings.Repeat("1,2\n", 20000) + "x,1\n", "!a word among numbers"},
	{"0 1 1\n1 0 0\n1 0 0\n", "1-2 1-3"},
	{",a,b\na,0,1\nb,1,0\n", "a-b"},
}

func TestTables(t *testing.T) {
	for _, c := range tables {
		sample{content: c[0], want: c[1]}.check(t)
	}
}

func TestAnAmbiguousFileNamesTheFlagThatSettlesIt(t *testing.T) {
	for _, c := range []struct {
		content, flag string
		options
		want string
	}{
		{"hero,villain\nann,bob\n", "`header=yes`", options{Header: "yes"}, "ann-bob"},
		{"Hero\tVillain\nann\tbob\nbob\tcy\n", "`header=yes`", options{Header: "yes"}, "ann-bob bob-cy"},
		{"buyer seller\nann bob\nbob cat\n", "`header=yes`", options{Header: "yes"}, "ann-bob bob-cat"},
		{"ann,bob\ncy,di\n", "`header=no`", options{Header: "no"}, "ann-bob cy-di"},
		{"3 2\n0 1\n1 2\n", "`header=yes`", options{Header: "yes"}, "0-1 1-2"},
		{"3 2\n0 1\n1 2\n", "`header=no`", options{Header: "no"}, "0-1 1-2 2-3"},
		{"3 3 2\n1 2 7\n2 3 7\n", "`format=mtx`", options{Format: "mtx"}, "1-2 2-3"},
		{"1 2 3\n2 4\n5\n", "`format=adjlist`", options{Format: "adjlist"}, "1-2 1-3 2-4 5"},
		{"1 2 3\n2 4\n", "`format=edgelist`", options{Format: "edgelist"}, "1-2 2-4"},
		{"1 2 3\n2 1 3\n3 1 2\n", "`format=adjlist`", options{Format: "adjlist"}, "1-2 1-3 2-3"},
		{"a b c\nb a c\nc a b\n", "`format=adjlist`", options{Format: "adjlist"}, "a-b a-c b-c"},
		{"1: 2, 3\n2: 4, 5\n", "`format=adjlist`", options{Format: "adjlist"}, "1-2 1-3 2-4 2-5"},
		{"a: b c\nb: d e\n", "`format=adjlist`", options{Format: "adjlist"}, "a-b a-c b-d b-e"},
		{"1,2,3\n2,4,\n", "`format=adjlist`", options{Format: "adjlist"}, "1-2 1-3 2-4"},
		{"#go rust\nrust c\n", "`comments=no`", options{Comments: "no"}, "#go-rust c-rust"},
		{"a b\n#a c\n", "`comments=yes`", options{Comments: "yes"}, "a-b"},
		{"a, b;c\nd, e;c\n", "`delimiter", options{Delimiter: ";"}, "a, b-c c-d, e"},
		{"(0,0) (0,1)\n(0,1) (1,1)\n", "`delimiter=space`", options{Delimiter: "space"}, "(0,0)-(0,1) (0,1)-(1,1)"},
		{"V1 V2\n1 5 6\n2 6 7\n", "`from=2` `to=3`", options{From: "2", To: "3"}, "5-6 6-7"},
		{"from,to\n1,a,b\n", "`from", options{From: "2", To: "3"}, "a-b"},
		{"Jos\xe9 b\n", "`encoding", options{Encoding: "latin1"}, "Jos\u00e9-b"},
	} {
		sample{content: c.content, want: "!" + c.flag}.check(t)
		sample{content: c.content, want: c.want, options: c.options}.check(t)
	}
}

func TestChosenColumns(t *testing.T) {
	const content = "Staff\nid,boss,worker\n1,a,b\n"
	sample{content: content, want: "a-b", options: options{From: "Boss", To: "worker"}}.check(t)
	sample{content: content, want: "1-b", options: options{From: "1", To: "worker"}}.check(t)
	sample{content: content, want: `!no column "x"`, options: options{From: "boss", To: "x"}}.check(t)
	sample{content: "1 2\n", want: "!no column 3", options: options{From: "1", To: "3"}}.check(t)
}

// Long files take the fast path for most rows, and cross the reader's buffer.
func TestLongTablesAgreeWithTheirLabels(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	label := func() string {
		n := random.Uint64() >> random.UintN(64)
		return fmt.Sprintf([]string{"%d", "0%d", "%d0", "x%x", "%dx"}[max(0, random.IntN(40)-35)], n)
	}
	for _, row := range []string{"%s %s\n", "%s\t%s \r\n", "%s,%s,-1.5,7\n", "%s;%s\r"} {
		var content strings.Builder
		var want memory.Builder
		for i := range 15000 {
			u, v := label(), label()
			if i == 0 {
				u, v = "1", "2"
			}
			fmt.Fprintf(&content, row, u, v)
			want.AddLabeledEdge(u, v)
		}
		if got := must(read("input", content.String(), options{CheckIDs: "no"})); got.Snapshot() != must(want.Build(t.Context())).Snapshot() {
			t.Errorf("rows like %q give another graph", row)
		}
		sample{content: content.String() + "5\n", want: "!line 15001:", options: options{CheckIDs: "no"}}.check(t)
	}
}

// Pieces of a long table are read at the same time, and may not start within quotes.
func TestLongScoredTablesAgreeWithABuilder(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for _, spelling := range []string{"%d", "1%016d1", "v%d", "\"a,\n\"\"%d\"\"\n\""} {
		var content strings.Builder
		var want memory.Builder
		want.SetScores(lca.Scores{Edges: lca.Weights})
		content.WriteString("source,target,w\n")
		label := func(field string) string {
			if !strings.HasPrefix(field, `"`) {
				return field
			}
			return strings.ReplaceAll(field[1:len(field)-1], `""`, `"`)
		}
		for range 30000 {
			u, v := fmt.Sprintf(spelling, random.IntN(9000)), fmt.Sprintf(spelling, random.IntN(300))
			w := strconv.FormatFloat(100*random.NormFloat64(), 'f', random.IntN(18), 64)
			fmt.Fprintf(&content, "%s,%s,%s\r\n", u, v, w)
			want.AddLabeledWeightedEdge(label(u), label(v), must(strconv.ParseFloat(w, 64)))
		}
		if got := must(read("input", content.String(), options{Scores: byW})); got.Snapshot() != must(want.Build(t.Context())).Snapshot() {
			t.Errorf("ids like %q give another graph", spelling)
		}
		scored(byW, content.String()+"1,2,x\n", fmt.Sprintf("!line %d:", strings.Count(content.String(), "\n")+1)).check(t)
	}
}

func TestSmallRandomEdgeListsOpenWithNoFlag(t *testing.T) {
	const files = 3000
	random, refused := rand.New(rand.NewPCG(3, 4)), 0
	for range files {
		var content strings.Builder
		var want memory.Builder
		n, base := 2+random.Uint64N(12), random.Uint64N(2)
		delimiter, extra := []string{" ", "\t", ","}[random.IntN(3)], random.IntN(3)
		for range 1 + random.Uint64N(2*n) {
			u, v := base+random.Uint64N(n), base+random.Uint64N(n)
			fields := []string{fmt.Sprint(u), fmt.Sprint(v), fmt.Sprint(1 + random.IntN(9)), fmt.Sprint(1199145600 + random.IntN(999))}
			fmt.Fprintln(&content, strings.Join(fields[:2+extra], delimiter))
			want.AddEdge(u, v)
		}
		switch got, err := read("input", content.String(), options{}); {
		case err != nil && strings.Contains(err.Error(), "could be the graph's size"):
			refused++
		case err != nil || got.Snapshot() != must(want.Build(t.Context())).Snapshot():
			t.Errorf("%q gives another graph, or %v", &content, err)
		}
	}
	if t.Logf("%d of %d start with their own size", refused, files); refused > files/100 {
		t.Error("too many are refused")
	}
}

func TestATidiedCopyIsToldFromItsTruncation(t *testing.T) {
	const edges = 3000
	rows := []string{fmt.Sprintf("# Nodes: %d Edges: %d\n", edges+1, 2*edges)}
	for v := range edges {
		rows = append(rows, fmt.Sprintln(v, v+1))
	}
	must(read("input", strings.Join(rows, ""), options{}))
	sample{content: strings.Join(rows[:len(rows)-2], ""), want: "!truncated"}.check(t)
}
