package sidecar_test

import (
	"context"
	"flag"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/proto"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/host/sidecar"
	"github.com/nearsight/nearsight/internal/backend/dgraphpb"
	"github.com/nearsight/nearsight/internal/backend/dgraphtest"
	"github.com/nearsight/nearsight/lca"
)

var filterQueries = flag.Int("filters", 100, "how many random queries with filters to compare")

// storedTown is a town with its answers stored as ordinary predicates.
type storedTown struct {
	town
	// withCalls and withPredicates turn the words of a query in capitals into DQL.
	withCalls, withPredicates *strings.Replacer
}

// newStoredTown gives most people a GROUP, which many share, and all a RANK, which none do.
func newStoredTown(t *testing.T, db *dgraphtest.Database, n, m int) storedTown {
	w, ctx := newTown(t, db, n, m), t.Context()
	leaders, covers := must(w.twin.MIS(ctx, w.people)), must(w.twin.Cover(ctx, w.people, lca.Seed(2)))
	partners, colors := must(w.twin.Match(ctx, w.people)), must(w.twin.Color(ctx, w.people))
	names := map[string]string{"partner": db.Predicate(t, "uid"), "pivot": db.Predicate(t, "uid"), "members": db.Predicate(t, "[uid]")}
	for _, word := range []string{"leader", "cover", "matched", "color", "group", "rank", "age"} {
		names[word] = db.Predicate(t, "int @index(int)")
	}
	var quads []string
	for i, v := range w.people {
		for word, has := range map[string]bool{"leader": leaders[i], "cover": covers[i], "matched": partners[i].Matched, "group": i%7 > 0} {
			if has {
				quads = append(quads, dgraphtest.Value(v, names[word], strconv.Itoa(i%3)))
			}
		}
		quads = append(quads, dgraphtest.Value(v, names["color"], strconv.Itoa(colors[i])), dgraphtest.Value(v, names["rank"], strconv.Itoa(i*101%n)))
		quads = append(quads, dgraphtest.Value(v, names["age"], strconv.Itoa(n-i)))
		if partners[i].Matched {
			quads = append(quads, dgraphtest.Edge(v, names["partner"], partners[i].Vertex))
		}
	}
	// By age, a pivot has the lowest uid of its cluster. So its members are in the order of a stored list.
	for i, cluster := range must(w.byAge(t, n, m).Members(ctx, w.people)) {
		quads = append(quads, dgraphtest.Edge(w.people[i], names["pivot"], cluster[0]))
		for _, member := range cluster {
			quads = append(quads, dgraphtest.Edge(w.people[i], names["members"], member))
		}
	}
	db.Set(t, quads...)
	byAge := "(" + w.knows + ", priority: " + names["age"] + ")"
	common := []string{"KNOWS", w.knows, "NAME", w.name, "GROUP", names["group"], "RANK", names["rank"], "SOME", uidList(w.people[n/4 : n/2]), "MIDDLE", uidList(w.people[n/3:][:1])}
	return storedTown{w, strings.NewReplacer(append([]string{
		"LEADS", "lca.mis(" + w.knows + ")", "COVERS", "eq(lca.cover(" + w.knows + ", seed: 2), true)",
		"MATCHED", "has(lca.match(" + w.knows + "))", "COLOR", "lca.color(" + w.knows + ")",
		"PARTNER", "lca.match(" + w.knows + ")", "PIVOT", "lca.cluster" + byAge, "MEMBERS", "lca.members" + byAge,
	}, common...)...), strings.NewReplacer(append([]string{
		"LEADS", "has(" + names["leader"] + ")", "COVERS", "has(" + names["cover"] + ")", "MATCHED", "has(" + names["matched"] + ")", "COLOR", names["color"],
		"PARTNER", names["partner"], "PIVOT", names["pivot"], "MEMBERS", names["members"],
	}, common...)...)}
}

