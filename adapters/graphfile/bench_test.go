package graphfile_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/graphfile"
)

func randomEdgeList(row string, edges int) string {
	random := rand.New(rand.NewPCG(1, 1))
	var content strings.Builder
	for range edges {
		fmt.Fprintf(&content, row, random.IntN(edges/5), random.IntN(edges/5))
	}
	return content.String()
}

// BenchmarkOpen loads random graphs of mean degree 10. Its ns/edge should grow by half at most
// from one size to ten times it.
func BenchmarkOpen(b *testing.B) {
	for _, kind := range [][2]string{{"numbers", "%d\t%d\n"}, {"sparse", "1%d0007\t1%d0007\n"}, {"names", "user%d\tuser%d\n"}} {
		for _, edges := range []int{500_000, 5_000_000} {
			b.Run(fmt.Sprintf("%s/edges=%d", kind[0], edges), func(b *testing.B) {
				path := write(b, "edges.txt", randomEdgeList(kind[1], edges))
				b.ReportAllocs()
				for b.Loop() {
					must(graphfile.Open(b.Context(), path, ""))
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*edges), "ns/edge")
			})
		}
	}
}

// BenchmarkOpenScored loads one table of scored pairs with each use of its scores.
func BenchmarkOpenScored(b *testing.B) {
	const edges = 500_000
	path := write(b, "pairs.csv", "source,target,w\n"+randomEdgeList("%d,%d,0.%[1]d\n", edges))
	for _, s := range []scores{{}, {Weight: "w"}, {Weight: "w", Sides: "A,B"}} {
		b.Run(fmt.Sprintf("weight=%s/sides=%s", s.Weight, s.Sides), func(b *testing.B) {
			url := must(graphfile.URL(path, options{Scores: s}))
			for b.Loop() {
				must(graphfile.Open(b.Context(), url, ""))
			}
			b.ReportMetric(float64(b.Elapsed())/float64(b.N*edges), "ns/edge")
		})
	}
}

func TestRowsOfNumbersAllocateNothing(t *testing.T) {
	allocations := func(edges int) float64 {
		content := randomEdgeList("%d %d\n", edges)
		return testing.AllocsPerRun(1, func() { must(read("input", content, options{})) })
	}
	// Both files have a full head, which is read more than once and with care.
	if more := allocations(200_000) - allocations(100_000); more > 1000 {
		t.Errorf("100,000 more rows take %.0f more allocations", more)
	}
}
