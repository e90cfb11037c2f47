package tune

import (
	"context"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/internal/backend/ruleset"
	"github.com/nearsight/nearsight/lca"
)

// ReadTruth reads a table with the columns id and entity, a table of decisions, or else one of true pairs.
// Each is read as a graph. like has the options of the graph that is tuned, whose sides apply to a pair.
func ReadTruth(ctx context.Context, path string, like graphfile.Options) (*Truth, error) {
	if stat, err := os.Stat(path); err == nil && !stat.Mode().IsRegular() && !stat.IsDir() {
		return nil, fmt.Errorf("%w: `truth` is read more than once, so it cannot be a pipe; save it to a file", lca.ErrInvalidOptions)
	}
	rules, err := ruleset.Of(scoring.Options{Sides: like.Scores.Sides})
	if err != nil {
		return nil, err
	}
	has := func(column string) (is bool) {
		if err == nil {
			is, err = graphfile.HasColumn(ctx, path, column)
		}
		return is
	}
	t, options := &Truth{SecondSide: rules.Sides[1]}, graphfile.Options{Scores: scoring.Options{Sides: like.Scores.Sides}}
	if like.From != "" && like.To != "" && !slices.ContainsFunc(strings.Split(like.From+","+like.To, ","), func(c string) bool { return !has(c) }) {
		options.From, options.To = like.From, like.To
	}
	var add func(name string, list lca.ScoredList, labelOf func(lca.Vertex) string) error
	switch {
	case has("entity"):
		options, add = graphfile.Options{From: "id", To: "entity", Scores: scoring.Options{Sides: "id,entity"}}, t.addEntity
	case has("decision"):
		options.Scores.Decisions, add = path, t.addDecisions
	default:
		add = t.addPairs
	}
	if err == nil {
		err = eachRecord(ctx, path, options, add)
	}
	if err != nil {
		return nil, fmt.Errorf("`truth` must have the columns id and entity, or true pairs, or decisions: %w", err)
	}
	return t, nil
}

func eachRecord(ctx context.Context, path string, options graphfile.Options, add func(string, lca.ScoredList, func(lca.Vertex) string) error) error {
	url, err := graphfile.URL(path, options)
	if err != nil {
		return err
	}
	provider := lca.NewProvider(lca.WithOpener(graphfile.Open))
	defer provider.Close()
	table, err := provider.Open(ctx, lca.Config{Graph: url})
	if err != nil {
		return err
	}
	vertices, err := table.Vertices(ctx, 0, math.MaxInt32)
	if err != nil {
		return err
	}
	labels, err := table.Labels(ctx, vertices)
	if err != nil {
		return err
	}
	labelOf := func(v lca.Vertex) string { i, _ := slices.BinarySearch(vertices, v); return labels[i] }
	lists, err := table.ScoredNeighbors(ctx, vertices)
	for i := 0; err == nil && i < len(lists); i++ {
		err = add(labels[i], lists[i], labelOf)
	}
	return err
}

func (t *Truth) addEntity(name string, list lca.ScoredList, labelOf func(lca.Vertex) string) error {
	switch name, isRecord := strings.CutPrefix(name, "id:"); {
	case !isRecord, len(list.Neighbors) == 0:
	case len(list.Neighbors) > 1:
		return fmt.Errorf("%w: %.80q has two entities; keep one", lca.ErrInconsistent, name)
	default:
		t.AddRecord(name, labelOf(list.Neighbors[0]))
	}
	return nil
}

func (t *Truth) addPairs(name string, list lca.ScoredList, labelOf func(lca.Vertex) string) error {
	for _, other := range list.Neighbors {
		t.AddPair(name, labelOf(other))
	}
	return nil
}

func (t *Truth) addDecisions(name string, list lca.ScoredList, labelOf func(lca.Vertex) string) error {
	for _, other := range list.Neighbors { // Each decision is also an edge here.
		if name < labelOf(other) {
			t.Decide(name, labelOf(other), !slices.Contains(list.Different, other))
		}
	}
	return nil
}