// byAge returns the town's graph, with the lower uids first.
func (w town) byAge(t *testing.T, n, m int) *lca.Session {
	var b memory.Builder
	b.SetScores(lca.Scores{Priorities: true})
	for _, e := range randomEdges(n-1, m) {
		b.AddEdge(w.people[e[0]], w.people[e[1]])
	}
	for i, v := range w.people {
		b.SetPriority(v, float64(n-i))
	}
	return must(newProvider(t).Open(t.Context(), lca.Config{Oracle: must(b.Build(t.Context()))}))
}

// compare checks that the sidecar's reply to a query is the Alpha's to the one with stored answers.
func (w storedTown) compare(t *testing.T, r *replica, text string) (reply string) {
	t.Helper()
	want, err := query(t.Context(), w.db.Conn, &dgraphpb.Request{Query: w.withPredicates.Replace(text), ReadOnly: true})
	if err != nil {
		t.Fatalf("%s\n%v", text, err)
	}
	got, err := query(t.Context(), r.conn, &dgraphpb.Request{Query: w.withCalls.Replace(text), ReadOnly: true})
	if err != nil || string(got.GetJson()) != string(want.GetJson()) {
		t.Fatalf("%s\n got %.1000s, %v\nwant %.1000s", text, got.GetJson(), err, want.GetJson())
	}
	return string(got.GetJson())
}

// compareSome also checks that the reply holds a uid or a number.
func (w storedTown) compareSome(t *testing.T, r *replica, text string) {
	t.Helper()
	if reply := w.compare(t, r, text); !regexp.MustCompile(`:("0x|\d)`).MatchString(reply) {
		t.Errorf("%s gave only %s", text, reply)
	}
}

// queryMaker writes a random query. Unless full is set, it keeps to what the double knows.
type queryMaker struct {
	*rand.Rand
	full bool
	// withEdges adds the functions that act as edges.
	withEdges bool
	// noPages and noVariables are set where those are refused, or differ by design from stored predicates.
	noPages, noVariables bool
	// ready holds the uid variables of earlier blocks, and defined those of all blocks.
	ready, defined []string
}

// pick returns one of the choices. Those that begin with "!" need a real server.
func (m *queryMaker) pick(choices ...string) string {
	for {
		if choice, needsServer := strings.CutPrefix(choices[m.IntN(len(choices))], "!"); m.full || !needsServer {
			return strings.ReplaceAll(choice, "#", strconv.Itoa(1+m.IntN(3)))
		}
	}
}

func (m *queryMaker) condition(depth int) string {
	switch not := m.pick("", "", "NOT "); {
	case depth > 0 && m.IntN(2) == 0:
		joined := m.condition(depth-1) + m.pick(" AND ", " and ", " OR ") + m.condition(depth-1)
		if not == "" && m.IntN(2) == 0 {
			return joined
		}
		return not + "(" + joined + ")"
	case len(m.ready) > 0 && m.IntN(4) == 0:
		return not + "uid(" + m.ready[m.IntN(len(m.ready))] + ")"
	default:
		return not + m.pick("LEADS", "LEADS", "COVERS", "MATCHED", "eq(COLOR, #)", "eq(COLOR, [0, #])", "lt(COLOR, #)", "ge(COLOR, #)",
			"!gt(COLOR, #)", "!le(COLOR, #)", "eq(GROUP, 1)", "has(GROUP)", "lt(RANK, #0)", "uid(SOME)")
	}
}

func (m *queryMaker) filter() string {
	if m.IntN(4) == 0 {
		return ""
	}
	return " @filter(" + m.condition(2) + ")"
}

func (m *queryMaker) page() string {
	if m.noPages {
		return ""
	}
	return m.pick("", "", ", first: #", ", first: #", ", first: 1#, offset: #", ", offset: #", ", first: #, after: MIDDLE", "!, first: -#",
		"!, orderasc: RANK", "!, orderdesc: RANK, first: #, offset: 1")
}

func (m *queryMaker) variable() string {
	if m.noVariables || m.IntN(3) > 0 {
		return ""
	}
	m.defined = append(m.defined, fmt.Sprint("v", len(m.defined)))
	return m.defined[len(m.defined)-1] + " as "
}

