package dgraph

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/internal/jsonscan"
	"github.com/nearsight/nearsight/lca"
)

// A row is a node of a reply, with the uids under all its links.
type row struct {
	uid  lca.Vertex
	list []lca.Vertex
}

// A table is a decoded reply to the neighbours query.
type table struct {
	rows []row // ascending
	// samples holds, for each link, an edge from the row where that link is shortest but not empty.
	samples []sample
}

type sample struct {
	from, to lca.Vertex
	length   int // zero if no row has the link
}

func (t table) find(v lca.Vertex) (list []lca.Vertex, found bool) {
	i, found := slices.BinarySearchFunc(t.rows, v, func(r row, v lca.Vertex) int { return cmp.Compare(r.uid, v) })
	if !found {
		return nil, false
	}
	return t.rows[i].list, true
}

func malformed(problem string) error {
	return fmt.Errorf("%w: unexpected reply from Dgraph (%s); check that the schema has not changed, and open a new session",
		lca.ErrInconsistent, problem)
}

// decodeTable reads {"q":[{"uid":…,"o":[{"uid":…},…],…},…]}, whose lists share one allocation.
func decodeTable(data []byte, links []link, rows int) (table, error) {
	t := table{rows: make([]row, 0, rows), samples: make([]sample, len(links))}
	d := decoder{Scanner: jsonscan.New(data), uids: make([]lca.Vertex, 0, max(0, bytes.Count(data, []byte("{"))-1))}
	found := false
	d.Object(func(block []byte) {
		d.Require(string(block) == "q" && !found)
		found = true
		d.Array(func() { t.rows = append(t.rows, d.row(links, t.samples)) })
	})
	d.Require(found)
	slices.SortFunc(t.rows, func(a, b row) int { return cmp.Compare(a.uid, b.uid) })
	return t, d.finish()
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

// A decoder reads replies that hold only uids. Every answer waits for it, and encoding/json is many
// times slower (BenchmarkDecode). No key or uid has an escape, so one that does matches nothing.
type decoder struct {
	jsonscan.Scanner
	uids []lca.Vertex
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

// node reads {"uid":…} into d.uids.
func (d *decoder) node() {
	// Nearly all of a reply is this exact text.
	const start, end = `{"uid":"0x`, `"}`
	if rest := d.Rest(); len(rest) > len(start) && string(rest[:len(start)]) == start {
		v, n := parseHex(rest[len(start):])
		if rest = rest[len(start)+n:]; n > 0 && len(rest) >= len(end) && string(rest[:len(end)]) == end {
			d.uids = append(d.uids, v)
			d.Skip(len(start) + n + len(end))
			return
		}
	}
	before := len(d.uids)
	d.Object(func(key []byte) {
		d.Require(string(key) == "uid")
		d.uids = append(d.uids, d.uid())
	})
	d.Require(len(d.uids) == before+1)
}

// nodes reads an array of nodes, or the single one that a predicate of type uid gives.
func (d *decoder) nodes() {
	if d.Peek() == '{' {
		d.node()
	} else {
		d.Array(d.node)
	}
}

func (d *decoder) row(links []link, samples []sample) (r row) {
	first, hasUID := len(d.uids), false
	var sampled []int
	d.Object(func(key []byte) {
		if string(key) == "uid" {
			r.uid, hasUID = d.uid(), true
			return
		}
		l := slices.IndexFunc(links, func(l link) bool { return l.alias == string(key) })
		d.Require(l >= 0)
		start := len(d.uids)
		d.nodes()
		if n := len(d.uids) - start; l >= 0 && n > 0 && (samples[l].length == 0 || n < samples[l].length) {
			samples[l] = sample{to: d.uids[start], length: n}
			sampled = append(sampled, l)
		}
	})
	d.Require(hasUID)
	for _, l := range sampled {
		samples[l].from = r.uid
	}
	r.list = slices.Clip(d.uids[first:])
	return r
}
