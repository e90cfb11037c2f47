package postgres_test

import (
	"fmt"
	"math/rand/v2"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/internal/base/hidden"
	"github.com/nearsight/nearsight/lca"
)

// entities returns all that a session says of a graph with scores.
func entities(t *testing.T, config lca.Config) []string {
	s := mustOpen(t, config)
	defer s.Close()
	vertices, err := s.Vertices(t.Context(), 0, 10_000)
	check(t, err)
	labels, err := s.Labels(t.Context(), vertices)
	check(t, err)
	lists, err := s.Neighbors(t.Context(), vertices)
	check(t, err)
	partners, err := s.Match(t.Context(), vertices)
	check(t, err)
	members, err := s.Members(t.Context(), vertices, lca.Cut(0.2), lca.OnePerSource(s.Scores().Sources))
	check(t, err)
	info, err := s.Info(t.Context())
	check(t, err)
	return []string{fmt.Sprint(labels), fmt.Sprint(lists), fmt.Sprint(partners), fmt.Sprint(members), fmt.Sprint(info.Edges, info.Weights)}
}

// TestRecordsEqualThoseInMemory stores the same random records in each form that an id can have.
func TestRecordsEqualThoseInMemory(t *testing.T) {
	const n, unlisted = 60, 7 // Every seventh record has no row of its own.
	set := func(i int) string { return []string{"crm", "web", "app"}[i%3] }
	plain, both := func(i int) string { return fmt.Sprint(i) }, func(i int) string { return fmt.Sprint(set(i), ":", i/3) }
	for name, c := range map[string]struct {
		options string
		label   func(int) string
	}{
		"integers":        {"from=a&to=b&id=i&source=source_dataset", plain},
		"numeric":         {"from=wide_a&to=wide_b&id=i&source=source_dataset", plain},
		"several columns": {"from=source_dataset_l,unique_id_l&to=source_dataset_r,unique_id_r&id=source_dataset,unique_id", both},
		"Splink":          {"from=unique_id_l&to=unique_id_r&id=unique_id", both},
		"joined id":       {"from=source_dataset_l,unique_id_l&to=source_dataset_r,unique_id_r&id=joined&statement_timeout=60000", both},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d, random := newDatabase(t), rand.New(rand.NewPCG(3, uint64(len(name))))
			const ends = `a int, b int, wide_a numeric(18, 0), wide_b numeric(9),
				source_dataset_l text, unique_id_l int, source_dataset_r varchar, unique_id_r bigint`
			sql := []string{`CREATE TABLE pairs (` + ends + `, score real, kind text); CREATE TABLE decided (` + ends + `, decision text);
				CREATE TABLE records (i int, source_dataset text, unique_id int, joined text, seen timestamptz, gone boolean)`}
			var b memory.Builder
			b.SetScores(lca.Scores{Edges: lca.Weights, Priorities: true, Sources: true, Decisions: true})
			b.SetThreshold(0.15)
			gone := func(i int) bool { return i%unlisted == 0 || i%10 == 1 }
			insert := func(table, rest string, exists bool, add func(u, v string)) {
				u := random.IntN(n)
				v := (u + 1 + random.IntN(6)) % n
				sql = append(sql, fmt.Sprintf("INSERT INTO %s VALUES (%[2]d, %[3]d, %[2]d, %[3]d, '%s', %d, '%s', %d, %s)", table, u, v, set(u), u/3, set(v), v/3, rest))
				for _, i := range []int{u, v} {
					if exists && !gone(i) {
						b.AddLabeledVertex(c.label(i))
					}
				}
				if exists && !gone(u) && !gone(v) {
					add(c.label(u), c.label(v))
				}
			}
			for range 200 {
				score, kind := float64(random.IntN(11))/10, []string{"'a'", "NULL", "'it''s'"}[random.IntN(3)]
				insert("pairs", fmt.Sprint(score, ", ", kind), kind != "'it''s'" && score <= 0.9, func(u, v string) { b.AddLabeledWeightedEdge(u, v, score) })
			}
			for range 20 {
				decision := []lca.Decision{lca.Same, lca.Different}[random.IntN(2)]
				insert("decided", "'"+string(decision)+"'", true, func(u, v string) { b.AddLabeledDecision(u, v, decision) })
			}
			if !strings.Contains(c.options, "source=") {
				b.SetSourcesFromLabels()
			}
			for i := range n + 3 {
				if i%unlisted == 0 {
					continue
				}
				seen := time.Unix(1_700_000_000, int64(random.IntN(20))*1000)
				sql = append(sql, fmt.Sprintf("INSERT INTO records VALUES (%d, '%s', %d, '%s', '%s', %t)", i, set(i), i/3, both(i), seen.Format(time.RFC3339Nano), gone(i)))
				if gone(i) {
					continue
				}
				if b.SetLabeledPriority(c.label(i), -float64(seen.UnixMicro())); strings.Contains(c.options, "source=") {
					b.SetLabeledSource(c.label(i), set(i))
				}
			}
			d.Exec(strings.Join(sql, ";"))
			built, err := b.Build(t.Context())
			check(t, err)
			want := entities(t, lca.Config{Oracle: built})
			graph := d.url("table=pairs&weight=score&threshold=0.15&decisions=decided&vertices=records&priority=-seen&DateStyle=German&" +
				"TimeZone=Asia/Kathmandu&where=kind!=it's&where=score<=0.9&vertex-where=gone!=true&" + c.options)
			for _, strategy := range []lca.Strategy{lca.Local, lca.Whole} {
				for i, got := range entities(t, lca.Config{Graph: graph, Strategy: strategy}) {
					if got != want[i] {
						t.Errorf("%s gives\n%s\nwant\n%s", strategy, got, want[i])
					}
				}
			}
			wantWholeAsLocal(t, strings.Replace(graph, "&decisions=decided", "", 1))
		})
	}
}

