package dgraph_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/hashicorp/go-hclog"

	"github.com/nearsight/nearsight/adapters"
	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/adapters/oracletest"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

var (
	edge  = dgraphtest.Edge
	value = dgraphtest.Value
)

const reversible = "[uid] @reverse"

// open opens a graph by URL. The parameters are formatted with the arguments.
func open(t testing.TB, db *dgraphtest.Database, snapshot, parameters string, args ...any) *dgraph.Graph {
	t.Helper()
	quiet := hclog.WithContext(t.Context(), hclog.NewNullLogger())
	oracle, err := adapters.Open(quiet, "dgraph://"+db.Address+"?"+fmt.Sprintf(parameters, args...), snapshot)
	if err != nil {
		t.Fatal(err)
	}
	g := oracle.(*dgraph.Graph)
	t.Cleanup(func() { g.Close() })
	return g
}

// setType gives nodes a type until the test ends.
func setType(t testing.TB, db *dgraphtest.Database, name string, nodes ...lca.Vertex) {
	quads := make([]string, len(nodes))
	for i, v := range nodes {
		quads[i] = value(v, "dgraph.type", name)
	}
	db.Set(t, quads...)
	t.Cleanup(func() { db.Delete(t, quads...) })
}

// wantError checks that an error is one line with the sentinel and the phrases.
func wantError(t *testing.T, err, sentinel error, phrases ...string) {
	t.Helper()
	if !errors.Is(err, sentinel) || strings.Contains(err.Error(), "\n") {
		t.Fatalf("got the error %v, want one line that wraps %q", err, sentinel)
	}
	for _, phrase := range phrases {
		if !strings.Contains(err.Error(), phrase) {
			t.Errorf("the error %q lacks %q", err, phrase)
		}
	}
}

func wantList(t *testing.T, g lca.Oracle, v lca.Vertex, want ...lca.Vertex) {
	t.Helper()
	lists, err := g.Neighbors(t.Context(), []lca.Vertex{v})
	if err != nil {
		t.Fatal(err)
	}
	if got := slices.Compact(slices.Sorted(slices.Values(lists[0]))); !slices.Equal(got, want) {
		t.Errorf("%#x lists %#x, want %#x", v, got, want)
	}
}

func neighborsError(t *testing.T, g lca.Oracle, vertices ...lca.Vertex) error {
	_, err := g.Neighbors(t.Context(), vertices)
	return err
}

// A layout is one way to keep a graph in Dgraph.
type layout struct {
	name string
	// The definitions of two predicates, and the URL's parameters, which name them %[1]s and %[2]s.
	first, second, parameters string
	// quads stores the ith edge.
	quads        func(i int, u lca.Vertex, first, second string, v lca.Vertex) []string
	typed, keyed bool
}

func oneWay(_ int, u lca.Vertex, p, _ string, v lca.Vertex) []string { return []string{edge(u, p, v)} }

var layouts = []layout{
	{name: "reverse", first: reversible, second: "int", parameters: "edge=%[1]s", quads: oneWay},
	{name: "key", first: reversible, second: "string @index(hash)", parameters: "edge=%s&key=%s", quads: oneWay, keyed: true},
	{name: "type", first: reversible, second: "int", parameters: "edge=%[1]s", quads: oneWay, typed: true},
	{name: "type and key", first: reversible, second: "string @index(exact)", parameters: "edge=%s&key=%s", quads: oneWay, typed: true, keyed: true},
	{name: "two edges", first: reversible, second: reversible, parameters: "edge=%s&edge=%s&edge=%[1]s",
		quads: func(i int, u lca.Vertex, p, q string, v lca.Vertex) []string {
			return []string{edge(u, []string{p, q}[i%2], v)}
		}},
	{name: "inverse", first: "[uid]", second: "[uid]", parameters: "edge=%s&inverse=%s",
		quads: func(_ int, u lca.Vertex, p, q string, v lca.Vertex) []string {
			return []string{edge(u, p, v), edge(v, q, u)}
		}},
	{name: "symmetric", first: "[uid]", second: "int", parameters: "edge=%[1]s&symmetric=true",
		quads: func(_ int, u lca.Vertex, p, _ string, v lca.Vertex) []string {
			return []string{edge(u, p, v), edge(v, p, u)}
		}},
}

