package verify_test

import (
	"context"
	"errors"
	"strings"
	"testing"

	"github.com/nearsight/nearsight/adapters/memory"
	"github.com/nearsight/nearsight/cmd/nearsight/internal/verify"
	"github.com/nearsight/nearsight/lca"
)

// path is 1–2–3–4, and 9 on its own with a self loop.
var path = memory.FromEdges([][2]lca.Vertex{{1, 2}, {2, 3}, {3, 4}, {9, 9}})

func TestFile(t *testing.T) {
	for _, test := range []struct {
		problem   lca.Problem
		answers   string
		size      int
		violation string
	}{
		{lca.MIS, "1=true 2=false 3=true 4=false 9=true", 3, ""},
		{lca.MIS, "9=TRUE 4=True 0x3=FALSE 2=false 1=true", 3, ""},
		{lca.MIS, "1=true 2=false 3=true 4=true 9=true", 4, `not independent: the neighbours "3" and "4" are both in the set`},
		{lca.MIS, "1=true 2=false 3=false 4=false 9=true", 2, `not maximal: neither "3" nor`},
		{lca.MIS, "1=true 2=false 3=true 4=false 9=false", 2, `not maximal: neither "9" nor`},
		{lca.MIS, "1=true 2=false 4=false 9=true", 0, `"3" has no answer; the file answers 4 of 5`},
		{lca.MIS, "", 0, `"1" has no answer`},
		{lca.MIS, "1=true 2=false 0x1=true", 0, `"1" is answered twice, on lines 1 and 3`},
		{lca.MIS, "1=true 2=false 5=true 1=true", 0, `line 3 names "5", which is not in the graph`},
		{lca.MIS, "1=true 100%s=false", 0, `line 2 names "100%s", which is not in the graph`},

		{lca.Match, "1=2 2=1 3=4 4=3 9=", 2, ""},
		{lca.Match, "1 2=3 3=2 4= 9=", 1, ""},
		{lca.Match, `{"vertex":1,"answer":2} {"answer":"1","vertex":"2"} {"vertex":3,"answer":4} {"vertex":4,"answer":3} {"vertex":9,"answer":null}`, 2, ""},
		{lca.Match, "1=2 2=3 3=2 4= 9=", 1, `"1" has the partner "2", but not the other way round`},
		{lca.Match, "1=2 2= 3=4 4=3 9=", 1, `"1" has the partner "2", but not the other way round`},
		{lca.Match, "1=4 2=3 3=2 4=1 9=", 2, `"1" has the partner "4", which is not its neighbour`},
		{lca.Match, "1=2 2=1 3=4 4=3 9=9", 2, `"9" is its own partner`},
		{lca.Match, "1=2 2=1 3= 4= 9=", 1, `not maximal: the neighbours "3" and "4" are both unmatched`},
		{lca.Match, "1=2 2=1 3=7 4= 9=", 0, `line 3 names "7", which is not in the graph`},

		{lca.Color, "1=0 2=70 3=0 4=1 9=0", 3, ""},
		{lca.Color, "1=0 2=1 3=1 4=0 9=0", 2, `not proper: the neighbours "2" and "3" both have colour 1`},

		{lca.Cluster, "1=2 2=2 3=2 4=4 9=9", 3, ""},
		{lca.Cluster, "1=2 2=2 3=2 4=2 9=9", 2, `"4" has the pivot "2", which is not its neighbour`},
		{lca.Cluster, "1=2 2=2 3=2 4=3 9=9", 3, `"4" has the pivot "3", which is in another cluster`},
		{lca.Cluster, "1=2 2=2 3=3 4=3 9=9", 3, `the neighbours "2" and "3" are both pivots`},

		{lca.Members, "1=2=1=3 2=2=1=3 3=2=1=3 4=4 9=9", 3, ""},
		{lca.Members, `{"vertex":1,"answer":[1,2]} {"vertex":2,"answer":["1","2"]} {"vertex":3,"answer":[3,4]} {"vertex":4,"answer":[3,4]} {"vertex":9,"answer":[9]}`, 3, ""},
		{lca.Members, "1=2=3 2=2=3 3=2=3 4=4 9=9", 3, `the cluster of "1" does not hold it`},
		{lca.Members, "1=2=1 2=2=1=3 3=2=1=3 4=4 9=9", 3, `"1" and its pivot "2" list different clusters`},
		{lca.Members, "1=2=3=1 2=2=3=1 3=2=3=1 4=4 9=9", 3, `the cluster of "2" is out of order at "1"`},
		{lca.Members, "1=2=1=1=3 2=2=1=1=3 3=2=1=1=3 4=4 9=9", 3, `the cluster of "2" lists "1" twice`},
		{lca.Members, "1=2=1=2=3 2=2=1=2=3 3=2=1=2=3 4=4 9=9", 3, `the cluster of "2" lists "2" twice`},
		{lca.Members, "1=2=1=3 2=2=1=3 3=4=3 4=4=3 9=9", 3, `the cluster of "2" lists "3", which is in another`},
		{lca.Members, "1=1=2=3 2=1=2=3 3=1=2=3 4=4 9=9", 3, `"3" has the pivot "1", which is not its neighbour`},
		{lca.Members, "1=1=2=7", 0, `line 1 names "7", which is not in the graph`},

		{lca.Cover, "1=false 2=true 3=true 4=false 9=false", 2, ""},
		{lca.Cover, "1=true 2=false 3=false 4=true 9=false", 2, `neither end of the edge between "2" and "3"`},
	} {
		report, err := verify.Verifier{Graph: path, Solver: solver{}}.File(t.Context(), lca.NewQuery(test.problem), file(test.answers))
		if err != nil || report.Valid != (test.violation == "") || !strings.Contains(report.Violation, test.violation) || report.Size != test.size {
			t.Errorf("%s %s: got %+v, %v; want size %d, violation %q", test.problem, test.answers, report, err, test.size, test.violation)
		}
	}
}

