package graphfile

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/delimited"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/matrix"
)

var (
	matrixBanner = regexp.MustCompile(`(?i)^\s*([%#\s]+matrix[\s_-]*market|matrix[\s_-]*market\s+matrix)(\s*$|.*\b(matrix|coordinate|array)\b)`)
	konectBanner = regexp.MustCompile(`(?i)^\s*%[%\s]*(sym|asym|bip)(?:[\s,;]+\w+|(?:artite|metric)(?:[\s,;]+\w*(?:weighted|positive|signed|dynamic))?)?[\s,;]*$`)

	xmlStart  = regexp.MustCompile(`(?i)^<(\?xml|!--|!doctype|([\w.-]+:)?graphml([\s>]|$)|gexf[\s/>]|rdf:rdf[\s>]|html[\s>])`)
	gexfStart = regexp.MustCompile(`(?is)^(<\?.*?\?>\s*|<!--.*?-->\s*|<!doctype[^>]*>\s*)*<([\w.-]+:)?gexf[\s/>]`)
	// jsonStart passes over a comment, a fence of Markdown and an assignment, for the parser to refuse them.
	jsonStart = regexp.MustCompile(`^(//[^\n]*\n|(?s:/\*.*?\*/)\s*|\x60{3}\w*\n|(var|let|const) \w+\s*=\s*)*(\{\s*["}]|\[\s*[\[{"\]])`)
	dotStart  = regexp.MustCompile(`(?is)^(/\*.*?\*/\s*|//[^\n]*\n)*(strict\s+)?(di)?graph(\s*"(\\.|[^"\\])*"|\s+[\pL\pN_.]+)?\s*(//[^\n]*\n\s*)*\{`)
	// dictionaryRow is an edge of NetworkX from a vertex that is called graph.
	dictionaryRow = regexp.MustCompile(`^\S+ \S+ \{('[^\n]*)?\}(\n|$)`)
	pajekStart    = regexp.MustCompile(`(?i)^(/\*[^\n]*\n)*([^\d\n][^\n]*\n){0,3}\*\s*(vertices\s+\d|network(\s|$))`)
	gmlStart      = regexp.MustCompile(`(?i)^(\w+\s+("[^"]*"|[^\s"]+)\s+)*graph\s*\[`)
	rdfStart      = regexp.MustCompile(`^(?i:\{?\s*set\s*\{\s*)?(<[^<>]+>|_:\S+)\s*<[^<>]+>\s*("|<|_:)`)
	dimacsSize    = regexp.MustCompile(`(?i)^p\s+(edges?|col|clq|sp|max|min|asn|mat|tw|td|ds|cep|cnf)\s+\d+\s+\d+$`)
	dimacsRecord  = regexp.MustCompile(`(?i)^(c(\s.*)?|p(\s+[a-z]+)?\s+\d+\s+\d+|[ea]\s+\d+\s+\d+(\s.*)?|n\s+\d+\s.*)$`)
)

// maxTitleLines is how many lines of words may stand above a banner.
const maxTitleLines = 3

