package host_test

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/url"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/nearsight/nearsight/adapters/nsx"
	"github.com/nearsight/nearsight/lca"
)

// recordTables are the three tables of a graph with every kind of score. A pair holds its lesser label first.
type recordTables struct {
	sided     bool
	vertices  map[string]recordRow
	weights   map[[2]string]int
	decisions map[[2]string]lca.Decision
}

type recordRow struct{ rank, source string }

func newRecordTables(r *rand.Rand, sided bool) recordTables {
	d := recordTables{sided, map[string]recordRow{}, map[[2]string]int{}, map[[2]string]lca.Decision{}}
	for range 60 {
		d.edit(r, 6)
	}
	return d
}

// save writes the tables and returns their URL. With sides, those are the sources.
func (d recordTables) save(t *testing.T) string {
	vertices, edges, decisions := "id,rank,origin\nl:ranked,1,x\n", "a,b,score\n", "a,b,decision\n"
	for v, row := range d.vertices {
		vertices += fmt.Sprintf("%s,%s,%s\n", v, row.rank, row.source)
	}
	for pair, weight := range d.weights {
		if d.sided {
			pair = [2]string{pair[0][len("l:"):], pair[1][len("r:"):]}
		}
		edges += fmt.Sprintf("%s,%s,%d\n", pair[0], pair[1], weight)
	}
	for pair, decision := range d.decisions {
		decisions += fmt.Sprintf("%s,%s,%s\n", pair[0], pair[1], decision)
	}
	options := url.Values{
		"weight": {"score"}, "threshold": {"3"}, "priority": {"-rank"}, "sides": {"l,r"},
		"vertices": {writeFile(t, "vertices.csv", vertices)},
	}
	if !d.sided {
		options.Set("sides", "none")
		options.Set("source", "origin")
		options.Set("decisions", writeFile(t, "decisions.csv", decisions))
	}
	return "file://" + writeFile(t, "pairs.csv", edges) + "?" + options.Encode()
}

// edit makes a random change to the tables, and returns it as an edit.
func (d recordTables) edit(r *rand.Rand, vertices int) lca.Edit {
	u, v, score := fmt.Sprint("l:", r.IntN(vertices)), fmt.Sprint("r:", r.IntN(vertices)), r.IntN(10)
	pair, one := [2]string{u, v}, []string{u, v}[r.IntN(2)]
	row := d.vertices[one]
	switch kind := r.IntN(12); {
	case kind == 0:
		delete(d.vertices, one)
		maps.DeleteFunc(d.weights, func(p [2]string, _ int) bool { return p[0] == one || p[1] == one })
		maps.DeleteFunc(d.decisions, func(p [2]string, _ lca.Decision) bool { return p[0] == one || p[1] == one })
		return lca.RemoveVertex(one)
	case kind == 1:
		delete(d.weights, pair)
		return lca.RemoveEdge(u, v)
	case kind == 2:
		d.vertices[one] = recordRow{fmt.Sprint(score), row.source}
		return lca.SetPriority(one, float64(score))
	case kind <= 4 && !d.sided:
		d.vertices[one] = recordRow{row.rank, fmt.Sprint("s", score%3)}
		return lca.SetSource(one, d.vertices[one].source)
	case kind == 5 && !d.sided:
		delete(d.decisions, pair)
		return lca.Decide(u, v, "")
	case kind == 6 && !d.sided:
		d.add(u, v)
		d.decisions[pair] = []lca.Decision{lca.Same, lca.Different}[score%2]
		return lca.Decide(u, v, d.decisions[pair])
	}
	d.add(u, v)
	d.weights[pair] = score
	return lca.SetWeightedEdge(u, v, float64(score))
}

func (d recordTables) add(vertices ...string) {
	for _, v := range vertices {
		if _, has := d.vertices[v]; !has {
			d.vertices[v] = recordRow{}
		}
	}
}

// everything is all that a session shows of its graph, with the answers to some questions.
type everything struct {
	labels  []string
	lists   string
	answers []lca.Answers
}

func everythingIn(t *testing.T, session *lca.Session) everything {
	vertices := must(session.Vertices(t.Context(), 0, 1000))
	o := everything{labels: must(session.Labels(t.Context(), vertices)), lists: fmt.Sprint(must(session.ScoredNeighbors(t.Context(), vertices)))}
	queries := []lca.Query{
		lca.NewQuery(lca.Match), lca.NewQuery(lca.Members, lca.Cut(4)), lca.NewQuery(lca.Cluster, lca.Cut(4), lca.Single, lca.OnePerSource(true)),
	}
	if !session.Scores().Decisions { // These cannot honour them.
		queries = append(queries, lca.NewQuery(lca.MIS), lca.NewQuery(lca.Color), lca.NewQuery(lca.Cluster))
	}
	for _, query := range queries {
		o.answers = append(o.answers, must(session.Ask(t.Context(), query, vertices)))
	}
	return o
}

func TestWithEqualsReallyEditingEveryTable(t *testing.T) {
	plugin, local := launch(t), inProcess(t)
	var indexAnswered, indexRefused int
	for seed := range uint64(60) {
		r := rand.New(rand.NewPCG(seed, 2))
		tables := newRecordTables(r, seed%2 == 0)
		graph, index := tables.save(t), filepath.Join(t.TempDir(), "pairs.nsx")
		var edits []lca.Edit
		for range 1 + r.IntN(1+int(seed%3)*12) {
			edits = append(edits, tables.edit(r, 7))
		}
		want := everythingIn(t, open(t, local, lca.Config{Graph: tables.save(t), Seed: seed}))
		must(0, nsx.Write(t.Context(), index, open(t, local, lca.Config{Graph: graph})))
		lent := must(nsx.Open(t.Context(), index, ""))
		t.Cleanup(func() { must(0, lent.Close()) })
		for _, c := range []struct {
			name    string
			isIndex bool
			base    *lca.Session
		}{
			{"in process", false, open(t, local, lca.Config{Graph: graph, Seed: seed})},
			{"plugin", false, open(t, plugin, lca.Config{Graph: graph, Seed: seed, Strategy: lca.Whole})},
			{"index", true, open(t, local, lca.Config{Graph: index, Seed: seed})},
			{"lent index", true, open(t, plugin, lca.Config{Oracle: lent, Seed: seed})},
		} {
			before := everythingIn(t, c.base)
			edited, _, err := c.base.With(t.Context(), edits...)
			switch {
			case c.isIndex && errors.Is(err, lca.ErrInvalidOptions):
				wantError(t, err, "an index does not keep", lca.ErrInvalidOptions)
				indexRefused++
				continue
			case err != nil:
				t.Fatalf("seed %d, %s: %v", seed, c.name, err)
			case c.isIndex:
				indexAnswered++
			}
			if got := everythingIn(t, edited); !reflect.DeepEqual(got, want) {
				t.Errorf("seed %d, %s: the edits %v give\n%v, want\n%v", seed, c.name, edits, got, want)
			}
			if !reflect.DeepEqual(everythingIn(t, c.base), before) {
				t.Errorf("seed %d, %s: the edits changed another caller's answers", seed, c.name)
			}
			must(0, edited.Close())
		}
	}
	if indexAnswered < 20 || indexRefused < 20 {
		t.Errorf("an index answered %d times and refused %d", indexAnswered, indexRefused)
	}
}
