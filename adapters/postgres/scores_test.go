package postgres_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// wantScored checks a vertex's list and degree. The list is written as "priority: label/weight/priority ...",
// sorted, and without the scores that the graph lacks.
func wantScored(t *testing.T, g *postgres.Graph, label, want string) {
	t.Helper()
	vertices, err := g.Resolve(t.Context(), []string{label})
	check(t, err)
	lists, err := g.ScoredNeighbors(t.Context(), vertices)
	check(t, err)
	list := lists[0]
	entries, err := g.Labels(t.Context(), list.Neighbors)
	check(t, err)
	for _, scores := range [][]float64{list.Weights, list.Priorities} {
		for i, score := range scores {
			entries[i] += fmt.Sprint("/", score)
		}
	}
	slices.Sort(entries)
	if entries = slices.Compact(entries); g.Scores().Priorities {
		entries = slices.Insert(entries, 0, fmt.Sprint(list.Priority, ":"))
	}
	if got := strings.Join(entries, " "); got != want {
		t.Errorf("the list of %q is %q; want %q", label, got, want)
	}
	degree := len(slices.Compact(slices.Sorted(slices.Values(list.Neighbors))))
	if got, err := g.Degrees(t.Context(), vertices); err != nil || got[0] != degree {
		t.Errorf("the degree of %q is %v, %v; want %d", label, got, err, degree)
	}
}

func TestWeightIsNearestToItsText(t *testing.T) {
	extremes := []string{"0.1", "0.30000000000000004", "-0", "5e-324", "-1.7976931348623157e308", "9007199254740993"}
	decimals := append([]string{"0.1000000000000000000000001", "1e-400", "+.5", "2.", "1E+02"}, extremes...)
	for columnType, values := range map[string][]string{
		"real":    {"0.1", "0.7", "-0.3", "0.12345678", "1e-40"},
		"float8":  extremes,
		"numeric": decimals,
		"text":    append([]string{" 0.7\t", "1e-1000", "-2.5E-999999"}, decimals...),
		"bigint":  {"-3", "9007199254740993"},
	} {
		t.Run(columnType, func(t *testing.T) {
			t.Parallel()
			d := newDatabase(t)
			d.Exec("CREATE TABLE edges (src int, dst int, score " + columnType + "); CREATE VIEW nodes AS SELECT src AS id, score FROM edges")
			for _, value := range values {
				d.Exec("TRUNCATE edges; INSERT INTO edges VALUES (1, 2, '" + value + "')")
				w, _ := ruleset.ParseNumber(strings.TrimSpace(value))
				const graph = "table=edges&vertices=nodes&priority=score&extra_float_digits=-5&"
				for options, want := range map[string]string{
					fmt.Sprint("weight=score&threshold=", w):                                  fmt.Sprint(w, ": 2/", w, "/-Inf"),
					fmt.Sprint("weight=score&threshold=", math.Nextafter(w, math.MaxFloat64)): fmt.Sprint(w, ":"),
				} {
					g := d.open(graph+options, "")
					wantScored(t, g, "1", want)
					check(t, g.Close())
				}
			}
		})
	}
}

func TestThresholdNeverHidesABadWeight(t *testing.T) {
	for columnType, values := range map[string][]string{
		"real":    {"'NaN'", "'-Infinity'", "NULL"},
		"float8":  {"'NaN'", "'Infinity'", "'-Infinity'"},
		"numeric": {"'NaN'", "-1e400"},
		"text":    {"'inf'", "'0x1p3'", "'1_000'", "'0,5'", "'-1e999'", "'1e999999999999'", "' '", `E'1\n'`},
	} {
		t.Run(columnType, func(t *testing.T) {
			t.Parallel()
			d := newDatabase(t)
			d.Exec("CREATE TABLE edges (src text, dst text, score " + columnType + ")")
			for _, value := range values {
				d.Exec("TRUNCATE edges; INSERT INTO edges VALUES ('ann', 'bob', '0.5'), ('ann', 'bob', " + value + ")")
				words := "not a finite number"
				if value == "NULL" || value == "' '" {
					words = "give `default-weight`"
				}
				for _, options := range []string{"weight=score&threshold=0.9", "distance=score&threshold=0.1"} {
					g, ann := d.open("table=edges&"+options, ""), []lca.Vertex{id("ann")}
					_, list := g.Neighbors(t.Context(), ann)
					_, degree := g.Degrees(t.Context(), ann)
					_, info := g.Info(t.Context())
					for _, err := range []error{list, degree, info} {
						wantFault(t, err, lca.ErrBadGraph, `between "ann" and "bob"`)
						wantFault(t, err, lca.ErrBadGraph, words)
					}
					check(t, g.Close())
				}
			}
		})
	}
}

