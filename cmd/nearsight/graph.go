package main

import (
	"context"
	"fmt"
	"os"
	"runtime"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/internal/option"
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
	file     fileFlags
	plugin   pluginFlags
}

// register adds the flags of every command that opens a graph.
func (f *graphFlags) register(cmd *cobra.Command) {
	inSection(cmd, sectionGraph, func(s section) {
		s.StringVarP(&f.graph, "graph", "g", "", "the `GRAPH`: a file, dgraph://..., postgres://..., or - for standard input (default $"+graphVariable+")")
		define(s, &f.snapshot, "snapshot", parseToken, "read the snapshot with this `TOKEN`, from info or --stats")
		define(s, &f.timeout, "timeout", parseTimeout,
			fmt.Sprintf("give up on a request to a database after this `TIME`, retries included (default %v)", lca.DefaultTimeout))
	})
	f.file.register(cmd)
	f.plugin.register(cmd)
}

// registerSolving adds the flags of a command that also asks questions.
func (f *graphFlags) registerSolving(cmd *cobra.Command) {
	inSection(cmd, sectionSolution, func(s section) {
		define(s, &f.seed, option.Seed.Name, option.ParseSeed, option.Seed.Usage())
		define(s, &f.budget, "budget", atLeast[uint64](1),
			fmt.Sprintf("the most `STEPS` that one question may take (default %d)", lca.DefaultBudget))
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

// protect refuses a flag's output file if it is the graph.
func (f *graphFlags) protect(flag, path string) error {
	graph, graphErr := os.Stat(f.source())
	output, outputErr := os.Stat(path)
	if graphErr == nil && outputErr == nil && graph.Mode().IsRegular() && os.SameFile(graph, output) {
		return usagef("--%s would overwrite the graph; name another file", flag)
	}
	return nil
}

// config checks the flags and returns the session that they describe.
func (f *graphFlags) config(ctx context.Context) (lca.Config, error) {
	if f.source() == "" {
		return lca.Config{}, usagef("name a graph with --graph or $%s", graphVariable)
	}
	if isStrayDescriptor(f.source()) {
		return lca.Config{}, fmt.Errorf("%w: %s is not open; check the shell's redirection", lca.ErrBadGraph, f.source())
	}
	config := lca.Config{Seed: f.seed, Snapshot: f.snapshot, Budget: f.budget, Timeout: f.timeout}
	var err error
	if f.readsStdin() && runtime.GOOS == "windows" {
		// The plugin cannot be handed a descriptor there, so this process lends it the graph.
		ctx = hclog.WithContext(ctx, f.plugin.logger())
		config.Oracle, err = graphfile.Read(ctx, interruptible(ctx, os.Stdin), "standard input", f.file.options)
	} else {
		config.Graph, err = f.file.apply(f.source())
	}
	return config, err
}
