package option

import (
	"errors"
	"net/url"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/graphfile"
	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// unsetFields names the fields of a struct that are zero, and those of the structs in it.
func unsetFields(v reflect.Value) (names []string) {
	for i := range v.NumField() {
		if field := v.Field(i); field.Kind() == reflect.Struct {
			names = append(names, unsetFields(field)...)
		} else if field.IsZero() {
			names = append(names, v.Type().Field(i).Name)
		}
	}
	return names
}

func TestEachFieldOfAQueryHasAnOption(t *testing.T) {
	var options []lca.Option
	for _, q := range Queries {
		texts := append(q.Choices(problem.Names(nil)...), "3", "0.5", "true", `{"problem":"mis","algorithm":"greedy","seed":"1","randomness":"hash"}`)
		for _, text := range texts {
			if option, err := Parse(q.Argument(), text); err == nil {
				options = append(options, option)
				break
			}
		}
	}
	if unset := unsetFields(reflect.ValueOf(lca.NewQuery(lca.MIS, options...))); len(unset) > 0 || len(options) != len(Queries) {
		t.Errorf("%d of %d options were parsed, and none sets %v", len(options), len(Queries), unset)
	}
}

func TestEachFieldOfAFileAndOfTheScoresHasAnOption(t *testing.T) {
	parameters := url.Values{}
	for _, g := range Graphs(File) {
		parameters.Set(g.Name, "/x")
	}
	graph := "file:///g?" + parameters.Encode()
	_, options, err := graphfile.ParseURL(graph)
	onlyInDgraph := func(field string) bool { return field == "Same" || field == "Different" }
	if unset := slices.DeleteFunc(unsetFields(reflect.ValueOf(options)), onlyInDgraph); err != nil || len(unset) > 0 {
		t.Errorf("no option sets %v; error %v", unset, err)
	}
	if named := ScoresNamed(graph); named != options.Scores {
		t.Errorf("got %+v, want %+v", named, options.Scores)
	}
}

func TestParse(t *testing.T) {
	for text, want := range map[string]lca.Option{
		"seed=010": lca.Seed(10), "seed=0x10": lca.Seed(16), "seed=18446744073709551615": lca.Seed(1<<64 - 1),
		"max-degree=1e3": lca.MaxDegree(1000), "max_degree=+7": lca.MaxDegree(7), "vertex_count=0": lca.VertexCount(0),
		"epsilon=.25": lca.Epsilon(0.25), "join=strongest": lca.Strongest, "order=": lca.Order(""), "colour=red": nil,
	} {
		name, value, _ := strings.Cut(text, "=")
		if got, err := Parse(name, value); err != nil || got != want {
			t.Errorf("%s: got %#v, %v", text, got, err)
		}
	}
	for _, text := range []string{"seed=-1", "seed=x", "phases=0", "phases=1.5", "phases=1e19", "independence=1", "epsilon=0", "epsilon=NaN", "plan=plan.json"} {
		name, value, _ := strings.Cut(text, "=")
		if _, err := Parse(name, value); !errors.Is(err, lca.ErrInvalidOptions) || !strings.Contains(err.Error(), name+" must be") {
			t.Errorf("%s: got %v", text, err)
		}
	}
}

func TestApplyOnlyAddsToAURL(t *testing.T) {
	for _, test := range []struct{ graph, given, want string }{
		{"a?b.csv", "", "a?b.csv"},
		{"dgraph://db:9080", "weight=w", "dgraph://db:9080?weight=w"},
		{"dgraph://db:9080?edge=b&edge=a&", "threshold=-1e%2B3&weight=w", "dgraph://db:9080?edge=b&edge=a&weight=w&threshold=-1e%2B3"},
		{"postgres://ann:p%40?s+s@a,b/db?table=%22T#%22", "weight=a+b%26c&from=u", "postgres://ann:p%40?s+s@a,b/db?table=%22T#%22&weight=a%20b%26c&from=u"},
		{"postgres://db?table=t&weight=a+b", "weight=a%2Bb&vertices=v", "postgres://db?table=t&weight=a+b&vertices=v"},
		{"own://x?default-weight=1&weight=w&threshold=0.5", "threshold=.50&weight=w", "own://x?default-weight=1&weight=w&threshold=0.5"},
		{"own://x#y?weight=z", "weight=w", "own://x?weight=w#y?weight=z"},
		{"file:///g.rdf?predicate=b&predicate=a", "predicate=a&predicate=b&format=rdf", "file:///g.rdf?predicate=b&predicate=a&format=rdf"},
	} {
		given, _ := url.ParseQuery(test.given)
		if got, err := Apply(test.graph, given); err != nil || got != test.want {
			t.Errorf("%s with %s: got %s, %v", test.graph, test.given, got, err)
		}
	}
}

func TestApplyToAPath(t *testing.T) {
	const name = "a #1 & 100%.csv"
	graph, err := Apply(name, url.Values{"weight": {"a+b; c"}, "vertices": {"v.csv"}, "priority": {"p"}})
	if err != nil {
		t.Fatal(err)
	}
	here, _ := filepath.Abs(".")
	path, got, err := graphfile.ParseURL(graph)
	want := graphfile.Options{Scores: scoring.Options{Weight: "a+b; c", Priority: "p"}, Vertices: filepath.Join(here, "v.csv")}
	if err != nil || path != filepath.Join(here, name) || !reflect.DeepEqual(got, want) {
		t.Errorf("%s is %s with %+v; error %v", graph, path, got, err)
	}
}

func TestApplyRefuses(t *testing.T) {
	for _, test := range []struct{ graph, given, want string }{
		{"postgres://ann:pw?weight=secret@db?table=t", "weight=w", "`weight` contradicts"},
		{"file:///elsewhere/g.csv?vertices=v.csv", "vertices=v.csv", "`vertices` contradicts"},
		{"file:///g.rdf?predicate=a", "predicate=a&predicate=b", "`predicate` contradicts"},
		{"dgraph://ann:secret@db:9080?edge=e&distance=d", "weight=w", "not both"},
		{"dgraph://ann:secret@db:9080?edge=e", "sides=a,b", "`sides` does not apply to Dgraph"},
		{"postgresql://db?table=t", "header=no", "`header` does not apply to PostgreSQL"},
		{"g.csv", "threshold=1", "`threshold` needs"},
	} {
		given, _ := url.ParseQuery(test.given)
		_, err := Apply(test.graph, given)
		if !errors.Is(err, lca.ErrInvalidOptions) || !strings.Contains(err.Error(), test.want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s with %s: got %v, want %s", test.graph, test.given, err, test.want)
		}
	}
}

func TestChoicesAreThoseOfTheProblem(t *testing.T) {
	join := Queries[slices.IndexFunc(Queries, func(q Query) bool { return q.Name == "join" })]
	for _, spec := range problem.All {
		if want := lca.Problem(spec.Name) == lca.Cluster || lca.Problem(spec.Name) == lca.Members; join.Affects(spec.Name) != want {
			t.Errorf("join affects %s: got %t", spec.Name, !want)
		}
	}
}
