// Package problem describes each problem once, in the words of the command line, for the layers that
// offer all of them. Package lca exports the same words with types of their own.
package problem

import (
	"slices"
	"strings"
)

// The problems.
const (
	MIS     = "mis"
	Match   = "match"
	Color   = "color"
	Cluster = "cluster"
	Members = "members"
	Cover   = "cover"
	Merges  = "merges"
)

// The algorithms.
const (
	Greedy      = "greedy"
	Weak        = "weak"
	Bounded     = "bounded"
	IsraeliItai = "israeli-itai"
	Augment     = "augment"
	Tiered      = "tiered"
	Product     = "product"
	FirstFit    = "first-fit"
	Average     = "average"
	Single      = "single"
)

// The orders.
const (
	RandomOrder   = "random"
	DegreeOrder   = "degree"
	WeightOrder   = "weight"
	PriorityOrder = "priority"
)

// The joins.
const (
	Earliest  = "earliest"
	Strongest = "strongest"
)

// The sources of randomness.
const (
	Hash  = "hash"
	KWise = "kwise"
)

// Kind is the type of a problem's answer. It names the field of lca.Answer and lca.Answers that holds it.
type Kind string

// The kinds of answer.
const (
	MemberAnswer  Kind = "member"
	PartnerAnswer Kind = "partner"
	ColorAnswer   Kind = "color"
	PivotAnswer   Kind = "pivot"
	ClusterAnswer Kind = "cluster"
)

// NamesVertices reports whether an answer of this kind is made of vertices.
func (k Kind) NamesVertices() bool {
	return k == PartnerAnswer || k == PivotAnswer || k == ClusterAnswer
}

// KindOf returns the kind of a problem's answers, or "" if there is no such problem.
func KindOf[Name ~string](name Name) Kind { return Find(name).Answer }

// Spec describes a problem.
type Spec struct {
	Name string
	// Algorithms has the default first.
	Algorithms []string
	// Orders and Joins are those of the problem's greedy algorithm, if it takes any.
	Orders, Joins []string
	Answer        Kind
	// Estimable says that a sample can tell the size of a solution.
	Estimable bool
}

var (
	vertexOrders = []string{RandomOrder, DegreeOrder, PriorityOrder}
	edgeOrders   = []string{RandomOrder, DegreeOrder, WeightOrder}
	joins        = []string{Earliest, Strongest}
)

// All has every problem. Nobody modifies it.
var All = []Spec{
	{MIS, []string{Greedy, Weak, Bounded}, vertexOrders, nil, MemberAnswer, true},
	{Match, []string{Greedy, Weak, IsraeliItai, Augment, Bounded}, edgeOrders, nil, PartnerAnswer, true},
	{Color, []string{Tiered, Product, FirstFit, Weak}, nil, nil, ColorAnswer, false},
	{Cluster, []string{Greedy, Average, Single}, vertexOrders, joins, PivotAnswer, true},
	{Members, []string{Greedy, Average, Single}, vertexOrders, joins, ClusterAnswer, true},
	{Cover, []string{Greedy}, edgeOrders, nil, MemberAnswer, true},
}

// merges is no solution to store or verify, so it is not among All.
var merges = Spec{Merges, []string{Average, Single}, nil, nil, PartnerAnswer, false}

// Find returns the problem with a name, or the zero Spec if there is none.
func Find[Name ~string](name Name) Spec {
	if i := slices.IndexFunc(All, func(s Spec) bool { return s.Name == string(name) }); i >= 0 {
		return All[i]
	} else if name == Merges {
		return merges
	}
	return Spec{}
}

// Names returns the names of the problems that keep accepts, or of all if it is nil.
func Names(keep func(Spec) bool) (names []string) {
	for _, spec := range All {
		if keep == nil || keep(spec) {
			names = append(names, spec.Name)
		}
	}
	return names
}

// Either joins words as "a, b or c".
func Either(words []string) string {
	last := len(words) - 1
	return strings.TrimPrefix(strings.Join(words[:last], ", ")+" or "+words[last], " or ")
}
