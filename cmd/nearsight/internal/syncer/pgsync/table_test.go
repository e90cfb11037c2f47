package pgsync_test

import (
	"fmt"
	"net/url"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/lca"
)

func TestOtherDefinitionIsRefusedUnlessRebuilt(t *testing.T) {
	d := newRing(t)
	d.installed()
	d.Exec("CREATE INDEX mine ON pairs (answer); CREATE VIEW report AS SELECT * FROM pairs")
	d.once(d.sync(d.Name+".pairs", lca.NewQuery(lca.Match, lca.Greedy, lca.WeightOrder, lca.Seed(0)))) // The defaults, spelled out.

	for _, other := range []struct {
		parameters string
		query      lca.Query
		words      string
	}{
		{"&weight=w", lca.NewQuery(lca.Match, lca.Seed(7)), `seed "0", and this run has seed "7"`},
		{"&weight=w", lca.NewQuery(lca.Match, lca.DegreeOrder, lca.Seed(7)), "order"},
		{"&weight=w&threshold=3", lca.NewQuery(lca.Match, lca.DegreeOrder, lca.Seed(7)), "threshold"},
		{"&distance=w", lca.NewQuery(lca.Match), "distance"},
	} {
		d.graph = d.URL("table=edges" + other.parameters)
		s := d.sync("pairs", other.query)
		s.Install = true
		wantError(t, s.Once(t.Context()), syncer.ErrRefused, other.words)
		s.Rebuild = true
		d.once(s)
		d.once(s)
	}
	d.Want("SELECT to_regclass('mine')", "mine")

	s := d.sync("pairs", lca.NewQuery(lca.Color))
	wantError(t, s.Once(t.Context()), syncer.ErrRefused, `problem "match"`)
	s.Rebuild = true
	wantError(t, s.Once(t.Context()), syncer.ErrRefused, "depend")
	d.Exec("DROP VIEW report")
	d.once(s)
}

func TestNothingOfTheUsersIsOverwritten(t *testing.T) {
	d := newRing(t)
	d.Exec(`CREATE TABLE mine (vertex int, answer int); CREATE VIEW seen AS SELECT 1; CREATE TABLE a_nearsight_log (vertex text);
		CREATE FUNCTION b_nearsight_log() RETURNS int LANGUAGE sql AS 'SELECT 1'; CREATE TYPE kind AS ENUM ();
		CREATE TABLE later (); COMMENT ON TABLE later IS '{"nearsight":"solution","format":2,"options":[]}'`)
	d.installed()
	const objects = "SELECT array_agg(oid ORDER BY oid) FROM pg_class WHERE relnamespace = current_schema()::regnamespace"
	before := d.Value(objects)
	for into, words := range map[string]string{
		"edges": "not a solution", "mine": "not a solution", "seen": "not a solution", "pairs_nearsight_log": "not a solution",
		"a": "not a log", "b": "not a log", "later": "format 2",
	} {
		s := d.sync(into, lca.NewQuery(lca.Match))
		s.Install, s.Rebuild = true, true
		wantError(t, s.Once(t.Context()), syncer.ErrRefused, words)
		wantError(t, s.Uninstall(t.Context()), syncer.ErrRefused, words)
	}
	wantError(t, d.sync("kind", lca.NewQuery(lca.Match)).Once(t.Context()), syncer.ErrRefused, "already exists")
	wantError(t, d.sync("nowhere.pairs", lca.NewQuery(lca.Match)).Once(t.Context()), lca.ErrBadGraph, "no schema")
	for _, into := range []string{"a.b.c", strings.Repeat("x", 64), "nul\x00"} {
		wantError(t, d.sync(into, lca.NewQuery(lca.Match)).Once(t.Context()), lca.ErrInvalidOptions, "`into`")
	}
	d.Want(objects, before)
}

