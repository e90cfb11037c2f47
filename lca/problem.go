package lca

import "slices"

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

var problems = []ProblemSpec{
	{MIS, []Algorithm{Greedy, Weak, Bounded}, vertexOrders, nil, MemberAnswer, true},
	{Match, []Algorithm{Greedy, Weak, IsraeliItai, Augment, Bounded}, edgeOrders, nil, PartnerAnswer, true},
	{Color, []Algorithm{Tiered, Product, FirstFit, Weak}, nil, nil, ColorAnswer, false},
	{Cluster, []Algorithm{Greedy}, vertexOrders, joins, PivotAnswer, true},
	{Members, []Algorithm{Greedy}, vertexOrders, joins, ClusterAnswer, true},
	{Cover, []Algorithm{Greedy}, edgeOrders, nil, MemberAnswer, true},
}

// Problems describes every problem. A later release may add problems, and kinds of answer.
func Problems() []ProblemSpec {
	specs := make([]ProblemSpec, len(problems))
	for i, spec := range problems {
		spec.Algorithms, spec.Orders, spec.Joins = slices.Clone(spec.Algorithms), slices.Clone(spec.Orders), slices.Clone(spec.Joins)
		specs[i] = spec
	}
	return specs
}

// Answer returns the problem's kind of answer, or "" if there is no such problem.
func (p Problem) Answer() AnswerKind {
	for _, spec := range problems {
		if spec.Problem == p {
			return spec.Answer
		}
	}
	return ""
}
