package sidecar

import (
	"bytes"
	"context"
	"errors"
	"io"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/wrapperspb"

	"github.com/nearsight/nearsight/host/sidecar/internal/dql"
	"github.com/nearsight/nearsight/internal/dgraphconn"
	"github.com/nearsight/nearsight/internal/dgraphpb"
)

// runDQLMethod is the one-call query or mutation of v25.
const runDQLMethod = "/api.Dgraph/RunDQL"

// ordinaryMethods are the Alpha's methods that are not administration. All are unary.
var ordinaryMethods = map[string]bool{
	dgraphpb.QueryMethod:         true,
	dgraphpb.LoginMethod:         true,
	dgraphpb.CommitOrAbortMethod: true,
	dgraphpb.CheckVersionMethod:  true,
	runDQLMethod:                 true,
}

var asFrames = grpc.ForceCodecV2(frameCodec{})

// outgoing returns a context that sends on the caller's metadata. The encodings that the caller
// accepts are between it and the service.
func outgoing(ctx context.Context) context.Context {
	md, _ := metadata.FromIncomingContext(ctx)
	delete(md, "grpc-accept-encoding")
	return metadata.NewOutgoingContext(ctx, md)
}

// unaryGRPC serves one of the ordinary methods. It decodes only a request that may call a function.
func (s *service) unaryGRPC(stream grpc.ServerStream, method string) error {
	var in, out frame
	if err := stream.RecvMsg(&in); err != nil {
		return err
	}
	if bytes.Contains(in, []byte(dql.Prefix)) {
		var request dgraphpb.Request
		var first wrapperspb.StringValue // RunDQL has its text in the first field.
		switch {
		case method == runDQLMethod && proto.Unmarshal(in, &first) == nil && dql.HasCall(first.GetValue()):
			return functionError(errRunDQL)
		case method == dgraphpb.QueryMethod && proto.Unmarshal(in, &request) == nil:
			if query, err := s.alpha.parse(&request); err != nil {
				return functionError(err)
			} else if query != nil {
				return s.queryGRPC(stream, &request, query)
			}
		}
	}
	if err := s.alpha.invoke(stream, method, &in, &out); err != nil {
		return err
	}
	return stream.SendMsg(&out)
}

// invoke calls the Alpha for the caller of a stream, and hands back its header and trailer.
func (a *alpha) invoke(stream grpc.ServerStream, method string, in, out any, options ...grpc.CallOption) error {
	var header, trailer metadata.MD
	err := a.conn.Invoke(outgoing(stream.Context()), method, in, out, append(options, asFrames, grpc.Header(&header), grpc.Trailer(&trailer))...)
	stream.SetTrailer(trailer)
	delete(header, "grpc-accept-encoding")
	if headerErr := stream.SetHeader(header); err == nil {
		return headerErr
	}
	return err
}

func (s *service) queryGRPC(stream grpc.ServerStream, request *dgraphpb.Request, query *dql.Query) error {
	request.Query = query.Text
	// Read-only alone still shows what was written, and not committed, under the same timestamp.
	request.BestEffort = request.GetBestEffort() || request.GetStartTs() != 0
	var response dgraphpb.Response
	err := s.alpha.invoke(stream, dgraphpb.QueryMethod, request, &response, grpc.MaxCallRecvMsgSize(s.Limits.Reply))
	if err != nil {
		refused := status.Convert(err).Proto()
		refused.Message = query.RestoreNames(refused.GetMessage())
		return status.ErrorProto(refused)
	}
	md, _ := metadata.FromIncomingContext(stream.Context())
	response.Json, err = s.fill(stream.Context(), query, response.GetJson(), callerSnapshot{
		pin:    dgraphconn.Pin{StartTs: response.GetTxn().GetStartTs(), Hash: response.GetTxn().GetHash()},
		caller: identity(md), variables: request.GetVars(),
	})
	if err != nil {
		return functionError(err)
	}
	return stream.SendMsg(&response)
}

// functionError avoids the two codes that Dgraph's clients take for a conflict between
// transactions, and report without the message.
func functionError(err error) error {
	refused := toServiceError(err)
	if refused.code == codes.Aborted || refused.code == codes.FailedPrecondition {
		refused.code = codes.Unknown
	}
	return refused
}

// relay forwards a method of which nothing is known, not even whether it streams.
func (a *alpha) relay(caller grpc.ServerStream, method string) error {
	ctx, cancel := context.WithCancel(outgoing(caller.Context()))
	defer cancel()
	upstream, err := a.conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method, asFrames)
	if err != nil {
		return err
	}
	// This ends with the call, when the caller's stream is cancelled.
	go func() {
		for {
			var in frame
			switch err := caller.RecvMsg(&in); {
			case errors.Is(err, io.EOF):
				_ = upstream.CloseSend() // It never fails.
				return
			case err != nil:
				cancel()
				return
			case upstream.SendMsg(&in) != nil:
				return // RecvMsg below reports why.
			}
		}
	}()
	if header, err := upstream.Header(); err == nil {
		delete(header, "grpc-accept-encoding")
		if err := caller.SetHeader(header); err != nil {
			return err
		}
	}
	for {
		var out frame
		if err := upstream.RecvMsg(&out); err != nil {
			caller.SetTrailer(upstream.Trailer())
			return ignore(err, io.EOF)
		}
		if err := caller.SendMsg(&out); err != nil {
			return err
		}
	}
}
