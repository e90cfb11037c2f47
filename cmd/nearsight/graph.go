package main

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"os"
	"runtime"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/lca"
)

// graphVariable names the graph when --graph does not, which keeps a password out of the arguments.
const graphVariable = "NEARSIGHT_GRAPH"

// stdinPath is the name under which the host hands its standard input to the plugin.
const stdinPath = "/dev/stdin"

// graphFlags say which graph a command reads, and through which plugin.
type graphFlags struct {
	graph    string
	snapshot string
	seed     uint64
	budget   uint64
	timeout  time.Duration
	strategy lca.Strategy
	options  url.Values // the graph options that were given
	plugin   pluginFlags
}

// register adds the flags of every command that opens a graph.
func (f *graphFlags) register(cmd *cobra.Command) {
	inSection(cmd, sectionGraph, func(s section) {
		s.StringVarP(&f.graph, "graph", "g", "", "read this `GRAPH`: a file, dgraph://..., postgres://..., or - for standard input (default $"+graphVariable+")")
		define(s, &f.snapshot, "snapshot", parseToken, "read the snapshot with this `TOKEN`, from info or --stats")
		define(s, &f.timeout, "timeout", parseTimeout,
			fmt.Sprintf("give up on a request to a database after this `TIME`, retries included (default %v)", lca.DefaultTimeout))
		f.strategy = lca.Auto
		defineChoice(s, &f.strategy, "strategy", []string{string(lca.Auto), string(lca.Local), string(lca.Whole)},
			"the `STRATEGY` for reading: local reads only the lists needed, whole reads the entire graph, and auto picks the cheaper (default auto)")
	})
	f.options = url.Values{}
	f.plugin.graphOptions = f.options
	f.registerOptions(cmd, sectionScores, option.Scores)
	f.registerOptions(cmd, sectionFile, option.Layout)
	f.plugin.register(cmd)
}

func (f *graphFlags) registerOptions(cmd *cobra.Command, heading string, options []option.Graph) {
	inSection(cmd, heading, func(s section) {
		for _, o := range options {
			defineOption(s, o.Description, o.Help, func(text string) error {
				if text != "" || o.Repeats {
					f.options.Add(o.Name, text)
				}
				return nil
			})
			if o.Repeats {
				_ = s.SetAnnotation(o.Name, repeats, []string{"yes"}) // The flag exists.
			}
			if !o.IsPath {
				s.complete(o.Name, offer(o.Suggestions...))
			}
		}
	})
}

// registerSolving adds the flags of a command that also asks questions.
func (f *graphFlags) registerSolving(cmd *cobra.Command) {
	inSection(cmd, sectionSolution, func(s section) {
		define(s, &f.seed, option.Seed.Name, option.ParseSeed, option.Seed.Usage())
		define(s, &f.budget, "budget", option.AtLeast[uint64](1),
			fmt.Sprintf("fail a question that takes more than this many `STEPS` (default %d)", lca.DefaultBudget))
	})
}

// source returns the graph's path or URL as the user gave it.
func (f *graphFlags) source() string {
	source := f.graph
	if source == "" {
		source = os.Getenv(graphVariable)
	}
	if source == "-" {
		return stdinPath
	}
	return source
}

func (f *graphFlags) readsStdin() bool { return f.source() == stdinPath || f.source() == "/dev/fd/0" }

// files returns the paths of the graph and of its table of vertices. They mean nothing for a database.
func (f *graphFlags) files() (graph, vertices string) {
	graph, options, _ := graphfile.ParseURL(f.source()) // Opening the graph reports a bad URL.
	return graph, cmp.Or(f.options.Get("vertices"), options.Vertices)
}

// protect refuses a flag's output file if the graph is read from it, or it is one of the other inputs.
func (f *graphFlags) protect(flag, path string, inputs ...string) error {
	output, outputErr := os.Stat(path)
	graph, vertices := f.files()
	decisions := cmp.Or(f.options.Get("decisions"), option.ScoresNamed(f.source()).Decisions)
	for _, name := range append(inputs, graph, vertices, decisions) {
		if input, err := os.Stat(name); err == nil && outputErr == nil && input.Mode().IsRegular() && os.SameFile(input, output) {
			return usagef("--%s would overwrite the graph; name another file", flag)
		}
	}
	return nil
}

// config checks the flags and returns the session that they describe.
func (f *graphFlags) config(ctx context.Context) (lca.Config, error) {
	if f.source() == "" {
		return lca.Config{}, usagef("name a graph with --graph or $%s", graphVariable)
	}
	path, vertices := f.files()
	if vertices == "-" || vertices == stdinPath {
		return lca.Config{}, usagef("--vertices cannot be standard input; name a file")
	}
	for _, name := range []string{path, vertices} {
		if isStrayDescriptor(name) {
			return lca.Config{}, fmt.Errorf("%w: %s is not open; check the shell's redirection", lca.ErrBadGraph, name)
		}
	}
	graph, err := option.Apply(f.source(), f.options)
	config := lca.Config{Graph: graph, Seed: f.seed, Snapshot: f.snapshot, Budget: f.budget, Timeout: f.timeout, Strategy: f.strategy}
	if err == nil && f.readsStdin() && runtime.GOOS == "windows" {
		// The plugin cannot be handed a descriptor there, so this process lends it the graph.
		_, options, _ := graphfile.ParseURL(graph) // Apply has checked it.
		ctx = hclog.WithContext(ctx, f.plugin.logger())
		config.Graph = ""
		config.Oracle, err = graphfile.Read(ctx, interruptible(ctx, os.Stdin), "standard input", options)
	}
	return config, err
}
