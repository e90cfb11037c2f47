package pgsync

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
)

// catalogue is what the server says of a solution, all that goes with it, and the graph's tables.
//
// No trigger fires when a partition is attached or dropped, a column is rewritten, a dump is restored or
// a trigger is off. But each of these leaves a new file or a new version of a row in the catalogue.
// The fingerprint sums those up, and a run compares every vertex unless it is the stored one.
type catalogue struct {
	// Each is nil where there is no such object. The guard is the trigger on the solution.
	table, log, state, events, function, guard *object
	// foreignEvents says that a table of the user's has the name of the events.
	foreignEvents bool
	stored
	// parts holds the graph's tables, each followed by all its partitions and children.
	parts       []part
	fingerprint string
}

type object struct {
	// text is a table's comment, the function's body, or the name of the guard's function.
	text    string
	columns []string
	// marked says that a table has a full replica identity, that the function is for triggers, or that
	// the guard always fires. secured says that a table has row-level security.
	marked, secured bool
}

type part struct {
	name, owner string // quoted
	position    int    // of the graph's table that it is or belongs to
	kind        string // as in pg_class
	inherits    bool   // the row trigger of the table of which it is a partition
	watched     bool   // by a row trigger that always fires
	secured     bool
	virtual     []string // generated columns, which a trigger sees as NULL
}

// versionSQL changes when the rows of the table c may have. A crash empties an unlogged table, and
// leaves no trace but that it resets the statistics.
const versionSQL = `concat_ws(' ', c.oid, relfilenode, relrowsecurity, CASE relpersistence WHEN 'u' THEN
	ARRAY[extract(epoch FROM pg_postmaster_start_time()), extract(epoch FROM pg_stat_get_bgwriter_stat_reset_time())] END)`

// objectsSQL gives each [object], by its position, and its version. The row of a table's type changes
// when it is renamed or moved, but not when it is indexed or granted.
const objectsSQL = `
	SELECT i, coalesce(obj_description(c.oid, 'pg_class'), ''),
		ARRAY(SELECT attname::text FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum),
		relreplident = 'f', relrowsecurity,
		concat_ws(' ', ` + versionSQL + `, (SELECT xmin FROM pg_type WHERE oid = reltype), (SELECT xmin FROM pg_namespace WHERE oid = relnamespace))
	FROM unnest(ARRAY[$1::text, $2::text, $3::text, $4::text]) WITH ORDINALITY n(name, i) JOIN pg_class c ON c.oid = to_regclass(name)
	UNION ALL
	SELECT 5, prosrc, NULL, prorettype = 'trigger'::regtype, false, concat_ws(' ', oid, xmin) FROM pg_proc WHERE oid = to_regprocedure($2 || '()')
	UNION ALL
	SELECT 6, (SELECT format('%s.%I', pronamespace::regnamespace, proname) FROM pg_proc WHERE oid = tgfoid), NULL, tgenabled = 'A', false,
		concat_ws(' ', oid, xmin)
	FROM pg_trigger WHERE tgrelid = to_regclass($1) AND tgname = '` + guardName + `'
	ORDER BY 1`

// viewVersionSQL changes with what decides the rows of the view c, apart from its text and its tables:
// the functions that it calls, and the thresholds of pg_trgm, which are unset until that is loaded.
const viewVersionSQL = `CASE relkind WHEN 'v' THEN concat(
	ARRAY(SELECT p.xmin FROM pg_rewrite r JOIN pg_depend d ON classid = 'pg_rewrite'::regclass AND objid = r.oid
		JOIN pg_proc p ON refclassid = 'pg_proc'::regclass AND p.oid = refobjid WHERE ev_class = c.oid ORDER BY p.oid),
	ARRAY(SELECT coalesce(nullif(current_setting('pg_trgm.' || kind || 'similarity_threshold', true), '')::numeric, usual)::numeric(7, 6)
		FROM (VALUES ('', 0.3), ('word_', 0.6), ('strict_word_', 0.5)) s(kind, usual))) END`

