package main

import (
	"context"
	"encoding/json"
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

// sessionFlags are the flags of a command that opens one session, uses it and ends.
type sessionFlags struct {
	graphFlags
	stats bool
	// readsAll is set by a command that will visit every vertex.
	readsAll bool
	// olderGraph is set by a command that compares two versions, and olderSession is then opened too.
	olderGraph   *graphFlags
	olderSession *lca.Session
	// With edits, the command gets the edited session. olderSession is then the one without, and touched is set.
	edits   editFlags
	touched []lca.Vertex
}

func (f *sessionFlags) register(cmd *cobra.Command) {
	f.graphFlags.register(cmd)
	cmd.Flags().BoolVar(&f.stats, "stats", false, "print counts of the work done to standard error, as JSON")
}

// withSession starts the plugin, opens the graph and calls use. The plugin has ended when it returns.
func (f *sessionFlags) withSession(ctx context.Context, use func(*lca.Session) error) error {
	config, err := f.config(ctx)
	if err != nil {
		return err
	}
	if f.readsAll && config.Strategy == lca.Auto {
		config.Strategy = lca.Whole
	}
	path, _ := f.files()
	if err := f.edits.checkIndex(ctx, path); err != nil {
		return err
	}
	edits, err := f.edits.read(ctx, config.Graph, f.plugin.logger())
	if err != nil {
		return err
	}
	var report struct {
		lca.Stats
		Strategy lca.Strategy `json:"strategy"`
		Snapshot string       `json:"snapshot"`
		Before   *lca.Stats   `json:"before,omitempty"`
	}
	err = func() error {
		defer screen.idle()
		provider, err := f.plugin.launch(ctx)
		if err != nil {
			return err
		}
		defer provider.Close()
		if !f.readsStdin() || !isTerminal(os.Stdin) {
			screen.busy("opening the graph")
		}
		session, err := provider.Open(ctx, config)
		if err != nil {
			return err
		}
		if err := f.openOlder(ctx, provider, config.Strategy); err != nil {
			return err
		}
		if report.Snapshot = session.Snapshot(); f.edits != (editFlags{}) {
			f.olderSession = session
			if session, f.touched, err = session.With(ctx, edits...); err != nil {
				return err
			}
		}
		screen.idle()
		if err := use(session); err != nil || !f.stats && f.strategy != lca.Whole {
			return err
		}
		if report.Stats, err = session.Stats(ctx); err != nil {
			return err
		}
		if f.olderSession != nil {
			report.Before = new(lca.Stats)
			if *report.Before, err = f.olderSession.Stats(ctx); err != nil {
				return err
			}
		}
		report.Strategy = strategyUsed(report.Stats)
		f.noteStrategy(report.Stats)
		return nil
	}()
	if err != nil || !f.stats {
		return err
	}
	return json.NewEncoder(os.Stderr).Encode(report) // Only now can no message of the plugin follow.
}

func (f *sessionFlags) openOlder(ctx context.Context, provider lca.LCAProvider, strategy lca.Strategy) error {
	if f.olderGraph == nil {
		return nil
	}
	config, err := f.olderGraph.config(ctx)
	if config.Strategy = strategy; err == nil {
		f.olderSession, err = provider.Open(ctx, config)
	}
	if err != nil {
		return fmt.Errorf("the old version: %w", err)
	}
	return nil
}

// progressTotal returns the number of vertices for a bar, or 0 where a database would have to count.
func (f *sessionFlags) progressTotal(ctx context.Context, session *lca.Session) (int64, error) {
	if !showsProgress() || !graphname.IsFile(f.source()) {
		return 0, nil
	}
	info, err := session.Info(ctx)
	return int64(info.Vertices), err
}
