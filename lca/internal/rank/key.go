package rank

import (
	"math"
	"math/bits"
	"slices"
)

// Key is an item's place in an order: by class, then by rank, then by vertex.
type Key struct {
	Class  uint64
	Rank   uint64
	Vertex uint64
}

// Last is later than the key of any item.
var Last = Key{Class: 1<<64 - 1}

// Descending returns the class that puts higher scores first. Equal scores, like 0 and −0, share one.
func Descending(score float64) uint64 {
	b := math.Float64bits(score + 0)
	if b>>63 == 1 {
		return b
	}
	return ^b &^ (1 << 63)
}

// ScoreOf undoes [Descending].
func ScoreOf(class uint64) float64 {
	if class>>63 == 1 {
		return math.Float64frombits(class)
	}
	return math.Float64frombits(^class &^ (1 << 63))
}

// Before reports whether k is earlier than other.
func (k Key) Before(other Key) bool { return k.before(other) == 1 }

// before is Before as 1 or 0. Ranks are random, so a branch on it is mispredicted half of the time.
func (k Key) before(other Key) uint64 {
	_, borrow := bits.Sub64(k.Vertex, other.Vertex, 0)
	_, borrow = bits.Sub64(k.Rank, other.Rank, borrow)
	_, borrow = bits.Sub64(k.Class, other.Class, borrow)
	return borrow
}

// Earlier keeps the keys that precede limit, and puts the earliest first.
func Earlier(keys []Key, limit Key) []Key {
	var kept uint64
	for _, key := range keys {
		keys[kept] = key
		kept += key.before(limit)
	}
	Sort(keys[:kept])
	return keys[:kept]
}

// Compare returns -1, 0 or +1 as k is earlier than other, the same, or later.
func (k Key) Compare(other Key) int {
	switch {
	case k.Before(other):
		return -1
	case k == other:
		return 0
	}
	return 1
}

// Sort puts the earliest key first.
func Sort(keys []Key) {
	// Most lists are this short, and a call for each comparison would be most of a question's time.
	if len(keys) > 24 {
		slices.SortFunc(keys, Key.Compare)
		return
	}
	for i := 1; i < len(keys); i++ {
		key, j := keys[i], i
		for ; j > 0 && key.Before(keys[j-1]); j-- {
			keys[j] = keys[j-1]
		}
		keys[j] = key
	}
}