// weighted returns the quads of a fixture's edges, with their facets. Where the layout stores an
// edge twice, one copy has a worse weight. A quad that is repeated keeps its best.
func (l layout) weighted(f oracletest.Fixture, first, second string) (quads []string) {
	worse := map[lca.EdgeScore]float64{lca.Weights: -3, lca.Distances: 3}[f.Scores.Edges]
	best := map[string]float64{}
	for i, e := range f.Edges {
		copies := l.quads(i, e[0], first, second, e[1])
		for j, quad := range copies {
			weight := f.Weights[i] + worse*float64((i+j)%len(copies))
			if known, ok := best[quad]; !ok || f.Scores.Edges.Better(weight, known) {
				best[quad] = weight
			}
		}
	}
	for quad, weight := range best {
		quads = append(quads, fmt.Sprintf("%s(score=%v) .", strings.TrimSuffix(quad, "."), weight))
	}
	return quads
}

// store loads a fixture and returns the parameters of its URL. With a type, the outsider is a node
// without it that has edges to and from the graph.
func (l layout) store(t *testing.T, db *dgraphtest.Database, f oracletest.Fixture, outsider lca.Vertex) string {
	first, second := db.Predicate(t, l.first), db.Predicate(t, l.second)
	parameters := fmt.Sprintf(l.parameters, first, second)
	var quads []string
	for i, e := range f.Edges {
		quads = append(quads, l.quads(i, e[0], first, second, e[1])...)
	}
	if f.Scores.Edges != "" {
		quads, parameters = l.weighted(f, first, second), parameters+"&"+string(f.Scores.Edges)+"=score"
	}
	if f.Threshold != nil {
		parameters += fmt.Sprint("&threshold=", *f.Threshold)
	}
	if f.Scores.Priorities {
		rank := db.Predicate(t, "float")
		parameters += "&priority=" + rank
		for v, priority := range f.Priorities {
			quads = append(quads, value(v, rank, fmt.Sprint(priority)))
		}
	}
	if l.keyed {
		for _, v := range f.Vertices {
			quads = append(quads, value(v, second, f.Label(v)))
		}
	}
	if l.typed {
		name := dgraphtest.UniqueName()
		if len(f.Vertices) == 0 {
			if db.Double == nil {
				t.Skip("an empty type has to be declared, and would stay in the server's schema")
			}
			db.Alter(t, &dgraphpb.Operation{Schema: "type " + name + " {\n}\n"})
		}
		parameters += "&type=" + name
		setType(t, db, name, f.Vertices...)
		for _, v := range f.Vertices[:min(3, len(f.Vertices))] {
			quads = append(quads, edge(v, first, outsider), edge(outsider, first, v))
			if l.keyed {
				quads = append(quads, value(outsider, second, f.Label(v)))
			}
		}
	}
	db.Set(t, quads...)
	return parameters
}

func TestConformance(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		uids := db.Lease(t, 10_000)
		backend := oracletest.Backend{
			MinID: uids[0], MaxID: uids[len(uids)-1], Thresholds: true,
			Scores: []lca.Scores{{Edges: lca.Weights}, {Edges: lca.Distances, Priorities: true}, {Priorities: true}},
		}
		if backend.MaxID-backend.MinID >= lca.Vertex(len(uids)) {
			t.Skip("another client's nodes lie among the uids leased")
		}
		if db.Double != nil {
			backend.MaxID = 0
		}
		for _, l := range layouts {
			t.Run(l.name, func(t *testing.T) {
				if testing.Short() && l.name != "reverse" && l.name != "type and key" {
					t.Skip("two layouts reach all the state that requests share")
				}
				var parameters string
				backend.NoIsolated, backend.Names = !l.typed && !l.keyed, oracletest.NoNames
				if l.keyed {
					backend.Names = oracletest.KeyedNames
				}
				backend.Store = func(t *testing.T, f oracletest.Fixture) lca.Oracle {
					if f.Name == "hub" && db.Double != nil && (l.name != "key" || testing.Short()) {
						t.Skip("the double is slow, and one layout shows that long lists arrive whole")
					}
					if f.Name != "hub" && strings.HasPrefix(f.Name, "hub") && (f.Scores.Edges != lca.Distances || l.name != "symmetric" || db.Double != nil) {
						t.Skip("one long list with all the scores, on a real server, shows that they arrive whole")
					}
					parameters = l.store(t, db, f, backend.MinID+1)
					wantSameInBulk(t, open(t, db, "", "%s", parameters))
					return open(t, db, "", "%s", parameters)
				}
				backend.Reopen = nil
				if l.name == "reverse" {
					backend.Reopen = func(t *testing.T, snapshot string) lca.Oracle { return open(t, db, snapshot, "%s", parameters) }
				}
				oracletest.Run(t, backend)
			})
		}
	})
}

