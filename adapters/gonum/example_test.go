package gonum_test

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/graph/simple"

	"github.com/nearsight/nearsight/adapters/gonum"
	"github.com/nearsight/nearsight/lca"
)

func Example() {
	g := simple.NewDirectedGraph()
	g.SetEdge(g.NewEdge(simple.Node(-1), simple.Node(2)))
	oracle, err := gonum.New(g)
	if err != nil {
		panic(err)
	}
	ctx, provider := context.Background(), lca.NewProvider()
	defer provider.Close()
	session, err := provider.Open(ctx, lca.Config{Oracle: oracle})
	if err != nil {
		panic(err)
	}
	partners, err := session.Match(ctx, []lca.Vertex{2})
	if err != nil {
		panic(err)
	}
	fmt.Println(g.Node(int64(partners[0].Vertex)))
	// Output: -1
}
