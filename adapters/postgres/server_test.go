package postgres_test

import (
	"context"
	"crypto/rand"
	"errors"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"
	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/lca"
)

func TestMain(m *testing.M) {
	hclog.SetDefault(hclog.NewNullLogger())
	m.Run()
}

// database is a schema of one test's own, on a real server.
type database struct {
	t      testing.TB
	conn   *pgx.Conn
	server url.URL
	schema string
}

func testServer(t testing.TB) string {
	server := os.Getenv("NEARSIGHT_TEST_POSTGRES")
	if server == "" {
		t.Skip("set NEARSIGHT_TEST_POSTGRES to a superuser's URL, such as `.ci/postgres start` prints")
	}
	return server
}

func newDatabase(t testing.TB) *database { return newDatabaseOn(t, testServer(t)) }

func newDatabaseOn(t testing.TB, server string) *database {
	parsed, err := url.Parse(server)
	if err != nil {
		t.Fatal("the server's URL is malformed")
	}
	d := &database{t: t, server: *parsed, schema: "nearsight_" + strings.ToLower(rand.Text())}
	if d.conn, err = pgx.Connect(t.Context(), server); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_, _ = d.conn.Exec(context.Background(), "DROP SCHEMA "+d.schema+" CASCADE")
		_ = d.conn.Close(context.Background())
	})
	d.exec("CREATE SCHEMA " + d.schema + "; SET search_path = " + d.schema)
	return d
}

func (d *database) exec(sql string, arguments ...any) {
	d.t.Helper()
	if _, err := d.conn.Exec(context.Background(), sql, arguments...); err != nil {
		d.t.Fatalf("%s: %v", sql, err)
	}
}

// store makes the indexed table edges(src, dst, score), whose ends have the given type.
func (d *database) store(columnType string, src, dst []string, scores ...float64) {
	d.exec("DROP TABLE IF EXISTS edges; CREATE TABLE edges (src " + columnType + ", dst " + columnType + ", score float8)")
	d.exec("INSERT INTO edges SELECT s::"+columnType+", d::"+columnType+", w FROM unnest($1::text[], $2::text[], $3::float8[]) e(s, d, w)", src, dst, scores)
	d.exec("CREATE INDEX ON edges (src); CREATE INDEX ON edges (dst); ANALYZE edges")
}

// url names a graph in the schema. Its connections take the schema's name as application_name.
func (d *database) url(parameters string) string {
	u := d.server
	u.RawQuery = strings.TrimPrefix(u.RawQuery+"&search_path="+d.schema+"&application_name="+d.schema+"&"+parameters, "&")
	return u.String()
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
