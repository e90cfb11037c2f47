package lca

import (
	"slices"

	"github.com/nearsight/nearsight/lca/internal/engine"
	"github.com/nearsight/nearsight/lca/internal/explain"
	"github.com/nearsight/nearsight/lca/internal/sample"
)

// Problem is a kind of question. Its values, like those of [Algorithm], [Order], [Join] and
// [Randomness], are the words of the command line.
type Problem string

// The problems.
const (
	MIS     Problem = "mis"
	Match   Problem = "match"
	Color   Problem = "color"
	Cluster Problem = "cluster"
	Members Problem = "members"
	Cover   Problem = "cover"
)

// AnswerKind names the field of [Answers] that a problem fills.
type AnswerKind string

// The kinds of answer.
const (
	MemberAnswer  AnswerKind = "member"  // Answers.Members
	PartnerAnswer AnswerKind = "partner" // Answers.Partners and Answers.Weights
	ColorAnswer   AnswerKind = "color"   // Answers.Colors
	PivotAnswer   AnswerKind = "pivot"   // Answers.Pivots
	ClusterAnswer AnswerKind = "cluster" // Answers.Clusters
)

// ProblemSpec describes a problem, for a program that offers all of them.
type ProblemSpec struct {
	Problem Problem
	// Algorithms has the default first.
	Algorithms []Algorithm
	// Orders and Joins are those of the problem's greedy algorithm, if it takes any.
	Orders []Order
	Joins  []Join
	Answer AnswerKind
	// Estimable says that [Driver.Estimate] can tell the size of a solution.
	Estimable bool
}

var (
	vertexOrders = []Order{RandomOrder, DegreeOrder, PriorityOrder}
	edgeOrders   = []Order{RandomOrder, DegreeOrder, WeightOrder}
	joins        = []Join{Earliest, Strongest}
)

// problem is all that differs from one problem to the next.
type problem struct {
	ProblemSpec
	solve    func(Plan) asker
	pass     wholePass
	reasoner func(Plan) explain.Reasoner
	// evidence tells whether a vertex counts towards the size. It is nil unless Estimable.
	evidence func(p Plan, memo *engine.Memo, rounds int) answer[sample.Evidence]
}

// The fields have no names here, so that a problem that lacks one does not compile.
var problems = []problem{
	{
		ProblemSpec{MIS, []Algorithm{Greedy, Weak, Bounded}, vertexOrders, nil, MemberAnswer, true},
		solveFlags(Plan.independentSet), wholePass{Plan.wholeSet, solution.inSet}, Plan.setReasoner, countFlags(Plan.independentSet),
	},
	{
		ProblemSpec{Match, []Algorithm{Greedy, Weak, IsraeliItai, Augment, Bounded}, edgeOrders, nil, PartnerAnswer, true},
		Plan.solveMatch, wholePass{Plan.wholePartners, solution.partners}, Plan.matchingReasoner, Plan.matchingEvidence,
	},
	{
		ProblemSpec{Color, []Algorithm{Tiered, Product, FirstFit, Weak}, nil, nil, ColorAnswer, false},
		Plan.solveColor, wholePass{Plan.wholeColors, solution.colors}, Plan.coloringReasoner, nil,
	},
	{
		ProblemSpec{Cluster, []Algorithm{Greedy}, vertexOrders, joins, PivotAnswer, true},
		Plan.solveCluster, wholePass{Plan.wholePivots, solution.pivots}, Plan.clusterReasoner, countFlags(Plan.independentSet),
	},
	{
		ProblemSpec{Members, []Algorithm{Greedy}, vertexOrders, joins, ClusterAnswer, true},
		Plan.solveMembers, wholePass{Plan.wholePivots, solution.clusters}, Plan.clusterReasoner, countFlags(Plan.independentSet),
	},
	{
		ProblemSpec{Cover, []Algorithm{Greedy}, edgeOrders, nil, MemberAnswer, true},
		solveFlags(Plan.cover), wholePass{Plan.wholePartners, solution.inCover}, Plan.matchingReasoner, countFlags(Plan.cover),
	},
}

func (p Problem) spec() (*problem, bool) {
	for i := range problems {
		if problems[i].Problem == p {
			return &problems[i], true
		}
	}
	return nil, false
}

// problemNames lists, for a message, the problems that keep accepts.
func problemNames(keep func(problem) bool) string {
	kept := slices.DeleteFunc(slices.Clone(problems), func(p problem) bool { return !keep(p) })
	return either(convertEach(kept, func(p problem) Problem { return p.Problem }))
}

// Problems describes every problem. A later release may add problems, and kinds of answer.
func Problems() []ProblemSpec {
	return convertEach(problems, func(p problem) ProblemSpec {
		p.Algorithms, p.Orders, p.Joins = slices.Clone(p.Algorithms), slices.Clone(p.Orders), slices.Clone(p.Joins)
		return p.ProblemSpec
	})
}

// Answer returns the problem's kind of answer, or "" if there is no such problem.
func (p Problem) Answer() AnswerKind {
	if spec, known := p.spec(); known {
		return spec.Answer
	}
	return ""
}
