package dgraph_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

var facetEdge = dgraphtest.FacetEdge

// wantScores checks the list of v, and the weights and priorities in it as fmt prints them.
func wantScores(t *testing.T, g *dgraph.Graph, v lca.Vertex, scores string, neighbors ...lca.Vertex) {
	t.Helper()
	wantList(t, g, v, neighbors...)
	lists, err := g.ScoredNeighbors(t.Context(), []lca.Vertex{v})
	if err != nil {
		t.Fatal(err)
	}
	if got := fmt.Sprint(lists[0].Weights, lists[0].Priorities); got != scores {
		t.Errorf("%#x has the scores %s, want %s", v, got, scores)
	}
}

func TestFacetsOfEveryType(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p := db.Lease(t, 8), db.Predicate(t, reversible)
		var quads []string
		for i, facet := range []string{`2`, `-2.5`, `"0.123456789"`, `" 1e3 "`, `-0.0`, `9007199254740993`, `""`} {
			quads = append(quads, facetEdge(v[0], p, v[i+1], "score="+facet+", other=7"))
		}
		db.Set(t, quads...)
		g := open(t, db, "", "edge=%s&weight=score&default-weight=0.25", p)
		wantScores(t, g, v[0], "[2 -2.5 0.123456789 1000 0 9.007199254740992e+15 0.25] []", v[1:]...)
		wantScores(t, g, v[3], "[0.123456789] []", v[0])
		wantScores(t, open(t, db, "", "edge=%s&distance=score&default-weight=3&threshold=0", p), v[0], "[-2.5 0] []", v[2], v[5])
	})
}

func TestBadScoresNameTheEdge(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p := db.Lease(t, 5), db.Predicate(t, reversible)
		name, rank := db.Predicate(t, "string @index(exact)"), db.Predicate(t, "string")
		db.Set(t, facetEdge(v[2], p, v[3], "score=1"), facetEdge(v[2], p, v[4], "score=1"), value(v[0], name, "a\nb"), value(v[1], name, "c"))
		named := fmt.Sprintf("<%s> edge from %#x to %#x", p, v[0], v[1])
		for facet, phrase := range map[string]string{
			`other=1`: "`default-weight`", `score=""`: "`default-weight`", `score="heavy"`: `"heavy"`, `score=true`: `"true"`,
			`score=+Inf`: `"+Inf"`, `score="NaN"`: `"NaN"`, `score="0x10"`: `"0x10"`, `score="1e999"`: `"1e999"`, `score="1\n\"2"`: `"1\n\"2"`,
		} {
			db.Set(t, facetEdge(v[0], p, v[1], facet))
			g := open(t, db, "", "edge=%s&weight=score", p)
			wantError(t, neighborsError(t, g, v[0]), lca.ErrBadGraph, named, `"score"`, phrase)
			wantError(t, neighborsError(t, g, v[1]), lca.ErrBadGraph, named, phrase)
			// The bad lists are the canaries now, and must not fail other questions.
			wantScores(t, g, v[2], "[1 1] []", v[3], v[4])
		}
		wantError(t, neighborsError(t, open(t, db, "", "edge=%s&weight=score&key=%s", p, name), v[1]), lca.ErrBadGraph, `from "a\nb" (0x`)

		db.Set(t, value(v[3], rank, "high"), value(v[4], rank, "1.5"))
		g := open(t, db, "", "edge=%s&priority=%s", p, rank)
		for _, asked := range v[2:4] {
			wantError(t, neighborsError(t, g, asked), lca.ErrBadGraph, fmt.Sprintf(`<%s> of %#x is "high"`, rank, v[3]))
		}
		wantScores(t, g, v[4], "[] [-Inf]", v[2])
	})
}

func TestEachEndAloneSeesTheBestWeight(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v := db.Lease(t, 3)
		p, q, r := db.Predicate(t, reversible), db.Predicate(t, "[uid]"), db.Predicate(t, "uid @reverse")
		db.Set(t, facetEdge(v[0], p, v[1], "w=1"), facetEdge(v[1], p, v[0], "w=9"), facetEdge(v[0], r, v[1], "w=11"),
			facetEdge(v[0], q, v[1], "w=-3"), facetEdge(v[1], q, v[0], "w=4"), facetEdge(v[2], q, v[1], "w=5"))
		for parameters, want := range map[string]string{
			"edge=P&weight=w": "[9]", "edge=P&distance=w": "[1]", "edge=P&edge=R&weight=w": "[11]",
			"edge=P&symmetric=true&weight=w&threshold=5": "[9]", "edge=P&symmetric=true&distance=w": "[1]",
			"edge=P&inverse=Q&weight=w": "[9]", "edge=P&inverse=Q&distance=w": "[-3]", "edge=P&inverse=Q&edge=R&weight=w": "[11]",
		} {
			parameters = strings.NewReplacer("P", p, "Q", q, "R", r).Replace(parameters)
			for i := range 2 {
				wantScores(t, open(t, db, "", "%s", parameters), v[i], want+" []", v[1-i])
			}
		}
		g := open(t, db, "", "edge=%s&symmetric=true&weight=w", q)
		wantError(t, neighborsError(t, g, v[2]), lca.ErrInconsistent, fmt.Sprintf("from %#x to %#x", v[2], v[1]), "back")
	})
}

