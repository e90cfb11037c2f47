package pgsync_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/lca"
)

func contains(text string, parts ...string) bool {
	return !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(text, part) })
}

func TestChangesThatARowTriggerMayMiss(t *testing.T) {
	const partitioned = `CREATE TABLE edges (src int, dst int, w float8 DEFAULT 100) PARTITION BY RANGE (src);
		CREATE TABLE low PARTITION OF edges FOR VALUES FROM (0) TO (20);
		CREATE TABLE high PARTITION OF edges FOR VALUES FROM (20) TO (40) PARTITION BY HASH (dst);
		CREATE TABLE high0 PARTITION OF high FOR VALUES WITH (MODULUS 1, REMAINDER 0);
		INSERT INTO edges SELECT i, (i + 1) % 40, i * 7 % 11 FROM generate_series(0, 39) i;
		CREATE TABLE loose (w float8, dst int, src int); INSERT INTO loose VALUES (100, 3, 45)`
	// Each step must change the solution, and the next run must find that.
	for name, steps := range map[string][]string{
		"truncate":        {"TRUNCATE high0", "TRUNCATE edges; INSERT INTO edges VALUES (1, 2)", "TRUNCATE edges"},
		"write partition": {"INSERT INTO high0 VALUES (25, 50)", "UPDATE edges SET src = 5 WHERE dst = 50"},
		"new partition": {
			"CREATE TABLE more PARTITION OF edges FOR VALUES FROM (40) TO (60); INSERT INTO more VALUES (41, 1)", "INSERT INTO more VALUES (42, 9)", "TRUNCATE more",
		},
		"attach": {
			"ALTER TABLE edges ATTACH PARTITION loose FOR VALUES FROM (40) TO (60)", "UPDATE loose SET dst = 30",
			"ALTER TABLE edges DETACH PARTITION loose; UPDATE loose SET dst = 9; ALTER TABLE edges ATTACH PARTITION loose FOR VALUES FROM (40) TO (60)",
			"ALTER TABLE edges DETACH PARTITION loose", "DROP TABLE high",
		},
		"rewrite":       {"ALTER TABLE edges ALTER w TYPE numeric USING -w", "INSERT INTO edges VALUES (5, 50)"},
		"cached plan":   {"INSERT INTO edges VALUES (5, 50)", "ALTER TABLE edges ALTER w TYPE numeric; UPDATE edges SET dst = 51 WHERE dst = 50"},
		"replica":       {"SET session_replication_role = replica; INSERT INTO edges VALUES (5, 50)"},
		"last digit":    {"INSERT INTO edges VALUES (5, 50, 100), (5, 51, 100.00000000000001)", "SET extra_float_digits = -5; UPDATE edges SET w = 100.00000000000003 WHERE dst = 50"},
		"rename column": {"ALTER TABLE edges RENAME dst TO x; INSERT INTO edges VALUES (5, 50); ALTER TABLE edges RENAME x TO dst"},
		"rename log":    {"ALTER TABLE pairs_nearsight_log RENAME TO x; INSERT INTO edges VALUES (5, 50); ALTER TABLE x RENAME TO pairs_nearsight_log"},
		"drop log":      {"DROP TABLE pairs_nearsight_log; INSERT INTO edges VALUES (5, 50)"},
		"truncate log":  {"INSERT INTO edges VALUES (5, 50); TRUNCATE pairs_nearsight_log"},
		"lose solution": {"TRUNCATE pairs", "DELETE FROM pairs", "UPDATE pairs SET answer = 7", "INSERT INTO pairs VALUES (77, 1)", "DROP TABLE pairs"},
		"lose guard":    {"DROP TRIGGER nearsight_guard ON pairs; DELETE FROM pairs", "ALTER TABLE pairs DISABLE TRIGGER ALL; DELETE FROM pairs"},
		"swap table":    {"ALTER TABLE edges RENAME TO old; ALTER TABLE loose RENAME TO edges", "INSERT INTO edges VALUES (1, 2, 3)"},
		"trigger off": {`DO $$ DECLARE t name := (SELECT tgname FROM pg_trigger WHERE tgrelid = 'low'::regclass ORDER BY 1 LIMIT 1); BEGIN
			EXECUTE format('ALTER TABLE low DISABLE TRIGGER %I', t); INSERT INTO edges VALUES (5, 50);
			EXECUTE format('ALTER TABLE low ENABLE ALWAYS TRIGGER %I', t); END $$`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newDatabase(t, "table=edges&weight=w", partitioned)
			s := d.installed()
			for _, sql := range steps {
				d.Exec(sql)
				reported := false
				s.Report = func([]syncer.Change) error { reported = true; return nil }
				if d.once(s); !reported {
					t.Errorf("%s changed nothing", sql)
				}
			}
		})
	}
}

