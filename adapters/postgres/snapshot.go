package postgres

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/lca"
)

const (
	begin = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"

	// beginRenewable gives each statement a snapshot of its own to export.
	beginRenewable = "BEGIN ISOLATION LEVEL READ COMMITTED READ ONLY"

	stayOpenSQL = "SET LOCAL idle_in_transaction_session_timeout = 0"

	// A snapshot's id can come round again after a restart. Its fingerprint cannot.
	fingerprintSQL = "extract(epoch FROM pg_postmaster_start_time()) || ' ' || txid_current_snapshot()"

	// A version that is not empty is equal only if nothing has been committed in between. It is the fingerprint,
	// except on a standby while transactions are open, since that lists none of them.
	versionSQL = `CASE WHEN pg_is_in_recovery() AND txid_snapshot_xmin(txid_current_snapshot()) < txid_snapshot_xmax(txid_current_snapshot())
		THEN '' ELSE ` + fingerprintSQL + ` END`

	// Not every version has transaction_timeout.
	exportSQL = `SELECT pg_export_snapshot(), ` + fingerprintSQL + `,
		CASE WHEN current_setting('transaction_timeout', true) IS NOT NULL THEN set_config('transaction_timeout', '0', true) END`

	factsSQL = `SELECT ` + fingerprintSQL + `, pg_is_in_recovery(), current_setting('statement_timeout') <> '0',
		current_setting('server_version_num')::int`

	// With row_security off, a policy that would hide rows is an error. Compiling a query or
	// starting workers for it would take longer than running it.
	prepareSQL = `SELECT ` + fingerprintSQL + `, pg_backend_pid(), set_config('row_security', 'off', true) ||
		set_config('jit', 'off', true) || set_config('max_parallel_workers_per_gather', '0', true)`
)

var (
	errHolderGone = pgsource.Fault(lca.ErrSnapshotExpired, "the transaction that held the snapshot has ended",
		"open a new session, and keep it open while others use its token")
	errStandbyGone = pgsource.Fault(lca.ErrSnapshotExpired, "the transaction that held the snapshot has ended, as it does when a standby needs its rows",
		"open a new session, and "+pgsource.StandbyRemedy)
	errAltered = pgsource.Fault(lca.ErrSnapshotExpired, "a table of the graph was truncated, rewritten, renamed or dropped after the snapshot",
		"open a new session")
)

// snapshot runs queries against one exported snapshot.
//
// pgx closes a connection whose request is cancelled, so the holder does nothing but export
// snapshots and keep them alive. Each request imports it in a short transaction on a pooled connection. The holder
// locks no table either: DDL would wait for it, and every other client of the table behind the DDL.
type snapshot struct {
	holder          *pgsource.Holder // nil if the caller holds the snapshot
	pool            *pgsource.Pool
	id, fingerprint string
	// renewable says that the holder can export a later snapshot.
	renewable bool
	server
	// layout is set once the tables are known. Requests then end by checking it.
	layout *layout
	// prepare is prepareSQL with any further settings. It is fixed before layout is set.
	prepare string

	closed    atomic.Bool
	closeOnce sync.Once
}

// server describes a server. timed says that its statements have a timeout.
type server struct {
	standby, timed bool
	version        int
}

// openSnapshot takes a new snapshot, or the one with the given id. Unless that is borrowed or this process
// holds it, it exports it afresh, so as not to depend on the first holder any longer.
func openSnapshot(ctx context.Context, url *pgsource.URL, id string, borrowed bool) (*snapshot, error) {
	// The first try may meet a dead connection, and the second a server that has been replaced.
	for tries := 3; ; tries-- {
		pool, err := pgsource.Share(url)
		if err != nil {
			return nil, err
		}
		s := &snapshot{pool: pool, holder: pool.ShareHolder(id), id: id, prepare: prepareSQL, renewable: id == ""}
		if err = s.take(ctx, borrowed || s.holder != nil); err == nil {
			return s, nil
		}
		again := pool.Recover(err)
		if s.close(); !again || tries == 1 {
			return nil, pool.Blame(err)
		}
	}
}

// take gets its connection from the pool, so that the pool cannot keep it from the server's last one.
func (s *snapshot) take(ctx context.Context, borrowed bool) error {
	conn, err := s.pool.Acquire(ctx)
	if err != nil {
		return err
	}
	var batch pgx.Batch
	var importing bool
	if s.renewable {
		batch.Queue(beginRenewable)
	} else {
		batch.Queue(begin).Exec(func(pgconn.CommandTag) error { importing = true; return nil })
		batch.Queue(importSQL(s.id)).Exec(func(pgconn.CommandTag) error { importing = false; return nil })
	}
	batch.Queue(factsSQL).QueryRow(func(row pgx.Row) error { return row.Scan(&s.fingerprint, &s.standby, &s.timed, &s.version) })
	if borrowed {
		batch.Queue("COMMIT")
	} else {
		batch.Queue(stayOpenSQL)
		batch.Queue(exportSQL).QueryRow(func(row pgx.Row) error { return row.Scan(&s.id, &s.fingerprint, nil) })
	}
	if err = conn.SendBatch(ctx, &batch).Close(); err == nil && !borrowed {
		s.holder = conn.Hold(s.id)
		return nil
	}
	conn.Release(ctx)
	return s.classify(ctx, err, importing)
}

