package postgres_test

import (
	"context"
	"errors"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/internal/backend/pgtest"
	"github.com/nearsight/nearsight/lca"
)

func TestMain(m *testing.M) {
	hclog.SetDefault(hclog.NewNullLogger())
	m.Run()
}

// database is a schema of one test's own, on a real server.
type database struct {
	*pgtest.Schema
	t testing.TB
	// server is where graphs connect, and as whom.
	server url.URL
}

func newDatabase(t testing.TB) *database { return newDatabaseOn(t, pgtest.Server(t)) }

func newDatabaseOn(t testing.TB, server string) *database {
	parsed, err := url.Parse(server)
	if err != nil {
		t.Fatal("the server's URL is malformed")
	}
	return &database{pgtest.NewOn(t, server), t, *parsed}
}

// store makes the indexed table edges(src, dst, score), whose ends have the given type.
func (d *database) store(columnType string, src, dst []string, scores ...float64) {
	d.Exec("DROP TABLE IF EXISTS edges; CREATE TABLE edges (src " + columnType + ", dst " + columnType + ", score float8)")
	d.Exec("INSERT INTO edges SELECT s::"+columnType+", d::"+columnType+", w FROM unnest($1::text[], $2::text[], $3::float8[]) e(s, d, w)", src, dst, scores)
	d.Exec("CREATE INDEX ON edges (src); CREATE INDEX ON edges (dst); ANALYZE edges")
}

// url names a graph in the schema. Its connections take the schema's name as application_name.
func (d *database) url(parameters string) string {
	u := d.server
	if u.User.Username() != d.Name { // PgBouncer refuses this parameter.
		u.RawQuery += "&search_path=" + d.Name
	}
	u.RawQuery = strings.TrimPrefix(u.RawQuery+"&application_name="+d.Name+"&"+parameters, "&")
	return u.String()
}

// connectTo makes the graphs that d opens from now on go to the host and port of another URL.
func (d *database) connectTo(server string) {
	parsed, err := url.Parse(server)
	if err != nil {
		d.t.Fatal("the server's URL is malformed")
	}
	d.server.Host = parsed.Host
}

// asRole makes the graphs that d opens from now on log in as a new role, which has the schema's name
// and so finds its tables. It has no privilege on them.
func (d *database) asRole(attributes string) {
	d.Exec("CREATE ROLE " + d.Name + " LOGIN PASSWORD 'hunter2' " + attributes + "; GRANT USAGE ON SCHEMA " + d.Name + " TO " + d.Name)
	d.t.Cleanup(func() { d.Exec("DROP OWNED BY " + d.Name + "; DROP ROLE " + d.Name) })
	d.server.User = url.UserPassword(d.Name, "hunter2")
}

// throughPgBouncer makes the graphs that d opens from now on go through a pooler in transaction mode.
func (d *database) throughPgBouncer() {
	pooler := os.Getenv("NEARSIGHT_TEST_PGBOUNCER")
	if pooler == "" {
		d.t.Skip("set NEARSIGHT_TEST_PGBOUNCER to what `.ci/postgres pgbouncer` prints")
	}
	d.asRole("SUPERUSER")
	d.connectTo(pooler)
}

func eventually(t *testing.T, what string, happened func() bool) {
	t.Helper()
	for deadline := time.Now().Add(30 * time.Second); !happened(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("waited in vain until %s", what)
		}
	}
}

func (d *database) count(sql string, arguments ...any) (n int) {
	d.t.Helper()
	check(d.t, d.Conn.QueryRow(d.t.Context(), sql, arguments...).Scan(&n))
	return n
}

func (d *database) open(parameters, snapshot string) *postgres.Graph {
	d.t.Helper()
	g, err := postgres.Open(d.t.Context(), d.url(parameters), snapshot)
	if err != nil {
		d.t.Fatal(err)
	}
	d.t.Cleanup(func() { _ = g.Close() })
	return g
}

// warnings returns what opening the graph logs.
func (d *database) warnings(parameters string) string {
	d.t.Helper()
	var log strings.Builder
	ctx := hclog.WithContext(d.t.Context(), hclog.New(&hclog.LoggerOptions{Output: &log}))
	g, err := postgres.Open(ctx, d.url(parameters), "")
	check(d.t, err)
	check(d.t, g.Close())
	return log.String()
}

func id(label string) lca.Vertex {
	v, _ := lca.ParseVertex(label)
	return v
}

// neighbors returns the sorted labels of a vertex's neighbours.
func neighbors(ctx context.Context, g *postgres.Graph, label string) ([]string, error) {
	vertices, err := g.Resolve(ctx, []string{label})
	if err != nil {
		return nil, err
	}
	lists, err := g.Neighbors(ctx, vertices)
	if err != nil {
		return nil, err
	}
	labels, err := g.Labels(ctx, lists[0])
	slices.Sort(labels)
	return labels, err
}

func wantNeighbors(t *testing.T, g *postgres.Graph, label string, want ...string) {
	t.Helper()
	if got, err := neighbors(t.Context(), g, label); err != nil || !slices.Equal(got, want) {
		t.Errorf("neighbours of %q: %q, %v; want %q", label, got, err, want)
	}
}

func wantFault(t *testing.T, err, kind error, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got %v; want one line of %q that says %q", err, kind, words)
	}
}
