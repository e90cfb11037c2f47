package pgsync_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer/pgsync"
	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/backend/pgtest"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

func TestMain(m *testing.M) {
	hclog.SetDefault(hclog.NewNullLogger())
	m.Run()
}

// database is a schema with a graph in it.
type database struct {
	*pgtest.Schema
	t     *testing.T
	graph string
}

func newDatabase(t *testing.T, parameters, setUp string) *database {
	d := &database{Schema: pgtest.New(t), t: t}
	d.graph = d.URL(parameters)
	d.Exec(setUp)
	return d
}

// newRing returns a graph of 40 vertices in a ring, with weights.
func newRing(t *testing.T) *database {
	return newDatabase(t, "table=edges&weight=w", ring)
}

const ring = `CREATE TABLE edges (src int, dst int, w float8 DEFAULT 100, note text);
	INSERT INTO edges SELECT i, (i + 1) % 40, i * 7 % 11 FROM generate_series(0, 39) i;`

func (d *database) sync(into string, query lca.Query) *pgsync.Sync {
	provider := lca.NewProvider()
	s := &pgsync.Sync{Job: syncer.Job{Provider: provider, Config: lca.Config{Graph: d.graph}, Query: query, Into: into}}
	d.t.Cleanup(func() {
		s.Close()
		_ = provider.Close()
	})
	return s
}

// installed returns the sync of a matching in the table pairs, after its first run.
func (d *database) installed() *pgsync.Sync {
	s := d.sync("pairs", lca.NewQuery(lca.Match))
	s.Install = true
	d.once(s)
	return s
}

// once runs a sync, and checks its table.
func (d *database) once(s *pgsync.Sync) {
	d.t.Helper()
	must(d.t, s.Once(d.t.Context()))
	d.check(s)
}

func (d *database) check(s *pgsync.Sync) {
	d.t.Helper()
	if got, want := d.stored(s.Into), d.fresh(s.Query); !maps.Equal(got, want) {
		d.t.Fatalf("%+v: the table holds\n%q\nand a fresh solution is\n%q", s.Query, got, want)
	}
}

func text(v answer.Labelled) string {
	switch v.Kind {
	case problem.MemberAnswer:
		return fmt.Sprint(v.Member, "|")
	case problem.ColorAnswer:
		return fmt.Sprint(v.Color, "|")
	}
	return strings.Join(append(slices.Clone(v.Labels), ""), "|")
}

// fresh solves the graph as it is now.
func (d *database) fresh(query lca.Query) map[string]string {
	ctx, provider := d.t.Context(), lca.NewProvider(lca.WithOpener(adapters.Open))
	defer provider.Close()
	session, err := provider.Open(ctx, lca.Config{Graph: d.graph})
	must(d.t, err)
	vertices, err := session.Vertices(ctx, 0, 1<<20)
	must(d.t, err)
	answers, err := session.Ask(ctx, query, vertices)
	must(d.t, err)
	rows, err := answer.Rows(query.Problem, answers, len(vertices))
	must(d.t, err)
	labels, err := answer.Label(ctx, session, rows, vertices...)
	must(d.t, err)
	solution := map[string]string{}
	for i, label := range labels {
		solution[label] = text(rows[i])
	}
	return solution
}

// stored reads a table as docs/sync.md describes it. The sides are a and b.
func (d *database) stored(table string) map[string]string {
	rows, _ := d.Conn.Query(d.t.Context(), `
		SELECT concat_ws(':', r->>'side', t.vertex::text), coalesce((
			SELECT string_agg(concat_ws(':', CASE i WHEN 1 THEN r->>'answer_side' ELSE translate(r->>'answer_side', 'ab', 'ba') END, id) || '|', '' ORDER BY i)
			FROM jsonb_array_elements_text('[]' || (r->'answer')) WITH ORDINALITY a(id, i) WHERE id IS NOT NULL), '')
		FROM `+table+` t, to_jsonb(t) r`)
	solution := map[string]string{}
	var vertex, value string
	_, err := pgx.ForEachRow(rows, []any{&vertex, &value}, func() error { solution[vertex] = value; return nil })
	must(d.t, err)
	return solution
}

// unnoticed begins statements that edit a solution as if they were a run.
func (d *database) unnoticed(table string) string {
	tag := d.Value(`SELECT substring(pg_get_triggerdef(oid) FROM '(nearsight_[0-9a-f]{16}).::text') FROM pg_trigger WHERE tgrelid = '` + table + "'::regclass")
	return "SET LOCAL nearsight.writing = '" + tag + "';"
}

// checkEvents replays the events, which must give the table, and just its entities.
func (d *database) checkEvents(table string) {
	d.t.Helper()
	sql, err := os.ReadFile("testdata/unreplayed.sql")
	must(d.t, err)
	d.Want(strings.ReplaceAll(string(sql), "NAME", table), "0")
}

// eventually waits until a query gives a value.
func (d *database) eventually(sql, want string) {
	d.t.Helper()
	for start := time.Now(); d.Value(sql) != want; time.Sleep(10 * time.Millisecond) {
		if time.Since(start) > time.Minute {
			d.t.Fatalf("%s still gives %s, want %s", sql, d.Value(sql), want)
		}
	}
}

// need skips the test unless the server meets a condition.
func (d *database) need(what, condition string) {
	if d.Value("SELECT "+condition) != "true" {
		d.t.Skip("the server lacks " + what)
	}
}

// newOwnDatabase is newDatabase for a test that changes more than a schema.
func newOwnDatabase(t *testing.T, parameters, setUp string) *database {
	outer := pgtest.New(t)
	outer.Exec("CREATE DATABASE " + outer.Name)
	t.Cleanup(func() { outer.Exec("DROP DATABASE " + outer.Name + " WITH (FORCE)") })
	server, err := url.Parse(pgtest.Server(t))
	must(t, err)
	server.Path = outer.Name
	d := &database{Schema: pgtest.NewOn(t, server.String()), t: t}
	d.graph = d.URL(parameters)
	d.Exec(setUp)
	return d
}

// newRole returns a role that may use the schema.
func (d *database) newRole(suffix string) string {
	role := d.Name + "_" + suffix
	d.Exec("CREATE ROLE " + role + "; GRANT ALL ON SCHEMA " + d.Name + " TO " + role)
	d.t.Cleanup(func() { d.Exec("RESET ROLE; DROP OWNED BY " + role + " CASCADE; DROP ROLE " + role) })
	return role
}

// warnings returns what a run logs about the log.
func (d *database) warnings(s *pgsync.Sync) string {
	var log strings.Builder
	must(d.t, s.Once(hclog.WithContext(d.t.Context(), hclog.New(&hclog.LoggerOptions{Output: &log, Level: hclog.Warn}))))
	return log.String()
}

// follow runs a follower until the test ends, and returns a channel of its changes.
func (d *database) follow(s *pgsync.Sync) <-chan []syncer.Change {
	runs, ended := make(chan []syncer.Change, 100), make(chan error, 1)
	s.Report = func(changes []syncer.Change) error { runs <- changes; return nil }
	go func() {
		ended <- s.Follow(d.t.Context())
		close(runs)
	}()
	d.t.Cleanup(func() {
		if err := <-ended; !errors.Is(err, context.Canceled) {
			d.t.Errorf("the follower ended with %v", err)
		}
	})
	return runs
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, kind error, words string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), words) || strings.Contains(err.Error(), "\n") {
		t.Errorf("got %v; want one line of %q that says %q", err, kind, words)
	}
}
