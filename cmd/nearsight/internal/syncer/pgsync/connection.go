package pgsync

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/lca"
)

// connection is the one connection that writes a solution.
//
// While the adapter reads, it holds no lock on the graph's tables. If it did, a TRUNCATE would wait
// for it and the adapter's requests behind the TRUNCATE, in a deadlock that the server cannot see.
// After an error it is closed, not reused, which ends its transaction and its turn.
type connection struct {
	*pgx.Conn
	names
	// pool is the adapter's. Holding it keeps its connections from one snapshot to the next.
	pool *pgsource.Pool
	drop func() // rolls back and disconnects
	role string // quoted
}

// names are those of all that sync makes for one solution. They are part of the stored format.
type names struct {
	// The tables are quoted, with their schema. A function is called as the table that it writes is.
	table, log, state, events string
	// tag begins the names of the log's triggers.
	tag string
	// lock is the key of the advisory lock that gives a run its turn.
	lock int64
}

const (
	maxName   = 63 // bytes, past which the server cuts a name short
	logSuffix = "_nearsight_log"
)

func namesOf(schema, table string) names {
	n := names{table: pgx.Identifier{schema, table}.Sanitize()}
	sum := sha256.Sum256([]byte(n.table))
	beside := func(suffix string) string {
		if len(table+suffix) > maxName {
			return pgx.Identifier{schema, fmt.Sprintf("%s_%x%s", strings.ToValidUTF8(table[:40], ""), sum[:4], suffix)}.Sanitize()
		}
		return pgx.Identifier{schema, table + suffix}.Sanitize()
	}
	n.log, n.state, n.events = beside(logSuffix), beside("_nearsight"), beside("_events")
	n.tag, n.lock = fmt.Sprintf("nearsight_%x", sum[:8]), int64(binary.BigEndian.Uint64(sum[:])>>1)
	return n
}

// isOurs reports whether a table, with its schema and in any quoting, is the solution or the log.
func (n names) isOurs(table string) bool {
	name, err := pgsource.ParseTable(table)
	return err == nil && (name.Sanitize() == n.table || name.Sanitize() == n.log)
}

// schemaSQL finds a table's schema as the server would: that of the table if it exists, or else the first on the path.
const schemaSQL = `
	SELECT (SELECT nspname::text FROM pg_namespace WHERE nspname = coalesce(nullif($1::name, ''),
			(SELECT nspname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE c.oid = to_regclass($2)), current_schema())),
		quote_ident(current_user)`

func connect(ctx context.Context, url, into string) (_ *connection, err error) {
	name, err := pgsource.ParseTable(into)
	if err != nil || !pgsource.Holds("text", into) || len(name[0]) > maxName || len(name[len(name)-1]) > maxName {
		return nil, fmt.Errorf("%w: `into` takes table or schema.table, each of at most %d bytes, and in double quotes if it holds a dot; not %.200q",
			lca.ErrInvalidOptions, maxName, into)
	}
	parsed, err := pgsource.Parse(url)
	if err != nil {
		return nil, err
	}
	c := new(connection)
	if c.pool, err = pgsource.Share(parsed); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			c.close()
		}
	}()
	pooled, err := c.pool.Acquire(ctx) // So it is on the server where the adapter will look for its snapshot.
	if err != nil {
		return nil, err
	}
	c.Conn, c.drop = pooled.Conn, pooled.Keep()

	var given string
	if len(name) == 2 {
		given = name[0]
	}
	var schema *string
	if err := c.QueryRow(ctx, schemaSQL, given, name.Sanitize()).Scan(&schema, &c.role); err != nil {
		return nil, classify(ctx, err)
	}
	if schema == nil {
		return nil, pgsource.Fault(lca.ErrBadGraph, "there is no schema for the table "+name.Sanitize(), "give `into` as schema.table, with a schema that exists")
	}
	c.names = namesOf(*schema, name[len(name)-1])
	return c, nil
}

func (c *connection) close() {
	if c.drop != nil {
		c.drop()
	}
	c.pool.Release()
}