func TestAPriorityMakesAVertex(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p, rank := db.Lease(t, 4), db.Predicate(t, reversible), db.Predicate(t, "int")
		db.Set(t, edge(v[0], p, v[1]), value(v[2], rank, "-4"))
		g := open(t, db, "", "edge=%s&priority=%s", p, rank)
		if lists, err := g.ScoredNeighbors(t.Context(), v[2:3]); err != nil || lists[0].Priority != -4 {
			t.Errorf("got %v, %v, want the priority -4", lists, err)
		}
		if n, err := g.Count(t.Context()); n != 3 || err != nil {
			t.Errorf("got %d vertices, %v, want 3", n, err)
		}
		wantError(t, neighborsError(t, g, v[3]), lca.ErrUnknownVertex)
	})
}

func TestScoresStayAtTheSnapshot(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p, rank := db.Lease(t, 4), db.Predicate(t, reversible), db.Predicate(t, "float")
		db.Set(t, facetEdge(v[0], p, v[1], "w=1"), facetEdge(v[2], p, v[3], "w=1"), value(v[0], rank, "2"))
		parameters := fmt.Sprintf("edge=%s&weight=w&priority=%s", p, rank)
		g, unused := open(t, db, "", "%s", parameters), open(t, db, "", "%s", parameters)
		db.Set(t, facetEdge(v[0], p, v[1], "w=5"), value(v[0], rank, "6"))
		wantScores(t, g, v[1], "[1] [2]", v[0])
		wantScores(t, open(t, db, "", "%s", parameters), v[1], "[5] [6]", v[0])

		// Without its predicate, every vertex would seem to have no priority.
		db.Alter(t, &dgraphpb.Operation{DropAttr: rank})
		wantError(t, neighborsError(t, unused, v[1]), lca.ErrSnapshotExpired, "schema")
		db.Alter(t, &dgraphpb.Operation{Schema: "<" + rank + ">: float ."})
		wantError(t, neighborsError(t, g, v[2]), lca.ErrSnapshotExpired, rank, "vanished")
	})
}

func TestHiddenPriority(t *testing.T) {
	db := dgraphtest.Start(t, dgraphtest.Config{Users: map[string]string{"ann": "secret"}}).Database(t)
	p, rank := db.Predicate(t, reversible), db.Predicate(t, "int")
	db.Set(t, edge(1, p, 2), value(2, rank, "3"))
	options := dgraph.Options{Edges: []string{p}, Scores: scoring.Options{Priority: rank}, User: "ann", Password: "secret"}
	g, err := dgraph.New(t.Context(), db.Conn, options)
	if err != nil {
		t.Fatal(err)
	}
	wantScores(t, g, 1, "[] [3]", 2)
	db.Double.Hide("ann", rank)
	wantError(t, neighborsError(t, g, 1), lca.ErrSnapshotExpired)
	_, err = dgraph.New(t.Context(), db.Conn, options)
	wantError(t, err, lca.ErrBadGraph, "<"+rank+">", "hides it")
}

