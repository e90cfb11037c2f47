package sidecar

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials"
	_ "google.golang.org/grpc/encoding/gzip" // An Alpha accepts it, so its clients may use it.
	healthpb "google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/reflection"
	"google.golang.org/grpc/status"
	"google.golang.org/grpc/tap"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/host/sidecar/internal/sessions"
	"github.com/nearsight/nearsight/host/sidecar/internal/sidecarpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/protocol/wire"
)

const (
	// maxStreams is what an Alpha allows on one connection.
	maxStreams = 1000
	// window lets an ordinary message cross without waiting for flow control. Fixing it also
	// spares the pings with which gRPC would measure the link.
	window = 1 << 20
	// minPingInterval admits the keepalives of any client that an Alpha admits, and more.
	minPingInterval = 10 * time.Second
)

func (s *service) newGRPCServer() *grpc.Server {
	options := []grpc.ServerOption{
		grpc.ForceServerCodecV2(frameCodec{mostFields: s.Limits.mostValues()}),
		grpc.InTapHandle(s.guardGRPC),
		grpc.UnaryInterceptor(s.serveUnary),
		grpc.UnknownServiceHandler(s.serveUnknown),
		grpc.MaxRecvMsgSize(s.Limits.Body),
		grpc.MaxHeaderListSize(maxHeader),
		grpc.MaxConcurrentStreams(maxStreams),
		grpc.StaticStreamWindowSize(window),
		grpc.StaticConnWindowSize(4 * window),
		grpc.ConnectionTimeout(headerTimeout),
		grpc.KeepaliveEnforcementPolicy(keepalive.EnforcementPolicy{MinTime: minPingInterval, PermitWithoutStream: true}),
		grpc.WaitForHandlers(true),
	}
	if s.TLS != nil {
		options = append(options, grpc.Creds(credentials.NewTLS(s.TLS)))
	}
	server := grpc.NewServer(options...)
	sidecarpb.RegisterNearsightServiceServer(server, api{service: s})
	healthpb.RegisterHealthServer(server, healthServer{s.health})
	reflection.Register(server)
	return server
}

func isHealthCheck(method string) bool {
	return strings.HasPrefix(method, "/"+healthpb.Health_ServiceDesc.ServiceName+"/")
}

// guardGRPC sees a call before any of its messages is read, so a stranger costs no buffer and a
// caller who never sends one still meets the timeout.
func (s *service) guardGRPC(ctx context.Context, info *tap.Info) (context.Context, error) {
	if isHealthCheck(info.FullMethodName) {
		return ctx, s.admitCall(ctx, s.healthCalls)
	}
	others, err := s.authenticate(info.Header["authorization"])
	if err != nil {
		s.record(otherRoute, errToken.code.String(), time.Now())
		return nil, errToken.status()
	}
	if err := s.admitCall(ctx, s.calls); err != nil {
		return nil, err
	}
	md := info.Header.Copy()
	if md["authorization"] = others; len(others) == 0 {
		delete(md, "authorization")
	}
	limited, cancel := context.WithTimeout(metadata.NewIncomingContext(ctx, md), s.Limits.Timeout)
	context.AfterFunc(ctx, cancel)
	return limited, nil
}

func (s *service) serveUnary(ctx context.Context, request any, info *grpc.UnaryServerInfo, handle grpc.UnaryHandler) (response any, err error) {
	if isHealthCheck(info.FullMethod) {
		return handle(ctx, request)
	}
	start := time.Now()
	err = s.admit(func() (err error) {
		if m, ok := request.(proto.Message); ok && bytes.Equal(m.ProtoReflect().GetUnknown(), crowded) {
			return s.Limits.errCrowded()
		}
		response, err = handle(ctx, request)
		return blameDeadline(err)
	})
	if _, isServiceError := errors.AsType[serviceError](err); isServiceError || errors.Is(err, sessions.ErrFull) {
		err = toServiceError(err).status()
	} else {
		err = wire.Status(err)
	}
	s.record(info.FullMethod, status.Code(err).String(), start)
	return response, err
}

// serveUnknown gets every method that is not the service's own.
func (s *service) serveUnknown(_ any, stream grpc.ServerStream) error {
	start := time.Now()
	method, _ := grpc.MethodFromServerStream(stream)
	route := otherRoute
	isDgraphs := strings.HasPrefix(method, "/api.") || s.AllowAdmin && !strings.HasPrefix(method, "/nearsight.") && !isHealthCheck(method)
	var err error = errNoRoute.withMessage("no method is called %.80q; list them by reflection", method)
	if s.alpha != nil && isDgraphs {
		header := func(_, key string) []string { return metadata.ValueFromIncomingContext(stream.Context(), key) }
		err = s.alpha.checkForwarding(method == dgraphpb.LoginMethod, header)
	}
	switch {
	case err != nil:
	case ordinaryMethods[method]:
		route, err = method, s.admit(func() error { return s.unaryGRPC(stream, method) })
	case s.AllowAdmin:
		err = s.admit(func() error { return s.alpha.relay(stream, method) })
	default:
		err = errAdmin(method)
	}
	if r, isServiceError := errors.AsType[serviceError](err); isServiceError {
		err = r.status()
	}
	s.record(route, status.Code(err).String(), start)
	return err
}
