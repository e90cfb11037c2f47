// Package pgsync keeps a solution in a PostgreSQL table, beside the graph. It is the only code that
// writes to PostgreSQL. docs/sync.md describes what it stores.
package pgsync

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/jackc/pgx/v5"

	"github.com/nearsight/nearsight/adapters/postgres"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/internal/backend/pgsource"
	"github.com/nearsight/nearsight/internal/base/hidden"
	"github.com/nearsight/nearsight/lca"
)

// Sync keeps one solution. Warnings go to the hclog logger of the context. It is not safe for
// concurrent use, but any number of Syncs, in any processes, take turns on one table.
type Sync struct {
	syncer.Job
	// Install adds the log and its triggers first, unless they are in order.
	Install bool

	conn *connection // nil until it is needed, and after an error
	// columns and seen are the graph's columns, and the fingerprint, as of the last run that committed.
	columns []watched
	seen    string
	// recheck is when a follower runs again even if the log is empty. It is zero unless the log has a gap.
	recheck time.Time
	// follows says that a run needs a log.
	follows bool
}

// Close closes the connections.
func (s *Sync) Close() {
	if s.conn != nil {
		s.conn.close()
		s.conn = nil
	}
}

// use calls work with a connection, which it closes if that fails.
func (s *Sync) use(ctx context.Context, work func(context.Context) error) (err error) {
	if s.conn == nil {
		if s.conn, err = connect(ctx, s.Config.Graph, s.Into); err != nil {
			return err
		}
	}
	if err = work(ctx); err != nil {
		s.Close()
	}
	return err
}

// Once brings the table up to the graph as it is now, in one transaction.
func (s *Sync) Once(ctx context.Context) (err error) {
	if s.Install {
		if err := s.use(ctx, s.install); err != nil {
			return err
		}
		s.Install = false
	}
	const tries = 5 // A TRUNCATE ends the snapshots that are older.
	for range tries {
		if err = s.use(ctx, s.run); !errors.Is(err, lca.ErrSnapshotExpired) {
			break
		}
	}
	return err
}

// turn is the state of a transaction that has the table to itself.
type turn struct {
	graph   *postgres.Graph
	source  pgsource.Source
	columns []watched
	found   *catalogue
}

// begin waits for the turn, and opens the graph at the transaction's snapshot. The caller closes that.
func (s *Sync) begin(ctx context.Context) (*turn, error) {
	snapshot, err := s.conn.begin(ctx)
	if err != nil {
		return nil, err
	}
	opening, cancel := context.WithTimeout(ctx, cmp.Or(s.Config.Timeout, lca.DefaultTimeout))
	defer cancel()
	if s.columns != nil {
		opening = hclog.WithContext(opening, hclog.NewNullLogger()) // The adapter's warnings have been given.
	}
	t := new(turn)
	if t.graph, err = postgres.Open(opening, s.Config.Graph, snapshot); err != nil {
		if ctx.Err() == nil && opening.Err() != nil {
			err = pgsource.Fault(lca.ErrUnavailable, "the graph did not open in time", "check for locks on its tables, or raise `timeout`")
		}
		return nil, err
	}
	t.source = hidden.In(t.graph).Source
	t.columns = watchedIn(t.source)
	if t.found, err = s.conn.readCatalogue(ctx, t.columns); err == nil && slices.ContainsFunc(tablesOf(t.columns), s.conn.isOurs) {
		err = fmt.Errorf("%w: the graph is read from %s or its log; give `into` another name", syncer.ErrRefused, s.conn.table)
	}
	if err != nil {
		return nil, errors.Join(err, t.graph.Close())
	}
	s.columns = t.columns
	return t, nil
}

// open starts a session on the turn's graph, and refuses to go on if another solution is stored.
func (s *Sync) open(ctx context.Context, t *turn, all bool) (*syncer.Run, error) {
	config := s.Config
	config.Graph, config.Oracle = "", t.graph
	var stored *syncer.Definition
	if t.found.solution != nil {
		stored = &t.found.solution.Definition
	}
	run, err := s.Start(ctx, config, all, s.conn.table, graphOptions(t.source), stored)
	if err == nil {
		run.Find = hidden.In(t.graph).Find
	}
	return run, err
}

