package postgres_test

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/lca"
)

func TestSidesKeepIDsApart(t *testing.T) {
	d := newDatabase(t)
	d.Exec(`CREATE TABLE edges (src int, dst text, score real); INSERT INTO edges VALUES (1, '1', 0.5), (1, 'a:1', 0.7), (-2, '0x1', 0.1);
		CREATE TABLE a (id int, rank int); INSERT INTO a VALUES (1, 10), (3, 30);
		CREATE TABLE "b,c" (code text, worth real); INSERT INTO "b,c" VALUES ('1', 0.1), ('a:1', 0.2);
		CREATE VIEW everything AS SELECT 'a:' || id AS id, rank::numeric FROM a UNION ALL SELECT 'b:' || code, worth::numeric FROM "b,c"`)
	const graph = "table=edges&sides=a,b&weight=score&threshold=0.2&"
	for _, vertices := range []string{"vertices=everything&priority=rank", `vertices=a,"b,c"&id=id,code&priority=rank,worth`} {
		g := d.open(graph+vertices, "")
		wantScored(t, g, "a:1", "10: b:1/0.5/0.1 b:a:1/0.7/0.2")
		wantScored(t, g, "b:1", "0.1: a:1/0.5/10")
		wantScored(t, g, "a:3", "30:")
		wantScored(t, g, "a:-2", "-Inf:")
		want := []lca.Vertex{id("a:1"), id("a:-2"), id("a:3"), id("b:1"), id("b:a:1"), id("b:0x1")}
		slices.Sort(want)
		if got, err := d.open(graph+vertices, "").Vertices(t.Context(), 0, 10); err != nil || !slices.Equal(got, want) {
			t.Errorf("Vertices: %v, %v; want %v", got, err, want)
		}
		for label, words := range map[string]string{"b:3": "is not in", "a:01": "is not in", "1": `write it as "a:1" or "b:1"`} {
			_, err := neighbors(t.Context(), g, label)
			wantFault(t, err, lca.ErrUnknownVertex, words)
		}
	}
	_, err := postgres.Open(t.Context(), d.url(graph+"vertices=a&priority=rank"), "")
	wantFault(t, err, lca.ErrBadGraph, `does not start with "a:" or "b:"`)

	const odd = `it's \ $1 %s`
	for _, setting := range []string{"on", "off"} {
		g := d.open("table=edges&standard_conforming_strings="+setting+"&sides="+url.PathEscape(odd+",e\u0301"), "")
		wantNeighbors(t, g, "\u00e9:1", odd+":1")
	}
}

func TestRequestsUseTheIndexes(t *testing.T) {
	const someUUID = "00000000-0000-0000-0000-000000000007"
	d := newDatabase(t)
	d.Exec(`CREATE TABLE a AS SELECT i AS id, i AS rank FROM generate_series(1, 20000) i;
		CREATE TABLE b AS SELECT lpad(id::text, 32, '0')::uuid AS id, rank FROM a;
		CREATE TABLE names AS SELECT ('a:' || id)::varchar COLLATE "und-x-icu" AS id, rank FROM a;
		CREATE TABLE edges AS SELECT a.id AS src, b.id AS dst, 0.5::real AS score FROM a JOIN b USING (rank);
		CREATE INDEX ON edges (src); CREATE INDEX ON edges (dst);
		CREATE INDEX ON a (id); CREATE INDEX ON b (id); CREATE INDEX ON names (id); ANALYZE a, b, names, edges`)
	for _, options := range []string{
		"sides=a,b",
		"sides=a,b&weight=score&vertices=a,b&priority=rank",
		"sides=a,b&weight=score&threshold=0.2&vertices=names&priority=rank",
		"weight=score&threshold=0.2&vertices=a&priority=rank",
		"vertices=b&priority=rank",
	} {
		statements, arguments := d.open("table=edges&"+options, "").Requests("a:7", "b:"+someUUID, "7", someUUID)
		for _, sql := range statements {
			rows, _ := d.Conn.Query(t.Context(), "EXPLAIN "+sql, arguments...)
			lines, err := pgx.CollectRows(rows, pgx.RowTo[string])
			check(t, err)
			plan := strings.Join(lines, "\n")
			if scans := strings.Count(plan, " Scan using ") + strings.Count(plan, "Bitmap Index Scan"); strings.Contains(plan, "Seq Scan") ||
				scans < 2 || scans != strings.Count(plan, "Index Cond") {
				t.Errorf("%s: a table is read whole:\n%s", options, plan)
			}
		}
	}
}