func TestBadScoreOptions(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		p := db.Predicate(t, reversible)
		for parameters, want := range map[string]struct {
			sentinel error
			phrase   string
		}{
			"sides=a,b":                                         {lca.ErrInvalidOptions, "does not need `sides`"},
			"weight=a&distance=b":                               {lca.ErrInvalidOptions, "not both"},
			"threshold=1":                                       {lca.ErrInvalidOptions, "`weight`"},
			"weight=a&threshold=NaN":                            {lca.ErrInvalidOptions, "finite"},
			"weight=a&weight=b":                                 {lca.ErrBadGraph, "repeated"},
			"weight=a>)+%7B+secret":                             {lca.ErrBadGraph, "cannot be a Dgraph facet"},
			"distance=$u":                                       {lca.ErrBadGraph, "cannot be a Dgraph facet"},
			"priority=a>+secret+<b":                             {lca.ErrBadGraph, "cannot be a Dgraph predicate"},
			"priority=expand":                                   {lca.ErrBadGraph, "keyword"},
			"priority=" + dgraphtest.UniqueName():               {lca.ErrBadGraph, ": float .`"},
			"priority=" + p:                                     {lca.ErrBadGraph, "both `edge` and `priority`"},
			"priority=" + db.Predicate(t, "[int]"):              {lca.ErrBadGraph, "holds one float, int"},
			"source=" + db.Predicate(t, "float"):                {lca.ErrBadGraph, "holds one string"},
			"same=" + db.Predicate(t, "[uid]"):                  {lca.ErrBadGraph, "has no @reverse"},
			"decisions=d":                                       {lca.ErrInvalidOptions, "`same` and `different`"},
			"where=a|b=1":                                       {lca.ErrBadGraph, "cannot be a Dgraph facet"},
			"where=a=x%0Ay":                                     {lca.ErrInvalidOptions, "printable"},
			"vertex-where=uid=1":                                {lca.ErrBadGraph, "keyword"},
			"vertex-where=" + p + "=1":                          {lca.ErrBadGraph, "holds edges"},
			"vertex-where=" + dgraphtest.UniqueName() + "=1":    {lca.ErrBadGraph, "no predicate"},
			"vertex-where=" + db.Predicate(t, "bool") + "=true": {lca.ErrBadGraph, ": bool @index(bool) .`"},
		} {
			_, err := dgraph.Open(t.Context(), "dgraph://"+db.Address+"?edge="+p+"&"+parameters, "")
			wantError(t, err, want.sentinel, want.phrase)
		}
		open(t, db, "", "edge=%s&sides=none", p)
	})
}

func TestFacetNamesStayText(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p := db.Lease(t, 2), db.Predicate(t, reversible)
		db.Set(t, facetEdge(v[0], p, v[1], "count=1, uid=2, as=3, orderdesc=4, é-x=5"))
		for name, want := range map[string]int{"count": 1, "uid": 2, "as": 3, "orderdesc": 4, "é-x": 5, "count,uid": 0, "gt(count,0)": 0, "count)#": 0} {
			g := open(t, db, "", "edge=%s&default-weight=0&weight=%s", p, url.QueryEscape(name))
			wantScores(t, g, v[1], fmt.Sprintf("[%d] []", want), v[0])
		}
	})
}

func TestFloatsKeepEveryDigit(t *testing.T) {
	floats := []float64{0.7999996, 0.9999996, 0.9999999, 0.1 + 0.2, -4.9e-7, 5.1e-7, 1.234567890123456e-200, 0, 123456789.1234567, -1.7e308}
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p, q, rank := db.Lease(t, len(floats)+3), db.Predicate(t, reversible), db.Predicate(t, "[uid]"), db.Predicate(t, "float")
		// Three hubs share the leaves, so that a sum over parents would show. The last has no floats.
		hubs, leaves := v[:3], v[3:]
		var quads []string
		for i, leaf := range leaves {
			for h, facet := range []string{fmt.Sprintf("w=%.17e", floats[i]), "w=0.25", []string{"w=1", `w="2.5"`}[i%2]} {
				quads = append(quads, facetEdge(hubs[h], p, leaf, facet), facetEdge(hubs[h], q, leaf, "w=-1.75e308"), facetEdge(leaf, q, hubs[h], facet))
			}
			quads = append(quads, value(leaf, rank, fmt.Sprint(floats[i])))
		}
		db.Set(t, quads...)
		for _, edges := range []string{p, q + "&symmetric=true"} {
			g := open(t, db, "", "edge=%s&weight=w&priority=%s", edges, rank)
			lists, err := g.ScoredNeighbors(t.Context(), v)
			if err != nil || !slices.Equal(lists[0].Weights, floats) || !slices.Equal(lists[0].Priorities, floats) {
				t.Fatalf("got %v, %v, want %v", lists, err, floats)
			}
			for i, list := range lists[3:] {
				if list.Weights[0] != floats[i] || list.Priority != floats[i] {
					t.Errorf("got %+v, want %v", list, floats[i])
				}
			}
			wantSameInBulk(t, g)
		}
		wantList(t, open(t, db, "", "edge=%s&weight=w&threshold=0.8", p), hubs[0], leaves[1], leaves[2], leaves[8])
	})
}

