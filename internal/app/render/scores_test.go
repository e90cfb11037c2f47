package render_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/internal/app/answerfile"
	"github.com/nearsight/nearsight/internal/app/render"
	"github.com/nearsight/nearsight/internal/base/problem"
	"github.com/nearsight/nearsight/lca"
)

// scored opens a graph that is written as edges "A-B=weight" and priorities "A=priority".
func scored(t *testing.T, kind lca.EdgeScore, graph string) *lca.Session {
	var b memory.Builder
	b.SetScores(lca.Scores{Edges: kind, Priorities: true})
	for item := range strings.FieldsSeq(graph) {
		labels, text, _ := strings.Cut(item, "=")
		score, err := strconv.ParseFloat(text, 64)
		if err != nil {
			t.Fatal(err)
		}
		if u, v, isEdge := strings.Cut(labels, "-"); isEdge {
			b.AddLabeledWeightedEdge(u, v, score)
		} else {
			b.SetLabeledPriority(u, score)
		}
	}
	built, err := b.Build(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	return open(t, built)
}

type shown struct{ tree, json, dot string }

func show(t *testing.T, session *lca.Session, query lca.Query, label string, limit int) shown {
	t.Helper()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatalf("%+v: %v", query, err)
		}
	}
	v, err := session.Resolve(t.Context(), []string{label})
	check(err)
	facts, err := session.Explain(t.Context(), query, v[0], limit)
	check(err)
	plan, err := session.Plan(t.Context(), query)
	check(err)
	e, err := render.New(t.Context(), session, plan, facts)
	check(err)
	var tree, object, dot strings.Builder
	check(e.WriteTree(&tree))
	check(e.WriteJSON(&object))
	check(e.WriteDOT(t.Context(), &dot, session))
	return shown{tree.String(), object.String(), dot.String()}
}

func TestTreeGivesTheScoresThatDecided(t *testing.T) {
	const star = "A-P=0.5 A-Q=0.7 A-X=0.9 X-Y=0.1 P=9 Q=8 Y=7 X=6 A=5"
	for _, test := range []struct {
		kind  lca.EdgeScore
		graph string
		query lca.Query
		limit int
		want  string
	}{
		{lca.Weights, "A-B=0.81 B-C=0.93 A-D=0.5", lca.NewQuery(lca.Match), 0, `A and D are partners at 0.5: each better candidate is taken
└─ B is taken: it pairs with C at 0.93, above your 0.81
   └─ B and C are partners at 0.93: neither has a better edge`},
		{lca.Distances, "A-B=5 B-C=4 C-D=3 D-E=2", lca.NewQuery(lca.Cover), 0, `A is not in the cover
└─ A has no partner: each neighbour was taken first
   └─ B is taken: it pairs with C at distance 4, below your 5
      └─ B and C are partners at distance 4: each better candidate is taken
         └─ D is taken: it pairs with E at distance 2, below its 3 with C
            └─ D and E are partners at distance 2: neither has a better edge`},
		{lca.Weights, "A-B=0.81 B-C=0.93", lca.NewQuery(lca.Match), 2, `A has no partner: each neighbour was taken first
└─ A and B are not partners at 0.81: an edge at least as good took one of them
   └─ …`},
		{lca.Weights, "A-B=1 B-C=1 B=2 C=3", lca.NewQuery(lca.MIS), 0, `A is in the set: it has no priority, but no earlier neighbour is
└─ B is not in the set: its neighbour C is, with priority 3 against 2
   └─ C is in the set: no neighbour has a priority above its 3`},
		{lca.Weights, "A-B=1 B-C=1 C-D=1 B=1 C=2 D=3", lca.NewQuery(lca.MIS), 0, `A is not in the set: its neighbour B is, with priority 1 against none
└─ B is in the set: no neighbour with a priority above its 1 is
   └─ C is not in the set: its neighbour D is, with priority 3 against 2
      └─ D is in the set: no neighbour has a priority above its 3`},
		{lca.Weights, star, lca.NewQuery(lca.Members), 0, `The cluster of A is Q, A
└─ A is in the cluster of Q: their edge is at 0.7, and it has no better one to a pivot
   ├─ Q is a pivot: no neighbour has a priority above its 8
   └─ its edge to X is at 0.9, but X is not a pivot: its neighbour Y is, with priority 7 against 6
      └─ Y is a pivot: no neighbour has a priority above its 7`},
		{lca.Weights, star, lca.NewQuery(lca.Cluster, lca.Earliest), 0, `A is in the cluster of P: that pivot has priority 9, which no pivot among its neighbours exceeds
└─ P is a pivot: no neighbour has a priority above its 9`},
		{lca.Weights, "A-P=1 A-Q=1 P=9 Q=8", lca.NewQuery(lca.Cluster), 0, `A is in the cluster of P: their edge is at 1, and it has no better one; a tie goes to the earliest pivot
└─ P is a pivot: no neighbour has a priority above its 9`},
	} {
		got, _, _ := strings.Cut(show(t, scored(t, test.kind, test.graph), test.query, "A", test.limit).tree, "\n\n")
		if got != test.want {
			t.Errorf("%s of %s: got\n%s\nwant\n%s", test.query.Problem, test.graph, got, test.want)
		}
	}
}

