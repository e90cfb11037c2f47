package dgraph

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/nearsight/nearsight/internal/base/jsonscan"
	"github.com/nearsight/nearsight/lca"
)

// A row is a node of a reply, with the nodes under all its links: as entries if the graph has
// scores or is read in bulk, and otherwise as a list.
type row struct {
	uid        lca.Vertex
	list       []lca.Vertex
	shown      uint64 // a bit for each of the first 64 links that is not empty
	*scoredRow        // nil if it has a list
}

type scoredRow struct {
	entries []entry
	scalars
	// reverse is, in a bulk read, the number of nodes under the reverse links.
	reverse int
}

// scalars are a node's values as JSON, or nil where it has none.
type scalars struct{ priority, source []byte }

func (s *scalars) of(role role) *[]byte {
	if role == sourceRole {
		return &s.source
	}
	return &s.priority
}

// empty says that the node has no link, like a uid that was never used.
func (r *row) empty() bool {
	if r.scoredRow == nil {
		return len(r.list) == 0
	}
	return len(r.entries) == 0 && r.reverse == 0 && r.priority == nil && r.source == nil
}

// An entry is a neighbour under one link. Its scores stay JSON, or nil, until its row is used, so
// that a bad one in a canary's row fails no question about other vertices.
type entry struct {
	uid    lca.Vertex
	link   int
	weight []byte
	scalars
}

// A table is a decoded reply to the neighbours query.
type table struct {
	rows []row // ascending
	// copies holds the edges that lead back to the rows over links that are stored twice.
	copies []row
	// samples holds, for each link, an edge from the row where that link is shortest but not empty.
	samples []sample
}

// A sample of a scalar is a vertex that has one, and leads to no other.
type sample struct {
	from, to lca.Vertex
	length   int // zero if no row has the link
}

func (t table) find(v lca.Vertex) (r *row, found bool) {
	i, found := slices.BinarySearchFunc(t.rows, v, func(r row, v lca.Vertex) int { return cmp.Compare(r.uid, v) })
	if !found {
		return nil, false
	}
	return &t.rows[i], true
}

func malformed(problem string) error {
	return fmt.Errorf("%w: unexpected reply from Dgraph (%s); check that the schema has not changed, and open a new session",
		lca.ErrInconsistent, problem)
}

// decodeTable reads {"q":[{"uid":…,"o":[{"uid":…},…],…},…]}, whose lists share one allocation.
func decodeTable(data []byte, s *shape, rows int) (table, error) {
	t := table{rows: make([]row, 0, rows), samples: make([]sample, len(s.links))}
	d := decoder{Scanner: jsonscan.New(data), scored: s.scored() || s.bulk, bulk: s.bulk}
	if nodes := max(0, bytes.Count(data, []byte("{"))-1); d.scored {
		d.entries = make([]entry, 0, nodes)
	} else {
		d.uids = make([]lca.Vertex, 0, nodes)
	}
	found := false
	d.Object(func(block []byte) {
		if string(block) == copiesBlock && d.scored {
			unused := make([]sample, len(s.links))
			d.Array(func() { t.copies = append(t.copies, d.row(s.links, unused)) })
			return
		}
		d.Require(string(block) == "q" && !found)
		found = true
		d.Array(func() { t.rows = append(t.rows, d.row(s.links, t.samples)) })
	})
	for l, link := range s.links {
		if link.isScalar() {
			t.samples[l] = sampleScalar(t.rows, link.role)
		}
	}
	d.Require(found)
	slices.SortFunc(t.rows, func(a, b row) int { return cmp.Compare(a.uid, b.uid) })
	return t, d.finish()
}

// sampleScalar returns the shortest row that has a scalar or, failing that, any neighbour that has.
func sampleScalar(rows []row, role role) (s sample) {
	for _, r := range rows {
		if n := len(r.entries) + 1; *r.of(role) != nil && (s.length == 0 || n < s.length) {
			s = sample{from: r.uid, length: n}
		}
		for i := 0; s.length == 0 && i < len(r.entries); i++ {
			if *r.entries[i].of(role) != nil {
				s = sample{from: r.entries[i].uid, length: math.MaxInt}
			}
		}
	}
	return s
}

// decodeBlocks returns all the uids in {"a":[{"uid":…},…],…}, which must have that many blocks.
func decodeBlocks(data []byte, blocks int) ([]lca.Vertex, error) {
	d := decoder{Scanner: jsonscan.New(data)}
	d.Object(func([]byte) {
		blocks--
		d.nodes()
	})
	if err := d.finish(); err != nil {
		return nil, err
	}
	if blocks != 0 {
		return nil, fmt.Errorf("%w: Dgraph left a predicate out of a listing; grant this user read access to the graph's predicates", lca.ErrDenied)
	}
	return d.uids, nil
}

