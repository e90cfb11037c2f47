package pgsync_test

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/lca"
)

func TestWatchedViewFollowsItsRecords(t *testing.T) {
	for _, vertices := range []string{"", "&vertices=records", "&sides=a,b&vertices=records,records"} {
		for i, query := range oneEndQueries {
			if testing.Short() && query.Problem != lca.Cluster {
				continue
			}
			t.Run(fmt.Sprint(query.Problem, vertices), func(t *testing.T) {
				t.Parallel()
				d, random := newDatabase(t, "table=near&weight=w"+vertices, nearRecords), rand.New(rand.NewPCG(uint64(i), 1))
				s := d.sync("pairs", query)
				s.Install, s.Watch = true, []string{"records.id"}
				d.once(s)
				s = d.sync("pairs", query) // What to watch is remembered.
				s.Done = func(run *syncer.Run) {
					if run.Full && vertices != "" {
						t.Error("every vertex was compared")
					}
				}
				for range 8 {
					d.Exec("INSERT INTO records VALUES ($1, $2) ON CONFLICT (id) DO UPDATE SET x = excluded.x", fmt.Sprint("r", random.IntN(60)), random.IntN(280))
					d.Exec("DELETE FROM records WHERE id = $1", fmt.Sprint("r", random.IntN(60)))
					d.once(s)
				}
			})
		}
	}
}

func TestWatchedViewOfTrigrams(t *testing.T) {
	d := newOwnDatabase(t, "table=alike&weight=w&vertices=people", "")
	d.need("pg_trgm", "EXISTS (SELECT FROM pg_available_extensions WHERE name = 'pg_trgm')")
	d.Exec(`CREATE EXTENSION pg_trgm; CREATE TABLE people (id int PRIMARY KEY, name text); CREATE TABLE hidden (name text);
		CREATE INDEX ON people USING gin (name gin_trgm_ops);
		INSERT INTO people VALUES (1, 'Ann Smith'), (2, 'Anne Smith'), (3, 'Bob Jones'), (4, 'Rob Jones');
		CREATE VIEW shown AS SELECT * FROM people WHERE name NOT IN (TABLE hidden);
		CREATE VIEW alike AS SELECT a.id src, b.id dst, similarity(a.name, b.name) w FROM shown a JOIN shown b ON a.name % b.name AND a.id < b.id`)
	s := d.sync("clusters", lca.NewQuery(lca.Cluster, lca.Cut(0.4)))
	s.Install, s.Watch = true, []string{"people.id"}
	runs := d.follow(s)
	for _, step := range [][2]string{
		{"", "{1,1,3,3}"},
		{"UPDATE people SET name = 'Ann Smithe' WHERE id = 4", "{1,1,3,1}"},
		{"INSERT INTO hidden VALUES ('Ann Smith')", "{1,2,3,2}"}, // No id is known for this table.
		{"CREATE OR REPLACE VIEW shown AS TABLE people", "{1,1,3,1}"},
	} {
		d.Exec(step[0])
		<-runs
		d.Want("SELECT array_agg(answer ORDER BY vertex) FROM clusters", step[1])
	}
}

func TestWatchNoticesFunctionsAndThresholds(t *testing.T) {
	d := newOwnDatabase(t, "table=alike&vertices=people", "")
	d.need("pg_trgm", "EXISTS (SELECT FROM pg_available_extensions WHERE name = 'pg_trgm')")
	const function = "CREATE OR REPLACE FUNCTION tidy(name text) RETURNS text IMMUTABLE LANGUAGE sql AS "
	d.Exec(`CREATE EXTENSION pg_trgm; CREATE TABLE people (id int PRIMARY KEY, name text);` + function + `'SELECT name';
		INSERT INTO people VALUES (1, 'Ann Smith'), (2, 'Anne Smith');
		CREATE VIEW alike AS SELECT a.id src, b.id dst FROM people a JOIN people b ON tidy(a.name) % tidy(b.name) AND a.id < b.id`)
	for _, step := range []struct {
		sql, matched string
		full         bool
	}{
		{"", "2", true},
		{"", "2", false},
		{"ALTER DATABASE " + d.Value("SELECT current_database()") + " SET pg_trgm.similarity_threshold = 0.9", "0", true},
		{function + "'SELECT left(name, 3)'", "2", true},
	} {
		d.Exec(step.sql)
		s := d.sync("pairs", lca.NewQuery(lca.Match))
		s.Install, s.Watch = true, []string{"people.id"}
		s.Done = func(run *syncer.Run) {
			if run.Full != step.full {
				t.Errorf("after %q, full is %t", step.sql, run.Full)
			}
		}
		must(t, s.Once(t.Context()))
		s.Close()
		d.Want("SELECT count(answer) FROM pairs", step.matched)
	}
}

func TestWatchIsRefusedWhereItWouldMissEdits(t *testing.T) {
	d := newDatabase(t, "", nearRecords+`CREATE TABLE other (id text);
		CREATE VIEW nearest AS SELECT n.* FROM records r, LATERAL (SELECT * FROM near WHERE src = r.id ORDER BY w DESC, dst LIMIT 1) n;
		CREATE VIEW best AS SELECT * FROM near n WHERE NOT EXISTS (SELECT FROM near WHERE src = n.src AND w > n.w);
		CREATE VIEW unbeaten AS SELECT n.* FROM near n LEFT JOIN near o ON o.src = n.src AND o.w > n.w WHERE o.src IS NULL;
		CREATE VIEW either AS TABLE near UNION SELECT a.id, b.id, 1 FROM records a JOIN records b ON a.x = b.x + 100;
		CREATE VIEW lone AS SELECT * FROM near WHERE NOT EXISTS (SELECT FROM records "}" WHERE x = w);
		CREATE VIEW small AS SELECT n.* FROM near n JOIN (SELECT src FROM near GROUP BY src HAVING count(*) < 5) s USING (src);
		CREATE FUNCTION shown(i text) RETURNS boolean STABLE LANGUAGE sql AS 'SELECT i NOT IN (TABLE other)';
		CREATE VIEW called AS SELECT * FROM near WHERE shown(src)`)
	for _, c := range []struct {
		view, watch string
		problem     lca.Problem
		words       string
	}{
		{"near", "records.id", lca.Cluster, "old neighbours"},
		{"near", "records.x", lca.Match, "in no column"},
		{"near", "records.y", lca.Match, "TABLE.COLUMN"},
		{"near", "records", lca.Match, "TABLE.COLUMN"},
		{"near", "other.id", lca.Match, "no view"},
		{"nearest", "records.id", lca.Match, "LIMIT"},
		{"best", "records.id", lca.Match, "subquery"},
		{"lone", "records.id", lca.Match, "subquery"},
		{"unbeaten", "records.id", lca.Match, "more than two rows"},
		{"small", "records.id", lca.Match, "aggregate"},
		{"called", "records.id", lca.Match, "IMMUTABLE"},
	} {
		d.graph = d.URL("weight=w&table=" + c.view)
		s := d.sync("pairs", lca.NewQuery(c.problem))
		s.Install, s.Watch = true, []string{c.watch}
		wantError(t, s.Once(t.Context()), lca.ErrInvalidOptions, c.words)
	}
	d.Want("SELECT count(*) FROM pg_tables WHERE schemaname = current_schema()", "2")

	d.graph = d.URL("weight=w&table=either")
	s := d.sync("pairs", lca.NewQuery(lca.Match))
	s.Install, s.Watch = true, []string{"records.id"}
	d.once(s)
}
