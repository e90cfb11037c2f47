package lca

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

func (s *driver) Info(ctx context.Context) (Info, error) {
	return during(ctx, s, func(ctx context.Context) (Info, error) { return s.info.get(ctx, s.describe) })
}

// describe asks the oracle for its description, and reads the graph for what that lacks.
func (s *driver) describe(ctx context.Context) (info Info, err error) {
	if s.strategy == Whole { // Read first, the whole graph also spares the oracle a scan for its weights.
		if err := s.readToMeasure(ctx); errors.Is(err, ErrInconsistent) {
			return Info{}, err
		}
	}
	err = ErrUnsupported
	if describer, ok := s.oracle.(Describer); ok {
		info, err = request(ctx, s, describer.Info)
	}
	switch {
	case errors.Is(err, ErrUnsupported):
		partial := info
		info, err = s.measureGraph(ctx)
		info.Weights.Dropped, info.WeightCandidates = partial.Weights.Dropped, partial.WeightCandidates
	case err == nil && s.scores.Edges != "" && info.Weights.Kind == "":
		var measured Info
		if measured, err = s.measureGraph(ctx); errors.Is(err, ErrUnsupported) {
			err = nil // Its size is worth having without the range.
		}
		info.Weights = measured.Weights
	}
	if err != nil {
		return Info{}, err
	}
	info.Priorities = s.scores.Priorities
	return info, nil
}

// readToMeasure reads the graph in bulk, if that is quicker than going through its lists.
func (s *driver) readToMeasure(ctx context.Context) (err error) {
	if _, ok := s.oracle.(BulkReader); ok && s.strategy != Local && s.engine.Resident == nil {
		_, err = s.readWhole(ctx)
	}
	return err
}

func (s *driver) measureGraph(ctx context.Context) (info Info, err error) {
	_ = s.readToMeasure(ctx) // Measuring meets the faults that bear on it.
	if copied := s.copier.copy.Load(); copied != nil {
		info = Info{Vertices: copied.Count(), Edges: uint64(len(copied.Targets) / 2), Weights: WeightInfo{Kind: s.scores.Edges}}
		for slot := range uint32(copied.Slots()) {
			info.MaxDegree = max(info.MaxDegree, len(copied.List(slot)))
		}
		if len(copied.Weights) > 0 {
			info.Weights.Min, info.Weights.Max = slices.Min(copied.Weights), slices.Max(copied.Weights)
		}
		return info, nil
	}
	detail := reader.DegreeOnly
	if s.scores.Edges != "" {
		detail = reader.WholeList
	}
	var ends uint64
	least, most := math.Inf(1), math.Inf(-1)
	for page, err := range paging.Vertices(ctx, lister{s}) {
		var records []reader.Record
		if err == nil {
			records, err = s.engine.Scan(ctx, detail, page, &s.setup)
		}
		if err != nil {
			return Info{}, err
		}
		for _, record := range records {
			info.Vertices++
			info.MaxDegree = max(info.MaxDegree, record.Degree)
			ends += uint64(record.Degree)
			for i := 0; detail == reader.WholeList && i < record.Degree; i++ {
				least, most = min(least, record.Scores.Weights[i]), max(most, record.Scores.Weights[i])
			}
		}
	}
	if ends%2 != 0 {
		return Info{}, fmt.Errorf("%w: the degrees add up to an odd number, so some edge is listed at one end only", ErrInconsistent)
	}
	if info.Edges, info.Weights.Kind = ends/2, s.scores.Edges; least <= most {
		info.Weights.Min, info.Weights.Max = least, most
	}
	return info, nil
}
