package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestLinkagesEqualAnIndependentReference(t *testing.T) {
	g := scoredGraph{edges: shared + "scored/settlements.csv", score: "weight", vertices: shared + "scored/settlements-records.csv"}
	needReference(t, g.edges)
	given := g.referenceArgs(t) // the edges, --weight, --priorities and their file
	file, index := g.flags(t, g.edges, g.vertices), filepath.Join(t.TempDir(), "graph.nsx")
	output(t, "nearsight", append([]string{"index", "--output", index}, file...)...)
	sources := map[string][]string{"file": file, "index": {"--graph", index}, "postgres": g.postgresFlags(t)}
	for seed, query := range []string{"members --cut 0.6", "members --cut 0.8 --algorithm single --max-size 4"} {
		words := append(strings.Fields(query), "--seed", fmt.Sprint(seed))
		want := output(t, "python3", slices.Concat([]string{shared + "tools/merging.py", words[0], given[0]}, given[2:], words[1:])...)
		for name, flags := range sources {
			for _, strategy := range []string{"local", "whole"} {
				t.Run(strings.Join([]string{query, name, strategy}, " "), func(t *testing.T) {
					if flags == nil {
						t.Skip("set NEARSIGHT_TEST_POSTGRES to the URL that `.ci/postgres start` prints")
					}
					compareLines(t, output(t, "nearsight", slices.Concat(words, flags, []string{"--all", "--strategy", strategy})...), want)
				})
			}
		}
	}
}
