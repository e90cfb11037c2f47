package memory_test

import (
	"context"
	"fmt"
	"log"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

func ExampleFromEdges() {
	graph := memory.FromEdges([][2]lca.Vertex{{1, 2}, {3, 2}, {2, 1}}, 9)
	lists, err := graph.Neighbors(context.Background(), []lca.Vertex{2, 9})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(lists)
	// Output: [[1 3] []]
}

func ExampleFromMap() {
	graph := memory.FromMap(map[int][]int{1: {2, 3}, 2: {1}, 9: nil})
	fmt.Println(graph.Neighbors(context.Background(), []lca.Vertex{1, 3, 9}))
	// Output: [[2 3] [1] []] <nil>
}

func ExampleFromLabeledMap() {
	ctx := context.Background()
	graph, err := memory.FromLabeledMap(map[string][]string{"alice": {"bob"}, "carol": nil})
	if err != nil {
		log.Fatal(err)
	}
	vertices, err := graph.Resolve(ctx, []string{"bob", "carol"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(graph.Degrees(ctx, vertices))
	// Output: [1 0] <nil>
}

func ExampleBuilder_SetScores() {
	ctx := context.Background()
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights})
	b.SetThreshold(0.5)
	b.AddWeightedEdge(1, 2, 0.6)
	b.AddWeightedEdge(2, 1, 0.9)
	b.AddWeightedEdge(1, 3, 0.2)
	graph, err := b.Build(ctx)
	if err != nil {
		log.Fatal(err)
	}
	lists, err := graph.ScoredNeighbors(ctx, []lca.Vertex{1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(lists[0].Neighbors, lists[0].Weights)
	// Output: [2] [0.9]
}

func ExampleBuilder() {
	ctx := context.Background()
	var b memory.Builder
	b.AddLabeledEdge("alice", "bob")
	b.AddLabeledVertex("carol")
	graph, err := b.Build(ctx)
	if err != nil {
		log.Fatal(err)
	}
	alice, _ := lca.ParseVertex("alice")
	friends, err := graph.AppendNeighbors(nil, alice)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(graph.Labels(ctx, friends))
	// Output: [bob] <nil>
}