// graphOptions returns the graph's share of a definition, in one spelling. It has nothing of the connection.
func graphOptions(source pgsource.Source) map[string]string {
	options := syncer.RuleOptions(source.Rules)
	options["id-type"] = idType(source)
	for _, c := range source.Columns {
		options[c.Option] = strings.TrimPrefix(options[c.Option]+","+c.Table+"."+quoteIfOdd(c.Name), ",")
	}
	return options
}

func quoteIfOdd(name string) string {
	if strings.Trim(name, "abcdefghijklmnopqrstuvwxyz0123456789_") == "" {
		return name
	}
	return pgx.Identifier{name}.Sanitize()
}

// A run reads at least about listsPerTouched lists for each touched vertex. It reads the graph in bulk
// if that costs less, unless they are few anyway.
const listsPerTouched, fewLists = 4, 4096

// run is one transaction: it takes the log, writes the changes, and commits.
func (s *Sync) run(ctx context.Context) error {
	t, err := s.begin(ctx)
	if err != nil {
		return err
	}
	defer t.graph.Close()
	touched, all, err := s.scope(ctx, t)
	if err != nil {
		return err
	}
	bulkCost, err := t.graph.BulkCost(ctx, math.MaxUint64)
	if err != nil {
		return err
	}
	run, err := s.open(ctx, t, all || listsPerTouched*uint64(len(touched)) > max(bulkCost, fewLists))
	if err != nil {
		return err
	}
	defer run.Close()
	if s.follows && s.seen == "" && !s.Local() {
		hclog.FromContext(ctx).Warn(fmt.Sprintf("an edit can change the answers of %s %s anywhere, so each one makes `follow` compare every vertex",
			run.Plan.Problem, run.Plan.Algorithm))
	}

	table := newTable(s.conn, s.Query.Problem, t.source)
	run.Store = table
	if t.found.gap(t.columns) == "" {
		run.Evidence = syncer.BothEnds
	}
	if err := s.prepare(ctx, table, t.found.solution, run.Definition); err != nil {
		return err
	}
	if all {
		err = run.All(ctx)
	} else {
		err = run.Touched(ctx, touched)
	}
	if err != nil {
		return err
	}
	if err := s.commit(ctx, t, table, run.Definition); err != nil {
		return err
	}
	if s.seen, s.recheck = t.found.fingerprint, (time.Time{}); t.found.gap(t.columns) != "" {
		s.recheck = time.Now().Add(restPerRun * time.Since(run.Started))
	}
	return s.Finish(ctx, run)
}

// scope takes the log, and returns the touched vertices, or that everything has to be compared.
func (s *Sync) scope(ctx context.Context, t *turn) (touched []string, all bool, err error) {
	gap := t.found.gap(t.columns)
	if s.follows && gap != "" && (s.seen == "" || t.found.log == nil) {
		return nil, false, fmt.Errorf("%w: `follow` cannot see the changes, since %s; give `install` too", lca.ErrInvalidOptions, gap)
	}
	if t.found.log != nil {
		if touched, all, err = s.conn.takeLog(ctx); err != nil {
			return nil, false, err
		}
	}
	switch {
	case t.found.solution == nil || s.Rebuild || s.All:
		all = true
	case gap == "":
		all = all || t.found.solution.Log != t.found.fingerprint
	case t.found.log != nil:
		if !s.follows || s.seen != t.found.fingerprint {
			hclog.FromContext(ctx).Warn(gap + ", so every vertex is compared; give `install` to mend that")
		}
		all = true
	default:
		all = s.Touched == nil || t.found.solution.Log != "" // A log that was removed may have had rows.
	}
	sides := t.source.Rules.Sides
	for i, label := range s.Touched {
		if !strings.HasPrefix(label, sides[0]) && !strings.HasPrefix(label, sides[1]) {
			return nil, false, fmt.Errorf("%w: the touched vertex %.200q has no side; write %.200q or %.200q",
				lca.ErrInvalidOptions, label, sides[0]+label, sides[1]+label)
		}
		if id := strings.IndexByte(label, ':') + 1; idType(t.source) == "uuid" {
			s.Touched[i] = label[:id] + strings.ToLower(label[id:])
		}
	}
	return slices.Concat(touched, s.Touched), all, nil
}

