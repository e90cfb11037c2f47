package dgraphtest

import (
	"slices"
	"strings"
)

// Fault is a way in which releases after v1 misread a list that was written after the reader's timestamp.
// Each imitates their source, and no server that was run.
type Fault string

// The faults.
const (
	// Compacts reads it as empty.
	Compacts Fault = "compacts"
	// ForgetsEmptied reads it as empty if it has been empty since, except in a has() at the root.
	ForgetsEmptied Fault = "forgets emptied lists"
	// ShowsLaterWrites reads it as it is now, unless facets are asked for.
	ShowsLaterWrites Fault = "shows later writes"
)

// Inject makes every later read have a fault.
func (d *Double) Inject(fault Fault) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.fault = fault
}

func (f Fault) loses(versions []version, ts uint64) bool {
	return slices.ContainsFunc(versions, func(v version) bool {
		return v.ts > ts && (f == Compacts || f == ForgetsEmptied && len(v.items) == 0)
	})
}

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
