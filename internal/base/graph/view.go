package graph

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/retry"
)

// keepBulk gives a view the bulk read of its base: the base is read, and the same view is laid over that
// copy. For a while that holds both graphs in memory.
func (g *Graph) keepBulk(base *Graph, over func(base *Graph) *Graph) {
	if base.ReadAll == nil {
		return
	}
	g.BulkCost = func(ctx context.Context, limit uint64) (uint64, error) {
		cost, err := base.BulkCost(ctx, limit)
		if err != nil || base.Resident == nil || base.Count == nil {
			return cost, err
		}
		count, err := base.Count(ctx) // The base's arrays cost nothing, and the view's must be made.
		return max(cost, count), err
	}
	g.ReadAll = func(ctx context.Context, maxBytes int64, progress func(int)) (*Arrays, error) {
		read, err := base.ReadAll(ctx, maxBytes, progress)
		if err != nil {
			return nil, err
		}
		shown := over(base.InArrays(read))
		vertices, err := shown.Vertices(ctx, 0, math.MaxInt32)
		if err != nil {
			return nil, err
		}
		arrays, err := g.Collect(ctx, vertices, func(ctx context.Context, page []uint64) ([]List, error) {
			progress(0)
			return shown.CleanLists(ctx, page)
		}, maxBytes)
		if err == nil && read.Labels != nil {
			err = g.keepLabels(ctx, arrays, read)
		}
		if err == nil && arrays.Bytes > maxBytes {
			err = fault.ErrTooLarge
		}
		return arrays, err
	}
}

// keepLabels gives a view's arrays the labels that came with those of its base.
func (g *Graph) keepLabels(ctx context.Context, arrays, base *Arrays) error {
	added, err := g.LabelsOrNumbers(ctx, base.Absent(arrays.IDs))
	if err != nil {
		return err
	}
	var slot uint32
	arrays.Labels = Each(arrays.IDs, func(v uint64) (label string) {
		if found, ok := base.Find(v, slot+1); ok {
			slot, label = found, base.Labels[found]
		} else {
			label, added = added[0], added[1:]
		}
		arrays.Bytes += int64(16 + len(label))
		return label
	})
	return nil
}

// verticesWhere pages through the vertices of a graph until limit of them have passed keep.
func (g *Graph) verticesWhere(ctx context.Context, from uint64, limit int, keep func(uint64) bool) ([]uint64, error) {
	const leastPage = 1 << 10
	kept := []uint64{}
	for size := max(limit, leastPage); len(kept) < limit; {
		page, err := g.Vertices(ctx, from, size)
		if err != nil {
			return nil, err
		}
		for _, v := range page {
			if len(kept) < limit && keep(v) {
				kept = append(kept, v)
			}
		}
		if len(page) < size || page[size-1] == math.MaxUint64 {
			break
		}
		from = page[size-1] + 1
	}
	return kept, ctx.Err()
}

// CleanLists is Lists with each list clean. They may share memory with the backend's.
func (g *Graph) CleanLists(ctx context.Context, vertices []uint64) ([]List, error) {
	lists, err := retry.Halving(ctx, vertices, g.Lists)
	for i := 0; err == nil && i < len(lists); i++ {
		if list := &lists[i]; !g.isClean(vertices[i], list) {
			*list, err = g.Clean(vertices[i], *list)
		} else if g.Sign != 0 {
			list.Scores = &Scores{Weights: list.Weights, Own: NoData}
		}
	}
	return lists, err
}

// isClean reports whether a list's neighbours and weights can be used as they are, as a session's can.
func (s Scoring) isClean(v uint64, list *List) bool {
	if s.HasData() || s.Decisions || s.Sign != 0 && len(list.Weights) != len(list.Neighbors) {
		return false
	}
	for i, u := range list.Neighbors {
		if u == v || i > 0 && u <= list.Neighbors[i-1] {
			return false
		}
	}
	return s.Sign == 0 || !slices.ContainsFunc(list.Weights, func(w float64) bool {
		return math.IsNaN(w) || math.IsInf(w, 0) || w == 0 && math.Signbit(w)
	})
}

// splice answers a batch: here gives the result for an item that a view knows, or errElsewhere, and the
// other items go to the base in one call.
func splice[Item, Result any](here func(Item) (Result, error), base Batch[Item, Result]) Batch[Item, Result] {
	return func(ctx context.Context, items []Item) ([]Result, error) {
		results := make([]Result, len(items))
		var rest []Item
		var places []int
		for i, item := range items {
			var err error
			if results[i], err = here(item); errors.Is(err, errElsewhere) {
				rest, places = append(rest, item), append(places, i)
			} else if err != nil {
				return nil, err
			}
		}
		if len(rest) == 0 {
			return results, ctx.Err()
		}
		found, err := retry.Halving(ctx, rest, base)
		if err != nil {
			return nil, err
		}
		for i, result := range found {
			results[places[i]] = result
		}
		return results, nil
	}
}

var errElsewhere = errors.New("the base has it")

// resolveWhere is Resolve for a view that hides some of the vertices.
func (g *Graph) resolveWhere(shown func(uint64) bool) Batch[string, uint64] {
	return func(ctx context.Context, labels []string) ([]uint64, error) {
		vertices, err := g.ResolveOrParse(ctx, labels)
		for i := 0; err == nil && i < min(len(vertices), len(labels)); i++ {
			if !shown(vertices[i]) {
				return nil, fault.About(fault.ErrUnknownVertex, "%.200q is not in the graph", labels[i])
			}
		}
		return vertices, err
	}
}

func unknown(v uint64) error {
	return fault.About(fault.ErrUnknownVertex, "%v is not in the graph", fault.Vertex(v))
}

// listed makes a resident graph of a function that gives clean lists.
type listed func(v uint64) (List, error)

func (read listed) AppendNeighbors(dst []uint64, v uint64) ([]uint64, error) {
	list, err := read(v)
	return append(dst, list.Neighbors...), err
}

func (read listed) Degree(v uint64) (int, error) {
	list, err := read(v)
	return len(list.Neighbors), err
}

func (read listed) AppendWeights(dst []float64, v uint64) ([]float64, error) {
	list, err := read(v)
	if err != nil {
		return dst, err
	}
	return append(dst, list.Weights...), nil
}

func (read listed) Decided(v uint64) (Decided, error) {
	list, err := read(v)
	return list.Decisions(), err
}
