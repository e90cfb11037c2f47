package oracletest

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/nearsight/nearsight/lca"
)

func (o flawed) BulkCost(context.Context, uint64) (uint64, error) { return 0, nil }

func (o flawed) ReadAll(ctx context.Context, request lca.BulkRequest) (*lca.Arrays, error) {
	a := &lca.Arrays{Vertices: o.sorted, Offsets: []uint32{0}, Bytes: 100}
	for _, v := range o.sorted {
		for _, u := range o.lists[v] {
			a.Targets = append(a.Targets, uint32(slices.Index(o.sorted, u)))
		}
		a.Offsets, a.Weights = append(a.Offsets, uint32(len(a.Targets))), append(a.Weights, o.weightsOf(v)...)
		a.Priorities, a.Labels = append(a.Priorities, o.priority(v)), append(a.Labels, o.Label(v))
	}
	switch o.flaw {
	case "reads all but the ids":
		a.Vertices = nil
	case "reads all but the last offset":
		a.Offsets = a.Offsets[:len(o.sorted)]
	case "reads all targets backwards":
		slices.Reverse(a.Targets)
	case "reads all weights backwards":
		slices.Reverse(a.Weights)
	case "reads all priorities as zero":
		clear(a.Priorities)
	case "reads all labels as numbers":
		clear(a.Labels)
	case "reads all past the limit":
		request.MaxBytes = a.Bytes
	case "reads all after its context ends":
		ctx = context.Background()
	}
	if a.Bytes > request.MaxBytes {
		return nil, lca.ErrTooLarge
	}
	return a, ctx.Err()
}

// overriding gains the ReadAll of the graph that it embeds, which may show other edges.
type overriding struct{ flawed }

func (o overriding) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	return o.flawed.Neighbors(ctx, vertices)
}

func TestAnEmbeddedBulkReadCountsAsAbsent(t *testing.T) {
	want := newExpected(fixtures(everything)[1], everything)
	wrapper := overriding{flawed{want, "reads all targets backwards"}}
	if err := checkBulkReader(t.Context(), wrapper, want); !errors.Is(err, lca.ErrUnsupported) {
		t.Errorf("got %v; want ErrUnsupported", err)
	}
}
