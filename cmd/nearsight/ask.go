package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/internal/app/answerfile"
	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/lca"
)

type askCommand struct {
	queryFlags
	all   bool
	csv   bool
	shard shard
}

// newAskCommand returns the command that answers a problem for vertices.
func newAskCommand(problem lca.Problem) *cobra.Command {
	var c askCommand
	help := problemHelp[problem]
	cmd := &cobra.Command{
		Use:               string(problem) + " --graph GRAPH (VERTEX... | - | --all)",
		GroupID:           groupAsk,
		Short:             help.short,
		Long:              help.long + "\n\n" + whichHelp,
		Example:           help.example,
		Args:              c.checkWhich,
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			c.readsAll = c.all && c.shard == shard{}
			return c.withQuery(cmd, problem, func(ctx context.Context, session *lca.Session) error {
				return c.answer(ctx, session, args)
			})
		},
	}
	cmd.Flags().BoolVar(&c.all, "all", false, "answer for every vertex")
	cmd.Flags().BoolVar(&c.csv, "csv", false, "write CSV with a header, safe to open in a spreadsheet")
	c.shard.register(cmd)
	c.register(cmd, string(problem))
	return cmd
}

func (c *askCommand) checkWhich(_ *cobra.Command, args []string) error {
	asks, stdin := c.all || len(args) > 0, slices.Contains(args, "-")
	switch {
	case c.csv && c.json:
		return usagef("give only one of --csv and --json")
	case !c.all && c.shard != shard{}:
		return usagef("--shard goes only with --all")
	case !asks && c.savePath == "":
		return usagef("say which vertices: name them, or give - for standard input, or --all")
	case c.all && len(args) > 0, stdin && len(args) > 1:
		return usagef("give only one of: vertices, - and --all")
	case stdin && c.readsStdin():
		return usagef("standard input cannot hold both the graph and the vertices")
	case asks && c.savePath == "-":
		return errPlanAmongAnswers
	}
	return c.shard.checkSnapshot(c.source(), c.snapshot)
}

// askFunc answers a batch and queues its lines.
type askFunc func([]lca.Vertex) error

func (c *askCommand) answer(ctx context.Context, session *lca.Session, args []string) error {
	return c.pipeline(ctx, session, func(ctx context.Context, ask askFunc) error {
		switch {
		case c.all:
			return c.askAll(ctx, session, ask)
		case len(args) == 0:
			return nil
		case args[0] == "-":
			return askStdin(ctx, session, ask)
		}
		screen.busy("answering")
		vertices, err := session.Resolve(ctx, args)
		if err != nil {
			return err
		}
		return ask(vertices)
	})
}

func (c *askCommand) askAll(ctx context.Context, session *lca.Session, ask askFunc) error {
	total, err := c.progressTotal(ctx, session)
	if err != nil {
		return err
	}
	var done int64
	screen.progress("answering", done, total)
	for page, err := range paging.Vertices(ctx, session) {
		if err == nil {
			err = ask(c.shard.filter(page))
		}
		if err != nil {
			return err
		}
		done += int64(len(page))
		screen.progress("answering", done, total)
	}
	return nil
}

func askStdin(ctx context.Context, session *lca.Session, ask askFunc) error {
	// Where questions are typed or answers are watched, a bar would be in the way.
	counts := !isTerminal(os.Stdin) && !stdoutIsTerminal()
	var done int64
	for questions, err := range answerfile.Questions(interruptible(ctx, os.Stdin)) {
		if err != nil {
			return fmt.Errorf("standard input: %w", err)
		}
		if err := answerfile.Resolve(ctx, session, questions, ask); errors.Is(err, lca.ErrUnknownVertex) {
			return fmt.Errorf("standard input: %w", err)
		} else if err != nil {
			return err // The input is not to blame.
		}
		if done += int64(len(questions)); counts {
			screen.progress("answering", done, 0)
		}
	}
	return nil
}

// writeGrace is how long an interrupted command waits for its reader to take the rest of a batch.
const writeGrace = 500 * time.Millisecond

// pipeline labels and writes one batch while the plugin answers the next. A batch is written whole
// or not at all, and those answered before a fault are still written.
func (c *askCommand) pipeline(ctx context.Context, session *lca.Session, produce func(context.Context, askFunc) error) error {
	type batch struct {
		vertices []lca.Vertex
		answers  lca.Answers
	}
	format := answerfile.TSV
	if c.json {
		format = answerfile.JSON
	} else if c.csv {
		format = answerfile.CSV
	}
	output := format.NewWriter(&screen, session, c.query.Problem)
	batches := make(chan batch, 1)
	written := make(chan error, 1)
	asking, stopAsking := context.WithCancel(ctx)
	defer stopAsking()
	go func() {
		defer stopAsking()
		var err error
		for b := range batches {
			if err = output.Write(ctx, b.vertices, b.answers); err != nil {
				break
			}
		}
		written <- err
	}()

	err := produce(asking, func(vertices []lca.Vertex) error {
		answers, err := session.Ask(asking, c.query, vertices)
		if err != nil {
			return err
		}
		select {
		case batches <- batch{vertices, answers}:
			return nil
		case <-asking.Done():
			return asking.Err()
		}
	})
	close(batches)

	select {
	case writeErr := <-written:
		if err = cmp.Or(writeErr, err); err != nil || c.savePath == "-" {
			return err
		}
		return output.End()
	case <-ctx.Done():
		select {
		case writeErr := <-written:
			return cmp.Or(writeErr, ctx.Err())
		case <-time.After(writeGrace):
			return ctx.Err()
		}
	}
}
