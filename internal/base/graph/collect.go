package graph

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nearsight/nearsight/internal/base/fault"
)

// collectPage is the number of lists that Collect asks for at a time.
const collectPage = 1 << 14

// Collect makes the arrays of these vertices, which are ascending, from their clean lists, and checks
// them for symmetry. Past maxBytes it stops with ErrTooLarge.
func (s Scoring) Collect(ctx context.Context, vertices []uint64, lists Batch[uint64, List], maxBytes int64) (*Arrays, error) {
	a := &Arrays{IDs: vertices, Offsets: make([]uint32, 1, len(vertices)+1)}
	var imbalance uint64
	err := eachList(ctx, vertices, lists, func(v uint64, list *List) error {
		imbalance += s.Imbalance(v, list)
		if err := a.add(s, list); err != nil {
			return err
		}
		if a.Bytes = a.Size(); a.Bytes > maxBytes || uint64(len(a.Targets)) > math.MaxUint32 {
			return fault.ErrTooLarge
		}
		return nil
	})
	if err == nil && imbalance != 0 {
		err = cmp.Or(CheckAgainst(ctx, vertices, lists, s.InArrays(a)), ErrChanged)
	}
	return a, err
}

// add takes the list of the next vertex.
func (a *Arrays) add(s Scoring, list *List) error {
	for _, u := range list.Neighbors {
		slot, ok := a.search(u)
		if !ok {
			return unlisted(a.IDs[a.Slots()], u)
		}
		a.Targets = append(a.Targets, slot)
	}
	decided := list.Decisions()
	for kind, pairs := range [2]*Pairs{&a.Same, &a.Different} {
		for _, u := range *decided.both()[kind] {
			slot, ok := a.search(u)
			if !ok {
				return unlisted(a.IDs[a.Slots()], u)
			}
			*pairs = append(*pairs, [2]uint32{uint32(a.Slots()), slot})
		}
	}
	if a.Offsets = append(a.Offsets, uint32(len(a.Targets))); list.Scores != nil {
		a.Weights = append(a.Weights, list.Weights...)
		a.Columns.Append(s, list.Own)
	}
	return nil
}

// unlisted is the fault of a graph in which v has the neighbour u, which is no vertex.
func unlisted(v, u uint64) error {
	return fault.About(fault.ErrInconsistent, "vertex %v lists %v, which is not among the vertices", fault.Vertex(v), fault.Vertex(u))
}

func eachList(ctx context.Context, vertices []uint64, lists Batch[uint64, List], visit func(uint64, *List) error) error {
	for page := range slices.Chunk(vertices, collectPage) {
		read, err := lists(ctx, page)
		for i := 0; err == nil && i < len(page); i++ {
			err = visit(page[i], &read[i])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// ErrChanged is the fault of a graph that had an [Scoring.Imbalance], and passes [CheckAgainst].
var ErrChanged = fmt.Errorf("%w: the graph changed while it was read; read one snapshot of it", fault.ErrInconsistent)

// CheckAgainst finds the cause of an imbalance. It reads the clean lists of the vertices again, and
// checks their edges against a resident copy of the whole graph.
func CheckAgainst(ctx context.Context, vertices []uint64, lists Batch[uint64, List], copied *Graph) error {
	const longList = 64
	long := map[uint64]*List{} // which would otherwise be read once for each entry
	return eachList(ctx, vertices, lists, func(v uint64, list *List) error {
		for _, u := range list.Linked() {
			theirs := long[u]
			if theirs == nil {
				if _, err := copied.Resident.Degree(u); errors.Is(err, fault.ErrUnknownVertex) {
					return unlisted(v, u)
				}
				read, err := copied.ResidentList(u)
				if errors.Is(err, fault.ErrUnknownVertex) {
					continue // The fault is in the list of u, and is met in its turn.
				} else if err != nil {
					return err
				}
				if theirs = &read; len(read.Neighbors) > longList {
					long[u] = theirs
				}
			}
			if err := CheckEnds(v, u, list, theirs); err != nil {
				return err
			}
		}
		return nil
	})
}
