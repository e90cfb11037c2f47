package main

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/lca"
)

const (
	postgresRows = 2_000_000
	musae        = "musae_git_edges.csv"
)

// database is a schema of a benchmark's own, on the server that NEARSIGHT_TEST_POSTGRES names.
type database struct {
	*run
	conn        *pgx.Conn
	url, schema string
}

// database returns a new schema, which the caller drops, or the reason why there is none.
func (r *run) database() (d *database, reason string) {
	d = &database{run: r, url: os.Getenv("NEARSIGHT_TEST_POSTGRES"), schema: "nearsight_" + strings.ToLower(rand.Text())}
	if d.url == "" {
		return nil, "NEARSIGHT_TEST_POSTGRES is not set"
	}
	separator := "?"
	if strings.Contains(d.url, "?") {
		separator = "&"
	}
	d.url += separator + "search_path=" + d.schema
	d.conn = must(pgx.Connect(r.ctx, d.url))
	d.sql("CREATE SCHEMA " + d.schema)
	return d, ""
}

func (d *database) sql(statements string) { must(d.conn.Exec(d.ctx, statements)) }

func (d *database) drop() {
	_, _ = d.conn.Exec(context.Background(), "DROP SCHEMA "+d.schema+" CASCADE")
	_ = d.conn.Close(context.Background())
}

// store replaces the table edges(src, dst) with a row for each edge of a graph, in random order, and
// gives it the two indexes that the docs recommend.
func (d *database) store(g graph) (url string) {
	var rows [][2]lca.Vertex
	vertices := d.vertices(g)
	for i, list := range must(g.Neighbors(d.ctx, vertices)) {
		for _, v := range list {
			if u := vertices[i]; u < v {
				rows = append(rows, [2]lca.Vertex{u, v})
			}
		}
	}
	newRandom(3).Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	var text bytes.Buffer
	for i, ends := range rows {
		fmt.Fprintf(&text, "%d\t%d\n", ends[i%2], ends[1-i%2])
	}
	d.sql("DROP TABLE IF EXISTS edges; CREATE TABLE edges (src bigint, dst bigint)")
	must(d.conn.PgConn().CopyFrom(d.ctx, &text, "COPY edges FROM STDIN"))
	return d.index("edges")
}

// derive replaces the table derived with the given columns of edges.
func (d *database) derive(columns string) (url string) {
	d.sql("DROP TABLE IF EXISTS derived; SELECT setseed(0); CREATE TABLE derived AS SELECT " + columns + " FROM edges")
	return d.index("derived")
}

func (d *database) index(table string) (url string) {
	d.sql(fmt.Sprintf("CREATE INDEX ON %[1]s (src, dst); CREATE INDEX ON %[1]s (dst, src)", table))
	d.sql("VACUUM ANALYZE " + table)
	d.sql("CHECKPOINT") // One would otherwise run beside the measurement.
	return d.url + "&table=" + table
}

// exportTimes holds the seconds of psql's \copy piped into match --all, and three commands' as multiples of that.
type exportTimes struct{ seconds, match, info, estimate float64 }

