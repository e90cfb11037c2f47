// Dgraph loads a few made-up people into your own Dgraph, and asks which of them lead, who pairs
// with whom, and which slot each gets. It writes only to two predicates of its own, and drops them
// when it ends unless told to keep them. The Alpha must have neither TLS nor access control.
//
//	go run ./examples/dgraph [-alpha localhost:9080] [-http-port 8080] [-keep]
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"

	"github.com/nearsight/nearsight/host"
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
	httpPort := flag.String("http-port", "8080", "HTTP port of the same Alpha, for loading the graph")
	keep := flag.Bool("keep", false, "leave the graph in Dgraph")
	flag.Parse()
	hostname, _, err := net.SplitHostPort(*alpha)
	if err == nil {
		err = run(context.Background(), os.Stdout, *alpha, "http://"+net.JoinHostPort(hostname, *httpPort), *keep)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, out io.Writer, alpha, api string, keep bool) (err error) {
	if err := load(ctx, api); err != nil {
		return fmt.Errorf("loading the graph through %s: %w; check -alpha and -http-port", api, err)
	}
	if !keep {
		defer func() { err = errors.Join(err, drop(ctx, api)) }()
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

// load stands in for your own Dgraph client: asking never writes.
func load(ctx context.Context, api string) error {
	if err := drop(ctx, api); err != nil {
		return err
	}
	if err := post(ctx, api+"/alter", "text/plain", knows+": [uid] @reverse .\n"+name+": string @index(exact) .\n"); err != nil {
		return err
	}
	var quads []byte
	for _, person := range people {
		quads = fmt.Appendf(quads, "_:%s <%s> %[1]q .\n", person, name)
	}
	for _, pair := range pairs {
		quads = fmt.Appendf(quads, "_:%s <%s> _:%s .\n", pair[0], knows, pair[1])
	}
	return post(ctx, api+"/mutate?commitNow=true", "application/rdf", "{ set {\n"+string(quads)+"} }")
}

func drop(ctx context.Context, api string) error {
	for _, predicate := range []string{knows, name} {
		if err := post(ctx, api+"/alter", "application/json", `{"drop_attr": "`+predicate+`"}`); err != nil {
			return err
		}
	}
	return nil
}

// post makes a request to Dgraph's HTTP API, which reports a failure in the body, with the status 200.
func post(ctx context.Context, url, contentType, body string) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", contentType)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	var reply struct{ Errors []struct{ Message string } }
	err = json.NewDecoder(response.Body).Decode(&reply)
	switch {
	case len(reply.Errors) > 0:
		return errors.New(reply.Errors[0].Message)
	case err != nil || response.StatusCode != http.StatusOK:
		return fmt.Errorf("the reply (%s) is not from Dgraph", response.Status)
	}
	return nil
}
