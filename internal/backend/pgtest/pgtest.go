// Package pgtest gives a test a schema of its own on the real server that NEARSIGHT_TEST_POSTGRES names.
package pgtest

import (
	"context"
	"crypto/rand"
	"os"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
)

// Schema is dropped when its test ends.
type Schema struct {
	Name string
	// Conn has the schema as its search path.
	Conn   *pgx.Conn
	t      testing.TB
	server string
}

// Server returns the server's URL, or skips the test if there is none.
func Server(t testing.TB) string {
	server := os.Getenv("NEARSIGHT_TEST_POSTGRES")
	if server == "" {
		t.Skip("set NEARSIGHT_TEST_POSTGRES to a superuser's URL, such as `.ci/postgres start` prints")
	}
	return server
}

// New makes a schema, or skips the test if there is no server.
func New(t testing.TB) *Schema { return NewOn(t, Server(t)) }

// NewOn makes a schema at another URL.
func NewOn(t testing.TB, server string) *Schema {
	s := &Schema{Name: "nearsight_" + strings.ToLower(rand.Text()), t: t, server: server}
	s.Conn = s.Connect()
	s.Exec("CREATE SCHEMA " + s.Name)
	t.Cleanup(func() { _, _ = s.Conn.Exec(context.Background(), "DROP SCHEMA "+s.Name+" CASCADE") })
	return s
}

// URL adds parameters to the server's URL. Its connections have the schema as search path and application name.
func (s *Schema) URL(parameters string) string {
	separator := "?"
	if strings.Contains(s.server, "?") {
		separator = "&"
	}
	return s.server + separator + strings.TrimSuffix("search_path="+s.Name+"&application_name="+s.Name+"&"+parameters, "&")
}

// Connect opens another connection, which is closed when the test ends.
func (s *Schema) Connect() *pgx.Conn {
	conn, err := pgx.Connect(s.t.Context(), s.URL("default_query_exec_mode=exec"))
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { _ = conn.Close(context.Background()) })
	return conn
}

// Exec runs statements that must succeed.
func (s *Schema) Exec(sql string, arguments ...any) {
	s.t.Helper()
	if _, err := s.Conn.Exec(context.Background(), sql, arguments...); err != nil {
		s.t.Fatalf("%s: %v", sql, err)
	}
}

// Value returns the text of the one value that a query gives.
func (s *Schema) Value(sql string) (value string) {
	s.t.Helper()
	if err := s.Conn.QueryRow(context.Background(), "SELECT coalesce(("+sql+")::text, 'NULL')").Scan(&value); err != nil {
		s.t.Fatalf("%s: %v", sql, err)
	}
	return value
}

// Want checks the one value that a query gives.
func (s *Schema) Want(sql, want string) {
	s.t.Helper()
	if got := s.Value(sql); got != want {
		s.t.Errorf("%s gives %q, want %q", sql, got, want)
	}
}
