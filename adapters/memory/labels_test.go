package memory_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

func build(t *testing.T, labels ...string) (*memory.Graph, error) {
	var b memory.Builder
	for _, label := range labels {
		b.AddLabeledEdge(label, "hub")
	}
	return b.Build(t.Context())
}

func TestSpellingsOfOneLabelAreOneVertex(t *testing.T) {
	for want, labels := range map[string][]string{
		"0x10":         {"16", "0x10"},
		"0xFFFFFFFFFF": {"0xffffffffff", "1099511627775", "0xFFFFFFFFFF"},
		"Jos\u00e9":    {"Jose\u0301", "Jos\u00e9"},
	} {
		for range 2 {
			slices.Reverse(labels)
			g, err := build(t, labels...)
			if err != nil {
				t.Fatal(err)
			}
			vertices, _ := g.Resolve(t.Context(), labels)
			got, _ := g.Labels(t.Context(), slices.Compact(vertices))
			if n, _ := g.Count(t.Context()); n != 2 || !slices.Equal(got, []string{want}) {
				t.Errorf("%q: %d vertices, labelled %q; want %q and the hub", labels, n, got, want)
			}
		}
	}
}

func TestTwoLabelsWithOneID(t *testing.T) {
	id := func(label string) string {
		v, _ := lca.ParseVertex(label)
		return strconv.FormatUint(v, 10)
	}
	const smallName = "abncfsiyt" // found by search: its hash is below 2³¹
	for _, pair := range [][2]string{
		{"alice", id("alice")},
		{"alice", "0x508b2abb65a03907"},
		{smallName, id(smallName)},
		{"8yn0iYCKYHlIj4-BwPqk", "GReLUrM4wMqfg9yzV3KQ"},
	} {
		for _, p := range [][2]string{pair, {pair[1], pair[0]}} {
			if _, err := build(t, p[0], p[1]); !errors.Is(err, lca.ErrInconsistent) {
				t.Errorf("%q: %v", p, err)
			}
		}
		g, err := build(t, pair[1])
		if err != nil {
			t.Fatal(err)
		}
		if _, err := g.Resolve(t.Context(), pair[:1]); !errors.Is(err, lca.ErrInconsistent) {
			t.Errorf("asking for %q where there is %q: %v", pair[0], pair[1], err)
		}
	}
}

func TestLabelsOfALongBatchInAnyOrder(t *testing.T) {
	for _, formats := range [][]string{{"%d"}, {"%d", "%#x"}, {"%d", "%#x", "user%d"}} {
		var labels []string
		for i := range 1000 {
			labels = append(labels, fmt.Sprintf(formats[i%len(formats)], i+i/10))
		}
		var b memory.Builder
		for i, label := range labels {
			b.AddLabeledEdge(label, labels[i/2])
		}
		g, err := b.Build(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		labelOf := map[lca.Vertex]string{10: "10", 1 << 40: "1099511627776"} // no vertices
		for _, label := range labels {
			v, _ := lca.ParseVertex(label)
			labelOf[v] = label
		}
		for _, batch := range [][]lca.Vertex{slices.Sorted(maps.Keys(labelOf)), slices.Collect(maps.Keys(labelOf))} {
			got, err := g.Labels(t.Context(), batch)
			if err != nil || !slices.EqualFunc(batch, got, func(v lca.Vertex, label string) bool { return label == labelOf[v] }) {
				t.Errorf("%q: got %q, %v", formats, got, err)
			}
		}
	}
}
