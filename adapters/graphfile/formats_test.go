package graphfile_test

import (
	"bytes"
	"compress/gzip"
	"encoding/hex"
	"io"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/nearsight/nearsight/adapters/graphfile"
)

const theGraph = "1-2 1-3 2-3 3-4"

// spellings has theGraph in each format that its content gives away.
var spellings = map[string]string{
	"edgelist": "# Nodes: 4 Edges: 4\n1 2\n1 3\n2 3\n3 4\n",
	"csv":      "source,target\n1,2\n1,3\n2,3\n3,4\n",
	"tsv":      "w\tfrom\tto\n9\t1\t2\n9\t1\t3\n9\t2\t3\n9\t3\t4\n",
	"metis":    "% c\n4 4\n2 3\n1 3\n1 2 4\n3\n",
	"dimacs":   "c c\np edge 4 4\ne 1 2\ne 1 3\ne 2 3\ne 3 4\n",
	"mtx":      "%%MatrixMarket matrix coordinate real symmetric\n% c\n4 4 4\n2 1 9\n3 1 9\n3 2 9\n4 3 9\n",
	"konect":   "% sym unweighted\n% 4 4 4\n1 2\n1 3\n2 3\n3 4\n",
	"gml": "Creator \"me\"\ngraph\n[\n# c\nnode [ id 1 ] node [ id 2 ] node [ id 3 ] node [ id 4 ]\n" +
		"edge [ source 1 target 2 ] edge [ source 1 target 3 ]\nedge [ source 2 target 3 ] edge [ source 3 target 4 ]\n]\n",
	"graphml": "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml><graph>\n<node id=\"1\"/><edge source=\"1\" target=\"2\"/>\n" +
		"<edge source=\"1\" target=\"3\"/><edge source=\"2\" target=\"3\"/><edge source=\"3\" target=\"4\"/></graph></graphml>\n",
	"gexf": "<?xml version=\"1.0\"?>\n<gexf><graph><nodes>\n<node id=\"1\"/></nodes><edges><edge source=\"1\" target=\"2\"/>\n" +
		"<edge source=\"1\" target=\"3\"/><edge source=\"2\" target=\"3\"/><edge source=\"3\" target=\"4\"/></edges></graph></gexf>\n",
	"json":  "{\"nodes\": [1, 2, 3, 4],\n\"links\": [{\"source\": 1, \"target\": 2}, {\"source\": 1, \"target\": 3},\n[2, 3], [3, 4]]}\n",
	"dot":   "// c\ngraph g {\n1 -- 2 -- 3 -- 1;\n3 -- 4\n}\n",
	"pajek": "% c\n*Vertices 4\n*Edges\n1 2\n1 3\n2 3\n3 4\n",
	"rdf":   "<1> <p> <2> .\n<1> <name> \"x\" .\n<1> <p> <3> .\n<2> <p> <3> .\n<3> <p> <4> .\n",
}

func gzipped(s string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	must(io.WriteString(w, s))
	must(0, w.Close())
	return b.String()
}

func zstded(s string) string {
	w := must(zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<10)))
	return string(w.EncodeAll([]byte(s), nil))
}

func TestOneGraphInEveryFormatHoweverSaved(t *testing.T) {
	replace := func(from, to string) func(string) string { return strings.NewReplacer(from, to).Replace }
	utf16 := func(order unicode.Endianness, mark unicode.BOMPolicy) func(string) string {
		return func(s string) string { return must(unicode.UTF16(order, mark).NewEncoder().String(s)) }
	}
	ways := []func(string) string{
		strings.Clone, strings.TrimSpace, strings.ToUpper, gzipped, zstded, xzed,
		func(s string) string { return zipped("folder/graph", s) },
		replace("\n", "\r\n"), replace("\n", "\r"), replace("\n", " \n"), replace("\n", "\n "), replace(" ", "  "),
		utf16(unicode.LittleEndian, unicode.UseBOM), utf16(unicode.BigEndian, unicode.UseBOM), utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		func(s string) string {
			return must(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewEncoder().String(s))
		},
		func(s string) string { return "\ufeff" + s },
		func(s string) string { return "\n\n" + s + "\n\n\x1a" },
		func(s string) string { return gzipped(s[:9]) + gzipped(s[9:]) },
	}
	for format, content := range spellings {
		for _, save := range ways {
			sample{content: save(content), want: theGraph}.check(t)
		}
		sample{content: content, want: theGraph, options: options{Format: format}}.check(t)
		sample{name: "misnamed.graph", content: content, want: theGraph}.check(t)
		dripped := iotest.OneByteReader(strings.NewReader(strings.ReplaceAll(content, "\n", "\r\n")))
		g := must(graphfile.Read(t.Context(), dripped, "input", options{})).(whole)
		if got := must(g.Info(t.Context())).Format; render(g) != theGraph || strings.Split(got, ",")[0] != format {
			t.Errorf("%s, a byte at a time, is read as %s: %s", format, got, render(g))
		}
	}
}

