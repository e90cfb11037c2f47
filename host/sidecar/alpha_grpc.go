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

	"github.com/nearsight/nearsight/host/sidecar/internal/dql"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
)

// ordinaryMethods are the Alpha's methods that are not administration. All are unary.
var ordinaryMethods = map[string]bool{
	dgraphpb.QueryMethod:         true,
	dgraphpb.LoginMethod:         true,
	dgraphpb.CommitOrAbortMethod: true,
	dgraphpb.CheckVersionMethod:  true,
	dgraphpb.RunDQLMethod:        true,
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
		request := decodeQuery(method, in)
		if query, err := s.alpha.parse(request); err != nil {
			return functionError(err)
		} else if query != nil {
			return s.queryGRPC(stream, request, query)
		}
	}
	if err := s.alpha.invoke(stream, method, &in, &out); err != nil {
		return err
	}
	return stream.SendMsg(&out)
}

// decodeQuery returns the query in a request, or nil. RunDQL is Query without a timestamp, so it is
// answered through Query, which can name one. A mutation in its text is then a syntax error.
func decodeQuery(method string, in frame) *dgraphpb.Request {
	var request dgraphpb.Request
	var run dgraphpb.RunDQLRequest
	switch {
	case method == dgraphpb.QueryMethod && proto.Unmarshal(in, &request) == nil:
		return &request
	case method == dgraphpb.RunDQLMethod && proto.Unmarshal(in, &run) == nil:
		return &dgraphpb.Request{
			Query: run.GetDqlQuery(), Vars: run.GetVars(),
			ReadOnly: run.GetReadOnly(), BestEffort: run.GetBestEffort(), RespFormat: run.GetRespFormat(),
		}
	}
	return nil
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
	ctx := stream.Context()
	md, _ := metadata.FromIncomingContext(ctx)
	var response dgraphpb.Response
	var refused error // by the Alpha
	err := s.answer(ctx, query, request, identity(md), func(at *callerSnapshot, text string) (err error) {
		// An upsert's reply is measured by fill, whose error can say that it was sent.
		var limit []grpc.CallOption
		if query = at.query; !isUpsert(request) {
			limit = append(limit, grpc.MaxCallRecvMsgSize(s.Limits.Reply))
		}
		if refused = s.alpha.invoke(stream, dgraphpb.QueryMethod, at.withText(text), &response, limit...); refused == nil {
			response.Json, err = at.fill(ctx, response.GetJson(), pinOf(&response))
		}
		return at.afterSending(err)
	})
	switch {
	case err != nil:
		return functionError(err)
	case refused != nil:
		restored := status.Convert(refused).Proto()
		restored.Message = query.RestoreNames(restored.GetMessage())
		return status.ErrorProto(restored)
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
