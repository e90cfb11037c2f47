// Dgraph loads a few made-up people into your own Dgraph, and asks which of them lead, who pairs
// with whom, and which slot each gets. It writes only to two predicates of its own, and drops them
// when it ends unless told to keep them. The Alpha must have neither TLS nor access control.
//
//	go run ./examples/dgraph [-alpha localhost:9080] [-keep]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"slices"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/nearsight/nearsight/host"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/lca"
	"github.com/nearsight/nearsight/plugin"
)

const knows, name = "nearsight_example_knows", "nearsight_example_name"

var (
	people = []string{"ada", "bo", "cy", "dee", "eli", "fay", "gus"}
	pairs  = [][2]string{{"ada", "bo"}, {"bo", "cy"}, {"cy", "ada"}, {"cy", "dee"}, {"dee", "eli"}, {"eli", "fay"}}
)

func main() {
	plugin.Serve() // This program is its own plugin.
	alpha := flag.String("alpha", "localhost:9080", "host and gRPC port of an Alpha")
	keep := flag.Bool("keep", false, "leave the graph in Dgraph")
	flag.Parse()
	if err := run(context.Background(), os.Stdout, *alpha, *keep); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer, alpha string, keep bool) (err error) {
	conn, err := grpc.NewClient(alpha, grpc.WithTransportCredentials(insecure.NewCredentials()))
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := load(ctx, conn); err != nil {
		return fmt.Errorf("loading the graph into the Alpha at %s: %w", alpha, err)
	}
	if !keep {
		defer func() { err = errors.Join(err, drop(ctx, conn)) }()
	}
	return ask(ctx, out, "dgraph://"+alpha+"?edge="+knows+"&key="+name)
}

// ask is all that an application needs.
func ask(ctx context.Context, out io.Writer, url string) error {
	provider, err := host.Launch(ctx, host.WithSelf())
	if err != nil {
		return err
	}
	defer provider.Close()
	session, err := provider.Open(ctx, lca.Config{Graph: url, Seed: 7})
	if err != nil {
		return err
	}
	defer session.Close()

	vertices, err := session.Resolve(ctx, people)
	if err != nil {
		return err
	}
	leaders, err := session.MIS(ctx, vertices)
	if err != nil {
		return err
	}
	slots, err := session.Color(ctx, vertices)
	if err != nil {
		return err
	}
	partners, err := session.Match(ctx, vertices)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "%s at snapshot %s\n", url, session.Snapshot())
	for i, person := range people {
		partner := "nobody"
		if partners[i].Matched {
			partner = people[slices.Index(vertices, partners[i].Vertex)]
		}
		fmt.Fprintf(out, "%-4s leader=%-5t slot=%d partner=%s\n", person, leaders[i], slots[i], partner)
	}
	return nil
}

// load stands in for your own Dgraph client: Nearsight never writes.
func load(ctx context.Context, conn *grpc.ClientConn) error {
	if err := drop(ctx, conn); err != nil {
		return err
	}
	schema := &dgraphpb.Operation{Schema: knows + ": [uid] @reverse .\n" + name + ": string @index(exact) .\n"}
	if err := conn.Invoke(ctx, dgraphpb.AlterMethod, schema, &dgraphpb.Payload{}); err != nil {
		return err
	}
	var quads []byte
	for _, person := range people {
		quads = fmt.Appendf(quads, "_:%s <%s> %[1]q .\n", person, name)
	}
	for _, pair := range pairs {
		quads = fmt.Appendf(quads, "_:%s <%s> _:%s .\n", pair[0], knows, pair[1])
	}
	request := &dgraphpb.Request{CommitNow: true, Mutations: []*dgraphpb.Mutation{{SetNquads: quads, CommitNow: true}}}
	return conn.Invoke(ctx, dgraphpb.QueryMethod, request, &dgraphpb.Response{})
}

func drop(ctx context.Context, conn *grpc.ClientConn) error {
	for _, predicate := range []string{knows, name} {
		if err := conn.Invoke(ctx, dgraphpb.AlterMethod, &dgraphpb.Operation{DropAttr: predicate}, &dgraphpb.Payload{}); err != nil {
			return err
		}
	}
	return nil
}
