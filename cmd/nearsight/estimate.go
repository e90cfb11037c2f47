package main

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/cmd/nearsight/internal/verify"
	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

func newEstimateCommand() *cobra.Command {
	var flags queryFlags
	var sampling lca.Sampling
	problems := problem.Names(func(spec problem.Spec) bool { return spec.Estimable })
	cmd := &cobra.Command{
		Use:     "estimate " + strings.Join(problems, "|") + " --graph GRAPH",
		GroupID: groupWhole,
		Short:   "Estimate the size of a whole solution from a sample",
		Long: `Estimate the size of a whole solution from a sample of vertices, with an interval. For match, also
bound the size of a maximum matching. A graph no larger than the sample is counted exactly.`,
		Example: `  nearsight estimate mis --graph examples/graphs/islands.txt
  nearsight estimate match --graph roads.nsx --confidence 0.99 --precision 0.005 --json`,
		RunE: func(cmd *cobra.Command, args []string) error {
			return flags.withQuery(cmd, lca.Problem(args[0]), func(ctx context.Context, session *lca.Session) error {
				screen.busy("sampling")
				estimate, err := session.Estimate(ctx, flags.query, sampling)
				screen.idle()
				if err != nil {
					return err
				}
				if flags.json {
					return json.NewEncoder(&screen).Encode(estimate)
				}
				_, err = fmt.Fprint(&screen, describeEstimate(flags.query.Problem, estimate))
				return err
			})
		},
	}
	cmd.Args, cmd.ValidArgsFunction = problemFirst(problems)
	inSection(cmd, "", func(s section) {
		define(s, &sampling.Confidence, "confidence", option.ParseShare,
			fmt.Sprintf("the probability `P` that the interval holds the true size (default %v)", lca.DefaultConfidence))
		define(s, &sampling.Precision, "precision", option.ParseShare,
			fmt.Sprintf("the interval's largest half-width, as a `FRACTION` of the vertices (default %v)", lca.DefaultPrecision))
	})
	flags.register(cmd, problems...)
	return cmd
}

func describeEstimate(problem lca.Problem, e lca.Estimate) string {
	span := func(i lca.Interval) string { return fmt.Sprintf("%.0f to %.0f", math.Floor(i.Low), math.Ceil(i.High)) }
	size := verify.DescribeSize(problem, int(math.Round(e.Size)))
	text := fmt.Sprintf("exactly %s (the graph has %s, and each was asked)\n", size, render.Plural(e.Vertices, "vertex", "vertices"))
	if e.Confidence < 1 {
		text = fmt.Sprintf("about %s: %s with %s confidence (%d samples of %d vertices)\n",
			size, span(e.Interval), percent(e.Confidence), e.Samples, e.Vertices)
	}
	if e.Maximum != nil {
		text += fmt.Sprintf("a maximum matching has %s edges\n", span(*e.Maximum))
	}
	return text
}
