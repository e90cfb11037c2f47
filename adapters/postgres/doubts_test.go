package postgres_test

import (
	"slices"
	"testing"

	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/lca"
)

func TestSplinkDatasetsKeepIDsApart(t *testing.T) {
	d := newDatabase(t)
	d.Exec(`CREATE TABLE pairs (source_dataset_l text, unique_id_l int, source_dataset_r text, unique_id_r int);
		INSERT INTO pairs VALUES ('crm', 5, 'web', 5), ('web', 5, 'web', 6)`)
	const graph = "table=pairs&from=unique_id_l&to=unique_id_r"
	wantNeighbors(t, d.open(graph, ""), "web:5", "crm:5", "web:6")
	wantNeighbors(t, d.open(graph+"&sides=none", ""), "6", "5")
	lists, err := d.open(graph+"&weight=unique_id_l", "").ScoredNeighbors(t.Context(), []lca.Vertex{id("crm:5")})
	if err != nil || lists[0].Source != "crm" || !slices.Equal(lists[0].Sources, []string{"web"}) {
		t.Errorf("got %+v, %v; want the datasets as sources", lists, err)
	}
	_, err = neighbors(t.Context(), d.open(graph, ""), "5")
	wantFault(t, err, lca.ErrUnknownVertex, `"source_dataset_l:unique_id_l"`)
}

func TestSidesDoNotMergeDatasets(t *testing.T) {
	d := newDatabase(t)
	d.Exec(`CREATE TABLE pairs (source_dataset_l text, unique_id_l int, source_dataset_r text, unique_id_r int, w int);
		CREATE TABLE records (id int); INSERT INTO pairs VALUES ('crm', 5, 'web', 5, 1), ('crm', 5, 'web', 6, 1)`)
	const graph = "table=pairs&from=unique_id_l&to=unique_id_r&sides=a,b&vertices=records,records"
	wantNeighbors(t, d.open(graph, ""), "b:6", "a:5")
	wantWholeAsLocal(t, d.url(graph))

	d.Exec("INSERT INTO pairs VALUES ('erp', 5, 'web', 7, 2)")
	g := d.open(graph, "")
	_, one := neighbors(t.Context(), g, "a:5")
	_, whole := readAll(t, g)
	for _, err := range []error{one, whole} {
		wantFault(t, err, lca.ErrBadGraph, `"source_dataset_l" holds both "crm" and "erp"`)
	}
	wantNeighbors(t, d.open(graph+"&where=w%3D2", ""), "a:5", "b:7")
	wantWholeAsLocal(t, d.url(graph+"&where=w%3D2"))
}

func TestForeignKeysToTwoTablesNeedSides(t *testing.T) {
	d := newDatabase(t)
	d.Exec(`CREATE TABLE abt (id int PRIMARY KEY); CREATE TABLE buy (id int PRIMARY KEY); CREATE TABLE sky (id uuid PRIMARY KEY);
		CREATE TABLE edges (src int REFERENCES abt, dst int REFERENCES buy, twin int REFERENCES abt, free int, far uuid REFERENCES sky)`)
	_, err := postgres.Open(t.Context(), d.url("table=edges"), "")
	wantFault(t, err, lca.ErrBadGraph, "`sides=\"abt,buy\"`")
	for _, options := range []string{"sides=abt,buy", "sides=none", "to=twin", "to=free", "to=far"} {
		d.open("table=edges&"+options, "")
	}
}

func TestTwoSpellingsOfOneValueAreRefused(t *testing.T) {
	for _, columnType := range []string{"public.citext", "text COLLATE loose"} {
		d := newDatabase(t)
		d.Exec(`CREATE EXTENSION IF NOT EXISTS citext SCHEMA public;
			CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
			CREATE TABLE edges (src ` + columnType + `, dst ` + columnType + `); INSERT INTO edges VALUES ('Ann', 'bob'), ('cy', 'Ann')`)
		wantNeighbors(t, d.open("table=edges", ""), "Ann", "bob", "cy")
		wantWholeAsLocal(t, d.url("table=edges"))

		d.Exec("INSERT INTO edges VALUES ('dee', 'ann')")
		g := d.open("table=edges", "")
		_, one := neighbors(t.Context(), g, "Ann")
		_, both := g.Resolve(t.Context(), []string{"Ann", "ann"})
		_, whole := readAll(t, g)
		for _, err := range []error{one, both, whole} {
			wantFault(t, err, lca.ErrBadGraph, `"Ann" and "ann" are one value`)
		}
	}
}

func TestViewsThatChangeWithinASnapshotAreRefused(t *testing.T) {
	d := newDatabase(t)
	d.Exec(`CREATE TABLE base (src int, dst int, at timestamp, "current_date" date);
		CREATE FUNCTION today() RETURNS date STABLE LANGUAGE plpgsql AS 'BEGIN RETURN current_date; END';
		CREATE FUNCTION recent(t timestamp) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RETURN t > today(); END';
		CREATE FUNCTION even(i int) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RETURN i % 2 = 0; END';
		CREATE VIEW below AS SELECT src, dst, now() - at AS waited FROM base`)
	for from, words := range map[string]string{
		"base WHERE at > now()":                          `"now"`,
		"base WHERE at > CURRENT_DATE":                   "CURRENT_DATE",
		"base WHERE at > 'now'::text::date":              "'now'",
		"base WHERE age(at) < '1 day'":                   "CURRENT_DATE",
		"base WHERE random() < 0.5":                      `"random"`,
		"base TABLESAMPLE bernoulli (50)":                "Sampling",
		"base WHERE recent(at)":                          "current_date",
		"below WHERE waited < '1 day'":                   `"now"`,
		"below":                                          "",
		"base WHERE even(src)":                           "",
		`base WHERE age(at, "current_date") < '1 day'`:   "",
		"base TABLESAMPLE bernoulli (50) REPEATABLE (1)": "",
	} {
		d.Exec("CREATE OR REPLACE VIEW edges AS SELECT src, dst FROM " + from)
		if words == "" {
			check(t, d.open("table=edges", "").Close())
			continue
		}
		_, err := postgres.Open(t.Context(), d.url("table=edges"), "")
		wantFault(t, err, lca.ErrBadGraph, words)
	}
}

func TestViewsThatCompareRecords(t *testing.T) {
	for extension, c := range map[string]struct{ column, rows, near string }{
		"pg_trgm": {"text", "(1, 'annabelle'), (2, 'annabella'), (3, 'bob')", "a.x OPERATOR(public.%) b.x"},
		"vector":  {"public.vector(2)", "(1, '[0,0]'), (2, '[0,1]'), (3, '[9,9]')", "a.x OPERATOR(public.<->) b.x < 2"},
	} {
		t.Run(extension, func(t *testing.T) {
			d := newDatabase(t)
			if d.count("SELECT count(*) FROM pg_available_extensions WHERE name = $1", extension) == 0 {
				t.Skip("the server lacks the extension")
			}
			d.Exec(`CREATE EXTENSION IF NOT EXISTS ` + extension + ` SCHEMA public;
				CREATE TABLE records (id int PRIMARY KEY, x ` + c.column + `); INSERT INTO records VALUES ` + c.rows + `;
				CREATE VIEW edges AS SELECT a.id AS src, b.id AS dst FROM records a JOIN records b ON a.id < b.id AND ` + c.near)
			wantNeighbors(t, d.open("table=edges", ""), "2", "1")
		})
	}
}
