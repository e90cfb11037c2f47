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
	// Install adds the log and its triggers first, unless they are in order. A follower keeps them so.
	Install bool
	// Watch holds, as TABLE.COLUMN, the ids in the tables under a view.
	Watch []string
	// Events starts the feed, which every later run keeps. EventsAge, unless 0, sets how long events stay.
	Events    bool
	EventsAge time.Duration
	// Published says that the subscribers of any publication are ready for sync's tables.
	Published bool

	conn *connection // nil until it is needed, and after an error
	// last is the record of the last run that committed, and opened says that a run has opened the graph.
	last    record
	opened  bool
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
	const tries = 6 // A TRUNCATE ends the snapshots that are older.
	for range tries {
		if err = s.use(ctx, s.run); !errors.Is(err, lca.ErrSnapshotExpired) && !errors.Is(err, errSetUp) {
			break
		}
	}
	if isSlip := syncer.IsMistake(err) && s.last.Options == nil; err != nil && s.Found && !isSlip {
		ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
		defer cancel()
		_ = s.use(ctx, func(ctx context.Context) error { s.conn.recordStuck(ctx, err); return nil })
	}
	return err
}

// turn is the state of a transaction that has the table to itself.
type turn struct {
	*watching
	graph *postgres.Graph
	found *catalogue
	// watch is the Sync's Watch, or the one that is stored.
	watch []string
}

// begin waits for the turn, and opens the graph at the transaction's snapshot. The caller closes that.
func (s *Sync) begin(ctx context.Context) (*turn, error) {
	snapshot, err := s.conn.begin(ctx)
	if err != nil {
		return nil, err
	}
	t := &turn{watch: s.Watch}
	if t.found, err = s.conn.readCatalogue(ctx); err != nil {
		return nil, err
	}
	s.Found = s.Found || t.found.table != nil
	opening, cancel := context.WithTimeout(ctx, cmp.Or(s.Config.Timeout, lca.DefaultTimeout))
	defer cancel()
	if s.opened {
		opening = hclog.WithContext(opening, hclog.NewNullLogger()) // The adapter's warnings have been given.
	}
	if t.graph, err = postgres.Open(opening, s.Config.Graph, snapshot); err != nil {
		if ctx.Err() == nil && opening.Err() != nil {
			err = pgsource.Fault(lca.ErrUnavailable, "the graph did not open in time", "check for locks on its tables, or raise `timeout`")
		}
		return nil, err
	}
	s.opened = true
	if err := s.inspect(ctx, t); err != nil {
		return nil, errors.Join(err, t.graph.Close())
	}
	return t, nil
}

// inspect completes a turn whose graph is open.
func (s *Sync) inspect(ctx context.Context, t *turn) (err error) {
	source := hidden.In(t.graph).Source
	if t.watch == nil && t.found.function != nil && slices.ContainsFunc(source.Columns, isOfView) {
		t.watch = t.found.record.Watch
	}
	switch t.watching, err = s.conn.readWatching(ctx, source, t.watch); {
	case err != nil:
		return err
	case slices.ContainsFunc(t.Tables, s.conn.isOurs):
		return fmt.Errorf("%w: the graph is read from %s or its log; give `into` another name", syncer.ErrRefused, s.conn.table)
	}
	if err := s.conn.readParts(ctx, t.found, t.reading); err != nil || t.watch == nil {
		return err
	}
	if isChecked := t.found.unchanged() && t.found.gap() == "" && slices.Equal(t.watch, t.found.record.Watch); !isChecked {
		if err := s.conn.findThirdRecord(ctx, t.watching); err != nil {
			return err
		}
	}
	if t.entangled != "" {
		return fmt.Errorf("%w: %s, so an edit can change a pair of two other records; "+
			"leave out `watch` and `install`, or run `uninstall`, and `follow` compares every vertex at an interval", lca.ErrInvalidOptions, t.entangled)
	}
	return nil
}

