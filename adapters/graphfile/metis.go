package graphfile

import (
	"errors"
	"fmt"
	"hash/maphash"
	"strconv"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/delimited"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/sink"
	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/lca"
)

// metisHeader is the line "n m [fmt [ncon]]". Line v after it lists the neighbours of v.
type metisHeader struct {
	vertices, edges uint64
	leading         uint64 // the size and weights that start each line
	hasSize         bool
	edgeWeights     bool // a weight follows each neighbour
}

func parseMETISHeader(line words) (h metisHeader, ok bool) {
	fields, ok := line.counts(2, 4)
	if !ok {
		return h, false
	}
	fields = append(fields, 0, 0)
	code := fields[2]
	size, vertexWeights, edgeWeights := code/100, code/10%10, code%10
	h = metisHeader{fields[0], fields[1], size + vertexWeights*max(1, fields[3]), size == 1, edgeWeights == 1}
	return h, max(size, vertexWeights, edgeWeights) <= 1
}

// neighbors passes each neighbour in a line to add, with the weight of its edge or "".
func (h metisHeader) neighbors(line words, add func(v uint64, weight string) error) error {
	for range h.leading {
		if line.next() == "" {
			return errors.New("a vertex weight is missing; fix the line, or the format code in the first")
		}
	}
	for !line.isEmpty() {
		v, err := line.vertex(h.vertices)
		if err != nil {
			return err
		}
		var weight string
		if h.edgeWeights {
			if weight = line.next(); weight == "" {
				return errors.New("an edge weight is missing; fix the line, or the format code in the first")
			}
		}
		if err := add(v, weight); err != nil {
			return err
		}
	}
	return nil
}

// vertexAttributes names the numbers that start a line: size, then value, value2 and so on.
func (h metisHeader) vertexAttributes(line words) (attributes []sink.Attribute) {
	if h.hasSize {
		attributes = append(attributes, sink.Attribute{Name: "size", Text: line.next()})
	}
	for i := 1; uint64(len(attributes)) < h.leading; i++ {
		name := sink.Value
		if i > 1 {
			name += strconv.Itoa(i)
		}
		attributes = append(attributes, sink.Attribute{Name: name, Text: line.next()})
	}
	return attributes
}

var weightSeed = maphash.MakeSeed()

func readMETIS(l *loader) error {
	first, _ := l.nextData()
	h, ok := parseMETISHeader(first)
	if !ok {
		return l.in.Errorf("%s is not the size line, such as \"7 11\"; add one, or give `format`", text.Quote(string(first)))
	}
	if err := l.checkDeclared(h.vertices); err != nil {
		return err
	}
	// weightBalance is balance with each entry multiplied by an odd hash of its weight.
	var u, entries, loops, balance, weightBalance uint64
	add := func(v uint64, value string) (err error) {
		var weight float64
		if value == "" {
			weight, err = l.graph.Weights.Read()
		} else {
			weight, err = l.graph.Weights.Read(sink.Attribute{Name: sink.Value, Text: value})
		}
		imbalance := delimited.Imbalance(u, v)
		entries++
		balance += imbalance
		if l.rules.Weight != "" {
			weightBalance += imbalance * (maphash.Comparable(weightSeed, weight) | 1)
		}
		if u == v {
			loops++
		}
		if u <= v {
			l.graph.NumberedEdge(u, v, weight)
		}
		return err
	}
	for line, ok := l.in.Next(); ok; line, ok = l.in.Next() {
		switch w := words(line); {
		case w.startsWith("%#"), u == h.vertices && w.isEmpty():
		case u == h.vertices:
			return l.in.Errorf("there are more lines than the %d vertices declared, and an empty one is a vertex too; remove any stray lines, or give `format`", u)
		default:
			u++
			err := h.neighbors(w, add)
			if err == nil && l.namesNodeAttribute() {
				err = l.graph.Node(strconv.FormatUint(u, 10), h.vertexAttributes(w)...)
			}
			if err != nil {
				return l.in.Errorf("%w", err)
			}
		}
	}
	// Writers count a self loop as one edge or a half, and some count each direction.
	adds := (entries+loops)/2 == h.edges || entries/2 == h.edges
	switch {
	case u < h.vertices && (!adds || balance != 0): // Otherwise an editor dropped empty lines at the end.
		return truncated("vertices", h.vertices, u)
	case balance != 0:
		return fmt.Errorf("%w: a vertex lists a neighbour that does not list it; fix the lists, where an empty line is a vertex too", lca.ErrInconsistent)
	case weightBalance != 0:
		return fmt.Errorf("%w: the two ends of an edge list it with different weights; give it one weight in both lists", lca.ErrInconsistent)
	case !adds && entries != h.edges:
		return fmt.Errorf("the file declares %d edges and lists %d; fix its size line, or give `format`", h.edges, entries/2)
	}
	return l.addDeclared(h.vertices)
}