func TestUnwatchedChildIsReportedAndMended(t *testing.T) {
	d := newRing(t)
	s := d.installed()
	d.Exec("CREATE TABLE child () INHERITS (edges); INSERT INTO child VALUES (5, 50)")
	if log := d.warnings(s); !contains(log, "child is missing", "`install`") {
		t.Errorf("the run warns: %s", log)
	}
	d.check(s)
	d.Want("SELECT array_agg(vertex) FROM pairs_nearsight_log", "{NULL}")
	s.Install = true
	d.once(s)
	d.Exec("INSERT INTO child VALUES (25, 60)")
	d.Want("SELECT array_agg(vertex ORDER BY vertex) FROM pairs_nearsight_log", "{25,60}")
}

func TestOnlyEditsOfTheGraphAreLogged(t *testing.T) {
	d := newRing(t)
	s := d.installed()
	triggers := d.Value("SELECT array_agg(oid ORDER BY oid) FROM pg_trigger WHERE tgrelid = 'edges'::regclass")
	s.Install = true
	d.once(s)
	d.Want("SELECT array_agg(oid ORDER BY oid) FROM pg_trigger WHERE tgrelid = 'edges'::regclass", triggers)
	d.Exec("UPDATE edges SET note = 'x', w = w")
	d.Want("SELECT count(*) FROM pairs_nearsight_log", "0")
	d.Exec("TRUNCATE edges")
	d.Want("SELECT array_agg(vertex) FROM pairs_nearsight_log", "{NULL}")
}

func TestUninstallLeavesOnlyTheSolution(t *testing.T) {
	d := newRing(t)
	s := d.installed()
	script, err := s.Script(t.Context(), true)
	if must(t, err); !contains(script, "DROP FUNCTION", "DROP TABLE") {
		t.Errorf("the script is %s", script)
	}
	d.Want("SELECT count(*) FROM pg_trigger WHERE tgrelid = 'edges'::regclass", "2")
	d.Exec("ALTER TABLE edges RENAME TO gone")
	must(t, s.Uninstall(t.Context()))
	must(t, s.Uninstall(t.Context()))
	d.Want("SELECT count(*) FROM pg_trigger WHERE tgrelid = 'gone'::regclass", "0")
	d.Want("SELECT array_agg(proname) FROM pg_proc WHERE pronamespace = current_schema()::regnamespace", "{pairs_nearsight}")
	d.Want("SELECT array_agg(tablename ORDER BY tablename) FROM pg_tables WHERE schemaname = current_schema()", "{gone,pairs,pairs_nearsight}")
	d.Exec("ALTER TABLE gone RENAME TO edges; INSERT INTO edges VALUES (5, 50)")
	d.once(s)
}

func TestViewHasNoLog(t *testing.T) {
	d := newRing(t)
	d.Exec("CREATE VIEW strong AS SELECT * FROM edges WHERE w > 3")
	d.graph = d.URL("table=strong")
	s := d.sync("pairs", lca.NewQuery(lca.Match))
	d.once(s)
	s.Install = true
	wantError(t, s.Once(t.Context()), lca.ErrBadGraph, "is a view")
}

// An administrator installs the log. Sync may only read the graph, and the writer knows nothing of sync.
func TestRolesWithFewPrivileges(t *testing.T) {
	d := newDatabase(t, "", "")
	roles := strings.NewReplacer("$schema", d.Name, "$sync", d.Name+"_sync", "$owner", d.Name+"_owner", "$writer", d.Name+"_writer")
	d.Exec(roles.Replace(`CREATE ROLE $sync; CREATE ROLE $owner; CREATE ROLE $writer;
		GRANT USAGE ON SCHEMA $schema TO $writer; GRANT ALL ON SCHEMA $schema TO $sync, $owner;
		SET ROLE $owner; CREATE TABLE edges (src int, dst int) PARTITION BY LIST (src); CREATE TABLE one PARTITION OF edges FOR VALUES IN (1);
		GRANT SELECT ON edges TO $sync; GRANT INSERT ON edges TO $writer; RESET ROLE`))
	t.Cleanup(func() {
		d.Exec(roles.Replace("RESET ROLE; DROP OWNED BY $sync, $owner, $writer CASCADE; DROP ROLE $sync, $owner, $writer"))
	})
	d.graph = d.URL(roles.Replace("table=edges&role=$sync"))
	s := d.sync("pairs", lca.NewQuery(lca.Match))
	s.Install = true
	wantError(t, s.Once(t.Context()), lca.ErrDenied, "`dry-run`")
	script, err := s.Script(t.Context(), false)
	must(t, err)
	d.Want("SELECT count(*) FROM pg_tables WHERE schemaname = current_schema()", "2")
	d.Exec(script)
	d.once(s)

	d.Exec(roles.Replace("SET ROLE $owner; CREATE TABLE two PARTITION OF edges FOR VALUES IN (2); SET ROLE $writer; INSERT INTO edges VALUES (1, 3), (2, 4)"))
	d.Want("SELECT has_table_privilege('pairs_nearsight_log', 'INSERT') OR has_function_privilege('pairs_nearsight_log()', 'EXECUTE')", "false")
	d.Exec("RESET ROLE")
	d.Want("SELECT count(*) FROM pairs_nearsight_log", "4")
	d.once(s)
}
