package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"slices"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer/dgraphsync"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/syncer/pgsync"
	"github.com/nearsight/nearsight/internal/app/answerfile"
	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

type syncCommand struct {
	queryFlags
	into                               string
	all, rebuild, changes              bool
	install, uninstall, dryRun, follow bool
	events, published, status          bool
	watch                              []string
	interval, eventsAge                time.Duration
	httpAddress                        string
}

func newSyncCommand() *cobra.Command {
	var c syncCommand
	problems := problem.Names(nil)
	checkProblem, complete := problemFirst(problems)
	cmd := &cobra.Command{
		Use:     "sync PROBLEM --graph URL --into NAME [VERTEX... | - | --all]",
		GroupID: groupWhole,
		Short:   "Store a solution in the database, and keep it current",
		Long: `Store a solution in the graph's own database, and keep it current. The first run stores
every answer, and later runs write only those that differ.

In PostgreSQL, NAME is a table with the columns vertex and answer. --install adds triggers
that log which vertices each edit touches, so that a run looks only near them. In Dgraph, NAME is
a predicate, and there is no log. With --follow, sync keeps running.

Without a log, name the touched vertices (both ends of each edited edge), or give - to read them
from standard input. Otherwise a run compares every vertex.`,
		Example: `  export NEARSIGHT_GRAPH='postgres://localhost/crm?table=pairs&from=a&to=b&weight=score&threshold=0.8'
  nearsight sync cluster --into clusters
  nearsight sync cluster --into clusters --install --follow --changes
  nearsight sync cluster --into clusters --dry-run > install.sql
  nearsight sync --into clusters --status
  nearsight sync --into clusters --uninstall
  nearsight sync match --graph 'dgraph://localhost:9080?edge=knows' --into partner 0x2a 0x2b`,
		Args: func(cmd *cobra.Command, args []string) error {
			if (c.uninstall || c.status) && len(args) == 0 {
				return c.check(cmd, nil)
			}
			if err := checkProblem(cmd, args[:min(1, len(args))]); err != nil {
				return err
			}
			return c.check(cmd, args[1:])
		},
		ValidArgsFunction: complete,
		RunE:              c.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&c.into, "into", "", "store the solution in the table or predicate `NAME`")
	flags.BoolVar(&c.all, "all", false, "compare every vertex, even if there is a log")
	flags.BoolVar(&c.rebuild, "rebuild", false, "replace a solution that was made with another problem, options or seed")
	flags.BoolVar(&c.changes, "changes", false, "print each answer that changed, once it is stored: the vertex, the old and the new")
	flags.BoolVar(&c.install, "install", false, "first add the triggers and the log of touched vertices")
	flags.StringArrayVar(&c.watch, "watch", nil, "with --install on a view, log the ids in this `TABLE.COLUMN` behind it (repeatable)")
	flags.BoolVar(&c.follow, "follow", false, "keep the solution current, until interrupted")
	flags.DurationVar(&c.interval, "interval", 0, "with --follow and no log, rest this long between comparisons (default ten times the last one, or 1s)")
	flags.StringVar(&c.httpAddress, "http", "", "with --follow, serve /healthz, /readyz and /metrics on this `ADDRESS`")
	flags.BoolVar(&c.events, "events", false, "from now on, append every change to the table NAME_events")
	flags.DurationVar(&c.eventsAge, "events-age", 0, "remove events older than this (default as in the last run, or 168h)")
	flags.BoolVar(&c.published, "published", false, "go on under a publication, whose subscribers have sync's tables")
	flags.BoolVar(&c.status, "status", false, "only print the lag, the time of the last good run, and why sync is stuck")
	flags.BoolVar(&c.uninstall, "uninstall", false, "only remove the triggers and the log; the solution stays")
	flags.BoolVar(&c.dryRun, "dry-run", false, "only print the SQL of --install, or of --uninstall")
	c.register(cmd, problems...)
	for _, name := range syncRefuses {
		flags.Lookup(name).Hidden = true
	}
	flags.Lookup("graph").Usage = "the graph's `URL`: postgres://... or dgraph://... (default $" + graphVariable + ")"
	for _, o := range option.Layout {
		flags.Lookup(o.Name).Hidden = o.Backends == option.File
	}
	return cmd
}

