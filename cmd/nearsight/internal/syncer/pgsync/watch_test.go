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

func TestWatchIsRefusedWhereItWouldMissEdits(t *testing.T) {
	d := newDatabase(t, "", nearRecords+`CREATE TABLE other (id text);
		CREATE VIEW nearest AS SELECT n.* FROM records r, LATERAL (SELECT * FROM near WHERE src = r.id ORDER BY w DESC, dst LIMIT 1) n`)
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
	} {
		d.graph = d.URL("weight=w&table=" + c.view)
		s := d.sync("pairs", lca.NewQuery(c.problem))
		s.Install, s.Watch = true, []string{c.watch}
		wantError(t, s.Once(t.Context()), lca.ErrInvalidOptions, c.words)
	}
	d.Want("SELECT count(*) FROM pg_tables WHERE schemaname = current_schema()", "2")
}
