package graphfile

import (
	"errors"
	"math"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
)

// readKONECT reads "% sym|asym|bip weights", perhaps "% edges n1 n2", then a line for each edge.
func readKONECT(l *loader) error {
	var (
		kind  string
		size  []uint64 // edges, n1, n2
		sides []uint64 // the declared sizes of the one or two sets of vertices
		found uint64
		// The edges of a bipartite graph wait here if its first side's size is not declared.
		waiting []numberedEdge
		largest uint64
	)
	// Without declared sizes, the sum of two ids must still fit.
	n1, n2 := uint64(math.MaxInt64), uint64(math.MaxInt64)
	for line, ok := l.in.Next(); ok; line, ok = l.in.Next() {
		w := words(line)
		if w.isEmpty() || w.startsWith("%#") && (found > 0 || size != nil) {
			continue
		}
		if w.startsWith("%#") {
			if banner := konectBanner.FindStringSubmatch(line); banner != nil {
				kind = strings.ToLower(banner[1])
			} else if numbers, ok := words(strings.TrimLeft(line, "%# \t")).counts(1, 3); ok && kind != "" {
				size, sides = numbers, numbers[1:]
				if kind != "bip" && len(sides) > 0 {
					sides = []uint64{slices.Max(sides)}
					n2 = sides[0]
				}
				if len(sides) > 0 {
					n1 = sides[0]
				}
				if len(sides) > 1 {
					n2 = sides[1]
				}
				if err := l.checkDeclared(sides...); err != nil {
					return err
				}
			}
			continue
		}
		if kind == "" && !w.startsWith(digits) { // a title
			continue
		}
		if kind == "" {
			return l.in.Errorf("%w", errNoKONECTBanner)
		}
		u, v, err := w.edge(n1, n2)
		if err != nil {
			return l.in.Errorf("%w", err)
		}
		weight, err := w.score(l.graph.Weights, sink.Value, "time")
		if err != nil {
			return l.in.Errorf("%w", err)
		}
		switch found++; {
		case kind != "bip":
			l.graph.NumberedEdge(u, v, weight)
		case len(sides) > 0 || l.graph.HasSides():
			l.addTwoModeEdge(u, v, n1, weight)
		default:
			waiting, largest = append(waiting, numberedEdge{u, v, weight}), max(largest, u)
		}
	}
	if kind == "" {
		return errNoKONECTBanner
	}
	if size != nil && found < size[0] {
		return truncated("edges", size[0], found)
	}
	for _, e := range waiting {
		l.graph.NumberedEdge(e.u, largest+e.v, e.weight)
	}
	if kind == "bip" {
		l.notes = append(l.notes, "bipartite")
	}
	if kind == "bip" && len(sides) == 1 {
		sides = append(sides, 0)
	}
	return l.addDeclared(sides...)
}

type numberedEdge struct {
	u, v   uint64
	weight float64
}

var errNoKONECTBanner = errors.New("no first line, such as \"% bip unweighted\", says whether the graph is bipartite; add one, or give `format=edgelist`")
