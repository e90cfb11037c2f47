package lca

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/retry"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// pageSize is the number of vertices that one request for labels or positions takes.
const pageSize = 1 << 14

// request makes one call to an optional method of the oracle, and retries passing faults.
func request[T any](ctx context.Context, s *driver, call func(context.Context) (T, error)) (T, error) {
	if s.engine.Resident != nil {
		return call(ctx)
	}
	return retry.Until(ctx, s.timeout, func(ctx context.Context) (T, error) {
		result, err := call(ctx)
		if !errors.Is(err, ErrUnsupported) {
			s.setup.Trips.Add(1)
		}
		return result, err
	})
}

// requestEach is request for a method that gives one value for each item.
func requestEach[I, T any](ctx context.Context, s *driver, items []I, method func(context.Context, []I) ([]T, error)) ([]T, error) {
	values := make([]T, 0, len(items))
	for start := 0; start < len(items); start += pageSize {
		page, err := request(ctx, s, func(ctx context.Context) ([]T, error) {
			return retry.Halving(ctx, items[start:min(start+pageSize, len(items))], method)
		})
		if err != nil {
			return nil, err
		}
		values = append(values, page...)
	}
	return values, nil
}

// fetches returns the oracle's ways to read a vertex.
func fetches(oracle Oracle) (f [reader.Details]reader.Fetch) {
	f[reader.WholeList] = fetchBy(oracle.Neighbors, func(list []Vertex) reader.Record {
		return reader.Record{List: &reader.List{Neighbors: list}}
	})
	if ScoresOf(oracle) != (Scores{}) {
		f[reader.WholeList] = fetchBy(oracle.(ScoreReader).ScoredNeighbors, func(l ScoredList) reader.Record {
			scores := &reader.Scores{Weights: l.Weights, Priorities: l.Priorities, Priority: l.Priority}
			return reader.Record{List: &reader.List{Neighbors: l.Neighbors, Scores: scores}}
		})
	}
	if d, ok := oracle.(DegreeReader); ok {
		f[reader.DegreeOnly] = fetchBy(d.Degrees, func(degree int) reader.Record { return reader.Record{Degree: degree} })
	}
	return f
}

func fetchBy[T any](method func(context.Context, []Vertex) ([]T, error), record func(T) reader.Record) reader.Fetch {
	return func(ctx context.Context, vertices []Vertex) ([]reader.Record, error) {
		values, err := method(ctx, vertices)
		return convertEach(values, record), err
	}
}

func convertEach[From, To any](values []From, convert func(From) To) []To {
	converted := make([]To, len(values))
	for i, value := range values {
		converted[i] = convert(value)
	}
	return converted
}

func (s *driver) Neighbors(ctx context.Context, vertices []Vertex) ([][]Vertex, error) {
	return scanLists(ctx, s, vertices, func(r reader.Record) []Vertex { return r.Neighbors })
}

func (s *driver) ScoredNeighbors(ctx context.Context, vertices []Vertex) ([]ScoredList, error) {
	return scanLists(ctx, s, vertices, func(r reader.Record) ScoredList {
		if r.Scores == nil {
			return ScoredList{Neighbors: r.Neighbors}
		}
		return ScoredList{r.Neighbors, r.Scores.Weights, r.Scores.Priorities, r.Scores.Priority}
	})
}

func scanLists[T any](ctx context.Context, s *driver, vertices []Vertex, convert func(reader.Record) T) ([]T, error) {
	return during(ctx, s, func(ctx context.Context) ([]T, error) {
		from := &s.engine
		if copied := s.copier.copy.Load(); copied != nil && copied.Absent(vertices) == nil {
			from = copied.engine
		}
		records, err := from.Scan(ctx, reader.WholeList, vertices, &s.setup)
		if err != nil {
			return nil, err
		}
		return convertEach(records, convert), nil
	})
}

func (s *driver) Resolve(ctx context.Context, labels []string) ([]Vertex, error) {
	return during(ctx, s, func(ctx context.Context) ([]Vertex, error) {
		if namer, ok := s.oracle.(Namer); ok {
			if vertices, err := requestEach(ctx, s, labels, namer.Resolve); !errors.Is(err, ErrUnsupported) {
				return vertices, err
			}
		}
		return convertEach(labels, func(label string) Vertex { v, _ := ParseVertex(label); return v }), nil
	})
}

func (s *driver) Labels(ctx context.Context, vertices []Vertex) ([]string, error) {
	return during(ctx, s, func(ctx context.Context) ([]string, error) { return s.labels(ctx, vertices) })
}

func (s *driver) labels(ctx context.Context, vertices []Vertex) ([]string, error) {
	if copied := s.copier.copy.Load(); copied != nil && copied.Labels != nil && s.engine.Resident == nil && copied.Absent(vertices) == nil {
		var slot uint32
		return convertEach(vertices, func(v Vertex) string {
			if slot, _ = copied.Find(v, slot+1); copied.Labels[slot] != "" {
				return copied.Labels[slot]
			}
			return strconv.FormatUint(v, 10)
		}), nil
	}
	if namer, ok := s.oracle.(Namer); ok {
		if labels, err := requestEach(ctx, s, vertices, namer.Labels); !errors.Is(err, ErrUnsupported) {
			return labels, err
		}
	}
	return convertEach(vertices, func(v Vertex) string { return strconv.FormatUint(v, 10) }), nil
}

// withLabels makes an error name its vertices as the user does, or by id if the labels cannot be had.
func (s *driver) withLabels(ctx context.Context, err error) error {
	return fault.Label(err, func(v Vertex) string {
		labels, err := s.labels(ctx, []Vertex{v})
		if err != nil {
			return strconv.FormatUint(v, 10)
		}
		if _, isName := ParseVertex(labels[0]); isName {
			return fmt.Sprintf("%.200q", labels[0])
		}
		return labels[0]
	})
}

func (s *driver) Vertices(ctx context.Context, from Vertex, limit int) ([]Vertex, error) {
	return during(ctx, s, func(ctx context.Context) ([]Vertex, error) {
		if s.engine.Resident == nil {
			if _, err := s.copyFor(ctx, 0, 0, 0); err != nil {
				return nil, err
			}
		}
		return lister{s}.Vertices(ctx, from, limit)
	})
}

// lister lists and checks the vertices from within a call of the session.
type lister struct{ s *driver }

func (l lister) Vertices(ctx context.Context, from Vertex, limit int) ([]Vertex, error) {
	if limit < 0 {
		return nil, invalid("the limit cannot be negative")
	}
	if copied := l.s.copier.copy.Load(); copied != nil {
		return copied.Vertices(from, limit), nil
	}
	var page []Vertex
	err := ErrUnsupported
	if oracle, ok := l.s.oracle.(Lister); ok {
		page, err = request(ctx, l.s, func(ctx context.Context) ([]Vertex, error) { return oracle.Vertices(ctx, from, limit) })
	}
	if errors.Is(err, ErrUnsupported) {
		return nil, fmt.Errorf("%w: this needs a list of the vertices, and the oracle is no lca.Lister", ErrUnsupported)
	}
	for i, v := range page {
		if v < from || i > 0 && v <= page[i-1] || i >= limit {
			return nil, fmt.Errorf("%w: the oracle lists vertex %d out of order or past the limit", ErrInconsistent, v)
		}
	}
	return page, err
}
