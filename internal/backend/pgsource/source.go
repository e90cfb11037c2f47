package pgsource

import (
	"context"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// Source says which columns hold a graph, and how they are read.
type Source struct {
	// Keys holds the two ends of an edge, the id of each table of vertices, and the two ends of a decision.
	Keys []Key
	// Columns holds every column that the graph reads: those of the keys, each priority, the weight,
	// each source, the decision, and those of the conditions, in that order. One may stand twice.
	Columns []Column
	Rules   ruleset.Rules
}

// Column is a column that a graph reads.
type Column struct {
	Table string // quoted, with its schema
	Name  string // not quoted
	// Option is from, to, id, weight, distance, priority, source, decisions, where or vertex-where. The ends of a
	// decision have from and to.
	Option string
	Prefix string // that of its key, if it is in one
	// Type is the one under any domains. It is bigint for a numeric of up to 18 digits with no fraction.
	Type    string
	Relkind string // of the table, as in pg_class
}

// Inspector is what a postgres.Graph tells the rest of this module, through hidden.In, and not its users.
type Inspector struct {
	Source Source
	// Find returns, by vertex, those of the labels that the graph has in just that spelling. It never scans.
	Find func(ctx context.Context, labels []string) (map[lca.Vertex]string, error)
	// Adjacent returns the labels at the other ends of their edges and decisions, whatever `vertex-where`
	// and the threshold say. These are the vertices whose lists an edit of their rows in `vertices` can change.
	Adjacent func(ctx context.Context, labels []string) ([]string, error)
}

const identifier = `("(?:[^"]|"")+"|[^".][^.]*)`

var (
	tablePattern  = regexp.MustCompile(`^(?:` + identifier + `\.)?` + identifier + `$`)
	quotedPattern = regexp.MustCompile(`^"((?:[^"]|"")+)"$`)
	// UUIDPattern matches a UUID as the server writes it, in Go and in SQL.
	UUIDPattern = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
)

// ParseTable reads a table's name, which may follow its schema.
func ParseTable(table string) (pgx.Identifier, error) {
	match := tablePattern.FindStringSubmatch(table)
	switch {
	case match == nil:
		return nil, BadURL(fmt.Sprintf("%q is not table or schema.table; put a name that holds a dot in double quotes", table))
	case match[1] == "":
		return pgx.Identifier{Unquote(match[2])}, nil
	}
	return pgx.Identifier{Unquote(match[1]), Unquote(match[2])}, nil
}

// Unquote returns a name without the double quotes that it may have.
func Unquote(name string) string {
	if match := quotedPattern.FindStringSubmatch(name); match != nil {
		return strings.ReplaceAll(match[1], `""`, `"`)
	}
	return name
}

// Literal quotes text in the form that does not depend on standard_conforming_strings.
func Literal(s string) string {
	return "E'" + strings.NewReplacer(`\`, `\\`, "'", "''").Replace(s) + "'"
}

// Holds reports whether the value is the text form of one that a column of the type could be compared with.
// Any integer type is compared as a bigint.
func Holds(baseType, value string) bool {
	switch baseType {
	case "smallint", "integer", "bigint":
		n, err := strconv.ParseInt(value, 10, 64)
		return err == nil && strconv.FormatInt(n, 10) == value
	case "uuid":
		return UUIDPattern.MatchString(value)
	}
	return utf8.ValidString(value) && !strings.ContainsRune(value, 0)
}
