package engine

import (
	"iter"

	"github.com/nearsight/nearsight/lca/internal/table"
)

const (
	// stepsPerResult and stepsPerLevel make a step stand for roughly eight bytes, whether they are
	// spent on lists, on remembered results or on the stack.
	stepsPerResult = 8
	stepsPerLevel  = 32
	// levelsPerStack keeps each goroutine's stack to a few megabytes, however deep the recursion.
	levelsPerStack = 4096
)

// Func is a pure recursive function whose results are remembered. All recursion goes through one,
// which is what keeps it within the budget and off the stack's limit. It is safe for concurrent use,
// so results must not be modified, nor point into a task's scratch memory.
type Func[K comparable, V any] struct {
	hinted Hinted[K, struct{}, V]
}

// NewFunc returns the function that compute defines.
func NewFunc[K comparable, V any](compute func(*Task, K) V) *Func[K, V] {
	f := new(Func[K, V])
	f.hinted.compute = func(t *Task, key K, _ struct{}) V { return compute(t, key) }
	return f
}

// Call returns the function's value at key.
func (f *Func[K, V]) Call(t *Task, key K) V { return f.hinted.Call(t, key, struct{}{}) }

// Hinted is a [Func] whose caller passes on something that it knows. That may shorten the
// computation, but must not change the result.
type Hinted[K comparable, H, V any] struct {
	compute func(*Task, K, H) V
	results table.Map[K, V]
	metered table.Map[K, metered[V]]
}

// NewHinted returns the function that compute defines.
func NewHinted[K comparable, H, V any](compute func(*Task, K, H) V) *Hinted[K, H, V] {
	return &Hinted[K, H, V]{compute: compute}
}

// Call returns the function's value at key.
func (f *Hinted[K, H, V]) Call(t *Task, key K, hint H) V {
	if value, ok := f.recall(t, key); ok {
		return value
	}
	if t.wave != nil {
		return f.computeOnce(t, key, hint)
	}
	return f.computeAndKeep(t, key, hint)
}

func (f *Hinted[K, H, V]) recall(t *Task, key K) (value V, ok bool) {
	if t.meter.on {
		value, ok = f.recallMetered(t, key)
	} else {
		value, ok = f.results.Load(key)
	}
	if ok {
		t.hits++
		t.Spend(1)
	}
	return value, ok
}

func (f *Hinted[K, H, V]) computeAndKeep(t *Task, key K, hint H) V {
	if t.meter.on {
		return f.computeMetered(t, key, hint)
	}
	value, grown := f.results.Store(key, f.descend(t, key, hint))
	t.memo.Grow(grown)
	return value
}

func (f *Hinted[K, H, V]) descend(t *Task, key K, hint H) (value V) {
	t.Spend(stepsPerResult)
	lists, keys := len(t.lists), len(t.keys)
	if t.depth++; t.depth%levelsPerStack != 0 {
		value = f.compute(t, key, hint)
	} else {
		value = f.computeOnNewStack(t, key, hint)
	}
	t.depth--
	t.lists, t.keys = t.lists[:lists], t.keys[:keys]
	t.dropHints(t.depth + 1)
	return value
}

// computeOnNewStack continues the recursion in a coroutine, and sleeps whenever that does.
func (f *Hinted[K, H, V]) computeOnNewStack(t *Task, key K, hint H) (value V) {
	if uint64(t.depth)*stepsPerLevel > t.engine.Budget {
		t.exhausted()
	}
	outer := t.sleep
	resume, stop := iter.Pull(func(sleep func(struct{}) bool) {
		defer ignoreStop()
		t.sleep = sleep
		value = f.compute(t, key, hint)
	})
	defer func() {
		stop()
		t.sleep = outer
	}()
	for {
		if _, asleep := resume(); !asleep {
			return value
		}
		if !outer(struct{}{}) {
			panic(stopped{})
		}
	}
}
