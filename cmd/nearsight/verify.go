package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/verify"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

type verifyCommand struct {
	queryFlags
	answersPath     string
	allowNonMaximal bool
}

func newVerifyCommand() *cobra.Command {
	var c verifyCommand
	c.readsAll, c.onlyChecks = true, true
	problems := problem.Names(nil)
	cmd := &cobra.Command{
		Use:     "verify " + strings.Join(problems, "|") + " --graph GRAPH [--answers FILE]",
		GroupID: groupWhole,
		Short:   "Check a whole solution against the graph",
		Long: `Check a whole solution against the graph: Nearsight's own for the given flags, or any other in
--answers. Print its size, or name the first offending vertex or edge and exit with status 1.
This reads the whole graph, and shares no code with the algorithms.

On a graph with scores, the solution must also follow the order and the join in force: a matching
must be stable, a set must follow the priorities, and each vertex must join its strongest pivot.
The total weight is that of the pairs, or of the edges from each vertex to its pivot.`,
		Example: `  nearsight verify match --graph examples/graphs/islands.txt --phases 3
  nearsight verify match --graph examples/graphs/pairs.csv --sides shop,depot --weight score
  nearsight verify mis --graph roads.nsx --answers leaders.tsv
  cat part*.jsonl | nearsight verify color --graph roads.nsx --answers -`,
		RunE: c.run,
	}
	cmd.Args, cmd.ValidArgsFunction = problemFirst(problems)
	cmd.Flags().StringVar(&c.answersPath, "answers", "", "check the TSV, CSV or JSON Lines in this `FILE`, or - for standard input")
	cmd.Flags().BoolVar(&c.allowNonMaximal, "allow-non-maximal", false, "accept an independent set or a matching that could be extended")
	c.register(cmd, problems...)
	return cmd
}

func (c *verifyCommand) run(cmd *cobra.Command, args []string) error {
	problem := lca.Problem(args[0])
	var answers *os.File
	switch {
	case c.allowNonMaximal && problem != lca.MIS && problem != lca.Match:
		return usagef("--allow-non-maximal goes only with mis and match")
	case c.answersPath == "-" && c.readsStdin():
		return usagef("standard input cannot hold both the graph and the answers")
	case c.answersPath == "-":
		answers = os.Stdin
	case cmd.Flags().Changed("answers"): // An empty path must not turn into a check of our own answers.
		var err error
		if answers, err = os.Open(c.answersPath); err != nil {
			return fmt.Errorf("reading the answers: %w", err)
		}
		defer answers.Close()
	}
	return c.withQuery(cmd, problem, func(ctx context.Context, session *lca.Session) error {
		verifier := verify.Verifier{
			Graph:           session,
			Solver:          session,
			AllowNonMaximal: c.allowNonMaximal,
			Progress:        func(pass string, done, total int) { screen.progress(pass, int64(done), int64(total)) },
		}
		screen.busy("listing the vertices")
		var report verify.Report
		var err error
		if answers != nil {
			report, err = verifier.File(ctx, c.query, interruptible(ctx, answers))
		} else {
			report, err = verifier.Query(ctx, c.query)
		}
		screen.idle()
		if err != nil {
			return err
		}
		return c.print(report)
	})
}

func (c *verifyCommand) print(report verify.Report) error {
	var err error
	switch {
	case c.json:
		err = json.NewEncoder(&screen).Encode(report)
	case report.Valid:
		size := verify.DescribeSize(report.Problem, report.Size)
		if report.Weight != "" {
			size += fmt.Sprintf(", total %s %s", report.EdgeScore, report.Weight)
		}
		_, err = fmt.Fprintf(&screen, "ok: %s (%s)\n", size, strings.Join(report.Checked, "; "))
		for _, pair := range report.Contradictions {
			fmt.Fprintf(&screen, "contradiction: %q and %q are marked same, but other decisions keep them apart\n", pair[0], pair[1])
		}
	case report.Size > 0:
		_, err = fmt.Fprintf(&screen, "failed: %s\n", verify.DescribeSize(report.Problem, report.Size))
	}
	if !report.Valid {
		return errors.New("verification failed: " + report.Violation)
	}
	return err
}
