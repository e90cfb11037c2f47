package engine

import (
	"context"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca/internal/reader"
)

// Scan returns clean records that the caller owns, for a pass over the graph. It keeps nothing.
func (e *Engine) Scan(ctx context.Context, detail reader.Detail, vertices []uint64, tally *reader.Tally) ([]reader.Record, error) {
	if e.Graph.Resident == nil {
		records, err := e.Reader.Scan(ctx, detail, vertices, tally)
		return records, e.Label(ctx, err)
	}
	records, err := reader.Fetches(graph.OneByOne(e.Graph.ResidentList), graph.OneByOne(e.Graph.Resident.Degree))[detail](ctx, vertices)
	if err != nil {
		return nil, e.Label(ctx, err)
	}
	tally.Read[detail].Add(uint64(len(records)))
	return records, nil
}
