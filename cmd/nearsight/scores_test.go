package main

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"testing"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
	"github.com/nearsight/nearsight/plugin"
)

func TestASessionWithoutANamedScoreIsRefused(t *testing.T) {
	for _, test := range []struct {
		graph, flags string
		has          lca.Scores
		refused      bool
	}{
		{"own://g", "", lca.Scores{}, false},
		{"g?weight=w", "", lca.Scores{}, false},
		{"postgres://g?weight=w", "", lca.Scores{}, true},
		{"own://g?weight=w", "weight=w", lca.Scores{}, true},
		{"own://g?distance=d", "distance=d", lca.Scores{Edges: lca.Weights}, true},
		{"own://g?weight=w&priority=p", "weight=w&priority=p", lca.Scores{Edges: lca.Weights}, true},
		{"own://g?weight=w&priority=p", "weight=w", lca.Scores{Edges: lca.Weights}, false},
		{"own://g?distance=d&priority=p", "distance=d&priority=p", lca.Scores{Edges: lca.Distances, Priorities: true}, false},
	} {
		flags, _ := url.ParseQuery(test.flags)
		provider := scoreChecker{lca.NewProvider(lca.WithOpener(func(ctx context.Context, _, _ string) (lca.Oracle, error) {
			var builder memory.Builder
			builder.SetScores(test.has)
			return builder.Build(ctx)
		})), flags}
		_, err := provider.Open(t.Context(), lca.Config{Graph: test.graph})
		if test.refused != errors.Is(err, lca.ErrUnsupported) || !test.refused && err != nil {
			t.Errorf("%s with %+v: got %v", test.graph, test.has, err)
		}
		provider.Close()
	}
}

// serveOwnScheme is a user's plugin that knows nothing of scores. It prints each URL that it opens.
func serveOwnScheme() {
	adapters.Register("own", func(_ context.Context, graph, _ string) (lca.Oracle, error) {
		fmt.Fprintln(os.Stderr, "opening", graph)
		return memory.FromEdges([][2]lca.Vertex{{1, 2}}), nil
	})
	plugin.Serve()
}
