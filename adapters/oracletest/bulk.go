package oracletest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"sync/atomic"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/lca"
)

func checkBulkReader(ctx context.Context, oracle lca.BulkReader, want *expected) error {
	if g, err := lca.NewGraph(oracle.(lca.Oracle)); err != nil || graph.Of(g).ReadAll == nil {
		return cmp.Or(err, lca.ErrUnsupported) // A session does not call a ReadAll that leads around an override.
	}
	var reported atomic.Bool
	a, err := oracle.ReadAll(ctx, lca.BulkRequest{MaxBytes: math.MaxInt64, Progress: func(int) { reported.Store(true) }})
	if err != nil {
		return fmt.Errorf("ReadAll: %w", err)
	}
	if _, isResident := oracle.(lca.Resident); !isResident && len(a.Targets) > 0 && !reported.Load() {
		return errors.New("ReadAll never called Progress, so a session would take a long read for a stalled one")
	}
	if _, err := oracle.BulkCost(ctx, 1<<20); err != nil {
		return fmt.Errorf("BulkCost: %w", err)
	}
	if err := checkArrays(ctx, oracle, a, want); err != nil || len(a.Targets) == 0 {
		return err
	}

	switch small, err := oracle.ReadAll(ctx, lca.BulkRequest{MaxBytes: 1}); {
	case err == nil && small.Bytes <= 1:
	case !errors.Is(err, lca.ErrTooLarge):
		return wantError("ReadAll with a MaxBytes of 1", err, lca.ErrTooLarge)
	}
	ctx, cancel := context.WithCancel(ctx)
	cancel()
	_, err = oracle.ReadAll(ctx, lca.BulkRequest{MaxBytes: math.MaxInt64})
	return wantError("ReadAll with a cancelled context", err, context.Canceled)
}

func checkArrays(ctx context.Context, oracle lca.BulkReader, a *lca.Arrays, want *expected) error {
	if err := checkLengths(a, want.Scores); err != nil {
		return err
	}
	// ids has an entry for each slot, and the other two for each vertex.
	var ids, vertices []lca.Vertex
	var slots []int
	for slot := range len(a.Offsets) - 1 {
		if ids = append(ids, a.First+lca.Vertex(slot)); a.Vertices != nil {
			ids[slot] = a.Vertices[slot]
		}
		if _, isHole := slices.BinarySearch(a.Holes, uint32(slot)); !isHole {
			vertices, slots = append(vertices, ids[slot]), append(slots, slot)
		} else if a.Offsets[slot] != a.Offsets[slot+1] {
			return fmt.Errorf("ReadAll gives edges to the hole at slot %d", slot)
		}
	}
	if err := same("ReadAll's vertices", vertices, nil, want.sorted); err != nil {
		return err
	}
	for _, slot := range slots {
		v, start, end := ids[slot], a.Offsets[slot], a.Offsets[slot+1]
		var list []lca.Vertex
		for _, target := range a.Targets[start:end] {
			list = append(list, ids[target])
		}
		err := same(fmt.Sprintf("ReadAll's list of %d", v), list, nil, want.lists[v])
		if want.Scores.Edges != "" {
			err = cmp.Or(err, same(fmt.Sprintf("ReadAll's weights of %d", v), a.Weights[start:end], nil, want.weightsOf(v)))
		}
		if want.Scores.Priorities {
			err = cmp.Or(err, same(fmt.Sprintf("ReadAll's priority of %d", v), a.Priorities[slot:slot+1], nil, []float64{want.priority(v)}))
		}
		if err != nil {
			return err
		}
	}
	namer, ok := oracle.(lca.Namer)
	if !ok || a.Labels == nil {
		return nil
	}
	labels := make([]string, len(slots))
	for i, slot := range slots {
		labels[i] = cmp.Or(a.Labels[slot], strconv.FormatUint(ids[slot], 10))
	}
	named, err := namer.Labels(ctx, vertices)
	return same("ReadAll's labels, against those of Labels", labels, err, named)
}

// checkLengths makes it safe to index the arrays by each other.
func checkLengths(a *lca.Arrays, scores lca.Scores) error {
	slots := len(a.Offsets) - 1
	pastEnd := func(slot uint32) bool { return int(slot) >= slots }
	var fault string
	switch {
	case slots < 0 || a.Offsets[0] != 0 || !slices.IsSorted(a.Offsets) || int(a.Offsets[slots]) != len(a.Targets):
		fault = "Offsets that do not ascend from 0 to the length of Targets"
	case slices.ContainsFunc(a.Targets, pastEnd):
		fault = "a target that is no slot"
	case slices.ContainsFunc(a.Holes, pastEnd) || !slices.IsSorted(a.Holes) || len(slices.Compact(slices.Clone(a.Holes))) != len(a.Holes):
		fault = "Holes that are not ascending slots"
	case a.Vertices != nil && (len(a.Vertices) != slots || len(a.Holes) > 0):
		fault = "Vertices without one for each slot"
	case a.Labels != nil && len(a.Labels) != slots:
		fault = "Labels without one for each slot"
	case scores.Edges != "" && len(a.Weights) != len(a.Targets):
		fault = "Weights without one for each target"
	case scores.Priorities && len(a.Priorities) != slots:
		fault = "Priorities without one for each slot"
	default:
		return nil
	}
	return errors.New("ReadAll gives " + fault)
}