// syncRefuses holds the flags that make sense only for one session, where sync opens one for each run.
var syncRefuses = []string{"snapshot", "stats", "save-plan", "with", "with-vertices", "with-decisions", "without"}

var postgresOnly = []string{"install", "uninstall", "dry-run", "watch", "events", "events-age", "published"}

func (c *syncCommand) check(cmd *cobra.Command, which []string) error {
	for _, name := range syncRefuses {
		if cmd.Flags().Changed(name) {
			return usagef("sync takes no --%s, since each run reads the graph as it is then", name)
		}
	}
	runs := c.all || c.rebuild || c.follow || c.changes || c.events || len(which) > 0
	switch {
	case c.into == "":
		return usagef("say where to store the solution, with --into")
	case c.all && len(which) > 0, slices.Contains(which, "-") && len(which) > 1:
		return usagef("give only one of: vertices, - and --all")
	case c.status && (runs || c.install || c.uninstall || c.dryRun):
		return usagef("--status only reads; leave out the flags and vertices of a run")
	case !c.follow && (c.httpAddress != "" || c.interval != 0):
		return usagef("--http and --interval go only with --follow")
	case c.interval < 0 || c.eventsAge < 0:
		return usagef("--interval and --events-age cannot be negative")
	case c.uninstall && (runs || c.install):
		return usagef("--uninstall only removes the log; leave out the flags and vertices of a run")
	case c.dryRun && (c.all || c.follow || c.changes || len(which) > 0):
		return usagef("--dry-run only prints the SQL of --install or --uninstall; leave out the flags and vertices of a run")
	}
	return nil
}

func (c *syncCommand) run(cmd *cobra.Command, args []string) error {
	ctx := hclog.WithContext(cmd.Context(), c.plugin.logger())
	if len(args) > 0 { // Only --uninstall and --status do without a problem.
		if err := c.readQuery(cmd, lca.Problem(args[0])); err != nil {
			return err
		}
		args = args[1:]
	}
	var backend func(context.Context, syncer.Job) error
	switch graphname.BackendOf(c.source()).Kind {
	case graphname.Postgres:
		backend = c.syncPostgres
	case graphname.Dgraph:
		for _, name := range postgresOnly {
			if cmd.Flags().Changed(name) {
				return usagef("--%s is only for PostgreSQL; Dgraph has no triggers, so give --follow, or name the touched vertices", name)
			}
		}
		backend = c.syncDgraph
	default:
		if c.source() != "" {
			return usagef("sync stores a solution beside its graph, so --graph must be a postgres:// or dgraph:// URL; for a file, use changes")
		}
	}
	job := syncer.Job{Query: c.query, Into: c.into, Rebuild: c.rebuild, All: c.all, Interval: c.interval, Done: c.summarizer()}
	var err error
	if job.Config, err = c.config(ctx); err != nil {
		return err
	}
	if job.Touched, err = touchedLabels(ctx, args); err != nil {
		return err
	}
	if job.Provider, err = c.provider(ctx); err != nil {
		return err
	}
	defer job.Provider.Close()
	screen.busy("syncing")
	defer screen.idle()
	job.Progress = func(done int64) {
		if screen.progress("comparing", done, 0); done == 0 {
			screen.idle()
		}
	}
	if c.json || c.changes {
		job.Report = c.printChanges
	}
	if c.httpAddress != "" {
		listener, err := listen(ctx, "http", c.httpAddress)
		if err != nil {
			return err
		}
		job.Health = syncer.NewHealth()
		server := http.Server{Handler: job.Health.Handler(), ReadTimeout: 10 * time.Second}
		go func() { _ = server.Serve(listener) }() // A monitor notices if it fails.
		defer server.Close()
		screen.note("health checks and metrics are at http://%s", listener.Addr())
	}
	if err := backend(ctx, job); !c.follow || ctx.Err() == nil {
		return err
	}
	return nil // A signal is how a follower is meant to end.
}

