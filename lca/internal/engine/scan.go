package engine

import (
	"context"

	"github.com/nearsight/nearsight/lca/internal/reader"
)

// Scan returns clean records that the caller owns, for a pass over the graph. It keeps nothing.
func (e *Engine) Scan(ctx context.Context, detail reader.Detail, vertices []uint64, tally *reader.Tally) ([]reader.Record, error) {
	if e.Resident == nil {
		records, err := e.Reader.Scan(ctx, detail, vertices, tally)
		return records, e.Label(ctx, err)
	}
	records, lists := make([]reader.Record, len(vertices)), make([]reader.List, len(vertices))
	for i, v := range vertices {
		err := ctx.Err()
		if err == nil {
			records[i], err = e.residentRecord(v, detail, &lists[i])
		}
		if err != nil {
			return nil, err
		}
	}
	tally.Read[detail].Add(uint64(len(records)))
	return records, nil
}

func (e *Engine) residentRecord(v uint64, detail reader.Detail, list *reader.List) (record reader.Record, err error) {
	if detail == reader.DegreeOnly {
		record.Degree, err = e.Resident.Degree(v)
		return record, err
	}
	list.Neighbors, err = e.Resident.AppendNeighbors(nil, v)
	scoring := e.Reader.Scoring
	if scoring != (reader.Scoring{}) {
		list.Scores = new(reader.Scores)
	}
	if err == nil && scoring.Sign != 0 {
		list.Scores.Weights, err = e.Scores.AppendWeights(nil, v)
	}
	if err == nil && scoring.Priorities {
		list.Scores.Priority, list.Scores.Priorities, err = e.residentPriorities(nil, v, list.Neighbors)
	}
	return reader.Record{Degree: len(list.Neighbors), List: list}, err
}
