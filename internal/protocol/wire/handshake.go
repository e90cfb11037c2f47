package wire

import (
	"context"
	"math"
	"os"
	"runtime"

	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/nearsight/nearsight/internal/protocol/wirepb"
)

// Version changes only with a change to the protocol that an older peer could misread.
const Version = 1

// Name is what a host dispenses.
const Name = "provider"

// The environment variables by which a host sets up the plugin. docs/protocol.md specifies them.
const (
	EnvCookie     = "NEARSIGHT_PLUGIN_COOKIE"
	EnvCacheSize  = "NEARSIGHT_PLUGIN_CACHE_SIZE"
	EnvWorkMemory = "NEARSIGHT_PLUGIN_WORK_MEMORY"
	EnvLogLevel   = "NEARSIGHT_PLUGIN_LOG_LEVEL"
	EnvLifeline   = "NEARSIGHT_PLUGIN_LIFELINE"
)

// Handshake tells a launch by a host from one by hand. It is no secret.
var Handshake = goplugin.HandshakeConfig{ProtocolVersion: Version, MagicCookieKey: EnvCookie, MagicCookieValue: "lca-provider"}

// Launched reports whether a host started this process to be its plugin.
func Launched() bool { return os.Getenv(EnvCookie) == Handshake.MagicCookieValue }

// Plugins returns what go-plugin serves, by version. A host passes nil.
func Plugins(server wirepb.PluginServiceServer) map[int]goplugin.PluginSet {
	return map[int]goplugin.PluginSet{Version: {Name: service{server: server}}}
}

type service struct {
	goplugin.NetRPCUnsupportedPlugin
	server wirepb.PluginServiceServer
}

func (s service) GRPCServer(_ *goplugin.GRPCBroker, server *grpc.Server) error {
	wirepb.RegisterPluginServiceServer(server, s.server)
	return nil
}

func (service) GRPCClient(_ context.Context, _ *goplugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return wirepb.NewPluginServiceClient(conn), nil
}

const (
	// MaxMessage is protobuf's own limit. gRPC's 4 MiB would not pass a million vertices.
	MaxMessage = math.MaxInt32
	// window lets a million vertices go without waiting for the reader.
	window = 16 << 20
	// buffer lets a batch of some ten thousand vertices go in one write to the TLS connection.
	buffer = 128 << 10
)

// ServerOptions tunes the plugin's end of a connection within one machine.
func ServerOptions() []grpc.ServerOption {
	return []grpc.ServerOption{
		grpc.MaxRecvMsgSize(MaxMessage),
		grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(window),
		grpc.WriteBufferSize(buffer),
		// A worker keeps the stack that it has grown. Streams hold some of them for good, and
		// gRPC starts a goroutine when none is free.
		grpc.NumStreamWorkers(uint32(4 + runtime.GOMAXPROCS(0))),
	}
}

// DialOptions tunes the host's end. go-plugin itself raises the limit on messages.
func DialOptions() []grpc.DialOption {
	return []grpc.DialOption{
		grpc.WithStaticStreamWindowSize(window), grpc.WithStaticConnWindowSize(window),
		grpc.WithWriteBufferSize(buffer),
		grpc.WithMaxHeaderListSize(16 * maxFaultMessage),
		// There is nothing to retry on, and gRPC would keep each request for that.
		grpc.WithDisableRetry(),
	}
}
