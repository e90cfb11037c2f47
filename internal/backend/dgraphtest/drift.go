package dgraphtest

import "strings"

// Lose makes a node's list under a predicate, such as "knows" or "~knows", read as empty at every
// timestamp, and leaves the other ends of its edges as they are.
func (d *Double) Lose(predicate string, uid uint64) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if name, reverse := strings.CutPrefix(predicate, "~"); reverse {
		delete(d.store.predicates[name].backward, uid)
	} else {
		delete(d.store.predicates[name].forward, uid)
	}
}
