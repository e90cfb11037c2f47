package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/internal/app/answerfile"
	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/app/review"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

func newReviewCommand() *cobra.Command {
	var flags queryFlags
	limit, problems := 100, []string{problem.Cluster, problem.Match}
	cmd := &cobra.Command{
		Use:     "review cluster|match --graph GRAPH",
		GroupID: groupWhole,
		Short:   "List the doubtful merges or partners, most doubtful first",
		Long: `List the pairs that a person should look at first. Each line has two vertices, what became of them,
the score, and the sizes of their groups:

  merged  their groups merged, with little to spare
  apart   their clusters just missed the cut
  tied    they are partners, and one of them has another edge with the same score
  paired  they are partners, by a small margin

It reads the whole graph, and leaves out what --decisions settles. explore --review steps through the list.`,
		Example: `  nearsight review match --graph examples/graphs/pairs.csv --sides shop,depot --weight score
  nearsight review cluster --graph predictions.parquet --weight match_probability --cut 0.5 --limit 500`,
		RunE: func(cmd *cobra.Command, args []string) error {
			flags.readsAll = true
			return flags.withQuery(cmd, lca.Problem(args[0]), func(ctx context.Context, session *lca.Session) error {
				screen.busy("looking for doubtful calls")
				calls, err := review.List(ctx, session, flags.query, limit)
				screen.idle()
				if err != nil {
					return err
				}
				return printCalls(calls, flags.json)
			})
		},
	}
	cmd.Args, cmd.ValidArgsFunction = problemFirst(problems)
	inSection(cmd, "", func(s section) {
		define(s, &limit, "limit", option.AtLeast(1), fmt.Sprintf("list at most `N` pairs (default %d)", limit))
	})
	flags.register(cmd, problems...)
	return cmd
}

func printCalls(calls []review.Call, asJSON bool) error {
	out := bufio.NewWriter(&screen)
	for _, c := range calls {
		if !asJSON {
			fmt.Fprintf(out, "%s\t%s\t%s\t%.9g\t%d\t%d\n",
				answerfile.Field(c.Labels[0]), answerfile.Field(c.Labels[1]), c.Kind, c.Score, c.Sizes[0], c.Sizes[1])
		} else if err := json.NewEncoder(out).Encode(c); err != nil {
			return err
		}
	}
	return out.Flush()
}
