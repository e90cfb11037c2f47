// Command pairing pairs off the players in a lobby, closest ratings first, as they come and go. After
// each event it prints only the pairs that change, and computes only the answers near that event.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/lca"
)

// widestGap is the greatest difference in rating at which two players can be paired.
const widestGap = 100

// An event is a player who joins with a rating, or leaves.
type event struct {
	player lca.Vertex
	rating float64
	leaves bool
}

var events = []event{
	{player: 1, rating: 1500}, {player: 2, rating: 1580}, {player: 3, rating: 1900}, {player: 4, rating: 1950},
	{player: 5, rating: 1670}, {player: 6, rating: 1510}, {player: 1, leaves: true}, {player: 3, leaves: true},
}

func main() {
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	provider := lca.NewProvider()
	defer provider.Close()

	var empty memory.Builder
	empty.SetScores(lca.Scores{Edges: lca.Distances})
	graph, err := empty.Build(ctx)
	if err != nil {
		return err
	}
	before, err := provider.Open(ctx, lca.Config{Oracle: graph})
	if err != nil {
		return err
	}
	ratings := map[lca.Vertex]float64{}
	for _, e := range events {
		// The old graph stays as it is, so the session on it does too.
		var touched []lca.Vertex
		if graph, touched, err = graph.Apply(ctx, e.edits(ratings)...); err != nil {
			return err
		}
		after, err := provider.Open(ctx, lca.Config{Oracle: graph})
		if err != nil {
			return err
		}
		changes, err := after.Changes(ctx, lca.NewQuery(lca.Match), before, touched)
		if err != nil {
			return err
		}
		fmt.Println(e)
		for _, c := range changes {
			printPair("part", c.Vertex, c.Old)
		}
		for _, c := range changes {
			printPair("play", c.Vertex, c.New)
		}
		before.Close()
		before = after
	}
	return nil
}

// edits records the event in ratings, and returns what it does to the graph.
func (e event) edits(ratings map[lca.Vertex]float64) []memory.Edit {
	if e.leaves {
		delete(ratings, e.player)
		return []memory.Edit{memory.RemoveVertex(e.player)}
	}
	edits := []memory.Edit{memory.AddVertex(e.player)}
	for other, rating := range ratings { // A large lobby would keep them sorted.
		if gap := math.Abs(rating - e.rating); gap <= widestGap {
			edits = append(edits, memory.SetWeightedEdge(e.player, other, gap))
		}
	}
	ratings[e.player] = e.rating
	return edits
}

func (e event) String() string {
	if e.leaves {
		return fmt.Sprintf("player %d leaves", e.player)
	}
	return fmt.Sprintf("player %d joins, rated %v", e.player, e.rating)
}

// printPair prints a pair once, although both its players are among the changes. The answer is nil
// for a player who is not in the lobby.
func printPair(verb string, player lca.Vertex, a *lca.Answer) {
	if a != nil && a.Partner.Matched && player < a.Partner.Vertex {
		fmt.Printf("  %d and %d %s\n", player, a.Partner.Vertex, verb)
	}
}
