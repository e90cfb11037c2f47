package main

import (
	"bufio"
	"context"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"
)

var followed = []string{"cluster", "cluster --cut 0.5", "match"}

// syncCost measures what following a table costs its writers, and whether it keeps up with them.
func syncCost(r *run) {
	const (
		commits = "Commits a second from 32 writers: with the triggers over without"
		runTime = "A run of `sync %s --follow` at 1,000 edits a second on 2M pairs, ms"
		chain   = "`sync match` after one edit atop a chain of 5,000: time over that of `--all`"
	)
	server := os.Getenv("NEARSIGHT_TEST_POSTGRES")
	if server == "" {
		r.recordUnless("NEARSIGHT_TEST_POSTGRES names no server", commits, 0, atLeast(0.65))
		return
	}
	c, vertices := r.buildCommand(), r.scaled(900_000)
	// Entities are near-cliques of 2 to 9 records, and a few pairs are noise.
	t, drop := c.newSyncTable(server, vertices, func(*syncTable) string {
		return fmt.Sprintf(`INSERT INTO edges SELECT * FROM (
			SELECT u, v, 0.6 + 0.4 * random() FROM generate_series(0, %d - 1) u, generate_series(u + 1, u / 11 * 11 + 10) v
			WHERE (u %% 11 <= u / 11 %% 7 + 1) = (v %% 11 <= v / 11 %% 7 + 1) AND random() < 0.85
			UNION ALL SELECT random() * %[1]d, random() * %[1]d, 0.3 + 0.4 * random() FROM generate_series(1, %[1]d / 20)) e ORDER BY random()`, vertices)
	})
	defer drop()
	var fsync, unsafe string
	if check(t.conn.QueryRow(r.ctx, "SHOW fsync").Scan(&fsync)); fsync != "on" {
		unsafe = "the server has `fsync` off"
	}
	span := time.Duration(r.scaled(8000)) * time.Millisecond

	var rows []string
	for _, problem := range followed {
		times := t.runTimes(problem, span)
		typical := times[len(times)/2]
		r.recordUnless(unsafe, fmt.Sprintf(runTime, problem), typical, atMost(100))
		rows = append(rows, row("`"+problem+"`", number(typical), number(times[len(times)-1])))
	}
	r.table([]string{"`--follow` at 1,000 edits a second", "Median run, ms", "Longest run, ms"}, rows, unsafe)
	r.recordUnless(unsafe, commits, median(5, func() float64 {
		c.time(t.sync("--install")...)
		logged := t.write(32, 0, span/4)
		c.time(t.sync("--uninstall")...)
		return logged / t.write(32, 0, span/4)
	}), atLeast(0.65))
	r.record(chain, c.chainCost(server), atMost(3))
}

// write edits the table for a while, at a rate a second unless that is 0, and returns the rate that it reached.
// An edit is one transaction, which adds a pair of nearby records or gives one another score.
func (t *syncTable) write(clients int, rate float64, span time.Duration) float64 {
	conns := make([]*pgx.Conn, clients)
	for i := range conns {
		conns[i] = must(pgx.Connect(t.ctx, t.server))
		defer conns[i].Close(context.Background())
	}
	var writers errgroup.Group
	var edits atomic.Int64
	start := time.Now()
	for _, conn := range conns {
		writers.Go(func() (err error) {
			for err == nil && (time.Since(start) < span || edits.Load() == 0) {
				n, sql := edits.Add(1), "INSERT INTO edges VALUES ($1, $1::bigint + 1 + (random() * 2)::int, random())"
				if n%2 == 0 {
					sql = "UPDATE edges SET w = random() WHERE ctid = (SELECT ctid FROM edges WHERE src >= $1 ORDER BY src LIMIT 1)"
				}
				if rate > 0 {
					time.Sleep(time.Duration(float64(n)/rate*float64(time.Second)) - time.Since(start))
				}
				_, err = conn.Exec(t.ctx, sql, rand.IntN(t.vertices))
			}
			return err
		})
	}
	check(writers.Wait())
	return float64(edits.Load()) / time.Since(start).Seconds()
}

var tookPattern = regexp.MustCompile(`took=([^)]+)`)

// runTimes returns, in ascending order, the milliseconds of a follower's runs under steady edits.
func (t *syncTable) runTimes(problem string, span time.Duration) (times []float64) {
	t.time(t.syncOf(problem, "--install", "--rebuild")...)
	ctx, stop := context.WithCancel(t.ctx)
	defer stop()
	cmd := exec.CommandContext(ctx, t.path, t.syncOf(problem, "--follow", "--log-level", "info")...)
	lines := bufio.NewScanner(must(cmd.StderrPipe()))
	check(cmd.Start())
	nextRun := func() bool {
		for lines.Scan() {
			if took := tookPattern.FindStringSubmatch(lines.Text()); took != nil {
				times = append(times, milliseconds*must(time.ParseDuration(took[1])).Seconds())
				return true
			}
		}
		return false
	}
	if !nextRun() {
		check(fmt.Errorf("%s made no run: %w", cmd.Path, cmd.Wait()))
	}
	var reader errgroup.Group
	reader.Go(func() error {
		for nextRun() {
		}
		return cmd.Wait()
	})
	t.write(8, 1000, span)
	t.time(t.syncOf(problem)...) // This waits for the run that is under way.
	time.Sleep(200 * time.Millisecond)
	stop()
	_ = reader.Wait() // It was killed.
	slices.Sort(times)
	return times
}

// chainCost adds a heaviest edge to a path of rising weights, which changes every partner.
func (c command) chainCost(server string) float64 {
	top := c.scaled(5000)
	t, drop := c.newSyncTable(server, top, func(*syncTable) string {
		return fmt.Sprintf("INSERT INTO edges SELECT i, i + 1, i FROM generate_series(1, %d) i", top)
	})
	defer drop()
	c.time(t.sync("--install")...)
	edit := func(flags ...string) float64 {
		top++
		t.sql(fmt.Sprintf("INSERT INTO edges VALUES (%d, %[1]d + 1, %[1]d)", top))
		return c.time(t.sync(flags...)...)
	}
	return median(5, func() float64 { return edit() / edit("--all") })
}
