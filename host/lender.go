package host

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"sync"

	"github.com/hashicorp/go-hclog"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/internal/wire"
	"github.com/nearsight/nearsight/internal/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// remembered is how many of a lent graph's latest errors keep their identity. A failed call comes
// back long before so many more have occurred, and would still have its message and sentinels.
const remembered = 1024

// lender answers the plugin's calls from the application's own graph.
type lender struct {
	oracle lca.Oracle
	logger hclog.Logger
	// Each of these is nil if the graph lacks it.
	scored    lca.ScoreReader
	degrees   lca.DegreeReader
	lister    lca.Lister
	indexer   lca.Indexer
	namer     lca.Namer
	describer lca.Describer

	mu        sync.Mutex
	causes    map[uint64]error
	lastCause uint64
}

func newLender(oracle lca.Oracle, logger hclog.Logger) *lender {
	l := &lender{oracle: oracle, logger: logger, causes: map[uint64]error{}}
	l.scored, _ = oracle.(lca.ScoreReader)
	l.degrees, _ = oracle.(lca.DegreeReader)
	if resident, is := oracle.(lca.Resident); is && l.degrees == nil {
		l.degrees = residentDegrees{resident}
	}
	l.lister, _ = oracle.(lca.Lister)
	l.indexer, _ = oracle.(lca.Indexer)
	l.namer, _ = oracle.(lca.Namer)
	l.describer, _ = oracle.(lca.Describer)
	return l
}

// residentDegrees spares a resident graph from sending its lists to have them counted.
type residentDegrees struct{ lca.Resident }

func (r residentDegrees) Degrees(_ context.Context, vertices []lca.Vertex) (degrees []int, err error) {
	degrees = make([]int, len(vertices))
	for i, v := range vertices {
		if degrees[i], err = r.Degree(v); err != nil {
			return nil, err
		}
	}
	return degrees, nil
}

// describe sets the fields of config that announce the graph.
func (l *lender) describe(config *wirepb.Config) (err error) {
	defer func() {
		if value := recover(); value != nil {
			err = l.panicked(value)
		}
	}()
	config.Scores = wire.EncodeScores(lca.ScoresOf(l.oracle))
	config.Oracle = &wirepb.LentOracle{
		Degrees: l.degrees != nil, Vertices: l.lister != nil, Positions: l.indexer != nil,
		Names: l.namer != nil, Info: l.describer != nil,
	}
	if snapshotter, is := l.oracle.(lca.Snapshotter); is {
		config.Oracle.Snapshot = wire.Text(snapshotter.Snapshot())
	}
	return nil
}

// panicked reports a panic of the graph, which runs on goroutines where its owner cannot recover.
func (l *lender) panicked(value any) error {
	l.logger.Error("the lent graph panicked", "panic", value, hclog.CapturedStacktrace(debug.Stack()))
	return fmt.Errorf("%w: the lent graph panicked: %v; the log has the stack", lca.ErrBadGraph, value)
}

// answer calls send exactly once, even if the graph panics or ends the goroutine.
func (l *lender) answer(ctx context.Context, call *wirepb.OracleCall, send func(*wirepb.OracleReply)) {
	reply := &wirepb.OracleReply{Id: call.Id}
	var err error
	returned := false
	defer func() {
		if !returned {
			err = l.panicked(recover())
		}
		if err != nil {
			reply.Result = &wirepb.OracleReply_Fault{Fault: l.remember(err)}
		}
		send(reply)
	}()
	err = l.call(hclog.WithContext(ctx, l.logger), call, reply)
	returned = true
	if err == nil && proto.Size(reply) > wire.MaxMessage/2 {
		err = fmt.Errorf("%w: the lent graph's reply passes 1 GiB", lca.ErrTooLarge)
	}
}

func (l *lender) call(ctx context.Context, call *wirepb.OracleCall, reply *wirepb.OracleReply) error {
	setVertices := func(vertices []lca.Vertex, err error) error {
		reply.Result = &wirepb.OracleReply_Vertices{Vertices: &wirepb.VertexList{Vertices: vertices}}
		return err
	}
	switch {
	case call.GetNeighbors() != nil:
		lists, err := l.oracle.Neighbors(ctx, call.GetNeighbors().Vertices)
		reply.Result = &wirepb.OracleReply_Lists{Lists: wire.EncodeLists(lists)}
		return err
	case call.GetScoredNeighbors() != nil && l.scored != nil:
		lists, err := l.scored.ScoredNeighbors(ctx, call.GetScoredNeighbors().Vertices)
		if err != nil {
			return err
		}
		m, err := wire.EncodeScoredLists(lists, l.scored.Scores())
		reply.Result = &wirepb.OracleReply_Lists{Lists: m}
		return err
	case call.GetDegrees() != nil && l.degrees != nil:
		degrees, err := l.degrees.Degrees(ctx, call.GetDegrees().Vertices)
		reply.Result = &wirepb.OracleReply_Degrees{Degrees: &wirepb.DegreeList{Degrees: wire.EncodeInts(degrees)}}
		return err
	case call.GetVertices() != nil && l.lister != nil:
		return setVertices(l.lister.Vertices(ctx, call.GetVertices().From, int(call.GetVertices().Limit)))
	case call.GetCount() != nil && l.indexer != nil:
		count, err := l.indexer.Count(ctx)
		reply.Result = &wirepb.OracleReply_Count{Count: count}
		return err
	case call.GetVerticesAt() != nil && l.indexer != nil:
		return setVertices(l.indexer.VerticesAt(ctx, call.GetVerticesAt().Positions))
	case call.GetResolve() != nil && l.namer != nil:
		return setVertices(l.namer.Resolve(ctx, wire.DecodeLabels(call.GetResolve().Labels)))
	case call.GetLabels() != nil && l.namer != nil:
		labels, err := l.namer.Labels(ctx, call.GetLabels().Vertices)
		reply.Result = &wirepb.OracleReply_Labels{Labels: &wirepb.LabelList{Labels: wire.EncodeLabels(labels)}}
		return err
	case call.GetInfo() != nil && l.describer != nil:
		info, err := l.describer.Info(ctx)
		reply.Result = &wirepb.OracleReply_Info{Info: wire.EncodeInfo(info)}
		return err
	}
	return fmt.Errorf("%w: the lent graph has no such method", lca.ErrUnsupported)
}

// remember returns the message for an error of the graph, numbered so that recall can find it.
func (l *lender) remember(err error) *wirepb.Fault {
	fault := wire.EncodeFault(err)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.lastCause++
	fault.Cause = l.lastCause
	l.causes[fault.Cause] = err
	delete(l.causes, fault.Cause-remembered)
	return fault
}

// recall makes an error from the plugin wrap the graph's own error that caused it, if one did.
func (l *lender) recall(err error) error {
	fault, remote := errors.AsType[*wire.Fault](err)
	if l == nil || !remote {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if cause := l.causes[fault.Cause]; cause != nil {
		return &wire.Fault{Message: err.Error(), Wrapped: []error{err, cause}}
	}
	return err
}
