package dgraphconn

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/nearsight/nearsight/lca"
)

// ErrNotAdmitted is an [lca.ErrDenied] that no user's rights would mend.
var ErrNotAdmitted = fmt.Errorf("%w", lca.ErrDenied)

// A rule recognises a failure by its code or, since Dgraph gives nearly all of them the code
// Unknown, by a phrase.
type rule struct {
	codes    []codes.Code
	phrases  []string
	sentinel error
	remedy   string
}

func (r rule) matches(s *status.Status) bool {
	return slices.Contains(r.codes, s.Code()) ||
		slices.ContainsFunc(r.phrases, func(phrase string) bool { return strings.Contains(s.Message(), phrase) })
}

// On a pinned read, servers since v23 look for the token's namespace before they check the token,
// so there a lapsed one shows as a missing namespace.
var lapsedToken = rule{
	codes:    []codes.Code{codes.Unauthenticated},
	phrases:  []string{"Token is expired", "token is expired", "No namespace in the metadata"},
	sentinel: lca.ErrDenied, remedy: "give a user and password, or a token that is still valid",
}

var wrongPassword = rule{phrases: []string{"password mismatch", "user not found", "invalid username or password"}}

var notServing = rule{
	phrases: []string{
		"Please retry", "429 Too Many Requests", "draining mode", "No connection exists", "Unhealthy connection",
		"No network connection", "Tablet isn't being served", "code = Unavailable",
	},
	sentinel: lca.ErrUnavailable, remedy: "try again when the cluster is healthy",
}

// conflict ends in "Please retry" too, but comes from an Alpha in good health.
var conflict = rule{
	codes: []codes.Code{codes.Aborted}, phrases: []string{"Transaction has been aborted"},
	sentinel: lca.ErrUnavailable, remedy: "another transaction wrote the same data: try again",
}

// While our context is live, a deadline or a cancellation is the server's or a proxy's.
var unreachable = rule{
	codes: []codes.Code{codes.Unavailable, codes.DeadlineExceeded, codes.Canceled}, phrases: []string{"RST_STREAM"},
	sentinel: lca.ErrUnavailable, remedy: "check that the Alpha is up, and the URL's host, port and sslmode",
}

// NotServing says whether an Alpha's error message is one that another Alpha might not give.
func NotServing(message string) bool { return lostAlpha(status.Error(codes.Unknown, message)) }

// lostAlpha says whether a call failed because of the Alpha that it went to, or of the way there.
func lostAlpha(err error) bool {
	s := status.Convert(err)
	return unreachable.matches(s) || notServing.matches(s) && !conflict.matches(s)
}

// The first rule that matches decides.
var rules = []rule{
	{
		phrases:  []string{"less than minTs", "Transaction is too old", "before MoveTs"},
		sentinel: lca.ErrSnapshotExpired, remedy: "open a new session at the current snapshot",
	},
	{
		phrases:  []string{"hash mismatch"},
		sentinel: lca.ErrDenied, remedy: "give the whole snapshot token (start_ts:hash), from the same cluster and namespace",
	},
	{
		phrases:  []string{"unauthorized ip address"},
		sentinel: ErrNotAdmitted, remedy: "a login or a change of schema needs this address in the Alpha's --security whitelist; add it, or run on the Alpha's host",
	},
	{
		phrases:  []string{"No Auth Token found", "Provided auth token"},
		sentinel: ErrNotAdmitted, remedy: "a login or a change of schema needs the Alpha's security token; give it as authtoken in the URL",
	},
	lapsedToken,
	{
		codes:    []codes.Code{codes.PermissionDenied},
		sentinel: lca.ErrDenied, remedy: "use an account that may read the graph's predicates and their ~ forms",
	},
	// gRPC reports these as Unavailable, but no retry mends them.
	{
		phrases:  []string{"x509: ", "remote error: tls: "},
		sentinel: lca.ErrDenied, remedy: "check the certificates; sslmode=verify-ca trusts the system's authorities",
	},
	{
		phrases:  []string{"does not look like a TLS handshake"},
		sentinel: lca.ErrBadGraph, remedy: "the server does not speak TLS: use sslmode=disable",
	},
	{
		codes:    []codes.Code{codes.Unimplemented},
		phrases:  []string{"http2: frame too large"},
		sentinel: lca.ErrBadGraph, remedy: "give the gRPC port of an Alpha, usually 9080",
	},
	conflict,
	notServing,
	unreachable,
	{phrases: []string{"context deadline exceeded"}, sentinel: unreachable.sentinel, remedy: unreachable.remedy},
	{
		codes:    []codes.Code{codes.ResourceExhausted},
		sentinel: lca.ErrTooLarge, remedy: "ask about fewer vertices at a time",
	},
	{
		phrases:  []string{"doesn't have reverse edge", "is not indexed"},
		sentinel: lca.ErrSnapshotExpired, remedy: "the schema has changed: open a new session",
	},
}

func tokenLapsed(err error) bool {
	return err != nil && lapsedToken.matches(status.Convert(err))
}

// classify turns the error of a call into one line that wraps the context's error or a sentinel.
func classify(ctx context.Context, err error, secrets []string) error {
	return describe(ctx, err, secrets, rule{sentinel: lca.ErrBadGraph, remedy: "check the URL and the Alpha's log"})
}

func classifyLogin(ctx context.Context, err error, secrets []string) error {
	if wrongPassword.matches(status.Convert(err)) {
		return fmt.Errorf("%w: Dgraph refused the login; check the user, password and namespace", lca.ErrDenied)
	}
	return describe(ctx, err, secrets, rule{
		sentinel: lca.ErrDenied, remedy: "login needs a server with access control that admits this host, and its authtoken if it has one",
	})
}

func describe(ctx context.Context, err error, secrets []string, otherwise rule) error {
	if err == nil {
		return nil
	}
	// gRPC can notice a deadline just before the context does.
	if deadline, ok := ctx.Deadline(); ok && !time.Now().Before(deadline) {
		<-ctx.Done()
	}
	if ctx.Err() != nil {
		return fmt.Errorf("waiting for Dgraph: %w", ctx.Err())
	}
	s := status.Convert(err)
	found := otherwise
	if i := slices.IndexFunc(rules, func(r rule) bool { return r.matches(s) }); i >= 0 {
		found = rules[i]
	}
	return fmt.Errorf("%w: Dgraph: %.300s; %s", found.sentinel, printable(s.Message(), secrets), found.remedy)
}

// printable makes a server's message one line without secrets.
func printable(message string, secrets []string) string {
	for _, secret := range secrets {
		if secret != "" {
			message = strings.ReplaceAll(message, secret, "***")
		}
	}
	message, _, _ = strings.Cut(message, " for key: ") // What follows is a binary storage key.
	words := strings.FieldsFunc(message, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
	return strings.Trim(strings.Join(words, " "), ":. ")
}
