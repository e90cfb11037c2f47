package postgres

import (
	"cmp"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/nearsight/nearsight/internal/graphname"
	"github.com/nearsight/nearsight/lca"
)

// stallLimit bounds connecting and pinging, so that a request has time left to try again.
const stallLimit = 10 * time.Second

// parseURL returns the connection settings, and the source as far as the URL describes it.
func parseURL(url string) (*pgxpool.Config, *source, error) {
	_, rest, _ := strings.Cut(url, "://")
	if scheme := graphname.Scheme(url); scheme != "postgres" && scheme != "postgresql" {
		return nil, nil, badURL("it must start with postgres://")
	}
	// An unescaped @ or / in a password would make the rest of it a host or a database, which
	// errors quote. The password may hold a ? too, so only the last one surely ends the address.
	address, query := rest, ""
	if end := strings.LastIndex(rest, "?"); end >= 0 {
		address, query = rest[:end], rest[end+1:]
	}
	if at := strings.IndexAny(address, "@/"); at >= 0 && strings.Contains(address[at+1:], "@") {
		return nil, nil, badURL("write @ as %40, / as %2F and ? as %3F in a user, password, database or value")
	}
	var given options
	parameters := given.parameters()
	if err := checkParameters(query, parameters); err != nil {
		return nil, nil, err
	}
	config, err := pgxpool.ParseConfig("postgres://" + rest)
	if err != nil {
		return nil, nil, badURL(parseProblem(err))
	}

	// pgx takes the parameters that it does not know for settings of the server.
	settings := config.ConnConfig.RuntimeParams
	for name, value := range parameters {
		*value = settings[name]
		delete(settings, name)
	}
	source, err := given.source()
	if err != nil {
		return nil, nil, err
	}

	settings["client_encoding"] = "UTF8"
	settings["application_name"] = cmp.Or(settings["application_name"], "nearsight")
	config.ConnConfig.ConnectTimeout = cmp.Or(config.ConnConfig.ConnectTimeout, stallLimit)
	config.PingTimeout = cmp.Or(config.PingTimeout, stallLimit)
	return config, source, nil
}

// checkParameters refuses what would read another graph than was meant: pgx keeps only the last of
// a repeated parameter, and an empty one would get its default.
func checkParameters(query string, ours map[string]*string) error {
	seen := map[string]bool{}
	for pair := range strings.SplitSeq(query, "&") {
		switch name, value, _ := strings.Cut(pair, "="); {
		case ours[name] == nil:
		case value == "":
			return badURL("`" + name + "` is empty; give it a value or leave it out")
		case seen[name]:
			return badURL("`" + name + "` is repeated; give it once, and name a view to join several tables or columns")
		default:
			seen[name] = true
		}
	}
	return nil
}

func badURL(problem string) error {
	return fmt.Errorf("%w: PostgreSQL URL: %s", lca.ErrBadGraph, problem)
}

// parseProblem words a parsing error without any of the URL's text. pgx masks passwords, but does
// not promise to in a malformed URL.
func parseProblem(err error) string {
	const advice = "; check it and the PG environment variables, and percent-encode special characters"
	var parseErr *pgconn.ParseConfigError
	if !errors.As(err, &parseErr) {
		return "it is malformed" + advice
	}
	bare := *parseErr
	bare.ConnString = ""
	problem := strings.TrimPrefix(bare.Error(), "cannot parse ``: ")
	if summary, _, _ := strings.Cut(problem, " ("); !strings.Contains(summary, "TLS") {
		problem = summary
	}
	return problem + advice
}
