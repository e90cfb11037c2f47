package graphfile

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/lca"
)

var (
	sifHeader = regexp.MustCompile(`(?i)^((source|from|node)\w*\s+(interaction|relation|type|edge|sign)\w*\s+(target|to|node)\w*\s*$|PARTICIPANT_A\tINTERACTION_TYPE\t)`)
	fraction  = regexp.MustCompile(`^[+-]?\d*\.\d+([eE][+-]?\d+)?$`)
)

// readSIF reads Cytoscape's simple interaction format: a node alone, or a node, a relation and the nodes
// that it has that relation to. Tabs part the fields if the file has any, and otherwise spaces do.
func readSIF(l *loader) error {
	if f := l.graph.Weights; f.Name != "" {
		return fmt.Errorf("SIF has no numbers on its edges; leave out `%s`, or read a table with `format=tsv`", f.Option)
	}
	hasTabs := false
	head, _ := l.in.Head()
	for line, ok := head.Next(); ok; line, ok = head.Next() {
		hasTabs = hasTabs || strings.Contains(strings.TrimSpace(line), "\t")
	}
	chosen := choosePredicates(l.predicates)
	relations := map[string]bool{}
	isFirst, isExtended := true, false
	var fields []string
	for line, ok := l.in.Next(); ok; line, ok = l.in.Next() {
		switch line = strings.TrimSpace(line); {
		case line == "", strings.HasPrefix(line, "# "), isFirst && line[0] == '#':
			continue
		case isFirst && sifHeader.MatchString(line):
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

func appendSIFFields(fields []string, line string, isTabbed bool) []string {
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
		return fmt.Errorf("%s and %s are not a node, a relation and a node; mend the line, or if the file has no relations give `format=edgelist`", text.Quote(fields[0]), text.Quote(fields[1]))
	case len(fields) > maxFields:
		return errTooManyFields
	case !chosen.has(fields[1]):
		return nil
	}
	for _, target := range fields[2:] {
		if strings.IndexByte(digits+"+-.", target[0]) >= 0 && fraction.MatchString(target) && !fraction.MatchString(fields[0]) {
			return fmt.Errorf("%s looks like a weight, where SIF has a node; give `format=edgelist` with `from` and `to`", text.Quote(target))
		}
		if err := cmp.Or(l.in.CheckLabel(fields[0]), l.in.CheckLabel(target)); err != nil {
			return err
		}
		l.graph.Edge(fields[0], target, 0)
	}
	return nil
}
