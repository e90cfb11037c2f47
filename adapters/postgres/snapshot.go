package postgres

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/nearsight/nearsight/lca"
)

const (
	begin = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"

	// A snapshot's id can come round again after a restart. Its fingerprint cannot.
	fingerprintSQL = "extract(epoch FROM pg_postmaster_start_time()) || ' ' || txid_current_snapshot()"

	// Not every version has transaction_timeout.
	exportSQL = `SELECT pg_export_snapshot(), ` + fingerprintSQL + `, (
		SELECT count(set_config(name, '0', true)) FROM pg_settings WHERE name = 'transaction_timeout')`

	// With row_security off, a policy that would hide rows is an error. Compiling a query or
	// starting workers for it would take longer than running it.
	prepareSQL = `SELECT ` + fingerprintSQL + `, set_config('row_security', 'off', true) ||
		set_config('jit', 'off', true) || set_config('max_parallel_workers_per_gather', '0', true)`
)

var (
	errHolderGone = fault(lca.ErrSnapshotExpired, "the transaction that held the snapshot has ended",
		"open a new session, and keep it open while others use its token")
	errAltered = fault(lca.ErrSnapshotExpired, "a table of the graph was truncated, rewritten, renamed or dropped after the snapshot",
		"open a new session")
)

// snapshot runs queries against one exported snapshot.
//
// pgx closes a connection whose request is cancelled, so the holder does nothing but keep the
// snapshot alive. Each request imports it in a short transaction on a pooled connection. The holder
// locks no table either: DDL would wait for it, and every other client of the table behind the DDL.
type snapshot struct {
	holder          *pgx.Conn
	pool            *pgxpool.Pool
	id, fingerprint string
	// layout is set once the tables are known. Requests then end by checking it.
	layout *layout
	// prepare is prepareSQL with any further settings. It is fixed before layout is set.
	prepare string

	closed    atomic.Bool
	closeOnce sync.Once
}

// openSnapshot takes a new snapshot, or the one with the given id. It exports that afresh, so as not to
// depend on the first holder any longer.
func openSnapshot(ctx context.Context, config *pgxpool.Config, id string) (_ *snapshot, err error) {
	s := &snapshot{prepare: prepareSQL}
	if s.pool, err = pgxpool.NewWithConfig(context.WithoutCancel(ctx), config); err != nil {
		return nil, badURL(err.Error())
	}
	defer func() {
		if err != nil {
			s.close()
		}
	}()
	if s.holder, err = pgx.ConnectConfig(ctx, config.ConnConfig); err != nil {
		return nil, classify(ctx, err)
	}
	if _, err := s.holder.Exec(ctx, begin+"; SET LOCAL idle_in_transaction_session_timeout = 0"); err != nil {
		return nil, classify(ctx, err)
	}
	if id != "" {
		if _, err := s.holder.Exec(ctx, importSQL(id)); err != nil {
			return nil, classifyImport(ctx, err)
		}
	}
	if err := s.holder.QueryRow(ctx, exportSQL).Scan(&s.id, &s.fingerprint, nil); err != nil {
		return nil, classify(ctx, err)
	}
	return s, nil
}

// useExactFloats makes the text of a float the shortest that reads back as the same float, whatever
// extra_float_digits the server or the role has.
func (s *snapshot) useExactFloats() error {
	if strings.HasPrefix(s.holder.PgConn().ParameterStatus("server_version"), "11") {
		return fault(lca.ErrBadGraph, "version 11 cannot write a float exactly", "use version 12 or later for weights and priorities")
	}
	s.prepare += " || set_config('extra_float_digits', '3', true)"
	return nil
}

// importSQL is only ever given an id that the server made or that matched tokenPattern.
func importSQL(id string) string { return "SET TRANSACTION SNAPSHOT '" + id + "'" }

// classifyImport classifies the failure of a statement that can only be wrong if the snapshot is.
func classifyImport(ctx context.Context, err error) error {
	if err = classify(ctx, err); errors.Is(err, lca.ErrBadGraph) {
		return errHolderGone
	}
	return err
}

// query runs a statement in the snapshot, in one round trip, and visits each row. What visit has
// seen counts only if query returns nil.
func (s *snapshot) query(ctx context.Context, sql string, arguments []any, visit func(pgx.Rows) error) error {
	if s.closed.Load() {
		return fmt.Errorf("%w: the PostgreSQL graph", lca.ErrClosed)
	}
	var fingerprint, now string
	var begun bool
	var visitErr error
	var batch pgx.Batch
	batch.Queue(begin).Exec(func(pgconn.CommandTag) error { begun = true; return nil })
	batch.Queue(importSQL(s.id))
	batch.Queue(s.prepare).QueryRow(func(row pgx.Row) error { return row.Scan(&fingerprint, nil) })
	batch.Queue(sql, arguments...).Query(func(rows pgx.Rows) error {
		for fingerprint == s.fingerprint && visitErr == nil && rows.Next() {
			visitErr = visit(rows)
		}
		return nil
	})
	batch.Queue("COMMIT")
	if s.layout != nil {
		batch.Queue(layoutSQL, s.layout.arguments...).QueryRow(func(row pgx.Row) error { return row.Scan(&now, nil) })
	}
	conn, err := s.pool.Acquire(ctx)
	if err != nil {
		return classify(ctx, err)
	}
	defer conn.Release()
	switch err := conn.SendBatch(ctx, &batch).Close(); {
	case err != nil && begun && fingerprint == "":
		return classifyImport(ctx, err)
	case err != nil && s.layout != nil && isUndefined(err):
		return errAltered
	case err != nil:
		return classify(ctx, err)
	case fingerprint != s.fingerprint:
		return errHolderGone
	case s.layout != nil && now != s.layout.digest:
		return errAltered
	}
	return visitErr
}

func (s *snapshot) close() {
	s.closeOnce.Do(func() {
		s.closed.Store(true)
		// pgx would wait far longer for a stalled server. It finishes in the background.
		ctx, cancel := context.WithTimeout(context.Background(), time.Second)
		defer cancel()
		if s.holder != nil {
			// The server ends a transaction some time after its connection, unless it is told to.
			_, _ = s.holder.Exec(ctx, "ROLLBACK")
			_ = s.holder.Close(ctx)
		}
		go func() {
			s.pool.Close()
			cancel()
		}()
		<-ctx.Done()
	})
}
