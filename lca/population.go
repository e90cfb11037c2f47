package lca

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/nearsight/nearsight/lca/internal/sample"
)

// population returns the vertices to draw samples from. n is their number, or zero to find it out.
func (s *driver) population(ctx context.Context, n uint64) (sample.Population, error) {
	if copied := s.copier.copy.Load(); copied != nil && (n == 0 || n == copied.Count()) {
		return listed(copied.Count(), copied.At), nil
	}
	if indexer, ok := s.oracle.(Indexer); ok {
		p, err := s.indexed(ctx, indexer, n)
		if !errors.Is(err, ErrUnsupported) {
			return p, err
		}
	}
	var all []Vertex
	kept, err := s.listing.get(ctx, func(ctx context.Context) (_ []Vertex, err error) {
		if all, err = s.listAll(ctx, math.MaxInt64); err == nil && !s.engine.Cache.Reserve(8*int64(cap(all))) {
			return nil, errNoRoom
		}
		return all, err
	})
	if errors.Is(err, errNoRoom) { // It serves this call only.
		err = nil
	} else {
		all = kept
	}
	switch {
	case errors.Is(err, ErrUnsupported):
		return sample.Population{}, fmt.Errorf("%w: this needs a sample of the vertices, and the oracle is neither an lca.Indexer nor an lca.Lister", ErrUnsupported)
	case err != nil:
		return sample.Population{}, err
	case n != 0 && n != uint64(len(all)):
		return sample.Population{}, wrongCount(n)
	}
	return listed(uint64(len(all)), func(position uint64) Vertex { return all[position] }), nil
}

var errNoRoom = errors.New("no room in the cache")

func listed(size uint64, at func(position uint64) Vertex) sample.Population {
	return sample.Population{Size: size, At: func(_ context.Context, positions []uint64) ([]Vertex, error) {
		return convertEach(positions, at), nil
	}}
}

func (s *driver) indexed(ctx context.Context, indexer Indexer, n uint64) (p sample.Population, err error) {
	p.At = func(ctx context.Context, positions []uint64) ([]Vertex, error) {
		return requestEach(ctx, s, positions, indexer.VerticesAt)
	}
	if p.Size = n; n == 0 {
		p.Size, err = s.count.get(ctx, func(ctx context.Context) (uint64, error) { return request(ctx, s, indexer.Count) })
		return p, err
	}
	// A sample drawn by a wrong n would be biased, so the last position must be there and the next not.
	for _, position := range []uint64{n - 1, n} {
		_, err := p.At(ctx, []uint64{position})
		if err != nil && !errors.Is(err, ErrUnknownVertex) {
			return p, err
		}
		if (err == nil) != (position < n) {
			return p, wrongCount(n)
		}
	}
	return p, nil
}

func wrongCount(n uint64) error {
	return fmt.Errorf("%w: the graph does not have %d vertices; correct or drop `vertex-count`", ErrInconsistent, n)
}
