package dgraph

import (
	"context"
	"fmt"
	"math"
	"math/bits"
	"slices"
	"sync"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/lca"
)

// A collector builds the arrays from ranges of forward lists, and finds the suspects: the vertices
// whose own lists may differ from what the forward lists imply. It is safe for concurrent use.
//
// Each vertex has a balance, which ends at zero in a sound graph. An edge or a decision under @reverse adds one
// at its target, and each vertex takes off the length of its reverse lists. An edge that is stored
// twice adds a hash of its source at its target, which the copy takes off again. With a filter, the
// reverse lists count what it leaves out too, so a suspect need not be at fault.
type collector struct {
	graph *Graph
	slots slotIndex

	mu      sync.Mutex     // guards the rest
	builder memory.Builder // its ids are slots
	balance []uint64
	doubted []lca.Vertex // suspects whatever their balance
	labels  []string
	// entries counts the edges given to the builder, of which one may stand twice.
	entries    int
	labelBytes int64
}

func newCollector(g *Graph, vertices []lca.Vertex) *collector {
	c := &collector{graph: g, slots: newSlotIndex(vertices), balance: make([]uint64, len(vertices))}
	c.builder.SetScores(g.rules.Scores)
	if g.keyed() {
		c.labels = make([]string, len(vertices))
	}
	return c
}

const stringHeader = 16

// arrayBytes returns the size of arrays without labels.
func (s *shape) arrayBytes(vertices, targets int) int64 {
	const uid, slot, score = 8, 4, 8
	perVertex, perTarget := int64(uid+slot), int64(slot)
	if s.rules.Priority != "" {
		perVertex += score
	}
	if s.rules.Source != "" {
		perVertex += stringHeader
	}
	if s.rules.Weight != "" {
		perTarget += score
	}
	return int64(vertices)*perVertex + int64(targets)*perTarget
}

// add takes the rows of consecutive vertices, and returns the least size that the arrays can have.
func (c *collector) add(ctx context.Context, vertices []lca.Vertex, t table, keys map[lca.Vertex]string) (int64, error) {
	g, s := c.graph, scorer{graph: c.graph}
	first, _ := c.slots.find(vertices[0])
	c.mu.Lock()
	defer c.mu.Unlock()
	for i, v := range vertices {
		r, found := t.find(v)
		if !found {
			return 0, malformed("no row for " + dgraphconn.FormatUID(v))
		}
		slot := first + i
		if err := c.addRow(ctx, &s, slot, r); err != nil {
			return 0, err
		}
		if g.isEcho(r) {
			c.doubted = append(c.doubted, v)
		}
		if c.labels != nil {
			if c.labels[slot] = keys[v]; keys[v] == "" {
				c.labels[slot] = dgraphconn.FormatUID(v)
			}
			c.labelBytes += stringHeader + int64(len(c.labels[slot]))
		}
	}
	if c.entries > math.MaxInt32 {
		return 0, errDoesNotFit
	}
	return g.arrayBytes(len(c.balance), c.entries) + c.labelBytes, nil
}

func (c *collector) addRow(ctx context.Context, s *scorer, slot int, r *row) error {
	g := c.graph
	priority, err := s.priority(ctx, r.uid, r.priority)
	if err != nil {
		return err
	}
	if priority != lca.NoPriority() {
		c.builder.SetPriority(lca.Vertex(slot), priority)
	} else {
		c.builder.AddVertex(lca.Vertex(slot))
	}
	if r.source != nil {
		c.builder.SetSource(lca.Vertex(slot), textOf(r.source))
	}
	c.balance[slot] -= uint64(r.reverse)
	for _, e := range r.entries {
		target, isVertex := c.slots.find(e.uid)
		if !isVertex {
			if g.nodeTest == "" {
				c.doubted = append(c.doubted, r.uid)
			}
			continue
		}
		if g.links[e.link].storedTwice {
			c.balance[target] += scramble(slot)
			c.balance[slot] -= scramble(target)
		} else {
			c.balance[target]++
		}
		if role := g.links[e.link].role; role != edgeRole {
			c.builder.AddDecision(lca.Vertex(slot), lca.Vertex(target), lca.Decision(role))
			c.entries++
		} else if g.rules.Weight == "" {
			c.builder.AddEdge(lca.Vertex(slot), lca.Vertex(target))
			c.entries++
		} else if weight, err := s.weight(ctx, r.uid, e); err != nil {
			return err
		} else if g.rules.Keeps(weight) {
			c.builder.AddWeightedEdge(lca.Vertex(slot), lca.Vertex(target), weight)
			c.entries++
		}
	}
	return nil
}

// scramble is a hash whose values do not cancel in sums.
func scramble(slot int) uint64 {
	x := (uint64(slot) + 1) * 0x9E3779B97F4A7C15
	x = (x ^ x>>31) * 0xBF58476D1CE4E5B9
	return x ^ x>>29
}

func (c *collector) suspects() []lca.Vertex {
	for slot, balance := range c.balance {
		if balance != 0 {
			c.doubted = append(c.doubted, c.slots.vertices[slot])
		}
	}
	return dgraphconn.Distinct(c.doubted)
}

func (c *collector) build(ctx context.Context) (*lca.Arrays, error) {
	built, err := c.builder.Build(ctx)
	if err != nil {
		return nil, fmt.Errorf("building the graph that Dgraph gave: %w", err)
	}
	a, err := built.ReadAll(ctx, lca.BulkRequest{})
	if err != nil {
		return nil, err
	}
	a.Source, a.Vertices, a.Bytes = c.graph, c.slots.vertices, c.graph.arrayBytes(len(c.balance), len(a.Targets))
	const pair = 8
	a.Bytes += pair * int64(len(a.Same)+len(a.Different))
	// A label that stands for two vertices is left for Labels to refuse, if it is ever met.
	if len(slices.Compact(slices.Sorted(slices.Values(c.labels)))) == len(c.labels) {
		a.Labels, a.Bytes = c.labels, a.Bytes+c.labelBytes
	}
	return a, nil
}

// A slotIndex finds a uid's position among ascending vertices. It cuts their range into about as
// many equal buckets as there are vertices, and searches only one.
type slotIndex struct {
	vertices []lca.Vertex
	shift    int
	starts   []uint32 // of each bucket, and the end of the last
}

func newSlotIndex(vertices []lca.Vertex) slotIndex {
	x := slotIndex{vertices: vertices}
	if len(vertices) == 0 {
		return x
	}
	x.shift = max(0, bits.Len64(vertices[len(vertices)-1]-vertices[0])-bits.Len(uint(len(vertices))))
	for slot, v := range vertices {
		for uint64(len(x.starts)) <= (v-vertices[0])>>x.shift {
			x.starts = append(x.starts, uint32(slot))
		}
	}
	x.starts = append(x.starts, uint32(len(vertices)))
	return x
}

func (x slotIndex) find(v lca.Vertex) (slot int, found bool) {
	if len(x.vertices) == 0 || v < x.vertices[0] || v > x.vertices[len(x.vertices)-1] {
		return 0, false
	}
	bucket := (v - x.vertices[0]) >> x.shift
	i, found := slices.BinarySearch(x.vertices[x.starts[bucket]:x.starts[bucket+1]], v)
	return int(x.starts[bucket]) + i, found
}
