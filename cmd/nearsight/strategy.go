package main

import (
	"github.com/nearsight/nearsight/lca"
)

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