func TestConditionsByType(t *testing.T) {
	d := newDatabase(t)
	d.Exec(`CREATE TYPE mood AS ENUM ('sad', 'glad');
		CREATE TABLE edges (src int DEFAULT 0, dst int, n int, r real, word text, day date, at timestamptz, ok boolean, mood mood);
		INSERT INTO edges (dst, n, r, word, day, at, ok, mood) VALUES (1, 1, 0.7, 'a''; --', '2024-01-01', '2024-01-01 12:00Z', true, 'sad'),
			(2, 2, 0.1, 'B', '2024-01-02', '2024-01-01 23:00Z', false, 'glad'), (3, NULL, NULL, '', NULL, NULL, NULL, NULL)`)
	open := func(where string) string { return "table=edges&TimeZone=Asia/Tokyo&where=" + url.PathEscape(where) }
	for where, want := range map[string]string{
		"n=1": "1", "n!=1": "2 3", "n=": "3", "n!=": "1 2", "n>1.5": "2", "n<=1e0": "1", "r>=0.7": "1", "r=0.1": "2",
		"word=a'; --": "1", "word<a": "2", "word=": "3", "word!=B": "1 3", "day=2024-01-02": "2", "day>2024-01-01T01:00": "2",
		"at<2024-01-01T20:00": "1", "ok=true": "1", "ok!=true": "2 3", "mood=glad": "2",
	} {
		g := d.open(open(where), "")
		wantNeighbors(t, g, "0", strings.Fields(want)...)
		if a, err := readAll(t, g); err != nil || len(a.Targets) != 2*len(strings.Fields(want)) {
			t.Errorf("%s: a bulk read gives %+v, %v", where, a, err)
		}
		if statements, _ := g.Requests(); strings.Contains(fmt.Sprint(statements), "; --") {
			t.Errorf("a value is part of %s", statements)
		}
		check(t, g.Close())
	}
	for where, words := range map[string]string{"n=one": "give a number", "day<1/2/2024": "give a date", "word>5": "casts it", "n==1": "COLUMN=VALUE"} {
		_, err := postgres.Open(t.Context(), d.url(open(where)), "")
		wantFault(t, err, lca.ErrInvalidOptions, words)
	}
	for where, words := range map[string]string{"colour=red": "set `where` to one of", "mood=mad": `"mad"`} {
		_, err := postgres.Open(t.Context(), d.url(open(where)), "")
		wantFault(t, err, lca.ErrBadGraph, words)
	}
}

