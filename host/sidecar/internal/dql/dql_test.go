package dql

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"pgregory.net/rapid"

	"github.com/nearsight/nearsight/adapters/dgraph"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/internal/app/option"
	"github.com/nearsight/nearsight/lca"
)

func TestMain(m *testing.M) {
	if err := flag.Set("rapid.seed", "1"); err != nil {
		panic(err)
	}
	m.Run()
}

var testLimits = Limits{Nesting: 8, Calls: 8, Batch: 20, Reply: 4096}

// plain writes the random marker as "@", and each run of white space as one space.
func plain(q *Query, text string) string {
	return strings.Join(strings.Fields(strings.ReplaceAll(text, q.marker, "@")), " ")
}

func parse(text string) (*Query, error) {
	return Parse(Request{Text: text}, dgraph.Options{}, testLimits)
}

func mustParse(t *testing.T, text string) *Query {
	t.Helper()
	q, err := Parse(Request{Text: text, Variables: map[string]string{"$given": "9", "$empty": ""}}, dgraph.Options{}, testLimits)
	if q == nil || err != nil {
		t.Fatalf("Parse(%s) = %v, %v", text, q, err)
	}
	return q
}

var ordinary = []string{
	`{ q(func: eq(name, "lca.mis(knows)")) { name } }`,
	`{ q(func: eq(name, "a \" lca.mis(knows) \\")) { name } }`,
	`{ q(func: regexp(name, /lca.mis(knows)/i)) { name } }`,
	`{ q(func: regexp(name,/a\/ " lca.mis(k)/)) { name } }`,
	"{ q(func: uid(1)) { # lca.mis(knows)\n name } }",
	`{ q(func: uid(1)) { <http://x/#lca.mis(knows)> <lca.mis>(knows) } }`,
	`{ q(func: uid(1)) { lca.mis my.lca.mis(x) lca.match(first: 2) { uid } } }`,
	`{ lca.mis(func: uid(1)) { uid } }`,
	`query lca.mis($a: string = "lca.mis(") { q(func: uid(1)) { uid } }`,
	`{ set { _:a <knows> _:lca.b (since=1) . } }`,
	`{ set { _:a <says> "lca.mis(knows)" . } }`,
	`{ q(func: eq(name, "never closed lca.mis(knows) } }`,
}

func TestTextIsNotACall(t *testing.T) {
	for _, text := range ordinary {
		if q, err := parse(text); q != nil || err != nil {
			t.Errorf("Parse(%s) = %v, %v; want neither", text, q, err)
		}
	}
}

var rewrites = map[string]string{
	`{q(func:uid(1)){a_:lca.mis(k)}}`:                                       `{q(func:uid(1)){ @0: uid }}`,
	`{q(func:uid(1)){a:lca.mis(k)}}`:                                        `{q(func:uid(1)){ @0: uid }}`,
	`{q(func:uid(1)){my-a : lca.mis (k), <b#>:lca.cover(k) n}}`:             `{q(func:uid(1)){ @0: uid , @1: uid n}}`,
	`{q(func:uid(1)){k{lca.match(k){n lca.mis(k)} n}} r(func:has(n)){n}}`:   `{q(func:uid(1)){k{ @0: uid n}} r(func:has(n)){n}}`,
	`{q(func:uid(1)){x:math(a/2) lca.mis(k) y:math(b/2)}}`:                  `{q(func:uid(1)){x:math(a/2) @0: uid y:math(b/2)}}`,
	`{q(func:uid(1)){x:math(cond(a < 2,1,a<=b)) lca.mis(k) y:math(b > 2)}}`: `{q(func:uid(1)){x:math(cond(a < 2,1,a<=b)) @0: uid y:math(b > 2)}}`,
	`{q(func:regexp(n,/"#{/)){<a#b> n@en:fr lca.mis(k)}}`:                   `{q(func:regexp(n,/"#{/)){<a#b> n@en:fr @0: uid }}`,
	`{q(func:uid(1)){n@en:. lca.mis(k)}}`:                                   `{q(func:uid(1)){n@en:. @0: uid }}`,
	`{q(func:uid(1)){k @groupby(n){count(uid)} j{lca.mis(k)}}}`:             `{q(func:uid(1)){k @groupby(n){count(uid)} j{ @0: uid }}}`,
	`{q(func:uid(1)){k @groupby(n) j{lca.mis(k)}}}`:                         `{q(func:uid(1)){k @groupby(n) j{ @0: uid }}}`,
	`{q(func:uid(1)){k @groupby(n){...G} lca.mis(k)}} fragment G{n}`:        `{q(func:uid(1)){k @groupby(n){...G} @0: uid }} fragment G{n}`,
	`{p as shortest(from:1,to:2){k} q(func:uid(p)){lca.mis(k)}}`:            `{p as shortest(from:1,to:2){k} q(func:uid(p)){ @0: uid }}`,
	`{q(func:uid(1)){...F}} fragment F{lca.mis(k)}`:                         `{q(func:uid(1)){...F}} fragment F{ @0: uid }`,
}

