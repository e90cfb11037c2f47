package main

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/app/tune"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

type tuneCommand struct {
	queryFlags
	truthPath string
	svg       bool
}

func newTuneCommand() *cobra.Command {
	var c tuneCommand
	c.readsAll = true
	problems := []string{problem.Cluster, problem.Match}
	cmd := &cobra.Command{
		Use:     "tune cluster|match --graph GRAPH --truth FILE",
		GroupID: groupWhole,
		Short:   "Find the best cut or threshold from true answers",
		Long: `Print precision, recall and F1 over the cuts of average and single, or for match over the thresholds,
and end with the flags to use. The truth may cover only a sample. It is one of these tables:

  columns id and entity  a pair counts if both its records are listed
  true pairs             a pair counts if either record is listed, so list all of a record's duplicates
  decisions              only the pairs that are listed count; a column label with 1 or 0 will do too`,
		Example: `  nearsight tune cluster --graph pairs.csv --weight score --truth labelled.csv
  nearsight tune match --graph pairs.csv --sides abt,buy --weight score --truth pairs-checked.csv --svg > curve.svg`,
		RunE: c.run,
	}
	cmd.Args, cmd.ValidArgsFunction = problemFirst(problems)
	cmd.Flags().StringVar(&c.truthPath, "truth", "", "read the true answers from this `FILE`")
	cmd.Flags().BoolVar(&c.svg, "svg", false, "write a plot in SVG")
	c.register(cmd, problems...)
	for _, name := range notTunable {
		cmd.Flags().Lookup(name).Hidden = true
	}
	return cmd
}

// notTunable are the flags under which one run does not give every cut.
var notTunable = []string{"cut", "order", "join", "epsilon", "phases", "max-degree", "vertex-count", "plan", "save-plan"}

func (c *tuneCommand) run(cmd *cobra.Command, args []string) error {
	query, algorithms := lca.NewQuery(lca.Problem(args[0]), c.options...), []lca.Algorithm{lca.Average, lca.Single}
	if query.Problem == lca.Match {
		algorithms = []lca.Algorithm{lca.Greedy}
	}
	switch i := slices.IndexFunc(notTunable, cmd.Flags().Changed); {
	case i >= 0:
		return usagef("tune tries every cut, best pairs first; leave --%s out", notTunable[i])
	case c.truthPath == "":
		return usagef("name the true answers with --truth")
	case c.svg && c.json:
		return usagef("give only one of --svg and --json")
	case slices.Contains(algorithms, query.Algorithm):
		algorithms = []lca.Algorithm{query.Algorithm}
	case query.Algorithm != "":
		return usagef("cannot tune %s %s; leave --algorithm out", query.Problem, query.Algorithm)
	}
	ctx := cmd.Context()
	truth, err := c.readTruth(ctx)
	if err != nil {
		return err
	}
	return c.withSession(ctx, func(session *lca.Session) error {
		info, err := session.Info(ctx)
		if err != nil {
			return err
		}
		if need := averageNeeds(query, info.Weights); need != "" && algorithms[0] == lca.Average {
			if algorithms = algorithms[1:]; len(algorithms) == 0 {
				return usagef("to tune average, give %s", need)
			}
			screen.note("note: to try average too, give %s", need)
		}
		curves, err := measureCurves(ctx, session, query, algorithms, truth)
		if err != nil {
			return err
		}
		return c.print(query, curves)
	})
}

func (c *tuneCommand) readTruth(ctx context.Context) (*tune.Truth, error) {
	graph, err := option.Apply(c.source(), c.graphFlags.options)
	if err != nil {
		return nil, err
	}
	like := graphfile.Options{From: option.Parameter(graph, "from"), To: option.Parameter(graph, "to")}
	like.Scores.Sides = option.ScoresNamed(graph).Sides
	path, _ := c.files()
	if stat, err := os.Stat(path); err == nil && stat.Mode().IsRegular() && graphfile.IsIndex(path) {
		// An index has its sides only in its labels, so these flags are for the truth alone.
		for _, name := range []string{"sides", "from", "to"} {
			c.graphFlags.options.Del(name)
		}
	}
	like.From, like.To = graphfile.SameEnds(ctx, c.truthPath, graph, like)
	return tune.ReadTruth(ctx, c.truthPath, like)
}

