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

// A Rule words the server's errors whose code starts with one of Codes, which are parted by spaces.
// They are those of "PostgreSQL Error Codes" in the server's manual.
type Rule struct {
	Codes  string
	Kind   error
	Remedy string
}

// The first rule that matches decides.
var rules = []Rule{
	{"pooler:parameter", lca.ErrBadGraph, "the pooler does not pass it on, so set it with ALTER ROLE and leave it out of the URL"},
	{"pooler:mode", lca.ErrBadGraph, "use a pool in transaction or session mode"},
	{"pooler:database", lca.ErrBadGraph, "check the URL's database"},
	{"28", lca.ErrDenied, "check the user, the password and pg_hba.conf"},
	{"42501", lca.ErrDenied, "use a role that may SELECT every row, or name a view of the rows wanted"},
	{"72000", lca.ErrSnapshotExpired, "open a new session"},
	{"54 53200", lca.ErrTooLarge, "ask for fewer vertices at once"},
	// Only recovery cancels a transaction that writes nothing.
	{"40001", lca.ErrUnavailable, "try again; on a standby, " + StandbyRemedy},
	{tooManyConnections, lca.ErrUnavailable, "raise the limit: each open snapshot needs a connection, and requests need one more"},
	{"57014", timeoutError{lca.ErrUnavailable}, "check the indexes, or raise the role's statement_timeout"},
	{"08 25P03 25P04 40 53 55P03 57 58", lca.ErrUnavailable, "try again, or check the server's log and limits"},
}

const tooManyConnections = "53300"

// poolerCodes tells PgBouncer's errors apart. It gives all of them the code 08P01, and does not translate them.
var poolerCodes = [][2]string{
	{"unsupported startup parameter", "pooler:parameter"}, {"statement pooling", "pooler:mode"}, {"no such database", "pooler:database"},
	{"authentication failed", "28P01"}, {"no such user", "28000"}, {"no more connections allowed", tooManyConnections},
}

// codeOf returns the code of a server's or a pooler's error, and "" for any other.
func codeOf(err error) string {
	server, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return ""
	}
	for _, known := range poolerCodes {
		if server.Code == "08P01" && strings.Contains(server.Message, known[0]) {
			return known[1]
		}
	}
	return server.Code
}

// Classify turns an error of pgx into one line that wraps the context's error or a sentinel. The
// caller's own rules go first. It returns nil for nil.
func Classify(ctx context.Context, err error, own ...Rule) error {
	server, fromServer := errors.AsType[*pgconn.PgError](err)
	switch {
	case err == nil:
		return nil
	case ctx.Err() != nil:
		return fmt.Errorf("waiting for PostgreSQL: %w", ctx.Err())
	case !fromServer && refusedHandshake(err):
		return Fault(lca.ErrDenied, err.Error(), "check sslmode, the certificates and the credentials")
	case !fromServer:
		return Fault(lca.ErrUnavailable, err.Error(), "check that the server is running and can be reached")
	}
	code := codeOf(err)
	for _, r := range slices.Concat(own, rules) {
		if slices.ContainsFunc(strings.Fields(r.Codes), func(start string) bool { return strings.HasPrefix(code, start) }) {
			return Fault(r.Kind, server.Message, r.Remedy)
		}
	}
	return Fault(lca.ErrBadGraph, server.Message, "check the URL's database, parameters and tables")
}

// StandbyRemedy says how to keep a standby from cancelling a snapshot.
const StandbyRemedy = "turn on hot_standby_feedback or raise max_standby_streaming_delay"

type timeoutError struct{ error }

func (e timeoutError) Unwrap() error { return e.error }

// IsTimeout reports whether Classify found that the server cancelled a statement, as statement_timeout does.
func IsTimeout(err error) bool { return errors.As(err, new(timeoutError)) }

// IsUndefined reports that a statement names a table, schema, column or operator that is not there.
func IsUndefined(err error) bool {
	return slices.Contains([]string{"42P01", "3F000", "42703", "42883"}, codeOf(err))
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