const partsSQL = `
	WITH RECURSIVE tree(oid, i, depth) AS (
		SELECT to_regclass(name)::oid, i - 1, 0 FROM unnest($1::text[]) WITH ORDINALITY n(name, i)
		UNION
		SELECT inhrelid, i, 1 FROM tree JOIN pg_inherits ON inhparent = tree.oid)
	SELECT c.relnamespace::regnamespace::text || '.' || quote_ident(relname), quote_ident(pg_get_userbyid(relowner)), i,
		relkind::text, depth > 0 AND relispartition, coalesce(t.tgenabled = 'A', false), relrowsecurity,
		ARRAY(SELECT attname::text FROM pg_attribute a WHERE attrelid = c.oid AND atthasdef AND to_jsonb(a)->>'attgenerated' = 'v'),
		concat_ws(' ', ` + versionSQL + `, ` + viewVersionSQL + `, t.oid, t.xmin,
			ARRAY(SELECT xmin FROM pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno),
			ARRAY(SELECT xmin FROM pg_rewrite WHERE ev_class = c.oid ORDER BY oid),
			ARRAY(SELECT (attnum, xmin) FROM pg_attribute
				WHERE attrelid = c.oid AND attnum > 0 AND ($2::text[] IS NULL OR attname = ANY ($2::text[]::name[])) ORDER BY attnum))
	FROM tree CROSS JOIN LATERAL (SELECT oid, relname, relnamespace, relowner, relkind, relispartition, relfilenode, relrowsecurity, relpersistence
		FROM pg_class WHERE oid = tree.oid OFFSET 0) c
	LEFT JOIN pg_trigger t ON tgrelid = c.oid AND tgname = ($3 || '_' || i)::name
	ORDER BY i, depth, c.oid`

// readCatalogue reads all but the graph's share. It refuses an object under one of our names that is not ours.
func (c *connection) readCatalogue(ctx context.Context) (*catalogue, error) {
	found := new(catalogue)
	objects := []**object{&found.table, &found.log, &found.state, &found.events, &found.function, &found.guard}
	var position int
	var o object
	var version string
	err := c.each(ctx, objectsSQL, []any{c.table, c.log, c.state, c.events},
		[]any{&position, &o.text, &o.columns, &o.marked, &o.secured, &version}, func() {
			*objects[position-1] = new(o)
			found.fingerprint += fmt.Sprintln(position, version)
		})
	if found.foreignEvents = !found.events.fits(eventColumns); found.foreignEvents {
		found.events = nil
	}
	switch {
	case err != nil:
		return nil, err
	case found.log != nil && (!found.log.marked || !found.log.fits(logColumns[:1])):
		return nil, syncer.Foreign(c.log, "log")
	case found.function != nil && (!found.function.marked || !strings.Contains(found.function.text, logSuffix)):
		return nil, syncer.Foreign("the function "+c.log, "log")
	case !found.state.fits(stateColumns):
		return nil, syncer.Foreign(c.state, "table")
	}
	return found, c.readStored(ctx, found)
}

// fits reports whether a table, if there is one, begins with these columns.
func (o *object) fits(columns []column) bool {
	return o == nil || slices.EqualFunc(o.columns[:min(len(o.columns), len(columns))], columns, func(name string, c column) bool { return name == c.name })
}

// readParts completes a catalogue with the graph's share, and its fingerprint.
func (c *connection) readParts(ctx context.Context, found *catalogue, read reading) error {
	var p part
	var version string
	sum := sha256.New()
	fmt.Fprint(sum, found.fingerprint)
	err := c.each(ctx, partsSQL, []any{read.Tables, read.Columns, c.tag},
		[]any{&p.name, &p.owner, &p.position, &p.kind, &p.inherits, &p.watched, &p.secured, &p.virtual, &version}, func() {
			found.parts = append(found.parts, p)
			fmt.Fprintln(sum, p.position, version)
		})
	found.fingerprint = fmt.Sprintf("%x", sum.Sum(nil)[:16])
	return err
}

// survey is readCatalogue and readParts.
func (c *connection) survey(ctx context.Context, read reading) (*catalogue, error) {
	found, err := c.readCatalogue(ctx)
	if err != nil {
		return nil, err
	}
	return found, c.readParts(ctx, found, read)
}

// gap says why the log may lack a change, or is empty if it cannot.
func (c *catalogue) gap() string {
	if c.log == nil || c.function == nil {
		return "there is no log"
	}
	var unwatched []string
	for _, p := range c.parts {
		if !p.watched && p.kind != "v" {
			unwatched = append(unwatched, p.name)
		}
	}
	if unwatched != nil {
		return "the log's trigger on " + strings.Join(unwatched[:min(3, len(unwatched))], ", ") + " is missing, or is not set to fire always"
	}
	return ""
}

// hidesRows reports whether a table of the graph has row-level security.
func (c *catalogue) hidesRows() bool {
	return slices.ContainsFunc(c.parts, func(p part) bool { return p.secured })
}
