package oracletest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"testing"

	"github.com/nearsight/nearsight/lca"
)

// flawed has every interface, and is right but for the one flaw that it names.
type flawed struct {
	*expected
	flaw string
}

func (o flawed) list(v lca.Vertex) ([]lca.Vertex, error) {
	list, ok := o.lists[v]
	if !ok {
		return nil, fmt.Errorf("%w: %d", lca.ErrUnknownVertex, v)
	}
	return slices.Clone(list), nil
}

func each[In, Out any](batch []In, f func(In) (Out, error)) ([]Out, error) {
	results := make([]Out, len(batch))
	for i, item := range batch {
		var err error
		if results[i], err = f(item); err != nil {
			return nil, err
		}
	}
	return results, nil
}

func (o flawed) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	switch {
	case ctx.Err() != nil && o.flaw != "ignores its context":
		return nil, ctx.Err()
	case o.flaw == "fails an empty batch" && len(vertices) == 0:
		return nil, errors.New("syntax error")
	case o.flaw == "merges repeats":
		vertices = slices.Compact(slices.Clone(vertices))
	case o.flaw == "answers in order of id":
		vertices = slices.Sorted(slices.Values(vertices))
	}
	return each(vertices, func(v lca.Vertex) ([]lca.Vertex, error) {
		list, err := o.list(v)
		switch {
		case o.flaw == "takes unknown for isolated":
			err = nil
		case o.flaw == "takes isolated for unknown" && list == nil:
			err = lca.ErrUnknownVertex
		case o.flaw == "has an untyped error" && err != nil:
			err = errors.New("no such vertex")
		case o.flaw == "cuts lists short":
			list = list[:min(1000, len(list))]
		case o.flaw == "follows edges one way":
			list = slices.DeleteFunc(list, func(u lca.Vertex) bool { return !slices.Contains(o.Edges, [2]lca.Vertex{v, u}) })
		case o.flaw == "rounds ids":
			for i, u := range list {
				list[i] = lca.Vertex(float64(u))
			}
		}
		return list, err
	})
}

func (o flawed) Degrees(_ context.Context, vertices []lca.Vertex) ([]int, error) {
	return each(vertices, func(v lca.Vertex) (int, error) {
		if o.flaw == "counts loops" && slices.Contains(o.Edges, [2]lca.Vertex{v, v}) {
			return len(o.lists[v]) + 1, nil
		}
		return o.Degree(v)
	})
}

func (o flawed) Vertices(_ context.Context, from lca.Vertex, limit int) ([]lca.Vertex, error) {
	i, found := slices.BinarySearch(o.sorted, from)
	if found && o.flaw == "lists after from" {
		i++
	}
	return o.sorted[i:min(i+limit, len(o.sorted))], nil
}

func (o flawed) Count(context.Context) (uint64, error) { return uint64(len(o.sorted)), nil }

func (o flawed) VerticesAt(_ context.Context, positions []uint64) ([]lca.Vertex, error) {
	return each(positions, func(i uint64) (lca.Vertex, error) {
		switch {
		case i >= uint64(len(o.sorted)):
			return 0, lca.ErrUnknownVertex
		case o.flaw == "indexes in stored order":
			return o.Fixture.Vertices[i], nil
		}
		return o.sorted[i], nil
	})
}

func (o flawed) Resolve(_ context.Context, labels []string) ([]lca.Vertex, error) {
	return each(labels, func(label string) (lca.Vertex, error) {
		v, isName := lca.ParseVertex(label)
		if _, ok := o.lists[v]; isName && !ok && o.flaw != "resolves any name" {
			return 0, fmt.Errorf("%w: %q", lca.ErrUnknownVertex, label)
		}
		return v, nil
	})
}

func (o flawed) Labels(_ context.Context, vertices []lca.Vertex) ([]string, error) {
	return each(vertices, func(v lca.Vertex) (string, error) {
		if o.flaw == "forgets names" {
			return strconv.FormatUint(v, 10), nil
		}
		return o.Label(v), nil
	})
}

