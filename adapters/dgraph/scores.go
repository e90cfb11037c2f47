package dgraph

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/internal/backend/dgraphconn"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// Scores implements [lca.ScoreReader].
func (g *Graph) Scores() lca.Scores { return g.rules.Scores }

// ScoredNeighbors implements [lca.ScoreReader], in one request. A score that is no finite number, or
// a missing weight without a default, is an [lca.ErrBadGraph] for the lists that hold it.
func (g *Graph) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	lists, _, err := g.readScored(ctx, vertices)
	return lists, err
}

// readScored also returns how many neighbours the threshold has removed from the lists. If the graph
// has scores, they are in ascending order, without repeats or self loops.
func (g *Graph) readScored(ctx context.Context, vertices []lca.Vertex) (lists []lca.ScoredList, dropped uint64, err error) {
	rows, copies, err := g.readRows(ctx, vertices)
	if err != nil {
		return nil, 0, err
	}
	s := scorer{graph: g, copies: map[[2]lca.Vertex][]entry{}}
	for _, r := range copies {
		for _, e := range r.entries {
			ends := [2]lca.Vertex{r.uid, e.uid}
			s.copies[ends] = append(s.copies[ends], e)
		}
	}
	lists = make([]lca.ScoredList, len(rows))
	for i, r := range rows {
		if !g.scored() {
			lists[i].Neighbors = r.list
		} else if lists[i], err = s.list(ctx, r); err != nil {
			return nil, 0, err
		}
	}
	if len(lists) > 0 {
		g.noteEdges(ctx, anyNeighbors(lists))
	}
	return lists, s.dropped, nil
}

// A scorer turns the rows of one reply into scored lists.
//
// An edge has the best weight of all that are stored between its ends, so both ends must see all of
// them. A reverse link shows the facets of the forward edge. An edge that is stored twice instead
// (Symmetric or an inverse) has facets of its own in each direction, so the reply also holds the
// copies that lead from the neighbours back to the rows.
type scorer struct {
	graph   *Graph
	copies  map[[2]lca.Vertex][]entry // by the vertex that stores them, and their target
	dropped uint64
	scratch []neighbor
}

type neighbor struct {
	uid              lca.Vertex
	weight, priority float64
	source           []byte
}

func (s *scorer) list(ctx context.Context, r *row) (list lca.ScoredList, err error) {
	rules, all := s.graph.rules, s.scratch[:0]
	for _, e := range r.entries {
		if role := s.graph.links[e.link].role; role != edgeRole {
			if e.uid != r.uid && role == sameRole {
				list.Same = append(list.Same, e.uid)
			} else if e.uid != r.uid {
				list.Different = append(list.Different, e.uid)
			}
			continue
		}
		n := neighbor{uid: e.uid, source: e.source}
		if n.weight, err = s.bestWeight(ctx, r.uid, e); err != nil {
			return list, err
		}
		if n.priority, err = s.priority(ctx, e.uid, e.priority); err != nil {
			return list, err
		}
		if n.uid != r.uid {
			all = append(all, n)
		}
	}
	s.scratch = all
	slices.SortFunc(all, func(a, b neighbor) int { return cmp.Compare(a.uid, b.uid) })

	list.Neighbors = make([]lca.Vertex, 0, len(all))
	if rules.Weight != "" {
		list.Weights = make([]float64, 0, len(all))
	}
	if rules.Priority != "" {
		list.Priorities = make([]float64, 0, len(all))
		list.Priority, err = s.priority(ctx, r.uid, r.priority)
	}
	if rules.Source != "" {
		list.Sources, list.Source = make([]string, 0, len(all)), textOf(r.source)
	}
	for len(all) > 0 {
		best := all[0]
		for ; len(all) > 0 && all[0].uid == best.uid; all = all[1:] {
			best.weight = s.better(best.weight, all[0].weight)
		}
		if !rules.Keeps(best.weight) {
			s.dropped++
			continue
		}
		list.Neighbors = append(list.Neighbors, best.uid)
		if list.Weights != nil {
			list.Weights = append(list.Weights, best.weight)
		}
		if list.Priorities != nil {
			list.Priorities = append(list.Priorities, best.priority)
		}
		if list.Sources != nil {
			list.Sources = append(list.Sources, textOf(best.source))
		}
	}
	return list, err
}

