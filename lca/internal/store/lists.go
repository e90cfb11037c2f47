package store

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// pageSize is the number of vertices that one request for labels or positions takes.
const pageSize = 1 << 14

// patient returns the graph with its batches paged, halved and retried.
func (s *Store) patient(g *graph.Graph) graph.Graph {
	p := *g
	p.Resolve, p.Labels, p.VerticesAt = requestEach(s, g.Resolve), requestEach(s, g.Labels), requestEach(s, g.VerticesAt)
	return p
}

// request makes one call to the graph for other than lists, and retries passing faults.
func request[T any](ctx context.Context, s *Store, call func(context.Context) (T, error)) (result T, err error) {
	switch {
	case call == nil:
		return result, graph.ErrLacking
	case s.Resident():
		return call(ctx)
	}
	return retry.Until(ctx, s.Timeout, func(ctx context.Context) (T, error) {
		result, err := call(ctx)
		if !errors.Is(err, fault.ErrUnsupported) {
			s.Setup.Trips.Add(1)
		}
		return result, err
	})
}

// requestEach is request for a call that gives one value for each item.
func requestEach[I, T any](s *Store, call graph.Batch[I, T]) graph.Batch[I, T] {
	if call == nil {
		return nil
	}
	return func(ctx context.Context, items []I) ([]T, error) {
		values := make([]T, 0, len(items))
		for page := range slices.Chunk(items, pageSize) {
			found, err := request(ctx, s, func(ctx context.Context) ([]T, error) { return retry.Halving(ctx, page, call) })
			if err != nil {
				return nil, err
			}
			values = append(values, found...)
		}
		return values, nil
	}
}

// Lists returns clean lists that the caller owns.
func (s *Store) Lists(ctx context.Context, vertices []uint64) ([]graph.List, error) {
	return s.scan(ctx, vertices, &s.Setup)
}

func (s *Store) scan(ctx context.Context, vertices []uint64, tally *reader.Tally) ([]graph.List, error) {
	from := &s.Engine
	if copied := s.copier.copy.Load(); copied != nil && copied.Absent(vertices) == nil {
		from = copied.Engine
	}
	records, err := from.Scan(ctx, reader.WholeList, vertices, tally)
	if err != nil {
		return nil, err
	}
	return graph.Each(records, func(r reader.Record) graph.List { return *r.List }), nil
}

// Resolve returns the vertex of each label.
func (s *Store) Resolve(ctx context.Context, labels []string) ([]uint64, error) {
	return s.graph.ResolveOrParse(ctx, labels)
}

// Labels returns the label of each vertex.
func (s *Store) Labels(ctx context.Context, vertices []uint64) ([]string, error) {
	copied := s.copier.copy.Load()
	if copied == nil || copied.Labels == nil || s.Resident() || copied.Absent(vertices) != nil {
		return s.graph.LabelsOrNumbers(ctx, vertices)
	}
	var slot uint32
	return graph.Each(vertices, func(v uint64) string {
		slot, _ = copied.Find(v, slot+1)
		return copied.Label(slot)
	}), nil
}

func (s *Store) withLabels(ctx context.Context, err error) error {
	return (&graph.Graph{Labels: s.Labels}).WithLabels(ctx, err)
}

// Vertices lists the vertices, and checks their order.
func (s *Store) Vertices(ctx context.Context, from uint64, limit int) (page []uint64, err error) {
	if limit < 0 {
		return nil, fmt.Errorf("%w: the limit cannot be negative", fault.ErrInvalidOptions)
	}
	if copied := s.copier.copy.Load(); copied != nil {
		return copied.Vertices(from, limit), nil
	}
	if err = graph.ErrLacking; s.graph.Vertices != nil {
		page, err = request(ctx, s, func(ctx context.Context) ([]uint64, error) { return s.graph.Vertices(ctx, from, limit) })
	}
	if errors.Is(err, fault.ErrUnsupported) {
		return nil, fmt.Errorf("%w: this needs a list of the vertices, and the oracle is no lca.Lister", fault.ErrUnsupported)
	}
	for i, v := range page {
		if v < from || i > 0 && v <= page[i-1] || i >= limit {
			return nil, fmt.Errorf("%w: the oracle lists vertex %d out of order or past the limit", fault.ErrInconsistent, v)
		}
	}
	return page, err
}