// detect tells the format from the head of the text. The name decides only among formats that
// the content leaves open.
func (l *loader) detect() (format, error) {
	if l.in.Table != "" {
		return format(l.in.Table), nil
	}
	head, whole := l.in.Head()
	var lines, data []string // without comments; without empty lines either
	for line, ok := head.Next(); ok; line, ok = head.Next() {
		line = strings.TrimSpace(line)
		inTitle := len(data) <= maxTitleLines && !slices.ContainsFunc(data, func(line string) bool { return words(line).startsWith(digits) })
		switch w := words(line); {
		case inTitle && matrixBanner.MatchString(line):
			return matrixMarket, nil
		case inTitle && konectBanner.MatchString(line):
			return konect, nil
		case w.startsWith("%#"):
		case !w.isEmpty():
			lines, data = append(lines, line), append(data, line)
		case data != nil:
			lines = append(lines, "")
		}
	}
	if name := refusedSuffixes[suffixOf(l.in.Name)]; name != "" {
		return "", errors.New(name + convert + ", or give `format` if the file is in another")
	}
	if data == nil {
		return cmp.Or(l.named, edgeList), nil
	}
	start := strings.Join(data, "\n")
	for _, f := range refusedStarts {
		if f.start.MatchString(start) {
			return "", errors.New(f.remedy)
		}
	}
	switch {
	case jsonStart.MatchString(start):
		return json, nil
	case dotStart.MatchString(start) && (l.named == dot || !dictionaryRow.MatchString(start)):
		return dot, nil
	case pajekStart.MatchString(start):
		return pajek, nil
	case gexfStart.MatchString(start):
		return gexf, nil
	case xmlStart.MatchString(start):
		return graphML, nil
	case rdfStart.MatchString(start):
		return rdf, nil
	case strings.Contains(start, "[") && gmlStart.MatchString(start): // The pattern alone would read all of an edge list.
		return gml, nil
	case isDIMACS(data, l.named == dimacs):
		return dimacs, nil
	case l.named == json && strings.ContainsAny(start[:1], "[{"):
		return json, nil
	case l.table.Header != delimited.Detect || l.table.From != "" || l.table.Delimiter != "":
		return edgeList, nil
	case l.named == sif && !isTableOfEdges(sifHead(l.in)):
		return sif, nil
	case l.named != adjacency && matrix.IsPHYLIP(l.in):
		return phylip, nil
	}
	switch {
	case isLGL(l.in):
		return "", errors.New("this looks like LGL, which" + convert + ", or give `format=edgelist` if the lines with # are comments")
	case isTGF(l.in):
		return "", errors.New("this looks like TGF, which" + convert + ", or give `format=edgelist` if the line with # is a comment")
	}
	return l.detectByShape(lines, data, whole), nil
}

func isDIMACS(data []string, named bool) bool {
	records, edges := 0, 0
	for _, line := range data {
		if !strings.ContainsAny(line[:1], "cpeanCPEAN") {
			continue
		}
		if dimacsSize.MatchString(line) {
			return true
		}
		if w := words(line); named && len(w.next()) == 1 || dimacsRecord.MatchString(line) {
			records++
			if strings.ContainsAny(line[:1], "epEP") {
				edges++
			}
		}
	}
	return records == len(data) && (named || edges > 1)
}

// detectByShape tells apart the formats that are only rows of words. It may lean towards METIS
// and Matrix Market, since their readers check every count and so refuse a wrong guess.
func (l *loader) detectByShape(lines, data []string, whole bool) format {
	first := words(data[0])
	// Words under the name of a format that has them are a damaged file, not an edge list.
	isDamaged := !first.startsWith(digits) && slices.Contains([]format{matrixMarket, gml, graphML, rdf, gexf, dot}, l.named)
	even := !slices.ContainsFunc(data, func(line string) bool { return words(line).count() != first.count() })
	size, isSize := first.counts(3, 3)
	h, isMETIS := parseMETISHeader(first)
	switch {
	case l.named == adjacency, l.named == csv, l.named == tsv, isDamaged:
		return l.named
	case isMETIS && l.named == metis && (!even || h.allows(lines[1:])):
		return metis
	case isSize && l.named == matrixMarket:
		return matrixMarket
	case isMETIS && h.allows(lines[1:]) && h.explains(lines[1:], whole, even):
		return metis
	case isSize && !even && size[0] == size[1] && (!whole || size[2] == uint64(len(data)-1)):
		return matrixMarket
	}
	return edgeList
}

// allows reports whether lines could follow the header.
func (h metisHeader) allows(lines []string) bool {
	for i, line := range lines {
		if line != "" && (uint64(i) >= h.vertices || h.neighbors(words(line), func(uint64, string) error { return nil }) != nil) {
			return false
		}
	}
	return true
}

// explains reports whether the lines are lists of neighbours: each of these first vertices lists
// those of them that list it. Lines of even width are a good edge list too, so they must also be
// exactly what the header declares, with no self loop or repeat.
func (h metisHeader) explains(lines []string, whole, even bool) bool {
	var balance, entries uint64
	simple := true
	for i, line := range lines {
		u := uint64(i + 1)
		seen := map[uint64]bool{u: true}
		_ = h.neighbors(words(line), func(v uint64, _ string) error { // allows has checked the line
			simple, seen[v] = simple && !seen[v], true
			if v <= uint64(len(lines)) {
				balance += delimited.Imbalance(u, v)
				entries++
			}
			return nil
		})
	}
	if even && (!simple || whole && (uint64(len(lines)) < h.vertices || entries != 2*h.edges)) {
		return false
	}
	return balance == 0 && (entries > 0 || !whole && !even)
}