func TestRewrite(t *testing.T) {
	for text, want := range rewrites {
		if q := mustParse(t, text); plain(q, q.rewritten) != want {
			t.Errorf("%s became\n%s, want\n%s", text, plain(q, q.rewritten), want)
		}
	}
}

func TestRewriteKeepsLineNumbers(t *testing.T) {
	q := mustParse(t, "{q(func:uid(1)){p:\nlca.match(k) {\nn\n}\nlast}}")
	if before, _, _ := strings.Cut(q.rewritten, "last"); strings.Count(before, "\n") != 4 {
		t.Errorf("the last field moved: %q", q.rewritten)
	}
}

func TestAThresholdMayBeWrittenAsAnyDecimal(t *testing.T) {
	for _, written := range []string{".5", "-.5", "+1", "1e+06", "2.5E-3", "7."} {
		q := mustParse(t, `{ q(func: uid(1)) { lca.match(a, threshold: `+written+`, weight: w, default_weight: `+written+`) } }`)
		if got := q.calls[0].graph.Scores; got.Threshold != written || got.DefaultWeight != written {
			t.Errorf("%s was read as %+v", written, got)
		}
	}
}

func TestArguments(t *testing.T) {
	q := mustParse(t, `query q($given: int = 1, $default: string = "degree", $empty: string = "Person") { q(func: uid(1)) {
		lca.color(knows, <http://x/y>, best-friend, algorithm: first-fit, seed: 18446744073709551615)
		lca.match(a, inverse: b, type: $empty, seed: $given, order: $default, epsilon: 5e-2)
		lca.mis(a, symmetric: true, algorithm: weak, max_degree: 12, randomness: kwise, independence: 4)
		lca.members(a, weight: score, default-weight: -1e-3, threshold: 0.25, priority: Item.rank, join: earliest)
		lca.cover(a, distance: <é>, default_weight: "2", threshold: $given, order: weight)
	} }`)
	want := []call{
		{graph: dgraph.Options{Edges: []string{"knows", "http://x/y", "best-friend"}}, query: lca.NewQuery(lca.Color, lca.FirstFit, lca.Seed(1<<64-1))},
		{graph: dgraph.Options{Edges: []string{"a"}, Inverses: []string{"b"}, Types: []string{"Person"}}, query: lca.NewQuery(lca.Match, lca.Seed(9), lca.DegreeOrder, lca.Epsilon(0.05))},
		{graph: dgraph.Options{Edges: []string{"a"}, Symmetric: true}, query: lca.NewQuery(lca.MIS, lca.Weak, lca.MaxDegree(12), lca.KWise, lca.Independence(4))},
		{
			graph: dgraph.Options{Edges: []string{"a"}, Scores: scoring.Options{Weight: "score", DefaultWeight: "-1e-3", Threshold: "0.25", Priority: "Item.rank"}},
			query: lca.NewQuery(lca.Members, lca.Earliest),
		}, {
			graph: dgraph.Options{Edges: []string{"a"}, Scores: scoring.Options{Distance: "é", DefaultWeight: "2", Threshold: "9"}},
			query: lca.NewQuery(lca.Cover, lca.WeightOrder),
		},
	}
	for i, c := range q.calls {
		if c.batchKey() != want[i].batchKey() {
			t.Errorf("call %d asks\n%s, want\n%s", i, c.batchKey(), want[i].batchKey())
		}
	}
}

func TestEveryGraphOptionIsAnArgument(t *testing.T) {
	keys := map[string]bool{}
	for _, o := range option.Graphs(option.Dgraph) {
		c, plain := call{graph: graphArguments{o.Name: {"1"}}.over(dgraph.Options{})}, call{}
		if _, known := findGraphArgument(o.Argument()); !known || keys[c.batchKey()] || c.batchKey() == plain.batchKey() {
			t.Errorf("%s gave %s", o.Name, c.batchKey())
		}
		keys[c.batchKey()] = true
	}
}

