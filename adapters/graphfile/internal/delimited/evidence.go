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
	// low and high bound each end after the first row.
	low, high [2]lca.Vertex
	// loneEnds counts the rows with one end, and endlessRows those with none. Neither are among rows.
	loneEnds, endlessRows int
	// firstMissingMark is the first label such as NA that was taken for a name, and where it is.
	firstMissingMark string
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

// fewInMany is how many times as many make the others a few.
const fewInMany = 4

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
	return r.rows > 0 && r.from == 0 && r.to == 1 && r.listStarts == nil && !r.doubtful && len(r.delimiter) == 1 && r.graph.IsPlain() && r.ends[0].dataset < 0
}

// kindIsOpen reports whether the user has left the kind of file open.
func (r *reader) kindIsOpen() bool { return !r.Declared && r.From == "" }

func (r *reader) checkRow(fields []string) error {
	u, v := fields[r.from], fields[r.to]
	if r.rows++; r.rows == 1 {
		r.first, r.firstLine, r.low = slices.Clone(fields), r.in.Line, [2]lca.Vertex{math.MaxUint64, math.MaxUint64}
		if r.kindIsOpen() && r.header == nil && len(fields) > 2 && r.graph.Weights.Name == "" {
			r.listStarts = map[lca.Vertex]bool{}
		}
	} else {
		r.noteEnds(u, v)
	}
	r.noteNames(r.in, u, v)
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
		remedy := "write each edge in a row of its own"
		if r.header == nil {
			remedy = "give `format=adjlist` for lists of neighbours"
		}
		return fmt.Errorf("%s and %s do not look like two vertices; %s%s", text.Quote(u), text.Quote(v), remedy, r.orFormat())
	}
	if r.rows == 1 && r.hasStrayMarks(u, v, fields[len(fields)-1]) {
		return fmt.Errorf("%s and %s would be names, punctuation and all; remove the brackets or marks round each edge", text.Quote(u), text.Quote(v))
	}
	switch width := len(fields); {
	case width == len(r.first):
	case width < len(r.first) && r.in.Unended() && !r.ragged && r.rows > 2:
		return errors.New("the last row stops short, so the file looks truncated; copy it again, or give `format=edgelist` if it is whole")
	case r.graph.Weights.Name == "" && (r.header == nil || r.delimiter == Blanks) && (r.hasMoreVertices(fields) || r.hasMoreVertices(r.first)):
		remedy := "quote names that hold the delimiter"
		if r.in.Table != "" {
			remedy = "write each edge in a row of its own, or give `from` and `to`"
		} else if r.couldBeLists() {
			remedy += ", or give `format=adjlist` if each row is a vertex and its neighbours"
		}
		if r.in.Table == "" && !r.hasVertexInThirdColumn() {
			remedy += ", or give `format=edgelist` if only the first two columns are vertices"
		}
		return fmt.Errorf("the row has %d columns and line %d has %d; %s", width, r.firstLine, len(r.first), remedy)
	default:
		r.ragged = true
	}
	return nil
}

// checkWidthOfHeader refuses a row in which a delimiter without quotes may have moved or cut an end.
func (r *reader) checkWidthOfHeader(fields []string) error {
	if !r.kindIsOpen() || len(r.header) < 2 || len(fields) <= len(r.header) || r.delimiter == Blanks {
		return nil
	}
	remedy := "quote names that hold the delimiter"
	if r.rows == 0 && len(r.head) > 0 && !slices.ContainsFunc(r.head, func(row row) bool { return len(row.fields) != len(fields) }) || r.numeric && r.to == 1 && len(r.header) > 2 {
		remedy += ", or give `from` and `to` the numbers of the ends' columns"
	}
	return fmt.Errorf("the row has %d columns and the header %d; %s", len(fields), len(r.header), remedy)
}

// couldBeLists reports whether the first rows could be an adjacency list: there is no header, and
// nothing speaks against it.
func (r *reader) couldBeLists() bool { return r.header == nil && doubtLists(r.head) == "" }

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
	for i, label := range []string{u, v} {
		id := lca.Vertex(math.MaxUint64)
		if isInteger(label) {
			id, _ = lca.ParseVertex(label)
		}
		r.low[i], r.high[i] = min(r.low[i], id), max(r.high[i], id)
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

func (n *oddNames) noteNames(in *text.Reader, labels ...string) {
	named := false
	for _, label := range labels {
		if isInteger(label) || strings.HasPrefix(label, "0x") {
			continue
		}
		if named = true; n.firstName == "" {
			n.firstName = in.Where(in.Line) + ": " + text.Quote(label)
		}
		if n.firstNumberLike == "" && isDigit(label[0]) && numberLike.MatchString(label) {
			n.firstNumberLike = in.Where(in.Line) + ": " + text.Quote(label)
		}
	}
	if named {
		n.namedRows++
	}
}

// warning points out names that may be slips. They are no error, since any label is a vertex.
func (r *reader) warning() string {
	switch list := r.listedNames(); {
	case r.Declared:
	case r.firstMissingMark != "":
		return r.firstMissingMark + " is read as a name, though it may mark a missing end; leave such a field empty" + r.orFormat()
	case list != "":
		return text.Quote(list) + " is read as one name, though it looks like a list of vertices; write each edge in a row of its own" + r.orFormat()
	case r.doubtful && r.mildDoubt:
		return fmt.Sprintf("line %d is read as an edge, though its ends are in no other; give `header=yes` if it is a header, or `header=no`", r.firstLine)
	case r.mayStartWithColumnNumbers():
		return fmt.Sprintf("line %d is read as an edge, though pandas heads columns so; give `header=yes` if it is a header, or `header=no`", r.firstLine)
	case r.size == hardlySize:
		return fmt.Sprintf("line %d is read as an edge, though it could be the graph's size; give `header=yes` to skip it, or `header=no`", r.firstLine)
	case r.hasVertexInThirdColumn():
		return "only two columns are read, though the third has vertices too; quote names that hold spaces, or give `format=adjlist` if each row is a vertex and its neighbours"
	default:
		return r.nameWarning(r.rows)
	}
	return ""
}

// mayStartWithColumnNumbers reports whether a first edge 0,1 is unlike the rest: its weight 2 stands above
// fractions, or it alone has the vertex 0 and does not start a path.
func (r *reader) mayStartWithColumnNumbers() bool {
	if r.header != nil || r.Header != Detect || len(r.head) <= manyRows || !r.head[0].countsColumns() {
		return false
	}
	isPath := fieldAt(r.head[1].fields, 0) == "1" && fieldAt(r.head[2].fields, 0) == "2"
	return len(r.first) > 2 && profileOf(2, nil, r.head).kind == fractions || min(r.low[0], r.low[1]) > 0 && !isPath
}

func (n *oddNames) nameWarning(rows uint64) string {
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
		return fmt.Errorf("line %d: %s could be the graph's size or an edge; give `header=yes` to skip it%s, or `header=no` to read it",
			r.firstLine, text.Quote(strings.Join(r.first, r.delimiter)), map[int]string{3: ", `format=mtx` if it counts rows, columns and entries"}[len(r.first)])
	case r.size == eitherSize:
		return fmt.Errorf("line %d could be the graph's size or an edge; remove it if it is the size, or give `format=edgelist`", r.firstLine)
	case r.listStarts != nil && r.balance == 0:
		return errors.New("each row could be a vertex and its neighbours, or an edge with more columns; give `format=adjlist` or `format=edgelist`")
	}
	return nil
}