func (s *scorer) better(a, b float64) float64 {
	if s.graph.rules.Scores.Edges.Better(b, a) {
		return b
	}
	return a
}

// bestWeight returns the best weight of an entry in the row of v, and of its copies.
func (s *scorer) bestWeight(ctx context.Context, v lca.Vertex, e entry) (float64, error) {
	g := s.graph
	if g.rules.Weight == "" {
		return 0, nil
	}
	best, err := s.weight(ctx, v, e)
	if err != nil || !g.links[e.link].storedTwice {
		return best, err
	}
	copies := s.copies[[2]lca.Vertex{e.uid, v}]
	if len(copies) == 0 {
		if err := g.recheckSchema(ctx); err != nil {
			return 0, err
		}
		return 0, fmt.Errorf("%w: %s has no <%s> edge back; store both directions, or use @reverse",
			lca.ErrInconsistent, g.edgeName(ctx, v, e), g.links[g.links[e.link].opposite].predicate)
	}
	for _, c := range copies {
		weight, err := s.weight(ctx, e.uid, c)
		if err != nil {
			return 0, err
		}
		best = s.better(best, weight)
	}
	return best, nil
}

func (s *scorer) weight(ctx context.Context, v lca.Vertex, e entry) (float64, error) {
	g, text := s.graph, textOf(e.weight)
	switch weight, ok := ruleset.ParseNumber(text); {
	case ok:
		return weight, nil
	case text != "":
		return 0, fmt.Errorf("%w: the facet %q of %s is %.60q, not a finite number; correct it, or name another facet with `%s`",
			lca.ErrBadGraph, g.rules.Weight, g.edgeName(ctx, v, e), text, g.rules.Scores.Edges)
	case g.rules.Default == nil:
		return 0, fmt.Errorf("%w: %s has no facet %q; check the name, set the facet, or give `default-weight`",
			lca.ErrBadGraph, g.edgeName(ctx, v, e), g.rules.Weight)
	}
	return *g.rules.Default, nil
}

func (s *scorer) priority(ctx context.Context, v lca.Vertex, value []byte) (float64, error) {
	text := textOf(value)
	if text == "" {
		return lca.NoPriority(), nil
	}
	priority, ok := s.graph.rules.ParsePriority(text)
	if !ok {
		return 0, fmt.Errorf("%w: the <%s> of %s is %.60q, not a finite number or a date; correct it, or name another predicate with `priority`",
			lca.ErrBadGraph, s.graph.rules.Priority, s.graph.vertexName(ctx, v), text)
	}
	return priority, nil
}

// textOf returns the text of a JSON value. A string is read as a field of a file is: it may hold a
// number, and a blank one holds nothing.
func textOf(value []byte) string {
	if len(value) == 0 || value[0] != '"' {
		return string(value)
	}
	if !bytes.Contains(value, []byte(`\`)) {
		return string(bytes.TrimSpace(value[1 : len(value)-1]))
	}
	var text string
	if json.Unmarshal(value, &text) != nil {
		return string(value)
	}
	return strings.TrimSpace(text)
}

// edgeName names an entry in the row of v, in the direction in which it is stored.
func (g *Graph) edgeName(ctx context.Context, v lca.Vertex, e entry) string {
	from, to := g.vertexName(ctx, v), g.vertexName(ctx, e.uid)
	predicate, reverse := strings.CutPrefix(g.links[e.link].predicate, "~")
	if reverse {
		from, to = to, from
	}
	return fmt.Sprintf("the <%s> edge from %s to %s", predicate, from, to)
}

// vertexName returns the uid, which a correction needs, after the key if that can be read.
func (g *Graph) vertexName(ctx context.Context, v lca.Vertex) string {
	if g.key != "" {
		if keys, err := g.keysOf(ctx, []lca.Vertex{v}); err == nil && keys[v] != "" {
			return fmt.Sprintf("%.60q (%#x)", keys[v], v)
		}
	}
	return dgraphconn.FormatUID(v)
}
