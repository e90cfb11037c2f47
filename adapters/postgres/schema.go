package postgres

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// source says which columns hold a graph, and how they are read. It is complete once inspect and
// askPlanner have returned, and does not change after that.
type source struct {
	// edge holds the two ends of an edge, and decided those of a decision, or nothing.
	edge, decided []*key
	// ids holds the id of each table of vertices: none, one, or one for each side in the sides' order.
	ids []*key
	// weight and decision are nil unless their options are given.
	weight, decision *column
	// loose is a column of a key that takes different texts for equal, or nil.
	loose *column
	// datasets holds Splink's column for each end, if `sides` stands in for them.
	datasets []*column
	// composite says that a key has several columns.
	composite bool
	// values holds those of the conditions.
	values []string
	rules  ruleset.Rules
	// candidates holds the quoted names of the unused columns of numbers in the table of edges.
	candidates []string
}

func (s *source) sided() bool { return s.rules.Sides[0] != "" }

func (s *source) scored() bool { return s.rules.Scores != lca.Scores{} }

func (s *source) keys() []*key { return slices.Concat(s.edge, s.ids, s.decided) }

// conditions returns each condition once.
func (s *source) conditions() []*condition {
	all := slices.Clone(s.edge[0].conditions)
	for _, id := range s.ids {
		all = append(all, id.conditions...)
	}
	return all
}

// columns returns every column that the graph reads, in the order of [pgsource.Source].
func (s *source) columns() []*column {
	var keys, priorities, sources, tested []*column
	for _, k := range s.keys() {
		keys, priorities, sources = append(keys, k.columns...), append(priorities, k.priority), append(sources, k.source)
	}
	for _, c := range s.conditions() {
		tested = append(tested, c.column)
	}
	all := slices.Concat(keys, priorities, []*column{s.weight}, sources, []*column{s.decision}, tested)
	return slices.DeleteFunc(all, func(c *column) bool { return c == nil })
}

// describe returns the source as other packages see it.
func (s *source) describe() pgsource.Source {
	described := pgsource.Source{Rules: s.rules}
	for _, k := range s.keys() {
		described.Keys, described.Columns = append(described.Keys, k.Key), append(described.Columns, k.Columns...)
	}
	for _, c := range s.columns()[len(described.Columns):] {
		described.Columns = append(described.Columns, c.describe(""))
	}
	return described
}

type column struct {
	table  string // quoted, and with its schema once inspected
	name   string // not quoted
	option string // that names it, for messages
	row    string // the name of its table in a statement, if that is not t
	attribute
}

func newColumn(table, name, option string) *column {
	return &column{table: table, name: pgsource.Unquote(name), option: option}
}

func (c *column) describe(prefix string) pgsource.Column {
	return pgsource.Column{Table: c.table, Name: c.name, Option: c.option, Prefix: prefix, Type: c.Type, Relkind: c.Relkind}
}

func (c *column) quoted() string { return pgx.Identifier{c.name}.Sanitize() }

// value is the SQL for the column.
func (c *column) value() string { return cmp.Or(c.row, "t") + "." + c.quoted() }

// in returns the column of a row with another name.
func (c *column) in(row string) *column {
	renamed := *c
	renamed.row = row
	return &renamed
}

// attribute is what the catalogue says of a column: a row of columnsSQL.
type attribute struct {
	Table, Relkind, Name string
	Type, Category       string   // of the type under any domains
	Collation            string   // quoted, or empty for a type that has none
	Equals               string   // the type's own operator, whose schema need not be on the search path
	Loose                bool     // whether it takes different texts for equal
	References           []string // the tables of its foreign keys
}

type kind int

const (
	unusable kind = iota
	integer
	fraction
	text
	uuid
	moment // a date or a time
)

func (a *attribute) kind() kind {
	switch a.Type {
	case "smallint", "integer", "bigint":
		return integer
	case "real", "double precision", "numeric":
		return fraction
	case "uuid":
		return uuid
	}
	switch a.Category {
	case "S":
		return text
	case "D":
		return moment
	}
	return unusable
}

// keyType is the type to compare the column with, so that its index is used.
func (a *attribute) keyType() string {
	if a.kind() == integer {
		return "bigint"
	}
	return a.Type
}

