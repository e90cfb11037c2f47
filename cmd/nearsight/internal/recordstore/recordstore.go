// Package recordstore reads the columns that the explorer shows, and saves a reviewer's decisions, where
// the graph is. It reads the records as they are now, and not at a snapshot: they decide no answer.
package recordstore

import (
	"context"
	"fmt"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/internal/app/records"
	"github.com/nearsight/nearsight/internal/base/graphname"
	"github.com/nearsight/nearsight/lca"
)

// Store is safe for concurrent use, but takes one decision at a time.
type Store interface {
	records.Source
	// Decide replaces the decisions for two labels, with none if the decision is empty.
	Decide(ctx context.Context, pair [2]string, decision lca.Decision) error
	Close()
}

// Open checks that the graph has the columns, and with writes that it can take decisions.
func Open(ctx context.Context, graph string, columns []string, writes bool) (Store, error) {
	if len(columns) == 0 && !writes {
		return &file{}, nil
	}
	switch backend := graphname.BackendOf(graph); backend.Kind {
	case graphname.File:
		return openFile(ctx, graph, columns, writes)
	case graphname.Postgres:
		return openPostgres(ctx, graph, columns, writes)
	case graphname.Dgraph:
		return openDgraph(ctx, graph, columns)
	default:
		return nil, fmt.Errorf("%w: `show` and `review` do not work on %s", lca.ErrUnsupported, backend.Called)
	}
}

type file struct {
	records.Table
	graph string
}

func openFile(ctx context.Context, graph string, columns []string, writes bool) (*file, error) {
	f := &file{graph: graph}
	if len(columns) > 0 {
		if err := graphfile.ReadRecords(ctx, graph, columns, func(label string, values []string) { f.Add(label, values...) }); err != nil {
			return nil, err
		}
	}
	if writes { // This creates the file.
		return f, f.Decide(ctx, [2]string{}, "")
	}
	return f, nil
}

func (f *file) Decide(ctx context.Context, pair [2]string, decision lca.Decision) error {
	return graphfile.SaveDecision(ctx, f.graph, pair, decision)
}

func (f *file) Close() {}
