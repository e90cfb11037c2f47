package delimited

import (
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

// evidence gathers the signs that a file which parses as an edge list is not one, or not all of one.
// Every row but a plain one of numbers passes through checkRow, and the plain ones update only rows,
// low and high. The first row is held back from the graph until all are read, since only then is it
// known to be an edge and not the graph's size.
type evidence struct {
	rows      uint64
	first     []string
	firstLine int
	// low and high bound the ends after the first row.
	low, high lca.Vertex
	// stated is the size in a comment at the top.
	stated struct{ vertices, edges uint64 }
	ragged bool
	// size is what the first row turns out to be, once all are read.
	size sizeVerdict

	oddNames

	// listStarts has first fields for as long as the file could be an adjacency list whose vertices all
	// have one degree. Then each u→v in it cancels a v→u in balance.
	listStarts map[lca.Vertex]bool
	balance    uint64
}

// maxListStarts is far past the row at which a real edge list repeats a first field.
const maxListStarts = 1 << 16

var (
	snapSize  = regexp.MustCompile(`(?i)^\s*#\s*nodes:\s*(\d+)\s+edges:\s*(\d+)`)
	listStart = regexp.MustCompile(`^\S+:($|\s)`)
	pairSeed  = maphash.MakeSeed()
)

func (r *reader) noteComment(line string) {
	if r.rows > 0 {
		return
	}
	if size := snapSize.FindStringSubmatch(line); size != nil {
		r.stated.vertices, _ = strconv.ParseUint(size[1], 10, 64) // the largest uint64 on overflow
		r.stated.edges, _ = strconv.ParseUint(size[2], 10, 64)
	}
}

// isPlain reports whether rows of numbers, as wide as the first, need no checks but of their range.
func (r *reader) isPlain() bool {
	return r.rows > 0 && r.from == 0 && r.to == 1 && r.listStarts == nil && !r.doubtful && len(r.delimiter) == 1 && r.graph.IsPlain()
}

// kindIsOpen reports whether the user has left the kind of file open.
func (r *reader) kindIsOpen() bool { return !r.Declared && r.From == "" }

func (r *reader) checkRow(fields []string) error {
	u, v := fields[r.from], fields[r.to]
	if r.rows++; r.rows == 1 {
		r.first, r.firstLine, r.low = slices.Clone(fields), r.in.Line, math.MaxUint64
		if r.kindIsOpen() && r.header == nil && len(fields) > 2 && r.graph.Weights.Name == "" {
			r.listStarts = map[lca.Vertex]bool{}
		}
	} else {
		r.noteEnds(u, v)
	}
	r.noteNames(r.in.Line, u, v)
	if r.guessed && max(r.from, r.to) < len(r.header) {
		for _, name := range []string{r.header[r.from], r.header[r.to]} {
			if (u == name || v == name) && !isInteger(name) {
				return fmt.Errorf("%s is a vertex here, so the first row could be an edge or a header; give `header=no` or `header=yes`", text.Quote(name))
			}
		}
	}
	if r.listStarts != nil {
		r.noteAsAdjacency(fields)
	}
	if !r.kindIsOpen() {
		return nil
	}
	if r.rows == 1 && r.header == nil && listStart.MatchString(u) || v == ":" || isList(u) || isList(v) {
		return fmt.Errorf("%s and %s do not look like two vertices; give `format=adjlist` for lists of neighbours, or `format=edgelist` to take them as names",
			text.Quote(u), text.Quote(v))
	}
	if r.rows == 1 && r.hasStrayMarks(u, v, fields[len(fields)-1]) {
		return fmt.Errorf("%s and %s would be names, punctuation and all; remove the brackets or marks round each edge, or give `format=edgelist` to keep them",
			text.Quote(u), text.Quote(v))
	}
	switch width := len(fields); {
	case len(r.header) > 1 && width > len(r.header) && r.delimiter != Blanks:
		return fmt.Errorf("the row has %d columns and the header %d; quote names that hold the delimiter, or choose columns with `from` and `to`", width, len(r.header))
	case width == len(r.first):
	case width < len(r.first) && r.in.Unended() && !r.ragged && r.rows > 2:
		return errors.New("the last row stops short, so the file looks truncated; copy it again, or give `format=edgelist` if it is whole")
	case r.graph.Weights.Name == "" && (r.header == nil || r.delimiter == Blanks) && (r.hasMoreVertices(fields) || r.hasMoreVertices(r.first)):
		return fmt.Errorf("the row has %d columns and line %d has %d; give `format=adjlist` or `format=metis` for lists of neighbours, "+
			"quote names that hold the delimiter, or give `format=edgelist` to read only the first two columns", width, r.firstLine, len(r.first))
	default:
		r.ragged = true
	}
	return nil
}

// hasStrayMarks reports whether a row is written as in a program: "(1, 2)", or "a -> b;". Its marks
// would make two vertices of each one.
func (r *reader) hasStrayMarks(u, v, last string) bool {
	const opening, closing = "([{", ")]}"
	if strings.ContainsAny(u[:1], opening) && !strings.ContainsAny(u, closing) && strings.ContainsAny(v+last, closing) {
		return true
	}
	return r.delimiter == Blanks && len(v) > 1 && strings.ContainsAny(v[len(v)-1:], ",;")
}

func (r *reader) noteEnds(u, v string) {
	for _, label := range []string{u, v} {
		id := lca.Vertex(math.MaxUint64)
		if isInteger(label) {
			id, _ = lca.ParseVertex(label)
		}
		r.low, r.high = min(r.low, id), max(r.high, id)
	}
	if r.doubtful {
		a, b := r.first[r.from], r.first[r.to]
		r.doubtful = u == a && v == b || u != a && u != b && v != a && v != b
	}
}

// numberLike matches whole numbers as spreadsheets and numerical libraries write them.
var numberLike = regexp.MustCompile(`^(\d+[.,]0+|\d(\.\d+)?[eE]\+\d+|[1-9]\d{0,2}([.,'\p{Zs}]\d{3})+)$`)

// oddNames finds labels that are names where numbers were probably meant.
type oddNames struct {
	// namedRows have a name for a vertex. firstName is the first of those, and firstNumberLike the first
	// that is a number to the eye.
	namedRows                  uint64
	firstName, firstNumberLike string
}

func (n *oddNames) noteNames(line int, labels ...string) {
	named := false
	for _, label := range labels {
		if isInteger(label) || strings.HasPrefix(label, "0x") {
			continue
		}
		if named = true; n.firstName == "" {
			n.firstName = fmt.Sprintf("line %d: %s", line, text.Quote(label))
		}
		if n.firstNumberLike == "" && isDigit(label[0]) && numberLike.MatchString(label) {
			n.firstNumberLike = fmt.Sprintf("line %d: %s", line, text.Quote(label))
		}
	}
	if named {
		n.namedRows++
	}
}

// warning points out names that may be slips. They are no error, since any label is a vertex.
func (r *reader) warning() string {
	switch {
	case r.Declared:
	case r.doubtful && r.mildDoubt:
		return fmt.Sprintf("line %d is read as an edge, though its ends are in no other; give `header=yes` if it is a header, or `header=no`", r.firstLine)
	case r.size == hardlySize:
		return fmt.Sprintf("line %d is read as an edge, though it could be the graph's size; give `header=yes` to skip it, or `header=no`", r.firstLine)
	case r.hasVertexInThirdColumn():
		return "only two columns are read, though the third has vertices too; quote names that hold spaces, or give `format=adjlist` or `format=edgelist`"
	default:
		return r.nameWarning(r.rows)
	}
	return ""
}

func (n *oddNames) nameWarning(rows uint64) string {
	const fewInMany = 4
	switch {
	case n.firstNumberLike != "":
		return n.firstNumberLike + " is read as a name, not a number; save ids as plain digits, or give `format` if names are meant"
	case n.namedRows > 0 && n.namedRows <= rows/fewInMany:
		return n.firstName + " is read as a name, among vertices that are mostly numbers; mend the line, or give `format` if names are meant"
	}
	return ""
}

// hasVertexInThirdColumn reports whether a name after the ends of one of the first rows is an end of
// another, as in a list of neighbours or where spaces split a name.
func (r *reader) hasVertexInThirdColumn() bool {
	if r.From != "" || r.header != nil || r.to != 1 {
		return false
	}
	return slices.ContainsFunc(r.head[:min(len(r.head), manyRows)], func(first row) bool {
		return len(first.fields) > 2 && !isNumeric(first.fields[2]) && recurs(first.fields[2:3], r.head)
	})
}

// isList reports whether a field holds several numbers, as in "2 3" or "[2, 3]".
func isList(field string) bool {
	return isNumberList(strings.TrimSuffix(strings.TrimPrefix(field, "["), "]"), " ,;|") && !strings.ContainsAny(field, ":/")
}

// hasMoreVertices reports whether the field after a row's ends could be a vertex as they are, or
// the rest of a name.
func (r *reader) hasMoreVertices(fields []string) bool {
	extra := fields[max(r.from, r.to)+1:]
	if len(extra) == 0 {
		return false
	}
	if isInteger(fields[r.from]) && isInteger(fields[r.to]) {
		return !slices.ContainsFunc(extra, func(f string) bool { return !isInteger(f) })
	}
	return !isNumeric(extra[0]) || isNumeric(fields[r.from]) || isNumeric(fields[r.to])
}

func (r *reader) noteAsAdjacency(fields []string) {
	start, _ := lca.ParseVertex(fields[0])
	if r.listStarts[start] || slices.Contains(fields[1:], fields[0]) || len(fields) == 3 && fields[1] == fields[2] {
		r.listStarts = nil
		return
	}
	if len(r.listStarts) < maxListStarts {
		r.listStarts[start] = true
	}
	for _, field := range fields[1:] {
		v, _ := lca.ParseVertex(field)
		r.balance += Imbalance(start, v)
	}
}

// Imbalance is a number that cancels Imbalance(v, u) and, but by a chance of 2⁻⁶⁴, nothing else.
// Its sum tells whether lists are symmetric without keeping them.
func Imbalance(u, v lca.Vertex) uint64 {
	return maphash.Comparable(pairSeed, [2]lca.Vertex{u, v}) - maphash.Comparable(pairSeed, [2]lca.Vertex{v, u})
}

func (r *reader) checkWhole() error {
	switch {
	case r.doubtful && !r.mildDoubt && r.rows > 0:
		return fmt.Errorf("line %d: %s could be a header or an edge; give `header=yes` or `header=no`", r.firstLine, text.Quote(strings.Join(r.first, r.delimiter)))
	case r.Declared:
	case r.size == eitherSize && r.header == nil:
		return fmt.Errorf("line %d: %s could be the graph's size or an edge; give `header=yes` to skip it, `header=no` to read it, or `format=metis` or `format=mtx`",
			r.firstLine, text.Quote(strings.Join(r.first, r.delimiter)))
	case r.size == eitherSize:
		return fmt.Errorf("line %d could be the graph's size or an edge; remove it if it is the size, or give `format=edgelist`", r.firstLine)
	case r.listStarts != nil && r.balance == 0:
		return errors.New("each row could be a vertex and its neighbours, or an edge with more columns; give `format=adjlist` or `format=edgelist`")
	}
	return nil
}
