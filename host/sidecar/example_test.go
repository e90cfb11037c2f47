package sidecar_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"strings"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/lca"
)

func ExampleServe() {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		log.Panic(err)
	}
	provider := lca.NewProvider()
	defer provider.Close()
	graph := memory.FromEdges([][2]lca.Vertex{{1, 2}}, 3)

	ctx, stop := context.WithCancel(context.Background())
	done := make(chan error)
	go func() {
		done <- sidecar.Serve(ctx, provider, sidecar.Config{Session: lca.Config{Oracle: graph}, HTTP: listener, AllowUnauthenticated: true})
	}()

	url := fmt.Sprintf("http://%s/v1/graphql/match", listener.Addr())
	response, err := http.Post(url, "application/json", strings.NewReader(`[{"uid":"1"},{"uid":"3"}]`))
	if err != nil {
		log.Panic(err)
	}
	defer response.Body.Close()
	if _, err := io.Copy(os.Stdout, response.Body); err != nil {
		log.Panic(err)
	}

	stop()
	fmt.Println(<-done)
	// Output:
	// ["2",null]
	// <nil>
}
