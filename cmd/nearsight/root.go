package main

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// The groups of commands in the help.
const (
	groupAsk   = "ask"
	groupWhole = "whole"
	groupGraph = "graph"
)

func newRootCommand() *cobra.Command {
	cobra.EnableCommandSorting = false
	root := &cobra.Command{
		Use:   "nearsight",
		Short: "Answer questions about one vertex of a huge graph by reading a few neighbour lists",
		Long: `Nearsight answers questions about one vertex of a huge graph by reading a few neighbour
lists from a file, Dgraph or PostgreSQL. Processes with the same seed give answers from the
same solution of the whole graph, without ever computing all of it.`,
		Example: `  nearsight match --graph examples/graphs/islands.txt Puffin Kelp
  nearsight explain mis --graph examples/graphs/islands.txt Mussel
  nearsight mis --graph 'dgraph://localhost:9080?edge=knows' --seed 7 0x2a`,
		Version:                    version(),
		Args:                       noSuch("command"),
		RunE:                       showHelp,
		SilenceErrors:              true,
		SilenceUsage:               true,
		SuggestionsMinimumDistance: 2,
	}
	root.AddGroup(
		&cobra.Group{ID: groupAsk, Title: "Ask about vertices:"},
		&cobra.Group{ID: groupWhole, Title: "Understand a solution:"},
		&cobra.Group{ID: groupGraph, Title: "Work with a graph:"},
	)
	for _, spec := range problem.All {
		root.AddCommand(newAskCommand(lca.Problem(spec.Name)))
	}
	root.AddCommand(
		newEstimateCommand(), newExplainCommand(), newExploreCommand(), newReviewCommand(),
		newVerifyCommand(), newTuneCommand(), newChangesCommand(), newSyncCommand(),
		newInfoCommand(), newIndexCommand(), newServeCommand(),
		newPluginCommand(), newVersionCommand(),
	)
	cobra.AddTemplateFunc("flagSections", flagSections)
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), ".LocalFlags.FlagUsages", "flagSections .LocalFlags", 1))
	root.Flags().SetInterspersed(false) // The flags after a mistyped command must not hide the mistake.
	root.InitDefaultHelpCmd()
	if help, _, err := root.Find([]string{"help"}); err == nil {
		help.Args = checkTopic
	}
	root.InitDefaultCompletionCmd()
	if completion, _, err := root.Find([]string{"completion"}); err == nil {
		// Left alone, it would answer an unknown shell with its help, which the shell would run.
		completion.Args, completion.RunE = noSuch("shell"), showHelp
	}
	return root
}

func showHelp(cmd *cobra.Command, _ []string) error { return cmd.Help() }

// checkTopic refuses to give help on a command that does not exist.
func checkTopic(help *cobra.Command, args []string) error {
	cmd, rest, err := help.Root().Find(args)
	if err != nil || !cmd.HasSubCommands() {
		return err
	}
	return cmd.ValidateArgs(rest)
}

// noSuch refuses an unknown subcommand in one line, where cobra would take several.
func noSuch(kind string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return nil
		}
		if near := cmd.SuggestionsFor(args[0]); len(near) > 0 {
			return usagef("no %s is called %q; did you mean %s?", kind, args[0], problem.Either(near))
		}
		return usagef("no %s is called %q", kind, args[0])
	}
}

func noArguments(_ *cobra.Command, args []string) error {
	if len(args) > 0 {
		return usagef("unexpected argument %q", args[0])
	}
	return nil
}