func TestUsersAdditionsToTheTable(t *testing.T) {
	d := newRing(t)
	s := d.installed()
	d.Exec(`ALTER TABLE pairs ADD since timestamptz DEFAULT now(), ADD UNIQUE (answer) DEFERRABLE INITIALLY DEFERRED;
		CREATE TABLE notes (vertex int REFERENCES pairs); INSERT INTO notes VALUES (7);
		UPDATE edges SET w = -w; INSERT INTO edges VALUES (5, 50)`)
	d.once(s)
	d.Exec("DELETE FROM edges WHERE 7 IN (src, dst)")
	wantError(t, s.Once(t.Context()), syncer.ErrRefused, "ON DELETE")
	d.Exec("DROP TABLE notes; ALTER TABLE pairs DROP CONSTRAINT pairs_pkey")
	wantError(t, s.Once(t.Context()), syncer.ErrRefused, "primary key")
	d.Exec("ALTER TABLE pairs ADD PRIMARY KEY (vertex)")
	d.once(s)
}

// The comparison of every vertex reads the graph in bulk, and a run with a log does not.
func TestOnlyAComparisonOfAllReadsInBulk(t *testing.T) {
	d := newRing(t)
	s := d.sync("pairs", lca.NewQuery(lca.Match))
	var bulkReads []uint64
	s.Install, s.Done = true, func(run *syncer.Run) {
		stats, err := run.Session.Stats(t.Context())
		must(t, err)
		bulkReads = append(bulkReads, stats.BulkReads)
	}
	d.once(s)
	d.Exec("INSERT INTO edges VALUES (5, 50)")
	d.once(s)
	d.Exec("TRUNCATE edges; INSERT INTO edges VALUES (1, 2)")
	d.once(s)
	if !slices.Equal(bulkReads, []uint64{1, 0, 1}) {
		t.Errorf("the fill, an edit and a TRUNCATE took %v bulk reads", bulkReads)
	}
}

func TestNamesAreQuoted(t *testing.T) {
	const odd = "A.b\"; '\\ $body$ %s\n--"
	quoted := pgx.Identifier{odd}.Sanitize()
	escaped := strings.ReplaceAll(url.QueryEscape(quoted), "+", "%20")
	d := newDatabase(t, "table="+escaped+"&from="+escaped+"&to=select", fmt.Sprintf(`CREATE TABLE %s (%[1]s char(5), "select" char(3))`, quoted))
	long := strings.Repeat("é", 31)
	for i, into := range []string{odd + "!", long + "1", long + "2"} {
		s := d.sync(pgx.Identifier{into}.Sanitize(), lca.NewQuery(lca.Match))
		s.Install = true
		d.once(s)
		d.Exec(fmt.Sprintf("INSERT INTO %s VALUES ('%d', '1%[2]d')", quoted, i))
		must(t, s.Once(t.Context()))
		d.Want(fmt.Sprintf("SELECT count(*) FROM %s p JOIN %s e ON p.vertex = e.%[2]s AND p.answer = e.select", s.Into, quoted), fmt.Sprint(i+1))
	}
}

// testdata/format1.sql is what the first release with sync stored. Never change it.
func TestOpensFormat1(t *testing.T) {
	dump, err := os.ReadFile("testdata/format1.sql")
	must(t, err)
	d := newDatabase(t, "", "DROP SCHEMA IF EXISTS nearsight_format1 CASCADE;"+string(dump))
	t.Cleanup(func() { d.Exec("DROP SCHEMA nearsight_format1 CASCADE") })
	d.graph = d.URL("table=nearsight_format1.edges&weight=w&threshold=0.5&sides=a,b")
	for _, problem := range []lca.Problem{lca.Cover, lca.Members} {
		s := d.sync("nearsight_format1."+string(problem), lca.NewQuery(problem, lca.Seed(7)))
		s.Report = func(changes []syncer.Change) error {
			return fmt.Errorf("%d stored answers of %s were misread", len(changes), problem)
		}
		d.once(s)
	}
	d.Exec("INSERT INTO nearsight_format1.edges VALUES (1, 9, 5)")
	d.Want("SELECT array_agg(vertex ORDER BY vertex) FROM nearsight_format1.cover_nearsight_log", "{a:1,b:9}")
	<-d.follow(d.sync("nearsight_format1.cover", lca.NewQuery(lca.Cover, lca.Seed(7))))
	d.Want("SELECT partner FROM nearsight_format1.cover WHERE side = 'a' AND vertex = 1", "9")
}