func TestTiesAreCalledTies(t *testing.T) {
	session := scored(t, lca.Weights, "A-B=0.5 B-C=0.5 A=1 B=1 C=1")
	for problem, lost := range map[lca.Problem]string{lca.Match: "at 0.5, equal to your 0.5", lca.MIS: "with priority 1 like itself"} {
		var all string
		for _, label := range []string{"A", "B", "C"} {
			tree := show(t, session, lca.NewQuery(problem), label, 0).tree
			if all += tree; !strings.Contains(tree, "the seed breaks ties") {
				t.Errorf("%s of %s tells of no tie:\n%s", problem, label, tree)
			}
		}
		if !strings.Contains(all, lost) {
			t.Errorf("%s: nothing says %q in\n%s", problem, lost, all)
		}
	}
}

func TestScoresInJSONAndDOT(t *testing.T) {
	got := show(t, scored(t, lca.Distances, "A-B=5 B-C=4"), lca.NewQuery(lca.Match), "A", 0)
	for _, want := range []string{`"answer":null,"order":"weight","edge_score":"distance"`, `"vertex":"A","other":"B","weight":5,`, `"weights":[`} {
		if !strings.Contains(got.json, want) {
			t.Errorf("no %s in %s", want, got.json)
		}
	}
	for _, want := range []string{"<td>5</td>", "<td>4</td>", "The number on an edge is its distance."} {
		if !strings.Contains(got.dot, want) {
			t.Errorf("no %s in %s", want, got.dot)
		}
	}
}

// Every problem is shown, at any limit, with the session's own answer, and with no score that its
// order and join ignore.
func TestEveryProblemOrderAndJoin(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var graph strings.Builder
	for v := range 20 {
		fmt.Fprintf(&graph, "v%d-v%d=0.77%d v%[1]d-v%[4]d=0.775 ", v, random.IntN(20), 4+random.IntN(3), random.IntN(20))
		if v%4 != 0 {
			fmt.Fprintf(&graph, "v%d=0.88%d ", v, 1+random.IntN(3))
		}
	}
	session := scored(t, lca.Weights, graph.String())
	weights, priorities := regexp.MustCompile(`0\.77|weight|better`), regexp.MustCompile(`0\.88|priority`)
	for _, spec := range problem.All {
		for _, order := range append(spec.Orders, "") {
			for _, join := range append(spec.Joins, "") {
				query := lca.NewQuery(lca.Problem(spec.Name), lca.Order(order), lca.Join(join))
				plan, err := session.Plan(t.Context(), query)
				if err != nil {
					t.Fatal(err)
				}
				for v := range 20 {
					label := fmt.Sprint("v", v)
					got := show(t, session, query, label, v%4)
					if weights.MatchString(got.tree+got.dot) && plan.Order != lca.WeightOrder && plan.Join != lca.Strongest ||
						priorities.MatchString(got.tree+got.dot) && plan.Order != lca.PriorityOrder {
						t.Fatalf("%+v shows a score that it ignores:\n%s%s", plan, got.tree, got.dot)
					}
					if want := ask(t, session, query, label); !bytes.Equal(answerIn(t, []byte(got.json)), answerIn(t, want)) {
						t.Fatalf("%+v explains %s, but answers %s", plan, got.json, want)
					}
				}
			}
		}
	}
}

// ask returns the line that the problem's own command writes with --json.
func ask(t *testing.T, session *lca.Session, query lca.Query, label string) []byte {
	v, err := session.Resolve(t.Context(), []string{label})
	if err != nil {
		t.Fatal(err)
	}
	answers, err := session.Ask(t.Context(), query, v)
	if err != nil {
		t.Fatal(err)
	}
	var line bytes.Buffer
	if err := answerfile.JSON.NewWriter(&line, session, query.Problem).Write(t.Context(), v, answers); err != nil {
		t.Fatal(err)
	}
	return line.Bytes()
}

func answerIn(t *testing.T, line []byte) []byte {
	var object struct{ Answer json.RawMessage }
	if err := json.Unmarshal(line, &object); err != nil {
		t.Fatal(err)
	}
	return object.Answer
}
