package store

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/sample"
)

// Population returns the vertices to draw samples from. n is their number, or zero to find it out.
func (s *Store) Population(ctx context.Context, n uint64) (sample.Population, error) {
	if copied := s.copier.copy.Load(); copied != nil && (n == 0 || n == copied.Count()) {
		return listed(copied.Count(), copied.At), nil
	}
	if s.graph.Count != nil {
		p, err := s.indexed(ctx, n)
		if !errors.Is(err, fault.ErrUnsupported) {
			return p, err
		}
	}
	var all []uint64
	kept, err := s.listing.Get(ctx, func(ctx context.Context) (_ []uint64, err error) {
		if all, err = s.listAll(ctx, math.MaxInt64); err == nil && !s.Engine.Cache.Reserve(8*int64(cap(all))) {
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
	case errors.Is(err, fault.ErrUnsupported):
		return sample.Population{}, fmt.Errorf("%w: this needs a sample of the vertices, and the oracle is neither an lca.Indexer nor an lca.Lister", fault.ErrUnsupported)
	case err != nil:
		return sample.Population{}, err
	case n != 0 && n != uint64(len(all)):
		return sample.Population{}, wrongCount(n)
	}
	return listed(uint64(len(all)), func(position uint64) uint64 { return all[position] }), nil
}

var errNoRoom = errors.New("no room in the cache")

func listed(size uint64, at func(position uint64) uint64) sample.Population {
	return sample.Population{Size: size, At: func(_ context.Context, positions []uint64) ([]uint64, error) {
		return graph.Each(positions, at), nil
	}}
}

func (s *Store) indexed(ctx context.Context, n uint64) (p sample.Population, err error) {
	p.At = s.graph.VerticesAt
	if p.Size = n; n == 0 {
		p.Size, err = s.count.Get(ctx, func(ctx context.Context) (uint64, error) { return request(ctx, s, s.graph.Count) })
		return p, err
	}
	// A sample drawn by a wrong n would be biased, so the last position must be there and the next not.
	for _, position := range []uint64{n - 1, n} {
		_, err := p.At(ctx, []uint64{position})
		if err != nil && !errors.Is(err, fault.ErrUnknownVertex) {
			return p, err
		}
		if (err == nil) != (position < n) {
			return p, wrongCount(n)
		}
	}
	return p, nil
}

func wrongCount(n uint64) error {
	return fmt.Errorf("%w: the graph does not have %d vertices; correct or drop `vertex-count`", fault.ErrInconsistent, n)
}
