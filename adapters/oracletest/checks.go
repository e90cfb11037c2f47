package oracletest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"
	"golang.org/x/text/unicode/norm"

	"github.com/nearsight/nearsight/lca"
)

// wantError reports a call that did not fail with target. It passes on [lca.ErrUnsupported].
func wantError(call string, err, target error) error {
	switch {
	case errors.Is(err, target):
		return nil
	case err == nil:
		return fmt.Errorf("%s succeeded; want the error %q", call, target.Error())
	}
	return fmt.Errorf("%s: %w; want the error %q", call, err, target.Error())
}

// same compares the result of a call, and names the first difference.
func same[T comparable](call string, got []T, err error, want []T) error {
	if err != nil {
		return fmt.Errorf("%s: %w", call, err)
	}
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			return fmt.Errorf("%s: entry %d is %v; want %v", call, i, got[i], want[i])
		}
	}
	if len(got) != len(want) {
		return fmt.Errorf("%s: %d entries; want %d", call, len(got), len(want))
	}
	return nil
}

func checkCancelled(ctx context.Context, oracle lca.Oracle, want *expected) error {
	if len(want.sorted) == 0 {
		return nil
	}
	ctx, cancel := context.WithCancel(ctx)
	cancel()
	_, err := oracle.Neighbors(ctx, want.sorted)
	return wantError("Neighbors with a cancelled context", err, context.Canceled)
}

func checkUnknown(ctx context.Context, oracle lca.Oracle, want *expected) error {
	for _, v := range want.unknowns {
		batch := want.batchWith(v)
		_, err := oracle.Neighbors(ctx, batch)
		if err := wantError(fmt.Sprintf("Neighbors(%v)", batch), err, lca.ErrUnknownVertex); err != nil {
			return err
		}
	}
	return nil
}

func checkNeighbors(ctx context.Context, oracle lca.Oracle, want *expected) error {
	return checkBatches(ctx, "Neighbors", oracle.Neighbors, want, func(v lca.Vertex, list []lca.Vertex) error {
		return same(fmt.Sprintf("Neighbors of %d, sorted and without repeats", v), clean(v, list), nil, want.lists[v])
	})
}

