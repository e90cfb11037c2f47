package pgsync_test

import (
	"crypto/rand"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/pgtest"
	"github.com/nearsight/nearsight/lca"
)

func TestTenantsSeeNothingThatPoliciesHide(t *testing.T) {
	for _, table := range []string{"edges", "seen"} {
		d := newDatabase(t, "table="+table, ring+"CREATE VIEW seen AS TABLE edges")
		tenant := d.newRole("tenant")
		d.Exec("ALTER DEFAULT PRIVILEGES IN SCHEMA " + d.Name + " GRANT SELECT ON TABLES TO PUBLIC, " + tenant)
		s := d.sync("pairs", lca.NewQuery(lca.Match))
		s.Install, s.Events = table == "edges", true
		d.once(s)
		sees := func(want string) {
			t.Helper()
			d.Exec("SET ROLE " + tenant)
			d.Want("SELECT (EXISTS (TABLE pairs), EXISTS (TABLE pairs_events))", want)
			d.Want("SELECT count(*) FROM pg_class WHERE relkind = 'r' AND relname LIKE 'pairs_nearsight%' "+
				"AND relnamespace = current_schema()::regnamespace AND has_table_privilege(oid, 'SELECT')", "0")
			d.Exec("RESET ROLE")
		}
		sees("(t,t)")
		d.Exec("ALTER TABLE edges ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON edges USING (src < 5)")
		if log := d.warnings(s); !contains(log, "row-level security") {
			t.Errorf("the run warns: %s", log)
		}
		sees("(f,f)")
		d.Exec("DROP TABLE pairs, pairs_events")
		d.once(s)
		sees("(f,f)")
		d.Exec("CREATE POLICY everyone ON pairs USING (true)")
		d.once(s)
		sees("(t,f)")
	}
}

func TestTheTriggerRunsNoCastOfTheOwners(t *testing.T) {
	d := newRing(t)
	d.installed()
	d.Exec(`CREATE TYPE id AS ENUM ('a'); DELETE FROM edges; DELETE FROM pairs_nearsight_log;
		CREATE FUNCTION spell(id) RETURNS text LANGUAGE sql AS $$SELECT 'cast'$$; CREATE CAST (id AS text) WITH FUNCTION spell AS IMPLICIT;
		ALTER TABLE edges ALTER src TYPE id USING 'a'`)
	_, err := d.Connect().Exec(t.Context(), "INSERT INTO edges VALUES ('a', 1)") // The other has plans for the old type.
	must(t, err)
	d.Want("SELECT array_agg(vertex ORDER BY vertex) FROM pairs_nearsight_log", "{1,a}")
}

func TestVirtualColumnsAreFollowed(t *testing.T) {
	for _, parameters := range []string{"weight=score", "weight=w&to=next"} {
		d := newDatabase(t, "table=edges&"+parameters, ring)
		d.need("virtual generated columns, which came in version 18", "current_setting('server_version_num')::int >= 180000")
		d.Exec("ALTER TABLE edges ADD score float8 GENERATED ALWAYS AS (w * 2), ADD next int GENERATED ALWAYS AS (dst + 1)")
		s := d.installed()
		for _, sql := range []string{
			"UPDATE edges SET w = 50 - src WHERE src < 9", "UPDATE edges SET dst = 70 WHERE src = 20",
			"ALTER TABLE edges ALTER score SET EXPRESSION AS (-w), ALTER next SET EXPRESSION AS (dst + 2)",
		} {
			d.Exec(sql)
			d.once(s)
		}
	}
}

func TestCrashEmptiesAnUnloggedTable(t *testing.T) {
	pgtest.Server(t)
	if testing.Short() {
		t.Skip("it starts a server of its own")
	}
	dir := filepath.Join(os.TempDir(), "nearsight-crash-"+rand.Text()) // The server's user has to reach it.
	server := func(command string) string {
		cmd := exec.Command("../../../../../.ci/postgres", command)
		cmd.Env = append(os.Environ(), "NEARSIGHT_POSTGRES_DIR="+dir)
		out, err := cmd.Output()
		must(t, err)
		return strings.TrimSpace(string(out))
	}
	t.Cleanup(func() { server("stop") })
	d := &database{Schema: pgtest.NewOn(t, server("start")), t: t}
	d.graph = d.URL("table=edges&weight=w")
	d.Exec(ring + "ALTER TABLE edges SET UNLOGGED")
	s := d.installed()
	s.Close()
	server("restart")
	d.Conn = d.Connect()
	d.once(s)
	d.Want("SELECT count(*) FROM pairs", "0")
}

func TestDeletedSolutionIsNoticedWithoutALog(t *testing.T) {
	d := newRing(t)
	s := d.sync("pairs", lca.NewQuery(lca.Match))
	d.once(s)
	d.Exec("DELETE FROM pairs")
	s.Touched = []string{}
	d.once(s)
}

// Records are a pair when they lie within 12 of each other.
const nearRecords = `CREATE TABLE records (id text PRIMARY KEY, x int);
	INSERT INTO records SELECT 'r' || i, i * i * 7 % 251 FROM generate_series(1, 40) i;
	CREATE VIEW near AS SELECT a.id src, b.id dst, 12 - abs(a.x - b.x) w FROM records a JOIN records b ON abs(a.x - b.x) < 12 AND a.id <> b.id;`

var oneEndQueries = []lca.Query{
	lca.NewQuery(lca.Match), lca.NewQuery(lca.Cover), lca.NewQuery(lca.Cluster, lca.Cut(5)), lca.NewQuery(lca.Members, lca.Single, lca.Cut(8)),
}

func TestNamingOnlyADeletedRecord(t *testing.T) {
	for _, vertices := range []string{"", "&vertices=records"} {
		for i, query := range append(oneEndQueries, lca.NewQuery(lca.Cluster), lca.NewQuery(lca.MIS)) {
			d := newDatabase(t, "table=near&weight=w"+vertices, nearRecords)
			s := d.sync("pairs", query)
			d.once(s)
			s.Done = func(run *syncer.Run) {
				cannotKnow := vertices == "" || i >= len(oneEndQueries)
				if run.Full != cannotKnow && run.Written > 0 || run.Full == contains(run.Outcome(), "named") {
					t.Errorf("%+v%s: full is %t, and it says: %s", query, vertices, run.Full, run.Outcome())
				}
			}
			ids := []string{"r1", "r2", "r9", "r20"}
			if testing.Short() {
				ids = ids[:1]
			}
			for _, id := range ids {
				d.Exec("DELETE FROM records WHERE id = $1", id)
				s.Touched = []string{id}
				d.once(s)
			}
		}
	}
}