// prepare makes the table, unless there is one with the right columns. Keeping that keeps its
// indexes, grants and views, and lets readers go on.
func (s *Sync) prepare(ctx context.Context, table *table, stored *solutionComment, wanted syncer.Definition) error {
	if stored != nil {
		if !slices.ContainsFunc([]string{"problem", "id-type", "sides"}, func(name string) bool { return stored.Options[name] != wanted.Options[name] }) {
			return nil
		}
		if err := s.conn.exec(ctx, "DROP TABLE "+s.conn.table); err != nil {
			return err
		}
	}
	return table.create(ctx)
}

// commit records in the table's comment what it now holds, if that has changed, and commits.
func (s *Sync) commit(ctx context.Context, t *turn, table *table, definition syncer.Definition) (err error) {
	comment := solutionComment{Definition: definition}
	write := func() error { return s.conn.exec(ctx, commentSQL("TABLE "+s.conn.table, comment)) }
	if table.created {
		if err := cmp.Or(table.finish(ctx), write()); err != nil {
			return err
		}
		if t.found, err = s.conn.readCatalogue(ctx, t.columns); err != nil { // The fingerprint covers the table itself.
			return err
		}
	}
	if t.found.gap(t.columns) == "" {
		comment.Log = t.found.fingerprint
	}
	if s.Rebuild || comment.Log != t.found.solution.Log {
		if err := write(); err != nil {
			return err
		}
	}
	return s.conn.exec(ctx, "COMMIT")
}

// install adds the log in a transaction of its own, so that writers do not wait for the first fill.
func (s *Sync) install(ctx context.Context) error {
	sql, err := s.beginInstall(ctx, false)
	if err != nil {
		return err
	}
	return s.conn.exec(ctx, strings.Join(append(sql, "COMMIT"), ";\n"))
}

// beginInstall takes a turn, checks that a run would not be refused, and returns the statements that
// make the log. Unless always is set, there are none for a log that is in order.
func (s *Sync) beginInstall(ctx context.Context, always bool) ([]string, error) {
	t, err := s.begin(ctx)
	if err != nil {
		return nil, err
	}
	defer t.graph.Close()
	run, err := s.open(ctx, t, false)
	if err != nil {
		return nil, err
	}
	defer run.Close()
	if !always && t.found.gap(t.columns) == "" {
		return nil, nil
	}
	return s.conn.installSQL(t.found, t.columns)
}

// beginUninstall takes a turn, and returns the statements that remove the log. It does not open the
// graph, whose tables may be gone.
func (s *Sync) beginUninstall(ctx context.Context) ([]string, error) {
	if _, err := s.conn.begin(ctx); err != nil {
		return nil, err
	}
	found, err := s.conn.readCatalogue(ctx, nil)
	if err != nil {
		return nil, err
	}
	if found.log == nil && found.function == nil {
		hclog.FromContext(ctx).Warn(s.conn.table + " has no log, so there is nothing to remove")
	}
	return s.conn.uninstallSQL(found), nil
}

// Uninstall removes the log and its triggers. The solution stays.
func (s *Sync) Uninstall(ctx context.Context) error {
	return s.use(ctx, func(ctx context.Context) error {
		sql, err := s.beginUninstall(ctx)
		if err != nil {
			return err
		}
		return s.conn.exec(ctx, strings.Join(append(sql, "COMMIT"), ";\n"))
	})
}

// Script returns the SQL that installs the log, or that uninstalls it, and changes nothing.
func (s *Sync) Script(ctx context.Context, uninstall bool) (script string, err error) {
	err = s.use(ctx, func(ctx context.Context) (err error) {
		var sql []string
		if uninstall {
			sql, err = s.beginUninstall(ctx)
		} else {
			sql, err = s.beginInstall(ctx, true)
		}
		if err != nil {
			return err
		}
		script = "BEGIN;\n" + strings.Join(sql, ";\n") + ";\nCOMMIT;\n"
		return s.conn.exec(ctx, "ROLLBACK")
	})
	return script, err
}
