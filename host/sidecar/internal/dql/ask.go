package dql

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/internal/app/answer"
	"github.com/nearsight/nearsight/lca"
)

// maxTogether bounds the questions of one query that hold their working memory at the same time.
const maxTogether = 8

// Snapshot is the database as the query sees it.
type Snapshot interface {
	// Ask answers a query about the vertices of a graph. It is called concurrently.
	Ask(ctx context.Context, graph dgraph.Options, query lca.Query, vertices []lca.Vertex) (lca.Answers, error)
	// Within returns the nodes that are vertices of a graph, in the same order. It is called concurrently.
	Within(ctx context.Context, graph dgraph.Options, nodes []lca.Vertex) ([]lca.Vertex, error)
	// Select runs DQL with the variables of the original query, and returns the reply's JSON.
	Select(ctx context.Context, text string) ([]byte, error)
}

// noAnswer is that of a node which the graph's options filter out. Such a node lacks the field.
var noAnswer = &answer.Labelled{}

// batch is a call's question about some nodes. Once asked, it holds only those that are vertices.
type batch struct {
	call     *call
	vertices []lca.Vertex
	answers  []answer.Labelled
	// otherMembers counts the members of the clusters in the answers, after the first of each.
	otherMembers int
}

// askTogether sets the answers of the batches. Those about one graph run at the same time, and so
// share their requests. Graphs take turns, so that a query needs only one session at a time.
func askTogether(ctx context.Context, at Snapshot, batches []batch) error {
	var graphs []string
	for _, b := range batches {
		if key := b.call.graphKey(); !slices.Contains(graphs, key) {
			graphs = append(graphs, key)
		}
	}
	for _, graph := range graphs {
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(maxTogether)
		for i := range batches {
			if b := &batches[i]; b.call.graphKey() == graph {
				group.Go(func() error { return b.ask(ctx, at) })
			}
		}
		if err := group.Wait(); err != nil {
			return err
		}
	}
	return nil
}

func (b *batch) ask(ctx context.Context, at Snapshot) error {
	answers, err := at.Ask(ctx, b.call.graph, b.call.query, b.vertices)
	if errors.Is(err, lca.ErrUnknownVertex) {
		if b.vertices, err = at.Within(ctx, b.call.graph, b.vertices); err == nil && len(b.vertices) > 0 {
			answers, err = at.Ask(ctx, b.call.graph, b.call.query, b.vertices)
		}
	}
	if err != nil {
		return fmt.Errorf("%s: %w", b.call.name.text, err)
	}
	for _, cluster := range answers.Clusters {
		b.otherMembers += len(cluster) - 1
	}
	b.answers, err = answer.Rows(b.call.query.Problem, answers, len(b.vertices))
	return err
}
