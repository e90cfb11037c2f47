package main

import (
	"math"
	"slices"
	"testing"

	"github.com/nearsight/nearsight/lca"
)

// TestLinkageTargets holds the figures that do not depend on the machine.
func TestLinkageTargets(t *testing.T) {
	r := &run{settings: settings{scale: 1, scored: scoredData}, ctx: t.Context()}
	if reason := r.scoredAbsent(); reason != "" {
		t.Skip(reason)
	}
	for _, d := range []dataSet{abtBuy, settlements} {
		l := r.loadScored(d)
		if f1 := r.quality(l, d.methods[len(d.methods)-1].query).f1; slices.Min(f1) < d.leastF1 {
			t.Errorf("%s: F1 is %v, want at least %v", d.name, f1, d.leastF1)
		}
		matching := r.quality(l, weightMatching.query)
		if slices.Min(matching.share) < leastShare || slices.Max(matching.share) > 1 {
			t.Errorf("%s: the share of the maximum weight is %v, want %v to 1", d.name, matching.share, leastShare)
		}
		if d.name == abtBuy.name && slices.Max(matching.lists) > mostListsOnAbtBuy {
			t.Errorf("%s: a cold question reads %v lists, want at most %v", d.name, matching.lists, mostListsOnAbtBuy)
		}
	}
}

func TestF1(t *testing.T) {
	for _, test := range []struct {
		labels []string
		pairs  [][2]string
		want   float64
	}{
		// The group of the first three claims 3 pairs, of which 1 is among the 3 true ones.
		{[]string{"1", "2", "3", "4"}, [][2]string{{"2", "1"}, {"3", "4"}, {"4", "absent"}}, 1.0 / 3},
		// With sides it claims only 2.
		{[]string{"a:1", "b:1", "a:2", "b:2"}, [][2]string{{"a:1", "b:1"}, {"a:2", "b:2"}}, 0.5},
	} {
		l := linked{labels: test.labels, pairs: test.pairs}
		if got := l.f1([]lca.Vertex{0, 0, 0, 3}); math.Abs(got-test.want) > 1e-12 {
			t.Errorf("%v: F1 is %v, want %v", test.labels, got, test.want)
		}
	}
}
