package postgres_test

import (
	"fmt"
	"math"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/oracletest"
	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/lca"
)

func TestConformance(t *testing.T) {
	for name, c := range map[string]struct {
		columnType string
		memory     int
		backend    oracletest.Backend
	}{
		"bigint":         {"bigint", 0, oracletest.Backend{MaxID: math.MaxInt64}},
		"integer":        {"integer", 0, oracletest.Backend{MaxID: math.MaxInt32, NoIsolated: true}},
		"PgBouncer":      {"bigint", 0, oracletest.Backend{MaxID: math.MaxInt64}},
		"text":           {"text", 0, oracletest.Backend{Names: oracletest.HashedNames}},
		"forgetful text": {"varchar(40)", 1, oracletest.Backend{Names: oracletest.HashedNames}},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && c.memory == 0 {
				t.Skip("the forgetful graph reaches all the state that requests share")
			}
			t.Parallel()
			d, tables, parameters := newDatabase(t), "table=edges&vertices=nodes", ""
			if name == "PgBouncer" {
				d.throughPgBouncer()
			}
			if c.backend.NoIsolated {
				tables = "table=edges"
			} else {
				c.backend.Scores = []lca.Scores{
					{Edges: lca.Weights}, {Priorities: true}, {Edges: lca.Distances, Priorities: true},
					{Edges: lca.Weights, Sources: true, Decisions: true},
				}
				c.backend.Thresholds = true
				if runsAll := name == "bigint" || name == "text"; !runsAll {
					c.backend.Scores = c.backend.Scores[2:] // These two read every kind of column.
				}
				if name == "PgBouncer" || testing.Short() {
					c.backend.Scores, c.backend.Thresholds = c.backend.Scores[1:], false
				}
			}
			c.backend.Store = func(_ *testing.T, f oracletest.Fixture) lca.Oracle {
				var src, dst, nodes []string
				for _, e := range f.Edges {
					src, dst = append(src, f.Label(e[0])), append(dst, f.Label(e[1]))
				}
				for _, v := range f.Vertices {
					nodes = append(nodes, f.Label(v))
				}
				d.store(c.columnType, src, dst, f.Weights...)
				d.Exec("DROP TABLE IF EXISTS nodes; CREATE TABLE nodes (id " + c.columnType + " PRIMARY KEY, rank numeric, origin text)")
				d.Exec("INSERT INTO nodes SELECT unnest($1::text[])::"+c.columnType, nodes)
				parameters = tables + d.addScores(f)
				g := d.open(parameters, "")
				if c.memory > 0 {
					g.Shrink(c.memory + 20*len(nodes))
				}
				return g
			}
			if c.columnType == "bigint" {
				c.backend.Reopen = func(_ *testing.T, snapshot string) lca.Oracle { return d.open(parameters, snapshot) }
			}
			oracletest.Run(t, c.backend)
		})
	}
}

// addScores stores the fixture's priorities, sources and decisions, and returns the parameters that name its scores.
func (d *database) addScores(f oracletest.Fixture) (parameters string) {
	if f.Scores.Edges != "" {
		parameters += "&" + string(f.Scores.Edges) + "=score"
	}
	if f.Threshold != nil {
		parameters += fmt.Sprint("&threshold=", *f.Threshold)
	}
	if f.Scores.Priorities {
		parameters += "&priority=rank"
		var labels, priorities []string
		for v, p := range f.Priorities {
			labels, priorities = append(labels, f.Label(v)), append(priorities, fmt.Sprint(p))
		}
		d.Exec("UPDATE nodes SET rank = p::numeric FROM unnest($1::text[], $2::text[]) r(v, p) WHERE id::text = v", labels, priorities)
	}
	if f.Scores.Sources {
		parameters += "&source=origin"
		for v, source := range f.Sources {
			d.Exec("UPDATE nodes SET origin = $1 WHERE id::text = $2", source, f.Label(v))
		}
	}
	if f.Scores.Decisions {
		parameters += "&decisions=decided"
		d.Exec("DROP TABLE IF EXISTS decided; CREATE TABLE decided AS SELECT src, dst, '' AS decision FROM edges LIMIT 0")
		for decision, pairs := range map[lca.Decision][][2]lca.Vertex{lca.Same: f.Same, lca.Different: f.Different} {
			for _, pair := range pairs {
				d.Exec("INSERT INTO decided VALUES ($1, $2, $3)", f.Label(pair[0]), f.Label(pair[1]), string(decision))
			}
		}
	}
	return parameters
}

