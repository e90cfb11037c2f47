package pgsync

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/lca"
)

// reading names all that a graph reads.
type reading struct {
	// Tables holds the graph's tables and views, and then those under its views. A position names triggers.
	Tables []string `json:"tables,omitempty"`
	// Columns holds those that are read of any table. It is nil for a view, which may read any.
	Columns []string `json:"columns,omitempty"`
}

// watching says how to log the edits of a graph.
type watching struct {
	reading
	source pgsource.Source
	// underViews holds the tables that a view reads, each with the keys that `watch` gives it.
	underViews map[string][]pgsource.Key
	// ranking is a view that compares pairs with each other, if there is one.
	ranking string
}

// viewsSQL finds all that the views read, and whether each has LIMIT, DISTINCT ON or a window function.
const viewsSQL = `
	WITH RECURSIVE used(oid) AS (
		SELECT to_regclass(name)::oid FROM unnest($1::text[]) name
		UNION
		SELECT refobjid FROM used JOIN pg_rewrite r ON ev_class = used.oid AND ev_type = '1'
		JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = r.oid AND refclassid = 'pg_class'::regclass)
	SELECT format('%s.%I', relnamespace::regnamespace, relname),
		EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid AND ev_action::text ~ ':limitCount [{]|:hasDistinctOn true|:hasWindowFuncs true')
	FROM pg_class c WHERE oid = ANY (ARRAY(SELECT oid FROM used)) AND relkind IN ('r', 'p', 'v', 'm', 'f') ORDER BY 1`

func (c *connection) readWatching(ctx context.Context, source pgsource.Source, watch []string) (*watching, error) {
	w := &watching{source: source, underViews: map[string][]pgsource.Key{}}
	var views []string
	for _, column := range source.Columns {
		w.Tables, w.Columns = appendNew(w.Tables, column.Table), appendNew(w.Columns, column.Name)
		if isOfView(column) {
			views = appendNew(views, column.Table)
		}
	}
	if views != nil {
		var table string
		var ranks bool
		w.Columns = nil
		err := c.each(ctx, viewsSQL, []any{views}, []any{&table, &ranks}, func() {
			if w.Tables, w.underViews[table] = appendNew(w.Tables, table), nil; ranks {
				w.ranking = table
			}
		})
		if err != nil {
			return nil, err
		}
	}
	for _, text := range watch {
		columns, err := c.findWatched(ctx, text)
		if err != nil {
			return nil, err
		}
		table := columns[0].Table
		if _, read := w.underViews[table]; !read {
			return nil, fmt.Errorf("%w: `watch` names %s, which no view of the graph reads; name a table under a view, or leave it out",
				lca.ErrInvalidOptions, table)
		}
		// Which side a view takes from a table is not known. A label too many does no harm.
		for _, side := range slices.Compact(slices.Clone(source.Rules.Sides[:])) {
			w.underViews[table] = append(w.underViews[table], pgsource.Key{Prefix: side, Columns: columns})
		}
	}
	return w, nil
}

func isOfView(c pgsource.Column) bool { return c.Relkind == "v" || c.Relkind == "m" }

func appendNew(list []string, item string) []string {
	if slices.Contains(list, item) {
		return list
	}
	return append(list, item)
}

const watchedName = `(?:"[^"]*"|[^".,])+`

var (
	watchPattern = regexp.MustCompile(`^(.+)\.(` + watchedName + `(?:,` + watchedName + `)*)$`)
	namePattern  = regexp.MustCompile(watchedName)
)

const watchedSQL = `
	SELECT format('%s.%I', relnamespace::regnamespace, relname), attname::text, format_type(coalesce(nullif(typbasetype, 0), atttypid), -1)
	FROM unnest($2::text[]) WITH ORDINALITY n(name, i) JOIN pg_class c ON c.oid = to_regclass($1) AND relkind IN ('r', 'p')
	JOIN pg_attribute ON attrelid = c.oid AND attname = name::name AND attnum > 0 JOIN pg_type t ON t.oid = atttypid
	ORDER BY i`

// findWatched returns the columns that one `watch` names.
func (c *connection) findWatched(ctx context.Context, text string) (columns []pgsource.Column, err error) {
	bad := fmt.Errorf("%w: `watch` takes TABLE.COLUMN, or TABLE.COLUMN,COLUMN for an id of several, of a table that exists; not %.200q",
		lca.ErrInvalidOptions, text)
	match := watchPattern.FindStringSubmatch(text)
	if match == nil || !pgsource.Holds("text", text) {
		return nil, bad
	}
	table, err := pgsource.ParseTable(match[1])
	if err != nil {
		return nil, bad
	}
	names := namePattern.FindAllString(match[2], -1)
	for i, name := range names {
		names[i] = pgsource.Unquote(name)
	}
	var column pgsource.Column
	err = c.each(ctx, watchedSQL, []any{table.Sanitize(), names}, []any{&column.Table, &column.Name, &column.Type}, func() {
		columns = append(columns, column)
	})
	if err == nil && len(columns) != len(names) {
		err = bad
	}
	return columns, err
}

// checkWatchedIDs refuses to watch columns that do not hold the ids of the view of edges, going by its first rows.
func (c *connection) checkWatchedIDs(ctx context.Context, w *watching) error {
	var ids []string
	for table, keys := range w.underViews {
		for _, key := range keys {
			ids = append(ids, fmt.Sprintf("EXISTS (SELECT FROM %s t WHERE %s IN (a, b))", table, key.Label("t")))
		}
	}
	from, to := w.source.Keys[0], w.source.Keys[1]
	if ids == nil || from.Columns[0].Relkind != "v" {
		return nil
	}
	var stray *string
	err := c.each(ctx, fmt.Sprintf("SELECT a FROM (SELECT %s a, %s b FROM %s t LIMIT 3) ends WHERE a || b IS NOT NULL AND NOT (%s)",
		from.Label("t"), to.Label("t"), from.Columns[0].Table, strings.Join(ids, " OR ")), nil, []any{&stray}, func() {})
	if stray != nil {
		return fmt.Errorf("%w: the vertex %.200q is in no column that `watch` names; name the columns that hold the view's ids, unchanged",
			lca.ErrInvalidOptions, *stray)
	}
	return err
}
