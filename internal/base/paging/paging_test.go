package paging_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/base/paging"
	"github.com/nearsight/nearsight/lca"
)

func TestEachVertexComesOnce(t *testing.T) {
	// The largest id ends a page in some of these, where the next would begin at 0 again.
	for _, n := range []uint64{0, 1, 1023, 1024, 1025, 3072, 5000} {
		var want, got []lca.Vertex
		for i := range n {
			want = append(want, math.MaxUint64-3*(n-1-i))
		}
		for page, err := range paging.Vertices(t.Context(), memory.FromEdges(nil, want...)) {
			if got = append(got, page...); err != nil || len(got) > len(want) {
				t.Fatalf("%d vertices: %d so far, error %v", n, len(got), err)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%d vertices: got %d, or others", n, len(got))
		}
	}
}

func TestAnErrorEndsTheWalk(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var errs []error
	for _, err := range paging.Vertices(ctx, memory.FromEdges(nil, 1)) {
		errs = append(errs, err)
	}
	if len(errs) != 1 || !errors.Is(errs[0], context.Canceled) {
		t.Errorf("got %v, want one cancellation", errs)
	}
}
