package pgsource

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/nearsight/nearsight/lca"
)

// Classify turns an error of pgx into one line that wraps the context's error or a sentinel.
// The codes are those of "PostgreSQL Error Codes" in the server's manual.
func Classify(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return fmt.Errorf("waiting for PostgreSQL: %w", ctx.Err())
	}
	var server *pgconn.PgError
	if !errors.As(err, &server) {
		if refusedHandshake(err) {
			return Fault(lca.ErrDenied, err.Error(), "check sslmode, the certificates and the credentials")
		}
		return Fault(lca.ErrUnavailable, err.Error(), "check that the server is running and can be reached")
	}
	in := func(prefixes ...string) bool {
		return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(server.Code, prefix) })
	}
	// PgBouncer has one code for all its errors, and does not translate them.
	pooler := func(words string) bool { return server.Code == "08P01" && strings.Contains(server.Message, words) }
	switch {
	case pooler("unsupported startup parameter"):
		return Fault(lca.ErrBadGraph, server.Message, "the pooler does not pass it on, so set it with ALTER ROLE and leave it out of the URL")
	case pooler("statement pooling"):
		return Fault(lca.ErrBadGraph, server.Message, "use a pool in transaction or session mode")
	case pooler("no such database"):
		return Fault(lca.ErrBadGraph, server.Message, "check the URL's database")
	case in("28"), pooler("authentication failed"), pooler("no such user"):
		return Fault(lca.ErrDenied, server.Message, "check the user, the password and pg_hba.conf")
	case in("42501"):
		return Fault(lca.ErrDenied, server.Message, "use a role that may SELECT every row, or name a view of the rows wanted")
	case in("72000"):
		return Fault(lca.ErrSnapshotExpired, server.Message, "open a new session")
	case in("54", "53200"):
		return Fault(lca.ErrTooLarge, server.Message, "ask for fewer vertices at once")
	case in("40001"):
		// Only recovery cancels a transaction that writes nothing.
		return Fault(lca.ErrUnavailable, server.Message, "try again; on a standby, "+StandbyRemedy)
	case in("53300"):
		return Fault(lca.ErrUnavailable, server.Message, "raise the limit: each open snapshot needs a connection, and requests need one more")
	case in("57014"):
		return timeoutError{Fault(lca.ErrUnavailable, server.Message, "check the indexes, or raise the role's statement_timeout")}
	case in("08", "25P03", "25P04", "40", "53", "55P03", "57", "58"):
		return Fault(lca.ErrUnavailable, server.Message, "try again, or check the server's log and limits")
	}
	return Fault(lca.ErrBadGraph, server.Message, "check the URL's database, parameters and tables")
}

// StandbyRemedy says how to keep a standby from cancelling a snapshot.
const StandbyRemedy = "turn on hot_standby_feedback or raise max_standby_streaming_delay"

type timeoutError struct{ error }

func (e timeoutError) Unwrap() error { return e.error }

// IsTimeout reports whether Classify found that the server cancelled a statement, as statement_timeout does.
func IsTimeout(err error) bool { return errors.As(err, new(timeoutError)) }

// isCrowded reports that the server or a pooler refused a connection because it has too many.
func isCrowded(err error) bool {
	var server *pgconn.PgError
	return errors.As(err, &server) && (server.Code == "53300" || strings.Contains(server.Message, "no more connections allowed"))
}

// IsUndefined reports that a statement names a table, schema, column or operator that is not there.
func IsUndefined(err error) bool {
	var server *pgconn.PgError
	return errors.As(err, &server) && slices.Contains([]string{"42P01", "3F000", "42703", "42883"}, server.Code)
}

// refusedHandshake reports a failure to connect that is not the network's, and so will not pass.
func refusedHandshake(err error) bool {
	var (
		connect     *pgconn.ConnectError
		certificate *tls.CertificateVerificationError
		network     net.Error
		alert       *net.OpError
	)
	switch {
	case errors.As(err, &certificate):
		return true
	case !errors.As(err, &connect):
		return false
	case errors.As(err, &alert) && alert.Op == "remote error": // as crypto/tls reports the server's refusal
		return true
	}
	return !errors.As(err, &network) && !errors.Is(err, pgconn.ErrConnClosed) &&
		!errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF)
}

// Fault returns an error of the given kind. It keeps only the text of its cause, since a
// pgconn.ConnectError holds the password in a field.
func Fault(kind error, cause, remedy string) error {
	return fmt.Errorf("%w: PostgreSQL: %s; %s", kind, strings.Join(strings.Fields(cause), " "), remedy)
}
