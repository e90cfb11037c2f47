package pgsync_test

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

func everyQuery() (queries []lca.Query) {
	for _, spec := range problem.All {
		for _, order := range spec.Orders {
			queries = append(queries, lca.NewQuery(lca.Problem(spec.Name), lca.Order(order)))
			if spec.Joins != nil {
				queries = append(queries, lca.NewQuery(lca.Problem(spec.Name), lca.Order(order), lca.Earliest))
			}
		}
		for _, algorithm := range spec.Algorithms {
			switch algorithm {
			case problem.Greedy, problem.Bounded:
			case problem.Average, problem.Single:
				queries = append(queries, lca.NewQuery(lca.Problem(spec.Name), lca.Algorithm(algorithm), lca.Cut(1.5)))
			default:
				queries = append(queries, lca.NewQuery(lca.Problem(spec.Name), lca.Algorithm(algorithm)))
			}
		}
	}
	return queries
}

var oddNames = []string{"", `\N`, "NULL", "tab\there", "line\nbreak\r", `"quoted"`, `back\slash`, "{a,b}", "it's", " a:b ", "é", "007", "0x2a", "-5", "ALICE", "alice"}

// After any edits, the table equals a fresh solution, and so do the reported changes when they are applied in turn.
func TestFollowsRandomEdits(t *testing.T) {
	number := func(i int) string { return fmt.Sprint(i - 2) }
	uuid := func(i int) string { return fmt.Sprintf("%08x-0000-0000-0000-00000000000a", i) }
	name := func(i int) string { return oddNames[i] }
	const one, two = "vertices=va", "vertices=va,vb&sides=a,b"
	kinds := []struct {
		from, to, parameters, idType string
		fromID, toID                 func(int) string
	}{
		{"smallint", "bigint", one, "bigint", number, number},
		{"text", "text", one, "text", name, name},
		{"uuid", "uuid", two, "uuid", uuid, uuid},
		{"integer", "varchar(20)", two, "text", number, name},
	}
	for k, kind := range kinds {
		t.Run(kind.from+" and "+kind.to, func(t *testing.T) {
			t.Parallel()
			d := newDatabase(t, "table=edges&weight=w&threshold=1&priority=p&"+kind.parameters, fmt.Sprintf(
				"CREATE TABLE edges (n serial, src %s, dst %s, w real); CREATE TABLE va (id %[1]s UNIQUE, p int); CREATE TABLE vb (id %[2]s UNIQUE, p int)", kind.from, kind.to))
			random := rand.New(rand.NewPCG(uint64(k), 1))
			edit := func() string {
				a, b := pgsource.Literal(kind.fromID(random.IntN(16))), pgsource.Literal(kind.toID(random.IntN(16)))
				row := fmt.Sprintf(" WHERE n = (SELECT min(n) FROM edges WHERE n >= %d)", random.IntN(25))
				return []string{
					fmt.Sprintf("INSERT INTO edges (src, dst, w) VALUES (%s, %s, %d)", a, b, random.IntN(5)),
					fmt.Sprintf("INSERT INTO va VALUES (%s, %d) ON CONFLICT (id) DO UPDATE SET p = excluded.p", a, random.IntN(5)),
					fmt.Sprintf("INSERT INTO vb VALUES (%s, %d) ON CONFLICT (id) DO UPDATE SET p = excluded.p", b, random.IntN(5)),
					fmt.Sprintf("UPDATE edges SET w = %d", random.IntN(5)) + row,
					"UPDATE edges SET src = " + a + row,
					"UPDATE edges SET dst = NULL" + row,
					"DELETE FROM edges" + row,
					"DELETE FROM va WHERE id = " + a + "; DELETE FROM edges WHERE src = " + a,
				}[random.IntN(8)]
			}
			for i := range 25 {
				d.Exec("INSERT INTO edges (src, dst, w) VALUES ($1, $2, $3)", kind.fromID(random.IntN(16)), kind.toID(random.IntN(16)), i%5)
			}
			for i, query := range everyQuery() {
				// Each query meets one kind with sides, and one without.
				if i%2 != k%2 || testing.Short() && i%len(kinds) != k {
					continue
				}
				s, reported := d.sync(fmt.Sprint("solution", i), query), map[string]string{}
				s.Install, s.Events, s.Report = true, true, replay(t, reported)
				for range 3 {
					if d.once(s); !maps.Equal(reported, d.stored(s.Into)) {
						t.Fatalf("%+v: the changes add up to\n%q\nand the table holds\n%q", query, reported, d.stored(s.Into))
					}
					d.Want("SELECT count(*) FROM "+s.Into+"_nearsight_log", "0")
					d.checkEvents(s.Into)
					d.Exec(edit() + ";" + edit() + ";" + edit())
					d.Exec("INSERT INTO edges (src, dst, w) VALUES ($1, $2, 2)", kind.fromID(random.IntN(16)), kind.toID(random.IntN(16)))
					d.Exec("DELETE FROM edges WHERE n IN (SELECT n FROM edges ORDER BY n DESC OFFSET 25)")
				}
				d.Want("SELECT pg_typeof(vertex) FROM "+s.Into+" LIMIT 1", kind.idType)
				must(t, s.Uninstall(t.Context()))
				s.Close()
			}
		})
	}
}

