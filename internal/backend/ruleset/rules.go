// Package ruleset checks the options that every backend shares, so that the same data gives the same graph
// wherever it is stored.
package ruleset

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/nearsight/nearsight/adapters/scoring"
	"github.com/nearsight/nearsight/lca"
)

// Rules are [scoring.Options] that have been checked.
type Rules struct {
	Scores lca.Scores
	// Weight names the weight or the distance, and Priority the priority.
	Weight, Priority string
	// LowestFirst says that the priority was named with a minus sign. [Rules.ParsePriority] minds it.
	LowestFirst bool
	// Where holds the conditions on edges, and VertexWhere those on vertices.
	Where, VertexWhere []Condition
	// Source, Decisions, Same and Different are as in the options.
	Source, Decisions, Same, Different string
	// Default and Threshold are nil unless they were given.
	Default, Threshold *float64
	// Sides holds the prefixes of the first and the second end, each with its colon, or is zero.
	Sides [2]string
	// OneSide says that the user has ruled out two sides, so that no warning need suggest them.
	OneSide bool
}

// Of checks the options. A fault is an [lca.ErrInvalidOptions].
func Of(o scoring.Options) (r Rules, err error) {
	r.Priority, r.LowestFirst = strings.CutPrefix(o.Priority, "-")
	r.Scores.Priorities = o.Priority != ""
	r.Source, r.Scores.Sources = o.Source, o.Source != ""
	r.Decisions, r.Same, r.Different = o.Decisions, o.Same, o.Different
	r.Scores.Decisions = o.Decisions != "" || o.Same != "" || o.Different != ""
	switch {
	case r.LowestFirst && r.Priority == "":
		return r, invalid("`priority` needs a name after the minus sign")
	case o.Weight != "" && o.Distance != "":
		return r, invalid("give `weight` if higher is better or `distance` if lower is better, not both")
	case o.Weight != "":
		r.Weight, r.Scores.Edges = o.Weight, lca.Weights
	case o.Distance != "":
		r.Weight, r.Scores.Edges = o.Distance, lca.Distances
	}
	if r.Default, err = r.number("default-weight", o.DefaultWeight); err != nil {
		return r, err
	}
	if r.Threshold, err = r.number("threshold", o.Threshold); err != nil {
		return r, err
	}
	if r.Where, err = parseConditions("where", o.Where); err != nil {
		return r, err
	}
	if r.VertexWhere, err = parseConditions("vertex-where", o.VertexWhere); err != nil {
		return r, err
	}
	if r.OneSide = o.Sides == "none"; r.OneSide || o.Sides == "" {
		return r, nil
	}
	first, second, _ := strings.Cut(o.Sides, ",")
	first, second = strings.TrimSpace(first), strings.TrimSpace(second)
	// Without a colon in either, no label of one side can be mistaken for one of the other.
	if first == "" || second == "" || first == second || strings.ContainsAny(first+second, ",:") {
		return r, invalid("`sides` takes two different names without a colon, such as left,right, or the word none; not %.60q", o.Sides)
	}
	r.Sides = [2]string{first + ":", second + ":"}
	return r, nil
}

func (r Rules) number(option, text string) (*float64, error) {
	if text == "" {
		return nil, nil
	}
	if r.Weight == "" {
		return nil, invalid("`%s` needs a score on the edges; name it with `weight` or `distance`", option)
	}
	number, ok := ParseNumber(text)
	if !ok {
		return nil, invalid("`%s` must be a finite number such as 0.5, not %.60q", option, text)
	}
	return &number, nil
}

// WithSourcesInLabels is for a graph whose labels start with a side, or with the first column of an id
// of several. Unless a source was named, that part is the source. Only a graph with weights has a use for it.
func (r Rules) WithSourcesInLabels() Rules {
	r.Scores.Sources = r.Scores.Sources || r.Scores.Edges != ""
	return r
}

// SourcesInLabels reports whether the source of a vertex is its label up to the first colon.
func (r Rules) SourcesInLabels() bool { return r.Scores.Sources && r.Source == "" }

// Keeps reports whether an edge with this weight or distance passes the threshold.
func (r Rules) Keeps(weight float64) bool {
	return r.Threshold == nil || !r.Scores.Edges.Better(*r.Threshold, weight)
}

// ParseNumber returns the float64 nearest to a decimal text, with −0 as 0. It reports false for any
// other text, such as NaN, Inf, 0x1p3 or 1_000, and for a number too large for a float64.
func ParseNumber(text string) (float64, bool) {
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(number) || math.IsInf(number, 0) || strings.ContainsAny(text, "xX_") {
		return 0, false
	}
	return number + 0, true // Adding 0 turns −0 into 0.
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w: %s", lca.ErrInvalidOptions, fmt.Sprintf(format, args...))
}

// ForEdits returns the rules that bear on edits.
func (r Rules) ForEdits() lca.EditRules {
	rules := lca.EditRules{Threshold: r.Threshold, DefaultWeight: r.Default, SourcesInLabels: r.SourcesInLabels(), LowestFirst: r.LowestFirst}
	if r.Sides[0] != "" {
		rules.Sides = r.Sides[:]
	}
	return rules
}
