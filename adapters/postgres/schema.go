package postgres

import (
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/hashicorp/go-hclog"
	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// source says which columns hold a graph, and how they are read. It is complete once inspect and
// askPlanner have returned, and does not change after that.
type source struct {
	// labels holds the columns whose values are vertices: the two ends of an edge, and then the id of
	// each table of vertices. There are none of those, one, or one for each side in the sides' order.
	labels []column
	// weight is nil unless a weight or a distance is named.
	weight *column
	// priorities is empty, or holds a column for each table of vertices.
	priorities []column
	rules      ruleset.Rules
	// candidates holds the quoted names of the unused columns of numbers in the table of edges.
	candidates []string
}

func (s *source) sided() bool { return s.rules.Sides[0] != "" }

// columns returns every column that the graph reads.
func (s *source) columns() (all []*column) {
	for _, columns := range [][]column{s.labels, s.priorities} {
		for i := range columns {
			all = append(all, &columns[i])
		}
	}
	if s.weight != nil {
		all = append(all, s.weight)
	}
	return all
}

// describe returns the source as other packages see it.
func (s *source) describe() pgsource.Source {
	described := pgsource.Source{Rules: s.rules}
	for _, c := range s.columns() {
		described.Columns = append(described.Columns,
			pgsource.Column{Table: c.table, Name: c.name, Option: c.option, Prefix: c.prefix, Type: c.Type, Relkind: c.Relkind})
	}
	return described
}

type column struct {
	table  string // quoted, and with its schema once inspected
	name   string // not quoted
	option string // that names it, for messages
	// prefix goes before each value to make its label. It is a side with its colon, or empty.
	prefix string
	// indexed says that the planner has found an index for each table that a search of the column reads.
	indexed bool
	attribute
}

func (c column) quoted() string { return pgx.Identifier{c.name}.Sanitize() }

// attribute is what the catalogue says of a column: a row of columnsSQL.
type attribute struct {
	Table, Relkind, Name string
	Type, Category       string   // of the type under any domains
	Collation            string   // quoted, or empty for a type that has none
	Equals               string   // the type's own operator, whose schema need not be on the search path
	References           []string // the tables of its foreign keys
}

type kind int

const (
	unusable kind = iota
	integer
	fraction
	text
	uuid
)

func (a attribute) kind() kind {
	switch a.Type {
	case "smallint", "integer", "bigint":
		return integer
	case "real", "double precision", "numeric":
		return fraction
	case "uuid":
		return uuid
	}
	if a.Category == "S" {
		return text
	}
	return unusable
}

// keyType is the type to compare the column with, so that its index is used.
func (a attribute) keyType() string {
	if a.kind() == integer {
		return "bigint"
	}
	return a.Type
}

const columnsSQL = `
	SELECT format('%I.%I', n.nspname, c.relname), c.relkind::text, a.attname::text,
		format_type(base.oid, -1), base.typcategory::text,
		coalesce((SELECT format('%s.%I', collnamespace::regnamespace, collname) FROM pg_collation WHERE oid = a.attcollation), ''),
		coalesce((SELECT format('OPERATOR(%s.=)', oprnamespace::regnamespace) FROM pg_operator
			WHERE oprname = '=' AND oprleft = base.oid AND oprright = base.oid AND oprnamespace = base.typnamespace), '='),
		ARRAY(SELECT confrelid::regclass::text FROM pg_constraint
			WHERE conrelid = c.oid AND contype = 'f' AND a.attnum = ANY (conkey) ORDER BY oid)
	FROM pg_class c
	JOIN pg_namespace n ON n.oid = c.relnamespace
	JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
	CROSS JOIN LATERAL (
		WITH RECURSIVE domains AS (
			SELECT oid, typbasetype, typcategory, typnamespace FROM pg_type WHERE oid = a.atttypid
			UNION ALL
			SELECT t.oid, t.typbasetype, t.typcategory, t.typnamespace FROM pg_type t JOIN domains d ON t.oid = d.typbasetype)
		SELECT * FROM domains WHERE typbasetype = 0) base
	WHERE c.oid = to_regclass($1) AND c.relkind IN ('r', 'p', 'v', 'm', 'f')
	ORDER BY a.attnum`

// inspect fills in what the catalogue says of each column, and checks that it can be read.
func (s *source) inspect(ctx context.Context, at *snapshot) error {
	tables := map[string][]attribute{}
	edges := s.labels[0].table
	for i, c := range s.columns() {
		if tables[c.table] == nil {
			err := at.query(ctx, columnsSQL, []any{c.table}, func(rows pgx.Rows) error {
				a, err := pgx.RowToStructByPos[attribute](rows)
				tables[c.table] = append(tables[c.table], a)
				return err
			})
			if err != nil {
				return err
			}
		}
		kinds, words := []kind{integer, text, uuid}, "integers, text or UUIDs"
		if i >= len(s.labels) {
			kinds, words = []kind{integer, fraction, text}, "numbers"
		}
		if err := c.find(tables[c.table]); err != nil {
			return err
		}
		if !slices.Contains(kinds, c.kind()) {
			return pgsource.Fault(lca.ErrBadGraph, fmt.Sprintf("column %q of %s has type %s", c.name, c.table, c.Type),
				fmt.Sprintf("set `%s` to a column of %s, or name a view that casts this one", c.option, words))
		}
	}
	for _, a := range tables[edges] {
		if (a.kind() == integer || a.kind() == fraction) && a.Name != s.labels[0].name && a.Name != s.labels[1].name {
			s.candidates = append(s.candidates, strconv.Quote(a.Name))
		}
	}
	s.warnOfSides(hclog.FromContext(ctx))
	return nil
}

// find looks the column up among those of its table.
func (c *column) find(table []attribute) error {
	if table == nil {
		return pgsource.Fault(lca.ErrBadGraph, "there is no table "+c.table, "write its name in its own letter case, after its schema if that is not on the search path")
	}
	var names []string
	for _, a := range table {
		if a.Name == c.name {
			c.attribute, c.table = a, a.Table
			return nil
		}
		names = append(names, a.Name)
	}
	return pgsource.Fault(lca.ErrBadGraph, fmt.Sprintf("table %s has no column %q", c.table, c.name), fmt.Sprintf("set `%s` to one of %q", c.option, names))
}

func (s *source) warnOfSides(log hclog.Logger) {
	from, to := s.labels[0], s.labels[1]
	shared := slices.ContainsFunc(from.References, func(table string) bool { return slices.Contains(to.References, table) })
	if s.sided() || s.rules.OneSide || len(from.References) == 0 || len(to.References) == 0 || shared {
		return
	}
	side := strings.NewReplacer(`"`, "", "`", "_", ",", "_", ":", "_").Replace
	log.Warn(fmt.Sprintf("column %q refers to table %q and column %q to table %q, but an id that is in both is read as one vertex; "+
		"give `sides=%q` to keep them apart, or `sides=none` if they are the same things",
		from.name, from.References[0], to.name, to.References[0], side(from.References[0])+","+side(to.References[0])))
}
