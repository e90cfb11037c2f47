package graphfile

import (
	"regexp"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// This file recognises the formats of text that are not read, so that each is refused by its name.

const convert = " is not read; convert the graph to GraphML or an edge list"

// refusedSuffixes are those of formats with no mark of their own, which would pass for an edge list too.
var refusedSuffixes = map[string]string{
	".lgl": "LGL", ".tgf": "TGF", ".g6": "graph6", ".s6": "sparse6", ".d6": "digraph6", ".gfa": "GFA",
	".nwk": "Newick", ".rb": "Rutherford-Boeing", ".hb": "Harwell-Boeing", ".hgr": "hMETIS", ".yaml": "YAML", ".yml": "YAML",
}

// refusedStarts recognises the start of text that would pass for an edge list of odd names.
var refusedStarts = []struct {
	start  *regexp.Regexp
	remedy string
}{
	{regexp.MustCompile(`(?i)^(@?prefix\s+\S*:|@?base)\s*<`), "Turtle is not read; convert it to N-Triples"},
	{regexp.MustCompile(`(?i)^leda\.graph`), "LEDA" + convert},
	{regexp.MustCompile(`(?i)^(node|edge)def>`), "GDF" + convert},
	{regexp.MustCompile(`(?i)^dl([\s,]+(n[rcm]?\s*[=\s]\s*\d|format\s*=))`), "UCINET's DL" + convert},
	{regexp.MustCompile(`^@(nodes|red_nodes)\s*\n`), "LEMON's LGF" + convert},
	{regexp.MustCompile(`^DGS00\d\n`), "GraphStream's DGS" + convert},
	{regexp.MustCompile(`(?i)^\*nodes[ \d]*\nid\*int`), "Network Workbench's NWB" + convert},
	{regexp.MustCompile(`(?i)^\*nodes\s+\d+\n`), "Infomap's *Nodes is not read; write Pajek's *Vertices and *Edges for *Nodes and *Links"},
	{regexp.MustCompile(`^format-version: 1\.\d`), "OBO" + convert},
	{regexp.MustCompile(`^([^\n{]+\s0\n)*[^\n{]+\s[1-9]\d*\n\S+\s\{('[^\n]*)?\}(\n|$)`), "NetworkX's multiline adjacency list" + convert},
	{regexp.MustCompile(`^>>(graph|digraph|sparse)6<<`), "graph6" + convert},
	{regexp.MustCompile(`^\(tlp\s`), "Tulip's TLP" + convert},
	{regexp.MustCompile(`(?i)^\*(node|tie) (data|properties)`), "Netdraw's VNA" + convert},
	{regexp.MustCompile(`(?i)^33d32945`), "SteinLib's STP" + convert},
	{regexp.MustCompile(`(?s)^NAME ?:.*\nDIMENSION ?:`), "TSPLIB" + convert},
	{regexp.MustCompile(`^H\tVN:Z:`), "GFA" + convert},
	{regexp.MustCompile(`^(graph|flowchart) (TD|TB|BT|LR|RL);?\n[^{]`), "Mermaid" + convert},
	{regexp.MustCompile(`^@startuml`), "PlantUML" + convert},
	{regexp.MustCompile(`(?i)^(:?begin\s+)?(create|merge)\s*\(\w*\s*[:{)]`), "Cypher" + convert},
	{regexp.MustCompile(`^\{\s*"@context"`), "JSON-LD is not read; convert it to N-Triples"},
	{regexp.MustCompile(`^\[\s*\{\s*"(CXVersion|numberVerification|metaData)"`), "Cytoscape's CX" + convert},
	{regexp.MustCompile(`^\{\s*"id"\s*:[^\n]*"(outE|inE)"\s*:\s*\{`), "GraphSON" + convert},
	{regexp.MustCompile(`^(<[?!][^>]*>\s*)*<gxl[\s>]`), "GXL" + convert},
	{regexp.MustCompile(`(?i)^(<[?!][^>]*>\s*)*<graph\s[^>]*xgmml`), "XGMML" + convert},
	{regexp.MustCompile(`^version https://git-lfs`), "this is a Git LFS pointer, not the graph; run git lfs pull"},
	{regexp.MustCompile(`(?i)^<(!doctype\s+)?html`), "this is a web page, not the graph; download the raw file"},
}

// isLGL reports whether the text is lists of neighbours under lines such as "# ash", each a name and
// perhaps a weight, where some of those that head a list are in another. If those are numbers, it takes two.
func isLGL(in *text.Reader) bool {
	heads, neighbors := map[string]bool{}, map[string]bool{}
	head, _ := in.Head()
	for line, ok := head.Next(); ok; line, ok = head.Next() {
		switch fields := strings.Fields(line); {
		case len(fields) == 0:
		case len(fields) == 2 && fields[0] == "#":
			heads[fields[1]] = true
		case len(heads) == 0, len(fields) > 2, len(fields) == 2 && !words(fields[1]).startsWith(digits+"+-."):
			return false
		default:
			neighbors[fields[0]] = true
		}
	}
	for name := range heads {
		if neighbors[name] && (len(heads) > 1 || !words(name).startsWith(digits)) {
			return true
		}
	}
	return false
}

// isTGF reports whether the text is distinct numbers with labels, a line with only #, and edges between those
// numbers. Some label must be a word, or the first part could be edges too.
func isTGF(in *text.Reader) bool {
	ids, edges, inEdges := map[string]bool{}, 0, false
	var labels []string
	head, _ := in.Head()
	for line, ok := head.Next(); ok; line, ok = head.Next() {
		switch fields := append(strings.Fields(line), "", ""); {
		case fields[0] == "":
		case fields[0] == "#" && fields[1] == "" && !inEdges:
			inEdges = true
		case inEdges && ids[fields[0]] && ids[fields[1]]:
			edges++
		case inEdges, ids[fields[0]], !words(fields[0]).startsWith(digits):
			return false
		default:
			ids[fields[0]], labels = true, append(labels, fields[1])
		}
	}
	return edges > 0 && slices.ContainsFunc(labels, func(label string) bool { return !words(label).startsWith(digits) })
}
