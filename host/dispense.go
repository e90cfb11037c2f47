package host

import (
	"context"
	"errors"

	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/nearsight/nearsight/internal/protocol/wire"
)

// Handshake is the HandshakeConfig of a [goplugin.ClientConfig] that loads Nearsight. See [Plugins].
var Handshake = wire.Handshake

// Plugins returns the Plugins of a [goplugin.ClientConfig], for a program that starts its plugins
// itself. The client must allow [goplugin.ProtocolGRPC]. Dispense("provider") then gives an
// lca.LCAProvider that opens files and URLs and lends Oracles.
//
// The process stays the client's: the provider's Close ends only its sessions, and once the plugin
// has exited every call fails with lca.ErrPlugin. [Launch] also restarts it.
func Plugins() goplugin.PluginSet { return goplugin.PluginSet{wire.Name: providerPlugin{}} }

type providerPlugin struct {
	goplugin.NetRPCUnsupportedPlugin
}

func (providerPlugin) GRPCServer(*goplugin.GRPCBroker, *grpc.Server) error {
	return errors.New("host.Plugins is for hosts; a plugin calls plugin.Serve")
}

// GRPCClient is given a context that ends when the plugin exits.
func (providerPlugin) GRPCClient(ctx context.Context, _ *goplugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	p := newProcess(ctx, conn, defaultTimeouts)
	close(p.gone) // There is nothing of ours to stop.
	return newProvider(nil, p), nil
}
