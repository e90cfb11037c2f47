package wire

import (
	"context"
	"errors"
	"math"
	"os"
	"runtime"

	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/nearsight/nearsight/internal/protocol/wirepb"
	"github.com/nearsight/nearsight/lca"
)

// Version is the protocol that a host needs. It rises with each release that adds to the protocol, so
// that the handshake refuses an older plugin. A plugin serves every version from 1 up, with one service.
const Version = 2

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

// Plugin is the service as go-plugin knows it. A plugin sets Service, and a host sets Dispense.
type Plugin struct {
	goplugin.NetRPCUnsupportedPlugin
	Service wirepb.PluginServiceServer
	// Dispense is given a context that ends when the plugin exits.
	Dispense func(context.Context, *grpc.ClientConn) lca.LCAProvider
}

// GRPCServer implements [goplugin.GRPCPlugin].
func (p Plugin) GRPCServer(_ *goplugin.GRPCBroker, server *grpc.Server) error {
	if p.Service == nil {
		return errors.New("host.Plugins is for hosts; a plugin calls plugin.Serve")
	}
	wirepb.RegisterPluginServiceServer(server, p.Service)
	return nil
}

// GRPCClient implements [goplugin.GRPCPlugin].
func (p Plugin) GRPCClient(ctx context.Context, _ *goplugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return p.Dispense(ctx, conn), nil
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
