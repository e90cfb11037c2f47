package postgres

import (
	"cmp"
	"regexp"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/internal/base/label"
)

// newSource checks the options, and returns the columns that they name.
func newSource(o pgsource.Options) (*source, error) {
	rules, err := ruleset.Of(o.Scores)
	switch {
	case err != nil:
		return nil, err
	case o.Table == "":
		return nil, pgsource.BadURL("name the table of edges, as in ?table=edges&from=src&to=dst")
	case o.Vertices == "" && o.ID != "":
		return nil, pgsource.BadURL("`id` is a column of the table of vertices; name that with `vertices`")
	case o.Vertices == "" && rules.Priority != "":
		return nil, pgsource.BadURL("`priority` is a column of the table of vertices; name that with `vertices`")
	case !pgsource.Holds("text", o.Scores.Sides):
		return nil, pgsource.BadURL("`sides` must be UTF-8 text")
	}
	table, err := pgsource.ParseTable(o.Table)
	if err != nil {
		return nil, err
	}
	rules.Sides = [2]string{label.Normal(rules.Sides[0]), label.Normal(rules.Sides[1])}
	s := &source{rules: rules, labels: []column{
		{table: table.Sanitize(), name: pgsource.Unquote(cmp.Or(o.From, "src")), option: "from", prefix: rules.Sides[0]},
		{table: table.Sanitize(), name: pgsource.Unquote(cmp.Or(o.To, "dst")), option: "to", prefix: rules.Sides[1]},
	}}
	if s.labels[0].name == s.labels[1].name {
		return nil, pgsource.BadURL("`from` and `to` name the same column; name the two ends of an edge")
	}
	if rules.Weight != "" {
		s.weight = &column{table: table.Sanitize(), name: pgsource.Unquote(rules.Weight), option: string(rules.Scores.Edges)}
	}
	if o.Vertices == "" {
		return s, nil
	}
	return s, s.addVertexTables(o)
}

// addVertexTables adds the one table of vertices, or with sides maybe one for each side.
func (s *source) addVertexTables(o pgsource.Options) error {
	tables, ids, priorities := []string{o.Vertices}, []string{cmp.Or(o.ID, "id")}, []string{s.rules.Priority}
	var prefixes [2]string
	if s.sided() && len(splitPair(o.Vertices)) == 2 {
		tables, ids, priorities, prefixes = splitPair(tables[0]), splitPair(ids[0]), splitPair(priorities[0]), s.rules.Sides
	}
	for i, name := range tables {
		table, err := pgsource.ParseTable(name)
		if err != nil {
			return err
		}
		// A single name serves both tables.
		s.labels = append(s.labels, column{table: table.Sanitize(), name: pgsource.Unquote(ids[i%len(ids)]), option: "id", prefix: prefixes[i]})
		if s.rules.Priority != "" {
			s.priorities = append(s.priorities, column{table: table.Sanitize(), name: pgsource.Unquote(priorities[i%len(priorities)]), option: "priority"})
		}
	}
	return nil
}

const noComma = `((?:"[^"]*"|[^",])+)`

var pairPattern = regexp.MustCompile(`^` + noComma + `,` + noComma + `$`)

// splitPair returns the two names in "a,b", and any other text as one name.
func splitPair(names string) []string {
	if match := pairPattern.FindStringSubmatch(names); match != nil {
		return []string{strings.TrimSpace(match[1]), strings.TrimSpace(match[2])}
	}
	return []string{names}
}