// useExactFloats makes the text of a float the shortest that reads back as the same float, whatever
// extra_float_digits the server or the role has.
func (s *snapshot) useExactFloats() error {
	if s.version < 12_00_00 {
		return pgsource.Fault(lca.ErrBadGraph, "version 11 cannot write a float exactly", "use version 12 or later for weights and priorities")
	}
	s.prepare += " || set_config('extra_float_digits', '3', true)"
	return nil
}

// importSQL is only ever given an id that the server made or that matched snapshotID.
func importSQL(id string) string { return "SET TRANSACTION SNAPSHOT '" + id + "'" }

// classify words the failure of a request. An import can only be wrong if the snapshot is.
func (s *snapshot) classify(ctx context.Context, err error, importing bool) error {
	classified := pgsource.Classify(ctx, err)
	switch {
	case importing && errors.Is(classified, lca.ErrBadGraph):
		return s.gone()
	case s.layout != nil && pgsource.IsUndefined(err):
		return errAltered
	}
	return classified
}

func (s *snapshot) gone() error {
	if s.standby {
		return errStandbyGone
	}
	return errHolderGone
}

// step is a statement of a request. Unless visit is nil, it is given each row.
type step struct {
	sql       string
	arguments []any
	visit     func(pgx.Rows) error
}

// query is run for one step.
func (s *snapshot) query(ctx context.Context, sql string, arguments []any, visit func(pgx.Rows) error) error {
	return s.run(ctx, step{sql, arguments, visit})
}

// run runs statements in the snapshot, in one round trip. What they have seen counts only if it returns nil.
func (s *snapshot) run(ctx context.Context, steps ...step) error {
	t, err := s.begin(ctx)
	if err != nil {
		return err
	}
	defer t.conn.Release(ctx)
	for _, step := range steps {
		t.queue(step)
	}
	return t.commit(ctx)
}

// transaction is one request. It collects statements, and sends them together.
type transaction struct {
	*snapshot
	conn  *pgsource.Conn
	batch pgx.Batch
	// reused holds the statements of the batch that other requests have too.
	reused []string
	// importing is true from BEGIN until the import has succeeded, and imported once it is known to be ours.
	importing, imported bool
	visitErr            error
}

func (s *snapshot) begin(ctx context.Context) (*transaction, error) {
	if s.closed.Load() {
		return nil, errClosed
	}
	conn, err := s.pool.Acquire(ctx)
	if err != nil {
		return nil, err
	}
	t := &transaction{snapshot: s, conn: conn, reused: []string{s.prepare}}
	t.batch.Queue(begin).Exec(func(pgconn.CommandTag) error { t.importing = true; return nil })
	t.batch.Queue(importSQL(s.id)).Exec(func(pgconn.CommandTag) error { t.importing = false; return nil })
	t.batch.Queue(s.prepare).QueryRow(func(row pgx.Row) error {
		var fingerprint string
		var pid uint32
		err := row.Scan(&fingerprint, &pid, nil)
		t.imported = fingerprint == s.fingerprint
		conn.ServedBy(pid)
		return err
	})
	return t, nil
}

func (t *transaction) queue(step step) {
	if step.arguments != nil {
		t.reused = append(t.reused, step.sql)
	}
	t.batch.Queue(step.sql, step.arguments...).Query(func(rows pgx.Rows) error {
		for t.imported && t.visitErr == nil && step.visit != nil && rows.Next() {
			t.visitErr = step.visit(rows)
		}
		return nil
	})
}

// send runs the statements collected so far.
func (t *transaction) send(ctx context.Context) (err error) {
	for _, sql := range t.reused {
		if err := t.conn.WillRun(ctx, sql); err != nil {
			return t.classify(ctx, err, false)
		}
	}
	if err = t.conn.SendBatch(ctx, &t.batch).Close(); err == nil && !t.imported {
		return t.gone()
	}
	t.batch, t.reused = pgx.Batch{}, nil
	return t.classify(ctx, err, t.importing)
}

// commit sends the rest, and checks the layout from outside the snapshot. That costs more than reading
// a few lists, and is spared if nothing has been committed since the last check.
func (t *transaction) commit(ctx context.Context) (err error) {
	t.batch.Queue("COMMIT")
	switch {
	case t.layout == nil:
		err = t.send(ctx)
	case t.layout.isBusy():
		err = t.compareLayout(ctx)
	default:
		var version string
		t.reused = append(t.reused, "SELECT "+versionSQL)
		t.batch.Queue("SELECT " + versionSQL).QueryRow(func(row pgx.Row) error { return row.Scan(&version) })
		if err = t.send(ctx); err == nil && !t.layout.heldAt(version) {
			err = t.compareLayout(ctx)
		}
	}
	return cmp.Or(err, t.visitErr)
}

// compareLayout sends the rest with the whole check. No transaction may be open by then.
func (t *transaction) compareLayout(ctx context.Context) error {
	var digest, version string
	t.reused = append(t.reused, layoutSQL)
	t.batch.Queue(layoutSQL, t.layout.arguments...).QueryRow(func(row pgx.Row) error { return row.Scan(&digest, nil, &version) })
	switch err := t.send(ctx); {
	case err != nil:
		return err
	case digest != t.layout.digest:
		return errAltered
	}
	t.layout.passed(version)
	return nil
}

func (s *snapshot) close() {
	s.closeOnce.Do(func() {
		s.closed.Store(true)
		if s.holder != nil {
			s.holder.Release()
		}
		s.pool.Release()
	})
}
