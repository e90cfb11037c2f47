package postgres

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/nearsight/nearsight/internal/graphname"
	"github.com/nearsight/nearsight/lca"
)

// stallLimit bounds connecting and pinging, so that a request has time left to try again.
const stallLimit = 10 * time.Second

// parseURL returns the connection settings and the columns named: from, to, and maybe id.
func parseURL(url string) (*pgxpool.Config, []column, error) {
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
	if err := checkParameters(query); err != nil {
		return nil, nil, err
	}
	config, err := pgxpool.ParseConfig("postgres://" + rest)
	if err != nil {
		return nil, nil, badURL(parseProblem(err))
	}

	// pgx takes the parameters that it does not know for settings of the server.
	settings := config.ConnConfig.RuntimeParams
	take := func(name string) string {
		defer delete(settings, name)
		return settings[name]
	}
	table, from, to := take("table"), cmp.Or(take("from"), "src"), cmp.Or(take("to"), "dst")
	vertices, id := take("vertices"), take("id")
	switch {
	case table == "":
		return nil, nil, badURL("name the table of edges, as in ?table=edges&from=src&to=dst")
	case id != "" && vertices == "":
		return nil, nil, badURL("`id` is a column of the table of vertices; name that with `vertices`")
	}
	names := [][3]string{{table, from, "from"}, {table, to, "to"}}
	if vertices != "" {
		names = append(names, [3]string{vertices, cmp.Or(id, "id"), "id"})
	}
	columns := make([]column, len(names))
	for i, n := range names {
		if columns[i], err = parseColumn(n[0], n[1], n[2]); err != nil {
			return nil, nil, err
		}
	}
	if columns[0].name == columns[1].name {
		return nil, nil, badURL("`from` and `to` name the same column; name the two ends of an edge")
	}

	settings["client_encoding"] = "UTF8"
	settings["application_name"] = cmp.Or(settings["application_name"], "nearsight")
	config.ConnConfig.ConnectTimeout = cmp.Or(config.ConnConfig.ConnectTimeout, stallLimit)
	config.PingTimeout = cmp.Or(config.PingTimeout, stallLimit)
	return config, columns, nil
}

// checkParameters refuses what would read another graph than was meant: pgx keeps only the last of
// a repeated parameter, and an empty one would get its default.
func checkParameters(query string) error {
	seen := map[string]bool{}
	for pair := range strings.SplitSeq(query, "&") {
		switch name, value, _ := strings.Cut(pair, "="); {
		case !slices.Contains([]string{"table", "from", "to", "vertices", "id"}, name):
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

const identifier = `("(?:[^"]|"")+"|[^".][^.]*)`

var (
	tablePattern  = regexp.MustCompile(`^(?:` + identifier + `\.)?` + identifier + `$`)
	quotedPattern = regexp.MustCompile(`^"((?:[^"]|"")+)"$`)
)

func parseColumn(table, name, parameter string) (column, error) {
	match := tablePattern.FindStringSubmatch(table)
	if match == nil {
		return column{}, badURL(fmt.Sprintf("%q is not table or schema.table; put a name that holds a dot in double quotes", table))
	}
	parts := pgx.Identifier{unquote(match[1]), unquote(match[2])}
	if match[1] == "" {
		parts = parts[1:]
	}
	return column{table: parts.Sanitize(), name: unquote(name), parameter: parameter}, nil
}

func unquote(name string) string {
	if match := quotedPattern.FindStringSubmatch(name); match != nil {
		return strings.ReplaceAll(match[1], `""`, `"`)
	}
	return name
}
