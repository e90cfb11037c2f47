package graphfile_test

import "testing"

var sifSamples = []sample{
	{name: "a.sif", content: "a\u00a0pp\u00a0b\n", want: "a-b"},
	{name: "a.sif", content: "a pp b c\nd\n\nb pd c\n", want: "a-b a-c b-c d"},
	{name: "a.sif.gz", content: gzipped("1 1 2\n2 -1 3\n"), want: "1-2 2-3"},
	{name: "a.sif", content: "a b\tbinds to\tc d\ne f g\n", want: "a b-c d e f g"},
	{name: "a.sif", content: "a\tpp\tb\nb pp c\n", want: "a-b b-c"},
	{name: "a.sif", content: "# c\nsource\tinteraction\ttarget\n\"a\"\t\"pp\"\t\"b\"\n", want: "a-b"},
	{name: "a.sif", content: "PARTICIPANT_A\tINTERACTION_TYPE\tPARTICIPANT_B\tSOURCE\na\tpp\tb\tKEGG\n\nPARTICIPANT\tTYPE\na\tProtein\n", want: "a-b"},
	{name: "a.sif", content: "a pp b\nb pd c\n", want: "b-c", options: options{Predicates: []string{"pd"}}},
	{name: "a.sif", content: "node1 typeA node2\nnode2 typeB node3 node4\nnode0\n", want: "node0 node1-node2 node2-node3 node2-node4"},
	{name: "a.sif", content: "node1 interaction node2\nnode3 interaction node4\n", want: "node1-node2 node3-node4"},
	{name: "a.sif", content: "source\tmetaedge\ttarget\na\tGpBP\tb\n", want: "a-b"},
	{name: "a.sif", content: "Gene1\tInteraction\tGene2\na\tpp\tb\n", want: "a-b"},
	{name: "a.sif", content: "a\tb\nb\tc\n", want: "a-b b-c"},
	{name: "a.sif", content: "a\tb\t1\nb\tc\t1\n", want: "a-b b-c"},
	{name: "a.sif", content: "a binds to b\nb binds to c\nc binds to d\n", want: `!"binds to" looks like one relation`},
	{name: "a.sif", content: "a pp b 900\n", want: "!looks like a weight"},
	{name: "a.sif", content: "a pp b 900\n", want: "900-a a-b", options: options{Format: "sif"}},
	{name: "a.sif", content: "a pp b\nb c\n", want: "!line 2"},
	{name: "a.sif", content: "a pp b 0.5\n", want: "!looks like a weight"},
	{name: "a.sif", content: "a,pp,b\n", want: "!`format=csv`"},
	{name: "a.sif", content: "a pp b\n", want: "!no numbers on its edges", options: options{Scores: byValue}},
}

func TestSIF(t *testing.T) {
	checkAll(t, sifSamples)
	o := options{Vertices: write(t, "nodes.csv", "id,p\na,3\n"), Scores: byP}
	sample{name: "a.sif", content: "a pp b\n", want: "a-b a^3", options: o}.check(t)
}

func FuzzSIF(f *testing.F) { fuzzFormat(f, "sif", sifSamples) }
