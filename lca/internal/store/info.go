package store

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// Info describes the graph.
func (s *Store) Info(ctx context.Context) (graph.Info, error) { return s.info.Get(ctx, s.describe) }

// describe asks the backend for its description, and reads the graph for what that lacks.
func (s *Store) describe(ctx context.Context) (graph.Info, error) {
	if s.Whole { // Read first, the whole graph also spares the backend a scan for its weights.
		if err := s.readToMeasure(ctx); errors.Is(err, fault.ErrInconsistent) {
			return graph.Info{}, err
		}
	}
	info, err := request(ctx, s, s.graph.Info)
	switch {
	case errors.Is(err, fault.ErrUnsupported):
		partial := info
		info, err = s.measure(ctx)
		info.Dropped, info.WeightCandidates = partial.Dropped, partial.WeightCandidates
	case err == nil && s.graph.Sign != 0 && !info.Weighed:
		var measured graph.Info
		if measured, err = s.measure(ctx); errors.Is(err, fault.ErrUnsupported) {
			err = nil // Its size is worth having without the range.
		}
		info.Weighed, info.MinWeight, info.MaxWeight = measured.Weighed, measured.MinWeight, measured.MaxWeight
	}
	return info, err
}

// readToMeasure reads the graph in bulk, if that is quicker than going through its lists.
func (s *Store) readToMeasure(ctx context.Context) (err error) {
	if s.graph.ReadAll != nil && !s.Local && !s.Resident() {
		_, err = s.readWhole(ctx)
	}
	return err
}

func (s *Store) measure(ctx context.Context) (graph.Info, error) {
	_ = s.readToMeasure(ctx) // Measuring meets the faults that bear on it.
	info, weighed := graph.Info{Weighed: s.graph.Sign != 0}, false
	weigh := func(weights []float64) {
		if len(weights) == 0 {
			return
		}
		if !weighed {
			info.MinWeight, info.MaxWeight, weighed = weights[0], weights[0], true
		}
		info.MinWeight, info.MaxWeight = min(info.MinWeight, slices.Min(weights)), max(info.MaxWeight, slices.Max(weights))
	}
	if copied := s.copier.copy.Load(); copied != nil {
		info.Vertices, info.Edges = copied.Count(), uint64(len(copied.Targets)/2)
		for slot := range uint32(copied.Slots()) {
			info.MaxDegree = max(info.MaxDegree, len(copied.List(slot)))
		}
		weigh(copied.Weights)
		return info, nil
	}
	detail := reader.DegreeOnly
	if info.Weighed {
		detail = reader.WholeList
	}
	var ends uint64
	for page, err := range paging.Vertices(ctx, s) {
		var records []reader.Record
		if err == nil {
			records, err = s.Engine.Scan(ctx, detail, page, &s.Setup)
		}
		if err != nil {
			return graph.Info{}, err
		}
		for _, record := range records {
			info.Vertices, info.MaxDegree = info.Vertices+1, max(info.MaxDegree, record.Degree)
			if ends += uint64(record.Degree); info.Weighed {
				weigh(record.Weights)
			}
		}
	}
	if info.Edges = ends / 2; ends%2 != 0 {
		return graph.Info{}, fmt.Errorf("%w: the degrees add up to an odd number, so some edge is listed at one end only", fault.ErrInconsistent)
	}
	return info, nil
}