// checkBatches asks a method for the lists of each kind of batch, and passes every list to compare.
func checkBatches[List []lca.Vertex | lca.ScoredList](
	ctx context.Context, method string, read func(context.Context, []lca.Vertex) ([]List, error),
	want *expected, compare func(lca.Vertex, List) error,
) error {
	// Lists are compared after the last call, to catch an Oracle that reuses their memory.
	batches := want.batches()
	replies := make([][]List, len(batches))
	for i, batch := range batches {
		asked := slices.Clone(batch)
		lists, err := read(ctx, asked)
		switch {
		case err != nil:
			return fmt.Errorf("%s of %d vertices: %w", method, len(batch), err)
		case len(lists) != len(batch):
			return fmt.Errorf("%s of %d vertices gave %d lists", method, len(batch), len(lists))
		case !slices.Equal(asked, batch):
			return fmt.Errorf("%s changed the caller's slice", method)
		}
		replies[i] = lists
	}
	for i, batch := range batches {
		for j, v := range batch {
			if err := compare(v, replies[i][j]); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkConcurrent(ctx context.Context, oracle lca.Oracle, want *expected) error {
	var group errgroup.Group
	for range 4 {
		group.Go(func() error { return checkNeighbors(ctx, oracle, want) })
	}
	for range 2 {
		group.Go(func() error { return checkScoreReader(ctx, oracle, want) })
	}
	if namer, ok := oracle.(lca.Namer); ok {
		group.Go(func() error {
			if err := checkNamer(ctx, namer, want); !errors.Is(err, lca.ErrUnsupported) {
				return err
			}
			return nil
		})
	}
	return group.Wait()
}

func checkDegrees(ctx context.Context, oracle lca.DegreeReader, want *expected) error {
	for _, batch := range want.batches() {
		degrees := make([]int, len(batch))
		for i, v := range batch {
			degrees[i] = len(want.lists[v])
		}
		got, err := oracle.Degrees(ctx, batch)
		if err := same(fmt.Sprintf("Degrees of %d vertices", len(batch)), got, err, degrees); err != nil {
			return err
		}
	}
	for _, v := range want.unknowns {
		batch := want.batchWith(v)
		_, err := oracle.Degrees(ctx, batch)
		if err := wantError(fmt.Sprintf("Degrees(%v)", batch), err, lca.ErrUnknownVertex); err != nil {
			return err
		}
	}
	return nil
}

func checkLister(ctx context.Context, oracle lca.Lister, want *expected) error {
	starts := append([]lca.Vertex{0, math.MaxUint64}, want.unknowns...)
	for i := 0; i < len(want.sorted); i += 1 + len(want.sorted)/5 {
		starts = append(starts, want.sorted[i], want.sorted[i]+1)
	}
	for _, from := range starts {
		i, _ := slices.BinarySearch(want.sorted, from)
		rest := want.sorted[i:]
		for _, limit := range []int{1, 4, len(want.sorted) + 1} {
			got, err := oracle.Vertices(ctx, from, limit)
			if err := same(fmt.Sprintf("Vertices(%d, %d)", from, limit), got, err, rest[:min(limit, len(rest))]); err != nil {
				return err
			}
		}
	}
	return nil
}

func checkIndexer(ctx context.Context, oracle lca.Indexer, want *expected) error {
	n := uint64(len(want.sorted))
	count, err := oracle.Count(ctx)
	if err := same("Count", []uint64{count}, err, []uint64{n}); err != nil {
		return err
	}
	for _, batch := range want.batches() {
		positions := make([]uint64, len(batch))
		for i, v := range batch {
			positions[i] = uint64(slices.Index(want.sorted, v))
		}
		got, err := oracle.VerticesAt(ctx, positions)
		if err := same(fmt.Sprintf("VerticesAt of %d positions", len(batch)), got, err, batch); err != nil {
			return err
		}
	}
	for _, position := range []uint64{n, math.MaxUint64} {
		_, err := oracle.VerticesAt(ctx, []uint64{position})
		if err := wantError(fmt.Sprintf("VerticesAt(%d)", position), err, lca.ErrUnknownVertex); err != nil {
			return err
		}
	}
	return nil
}

func checkNamer(ctx context.Context, oracle lca.Namer, want *expected) error {
	for _, batch := range want.batches() {
		stored := make([]string, len(batch))
		for i, v := range batch {
			stored[i] = want.Label(v)
		}
		labels, err := oracle.Labels(ctx, batch)
		if err != nil {
			return fmt.Errorf("Labels: %w", err)
		}
		// A backend may write a number its own way, as long as it reads it back.
		if want.Labels != nil {
			if err := same("Labels", labels, nil, stored); err != nil {
				return err
			}
		}
		spellings := [][]string{labels, stored}
		if want.naming == HashedNames {
			decomposed := make([]string, len(stored))
			for i, label := range stored {
				decomposed[i] = norm.NFD.String(label)
			}
			spellings = append(spellings, decomposed)
		}
		for _, spelling := range spellings {
			got, err := oracle.Resolve(ctx, spelling)
			if err := same(fmt.Sprintf("Resolve(%q, ...)", spelling[:min(3, len(spelling))]), got, err, batch); err != nil {
				return err
			}
		}
	}
	const absent = "nobody"
	_, err := oracle.Resolve(ctx, []string{absent})
	if errors.Is(err, lca.ErrUnknownVertex) && !strings.Contains(err.Error(), absent) {
		return fmt.Errorf("Resolve(%q) does not quote the name: %w", absent, err)
	}
	return wantError(fmt.Sprintf("Resolve(%q)", absent), err, lca.ErrUnknownVertex)
}

func checkDescriber(ctx context.Context, oracle lca.Describer, want *expected) error {
	var ends, maxDegree uint64
	for _, list := range want.lists {
		ends += uint64(len(list))
		maxDegree = max(maxDegree, uint64(len(list)))
	}
	info, err := oracle.Info(ctx)
	return cmp.Or(
		same("Info's vertices, edges and largest degree", []uint64{info.Vertices, info.Edges, uint64(info.MaxDegree)},
			err, []uint64{uint64(len(want.sorted)), ends / 2, maxDegree}),
		same("Info's Weights", []lca.WeightInfo{info.Weights}, nil, []lca.WeightInfo{want.weightInfo()}),
		same("Info's Priorities", []bool{info.Priorities}, nil, []bool{want.Scores.Priorities}),
	)
}

func checkSnapshotter(_ context.Context, oracle lca.Snapshotter, _ *expected) error {
	token := oracle.Snapshot()
	switch {
	case token == "":
		return lca.ErrUnsupported
	case strings.ContainsFunc(token, func(r rune) bool { return r <= ' ' || r > '~' }):
		return fmt.Errorf("the token %q is not printable ASCII without spaces", token)
	}
	return same("Snapshot, asked again", []string{oracle.Snapshot()}, nil, []string{token})
}

func checkResident(_ context.Context, oracle lca.Resident, want *expected) error {
	for _, v := range want.sorted {
		for _, prefix := range [][]lca.Vertex{nil, {7, 3}} {
			got, err := oracle.AppendNeighbors(slices.Clone(prefix), v)
			if err := same(fmt.Sprintf("AppendNeighbors(%v, %d)", prefix, v), got, err, slices.Concat(prefix, want.lists[v])); err != nil {
				return err
			}
			clear(got) // The result is the caller's: the next call must not see this.
		}
		degree, err := oracle.Degree(v)
		if err := same(fmt.Sprintf("Degree(%d)", v), []int{degree}, err, []int{len(want.lists[v])}); err != nil {
			return err
		}
	}
	for _, v := range want.unknowns {
		_, listErr := oracle.AppendNeighbors(nil, v)
		_, degreeErr := oracle.Degree(v)
		if err := errors.Join(
			wantError(fmt.Sprintf("AppendNeighbors(nil, %d)", v), listErr, lca.ErrUnknownVertex),
			wantError(fmt.Sprintf("Degree(%d)", v), degreeErr, lca.ErrUnknownVertex),
		); err != nil {
			return err
		}
	}
	return nil
}
