package nsx

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"math"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

// cleanList is a source's list as the index holds it. Its neighbours are ascending, distinct and not
// the vertex itself. Weights and Priorities are parallel to them if the graph has that score, and are
// empty otherwise. No score is −0. The memory is reused from one list to the next.
type cleanList struct {
	lca.ScoredList
	order []int
}

// set cleans the list of v. Its error follows the name of the list.
func (l *cleanList) set(v lca.Vertex, given lca.ScoredList, scores lca.Scores) error {
	l.Neighbors, l.Weights, l.Priorities = l.Neighbors[:0], l.Weights[:0], l.Priorities[:0]
	if scores == (lca.Scores{}) {
		l.Neighbors = append(l.Neighbors, given.Neighbors...)
		slices.Sort(l.Neighbors)
		l.Neighbors = slices.DeleteFunc(slices.Compact(l.Neighbors), func(u lca.Vertex) bool { return u == v })
		return nil
	}
	if err := checkScores(given, scores); err != nil {
		return err
	}
	l.order, l.Priority = l.order[:0], given.Priority+0 // Adding 0 turns −0 into 0.
	for i, u := range given.Neighbors {
		if u != v {
			l.order = append(l.order, i)
		}
	}
	slices.SortFunc(l.order, func(i, j int) int { return cmp.Compare(given.Neighbors[i], given.Neighbors[j]) })
	for _, i := range l.order {
		last := len(l.Neighbors) - 1
		if last < 0 || l.Neighbors[last] != given.Neighbors[i] {
			l.Neighbors = append(l.Neighbors, given.Neighbors[i])
			if scores.Edges != "" {
				l.Weights = append(l.Weights, given.Weights[i]+0)
			}
			if scores.Priorities {
				l.Priorities = append(l.Priorities, given.Priorities[i]+0)
			}
			continue
		}
		if scores.Edges != "" && scores.Edges.Better(given.Weights[i], l.Weights[last]) {
			l.Weights[last] = given.Weights[i] + 0
		}
		if scores.Priorities && given.Priorities[i] != l.Priorities[last] {
			return fmt.Errorf("gives a neighbour two priorities, %v and %v", l.Priorities[last], given.Priorities[i])
		}
	}
	return nil
}

func checkScores(list lca.ScoredList, scores lca.Scores) error {
	n := len(list.Neighbors)
	if scores.Edges != "" && (len(list.Weights) != n || !all(list.Weights, isFinite)) {
		return fmt.Errorf("does not have one finite %s for each neighbour", scores.Edges)
	}
	if scores.Priorities && (len(list.Priorities) != n || !all(list.Priorities, isPriority) || !isPriority(list.Priority)) {
		return errors.New("does not have a finite priority, or lca.NoPriority(), for the vertex and each neighbour")
	}
	return nil
}

func all(scores []float64, valid func(float64) bool) bool {
	return !slices.ContainsFunc(scores, func(x float64) bool { return !valid(x) })
}

// hashEdge hashes what the list of v says of its edge i. The other end gets the same hash if it agrees.
func (l *cleanList) hashEdge(seed maphash.Seed, v lca.Vertex, i int) uint64 {
	u := l.Neighbors[i]
	if len(l.Weights)+len(l.Priorities) == 0 {
		return maphash.Comparable(seed, [2]lca.Vertex{min(u, v), max(u, v)})
	}
	var weight, near, far float64
	if len(l.Weights) > 0 {
		weight = l.Weights[i]
	}
	if len(l.Priorities) > 0 {
		near, far = l.Priority, l.Priorities[i]
	}
	if u < v {
		u, v, near, far = v, u, far, near
	}
	return maphash.Comparable(seed, [5]uint64{v, u, math.Float64bits(weight), math.Float64bits(near), math.Float64bits(far)})
}

// findContradiction reads the source again, beside the index just written from it, and names an edge
// whose ends disagree. One is known to exist.
func findContradiction(ctx context.Context, path string, source Source) error {
	g, err := Open(ctx, path, "")
	if err != nil {
		return err
	}
	defer g.Close()
	var list cleanList
	err = eachPage(ctx, source, func(vertices []lca.Vertex, lists []lca.ScoredList) error {
		return g.file.read(func(c *cursor) error {
			for i, u := range vertices {
				if err := list.set(u, lists[i], g.Scores()); err != nil {
					return fmt.Errorf("%w: the source's list of vertex %d %w", lca.ErrInconsistent, u, err)
				}
				for j := range list.Neighbors {
					if err := c.compareEnds(u, list.ScoredList, j); err != nil {
						return err
					}
				}
			}
			return nil
		})
	})
	return cmp.Or(err, fmt.Errorf("%w: the source changed while it was read; index a snapshot of it", lca.ErrInconsistent))
}

// compareEnds compares edge i in the clean list of u with what the index has at its other end.
func (c *cursor) compareEnds(u lca.Vertex, list lca.ScoredList, i int) error {
	v := list.Neighbors[i]
	disagree := func(format string, scores ...any) error {
		uLabel, uErr := c.label(u)
		vLabel, vErr := c.label(v)
		return cmp.Or(uErr, vErr, fmt.Errorf("%w: %q lists %q%s", lca.ErrInconsistent, uLabel, vLabel, fmt.Sprintf(format, scores...)))
	}
	back, err := c.appendNeighbors(nil, v)
	if err != nil && !errors.Is(err, lca.ErrUnknownVertex) {
		return err
	}
	at, found := slices.BinarySearch(back, u)
	if !found {
		return disagree(", which does not list it back; give every edge at both ends")
	}
	weights, weightsErr := c.appendWeights(nil, v)
	priority, priorityErr := c.priority(v)
	switch {
	case weightsErr != nil || priorityErr != nil:
		return cmp.Or(weightsErr, priorityErr)
	case len(list.Weights) > 0 && weights[at] != list.Weights[i]:
		return disagree(" at %v, and is listed back at %v; give both ends the same %s", list.Weights[i], weights[at], c.header.scores().Edges)
	case len(list.Priorities) > 0 && priority != list.Priorities[i]:
		return disagree(" with the priority %v, but its own list says %v; give each vertex one priority", list.Priorities[i], priority)
	}
	return nil
}