const banner = "%%MatrixMarket matrix "

// particulars are what each format has of its own.
var particulars = []sample{
	{content: "4 1\n\n3\n2\n\n", want: "1 2-3 4"},
	{content: "4 1\n\n3\n2", want: "1 2-3 4"},
	{name: "a.graph", content: "2 0\n\n\n", want: "1 2"},
	{name: "a.graph", content: "3 3\n2 3\n1 3\n1 2\n", want: "1-2 1-3 2-3"},
	{content: "3 2 1\n2 3\n1 3 3 1\n2 1\n", want: "1-2 2-3"},
	{content: "3 1 011 2\n7 8 2 9\n7 8 1 9\n% c\n7 8\n", want: "1-2 3"},
	{content: "3 3\n2 3\n1 3\n1 2\n", want: "1-2 1-3 2-3"},
	{content: "4 4\n2 4\n1 3\n2 4\n1 3\n", want: "1-2 1-4 2-3 3-4"},
	{content: "4 4 10\n9 2 4\n9 1 3\n9 2 4\n9 1 3\n", want: "1-2 1-4 2-3 3-4"},
	{content: "2 1 100\n5 2\n5 1\n", want: "1-2"},
	{name: "a.graph", content: "3 2\n2\n1 3\n1\n", want: "!does not list it"},
	{name: "a.graph", content: "3 3\n2\n1 3\n2\n", want: "!declares 3 edges and lists 2"},
	{name: "a.graph", content: "2 1\n2\n0\n", want: `!line 3: "0" is not a vertex from 1 to 2`},
	{name: "a.graph", content: "2 1\n2\n\n1\n", want: "!line 4"},

	{content: "p edge 3 1\nn 1 5\ne 1 2\ns 2\n", want: "1-2 3"},
	{content: "c road\np sp 3 2\na 1 2 3\na 2 1 3\n", want: "1-2 3"},
	{content: "p edge 3 1\ne 1 2\nf 1 2 3\n", want: "1-2 3"},
	{content: "p tw 3 1\n1 3\n", want: "1-3 2"},
	{content: "c d\np q\ne c\n", want: "c-d c-e p-q"},
	{content: "p edge 2 2\ne 1 2\n", want: "!`format=dimacs`"},
	{content: "p edge 2 2\ne 1 2\n", want: "1-2", options: options{Format: "dimacs"}},
	{content: "e 1 2\ne 2 3\n", want: "!no problem line"},
	{content: "p cnf 2 1\n1 2 0\n", want: "!not a graph's problem line"},

	{content: banner + "coordinate pattern general\n2 3 2\n1 1\n2 3\n", want: "1-3 2-5 4"},
	{content: "%MatrixMarket matrix coordinate pattern symmetric\n3 3 1\n2 1\n", want: "1-2 3"},
	{content: "%% matrix market matrix coordinate complex hermitian\n2 2 1\n2 1 0 0\n", want: "1-2"},
	{content: "3 3 2\n2 1\n3 2\n", want: "1-2 2-3"},
	{name: "a.mtx", content: "1 2 1\n1 2\n", want: "1-3 2"},
	{name: "a.mtx", content: "1 2\n2 3\n", want: "1-2 2-3"},
	{content: banner + "coordinate double general\n20 20 1\n1 2", want: "!truncated"},
	{content: banner + "array real general\n2 3\n0\n1\n0\n0\n2e0\n0\n", want: "1-5 2-3 4"},
	{content: banner + "array real symmetric\n3 3\n0\n1\n0\n0\n0\n1\n", want: "1-2 3"},
	{content: banner + "array complex skew-symmetric\n3 3\n0 0\n0 1\n0 0\n", want: "1-3 2"},
	{content: banner + "array real general\n2 2\n0\n1\n0\n", want: "!truncated"},
	{content: banner + "coordinate pattern general\n2 2 1\n1 2\n2 1\n", want: "!line 4: there are more entries"},
	{content: banner + "coordinate pattern general\n2 2 1\n1 3\n", want: "!line 3"},
	{content: banner + "coordinate pattern symmetric\n2 3 0\n", want: "!not square"},

	{content: "% bip unweighted\n% 2 3 2\n1 1\n2 1\n", want: "1-4 2-4 3 5"},
	{content: "% bip posweighted\n1 1 5 99\n2 2 5 99\n", want: "1-3 2-4"},
	{content: "A title\n% bip unweighted\n1 1\n", want: "1-2"},
	{content: "A title\n" + banner + "coordinate pattern general\n1 2 1\n1 2\n", want: "1-3 2"},
	{content: "% bipartite unweighted\n1 1\n", want: "1-2"},
	{content: "% bipartite graph\n1 3\n2 4\n", want: "1-3 2-4"},
	{content: "% symmetric matrix\n0 1\n", want: "0-1"},
	{content: "% asym positive\n% 1 3 3\n1 2 7\n", want: "1-2 3"},
	{content: "% bip unweighted\n% 1 1 1\n2 1\n", want: "!line 3"},

	{content: `graph [ edge [ source 0 target 1 ] node [ id 0 label "Jos&#233; &amp; R&reg" graphics [ id 9 label "]" ] ] node [ id 1 label 7 ] ]`, want: "7-Jos\u00e9 & R&reg"},
	{content: `graph [ node [ id 0 label "a" ] node [ id 01 label "a" ] edge [ source 0 target 1 ] ]`, want: "0-1"},
	{content: `graph [ node [ id 0 label "a" ] node [ id 1 ] ]`, want: "0 1"},
	{content: `graph [ node [ id 0 label "16" ] node [ id 1 label "0x10" ] ]`, want: "0 1"},
	{content: "graph [\nnode [ id 0 ]\nnode [ id 0 ]\n]", want: "!line 3: two nodes"},
	{content: `graph [ node [ id 0 ] edge [ source 0 target 1 ] ]`, want: "!no node has"},
	{content: `graph [ node [ id 0 label "a" ] node [ label "b" ] ]`, want: "a b"},
	{content: `graph [ node [ id 0 ] node [ label "b" ] ]`, want: "!has no id"},
	{content: `graph [ ] graph [ ]`, want: "!second graph"},

	{content: `<g:graphml xmlns:g="x"><g:graph><g:node id="a&amp;b"><g:data><g:node id="no"/></g:data><g:graph><g:node id="c"/></g:graph></g:node></g:graph></g:graphml>`, want: "a&b c"},
	{content: "<?xml version='1.0' encoding='ISO-8859-1'?><graphml><graph><node id='\xe9'/></graph></graphml>", want: "\u00e9"},
	{content: "<graphml><graph>\n<hyperedge/></graph></graphml>", want: "!line 2: a hyperedge"},
	{content: `<!DOCTYPE graphml [<!ENTITY a SYSTEM "other.txt">]><graphml><graph><node id="&a;"/></graph></graphml>`, want: "!malformed"},
	{content: `<?xml version="1.0"?><svg/>`, want: "!not graphml"},

	{content: "<0x1> <p> <0x1a> <0x0> (since=\"a ) .\",w=1.5) .\n<0x2> <name> \"<0x1> \\\" .\"^^<xs:string> <0x0> .\n<0x3> <dgraph.user.group> <0x4> <0x0> .\n", want: "0x1-0x1a"},
	{content: "<_:uid1a> <p> <_:uid2> .\n", want: "0x1a-0x2"},
	{content: "{\n set {\n_:a <p> _:b. # c\n_:a <n> \"x\"@en-GB.\n}\n}\n", want: "_:a-_:b"},
	{content: "<http://x/\\u00e9#1><p><http://x/b>.\n", want: "http://x/b-http://x/\u00e9#1"},
	{content: "<a> <p> <b> .\n<b> <q> <c> .\n<c> <r> <d> .\n", want: "a-b c-d", options: options{Predicates: []string{"p", "<r>"}}},
	{content: "<a> <p> <b> .\n", want: `!predicate "q"`, options: options{Predicates: []string{"q"}}},
	{content: "<a> <p> <b> .\n<a> <p> <c>", want: "!line 2"},
	{content: "1 2\n", want: "!`predicate` is not for", options: options{Predicates: []string{"q"}}},

	{name: "a.adjlist", content: "# c\n1 2\n2 3 4\n5\n", want: "1-2 2-3 2-4 5"},
	{content: "PK\x03\x04", want: "!zip"},
	{content: gzipped(strings.Repeat("\x00", 257) + "ustar\x0000"), want: "!tar archive"},
	{content: gzipped("\x89NSX\r\n\x1a\n"), want: "!plain .nsx"},
	{content: "1 2\n\x00\x01\x02 and more\n", want: "!not text"},
	{name: "a.mtx", content: "", want: "!empty"},
}