func (m *queryMaker) fields(depth int) string {
	fields := "uid"
	for _, edge := range []string{"KNOWS", "~KNOWS"} {
		switch {
		case depth > 0 && m.IntN(2) == 0:
			page := m.page()
			if page != "" {
				page = "(" + page[2:] + ")"
			}
			fields += " " + m.variable() + edge + page + m.filter() + " { " + m.fields(depth-1) + " }"
		case m.full && m.IntN(5) == 0:
			fields += " count(" + edge + m.filter() + ")"
		}
	}
	if m.withEdges {
		fields += m.answerFields(depth)
	}
	return fields
}

func (m *queryMaker) query() string {
	var blocks string
	for i := range 1 + m.IntN(3) {
		root := m.pick("has(NAME)", "has(NAME)", "eq(GROUP, 1)", "uid(SOME)", "!ge(RANK, #0)")
		if len(m.ready) > 0 && m.IntN(3) == 0 {
			root = "uid(" + m.ready[m.IntN(len(m.ready))] + ")"
		}
		variable, cascade := m.variable(), m.pick("", "", "", " @cascade")
		m.noPages = m.withEdges && cascade != ""
		m.noVariables = m.noPages
		blocks += variable + m.pick("var", "q", "q") + "(func: " + root + m.page() + ")" + m.filter() + cascade
		blocks = strings.Replace(blocks, "q(func", fmt.Sprintf("q%d(func", i), 1) + " { " + m.fields(2) + " }\n"
		m.ready, m.noPages, m.noVariables = m.defined, false, false
	}
	for _, name := range m.defined {
		blocks += "n" + name + "(func: uid(" + name + ")) { uid }\n"
	}
	return "{ " + blocks + "n(func: has(NAME)" + m.page() + ")" + m.filter() + " { count(uid) } }"
}

func TestFiltersEqualThoseOnStoredAnswers(t *testing.T) { compareRandomQueries(t, false) }

func compareRandomQueries(t *testing.T, withEdges bool) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newStoredTown(t, db, 120, 300)
		r := start(t, w.config(t))
		var withNodes int
		for seed := range *filterQueries {
			random, text := rand.New(rand.NewPCG(uint64(seed), 1)), ""
			for text == "" || strings.Count(w.withCalls.Replace(text), "lca.") > 40 {
				text = (&queryMaker{Rand: random, full: db.Double == nil, withEdges: withEdges}).query()
			}
			if strings.Contains(w.compare(t, r, text), `"uid"`) {
				withNodes++
			}
		}
		if withNodes < *filterQueries/2 {
			t.Errorf("only %d replies had a node in them", withNodes)
		}
	})
}