func TestThresholdDropsEdgesAndKeepsTheirEnds(t *testing.T) {
	d := newDatabase(t)
	d.Exec(`CREATE TABLE edges (src int, dst int, score real, "the ""votes""" int, note text); INSERT INTO edges VALUES
		(1, 2, 0.1), (2, 1, 0.9), (1, 3, 0.2), (3, 1, 0.3), (1, 4, NULL), (5, 5, 0.05), (5, 5, 7), (6, NULL, 'NaN')`)
	for options, want := range map[string]struct {
		list string
		info lca.Info
	}{
		"": {"2 3 4", lca.Info{Edges: 3, MaxDegree: 3, WeightCandidates: `"score", "the \"votes\""`}},
		"&weight=score&default-weight=-1": {"2/0.1 2/0.9 3/0.2 3/0.3 4/-1",
			lca.Info{Edges: 3, MaxDegree: 3, Weights: lca.WeightInfo{Kind: lca.Weights, Min: -1, Max: 0.9}}},
		"&weight=score&default-weight=0.5&threshold=0.4": {"2/0.9 4/0.5",
			lca.Info{Edges: 2, MaxDegree: 2, Weights: lca.WeightInfo{Kind: lca.Weights, Min: 0.5, Max: 0.9, Dropped: 1}}},
		"&distance=score&default-weight=0.5&threshold=0.1": {"2/0.1",
			lca.Info{Edges: 1, MaxDegree: 1, Weights: lca.WeightInfo{Kind: lca.Distances, Min: 0.1, Max: 0.1, Dropped: 2}}},
		"&weight=score&default-weight=0&threshold=1": {"", lca.Info{Weights: lca.WeightInfo{Kind: lca.Weights, Dropped: 3}}},
	} {
		g := d.open("table=edges"+options, "")
		wantScored(t, g, "1", want.list)
		wantScored(t, g, "6", "")
		want.info.Vertices = 6
		if got, err := mustOpen(t, lca.Config{Graph: d.url("table=edges" + options)}).Info(t.Context()); err != nil || got != want.info {
			t.Errorf("%s: Info is %+v, %v; want %+v", options, got, err, want.info)
		}
	}
}

func TestPrioritiesAreFoundByLabel(t *testing.T) {
	const u = "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11"
	for _, c := range []struct{ end, neighbors, id, rows, want string }{
		{"int", "(2), (-3), (4)", "bigint", "(1, 5), (2, 6), (2, 6), (2, NULL), (-3, 7), (4, NULL)", "5: -3/7 2/6 4/-Inf"},
		{"int", "(2)", "text", "('2', 6), ('02', 7)", "-Inf: 2/6"},
		{"text", "('2'), ('02'), ('ann'), ('9223372036854775808')", "int", "(2, 6)", "-Inf: 02/-Inf 2/6 9223372036854775808/-Inf ann/-Inf"},
		{"text", "('" + u + "'), ('ann')", "uuid", "('" + u + "', 6)", "-Inf: " + u + "/6 ann/-Inf"},
		{"uuid", "('" + u + "')", "char(40)", "('" + u + "', 6)", "-Inf: " + u + "/6"},
		{`text COLLATE "POSIX"`, "('ann'), ('bob')", "text COLLATE loose", "('ann', 6), ('Ann', 7), ('BOB', 8)", "-Inf: ann/6 bob/-Inf"},
	} {
		d := newDatabase(t)
		d.Exec(`CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
			CREATE TABLE edges (dst ` + c.end + `, src int DEFAULT 1); INSERT INTO edges VALUES ` + c.neighbors + `;
			CREATE TABLE nodes (id ` + c.id + `, rank real); INSERT INTO nodes VALUES ` + c.rows)
		wantScored(t, d.open("table=edges&vertices=nodes&priority=rank", ""), "1", c.want)
	}
}

