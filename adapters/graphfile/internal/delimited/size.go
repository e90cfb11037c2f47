package delimited

import (
	"fmt"
	"strconv"

	"github.com/nearsight/nearsight/lca"
)

// sizeVerdict says whether a first row of numbers is an edge, or counts the vertices and the rows.
type sizeVerdict int

const (
	notSize    sizeVerdict = iota
	hardlySize             // it fits loosely, as the first edge of a small graph often does by chance
	eitherSize
	surelySize
)

// addFirstRow adds the edge in the first row or, if that is the graph's size, the vertices that it
// declares. Only the whole file tells which.
func (r *reader) addFirstRow() (err error) {
	if r.rows == 0 {
		return nil
	}
	if r.size = r.judgeSize(); r.size != surelySize {
		if r.weighFirstLast {
			r.graph.Position = func() string { return r.in.Where(r.firstLine) }
			r.firstWeight, err = r.weigh("", r.first)
		}
		r.addEdge(r.first, r.firstWeight)
		return err
	}
	n, _ := lca.ParseVertex(r.first[0])
	for i := uint64(0); i < n && !r.graph.HasSides(); i++ { // The size does not say which side a vertex is on.
		r.graph.NumberedVertex(min(r.low[0], r.low[1])+i, lca.NoPriority())
	}
	return nil
}

func (r *reader) judgeSize() sizeVerdict {
	isOpen := r.Header == Detect && r.header == nil || r.guessed && r.delimiter == Blanks
	if r.Declared || !isOpen || r.rows < 3 {
		return notSize
	}
	var size []uint64
	for _, field := range r.first {
		n, err := strconv.ParseUint(field, 10, 64)
		if err != nil {
			return notSize
		}
		size = append(size, n)
	}
	n, m, rows := size[0], size[1], r.rows-1
	low, high := min(r.low[0], r.low[1]), max(r.high[0], r.high[1])
	isLong := rows >= manyRows
	var (
		isMatrix    = len(size) == 3 && size[2] == rows && high <= max(n, m) && low > 0 // without its banner
		idsFit      = high <= n && high-low < n
		idsFill     = idsFit && low <= 1 && high-low == n-1
		countsPairs = idsFill && 2*m == rows // each edge has a row for each direction
		countsLists = n == rows && 2*m == rows*uint64(len(size))
	)
	switch {
	case isMatrix && (n == m || isLong):
		return eitherSize
	case isMatrix && rows > 3:
		return hardlySize
	case !idsFit, m != rows && (!isLong || !countsPairs && !countsLists), r.isSameEitherWay(n, m):
		return notSize
	case m == rows && m > n+1 && rows >= 2*manyRows && len(size) == 2 && (idsFill || low == 0):
		return surelySize // As an end, m would lie well apart from all the others.
	case idsFill || isLong:
		return eitherSize
	}
	return hardlySize
}

// isSameEitherWay reports whether the later rows have the vertices 1 to n and the edge from n to m,
// so that the first adds nothing, whichever it is.
func (r *reader) isSameEitherWay(n, m lca.Vertex) bool {
	if uint64(len(r.head)) != r.rows || min(r.low[0], r.low[1]) != 1 {
		return false
	}
	vertices, repeated := map[lca.Vertex]bool{}, n == m
	for _, later := range r.head[1:] {
		if len(later.fields) <= max(r.from, r.to) {
			return false
		}
		u, _ := lca.ParseVertex(later.fields[r.from])
		v, _ := lca.ParseVertex(later.fields[r.to])
		vertices[u], vertices[v] = true, true
		repeated = repeated || u == n && v == m || u == m && v == n
	}
	return repeated && uint64(len(vertices)) == n
}

// MissingRows is the size that a file's comment states, and the smaller number of its rows.
type MissingRows struct{ vertices, edges, rows uint64 }

// Judge tells a truncated file, which is an error, from a tidied copy of one that listed each edge
// in both directions. Such a copy has every edge once or every edge twice, and lacks at most some
// self loops and the vertices that had no other edge. It gets a warning, since a cut could by
// chance leave the same counts.
func (s *MissingRows) Judge(graph lca.Info) (warning string, err error) {
	// In SNAP's collaboration graphs, loops are rarer than this, and few are a vertex's only edge.
	const rowsPerLoop, loopsPerVertex = 1000, 8
	cause := fmt.Sprintf("a comment states %d edges and only %d follow", s.edges, s.rows)
	graph.Edges += graph.Weights.Dropped
	accounted := 2*graph.Edges + graph.SelfLoops
	lostLoops := s.edges - min(s.edges, accounted)
	if accounted <= s.edges && lostLoops <= s.edges/rowsPerLoop && graph.Vertices+(lostLoops+loopsPerVertex-1)/loopsPerVertex >= s.vertices &&
		(graph.RepeatedEdges == 0 || graph.RepeatedEdges == graph.Edges) {
		return cause + ", as in a copy without reverse edges or self loops; give `format=edgelist` if it is one", nil
	}
	return "", fmt.Errorf("%s, so the file looks truncated; copy it again, or give `format=edgelist` to read it as it is", cause)
}
