package memory

import (
	"fmt"
	"hash/maphash"
	"slices"
	"strings"
	"unsafe"

	"golang.org/x/text/unicode/norm"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// Builder collects the vertices and edges of a [Graph], up to 2³¹-1 of each, repeats included.
// Direction and repeats are ignored, and a self loop adds only its vertex. Build reports any fault.
// For weights, priorities, sources and decisions, call [Builder.SetScores] first.
//
// The zero value is ready to use. A Builder is not safe for concurrent use.
type Builder struct {
	// Until Build, a vertex is held as a ref of 32 bits. A ref below firstTableRef is the id itself.
	// Any other is firstTableRef plus an index into table, which holds the large ids and those with a
	// label. One id may have refs of both kinds. Build rewrites every ref as a slot, in place.
	ends, added chunked[uint32] // refs: the ends of edges, in pairs; vertices added on their own
	// The ends of edges that need the table wait here, in pairs, to be looked up together.
	queuedIDs    []lca.Vertex
	queuedLabels []label
	table        interner
	labels       []string         // for a prefix of table.ids: the label, or "" for a number in decimal
	labelText    *strings.Builder // the chunk that new labels are copied to
	// smallNames are the names whose id a ref could also hold directly, unseen by the table.
	smallNames map[uint32]string
	selfLoops  uint64
	scoreInput
	entityInput
	err error
}

// label is a vertex as the user wrote it. The zero value stands for a number in decimal.
type label struct {
	text   string
	isName bool
}

var fingerprintSeed = maphash.MakeSeed()

// fingerprint stands for a label among those of one id, and is 0 only for a number in decimal. Comparing
// it spares two misses of the cache. Should two names have one id, it hides that by a chance of 2⁻³²,
// which no file can raise, since the seed is random.
func (l label) fingerprint() uint32 {
	if l.text == "" {
		return 0
	}
	return max(1, uint32(maphash.String(fingerprintSeed, l.text)))
}

const (
	// batchSize is how many look-ups wait for their memory together.
	batchSize     = 256
	firstTableRef = 1 << 31
	maxSize       = 1<<31 - 1
	// A slot costs 4 bytes and a hole 4 more, against 20 or so for a vertex in a table.
	maxSlotsPerVertex = 4
)

// AddEdge adds an edge and its ends.
func (b *Builder) AddEdge(u, v lca.Vertex) {
	switch last := b.ends.last; {
	case u|v >= firstTableRef:
		b.enqueue(u, v, label{}, label{})
	case u != v && cap(last)-len(last) >= 2: // the usual case of addEdge, without a call
		b.ends.last = append(b.ends.last, uint32(u), uint32(v))
	default:
		b.addEdge(uint32(u), uint32(v), u == v)
	}
}

// AddVertex adds a vertex, which need have no edge.
func (b *Builder) AddVertex(v lca.Vertex) {
	b.added.add(b.number(v))
}

// AddLabeledEdge is [Builder.AddEdge] for labels, which [lca.ParseVertex] turns into ids. A label
// may not be empty, nor may a name have the id of another name or of a number in the graph.
func (b *Builder) AddLabeledEdge(u, v string) {
	uID, uLabel := b.parse(u)
	vID, vLabel := b.parse(v)
	b.enqueue(uID, vID, uLabel, vLabel)
}

// AddEdges adds many edges, faster than one call for each. Their ends stand in pairs. labels is empty, or has
// for each end the label that [lca.ParseVertex] made it from, or "" for a number in decimal; here, two spellings of
// one number clash as two names do. weights has one for each edge if the graph has them. No slice or string is kept.
func (b *Builder) AddEdges(ends []lca.Vertex, labels []string, weights []float64) {
	if len(ends)%2 != 0 || len(labels) > 0 && len(labels) != len(ends) || len(weights) > 0 && 2*len(weights) != len(ends) {
		b.misuse("AddEdges takes two ends for each edge, and either no labels or weights or all of them")
		return
	}
	b.flush()
	for i, weight := range weights {
		if !isFinite(weight) {
			b.notFinite(fmt.Sprintf("the edge from %d to %d", ends[2*i], ends[2*i+1]), weight)
		}
		b.addWeight(weight, ends[2*i] == ends[2*i+1])
	}
	for batch := range slices.Chunk(ends, batchSize) {
		b.table.prefetch(batch)
		for i := 0; i < len(batch); i += 2 {
			switch u, v := batch[i], batch[i+1]; {
			case len(labels) > 0:
				b.addEdge(b.labeled(u, label{labels[i], labels[i] != ""}), b.labeled(v, label{labels[i+1], labels[i+1] != ""}), u == v)
			case u|v < firstTableRef:
				b.addEdge(uint32(u), uint32(v), u == v)
			default:
				b.addEdge(b.number(u), b.number(v), u == v)
			}
		}
		labels = labels[min(len(labels), len(batch)):]
	}
}

// AddLabeledVertex is [Builder.AddVertex] for a label.
func (b *Builder) AddLabeledVertex(label string) {
	b.added.add(b.labeled(b.parse(label)))
}

func (b *Builder) parse(text string) (lca.Vertex, label) {
	v, named := lca.ParseVertex(text)
	if text == "" {
		b.fail(fmt.Errorf("%w: a vertex has an empty label", lca.ErrBadGraph))
	}
	if !named && !strings.HasPrefix(text, "0x") {
		return v, label{}
	}
	return v, label{text, named}
}

func (b *Builder) enqueue(u, v lca.Vertex, uLabel, vLabel label) {
	b.queuedIDs, b.queuedLabels = append(b.queuedIDs, u, v), append(b.queuedLabels, uLabel, vLabel)
	if len(b.queuedIDs) == batchSize {
		b.flush()
	}
}

func (b *Builder) flush() {
	ids, labels := b.queuedIDs, b.queuedLabels
	b.table.prefetch(ids)
	for i := 0; i < len(ids); i += 2 {
		b.addEdge(b.labeled(ids[i], labels[i]), b.labeled(ids[i+1], labels[i+1]), ids[i] == ids[i+1])
	}
	b.queuedIDs, b.queuedLabels = ids[:0], labels[:0]
}

func (b *Builder) addEdge(u, v uint32, isLoop bool) {
	if isLoop {
		b.selfLoops++
		b.added.add(u)
		b.added.add(v)
		return
	}
	b.ends.add(u)
	b.ends.add(v)
}

func (b *Builder) number(v lca.Vertex) uint32 { return b.labeled(v, label{}) }

// labeled returns the ref of a vertex, and keeps its label.
func (b *Builder) labeled(v lca.Vertex, given label) uint32 {
	if v < firstTableRef && given.text == "" {
		return uint32(v)
	}
	c, isNew := b.table.add(v)
	if spelling := given.fingerprint(); c.spelling != spelling {
		c.spelling = spelling
		b.keepLabel(c.number-1, given, isNew)
	}
	return firstTableRef | (c.number - 1)
}

// keepLabel checks a spelling of entry i of the table against the one that it has, and keeps the better.
func (b *Builder) keepLabel(i uint32, given label, isNew bool) {
	v, known, label := b.table.ids[i], b.labelAt(i), norm.NFC.String(given.text)
	switch {
	case known == label:
	case !isNew && (given.isName || isName(known)):
		b.fail(graph.Collision(labelOrNumber(known, v), labelOrNumber(label, v), v))
	case label == "":
	case known == "" || label < known: // Of a number's spellings, the order of input must not choose.
		for len(b.labels) <= int(i) {
			b.labels = append(b.labels, "")
		}
		b.labels[i] = b.copyLabel(label)
		if given.isName && v < firstTableRef {
			if b.smallNames == nil {
				b.smallNames = map[uint32]string{}
			}
			b.smallNames[uint32(v)] = b.labels[i]
		}
	}
}

// copyLabel copies a label into a shared chunk, so that the collector has few objects to mark.
func (b *Builder) copyLabel(label string) string {
	const largest = 1 << 16
	if b.labelText == nil || b.labelText.Cap()-b.labelText.Len() < len(label) {
		b.labelText = new(strings.Builder)
		b.labelText.Grow(max(len(label), min(16*len(b.labels), largest)))
	}
	b.labelText.WriteString(label)
	return b.labelText.String()[b.labelText.Len()-len(label):]
}

func (b *Builder) labelAt(i uint32) string {
	if uint(i) < uint(len(b.labels)) {
		return b.labels[i]
	}
	return ""
}

func isName(label string) bool {
	if label == "" {
		return false
	}
	_, named := lca.ParseVertex(label)
	return named
}

func (b *Builder) fail(err error) {
	if b.err == nil {
		b.err = err
	}
}

// chunked is a list that grows by chunks, so that it is never copied and wastes little.
// Every full chunk has an even length, and one of weights is half as long as the same one of refs.
type chunked[T uint32 | float64] struct {
	full [][]T
	last []T
}

func (c *chunked[T]) add(item T) {
	if len(c.last) == cap(c.last) {
		c.grow()
	}
	c.last = append(c.last, item)
}

func (c *chunked[T]) grow() {
	const first, largest = 1 << 8, 1 << 18 // in bytes
	size := int(unsafe.Sizeof(c.last[0]))
	c.full = append(c.full, c.last)
	c.last = make([]T, 0, min(max(first/size, 2*cap(c.last)), largest/size))
}

func (c *chunked[T]) chunks() [][]T {
	return append(slices.Clip(c.full), c.last)
}

func (c *chunked[T]) len() int {
	n := len(c.last)
	for _, chunk := range c.full {
		n += len(chunk)
	}
	return n
}
