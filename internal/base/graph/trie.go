package graph

import (
	"math/bits"
	"slices"
)

// Trie is a persistent map from ids to records: Bagwell's hash array mapped trie.
//
// A node holds either one record, or a child for each bit that is set in its bitmap, in that order. The
// path to a record is a prefix of the digits of Mix(id), which no two ids share. No node is ever modified.
type Trie struct {
	record   *Record
	bitmap   uint32
	children []Trie
}

const trieBits = 5

// child returns the bit of the child that a hash leads to, and the place that it has or would have.
func (t *Trie) child(hash uint64) (bit uint32, place int) {
	bit = 1 << (hash % (1 << trieBits))
	return bit, bits.OnesCount32(t.bitmap & (bit - 1))
}

// Get returns the record of v, or nil.
func (t *Trie) Get(v uint64) *Record {
	for hash := Mix(v); t.record == nil; hash >>= trieBits {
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

// With returns a copy that holds r, and shares all nodes that are not on the path to it.
func (t *Trie) With(r *Record) Trie { return t.with(r, 0) }

func (t *Trie) with(r *Record, shift uint) Trie {
	if t.record == nil && t.bitmap == 0 || t.record != nil && t.record.ID == r.ID {
		return Trie{record: r}
	}
	if t.record != nil {
		bit, _ := t.child(Mix(t.record.ID) >> shift)
		t = &Trie{bitmap: bit, children: []Trie{*t}}
	}
	bit, place := t.child(Mix(r.ID) >> shift)
	if t.bitmap&bit == 0 {
		return Trie{bitmap: t.bitmap | bit, children: slices.Concat(t.children[:place], []Trie{{record: r}}, t.children[place:])}
	}
	children := slices.Clone(t.children)
	children[place] = children[place].with(r, shift+trieBits)
	return Trie{bitmap: t.bitmap, children: children}
}

// Each visits every record.
func (t *Trie) Each(visit func(*Record)) {
	if t.record != nil {
		visit(t.record)
	}
	for i := range t.children {
		t.children[i].Each(visit)
	}
}

// AppendChanged appends each id whose records differ, and perhaps a few others, some of them twice. It
// skips the nodes that the tries share, and stops once dst is longer than limit.
func (t *Trie) AppendChanged(dst []uint64, other *Trie, limit int) []uint64 {
	sameChildren := t.bitmap == other.bitmap && (t.bitmap == 0 || &t.children[0] == &other.children[0])
	if len(dst) > limit || sameChildren && t.record == other.record {
		return dst
	}
	for _, r := range [...]*Record{t.record, other.record} {
		if r != nil {
			dst = append(dst, r.ID)
		}
	}
	for rest := t.bitmap | other.bitmap; rest != 0; rest &= rest - 1 {
		digit := uint64(bits.TrailingZeros32(rest))
		dst = t.below(digit).AppendChanged(dst, other.below(digit), limit)
	}
	return dst
}

func (t *Trie) below(digit uint64) *Trie {
	if bit, place := t.child(digit); t.bitmap&bit != 0 {
		return &t.children[place]
	}
	return &noRecords
}

var noRecords Trie
