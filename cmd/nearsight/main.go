// Nearsight answers questions about single vertices of a huge graph by reading a few neighbour
// lists. It is also its own plugin. See docs/cli.md, or run "nearsight help".
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/lca"
)

const (
	exitFault  = 1
	exitUsage  = 2
	exitSignal = 128 // plus the signal's number, as shells report it
)

func main() {
	os.Exit(run())
}

func run() int {
	ctx, interrupt := context.WithCancelCause(context.Background())
	defer interrupt(nil)

	root := newRootCommand()
	parsed := false
	root.PersistentPreRun = func(cmd *cobra.Command, _ []string) {
		parsed, runningFlags = true, cmd.Flags()
		if cmd.Name() != "plugin" { // A plugin's signals are its host's to handle.
			watchSignals(interrupt)
		}
	}
	cmd, err := root.ExecuteContextC(ctx)

	stop, stopped := errors.AsType[signalError](context.Cause(ctx))
	_, misused := errors.AsType[usageError](err)
	switch {
	case err == nil, errors.Is(err, errReaderGone):
		return 0
	case stopped:
		return exitSignal + int(stop.signal)
	case !parsed, misused, errors.Is(err, lca.ErrInvalidOptions):
		if cmd.Name() == "help" {
			cmd = root
		}
		fmt.Fprintf(os.Stderr, "nearsight: %s (see '%s --help')\n", tidy(err.Error()), cmd.CommandPath())
		return exitUsage
	default:
		fmt.Fprintf(os.Stderr, "nearsight: %s\n", tidy(err.Error()))
		return exitFault
	}
}

// usageError is a mistake in the command line.
type usageError string

func (e usageError) Error() string { return string(e) }

func usagef(format string, args ...any) error {
	return usageError(fmt.Sprintf(format, args...))
}

// errReaderGone means that nobody reads standard output any more, as after "| head".
var errReaderGone = errors.New("standard output is closed")

type signalError struct{ signal syscall.Signal }

func (e signalError) Error() string { return e.signal.String() }

// watchSignals lets the command close its plugin after the first signal. A second one ends it at once.
func watchSignals(interrupt context.CancelCauseFunc) {
	// While SIGPIPE is watched, a write to a closed pipe fails and does not end the process.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)

	signals := make(chan os.Signal, 1)
	signal.Notify(signals, syscall.SIGINT, syscall.SIGTERM)
	go func() {
		received := <-signals
		signal.Stop(signals)
		interrupt(signalError{received.(syscall.Signal)})
	}()
}