// againstExport runs the four in turns, and checks that the two ways give one matching.
func (d *database) againstExport(c command, url, table string, flags ...string) exportTimes {
	config := d.conn.Config()
	environment := append(os.Environ(), "NEARSIGHT_GRAPH="+url, "PGHOST="+config.Host, "PGPORT="+strconv.Itoa(int(config.Port)),
		"PGUSER="+config.User, "PGPASSWORD="+config.Password, "PGDATABASE="+config.Database)
	if config.TLSConfig == nil {
		environment = append(environment, "PGSSLMODE=disable")
	}
	output := filepath.Join(d.temp, "answers.tsv")
	shell := func(script string) float64 {
		cmd := exec.CommandContext(d.ctx, "bash", slices.Concat([]string{"-o", "pipefail", "-c", script + ` >"$OUT"`, c.path}, flags)...)
		cmd.Env = append(slices.Clip(environment), "OUT="+output)
		return seconds(func() {
			if complaint, err := cmd.CombinedOutput(); err != nil {
				check(fmt.Errorf("%s: %w: %s", script, err, complaint))
			}
		})
	}
	var export, match, info, estimate []float64
	for range 5 {
		took := shell(`psql -X -c '\copy ` + d.schema + "." + table + ` to stdout' | "$0" match --graph - --all "$@"`)
		want := must(os.ReadFile(output))
		export, match = append(export, took), append(match, shell(`"$0" match --all`)/took)
		if !bytes.Equal(must(os.ReadFile(output)), want) {
			check(fmt.Errorf("the matching of %s differs from that of its export", table))
		}
		info, estimate = append(info, shell(`"$0" info`)/took), append(estimate, shell(`"$0" estimate match`)/took)
	}
	return exportTimes{middle(export), middle(match), middle(info), middle(estimate)}
}

func postgresAll(r *run) {
	var (
		plain  exportTimes
		rows   []string
		reason string
	)
	if _, err := exec.LookPath("psql"); err != nil {
		reason = "psql is not installed"
	}
	graphs, absent := r.realGraphs("Email-Enron.txt", musae)
	d, noServer := r.database()
	if d != nil {
		defer d.drop()
	}
	if reason = cmp.Or(noServer, reason); reason == "" {
		c := r.buildCommand()
		measure := func(name, url, table string, flags ...string) exportTimes {
			var n int
			check(d.conn.QueryRow(r.ctx, "SELECT count(*) FROM "+table).Scan(&n))
			t := d.againstExport(c, url, table, flags...)
			rows = append(rows, row(name, count(n), number(t.seconds), number(t.match), number(t.info), number(t.estimate)))
			return t
		}
		plain = measure("random", d.store(r.random(r.scaled(postgresRows/5))), "edges")
		measure("random, with weights", d.derive("src, dst, round(random()::numeric, 4)::float8 AS w")+"&weight=w", "derived", "--weight", "3")
		measure("random, with names", d.derive("'user-' || src AS src, 'user-' || dst AS dst"), "derived")
		for _, entry := range graphs {
			g := r.load(entry)
			measure(entry.file, d.store(g), "edges")
			copies := max(1, r.scaled(postgresRows)/int(r.info(g).Edges))
			measure(fmt.Sprintf("%s × %d", entry.file, copies), d.store(r.copies(g, copies)), "edges")
		}
	}
	r.recordUnless(reason, "`match --all` on PostgreSQL, 2,000,000 rows: time as a multiple of `\\copy` piped into it", plain.match, atMost(1.3))
	r.recordUnless(reason, "`info` there, against the same", plain.info, atMost(1))
	r.recordUnless(reason, "`estimate match` there, against the same", plain.estimate, atMost(1))
	r.table([]string{"Graph", "Rows", "`\\copy` piped into `match --all`, s", "`match --all`", "`info`", "`estimate match`"}, rows, reason, absent)
}

// askPostgres asks one batch in a new session. Its seconds leave out opening the graph.
func (r *run) askPostgres(url string, strategy lca.Strategy, problem lca.Problem, vertices []lca.Vertex) (trips, took float64, answers lca.Answers) {
	g := must(postgres.Open(r.ctx, url, ""))
	defer g.Close()
	s := session{must(lca.NewProvider().Open(r.ctx, lca.Config{Oracle: g, Strategy: strategy})), r.ctx}
	defer s.Close()
	took = seconds(func() { answers = s.ask(lca.NewQuery(problem), vertices) })
	return float64(s.stats().RoundTrips + s.stats().SetupRoundTrips), took, answers
}

