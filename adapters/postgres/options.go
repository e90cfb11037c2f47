package postgres

import (
	"cmp"
	"regexp"
	"slices"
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
	case rules.Same != "" || rules.Different != "":
		return nil, pgsource.BadURL("`same` and `different` are for Dgraph; name a table with `decisions`")
	case !pgsource.Holds("text", o.Scores.Sides):
		return nil, pgsource.BadURL("`sides` must be UTF-8 text")
	}
	ofVertices := [][2]string{
		{"id", o.ID}, {"priority", rules.Priority}, {"source", rules.Source}, {"vertex-where", string(o.Scores.VertexWhere)},
	}
	for _, option := range ofVertices {
		if o.Vertices == "" && option[1] != "" {
			return nil, pgsource.BadURL("`" + option[0] + "` is a column of the table of vertices; name that with `vertices`")
		}
	}
	rules.Sides = [2]string{label.Normal(rules.Sides[0]), label.Normal(rules.Sides[1])}
	s := &source{rules: rules}
	if s.edge, err = s.newEnds(o.Table, o); err != nil {
		return nil, err
	}
	table := s.edge[0].table()
	s.edge[0].conditions = newConditions(table, "where", rules.Where)
	s.edge[1].conditions = s.edge[0].conditions
	if rules.Weight != "" {
		s.weight = newColumn(table, rules.Weight, string(rules.Scores.Edges))
	}
	if rules.Decisions != "" {
		if s.decided, err = s.newEnds(rules.Decisions, o); err != nil {
			return nil, err
		}
		s.decision = newColumn(s.decided[0].table(), "decision", "decisions")
	}
	if o.Vertices == "" {
		return s, nil
	}
	return s, s.addVertexTables(o)
}

// newEnds returns the two ends of a row in a table of edges or of decisions.
func (s *source) newEnds(name string, o pgsource.Options) ([]*key, error) {
	table, err := pgsource.ParseTable(name)
	if err != nil {
		return nil, err
	}
	from := newKey(table.Sanitize(), splitNames(cmp.Or(o.From, "src")), "from", s.rules.Sides[0])
	to := newKey(table.Sanitize(), splitNames(cmp.Or(o.To, "dst")), "to", s.rules.Sides[1])
	if slices.EqualFunc(from.columns, to.columns, func(a, b *column) bool { return a.name == b.name }) {
		return nil, pgsource.BadURL("`from` and `to` name the same column; name the two ends of an edge")
	}
	from.other, to.other, to.side = to, from, 1
	return []*key{from, to}, nil
}

// addVertexTables adds the one table of vertices, or with sides maybe one for each side.
func (s *source) addVertexTables(o pgsource.Options) error {
	tables, names := []string{o.Vertices}, splitNames(cmp.Or(o.ID, "id"))
	ids, prefixes := [2][]string{names, names}, [2]string{}
	if s.sided() && len(splitNames(o.Vertices)) == 2 {
		tables, prefixes = splitNames(o.Vertices), s.rules.Sides
		if first := len(s.edge[0].columns); len(names) == first+len(s.edge[1].columns) {
			ids = [2][]string{names[:first], names[first:]}
		}
	}
	for i, name := range tables {
		table, err := pgsource.ParseTable(name)
		if err != nil {
			return err
		}
		// A single name serves both tables.
		attribute := func(name, option string) *column {
			if each := splitNames(name); len(tables) == 2 && len(each) == 2 {
				name = each[i]
			} else if name == "" {
				return nil
			}
			return newColumn(table.Sanitize(), name, option)
		}
		id := newKey(table.Sanitize(), ids[i], "id", prefixes[i])
		id.priority, id.source = attribute(s.rules.Priority, "priority"), attribute(s.rules.Source, "source")
		id.conditions = newConditions(table.Sanitize(), "vertex-where", s.rules.VertexWhere)
		s.ids = append(s.ids, id)
	}
	return nil
}

var namePattern = regexp.MustCompile(`(?:"[^"]*"|[^",])+`)

// splitNames returns the names in "a,b", and any text that is no such list as one name.
func splitNames(list string) []string {
	names := namePattern.FindAllString(list, -1)
	if len(names) < 2 || strings.Join(names, ",") != list {
		return []string{list}
	}
	for i, name := range names {
		names[i] = strings.TrimSpace(name)
	}
	return names
}
