package engine

import "github.com/nearsight/nearsight/lca/internal/table"

// Predicate is a [Func] from a vertex to a truth value. On a resident graph, where looking results
// up is much of the cost, it keeps them in two bits each.
type Predicate struct {
	general *Func[uint64, bool]
	marks   table.Marks
}

const markedFalse, markedTrue = 1, 2

// NewPredicate returns the function that compute defines.
func NewPredicate(compute func(*Task, uint64) bool) *Predicate {
	return &Predicate{general: NewFunc(compute)}
}

// Call returns the function's value at v.
func (p *Predicate) Call(t *Task, v uint64) bool {
	if t.wave != nil || t.meter.on {
		return p.general.Call(t, v)
	}
	mark := p.marks.Get(v)
	if mark != 0 {
		t.hits++
		t.Spend(1)
		return mark == markedTrue
	}
	if mark = markedFalse; p.general.hinted.descend(t, v, struct{}{}) {
		mark = markedTrue
	}
	_, grown := p.marks.Set(v, mark)
	t.memo.Grow(grown)
	return mark == markedTrue
}
