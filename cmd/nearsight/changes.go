package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/app/answerfile"
	"github.com/nearsight/nearsight/internal/app/versions"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

type changesCommand struct {
	queryFlags
	before, beforeSnapshot string
	all, ignoreUnknown     bool
}

func newChangesCommand() *cobra.Command {
	var c changesCommand
	problems := problem.Names(nil)
	checkProblem, complete := problemFirst(problems)
	cmd := &cobra.Command{
		Use:     "changes PROBLEM --graph NEW (--before OLD | --before-snapshot TOKEN) (VERTEX... | - | --all)",
		GroupID: groupWhole,
		Short:   "List the answers that differ between two versions of a graph",
		Long: `List the answers that differ between two versions of a graph. Each line has the vertex, its old
answer and its new one, with \N where a version lacks the vertex.

Name the touched vertices, or give - to read them from standard input: each vertex that was added,
removed or given another priority, and one end of each edge that was added, removed or given
another weight. Only the answers near those are computed. --all compares every vertex. The
algorithms weak, israeli-itai, augment and bounded require it.

The flags that describe the graph apply to both versions. With --with and its like in place of
an old version and vertices, it lists what those edits would change.`,
		Example: `  nearsight changes match --graph today.csv --before yesterday.csv Puffin Kelp
  nearsight changes cluster --graph today.csv --before yesterday.csv --weight score --all
  nearsight changes mis --graph 'dgraph://localhost:9080?edge=knows' --before-snapshot 4711 - < touched.txt`,
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 || !slices.Contains(problems, args[0]) {
				return usagef("begin with the problem whose answers to compare: %s", problem.Either(problems))
			}
			if err := checkProblem(cmd, args[:1]); err != nil {
				return err
			}
			return c.check(cmd, args[1:])
		},
		ValidArgsFunction: complete,
		RunE:              c.run,
	}
	inSection(cmd, "", func(s section) {
		s.StringVar(&c.before, "before", "", "the `OLD` version of the graph, in any form that --graph takes")
		define(s, &c.beforeSnapshot, "before-snapshot", parseToken, "read the old version at the snapshot with this `TOKEN`, from info or --stats")
		s.BoolVar(&c.all, "all", false, "compare every vertex")
		s.BoolVar(&c.ignoreUnknown, "ignore-unknown", false, "skip a touched vertex that neither version has")
	})
	c.register(cmd, problems...)
	return cmd
}

// older returns the flags that open the old version.
func (c *changesCommand) older() *graphFlags {
	older := c.graphFlags
	older.snapshot = c.beforeSnapshot
	if c.before != "" {
		older.graph = c.before
	}
	return &older
}

func (c *changesCommand) check(cmd *cobra.Command, which []string) error {
	stdin := slices.Contains(which, "-")
	switch {
	case c.edits != editFlags{} && (c.before != "" || c.beforeSnapshot != "" || len(which) > 0):
		return usagef("with edits, the old version is the graph without them; name no other, and no vertices")
	case c.edits != editFlags{}:
	case c.before == "" && (c.beforeSnapshot == "" || cmd.Flags().Changed("before")):
		return usagef("name the old version of the graph with --before, or an older snapshot with --before-snapshot")
	case !c.all && len(which) == 0:
		return usagef("say which vertices were touched: name them, or give - for standard input, or --all")
	case c.all && len(which) > 0, stdin && len(which) > 1:
		return usagef("give only one of: vertices, - and --all")
	case c.readsStdin() && c.older().readsStdin(), stdin && (c.readsStdin() || c.older().readsStdin()):
		return usagef("standard input can hold only one of: the new graph, the old graph and the vertices")
	}
	return c.older().protect("save-plan", c.savePath)
}

func (c *changesCommand) run(cmd *cobra.Command, args []string) error {
	problem := lca.Problem(args[0])
	if err := c.readQuery(cmd, problem); err != nil {
		return err
	}
	if err := c.query.CheckIncremental(); err != nil && !c.all {
		return usageError(err.Error())
	}
	// A program that writes the vertices may still be editing the graph.
	touched, err := touchedLabels(cmd.Context(), args[1:])
	if err != nil {
		return err
	}
	if c.readsAll = c.all; c.edits == (editFlags{}) {
		c.olderGraph = c.older()
	}
	return c.withQuery(cmd, problem, func(ctx context.Context, session *lca.Session) error {
		pair := versions.Pair{Before: c.olderSession, After: session, Query: c.query, IgnoreUnknown: c.ignoreUnknown}
		screen.busy("comparing")
		if c.all {
			return pair.All(ctx, c.printChanges)
		}
		if c.olderGraph == nil {
			return pair.Near(ctx, c.touched, c.printChanges)
		}
		return pair.Touched(ctx, touched, c.printChanges)
	})
}

func (f *queryFlags) printChanges(changes []answer.Change) error {
	if f.json {
		return answerfile.JSONChanges.Write(&screen, changes)
	}
	return answerfile.TSVChanges.Write(&screen, changes)
}