func TestListingAcrossPages(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		// The sources come first, so that each direction alone would skip vertices.
		uids, p := db.Lease(t, 60), db.Predicate(t, reversible)
		var quads []string
		for i := range 30 {
			quads = append(quads, edge(uids[i], p, uids[59-i]))
		}
		db.Set(t, quads...)
		// More pages than are kept, a last page that is empty, and one that is short.
		for _, size := range []int{3, 7, 60} {
			g := open(t, db, "", "edge=%s", p)
			g.SetPageSize(size)
			for _, from := range []int{31, 0, 59} {
				if got, err := g.Vertices(t.Context(), uids[from], 20); err != nil || !slices.Equal(got, uids[from:min(from+20, 60)]) {
					t.Errorf("pages of %d: Vertices from position %d gave %v, %v", size, from, got, err)
				}
			}
			got, err := g.VerticesAt(t.Context(), []uint64{40, 0, 59, 40})
			if err != nil || !slices.Equal(got, []lca.Vertex{uids[40], uids[0], uids[59], uids[40]}) {
				t.Errorf("pages of %d: VerticesAt gave %v, %v", size, got, err)
			}
			if n, err := g.Count(t.Context()); n != 60 || err != nil {
				t.Errorf("pages of %d: Count gave %d, %v", size, n, err)
			}
			for _, position := range []uint64{60, 63, 1 << 63} {
				_, err = g.VerticesAt(t.Context(), []uint64{position})
				wantError(t, err, lca.ErrUnknownVertex)
			}
		}
	})
}

func TestSchemaErrorsNameTheFix(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		good, oneway, single := db.Predicate(t, reversible), db.Predicate(t, "[uid]"), db.Predicate(t, "uid")
		text, terms, many := db.Predicate(t, "string"), db.Predicate(t, "string @index(term)"), db.Predicate(t, "[string] @index(exact)")
		absent := dgraphtest.UniqueName()
		for parameters, fix := range map[string]string{
			"":                                    "?edge=",
			"edge=" + absent:                      "`<" + absent + ">: [uid] @reverse .`",
			"edge=" + text:                        "holds string values",
			"edge=" + oneway:                      "`<" + oneway + ">: [uid] @reverse .`",
			"edge=" + single:                      "`<" + single + ">: uid @reverse .`",
			"edge=" + oneway + "&inverse=" + text: "holds string values",
			"edge=" + good + "&key=" + text:       "`<" + text + ">: string @index(exact) .`",
			"edge=" + good + "&key=" + terms:      "@index(term, exact)",
			"edge=" + good + "&key=" + many:       "one string or int",
			"edge=" + good + "&key=" + good:       "one string or int",
			"edge=" + good + "&key=" + absent:     "no predicate <" + absent + ">",
			"edge=" + good + "&type=" + absent:    "no type",
			"edge=" + good + "&type=a)+%7B%22":    "no type",
			"edge=" + good + "&namespace=1":       "user and password",
			"edge=a&inverse=b&inverse=c":          "more inverses",
		} {
			_, err := dgraph.Open(t.Context(), "dgraph://"+db.Address+"?"+parameters, "")
			wantError(t, err, lca.ErrBadGraph, fix)
		}
	})
}

func TestBadNamesNeverReachTheServer(t *testing.T) {
	for _, name := range []string{
		"", "a b", "a> { uid } <b", "~knows", "name@en", `a\u0041`, "a\n", "a\x00", "a\xff", "a\u00a0", `a"`, "a|b", "$u",
		"uid", "expand", "Count", "dgraph.type", strings.Repeat("a", 65536),
	} {
		for _, options := range []dgraph.Options{
			{Edges: []string{name}}, {Edges: []string{"a"}, Inverses: []string{name}}, {Edges: []string{"a"}, Key: name + "<"},
		} {
			_, err := dgraph.New(t.Context(), nil, options)
			wantError(t, err, lca.ErrBadGraph, "cannot be a Dgraph predicate")
		}
	}
}

