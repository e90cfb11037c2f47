package graph

import (
	"context"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/retry"
)

// Filter is lca.Filter, with neither function nil.
type Filter struct {
	Vertex func(v uint64) bool
	Edge   func(u, v uint64, weight float64) bool
}

// Over returns the view of a graph that has only what the filter keeps.
func (f Filter) Over(base *Graph) *Graph {
	view := &Graph{Scoring: base.Scoring, Rules: base.Rules, Labels: base.Labels}
	hidden := func(v uint64) (List, error) {
		if !f.Vertex(v) {
			return List{}, unknown(v)
		}
		return List{}, errElsewhere
	}
	view.Lists = splice(hidden, func(ctx context.Context, vertices []uint64) ([]List, error) {
		lists, err := base.CleanLists(ctx, vertices)
		for i := 0; err == nil && i < len(lists); i++ {
			lists[i] = f.apply(base.Scoring, vertices[i], &lists[i])
		}
		return lists, err
	})
	if base.Vertices != nil {
		view.Vertices = func(ctx context.Context, from uint64, limit int) ([]uint64, error) {
			return base.verticesWhere(ctx, from, limit, f.Vertex)
		}
	}
	if base.Resolve != nil {
		view.Resolve = base.resolveWhere(f.Vertex)
	}
	if base.Resident != nil {
		resident := residentFilter{base: base.ResidentScores, listed: func(v uint64) (List, error) {
			if !f.Vertex(v) {
				return List{}, unknown(v)
			}
			list, err := base.ResidentList(v)
			if err != nil {
				return List{}, err
			}
			return f.apply(base.Scoring, v, &list), nil
		}}
		view.Resident, view.ResidentScores = resident, resident
	}
	view.keepBulk(base, f.Over)
	return view
}

func (f Filter) apply(s Scoring, v uint64, list *List) List {
	kept := s.newList(list.Data(), len(list.Neighbors))
	for i, u := range list.Neighbors {
		if e := list.Entry(i); f.Vertex(u) && f.Edge(min(u, v), max(u, v), e.Weight) {
			kept.add(s, e)
		}
	}
	if s.Decisions {
		kept.Decided = list.Decisions().Where(f.Vertex)
	}
	return kept
}

type residentFilter struct {
	listed
	base ResidentScores
}

func (r residentFilter) Data(v uint64) (Data, error) { return r.base.Data(v) }

// WithScoresFrom gives the plain lists the scores that the scored ones have for the same edges.
func (s Scoring) WithScoresFrom(scored, plain Batch[uint64, List]) Batch[uint64, List] {
	return func(ctx context.Context, vertices []uint64) ([]List, error) {
		shown, err := retry.Halving(ctx, vertices, plain)
		if err != nil {
			return nil, err
		}
		all, err := (&Graph{Scoring: s, Lists: scored}).CleanLists(ctx, vertices)
		if err != nil {
			return nil, err
		}
		for i, v := range vertices {
			list := s.newList(all[i].Own, len(shown[i].Neighbors))
			list.Decided = all[i].Decided
			for _, u := range shown[i].Neighbors {
				if j, found := all[i].Find(u); found {
					list.add(s, all[i].Entry(j))
				} else if u != v {
					return nil, fault.About(fault.ErrInconsistent, "the oracle's Neighbors shows an edge between %v and %v, for which "+
						"the embedded ScoredNeighbors has no score; override both, or use Graph.Overlay", fault.Vertex(v), fault.Vertex(u))
				}
			}
			shown[i] = list
		}
		return shown, nil
	}
}
