package main

import (
	"bufio"
	"context"
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"
)

// syncTable is a table of random scored pairs, with a mean degree of 10, in a schema of its own.
type syncTable struct {
	command
	conn     *pgx.Conn
	server   string
	vertices int
}

func syncing(r *run) {
	const (
		sooner = "`sync` after 100 edits of 2M rows: times sooner than copying out, solving and storing again"
		growth = "`sync` after 100 edits: time on 2M rows over time on 200,000"
	)
	server := os.Getenv("NEARSIGHT_TEST_POSTGRES")
	if server == "" {
		r.recordUnless("NEARSIGHT_TEST_POSTGRES names no server", sooner, 0, atLeast(20))
		r.recordUnless("NEARSIGHT_TEST_POSTGRES names no server", growth, 0, atMost(2))
		return
	}
	c := r.buildCommand()
	small, large := c.measureSync(server, r.scaled(200_000)), c.measureSync(server, r.scaled(2_000_000))
	r.record(sooner, large[solveAgain]/large[catchUp], atLeast(20))
	r.record(growth, large[catchUp]/small[catchUp], atMost(2))
	var rows []string
	for _, name := range syncFigures {
		rows = append(rows, row(name, number(small[name]), number(large[name])))
	}
	r.table([]string{"", "200,000 rows", "2M rows"}, rows)
}

const (
	solveAgain    = "`COPY` piped into `match --all`, and its answers into a new table, ms"
	solveInPlace  = "`match --all` on the table, which stores nothing, ms"
	firstFill     = "the first `sync`, ms"
	catchUp       = "`sync` after 100 edits, ms"
	overInPlace   = "the same: times sooner than `match --all` on the table"
	followBatch   = "`--follow`: from the commit of 100 edits to their changes, ms"
	followOne     = "`--follow`: the same for one edit, ms"
	followRate    = "`--follow`: edits a second, from four clients"
	followLag     = "`--follow`: from the last of those to an empty log, ms"
	insertPlain   = "a transaction that inserts one row, µs"
	insertLogged  = "the same with the triggers"
	bulkPlain     = "each row of a bulk insert, µs"
	bulkLogged    = "the same with the triggers, µs"
	microseconds  = 1e6
	milliseconds  = 1e3
	editsPerBatch = 100
)

var syncFigures = []string{
	solveAgain, solveInPlace, firstFill, catchUp, overInPlace, followBatch, followOne, followRate, followLag,
	insertPlain, insertLogged, bulkPlain, bulkLogged,
}

// newSyncTable makes a schema with the table edges, which the statement fills. The caller drops it.
func (c command) newSyncTable(server string, vertices int, fill func(*syncTable) string) (t *syncTable, drop func()) {
	schema := "nearsight_" + strings.ToLower(rand.Text())
	separator := "?"
	if strings.Contains(server, "?") {
		separator = "&"
	}
	t = &syncTable{command: c, server: server + separator + "search_path=" + schema, vertices: vertices}
	t.conn = must(pgx.Connect(c.ctx, t.server))
	t.sql("CREATE SCHEMA " + schema + "; SELECT setseed(0); CREATE TABLE edges (src bigint, dst bigint, w real); " + fill(t) +
		"; CREATE INDEX ON edges (src); CREATE INDEX ON edges (dst)")
	t.sql("VACUUM ANALYZE edges")
	return t, func() {
		_, _ = t.conn.Exec(context.Background(), "DROP SCHEMA "+schema+" CASCADE")
		_ = t.conn.Close(context.Background())
	}
}

func (c command) measureSync(server string, rows int) map[string]float64 {
	t, drop := c.newSyncTable(server, rows/5, func(t *syncTable) string { return t.insert(rows) })
	defer drop()
	figures := map[string]float64{solveAgain: milliseconds * median(3, t.copyAndSolve)}
	figures[solveInPlace] = milliseconds * median(3, func() float64 { return c.time("match", "--all", "--graph", t.server+"&table=edges&weight=w") })
	figures[insertPlain], figures[bulkPlain] = t.writerCosts()
	figures[firstFill] = milliseconds * c.time(t.sync("--install")...)
	figures[insertLogged], figures[bulkLogged] = t.writerCosts()
	c.time(t.sync()...)
	t.sql("VACUUM links_nearsight_log")
	figures[catchUp] = milliseconds * median(9, func() float64 {
		t.sql(t.batch())
		return c.time(t.sync()...)
	})
	figures[overInPlace] = figures[solveInPlace] / figures[catchUp]
	t.follow(figures)
	return figures
}

func (t *syncTable) sql(statements string) { must(t.conn.Exec(t.ctx, statements)) }