func TestNewOptionsUseTheIndexes(t *testing.T) {
	d := newDatabase(t)
	d.Exec(`CREATE TABLE records AS SELECT 'set' || i % 2 AS kind, i::numeric(18, 0) AS id, i % 5 AS rank FROM generate_series(1, 20000) i;
		CREATE TABLE pairs AS SELECT kind AS k1, id AS src, kind AS k2, (id + 2)::numeric(18, 0) AS dst, 0.5 AS score, rank, 'same' AS decision FROM records;
		CREATE TABLE decided AS TABLE pairs; CREATE VIEW once AS SELECT DISTINCT * FROM pairs WHERE rank > 0;
		CREATE INDEX ON pairs (src); CREATE INDEX ON pairs (dst, k2) WHERE rank > 0; CREATE INDEX ON records (id, kind);
		CREATE INDEX ON decided (src); CREATE INDEX ON decided (dst); ANALYZE records, pairs, decided`)
	const (
		all       = "&weight=score&where=rank>0&vertices=records&vertex-where=rank!=4&priority=rank&decisions=decided"
		composite = "&from=k1,src&to=k2,dst&id=kind,id"
	)
	for _, options := range []string{"table=pairs" + all, "table=pairs" + all + composite, "table=once" + all + composite} {
		if got := d.warnings(options); got != "" {
			t.Errorf("%s logged %s", options, got)
		}
		statements, arguments := d.open(options, "").Requests("7", "set1:7")
		for _, sql := range statements {
			rows, _ := d.Conn.Query(t.Context(), "EXPLAIN (ANALYZE, COSTS OFF) "+sql, arguments...)
			lines, err := pgx.CollectRows(rows, pgx.RowTo[string])
			check(t, err)
			if plan := strings.Join(lines, "\n"); thousandsOfRows.MatchString(plan) {
				t.Errorf("%s: a table is read whole:\n%s", options, plan)
			}
		}
	}
	g := d.open("table=pairs"+all+composite, "")
	wantNeighbors(t, g, "set1:11", "set1:13")
	got, err := hidden.In(g).Adjacent(t.Context(), []string{"set1:9"})
	if slices.Sort(got); err != nil || !reflect.DeepEqual(got, []string{"set1:11", "set1:7"}) {
		t.Errorf("a removed vertex is next to %q, %v", got, err)
	}
}

func TestBadRecordsAreNamed(t *testing.T) {
	const composite = "from=k,src&to=k,dst"
	for _, c := range []struct {
		sql, options, ask, words string
		kind                     error
	}{
		{"INSERT INTO decided VALUES (1, 2, 'maybe')", "decisions=decided", "1", `"1" and "2" in `, lca.ErrBadGraph},
		{"INSERT INTO decided VALUES (2, 1, NULL)", "decisions=decided", "1", `has the decision ""`, lca.ErrBadGraph},
		{"INSERT INTO nodes VALUES (2, 'a'), (2, 'b')", "vertices=nodes&source=k", "1", "two sources", lca.ErrInconsistent},
		{"INSERT INTO edges VALUES (1, NULL, 'a')", composite, "a:1", `"a:?" has a NULL part`, lca.ErrBadGraph},
		{"INSERT INTO edges VALUES (1, 2, 'a:b')", "from=src&to=k,dst", "1", `"a?b:2"`, lca.ErrBadGraph},
	} {
		d := newDatabase(t)
		d.Exec(`CREATE TABLE edges (src int, dst int, k text); INSERT INTO edges VALUES (1, 2, 'a');
			CREATE TABLE decided (src int, dst int, decision text); CREATE TABLE nodes (id int, k text);` + c.sql)
		g := d.open("table=edges&"+c.options, "")
		_, err := neighbors(t.Context(), g, c.ask)
		wantFault(t, err, c.kind, c.words)
		_, err = readAll(t, g)
		wantFault(t, err, c.kind, c.words)
	}
	d := newDatabase(t)
	d.Exec("CREATE TABLE edges (src int, dst int, k text); CREATE TABLE nodes AS SELECT 1 AS id")
	for options, words := range map[string]string{"decisions=nodes": "the same end columns", composite + "&vertices=nodes": `not of the form "k:src"`} {
		_, err := postgres.Open(t.Context(), d.url("table=edges&"+options), "")
		wantFault(t, err, lca.ErrBadGraph, words)
	}
}