func TestFiltersBesideTheRestOfDQL(t *testing.T) {
	w := newStoredTown(t, dgraphtest.Real(t), 120, 300)
	r := start(t, w.config(t))
	for _, text := range []string{
		`query x($n: int = 3, $c: int = 1) { q(func: has(NAME), first: $n, offset: $c) @filter(eq(COLOR, $c)) { uid } }`,
		`{ q(func: uid(SOME)) { ...F ~KNOWS { ...F } } } fragment F { KNOWS (first: 1) @filter(LEADS) { uid } } fragment G { KNOWS @filter(MATCHED) { uid } }`,
		`{ q(func: uid(SOME)) { a: KNOWS { uid } @filter(LEADS) (first: 1) n: count(~KNOWS) @filter(NOT LEADS) } }`,
		`{ q(func: uid(SOME)) @filter(LEADS) @groupby(GROUP) { count(uid) } }`,
		`{ q(func: uid(SOME)) { KNOWS @filter(COVERS) @groupby(GROUP) { count(uid) } } }`,
		`{ q(func: has(NAME), first: 2) @filter(LEADS) @recurse(depth: 2) { uid KNOWS } }`,
		`{ q(func: uid(SOME)) @normalize @ignorereflex { a: uid KNOWS @filter(LEADS) { ~KNOWS @filter(MATCHED) { b: uid } } } }`,
		`{ q(func: uid(SOME)) { KNOWS @facets(orderasc: since) @facets(NOT eq(since, 1)) @filter(LEADS) (first: 2) { uid } } }`,
		`{ q(func: uid(c), orderdesc: val(s), first: 5) @filter(gt(val(c), 0) AND NOT LEADS) { val(s) KNOWS @filter(COVERS) { uid } }
		   var(func: has(NAME)) { c as count(KNOWS @filter(LEADS)) r as RANK s as math(c*1000 + r) }
		   m() { max(val(c)) } }`,
		`{ var(func: has(NAME)) @filter(LEADS) { r as RANK } var() { m as max(val(r)) s as sum(val(r)) } total() { sum(val(r)) } any(func: uid(SOME)) @filter(lt(RANK, 50) OR eq(RANK, val(s))) { uid }
		   q(func: eq(RANK, val(m))) { uid ~KNOWS @filter(MATCHED) { uid } KNOWS @filter(NOT LEADS) { uid } } }`,
		`{ own as q(func: uid(SOME)) { KNOWS (first: 1) @filter(NOT uid(own) AND NOT LEADS) { uid KNOWS @filter(uid(own) OR COVERS) { uid } } } }`,
		`{ var(func: has(NAME)) { ...F } q(func: uid(led), first: 3) @filter(COVERS) { uid } } fragment F { led as KNOWS @filter(LEADS) }`,
		"{ q(func: has(NAME), # ) lca.mis(k)\n first: 3) @filter(LEADS # OR\n AND NOT eq(GROUP, \"1\")) { uid } }",
	} {
		w.compareSome(t, r, text)
	}
}

func TestFiltersAmongCommentsAndKeywords(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newStoredTown(t, db, 40, 100)
		r := start(t, w.config(t))
		texts := []string{
			"{ # the leaders...\n q(func: uid(SOME)) @filter(LEADS) { uid } }",
			"{ q(func: uid(SOME)) { ~KNOWS { uid } # and so on...\n KNOWS @filter(LEADS) { uid } } }",
			`{ v as val(func: uid(SOME)) @filter(COVERS) { uid } math(func: uid(v)) { KNOWS @filter(LEADS) { uid } } }`,
		}
		if db.Double == nil {
			texts = append(texts,
				"{ q(func: uid(SOME)) { ... # below\n F } } fragment F { KNOWS @filter(LEADS) { uid } }",
				`{ count(func: has(NAME)) @filter(LEADS) { count(uid) } }`,
				`query fragment { q(func: uid(SOME)) @filter(LEADS) { uid } }`,
				`{ var(func: has(NAME)) { max as RANK k as count(KNOWS) c as math(max(k, 2)) }
				   q(func: uid(c)) @filter(LEADS) { uid } r(func: uid(MIDDLE)) { val(max) } }`)
		}
		for _, text := range texts {
			w.compareSome(t, r, text)
		}
	})
}

// In v25, a block without a filter takes the first uids of an index, and then checks their values.
// Here none of those passes.
func TestFilterOverALossyIndex(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	w := newStoredTown(t, double.Database(t), 40, 100)
	r := start(t, w.config(t))
	unfiltered := regexp.MustCompile(`\(func: eq\([^)]*\), first: \d+\) \{`)
	double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
		if text := call.Request.GetQuery(); unfiltered.MatchString(text) {
			call.Request.Query = strings.Replace(text, ", first:", ", offset: 1000, first:", 1)
		}
		return nil, nil
	})
	w.compareSome(t, r, `{ q(func: eq(GROUP, 1), first: 2) @filter(LEADS) { uid } }`)
}

func TestFilterInASelection(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newStoredTown(t, db, 40, 100)
		r := start(t, w.config(t))
		const text = `{ q(func: uid(SOME)) { lca.cluster(KNOWS) { uid KNOWS (first: 2) @filter(eq(COLOR, [1, 2])) { uid } } } }`
		got := must(query(t.Context(), r.conn, &dgraphpb.Request{Query: w.withCalls.Replace(text)})).GetJson()
		want := must(query(t.Context(), r.conn, &dgraphpb.Request{Query: w.withPredicates.Replace(text)})).GetJson()
		if string(got) != string(want) || !strings.Contains(string(got), `[{"uid"`) {
			t.Errorf("got %s\nwant %s", got, want)
		}
	})
}