func TestParticulars(t *testing.T) {
	for _, s := range particulars {
		s.check(t)
	}
}

func TestNoTruncatedFilePassesForAnotherGraph(t *testing.T) {
	edges := spellings["edgelist"]
	files := map[string]string{
		"a.gz": gzipped(edges), "a.zst": zstded(edges), "a.bz2": string(must(hex.DecodeString("425a6839314159265359cc99ad4e000006dd80001048003c100201068088002000314c000094d41903239971cb5a0c43b42424d422b9524d1f177245385090cc99ad4e"))),
		"a.graph": spellings["metis"], "a.col": spellings["dimacs"], "a.mtx": spellings["mtx"],
		"a.gml": spellings["gml"], "a.graphml": spellings["graphml"], "a.gexf": spellings["gexf"], "a.dot": spellings["dot"], "a.json": spellings["json"],
		"a.xz": xzed(edges), "a.zip": zipped("a.txt", edges), "a.xlsx": workbook(rows("source target", "1 2", "1 3", "2 3", "3 4")),
	}
	for name, content := range files {
		sample{name: name, content: content, want: theGraph}.check(t)
		for size := range len(content) {
			if size == 0 && name == "a.json" {
				continue // JSON Lines with no edge, which gets the warning of an empty file
			}
			if g, err := read(name, content[:size], options{}); err == nil && render(g) != theGraph || err != nil && !isFault(err) {
				t.Errorf("%s cut to %q: %v", name, content[:size], err)
			}
		}
	}
	damaged := []byte(gzipped(spellings["gml"]))
	damaged[len(damaged)-6]++
	sample{content: string(damaged), want: "!checksum"}.check(t)
}

