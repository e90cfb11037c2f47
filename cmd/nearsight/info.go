package main

import (
	"bufio"
	"encoding/json"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/lca"
)

func newInfoCommand() *cobra.Command {
	flags := sessionFlags{readsAll: true}
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "info --graph GRAPH",
		GroupID: groupGraph,
		Short:   "Describe a graph: its size, its format and its snapshot",
		Long: `Describe a graph: its size, the range of its weights (or the columns that could be weights), and
the token for --snapshot. For a file, also give its format, and the self loops and repeated edges
that were dropped. On a database this may read the whole graph.`,
		Example: `  nearsight info --graph examples/graphs/islands.txt
  zcat links.csv.gz | nearsight info --graph - --from source --to target --json`,
		Args: noArguments,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return flags.withSession(cmd.Context(), func(session *lca.Session) error {
				screen.busy("measuring the graph")
				info, err := session.Info(cmd.Context())
				screen.idle()
				if err != nil {
					return err
				}
				described := graphInfo{info, session.Snapshot()}
				if asJSON {
					return json.NewEncoder(&screen).Encode(described)
				}
				return described.print()
			})
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "write JSON")
	flags.register(cmd)
	return cmd
}

type graphInfo struct {
	lca.Info
	Snapshot string `json:"snapshot"`
}

func (g graphInfo) print() error {
	out := bufio.NewWriter(&screen)
	row := func(name, value string) {
		if value != "" {
			fmt.Fprintf(out, "%-16s%s\n", name, render.Printable(value))
		}
	}
	row("vertices", fmt.Sprint(g.Vertices))
	row("edges", fmt.Sprint(g.Edges))
	row("max degree", fmt.Sprint(g.MaxDegree))
	row("format", g.Format)
	if g.Format != "" || g.SelfLoops+g.RepeatedEdges > 0 {
		row("self loops", fmt.Sprint(g.SelfLoops, " dropped"))
		row("repeated edges", fmt.Sprint(g.RepeatedEdges, " dropped"))
	}
	if w := g.Weights; w.Kind != "" {
		span := "none"
		if g.Edges > 0 {
			span = fmt.Sprintf("%s to %s", answer.AppendWeight(nil, w.Min), answer.AppendWeight(nil, w.Max))
		}
		row(string(w.Kind)+"s", span)
		if w.Dropped > 0 {
			row("threshold", render.Plural(w.Dropped, "edge", "edges")+" dropped")
		}
	} else if g.WeightCandidates != "" {
		row("weights", "not read; --weight or --distance could name "+g.WeightCandidates)
	}
	yes := map[bool]string{true: "yes"}
	row("priorities", yes[g.Priorities])
	row("sources", yes[g.Sources])
	row("decisions", yes[g.Decisions])
	row("snapshot", g.Snapshot)
	return out.Flush()
}
