package dgraph_test

import (
	"bytes"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

func pick(v []lca.Vertex, positions ...int) (picked []lca.Vertex) {
	for _, i := range positions {
		picked = append(picked, v[i])
	}
	return picked
}

func wantVertices(t *testing.T, g *dgraph.Graph, want ...lca.Vertex) {
	t.Helper()
	if got, err := g.Vertices(t.Context(), 0, 100); err != nil || !slices.Equal(got, want) {
		t.Errorf("got the vertices %#x, %v, want %#x", got, err, want)
	}
	wantSameInBulk(t, g)
}

func TestWhereOnFacetsOfEveryType(t *testing.T) {
	const tricky = `a") OR ge(<f>, "\`
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p := db.Lease(t, 9), db.Predicate(t, reversible)
		var quads []string
		for i, facet := range []string{`f=2`, `f=2.0`, `f=0.7999996`, `f=-1`, `f=true`, `f="Oslo"`, fmt.Sprintf("f=%q", tricky), `g=1`} {
			quads = append(quads, facetEdge(v[0], p, v[i+1], fmt.Sprintf("%s, w=0.%d234567", facet, i)))
		}
		db.Set(t, quads...)
		for conditions, kept := range map[string][]int{
			"f=2": {1, 2}, "f=2.0": {1, 2}, "f>=0.8&f<9": {1, 2}, "f<0.8": {3, 4}, "f>-1.5&f<=1.5": {3, 4}, "f=true": {5}, "f=Oslo": {6},
			"f=" + tricky: {7}, "f=": {8}, "f!=": {1, 2, 3, 4, 5, 6, 7}, "f!=2": {3, 4, 5, 6, 7, 8}, "f=$u": nil,
		} {
			g := open(t, db, "", "edge=%s&weight=w&%s", p, url.Values{"where": strings.Split(conditions, "&")}.Encode())
			t.Log(conditions)
			wantList(t, g, v[0], pick(v, kept...)...)
			wantVertices(t, g, v...)
			wantError(t, neighborsError(t, g, v[8]+1e6), lca.ErrUnknownVertex)
		}
	})
}

func TestVertexWhere(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p := db.Lease(t, 6), db.Predicate(t, reversible)
		city, age := db.Predicate(t, "string @index(exact)"), db.Predicate(t, "int @index(int)")
		db.Set(t, edge(v[0], p, v[1]), edge(v[2], p, v[0]), edge(v[2], p, v[3]), edge(v[0], p, v[4]),
			value(v[0], city, "Oslo"), value(v[1], city, "Oslo"), value(v[2], city, `"){ x`), value(v[3], city, "Oslo"), value(v[5], city, "Oslo"),
			value(v[0], age, "30"), value(v[1], age, "9"), value(v[2], age, "40"))
		for conditions, kept := range map[string][]int{
			"C=Oslo": {0, 1, 3}, `C="){ x`: {2}, "C!=Oslo": {2, 4}, "C=": {4}, "A>=10": {0, 2}, "C=Oslo&A<10": {1},
		} {
			conditions = strings.NewReplacer("C", city, "A", age).Replace(conditions)
			wantVertices(t, open(t, db, "", "edge=%s&%s", p, url.Values{"vertex-where": strings.Split(conditions, "&")}.Encode()), pick(v, kept...)...)
		}
		g := open(t, db, "", "edge=%s&vertex-where=%s=Oslo", p, city)
		wantList(t, g, v[0], v[1])
		wantList(t, g, v[3])
		for _, outsider := range pick(v, 2, 5) {
			wantError(t, neighborsError(t, g, outsider), lca.ErrUnknownVertex, "`vertex-where`")
		}
	})
}

func TestVertexWhereRefusesAnIndexThatMissesTheValue(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p := db.Lease(t, 2), db.Predicate(t, reversible)
		db.Set(t, edge(v[0], p, v[1]))
		for _, c := range []struct {
			index, value string
			found        bool
		}{{"fulltext", "IT", false}, {"term", "+", false}, {"term", "IT", true}, {"fulltext, hash", "IT", true}, {"term, exact", "+", true}} {
			code := db.Predicate(t, "string @index("+c.index+")")
			db.Set(t, value(v[0], code, c.value))
			parameters := url.Values{"edge": {p}, "vertex-where": {code + "=" + c.value}}.Encode()
			if c.found {
				wantVertices(t, open(t, db, "", "%s", parameters), v[0])
				continue
			}
			_, err := dgraph.Open(t.Context(), "dgraph://"+db.Address+"?"+parameters, "")
			wantError(t, err, lca.ErrBadGraph, "@index("+c.index+", exact)")
		}
	})
}