func in(fields string) string { return "{ q(func: uid(1)) { " + fields + " } }" }

var refusals = map[string]string{
	`{ q(func: has(n)) @filter(eq(n, lca.color(k))) { n } }`: "line 1 column 33: invalid options: lca.color cannot be used inside eq(",
	in(`k @groupby(n) @filter(has(n)) { lca.mis(k) }`):       "inside @groupby",
	`{ q(func: lca.mis(k)) { n } }`:                          "inside q(",
	`{ q(func: has(n)) @groupby(n) { lca.mis(k) } }`:         "inside @groupby",
	`{ p as shortest(from: 1, to: 2) { k lca.mis(k) } }`:     "inside shortest",
	`{ lca.mis(k) }`:        "not a block",
	`schema { lca.mis(k) }`: "inside schema",
	`upsert { query { q(func: uid(1)) { lca.mis(k) } } }`: "inside upsert",
	`{ q(func: uid(1)) { lca.mis(k) }`:                    "never closed",

	`{ q(func: has(n)) @groupby(n) { ...F } } fragment F { ...G } fragment G { ...F lca.mis(k) }`: "line 1 column 36: invalid options: the fragment F calls",

	`{ a as var(func: uid(b)) { uid } b as var(func: uid(a)) @filter(lca.mis(k)) { uid } }`: "depend on themselves",
	`{ q(func: uid(1)) { ...F } } fragment F { k @filter(lca.mis(k)) { ...F } }`:            "fragment that uses itself",
	`{ q(func: uid(1)) @recurse { k @filter(lca.mis(k)) } }`:                                "inside @recurse",
	`{ p as shortest(from: 1, to: 2) { k @filter(lca.mis(k)) } }`:                           "inside shortest",
	`{ p as shortest(from: 1, to: 2) @filter(lca.mis(k)) { k } }`:                           "at or below shortest",

	in(`expand(_all_) { k @filter(lca.mis(k)) { n } }`):                 "at or below expand",
	in(`count(uid) @filter(lca.mis(k))`):                                "at or below uid",
	in(`k @facets(lca.mis(k))`):                                         "inside facets(",
	in(`k @filter(lca.color(k))`):                                       "compare it by eq",
	in(`k @filter(lt(lca.color(k), 1, 2))`):                             "compare it by eq",
	in(`k @filter(eq(lca.color(k), 1.5))`):                              "only with a whole number",
	in(`k @filter(eq(lca.color(k), val(x)))`):                           "compared only with numbers",
	in(`k @filter(eq(lca.color(k), $nobody))`):                          "$nobody has no value",
	in(`k @filter(has(lca.mis(k)))`):                                    "a condition by itself",
	in(`k @filter(eq(lca.cover(k), 1))`):                                "a condition by itself",
	in(`k @filter(lca.match(k))`):                                       "write @filter(has(lca.match(",
	in(`k @filter(has(lca.cluster(k)))`):                                "filter by lca.mis",
	in(`k @filter(has(n) AND NOT NOT lca.mis(k))`):                      "cannot be read",
	in(`k @filter(has(n) lca.mis(k))`):                                  "cannot be read",
	in(`k @filter(has(n)) @filter(lca.mis(k))`):                         "write one @filter",
	in(`k @filter(lca.mis(k)) {` + strings.Repeat(" n", maxSize) + `}`): "10000 fields",

	`{ q(func: uid(1)) @recurse { p as lca.match(k) } }`:                                         "under @recurse",
	`{ q(func: uid(1)) @recurse @cascade { lca.match(k) } }`:                                     "both @cascade and @recurse",
	`{ q(func: uid(1)) @cascade { ...F } r(func: uid(1)) { ...F } } fragment F { lca.match(k) }`: "both with and without",
	`{ q(func: uid(1)) @cascade { ...F } } fragment F { ...F lca.match(k) }`:                     "10000 fields",

	in(`v as lca.mis(k)`):                                           "gives no vertex",
	in(`v as a: lca.color(k)`):                                      "gives no vertex",
	in(`count(lca.mis(k))`):                                         "gives no vertex",
	in(`lca.mis(k) @filter(has(n))`):                                "gives no vertex",
	in(`c as count(lca.members(k))`):                                "cannot be stored in a variable",
	in(`count(lca.members(k) { n })`):                               "cannot be followed by",
	in(`count(lca.members(k)) { n }`):                               "cannot be followed by",
	in(`v as lca.match(k) v as lca.cluster(k)`):                     "defined twice",
	in(`v as lca.match(k) k @filter(uid(v)) { w as lca.match(k) }`): "depend on themselves",
	in(`lca.match(k) { v as lca.match(k) }`):                        "in another call's selection",
	in(`me as uid lca.members(k) @filter(NOT uid(me))`):             "cannot use the variable me",
	in(`lca.match(k) @normalize { n }`):                             "no directive but",
	in(`lca.members(k) (first: -1)`):                                "whole number from 0",
	in(`lca.members(k, first: 1) (first: 2)`):                       "given twice",
	in(`lca.members(k) (orderasc: n)`):                              "no argument is called",
	in(`lca.match(k) @facets(w)`):                                   "with a `weight`",
	in(`lca.cluster(k, weight: w) @facets(w)`):                      "put it on lca.match",
	in(`lca.match(k, weight: w) @facets(since)`):                    "can show no other",
	in(`lca.match(k, weight: w) @facets(gt(w, 1))`):                 "can only show the score",
	in(`lca.match(k, inherit: no)`):                                 "true or false",
	in(`lca.mis(k) { n }`):                                          "takes no selection",
	in(`lca.colour(k)`):                                             "no function is called lca.colour",
	in(`lca.mis()`):                                                 "needs a predicate",
	in(`lca.mis(seed: 1)`):                                          "needs a predicate",
	in(`lca.mis(k seed: 1)`):                                        "expected a comma",
	in(`lca.mis(k,)`):                                               "expected a name",
	in(`lca.mis(k, budget: 1)`):                                     `no argument is called "budget"`,
	in(`lca.match(k, sides: "a,b")`):                                `no argument is called "sides"`,
	in(`lca.match(k, weight: a, distance: b)`):                      "not both",
	in(`lca.match(k, threshold: 1)`):                                "`threshold` needs a score",
	in(`lca.match(k, weight: a, threshold: NaN)`):                   "finite number",
	in(`lca.match(k, weight: "")`):                                  "`weight` is empty",
	in(`lca.match(k, weight: a, weight: b)`):                        "given twice",
	in(`lca.mis(k, seed: -1)`):                                      "seed must be",
	in(`lca.mis(k, seed: 1, seed: 2)`):                              "given twice",
	in(`lca.mis(k, seed: $nobody)`):                                 "$nobody has no value",
	in(`lca.match(k, phases: 0)`):                                   "phases must be",
	in(`lca.match(k, epsilon: 0)`):                                  "epsilon must",
	in(`lca.match(k, epsilon: NaN)`):                                "epsilon must",
	in(`lca.mis(k, plan: "plan.json")`):                             "the JSON of a saved plan",
	in(`lca.mis(k, algorithm: tiered)`):                             "has no algorithm",
	in(strings.Repeat("lca.mis(k) ", 9)):                            "more than 8 lca calls",
	in(strings.Repeat("k {", 7) + "lca.mis(k)"):                     "nested more than 8",
	in("lca.mis(" + strings.Repeat("k,", 64) + "k" + ")"):           "more than 64 arguments",
}

