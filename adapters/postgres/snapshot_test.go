package postgres_test

import (
	"strings"
	"testing"
	"time"

	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/lca"
)

func path(t *testing.T) *database {
	d := newDatabase(t)
	d.store("bigint", []string{"1", "2"}, []string{"2", "3"})
	return d
}

// terminate ends the graph's connections that are in the given state.
func (d *database) terminate(state string) {
	const backends = "FROM pg_stat_activity WHERE application_name = $1 AND state = $2"
	d.Exec("SELECT pg_terminate_backend(pid) "+backends, d.Name, state)
	for left := true; left; time.Sleep(time.Millisecond) {
		if err := d.Conn.QueryRow(d.t.Context(), "SELECT count(*) > 0 "+backends, d.Name, state).Scan(&left); err != nil {
			d.t.Fatal(err)
		}
	}
}

func TestTokenLivesAsLongAsItsHolder(t *testing.T) {
	d := path(t)
	d.Exec("CREATE TABLE other (LIKE edges INCLUDING ALL)")
	first := d.open("table=edges", "")
	d.Exec("DELETE FROM edges WHERE src = 1; INSERT INTO edges VALUES (2, 4)")
	d.Exec("VACUUM edges")
	second := d.open("table=edges", first.Snapshot())
	wantNeighbors(t, first, "2", "1", "3")
	wantNeighbors(t, d.open("table=edges", ""), "2", "3", "4")

	// The last of these is what an id that has come round again looks like.
	liveID, _, _ := strings.Cut(first.Snapshot(), ".")
	for _, c := range [][2]string{
		{"table=other", first.Snapshot()},
		{"table=edges", "pg-1'; SELECT 1; --.0123456789abcdef"},
		{"table=edges", liveID + ".0123456789abcdef"},
	} {
		_, err := postgres.Open(t.Context(), d.url(c[0]), c[1])
		wantFault(t, err, lca.ErrSnapshotExpired, "token")
	}

	_ = first.Close()
	_, err := neighbors(t.Context(), first, "2")
	wantFault(t, err, lca.ErrClosed, "")
	wantNeighbors(t, second, "2", "1", "3")
	_ = second.Close()
	_, err = postgres.Open(t.Context(), d.url("table=edges"), first.Snapshot())
	wantFault(t, err, lca.ErrSnapshotExpired, "has ended")
}

func TestDeadHolderExpiresTheSnapshot(t *testing.T) {
	d := path(t)
	g := d.open("table=edges", "")
	d.terminate("idle in transaction")
	for range 2 {
		_, err := neighbors(t.Context(), g, "2")
		wantFault(t, err, lca.ErrSnapshotExpired, "has ended")
		_, err = readAll(t, g)
		wantFault(t, err, lca.ErrSnapshotExpired, "has ended")
	}
}

func TestAnotherSnapshotUnderTheSameID(t *testing.T) {
	d := path(t)
	g := d.open("table=edges", "")
	d.Exec("INSERT INTO edges VALUES (2, 4)")
	g.TakeID(d.open("table=edges", ""))
	_, err := neighbors(t.Context(), g, "2")
	wantFault(t, err, lca.ErrSnapshotExpired, "has ended")
	_, err = readAll(t, g)
	wantFault(t, err, lca.ErrSnapshotExpired, "has ended")
}

func TestHolderOutlastsTheIdleTimeout(t *testing.T) {
	g := path(t).open("table=edges&idle_in_transaction_session_timeout=100", "")
	time.Sleep(300 * time.Millisecond)
	wantNeighbors(t, g, "2", "1", "3")
}

func TestDDLNeverChangesAnAnswer(t *testing.T) {
	for _, c := range []struct {
		table, ddl string
		harmless   bool
	}{
		{"edges", "TRUNCATE edges; INSERT INTO edges VALUES (2, 9)", false},
		{"edges", "DROP VIEW seen CASCADE; ALTER TABLE edges ALTER dst TYPE int", false},
		{"edges", "DROP VIEW seen CASCADE; ALTER TABLE edges ALTER dst TYPE text", false},
		{"edges", "ALTER TABLE edges DROP dst CASCADE, ADD dst bigint DEFAULT 2", false},
		{"edges", "DROP TABLE edges CASCADE", false},
		{"edges", "ALTER TABLE edges RENAME TO old; ALTER TABLE spare RENAME TO edges", false},
		{"seen", "TRUNCATE edges", false},
		{"seen", "CREATE OR REPLACE VIEW seen AS TABLE spare", false},
		{"stored", "REFRESH MATERIALIZED VIEW stored", false},
		{"parts", "TRUNCATE part", false},
		{"parts", "ALTER TABLE parts DETACH PARTITION part", false},
		{"parts", "ALTER TABLE parts ATTACH PARTITION spare FOR VALUES IN (7)", false},
		{"edges", "ALTER TABLE edges ADD weight int DEFAULT 1; CREATE INDEX ON edges (weight); ANALYZE edges", true},
		{"stored", "TRUNCATE edges", true},
	} {
		t.Run(c.table+": "+c.ddl, func(t *testing.T) {
			t.Parallel()
			d := path(t)
			d.Exec(`CREATE VIEW seen AS TABLE edges; CREATE MATERIALIZED VIEW stored AS TABLE seen;
				CREATE TABLE spare (LIKE edges); INSERT INTO spare VALUES (7, 2);
				CREATE TABLE parts (LIKE edges) PARTITION BY LIST (src);
				CREATE TABLE part PARTITION OF parts FOR VALUES IN (1, 2); INSERT INTO parts TABLE edges`)
			g := d.open("table="+c.table, "")
			wantNeighbors(t, g, "2", "1", "3")
			d.Exec("SET lock_timeout = '5s'; " + c.ddl) // An open graph blocks no DDL.
			whole, err := readAll(t, g)
			if c.harmless {
				wantNeighbors(t, g, "2", "1", "3")
				if err != nil || len(whole.Targets) != 4 {
					t.Errorf("ReadAll: %+v, %v; want two edges", whole, err)
				}
				return
			}
			wantFault(t, err, lca.ErrSnapshotExpired, "after the snapshot")
			_, err = neighbors(t.Context(), g, "2")
			wantFault(t, err, lca.ErrSnapshotExpired, "after the snapshot")
			// A newcomer cannot tell a table that was dropped from one that never was.
			if late, err := postgres.Open(t.Context(), d.url("table="+c.table), g.Snapshot()); err == nil {
				_ = late.Close()
				t.Error("the token still opens")
			}
		})
	}
}

func TestHiddenRowsAreDenied(t *testing.T) {
	d := path(t)
	d.asRole("")
	_, err := postgres.Open(t.Context(), d.url("table=edges"), "")
	wantFault(t, err, lca.ErrDenied, "permission denied")

	d.Exec("GRANT SELECT (src, dst) ON edges TO " + d.Name)
	g := d.open("table=edges", "")
	wantNeighbors(t, g, "2", "1", "3")
	wantWholeAsLocal(t, d.url("table=edges"))
	d.Exec("ALTER TABLE edges ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON edges USING (src = 1)")
	_, err = readAll(t, g)
	wantFault(t, err, lca.ErrDenied, "row-level security")
	_, err = neighbors(t.Context(), g, "2")
	wantFault(t, err, lca.ErrDenied, "row-level security")
	_, err = postgres.Open(t.Context(), d.url("table=edges"), "")
	wantFault(t, err, lca.ErrDenied, "row-level security")
}