// replay returns a report that checks each change against a solution, and applies it.
func replay(t *testing.T, solution map[string]string) func([]syncer.Change) error {
	return func(changes []syncer.Change) error {
		if !slices.IsSortedFunc(changes, func(a, b syncer.Change) int { return cmp.Compare(a.Vertex, b.Vertex) }) {
			t.Error("the changes are not in ascending order of id")
		}
		for _, c := range changes {
			old, had := solution[c.Label]
			if had != (c.Old != nil) || had && old != text(*c.Old) || had && c.New != nil && old == text(*c.New) {
				t.Errorf("%q was %q, and is reported to go from %v to %v", c.Label, old, c.Old, c.New)
			}
			if delete(solution, c.Label); c.New != nil {
				solution[c.Label] = text(*c.New)
			}
		}
		return nil
	}
}

// A wrong row far from the edit shows whether a run has looked at everything.
func TestLooksOnlyNearTheTouchedVertices(t *testing.T) {
	for _, logged := range []bool{true, false} {
		d := newRing(t)
		s := d.sync("pairs", lca.NewQuery(lca.Match))
		s.Install = logged
		d.once(s)
		d.Exec(d.unnoticed("pairs") + "UPDATE pairs SET answer = 999 WHERE vertex = 20; INSERT INTO pairs VALUES (777, NULL)")
		d.Exec("INSERT INTO edges VALUES (0, 50)")
		if !logged {
			s.Touched = []string{"0x0", "50"}
		}
		must(t, s.Once(t.Context()))
		d.Want("SELECT array_agg(answer ORDER BY vertex) FROM pairs WHERE vertex IN (0, 20, 50, 777)", "{50,999,0,NULL}")
		before := d.Value("SELECT ctid FROM pairs WHERE vertex = 30")
		s.All = logged
		d.once(s)
		d.Want("SELECT ctid FROM pairs WHERE vertex = 30", before)
	}
}

func TestTouchedVerticesInAnySpelling(t *testing.T) {
	d := newRing(t)
	s := d.sync("pairs", lca.NewQuery(lca.Match))
	d.once(s)
	d.Exec("DELETE FROM edges WHERE 16 IN (src, dst)")
	s.Touched = []string{"15", "0x10", "17", "nobody", "99999999999"}
	if log := d.warnings(s); !contains(log, `"nobody"`, "2 of") {
		t.Errorf("the run warns: %s", log)
	}
	d.check(s)
}

func TestVertexChangesItsSpelling(t *testing.T) {
	d := newDatabase(t, "table=edges", "CREATE TABLE edges (src text, dst text); INSERT INTO edges VALUES ('42', 'a')")
	s := d.installed()
	d.Exec("UPDATE edges SET src = '0x2a'")
	d.once(s)
}

func TestCoverFollowsAHiddenChangeOfPartner(t *testing.T) {
	d := newDatabase(t, "table=edges&weight=w", "CREATE TABLE edges AS SELECT i src, i + 1 dst, 10 - i w FROM generate_series(1, 7) i")
	s := d.sync("guards", lca.NewQuery(lca.Cover))
	s.Install = true
	d.once(s)
	var changed []string
	s.Report = func(changes []syncer.Change) error {
		for _, c := range changes {
			changed = append(changed, c.Label)
		}
		return nil
	}
	d.Exec("INSERT INTO edges VALUES (0, 1, 10)")
	if d.once(s); !slices.Equal(changed, []string{"0", "8"}) {
		t.Errorf("the changes are of %q, want those of the path's two ends", changed)
	}
}