func TestLabelsFollowTheTextRule(t *testing.T) {
	const u1, u2 = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "00000000-0000-0000-0000-000000000002"
	for name, c := range map[string]struct {
		columns, rows string
		want          []string // a vertex, then its neighbours
		alone         []string
		absent        string
	}{
		"negative":      {"src int, dst smallint", "(-5, 3), (-7, -5)", []string{"-5", "-7", "3"}, nil, "-05"},
		"UUID":          {"src uuid, dst uuid", "('" + strings.ToUpper(u1) + "', '" + u2 + "')", []string{u1, u2}, nil, "alice"},
		"two types":     {"src uuid, dst bigint", "('" + u1 + "', 7), ('" + u2 + "', 7)", []string{"7", u2, u1}, nil, "-7"},
		"digits":        {"src text, dst text", "('0x00AB', '007'), ('7', '0x00AB'), ('', '0x00AB')", []string{"0x00AB", "", "007", "7"}, nil, "07"},
		"NULL":          {"src int, dst int", "(1, 2), (1, NULL), (NULL, 3), (NULL, NULL)", []string{"1", "2"}, []string{"3"}, "NULL"},
		"numeric":       {"src numeric(18, 0), dst numeric(3)", "(999999999999999999, 1), (-2, 1)", []string{"1", "-2", "999999999999999999"}, nil, "1.0"},
		"padded":        {"src char(8), dst char(9)", "('ann', 'bob')", []string{"bob", "ann"}, nil, "bob "},
		"domain":        {"src positive, dst positive", "(1, 2)", []string{"2", "1"}, nil, "\xff\x00"},
		"ignoring case": {"src text COLLATE loose, dst text COLLATE loose", "('ann', 'cy'), ('ann', 'Bob'), ('Dee', NULL)", []string{"ann", "Bob", "cy"}, []string{"Dee"}, "ANN"},
		"collations":    {`src text COLLATE "POSIX", dst text COLLATE "und-x-icu"`, "('a', 'B'), ('c', 'a')", []string{"a", "B", "c"}, nil, "b\x00"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDatabase(t)
			d.Exec(`CREATE DOMAIN whole AS int; CREATE DOMAIN positive AS whole CHECK (VALUE > 0);
				CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
				CREATE TABLE edges (` + c.columns + `); CREATE INDEX ON edges (src); CREATE INDEX ON edges (dst);
				INSERT INTO edges VALUES ` + c.rows)
			g := d.open("table=edges", "")
			wantNeighbors(t, g, c.want[0], c.want[1:]...)
			for _, label := range c.alone {
				wantNeighbors(t, g, label)
			}
			_, err := g.Resolve(t.Context(), []string{c.absent})
			wantFault(t, err, lca.ErrUnknownVertex, "is not in")

			var all []lca.Vertex
			for _, label := range slices.Concat(c.want, c.alone) {
				all = append(all, id(label))
			}
			slices.Sort(all)
			if got, err := g.Vertices(t.Context(), 0, 10); err != nil || !slices.Equal(got, all) {
				t.Errorf("Vertices: %v, %v; want %v", got, err, all)
			}

			// An id works in a process that has never met its label.
			fresh, v := d.open("table=edges", g.Snapshot()), []lca.Vertex{id(c.want[0])}
			fresh.Shrink(1)
			if got, err := fresh.Degrees(t.Context(), v); err != nil || got[0] != len(c.want)-1 {
				t.Errorf("Degrees by id: %v, %v; want %d", got, err, len(c.want)-1)
			}
			wantNeighbors(t, fresh, c.want[0], c.want[1:]...)
			if name != "digits" { // A bulk read declines these.
				wantWholeAsLocal(t, d.url("table=edges"))
			}
		})
	}
}