// postgresTrips measures the longest searches that the real graphs have.
func postgresTrips(r *run) {
	var (
		hubs, batch float64
		rows        []string
	)
	graphs, absent := r.realGraphs("Email-Enron.txt", musae)
	d, reason := r.database()
	if d != nil {
		defer d.drop()
	} else {
		graphs = nil
	}
	for _, entry := range graphs {
		g := r.load(entry)
		url, inMemory := d.store(g), r.open(g, lca.DefaultCacheSize)
		// Each cell has the greatest figures of its batches.
		measure := func(name string, batches [][]lca.Vertex) (auto float64) {
			cells := []string{entry.file, name}
			for _, strategy := range []lca.Strategy{lca.Local, lca.Auto} {
				var most, longest float64
				for _, vertices := range batches {
					trips, took, answers := r.askPostgres(url, strategy, lca.Color, vertices)
					if !slices.Equal(answers.Colors, inMemory.ask(lca.NewQuery(lca.Color), vertices).Colors) {
						check(fmt.Errorf("the colours of %s differ from the file's", entry.file))
					}
					most, longest = max(most, trips), max(longest, took)
				}
				auto, cells = most, append(cells, number(most), number(longest))
			}
			rows = append(rows, row(cells...))
			return auto
		}
		byDegree := r.vertices(g)
		lists := must(g.Neighbors(r.ctx, byDegree))
		degrees := map[lca.Vertex]int{}
		for i, v := range byDegree {
			degrees[v] = len(lists[i])
		}
		slices.SortStableFunc(byDegree, func(u, v lca.Vertex) int { return degrees[v] - degrees[u] })
		forHubs := measure("each of the 5 largest hubs, alone", slices.Collect(slices.Chunk(byDegree[:5], 1)))
		forBatch := measure("1,000 random vertices, 3 times", slices.Collect(slices.Chunk(r.shuffled(g)[:3000], 1000)))
		if check(inMemory.Close()); entry.file == musae {
			hubs, batch = forHubs, forBatch
		}
	}
	missing := reason
	if missing == "" && hubs == 0 {
		missing = absent
	}
	r.recordUnless(missing, "The colour of one of the 5 largest hubs of "+musae+", from PostgreSQL: most round trips", hubs, atMost(150))
	r.recordUnless(missing, "1,000 colours there: most round trips", batch, atMost(200))
	r.table([]string{"Graph", "Colours of", "`local`: round trips", "Seconds", "`auto`: round trips", "Seconds"}, rows, reason, absent)
}

// postgresShare times each strategy against the share of the vertices asked.
func postgresShare(r *run) {
	var (
		worst float64
		rows  []string
	)
	graphs, absent := r.realGraphs("Email-Enron.txt", musae)
	d, reason := r.database()
	measure := func(name string, g graph) {
		// A table of edges has no isolated vertex.
		url, vertices := d.store(g), slices.DeleteFunc(r.shuffled(g), func(v lca.Vertex) bool { return len(must(g.AppendNeighbors(nil, v))) == 0 })
		for _, share := range []float64{0.0001, 0.001, 0.003, 0.01, 0.03, 0.1} {
			asked := vertices[:max(1, int(share*float64(len(vertices))))]
			took := func(strategy lca.Strategy) float64 {
				return median(3, func() float64 {
					_, took, _ := r.askPostgres(url, strategy, lca.Match, asked)
					return took
				})
			}
			local, whole, auto := took(lca.Local), took(lca.Whole), took(lca.Auto)
			worst = max(worst, auto/min(local, whole))
			rows = append(rows, row(name, percent(share), number(local/whole), number(auto/min(local, whole))))
		}
	}
	if d != nil {
		defer d.drop()
		measure("random, 2,000,000 rows", r.random(r.scaled(postgresRows/5)))
		for _, entry := range graphs {
			measure(entry.file, r.load(entry))
		}
	}
	r.recordUnless(reason, "`match` on PostgreSQL, any share of the vertices: most time of `auto`, as a multiple of the better strategy", worst, atMost(2.5))
	r.table([]string{"Graph", "Vertices asked", "`local`, as a multiple of `whole`", "`auto`, as a multiple of the better"}, rows, reason, absent)
}