func TestADeletedNodeIsNoVertex(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p, key := db.Lease(t, 4), db.Predicate(t, reversible), db.Predicate(t, "int @index(int)")
		rider, driver := dgraphtest.UniqueName(), dgraphtest.UniqueName()
		setType(t, db, rider, v[0])
		setType(t, db, driver, v[1], v[3])
		// v[2] is what a deletion leaves: the edge that points to it.
		db.Set(t, edge(v[0], p, v[1]), edge(v[0], p, v[2]), value(v[0], key, "0"), value(v[1], key, "1"), value(v[3], key, "3"))
		for _, parameters := range []string{"type=" + rider + "&type=" + driver, "key=" + key} {
			g := open(t, db, "", "edge=%s&%s", p, parameters)
			wantList(t, g, v[0], v[1])
			wantError(t, neighborsError(t, g, v[2]), lca.ErrUnknownVertex)
			wantVertices(t, g, v[0], v[1], v[3])
		}

		unused := db.Predicate(t, reversible)
		for parameters, want := range map[string]string{
			"type=" + driver: "give `type` for each", "where=f=1": "by `where`", "type=" + rider + "&type=" + driver: "",
		} {
			var log bytes.Buffer
			ctx := hclog.WithContext(t.Context(), hclog.New(&hclog.LoggerOptions{Output: &log}))
			g, err := dgraph.Open(ctx, "dgraph://"+db.Address+"?edge="+unused+"&edge="+p+"&"+parameters, "")
			if err != nil {
				t.Fatal(err)
			}
			if !strings.HasPrefix(parameters, "where") {
				wantList(t, g, v[3])
			}
			wantSameInBulk(t, g.(*dgraph.Graph))
			if got := log.String(); strings.Count(got, "every edge was filtered away") != min(1, len(want)) || !strings.Contains(got, want) {
				t.Errorf("%s logged %q, want %q", parameters, got, want)
			}
			g.(*dgraph.Graph).Close()
		}
	})
}

func TestDecisionsAndSources(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p, source := db.Lease(t, 6), db.Predicate(t, reversible), db.Predicate(t, "string")
		same, different := db.Predicate(t, reversible), db.Predicate(t, reversible)
		db.Set(t, facetEdge(v[0], p, v[1], "w=1"), facetEdge(v[4], p, v[5], "w=1"), edge(v[2], same, v[0]), edge(v[0], same, v[0]),
			value(v[0], source, "crm"), value(v[1], source, `a"b`), value(v[3], source, "web"))
		parameters := fmt.Sprintf("edge=%s&weight=w&same=%s&different=%s&source=%s", p, same, different, source)
		before := open(t, db, "", "%s", parameters)
		db.Set(t, edge(v[0], different, v[1]))
		g := open(t, db, "", "%s", parameters)
		lists, err := g.ScoredNeighbors(t.Context(), v[:3])
		want := []lca.ScoredList{
			{Neighbors: v[1:2], Weights: []float64{1}, Sources: []string{`a"b`}, Source: "crm", Same: v[2:3], Different: v[1:2]},
			{Neighbors: v[:1], Weights: []float64{1}, Sources: []string{"crm"}, Source: `a"b`, Different: v[:1]},
			{Same: v[:1]},
		}
		if fmt.Sprint(lists) != fmt.Sprint(want) {
			t.Errorf("got %v, %v, want %v", lists, err, want)
		}
		wantVertices(t, g, v...)
		a, err := g.ReadAll(t.Context(), unbounded)
		if want := `[[0 2] [2 0]] [[0 1] [1 0]] [crm a"b  web  ]`; err != nil || fmt.Sprint(a.Same, a.Different, a.Sources) != want {
			t.Errorf("got %+v, %v, want %s", a, err, want)
		}

		if db.Double != nil { // Rare decisions, or none, cost no request after the first list.
			wantList(t, before, v[1], v[0])
			db.Double.TakeCalls()
			wantList(t, before, v[4], v[5])
			if calls := db.Double.TakeCalls(); len(calls) != 1 {
				t.Errorf("a list took %d requests", len(calls))
			}
			db.Double.Lose("~"+different, v[1])
			wantError(t, bulkError(t, open(t, db, "", "%s", parameters)), lca.ErrInconsistent)
		}
	})
}
