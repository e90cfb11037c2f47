package pgsync

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/pgsource"
)

// solutionComment is the comment on a solution's table.
type solutionComment struct {
	syncer.Definition
	// Log is the [catalogue.fingerprint] under which every vertex was last compared, if there was a log.
	Log string `json:"log,omitempty"`
}

var logMark = syncer.Mark{Kind: "log", Format: syncer.Format}

// logComment is the comment on the log and on its function.
type logComment struct {
	syncer.Mark
	Columns []watched `json:"columns"`
}

// watched is a column whose changes the triggers log.
type watched struct {
	Table string `json:"table"`
	Name  string `json:"name"`
	// ID says that the column holds vertices, whose labels are Prefix and then the value.
	ID     bool   `json:"id,omitempty"`
	Prefix string `json:"prefix,omitempty"`
}

func watchedIn(source pgsource.Source) (columns []watched) {
	for _, c := range source.Columns {
		columns = append(columns, watched{c.Table, c.Name, holdsIDs(c), c.Prefix})
	}
	return columns
}

// tablesOf returns each table of the columns once. A table's position names its triggers.
func tablesOf(columns []watched) (tables []string) {
	for _, c := range columns {
		if !slices.Contains(tables, c.Table) {
			tables = append(tables, c.Table)
		}
	}
	return tables
}

func commentSQL[T solutionComment | logComment](object string, comment T) string {
	text, _ := json.Marshal(comment) // It holds only text, numbers and booleans.
	return "COMMENT ON " + object + " IS " + pgsource.Literal(string(text))
}

// catalogue is what the server's catalogue says of a solution, its log and the graph's tables.
//
// No trigger fires when a partition is attached or dropped, a column is rewritten, a dump is restored or
// a trigger is off. But each of these leaves a new file or a new version of a row in the catalogue.
// The fingerprint sums those up, and a run trusts the log only if the fingerprint is the stored one.
type catalogue struct {
	// solution, log and function are nil where there is no such object.
	solution      *solutionComment
	log, function *logComment
	// parts holds the graph's tables, each followed by all its partitions and children.
	parts       []part
	fingerprint string
}

type part struct {
	name, owner string // quoted
	position    int    // of the graph's table that it is or belongs to
	isTable     bool   // and not a view
	inherits    bool   // the row trigger of the table of which it is a partition
	watched     bool   // by a row trigger that always fires
}

// objectsSQL gives the comment and the version of the solution, the log and the function. The row of
// a table's type changes when it is renamed or moved, but not when it is indexed or granted.
const objectsSQL = `
	SELECT i, coalesce(obj_description(c.oid, 'pg_class'), ''), concat_ws(' ', c.oid, relfilenode,
		(SELECT xmin FROM pg_type WHERE oid = reltype), (SELECT xmin FROM pg_namespace WHERE oid = relnamespace))
	FROM unnest(ARRAY[$1::text, $2::text]) WITH ORDINALITY n(name, i) JOIN pg_class c ON c.oid = to_regclass(name)
	UNION ALL
	SELECT 3, coalesce(obj_description(oid, 'pg_proc'), ''), concat_ws(' ', oid, xmin) FROM pg_proc WHERE oid = to_regprocedure($2 || '()')
	ORDER BY 1`

const partsSQL = `
	WITH RECURSIVE tree(oid, i, depth) AS (
		SELECT to_regclass(name)::oid, i - 1, 0 FROM unnest($1::text[]) WITH ORDINALITY n(name, i)
		UNION
		SELECT inhrelid, i, 1 FROM tree JOIN pg_inherits ON inhparent = tree.oid)
	SELECT c.relnamespace::regnamespace::text || '.' || quote_ident(relname), quote_ident(pg_get_userbyid(relowner)), i,
		relkind IN ('r', 'p'), depth > 0 AND relispartition, coalesce(t.tgenabled = 'A', false),
		concat_ws(' ', c.oid, relfilenode, t.oid, t.xmin,
			ARRAY(SELECT xmin FROM pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno),
			ARRAY(SELECT (attnum, xmin) FROM pg_attribute WHERE attrelid = c.oid AND attname = ANY ($2::text[]::name[]) ORDER BY attnum))
	FROM tree CROSS JOIN LATERAL (
		SELECT oid, relname, relnamespace, relowner, relkind, relispartition, relfilenode FROM pg_class WHERE oid = tree.oid OFFSET 0) c
	LEFT JOIN pg_trigger t ON tgrelid = c.oid AND tgname = ($3 || '_' || i)::name
	ORDER BY i, depth, c.oid`

// readCatalogue refuses an object under one of our names that is not ours.
func (c *connection) readCatalogue(ctx context.Context, columns []watched) (*catalogue, error) {
	found, sum := new(catalogue), sha256.New()
	var position int
	var comment, version string
	comments := map[int]string{}
	err := c.each(ctx, objectsSQL, []any{c.table, c.log}, []any{&position, &comment, &version}, func() {
		comments[position] = comment
		fmt.Fprintln(sum, position, version)
	})
	if text, exists := comments[1]; exists && err == nil {
		err = syncer.SolutionMark.Read(c.table, text, &found.solution)
	}
	if text, exists := comments[2]; exists && err == nil {
		err = logMark.Read(c.log, text, &found.log)
	}
	if text, exists := comments[3]; exists && err == nil {
		err = logMark.Read("the function "+c.log, text, &found.function)
	}
	if err != nil || columns == nil {
		return found, err
	}

	names := []string{}
	for _, column := range columns {
		names = append(names, column.Name)
	}
	var p part
	err = c.each(ctx, partsSQL, []any{tablesOf(columns), names, c.channel},
		[]any{&p.name, &p.owner, &p.position, &p.isTable, &p.inherits, &p.watched, &version}, func() {
			found.parts = append(found.parts, p)
			fmt.Fprintln(sum, p.position, version)
		})
	found.fingerprint = fmt.Sprintf("%x", sum.Sum(nil)[:16])
	return found, err
}

// gap says why the log may lack a change of the columns, or is empty if it cannot.
func (c *catalogue) gap(columns []watched) string {
	switch {
	case c.log == nil || c.function == nil:
		return "there is no log"
	case !slices.Equal(c.log.Columns, columns):
		return "the log is that of other tables or columns"
	}
	var unwatched []string
	for _, p := range c.parts {
		if !p.watched {
			unwatched = append(unwatched, p.name)
		}
	}
	if unwatched != nil {
		return "the log's trigger on " + strings.Join(unwatched[:min(3, len(unwatched))], ", ") + " is missing, or is not set to fire always"
	}
	return ""
}