// averageNeeds says what the query lacks for average to merge anything, or returns "".
func averageNeeds(query lca.Query, scores lca.WeightInfo) string {
	switch missing := *cmp.Or(query.Missing, new(0.0)); {
	case scores.Kind == lca.Distances && query.Missing == nil:
		return "--missing, the distance of a pair that the graph lacks"
	case scores.Kind == lca.Distances && missing <= scores.Min:
		return fmt.Sprintf("a --missing above the least distance, %v", scores.Min)
	case scores.Kind == lca.Weights && missing >= scores.Max:
		return fmt.Sprintf("a --missing below the best score, %v", scores.Max)
	}
	return ""
}

func measureCurves(ctx context.Context, session *lca.Session, query lca.Query, algorithms []lca.Algorithm, truth *tune.Truth) (curves []tune.Curve, _ error) {
	defer screen.idle()
	for _, query.Algorithm = range algorithms {
		screen.busy("solving by " + string(query.Algorithm))
		run, err := tune.Solve(ctx, session, query)
		if err != nil {
			return nil, err
		}
		switch curve, found := run.Score(truth), run.Found(truth); {
		case found == 0:
			return nil, fmt.Errorf("%w: the graph has none of the records in `truth`; name them as the graph does, such as %.80q",
				lca.ErrUnknownVertex, strings.Join(run.Labels[:min(1, len(run.Labels))], ""))
		case !curve.HasTruePairs():
			return nil, fmt.Errorf("%w: `truth` has no true pair; add some records that belong together", lca.ErrInvalidOptions)
		case found < truth.Records() && curves == nil:
			screen.note("note: the graph lacks %d of the %d records in the truth, so their pairs count as missed", truth.Records()-found, truth.Records())
			fallthrough
		default:
			curves = append(curves, curve)
		}
	}
	return curves, nil
}

// flagsFor returns the flags that give the solution of a point.
func flagsFor(query lca.Query, p tune.Point) string {
	if query.Problem == lca.Match {
		return fmt.Sprint("--threshold ", p.Cut)
	}
	flags := fmt.Sprintf("--algorithm %s --cut %v", p.Algorithm, p.Cut)
	if query.Missing != nil && p.Algorithm == lca.Average {
		flags += fmt.Sprint(" --missing ", *query.Missing)
	}
	if query.MaxSize != 0 {
		flags += fmt.Sprint(" --max-size ", query.MaxSize)
	}
	if query.OnePerSource {
		flags += " --one-per-source"
	}
	return flags
}

func (c *tuneCommand) print(query lca.Query, curves []tune.Curve) error {
	best := slices.MaxFunc(curves, func(a, b tune.Curve) int { return cmp.Compare(a.Best().F1, b.Best().F1) }).Best()
	cutName, rows := "cut", 20
	if query.Problem == lca.Match {
		cutName = "threshold"
	}
	if c.json {
		rows = 100
	}
	var points []tune.Point
	for _, curve := range curves {
		points = append(points, curve.Points(rows)...)
	}
	switch {
	case c.svg:
		screen.note("use %s", flagsFor(query, best))
		return tune.WriteSVG(&screen, cutName, curves)
	case c.json:
		return json.NewEncoder(&screen).Encode(struct {
			Best  tune.Point   `json:"best"`
			Flags string       `json:"flags"`
			Curve []tune.Point `json:"curve"`
		}{best, flagsFor(query, best), points})
	}
	var text bytes.Buffer
	table := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "algorithm\t%s\tprecision\trecall\tF1\n", cutName)
	for _, p := range points {
		fmt.Fprintf(table, "%s\t%v\t%.3f\t%.3f\t%.3f%s\n", p.Algorithm, p.Cut, p.Precision, p.Recall, p.F1, map[bool]string{true: "  best"}[p == best])
	}
	_ = table.Flush() // A buffer takes all.
	_, err := fmt.Fprintf(&screen, "%s\nFor an F1 of %.3f, use: %s\n", &text, best.F1, flagsFor(query, best))
	return err
}
