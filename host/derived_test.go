package host_test

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/lca"
)

// pairTable is a table of scored pairs between two sides. An empty score is the default weight.
type pairTable map[[2]int]string

const pairSide = 12

// save writes the table, in which each vertex has a row that fails the threshold, and returns its URL.
func (p pairTable) save(t *testing.T, vertices int) string {
	text := "a,b,score\n"
	for v := range vertices {
		text += fmt.Sprintf("%d,%d,0\n", v, v)
	}
	for pair, score := range p {
		text += fmt.Sprintf("%d,%d,%s\n", pair[0], pair[1], score)
	}
	return "file://" + writeFile(t, "pairs.csv", text) + "?weight=score&threshold=3&default-weight=5&sides=l,r"
}

// edit makes a random change to the table, and returns it as an edit.
func (p pairTable) edit(r *rand.Rand, vertices int) lca.Edit {
	pair, score := [2]int{r.IntN(vertices), r.IntN(vertices)}, r.IntN(10)
	u, v := fmt.Sprint("l:", pair[0]), fmt.Sprint("r:", pair[1])
	switch r.IntN(5) {
	case 0:
		delete(p, pair)
		return lca.RemoveEdge(u, v)
	case 1:
		p[pair] = ""
		return lca.AddEdge(u, v)
	}
	p[pair] = fmt.Sprint(score)
	return lca.SetWeightedEdge(u, v, float64(score))
}

func solveAll(t *testing.T, session *lca.Session) (all []lca.Answers) {
	vertices := must(session.Vertices(t.Context(), 0, 1000))
	for _, query := range []lca.Query{
		lca.NewQuery(lca.MIS), lca.NewQuery(lca.MIS, lca.Weak), lca.NewQuery(lca.Match), lca.NewQuery(lca.Color), lca.NewQuery(lca.Members),
		lca.NewQuery(lca.Members, lca.Cut(4)), lca.NewQuery(lca.Cluster, lca.Cut(4), lca.Single, lca.OnePerSource(true)),
	} {
		all = append(all, must(session.Ask(t.Context(), query, vertices)))
	}
	return all
}

func TestWithEqualsReallyEditing(t *testing.T) {
	plugin, local := launch(t), inProcess(t)
	for seed := range uint64(12) {
		r, table := rand.New(rand.NewPCG(seed, 1)), pairTable{}
		for range 40 {
			table.edit(r, pairSide)
		}
		graph, table := table.save(t, pairSide), maps.Clone(table)
		edits := []lca.Edit{lca.AddVertex(fmt.Sprint("l:", pairSide)), lca.AddVertex(fmt.Sprint("r:", pairSide))}
		for range 1 + r.IntN(12) {
			edits = append(edits, table.edit(r, pairSide+1))
		}
		want := solveAll(t, open(t, local, lca.Config{Graph: table.save(t, pairSide+1), Seed: seed}))
		for name, base := range map[string]*lca.Session{
			"in process": open(t, local, lca.Config{Graph: graph, Seed: seed}),
			"plugin":     open(t, plugin, lca.Config{Graph: graph, Seed: seed, Strategy: lca.Whole}),
			"lent":       open(t, plugin, lca.Config{Oracle: must(adapters.Open(t.Context(), graph, "")), Seed: seed}),
		} {
			before := solveAll(t, base)
			edited, touched, err := base.With(t.Context(), edits...)
			if err != nil {
				t.Fatal(err)
			}
			if seed == 0 && name == "plugin" {
				kill(t, plugin)
			}
			if !reflect.DeepEqual(solveAll(t, edited), want) || !reflect.DeepEqual(solveAll(t, base), before) {
				t.Errorf("seed %d, %s: the answers with the edits, or those without, are wrong", seed, name)
			}
			var all []lca.Change
			for changes, err := range edited.AllChanges(t.Context(), lca.NewQuery(lca.Match), base) {
				all = append(all, must(changes, err)...)
			}
			if got := must(edited.Changes(t.Context(), lca.NewQuery(lca.Match), base, touched)); !reflect.DeepEqual(got, all) {
				t.Errorf("seed %d, %s: the touched vertices give the changes %v, want %v", seed, name, got, all)
			}
			_, _, err = base.With(t.Context(), lca.SetWeightedEdge("l:1", "l:2", 9))
			wantError(t, err, "one side", lca.ErrInvalidOptions)
			must(0, base.Close())
			_, err = edited.MIS(t.Context(), touched)
			wantError(t, err, "", lca.ErrClosed)
			must(0, edited.Close())
		}
	}
}

func TestWithSharesTheCachedLists(t *testing.T) {
	graph := randomGraph(200)
	var read atomic.Int64
	base := open(t, launch(t), lca.Config{Strategy: lca.Local, Oracle: oracleFunc(func(ctx context.Context, vertices []lca.Vertex) ([][]lca.Vertex, error) {
		read.Add(int64(len(vertices)))
		return graph.Neighbors(ctx, vertices)
	})})
	for range 2 {
		read.Store(0)
		edited, _, err := base.With(t.Context(), lca.AddEdge(1, 2))
		must(must(edited, err).MIS(t.Context(), upTo(200)))
		must(0, edited.Close())
	}
	if must(base.MIS(t.Context(), upTo(200))); read.Load() != 0 {
		t.Errorf("%d lists were read again", read.Load())
	}
}

func TestLatestFollowsAFile(t *testing.T) {
	plugin := launch(t)
	for _, provider := range []lca.LCAProvider{plugin, inProcess(t)} {
		path := writeFile(t, "edges.txt", "1 2\n")
		first := open(t, provider, lca.Config{Graph: path})
		if must(first.Latest(t.Context())) != first {
			t.Error("an unchanged graph got a new session")
		}
		must(0, os.WriteFile(path, []byte("1 3\n"), 0o600))
		latest := must(first.Latest(t.Context()))
		must(0, first.Close())
		kill(t, plugin)
		if got := must(latest.Neighbors(t.Context(), []lca.Vertex{1})); !slices.Equal(got[0], []lca.Vertex{3}) {
			t.Errorf("got %v", got)
		}
		must(0, latest.Close())
		must(plugin.Open(t.Context(), lca.Config{Graph: path})) // This starts a plugin for the next round.
	}
}
