package engine

import (
	"math"
	"math/bits"
)

// NoCutoff is the limit that no count passes, since counts stop growing there.
const NoCutoff = math.MaxUint64

// meter counts the calls that the plain recursion, which remembers nothing, would make. A count
// that fell when the cache is warm would change answers, so each result is kept with its count.
type meter struct {
	on    bool
	limit uint64
	total uint64 // since Within began
	own   uint64 // since the innermost Func began
}

type metered[V any] struct {
	value V
	calls uint64
}

// Count counts one call of the plain recursion. Outside Within it does nothing.
func (t *Task) Count() {
	if t.meter.on {
		t.meter.add(1)
	}
}

// Within runs search and returns the calls that it counted, as if no [Func] remembered anything. As
// soon as they pass limit it abandons the search, and ok is false. It does not nest.
func (t *Task) Within(limit uint64, search func()) (calls uint64, ok bool) {
	depth := t.depth
	t.meter = meter{on: true, limit: limit}
	defer func() {
		t.meter.on, t.depth = false, depth
		t.dropHints(depth + 1)
		if r := recover(); r != nil && r != (cutOff{}) {
			panic(r)
		}
	}()
	search()
	return t.meter.total, true
}

func (m *meter) add(calls uint64) {
	m.own = saturatingAdd(m.own, calls)
	if m.total = saturatingAdd(m.total, calls); m.total > m.limit {
		panic(cutOff{})
	}
}

func (f *Hinted[K, H, V]) recallMetered(t *Task, key K) (V, bool) {
	result, ok := f.metered.Load(key)
	t.meter.add(result.calls)
	return result.value, ok
}

func (f *Hinted[K, H, V]) computeMetered(t *Task, key K, hint H) V {
	outer := t.meter.own
	t.meter.own = 0
	value := f.descend(t, key, hint)
	_, grown := f.metered.Store(key, metered[V]{value, t.meter.own})
	t.memo.Grow(grown)
	t.meter.own = saturatingAdd(outer, t.meter.own)
	return value
}

func saturatingAdd(a, b uint64) uint64 {
	if sum, carry := bits.Add64(a, b, 0); carry == 0 {
		return sum
	}
	return NoCutoff
}
