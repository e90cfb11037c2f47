package graphfile

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile/internal/text"
)

// predicates holds those that the user chose as edges, with whether each has been met. If it is empty, all are edges.
type predicates map[string]bool

func choosePredicates(names []string) predicates {
	chosen := predicates{}
	for _, name := range names {
		chosen[strings.Trim(name, "<>")] = false
	}
	return chosen
}

// has reports whether a predicate that joins two nodes is an edge.
func (p predicates) has(name string) bool {
	if len(p) == 0 {
		return !strings.HasPrefix(name, "dgraph.") // Dgraph keeps its users and their rights in predicates of its own.
	}
	_, ok := p[name]
	if ok {
		p[name] = true
	}
	return ok
}

// check reports a chosen predicate that the file never had.
func (p predicates) check() error {
	for _, name := range slices.Sorted(maps.Keys(p)) {
		if !p[name] {
			return fmt.Errorf("no triple joins two nodes by the predicate %s; check `predicate`", text.Quote(name))
		}
	}
	return nil
}