// beginSQL waits for the turn, and only then takes the snapshot, which therefore shows the run before.
// A transaction's lock cannot do that alone, since the statement that waits for it takes the snapshot.
// So the session's lock waits, and is swapped for the transaction's. Being one message, which ends
// inside a transaction, all this stays on one connection of a pooler.
const beginSQL = `
	BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = 0; SET LOCAL statement_timeout = 0;
	SELECT pg_advisory_lock(%[1]d); COMMIT;
	BEGIN ISOLATION LEVEL REPEATABLE READ; SET LOCAL idle_in_transaction_session_timeout = 0; SET LOCAL jit = off; SET LOCAL row_security = off;
	SET LOCAL nearsight.writing = '%[2]s';
	SELECT pg_export_snapshot(), pg_advisory_xact_lock(%[1]d), pg_advisory_unlock(%[1]d)`

// longWait is how long a run waits for its turn before it says so.
const longWait = 10 * time.Second

// begin starts a transaction once no other run on the same table has one, and returns its snapshot.
func (c *connection) begin(ctx context.Context) (snapshot string, err error) {
	defer time.AfterFunc(longWait, func() { hclog.FromContext(ctx).Warn("waiting for another run on " + c.table + " to end") }).Stop()
	results, err := c.PgConn().Exec(ctx, fmt.Sprintf(beginSQL, c.lock, c.tag)).ReadAll()
	if err != nil {
		return "", classify(ctx, err)
	}
	return string(results[len(results)-1].Rows[0][0]), nil
}

// exec runs one statement, or without arguments any number.
func (c *connection) exec(ctx context.Context, sql string, arguments ...any) error {
	_, err := c.Exec(ctx, sql, arguments...)
	return classify(ctx, err)
}

// commit runs statements, and ends the transaction.
func (c *connection) commit(ctx context.Context, sql ...string) error {
	return c.exec(ctx, strings.Join(append(sql, "COMMIT"), ";\n"))
}

// each runs a query, and calls visit once each row is in the fields.
func (c *connection) each(ctx context.Context, sql string, arguments, fields []any, visit func()) error {
	rows, _ := c.Query(ctx, sql, arguments...) // The rows hold the error too.
	_, err := pgx.ForEachRow(rows, fields, func() error { visit(); return nil })
	return classify(ctx, err)
}

// classify is [pgsource.Classify] with the remedies for a statement that writes.
func classify(ctx context.Context, err error) error {
	return pgsource.Classify(ctx, err, writingRules...)
}

var writingRules = []pgsource.Rule{
	{Codes: "42501", Kind: lca.ErrDenied,
		Remedy: "use the role that owns the solution and may create tables in its schema; `dry-run` prints the triggers for an administrator to add"},
	{Codes: "25006", Kind: lca.ErrDenied, Remedy: "sync writes, so connect to the primary, as a role that is not read-only"},
	{Codes: "2BP01", Kind: syncer.ErrRefused, Remedy: "drop those first, or give `into` another name"},
	{Codes: "42P07 42710 42723", Kind: syncer.ErrRefused, Remedy: "give `into` another name"},
	{Codes: "23502 23503 23505 23514 23P01", Kind: syncer.ErrRefused,
		Remedy: "drop that constraint or let every solution pass it: a new column needs a default, a unique constraint DEFERRABLE INITIALLY DEFERRED, and a foreign key ON DELETE"},
	{Codes: "42701", Kind: syncer.ErrRefused, Remedy: "sync needs that name, so rename your own column"},
	{Codes: "42703 42P10", Kind: syncer.ErrRefused, Remedy: "the solution's table has lost a column or its primary key; put that back, or drop the table"},
	{Codes: "55P03", Kind: lca.ErrUnavailable, Remedy: "another transaction holds a lock on the graph or the solution; try again when it has ended"},
	{Codes: "40001", Kind: lca.ErrSnapshotExpired, Remedy: "let nothing but sync write the solution"},
}
