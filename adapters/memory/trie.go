package memory

import (
	"math/bits"
	"slices"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

// trie is a persistent map from ids to records: Bagwell's hash array mapped trie.
//
// A node holds either one record, or a child for each bit that is set in its bitmap, in that order. The
// path to a record is a prefix of the digits of graph.Mix(id), which no two ids share. No node is ever modified.
type trie struct {
	record   *graph.Record
	bitmap   uint32
	children []trie
}

const trieBits = 5

// child returns the bit of the child that a hash leads to, and the place that it has or would have.
func (t *trie) child(hash uint64) (bit uint32, place int) {
	bit = 1 << (hash % (1 << trieBits))
	return bit, bits.OnesCount32(t.bitmap & (bit - 1))
}

func (t *trie) get(v lca.Vertex) *graph.Record {
	for hash := graph.Mix(v); t.record == nil; hash >>= trieBits {
		bit, place := t.child(hash)
		if t.bitmap&bit == 0 {
			return nil
		}
		t = &t.children[place]
	}
	if t.record.ID != v {
		return nil
	}
	return t.record
}

// with returns a copy that holds r, and shares all nodes that are not on the path to it.
func (t *trie) with(r *graph.Record, shift uint) trie {
	if t.record == nil && t.bitmap == 0 || t.record != nil && t.record.ID == r.ID {
		return trie{record: r}
	}
	if t.record != nil {
		bit, _ := t.child(graph.Mix(t.record.ID) >> shift)
		t = &trie{bitmap: bit, children: []trie{*t}}
	}
	bit, place := t.child(graph.Mix(r.ID) >> shift)
	if t.bitmap&bit == 0 {
		return trie{bitmap: t.bitmap | bit, children: slices.Concat(t.children[:place], []trie{{record: r}}, t.children[place:])}
	}
	children := slices.Clone(t.children)
	children[place] = children[place].with(r, shift+trieBits)
	return trie{bitmap: t.bitmap, children: children}
}

func (t *trie) each(visit func(*graph.Record)) {
	if t.record != nil {
		visit(t.record)
	}
	for i := range t.children {
		t.children[i].each(visit)
	}
}
