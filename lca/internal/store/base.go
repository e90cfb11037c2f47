package store

import (
	"context"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// Base returns the graph for a view to be laid over. Its reads are those of the store's own questions:
// they use its cache or its copy, and are merged and retried. It may be used until the store is freed.
func (s *Store) Base() *graph.Graph {
	g := s.graph
	copied := s.copier.copy.Load()
	switch {
	case s.Resident():
		return &g
	case copied != nil && g.ReadAll != nil:
		g.BulkCost = func(context.Context, uint64) (uint64, error) { return copied.Count(), nil }
		g.ReadAll = func(context.Context, int64, func(int)) (*graph.Arrays, error) { return copied.Arrays, nil }
	}
	g.Lists = func(ctx context.Context, vertices []uint64) ([]graph.List, error) {
		if copied != nil {
			return s.Lists(ctx, vertices)
		}
		records, err := s.records(ctx, reader.WholeList, vertices)
		return graph.Each(records, func(r reader.Record) graph.List { return *r.List }), err
	}
	if g.Degrees != nil {
		g.Degrees = func(ctx context.Context, vertices []uint64) ([]int, error) {
			records, err := s.records(ctx, reader.DegreeOnly, vertices)
			return graph.Each(records, func(r reader.Record) int { return r.Degree }), err
		}
	}
	if g.Vertices != nil {
		g.Vertices = s.Vertices
	}
	return &g
}

func (s *Store) records(ctx context.Context, detail reader.Detail, vertices []uint64) ([]reader.Record, error) {
	found := make(map[uint64]reader.Record, len(vertices))
	var missing []uint64
	for _, v := range vertices {
		if record, ok := s.Engine.Reader.Cached(v); ok {
			found[v] = record
		} else {
			missing = append(missing, v)
		}
	}
	put := func(v uint64, record reader.Record) { found[v] = record }
	if _, err := s.Engine.Reader.Get(ctx, new(reader.Caller), detail, missing, nil, put, &s.Questions); err != nil {
		return nil, err
	}
	return graph.Each(vertices, func(v uint64) reader.Record { return found[v] }), nil
}
