package pgsync

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/lca"
)

// lockLimit comes before a change of triggers. While that waits for a table, all its writers wait too.
const lockLimit = "SET LOCAL lock_timeout = '5s'"

var logColumns = []column{{"vertex", "text", ""}, {"logged_at", "timestamptz", " DEFAULT statement_timestamp()"}}

// functionBody logs the vertices of a row that has changed, or NULL for all of them.
//
// It must never fail a write because of a migration. So it does nothing if the log has gone, and logs
// NULL if a column has. The block that catches that writes nothing, so it takes no transaction id.
const functionBody = `
DECLARE
  touched text[] := '{NULL}';
BEGIN
  IF TG_OP <> 'TRUNCATE' THEN
    BEGIN
      CASE TG_ARGV[0]%s
      ELSE
        NULL;
      END CASE;
    EXCEPTION WHEN undefined_column OR datatype_mismatch THEN
      NULL;
    END;
  END IF;
  IF to_regclass(%s) IS NOT NULL THEN
    INSERT INTO %s (vertex) SELECT unnest(touched);
  END IF;
  RETURN NULL;
END
`

// functionCase compares bytes, since a collation may take two labels for equal, and text may round a float.
const functionCase = `
      WHEN '%d' THEN
        IF TG_OP = 'UPDATE' AND record_image_eq(%s, %s) THEN
          RETURN NULL;
        END IF;
        touched := %s;`

// logBody returns the body of the triggers' function.
func (n names) logBody(w *watching, parts []part) string {
	var cases strings.Builder
	for position, table := range w.Tables {
		first := slices.IndexFunc(parts, func(p part) bool { return p.position == position })
		if first < 0 || parts[first].kind == "v" {
			continue
		}
		isVirtual := func(c pgsource.Column) bool { return slices.Contains(parts[first].virtual, c.Name) }
		columns := slices.DeleteFunc(slices.Clone(w.source.Columns), func(c pgsource.Column) bool { return c.Table != table })
		keys, underView := w.underViews[table]
		knowsVertices := !underView || keys != nil
		var labels []string
		for _, key := range slices.Concat(w.source.Keys, keys) {
			if key.Columns[0].Table == table {
				labels = append(labels, labelSQL(key, "OLD"), labelSQL(key, "NEW"))
				knowsVertices = knowsVertices && !slices.ContainsFunc(key.Columns, isVirtual)
			}
		}
		before, after, touched := "OLD", "NEW", "'{NULL}'"
		if !underView && !slices.ContainsFunc(columns, isVirtual) { // Otherwise any column may matter.
			before, after = "ROW("+fieldsSQL(columns, "OLD")+")", "ROW("+fieldsSQL(columns, "NEW")+")"
		}
		if knowsVertices {
			touched = "array_remove(ARRAY[" + strings.Join(labels, ", ") + "], NULL)"
		}
		fmt.Fprintf(&cases, functionCase, position, before, after, touched)
	}
	return fmt.Sprintf(functionBody, &cases, pgsource.Literal(n.log), n.log)
}

func fieldsSQL(columns []pgsource.Column, row string) string {
	fields := make([]string, len(columns))
	for i, c := range columns {
		fields[i] = row + "." + pgx.Identifier{c.Name}.Sanitize()
	}
	return strings.Join(fields, ", ")
}

// labelSQL is [pgsource.Key.Label] without a cast. The table's owner can change a column to a type with
// a cast of their own, which would run with sync's rights. concat uses only the type's output function.
func labelSQL(key pgsource.Key, row string) string {
	parts := make([]string, len(key.Columns))
	for i, c := range key.Columns {
		if parts[i] = fieldsSQL(key.Columns[i:i+1], row); c.Type == "bpchar" {
			parts[i] = "rtrim(concat(" + parts[i] + "))"
		}
	}
	return fmt.Sprintf(`CASE WHEN num_nonnulls(%s) > 0 THEN concat(%s, %s) COLLATE "C" END`,
		fieldsSQL(key.Columns, row), pgsource.Literal(key.Prefix), strings.Join(parts, ", ':', "))
}

func dollarQuoted(body string) string {
	quote := "$body$"
	for strings.Contains(body, quote) {
		quote = "$_" + quote[1:]
	}
	return quote + body + quote
}

