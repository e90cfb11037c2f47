package graphfile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// readDIMACS reads "p kind n m", then edges "e u v" or arcs "a u v w". The PACE challenges leave
// out the letter.
func readDIMACS(l *loader) error {
	var size []uint64
	var found uint64
	for line, ok := l.nextData(); ok; line, ok = l.nextData() {
		rest := line
		switch kind := strings.ToLower(rest.next()); {
		case kind[0] == 'c':
		case kind == "p":
			if size != nil {
				return l.in.Errorf("a second problem line; keep one graph in a file")
			}
			if size = parseDIMACSProblem(rest); size == nil {
				return l.in.Errorf("%s is not a graph's problem line, such as \"p edge 7 11\"; fix it, or give `format`", text.Quote(string(line)))
			}
			if err := l.checkDeclared(size[0]); err != nil {
				return err
			}
		case size == nil && len(kind) > 1: // a title
		case size == nil:
			return l.in.Errorf("%w", errNoProblem)
		case kind == "n" && l.namesNodeAttribute():
			if err := l.addDIMACSVertex(rest, size[0]); err != nil {
				return l.in.Errorf("%w", err)
			}
		case len(kind) == 1 && strings.ContainsAny(kind, "ndvxfslb"): // weights, geometry, parameters, fixed colours, a known solution
		default:
			if kind != "e" && kind != "a" {
				rest = line
			}
			if err := l.addDIMACSEdge(rest, size[0]); err != nil {
				return l.in.Errorf("%w", err)
			}
			found++
		}
	}
	switch {
	case size == nil:
		return errNoProblem
	case found >= size[1], 2*found == size[1] && l.format == dimacs:
		return l.addDeclared(size[0])
	case 2*found == size[1]:
		return fmt.Errorf("the file declares %d edges and has half as many; give `format=dimacs` if it counts both directions, and is not truncated", size[1])
	}
	return truncated("edges", size[1], found)
}

func (l *loader) addDIMACSEdge(line words, n uint64) error {
	u, v, err := line.edge(n, n)
	if err != nil {
		return err
	}
	names := []string{sink.Value}
	if l.graph.Weights.IsWanted() && line.count() == 3 { // an arc of a minimum-cost flow problem
		names = []string{"low", "capacity", "cost"}
	}
	weight, err := line.score(l.graph.Weights, names...)
	l.graph.NumberedEdge(u, v, weight)
	return err
}

func (l *loader) addDIMACSVertex(line words, n uint64) error {
	v, err := line.vertex(n)
	if err != nil {
		return err
	}
	return l.graph.Node(strconv.FormatUint(v, 10), sink.Attribute{Name: sink.Value, Text: line.number()})
}

var errNoProblem = errors.New("no problem line, such as \"p edge 7 11\", comes before the edges; add one, or give `format`")

// parseDIMACSProblem returns the vertices and edges in what follows a "p", or nil.
func parseDIMACSProblem(line words) []uint64 {
	if size, ok := line.counts(2, 2); ok {
		return size
	}
	kind := strings.ToLower(line.next())
	if size, ok := line.counts(2, 2); ok && !strings.HasSuffix(kind, "cnf") && kind != "hs" { // formulas and set systems
		return size
	}
	return nil
}