func TestHiddenStateNeedsEveryVertex(t *testing.T) {
	d := newRing(t)
	for i, query := range []lca.Query{lca.NewQuery(lca.MIS, lca.Weak), lca.NewQuery(lca.MIS, lca.Bounded), lca.NewQuery(lca.Match, lca.Epsilon(0.3))} {
		s := d.sync(fmt.Sprint("solution", i), query)
		s.Install = true
		d.once(s)
		d.Exec("INSERT INTO edges SELECT 0, $1::int + i FROM generate_series(100, 109) i", 10*i) // The largest degree is no option.
		d.once(s)
		s.Touched = []string{"0"}
		wantError(t, s.Once(t.Context()), lca.ErrInvalidOptions, "give `all`")
	}
}

func TestWritersCommitOutOfOrder(t *testing.T) {
	d := newRing(t)
	s, early := d.installed(), d.Connect()
	_, err := early.Exec(t.Context(), "BEGIN; INSERT INTO edges VALUES (5, 50)")
	must(t, err)
	d.Exec("INSERT INTO edges VALUES (25, 60)")
	d.once(s)
	_, err = early.Exec(t.Context(), "COMMIT")
	must(t, err)
	d.once(s)
	d.Want("SELECT answer FROM pairs WHERE vertex = 5", "50")
}

func TestRunsTakeTurns(t *testing.T) {
	d := newRing(t)
	for round := range 2 {
		const runs = 4
		errs, reports := make(chan error, runs), make(chan int, runs)
		for range runs {
			s := d.sync("pairs", lca.NewQuery(lca.Match))
			s.Install, s.Done = true, func(run *syncer.Run) {
				if run.Written > 0 {
					reports <- run.Written
				}
			}
			go func() { errs <- s.Once(t.Context()) }()
		}
		for range runs {
			must(t, <-errs)
		}
		if len(reports) != 1 {
			t.Errorf("%d runs made the changes of round %d", len(reports), round)
		}
		d.check(d.sync("pairs", lca.NewQuery(lca.Match)))
		d.Exec("INSERT INTO edges VALUES (5, 50)")
	}
}

func TestBadRowLosesNothing(t *testing.T) {
	d := newRing(t)
	s := d.installed()
	d.Exec("INSERT INTO edges VALUES (5, 50, 100), (25, 60, NULL)")
	wantError(t, s.Once(t.Context()), lca.ErrBadGraph, "has no weight")
	d.Want("SELECT count(*) FROM pairs", "40")
	d.Exec("DELETE FROM edges WHERE w IS NULL")
	d.once(s)
}

func TestFollowerOutlastsItsConnections(t *testing.T) {
	d := newRing(t)
	s := d.sync("pairs", lca.NewQuery(lca.Match))
	s.Install = true
	runs := d.follow(s)
	for _, sql := range []string{
		"",
		"INSERT INTO edges VALUES (5, 50)",
		"SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE application_name = current_schema() AND pid <> pg_backend_pid(); INSERT INTO edges VALUES (25, 60)",
		"ALTER TABLE edges ALTER w TYPE float8 USING -w",
		"TRUNCATE edges",
	} {
		d.Exec(sql)
		<-runs
		d.check(d.sync("pairs", lca.NewQuery(lca.Match)))
	}
}

func TestFollowerSeesEditsThatNoTriggerLogs(t *testing.T) {
	d := newRing(t)
	s := d.sync("pairs", lca.NewQuery(lca.Match))
	s.Install = true
	runs := d.follow(s)
	for _, sql := range []string{
		"",
		"CREATE TABLE next (LIKE edges INCLUDING ALL); INSERT INTO next VALUES (1, 2); DROP TABLE edges; ALTER TABLE next RENAME TO edges",
		"INSERT INTO edges VALUES (3, 4)",
	} {
		d.Exec(sql)
		select {
		case <-runs:
		case <-time.After(time.Minute):
			t.Fatalf("the follower has missed %s", sql)
		}
		d.check(d.sync("pairs", lca.NewQuery(lca.Match)))
		d.Want("SELECT count(*) FROM pg_trigger WHERE tgrelid = 'edges'::regclass", "2")
	}
}

func TestRowsOfARemovedLogAreNotForgotten(t *testing.T) {
	d := newRing(t)
	s := d.installed()
	d.Exec("INSERT INTO edges VALUES (5, 50)")
	must(t, s.Uninstall(t.Context()))
	d.Exec("INSERT INTO edges VALUES (25, 60)")
	s.Touched = []string{"25", "60"}
	d.once(s)
}