// A decoder reads replies that hold only uids and scores. Every answer waits for it, and
// encoding/json is many times slower (BenchmarkDecode). No key or uid has an escape, so one that does
// matches nothing. Nodes go to entries if it is scored, and otherwise to uids.
type decoder struct {
	jsonscan.Scanner
	scored  bool
	bulk    bool
	uids    []lca.Vertex
	entries []entry
}

func (d *decoder) finish() error {
	if !d.Finish() {
		return malformed(fmt.Sprintf("at byte %d", d.Offset()))
	}
	return nil
}

func (d *decoder) uid() lca.Vertex {
	digits, prefixed := bytes.CutPrefix(d.Text(), []byte("0x"))
	v, n := parseHex(digits)
	d.Require(prefixed && n > 0 && n == len(digits))
	return v
}

// parseHex reads up to 16 lower-case hexadecimal digits, and returns how many there were.
func parseHex(text []byte) (v lca.Vertex, n int) {
	for ; n < len(text) && n < 16; n++ {
		switch c := text[n]; {
		case '0' <= c && c <= '9':
			v = v<<4 | lca.Vertex(c-'0')
		case 'a' <= c && c <= 'f':
			v = v<<4 | lca.Vertex(c-'a'+10)
		default:
			return v, n
		}
	}
	return v, n
}

// node reads {"uid":…}, with its scores.
func (d *decoder) node() {
	// Nearly all of a reply without scores is this exact text.
	const start, end = `{"uid":"0x`, `"}`
	if rest := d.Rest(); len(rest) > len(start) && string(rest[:len(start)]) == start {
		v, n := parseHex(rest[len(start):])
		if rest = rest[len(start)+n:]; n > 0 && len(rest) >= len(end) && string(rest[:len(end)]) == end {
			d.add(entry{uid: v})
			d.Skip(len(start) + n + len(end))
			return
		}
	}
	var e entry
	hasUID := false
	d.Object(func(key []byte) {
		switch {
		case string(key) == "uid":
			e.uid, hasUID = d.uid(), true
		case d.scored && string(key) == weightAlias:
			e.weight = d.Scalar()
		case d.scored && string(key) == priorityAlias:
			e.priority = d.Scalar()
		case d.scored && string(key) == sourceAlias:
			e.source = d.Scalar()
		default:
			d.Require(false)
		}
	})
	d.Require(hasUID)
	d.add(e)
}

func (d *decoder) add(e entry) {
	if d.scored {
		d.entries = append(d.entries, e)
	} else {
		d.uids = append(d.uids, e.uid)
	}
}

// nodes reads an array of nodes, or the single one that a predicate of type uid gives.
func (d *decoder) nodes() {
	if d.Peek() == '{' {
		d.node()
	} else {
		d.Array(d.node)
	}
}

// linked reads the nodes under a link. It returns the first, and their number.
func (d *decoder) linked(link int) (first lca.Vertex, n int) {
	uids, entries := len(d.uids), len(d.entries)
	d.nodes()
	if len(d.uids) > uids {
		return d.uids[uids], len(d.uids) - uids
	}
	for i := len(d.entries) - 1; i >= entries; i-- {
		d.entries[i].link, first = link, d.entries[i].uid
	}
	return first, len(d.entries) - entries
}

func (d *decoder) count() int {
	n, err := strconv.Atoi(string(d.Scalar()))
	d.Require(err == nil && n >= 0)
	return n
}

func (d *decoder) row(links []link, samples []sample) (r row) {
	uids, entries, hasUID := len(d.uids), len(d.entries), false
	if d.scored {
		r.scoredRow = &scoredRow{}
	}
	var sampled []int
	d.Object(func(key []byte) {
		if string(key) == "uid" {
			r.uid, hasUID = d.uid(), true
			return
		}
		l := 0
		for l < len(links) && links[l].alias != string(key) {
			l++
		}
		switch {
		case l == len(links):
			d.Require(false)
		case links[l].isScalar():
			*r.of(links[l].role) = d.Scalar()
		default:
			var first lca.Vertex
			var n int
			if d.bulk && links[l].isReverse() {
				n = d.count()
				r.reverse += n
			} else {
				first, n = d.linked(l)
			}
			if n > 0 {
				r.shown |= 1 << l
			}
			if n > 0 && (samples[l].length == 0 || n < samples[l].length) {
				samples[l] = sample{to: first, length: n}
				sampled = append(sampled, l)
			}
		}
	})
	d.Require(hasUID)
	for _, l := range sampled {
		samples[l].from = r.uid
	}
	if r.list = slices.Clip(d.uids[uids:]); d.scored {
		r.entries = d.entries[entries:]
	}
	return r
}
