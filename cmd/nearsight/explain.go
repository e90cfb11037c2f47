package main

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

type explainCommand struct {
	queryFlags
	dot, svg bool
	limit    int
}

func newExplainCommand() *cobra.Command {
	var c explainCommand
	problems := problem.Names(nil)
	cmd := &cobra.Command{
		Use:     "explain " + strings.Join(problems, "|") + " --graph GRAPH VERTEX",
		GroupID: groupWhole,
		Short:   "Say why a vertex gets its answer",
		Long: `Say why a vertex gets its answer, as a tree in which each fact follows from those under it.
"Earlier" refers to the order in which the algorithm takes vertices, edges or attempts at a colour.
Scores are shown where they decide. Only the algorithms greedy, average, single, tiered, product
and first-fit can be explained.`,
		Example: `  nearsight explain mis --graph examples/graphs/islands.txt Mussel
  nearsight explain match --graph examples/graphs/pairs.csv --sides shop,depot --weight score shop:kettle
  nearsight explain mis --graph examples/graphs/islands.txt Mussel --svg > why.svg`,
		RunE: func(cmd *cobra.Command, args []string) error {
			if c.dot && c.json {
				return usagef("give only one of --dot and --json")
			}
			if c.svg && (c.dot || c.json) {
				return usagef("give only one of --svg, --dot and --json")
			}
			return c.withQuery(cmd, lca.Problem(args[0]), func(ctx context.Context, session *lca.Session) error {
				return c.explain(ctx, session, args[1])
			})
		},
	}
	cmd.Args, cmd.ValidArgsFunction = problemFirst(problems, "vertex")
	inSection(cmd, "", func(s section) {
		s.BoolVar(&c.svg, "svg", false, "write a picture of the neighbourhood in SVG")
		s.BoolVar(&c.dot, "dot", false, "write a picture in Graphviz's DOT language")
		define(s, &c.limit, "limit", option.AtLeast(1), fmt.Sprintf("stop the explanation at `N` facts (default %d)", lca.DefaultFacts))
	})
	c.register(cmd, problems...)
	return cmd
}

func (c *explainCommand) explain(ctx context.Context, session *lca.Session, label string) error {
	screen.busy("explaining")
	vertices, err := session.Resolve(ctx, []string{label})
	if err != nil {
		return err
	}
	facts, err := session.Explain(ctx, c.query, vertices[0], c.limit)
	if err != nil {
		return err
	}
	plan, err := session.Plan(ctx, c.query)
	if err != nil {
		return err
	}
	explanation, err := render.New(ctx, session, plan, facts)
	screen.idle()
	if err != nil {
		return err
	}
	explanation.Threshold = cmp.Or(c.graphFlags.options.Get("threshold"), option.ScoresNamed(c.source()).Threshold)
	switch {
	case c.json:
		return explanation.WriteJSON(&screen)
	case c.svg:
		scene, err := explanation.NewScene(ctx, session)
		if err != nil {
			return err
		}
		return scene.WriteSVG(&screen)
	case c.dot:
		return explanation.WriteDOT(ctx, &screen, session)
	default:
		return explanation.WriteTree(&screen)
	}
}