func TestRefusals(t *testing.T) {
	for text, want := range refusals {
		_, err := parse(text)
		if !errors.Is(err, lca.ErrInvalidOptions) && !errors.Is(err, lca.ErrTooLarge) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}

// pairs is a snapshot in which 1 and 2 are partners, as are 3 and 4, and the odd vertices lead.
type pairs struct {
	query   *Query
	mu      sync.Mutex
	log     []string
	replies []string
}

func (p *pairs) Ask(_ context.Context, _ dgraph.Options, q lca.Query, vertices []lca.Vertex) (lca.Answers, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.log = append(p.log, fmt.Sprint(q.Problem, " ", vertices))
	if n := len(p.log); n > 1 && strings.HasPrefix(p.log[n-2], "mis") && q.Problem == lca.Color {
		slices.Reverse(p.log[n-2:]) // The two run together.
	}
	var a lca.Answers
	for _, v := range vertices {
		a.Members, a.Colors, a.Pivots = append(a.Members, v%2 == 1), append(a.Colors, int(v%3)), append(a.Pivots, (v-1)|1)
		a.Clusters = append(a.Clusters, []lca.Vertex{(v - 1) | 1 + 1, (v - 1) | 1})
		a.Partners = append(a.Partners, lca.Partner{Vertex: (v - 1) ^ 1 + 1, Matched: v <= 4})
	}
	return a, nil
}

func (p *pairs) Within(_ context.Context, _ dgraph.Options, nodes []lca.Vertex) ([]lca.Vertex, error) {
	return nodes, nil
}

func (p *pairs) Select(_ context.Context, text string) ([]byte, error) {
	p.log = append(p.log, plain(p.query, text))
	if len(p.replies) == 0 {
		return nil, errors.New("no reply left")
	}
	reply := p.replies[0]
	p.replies = p.replies[1:]
	return []byte(strings.ReplaceAll(reply, "@", p.query.marker)), nil
}

func fill(q *Query, replies ...string) (got, log string, err error) {
	at := &pairs{query: q, replies: replies[1:]}
	out, err := q.Fill(context.Background(), at, []byte(strings.ReplaceAll(replies[0], "@", q.marker)))
	return string(out), strings.Join(at.log, "; "), err
}

func TestFill(t *testing.T) {
	for _, c := range []struct {
		name, query string
		replies     []string
		want, log   string
	}{{
		"order, numbers and escapes stay",
		in(`a: lca.mis(k) lca.color(k,seed:7)`),
		[]string{`{"q":[{"z":9007199254740993,"@0":"0x1","f":1.500000,"@1":"0x1","s":"\u003c\"}","g":{"b": 1e+06,"a":[]}}],"e":[]}`},
		`{"q":[{"z":9007199254740993,"a":true,"f":1.500000,"lca.color(k, seed: 7)":1,"s":"\u003c\"}","g":{"b": 1e+06,"a":[]}}],"e":[]}`,
		"color [1]; mis [1]",
	}, {
		"one batch for a question at any depth",
		in(`a: lca.mis(k) k { b: lca.mis(k) }`),
		[]string{`{"q":[{"@0":"0x2","k":[{"@1":"0x1"},{"@1":"0x2"}]}]}`},
		`{"q":[{"a":false,"k":[{"b":true},{"b":false}]}]}`,
		"mis [1 2]",
	}, {
		"what is left empty is dropped, but not a block",
		in(`p: lca.match(k)`),
		[]string{`{"q":[{"@0":"0x9"},{"@0":"0x1"},{"@0":"0x9","n":1,"k":[{"@0":"0x9"}]}],"r":[{"@0":"0x9"}]}`},
		`{"q":[{"p":"0x2"},{"n":1}],"r":[]}`,
		"match [1 9]",
	}, {
		"merged levels",
		in(`p: lca.match(k)`),
		[]string{`{"q":[{"@0":["0x1","0x9","0x3"]}]}`},
		`{"q":[{"p":["0x2","0x4"]}]}`,
		"match [1 3 9]",
	}, {
		"clusters",
		in(`g: lca.members(k)`),
		[]string{`{"q":[{"@0":"0x1"},{"@0":["0x2","0x3"]}]}`},
		`{"q":[{"g":["0x2","0x1"]},{"g":[["0x2","0x1"],["0x4","0x3"]]}]}`,
		"members [1 2 3]",
	}, {
		"a cluster's rows are read once, and keep the cluster's order",
		in(`g: lca.members(k) { n }`),
		[]string{`{"q":[{"@0":"0x1"},{"@0":"0x2"}]}`, `{"q":[{"@row":"0x1"},{"@row":"0x2","n":2}]}`},
		`{"q":[{"g":[{"n":2},{}]},{"g":[{"n":2},{}]}]}`,
		"members [1 2]; { q(func: uid(0x1,0x2)) { @row: uid n } }",
	}, {
		"selections, with variables, fragments and calls",
		`query x($given: int) { q(func: uid(1)) { p: lca.match(k) { ...F } } } fragment F { n m: lca.mis(k) }`,
		[]string{`{"q":[{"@0":"0x1"},{"@0":"0x4"},{"@0":"0x9"}]}`, `{"q":[{"@row":"0x2"},{"@row":"0x3","n":1.0,"@1":"0x3"}]}`},
		`{"q":[{"p":{}},{"p":{"n":1.0,"m":true}}]}`,
		"match [1 4 9]; query x($given: int) { q(func: uid(0x2,0x3)) { @row: uid ...F } } fragment F { n @1: uid }; mis [3]",
	}} {
		got, log, err := fill(mustParse(t, c.query), c.replies...)
		if got != c.want || log != c.log || err != nil {
			t.Errorf("%s:\n got %s\nwant %s\nafter %s\n want %s\nerror %v", c.name, got, c.want, log, c.log, err)
		}
	}
}

func TestFillRefusals(t *testing.T) {
	many := ""
	for v := range 21 {
		many += fmt.Sprintf(`{"@0":"%#x"},`, v)
	}
	one, match := `{"q":[{"@0":"0x1"}]}`, in(`p: lca.match(k) { n }`)
	for want, c := range map[string][]string{
		"own alias":          {in(`n n: lca.mis(k)`), `{"q":[{"n":1,"@0":"0x1"}]}`},
		`are called "a"`:     {in(`a: lca.mis(k) a: lca.cover(k)`), `{"q":[{"@0":"0x1","@1":"0x1"}]}`},
		"needs 21":           {match, `{"q":[` + many + `{}]}`},
		"each member counts": {in(`lca.members(k)`), `{"q":[` + strings.Join(strings.SplitAfter(many, ",")[:11], "") + `{}]}`},
		"remove count(uid)":  {match, one, `{"q":[{"count":1},{"@row":"0x2"}]}`},
		"not the JSON":       {match, `{"q":[{"@0":"alice"}]}`},
		"uses itself": {
			`{ q(func: uid(1)) { ...F } } fragment F { p: lca.match(k) { ...F } }`,
			one, `{"q":[{"@row":"0x2","@0":"0x2"}]}`, `{"q":[{"@row":"0x1","@0":"0x1"}]}`,
		},
		"longer than 4096": {
			match, `{"q":[` + strings.Repeat(`{"@0":"0x1"},`, 9) + `{}]}`,
			`{"q":[{"@row":"0x2","n":"` + strings.Repeat("x", 1000) + `"}]}`,
		},
	} {
		if got, _, err := fill(mustParse(t, c[0]), c[1:]...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %s, %v; want %q", got, err, want)
		}
	}
}

// Whatever stands in a string, a regular expression, a comment or an IRI, the real call after it
// is the only one found, and all else is kept.
func TestOnlyCodeIsRewritten(t *testing.T) {
	pieces := rapid.SliceOf(rapid.SampledFrom([]string{"lca.mis(k)", "lca.match(", `"`, "/", `\`, "#", "<", ">", "{", "}", "(", ")", ",", " ", "\n", "é"}))
	hide := []func(string) string{
		func(s string) string {
			return `k @filter(eq(n, "` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(s) + `"))`
		},
		func(s string) string {
			return `k @filter(regexp(n, /` + strings.NewReplacer(`\`, `\\`, `/`, `\/`).Replace(s) + `/i))`
		},
		func(s string) string { return "#" + strings.ReplaceAll(s, "\n", "") + "\n" },
		func(s string) string { return "<" + regexp.MustCompile(`[\s<>"{}\\]`).ReplaceAllString(s, "") + ">" },
	}
	rapid.Check(t, func(t *rapid.T) {
		var fields string
		for _, i := range rapid.SliceOfN(rapid.IntRange(0, len(hide)-1), 1, 5).Draw(t, "places") {
			fields += hide[i](strings.Join(pieces.Draw(t, "text"), "")) + " "
		}
		if q, err := parse(in(fields)); q != nil || err != nil {
			t.Fatalf("found a call in %s: %v", fields, err)
		}
		q, err := parse(in(fields + "lca.mis(k)" + fields))
		if err != nil || q == nil || q.rewritten != in(fields+" "+q.marker+"0: uid "+fields) {
			t.Fatalf("around %s: %v, %v", fields, q, err)
		}
	})
}

func FuzzParse(f *testing.F) {
	for _, text := range ordinary {
		f.Add(text)
	}
	for _, table := range []map[string]string{rewrites, refusals} {
		for text := range table {
			f.Add(text)
		}
	}
	f.Add(`{ a as var(func: has(n), orderasc: n) { b as k } q(func: uid(a), orderasc: n) @filter(NOT lca.mis(k)) { count(k @filter(uid(b) OR lca.cover(k))) } }`)
	looksLikeCall := regexp.MustCompile(`lca\.[\w.~]*(\s|#[^\r\n]*)*\(`)
	f.Fuzz(func(t *testing.T, text string) {
		q, err := parse(text)
		if (q != nil || err != nil) && !looksLikeCall.MatchString(text) {
			t.Fatalf("%q calls nothing, yet gave %v, %v", text, q, err)
		}
		if q != nil && (len(q.calls) == 0 || HasCall(q.rewritten)) {
			t.Fatalf("%q became %q, with %d calls", text, q.rewritten, len(q.calls))
		}
		if q != nil && q.plan != nil {
			for _, s := range q.plan.sites {
				if probe := q.plan.probe(s, s.page); strings.Contains(probe, q.private+"c") {
					t.Fatalf("%q has the probe %q", text, probe)
				}
			}
			if final := q.plan.final(); strings.Contains(final, q.private+"c") {
				t.Fatalf("%q became %q", text, final)
			}
		}
	})
}

func FuzzFill(f *testing.F) {
	f.Add(`{"q":[{"z":9007199254740993,"@0":"0x1","k":[{"@1":["0x9","0x2"]}],"s":"\\"}]}`)
	f.Add(`{"q": [ {"a":1.50, "b":null} ] }`)
	f.Fuzz(func(t *testing.T, reply string) {
		got, _, err := fill(mustParse(t, in(`a: lca.mis(k) b: lca.match(k)`)), reply)
		object := strings.Trim(reply, " \t\r\n")
		if !json.Valid([]byte(reply)) || object[0] != '{' || len(reply) > testLimits.Reply {
			return
		}
		if !strings.Contains(reply, "@") && (got != object || err != nil) {
			t.Fatalf("%q became %q, %v", reply, got, err)
		}
		if err == nil && !json.Valid([]byte(got)) {
			t.Fatalf("%q became %q, which is not JSON", reply, got)
		}
	})
}

func TestCutUpsert(t *testing.T) {
	const mutation = "\nmutation @if(eq(len(p), 1)) { set { uid(p) <a#b> \"} query {\" . } }"
	query, join := CutUpsert("# {\nupsert { fragment F { n }" + mutation + " query { q { ...F } } } # end")
	if query != "\n fragment F { n }\n query { q { ...F } }" || join("Q") != "upsert {Q"+mutation+" } # end" {
		t.Errorf("got %q and %q", query, join("Q"))
	}
	if query, _ := CutUpsert(`{ set { _:a <b> "upsert { query { lca.mis(k) } }" . } }`); query != "" {
		t.Errorf("a plain mutation has the query %q", query)
	}
}

func TestCascadeRequiresOnlyTheCallsThatItLists(t *testing.T) {
	for cascade, want := range map[string]int{"": 0, "@cascade": 1, "@cascade(n)": 0, "@cascade(n, <lca.match>)": 1, "@CASCADE(__all__)": 1} {
		if q := mustParse(t, "{ q(func: uid(1)) "+cascade+" { n lca.match(k) lca.mis(k) lca.members(k) } }"); len(q.conditions) != want {
			t.Errorf("%s gave %s", cascade, q.rewritten)
		}
	}
}

func TestWhatACallInherits(t *testing.T) {
	scores := scoring.Options{Weight: "w", Threshold: "1", DefaultWeight: "2", Priority: "p"}
	served := dgraph.Options{Edges: []string{"a", "b", "c"}, Inverses: []string{"ra", "rb"}, Key: "k", Scores: scores, TrustSnapshots: true}
	for arguments, want := range map[string]dgraph.Options{
		"c, b, a, weight: w": served,
		"c, b":               {Edges: []string{"b", "c"}, Inverses: []string{"rb"}, Key: "k", Scores: scores},
		"c, a, inverse: x":   {Edges: []string{"c", "a"}, Inverses: []string{"x"}, Key: "k", Scores: scores},
		"c, distance: w":     {Edges: []string{"c"}, Key: "k", Scores: scoring.Options{Distance: "w", Priority: "p"}},
		"a, d":               {Edges: []string{"a", "d"}},
		"a, inherit: false":  {Edges: []string{"a"}},
	} {
		want.TrustSnapshots = true // That is about the server, so every call has it.
		q, err := Parse(Request{Text: in("lca.match(" + arguments + ")")}, served, testLimits)
		if err != nil {
			t.Fatal(err)
		}
		if got := q.calls[0].graph; !reflect.DeepEqual(got, want) {
			t.Errorf("%s reads\n%+v, want\n%+v", arguments, got, want)
		}
	}
}
