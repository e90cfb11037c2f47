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

// ReadTruth reads a table with the columns id and entity, a table of decisions or labelled pairs, or else one of
// true pairs. Each is read as a graph. like has the options of the graph that is tuned, whose ends and sides apply.
func ReadTruth(ctx context.Context, path string, like graphfile.Options) (*Truth, error) {
	if stat, err := os.Stat(path); err == nil && !stat.Mode().IsRegular() && !stat.IsDir() {
		return nil, fmt.Errorf("%w: `truth` is read more than once, so it cannot be a pipe; save it to a file", lca.ErrInvalidOptions)
	}
	rules, err := ruleset.Of(scoring.Options{Sides: like.Scores.Sides})
	if err != nil {
		return nil, err
	}
	header, err := graphfile.Columns(ctx, path)
	if err != nil {
		return nil, err
	}
	t, options := &Truth{SecondSide: rules.Sides[1]}, graphfile.Options{Scores: scoring.Options{Sides: like.Scores.Sides}}
	lacks := func(name string) bool { return find(header, strings.TrimSpace(name)) == "" }
	if like.From != "" && !slices.ContainsFunc(strings.Split(like.From+","+like.To, ","), lacks) {
		options.From, options.To = like.From, like.To
	}
	id, entity := find(header, "id", "unique_id"), find(header, "entity", "entity_id", "cluster", "cluster_id")
	verdict := find(header[min(2, len(header)):], "label", "match", "is_match", "is_duplicate", "clerical_match_score")
	add := t.addPairs
	switch {
	case id != "" && entity != "":
		options, add = graphfile.Options{From: id, To: entity, Scores: scoring.Options{Sides: "id,entity"}}, t.addEntity
	case find(header, "decision") != "":
		options.Scores.Decisions, add = path, t.addDecisions
	case verdict != "":
		options.Scores.Distance, add = verdict, t.addVerdicts // Of a pair with both labels the 0 counts, as a different does.
	case entity != "" && options.From == "":
		return nil, fmt.Errorf("%w: `truth` has the column %q but none called id; rename the column of the records", lca.ErrBadGraph, entity)
	case hasMoreThanEnds(header, options):
		return nil, fmt.Errorf("%w: `truth` has more columns than the two ends, and one could mark false pairs; "+
			"call that column label, or keep only the ends if every pair is true", lca.ErrBadGraph)
	}
	if err := eachRecord(ctx, path, options, add); err != nil {
		return nil, fmt.Errorf("`truth` must be a table of records, true pairs or decisions, with a header such as id,entity or source,target: %w", err)
	}
	return t, nil
}

// hasMoreThanEnds counts neither unnamed row numbers nor the dataset that Splink writes beside each id.
func hasMoreThanEnds(header []string, options graphfile.Options) bool {
	count := func(names []string) int {
		return len(slices.DeleteFunc(names, func(name string) bool { return name == "" || strings.HasPrefix(name, "source_dataset") }))
	}
	return count(slices.Clone(header)) > max(2, count(strings.Split(options.From+","+options.To, ",")))
}

// find returns the first of the names that a header has, as it spells it, or "".
func find(header []string, names ...string) string {
	for _, name := range names {
		if c := slices.IndexFunc(header, func(column string) bool { return strings.EqualFold(column, name) }); c >= 0 {
			return header[c]
		}
	}
	return ""
}

func open(ctx context.Context, path string, options graphfile.Options) (lca.Oracle, error) {
	if options.Scores.Decisions != "" {
		return graphfile.ReadDecisions(ctx, options)
	}
	url, err := graphfile.URL(path, options)
	if err != nil {
		return nil, err
	}
	return graphfile.Open(ctx, url, "")
}

func eachRecord(ctx context.Context, path string, options graphfile.Options, add func(string, lca.ScoredList, func(lca.Vertex) string) error) error {
	oracle, err := open(ctx, path, options)
	if err != nil {
		return err
	}
	table, err := lca.NewGraph(oracle)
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
	for _, other := range slices.Compact(slices.Sorted(slices.Values(slices.Concat(list.Same, list.Different)))) {
		if name < labelOf(other) {
			t.Decide(name, labelOf(other), !slices.Contains(list.Different, other))
		}
	}
	return nil
}

// addVerdicts takes pairs that are labelled 1 if they are true and 0 if they are false.
func (t *Truth) addVerdicts(name string, list lca.ScoredList, labelOf func(lca.Vertex) string) error {
	for i, other := range list.Neighbors {
		if label := list.Weights[i]; label != 0 && label != 1 {
			return fmt.Errorf("%w: %.80q and %.80q have the label %v; give a true pair 1 and a false one 0", lca.ErrBadGraph, name, labelOf(other), label)
		}
		if name < labelOf(other) {
			t.Decide(name, labelOf(other), list.Weights[i] == 1)
		}
	}
	return nil
}