func TestScoresCostNoRequestOfTheirOwn(t *testing.T) {
	d := newDatabase(t)
	d.store("int", []string{"1", "1", "2"}, []string{"1", "2", "2"}, 0.5, 0.6, 0.7)
	d.Exec("CREATE TABLE nodes AS SELECT id, id AS rank FROM generate_series(1, 2) id")
	g := d.open("table=edges&sides=a,b&weight=score&threshold=0.1&vertices=nodes,nodes&priority=rank", "")
	vertices, err := g.Resolve(t.Context(), []string{"a:1"})
	check(t, err)
	before := g.Trips()
	for range 3 {
		lists, err := g.ScoredNeighbors(t.Context(), vertices)
		check(t, err)
		vertices = lists[0].Neighbors
	}
	if trips := g.Trips() - before; trips != 3 {
		t.Errorf("3 steps away from a vertex took %d requests", trips)
	}
}

func TestBadPriorityNamesItsVertex(t *testing.T) {
	d := path(t)
	d.Exec("CREATE TABLE nodes (id int, rank real); INSERT INTO nodes VALUES (1, '-Infinity'), (4, 1), (4, 2)")
	g := d.open("table=edges&vertices=nodes&priority=rank", "")
	for _, v := range []lca.Vertex{1, 2} {
		_, err := g.ScoredNeighbors(t.Context(), []lca.Vertex{v})
		wantFault(t, err, lca.ErrBadGraph, `"1" has the priority "-Infinity"`)
	}
	_, err := g.ScoredNeighbors(t.Context(), []lca.Vertex{4})
	wantFault(t, err, lca.ErrInconsistent, `"4" has two priorities, 1 and 2`)
}

func TestTokenCoversTheOptions(t *testing.T) {
	d := newDatabase(t)
	d.Exec("CREATE TABLE edges (src text, dst text, a real, b real)")
	const nodes = "&vertices=edges&id=src"
	variants := []string{
		"", "&weight=a", "&weight=b", "&distance=a", "&weight=a&threshold=1", "&weight=a&threshold=2", "&weight=a&default-weight=1",
		"&sides=x,y", "&sides=y,x", nodes, nodes + "&weight=a", nodes + "&priority=a", nodes + "&priority=b",
		nodes + "&priority=-a", nodes + "&source=a", nodes + "&vertex-where=a=1", "&where=a=1", "&where=a=2", "&from=src,dst&to=dst", "&to=dst,dst",
	}
	first, tokens := d.open("table=edges", ""), map[string]bool{}
	for _, options := range variants {
		g := d.open("table=edges"+options, "")
		tokens[g.DigestAt(first)] = true
		check(t, d.open("table=edges"+options, g.Snapshot()).Close())
		if options != "" {
			_, err := postgres.Open(t.Context(), d.url("table=edges"), g.Snapshot())
			wantFault(t, err, lca.ErrSnapshotExpired, "same options")
		}
		check(t, g.Close())
	}
	if len(tokens) != len(variants) {
		t.Errorf("%d graphs have %d tokens at one snapshot", len(variants), len(tokens))
	}
	d.open("table=edges&sides=none", first.Snapshot())
	d.open("table=edges&weight=a&threshold=0.50", d.open("table=edges&weight=a&threshold=.5", "").Snapshot())
}

func TestReplacingAScoreColumnExpiresTheSnapshot(t *testing.T) {
	for _, ddl := range []string{"edges DROP score, ADD score float8 DEFAULT 9", "nodes DROP rank, ADD rank int DEFAULT 9"} {
		d := path(t)
		d.Exec("CREATE TABLE nodes AS SELECT 1 AS id, 2 AS rank")
		g := d.open("table=edges&weight=score&default-weight=1&vertices=nodes&priority=rank", "")
		wantScored(t, g, "1", "2: 2/1/-Inf")
		d.Exec("ALTER TABLE " + ddl)
		_, err := neighbors(t.Context(), g, "1")
		wantFault(t, err, lca.ErrSnapshotExpired, "after the snapshot")
	}
}
