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
      END CASE;
    EXCEPTION WHEN undefined_column OR datatype_mismatch THEN
      NULL;
    END;
  END IF;
  IF to_regclass(%s) IS NOT NULL THEN
    INSERT INTO %s (vertex) SELECT unnest(touched);
    PERFORM pg_notify('%s', '');
  END IF;
  RETURN NULL;
END
`

// functionCase compares bytes, since a collation may take two labels for equal, and text may round a float.
const functionCase = `
      WHEN '%d' THEN
        IF TG_OP = 'UPDATE' AND record_image_eq(ROW(%s), ROW(%s)) THEN
          RETURN NULL;
        END IF;
        touched := array_remove(ARRAY[%s], NULL);`

// functionSQL returns the statement that makes the triggers' function. It runs with its owner's
// rights, so that a writer needs none on the log.
func (n names) functionSQL(columns []watched) string {
	var cases strings.Builder
	for position, table := range tablesOf(columns) {
		var fields [2][]string
		var labels []string
		for i, row := range []string{"OLD.", "NEW."} {
			for _, c := range columns {
				if c.Table != table {
					continue
				}
				field := row + pgx.Identifier{c.Name}.Sanitize()
				fields[i] = append(fields[i], field)
				switch label := field + `::text COLLATE "C"`; {
				case c.ID && c.Prefix != "":
					labels = append(labels, pgsource.Literal(c.Prefix)+" || "+label)
				case c.ID:
					labels = append(labels, label)
				}
			}
		}
		fmt.Fprintf(&cases, functionCase, position, strings.Join(fields[0], ", "), strings.Join(fields[1], ", "), strings.Join(labels, ", "))
	}
	body, quote := fmt.Sprintf(functionBody, &cases, pgsource.Literal(n.log), n.log, n.channel), "$body$"
	for strings.Contains(body, quote) {
		quote = "$_" + quote[1:]
	}
	return "CREATE FUNCTION " + n.log + "() RETURNS trigger LANGUAGE plpgsql SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS " + quote + body + quote
}

// uninstallSQL returns the statements that remove what there is of the log. The triggers go with their function.
func (c *connection) uninstallSQL(found *catalogue) []string {
	sql := []string{lockLimit}
	if found.function != nil {
		sql = append(sql, "DROP FUNCTION "+c.log+"() CASCADE")
	}
	if found.log != nil {
		sql = append(sql, "DROP TABLE "+c.log)
	}
	return sql
}

// installSQL returns the statements that make the log and its triggers anew. Whoever runs them, the
// connection's role owns the result.
//
// The triggers are for each row. One for each statement would be cheaper for a bulk load, but would
// miss a write made straight to a partition or by logical replication.
func (c *connection) installSQL(found *catalogue, columns []watched) ([]string, error) {
	comment, function := logComment{logMark, columns}, "FUNCTION "+c.log+"()"
	sql := append(c.uninstallSQL(found),
		"CREATE TABLE "+c.log+" (vertex text)",
		"ALTER TABLE "+c.log+" REPLICA IDENTITY FULL, OWNER TO "+c.role, // Or a publication of all tables would forbid DELETE.
		commentSQL("TABLE "+c.log, comment),
		c.functionSQL(columns),
		"ALTER "+function+" OWNER TO "+c.role,
		"REVOKE ALL ON "+function+" FROM PUBLIC",
		commentSQL(function, comment))
	owners := []string{c.role}
	for _, p := range found.parts {
		if !p.isTable {
			return nil, pgsource.Fault(lca.ErrBadGraph, p.name+" is a view, whose changes no trigger can log",
				"name the table behind it, or leave out `install` and name the touched vertices yourself")
		}
		if !slices.Contains(owners, p.owner) {
			owners = append(owners, p.owner)
			sql = append(sql, "GRANT EXECUTE ON "+function+" TO "+p.owner) // A new partition's trigger needs it.
		}
		trigger, execute := fmt.Sprintf("%s_%d", c.channel, p.position), fmt.Sprintf("EXECUTE FUNCTION %s('%d')", c.log, p.position)
		if !p.inherits {
			sql = append(sql, fmt.Sprintf("CREATE TRIGGER %s AFTER INSERT OR UPDATE OR DELETE ON %s FOR EACH ROW %s", trigger, p.name, execute))
		}
		sql = append(sql, fmt.Sprintf("CREATE TRIGGER %s_truncate AFTER TRUNCATE ON %s %s", trigger, p.name, execute))
	}
	for _, p := range found.parts {
		sql = append(sql, fmt.Sprintf("ALTER TABLE %s ENABLE ALWAYS TRIGGER %s_%d, ENABLE ALWAYS TRIGGER %[2]s_%[3]d_truncate", p.name, c.channel, p.position))
	}
	return sql, nil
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