func TestLimits(t *testing.T) {
	for _, s := range []sample{
		{name: "a.graph", content: "1000000000000 0"},
		{name: "a.graph", content: "2000000000 0"},
		{content: "p edge 1000000000000 0"},
		{content: "p edge 2000000000 0"},
		{content: banner + "coordinate\n18446744073709551615 2 0"},
		{content: banner + "array\n0 2000000000"},
		{content: "% bip unweighted\n% 0 1000000000000 1\n"},
		{content: "graph [" + strings.Repeat(" a [", 1000)},
		{content: "<graphml>" + strings.Repeat("<a>", 1000)},
		{content: "<gexf>" + strings.Repeat("<a>", 1000)},
		{content: strings.Repeat("[", 1000)},
		{content: strings.Repeat(`{"graph":`, 1000)},
		{content: `{"nodes": [], "other": ` + strings.Repeat("[", 1000)},
		{content: `[{"a": [` + strings.Repeat("0,", 1<<20)},
		{content: "graph " + strings.Repeat("{", 1000)},
		{content: "graph { subgraph s {" + numbers(3000) + "} subgraph s -- subgraph s }", want: "!more edges than the limit"},
		{content: "graph { a [" + numbers(300) + "] }"},
		{content: "graph { " + strings.Repeat("a--", 1<<20+1) + "a }"},
		{content: "graph { " + strings.Repeat("a,", 1<<20+1) + "a }"},
		{content: `{"nodes": [` + strings.Repeat("{},", 1<<20+1)},
		{content: "<gexf " + strings.Repeat(`a="" `, 1<<20+1)},
		{content: "{" + strings.Repeat(`"a":[],"data":{},`, 100_000) + `"b":[]}`, want: "!not in a layout"},
		{content: "*Vertices 2000000000\n"},
		{content: "*Vertices 2\n*Edgeslist\n" + strings.Repeat("1 ", 1<<20+1)},
		{name: "a.sif", content: strings.Repeat("a ", 1<<20+1)},
		{content: workbook(strings.Repeat("<a>", 1000)), want: "!nest deeper"},
		{content: workbook(rows(strings.Repeat("a", 2<<20))), want: "!limit of 1 MiB"},
		{content: gzipped(gzipped(gzipped("1 2\n"))), want: "!more than 2 times"},
	} {
		if s.want == "" {
			s.want = "!the limit of"
		}
		s.check(t)
	}
	_, err := graphfile.Read(t.Context(), endless('7'), "input", options{})
	if err == nil || !strings.Contains(err.Error(), "line 1 is longer than the limit") {
		t.Errorf("an endless line: %v", err)
	}
}

// numbers returns "0 1 2" for 3.
func numbers(count int) string {
	var all []string
	for i := range count {
		all = append(all, strconv.Itoa(i))
	}
	return strings.Join(all, " ")
}

// endless repeats one byte for ever.
type endless byte

func (e endless) Read(p []byte) (int, error) {
	return copy(p, bytes.Repeat([]byte{byte(e)}, len(p))), nil
}
