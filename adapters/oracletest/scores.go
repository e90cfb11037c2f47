package oracletest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/nearsight/nearsight/lca"
)

// mixedWeights has one entry for each of mixedEdges, and repeats over a longer fixture. It has ties,
// zero and negative numbers. The best of the three edges from 3 to 4 is neither the first nor the last,
// as a weight, and the self loops lie outside the range of the other edges.
var mixedWeights = []float64{0.5, 0.5, -1.25, 2, 1, 3, 0.25, 100, 0, -100, 7, -2.5, 0.5, 1024.125, 0.015625, -0.75, 2}

// threshold equals some of mixedWeights, and lies between the weights of each repeated edge.
const threshold = 0.5

// cycledPriorities go to the vertices in turn. They include a tie, zero, a negative number and none.
var cycledPriorities = []float64{2, lca.NoPriority(), 0, -1.5, 2, 0.125, 1000}

// scoredFixtures returns copies of some plain fixtures, with the scores that the backend stores.
func scoredFixtures(b Backend, plain []Fixture) []Fixture {
	var all []Fixture
	for _, scores := range b.Scores {
		for _, f := range plain {
			if f.Name == "empty" || f.Name == "large" || scores == (lca.Scores{}) {
				continue
			}
			f.Name, f.Scores = f.Name+string(scores.Edges), scores
			if scores.Edges != "" {
				f.Weights = slices.Repeat(mixedWeights, len(f.Edges)/len(mixedWeights)+1)[:len(f.Edges)]
			}
			if scores.Priorities {
				f.Name, f.Priorities = f.Name+"priority", map[lca.Vertex]float64{}
				for i, v := range f.Vertices {
					if priority := cycledPriorities[i%len(cycledPriorities)]; priority != lca.NoPriority() {
						f.Priorities[v] = priority
					}
				}
			}
			f.addEntities()
			all = append(all, f)
			if b.Thresholds && len(f.Weights) == len(mixedWeights) {
				f.Name, f.Threshold = f.Name+"threshold", new(threshold)
				all = append(all, f)
			}
		}
	}
	return all
}

func bestWeights(f Fixture) map[[2]lca.Vertex]float64 {
	best := map[[2]lca.Vertex]float64{}
	for i, weight := range f.Weights {
		e := f.Edges[i]
		if known, ok := best[e]; e[0] != e[1] && (!ok || f.Scores.Edges.Better(weight, known)) {
			best[e], best[[2]lca.Vertex{e[1], e[0]}] = weight, weight
		}
	}
	return best
}

func (w *expected) weightsOf(v lca.Vertex) []float64 {
	weights := make([]float64, len(w.lists[v]))
	for i, u := range w.lists[v] {
		weights[i] = w.best[[2]lca.Vertex{v, u}]
	}
	return weights
}

func (w *expected) priority(v lca.Vertex) float64 {
	if priority, ok := w.Priorities[v]; ok {
		return priority
	}
	return lca.NoPriority()
}

func (w *expected) weightInfo() lca.WeightInfo {
	info := lca.WeightInfo{Kind: w.Scores.Edges}
	if len(w.best) == 0 {
		return info
	}
	var kept []float64
	for v := range w.lists {
		kept = append(kept, w.weightsOf(v)...)
	}
	if kept != nil {
		info.Min, info.Max = slices.Min(kept), slices.Max(kept)
	}
	info.Dropped = uint64(len(w.best)-len(kept)) / 2
	return info
}

func checkScoreReader(ctx context.Context, oracle lca.Oracle, want *expected) error {
	if got := lca.ScoresOf(oracle); got != want.Scores {
		return fmt.Errorf("the Oracle has the scores %+v; want an lca.ScoreReader with %+v", got, want.Scores)
	}
	if want.Scores == (lca.Scores{}) {
		return nil
	}
	reader := oracle.(lca.ScoreReader)
	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	_, err := reader.ScoredNeighbors(cancelled, want.sorted)
	if err := wantError("ScoredNeighbors with a cancelled context", err, context.Canceled); err != nil {
		return err
	}
	for _, v := range want.unknowns {
		_, err := reader.ScoredNeighbors(ctx, want.batchWith(v))
		if err := wantError(fmt.Sprintf("ScoredNeighbors(%v)", want.batchWith(v)), err, lca.ErrUnknownVertex); err != nil {
			return err
		}
	}
	return checkBatches(ctx, "ScoredNeighbors", reader.ScoredNeighbors, want, want.compareScored)
}

// compareScored reads a list as a session does: in any order, with the best weight of a repeated
// neighbour, and without the vertex itself.
func (w *expected) compareScored(v lca.Vertex, got lca.ScoredList) error {
	call := fmt.Sprintf("ScoredNeighbors of %d", v)
	if err := same(call+", sorted and without repeats", clean(v, got.Neighbors), nil, w.lists[v]); err != nil {
		return err
	}
	if w.Scores.Priorities {
		priorities := make([]float64, len(got.Neighbors))
		for i, u := range got.Neighbors {
			priorities[i] = w.priority(u)
		}
		if err := cmp.Or(
			same(call+", its Priority", []float64{got.Priority}, nil, []float64{w.priority(v)}),
			same(fmt.Sprintf("%s, the Priorities of %v", call, got.Neighbors[:min(8, len(got.Neighbors))]), got.Priorities, nil, priorities),
		); err != nil {
			return err
		}
	}
	if w.Scores.Edges == "" {
		return nil
	}
	if len(got.Weights) != len(got.Neighbors) {
		return fmt.Errorf("%s: %d weights for %d neighbours", call, len(got.Weights), len(got.Neighbors))
	}
	best := map[lca.Vertex]float64{}
	for i, u := range got.Neighbors {
		if known, ok := best[u]; u != v && (!ok || w.Scores.Edges.Better(got.Weights[i], known)) {
			best[u] = got.Weights[i]
		}
	}
	for _, u := range slices.Sorted(maps.Keys(best)) {
		if want := w.best[[2]lca.Vertex{v, u}]; best[u] != want {
			return fmt.Errorf("%s: the best %s of the edge to %d is %v; want %v", call, w.Scores.Edges, u, best[u], want)
		}
	}
	return nil
}

func checkResidentScores(_ context.Context, oracle lca.ResidentScores, want *expected) error {
	for _, v := range slices.Concat(want.unknowns, want.sorted) {
		// compare is same for a vertex of the graph, and expects an error for any other.
		compare := func(call string, got []float64, err error, scores []float64) error {
			if _, known := want.lists[v]; !known {
				return wantError(call, err, lca.ErrUnknownVertex)
			}
			return same(call, got, err, scores)
		}
		var weightsErr, priorityErr error
		if want.Scores.Edges != "" {
			for _, prefix := range [][]float64{nil, {7, 3}} {
				got, err := oracle.AppendWeights(slices.Clone(prefix), v)
				call := fmt.Sprintf("AppendWeights(%v, %d)", prefix, v)
				weightsErr = cmp.Or(weightsErr, compare(call, got, err, slices.Concat(prefix, want.weightsOf(v))))
				clear(got) // An Oracle that handed out its own memory fails the next call.
			}
		}
		if want.Scores.Priorities {
			got, err := oracle.Priority(v)
			priorityErr = compare(fmt.Sprintf("Priority(%d)", v), []float64{got}, err, []float64{want.priority(v)})
		}
		if err := errors.Join(weightsErr, priorityErr); err != nil {
			return err
		}
	}
	return nil
}
