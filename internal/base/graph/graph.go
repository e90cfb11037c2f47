// Package graph holds what an oracle can do as one concrete value, the views over that value, and the
// forms in which lists and whole graphs travel. Package lca documents the contract of each ability.
package graph

import (
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/nearsight/nearsight/internal/base/fault"
	"github.com/nearsight/nearsight/internal/base/label"
)

// Batch is a call that gives one result for each item.
type Batch[Item, Result any] func(context.Context, []Item) ([]Result, error)

// Graph is a resolved oracle. Only Lists is always there. Any other field is nil if the graph lacks
// that ability, and its function may still say so with ErrUnsupported.
//
// A view starts from an empty Graph and sets only the fields that it keeps true. So no fast path leads
// around it, even one that is added later.
type Graph struct {
	Scoring
	Rules EditRules
	// Lists gives the lists as the backend has them. See [Scoring.Clean].
	Lists    Batch[uint64, List]
	Degrees  Batch[uint64, int]
	Vertices func(ctx context.Context, from uint64, limit int) ([]uint64, error)
	Resolve  Batch[string, uint64]
	Labels   Batch[uint64, string]
	Info     func(context.Context) (Info, error)
	Snapshot func() string

	Count      func(context.Context) (uint64, error)
	VerticesAt Batch[uint64, uint64]

	BulkCost func(ctx context.Context, limit uint64) (uint64, error)
	ReadAll  func(ctx context.Context, maxBytes int64, progress func(requests int)) (*Arrays, error)

	Resident Resident
	// ResidentScores is set if Resident is, unless the graph has no scores.
	ResidentScores ResidentScores
}

// Handle holds a Graph inside lca.Graph, where only this module can get at it.
type Handle struct{ graph *Graph }

// Hold returns the handle of a graph.
func Hold(g *Graph) Handle { return Handle{g} }

func (h Handle) held() *Graph { return h.graph }

// Of returns the value inside an lca.Graph.
func Of(holder interface{ held() *Graph }) *Graph { return holder.held() }

// Resident is a graph whose clean lists are at hand.
type Resident interface {
	AppendNeighbors(dst []uint64, v uint64) ([]uint64, error)
	Degree(v uint64) (int, error)
}

// ResidentScores gives the scores of a [Resident] graph.
type ResidentScores interface {
	AppendWeights(dst []float64, v uint64) ([]float64, error)
	Data(v uint64) (Data, error)
	// Decided returns clean decisions, which the caller does not modify.
	Decided(v uint64) (Decided, error)
}

// Info is lca.Info, less what [Scoring] says.
type Info struct {
	Vertices, Edges                   uint64
	MaxDegree                         int
	Format, WeightCandidates          string
	SelfLoops, RepeatedEdges, Dropped uint64
	// Weighed says that MinWeight and MaxWeight are known.
	Weighed              bool
	MinWeight, MaxWeight float64
}

// ErrLacking is what a call gets that needs a missing ability.
var ErrLacking = fmt.Errorf("%w: the oracle has no such method", fault.ErrUnsupported)

// Call calls b, which may be nil.
func (b Batch[Item, Result]) Call(ctx context.Context, items []Item) ([]Result, error) {
	if b == nil {
		return nil, ErrLacking
	}
	return b(ctx, items)
}

// or is Call, with the result for each item of a graph that lacks the ability.
func (b Batch[Item, Result]) or(ctx context.Context, items []Item, otherwise func(Item) Result) ([]Result, error) {
	if results, err := b.Call(ctx, items); !errors.Is(err, fault.ErrUnsupported) {
		return results, err
	}
	return Each(items, otherwise), nil
}

// ResolveOrParse is Resolve for a graph that may have no names.
func (g *Graph) ResolveOrParse(ctx context.Context, labels []string) ([]uint64, error) {
	return g.Resolve.or(ctx, labels, label.ID)
}

// LabelsOrNumbers is Labels for a graph that may have no names.
func (g *Graph) LabelsOrNumbers(ctx context.Context, vertices []uint64) ([]string, error) {
	return g.Labels.or(ctx, vertices, func(v uint64) string { return strconv.FormatUint(v, 10) })
}

// WithLabels makes an error name its vertices as the user does, or by id if the labels cannot be had.
func (g *Graph) WithLabels(ctx context.Context, err error) error {
	return fault.Label(err, func(v uint64) string {
		labels, err := g.LabelsOrNumbers(ctx, []uint64{v})
		if err != nil || len(labels) != 1 {
			return strconv.FormatUint(v, 10)
		}
		if label.IsName(labels[0]) {
			return fmt.Sprintf("%.200q", labels[0])
		}
		return labels[0]
	})
}

// ResidentList returns the clean list of v in a resident graph.
func (g *Graph) ResidentList(v uint64) (list List, err error) {
	if list.Neighbors, err = g.Resident.AppendNeighbors(nil, v); err != nil || !g.Scored() {
		return list, err
	}
	if list.Scores = (&Scores{Own: NoData}); g.Sign != 0 {
		list.Weights, err = g.ResidentScores.AppendWeights(nil, v)
	}
	if err == nil && g.HasData() {
		list.Own, err = g.ReadData(g.ResidentScores, v, list.Neighbors, &list.Around)
	}
	if err == nil && g.Decisions {
		list.Decided, err = g.ResidentScores.Decided(v)
	}
	return list, err
}

// ReadData returns the data of v, and appends that of its neighbours to around.
func (s Scoring) ReadData(from ResidentScores, v uint64, neighbors []uint64, around *Columns) (Data, error) {
	for _, u := range neighbors {
		data, err := from.Data(u)
		if err != nil {
			return data, err
		}
		around.Append(s, data)
	}
	return from.Data(v)
}

// Each converts each value.
func Each[From, To any](values []From, convert func(From) To) []To {
	converted := make([]To, len(values))
	for i, value := range values {
		converted[i] = convert(value)
	}
	return converted
}

// OneByOne makes a batch of a call that needs no round trip.
func OneByOne[Result any](call func(v uint64) (Result, error)) Batch[uint64, Result] {
	const pollEvery = 1 << 10
	return func(ctx context.Context, vertices []uint64) (results []Result, err error) {
		results = make([]Result, len(vertices))
		for i := 0; i < len(vertices) && err == nil; i++ {
			if results[i], err = call(vertices[i]); err == nil && i%pollEvery == 0 {
				err = ctx.Err()
			}
		}
		if err != nil {
			return nil, err
		}
		return results, ctx.Err()
	}
}
