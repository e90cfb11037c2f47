// Package pgsource holds what the PostgreSQL adapter shares with the code that writes solutions: the
// URL, the pool of connections, the wording of errors, and the description of a graph's columns.
package pgsource

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	neturl "net/url"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

const (
	// stallLimit bounds connecting and pinging, so that a request has time left to try again.
	stallLimit = 10 * time.Second
	// defaultConnections is as many requests as a session has in flight.
	defaultConnections = 4
)

// URL is a parsed postgres:// URL, completed from the environment.
type URL struct {
	Graph Options
	pool  *pgxpool.Config
	// mayPrepare is false if the URL rules out named prepared statements.
	mayPrepare bool
	// key is equal for URLs whose connections can stand in for each other. It may hold a password.
	key string
}

// Options holds the text of the URL parameters that describe the graph and not the connection.
type Options struct {
	Table, From, To, Vertices, ID string
	Scores                        scoring.Options
}

func (o *Options) parameters() map[string]*string {
	all := map[string]*string{"table": &o.Table, "from": &o.From, "to": &o.To, "vertices": &o.Vertices, "id": &o.ID}
	maps.Copy(all, o.Scores.Parameters())
	return all
}

// takeConditions reads the parameters that may be repeated, of which pgx would keep only the last. It
// returns the rest of the query.
func (o *Options) takeConditions(query string) (string, error) {
	var rest []string
	fields := o.Scores.RepeatedParameters()
	for pair := range strings.SplitSeq(query, "&") {
		name, value, _ := strings.Cut(pair, "=")
		if fields[name] == nil {
			rest = append(rest, pair)
			continue
		}
		condition, err := neturl.PathUnescape(value)
		if err != nil {
			return "", BadURL("`" + name + "` is malformed; write % as %25")
		}
		*fields[name] = scoring.AllOf(append(fields[name].All(), condition)...)
	}
	return strings.Join(rest, "&"), nil
}

// ConnConfig returns the settings for a connection of the caller's own. It leaves nothing on the
// server between transactions, so it works through a pooler.
func (u *URL) ConnConfig() *pgx.ConnConfig { return u.pool.ConnConfig.Copy() }

// Parse checks a URL. It does not connect.
func Parse(url string) (*URL, error) {
	_, rest, _ := strings.Cut(url, "://")
	if graphname.BackendOf(url).Kind != graphname.Postgres {
		return nil, BadURL("it must start with postgres://")
	}
	// An unescaped @ or / in a password would make the rest of it a host or a database, which
	// errors quote. The password may hold a ? too, so only the last one surely ends the address.
	address, query := rest, ""
	if end := strings.LastIndex(rest, "?"); end >= 0 {
		address, query = rest[:end], rest[end+1:]
	}
	if at := strings.IndexAny(address, "@/"); at >= 0 && strings.Contains(address[at+1:], "@") {
		return nil, BadURL("write @ as %40, / as %2F and ? as %3F in a user, password, database or value")
	}
	u := new(URL)
	query, err := u.Graph.takeConditions(query)
	if err != nil {
		return nil, err
	}
	if rest = address; query != "" {
		rest += "?" + query
	}
	parameters := u.Graph.parameters()
	others, err := checkParameters(query, parameters)
	if err != nil {
		return nil, err
	}
	if u.pool, err = parseConfig("postgres://" + rest); err != nil {
		return nil, err
	}

	// pgx takes the parameters that it does not know for settings of the server.
	config := u.pool.ConnConfig
	settings := config.RuntimeParams
	for name, value := range parameters {
		*value = settings[name]
		delete(settings, name)
	}
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, stallLimit)
	if err := applyLibpq(&config.Config); err != nil {
		return nil, err
	}
	if err := checkSpelling(settings, append(slices.Sorted(maps.Keys(parameters)), "where", "vertex-where")); err != nil {
		return nil, err
	}

	settings["client_encoding"] = "UTF8"
	u.mayPrepare, config.DefaultQueryExecMode = config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement, pgx.QueryExecModeExec
	u.pool.PingTimeout = cmp.Or(u.pool.PingTimeout, stallLimit)
	if !slices.ContainsFunc(others, func(pair string) bool { return strings.HasPrefix(pair, "pool_max_conns=") }) {
		u.pool.MaxConns = min(u.pool.MaxConns, max(defaultConnections, u.pool.MinConns))
	}
	environment := slices.DeleteFunc(os.Environ(), func(pair string) bool { return !strings.HasPrefix(pair, "PG") })
	u.key = fmt.Sprintf("%q %q %q %q %d %q %q %q", address, others, environment, config.Host, config.Port, config.Database, config.User, config.Password)
	return u, nil
}

func parseConfig(url string) (*pgxpool.Config, error) {
	config, err := pgxpool.ParseConfig(url)
	if err == nil {
		// Without a host, pgx has chosen a socket file, and has dropped TLS for that reason.
		addresses := libpqValue(config.ConnConfig.RuntimeParams, "hostaddr")
		if network, _ := pgconn.NetworkAddress(config.ConnConfig.Host, 0); addresses != "" && network == "unix" {
			separator := "?"
			if strings.Contains(url, "?") {
				separator = "&"
			}
			config, err = pgxpool.ParseConfig(strings.TrimRight(url, "&") + separator + "host=" + neturl.QueryEscape(addresses))
		}
	}
	if err != nil {
		return nil, BadURL(parseProblem(err))
	}
	return config, nil
}

// checkParameters refuses what would read another graph than was meant: pgx keeps only the last of
// a repeated parameter, and an empty one would get its default. It returns the pairs that are not ours.
func checkParameters(query string, ours map[string]*string) (others []string, err error) {
	seen := map[string]bool{}
	for pair := range strings.SplitSeq(query, "&") {
		switch name, value, _ := strings.Cut(pair, "="); {
		case ours[name] == nil:
			others = append(others, pair)
		case value == "":
			return nil, BadURL("`" + name + "` is empty; give it a value or leave it out")
		case seen[name]:
			return nil, BadURL("`" + name + "` is repeated; give it once, and name a view to join several tables or columns")
		default:
			seen[name] = true
		}
	}
	return others, nil
}

// BadURL returns the error for a fault in the URL.
func BadURL(problem string) error {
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
