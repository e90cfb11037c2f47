// Command stockhost loads Nearsight as it would load any other plugin, with go-plugin's own client.
// It asks about a file, and about a graph that it lends. Run it from the root of the repository, with
// the path of the nearsight command as its argument unless that is on PATH.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"os/exec"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"

	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/lca"
)

func main() {
	binary := "nearsight"
	if len(os.Args) > 1 {
		binary = os.Args[1]
	}
	if err := run(context.Background(), binary); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, binary string) error {
	client := plugin.NewClient(&plugin.ClientConfig{
		HandshakeConfig:  host.Handshake,
		Plugins:          host.Plugins(),
		Cmd:              exec.Command(binary, "plugin"),
		AllowedProtocols: []plugin.Protocol{plugin.ProtocolGRPC},
		AutoMTLS:         true,
		Logger:           hclog.New(&hclog.LoggerOptions{Level: hclog.Warn}),
	})
	defer client.Kill()
	protocol, err := client.Client()
	if err != nil {
		return err
	}
	dispensed, err := protocol.Dispense("provider")
	if err != nil {
		return err
	}
	provider := dispensed.(lca.LCAProvider)
	defer provider.Close()

	if err := printMIS(ctx, provider, lca.Config{Graph: "examples/graphs/islands.txt", Seed: 7}, "Anvil", "Bramble", "Cinder"); err != nil {
		return err
	}
	return printMIS(ctx, provider, lca.Config{Oracle: ring(1e9), Seed: 7}, "1", "2", "3")
}

func printMIS(ctx context.Context, provider lca.LCAProvider, config lca.Config, labels ...string) error {
	session, err := provider.Open(ctx, config)
	if err != nil {
		return err
	}
	defer session.Close()
	vertices, err := session.Resolve(ctx, labels)
	if err != nil {
		return err
	}
	members, err := session.MIS(ctx, vertices)
	if err != nil {
		return err
	}
	fmt.Println(labels, members)
	return nil
}

// ring is a cycle of that many vertices. It stays in this process, and the plugin calls it back.
type ring uint64

func (n ring) Neighbors(_ context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
	size, lists := uint64(n), make([][]lca.Vertex, len(vertices))
	for i, v := range vertices {
		if v >= size {
			return nil, fmt.Errorf("%w: the ring has no vertex %d", lca.ErrUnknownVertex, v)
		}
		lists[i] = []lca.Vertex{(v + size - 1) % size, (v + 1) % size}
	}
	return lists, nil
}