func TestUnusualPredicates(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, name := db.Lease(t, 3), "http://example.com/"+dgraphtest.UniqueName()+"#chef-d'équipe"
		db.Alter(t, &dgraphpb.Operation{Schema: "<" + name + ">: uid @reverse ."})
		defer db.Alter(t, &dgraphpb.Operation{DropAttr: name})
		db.Set(t, edge(v[1], name, v[0]), edge(v[2], name, v[0]))
		g, err := dgraph.New(t.Context(), db.Conn, dgraph.Options{Edges: []string{name}})
		if err != nil {
			t.Fatal(err)
		}
		wantList(t, g, v[0], v[1], v[2])
		wantList(t, g, v[1], v[0])

		// Closing leaves the application's connection open, for the deferred Alter.
		if err := g.Close(); err != nil {
			t.Error(err)
		}
		wantError(t, neighborsError(t, g, v[0]), lca.ErrClosed)
	})
}

func TestAssumeNodes(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p := db.Lease(t, 3), db.Predicate(t, reversible)
		db.Set(t, edge(v[0], p, v[1]))
		wantError(t, neighborsError(t, open(t, db, "", "edge=%s", p), v[2]), lca.ErrUnknownVertex, "type=")
		g, err := dgraph.New(t.Context(), db.Conn, dgraph.Options{Edges: []string{p}, AssumeNodes: true})
		if err != nil {
			t.Fatal(err)
		}
		wantList(t, g, v[2])
		wantError(t, neighborsError(t, g, 0), lca.ErrUnknownVertex)
	})
}

func TestKeys(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		v, p := db.Lease(t, 8), db.Predicate(t, reversible)
		name, number := db.Predicate(t, "string @index(exact)"), db.Predicate(t, "int @index(int)")
		hex := func(i int) string { return fmt.Sprintf("%#x", v[i]) }
		db.Set(t, edge(v[0], p, v[1]), edge(v[2], p, v[5]),
			value(v[0], name, "$k0"), value(v[2], name, ""), value(v[3], name, "twin"), value(v[4], name, "twin"),
			value(v[6], name, hex(5)), value(v[7], name, `[a,"b"]) { uid }`), value(v[0], number, "-7"), value(v[1], number, "12"))
		byName, byNumber := open(t, db, "", "edge=%s&key=%s", p, name), open(t, db, "", "edge=%s&key=%s", p, number)

		for _, c := range []struct {
			g     *dgraph.Graph
			v     lca.Vertex
			label string
		}{
			{byName, v[0], "$k0"}, {byName, v[1], hex(1)}, {byName, v[2], hex(2)}, {byName, v[6], hex(5)},
			{byName, v[7], `[a,"b"]) { uid }`}, {byNumber, v[0], "-7"}, {byNumber, v[1], "12"}, {byNumber, v[2], hex(2)},
		} {
			if got, err := c.g.Labels(t.Context(), []lca.Vertex{c.v}); err != nil || got[0] != c.label {
				t.Errorf("Labels(%#x) gave %q, %v, want %q", c.v, got, err, c.label)
			}
			if got, err := c.g.Resolve(t.Context(), []string{c.label}); err != nil || got[0] != c.v {
				t.Errorf("Resolve(%q) gave %#x, %v, want %#x", c.label, got, err, c.v)
			}
		}
		_, err := byName.Resolve(t.Context(), []string{"twin"})
		wantError(t, err, lca.ErrInconsistent, `"twin"`, hex(3), hex(4))
		for _, i := range []int{3, 5} {
			_, err = byName.Labels(t.Context(), v[i:i+1])
			wantError(t, err, lca.ErrInconsistent)
		}
		for _, label := range []string{"", "012", "\xff", "nobody", fmt.Sprint(v[7] + 100)} {
			for _, g := range []*dgraph.Graph{byName, byNumber} {
				_, err = g.Resolve(t.Context(), []string{label})
				wantError(t, err, lca.ErrUnknownVertex, fmt.Sprintf("%q", label))
			}
		}
	})
}