func TestClustersAndALogInFormat1CarryOn(t *testing.T) {
	dump, err := os.ReadFile("testdata/format1_cluster.sql")
	must(t, err)
	d := newOwnDatabase(t, "table=nearsight_format1_cluster.edges", string(dump)+"ALTER TABLE nearsight_format1_cluster.edges ENABLE ROW LEVEL SECURITY")
	d.Exec("SET search_path = nearsight_format1_cluster")
	s := d.sync("nearsight_format1_cluster.clusters", lca.NewQuery(lca.Cluster))
	var last *syncer.Run
	s.Events, s.Done = true, func(run *syncer.Run) { last = run }
	if d.once(s); last.Written != 2 {
		t.Errorf("%d answers were written, want the two of the logged edge", last.Written)
	}
	d.Want("SELECT (count(DISTINCT entity), count(DISTINCT (answer, entity)), count(entity)) FROM clusters", "(4,4,9)")
	d.Want("SELECT prosrc ~ 'notify|::text' FROM pg_proc WHERE proname = 'clusters_nearsight_log'", "false")
	d.Want("SELECT has_table_privilege('public', 'clusters_nearsight_log', 'SELECT')", "false")
	d.Want("SELECT count(*) FROM pg_class WHERE relname LIKE 'clusters%' AND relrowsecurity", "4")
	d.Exec("INSERT INTO edges VALUES (10, 11)")
	if d.once(s); last.Full {
		t.Error("the log is not used")
	}
	d.checkEvents("clusters")
}

func TestLogInFormat1IsRemovedAfterAComment(t *testing.T) {
	dump, err := os.ReadFile("testdata/format1_cluster.sql")
	must(t, err)
	d := newOwnDatabase(t, "", string(dump)+"COMMENT ON TABLE nearsight_format1_cluster.clusters IS 'mine'")
	must(t, d.sync("nearsight_format1_cluster.clusters", lca.Query{}).Uninstall(t.Context()))
	d.Want("SELECT count(*) FROM pg_trigger", "0")
}

func TestCommentsAndNamesAreTheUsers(t *testing.T) {
	d := newRing(t)
	s := d.sync("clusters", lca.NewQuery(lca.Cluster))
	s.Install = true
	d.once(s)
	d.Exec(`COMMENT ON TABLE clusters IS 'mine'; COMMENT ON TABLE clusters_nearsight_log IS 'mine';
		COMMENT ON FUNCTION clusters_nearsight_log() IS 'mine'; INSERT INTO edges VALUES (5, 50)`)
	d.once(s)
	must(t, s.Uninstall(t.Context()))
	entities := d.Value("SELECT array_agg(entity ORDER BY vertex) FROM clusters")
	d.Exec("ALTER TABLE clusters RENAME TO renamed")
	d.once(d.sync("renamed", s.Query))
	d.Want("SELECT array_agg(entity ORDER BY vertex) FROM renamed", entities)
	d.Want("SELECT obj_description('renamed'::regclass)", "mine")

	d.Exec("CREATE TABLE clusters (vertex int, answer int)")
	wantError(t, s.Once(t.Context()), syncer.ErrRefused, "not a solution")
}

func TestStopsBeforeASubscriberWouldHalt(t *testing.T) {
	d := newOwnDatabase(t, "table=edges&weight=w", ring+"CREATE PUBLICATION everything FOR ALL TABLES")
	s := d.sync("clusters", lca.NewQuery(lca.Cluster))
	s.Install, s.Events = true, true
	err := s.Once(t.Context())
	wantError(t, err, syncer.ErrRefused, `"everything"`)
	d.Want("SELECT count(*) FROM pg_publication_tables", "1")

	// What it prints makes the very columns and replica identities that it then publishes.
	const shape = `SELECT string_agg(concat_ws(' ', relname, relreplident, attname, atttypid), ',' ORDER BY relname, attnum) FROM pg_class c
		JOIN pg_attribute ON attrelid = c.oid WHERE relnamespace = current_schema()::regnamespace AND relkind = 'r' AND attnum > 0`
	_, script, _ := strings.Cut(err.Error(), "`published`: ")
	d.Exec("BEGIN;" + script)
	subscriber := d.Value(shape)
	d.Exec("ROLLBACK")
	s.Published = true
	d.once(s)
	d.Want(shape, subscriber)
	d.Exec("INSERT INTO edges VALUES (5, 50)")
	d.once(d.sync("clusters", s.Query))
}
