package host

import (
	"context"

	goplugin "github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/nearsight/nearsight/internal/protocol/wire"
	"github.com/nearsight/nearsight/lca"
)

// Handshake is the HandshakeConfig of a [goplugin.ClientConfig] that loads Nearsight. See [Plugins].
var Handshake = wire.Handshake

// Plugins returns the Plugins of a [goplugin.ClientConfig], for a program that starts its plugins
// itself. The client must allow [goplugin.ProtocolGRPC]. Dispense("provider") then gives an
// lca.LCAProvider that opens files and URLs and lends Oracles.
//
// The process stays the client's: the provider's Close ends only its sessions, and once the plugin
// has exited every call fails with lca.ErrPlugin. [Launch] also restarts it.
func Plugins() goplugin.PluginSet {
	return goplugin.PluginSet{wire.Name: wire.Plugin{Dispense: dispense}}
}

func dispense(ctx context.Context, conn *grpc.ClientConn) lca.LCAProvider {
	p := newProcess(ctx, conn, defaultTimeouts)
	close(p.gone) // There is nothing of ours to stop.
	return newProvider(nil, p)
}
