package main

import (
	"testing"

	"github.com/nearsight/nearsight/lca"
)

// TestClusterTargets holds the figures that do not depend on the machine.
func TestClusterTargets(t *testing.T) {
	r := &run{settings: settings{scale: 0.2, scored: scoredData}, ctx: t.Context()}
	if cost, _ := r.coldCluster(r.linkageOutput(100_000), 0.5); cost.trips > 5 {
		t.Errorf("a cold cluster takes %v round trips, want at most 5", cost.trips)
	}
	if reason := r.scoredAbsent(); reason != "" {
		t.Skip(reason)
	}
	for i, d := range entitySets {
		g, truth := r.loadEntities(d)
		best := r.linkageRun(g, lca.Average).Score(truth).Best()
		if best.F1 < d.leastF1 {
			t.Errorf("%s: %+v, want an F1 of at least %v", d.name, best, d.leastF1)
		}
		if cost, members := r.coldCluster(g, best.Cut); i == 0 && cost.listsEach > 1.5*members {
			t.Errorf("%s: a cold question reads %v lists for %v members", d.name, cost.listsEach, members)
		}
	}
}
