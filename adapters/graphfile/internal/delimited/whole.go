package delimited

import (
	"cmp"
	"errors"
	"fmt"
	"hash/maphash"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
	"github.com/nearsight/nearsight/lca"
)

// tally takes the batches of a table in order, and keeps what only all of them can tell.
type tally struct {
	*edgeTable
	rows, loneEnds, balance uint64
	// low and high bound the ends, if there is a sizeRow.
	low, high lca.Vertex
	doubts
	// firstEnds are those of a first row that could be a header, until one of them turns up again.
	firstEnds []lca.Vertex
	isCut     bool
}

// read adds all rows to the graph.
func (e *edgeTable) read(shape *Shape) error {
	t := &tally{edgeTable: e, low: math.MaxUint64}
	if e.couldBeHeader(e.from, e.to) {
		u, _, _ := e.ends[0].read(&e.head[0], new(doubts))
		v, _, _ := e.ends[1].read(&e.head[0], new(doubts))
		t.firstEnds = []lca.Vertex{u.id, v.id}
	}
	if err := e.inParallel(t.merge); err != nil {
		return err
	}
	if err := t.addSizeRow(shape); err != nil {
		return err
	}
	if t.loneEnds > 0 {
		shape.Notes = append(shape.Notes, fmt.Sprintf("an end missing in %d of the rows", t.loneEnds))
	}
	for _, r := range e.comments {
		if size := snapSize.FindStringSubmatch(r.line); size != nil && !e.Declared && e.where == nil {
			vertices, _ := strconv.ParseUint(size[1], 10, 64) // the largest uint64 on overflow
			if edges, _ := strconv.ParseUint(size[2], 10, 64); t.rows < edges {
				shape.MissingRows = &MissingRows{vertices, edges, t.rows}
			}
		}
	}
	switch {
	case t.firstEnds != nil, e.startsWithColumnNumbers():
		return e.errHeaderOrEdge()
	case t.isCut && t.loneEnds == 1 && t.rows > 1 && !e.Declared:
		return errors.New("the last row has one end and no line ending, so the file looks truncated; copy it again, or give `format=edgelist` if it is whole")
	case t.rows == 0 && t.loneEnds > 0 && e.Null == nil && e.where == nil && e.CheckIDs != No:
		return errors.New("no row has both ends; give `from` and `to` the columns that hold them, or `check-ids=no` if there are no edges")
	case e.mayBeLists && t.balance == 0:
		return errors.New("each row could be a vertex and its neighbours, or an edge with more columns; give `format=adjlist` or `format=edgelist`")
	}
	return e.judge(&t.doubts, e.graph)
}

func (t *tally) merge(b *batch, base int) error {
	for _, w := range b.witnesses {
		t.graph.Position = func() string { return t.in.Where(base + w.line) }
		if _, err := t.graph.Weights.Read(w.attributes...); err != nil {
			return t.at(base+w.line, err)
		}
	}
	if b.err != nil && b.errLine > 0 {
		return t.at(base+b.errLine, b.err)
	}
	if err := cmp.Or(b.err, t.watchSpaces(b)); err != nil {
		return err
	}
	for i := 0; t.firstEnds != nil && i < len(b.ids); i += 2 {
		ends := b.ids[i : i+2]
		isAgain := slices.Contains(ends, t.firstEnds[0]) || slices.Contains(ends, t.firstEnds[1]) && t.sizeRow == nil
		if isAgain && !slices.Equal(ends, t.firstEnds) {
			t.firstEnds = nil
		}
	}
	if low, high := t.low, t.high; t.sizeRow != nil {
		for _, v := range b.ids {
			low, high = min(low, v), max(high, v)
		}
		t.low, t.high = low, high
	}
	t.graph.Edges(b.ids, b.labels, b.weights)
	for _, end := range b.lone {
		t.graph.LoneEnd(end.label)
		t.isCut = end.unended
	}
	t.rows, t.loneEnds, t.balance = t.rows+uint64(len(b.ids)/2), t.loneEnds+uint64(len(b.lone)), t.balance+b.balance
	t.doubts.merge(&b.doubts, base)
	return nil
}