// open starts a session on the turn's graph, and refuses to go on if another solution is stored.
func (s *Sync) open(ctx context.Context, t *turn, strategy lca.Strategy) (*syncer.Run, error) {
	config := s.Config
	if cmp.Or(config.Strategy, lca.Auto) == lca.Auto {
		config.Strategy = strategy
	}
	config.Graph, config.Oracle = "", t.graph
	var stored *syncer.Definition
	if t.found.table != nil {
		stored = &t.found.record.Definition
	}
	run, err := s.Start(ctx, config, false, s.conn.table, graphOptions(t.source), stored)
	if err != nil {
		return nil, err
	}
	if t.watch != nil && !syncer.NeedsOneEnd(run.Plan) {
		return nil, errors.Join(run.Close(), fmt.Errorf("%w: `watch` cannot tell a record's old neighbours, which this solution needs; "+
			"use greedy match or cover, or cluster with a `cut`", lca.ErrInvalidOptions))
	}
	run.Find, run.Patience = hidden.In(t.graph).Find, t.found.record.FullTime
	run.Listed = slices.ContainsFunc(t.source.Columns, func(c pgsource.Column) bool { return c.Option == "id" })
	switch {
	case t.found.gap() != "":
	case t.watch != nil:
		run.Evidence = syncer.OneEnd
	default:
		run.Evidence = syncer.BothEnds
	}
	return run, nil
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

// A run compares every vertex at once if there are more than fewTouched touched ones, and more than
// touchedPerList for each list that a bulk read is worth. On 2M pairs the two ways then cost about the same.
const fewTouched, touchedPerList = 4096, 4

// run is one transaction: it takes the log, writes the changes, and commits.
func (s *Sync) run(ctx context.Context) error {
	t, err := s.begin(ctx)
	if err != nil {
		return err
	}
	defer t.graph.Close()
	if err := s.setUp(ctx, t); err != nil {
		return err
	}
	touched, all, err := s.scope(ctx, t)
	if err != nil {
		return err
	}
	bulkCost, err := t.graph.BulkCost(ctx, math.MaxUint64)
	if err != nil {
		return err
	}
	// Left to itself, a session reads the graph in bulk so soon that the edits made meanwhile make the
	// next run do so too. The run's patience, which is measured, decides instead.
	strategy := lca.Local
	if all = all || uint64(len(touched)) > max(touchedPerList*bulkCost, fewTouched); all {
		strategy = lca.Whole
	} else if unindexed := bulkCost == 1; unindexed {
		strategy = lca.Auto
	}
	run, err := s.open(ctx, t, strategy)
	if err != nil {
		return err
	}
	defer run.Close()
	s.warnOfComparisons(ctx, t, run)

	table, err := s.prepare(ctx, t, run)
	if err != nil {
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
	if err := s.commit(ctx, t, table, run); err != nil {
		return err
	}
	s.Install = s.Install && s.follows
	if s.Report != nil {
		_ = t.graph.Close() // No snapshot is held for a slow reader.
		if err := s.deliver(ctx); err != nil {
			return err
		}
	}
	return s.Finish(ctx, run)
}

// warnOfComparisons says, once, why runs will take longer than the user may expect.
func (s *Sync) warnOfComparisons(ctx context.Context, t *turn, run *syncer.Run) {
	warn, first := hclog.FromContext(ctx).Warn, s.last.Options == nil
	switch gap := t.found.gap(); {
	case gap != "" && (t.found.log != nil || s.follows) && (first || s.last.Logged || !s.follows):
		warn(gap + ", so each run compares every vertex; give `install` to change that")
	case first && s.follows && !s.Local():
		warn(fmt.Sprintf("an edit can change the answers of %s %s anywhere, so each one makes `follow` compare every vertex",
			run.Plan.Problem, run.Plan.Algorithm))
	case first && t.watch != nil && !run.Listed:
		warn("a record leaves the graph unseen with its last pair, so an update or a delete compares every vertex; name the records with `vertices` to avoid that")
	}
}

// scope takes the log, and returns the touched vertices, or that everything has to be compared.
func (s *Sync) scope(ctx context.Context, t *turn) (touched []string, all bool, err error) {
	if t.found.log != nil {
		if touched, all, err = s.conn.takeLog(ctx); err != nil {
			return nil, false, err
		}
	}
	knowsEdits := t.found.gap() == "" || t.found.log == nil && s.Touched != nil
	all = all || s.Rebuild || s.All || !knowsEdits || !t.found.unchanged()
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
	if touched = append(touched, s.Touched...); all || t.source.Rules.VertexWhere == nil {
		return touched, all, nil
	}
	// A vertex that passes or fails the conditions brings or takes its edges, whose rows have not changed.
	adjacent, err := hidden.In(t.graph).Adjacent(ctx, touched)
	return append(touched, adjacent...), false, err
}

// prepare gives a run its table, which it makes unless there is one with the right columns.
func (s *Sync) prepare(ctx context.Context, t *turn, run *syncer.Run) (*table, error) {
	table := newTable(s.conn, run.Definition.Options)
	run.Store, table.lastEntity = table, t.found.record.LastEntity
	if !table.replaces(t.found) {
		if t.found.events != nil && !t.found.edited {
			table.old = map[string]*string{}
		}
		return table, nil
	}
	if err := s.checkPublications(ctx, table.replicatedSQL(t.found)); err != nil {
		return nil, err
	}
	if err := table.inherit(ctx, t.found); err != nil {
		return nil, err
	}
	return table, table.create(ctx, t.found)
}

// commit stores all that goes with the answers of a run, and ends its transaction.
func (s *Sync) commit(ctx context.Context, t *turn, table *table, run *syncer.Run) error {
	r := t.found.record
	r.Definition, r.reading, r.Watch = run.Definition, t.reading, t.watch
	r.Fingerprint, r.Logged = t.found.fingerprint, t.found.gap() == ""
	r.FullTime, r.EventsAge = cmp.Or(run.FullTime, r.FullTime), cmp.Or(s.EventsAge, r.EventsAge)
	if table.created {
		if err := table.finish(ctx); err != nil {
			return err
		}
		found, err := s.conn.survey(ctx, t.reading) // The fingerprint covers the table itself.
		if err != nil {
			return err
		}
		r.Fingerprint = found.fingerprint
	}
	events, err := table.regroup(ctx, t.found.edited)
	if r.LastEntity = table.lastEntity; err == nil && t.found.events != nil {
		err = feed{table, &r.LastEvent}.append(ctx, events, r.EventsAge)
	}
	if err != nil {
		return err
	}
	if err := s.conn.keepChanges(ctx, run.TakeChanges()); err != nil {
		return err
	}
	sql := []string{s.conn.recordSQL(r)}
	if t.found.log != nil && !r.Logged {
		sql = append(sql, "INSERT INTO "+s.conn.log+" (vertex) VALUES (NULL)") // An empty log would say that the table is current.
	}
	if err := s.conn.commit(ctx, sql...); err != nil {
		return err
	}
	s.last = r
	return nil
}
