package graphfile_test

import "testing"

var dotSamples = []sample{
	{content: "/* a -> z */\n# 1 \"a.gv\"\nstrict DiGraph \"a { b\" {\nrankdir=LR; graph [label=\"x -> y\"]\na -> b // -> z\nc\n}\n", want: "a-b c"},
	{content: `graph{a--b--c;-1.5--.5}`, want: "-1.5-.5 a-b b-c"},
	{content: `digraph { a:p:n -> "b":s; "node" -> "say \"x\"" + " y"; <<b>h</b>> }`, want: `<b>h</b> a-b node-say "x" y`},
	{content: "graph { \"a\\\nb\" -- \"c\\\\\" }", want: `ab-c\\`},
	{content: `digraph { a -> {b c} -> d; e, f -> g }`, want: "a-b a-c b-d c-d e-g f-g"},
	{content: `digraph { subgraph s { a -> b } subgraph s { c } x -> subgraph s }`, want: "a-b a-x b-x c-x"},
	{content: `graph { node [shape=box]; edge [color=red]; subgraph cluster_0 { label="x"; {rank=same; a b} } }`, want: "a b"},
	{content: `graph { node [label="\N"]; 0 [label=ash]; 0 -- elm }`, want: "ash-elm", options: options{Label: "label"}},
	{content: "graph b {}\nb c {}\n", want: "b-c b-graph"},
	{content: "digraph {\nweb-server -> db\n}", want: "!line 2: \"web\" runs into"},
	{content: "digraph {\nrack-1 -> db\n}", want: "!double quotes"},
	{content: "digraph {\na -> b\nc -> ;\n}", want: "!line 3"},
	{content: "digraph {\n\"a -> b\n}\n", want: "!line 2: the file ends within a string"},
	{content: `graph { a } graph { b }`, want: "!keep one graph"},
	scored(byW, `graph { edge [w=7]; { edge [w=5]; 1 -- 2 } 2 -- 3 }`, theWeights),
	scored(byW, `graph { 1 -- 2 [c=red][w="5"]; 2 -- 3 [w=1, w=70e-1] }`, theWeights),
	scored(byW, "graph {\n1 -- 2 [w=5]\n2 -- 3\n}", "!line 3: the edge has no weight"),
	scored(byW, `strict graph { 1 -- 2 [w=9]; 2 -- 3; 2 -- 1 [w=5]; edge [w=1]; 1 -- 2; 2 -- 3 [w=7] }`, theWeights),
	scored(byW, `strict digraph { 1 -> 2 [w=5]; 2 -> 1 [w=1]; 2 -> 3 [w=9]; 2 -> 3 [w=7] }`, theWeights),
	scored(byW, `graph { 1 -- 2 [w=9, key=k]; 1 -- 2 [w=5, key=k]; 2 -- 3 [w=7]; 2 -- 3 [w=1] }`, theWeights),
	scored(byW, `graph { subgraph s { edge [w=5] } subgraph t { } edge [w=7]; subgraph s { 1 -- 2 } subgraph t { 2 -- 3 } }`, theWeights),
	{content: `graph { subgraph x { subgraph s { a } } subgraph y { c -- subgraph s { b } } }`, want: "a b-c"},
	scored(byP, `graph { a; node [p=1]; a -- b -- c; c [p=2] }`, "a-b b-c b^1 c^2"),
}

func TestDOT(t *testing.T) { checkAll(t, dotSamples) }

func FuzzDOT(f *testing.F) { fuzzFormat(f, "dot", dotSamples) }