func file(answers string) *strings.Reader {
	return strings.NewReader(strings.NewReplacer(" ", "\n", "=", "\t").Replace(answers))
}

func TestWaivingMaximalityWaivesNothingElse(t *testing.T) {
	for _, test := range []struct {
		problem lca.Problem
		answers string
		valid   bool
	}{
		{lca.MIS, "1=true 2=false 3=false 4=false 9=false", true},
		{lca.MIS, "1=true 2=true 3=false 4=false 9=false", false},
		{lca.Match, "1=2 2=1 3 4 9", true},
		{lca.Match, "1=2 2 3 4 9", false},
	} {
		report, err := verify.Verifier{Graph: path, Solver: solver{}, AllowNonMaximal: true}.File(t.Context(), lca.NewQuery(test.problem), file(test.answers))
		if err != nil || report.Valid != test.valid {
			t.Errorf("%s %s: got %+v, %v", test.problem, test.answers, report, err)
		}
	}
}

// solver gives fixed answers for the whole of path.
type solver map[lca.Problem]lca.Answers

func (s solver) Ask(_ context.Context, query lca.Query, _ []lca.Vertex) (lca.Answers, error) {
	answers, ok := s[query.Problem]
	if !ok {
		return answers, lca.ErrBudget
	}
	return answers, nil
}

func (solver) Plan(_ context.Context, query lca.Query) (lca.Plan, error) {
	return lca.Plan{Problem: query.Problem, Algorithm: query.Algorithm, Order: query.Order, Join: query.Join}, nil
}

func TestQueryChecksWhatTheAlgorithmPromises(t *testing.T) {
	with := func(v lca.Vertex) lca.Partner { return lca.Partner{Vertex: v, Matched: true} }
	sparse := solver{lca.MIS: {Members: []bool{true, false, false, false, false}}}
	middle := lca.Answers{Partners: []lca.Partner{{}, with(3), with(2), {}, {}}}
	for _, test := range []struct {
		query     lca.Query
		solver    solver
		violation string
	}{
		{lca.NewQuery(lca.MIS), sparse, "not maximal"},
		{lca.NewQuery(lca.MIS, lca.Bounded), sparse, ""},
		{lca.NewQuery(lca.Match), solver{lca.Match: {Partners: []lca.Partner{with(7), {}, {}, {}, {}}}}, `the partner of "1" is not in the graph`},
		{lca.NewQuery(lca.Cluster), solver{lca.Cluster: {Pivots: []lca.Vertex{7, 2, 2, 4, 9}}}, `the pivot of "1" is not in the graph`},
		{lca.NewQuery(lca.Members), solver{lca.Members: {Clusters: [][]lca.Vertex{{}, {2}, {3}, {4}, {9}}}}, `the cluster of "1" is empty`},
		{lca.NewQuery(lca.Members), solver{lca.Members: {Clusters: [][]lca.Vertex{{1, 7}, {2}, {3}, {4}, {9}}}}, `a member of the cluster of "1" is not in the graph`},
		{lca.NewQuery(lca.Color), solver{lca.Color: {Colors: []int{0, 2, 0, 1, 0}}}, ""},
		{lca.NewQuery(lca.Color), solver{lca.Color: {Colors: []int{0, 2, 0, 1, 1}}}, `"9" has colour 1, which is not from 0 to its degree, 0`},
		{lca.NewQuery(lca.Cover), solver{lca.Cover: {Members: []bool{false, true, true, false, false}}, lca.Match: middle}, ""},
		{lca.NewQuery(lca.Cover), solver{lca.Cover: {Members: []bool{false, true, true, true, false}}, lca.Match: middle}, `"4" is in the cover, but not in the matching`},
	} {
		report, err := verify.Verifier{Graph: path, Solver: test.solver}.Query(t.Context(), test.query)
		if err != nil || report.Valid != (test.violation == "") || !strings.Contains(report.Violation, test.violation) {
			t.Errorf("%+v: got %+v, %v; want violation %q", test.query, report, err, test.violation)
		}
	}
}

func TestAFaultIsNoVerdict(t *testing.T) {
	report, err := verify.Verifier{Graph: path, Solver: solver{}}.Query(t.Context(), lca.NewQuery(lca.MIS))
	if !errors.Is(err, lca.ErrBudget) || report.Valid {
		t.Errorf("got %+v, %v", report, err)
	}
}