func TestForeignKeysEditTheSolution(t *testing.T) {
	for _, problem := range []lca.Problem{lca.Match, lca.Members} {
		d := newDatabase(t, "table=edges&weight=w&vertices=records", `
			CREATE TABLE records AS SELECT generate_series(0, 39) id; ALTER TABLE records ADD PRIMARY KEY (id);
			CREATE TABLE edges (src int REFERENCES records ON DELETE CASCADE, dst int REFERENCES records ON DELETE CASCADE, w int);
			INSERT INTO edges SELECT i, (i + 1) % 40, i * 7 % 11 FROM generate_series(0, 39) i`)
		s := d.sync("pairs", lca.NewQuery(problem))
		s.Install = true
		d.once(s)
		if d.Exec("ALTER TABLE pairs ADD FOREIGN KEY (vertex) REFERENCES records ON DELETE CASCADE"); problem == lca.Match {
			d.Exec("ALTER TABLE pairs ADD FOREIGN KEY (answer) REFERENCES records ON DELETE SET NULL")
		}
		for id := 0; id < 40; id += 5 {
			d.Exec("DELETE FROM records WHERE id = $1", id)
			d.once(s)
		}
	}
}

func TestASolutionIsNotItsOwnGraph(t *testing.T) {
	d := newRing(t)
	d.installed()
	d.graph = d.URL("table=pairs&from=vertex&to=answer")
	s := d.sync("pairs", lca.NewQuery(lca.Match))
	s.Rebuild = true
	wantError(t, s.Once(t.Context()), syncer.ErrRefused, "the graph is read from")
}

// The records come from two systems, whose numbers overlap, and reviewers decide on some pairs.
func TestFollowsDecisionsSourcesAndConditions(t *testing.T) {
	const tables = `CREATE TABLE edges (sa text, a numeric(18, 0), sb text, b numeric(18, 0), w int, kept bool);
		CREATE TABLE decided (sa text, a numeric(18, 0), sb text, b numeric(18, 0), decision text);
		CREATE TABLE records (system text, id numeric(18, 0), origin text, live bool)`
	for g, graph := range []string{
		"from=sa,a&to=sb,b&where=kept=true",
		"from=a&to=b&vertices=records&source=origin",
		"from=sa,a&to=sb,b&vertices=records&id=system,id&vertex-where=live!=false",
	} {
		for q, query := range []lca.Query{
			lca.NewQuery(lca.Match), lca.NewQuery(lca.Cluster, lca.Cut(3), lca.OnePerSource(true)), lca.NewQuery(lca.Members, lca.Single, lca.Cut(6), lca.MaxSize(4)),
		} {
			t.Run(fmt.Sprint(graph, query.Problem), func(t *testing.T) {
				t.Parallel()
				d, random := newDatabase(t, "table=edges&weight=w&decisions=decided&"+graph, tables), rand.New(rand.NewPCG(uint64(g), uint64(q)))
				record := func(id int) string { return fmt.Sprintf("'s%d', %d", random.IntN(3), id) }
				edit := func(kind int) string {
					a, b := random.IntN(12), 12+random.IntN(6)
					return []string{
						fmt.Sprintf("INSERT INTO edges VALUES (%s, %s, %d, true);", record(a), record(b), random.IntN(10)),
						fmt.Sprintf("INSERT INTO decided VALUES (%s, %s, '%s');", record(a), record(b), []string{"same", "different"}[random.IntN(2)]),
						fmt.Sprintf("DELETE FROM records WHERE id = %d; INSERT INTO records VALUES (%s, 'o%d', %t);", b, record(b), a%2, a%3 == 0),
						fmt.Sprintf("DELETE FROM records WHERE id = %d; INSERT INTO records VALUES (%s, 'o%d', %t);", a, record(a), b%2, b%3 == 0),
						fmt.Sprintf("UPDATE decided SET decision = CASE decision WHEN 'same' THEN 'different' ELSE 'same' END WHERE b = %d;", b),
						fmt.Sprintf("UPDATE edges SET kept = NOT kept, w = 9 - w WHERE a = %d;", a),
						fmt.Sprintf("DELETE FROM decided WHERE b = %d; DELETE FROM edges WHERE a = %d;", b, a),
					}[kind]
				}
				for range 8 {
					d.Exec(edit(0) + edit(0) + edit(0) + edit(0) + edit(1) + edit(2))
				}
				s := d.sync("solution", query)
				s.Install, s.Events = true, true
				d.once(s)
				s.Done = func(run *syncer.Run) {
					if run.Full {
						t.Error("every vertex was compared")
					}
				}
				for i := range 7 {
					d.Exec(edit(i) + edit(random.IntN(7)) + edit(random.IntN(7)))
					d.once(s)
				}
				d.checkEvents("solution")
			})
		}
	}
}