func TestBadLabelsAreErrors(t *testing.T) {
	for name, c := range map[string]struct {
		src, dst []string
		ask      string
		kind     error
		words    string
	}{
		"neighbour not NFC": {[]string{"ann"}, []string{"Zoe\u0308"}, "ann", lca.ErrBadGraph, "NFC"},
		"vertex not NFC":    {[]string{"ann"}, []string{"Zoe\u0308"}, "Zo\u00eb", lca.ErrBadGraph, "NFC"},
		"both forms":        {[]string{"ann", "bob"}, []string{"Zo\u00eb", "Zoe\u0308"}, "Zo\u00eb", lca.ErrBadGraph, "NFC"},
		"two spellings":     {[]string{"42", "0x2a"}, []string{"ann", "bob"}, "42", lca.ErrInconsistent, "same id"},
		"name and number":   {[]string{"alice", "0x508b2abb65a03907"}, []string{"bob", "bob"}, "bob", lca.ErrInconsistent, "same id"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDatabase(t)
			d.store("text", c.src, c.dst)
			_, err := neighbors(t.Context(), d.open("table=edges", ""), c.ask)
			wantFault(t, err, c.kind, c.words)
			_, err = d.open("table=edges", "").Vertices(t.Context(), 0, 10)
			wantFault(t, err, c.kind, c.words)
		})
	}
}

func TestNamesStayNames(t *testing.T) {
	d := newDatabase(t)
	d.Exec(`CREATE TABLE "My ""Edges""; --" ("From" int, "to) $1 %s" int); INSERT INTO "My ""Edges""; --" VALUES (1, 2);
		CREATE VIEW "a.b" AS SELECT 9 AS "select"`)
	parameters := url.Values{
		"table": {d.Name + `.My "Edges"; --`}, "from": {`"From"`}, "to": {"to) $1 %s"},
		"vertices": {`"a.b"`}, "id": {"select"},
	}
	g := d.open(strings.ReplaceAll(parameters.Encode(), "+", "%20"), "")
	wantNeighbors(t, g, "2", "1")
	wantNeighbors(t, g, "9")
}

func TestSchemaThatDoesNotFit(t *testing.T) {
	d := newDatabase(t)
	d.Exec(`CREATE TABLE edges (src int PRIMARY KEY, dst int UNIQUE, weight real, made date);
		CREATE FOREIGN DATA WRAPPER ` + d.Name + `; CREATE SERVER ` + d.Name + ` FOREIGN DATA WRAPPER ` + d.Name + `;
		CREATE FOREIGN TABLE far (src int, dst int) SERVER ` + d.Name + `; CREATE VIEW near AS TABLE far`)
	defer d.Exec("DROP FOREIGN DATA WRAPPER " + d.Name + " CASCADE")
	for parameters, words := range map[string]string{
		"table=Edges":                                     `no table "Edges"`,
		"table=nowhere.edges":                             `no table "nowhere"."edges"`,
		"table=edges&from=source":                         "set `from` to one of " + `["src" "dst" "weight" "made"]`,
		"table=edges&to=weight":                           "has type real",
		"table=edges&vertices=edges":                      "set `id`",
		"table=edges&distance=score":                      "set `distance` to one of " + `["src" "dst" "weight" "made"]`,
		"table=edges&weight=made":                         "has type date; set `weight` to a column of numbers",
		"table=edges&vertices=edges&id=src&priority=rank": "set `priority` to one of",
		"table=near":                                      `"far" is a foreign table`,
		"table=edges&form=src":                            `"form"; did you mean from?`,
		"table=edges&dbname=not_a_base":                   "not_a_base",
	} {
		_, err := postgres.Open(t.Context(), d.url(parameters), "")
		wantFault(t, err, lca.ErrBadGraph, words)
	}
}