// The modifier of numeric(p, 0) is p * 65536 + 4. Version 11 has no collisdeterministic.
const columnsSQL = `
	SELECT format('%I.%I', n.nspname, c.relname), c.relkind::text, a.attname::text,
		CASE WHEN base.oid = 'numeric'::regtype AND base.modifier % 65536 = 4 AND base.modifier / 65536 <= 18
			THEN 'bigint' ELSE format_type(base.oid, -1) END,
		base.typcategory::text,
		coalesce((SELECT format('%s.%I', collnamespace::regnamespace, collname) FROM pg_collation WHERE oid = a.attcollation), ''),
		coalesce((SELECT format('OPERATOR(%s.=)', oprnamespace::regnamespace) FROM pg_operator
			WHERE oprname = '=' AND oprleft = base.oid AND oprright = base.oid AND oprnamespace = base.typnamespace), '='),
		base.typname = 'citext' OR EXISTS (SELECT FROM pg_collation l WHERE oid = a.attcollation AND to_jsonb(l) ->> 'collisdeterministic' = 'false'),
		ARRAY(SELECT confrelid::regclass::text FROM pg_constraint
			WHERE conrelid = c.oid AND contype = 'f' AND a.attnum = ANY (conkey) ORDER BY oid)
	FROM pg_class c
	JOIN pg_namespace n ON n.oid = c.relnamespace
	JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
	CROSS JOIN LATERAL (
		WITH RECURSIVE domains AS (
			SELECT oid, typname, typbasetype, typcategory, typnamespace, greatest(a.atttypmod, typtypmod) AS modifier
			FROM pg_type WHERE oid = a.atttypid
			UNION ALL
			SELECT t.oid, t.typname, t.typbasetype, t.typcategory, t.typnamespace, greatest(d.modifier, t.typtypmod)
			FROM pg_type t JOIN domains d ON t.oid = d.typbasetype)
		SELECT * FROM domains WHERE typbasetype = 0) base
	WHERE c.oid = to_regclass($1) AND c.relkind IN ('r', 'p', 'v', 'm', 'f')
	ORDER BY a.attnum`

// inspect fills in what the catalogue says of each column, and checks that it can be read.
func (s *source) inspect(ctx context.Context, at *snapshot) error {
	tables := map[string][]attribute{}
	var steps []step
	for _, k := range s.keys() {
		table := k.table()
		if _, asked := tables[table]; !asked {
			tables[table] = nil
			steps = append(steps, step{columnsSQL, []any{table}, func(rows pgx.Rows) error {
				a, err := pgx.RowToStructByPos[attribute](rows)
				tables[table] = append(tables[table], a)
				return err
			}})
		}
	}
	if err := at.run(ctx, steps...); err != nil {
		return err
	}
	s.addDatasets(tables)
	ends := slices.Concat(s.edge[0].columns, s.edge[1].columns)
	for _, a := range tables[s.edge[0].table()] {
		if isEnd := slices.ContainsFunc(ends, func(c *column) bool { return c.name == a.Name }); !isEnd && (a.kind() == integer || a.kind() == fraction) {
			s.candidates = append(s.candidates, strconv.Quote(a.Name))
		}
	}
	for _, c := range s.columns() {
		ofDecisions := c == s.decision || slices.ContainsFunc(s.decided, func(k *key) bool { return slices.Contains(k.columns, c) })
		if err := c.find(tables[c.table], ofDecisions); err != nil {
			return err
		}
	}
	for _, k := range s.keys() {
		for _, c := range k.columns {
			if k.Columns = append(k.Columns, c.describe(k.Prefix)); c.Loose {
				s.loose = c
			}
		}
		s.composite = s.composite || k.composite()
	}
	if s.sided() || s.edge[0].composite() || s.edge[1].composite() {
		s.rules = s.rules.WithSourcesInLabels()
	}
	for _, c := range s.conditions() {
		if err := s.addValue(c); err != nil {
			return err
		}
	}
	return s.checkSides()
}

// find looks the column up among those of its table, and checks its type.
func (c *column) find(table []attribute, ofDecisions bool) error {
	if table == nil {
		return pgsource.Fault(lca.ErrBadGraph, "there is no table "+c.table, "write its name in its own letter case, after its schema if that is not on the search path")
	}
	var names []string
	for _, a := range table {
		if a.Name == c.name {
			c.attribute, c.table = a, a.Table
			return c.checkType()
		}
		names = append(names, a.Name)
	}
	remedy := fmt.Sprintf("set `%s` to one of %q", c.option, names)
	if ofDecisions {
		remedy = "a table of `decisions` needs the same end columns as the edges, and one named decision"
	}
	return pgsource.Fault(lca.ErrBadGraph, fmt.Sprintf("table %s has no column %q", c.table, c.name), remedy)
}

func (c *column) checkType() error {
	var kinds []kind
	var words string
	switch c.option {
	case "from", "to", "id":
		kinds, words = []kind{integer, text, uuid}, "integers, text or UUIDs"
	case "weight", "distance":
		kinds, words = []kind{integer, fraction, text}, "numbers"
	case "priority":
		kinds, words = []kind{integer, fraction, text, moment}, "numbers, dates or times"
	}
	if kinds == nil || slices.Contains(kinds, c.kind()) {
		return nil
	}
	return pgsource.Fault(lca.ErrBadGraph, fmt.Sprintf("column %q of %s has type %s", c.name, c.table, c.Type),
		fmt.Sprintf("set `%s` to a column of %s, or name a view that casts this one", c.option, words))
}