func (t *syncTable) sync(flags ...string) []string {
	return t.syncOf("match", flags...)
}

// syncOf returns the arguments for a problem, which may be followed by its flags.
func (t *syncTable) syncOf(problem string, flags ...string) []string {
	return slices.Concat([]string{"sync"}, strings.Fields(problem), []string{"--graph", t.server + "&table=edges&weight=w", "--into", "links"}, flags)
}

func (t *syncTable) insert(rows int) string {
	return fmt.Sprintf("INSERT INTO edges SELECT random() * %d, random() * %[1]d, random() FROM generate_series(1, %d)", t.vertices, rows)
}

// batch is one transaction that deletes 50 rows and inserts 50.
func (t *syncTable) batch() string {
	return fmt.Sprintf(`DELETE FROM edges WHERE ctid = ANY (ARRAY(
		SELECT (SELECT ctid FROM edges WHERE src >= v ORDER BY src LIMIT 1) FROM (SELECT (random() * %d)::bigint FROM generate_series(1, %d)) r(v))); %s`,
		t.vertices, editsPerBatch/2, t.insert(editsPerBatch/2))
}

// copyAndSolve is what a user without sync does. It builds the key last, which is the faster way.
func (t *syncTable) copyAndSolve() float64 {
	defer t.sql("DROP TABLE again")
	return seconds(func() {
		cmd := exec.CommandContext(t.ctx, t.path, "match", "--graph", "-", "--weight", "3", "--sides", "none", "--all")
		in, out := must(cmd.StdinPipe()), must(cmd.StdoutPipe())
		check(cmd.Start())
		must(t.conn.PgConn().CopyTo(t.ctx, in, "COPY edges TO STDOUT"))
		check(in.Close())
		t.sql("CREATE TABLE again (vertex bigint NOT NULL, answer bigint)")
		must(t.conn.PgConn().CopyFrom(t.ctx, out, "COPY again FROM STDIN (NULL '')"))
		check(cmd.Wait())
		t.sql("ALTER TABLE again ADD PRIMARY KEY (vertex)")
	})
}

// writerCosts returns the microseconds of a transaction that inserts one row, and of one row among many.
func (t *syncTable) writerCosts() (single, bulk float64) {
	singles, rows := t.scaled(400), t.scaled(5000)
	single = median(5, func() float64 {
		return seconds(func() {
			for range singles {
				t.sql(t.insert(1))
			}
		})
	})
	bulk = median(5, func() float64 {
		defer t.sql("ROLLBACK")
		return seconds(func() { t.sql("BEGIN; " + t.insert(rows)) })
	})
	return microseconds * single / float64(singles), microseconds * bulk / float64(rows)
}

// follow measures a follower. Each timed transaction also adds a new vertex, whose line shows that it is stored.
func (t *syncTable) follow(figures map[string]float64) {
	ctx, stop := context.WithCancel(t.ctx)
	cmd := exec.CommandContext(ctx, t.path, t.sync("--follow", "--changes")...)
	cmd.Stderr = os.Stderr
	lines, marks := bufio.NewScanner(must(cmd.StdoutPipe())), make(chan struct{}, 1)
	check(cmd.Start())
	defer func() {
		stop()
		_ = cmd.Wait() // It was killed.
	}()
	go func() {
		defer close(marks)
		for lines.Scan() {
			// A marked vertex has further lines when its partner changes.
			if strings.HasPrefix(lines.Text(), "99999999999") && strings.Contains(lines.Text(), "\t\\N\t") {
				marks <- struct{}{}
			}
		}
	}()
	var marked int
	delay := func(edits string) float64 {
		marked++
		t.sql(fmt.Sprintf("%s; INSERT INTO edges VALUES (99999999999%d, random() * %d, random())", edits, marked, t.vertices))
		start := time.Now()
		if _, running := <-marks; !running {
			check(fmt.Errorf("%s has ended", cmd.Path))
		}
		return time.Since(start).Seconds()
	}
	delay("")
	figures[followOne] = milliseconds * median(t.scaled(51), func() float64 { return delay("") })
	figures[followBatch] = milliseconds * median(9, func() float64 { return delay(t.batch()) })

	edits, start := t.scaled(20_000), time.Now()
	var clients errgroup.Group
	for range 4 {
		conn := must(pgx.Connect(t.ctx, t.server))
		defer conn.Close(context.Background())
		clients.Go(func() (err error) {
			for i := 0; i < edits/4 && err == nil; i++ {
				_, err = conn.Exec(t.ctx, t.insert(1))
			}
			return err
		})
	}
	check(clients.Wait())
	figures[followLag] = milliseconds * delay("")
	figures[followRate] = float64(edits) / time.Since(start).Seconds()
}
