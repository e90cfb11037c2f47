package main

import (
	"context"
	"errors"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

func TestASessionWithoutANamedScoreIsRefused(t *testing.T) {
	for _, test := range []struct {
		graph   string
		has     lca.Scores
		refused bool
	}{
		{"own://g", lca.Scores{}, false},
		{"g?weight=w", lca.Scores{}, false},
		{"own://g?weight=w", lca.Scores{}, true},
		{"own://g?distance=d", lca.Scores{Edges: lca.Weights}, true},
		{"own://g?weight=w&priority=p", lca.Scores{Edges: lca.Weights}, true},
		{"own://g?distance=d&priority=p", lca.Scores{Edges: lca.Distances, Priorities: true}, false},
	} {
		provider := scoreChecker{lca.NewProvider(lca.WithOpener(func(ctx context.Context, _, _ string) (lca.Oracle, error) {
			var builder memory.Builder
			builder.SetScores(test.has)
			return builder.Build(ctx)
		}))}
		_, err := provider.Open(t.Context(), lca.Config{Graph: test.graph})
		if test.refused != errors.Is(err, lca.ErrUnsupported) || !test.refused && err != nil {
			t.Errorf("%s with %+v: got %v", test.graph, test.has, err)
		}
		provider.Close()
	}
}
