package plugin

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// oracleClient is the graph that a host lends. It has every optional method of an [lca.Oracle], and
// those that the host's graph lacks return [lca.ErrUnsupported] without a round trip.
type oracleClient struct {
	host   *callbacks
	can    *wirepb.LentOracle
	scores lca.Scores
	// ahead is the latest question that came with its lists.
	ahead atomic.Pointer[wirepb.AskRequest]
}

// ask makes the call if the host can answer it, and returns the result that pick finds in the reply.
func ask[Result any](
	ctx context.Context, c *oracleClient, can bool, call *wirepb.OracleCall, pick func(*wirepb.OracleReply) *Result,
) (*Result, error) {
	if !can {
		return nil, fmt.Errorf("%w: the lent graph has no such method", lca.ErrUnsupported)
	}
	reply, err := c.host.call(ctx, call)
	if err != nil {
		return nil, err
	}
	result := pick(reply)
	if result == nil {
		return nil, fmt.Errorf("%w: the host's reply does not fit the call; see OracleCall in plugin.proto", lca.ErrInconsistent)
	}
	return result, nil
}

// lists makes a call for the lists of the vertices, unless they were sent ahead.
func (c *oracleClient) lists(
	ctx context.Context, vertices []lca.Vertex, can bool, call *wirepb.OracleCall,
) (*wirepb.Lists, error) {
	if ahead := c.ahead.Load(); ahead != nil && can && slices.Equal(ahead.Vertices, vertices) {
		return ahead.Lists, nil
	}
	return ask(ctx, c, can, call, (*wirepb.OracleReply).GetLists)
}

func (c *oracleClient) Neighbors(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	method := &wirepb.OracleCall_Neighbors{Neighbors: &wirepb.VertexList{Vertices: vertices}}
	lists, err := c.lists(ctx, vertices, true, &wirepb.OracleCall{Method: method})
	if err != nil {
		return nil, err
	}
	return wire.DecodeLists(lists)
}

func (c *oracleClient) EditRules() lca.EditRules { return wire.DecodeEditRules(c.can.EditRules) }

func (c *oracleClient) Scores() lca.Scores { return c.scores }

func (c *oracleClient) ScoredNeighbors(ctx context.Context, vertices []lca.Vertex) ([]lca.ScoredList, error) {
	method := &wirepb.OracleCall_ScoredNeighbors{ScoredNeighbors: &wirepb.VertexList{Vertices: vertices}}
	lists, err := c.lists(ctx, vertices, c.scores != lca.Scores{}, &wirepb.OracleCall{Method: method})
	if err != nil {
		return nil, err
	}
	return wire.DecodeScoredLists(lists, c.scores)
}

func (c *oracleClient) Degrees(ctx context.Context, vertices []lca.Vertex) ([]int, error) {
	method := &wirepb.OracleCall_Degrees{Degrees: &wirepb.VertexList{Vertices: vertices}}
	list, err := ask(ctx, c, c.can.Degrees, &wirepb.OracleCall{Method: method}, (*wirepb.OracleReply).GetDegrees)
	return wire.DecodeInts(list.GetDegrees()), err
}

func (c *oracleClient) Vertices(ctx context.Context, from lca.Vertex, limit int) ([]lca.Vertex, error) {
	method := &wirepb.OracleCall_Vertices{Vertices: &wirepb.Page{From: from, Limit: int64(limit)}}
	list, err := ask(ctx, c, c.can.Vertices, &wirepb.OracleCall{Method: method}, (*wirepb.OracleReply).GetVertices)
	return list.GetVertices(), err
}

func (c *oracleClient) Count(ctx context.Context) (uint64, error) {
	method := &wirepb.OracleCall_Count{Count: &wirepb.Nothing{}}
	return c.count(ctx, c.can.Positions, &wirepb.OracleCall{Method: method})
}

func (c *oracleClient) count(ctx context.Context, can bool, call *wirepb.OracleCall) (uint64, error) {
	count, err := ask(ctx, c, can, call, func(reply *wirepb.OracleReply) *wirepb.OracleReply_Count {
		count, _ := reply.Result.(*wirepb.OracleReply_Count)
		return count
	})
	if err != nil {
		return 0, err
	}
	return count.Count, nil
}

func (c *oracleClient) VerticesAt(ctx context.Context, positions []uint64) ([]lca.Vertex, error) {
	method := &wirepb.OracleCall_VerticesAt{VerticesAt: &wirepb.PositionList{Positions: positions}}
	list, err := ask(ctx, c, c.can.Positions, &wirepb.OracleCall{Method: method}, (*wirepb.OracleReply).GetVertices)
	return list.GetVertices(), err
}

func (c *oracleClient) Resolve(ctx context.Context, labels []string) ([]lca.Vertex, error) {
	method := &wirepb.OracleCall_Resolve{Resolve: &wirepb.LabelList{Labels: wire.EncodeLabels(labels)}}
	list, err := ask(ctx, c, c.can.Names, &wirepb.OracleCall{Method: method}, (*wirepb.OracleReply).GetVertices)
	return list.GetVertices(), err
}

func (c *oracleClient) Labels(ctx context.Context, vertices []lca.Vertex) ([]string, error) {
	method := &wirepb.OracleCall_Labels{Labels: &wirepb.VertexList{Vertices: vertices}}
	list, err := ask(ctx, c, c.can.Names, &wirepb.OracleCall{Method: method}, (*wirepb.OracleReply).GetLabels)
	return wire.DecodeLabels(list.GetLabels()), err
}

func (c *oracleClient) Info(ctx context.Context) (lca.Info, error) {
	method := &wirepb.OracleCall_Info{Info: &wirepb.Nothing{}}
	info, err := ask(ctx, c, c.can.Info, &wirepb.OracleCall{Method: method}, (*wirepb.OracleReply).GetInfo)
	return wire.DecodeInfo(info), err
}

func (c *oracleClient) Snapshot() string { return c.can.Snapshot }