func (r *replica) answersGiven() int {
	return must(strconv.Atoi(regexp.MustCompile(`\nnearsight_answers_total (\d+)`).FindStringSubmatch(r.send("GET", "/metrics", "").body)[1]))
}

func TestFiltersAskLittle(t *testing.T) {
	dgraphtest.Each(t, func(t *testing.T, db *dgraphtest.Database) {
		w := newStoredTown(t, db, 2000, 10_000)
		config := w.config(t)
		config.Limits = sidecar.Limits{Batch: 1000}
		r := start(t, config)
		for text, most := range map[string]int{
			`{ q(func: has(NAME), first: 20) @filter(LEADS) { uid } }`:                               250,
			`{ q(func: has(NAME), first: 20) @filter(LEADS AND eq(GROUP, 1)) { uid } }`:              250,
			`{ q(func: has(NAME), first: 150) @filter(LEADS) { uid } }`:                              1000,
			`{ q(func: has(NAME), first: 900) @filter(NOT LEADS OR has(GROUP)) { uid } }`:            1000,
			`{ q(func: has(NAME)) @filter(LEADS AND lt(RANK, 30)) { count(uid) } }`:                  30,
			`{ q(func: has(NAME)) @filter(LEADS OR ge(RANK, 30)) { count(uid) } }`:                   30,
			`{ q(func: has(NAME)) @filter(ge(COLOR, 1) AND lt(COLOR, 4) AND lt(RANK, 30)) { uid } }`: 30,
			`{ q(func: has(NAME), first: 3) { KNOWS @filter(LEADS) { uid } } }`:                      30,
		} {
			before := r.answersGiven()
			w.compare(t, r, text)
			if asked := r.answersGiven() - before; asked > most {
				t.Errorf("%s took %d answers, want at most %d", text, asked, most)
			}
		}
		for _, page := range []string{"", ", first: 900"} {
			_, err := query(t.Context(), r.conn, &dgraphpb.Request{Query: w.withCalls.Replace(`{ q(func: has(NAME)` + page + `) @filter(LEADS) { uid } }`)})
			expectCode(t, err, codes.ResourceExhausted, "`max-batch`, or store the answers with nearsight sync")
		}
	})
}

// Dgraph may order equal values differently each time. Here the sort is a shift that the test controls.
func TestFilterBelowAnUnsteadySort(t *testing.T) {
	double := dgraphtest.Start(t, dgraphtest.Config{})
	w := newStoredTown(t, double.Database(t), 200, 200)
	r := start(t, w.config(t))
	var runs atomic.Int64
	sortBy := func(shift func(run int64) int64) {
		runs.Store(0)
		double.SetHook(func(_ context.Context, call dgraphtest.Call) (proto.Message, error) {
			if text := call.Request.GetQuery(); strings.Contains(text, "orderasc") {
				call.Request.Query = strings.Replace(text, "orderasc: tie", fmt.Sprint("offset: ", shift(runs.Add(1)-1)), 1)
			}
			return nil, nil
		})
	}
	for _, text := range []string{
		`{ q(func: has(NAME), orderasc: tie, first: 5) { uid KNOWS @filter(LEADS) { uid } } }`,
		`{ top as var(func: has(NAME), orderasc: tie, first: 5) { uid } q(func: uid(top)) @filter(LEADS) { uid } }`,
	} {
		sortBy(func(int64) int64 { return 50 })
		want := w.compare(t, r, text)
		sortBy(func(run int64) int64 { return min(run, 1) * 50 })
		r.queryHTTP("", w.withCalls.Replace(text)).expect(t, 200, `{"data":`+want+`,`)
		sortBy(func(run int64) int64 { return run * 5 })
		_, err := query(t.Context(), r.conn, &dgraphpb.Request{Query: w.withCalls.Replace(text)})
		expectCode(t, err, codes.InvalidArgument, "sort by a second predicate")
	}
}
