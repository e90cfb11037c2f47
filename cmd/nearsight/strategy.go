package main

import (
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/lca"
)

var strategies = []lca.Strategy{lca.Auto, lca.Local, lca.Whole}

func (f *graphFlags) registerStrategy(s section) {
	f.strategy = lca.Auto
	define(s, &f.strategy, "strategy", parseStrategy,
		"the `STRATEGY` for reading: local reads only the lists needed, whole reads the entire graph, and auto picks the cheaper (default auto)")
	s.complete("strategy", offer(strategies...))
}

func parseStrategy(text string) (lca.Strategy, error) {
	if !slices.Contains(strategies, lca.Strategy(text)) {
		return "", fmt.Errorf("choose %s", option.Either(strategies))
	}
	return lca.Strategy(text), nil
}

// strategyUsed returns [lca.Whole] if a session has read or solved its graph at once.
func strategyUsed(stats lca.Stats) lca.Strategy {
	if stats.WholeQueries > 0 || stats.BulkReads > 0 {
		return lca.Whole
	}
	return lca.Local
}

// noteStrategy tells a user who asked for the whole graph that it was read list by list.
func (f *graphFlags) noteStrategy(stats lca.Stats) {
	if f.strategy == lca.Whole && strategyUsed(stats) == lca.Local && stats.ListsRead+stats.SetupListsRead > 0 {
		screen.note("note: --strategy whole stayed local: it needs a graph that fits in --cache-size, and an algorithm and a plugin with a whole-graph pass")
	}
}