// printStatus prints a solution's status, and fails if sync is stuck.
func (c *syncCommand) printStatus(status syncer.Status, err error) error {
	switch {
	case err != nil:
		return err
	case c.json:
		err = json.NewEncoder(&screen).Encode(status)
	default:
		status.Stuck = tidy(status.Stuck)
		_, err = io.WriteString(&screen, status.String())
	}
	if err == nil && status.Stuck != "" {
		return errors.New("the last run failed")
	}
	return err
}

// summarizer returns what is done after each run. It tells a user at a terminal what the first one
// did, and what each later one changed. In a script it says nothing of that.
func (c *syncCommand) summarizer() func(*syncer.Run) {
	runs := 0
	return func(run *syncer.Run) {
		screen.idle()
		if runs++; runs == 1 {
			noteIgnoredScores(run.Plan, run.Session.Scores())
			noteCut(c.query, run.Session.Scores())
		}
		if !showsProgress() || runs > 1 && (run.Written == 0 || c.changes || c.json) {
			return
		}
		screen.note("%s: compared %s and wrote %d in %v", run.Outcome(),
			render.Plural(run.Compared, "vertex", "vertices"), run.Written, time.Since(run.Started).Round(time.Millisecond))
		if runs == 1 && c.follow {
			screen.note("following the graph; press Ctrl-C to stop")
		}
	}
}

// provider starts a plugin only if one is named. A short run would spend much of its time on that.
func (c *syncCommand) provider(ctx context.Context) (lca.LCAProvider, error) {
	if c.plugin.path != "" || c.plugin.checksum != nil {
		return c.plugin.launch(ctx)
	}
	return lca.NewProvider(lca.WithOpener(adapters.Open), lca.WithCacheSize(c.plugin.cacheSize), lca.WithWorkMemory(cmp.Or(c.plugin.workMemory, lca.DefaultWorkMemory))), nil
}

// touchedLabels returns the vertices that the arguments name, or nil if there are no arguments.
func touchedLabels(ctx context.Context, args []string) ([]string, error) {
	if !slices.Equal(args, []string{"-"}) {
		return append([]string(nil), args...), nil
	}
	labels := []string{}
	for questions, err := range answerfile.Questions(interruptible(ctx, os.Stdin)) {
		if err != nil {
			return nil, fmt.Errorf("standard input: %w", err)
		}
		for _, question := range questions {
			labels = append(labels, question.Label)
		}
	}
	return labels, nil
}

func (c *syncCommand) syncDgraph(ctx context.Context, job syncer.Job) error {
	switch {
	case c.follow:
		return dgraphsync.Follow(ctx, job)
	case c.status:
		return c.printStatus(dgraphsync.Status(ctx, job))
	}
	return dgraphsync.Once(ctx, job)
}

func (c *syncCommand) syncPostgres(ctx context.Context, job syncer.Job) error {
	s := pgsync.Sync{Job: job, Install: c.install, Watch: c.watch, Events: c.events, EventsAge: c.eventsAge, Published: c.published}
	defer s.Close()
	switch {
	case c.dryRun:
		script, err := s.Script(ctx, c.uninstall)
		if err == nil {
			_, err = io.WriteString(&screen, script)
		}
		return err
	case c.uninstall:
		return s.Uninstall(ctx)
	case c.follow:
		return s.Follow(ctx)
	case c.status:
		return c.printStatus(s.Status(ctx))
	}
	return s.Once(ctx)
}