// functionSQL makes a function for triggers. It runs with its owner's rights, so that a writer needs none on our tables.
func functionSQL(name, body string) string {
	return "CREATE OR REPLACE FUNCTION " + name + "() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER " +
		"SET search_path = pg_catalog, pg_temp AS " + dollarQuoted(body)
}

// uninstallSQL returns the statements that remove what there is of the log. The triggers go with their function.
func (c *connection) uninstallSQL(found *catalogue) (sql []string) {
	if found.function != nil {
		sql = append(sql, "DROP FUNCTION "+c.log+"() CASCADE")
	}
	if found.log != nil {
		sql = append(sql, "DROP TABLE "+c.log)
	}
	return sql
}

// install returns the setup that makes the log and its triggers anew. Whoever runs it, the connection's
// role owns the result.
//
// The triggers are for each row. One for each statement would be cheaper for a bulk load, but would
// miss a write made straight to a partition or by logical replication.
func (c *connection) install(t *turn) (u setup, err error) {
	u.add(c.uninstallSQL(t.found)...)
	// Without a replica identity, a publication of all tables would forbid DELETE.
	u.share(createSQL(c.log, logColumns), "ALTER TABLE "+c.log+" REPLICA IDENTITY FULL")
	if t.found.log != nil {
		if u.replicated = nil; !t.found.log.fits(logColumns) {
			u.replicated = []string{c.addTimeSQL()}
		}
	}
	function := "FUNCTION " + c.log + "()"
	u.add("ALTER TABLE "+c.log+" OWNER TO "+c.role, revokeSQL(c.log),
		functionSQL(c.log, c.logBody(t.watching, t.found.parts)), "ALTER "+function+" OWNER TO "+c.role, "REVOKE ALL ON "+function+" FROM PUBLIC")
	if t.found.hidesRows() {
		u.add(secureSQL(c.log))
	}
	owners := []string{c.role}
	var enable []string
	for _, p := range t.found.parts {
		switch {
		case p.kind == "v" && t.watch == nil:
			return u, pgsource.Fault(lca.ErrBadGraph, p.name+" is a view, whose changes no trigger can log",
				"name the ids of the tables behind it with `watch`, or leave out `install`")
		case p.kind == "v":
			continue
		case p.kind != "r" && p.kind != "p":
			return u, pgsource.Fault(lca.ErrBadGraph, p.name+" is a view that is materialized, whose changes no trigger can log", "leave out `install`")
		case !slices.Contains(owners, p.owner):
			owners = append(owners, p.owner)
			u.add("GRANT EXECUTE ON " + function + " TO " + p.owner) // A new partition's trigger needs it.
		}
		trigger, execute := fmt.Sprintf("%s_%d", c.tag, p.position), fmt.Sprintf("EXECUTE FUNCTION %s('%d')", c.log, p.position)
		if !p.inherits {
			u.add(fmt.Sprintf("CREATE TRIGGER %s AFTER INSERT OR UPDATE OR DELETE ON %s FOR EACH ROW %s", trigger, p.name, execute))
		}
		u.add(fmt.Sprintf("CREATE TRIGGER %s_truncate AFTER TRUNCATE ON %s %s", trigger, p.name, execute))
		enable = append(enable, fmt.Sprintf("ALTER TABLE %s ENABLE ALWAYS TRIGGER %s, ENABLE ALWAYS TRIGGER %[2]s_truncate", p.name, trigger))
	}
	u.add(enable...)
	return u, nil
}

// addTimeSQL gives a log of format 1 its second column.
func (c *connection) addTimeSQL() string {
	return "ALTER TABLE " + c.log + list(logColumns[1:], " ADD %[1]s %[2]s%[4]s")
}

// maxTouched is the number of touched vertices past which a run compares everything, so that its
// memory does not grow with the log.
const maxTouched = 200_000

// takeLog deletes the rows of the log that the snapshot shows, and returns their vertices. The rows of
// a writer that has not committed stay for the next run, whatever order the writers began in.
func (c *connection) takeLog(ctx context.Context) (touched []string, all bool, err error) {
	var label *string
	sql := fmt.Sprintf("WITH taken AS (DELETE FROM %s RETURNING vertex) SELECT DISTINCT vertex FROM taken LIMIT %d", c.log, maxTouched+1)
	err = c.each(ctx, sql, nil, []any{&label}, func() {
		if label == nil {
			all = true
		} else {
			touched = append(touched, *label)
		}
	})
	return touched, all || len(touched) > maxTouched, err
}