func (o flawed) Info(context.Context) (lca.Info, error) {
	info := lca.Info{Vertices: uint64(len(o.sorted)), Weights: o.weightInfo(), Priorities: o.expected.Scores.Priorities}
	for _, list := range o.lists {
		info.Edges += uint64(len(list))
		info.MaxDegree = max(info.MaxDegree, len(list))
	}
	info.Edges /= 2
	switch o.flaw {
	case "counts stored edges":
		info.Edges = uint64(len(o.Edges))
	case "counts no dropped edge":
		info.Weights.Dropped = 0
	case "starts its range at zero":
		info.Weights.Min = 0
	case "describes no priorities":
		info.Priorities = false
	}
	return info, nil
}

func (o flawed) Scores() lca.Scores {
	scores := o.expected.Scores
	if o.flaw == "calls distances weights" && scores.Edges != "" {
		scores.Edges = lca.Weights
	}
	return scores
}

// ScoredNeighbors gives the edges as they are stored, with their repeats and loops.
func (o flawed) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	if ctx.Err() != nil && o.flaw != "scores after its context ends" {
		return nil, ctx.Err()
	}
	priority := func(v lca.Vertex) float64 {
		if o.flaw == "takes no priority for zero" {
			return o.Priorities[v]
		}
		return o.priority(v)
	}
	return each(vertices, func(v lca.Vertex) (list lca.ScoredList, err error) {
		if _, err := o.list(v); err != nil && o.flaw != "scores an unknown vertex" {
			return list, err
		}
		for i, e := range o.Edges {
			if e[0] != v && e[1] != v {
				continue
			}
			u, weight := e[0]^e[1]^v, 0.0
			if o.Weights != nil {
				weight = o.Weights[i]
			}
			known := slices.Index(list.Neighbors, u)
			switch {
			case o.Threshold != nil && o.flaw != "ignores the threshold" && o.Scores().Edges.Better(*o.Threshold, weight),
				o.flaw == "drops an edge at the threshold" && o.Threshold != nil && weight == *o.Threshold,
				o.flaw == "takes a weight of zero for no edge" && o.Weights != nil && weight == 0,
				o.flaw == "keeps the first weight" && known >= 0:
				continue
			case o.flaw == "keeps the last weight" && known >= 0:
				list.Weights[known] = weight
				continue
			case o.flaw == "keeps the greatest distance" && known >= 0:
				list.Weights[known] = max(list.Weights[known], weight)
				continue
			case o.flaw == "negates distances" && o.Scores().Edges == lca.Distances:
				weight = -weight
			}
			list.Neighbors, list.Priorities = append(list.Neighbors, u), append(list.Priorities, priority(u))
			if u != v || o.flaw != "omits the weight of a loop" {
				list.Weights = append(list.Weights, weight)
			}
		}
		if o.flaw == "sorts neighbours but not weights" {
			slices.Sort(list.Neighbors)
		}
		if o.flaw != "forgets its own priority" {
			list.Priority = priority(v)
		}
		return list, nil
	})
}

func (o flawed) AppendWeights(dst []float64, v lca.Vertex) ([]float64, error) {
	_, err := o.list(v)
	weights := o.weightsOf(v)
	if o.flaw == "appends weights out of order" {
		slices.Reverse(weights)
	}
	return append(dst, weights...), err
}

func (o flawed) Priority(v lca.Vertex) (float64, error) {
	_, err := o.list(v)
	if o.flaw == "has priority zero at hand" {
		return o.Priorities[v], err
	}
	return o.priority(v), err
}

func (o flawed) Snapshot() string { return o.flaw }

func (o flawed) AppendNeighbors(dst []lca.Vertex, v lca.Vertex) ([]lca.Vertex, error) {
	list, err := o.list(v)
	switch o.flaw {
	case "appends out of order":
		slices.Reverse(list)
	case "drops what it appends to":
		dst = nil
	}
	return append(dst, list...), err
}

func (o flawed) Degree(v lca.Vertex) (int, error) {
	list, err := o.list(v)
	return len(list), err
}

var everything = Backend{
	Names: HashedNames, Thresholds: true,
	Scores: []lca.Scores{{Edges: lca.Weights}, {Edges: lca.Distances, Priorities: true}, {Priorities: true}},
}

