package pgsync

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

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
	// entangled says how an edit of one record could change a pair of two others, or is empty.
	entangled string
}

// viewsSQL finds all that the views read. Of a view, it gives whether it compares rows with each other,
// its parse tree if that has a subquery in an expression, and a function of it that may read tables.
const viewsSQL = `
	WITH RECURSIVE used(oid) AS (
		SELECT to_regclass(name)::oid FROM unnest($1::text[]) name
		UNION
		SELECT refobjid FROM used JOIN pg_rewrite r ON ev_class = used.oid AND ev_type = '1'
		JOIN pg_depend ON classid = 'pg_rewrite'::regclass AND objid = r.oid AND refclassid = 'pg_class'::regclass)
	SELECT format('%s.%I', relnamespace::regnamespace, relname), c.oid,
		coalesce(ev_action::text ~ ':limit(Count|Offset) [{]|:has(DistinctOn|WindowFuncs|Recursive) true|[{]AGGREF ', false),
		CASE WHEN ev_action::text LIKE '%{SUBLINK %' THEN ev_action::text ELSE '' END,
		coalesce((SELECT min(proname::text) FROM pg_depend JOIN pg_proc p ON refclassid = 'pg_proc'::regclass AND p.oid = refobjid
			JOIN pg_language l ON l.oid = prolang AND lanname NOT IN ('c', 'internal')
			WHERE classid = 'pg_rewrite'::regclass AND objid = r.oid AND provolatile <> 'i'), '')
	FROM pg_class c LEFT JOIN pg_rewrite r ON ev_class = c.oid AND ev_type = '1'
	WHERE c.oid = ANY (ARRAY(SELECT oid FROM used)) AND relkind IN ('r', 'p', 'v', 'm', 'f') ORDER BY 1`

// subqueriesRead reports whether a subquery in an expression of a parse tree reads the table with this
// id, or may through a view or a WITH query.
func subqueriesRead(tree string, table uint32) bool {
	depth, id := 0, strconv.FormatUint(uint64(table), 10)
	tokens := treeToken.FindAllString(tree, -1)
	for i := 1; i < len(tokens); i++ {
		switch before, token := tokens[i-1], tokens[i]; {
		case before == "{" && (depth > 0 || token == "SUBLINK"):
			depth++
		case depth == 0:
		case token == "}":
			depth--
		case before == ":relid" && token == id, before == ":relkind" && token == "v", token == ":ctename":
			return true
		}
	}
	return false
}

var treeToken = regexp.MustCompile(`(?s)[{}]|(?:\\.|[^\s{}])+`)

func (c *connection) readWatching(ctx context.Context, source pgsource.Source, watch []string) (*watching, error) {
	w := &watching{source: source, underViews: map[string][]pgsource.Key{}}
	var views []string
	for _, column := range source.Columns {
		w.Tables, w.Columns = appendNew(w.Tables, column.Table), appendNew(w.Columns, column.Name)
		if isOfView(column) {
			views = appendNew(views, column.Table)
		}
	}
	ids, trees := map[string]uint32{}, map[string]string{}
	if views != nil {
		var table, tree, function string
		var id uint32
		var ranks bool
		w.Columns = nil
		err := c.each(ctx, viewsSQL, []any{views}, []any{&table, &id, &ranks, &tree, &function}, func() {
			w.Tables, w.underViews[table], ids[table], trees[table] = appendNew(w.Tables, table), nil, id, tree
			if ranks {
				w.entangled = table + " has LIMIT, DISTINCT ON, recursion, an aggregate or a window function"
			} else if function != "" {
				w.entangled = fmt.Sprintf("%s calls %q, which is not declared IMMUTABLE and may read any table", table, function)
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
		for _, view := range w.Tables {
			if subqueriesRead(trees[view], ids[table]) {
				w.entangled = view + " has a subquery that may read " + table
			}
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

// planNode is a node of what EXPLAIN gives in JSON.
type planNode struct {
	Type   string `json:"Node Type"`
	Schema string
	Table  string `json:"Relation Name"`
	Plans  []planNode
}

// reads counts the scans of a table that go into one row. The branches of a union give rows of their own.
func (n planNode) reads(table pgx.Identifier) (count int) {
	if slices.Equal(table, pgx.Identifier{n.Schema, n.Table}) {
		count = 1
	}
	for _, child := range n.Plans {
		if strings.HasSuffix(n.Type, "Append") {
			count = max(count, child.reads(table))
		} else {
			count += child.reads(table)
		}
	}
	return count
}

// findThirdRecord notes a view of edges that joins more than two rows of a watched table.
func (c *connection) findThirdRecord(ctx context.Context, w *watching) error {
	end := w.source.Keys[0].Columns[0]
	if end.Relkind != "v" || w.entangled != "" {
		return nil
	}
	// The savepoint gives back the locks on the graph, which a [connection] must not hold.
	results, err := c.PgConn().Exec(ctx, "SAVEPOINT plan; EXPLAIN (VERBOSE, FORMAT JSON) TABLE "+end.Table+"; ROLLBACK TO plan; RELEASE plan").ReadAll()
	if err != nil {
		return classify(ctx, err)
	}
	var plans [1]struct{ Plan planNode }
	if err := json.Unmarshal(results[1].Rows[0][0], &plans); err != nil {
		return err
	}
	for _, table := range w.Tables {
		if name, err := pgsource.ParseTable(table); err == nil && w.underViews[table] != nil && plans[0].Plan.reads(name) > 2 {
			w.entangled = end.Table + " joins more than two rows of " + table
		}
	}
	return nil
}