func TestUUIDs(t *testing.T) {
	const u1, u2 = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11", "b0eebc99-9c0b-4ef8-bb6d-6bb9bd380a12"
	d := newDatabase(t)
	d.store("uuid", []string{u1}, []string{u2})
	g := d.open("table=edges", "")
	_, err := g.Neighbors(t.Context(), []lca.Vertex{42})
	if wantFault(t, err, lca.ErrUnknownVertex, "42"); g.Scanned() {
		t.Error("an unknown number cost a scan")
	}
	if _, err := g.Neighbors(t.Context(), []lca.Vertex{id(u1)}); err != nil || !g.Scanned() {
		t.Errorf("the id of a label that is not at hand: %v; want it found by a scan", err)
	}
	wantNeighbors(t, d.open("table=edges", ""), strings.ToUpper(u1), u2)
	wantNeighbors(t, d.open("table=edges&sides=A,B", ""), "A:"+strings.ToUpper(u1), "B:"+u2)

	// In text, the two cases are two vertices.
	d.store("text", []string{u1, strings.ToUpper(u1)}, []string{"small", "capital"})
	wantNeighbors(t, d.open("table=edges", ""), strings.ToUpper(u1), "capital")
}

func TestBadURLNeverShowsThePassword(t *testing.T) {
	// Each is refused before any connection is tried.
	for bad, words := range map[string]string{
		"postgres://u:hunter2@127.0.0.1/db":                       "table=edges",
		"postgres://u:hunter2@127.0.0.1/db?table=a.b.c":           "schema.table",
		"postgres://u:hunter2@127.0.0.1/db?table=e&from=a&to=a":   "same column",
		"postgres://u:hunter2@127.0.0.1/db?table=e&priority=a":    "`vertices`",
		"postgres://u:hunter2@127.0.0.1/db?table=e&weight=":       "`weight` is empty",
		"postgres://u:hunter2@127.0.0.1/db?table=e&sides=a,%FF":   "UTF-8",
		"postgres://u:hunter2@127.0.0.1/db?table=e&id=a":          "`vertices`",
		"postgres://u:hunter2@127.0.0.1/db?table=e&sslmode=maybe": "sslmode",
		"postgres://u:hunter2@127.0.0.1:port/db?table=e":          "port",
		"postgres://u:x@hunter2@127.0.0.1/db?table=e":             "%40",
		"postgres://u:12/hunter2@127.0.0.1/db?table=e":            "%2F",
		"postgres://u:x@127.0.0.1:1/hunter2?a=@h/db?b=&table=e":   "%3F",
		"postgres://127.0.0.1:1/hunter2?a=@h/db?b=&table=e":       "%3F",
		"postgres://u:hunter2@127.0.0.1/db?table=e&table=f":       "`table` is repeated",
		"postgres://u:hunter2@127.0.0.1/db?table=e&vertices=":     "`vertices` is empty",
		"postgres://u:hunter2%zz@127.0.0.1/db?table=e":            "percent-encode",
		"postgres://u:hunter2?table=e":                            "port",
		"postgres://127.0.0.1/db?table=e&password=a&hunter2":      "percent-encode",
		"host=127.0.0.1 password=hunter2":                         "postgres://",
	} {
		_, err := postgres.Open(t.Context(), bad, "")
		wantFault(t, err, lca.ErrBadGraph, words)
		if err != nil && strings.Contains(err.Error(), "hunter2") {
			t.Errorf("the password shows in %q", err)
		}
	}
}
