package postgres

import (
	"fmt"
	"sync/atomic"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/lca"
)

// layout sums up what a snapshot does not protect: which files, partitions, view definitions and
// columns the graph's names lead to. After a TRUNCATE, say, an older snapshot sees an empty table
// and no error. The digest taken inside the snapshot must equal one taken outside it after each read.
type layout struct {
	arguments []any
	digest    string
	// checked is the last version at which the digest was found to hold, and changes counts the checks
	// in a row that met a new one.
	checked atomic.Pointer[string]
	changes atomic.Int32
}

// busyAfter is how many checks in a row must meet a new version for a database to count as busy.
// To ask such a one for its version first would only add a round trip.
const busyAfter = 8

func (l *layout) isBusy() bool { return l.changes.Load() >= busyAfter }

func (l *layout) heldAt(version string) bool {
	checked := l.checked.Load()
	if held := checked != nil && *checked == version && version != ""; !held {
		return false
	}
	l.changes.Store(0)
	return true
}

func (l *layout) passed(version string) {
	if !l.heldAt(version) {
		l.checked.Store(&version)
		l.changes.Store(min(l.changes.Load()+1, busyAfter))
	}
}

// layoutSQL hides its arguments in subqueries, or the server would plan it anew for each request.
const layoutSQL = `
	WITH RECURSIVE used(oid) AS (
		SELECT to_regclass(name)::oid FROM unnest((SELECT $1::text[])) name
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
			ARRAY(SELECT (attnum, attname, atttypid) FROM pg_attribute WHERE attrelid = c.oid AND attname = ANY ((SELECT $2::name[])::name[]) ORDER BY attnum)
		), ' ' ORDER BY c.oid), ''))), 'hex'),
		coalesce(min(c.relname::text) FILTER (WHERE c.relkind = 'f'), ''), ` + versionSQL + `
	FROM pg_class c WHERE c.oid = ANY (ARRAY(SELECT oid FROM used))`

// newLayout returns a layout, and the step that completes it.
func newLayout(columns []*column) (*layout, step) {
	var tables, names []string
	for _, c := range columns {
		tables, names = append(tables, c.table), append(names, c.name)
	}
	l := &layout{arguments: []any{tables, names}}
	return l, step{layoutSQL, l.arguments, func(rows pgx.Rows) error {
		var foreign string
		if err := rows.Scan(&l.digest, &foreign, nil); err != nil || foreign == "" {
			return err
		}
		return pgsource.Fault(lca.ErrBadGraph, fmt.Sprintf("%q is a foreign table, which a snapshot does not cover", foreign),
			"connect to its own server, or name a materialized view of it")
	}}
}
