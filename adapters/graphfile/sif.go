package graphfile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/lca"
)

var (
	// sifHeader matches the first three fields of a header, parted by tabs.
	sifHeader = regexp.MustCompile(`(?i)^((source|from|src)(\w?(id|name|node|gene))?\t[^\t]+\t(target|to|dst)(\w?(id|name|node|gene))?` +
		`|[^\t]+[1a]\t((interaction|relation|relationship|edge)(.?type)?|type|sign)\t[^\t]+[2b])$`)
	number   = regexp.MustCompile(`^[+-]?\d+$`)
	fraction = regexp.MustCompile(`^[+-]?\d*\.\d+([eE][+-]?\d+)?$`)
)

// readSIF reads Cytoscape's simple interaction format: a node alone, or a node, a relation and the nodes
// that it has that relation to. Tabs part the fields if the file has any, and otherwise spaces do.
func readSIF(l *loader) error {
	if f := l.graph.Weights; f.Name != "" {
		return fmt.Errorf("SIF has no numbers on its edges; leave out `%s`, or read a table with `format=tsv`", f.Option)
	}
	head := sifHead(l.in)
	hasTabs := slices.ContainsFunc(head, func(r sifRow) bool { return r.isTabbed })
	if l.format == "" && !hasTabs && hasSpacedRelation(head) {
		return fmt.Errorf("%s looks like one relation, but a space ends a relation; part the fields with tabs, or give `format=sif` if %s is a node",
			text.Quote(head[0].fields[1]+" "+head[0].fields[2]), text.Quote(head[0].fields[2]))
	}
	chosen := choosePredicates(l.predicates)
	relations := map[string]bool{}
	isFirst, isExtended := true, false
	var fields []string
	for line, ok := l.in.Next(); ok; line, ok = l.in.Next() {
		switch line = strings.TrimSpace(line); {
		case line == "", strings.HasPrefix(line, "# "), isFirst && line[0] == '#':
			continue
		case isFirst && hasSIFHeader(head):
			isFirst, isExtended = false, strings.HasPrefix(line, "PARTICIPANT_A")
			continue
		case isExtended && strings.HasPrefix(line, "PARTICIPANT\t"): // Pathway Commons' table of the nodes follows.
			return chosen.check()
		}
		isFirst = false
		isTabbed := strings.Contains(line, "\t")
		if fields = appendSIFFields(fields[:0], line, isTabbed); hasTabs && !isTabbed && (len(fields) < 3 || !relations[fields[1]]) {
			fields = append(fields[:0], strings.Trim(line, `"`))
		}
		if isExtended {
			fields = fields[:min(len(fields), 3)]
		}
		if len(fields) > 1 && len(relations) < maxFields && !relations[fields[1]] {
			relations[strings.Clone(fields[1])] = true
		}
		if err := l.addInteractions(fields, chosen); err != nil {
			return l.in.Errorf("%w", err)
		}
	}
	return chosen.check()
}

type sifRow struct {
	fields   []string
	isTabbed bool
}

// sifHead returns the first rows that are not comments.
func sifHead(in *text.Reader) (rows []sifRow) {
	head, _ := in.Head()
	for line, ok := head.Next(); ok; line, ok = head.Next() {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			isTabbed := strings.Contains(line, "\t")
			rows = append(rows, sifRow{appendSIFFields(nil, line, isTabbed), isTabbed})
		}
	}
	return rows
}

// sifColumn returns the distinct values of one field.
func sifColumn(rows []sifRow, c int) map[string]bool {
	values := map[string]bool{}
	for _, r := range rows {
		if c < len(r.fields) {
			values[r.fields[c]] = true
		}
	}
	return values
}

// hasSIFHeader reports whether the first row names the columns. Then none of its words is used again.
func hasSIFHeader(rows []sifRow) bool {
	if len(rows) == 0 || len(rows[0].fields) < 3 {
		return false
	}
	names := rows[0].fields[:3]
	return sifHeader.MatchString(strings.Join(names, "\t")) && !slices.ContainsFunc(rows[1:], func(r sifRow) bool {
		return slices.ContainsFunc(r.fields, func(field string) bool { return slices.Contains(names, field) })
	})
}

// isTableOfEdges reports whether a file that is named as SIF has its two ends side by side: it has only
// two columns, or a second with more values than the third, which are many or are in the first too.
func isTableOfEdges(rows []sifRow) bool {
	const manyRelations = 20
	if len(rows) == 0 || slices.ContainsFunc(rows, func(r sifRow) bool { return len(r.fields) != len(rows[0].fields) }) {
		return false
	}
	second, third := sifColumn(rows, 1), sifColumn(rows, 2)
	areNodes := slices.ContainsFunc(rows, func(r sifRow) bool { return len(r.fields) > 0 && second[r.fields[0]] })
	return len(second) > len(third) && (len(third) == 0 || areNodes || len(second) > max(manyRelations, 2*len(third)))
}

// hasSpacedRelation reports whether several rows all go on with the same two words, as in "a interacts with b".
func hasSpacedRelation(rows []sifRow) bool {
	rows = slices.DeleteFunc(slices.Clone(rows), func(r sifRow) bool { return len(r.fields) < 2 })
	return len(rows) > 2 && len(sifColumn(rows, 2)) == 1 && !slices.ContainsFunc(rows, func(r sifRow) bool { return len(r.fields) < 4 })
}

func appendSIFFields(fields []string, line string, isTabbed bool) []string {
	if !isTabbed && !strings.Contains(line, " ") { // as pasted from a web page
		line = strings.ReplaceAll(line, "\u00a0", " ")
	}
	for field := range strings.FieldsFuncSeq(line, func(c rune) bool { return c == '\t' || c == ' ' && !isTabbed }) {
		if field = strings.TrimSpace(field); len(field) > 2 && field[0] == '"' && field[len(field)-1] == '"' { // as R writes it
			field = field[1 : len(field)-1]
		}
		if field != "" && len(fields) <= maxFields {
			fields = append(fields, field)
		}
	}
	return fields
}

func (l *loader) addInteractions(fields []string, chosen predicates) error {
	switch {
	case len(fields) == 1 && strings.Count(fields[0], ",")+strings.Count(fields[0], ";") >= 2 && !strings.Contains(fields[0], " "):
		return fmt.Errorf("%s is a row of CSV, not of SIF; give `format=csv`", text.Quote(fields[0]))
	case len(fields) == 1:
		l.graph.Vertex(fields[0], lca.NoPriority())
		return l.in.CheckLabel(fields[0])
	case len(fields) == 2:
		return fmt.Errorf("%s and %s are not a node, a relation and a node; fix the line, or if the file has no relations give `format=edgelist`", text.Quote(fields[0]), text.Quote(fields[1]))
	case len(fields) > maxFields:
		return errTooManyFields
	case !chosen.has(fields[1]):
		return nil
	}
	for i, target := range fields[2:] {
		if l.format == "" && strings.IndexByte(digits+"+-.", target[0]) >= 0 && (fraction.MatchString(target) && !fraction.MatchString(fields[0]) ||
			i == 1 && len(fields) == 4 && number.MatchString(target) && !number.MatchString(fields[0]) && !number.MatchString(fields[2])) {
			return fmt.Errorf("%s looks like a weight, where SIF has a node; give `format=edgelist` with `from` and `to`, or `format=sif` if it is a node", text.Quote(target))
		}
		if err := cmp.Or(l.in.CheckLabel(fields[0]), l.in.CheckLabel(target)); err != nil {
			return err
		}
		l.graph.Edge(fields[0], target, 0)
	}
	return nil
}
