package postgres

import (
	"cmp"
	"fmt"
	"maps"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"
	"golang.org/x/text/unicode/norm"

	"github.com/nearsight/nearsight/adapters/scoring"
)

// options holds the text of the URL parameters that describe the graph and not the connection.
type options struct {
	table, from, to, vertices, id string
	scores                        scoring.Options
}

func (o *options) parameters() map[string]*string {
	all := map[string]*string{"table": &o.table, "from": &o.from, "to": &o.to, "vertices": &o.vertices, "id": &o.id}
	maps.Copy(all, o.scores.Parameters())
	return all
}

// source checks the options, and returns the columns that they name.
func (o *options) source() (*source, error) {
	rules, err := o.scores.Rules()
	switch {
	case err != nil:
		return nil, err
	case o.table == "":
		return nil, badURL("name the table of edges, as in ?table=edges&from=src&to=dst")
	case o.vertices == "" && o.id != "":
		return nil, badURL("`id` is a column of the table of vertices; name that with `vertices`")
	case o.vertices == "" && rules.Priority != "":
		return nil, badURL("`priority` is a column of the table of vertices; name that with `vertices`")
	case !isText(o.scores.Sides):
		return nil, badURL("`sides` must be UTF-8 text")
	}
	table, err := parseTable(o.table)
	if err != nil {
		return nil, err
	}
	rules.Sides = [2]string{norm.NFC.String(rules.Sides[0]), norm.NFC.String(rules.Sides[1])}
	s := &source{rules: rules, labels: []column{
		{table: table, name: unquote(cmp.Or(o.from, "src")), option: "from", prefix: rules.Sides[0]},
		{table: table, name: unquote(cmp.Or(o.to, "dst")), option: "to", prefix: rules.Sides[1]},
	}}
	if s.labels[0].name == s.labels[1].name {
		return nil, badURL("`from` and `to` name the same column; name the two ends of an edge")
	}
	if rules.Weight != "" {
		s.weight = &column{table: table, name: unquote(rules.Weight), option: string(rules.Scores.Edges)}
	}
	if o.vertices == "" {
		return s, nil
	}
	return s, o.addVertexTables(s)
}

// addVertexTables adds the one table of vertices, or with sides maybe one for each side.
func (o *options) addVertexTables(s *source) error {
	tables, ids, priorities := []string{o.vertices}, []string{cmp.Or(o.id, "id")}, []string{s.rules.Priority}
	var prefixes [2]string
	if s.sided() && len(splitPair(o.vertices)) == 2 {
		tables, ids, priorities, prefixes = splitPair(tables[0]), splitPair(ids[0]), splitPair(priorities[0]), s.rules.Sides
	}
	for i, name := range tables {
		table, err := parseTable(name)
		if err != nil {
			return err
		}
		// A single name serves both tables.
		s.labels = append(s.labels, column{table: table, name: unquote(ids[i%len(ids)]), option: "id", prefix: prefixes[i]})
		if s.rules.Priority != "" {
			s.priorities = append(s.priorities, column{table: table, name: unquote(priorities[i%len(priorities)]), option: "priority"})
		}
	}
	return nil
}

const (
	identifier = `("(?:[^"]|"")+"|[^".][^.]*)`
	noComma    = `((?:"[^"]*"|[^",])+)`
)

var (
	tablePattern  = regexp.MustCompile(`^(?:` + identifier + `\.)?` + identifier + `$`)
	pairPattern   = regexp.MustCompile(`^` + noComma + `,` + noComma + `$`)
	quotedPattern = regexp.MustCompile(`^"((?:[^"]|"")+)"$`)
)

// splitPair returns the two names in "a,b", and any other text as one name.
func splitPair(names string) []string {
	if match := pairPattern.FindStringSubmatch(names); match != nil {
		return []string{strings.TrimSpace(match[1]), strings.TrimSpace(match[2])}
	}
	return []string{names}
}

// parseTable returns a table's name, quoted for the server.
func parseTable(table string) (string, error) {
	match := tablePattern.FindStringSubmatch(table)
	if match == nil {
		return "", badURL(fmt.Sprintf("%q is not table or schema.table; put a name that holds a dot in double quotes", table))
	}
	parts := pgx.Identifier{unquote(match[1]), unquote(match[2])}
	if match[1] == "" {
		parts = parts[1:]
	}
	return parts.Sanitize(), nil
}

func unquote(name string) string {
	if match := quotedPattern.FindStringSubmatch(name); match != nil {
		return strings.ReplaceAll(match[1], `""`, `"`)
	}
	return name
}

// isText reports whether the server can hold s as text.
func isText(s string) bool { return utf8.ValidString(s) && !strings.ContainsRune(s, 0) }
