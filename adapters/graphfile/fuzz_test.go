package graphfile_test

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/lca"
)

func corpus() []string {
	contents := slices.Sorted(maps.Values(spellings))
	for _, s := range slices.Concat(particulars, weighted, prioritised, sided, jsonSamples, dotSamples, pajekSamples, gexfSamples) {
		contents = append(contents, s.content)
	}
	for _, c := range tables {
		contents = append(contents, c[0][:min(len(c[0]), 200)])
	}
	return contents
}

// fuzzedOptions are detection, each parser by name, each option of tables, and scores.
func fuzzedOptions() []options {
	all := []options{{}, {Header: "yes"}, {Header: "no", Comments: "no"}, {From: "3", To: "to"}, {From: "2", To: "1"}, {Delimiter: "tab"}, {Encoding: "utf-16"}}
	for _, format := range graphfile.Formats() {
		all = append(all, options{Format: format})
	}
	for _, s := range []scores{
		{Weight: "w"}, {Weight: "value"}, {Distance: "3", Threshold: "1"}, {Weight: "w", DefaultWeight: "1", Sides: "A,B"},
		{Weight: "value", DefaultWeight: "1", Sides: "A,B"}, {Priority: "p"}, {Priority: "value"}, {Priority: "p", Sides: "A,B"},
	} {
		all = append(all, options{Scores: s})
	}
	return all
}

// checkSane requires a typed one-line error, or a graph whose labels lead back to its vertices.
func checkSane(t *testing.T, content string, o options) {
	defer func() {
		if cause := recover(); cause != nil {
			t.Fatalf("%q %+v: %v", content, o, cause)
		}
	}()
	g, err := read("input", content, o)
	if err != nil {
		if !isFault(err) {
			t.Fatalf("%q %+v: %q", content, o, err)
		}
		return
	}
	vertices := must(g.Vertices(t.Context(), 0, 100))
	if again := must(g.Resolve(t.Context(), must(g.Labels(t.Context(), vertices)))); !slices.Equal(again, vertices) {
		t.Fatalf("%q %+v: the labels of %v are those of %v", content, o, vertices, again)
	}
	for _, list := range must(g.(lca.ScoreReader).ScoredNeighbors(t.Context(), vertices)) {
		if slices.ContainsFunc(list.Weights, func(w float64) bool { return math.IsNaN(w) || math.IsInf(w, 0) }) || math.IsNaN(list.Priority) {
			t.Fatalf("%q %+v: the scores %+v are not finite", content, o, list)
		}
	}
}

func FuzzRead(f *testing.F) {
	all := fuzzedOptions()
	for _, content := range corpus() {
		f.Add(content, uint8(0))
	}
	for i, o := range all {
		f.Add(spellings[o.Format], uint8(i))
		for _, s := range slices.Concat(weighted, prioritised, sided) {
			if o.Scores != (scores{}) && o.Scores == s.Scores {
				f.Add(s.content, uint8(i))
			}
		}
	}
	f.Fuzz(func(t *testing.T, content string, which uint8) {
		checkSane(t, content, all[int(which)%len(all)])
	})
}

func FuzzVertices(f *testing.F) {
	for _, table := range vertexTables {
		f.Add(table.content)
	}
	f.Fuzz(func(t *testing.T, content string) {
		checkSane(t, "1 2\n", options{Vertices: write(t, "vertices", content), Scores: scores{Priority: "p"}})
	})
}

func TestSeededMutations(t *testing.T) {
	random, contents, all := rand.New(rand.NewPCG(7, 7)), corpus(), fuzzedOptions()
	for range 1500 {
		content, donor := contents[random.IntN(len(contents))], contents[random.IntN(len(contents))]
		at, from := random.IntN(len(content)+1), random.IntN(len(donor)+1)
		content = content[:at] + donor[from:min(len(donor), from+random.IntN(6))] + content[min(len(content), at+random.IntN(4)):]
		checkSane(t, content, options{})
		checkSane(t, content, all[random.IntN(len(all))])
	}
}

// fuzzFormat fuzzes one parser, with each use of attributes.
func fuzzFormat(f *testing.F, format string, seeds []sample) {
	f.Helper()
	all := []options{{}, {Scores: scores{Weight: "w", Priority: "p"}}, {Scores: scores{Weight: "value", Priority: "vector", Sides: "A,B"}}, {Label: "label"}}
	for i, s := range seeds {
		f.Add(s.content, uint8(i))
	}
	f.Fuzz(func(t *testing.T, content string, which uint8) {
		o := all[int(which)%len(all)]
		o.Format = format
		checkSane(t, content, o)
	})
}
