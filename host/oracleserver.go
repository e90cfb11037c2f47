package host

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"
	"sync/atomic"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/internal/base/graph"
	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// keptErrors is how many of a lent graph's latest errors keep their identity. A failed call comes
// back long before so many more have occurred, and would still have its message and sentinels.
const keptErrors = 1024

// oracleServer answers the plugin's calls from the application's own graph. It belongs to a
// session, and serves each of that session's links.
//
// Each call gets one reply, whatever the graph does. An error crosses the wire as text and a number,
// and causes holds the errors of the last keptErrors numbers, so that the caller gets the original.
type oracleServer struct {
	oracle lca.Oracle
	logger hclog.Logger
	lender *lender
	// graph is the oracle, resolved by the first call of describe.
	graph    *lca.Graph
	inMemory bool // it is a memory.Graph

	mu     sync.Mutex
	causes map[uint64]error
	latest []uint64 // the keys of causes, oldest first
}

// lastCause numbers the errors of all sessions, since one call may read two graphs.
var lastCause atomic.Uint64

func newOracleServer(oracle lca.Oracle, lender *lender, logger hclog.Logger) *oracleServer {
	return &oracleServer{oracle: oracle, lender: lender, logger: logger, causes: map[uint64]error{}}
}

// describe sets the fields of config that announce the graph.
func (s *oracleServer) describe(config *wirepb.Config) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = s.panicked(value)
		}
	}()
	if s.graph == nil {
		if s.graph, err = lca.NewGraph(s.oracle); err != nil {
			return err
		}
		_, s.inMemory = graph.LayersOf(graph.Of(s.graph).Resident)
	}
	can := graph.Of(s.graph)
	config.Scores = wire.EncodeScores(s.graph.Scores())
	config.Oracle = &wirepb.LentOracle{
		Degrees: can.Degrees != nil, Vertices: can.Vertices != nil, Positions: can.Count != nil,
		Names: can.Resolve != nil, Info: can.Info != nil, Snapshot: wire.Text(s.graph.Snapshot()),
		EditRules: wire.EncodeEditRules(can.Rules),
	}
	return nil
}

// panicked reports a panic of the graph, which runs on goroutines where its owner cannot recover.
func (s *oracleServer) panicked(value any) error {
	s.logger.Error("the lent graph panicked", "panic", value, hclog.CapturedStacktrace(debug.Stack()))
	return fmt.Errorf("%w: the lent graph panicked: %v; the log has the stack", lca.ErrBadGraph, value)
}

// answer sends exactly one result, even if the graph panics or ends the goroutine.
func (s *oracleServer) answer(ctx context.Context, to *process, call *wirepb.OracleCall, send func(*wirepb.OracleReply)) {
	reply := &wirepb.OracleReply{Id: call.Id}
	var err error
	returned := false
	defer func() {
		if !returned {
			err = s.panicked(recover())
		}
		if err != nil {
			reply.Result = &wirepb.OracleReply_Fault{Fault: s.encodeError(err)}
		}
		send(reply)
	}()
	ctx = hclog.WithContext(ctx, s.logger)
	if bulk, ok := call.Method.(*wirepb.OracleCall_Arrays); ok {
		result := new(wirepb.OracleReply_Arrays)
		reply.Result = result
		result.Arrays, err = s.lender.readAll(ctx, graph.Of(s.graph), to, bulk.Arrays, func(int) {
			send(&wirepb.OracleReply{Id: call.Id, Result: &wirepb.OracleReply_Progress{Progress: &wirepb.Nothing{}}})
		})
	} else {
		err = s.call(ctx, call, reply)
	}
	if lists := reply.GetLists(); lists != nil && s.inMemory {
		s.lender.rent.Add(uint64(listsPerCall + len(lists.Lengths)))
	}
	returned = true
	if err == nil && proto.Size(reply) > wire.MaxMessage/2 {
		err = fmt.Errorf("%w: the lent graph's reply passes 1 GiB", lca.ErrTooLarge)
	}
}

func (s *oracleServer) call(ctx context.Context, call *wirepb.OracleCall, reply *wirepb.OracleReply) error {
	setVertices := func(vertices []lca.Vertex, err error) error {
		reply.Result = &wirepb.OracleReply_Vertices{Vertices: &wirepb.VertexList{Vertices: vertices}}
		return err
	}
	switch {
	case call.GetNeighbors() != nil:
		lists, err := s.graph.Neighbors(ctx, call.GetNeighbors().Vertices)
		reply.Result = &wirepb.OracleReply_Lists{Lists: wire.EncodeLists(lists)}
		return err
	case call.GetScoredNeighbors() != nil:
		lists, err := s.graph.ScoredNeighbors(ctx, call.GetScoredNeighbors().Vertices)
		if err != nil {
			return err
		}
		m, err := wire.EncodeScoredLists(lists, s.graph.Scores())
		reply.Result = &wirepb.OracleReply_Lists{Lists: m}
		return err
	case call.GetDegrees() != nil:
		degrees, err := s.graph.Degrees(ctx, call.GetDegrees().Vertices)
		reply.Result = &wirepb.OracleReply_Degrees{Degrees: &wirepb.DegreeList{Degrees: wire.EncodeInts(degrees)}}
		return err
	case call.GetVertices() != nil:
		return setVertices(s.graph.Vertices(ctx, call.GetVertices().From, int(call.GetVertices().Limit)))
	case call.GetCount() != nil:
		count, err := s.graph.Count(ctx)
		reply.Result = &wirepb.OracleReply_Count{Count: count}
		return err
	case call.GetVerticesAt() != nil:
		return setVertices(s.graph.VerticesAt(ctx, call.GetVerticesAt().Positions))
	case call.GetResolve() != nil:
		return setVertices(s.graph.Resolve(ctx, wire.DecodeLabels(call.GetResolve().Labels)))
	case call.GetLabels() != nil:
		labels, err := s.graph.Labels(ctx, call.GetLabels().Vertices)
		reply.Result = &wirepb.OracleReply_Labels{Labels: &wirepb.LabelList{Labels: wire.EncodeLabels(labels)}}
		return err
	case call.GetBulkCost() != 0:
		cost, err := s.graph.BulkCost(ctx, call.GetBulkCost())
		reply.Result = &wirepb.OracleReply_Count{Count: cost + s.lender.price(graph.Of(s.graph))}
		return err
	case call.GetInfo() != nil:
		info, err := s.graph.Info(ctx)
		reply.Result = &wirepb.OracleReply_Info{Info: wire.EncodeInfo(info)}
		return err
	}
	return fmt.Errorf("%w: the lent graph has no such method", lca.ErrUnsupported)
}

// encodeError returns the message for an error of the graph, numbered so that restoreError can find it.
func (s *oracleServer) encodeError(err error) *wirepb.Fault {
	fault := wire.EncodeFault(err)
	s.mu.Lock()
	defer s.mu.Unlock()
	fault.Cause = lastCause.Add(1)
	s.causes[fault.Cause] = err
	if s.latest = append(s.latest, fault.Cause); len(s.latest) > keptErrors {
		delete(s.causes, s.latest[0])
		s.latest = s.latest[1:]
	}
	return fault
}

// restoreError makes an error from the plugin wrap the graph's own error that caused it, if one did.
func (s *oracleServer) restoreError(err error) error {
	fault, remote := errors.AsType[*wire.Fault](err)
	if s == nil || !remote {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if cause := s.causes[fault.Cause]; cause != nil {
		return &wire.Fault{Message: err.Error(), Wrapped: []error{err, cause}}
	}
	return err
}
