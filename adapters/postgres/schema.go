package postgres

import (
	"context"
	"fmt"

	"github.com/hashicorp/go-hclog"
	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/lca"
)

type kind int

const (
	integer kind = iota
	text
	uuid
)

// column is a column whose values are vertices.
type column struct {
	table     string // quoted, and with its schema once inspected
	name      string // not quoted
	parameter string // of the URL, for messages
	kind      kind
	// baseType is the type to compare the column with, so that its index is used.
	baseType string
}

func (c column) quoted() string { return pgx.Identifier{c.name}.Sanitize() }

const columnsSQL = `
	SELECT format('%I.%I', n.nspname, c.relname), c.relkind::text, a.attname::text,
		format_type(base.oid, -1), base.typcategory::text,
		EXISTS (SELECT FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid JOIN pg_am am ON am.oid = x.relam
			WHERE i.indrelid = c.oid AND i.indkey[0] = a.attnum AND i.indisvalid AND i.indpred IS NULL
			AND am.amname IN ('btree', 'hash'))
	FROM pg_class c
	JOIN pg_namespace n ON n.oid = c.relnamespace
	JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
	CROSS JOIN LATERAL (
		WITH RECURSIVE domains AS (
			SELECT oid, typbasetype, typcategory FROM pg_type WHERE oid = a.atttypid
			UNION ALL
			SELECT t.oid, t.typbasetype, t.typcategory FROM pg_type t JOIN domains d ON t.oid = d.typbasetype)
		SELECT * FROM domains WHERE typbasetype = 0) base
	WHERE c.oid = to_regclass($1) AND c.relkind IN ('r', 'p', 'v', 'm', 'f')
	ORDER BY a.attnum`

// inspect fills in what the catalogue says of the column, and warns if it has no index.
func (c *column) inspect(ctx context.Context, s *snapshot) error {
	type attribute struct {
		Table, Relkind, Name, Type, Category string
		Indexed                              bool
	}
	var found attribute
	var names []string
	err := s.query(ctx, columnsSQL, []any{c.table}, func(rows pgx.Rows) error {
		a, err := pgx.RowToStructByPos[attribute](rows)
		if names = append(names, a.Name); a.Name == c.name {
			found = a
		}
		return err
	})
	switch {
	case err != nil:
		return err
	case names == nil:
		return fault(lca.ErrBadGraph, "there is no table "+c.table, "write its name in its own letter case, after its schema if that is not on the search path")
	case found.Name == "":
		return fault(lca.ErrBadGraph, fmt.Sprintf("table %s has no column %q", c.table, c.name), fmt.Sprintf("set `%s` to one of %q", c.parameter, names))
	case found.Type == "smallint" || found.Type == "integer" || found.Type == "bigint":
		c.kind, c.baseType = integer, "bigint"
	case found.Type == "uuid":
		c.kind, c.baseType = uuid, found.Type
	case found.Category == "S":
		c.kind, c.baseType = text, found.Type
	default:
		return fault(lca.ErrBadGraph, fmt.Sprintf("column %q of %s has type %s", c.name, c.table, found.Type),
			"name a column of integers, text or UUIDs, or a view that casts this one")
	}
	c.table = found.Table
	if !found.Indexed && found.Relkind != "v" && found.Relkind != "f" {
		hclog.FromContext(ctx).Warn("a column has no index, so every request reads its whole table",
			"fix", fmt.Sprintf("CREATE INDEX ON %s (%s)", c.table, c.quoted()))
	}
	return nil
}

// layout sums up what a snapshot does not protect: which files, partitions, view definitions and
// columns the graph's names lead to. After a TRUNCATE, say, an older snapshot sees an empty table
// and no error. The digest taken inside the snapshot must equal one taken outside it after each read.
type layout struct {
	arguments []any
	digest    string
}

const layoutSQL = `
	WITH RECURSIVE used(oid) AS (
		SELECT to_regclass(name)::oid FROM unnest($1::text[]) name
		UNION
		SELECT part.oid FROM used CROSS JOIN LATERAL (
			SELECT inhrelid FROM pg_inherits WHERE inhparent = used.oid
			UNION ALL
			SELECT d.refobjid FROM pg_class v
			JOIN pg_rewrite r ON r.ev_class = v.oid
			JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_class'::regclass
			WHERE v.oid = used.oid AND v.relkind = 'v') part(oid))
	SELECT encode(sha256(textsend(coalesce(string_agg(concat_ws(' ', c.oid, c.relnamespace, c.relname, c.relfilenode,
			ARRAY(SELECT xmin FROM pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno),
			ARRAY(SELECT xmin FROM pg_rewrite WHERE ev_class = c.oid ORDER BY oid),
			ARRAY(SELECT (attnum, attname, atttypid) FROM pg_attribute WHERE attrelid = c.oid AND attname = ANY ($2::name[]) ORDER BY attnum)
		), ' ' ORDER BY c.oid), ''))), 'hex'),
		coalesce(min(c.relname::text) FILTER (WHERE c.relkind = 'f'), '')
	FROM pg_class c WHERE c.oid = ANY (ARRAY(SELECT oid FROM used))`

func readLayout(ctx context.Context, s *snapshot, columns []column) (*layout, error) {
	var tables, names []string
	for _, c := range columns {
		tables, names = append(tables, c.table), append(names, c.name)
	}
	found := &layout{arguments: []any{tables, names}}
	var foreign string
	err := s.query(ctx, layoutSQL, found.arguments, func(rows pgx.Rows) error { return rows.Scan(&found.digest, &foreign) })
	if err == nil && foreign != "" {
		err = fault(lca.ErrBadGraph, fmt.Sprintf("%q is a foreign table, which a snapshot does not cover", foreign),
			"connect to its own server, or name a materialized view of it")
	}
	return found, err
}