// addSizeRow adds the edge in the first row or, if that is the graph's size, the vertices that it declares.
func (t *tally) addSizeRow(shape *Shape) error {
	r := t.sizeRow
	if r == nil {
		return nil
	}
	var size []uint64
	for _, field := range append(slices.Clip(r.fields), "0") {
		n, _ := lca.ParseVertex(field)
		size = append(size, n)
	}
	n, m, width, isLong := size[0], size[1], uint64(len(r.fields)), t.rows >= manyRows
	var (
		isMatrix    = width == 3 && size[2] == t.rows && t.high <= max(n, m) && t.low > 0 && (n == m || isLong) // without its banner
		idsFit      = t.high <= n && t.high-t.low < n
		idsFill     = idsFit && t.low <= 1 && t.high-t.low == n-1
		countsPairs = idsFill && 2*m == t.rows // each edge has a row for each direction
		countsLists = n == t.rows && 2*m == t.rows*width
	)
	switch {
	case idsFit && m == t.rows && m > n+1 && m >= 2*manyRows && width == 2 && (idsFill || t.low == 0):
		// As an end, m would lie well apart from all the others. The size does not say which side a vertex is on.
		for i := uint64(0); i < n && !t.graph.HasSides(); i++ {
			t.graph.NumberedVertex(t.low+i, lca.NoPriority())
		}
		shape.Notes = append(shape.Notes, "size line")
		return nil
	case isMatrix, idsFit && (m == t.rows || isLong && (countsPairs || countsLists)) && !t.isSameEitherWay(n, m):
		return t.at(r.number, fmt.Errorf("%s could be the graph's size or an edge; give `header=yes` to skip it%s, or `header=no` to read it",
			text.Quote(strings.Join(r.fields, t.delimiter)), map[uint64]string{3: ", `format=mtx` if it counts rows, columns and entries"}[width]))
	}
	b := newBatch()
	b.err, b.errLine = t.add(b, r), r.number
	return t.merge(b, 0)
}

// isSameEitherWay reports whether the later rows have the vertices 1 to n and the edge from n to m, so that the
// first adds nothing, whichever it is.
func (t *tally) isSameEitherWay(n, m lca.Vertex) bool {
	vertices, repeated := map[lca.Vertex]bool{}, n == m
	for _, later := range t.head[1:] {
		u, _ := lca.ParseVertex(fieldAt(later.fields, t.from))
		v, _ := lca.ParseVertex(fieldAt(later.fields, t.to))
		vertices[u], vertices[v] = true, true
		repeated = repeated || u == n && v == m || u == m && v == n
	}
	return t.whole && t.low == 1 && repeated && uint64(len(vertices)) == n
}

var pairSeed = maphash.MakeSeed()

// Imbalance is a number that cancels Imbalance(v, u) and, but by a chance of 2⁻⁶⁴, nothing else.
// Its sum tells whether lists are symmetric without keeping them.
func Imbalance(u, v lca.Vertex) uint64 {
	return maphash.Comparable(pairSeed, [2]lca.Vertex{u, v}) - maphash.Comparable(pairSeed, [2]lca.Vertex{v, u})
}

// listImbalance sums that of a vertex and each neighbour. A loop or a repeat, which no such list has, is never cancelled.
func listImbalance(fields []string) (sum uint64) {
	start, _ := lca.ParseVertex(fields[0])
	for i, field := range fields[1:] {
		v, _ := lca.ParseVertex(field)
		if sum += Imbalance(start, v); v == start || field == fields[i] {
			sum++
		}
	}
	return sum
}

var snapSize = regexp.MustCompile(`(?i)^\s*#\s*nodes:\s*(\d+)\s+edges:\s*(\d+)`)

// MissingRows is the size that a file's comment states, and the smaller number of its rows.
type MissingRows struct{ vertices, edges, rows uint64 }

// Judge tells a truncated file, which is an error, from a tidied copy of one that listed each edge in both
// directions. Such a copy has every edge once or every edge twice, and lacks at most some self loops and the
// vertices that had no other edge.
func (s *MissingRows) Judge(graph lca.Info) error {
	// In SNAP's collaboration graphs, loops are rarer than this, and few are a vertex's only edge.
	const rowsPerLoop, loopsPerVertex = 1000, 8
	graph.Edges += graph.Weights.Dropped
	accounted := 2*graph.Edges + graph.SelfLoops
	lostLoops := s.edges - min(s.edges, accounted)
	hasVertices := graph.Vertices+(lostLoops+loopsPerVertex-1)/loopsPerVertex >= s.vertices
	if accounted <= s.edges && lostLoops <= s.edges/rowsPerLoop && hasVertices && (graph.RepeatedEdges == 0 || graph.RepeatedEdges == graph.Edges) {
		return nil
	}
	return fmt.Errorf("a comment states %d edges and only %d follow, so the file looks truncated; copy it again, or give `format=edgelist` to read it as it is", s.edges, s.rows)
}