func TestFloatsOfAnExactServerThatHidesItsVersion(t *testing.T) {
	db := startPath(t, dgraphtest.Config{Version: "v25.4.0"})
	db.Set(t, facetEdge(1, "link", 2, "w=0.123456"), facetEdge(1, "link", 3, "w=1.0"), facetEdge(2, "link", 3, "w=0.654321"))
	g, err := dgraph.New(t.Context(), withoutVersion{db.Conn}, dgraph.Options{Edges: []string{"link"}, Scores: scoring.Options{Weight: "w"}})
	if err != nil {
		t.Fatal(err)
	}
	lists, err := g.ScoredNeighbors(t.Context(), []lca.Vertex{1, 2})
	if err != nil || fmt.Sprint(lists[0].Weights, lists[1].Weights) != "[0.123456 1] [0.123456 0.654321]" {
		t.Errorf("got %v, %v", lists, err)
	}
}

func TestPrioritiesMayBeTimesAndLowestFirst(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p, when := db.Lease(t, 3), db.Predicate(t, reversible), db.Predicate(t, "datetime")
		db.Set(t, edge(v[0], p, v[1]), edge(v[0], p, v[2]), value(v[1], when, "1970-01-01T01:01:00.5+01:00"))
		wantScores(t, open(t, db, "", "edge=%s&priority=%s", p, when), v[0], "[] [60.5 -Inf]", v[1], v[2])
		wantScores(t, open(t, db, "", "edge=%s&priority=-%s", p, when), v[0], "[] [-60.5 -Inf]", v[1], v[2])
	})
}

func TestScoresCostNoRequest(t *testing.T) {
	db := dgraphtest.Start(t, dgraphtest.Config{}).Database(t)
	p, rank := db.Predicate(t, reversible), db.Predicate(t, "int")
	db.Set(t, facetEdge(1, p, 2, "w=1"), facetEdge(2, p, 1, "w=2"), facetEdge(3, p, 4, "w=1"), facetEdge(4, p, 3, "w=1"), value(2, rank, "3"))
	for _, parameters := range []string{"", "&weight=w&priority=" + rank, "&symmetric=true&weight=w&threshold=1&priority=" + rank} {
		db.Double.TakeCalls()
		g := open(t, db, "", "edge=%s%s", p, parameters)
		wantList(t, g, 1, 2)
		wantList(t, g, 3, 4)
		if calls := db.Double.TakeCalls(); len(calls) != 3+2 {
			t.Errorf("%q took %d requests, want 3 to open and 1 for each list", parameters, len(calls))
		}
	}
}

func TestInfoSplitsARequestThatIsTooLarge(t *testing.T) {
	db := dgraphtest.Start(t, dgraphtest.Config{}).Database(t)
	p := db.Predicate(t, reversible)
	for v := range lca.Vertex(50) {
		db.Set(t, facetEdge(v+1, p, v+2, fmt.Sprint("w=", v)))
	}
	g := open(t, db, "", "edge=%s&weight=w&threshold=10", p)
	db.Double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		if strings.Count(call.Request.GetVars()["$u"], ",") > 10 {
			return nil, status.Error(codes.ResourceExhausted, "message larger than max")
		}
		return nil, nil
	})
	want := lca.Info{Vertices: 51, Edges: 40, MaxDegree: 2, Weights: lca.WeightInfo{Kind: lca.Weights, Min: 10, Max: 49, Dropped: 10}}
	if got, err := g.Info(t.Context()); got != want || err != nil {
		t.Errorf("got %+v, %v, want %+v", got, err, want)
	}
}

// storeScoredTwin gives the edges random weights that agree in six decimals, and the vertices random priorities.
func storeScoredTwin(t *testing.T, db *dgraphtest.Database, uids []lca.Vertex) twin {
	p, rank := db.Predicate(t, reversible), db.Predicate(t, "int")
	random, stored := rand.New(rand.NewPCG(3, 4)), map[[2]lca.Vertex]bool{}
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: lca.Weights, Priorities: true})
	var quads []string
	for _, e := range randomEdges(uids) {
		if weight := 0.999999 + random.Float64()/3e6; !stored[e] {
			stored[e] = true
			b.AddWeightedEdge(e[0], e[1], weight)
			quads = append(quads, facetEdge(e[0], p, e[1], fmt.Sprintf("w=%v", weight)))
		}
	}
	for _, v := range uids {
		priority := random.IntN(100)
		b.SetPriority(v, float64(priority))
		quads = append(quads, value(v, rank, fmt.Sprint(priority)))
	}
	db.Set(t, quads...)
	graph, err := b.Build(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return twin{p, fmt.Sprintf("dgraph://%s?edge=%s&weight=w&priority=%s", db.Address, p, rank), graph, uids}
}
