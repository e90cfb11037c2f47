package lca_test

import (
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/nearsight/nearsight/lca"
)

// One question may settle a cluster while another's chain is passing through it.
func TestConcurrentLinkageQuestionsAgreeWithTheWholeGraph(t *testing.T) {
	const n, askers = 400, 8
	for seed := range uint64(8) {
		r := rand.New(rand.NewPCG(seed, 0))
		g := randomRecords(r)
		for g.n = n; len(g.weights) < 3*n; {
			u := r.Uint64N(n - 8)
			g.weights[pair{u, u + 1 + r.Uint64N(8)}] = pick(r, someScores)
		}
		stored, q, all := g.build(), g.randomQuery(r), firstVertices(n)
		want := ask(t, open(t, lca.Config{Oracle: stored, Strategy: lca.Whole, Seed: *q.Seed}), q, all).Clusters
		session := open(t, lca.Config{Oracle: listsOnly{stored, stored, stored}, Strategy: lca.Local, Seed: *q.Seed})
		var wg sync.WaitGroup
		for range askers {
			order := r.Perm(n)
			wg.Go(func() {
				for _, v := range order {
					if got, err := session.Ask(t.Context(), q, all[v:v+1]); err != nil || !slices.Equal(got.Clusters[0], want[v]) {
						t.Errorf("seed %d: %d is in %v, want %v: %v", seed, v, got.Clusters, want[v], err)
						return
					}
				}
			})
		}
		wg.Wait()
	}
}