func TestSoundOraclePasses(t *testing.T) {
	backend := everything
	backend.Store = func(_ *testing.T, f Fixture) lca.Oracle { return flawed{expected: newExpected(f, everything)} }
	Run(t, backend)
}

func TestFlawsAreCaught(t *testing.T) {
	for flaw, by := range map[string]string{
		"ignores its context":        "cancelled",
		"takes unknown for isolated": "unknown",
		"has an untyped error":       "unknown",
		"takes isolated for unknown": "Neighbors",
		"fails an empty batch":       "Neighbors",
		"merges repeats":             "Neighbors",
		"answers in order of id":     "concurrent",
		"cuts lists short":           "Neighbors",
		"follows edges one way":      "Neighbors",
		"rounds ids":                 "Neighbors",
		"counts loops":               "DegreeReader",
		"lists after from":           "Lister",
		"indexes in stored order":    "Indexer",
		"resolves any name":          "Namer",
		"forgets names":              "Namer",
		"counts stored edges":        "Describer",
		"has spaces in its token":    "Snapshotter",
		"appends out of order":       "Resident",
		"drops what it appends to":   "Resident",

		"counts no dropped edge":             "Describer",
		"starts its range at zero":           "Describer",
		"describes no priorities":            "Describer",
		"calls distances weights":            "ScoreReader",
		"negates distances":                  "ScoreReader",
		"keeps the first weight":             "ScoreReader",
		"keeps the last weight":              "ScoreReader",
		"keeps the greatest distance":        "ScoreReader",
		"ignores the threshold":              "ScoreReader",
		"drops an edge at the threshold":     "ScoreReader",
		"takes a weight of zero for no edge": "ScoreReader",
		"sorts neighbours but not weights":   "ScoreReader",
		"omits the weight of a loop":         "ScoreReader",
		"takes no priority for zero":         "ScoreReader",
		"forgets its own priority":           "ScoreReader",
		"scores an unknown vertex":           "ScoreReader",
		"scores after its context ends":      "ScoreReader",
		"appends weights out of order":       "ResidentScores",
		"has priority zero at hand":          "ResidentScores",

		"reads all but the ids":            "BulkReader",
		"reads all but the last offset":    "BulkReader",
		"reads all targets backwards":      "BulkReader",
		"reads all weights backwards":      "BulkReader",
		"reads all priorities as zero":     "BulkReader",
		"reads all labels as numbers":      "BulkReader",
		"reads all past the limit":         "BulkReader",
		"reads all after its context ends": "BulkReader",
	} {
		c := checks[slices.IndexFunc(checks, func(c check) bool { return c.name == by })]
		caught := slices.ContainsFunc(fixtures(everything), func(f Fixture) bool {
			want := newExpected(f, everything)
			err := c.run(t.Context(), flawed{want, flaw}, want)
			return err != nil && !errors.Is(err, lca.ErrUnsupported)
		})
		if !caught {
			t.Errorf("the check %q passes an Oracle that %s", by, flaw)
		}
	}
}

func TestAnOracleWithoutScoresFailsAScoredFixture(t *testing.T) {
	names := map[string]bool{}
	for _, f := range fixtures(everything) {
		want := newExpected(f, everything)
		err := checkScoreReader(t.Context(), struct{ lca.Oracle }{flawed{expected: want}}, want)
		if (err == nil) != (f.Scores == lca.Scores{}) || names[f.Name] {
			t.Errorf("fixture %s has the wrong result, %v, or the name of another", f.Name, err)
		}
		names[f.Name] = true
	}
}

func TestFixturesKeepToTheBackendsLimits(t *testing.T) {
	for _, f := range fixtures(Backend{MinID: 100, MaxID: 10_099, NoIsolated: true, Names: KeyedNames}) {
		for _, v := range f.Vertices {
			if v < 100 || v > 10_099 || !slices.ContainsFunc(f.Edges, func(e [2]lca.Vertex) bool { return e[0] == v || e[1] == v }) {
				t.Errorf("fixture %s has vertex %d, which is out of range or isolated", f.Name, v)
			}
		}
	}
}
