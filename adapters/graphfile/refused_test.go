package graphfile_test

import "testing"

func TestOtherFormatsAreRefusedByName(t *testing.T) {
	for _, c := range [][2]string{
		{"Turtle", "@prefix x: <y> .\n"},
		{"JSON-LD", `{"@context": {}, "@graph": []}`},
		{"RDF", `<?xml version="1.0"?><rdf:RDF xmlns:rdf="x"/>`},
		{"LEDA", "LEDA.GRAPH\nstring\nvoid\n-2\n"},
		{"LEMON", "@nodes\nlabel\n0\n1\n@arcs\n\t\tlabel\n0\t1\t0\n"},
		{"LGL", "# ash\nelm 2\nfir 3\n# elm\nfir 4\n"},
		{"GDF", "nodedef>name VARCHAR\na\n"},
		{"DL", "DL n=3\nformat = edgelist1\ndata:\n1 2\n"},
		{"DGS", "DGS004\nnull 0 0\nan a\nan b\nae e a b\n"},
		{"NWB", "*Nodes 2\nid*int label*string\n1 \"a\"\n"},
		{"OBO", "format-version: 1.2\n\n[Term]\nid: GO:1\n"},
		{"TGF", "1 ash\n2 elm\n3 fir\n#\n1 2\n2 3\n"},
		{"multiline", "#x.py\n# GMT Mon\n# \n1 2\n2 {'weight': 3}\n3 {}\n2 0\n3 0\n"},
		{"graph6", ">>graph6<<DQc\n"},
		{"TLP", "(tlp \"2.3\"\n"},
		{"VNA", "*Node data\nID\n"},
		{"STP", "33D32945 STP File\n"},
		{"TSPLIB", "NAME : a\nTYPE : HCP\nDIMENSION : 3\n"},
		{"GFA", "H\tVN:Z:1.0\n"},
		{"Mermaid", "graph TD\nA --> B\n"},
		{"PlantUML", "@startuml\n"},
		{"Cypher", "CREATE (a:P)-[:K]->(b:P)\n"},
		{"CX", `[{"numberVerification": []}]`},
		{"GraphSON", `{"id":1,"label":"p","outE":{"k":[{"inV":2}]}}`},
		{"GXL", `<?xml version="1.0"?><gxl><graph/></gxl>`},
		{"XGMML", `<?xml version="1.0"?><graph xmlns="http://www.cs.rpi.edu/XGMML"/>`},
		{"web page", "<!DOCTYPE html>\n<html>\n"},
		{"Git LFS", "version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n"},
		{"Arrow", "ARROW1\x00\x00"},
		{"ORC", "ORC\x11\x00\x00"},
		{"Avro", "Obj\x01\x04"},
		{"SQLite", "SQLite format 3\x00"},
		{"pickle", "\x80\x04\x95\x00"},
		{"xls", "\xd0\xcf\x11\xe0"},
		{"OpenDocument", zipped("content.xml", "", "META-INF/manifest.xml", "")},
		{"Gephi project", zipped("Project_xml", "")},
		{"npz", zipped("indices.npy", "")},
	} {
		sample{content: c[1], want: "!" + c[0]}.check(t)
	}
	checkAll(t, []sample{
		{name: "a.lgl.gz", content: gzipped("# 0\n1 2\n"), want: "!LGL"},
		{name: "a.yaml", content: "a: b\nb: c\n", want: "!YAML"},
		{name: "a.lgl", content: "1 2\n", want: "1-2", options: options{Format: "edgelist"}},
		{content: "1 2\n2 3\n#\n3 4\n", want: "1-2 2-3 3-4"},
		{content: "1 2\n2 3\n3 1\n#\n1 3\n", want: "1-2 1-3 2-3"},
	})
}
